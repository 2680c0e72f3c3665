"""The likelihood of a power law's shape, and the test of its fit.

Given how many repairs there were, their ages are independent, with a density in proportion to
age ** (shape - 1) wherever a system was watched. In a spell, the distance back from its end on the
scale of log age is then exponential with the rate `shape`, cut off at the spell's start.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.data._history import History
from lifeband.inference._exact import gamma_limits, normal_tail
from lifeband.results._estimate import Test

SHAPES = 1e-4, 1e4
# In place of the infinite depth of a spell from new. At any of those shapes it acts the same.
_FROM_NEW = 1e9
_FEWEST_TESTED = 3
# The statistic's distribution is simulated on at most this many repairs, after which it is settled.
_MOST_SIMULATED, _SIMULATIONS = 100, 1999


def _mean_back(shape: Any, depth: Floats) -> Floats:
    """The mean of an exponential with the rate `shape`, cut off at `depth`."""
    y = np.maximum(shape * depth, 1e-3)
    exact = 1 / y - np.exp(-y) / -np.expm1(-y)
    return depth * np.where(y > 1e-3, exact, 0.5 - shape * depth / 12)


def _variance_back(shape: float, depth: Floats) -> Floats:
    y = np.maximum(shape * depth, 1e-2)
    return depth**2 * (1 / y**2 - np.exp(-y) / np.expm1(-y) ** 2)


def _root(falling: Callable[[float], float], low: float, high: float) -> float:
    """The shape at which `falling` is 0, or the end that it does not cross before."""
    from scipy.optimize import brentq

    if falling(low) <= 0:
        return low
    if falling(high) >= 0:
        return high
    return math.exp(brentq(lambda x: falling(math.exp(x)), math.log(low), math.log(high)))


class Windows:
    """The spells of a log on the scale of log age, which is 0 at the oldest age."""

    def __init__(self, history: History) -> None:
        start, end = history.ages[history.spells.start], history.ages[history.spells.end]
        self.top = np.log(end / history.ages[-1])
        self.depth = np.where(start > 0, np.log(end / np.where(start > 0, start, end)), _FROM_NEW)
        # Whether every system was watched from new to one age, as one system alone mostly is.
        self.plain = not (start.any() or self.top.any())

    def masses(self, shape: float) -> Floats:
        """The integral of age ** (shape - 1) over each spell."""
        return np.exp(shape * self.top) * -np.expm1(-shape * self.depth) / shape

    def log_mass(self, shape: float) -> float:
        return math.log(self.masses(shape).sum())

    def means(self, shape: float) -> Floats:
        """The mean log age of a repair in each spell."""
        return self.top - _mean_back(shape, self.depth)

    def mean(self, shape: float) -> float:
        return float(np.average(self.means(shape), weights=self.masses(shape)))

    def variance(self, shape: float) -> float:
        parts = _variance_back(shape, self.depth) + (self.means(shape) - self.mean(shape)) ** 2
        return float(np.average(parts, weights=self.masses(shape)))

    def shape(self, mean: float) -> float:
        """The maximum likelihood shape for repairs of this mean log age, within `SHAPES`."""
        return _root(lambda shape: mean - self.mean(shape), *SHAPES)

    def limits(self, best: float, repairs: float, critical: float) -> tuple[float, float]:
        """Limits on the shape, from so many repairs with the maximum likelihood shape `best`.

        They are exact in the plain case, and otherwise from the modified signed root of the
        likelihood ratio (Barndorff-Nielsen, 1986).
        """
        if self.plain:
            counts = gamma_limits(repairs, repairs, normal_tail(critical))
            return float(counts[0]) * best / repairs, float(counts[1]) * best / repairs
        mean, peak = self.mean(best), self.log_mass(best)
        error = 1 / math.sqrt(repairs * self.variance(best))

        def modified_root(shape: float) -> float:
            drop = (best - shape) * mean - peak + self.log_mass(shape)
            root = math.copysign(math.sqrt(max(2 * repairs * drop, 1e-12)), best - shape)
            return root + math.log((best - shape) / error / root) / root

        # At the estimate itself the root is 0 / 0.
        near = 1 + 0.02 * min(error / best, 1.0)
        low = _root(lambda shape: modified_root(shape) - critical, SHAPES[0] / 2, best / near)
        high = _root(lambda shape: modified_root(shape) + critical, best * near, SHAPES[1] * 2)
        return low if low > SHAPES[0] else 0.0, high if high < SHAPES[1] else math.inf


def fit_test(history: History, windows: Windows) -> Test:
    """The Cramér-von Mises test (Crow, 1974), given the number of stops in each spell."""
    stops = history.stops
    used = ~history.final & (stops.age > 0)
    spell, size = stops.spell[used], int(used.sum())
    back = windows.top[spell] - np.log(history.ages[stops.age[used]] / history.ages[-1])
    depth = windows.depth[spell]
    if size < _FEWEST_TESTED:
        return Test(math.nan, math.nan, "cramer-von-mises")
    shape = _root(lambda shape: float(np.mean(_mean_back(shape, depth) - back)), *SHAPES)
    statistic = float(_distance(back, depth, np.asarray(shape)))
    # In units of one over the shape, so that spells from new all share one simulation.
    depths = np.sort(np.minimum(shape * depth, 50.0))
    picked = depths[np.linspace(0, size - 1, min(size, _MOST_SIMULATED)).round().astype(int)]
    beyond = np.sum(_simulated(tuple(picked.tolist())) >= statistic)
    return Test(statistic, float(beyond + 1) / (_SIMULATIONS + 1), "cramer-von-mises")


def _distance(back: Floats, depth: Floats, shape: Floats) -> Floats:
    """The statistic of each row of `back`, at Crow's unbiased form of its shape."""
    size = len(depth)
    rate = shape[..., None] * (size - 1) / size
    shares = np.sort(np.expm1(-rate * back) / np.expm1(-rate * depth))
    return 1 / (12 * size) + np.sum((shares - (np.arange(size) + 0.5) / size) ** 2, axis=-1)


@lru_cache(maxsize=128)
def _simulated(depths: tuple[float, ...]) -> Floats:
    """The statistic on logs that follow the law, with a fixed seed."""
    depth = np.array(depths)
    back = -np.log1p(np.random.default_rng(0).random((_SIMULATIONS, len(depth))) * np.expm1(-depth))
    # Each is fitted by reading its mean off a table.
    logs = np.linspace(14, -7, 400)
    means = _mean_back(np.exp(logs)[:, None], depth).mean(axis=1)
    return _distance(back, depth, np.exp(np.interp(back.mean(axis=1), means, logs)))
