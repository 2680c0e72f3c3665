"""Kaplan-Meier and Nelson-Aalen."""

import itertools
from functools import partial

import numpy as np
from scipy.special import gamma, gammainc

import lifeband as lb

from ._fleets import ABOUT, FLEETS, LAW, STEP
from ._laws import LAWS, SCHEMES, observe
from ._ranges import Allowed
from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import coverage_and_width, repeat, table

SAMPLES = 2000
BANDS = ("beta-product", "equal-precision", "hall-wellner")
BAND_RANGE = Allowed(93.5, 99.5)
WIDTH_RANGE = Allowed(most=1.1)
FRACTIONS = {
    "few failures": (0.15, 0.25),
    "99% censored": (0.01, 0.1),
    "thin tail": (0.1, 0.25),
    "early entrants": (0.01, 0.1),
    "heavy ties": (0.1, 0.5),
}
# Limits on reliability depend on ranks alone, so one law stands for all.
RANKS = LAWS["exponential"]


def first_entry(data):
    return 0.0 if data.entry is None else data.entry.min()


# A question gives the call that answers it, the truth, and the top of the possible range.
def reliability(curve, name, age):
    return partial(curve.interval, age), np.exp(first_entry(curve.data) ** 3 - age**3), 1


def b_life(curve, name, p):
    truth = np.cbrt(first_entry(curve.data) ** 3 - np.log1p(-p))
    truth = STEP * np.ceil(truth / STEP) if name == "heavy ties" else truth
    return partial(curve.quantile, p), truth, np.inf


def restricted_mean(curve, name, age):
    first, limit = first_entry(curve.data), min(age, curve.data.time.max())
    truth = first + gamma(4 / 3) * np.diff(gammainc(1 / 3, [first**3, limit**3]))[0] / LAW.sf(first)
    if name == "heavy ties":
        truth = STEP * LAW.sf(STEP * np.arange(round(limit / STEP))).sum()
    return partial(curve.mean, limit), truth, limit


def fleet_rows(name, question, points, old):
    """The default's limits at each point, and then the 95% ones of the method `old`."""

    def trial(rng):
        curve = lb.kaplan_meier(FLEETS[name].draw(rng))
        found = []
        for ask, truth, top in (question(curve, name, x) for x in points):
            other = ask(confidence_level=0.9, method=old)
            beside = not other.low > truth, not other.high < truth
            found.append([*each_side(ask, truth, top=top, mirrored=True), *beside])
        return found

    found = repeat(trial, SAMPLES, name, question.__name__)
    rows = []
    for x, hits in zip(points, found.swapaxes(0, 1), strict=True):
        *cells, lower, upper = side_cells(hits, name, question.__name__, x)
        rows.append([name, f"{x:.2g}", *cells, f"{lower}, {upper}"])
    return rows


def fleet_table(question, heading, points, old):
    rows = [row for name in FLEETS for row in fleet_rows(name, question, points(name), old)]
    return table(["Fleet", heading, *COLUMNS, f"{old} at 95%: lower, upper"], rows)


def full_mean_row(name, n, censored):
    def trial(rng):
        life, end = rng.exponential(size=(2, n))
        end = end * (1 - censored) / censored if censored else np.full(n, np.inf)
        data = lb.Lifetimes(LAWS[name].isf(np.exp(-np.minimum(life, end))), life <= end)
        return each_side(lb.kaplan_meier(data).mean, mean, mirrored=True)

    mean, cell = LAWS[name].mean(), (name, n, f"{censored:.0%}")
    found = repeat(trial, SAMPLES, "full mean", *cell)
    return [*cell, *side_cells(found, *cell)]


def width_row(about, n, shape, end, judged=True):
    def trial(rng):
        life, removal = rng.weibull(shape, n), end(rng, n)
        data = lb.Lifetimes(np.minimum(life, removal), life <= removal)
        curve, age = lb.kaplan_meier(data), np.sort(data.time)[-100]
        ours, theirs = (curve.interval(age, method=method) for method in (None, "log-log"))
        ratio = (ours.high - ours.low) / (theirs.high - theirs.low)
        return ratio[0], np.count_nonzero(data.failed & (data.time <= age))

    ratio, failures = np.median(repeat(trial, 200, "width", about), axis=0)
    return [
        about,
        f"{failures:.0f}",
        WIDTH_RANGE.figure(ratio, about) if judged else f"{ratio:.3g}",
    ]


