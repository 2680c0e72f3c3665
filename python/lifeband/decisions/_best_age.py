"""The best age to replace at, and the saving. docs/methods/decisions.md derives the limits."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Span
from lifeband.distributions._curves import DistributionCurve
from lifeband.distributions._life import Life
from lifeband.inference._confidence import Confidence

from ._cost_rate import CostRate, Costs, Envelope

# A distribution's cost rate is worked out at the ages that have these cumulative hazards.
_HAZARDS = np.geomspace(1e-9, 50, 450)
# A smaller saving than this is the error of that sum.
_NO_SAVING = 1e-6


class Choice(NamedTuple):
    """An age of `inf` means running to failure, whose cost rate is `baseline`."""

    age: float
    age_limits: Span
    saving: float
    saving_limits: Span
    baseline: float


def from_band(curve: CostRate, confidence: Confidence) -> Choice:
    """For any life curve, from its band alone."""
    life, costs, ages = curve._life, curve._costs, curve._ages
    band = curve._envelope(ages, confidence)
    cost, (least, most) = curve(ages), band.cost_limits(costs)
    # Running to failure involves no choice of age, so pointwise limits serve for it.
    limits = life.interval(ages, confidence_level=confidence.level)
    fixed = Envelope.of(ages, limits.low, limits.high)
    # If those that outlive the data last no longer than new units, the mean life is at most the
    # time in service over the share that failed.
    baseline = costs.failure * (1 - life(ages[-1])) / curve._service[1][-1]
    least_baseline = costs.failure * (1 - fixed.high[-1]) / fixed.most_service[-1]

    # Costs are held from the age before, so that the ages between two rows are covered too.
    least_between = costs.rate(band.high[:-1], band.most_service[1:])
    possible = np.flatnonzero(least_between <= most.min())
    open_ended = least[-1] * (1 - band.high[-1]) <= most.min()
    earliest = ages[possible[0]]
    latest = math.inf if open_ended else ages[possible[-1] + 1]
    most_saving = max(
        1 - least_between.min() * fixed.least_service[-1] / costs.failure,
        (1 - costs.planned / costs.failure) * band.high[-1],
    )

    shown = most < least_baseline
    if life._jumps is not None:
        # Between recorded ages, a step curve overstates the reliability of rounded or inspected
        # units: their failures are not yet counted.
        shown &= np.isin(ages, life._jumps)
    if not shown.any():
        return Choice(math.inf, (earliest, math.inf), 0.0, (0.0, most_saving), baseline)
    best = np.flatnonzero(shown)[cost[shown].argmin()]
    saving, sure = 1 - cost[best] / baseline, 1 - most[best] / least_baseline
    return Choice(ages[best], (earliest, latest), saving, (sure, most_saving), baseline)


def from_likelihood(fit: DistributionCurve, costs: Costs, confidence: Confidence) -> Choice:
    """For a fitted distribution, from the contours of its likelihood."""
    life, method, sound = fit._life, fit._interval_methods[0], fit._sound
    # The share of units that are not dead on arrival: its estimate, then its limits.
    share, (low_share, high_share) = sound.share, sound.limits(confidence)

    log_age, saving, baseline = life.value(partial(_optimum, life, costs, share))
    age = math.exp(log_age)
    ends = np.vstack(
        [
            life.limits(partial(_optimum, life, costs, each), confidence.normal, method)
            for each in {float(low_share), float(high_share)}
        ]
    )
    earliest, latest, most = np.exp(ends[:, 0].min()), np.exp(ends[:, 0].max()), ends[:, 1].max()

    if age < math.inf:
        # The age came from the data, so the limit is one that holds at all ages at once.
        span = life.value(partial(life.time_to, np.array([[1e-6], [10.0]])))
        critical = life.band_critical(life.log_hazard, (span[0], span[1]), confidence)
        if (least := least_saving(fit, costs, age, critical, confidence)) > _NO_SAVING:
            return Choice(age, (earliest, latest), saving, (least, most), baseline)
    return Choice(math.inf, (earliest, math.inf), 0.0, (0.0, most), baseline)


def least_saving(
    fit: DistributionCurve, costs: Costs, age: float, critical: float, confidence: Confidence
) -> float:
    """The lower limit on the saving from replacing at `age`, which is below 0 for a loss."""
    life, share = fit._life, float(fit._sound.limits(confidence)[0])

    def saving(a: Floats, k: Floats) -> Floats:
        cost = costs.rate(share * np.exp(-life.hazard(age, a, k)), share * life.mean(age, a, k))
        return 1 - cost / _optimum(life, costs, share, a, k)[2]

    return float(life.limits(saving, critical, fit._interval_methods[0])[0])


def _optimum(life: Life, costs: Costs, share: float, a: Floats, k: Floats) -> Floats:
    """Rows of the log of the best age, its saving and the cost rate of running to failure."""
    ages = np.clip(life.time_to(_HAZARDS[:, None], a, k), 0.0, 1e305)
    reliability = share * np.exp(-_HAZARDS)[:, None]
    heights = np.r_[[[share]], (reliability[:-1] + reliability[1:]) / 2]
    cost = costs.rate(reliability, np.cumsum(heights * np.diff(ages, axis=0, prepend=0), axis=0))
    row = np.clip(cost.argmin(axis=0), 1, len(_HAZARDS) - 2)
    before, least, after = (cost[row + step, np.arange(len(row))] for step in (-1, 0, 1))
    # The least point of the parabola through those three.
    shift = np.clip(np.nan_to_num((before - after) / (2 * (before - 2 * least + after))), -1, 1)
    age = life.time_to(_HAZARDS[row] * (_HAZARDS[1] / _HAZARDS[0]) ** shift, a, k)
    saving = np.maximum(1 - least / cost[-1], 0.0)
    return np.array([np.where(saving > _NO_SAVING, np.log(age), np.inf), saving, cost[-1]])
