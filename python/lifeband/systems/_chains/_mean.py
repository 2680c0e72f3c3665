"""The mean life of a k-of-n system, and its limits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError, warn
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._redundancy import Redundancy
from lifeband.inference._steps import areas_after
from lifeband.resampling._replicates import BOOTSTRAP_METHODS, Resampling, bootstrap_limits
from lifeband.resampling._units import Units, replicate, require_countable
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.survival._guarded_mean import kaplan_meier_moments, mean_moments, tail_guarded
from lifeband.survival._influence import is_complete

MEAN_METHODS = ("tail-guarded", "jackknife", "unbiased-variance", *BOOTSTRAP_METHODS)
# The steps of the unbiased variance that take about a minute.
_MOST_STEPS = 1e10


def mean_life(
    data: Lifetimes,
    system: Redundancy,
    limit: float,
    confidence: Confidence,
    method: str,
    plan: Resampling,
) -> Estimate:
    """The area under the system's curve up to `limit`, which may be `inf`."""
    if method != "tail-guarded" and system.size == data.n_units:
        raise DataError(
            f"size={system.size} takes every unit, so none can be left out or redrawn; "
            'use method="tail-guarded"'
        )
    value, spread = mean_moments(data, system, limit)
    error = value * math.sqrt(spread.second)
    limits: tuple[Any, Any]
    if method == "tail-guarded":
        limits = tail_guarded(data, system, limit, confidence, value, spread)
    elif method in ("jackknife", "unbiased-variance"):
        if method == "unbiased-variance":
            error = _unbiased_error(data, system, limit, value)
        limits = value - confidence.normal * error, value + confidence.normal * error
    else:
        plan.check_reach(confidence, method)
        rows = _replicates(data, system, limit, method == "studentised", plan)
        limits = bootstrap_limits(
            method,
            value,
            rows[:, 0],
            confidence,
            acceleration=spread.third / (6 * spread.second**1.5) if spread.second > 1e-99 else 0.0,
            error=error,
            replicate_errors=rows[:, -1],
        )
    if method != "tail-guarded" and error == 0:
        warn('the data show no scatter, so these limits say nothing; use method="tail-guarded"')
    return build_estimate(value, error, limits, confidence, method, (0.0, limit))


def _unbiased_error(data: Lifetimes, system: Redundancy, limit: float, value: float) -> float:
    """The root of the unbiased estimate of Sen's (3.18)."""
    table, units = data._risk, float(data.n_units)
    lacking = None
    if not is_complete(data):
        lacking = "whole units, each watched from new until it failed"
    elif units < 2 * system.size:
        lacking = f"enough units for two systems, which is {2 * system.size:,}"
    elif units * min(system.need, system.spare + 1) ** 2 > _MOST_STEPS:
        lacking = "fewer units or a smaller system, to finish in good time"
    if lacking:
        raise DataError(f'method="unbiased-variance" needs {lacking}; use method="jackknife"')
    if value == 0:
        return 0.0
    # In units of the mean, and cut where squares would overflow.
    lives = np.minimum(table.time, min(limit, 1e100 * value)) / value - 1
    return value * math.sqrt(_core.chain_unbiased_variance(lives, table.failures, (units, *system)))


def _replicates(
    data: Lifetimes, system: Redundancy, limit: float, errors: bool, plan: Resampling
) -> Floats:
    """A row for each resample: its mean and, if `errors`, its standard error."""
    require_countable(data)
    if is_complete(data) and data._positions is None:
        design = (float(data.n_units), *system)
        flat = _core.chain_bootstrap(data._risk, design, limit, errors, plan)
        return flat.reshape(plan.n_resamples, -1)

    end = min(limit, data._risk.span[1])

    def statistic(resample: Lifetimes) -> tuple[float, float]:
        table = resample._risk
        curve = system.reliability(table.product_limit[0])
        area = areas_after(table.time, curve, end, 1.0)[0]
        if not errors:
            return area, math.nan
        value, spread = kaplan_meier_moments(resample, system, limit)
        return area, value * math.sqrt(spread.second)

    return replicate([Units(data)], statistic, Resampling(plan.n_resamples, plan.seed, 1))
