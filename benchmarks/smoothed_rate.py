"""The default failure rate with its band."""

import numpy as np
import surpyval

import lifeband as lb

from ._race import Race
from ._samples import censored_weibull

AGES = np.linspace(200, 1300, 200)


def ours(time, failed):
    return lb.failure_rate(lb.Lifetimes(time, failed)).band(AGES).estimate


def theirs(time, censored):
    # Its default window is so wide that the rate at age 200 comes out a quarter too high.
    return surpyval.NelsonAalen.fit(time, censored).smoothed_hf(AGES, bandwidth=150)


def agree(first, second):
    # The two smooth in different ways.
    np.testing.assert_allclose(first, second, rtol=0.1)


def races():
    time, failed = censored_weibull(10**6)
    censored = (~failed).astype(int)
    yield Race(
        "Default failure rate and band on 200 ages, 1e6 censored rows",
        lambda: ours(time, failed),
        {"surpyval (no band)": lambda: theirs(time, censored)},
        agree,
        target=100,
    )
