"""A forecast for a million running units."""

from functools import partial

import numpy as np

import lifeband as lb

from ._race import Race
from ._samples import whole_fit


def races():
    rng = np.random.default_rng(0)
    life, age = 5000 * rng.weibull(1.5, 1_100_000), rng.uniform(0, 2000, 1_100_000)
    time, failed = np.minimum(life, age), life <= age

    def forecast(distribution):
        return lb.forecast(lb.Lifetimes(time, failed), 300, distribution=distribution).count

    def agree(count, _):
        assert abs(count.value - np.sum((life > age) & (life <= age + 300))) < 0.03 * count.value

    for distribution in None, "weibull":
        yield Race(
            f"Forecast with limits for 1e6 running units, assuming {distribution or 'nothing'}",
            partial(forecast, distribution),
            {"one Kaplan-Meier fit": partial(whole_fit, time, failed)},
            agree,
            target=1 / 20,
        )
