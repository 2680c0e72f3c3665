"""What `resolution=` costs: results from rounded ages beside those from the same exact ages."""

from functools import partial

import numpy as np
import polars as pl

import lifeband as lb

from ._laws import LAWS, observe, rate
from ._simulate import percent, repeat, table

SAMPLES = 100
UNITS = 20_000
STEPS_TO_MEDIAN = (1000, 100, 20)


def results(data, law):
    curve, span = lb.kaplan_meier(data), tuple(law.ppf([0.1, 0.8]))
    smooth, b10 = lb.failure_rate(data), curve.quantile(0.1)
    ages = np.linspace(*span, 20)
    holds = b10.low <= law.ppf(0.1) <= b10.high, smooth.band(span=span).contains(rate(law))
    return b10.value, curve.quantile(0.5).value, curve(law.median()), smooth(ages), holds


def trial(law, scheme, rng):
    data = observe(law, UNITS, scheme, rng)
    names = [name for name in ("time", "failed", "entry") if getattr(data, name) is not None]
    frame = pl.DataFrame({name: getattr(data, name) for name in names})
    exact = results(data, law)
    rows = [[0, 0, 0, 0, *exact[4]]]
    for steps in STEPS_TO_MEDIAN:
        step = law.median() / steps
        rounded = lb.Lifetimes.from_frame(frame, **{n: n for n in names}, resolution=step)
        b10, median, reliability, rates, holds = results(rounded, law)
        changes = b10 / exact[0] - 1, median / exact[1] - 1, reliability - exact[2]
        rows.append([*changes, np.abs(rates / exact[3] - 1).max(), *holds])
    return rows


def page():
    rows = []
    for name, scheme in ("Weibull 2", "censored"), ("Weibull 0.7", "delayed entry"):
        found = repeat(partial(trial, LAWS[name], scheme), SAMPLES, "resolution", name, scheme)
        for index, steps in enumerate(("exact", *STEPS_TO_MEDIAN)):
            b10, median, reliability, rates, *holds = found[:, index].T
            changes = [f"{b10.mean():+.2%}", f"{median.mean():+.2%}", f"{reliability.mean():+.4f}"]
            changes.append(f"{np.median(rates):.1%}")
            shown = changes if index else [""] * 4
            rows.append([f"{name}, {scheme}", steps, *shown, *map(percent, holds)])
    header = ["Data", "Steps to the median", "B10", "Median", "Reliability", "Rate"]
    return f"""# What rounding costs

Each of {SAMPLES} samples of {UNITS:,} units is analysed as it is and with `resolution=`. B10, the
median and the reliability at the median age show the mean change. "Rate" is the typical largest
change between the ages by which 10% and 80% have failed. The last two columns are the percentage of
95% limits that hold the truth, give or take 4.

{table([*header, "B10 limits hold", "Rate band holds"], rows)}
"""
