"""A user's cumulative baseline, checked, and tabulated so that a result need not hold on to it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, as_floats, batches
from lifeband._base._errors import DataError

# The table's ages, as multiples of the last age observed. Below the first it is a power law.
_WITHIN = np.geomspace(1e-7, 1, 4096)
_BEYOND = np.geomspace(1, 1000, 1756)[1:]
_EXAMPLE = "such as lambda t: t**2"


def total_rise(baseline: Callable[..., Any], ages: Floats, at_risk: Floats) -> float:
    """The baseline's rise up to each of the ascending `ages`, times `at_risk`, summed."""
    if not callable(baseline):
        raise DataError(f"baseline must be a function of age, {_EXAMPLE}, not {baseline!r:.60}")
    even = np.linspace(0, ages[-1], 65)
    values = _evaluate(baseline, even)
    if values[0] != 0:
        raise DataError(
            f"baseline must increase from 0, but at age 0 it is {values[0]:.6g}; it is the "
            f"cumulative hazard up to a factor, {_EXAMPLE}"
        )
    _require_rise(even, values, strictly=True)
    total = 0.0
    for rows in batches(len(ages)):
        edges = np.r_[ages[rows.start - 1] if rows.start else 0.0, ages[rows]]
        values = _evaluate(baseline, edges)
        _require_rise(edges, values, strictly=False)
        with np.errstate(over="ignore"):
            total += float((at_risk[rows] * np.maximum(np.diff(values), 0.0)).sum())
    return total


def _require_rise(ages: Floats, values: Floats, *, strictly: bool) -> None:
    if (wild := ~np.isfinite(values)).any():
        raise DataError(
            f"baseline is {values[wild][0]} at age {ages[wild][0]:.6g}; it must be finite at every "
            "age observed, so divide the age by a typical life inside it"
        )
    # Between ages that are all but tied, a formula may fall by its rounding error.
    flat = values[1:] <= values[:-1] if strictly else np.diff(values) < -1e-12 * abs(values[:-1])
    if flat.any():
        first, last = ages[flat.argmax() :][:2]
        raise DataError(
            f"baseline must increase from 0, but it does not rise from age {first:.6g} to "
            f"{last:.6g}; it is the cumulative hazard up to a factor, {_EXAMPLE}"
        )


def _evaluate(baseline: Callable[..., Any], ages: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            values = baseline(ages.copy())
        except (TypeError, ValueError):
            # A function of one number, such as math.expm1.
            values = [_at(baseline, age) for age in ages.tolist()]
    values = as_floats(values, "the baseline's result")
    if values.shape != ages.shape:
        raise DataError(f"baseline must give one value for each age, {_EXAMPLE}")
    return values


def _at(baseline: Callable[..., Any], age: float) -> Any:
    try:
        return baseline(age)
    except (ArithmeticError, ValueError):
        return np.nan
    except TypeError as error:
        raise DataError(f"baseline must take one age, {_EXAMPLE}, but: {error}") from error


class Baseline:
    """A cubic spline of log baseline against log age, which is exact for a power of age.

    It goes on beyond the data, as far as `reach`, while the baseline is defined and rising. One
    that is a power of age there goes on without end.
    """

    def __init__(self, baseline: Callable[..., Any], last: float) -> None:
        from scipy.interpolate import CubicSpline

        within = _evaluate(baseline, last * _WITHIN)
        _require_rise(last * _WITHIN, within, strictly=False)
        multiples = _BEYOND[: np.searchsorted(_BEYOND, 1e308 / max(last, 1.0))]
        try:
            beyond = _evaluate(baseline, last * multiples)
        except (ArithmeticError, LookupError, DataError):
            beyond = np.empty(0)
        sound = np.isfinite(beyond) & (beyond > np.r_[within[-1], beyond][:-1])
        beyond = beyond[np.logical_and.accumulate(sound)]
        multiples, values = np.r_[_WITHIN, multiples[: len(beyond)]], np.r_[within, beyond]
        kept = values > min(1e-300, 1e-3 * within[-1])
        self.reach = float(last * multiples[-1])
        self._log_last = np.log(last)
        self._spline = CubicSpline(np.log(multiples[kept]), np.log(values[kept]))
        start = self._spline.x[0]
        power = float(self._spline(start + 1e-1) - self._spline(start)) / 1e-1
        slopes = np.diff(self._spline(self._spline.x[-1] - np.arange(5.0))[::-1])
        self._last_power = float(slopes[-1])
        if len(beyond) == len(_BEYOND) and np.ptp(slopes) < 1e-9 * self._last_power:
            self.reach = np.inf
        # Whether the rate at age 0 is 0, finite or infinite must not hang on rounding.
        self._first_power = 1.0 if abs(power - 1) < 1e-4 else max(power, 1e-12)

    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        """The logs of the baseline and of its slope."""
        with np.errstate(divide="ignore"):
            u = np.clip(np.log(t) - self._log_last, -1e100, 1e100)
            inside = np.clip(u, self._spline.x[0], self._spline.x[-1])
            value, outside = self._spline(inside), u - inside
            power = np.where(outside < 0, self._first_power, np.maximum(self._spline(inside, 1), 0))
            power = np.where(outside > 0, self._last_power, power)
            slope = value - inside - self._log_last + np.log(power) + (power - 1) * outside
        return value + power * outside, slope
