"""Tail-guarded limits on the mean life of a unit, or of k of n such units."""

from __future__ import annotations

import math

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Span
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._guarded import Spread, beyond, guarded_margins, student
from lifeband.inference._redundancy import Redundancy
from lifeband.inference._steps import areas_after, rows_before, rows_through

from ._beta_product import BetaProduct
from ._influence import guarded_risk_set, is_complete, per
from ._mean_life import Area

# A last failure that stands for more units than this says too little of the life beyond it.
_HEAVY_STEP = 2.5
# With fewer failures before its limit, a restricted mean is bounded by the exact curves instead.
_FEW_FAILURES = 10
# A lower limit above this share of the mean has nothing to gain from a restricted mean's.
_CLOSE = 0.95
# The shares of systems still working at the ages whose restricted means are tried.
_STILL_WORKING = (0.05, 0.2, 0.5)
# Exact limits are slow, so a long table has them worked out at three sets of this many ages.
_AGES = 60


def cut_off(data: Lifetimes) -> float:
    """The age at which the data end with life left unseen; `inf` if they show it all."""
    table = data._risk
    reliability, greenwood = table.product_limit
    if (emptied := int(np.searchsorted(greenwood, np.inf))) == len(greenwood):
        return table.span[1]
    # The last to fail stand for the units removed or yet to enter too, which may outlive them.
    step = (reliability[emptied - 1] if emptied else 1.0) / table.at_risk[emptied]
    return table.span[1] if step > _HEAVY_STEP / data.n_units else math.inf


def tail_guarded(
    data: Lifetimes,
    system: Redundancy,
    limit: float,
    confidence: Confidence,
    value: float,
    spread: Spread,
) -> Span:
    """Guarded limits, with the lower one raised to any better limit on a part of the same area."""
    table = data._risk
    if not _can_guard(data, limit, spread):
        return between_exact_curves(data, system, limit, confidence)
    critical = student(confidence, data.n_failures)
    low, high = _guarded(system, value, spread, critical)
    if limit > cut_off(data):
        high = max(high, between_exact_curves(data, system, limit, confidence)[1])
    if low < _CLOSE * value:
        low = max(low, between_exact_curves(data, system, limit, confidence)[0])
        # A few long lives can add more to the scatter than they do to the mean.
        working = system.reliability(table.product_limit[0])
        rows = np.searchsorted(-working, -np.array(_STILL_WORKING))
        rows = np.maximum(rows, np.searchsorted(np.cumsum(table.failures), _FEW_FAILURES) + 1)
        ages = np.unique(table.time.take(rows, mode="clip"))
        for age in ages[ages < limit].tolist():
            value, spread = mean_moments(data, system, age)
            if _can_guard(data, age, spread):
                low = max(low, _guarded(system, value, spread, critical)[0])
    return low, high


def _guarded(system: Redundancy, value: float, spread: Spread, critical: float) -> Span:
    """A longer mean life has more scatter, so the margins are those of its square root.

    The lower limit of a parallel system is the exception, since one long life can inflate it.
    """
    margins = guarded_margins(spread, critical)
    roots = [max(1 + margin / 2, 0.0) for margin in margins]
    low, high = (value * root * root for root in roots)
    return value * (1 + margins[0]) if system.need == 1 else low, high


def _can_guard(data: Lifetimes, limit: float, spread: Spread) -> bool:
    """Whether the data show enough of their scatter before `limit`."""
    table = data._risk
    seen = table.failures[: rows_before(table.time, np.array(limit))].sum()
    return spread.second > 1e-28 and (math.isinf(limit) or seen >= _FEW_FAILURES)


def mean_moments(
    data: Lifetimes, system: Redundancy, limit: float, area: Area | None = None
) -> tuple[float, Spread]:
    """The mean, and its spread in units of the mean."""
    if not is_complete(data):
        return kaplan_meier_moments(data, system, limit, area)
    units = float(data.n_units)
    influence, (value, second, third, curvature) = _core.chain_jackknife(
        data._risk, (units, *system), limit
    )
    if value == 0:
        return 0.0, Spread(0.0, 0.0, (0.0, 0.0))
    if units == system.size:
        return value, kaplan_meier_moments(data, system, limit)[1]._replace(bias=0.0)
    early, late = (gap / value * system.size / units for gap in _guard_gaps(data, limit))
    low = float(influence[0]) - (early if system.spare == 0 else 0.0)
    high = float(influence[-1]) + (late if system.need == 1 else 0.0)
    shrink = (units - 1) / units
    spread = Spread(second * shrink, third * shrink**1.5, (low, high), curvature * shrink)
    return min(value, limit), spread


