"""Coverage and width of the default failure rate's band."""

from functools import cache, partial

import numpy as np
from scipy import stats
from scipy.special import expit

import lifeband as lb

from ._fleets import ABOUT, FLEETS
from ._laws import SCHEMES, observe
from ._ranges import Allowed
from ._rate_sides import (
    HEADER,
    SAMPLES,
    TWO_SIDED,
    WIDTHS,
    cells,
    fleet_rate,
    outcome,
    pointwise_rows,
)
from ._sides import LEGEND
from ._simulate import coverage_and_width, percent, repeat, table

TWO_SIDED_SAMPLES = 1000
SIZES = (100, 1000, 20_000)
# Half the error of a two-sided 95% band, plus three standard errors.
EACH_END = Allowed(most=3.5)
WIDTH = Allowed(most=0.6)
AGES = np.unique(np.r_[0, np.geomspace(1e-40, 1e9, 12_000), np.linspace(0, 12, 12_001)])


class Law:
    """A law given by its rate, with the cumulative hazard tabulated for drawing from it."""

    def __init__(self, rate):
        self.rate = rate
        nodes, weights = np.polynomial.legendre.leggauss(3)
        half = np.diff(AGES) / 2
        with np.errstate(all="ignore"):
            heights = rate((AGES[:-1] + half)[:, None] + half[:, None] * nodes)
            hazard = np.r_[0, np.cumsum(half * (heights @ weights))]
        self.hazard = hazard[hazard < 200]

    def isf(self, reliability):
        with np.errstate(divide="ignore"):
            hazard = -np.log(reliability)
        # In order, because interpolation is several times as fast then.
        order = np.argsort(hazard)
        ages = np.empty(len(order))
        ages[order] = np.interp(hazard[order], self.hazard, AGES[: len(self.hazard)])
        return np.where(hazard > 0, ages, 0.0)


def weibull(shape):
    return Law(lambda t: shape * t ** (shape - 1))


def mixture(*parts):
    return Law(lambda t: sum(p * f.pdf(t) for p, f in parts) / sum(p * f.sf(t) for p, f in parts))


def bump(t, middle, sd):
    return np.exp(-(((t - middle) / sd) ** 2) / 2)


BATHTUB = "bathtub: 0.25/√t + 0.1 + 0.5t³"
BUMP = "bump: 0.5 to 2.5 at age 0.8, sd 0.06"
TUNED = {
    "constant: 1": weibull(1),
    "rising: Weibull 2": weibull(2),
    "falling: Weibull 0.7": weibull(0.7),
    "humped: lognormal 1": mixture((1, stats.lognorm(1))),
    BATHTUB: Law(lambda t: 0.25 / t**0.5 + 0.1 + 0.5 * t**3),
    "onset: 0.2 to 2 at age 1, scale 0.03": Law(lambda t: 0.2 + 1.8 * expit((t - 1) / 0.03)),
    "Gompertz: 0.05 exp(3t)": Law(lambda t: 0.05 * np.exp(3 * t)),
    BUMP: Law(lambda t: 0.5 + 2 * bump(t, 0.8, 0.06)),
}
# Laws and sample sizes on which the band is known to fall short, as the page says.
BEYOND_REACH = {(BATHTUB, 1000)}
HELD_OUT = {
    "steeply falling: Weibull 0.3": weibull(0.3),
    "log-logistic 3": mixture((1, stats.fisk(3))),
    "exponentials: 20% of mean 0.05, 80% of mean 2": mixture(
        (0.2, stats.expon(scale=0.05)), (0.8, stats.expon(scale=2))
    ),
    "two lognormals 0.25, medians 1 and 3": mixture(
        (0.5, stats.lognorm(0.25)), (0.5, stats.lognorm(0.25, scale=3))
    ),
    "drop: 1.5 to 0.3 at age 0.5, scale 0.05": Law(lambda t: 0.3 + 1.2 * expit((0.5 - t) / 0.05)),
    "late onset: 0 to 3 at age 2, scale 0.04": Law(lambda t: 3 * expit((t - 2) / 0.04)),
}


