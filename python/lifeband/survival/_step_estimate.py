"""The limits, B-lives and mean life that Kaplan-Meier and Nelson-Aalen share."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import warn
from lifeband._base._lazy import cached_property
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._brownian import equal_precision_critical, hall_wellner_critical
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import normal_tail
from lifeband.inference._redundancy import Redundancy
from lifeband.inference._scales import arcsine_limits, linear_limits, log_limits, skewed_limits
from lifeband.inference._steps import falling_life_at, just_after, life_at, never_rising, step_at
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._reliability_curve import ReliabilityCurve, hazard_of

from ._beta_product import BetaProduct
from ._guarded_mean import between_exact_curves, cut_off, mean_moments, tail_guarded
from ._mean_life import Area

# Normal limits are poor on fewer failures than this, or with fewer units than this left at risk.
_FEW = 5
# With more ages than this, the default band is worked out only where it is asked for. It then
# keeps the slight rises that matching moments can give it where few units are left.
_MANY_AGES = 20_000
_ONE = Redundancy(1, 1)
BETA_METHODS = ("guarded-mid-p", "beta-product")


class StepEstimate(ReliabilityCurve):
    """Works on reliability throughout; Nelson-Aalen turns that into a hazard at the end."""

    data: Lifetimes
    _reliability: Floats
    # The variance of the cumulative hazard, for each row of the risk table.
    _variance: Floats

    _band_methods = ("beta-product", "equal-precision", "hall-wellner")
    _mean_methods = ("tail-guarded", "skew-corrected", "linear")

    @property
    def _ends_at_zero(self) -> bool:
        raise NotImplementedError

    @property
    def unit(self) -> str | None:  # type: ignore[override]
        """The data's unit of time."""
        return self.data.unit

    @property
    def _jumps(self) -> Floats:  # type: ignore[override]
        return self.data._risk.time

    @cached_property
    def _support(self) -> Span:  # type: ignore[override]
        return -math.inf, math.inf if self._ends_at_zero else self._jumps.item(-1)

    @cached_property
    def _beta_product(self) -> BetaProduct:
        return BetaProduct(self.data._risk)

    def _values(self, t: Floats) -> Floats:
        return step_at(self.data._risk.time, self._reliability, t, 1.0)

    def _at(self, t: Floats) -> tuple[Floats, Floats]:
        time = self.data._risk.time
        return step_at(time, self._reliability, t, 1.0), step_at(time, self._variance, t, 0.0)

    def _from_reliability(self, limits: Limits) -> Limits:
        return limits

    def _limits(self, t: Floats, critical: Any, tail: float, scale: str) -> Limits:
        """Limits on reliability, `critical` standard errors out on `scale`.

        Where the curve is 1 or 0 it has no standard error, and beta-product limits stand in.
        """
        if scale in BETA_METHODS:
            return self._beta_product.limits(t, tail, mid_p=scale == "guarded-mid-p")
        reliability, variance = self._at(t)
        with np.errstate(invalid="ignore"):
            margin = critical * np.sqrt(variance)
            if scale in ("log-log", "log"):
                least, most = log_limits(hazard_of(reliability), margin)
                low, high = np.exp(-most), np.exp(-least)
            else:
                on_scale = arcsine_limits if scale == "arcsine" else linear_limits
                low, high = on_scale(reliability, reliability * margin)
        if (flat := (reliability == 0) | (reliability == 1)).any():
            low[flat], high[flat] = self._beta_product.limits(t[flat], tail)
        return low, high

    def _check_counts(self, method: str) -> None:
        if method == "beta-product":
            self.data._require_whole_counts(
                'method="beta-product"', f"use method={self._interval_methods[0]!r}"
            )

    def _pointwise_reliability(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        self._check_counts(method)
        return self._limits(t, confidence.normal, confidence.tail, method)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._from_reliability(self._pointwise_reliability(t, confidence, method))

    def _default_span(self) -> Span:
        return self.data._risk.span

    def _band_range(self) -> Span:
        return self.data._risk.span[0], self._support[1]

    def _variance_range(self, span: Span) -> Span:
        """The least and greatest variance in `span`, where that is positive and finite."""
        first, last = self._at(np.array(span))[1]
        rows = np.searchsorted(self._variance, [0.0, np.finfo(float).max], "right")
        usable = self._variance[rows[0] : rows[1]]
        if len(usable) == 0:
            return 1.0, 1.0
        first, last = np.clip([first, last], usable[0], usable[-1])
        return float(first), float(last)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        table = self.data._risk
        if method == "beta-product" and not table.delayed and len(table.time) > _MANY_AGES:
            return self._from_reliability(self._band_limits(t, span, confidence, method))
        ages = self._grid(span)
        limits = self._band_limits(ages, span, confidence, method)
        return self._from_reliability(never_rising(ages, limits, t))

    def _band_limits(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        first, last = self._variance_range(span)
        critical = equal_precision_critical(first, last, confidence)
        tail = normal_tail(critical)
        if method == "beta-product":
            return self._beta_product.limits(t, tail, just_after=True)
        t = just_after(self._jumps, t)
        multiple: Any = critical
        if method == "hall-wellner":
            n = self.data.n_units
            scaled = n * np.clip(self._at(t)[1], first, last)
            wall = hall_wellner_critical(n * first, n * last, confidence)
            multiple = wall * (1 + scaled) / np.sqrt(scaled)
        low, high = self._limits(t, multiple, tail, "arcsine")
        if (thin := self._thin(t)).any():
            exact = self._beta_product.limits(t[thin], tail)
            low[thin], high[thin] = np.fmin(low[thin], exact[0]), np.fmax(high[thin], exact[1])
        return low, high

    def _thin(self, t: Floats) -> Any:
        """Which ages have too few failures behind them, or units at risk, for normal limits."""
        table = self.data._risk
        failures = step_at(table.time, np.cumsum(table.failures), t, 0.0)
        return (failures < _FEW) | (table.at_risk_at(t) <= _FEW)

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        table = self.data._risk
        end = table.span[1]
        self._check_counts(method)
        value = falling_life_at(table.time, self._reliability, p)
        if method in BETA_METHODS:
            limits = self._beta_product.life_limits(
                p, confidence.tail, mid_p=method != "beta-product"
            )
            return build_estimate(value, math.nan, limits, confidence, method)
        time = np.r_[table.span[0], table.time]
        low, high = self._pointwise_reliability(just_after(self._jumps, time), confidence, method)
        if table.delayed and table.entries[0] <= 1 and table.failures.any():
            low = self._ignore_early_doubt(time, low, p)
        limits = life_at(time, low, p, end), life_at(time, high, p, end)
        return build_estimate(value, math.nan, limits, confidence, method)

    def _ignore_early_doubt(self, time: Floats, low: Floats, p: float) -> Floats:
        """Start normal limits at the first failure, as R does.

        Where the risk set starts at a single unit, every lower limit would otherwise be its entry.
        """
        table = self.data._risk
        first = (table.failures > 0).argmax()
        if low[first + 1] <= 1 - p:
            warn(
                f"the lower limit is the first failure, at age {table.time[first]:.6g}, when only "
                f"{table.at_risk[first]:.6g} units were at risk; the true age may be earlier. "
                "Pass start= to condition on an age with more units"
            )
        return np.where(time < table.time[first], 1.0, low)

    @property
    def _cut_off(self) -> float:
        return cut_off(self.data)

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        data, reach = self.data, min(limit, self.data._risk.span[1])
        area = Area.under(data, self._reliability, self._variance, reach)
        value, error = area.area, area.area * math.sqrt(area.variance)
        if method == "tail-guarded":
            known = area if self.method == "kaplan-meier" else None
            moments = mean_moments(data, _ONE, limit, known)
            limits = tail_guarded(data, _ONE, limit, confidence, *moments)
        elif error > 0:
            skewness = area.third / area.variance / math.sqrt(area.variance)
            skewness *= method == "skew-corrected"
            limits = skewed_limits(value, error, skewness, confidence.normal)  # type: ignore[assignment]
        else:
            # No failure, or all at once, shows no scatter. The exact limits still bound the area.
            limits = between_exact_curves(data, _ONE, limit, confidence)
        return build_estimate(value, error, limits, confidence, method, (0.0, limit))

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), **self.data._summary()}