def _guard_gaps(data: Lifetimes, limit: float) -> tuple[float, float]:
    """How far the guards lie before the first failure and after the last, within `limit`."""
    table = data._risk
    rows, outermost = np.flatnonzero(table.failures > 0), int(math.sqrt(data.n_failures)) + 3
    if len(rows) > 2 * outermost:
        rows = np.r_[rows[:outermost], rows[-outermost:]]
    time, failures = table.time[rows], table.failures[rows]
    if len(time) == 0:
        return 0.0, 0.0
    first, last = (beyond(time, failures, data.n_failures, upper=side) for side in (False, True))
    if first == time[0] and len(time) > 1:
        # Many units tie at the first failure, so the next could have come one inspection sooner.
        first = time[0] * (time[0] / time[1])
    ages = [min(float(age), limit) for age in (first, time[0], time[-1], last)]
    return ages[1] - ages[0], ages[3] - ages[2]


def kaplan_meier_moments(
    data: Lifetimes, system: Redundancy, limit: float, area: Area | None = None
) -> tuple[float, Spread]:
    """`area` is that of a single unit under Kaplan-Meier's curve, if it is known already."""
    table = data._risk
    part, greenwood = table.product_limit
    end, curvature, bias = min(limit, table.span[1]), 0.0, 0.0
    if system.size == 1:
        area = area or Area.under(data, part, greenwood, end)
        value = area.area
    else:
        value = min(float(areas_after(table.time, system.reliability(part), end, 1.0)[0]), end)
        area = Area.under(data, part * system.slope(part), greenwood, end, value)
    if value == 0:
        return 0.0, Spread(0.0, 0.0, (0.0, 0.0))
    if system.size > 1:
        loss = per(area.at_stake, table.at_risk - table.failures)
        expected = np.cumsum(loss * per(table.failures, table.at_risk))
        # In units of the mean, and cut where cubes would overflow.
        time = np.minimum(table.time, end := min(end, 1e30 * value)) / value
        curvature, bias = (
            areas_after(time, system.bend(part) * part**2 * each, end / value, 0.0)[0]
            for each in (expected**2, np.where(part > 0, greenwood, 0.0) / 2)
        )

    early, late = (gap / value * system.size for gap in _guard_gaps(data, limit))
    first = int(np.searchsorted(greenwood, 0.0, "right"))
    low, high = area.most_at_stake, area.longest
    if table.delayed:
        low = max(low, float(per(area.at_stake, guarded_risk_set(table)).max()))
    if system.spare == 0 and first < len(part):
        low = max(low, float((area.first_at_stake + early) / table.at_risk[first]))
    if system.need == 1 and part[-1] == 0:
        high += late * float(np.r_[1.0, part[-2:]][-2] / table.at_risk[-1])
    return value, Spread(area.second, area.third, (-low, high), float(curvature), float(bias))


def between_exact_curves(
    data: Lifetimes, system: Redundancy, limit: float, confidence: Confidence
) -> Span:
    """The areas under the exact pointwise limits."""
    table = data._risk
    start, end = table.span
    time, reach = np.r_[start, table.time], min(limit, end)
    last = int(rows_through(time, np.array(reach))) - 1
    rows = np.arange(max(last, 0) + 1)
    if last > 4 * _AGES:
        # Ages are spread evenly, and also by rank from each end, where the limits change fastest.
        ranks = np.geomspace(1, last, _AGES).astype(int)
        even = np.searchsorted(time[:last], np.linspace(start, reach, _AGES))
        rows = np.unique(np.r_[0, ranks, last - ranks, even])
    time = time[rows]
    sides = system.limits(BetaProduct(table).limits(time, confidence.tail, just_after=True))
    # Across rows that are passed over, the lower limit is the one at their far end.
    floor = np.r_[np.where(np.diff(rows) > 1, sides[0][1:], sides[0][:-1]), sides[0][-1]]
    low, high = (float(areas_after(time, side, reach, 1.0)[0]) for side in (floor, sides[1]))
    unseen = float(sides[1][-1]) * (limit - end) if limit > end and sides[1][-1] > 0 else 0.0
    return low, high + unseen
