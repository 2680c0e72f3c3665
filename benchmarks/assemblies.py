"""Series life with its bootstrap and jackknife, and availability."""

import numpy as np
from scipy import special, stats

import lifeband as lb

from ._race import Race
from ._samples import censored_weibull, whole_fit

SIZE = 4


def scipy_bca(lives):
    n = len(lives)
    # The jackknife inside BCa calls the statistic on one unit fewer.
    weights = {
        m: special.comb(np.arange(m)[::-1], SIZE - 1) / special.comb(m, SIZE) for m in (n, n - 1)
    }

    def series_mean(x, axis=-1):
        return np.sort(x, axis=axis) @ weights[x.shape[axis]]

    return stats.bootstrap((lives,), series_mean, vectorized=True, rng=0).confidence_interval


def our_bca(lives):
    mean = lb.series_life(lives, SIZE).mean(method="bca", rng=0)
    return mean.low, mean.high


def beside_kaplan_meier(work, ours, truth, ages):
    return Race(
        work,
        ours,
        {"one Kaplan-Meier fit": lambda: whole_fit(*ages)},
        lambda found, _: np.testing.assert_allclose(
            found.value, truth, atol=5 * found.standard_error
        ),
        target=1 / 3,
    )


def races():
    rng = np.random.default_rng(0)
    few, lives, repairs = (rng.exponential(size=n) for n in (2000, 10**6, 10**6))
    yield Race(
        "BCa limits on a series mean, 2,000 units, 9,999 resamples",
        lambda: our_bca(few),
        {"scipy.stats.bootstrap": lambda: scipy_bca(few)},
        lambda ours, theirs: np.testing.assert_allclose(ours, theirs, rtol=0.005),
        target=15,
    )
    ages = censored_weibull(10**6)
    yield beside_kaplan_meier(
        "Jackknife of a series mean, 1e6 units, size 1,000",
        lambda: lb.series_life(lives, 1000).mean(method="jackknife"),
        1 / 1000,
        ages,
    )
    yield beside_kaplan_meier(
        "Availability with every limit, two samples of 1e6",
        lambda: lb.availability(lives, repairs).availability,
        2 / 3,
        ages,
    )
