"""What `resolution=` costs: results from rounded ages beside those from the same exact ages."""

from functools import partial

import numpy as np
import polars as pl

import lifeband as lb

from ._laws import LAWS, observe, rate
from ._ranges import Allowed
from ._simulate import percent, repeat, table

SAMPLES = 100
UNITS = 20_000
# Three standard errors below 95%.
HOLDS = Allowed(88.5)
# Rounding up moves a quantile by no more than a step, unless ages of entry are rounded too.
IN_STEPS = Allowed(0, 1)
STEPS_TO_MEDIAN = (1000, 100, 20)


def results(data, law):
    curve, span = lb.kaplan_meier(data), tuple(law.ppf([0.1, 0.8]))
    smooth, b10 = lb.failure_rate(data), curve.quantile(0.1)
    ages = np.linspace(*span, 20)
    holds = b10.low <= law.ppf(0.1) <= b10.high, smooth.band(span=span).contains(rate(law))
    return b10.value, curve.quantile(0.5).value, curve(law.median()), smooth(ages), holds


def trial(law, scheme, units, rng):
    data = observe(law, units, scheme, rng)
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


def rows_for(name, scheme, units=UNITS):
    law, rows = LAWS[name], []
    found = repeat(partial(trial, law, scheme, units), SAMPLES, "resolution", name, scheme)
    for index, steps in enumerate(("exact", *STEPS_TO_MEDIAN)):
        b10, median, reliability, rates, b10_holds, band_holds = found[:, index].T
        if index:
            moved = median.mean() * steps
            bounded = scheme != "delayed entry"
            moved = IN_STEPS.figure(moved, name, steps, "median") if bounded else f"{moved:.3g}"
            changes = [f"{b10.mean():+.2%}", f"{median.mean():+.2%} ({moved})"]
            changes += [f"{reliability.mean():+.4f}", f"{np.median(rates):.1%}", percent(b10_holds)]
        else:
            changes = [*[""] * 4, HOLDS.percent(b10_holds, name, "B10")]
        rows.append([f"{name}, {scheme}", steps, *changes, HOLDS.percent(band_holds, name, steps)])
    return rows


SLICE = {"Weibull 2": lambda: rows_for("Weibull 2", "censored", units=2000)}


def page():
    rows = rows_for("Weibull 2", "censored") + rows_for("Weibull 0.7", "delayed entry")
    header = ["Data", "Steps to the median", "B10", "Median", "Reliability", "Rate"]
    return f"""# What rounding costs

Each of {SAMPLES} samples of {UNITS:,} units is analysed as it is and with `resolution=`. B10, the
median and the reliability at the median age show the mean change. "Rate" is the typical largest
change between the ages by which 10% and 80% have failed. The last two columns are the percentage of
two-sided 95% limits that hold the truth.

Allowed: {IN_STEPS} for the median's change in steps, which is in brackets, and {HOLDS} for the
rate band and for B10 on exact ages. **Limits on B10 make no allowance for rounding, and fail once
a step is not small beside their width.** Those figures are not judged. Nor is the median under
delayed entry, where the ages of entry are rounded too and it moves by more than a step.

{table([*header, "B10 limits hold", "Rate band holds"], rows)}
"""
