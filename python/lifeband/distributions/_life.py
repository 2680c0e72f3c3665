"""A fitted distribution at one set of covariates: functions of (a, k), and limits on them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband.inference._confidence import Confidence
from lifeband.inference._smooth import gauss_rule
from lifeband.rates._model import band_critical

from ._likelihood import MODIFIED, WALD, Likelihood

# Takes a and k as arrays, and gives a value for each pair along its last axis.
Function: TypeAlias = Callable[[Floats, Floats], Floats]

_FEW_DIRECTIONS, _DIRECTIONS = 40, 224
# Ages are compared with a contour this many at a time, which bounds the memory.
_BATCH = 2048
# A mean is summed over panels that end at these cumulative hazards.
_HAZARDS = np.geomspace(1e-9, 700, 60)


class Life:
    """The functions of age are on a log scale where they can be, which suits Wald's limits."""

    def __init__(self, fit: Likelihood, covariates: Any = ()) -> None:
        self.fit, self.distribution = fit, fit.distribution
        # The weights on theta that give a and k.
        self._rows = np.zeros((2, len(fit.theta)))
        self._rows[0, 0], self._rows[1, 1], self._rows[0, 2:] = 1.0, 1.0, covariates
        self.a, self.k = fit.value(self._linear(np.array([1.0, 0.0]), np.array([0.0, 1.0])))
        (aa, ak), (_, kk) = self._rows @ fit.covariance @ self._rows.T
        with_k = np.array([ak, kk]) / math.sqrt(kk) if kk > 0 else np.zeros(2)
        alone = aa - with_k[0] ** 2 if fit.fixed_location is None else 0.0
        # Each column is a standard error in (a, k), and the two are independent.
        self._errors = np.array([[math.sqrt(max(alone, 0.0)), with_k[0]], [0.0, with_k[1]]])
        self._contours: dict[tuple[float, str], Floats] = {}

    def _linear(self, on_a: Any, on_k: Any) -> Floats:
        weights = np.stack(np.broadcast_arrays(on_a, on_k), axis=-1) @ self._rows
        return np.concatenate([weights, np.zeros((len(weights), 1))], axis=1)

    @property
    def location_weights(self) -> Floats:
        """For `Likelihood.location`."""
        return self._rows[0] + self.fit.centre * self._rows[1]

    def _z(self, t: Any, a: Any, k: Any) -> Floats:
        return k * (self.distribution.y(t) - self.fit.centre) - a

    def hazard(self, t: Any, a: Any, k: Any, age: float = 0.0) -> Floats:
        """The cumulative hazard over the time `t` that follows `age`."""
        total = -self.distribution.logs(self._z(age + t, a, k), k)[1]
        if not age:
            return total
        return np.where(t > 0, np.maximum(total - self.hazard(age, a, k), 0.0), 0.0)

    def log_rate(self, t: Any, a: Any, k: Any) -> Floats:
        y = self.distribution.y(t)
        # Far enough out for the rate to be 0 or infinite, and not so far that a constant is lost.
        y = np.clip(y, -1e6, 1e6) if self.distribution.logged else y
        of_z = self.distribution.log_hazard_of_z(k * (y - self.fit.centre) - a, k)
        return of_z + np.log(k) - y * self.distribution.logged

    def time_to(self, hazard: Any, a: Any, k: Any, age: float = 0.0) -> Floats:
        """The time after `age` at which the cumulative hazard has grown by `hazard`."""
        z = self.distribution.z_at(hazard + (self.hazard(age, a, k) if age else 0.0), k)
        reached = self.distribution.age((z + a) / k + self.fit.centre)
        return np.maximum(reached - age, 0.0) if age else reached

    def mean(self, limit: float, a: Floats, k: Floats, age: float = 0.0) -> Floats:
        """The mean time in service after `age`, up to `limit`."""
        whole = self.distribution.age(a / k + self.fit.centre + self.distribution.shift(k))
        if not age and limit == math.inf:
            return whole
        ends = np.clip(self.time_to(_HAZARDS[:, None], a, k, age), 1e-305, min(limit, 1e305))
        # A curve that is nearly level needs panels of its own below the last age.
        steps = ends[-1] * np.exp(-np.arange(1, 36, 2))[:, None]
        edges = np.sort(np.log(np.maximum(np.concatenate([ends, steps]), 1e-305)), axis=0)
        nodes, weights = gauss_rule(8)
        half = np.diff(edges, axis=0) / 2
        log_t = edges[:-1] + half * (1 + nodes[:, None, None])
        heights = np.exp(log_t - self.hazard(np.exp(log_t), a, k, age))
        area = np.einsum("n,npm,pm->m", weights, heights, half)
        return np.where(np.isinf(whole) & (limit == math.inf), np.inf, np.minimum(area, limit))

    def value(self, function: Function) -> Floats:
        with np.errstate(all="ignore"):
            return function(np.array([self.a]), np.array([self.k]))[..., 0]

    def slopes(self, function: Function) -> Floats:
        """The change in `function` over each of two independent standard errors."""
        step = min(1e-3, 1e-3 * self.k / max(self._errors[1, 1], 1e-300))
        a, k = np.array([[self.a], [self.k]]) + step * np.hstack([self._errors, -self._errors])
        with np.errstate(all="ignore"):
            values = function(a, k)
            slopes = (values[..., :2] - values[..., 2:]) / (2 * step)
        return np.where(values[..., :2] == values[..., 2:], 0.0, slopes)

    def limits(self, function: Function, critical: float, method: str) -> Limits:
        """Its least and greatest over the contour at `critical`, or else Wald's limits."""
        with np.errstate(all="ignore"):
            if method == WALD:
                margin = max(critical, 0.0) * np.linalg.norm(self.slopes(function), axis=-1)
                return self.value(function) - margin, self.value(function) + margin
            if method == MODIFIED and self.distribution.is_location_scale:
                critical += self.fit.allowance
            values = function(*self._contour(critical, method))
            return -_greatest(-values), _greatest(values)

    def limits_by_age(
        self, function: Callable[..., Floats], t: Floats, critical: float, method: str
    ) -> Limits:
        """`limits` on ``function(t, a, k)`` at each of many ages."""
        parts = np.split(t[:, None], range(_BATCH, len(t), _BATCH))
        found = [self.limits(partial(function, part), critical, method) for part in parts]
        low, high = np.hstack(found)
        return low, high

    def hazard_limits(
        self, t: Floats, critical: float, method: str, side: str, age: float = 0.0
    ) -> Limits:
        """Limits on `hazard`. From age 0, those of a location-scale family are limits on z."""
        if age or not self.distribution.is_location_scale:
            low, high = self.limits_by_age(partial(self.log_hazard, age=age), t, critical, method)
            with np.errstate(over="ignore"):
                return np.exp(low), np.exp(high)
        y = self.distribution.y(t)
        z = np.tile(np.copysign(np.inf, y), (2, 1))
        inside = np.isfinite(t) & ((t > 0) | (not self.distribution.logged))
        quantities = self._linear(-1.0, y[inside] - self.fit.centre)
        z[:, inside] = self.fit.limits(quantities, critical, method, side)
        low, high = np.where(np.isnan(z), np.nan, -self.distribution.logs(z, self.k)[1])
        return low, high

    def log_hazard(self, t: Any, a: Any, k: Any, age: float = 0.0) -> Floats:
        return np.log(self.hazard(t, a, k, age))

    def band_critical(
        self, function: Callable[..., Floats], span: Span, confidence: Confidence
    ) -> float:
        """The critical value at which limits on ``function(t, a, k)`` hold over all of `span`."""
        if not np.diag(self._errors).all() or span[0] == span[1]:
            return confidence.normal
        t = np.geomspace(max(span[0], 1e-12 * span[1]), span[1], 200)
        slopes = self.slopes(partial(function, t[:, None]))
        usable = np.isfinite(slopes).all(axis=1) & slopes.any(axis=1)
        # The standardised error turns through this angle along the span.
        turn = np.abs(np.diff(np.unwrap(np.arctan2(*slopes[usable].T)))).sum()
        return band_critical(turn if usable.any() else math.pi, 2, confidence)

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        """Rows of a and k, spread so that their points are the default limits at each level."""
        from scipy.special import ndtri

        centre, share = np.array([[self.a], [self.k]]), (np.arange(size) + 0.5) / size
        if not np.diag(self._errors).all():
            roots = np.linspace(0.01, 4, 14)
            ends = np.array([self._ends(root, MODIFIED) for root in roots])
            line = np.hstack([ends[::-1, :, 0].T, ends[:, :, 1].T])
            return np.array([np.interp(ndtri(share), np.r_[-roots[::-1], roots], x) for x in line])
        from scipy.ndimage import map_coordinates

        # A standard normal pair in polar form, read between the contours at whole roots.
        loops = [
            np.repeat(centre, 24, axis=1),
            *(self._loop(24, r, MODIFIED) for r in (1, 2, 3, 4)),
        ]
        loops[0] = loops[0] if np.isfinite(self.a) else loops[1]
        grid = np.concatenate([loops, np.array(loops)[:, :, :1]], axis=2)
        turn = 24 * ((rng.random() + np.arange(size) * (math.sqrt(5) - 1) / 2) % 1)
        places = np.minimum(np.sqrt(-2 * np.log(share)), 4), turn
        return np.array([map_coordinates(grid[:, i], places, order=1) for i in (0, 1)])

    def _reached(self, on_a: Floats, on_k: Floats, critical: float, method: str) -> Floats:
        """Rows of a and k: the point at which each linear function reaches its upper limit."""
        found = self.fit.upper(self._linear(on_a, on_k), critical, method, over_k=False)
        return self._rows @ found[:, :-1].T

    def _loop(self, size: int, critical: float, method: str) -> Floats:
        """The points for linear functions in `size` directions."""
        (alone, with_k), (_, error) = self._errors
        alone, with_k = (1.0, 0.0) if np.isinf(self.a) else (alone, with_k)
        turn = np.linspace(0, 2 * np.pi, size, endpoint=False)
        on_a = np.cos(turn) / alone
        return self._reached(on_a, (np.sin(turn) - on_a * with_k) / error, critical, method)

    def _ends(self, critical: float, method: str) -> Floats:
        """The two points of a fit that has one free parameter."""
        by_a = self._errors[0, 0] > 0
        on_a, on_k = np.outer([by_a, not by_a], [-1.0, 1.0])
        return self._reached(on_a, on_k, critical, method)

    def _contour(self, critical: float, method: str) -> Floats:
        """Rows of a and k, round the region in which every linear function is within its limits."""
        if (known := self._contours.get((critical, method))) is not None:
            return known
        if np.diag(self._errors).all():
            # A smooth contour is filled in from a few of its points, by its Fourier series.
            waves = np.fft.rfft(self._loop(_FEW_DIRECTIONS, critical, method)) / _FEW_DIRECTIONS
            rough = np.abs(np.linalg.solve(self._errors, waves[:, -4:])).max()
            points = np.fft.irfft(waves, _DIRECTIONS) * _DIRECTIONS
            if np.isinf(self.a) or not rough < 1e-5 * critical:
                points = self._loop(_DIRECTIONS, critical, method)
        else:
            # With one free parameter the region is a line, which this runs along and back.
            ends = self._ends(critical, method)
            share = np.sin(np.linspace(0, np.pi, 32, endpoint=False)) ** 2
            points = ends[:, :1] + share * (ends[:, 1:] - ends[:, :1])
        if len(self._contours) > 16:
            self._contours.clear()
        self._contours[critical, method] = points
        return points


def _greatest(values: Floats) -> Floats:
    """The peak of a smooth function that is given at points round a loop, along the last axis."""
    values = np.where(np.isnan(values), np.inf, values)
    best, size = values.argmax(axis=-1)[..., None], values.shape[-1]
    before, peak, after = (
        np.take_along_axis(values, (best + step) % size, axis=-1)[..., 0] for step in (-1, 0, 1)
    )
    rise = (after - before) ** 2 / (8 * (2 * peak - before - after))
    return peak + np.where(np.isfinite(rise), rise, 0.0)
