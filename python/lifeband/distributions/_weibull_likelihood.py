"""The Weibull likelihood, its maximum and its contours.

Ages appear as u = log(age / last age). The cumulative hazard is exp(level + shape u).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Limits
from lifeband._base._errors import DataError
from lifeband.data._risk_table import RiskTable
from lifeband.rates._poisson import log_ratio_at

_HALF_TURN = 128
# Under delayed entry the likelihood can stay high as the shape goes to 0. The search ends where
# the shape times the range of u is this, below which its derivatives are lost to rounding.
_FLAT = 1e-4


class Contour(NamedTuple):
    """Points in order around a region of equal likelihood. An open one reaches the shape 0."""

    shape: Floats
    level: Floats
    is_open: bool

    def extremes(self, values: Floats) -> Limits:
        """The least and greatest of smooth functions, given at the points along the last axis."""
        return -self._greatest(-values), self._greatest(values)

    def _greatest(self, values: Floats) -> Floats:
        best, size = values.argmax(axis=-1)[..., None], values.shape[-1]
        before, peak, after = (
            np.take_along_axis(values, (best + step) % size, axis=-1)[..., 0] for step in (-1, 0, 1)
        )
        with np.errstate(all="ignore"):
            rise = (after - before) ** 2 / (8 * (2 * peak - before - after))
        at_gap = self.is_open & np.isin(best[..., 0], (0, size - 1))
        return peak + np.where(np.isfinite(rise) & ~at_gap, rise, 0.0)


class WeibullLikelihood:
    """With the level maximised out, the log-likelihood is concave in the shape."""

    def __init__(self, table: RiskTable) -> None:
        self._u, self._weight, self.failures, total = _core.weibull_sums(table)
        if self.failures == 0:
            raise DataError(
                "a Weibull fit needs failures after age 0, and there are none; with a known "
                "shape, proportional_failure_rate gives an upper limit on the rate"
            )
        if total == 0:
            raise DataError(
                "every failure is at the last age, so the Weibull shape is infinite; with a known "
                "shape, use proportional_failure_rate"
            )
        self.mean_u = total / self.failures
        self._all_late = table.span[0] > 0
        self._least_shape = _FLAT / -self._u[0] if self._all_late else 0.0
        shape = self._solve(lambda k: self.mean_u - self._moments(k)[0], -1 / self.mean_u)
        if shape is None:
            raise DataError(
                "no Weibull fits: over the ages observed the rate falls faster than 1/age, which "
                "would need a shape of 0 or less; use monotone_failure_rate or failure_rate"
            )
        self.shape = shape
        self.level = math.log(self.failures) - float(self._log_sum(shape))
        self.shape_error = 1 / math.sqrt(self.failures * self._moments(shape)[1])

    def _sum(self, shape: Any) -> Floats:
        power = np.multiply.outer(shape, self._u)
        terms = np.exp(power)
        if self._all_late:
            # The weights add to 0, so at small shapes the 1 in each term is only rounding error.
            terms = np.where(power[..., :1] > -1, np.expm1(power), terms)
        return np.maximum(np.einsum("...i,i", terms, self._weight), 1e-300)

    def _log_sum(self, shape: Any) -> Floats:
        return np.log(self._sum(shape))

    def _moments(self, shape: float) -> tuple[float, float]:
        """The mean and variance of u among the failures that this shape predicts."""
        terms = self._weight * np.exp(shape * self._u) * self._u / self._sum(shape)
        mean, square = float(terms.sum()), float((terms * self._u).sum())
        return mean - 1 / shape, max(square - mean * mean + shape**-2, 1e-300)

    def profile(self, shape: Any) -> Floats:
        """The log-likelihood at the best level, for each failure and up to a constant."""
        return np.log(shape) + shape * self.mean_u - self._log_sum(shape)

    def _solve(self, falling: Callable[[float], float], start: float) -> float | None:
        """The shape at which a function passes down through 0, or None if that is too near 0."""
        from scipy.optimize import brentq

        low = high = max(start, self._least_shape)
        while falling(low) < 0:
            if low <= max(self._least_shape, 1e-100):
                return None
            low, high = max(low / 2, self._least_shape), low
        while falling(high) > 0:
            if high > 1e100:
                return high
            low, high = high, 2 * high
        return (
            low if low == high else brentq(falling, low, high, xtol=1e-300, rtol=1e-14, disp=False)
        )

    def shape_limits(self, critical: float) -> tuple[float, float]:
        """The shapes at which the likelihood-ratio statistic is `critical` squared."""
        margin = critical * self.shape_error
        if margin < 1e-5 * self.shape:
            # Here the log-likelihood is a parabola, and its fall would be lost to rounding.
            return self.shape - margin, self.shape + margin
        floor = float(self.profile(self.shape)) - critical**2 / (2 * self.failures)
        low = self._solve(lambda k: floor - float(self.profile(min(k, self.shape))), self.shape)
        high = self._solve(lambda k: float(self.profile(max(k, self.shape))) - floor, self.shape)
        return low or 0.0, high or self.shape

    def contour(self, critical: float) -> Contour:
        """The parameters at which the likelihood-ratio statistic is `critical` squared."""
        low, high = self.shape_limits(critical)
        turn = np.linspace(0, np.pi, _HALF_TURN + 1)
        least = math.sqrt(low or 1e-9 * self.shape)
        shape = (least + (math.sqrt(high) - least) * np.sin(turn / 2) ** 2) ** 2
        if high - low < 2e-5 * self.shape:
            root = critical * np.sin(turn) / math.sqrt(self.failures)
        else:
            spent = 2 * (self.profile(self.shape) - self.profile(shape))
            root = np.sqrt(np.maximum(critical**2 / self.failures - spent, 0.0))
        best = math.log(self.failures) - self._log_sum(shape)
        above, below = best + log_ratio_at(root), best + log_ratio_at(-root)
        # A closed contour's two halves share their first point as well as their last.
        back = slice(-2, 0 if low else None, -1)
        return Contour(np.r_[shape, shape[back]], np.r_[above, below[back]], is_open=not low)
