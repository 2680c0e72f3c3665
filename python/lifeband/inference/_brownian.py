"""Critical values for bands on a cumulative hazard, whose error is a Brownian motion.

Both functions take the motion's variance at the two ends of the span.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from lifeband._base._arrays import Floats

from ._confidence import Confidence
from ._exact import normal_tail
from ._smooth import gauss_rule

# A standardised error gets this far with a chance below the precision of a confidence level.
_FAR = 9.0
_STEHFEST_TERMS = 12
_SERIES_TERMS = 600


def _solve(holds: Callable[[float], float], level: float, smallest: float) -> float:
    """The critical value, no less than `smallest`, at which the chance `holds` is `level`.

    This is false position by the Illinois rule, since importing SciPy's root finders takes longer
    than all the rest of a command on a small file.
    """

    def excess(critical: float) -> float:
        # On this scale the chance of a miss is nearly straight.
        miss = min(max(1 - holds(critical), 1e-17), 1.0)
        return math.sqrt(-math.log(miss)) - math.sqrt(-math.log(1 - level))

    old, new = smallest, _FAR
    if (at_old := excess(old)) >= 0:
        return old
    if (at_new := excess(new)) <= 0:
        return new
    while abs(new - old) > 1e-10 and abs(at_new) > 1e-12:
        between = new - at_new * (new - old) / (at_new - at_old)
        found = excess(between)
        old, at_old = (new, at_new) if (found > 0) != (at_new > 0) else (old, at_old / 2)
        new, at_new = between, found
    return new


@lru_cache(maxsize=256)
def equal_precision_critical(first: float, last: float, confidence: Confidence) -> float:
    """The point of sup |W(v)| / sqrt(v) over `first` <= v <= `last` (Nair, 1984)."""
    duration = math.log(last / first)
    if duration < 1e-9:
        return confidence.normal

    def holds(critical: float) -> float:
        return 1 - _ever_beyond(critical, duration, confidence.sides)

    return _solve(holds, confidence.level, max(confidence.normal, 1e-3))


def _ever_beyond(wall: float, duration: float, sides: int) -> float:
    """The chance that W(v) / sqrt(v) is ever beyond a wall while log v grows by `duration`.

    In log v it is an Ornstein-Uhlenbeck process. The chance of starting inside and reaching one
    wall has the Laplace transform φ(wall) u'(wall) / (2 s² u(wall)), where u'' - x u' = 2 s u.
    """
    if duration < 0.02:
        # The transform's first two terms for large s, where the series below would overflow.
        reached = math.sqrt(2 * duration / math.pi) + wall * duration / 4
    else:
        step = math.log(2) / duration
        s = step * np.arange(1, _STEHFEST_TERMS + 1)[:, None]
        # u(x) is the sum of (√2 x)^k Γ(s + k/2) / k!; between two walls, of the even terms alone.
        value = slope = np.zeros(len(s))
        for parity in (0,) if sides == 2 else (0, 1):
            k = np.arange(parity, _SERIES_TERMS, 2)
            ratios = 2 * wall**2 * (s + k[:-1] / 2) / ((k[:-1] + 1) * (k[:-1] + 2))
            leading = np.ones_like(s)
            if parity:
                from scipy.special import poch

                leading = math.sqrt(2) * wall * poch(s, 0.5)
            terms = np.cumprod(np.c_[leading, ratios], axis=1)
            value, slope = value + terms.sum(axis=1), slope + (k * terms).sum(axis=1) / wall
        reached = step * _stehfest_weights() @ (slope / value / (2 * s[:, 0] ** 2))
    return sides * (normal_tail(wall) + NormalDist().pdf(wall) * float(reached))


@cache
def _stehfest_weights() -> Floats:
    """Weights that invert a smooth Laplace transform from its real values (Stehfest, 1970)."""
    half = _STEHFEST_TERMS // 2

    def weight(k: int) -> float:
        total = sum(
            j ** (half + 1) * math.comb(half, j) * math.comb(2 * j, j) * math.comb(j, k - j)
            for j in range((k + 1) // 2, min(k, half) + 1)
        )
        return (-1) ** (half + k) * total / math.factorial(half)

    return np.array([weight(k) for k in range(1, _STEHFEST_TERMS + 1)])


@lru_cache(maxsize=256)
def hall_wellner_critical(first: float, last: float, confidence: Confidence) -> float:
    """The point of sup |W(v)| / (1 + v) over `first` <= v <= `last` (Hall and Wellner, 1980).

    That ratio is a Brownian bridge in v / (1 + v).
    """
    start, end = (min(v / (1 + v), 1 - 1e-12) for v in (first, last))
    widest = min(max(start, 0.5), end)
    pointwise = confidence.normal * math.sqrt(widest * (1 - widest))
    if end - start < 1e-9 * end:
        return pointwise

    def holds(critical: float) -> float:
        return _bridge_stays(critical, start, end, confidence.sides)

    return _solve(holds, confidence.level, max(pointwise, 0.1 * math.sqrt(end - start)))


def _bridge_stays(wall: float, start: float, end: float, sides: int) -> float:
    """The chance that a Brownian bridge stays under `wall` (and over -`wall`, with two sides).

    Given its value x at `start`, the method of images gives the chance in closed form; x is then
    integrated out by Gauss's rule.
    """
    from scipy.special import ndtr

    nodes, weights = gauss_rule(96)
    floor = -wall if sides == 2 else -math.inf
    spread = math.sqrt(start * (1 - start))
    left, right = max(floor, -_FAR * spread), min(wall, _FAR * spread)
    if spread > 0:
        x = left + (right - left) * (nodes + 1) / 2
        density = np.exp(-((x / spread) ** 2) / 2) / (spread * math.sqrt(2 * math.pi))
        mass = weights * (right - left) / 2 * density
    else:
        x, mass = np.zeros(1), np.ones(1)
    reach = math.ceil(_FAR * math.sqrt(end - start) / (2 * wall)) + 2
    order = (np.arange(-reach, reach + 1) if sides == 2 else np.arange(2))[:, None]
    sign = (-1.0) ** order
    image = 2 * order * wall + sign * x
    shrink = (1 - end) / (1 - start)
    centre, scatter = image * shrink, math.sqrt((end - start) * shrink)
    ends_inside = ndtr((wall - centre) / scatter) - ndtr((floor - centre) / scatter)
    pinned = np.exp((x**2 - image**2) / (2 * (1 - start)))
    return float((sign * pinned * ends_inside).sum(axis=0) @ mass)
