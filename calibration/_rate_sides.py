"""One-sided limits on a failure rate, as the studies of rates show them."""

from functools import cache, partial
from types import SimpleNamespace

import numpy as np

import lifeband as lb

from ._fleets import FLEETS
from ._ranges import Allowed
from ._sides import COLUMNS, each_side, side_cells
from ._simulate import repeat

SAMPLES = 2000
# For two-sided 95% limits on 1,000 samples: three standard errors below the level.
TWO_SIDED = Allowed(92.9)
HEADER = [*COLUMNS, "Limits / truth"]
WIDTHS = (
    '"Limits / truth" gives the medians of the lower and the upper 95% limit, as multiples of the '
    "true value. A sample that has no limit counts as 0 or infinite."
)


def fleet_rate(t):
    return 3 * np.asarray(t) ** 2


def renewals(law, mean, failures, positions, rng):
    """A renewal test of fixed length, in which about this many items of this mean life fail."""
    duration = mean * failures / positions
    clocks = law.isf(1 - rng.random((positions, 30 + 4 * failures // positions))).cumsum(axis=1)
    return lb.Lifetimes.from_renewals([row[row <= duration] for row in clocks], duration=duration)


def outcome(ask, truth):
    """`each_side`, and then the two 95% limits over the truth. `ask` should be cached."""
    low = ask(confidence_level=0.95, side="lower").low / truth
    high = ask(confidence_level=0.95, side="upper").high / truth
    ratios = np.where(np.isnan(low), 0, low), np.where(np.isnan(high), np.inf, high)
    return [*each_side(ask, truth), *map(np.median, ratios)]


def at_each_age(curve, ages, truths):
    """The `outcome` of the curve's pointwise limits at each of the ages."""
    limits = cache(partial(curve.interval, ages))

    def ask(index, **options):
        found = limits(**options)
        return SimpleNamespace(low=found.low[index], high=found.high[index])

    return [outcome(partial(ask, index), truth) for index, truth in enumerate(truths)]


def cells(found, *cell, judged=True):
    """The cells for `HEADER`, from an `outcome` for each sample."""
    low, high = np.quantile(found[:, -2:], 0.5, axis=0, method="lower")
    return [*side_cells(found[:, :-2], *cell, judged=judged), f"{low:.2f} to {high:.3g}"]


def pointwise_rows(fit, draw, ages, rate, *cell, judged=True, samples=SAMPLES):
    """A row for each age, which starts with `cell`."""
    ages = np.array(ages)
    found = repeat(lambda rng: at_each_age(fit(draw(rng)), ages, rate(ages)), samples, *cell)
    return [
        [*cell, f"{age:.3g}", *cells(found[:, index], *cell, age, judged=judged)]
        for index, age in enumerate(ages)
    ]


def fleet_with_shape(name, shape):
    """A fleet's `draw` and ages, with ages raised to the power that gives this Weibull shape."""
    fleet, power = FLEETS[name], 3 / shape
    if name == "heavy ties":
        # A power would make the inspections uneven, so these lives are drawn afresh.
        def inspected(rng):
            life, end = np.ceil(5 * rng.weibull(shape, 60)), rng.integers(1, 11, 60)
            return lb.Lifetimes(np.minimum(life, end) / 5, life <= end)

        return inspected, fleet.ages

    def draw(rng):
        data = fleet.draw(rng)
        entry = None if data.entry is None else data.entry**power
        return lb.Lifetimes(data.time**power, data.failed, entry=entry)

    return draw, tuple(age**power for age in fleet.ages)
