"""Turnbull's limits, band, B-lives, mean life and mean failure rate, and the test of groups."""

import numpy as np
from scipy import integrate

import lifeband as lb

from ._inspections import SHAPE, Mixture, inspected, reliability
from ._ranges import Allowed
from ._simulate import percent, repeat, table

HOLDS, NOT_WASTEFUL, SIZE = Allowed(93), Allowed(93, 99), Allowed(3, 6.5)
COMMON, ONCE, TWICE = MAIN = "common schedule", "once, scattered", "twice, scattered"
AGES = np.array([0.2, 0.8, 1.4])
# One-sided 95% limits are the ends of two-sided 90% ones.
SIDES = {"confidence_level": 0.9}
LEVEL = Mixture(0.3, 1e-6, 100)
OTHERS = {
    "once, at one of 8 ages": ("once, at one of 8 ages", 500, {}),
    "once, at one of 40 ages": ("once, at one of 40 ages", 500, {}),
    "every 0.1, out of step": ("every 0.1, out of step", 200, {}),
    "twice, a tenth of failures exact": (TWICE, 200, {"exact": 0.1}),
    "twice, half enter late": (TWICE, 200, {"late": 0.5}),
    "twice, about 8 failures": (TWICE, 800, {"scale": 22.0}),
    "common schedule, about 8 failures": (COMMON, 800, {"scale": 34.0}),
    "out of step, about 8 failures": ("every 0.1, out of step", 400, {"scale": 21.0}),
    "once, level throughout": (ONCE, 200, {"life": LEVEL}),
    "once, level throughout, more units": (ONCE, 1500, {"life": LEVEL}),
    "once, at one of 8 ages, level throughout": ("once, at one of 8 ages", 500, {"life": LEVEL}),
    "twice, level throughout": (TWICE, 200, {"life": LEVEL}),
    "once, a weak 30% and no wear-out": (ONCE, 500, {"life": Mixture(0.3, 0.1, 100)}),
    "once, bathtub": (ONCE, 500, {"life": Mixture(0.2, 0.05, 1.4)}),
}
GROUPS = {
    "25 and 25, common schedule": ([(25, COMMON)] * 2, 1),
    "25 and 25, once": ([(25, ONCE)] * 2, 1),
    "200 and 200, twice": ([(200, TWICE)] * 2, 1),
    "Five of 20, twice": ([(20, TWICE)] * 5, 1),
    "20 once, and 100 on a common schedule": ([(20, ONCE), (100, COMMON)], 1),
    "100 twice while young, and 100 twice": ([(100, "twice, while young"), (100, TWICE)], 1),
    "100 and 100, twice, about 14 failures in all": ([(100, TWICE)] * 2, 6),
}


def cells(found, allowed, *cell):
    """From rows of whether the lower and upper limits held, the width, and whether it is open."""
    low, high, width, open_end = np.transpose(found)
    held = [allowed.percent(hits, *cell, side) for side, hits in (("lower", low), ("upper", high))]
    return [*held, f"{np.median(width):.3g}", percent(open_end)]


def outcome(limits, truth, top=1.0):
    low, high = limits.low, limits.high
    says_nothing = ~(np.greater(low, 0) & np.less(high, top))
    return np.transpose([~np.greater(low, truth), ~np.less(high, truth), high - low, says_nothing])


def pointwise(pattern, n, samples, allowed, scale=1.0, **design):
    def trial(rng):
        curve = lb.turnbull(inspected(rng, n, pattern, scale=scale, **design))
        found = outcome(curve.interval(AGES, **SIDES), reliability(AGES, scale, **design))
        return np.nan_to_num(found, nan=1.0)

    cell = "pointwise", pattern, n, scale, design
    found = repeat(trial, samples, *cell)
    return [[age, *cells(found[:, i], allowed, *cell, age)] for i, age in enumerate(AGES)]


def band(pattern, n, samples, scale=1.0, **design):
    def trial(rng):
        limits = lb.turnbull(inspected(rng, n, pattern, scale=scale, **design)).band(**SIDES)
        low, high, width, _ = outcome(limits, reliability(limits.time, scale, **design)).T
        mean_width = np.diff(limits.time) @ (width[1:] + width[:-1]) / 2 / limits.time[-1]
        return low.all(), high.all(), mean_width, limits.low[-1] == 0

    cell = "band", pattern, n, scale, design
    return cells(repeat(trial, samples, *cell), HOLDS, *cell)


