"""The first questions that are asked of a sample, from raw arrays to default limits."""

import warnings
from functools import partial

import numpy as np
from statsmodels.duration.survfunc import SurvfuncRight

import lifeband as lb

from ._race import Race
from ._samples import censored_weibull, whole_fit


def curve(time, failed):
    return lb.kaplan_meier(lb.Lifetimes(time, failed))


def our_b10(*rows):
    life = curve(*rows).quantile(0.1)
    return life.low, life.high


def their_b10(*rows):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return SurvfuncRight(*rows).quantile_ci(0.1)


def their_band(*rows):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return (fit := SurvfuncRight(*rows)).surv_times, fit.simultaneous_cb()[0]


def bands_agree(band, theirs):
    ages = [300, 700, 1200]
    np.testing.assert_allclose(np.interp(ages, band.time, band.low), np.interp(ages, *theirs), 0.01)


def races():
    rows = censored_weibull(10**6)
    few = [column[:100] for column in rows]
    # The two methods differ, and more so on a small sample.
    for name, own, tolerance, *rest in ("1e6", rows, 0.01, 5), ("100", few, 0.5, 1, 100):
        yield Race(
            f"B10 with limits, {name} censored rows",
            partial(our_b10, *own),
            {"statsmodels": partial(their_b10, *own)},
            partial(np.testing.assert_allclose, rtol=tolerance),
            *rest,
        )
    yield Race(
        "The whole reliability band, 1e6 censored rows",
        lambda: curve(*rows).band(),
        {"statsmodels": partial(their_band, *rows)},
        bands_agree,
        target=2,
    )
    ages = np.linspace(0, 1500, 10_000)
    yield Race(
        "Mean life with limits, 1e6 censored rows",
        lambda: curve(*rows).mean(1500),
        {"one Kaplan-Meier fit": partial(whole_fit, *rows)},
        lambda mean, fit: np.testing.assert_allclose(mean.value, 1500 * fit(ages).mean(), 1e-3),
        target=1 / 2.5,
    )
