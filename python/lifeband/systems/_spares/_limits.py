"""From the five means of a system with one spare to its quantities and their limits."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Span
from lifeband._base._errors import warn
from lifeband._core import TIE
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import gamma_limits
from lifeband.inference._guarded import Spread, guarded_margins, student
from lifeband.resampling._replicates import BOOTSTRAP_METHODS, Resampling, bootstrap_limits
from lifeband.resampling._units import Units, replicate
from lifeband.results._estimate import Estimate, build_estimate

from ._means import (
    FULL_LIFE,
    FULL_OVERRUN,
    LATE,
    LIFE,
    OVERRUN,
    REPAIR,
    SHARE,
    Means,
    Setting,
    spare_means,
)

METHODS = ("tail-guarded", "jackknife", *BOOTSTRAP_METHODS)
FRACTION, TIME = (0.0, 1.0), (0.0, math.inf)
# An imaginary step gives a derivative with no subtraction, and so with no rounding error.
_STEP = 1e-80
# A life this many times the longest time outlasts every repair, and the guard beyond them.
_FOR_EVER = 1e3
_RISE_WITH_MEAN_LIFE = [
    "availability",
    "time_to_first_failure",
    "up_time",
    "proportional_hazards_bound",
]


class Quantity(NamedTuple):
    """Limits are made on `rate`, a function of the means that is 0 when no repair is late.

    Few late repairs give it the gamma shape that guarded limits expect. `back` is monotone, and
    turns it into the quantity.
    """

    rate: Callable[[Any], Any]
    back: Callable[[Any], Any]
    bounds: Span


def _cost(m: Any) -> Any:
    return m[OVERRUN] / (m[LIFE] + m[OVERRUN]) - m[FULL_OVERRUN] / (m[FULL_LIFE] + m[FULL_OVERRUN])


def _from_odds(odds: Any) -> Any:
    return 1 / (1 + odds)


QUANTITIES = {
    # Sen's (5.25), (5.37), (5.2), (5.3), (5.4), (5.24), (5.22) and (5.58).
    "availability": Quantity(lambda m: m[OVERRUN] / m[LIFE], _from_odds, FRACTION),
    "mean_ratio": Quantity(lambda m: m[SHARE], lambda share: 1 - share, FRACTION),
    "repair_in_time": Quantity(lambda m: m[LATE], lambda late: 1 - late, FRACTION),
    "time_to_first_failure": Quantity(
        lambda m: m[LATE] / ((1 + m[LATE]) * m[LIFE]), np.reciprocal, TIME
    ),
    "up_time": Quantity(lambda m: m[LATE] / m[LIFE], np.reciprocal, TIME),
    "down_time": Quantity(lambda m: m[OVERRUN] / m[LATE], np.positive, TIME),
    "proportional_hazards_bound": Quantity(
        lambda m: m[LATE] * m[REPAIR] / m[LIFE], _from_odds, FRACTION
    ),
    "replacement_cost": Quantity(_cost, np.positive, FRACTION),
}


def gradient(function: Callable[[Any], Any], point: Floats) -> Floats:
    """Of a function of the rows of `point`, at each of its columns if it has any."""
    steps = np.eye(len(point)).reshape(len(point), len(point), *[1] * (point.ndim - 1))
    return function(point[:, None] + 1j * _STEP * steps).imag / _STEP


def _value_and_error(quantity: Quantity, means: Means) -> tuple[float, float]:
    value = float(quantity.back(np.maximum(quantity.rate(means.values), 0.0)))
    if not math.isfinite(value):
        return value, math.nan
    slopes = gradient(lambda m: quantity.back(quantity.rate(m)), means.values)
    return value, float(np.sqrt(np.maximum(slopes @ means.second @ slopes, 0.0)))


def _spread(function: Callable[[Any], Any], means: Means) -> Spread:
    point = means.values
    steps, size = 1e-4 * np.where(point > 0, point, 1.0), len(point)
    around = np.diag(steps)
    found = gradient(function, point[:, None] + np.hstack([around, -around, np.zeros((size, 1))]))
    slopes, hessian = found[:, -1], (found[:, :size] - found[:, size:-1]) / (2 * steps)
    moved, guards = means.second @ slopes, (means.guards @ slopes).tolist()
    return Spread(
        float(slopes @ moved),
        float(means.third @ slopes @ slopes @ slopes),
        (min(*guards, 0.0), max(*guards, 0.0)),
        float(moved @ hessian @ moved),
    )


def _guarded(name: str, means: Means, confidence: Confidence, units: float) -> Floats:
    quantity = QUANTITIES[name]
    rate, spread = quantity.rate(means.values), _spread(quantity.rate, means)
    ends = rate + np.array(guarded_margins(spread, student(confidence, units)))
    if name == "down_time" and rate > 0:
        # Longer outages have more scatter, so the upper margin is that of the square root.
        ends[1] = (rate + ends[1]) ** 2 / (4 * rate)
        # A few overruns show too little of their scatter, so one more is taken as exponential.
        late = means.values[LATE]
        events = min(late**2 / means.second[LATE, LATE], units)
        shape = 1 / (max(spread.second, 0.0) / rate**2 + events**-2.0)
        fewest, most = gamma_limits(shape, shape, confidence.tail)
        ends = np.array([min(ends[0], rate * shape / most), max(ends[1], rate * shape / fewest)])
    return np.sort(quantity.back(np.maximum(np.where(np.isnan(ends), TIME, ends), 0.0)))


class _Found(NamedTuple):
    """A quantity, with times in the unit of the `Setting`."""

    value: float
    error: float
    low: float
    high: float


def estimates(
    life: Lifetimes,
    repair: Lifetimes,
    setting: Setting,
    cut_off: float,
    confidence: Confidence,
    method: str,
    plan: Resampling,
) -> dict[str, Estimate]:
    """Every quantity that `setting` gives, by name. Lives beyond `cut_off` were not seen."""
    names = [n for n in QUANTITIES if n != "replacement_cost" or setting.replacement.planned]

    def until(age: float | None, wanted: list[str]) -> tuple[Means, dict[str, _Found]]:
        moved = setting._replace(survivors_until=age)
        return _limits(life, repair, moved, wanted, confidence, method, plan)

    if method in BOOTSTRAP_METHODS:
        plan.check_reach(confidence, method)
    # With no late repair some quantities are 1 / 0, and one is 0 / 0.
    with np.errstate(all="ignore"):
        means, found = until(None, names)
        if math.isfinite(cut_off):
            _allow_for_survivors(found, until, repair, setting, cut_off)
        ratio = _value_and_error(QUANTITIES["availability"], means)[0]
    if method != "tail-guarded" and means.values[LATE] == 0:
        warn(
            f'no repair was late, so method="{method}" gives limits of no width; '
            'use method="tail-guarded"'
        )

    def estimate(name: str, row: _Found) -> Estimate:
        bounds = QUANTITIES[name].bounds
        scale = 1 / setting.factor if bounds == TIME else 1.0
        return finished(row.value, row.error, row[2:], scale, confidence, method, bounds)

    plain = estimate("availability", found["availability"]._replace(value=ratio))
    return {name: estimate(name, row) for name, row in found.items()} | {"plain_ratio": plain}


def _allow_for_survivors(
    found: dict[str, _Found],
    until: Callable[[float, list[str]], tuple[Means, dict[str, _Found]]],
    repair: Lifetimes,
    setting: Setting,
    cut_off: float,
) -> None:
    """Widen limits that take the survivors to fail at `cut_off`, since they may fail at any age.

    `until(age, names)` gives the limits if they all fail at that age.
    """
    latest, longest = setting.replacement.latest, float(repair.time.max())
    short = latest > cut_off * (1 + TIE)
    if "replacement_cost" in found:
        # Without replacement the system may never be down, so all of its down time may be the cost.
        cost = found["replacement_cost"]
        high = 1 - found["availability"].low
        found["replacement_cost"] = cost._replace(low=0.0 if short else cost.low, high=high)
    if not short:
        return
    far, endless = latest, []
    if math.isinf(latest):
        far = min(_FOR_EVER * max(cut_off, longest), sys.float_info.max)
        endless = _RISE_WITH_MEAN_LIFE
    means, best = until(far, [name for name in found if name not in (*endless, "replacement_cost")])
    highs = {name: QUANTITIES[name].bounds[1] for name in endless}
    for name, high in (highs | {name: row.high for name, row in best.items()}).items():
        found[name] = found[name]._replace(high=np.maximum(found[name].high, high))
    # The length of an outage is the one quantity that may be least, or greatest, in between.
    between = _extreme_ages(means, repair, setting.factor, cut_off, latest)
    rows = [found, best, *(until(age, ["down_time"])[1] for age in between)]
    ends = np.array([row["down_time"][2:] for row in rows])
    found["down_time"] = found["down_time"]._replace(low=ends[:, 0].min(), high=ends[:, 1].max())


def _extreme_ages(
    means: Means, repair: Lifetimes, factor: float, first: float, last: float
) -> set[float]:
    """The ages between two at which a failure would leave the least and the most of a repair."""
    table = repair._risk
    ends = table.time[(table.time > first) & (table.time <= last)]
    ages = np.sort(np.r_[ends[ends < table.time[-1]], np.maximum(ends * (1 - 1e-6), first)])
    if len(ages) == 0:
        return set()
    terms = _core.overruns(
        ages * factor, True, table.time * factor, table.failures / repair.n_units
    )
    overrun, late, _ = means.left * terms.reshape(-1, 3).T
    outage = (means.values[OVERRUN] + overrun) / (means.values[LATE] + late)
    return {float(ages[outage.argmin()]), float(ages[outage.argmax()])}


def _limits(
    life: Lifetimes,
    repair: Lifetimes,
    setting: Setting,
    names: list[str],
    confidence: Confidence,
    method: str,
    plan: Resampling,
) -> tuple[Means, dict[str, _Found]]:
    def statistic(*samples: Lifetimes) -> list[tuple[float, float]]:
        found = spare_means(samples[0], samples[1], setting)
        return [_value_and_error(QUANTITIES[name], found) for name in names]

    means = spare_means(life, repair, setting)
    if method in BOOTSTRAP_METHODS:
        groups = [Units(life, repair)] if setting.paired else [Units(life), Units(repair)]
        rows = replicate(groups, statistic, plan)

    found = {}
    for place, name in enumerate(names):
        quantity = QUANTITIES[name]
        value, error = _value_and_error(quantity, means)
        if name == "availability":
            value, error = value - means.biases[0], math.sqrt(means.variance)
        elif name == "replacement_cost":
            value += means.biases[0] - means.biases[1]
        value = min(max(value, quantity.bounds[0]), quantity.bounds[1])
        limits: Any
        if method == "tail-guarded":
            limits = _guarded(name, means, confidence, min(life.n_units, repair.n_units))
        elif method == "jackknife":
            limits = value - confidence.normal * error, value + confidence.normal * error
        else:
            limits = _resampled(quantity, means, rows[:, place], confidence, method)
        found[name] = _Found(value, error, *map(float, limits))
    return means, found


def _resampled(
    quantity: Quantity, means: Means, rows: Floats, confidence: Confidence, method: str
) -> tuple[Any, Any]:
    value, error = _value_and_error(quantity, means)
    # The down time is that of the resamples which have any.
    replicates, errors = rows[~np.isnan(rows[:, 0])].T
    if len(replicates) < 2 or not math.isfinite(value):
        return quantity.bounds
    spread = _spread(lambda m: quantity.back(quantity.rate(m)), means)
    return bootstrap_limits(
        method,
        value,
        replicates,
        confidence,
        acceleration=spread.third / (6 * spread.second**1.5) if spread.second > 1e-99 else 0.0,
        error=error,
        replicate_errors=errors,
    )


def finished(
    value: float,
    error: float,
    limits: Any,
    scale: float,
    confidence: Confidence,
    method: str,
    bounds: Span,
) -> Estimate:
    """An estimate in the user's unit. Limits of which the data say nothing are the `bounds`."""
    if math.isnan(value):
        return Estimate(value, math.nan, *bounds, confidence.level, method, confidence.side)
    low, high = (
        bound if math.isnan(end) else float(end) * scale
        for end, bound in zip(limits, bounds, strict=True)
    )
    return build_estimate(value * scale, error * scale, (low, high), confidence, method, bounds)
