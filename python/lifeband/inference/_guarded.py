"""Tail-guarded limits: second-order limits that allow for one more unit beyond the sample.

Limits fail most often on a sample that happens to lack its law's tail, since it then shows too
little scatter and too little skew. So each limit is made as if one further unit, the guard, had
been seen out there. docs/methods/assemblies.md has the formula.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Floats

from ._confidence import Confidence
from ._exact import normal_tail

# That of one exponential term, which is the most that a sum of positive weights can have.
_MOST_SKEW = 2.0
# A guard is at most e squared times as far out as the last unit.
_MOST_STEP = 2.0


class Spread(NamedTuple):
    """How an estimate varies, in terms of each unit's influence on it."""

    # The sums over units of the influence squared and cubed.
    second: float
    third: float
    # The influence of the guard that lowers the estimate, and of the one that raises it.
    guards: tuple[float, float]
    # The second derivative of the estimate when each unit's weight moves by its influence.
    curvature: float = 0.0
    bias: float = 0.0


def student(confidence: Confidence, units: float) -> float:
    """The critical value of Student's t for a sample of `units`."""
    from scipy.special import stdtrit

    return -float(stdtrit(min(max(units - 1, 1.0), 1e12), confidence.tail))


def guarded_margins(spread: Spread, critical: float) -> tuple[float, float]:
    """What to add to the estimate to get its lower and its upper limit."""

    def margin(sign: int, guard: float) -> float:
        error = math.hypot(math.sqrt(max(spread.second, 0.0)), guard)
        if not 1e-100 < error < 1e100:
            return sign * critical * error
        acceleration = sign * (spread.third + guard**3) / (6 * error**3)
        bend = sign * spread.curvature / (2 * error**3)
        skew = min(max(6 * (2 * acceleration + bend), -_MOST_SKEW), _MOST_SKEW)
        shift = min(max(3 * acceleration + 2 * bend, -0.5), _MOST_SKEW)
        if shift < 0:
            # In full, an inward shift would overshoot where a few events make up the estimate.
            shift *= (1 - abs(skew) / _MOST_SKEW) ** 2
        return sign * error * (gamma_point(skew, critical) + shift) - spread.bias

    return margin(-1, spread.guards[0]), margin(1, spread.guards[1])


def gamma_point(skew: float, z: float) -> float:
    """What answers to the normal point `z` in the standardised gamma law of this skewness."""
    from scipy.special import gammainccinv, gammaincinv

    if abs(skew) < 0.01:
        return z + skew * (z * z - 1) / 6
    shape, tail = 4 / skew**2, normal_tail(z)
    point = gammainccinv(shape, tail) if skew > 0 else gammaincinv(shape, tail)
    return (float(point) - shape) * skew / 2


def beyond(time: Floats, counts: Floats | None, units: float, *, upper: bool) -> float:
    """Where to put a guard: one step past the last, or the first, of the ascending `time`.

    The step, on the log scale, is the mean excess of the outermost sqrt(n) units (Hill, 1975).
    """
    outermost = max(round(math.sqrt(units)), 1)
    inward = slice(None, -outermost - 2, -1) if upper else slice(outermost + 1)
    ages = time[inward]
    if ages[0] == 0:
        return 0.0
    inside = np.cumsum(np.ones(len(ages)) if counts is None else counts[inward])[ages > 0]
    gaps = np.abs(np.diff(np.log(ages[ages > 0])))
    step = min(float(gaps @ (inside * (inside <= outermost))[:-1]) / outermost, _MOST_STEP)
    return float(ages[0]) * math.exp(step if upper else -step)
