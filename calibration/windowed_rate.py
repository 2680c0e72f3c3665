"""The fixed-window failure rates, and the naive one."""

import itertools

import numpy as np

import lifeband as lb

from ._laws import LAWS, observe, rate
from ._simulate import coverage_and_width, percent, repeat, table

SAMPLES = 1000
METHODS = ("spacings", "counts", "density-ratio", "nelson-aalen", "log-survival")


def window_row(name, n, method):
    law = LAWS[name]
    truth = rate(law)

    def trial(rng):
        fit = lb.failure_rate(observe(law, n, "censored", rng), method=method)
        span = fit._default_span()
        t = np.linspace(*span, 60)
        true = truth(t)
        found = []
        for band in (fit.band(t, span=span, method=how) for how in ("gamma", "gumbel")):
            # A sample with no band counts as a miss.
            width = np.median((band.high - band.low) / true) if band.span else np.inf
            found += [bool(band.span) and band.contains(true), width]
        limits = fit.interval(t[30])
        return [*found, limits.low[0] <= true[30] <= limits.high[0]]

    found = repeat(trial, SAMPLES, name, n, method).T
    bands = coverage_and_width(*found[:2]), coverage_and_width(*found[2:4])
    return [name, n, method, *bands, percent(found[4])]


def naive_row(name, n):
    law = LAWS[name]
    truth, span, median = rate(law), tuple(law.ppf([0.05, 0.75])), law.median()

    def trial(rng):
        fit = lb.naive_failure_rate(observe(law, n, "censored", rng))
        return fit.interval(median).contains(truth), fit.band(span=span).contains(truth)

    return [name, n, *map(percent, repeat(trial, SAMPLES, name, n).T)]


def page():
    cells = list(itertools.product(LAWS, (100, 2000)))
    windows = table(
        ["Law", "n", "Method", "Band: gamma", "Band: gumbel", "Pointwise, mid-span"],
        [window_row(*cell, method) for cell in cells for method in METHODS],
    )
    naive = table(
        ["Law", "n", "Pointwise, at the median", "Band, 5% to 75% failed"],
        [naive_row(*cell) for cell in cells],
    )
    return f"""
# Coverage: fixed-window and naive failure rates

Each cell is the percentage of {SAMPLES:,} samples in which 95% limits held, with the median width,
as a multiple of the true rate, in brackets. A third of the units are removed at random ages. The
window, bandwidth and span are the defaults.

These limits ignore the bias of smoothing, so they fail where the rate bends within a window. For a
band to rely on, use the [default rate](local-rate.md).

{windows}

## Naive rate

{naive}
"""
