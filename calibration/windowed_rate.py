"""The fixed-window failure rates, and the naive one."""

import itertools
from functools import partial

import numpy as np

import lifeband as lb

from ._fleets import ABOUT, FLEETS
from ._laws import LAWS, observe, rate
from ._rate_sides import HEADER, TWO_SIDED, WIDTHS, fleet_rate, pointwise_rows
from ._simulate import coverage_and_width, percent, repeat, table

SAMPLES, FLEET_SAMPLES = 1000, 400
METHODS = ("spacings", "counts", "density-ratio", "nelson-aalen", "log-survival")
# The laws whose rate is a straight line, which a window does not bias.
STRAIGHT = ("exponential", "Weibull 2")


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
    cell, allowed = (name, n, method), TWO_SIDED if name in STRAIGHT else None
    bands = coverage_and_width(*found[:2], allowed, *cell), coverage_and_width(*found[2:4])
    return [*cell, *bands, TWO_SIDED.percent(found[4], *cell, "pointwise")]


def naive_row(name, n):
    law = LAWS[name]
    truth, span, median = rate(law), tuple(law.ppf([0.05, 0.75])), law.median()

    def trial(rng):
        fit = lb.naive_failure_rate(observe(law, n, "censored", rng))
        return fit.interval(median).contains(truth), fit.band(span=span).contains(truth)

    pointwise, band = repeat(trial, SAMPLES, name, n).T
    shown = TWO_SIDED.percent(band, "naive band", name) if n > 100 else percent(band)
    return [name, n, TWO_SIDED.percent(pointwise, "naive", name, n), shown]


def fleet_rows(method, name):
    fit = lb.naive_failure_rate if method == "naive" else partial(lb.failure_rate, method=method)
    draw, ages = FLEETS[name].draw, FLEETS[name].ages[1:2]
    return pointwise_rows(
        fit, draw, ages, fleet_rate, method, name, judged=False, samples=FLEET_SAMPLES
    )


SLICE = {
    "spacings": lambda: window_row("Weibull 2", 100, "spacings"),
    "naive": lambda: naive_row("exponential", 100),
}


def page():
    cells = list(itertools.product(LAWS, (100, 2000)))
    windows = table(
        ["Law", "n", "Method", "Band: gamma", "Band: gumbel", "Pointwise, mid-span"],
        [
            window_row(name, n, method)
            for name, n in cells
            for method in METHODS
            if n > 100 or name == "Weibull 2"
        ],
    )
    naive = table(
        ["Law", "n", "Pointwise, at the median", "Band, 5% to 75% failed"],
        [naive_row(*cell) for cell in cells],
    )
    settings = itertools.product(("spacings", "nelson-aalen", "naive"), FLEETS)
    sides = [row for each in settings for row in fleet_rows(*each)]
    return f"""
# Coverage: fixed-window and naive failure rates

Each cell is the percentage of {SAMPLES:,} samples in which 95% limits held, with the median width,
as a multiple of the true rate, in brackets. A third of the units are removed at random ages. The
window, bandwidth and span are the defaults.

These limits ignore the bias of smoothing, so they fail where the rate bends within a window. For a
band to rely on, use the [default rate](local-rate.md).

Allowed: {TWO_SIDED}, for the pointwise limits and for the gamma band on the two laws whose rate is
a straight line. The gamma band on the other laws, and the Gumbel band, are not judged.

{windows}

## Naive rate

The same range is allowed. The band rests on a large-sample limit and falls short at n = 100, where
it is not judged.

{naive}

## Pointwise limits on field data, each side apart

These estimators are the paper's, and are used only when named. They make no allowance for few
failures, the ends of the data or rounded ages, so these figures are not judged; the default rate is
the one for such data. The rate is 3t². The columns are the percentage of {FLEET_SAMPLES} samples in
which each one-sided limit held, and then those in which the 95% limit was 0, or infinite or
missing. {WIDTHS}

{ABOUT}

{table(["Method", "Setting", "Age", *HEADER], sides)}
"""