def holds(band, law):
    truth = law.rate(band.time)
    return band.contains(truth), np.median(((band.high - band.low) / truth)[:100])


def ages_between(failure_ages, span):
    """100 ages at equal steps, for the width, and 100 more at equal counts of failures."""
    inside = np.sort(failure_ages[(failure_ages >= span[0]) & (failure_ages <= span[1])])
    ranks = np.linspace(0, len(inside) - 1, 100)
    return np.r_[np.linspace(*span, 100), np.interp(ranks, np.arange(len(inside)), inside)]


def cell(name, law, n, scheme, rounding=None):
    """Whether the band held and its width, over the central failure ages and the default span."""

    def trial(rng):
        if rounding:
            data = lb.Lifetimes(rounding(law.isf(1 - rng.random(n))))
        else:
            data = observe(law, n, scheme, rng)
        rate, risk = lb.failure_rate(data), data._risk
        spans = risk.failure_age_quantiles([0.05, 0.9]), rate._default_span()
        failure_ages = risk.time[risk.failures > 0]
        return np.ravel([holds(rate.band(ages_between(failure_ages, s)), law) for s in spans])

    return repeat(trial, TWO_SIDED_SAMPLES, name, n, scheme).T


def coverage_table(laws, scheme):
    def entry(name, law, n):
        central, width, default, _ = cell(name, law, n, scheme)
        shown = TWO_SIDED.percent(default, name, n, "band()")
        return f"{coverage_and_width(central, width, TWO_SIDED, name, n)} / {shown}"

    rows = [[name, *(entry(name, law, n) for n in SIZES)] for name, law in laws.items()]
    return table(["Law", *(f"n = {n:,}" for n in SIZES)], rows)


def rounding_table():
    ways = {"to the nearest": np.round, "up": np.ceil, "down": np.floor}

    def entry(step, way):
        def rounding(time):
            return step * ways[way](time / step)

        found = cell((step, way), weibull(2), 2000, "complete", rounding)
        return coverage_and_width(*found[:2], TWO_SIDED, "rounded", step, way)

    return table(["Step", *ways], [[s, *(entry(s, way) for way in ways)] for s in (0.02, 0.1)])


def width_cell(scheme):
    held, width = cell("width", weibull(2), 2000, scheme)[:2]
    return f"{TWO_SIDED.percent(held, scheme)} ({WIDTH.figure(np.median(width), scheme, 'width')})"


def band_row(name, draw, rate, judged=True):
    """Each one-sided `band()`, and then the misses of the two-sided one at each end."""

    def trial(rng):
        data = draw(rng)
        fit, risk = lb.failure_rate(data), data._risk
        ages = ages_between(risk.time[risk.failures > 0], fit._default_span())
        both, truth = fit.band(ages), rate(ages)
        ends = np.any(both.low > truth), np.any(both.high < truth)
        return [*ends, *outcome(cache(partial(fit.band, ages)), truth)]

    found = repeat(trial, SAMPLES, "band", name)
    ends = [
        EACH_END.percent(missed, name, "two-sided", end) if judged else percent(missed)
        for end, missed in zip(("low", "high"), found.T[:2], strict=True)
    ]
    return [name, *cells(found[:, 2:], "band", name, judged=judged), ", ".join(ends)]


def law_row(name, n, scheme):
    law = (TUNED | HELD_OUT)[name]
    draw, judged = partial(observe, law, n, scheme), (name, n) not in BEYOND_REACH
    return band_row(f"{name}; {n:,} {scheme}", draw, law.rate, judged)


def doubled(name):
    return lambda rng: lb.Lifetimes.concat([FLEETS[name].draw(rng) for _ in range(2)])


