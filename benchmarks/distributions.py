"""Fitted distributions, with the default limits on their parameters."""

from functools import partial

import numpy as np
import surpyval

import lifeband as lb

from ._race import Race
from ._samples import censored_weibull

PEERS = {
    "exponential": surpyval.Exponential,
    "weibull": surpyval.Weibull,
    "lognormal": surpyval.LogNormal,
    "loglogistic": surpyval.LogLogistic,
    "gamma": surpyval.Gamma,
    "normal": surpyval.Normal,
    "sev": surpyval.Gumbel,
}


def race(name, rows, title, target, calls=1):
    time, failed = censored_weibull(rows)
    censored, ages = (~failed).astype(int), np.quantile(time, [0.25, 0.75])

    def ours():
        fit = lb.fit_distribution(lb.Lifetimes(time, failed), name)
        return fit.parameters and fit(ages)

    peer = {"surpyval (no limits)": lambda: PEERS[name].fit(time, censored).sf(ages)}
    return Race(title, ours, peer, partial(np.testing.assert_allclose, rtol=1e-3), target, calls)


def races():
    for name in PEERS:
        yield race(name, 10**6, f"Fit of `{name}` with limits, 1e6 censored rows", 10)
    yield race("weibull", 20, "Weibull fit with limits, 20 units", 2, calls=10)
