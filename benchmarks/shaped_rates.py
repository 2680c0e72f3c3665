"""Isotonic regression and the Weibull fit beside their peers, and how the shaped rates scale."""

import warnings
from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

import lifeband as lb

from ._memory import peak_bytes
from ._race import Race
from ._samples import censored_weibull

ROWS = 10**6
AGES = np.linspace(400, 1200, 20)


def by_moments(data):
    with warnings.catch_warnings():
        # The true rate is 0 at age 0, so the fit is below that half the time.
        warnings.simplefilter("ignore", lb.DataWarning)
        return lb.polynomial_failure_rate(data, 2, method="moments")


# Each gives something that a larger sample from the same law should roughly repeat.
AFTER_THE_SORT = {
    "Proportional rate": lambda data: lb.proportional_failure_rate(data, np.square).rate.high,
    "Piecewise rate": lambda data: lb.piecewise_failure_rate(data, [0, 500, 1000, np.inf])(AGES),
    "Increasing rate and band": lambda data: (
        lb.monotone_failure_rate(data, "increasing").band(AGES).high
    ),
    "Bathtub rate and band": lambda data: lb.monotone_failure_rate(data, "bathtub").band(AGES).high,
    "Quartic by likelihood and band": lambda data: (
        lb.polynomial_failure_rate(data, 4).band(AGES).high
    ),
    "Quadratic by moments": lambda data: by_moments(data)(AGES),
    "Total time on test": lambda data: lb.total_time_on_test(data).exposure_fraction.mean(),
    "Ageing test": lambda data: lb.ageing_test(data).statistic / data.n_units,
}


def isotonic_races():
    rng = np.random.default_rng(0)
    trend, weights = np.linspace(0, 1, ROWS), rng.uniform(0.5, 2, ROWS)
    for name, y, w in [
        ("noisy weighted", trend + rng.normal(size=ROWS), weights),
        ("nearly sorted weighted", trend + rng.normal(size=ROWS) * 2 / ROWS, weights),
        ("noisy unweighted", trend + rng.normal(size=ROWS), None),
    ]:
        yield Race(
            f"Isotonic regression, 1e6 {name} points",
            partial(lb.isotonic_regression, y, w),
            {"scipy": lambda y=y, w=w: isotonic_regression(y, weights=w).x},
            partial(np.testing.assert_allclose, atol=1e-10),
            target=1,
        )


def scaling_races():
    small, large = (lb.Lifetimes(*censored_weibull(rows)) for rows in (ROWS, 4 * ROWS))
    for name, work in AFTER_THE_SORT.items():
        # The first call sorts, and calibrates a band.
        work(small), work(large)
        peak = peak_bytes(partial(work, small))
        memory = "" if peak is None else f" ({peak / 1e6:.0f} MB on 1e6)"
        yield Race(
            f"{name}, 4e6 rows after the sort{memory}",
            partial(work, large),
            {"itself on 1e6": partial(work, small)},
            partial(np.testing.assert_allclose, rtol=0.1),
            target=1 / 5.2,
        )


def races():
    yield from isotonic_races()
    yield from scaling_races()
