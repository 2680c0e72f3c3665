"""Reliability and mean life under a fitted formula."""

from functools import partial

import lifeband as lb

from ._fleets import FLEETS, LAW
from ._laws import observe
from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import repeat, table

SAMPLES = 2000
FITS = {
    "known shape": lambda data: lb.proportional_failure_rate(data, lambda t: t**3),
    "Weibull": lb.weibull,
}
DATA = {
    "few failures": FLEETS["few failures"].draw,
    "99% censored": FLEETS["99% censored"].draw,
    "300 units, censored": partial(observe, LAW, 300, "censored"),
}


def rows(fit, data):
    def trial(rng):
        curve = FITS[fit](DATA[data](rng))
        return [
            each_side(partial(curve.reliability.at, 0.5), LAW.sf(0.5), top=1, mirrored=True),
            each_side(curve.mean, LAW.mean(), mirrored=True),
        ]

    found = repeat(trial, SAMPLES, "life curves", fit, data).swapaxes(0, 1)
    return [
        [fit, data, name, *side_cells(hits, fit, data, name)]
        for name, hits in zip(("reliability at 0.5", "mean life"), found, strict=True)
    ]


SLICE = {"known shape": partial(rows, "known shape", "few failures")}


def page():
    found = [row for fit in FITS for data in DATA for row in rows(fit, data)]
    return f"""
# Coverage: reliability and mean life under a formula

Each row is {SAMPLES:,} samples of a Weibull life of shape 3 and scale 1, fitted by
`proportional_failure_rate` with that shape, or by `weibull`. The first two kinds of data are
[fleets](reliability.md) with 5 to 15 failures. Every other rate takes its limits on reliability,
B-lives and mean life from Kaplan-Meier.

{LEGEND}

{table(["Fit", "Data", "Question", *COLUMNS], found)}
"""