WIDTHS = [
    ("130 units, none removed", 130, 1, lambda rng, n: np.full(n, np.inf)),
    ("200 units, removed at random", 200, 1, lambda rng, n: rng.exponential(0.43, n)),
    (
        "6,500 units that wear out, removed at random",
        6500,
        3,
        lambda rng, n: rng.exponential(0.1, n),
    ),
    (
        "3,000 units of constant rate, likewise",
        3000,
        1,
        lambda rng, n: rng.exponential(0.01, n),
        False,
    ),
]


def band_row(scheme, n):
    def trial(rng):
        data = observe(RANKS, n, scheme, rng)
        curve = lb.kaplan_meier(data)
        bands = [curve.band(side=side) for side in ("two-sided", "lower", "upper")]
        bands += [lb.nelson_aalen(data).band(), *(curve.band(method=name) for name in BANDS[1:])]
        return [
            (
                band.contains(RANKS.sf if band.quantity == "reliability" else lambda t: t),
                np.median(
                    (band.estimate if band.side == "lower" else band.high)
                    - (band.estimate if band.side == "upper" else band.low)
                ),
            )
            for band in bands
        ]

    found = repeat(trial, SAMPLES // 2, scheme, n).swapaxes(0, 1)
    ranges = [BAND_RANGE] * 4 + [None] * 2
    cells = zip(found, ranges, strict=True)
    return [scheme, n, *(coverage_and_width(*x.T, allowed, scheme, n) for x, allowed in cells)]


SLICE = {
    "thin tail": lambda: fleet_rows("thin tail", reliability, (0.7,), "log-log"),
    "B-life after early entrants": lambda: fleet_rows("early entrants", b_life, (0.01,), "log-log"),
    "mean under heavy censoring": lambda: full_mean_row("exponential", 30, 0.8),
    "width": lambda: width_row(*WIDTHS[1]),
}


def page():
    bands = table(
        ["Data", "n", "Default", "Lower only", "Upper only", "Nelson-Aalen", *BANDS[1:]],
        [band_row(*cell) for cell in itertools.product(SCHEMES, (20, 200, 2000))],
    )
    cells = itertools.product(
        ("exponential", "lognormal"), ((10, 0), (50, 0), (30, 0.3), (30, 0.8))
    )
    means = table(["Law", "n", "Censored", *COLUMNS], [full_mean_row(a, *b) for a, b in cells])
    return f"""
# Coverage: Kaplan-Meier and Nelson-Aalen

Each row is {SAMPLES:,} samples from one of these fleets. Life is Weibull, of shape 3 and scale 1.

{ABOUT}

{LEGEND} Nelson-Aalen has the same default limits at an age and on a B-life.

## Reliability at an age

A sample that does not reach the age gives no limits, which counts as saying nothing.

{fleet_table(reliability, "Age", lambda name: FLEETS[name].ages, "log-log")}

## B-lives

{fleet_table(b_life, "Fraction failed", FRACTIONS.get, "log-log")}

## Width

The median width of the default 95% limits over that of log-log, at the age with 100 units at risk.
Allowed: {WIDTH_RANGE}. The last row misses that, and is not judged. Its 100 units are the rest of
a large fleet, so one more failure among them would outweigh all 30, and the limits allow for it.

{table(["Data", "Failures", "Ratio"], [width_row(*cell) for cell in WIDTHS])}

## Mean life up to an age

{fleet_table(restricted_mean, "Age", lambda name: FLEETS[name].ages[-1:], "skew-corrected")}

## Full mean life

Units are removed at random. The upper limit is open where the data leave part of life unseen.

{means}

## Bands

The percentage of {SAMPLES // 2:,} samples in which a 95% band held at every age from 0 to the last
observed, with its median width in brackets. Allowed in the first four columns: {BAND_RANGE}.
Censored samples lose a third of their units at random ages. With delayed entry, half of the units
also enter late.

{bands}
"""