def few_entrants(rng):
    """The fleet of early entrants, cut to those five and 66 others."""
    data = FLEETS["early entrants"].draw(rng)
    return lb.Lifetimes(data.time[:71], data.failed[:71], entry=data.entry[:71])


SETTINGS = {name: fleet.draw for name, fleet in FLEETS.items()} | {
    "99% censored, 30 failures": doubled("99% censored"),
    "early entrants, 30 failures": few_entrants,
}


def fleet_row(name):
    return band_row(name, SETTINGS[name], fleet_rate)


def fleet_pointwise(name):
    return pointwise_rows(lb.failure_rate, SETTINGS[name], FLEETS[name].ages, fleet_rate, name)


def law_pointwise(name, n):
    law = TUNED[name]
    draw, ages = partial(observe, law, n, "censored"), law.isf(np.array([0.9, 0.5, 0.2]))
    return pointwise_rows(lb.failure_rate, draw, ages, law.rate, f"{name}; {n:,}")


SLICE = {
    "band, 30 failures": lambda: law_row("rising: Weibull 2", 45, "censored"),
    "band, 99% censored": lambda: fleet_row("99% censored"),
    "pointwise, thin tail": lambda: fleet_pointwise("thin tail"),
}


def page():
    header = [*HEADER, "Two-sided misses"]
    few = [law_row(name, 45, "censored") for name in TUNED | HELD_OUT]
    few += [law_row(name, 30, "complete") for name in list(TUNED)[:2]]
    many = [law_row(name, 1000, "complete") for name in TUNED]
    pointwise = [row for name in FLEETS for row in fleet_pointwise(name)]
    for name in list(TUNED)[:6]:
        pointwise += law_pointwise(name, 45) + law_pointwise(name, 1500)
    return f"""
# Coverage of the default failure rate

The limits of `failure_rate(data)`, whose [method](../methods/default-rate.md) has its own page.

"Censored" removes a third of the units at random ages. "Delayed entry" does that too, and half of
the units enter late. Onsets and drops are logistic curves.

## The band, each side apart

Each row is {SAMPLES:,} samples, and `band()` is checked at 200 ages across its default span.
{LEGEND} {WIDTHS} "Two-sided misses" are the percentages in which the two-sided 95% band lay above
the truth somewhere, and below it. Allowed: {EACH_END} each.

### Field data

The rate is 3t².

{ABOUT}

The last two rows double one fleet and cut down another, so that about 30 units fail.

{table(["Setting", *header], [fleet_row(name) for name in SETTINGS])}

### 30 failures

{table(["Law; units", *header], few)}

### 1,000 failures

**On the bathtub the band falls short of the allowed ranges.** That rate is infinite at age 0, and
the fit is biased among the first few failures. The row is shown as it is, and is not judged.

{table(["Law; units", *header], many)}

## Pointwise limits, each side apart

The columns and ranges are as above. The laws are censored, and are read at the ages by which 10%,
50% and 80% have failed.

{table(["Setting, or law; units", "Age", *HEADER], pointwise)}

## The two-sided 95% band

Each cell is {TWO_SIDED_SAMPLES:,} samples, and reads **coverage (width) / coverage of `band()`**.
The first is the percentage of samples in which the band held the true rate at all of 200 ages from
the 5% to the 90% point of the failure ages. The width is the median of (high - low) / true rate, at
equal steps of age. The last figure is for the longer span that `band()` takes by default. Each
coverage is allowed {TWO_SIDED}.

### Laws among those that the method's constants were tuned on

With delayed entry.

{coverage_table(TUNED, "delayed entry")}

### Laws held out from tuning

Censored.

{coverage_table(HELD_OUT, "censored")}

### Weibull 2 at n = 2,000

Coverage (width) over the 5% to 90% range. The width is allowed {WIDTH}.

{table(SCHEMES, [map(width_cell, SCHEMES)])}

With complete ages rounded to a step, where the scale is 1. The band allows for any of the three
ways, since the data do not say which was used.

{rounding_table()}
"""
