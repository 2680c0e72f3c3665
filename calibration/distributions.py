"""Default limits of fitted distributions, with few failures."""

from functools import partial

import numpy as np
from scipy import stats

import lifeband as lb

from ._ranges import Allowed
from ._simulate import percent, repeat, table

SAMPLES, FEWER = 4000, 1000
TIGHT, HOLDS = Allowed(93, 97.5), Allowed(93)
# Each distribution, and the name and true value of its shape.
LIVES = {
    "weibull": (stats.weibull_min(2), "shape", 2),
    "lognormal": (stats.lognorm(0.6), "sigma", 0.6),
    "loglogistic": (stats.fisk(3), "shape", 3),
    "gamma": (stats.gamma(2.5), "shape", 2.5),
    "normal": (stats.norm(10, 1), "sigma", 1),
    "sev": (stats.gumbel_l(20, 1), "sigma", 1),
}
SHARES = {"B1": 0.01, "B10": 0.1, "Median": 0.5}
# One-sided 95% limits are the ends of two-sided 90% ones.
SIDES = {"confidence_level": 0.9}


def _censored(lives, ends, entry=None):
    return lb.Lifetimes(np.minimum(lives, ends), lives <= ends, entry=entry)


def stopped_at_failure(n, r):
    def draw(life, rng):
        lives = life.ppf(rng.random(n))
        return _censored(lives, np.sort(lives)[r - 1])

    return draw


def stopped_at_time(n, failures):
    return lambda life, rng: _censored(life.ppf(rng.random(n)), life.ppf(failures / n))


def staggered(n, failures, *, late=False):
    """Ages in service are uniform, up to the age that gives so many expected failures."""
    oldest = {}

    def draw(life, rng):
        if life not in oldest:
            ages = np.linspace(0, 4 * life.ppf(0.999), 40_001)[1:]
            share = np.cumsum(life.cdf(ages)) / np.arange(1, len(ages) + 1)
            oldest[life] = np.interp(failures / n, share, ages)
        ends = rng.uniform(0, oldest[life], n)
        entry = ends * rng.uniform(0, 0.6, n) if late else np.zeros(n)
        return _censored(life.isf(life.sf(entry) * rng.random(n)), ends, entry)

    return draw


def inspected(n, failures, looks):
    """On a common schedule of so many looks or, if that is 1, once each at scattered ages."""

    def draw(life, rng):
        lives, last = life.ppf(rng.random(n)), life.ppf(failures / n * (2 if looks == 1 else 1))
        if looks == 1:
            ages = life.ppf(rng.uniform(0, life.cdf(last), n))
            return lb.IntervalLifetimes.from_inspections(ages, lives <= ages)
        ages = np.linspace(0, last, looks + 1)
        found = np.searchsorted(ages, lives)
        return lb.IntervalLifetimes(ages[found - 1], np.r_[ages, np.inf][found])

    return draw


FROM_FIVE = {
    "5, complete": stopped_at_failure(5, 5),
    "20, complete": stopped_at_failure(20, 20),
    "20, stopped at the 5th failure": stopped_at_failure(20, 5),
    "100, stopped at the 10th failure": stopped_at_failure(100, 10),
    "30 staggered, 6 expected": staggered(30, 6),
    "300 staggered, 6 expected": staggered(300, 6),
    "100 staggered, 15 expected": staggered(100, 15),
}
FROM_TEN = {
    "20, stopped at a time, 10 expected": stopped_at_time(20, 10),
    "100, stopped at a time, 10 expected": stopped_at_time(100, 10),
    "100, 4 inspections, 10 expected": inspected(100, 10, 4),
    "25, 6 inspections, 15 expected": inspected(25, 15, 6),
    "50, inspected once, 10 expected": inspected(50, 10, 1),
    "100 staggered, entering late": staggered(100, 13, late=True),
}
FEWEST = {
    "3, complete": stopped_at_failure(3, 3),
    "20, stopped at the 2nd failure": stopped_at_failure(20, 2),
    "100 staggered, 3 expected": staggered(100, 3),
}
DATA = FROM_FIVE | FROM_TEN | FEWEST
OTHERS = "5, complete", "20, stopped at the 5th failure", "100 staggered, 15 expected"


def held(estimate, truth):
    return not estimate.low > truth, not estimate.high < truth


def cells(found, allowed, *cell):
    """From an array by sample, question and side."""
    show = allowed.percent if allowed else lambda hits, *_: percent(hits)
    return [
        " / ".join(show(hits, *cell, i, side) for side, hits in enumerate(question.T))
        for i, question in enumerate(found.swapaxes(0, 1))
    ]


