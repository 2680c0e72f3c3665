"""Reading right-continuous step functions, given as ascending ages and a value from each on."""

from __future__ import annotations

import bisect
import math
import operator

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Indices, Limits
from lifeband._core import TIE

# So many ages are mostly in order, and the core then finds each from the one before.
_MANY = 10_000


def rows_through(time: Floats, t: Floats) -> Indices:
    """How many of the ages `time` are at or before each `t`, counting ties."""
    if np.ndim(t) == 1 and len(t) > _MANY:
        return _core.rows_through(np.asarray(time, float), np.asarray(t, float))
    with np.errstate(over="ignore"):
        return np.searchsorted(time, t * (1 + TIE), "right")


def rows_before(time: Floats, t: Floats) -> Indices:
    """How many of the ages `time` are before each `t`, and not tied with it."""
    return np.searchsorted(time, t * (1 - TIE), "left")


def step_at(time: Floats, values: Floats, t: Floats, initial: float) -> Floats:
    if np.ndim(t) == 1 and len(t) > _MANY:
        time, values, t = (np.asarray(column, float) for column in (time, values, t))
        return _core.step_at(time, values, t, initial)
    rows = rows_through(time, t)
    return np.where(rows > 0, values[rows - 1], initial)


def just_after(time: Floats, t: Floats) -> Floats:
    """Ages whose limits hold from each `t` until the next of the ages `time`.

    A removal lowers an exact limit after its own age, and not yet at it.
    """
    following = time.take(rows_through(time, t), mode="clip")
    return t + np.maximum(following - t, 0) / 2


def never_rising(time: Floats, limits: Limits, t: Floats) -> Limits:
    """A band on reliability at `t`. Reliability cannot rise, so a limit carries to other ages."""
    low, high = np.maximum.accumulate(limits[0][::-1])[::-1], np.minimum.accumulate(limits[1])
    rows = rows_through(time, t) - 1
    return low[rows], high[rows]


def life_target(p: float) -> tuple[float, float]:
    """The reliability at which a fraction `p` has failed, and how far rounding may leave it."""
    return 1 - p, 1e-9 * min(p, 1 - p) + 1e-16


def life_at(time: Floats, reliability: Floats, p: float, end: float) -> float:
    """The first age at which `reliability` is down to 1 - p, or `inf`.

    Where it is flat at exactly 1 - p, this is the middle of the flat, which stops at `end`.
    """
    target, slack = life_target(p)
    reached = reliability <= target + slack
    if not reached.any():
        return math.inf
    passed = reliability < target - slack
    first, last = time[reached.argmax()], time[passed.argmax()] if passed.any() else end
    return float(first + (last - first) / 2)


def falling_life_at(time: Floats, reliability: Floats, p: float) -> float:
    """`life_at` for a curve that never rises, so that only the rows near 1 - p need be read."""
    first, last = (
        bisect.bisect_right(reliability, p - 1 + slack, key=operator.neg) for slack in (-1e-8, 1e-8)
    )
    return life_at(time[first : last + 1], reliability[first : last + 1], p, time.item(-1))


def areas_after(time: Floats, values: Floats, limit: float, initial: float) -> Floats:
    """The area under the steps up to `limit`: from age 0, and then from each of the ages."""
    widths = np.diff(np.minimum(np.r_[0.0, time, limit], limit))
    return np.cumsum((np.r_[initial, values] * widths)[::-1])[::-1]
