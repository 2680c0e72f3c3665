"""The shaped rates' one-sided limits, on the fleets and in a renewal test."""

from functools import cache, partial

import numpy as np
from scipy import stats

import lifeband as lb

from ._fleets import ABOUT, FLEETS
from ._rate_sides import (
    HEADER,
    SAMPLES,
    WIDTHS,
    cells,
    fleet_rate,
    fleet_with_shape,
    outcome,
    pointwise_rows,
    renewals,
)
from ._sides import LEGEND
from ._simulate import repeat, table

RENEWAL = "30 positions"
# Monotone limits are slow to work out, and a bathtub's are far on the safe side.
MONOTONE_SAMPLES = {"increasing": 1000, "decreasing": 1000, "bathtub": 400}
UNJUDGED_SAMPLES = 200


def setting(name, shape):
    """The `draw`, the ages and the true rate, for a Weibull life of this shape."""
    law = stats.weibull_min(shape)
    if name == RENEWAL:
        ages = law.ppf([0.2, 0.4, 0.55])
        found = partial(renewals, law, law.mean(), 30, 30), ages[ages < law.mean()]
    else:
        found = fleet_with_shape(name, shape)
    return *found, lambda t: shape * t ** (shape - 1)


def factor_row(name, shape):
    draw, _, _ = setting(name, shape)

    def trial(rng):
        fit = lb.proportional_failure_rate(draw(rng), lambda t: t**shape)
        # The slope of the baseline at age 1 is the shape.
        return outcome(cache(partial(fit.interval, 1)), shape)

    return [name, shape, *cells(repeat(trial, SAMPLES, "factor", name, shape), "factor", name)]


def piece_rows(name, shape=None):
    draw, ages, _ = setting(name, 1)
    breaks = np.r_[0, ages[:2], np.inf]
    fit = partial(lb.piecewise_failure_rate, breaks=breaks, shape=shape)
    # Just off the breaks, because a break belongs to the piece before if the test ended there.
    inside = breaks[[1, 1, 2]] * [0.99, 1.01, 1.01]
    return pointwise_rows(fit, draw, inside, np.ones_like, shape or "none", name)


def monotone_rows(shape, weibull, name):
    fit = partial(lb.monotone_failure_rate, shape=shape)
    samples = SAMPLES if weibull == 1 else MONOTONE_SAMPLES[shape]
    return pointwise_rows(fit, *setting(name, weibull), shape, weibull, name, samples=samples)


def band_row(shape, weibull, name):
    draw, _, rate = setting(name, weibull)

    def trial(rng):
        data = draw(rng)
        ages = np.quantile(data.time[data.failed], np.linspace(0, 1, 40)) * (1 - 1e-6)
        return outcome(cache(partial(lb.monotone_failure_rate(data, shape).band, ages)), rate(ages))

    cell = shape, weibull, name
    return [*cell, *cells(repeat(trial, MONOTONE_SAMPLES[shape], "band", *cell), "band", *cell)]


def polynomial_rows(name):
    fleet, fit = FLEETS[name], partial(lb.polynomial_failure_rate, degree=2)
    return pointwise_rows(
        fit, fleet.draw, fleet.ages[1:2], fleet_rate, name, judged=False, samples=UNJUDGED_SAMPLES
    )


def section():
    def joined(rows, settings):
        return [row for each in settings for row in rows(*each)]

    everywhere = [*FLEETS, RENEWAL]
    factors = [
        factor_row(name, shape)
        for shape, name in [(1, "heavy ties"), *((3, name) for name in everywhere)]
    ]
    pieces = joined(piece_rows, [*zip(FLEETS), ("few failures", "increasing")])
    monotones = joined(
        monotone_rows,
        [
            *(("increasing", 3, name) for name in everywhere),
            *(("decreasing", 0.7, name) for name in everywhere),
            *(("bathtub", 3, name) for name in everywhere),
            *(("increasing", 1, name) for name in ("few failures", RENEWAL)),
            ("decreasing", 1, RENEWAL),
        ],
    )
    bands = [band_row("increasing", 1, name) for name in everywhere]
    return f"""Each row is {SAMPLES:,} samples, unless its section says otherwise.
{LEGEND}
{WIDTHS}

{ABOUT}
- {RENEWAL}: a renewal test that runs for one mean life.

Lives are Weibull with scale 1. Where the shape is not 3, the ages of a fleet are raised to the
power that gives that shape, but inspections stay even.

### The factor on a baseline

{table(["Setting", "Weibull", *HEADER], factors)}

### Pieces

The rate is constant, and there are three pieces, with a row for an age in each.

{table(["Order", "Setting", "Age", *HEADER], pieces)}

### Monotone and bathtub rates, pointwise

An upper limit on a rising rate rests on the units that live past its age, so it is open where
there are too few. A bathtub's lower limit is 0 wherever the rate may turn. Where the rate is
not constant, a row is {MONOTONE_SAMPLES["increasing"]:,} samples, or
{MONOTONE_SAMPLES["bathtub"]} for a bathtub.

{table(["Shape", "Weibull", "Setting", "Age", *HEADER], monotones)}

### Monotone bands

A constant rate is the hardest case. The band is checked at 40 ages among the failures, in
{MONOTONE_SAMPLES["increasing"]:,} samples.

{table(["Shape", "Weibull", "Setting", *HEADER], bands)}

### Polynomial fits

**These limits do not hold their level on each side with few failures or coarsely rounded ages.**
They come from the likelihood ratio, with no correction for either, so do not sign off on them
there. They are shown as they are, on {UNJUDGED_SAMPLES} samples a row, and are not judged.

The rate of a polynomial of degree 2, pointwise:

{table(["Setting", "Age", *HEADER], joined(polynomial_rows, zip(FLEETS)))}"""