def derived(pattern, n, samples):
    truths = {
        "B10": (-np.log(0.9)) ** (1 / SHAPE),
        "Mean life to 1": integrate.quad(reliability, 0, 1)[0],
        "Mean rate, 0.4 to 1": (1 - 0.4**SHAPE) / 0.6,
    }

    def trial(rng):
        curve = lb.turnbull(inspected(rng, n, pattern))
        found = (
            curve.quantile(0.1, **SIDES),
            curve.mean(1, **SIDES),
            curve.mean_rate(0.4, 1, **SIDES),
        )
        return [outcome(*pair, np.inf) for pair in zip(found, truths.values(), strict=True)]

    found = repeat(trial, samples, "derived", pattern, n)
    return [[name, *cells(found[:, i], HOLDS, name, pattern, n)] for i, name in enumerate(truths)]


def rejections(name, samples, ratio=1.0):
    """The first group's failure rate is `ratio` times that of the others."""
    groups, scale = GROUPS[name]

    def trial(rng):
        scales = [scale / ratio ** (1 / SHAPE), *[scale] * (len(groups) - 1)]
        drawn = [inspected(rng, *own, scale=s) for own, s in zip(groups, scales, strict=True)]
        return lb.log_rank_test(dict(enumerate(drawn))).pvalue < 0.05

    return repeat(trial, samples, "groups", name, ratio)


SLICE = {
    "pointwise": lambda: pointwise(TWICE, 50, 1000, HOLDS),
    "level": lambda: pointwise(ONCE, 200, 600, HOLDS, life=LEVEL),
    "band": lambda: band(COMMON, 500, 400),
}


def page():
    sizes = [(pattern, n) for pattern in MAIN for n in (50, 500, 5000)]
    large = {TWICE: 500, ONCE: 600, COMMON: 1000}
    at_one_age = [
        [pattern, n, *row]
        for pattern, n in sizes
        for row in pointwise(
            pattern, n, large[pattern] if n > 500 else 1000, NOT_WASTEFUL if n > 50 else HOLDS
        )
    ]
    at_one_age += [
        [name, n, *row]
        for name, (pattern, n, design) in OTHERS.items()
        for row in pointwise(pattern, n, 3000 if pattern == COMMON else 600, HOLDS, **design)
    ]
    bands = [[own, n, *band(own, n, 150 if n > 500 and own != COMMON else 500)] for own, n in sizes]
    bands += [[name, n, *band(own, n, 200, **design)] for name, (own, n, design) in OTHERS.items()]
    others = [[pattern, 200, *row] for pattern in MAIN for row in derived(pattern, 200, 250)]
    tests = [
        [name, SIZE.percent(rejections(name, 1500), name), percent(rejections(name, 100, 2))]
        for name in GROUPS
    ]
    held = ["Lower holds", "Upper holds", "Width"]
    return f"""# Inspections: Turnbull's limits and the test between groups

Lives are Weibull with shape {SHAPE} and scale 1, or a larger one where there are few failures. In
the last rows the curve levels out, after a weak share has failed at once or early. The
common schedule is every 0.2 up to 1.6, and scattered ages are uniform up to 1.6. Coverage is the
percentage of samples in which each default one-sided 95% limit held. Allowed: {HOLDS}. Widths are
medians of the distance between the two limits. The [methods](../methods/inspections.md) page
describes them.

## Reliability at one age

There are 500 to 3,000 samples a cell. For the first three patterns from n = 500 on, the range
allowed is {NOT_WASTEFUL}. The last column is the percentage of samples with a limit of 0 or 1.

{table(["Inspections", "n", "Age", *held, "Open"], at_one_age)}

## The band

It must hold at every age up to the last one seen. Its width is averaged over those ages, and so
includes the fall of the curve between inspections. There are 500 samples a cell in the first nine
rows, but 150 of 5,000 scattered units, and 200 in the rest.

{table(["Inspections", "n", *held, "Ends at 0"], bands)}

## B10, mean life and mean failure rate

There are 250 samples a cell. The last column is the percentage with a limit of 0 or infinity.

{table(["Inspections", "n", "Quantity", *held, "Open"], others)}

## The test between groups

The percentage of 1,500 samples of like groups that are rejected at 5%. Allowed: {SIZE}. Power is
from 100 samples in which the first group fails at twice the rate.

{table(["Groups", "Rejected", "Power"], tests)}
"""
