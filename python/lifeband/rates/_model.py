"""A failure rate given by a formula, and the reliability that follows from it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._lazy import cached_property
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._tube import tube_critical
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._rate_curve import ImpliedReliability
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import Finding, Settings

from ._base import FittedRate


class ModelRate(FittedRate):
    """A rate given by a formula, which therefore extends to every age."""

    def __init__(self, data: Lifetimes) -> None:
        super().__init__(data)
        self._set(_support=(0.0, math.inf))

    def _default_span(self) -> Span:
        first, last = self.data._risk.span
        # A formula may be infinite at age 0.
        return max(first, last / 200), last

    def _shown_span(self) -> Span:
        return self._default_span()

    @cached_property
    @savable()
    def reliability(self) -> ReliabilityCurve:
        """The chance of surviving to each age under this formula, as a curve.

        ``reliability(t)`` gives values, and ``reliability.at(t)`` one value with its limits. They
        hold only if the formula does, which the data cannot show beyond their last age.
        """
        return ModelReliability(self)

    def _integral_limits(
        self, t: Floats, span: Span | None, confidence: Confidence, method: str
    ) -> Limits:
        """Limits on `_integral`, which hold over all of `span` if there is one."""
        raise NotImplementedError

    def _life(self, hazard: float, confidence: Confidence, method: str) -> Estimate:
        """The age at which `_integral` is `hazard`."""
        raise NotImplementedError

    def _mean_of_survivors(
        self, limit: float, confidence: Confidence, method: str
    ) -> tuple[float, float, float]:
        """The mean life up to `limit` of units that survive age 0, and its limits."""
        raise NotImplementedError

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        # The shape of a formula was assumed, and is no finding.
        return []

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        first = self.data._risk.span[0]
        if first == 0 or quantity not in ("reliability", "cumulative hazard"):
            return super()._as_quantity(quantity)
        return from_first_age(self.cumulative, first, quantity)


class ModelReliability(ImpliedReliability):
    """The `reliability` of a proportional rate, whose limits rest on that formula.

    See Also
    --------
    RateCurve.reliability : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("generator_fans")
    >>> round(lb.proportional_failure_rate(data, lambda t: t).reliability(5000), 2)
    0.84
    """

    _rate: ModelRate

    def _limit_methods(self) -> dict[str, tuple[str, ...]]:
        names = "_interval_methods", "_band_methods", "_mean_methods"
        return dict.fromkeys(names, self._rate._interval_methods)

    @property
    def _first_age(self) -> float:
        return 0.0

    @property
    def _cut_off(self) -> float:
        end = self._support[1]
        return end if math.isfinite(end) and self(end) > 1e-30 else math.inf

    def _alive_at_zero(self, confidence: Confidence) -> Limits:
        """Limits on the share that is not dead on arrival, where any unit was."""
        if not self._rate.failures_at_zero:
            return np.ones(1), np.ones(1)
        return self._rate._unsmoothed._beta_product.limits(np.zeros(1), confidence.tail)

    def _simultaneous(
        self, t: Floats, span: Span | None, confidence: Confidence, method: str
    ) -> Limits:
        least, most = self._rate._integral_limits(t, span, confidence, method)
        low, high = self._alive_at_zero(confidence)
        return low * np.exp(-most), high * np.exp(-least)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._simultaneous(t, None, confidence, method)

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        hazard = -math.log1p(-p) - self._rate._hazard_at_zero
        if hazard <= 0:
            return build_estimate(0.0, math.nan, (0.0, 0.0), confidence, method)
        return self._rate._life(hazard, confidence, method)

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        value, least, most = self._rate._mean_of_survivors(limit, confidence, method)
        low, high = self._alive_at_zero(confidence)
        value *= math.exp(-self._rate._hazard_at_zero)
        limits = low[0] * least, high[0] * most
        return build_estimate(value, math.nan, limits, confidence, method, (0.0, limit))


def from_first_age(
    cumulative: Callable[[Floats], Floats], first: float, quantity: str
) -> Callable[[Floats], Floats]:
    """Reliability or cumulative hazard as a band has it: for units that reached the age `first`."""

    def hazard(t: Floats) -> Floats:
        return np.maximum(cumulative(t) - cumulative(np.array([first]))[0], 0.0)

    return (lambda t: np.exp(-hazard(t))) if quantity == "reliability" else hazard


def band_critical(length: float, parameters: int, confidence: Confidence) -> float:
    """The critical value for a fitted formula: the tube's, or Scheffé's where that is less."""
    from scipy.special import chdtri

    scheffe = math.sqrt(chdtri(parameters, 1 - confidence.level))
    return min(tube_critical(length, confidence), scheffe)
