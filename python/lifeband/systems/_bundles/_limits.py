"""The bias of a bundle's strength per filament, and limits on the strength that it estimates."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError, warn
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._guarded import student
from lifeband.resampling._replicates import (
    BOOTSTRAP_METHODS,
    Resampling,
    acceleration,
    bootstrap_limits,
)
from lifeband.resampling._units import require_countable
from lifeband.results._estimate import Estimate, build_estimate

BUNDLE_METHODS = ("bias-corrected", "wald", "jackknife", *BOOTSTRAP_METHODS)
# The mean of the maximum of W(t) - t² / 2, for a two-sided Brownian motion W.
_MEAN_MAXIMUM = 0.99619
# What a Brownian motion's maximum loses when it is seen at steps, in standard deviations of a step.
_MISSED_PEAK = 0.5826
# The share of the bias correction that is too much for a peak sharper than a Weibull's.
_OVERCORRECTED = 0.2


class Peak(NamedTuple):
    """The top of the curve of load carried against load."""

    strength: float
    load: float
    intact: float
    units: float
    # The cumulative hazard at the true critical load, which the noisy `intact` estimates poorly.
    hazard: float

    @property
    def log_bias(self) -> float:
        return _log_bias(self.hazard, self.units)

    @property
    def corrected(self) -> float:
        return self.strength * math.exp(-self.log_bias)


def carried(data: Lifetimes) -> Floats:
    """The load per filament that the bundle carries just before each strength is passed."""
    return data._risk.time * (data._risk.at_risk / data.n_units)


def find_peak(data: Lifetimes) -> Peak:
    table, units, heights = data._risk, float(data.n_units), carried(data)
    # The first of equal peaks, whatever the rounding.
    row = int((heights >= heights.max() * (1 - 1e-14)).argmax())
    strength = float(heights[row])
    hazard = _smoothed_hazard(data, row)
    # Filaments that break well short of the peak count, whatever the distribution near it.
    near = (heights >= strength * math.exp(-2 * _log_bias(hazard, units))).argmax()
    hazard = max(hazard, math.log(units / max(table.at_risk[near], 1.0)), 1 / units)
    return Peak(strength, float(table.time[row]), table.at_risk[row] / units, units, hazard)


def _log_bias(hazard: float, units: float) -> float:
    """Daniels (1974), with the peak's curvature that of a Weibull of shape 1 / `hazard`."""
    return _MEAN_MAXIMUM * (hazard * math.exp(2 * hazard) / units**2) ** (1 / 3)


def _smoothed_hazard(data: Lifetimes, row: int) -> float:
    """The mean, near the peak, of each gap in log strength times the filaments intact and H.

    The first two average 1 at the critical load of any distribution. With the cumulative hazard H
    their mean is the same at every load of a Weibull, so a wide window adds little bias.
    """
    from scipy.special import digamma

    table, units = data._risk, float(data.n_units)
    usable = table.time > 0
    intact = table.at_risk[usable]
    if len(intact) < 2:
        return 0.0
    broken = units - intact[1:]
    hazard = digamma(units + 1) - digamma(intact[1:] + 1)
    totals = np.r_[0.0, np.cumsum(np.diff(np.log(table.time[usable])) * intact[1:] * hazard)]
    ranks, centre = np.r_[units - intact[0], broken], units - table.at_risk[row]
    reach = 5 + min(centre, units - centre) ** 0.8
    first, last = np.clip([centre - reach, centre + reach], ranks[0], ranks[-1])
    if last <= first:
        return 0.0
    start, end = np.interp([first, last], ranks, totals)
    return min(float((end - start) / (last - first)), math.log1p(units))


def distribution_free(
    data: Lifetimes, peak: Peak, confidence: Confidence, method: str, plan: Resampling
) -> Estimate:
    value, units = peak.strength, peak.units
    if method == "bias-corrected":
        relative, critical = math.sqrt(math.expm1(peak.hazard) / units), student(confidence, units)
        # The number broken at the peak is binomial, and skewed where few break.
        skew = critical**2 / 6 * max(2 - math.exp(peak.hazard), 0.0) / units
        # A maximum over a few tied strengths has less bias, so the upper limit gives some back.
        tied = data._risk.failures[np.searchsorted(data._risk.time, peak.load)]
        unearned = min(_MISSED_PEAK * (math.sqrt(tied) - 1) / (peak.intact * units), peak.log_bias)
        unearned = max(unearned, _OVERCORRECTED * peak.log_bias)
        margins = -critical * relative - skew, critical * relative + unearned
        low, high = (peak.corrected * math.exp(min(margin, 700.0)) for margin in margins)
        return build_estimate(value, value * relative, (low, high), confidence, method)

    error = value * math.sqrt((1 - peak.intact) / (peak.intact * units))
    limits: tuple[Any, Any]
    if method == "jackknife":
        error = _jackknife_error(data, value)
    if method in ("wald", "jackknife"):
        limits = value - confidence.normal * error, value + confidence.normal * error
    else:
        require_countable(data)
        plan.check_reach(confidence, method)
        values, errors = _core.bundle_bootstrap(data._risk, plan).reshape(-1, 2).T
        counts = units * np.array([peak.intact, 1 - peak.intact])
        limits = bootstrap_limits(
            method,
            value,
            values,
            confidence,
            acceleration=acceleration(np.array([1 - peak.intact, -peak.intact]), counts),
            error=error,
            replicate_errors=errors,
        )
    if limits[0] == limits[1]:
        warn(f'method="{method}" gives limits of no width here; use method="bias-corrected"')
    return build_estimate(value, error, limits, confidence, method)


def _jackknife_error(data: Lifetimes, value: float) -> float:
    units, counts = float(data.n_units), data._risk.failures
    if units < 2:
        raise DataError('one filament has no jackknife; use method="bias-corrected"')
    shifts = _core.bundle_leave_one_out(data._risk) / value - 1
    shifts -= counts @ shifts / units
    return value * math.sqrt((units - 1) / units * float(counts @ shifts**2))