def lives(name, data, allowed, samples=SAMPLES, method="modified-likelihood-ratio"):
    life, parameter, shape = LIVES[name]
    truths = life.ppf(list(SHARES.values()))

    def trial(rng):
        fit = lb.fit_distribution(DATA[data](life, rng), name, method=method, **SIDES)
        own = {"method": method} if fit.has_maximum else {}
        found = [fit.quantile(p, **own, **SIDES) for p in SHARES.values()]
        spread = found[1].high / found[1].low if found[1].low > 0 else np.inf
        hits = [*map(held, found, truths), held(fit.parameters[parameter], shape)]
        return [*hits, (spread, not np.isfinite(spread))]

    found = repeat(trial, samples, "distributions", name, data)
    spread, is_open = found[:, -1].T
    row = cells(found[:, :-1], allowed, name, data)
    return [name, data, *row, f"{np.median(spread):.3g}", percent(is_open)]


def derived(name, data):
    life = LIVES[name][0]
    early, middle = life.ppf([0.1, 0.5])
    left = life.isf(0.9 * life.sf(early)) - early

    def trial(rng):
        fit = lb.fit_distribution(DATA[data](life, rng), name)
        band = fit.band(np.linspace(early / 2, middle, 8), **SIDES)
        return [
            held(fit.mean(**SIDES), life.mean()),
            held(fit.failure_rate.at(middle, **SIDES), 2 * life.pdf(middle)),
            held(fit.remaining_life(early).quantile(0.1, **SIDES), left),
            ((band.low <= life.sf(band.time)).all(), (band.high >= life.sf(band.time)).all()),
        ]

    return [name, data, *cells(repeat(trial, FEWER, "derived", name, data), HOLDS, name, data)]


def known_shape(failures):
    life, draw = LIVES["weibull"][0], stopped_at_time(40, failures)

    def trial(rng):
        fit = lb.fit_distribution(draw(life, rng), "weibull", fixed={"shape": 2}, **SIDES)
        return [held(fit.parameters["scale"], 1)]

    return cells(repeat(trial, FEWER, "known shape", failures), HOLDS, "known shape", failures)[0]


SLICE = {
    "complete": partial(lives, "weibull", "5, complete", TIGHT),
    "staggered": partial(lives, "lognormal", "30 staggered, 6 expected", TIGHT),
}


def page():
    main = "weibull", "lognormal"
    header = ["Distribution", "Units", *SHARES, "Shape", "B10 high / low", "Open"]
    five = [lives(name, data, TIGHT) for name in main for data in FROM_FIVE]
    ten = [lives(name, data, HOLDS, SAMPLES // 2) for name in main for data in FROM_TEN]
    rest = [
        lives(name, data, HOLDS, FEWER) for name in LIVES if name not in main for data in OTHERS
    ]
    fewest = [lives("weibull", data, None, FEWER) for data in FEWEST]
    named = [
        [method, *lives("weibull", data, None, FEWER, method)[1:]]
        for method in ("likelihood-ratio", "wald")
        for data in OTHERS[:2]
    ]
    more = [derived(name, data) for name in main for data in OTHERS]
    expected = 0.5, 2, 3, 5, 10
    return f"""# Coverage: fitted distributions

Each cell gives the percentages of samples in which the default one-sided 95% limits held, as lower
/ upper, where the distribution is right. "Shape" is sigma for a distribution that has none. The
last two columns are the median ratio of the limits on B10, and the percentage in which one is 0 or
infinite. Staggered units have uniform ages in service. Every sample counts, however few failures it
has. The [methods](../methods/distributions.md) page describes the limits.

## From five failures

There are {SAMPLES:,} samples a row. Allowed: {TIGHT}.

{table(header, five)}

## A fixed stopping time, inspections and delayed entry

There are {SAMPLES // 2:,} samples a row. Allowed: {HOLDS}.

{table(header, ten)}

## The other distributions

From here on there are {FEWER:,} samples a row. Allowed: {HOLDS}.

{table(header, rest)}

## The mean, the failure rate, remaining life and the band

The rate is that at the median, and the remaining B10 life is that of a unit at its B10 age. The
band runs from half that age to the median. Allowed: {HOLDS}.

{table(["Distribution", "Units", "Mean", "Failure rate", "Remaining B10", "Band"], more)}

## A Weibull of known shape

These are limits on the scale, from 40 units stopped at a fixed time. Allowed: {HOLDS}.

{table(["Expected failures", *map(str, expected)], [["Held", *map(known_shape, expected)]])}

## Fewer than five failures, and the methods by name

These Weibull rows are not judged.

{table(header, fewest)}

{table(["Method", *header[1:]], named)}
"""
