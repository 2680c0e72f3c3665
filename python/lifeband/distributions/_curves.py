"""The reliability and the failure rate of a fitted distribution, as curves."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._lazy import cached_property
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.rates._model import from_first_age
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._rate_curve import RateCurve
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import About, Finding, Settings

from ._life import Function, Life
from ._likelihood import EITHER_SIGN, METHODS
from ._recorded import Sound

ABOUT = About(
    "Assumed distribution",
    "The distribution is fitted by maximum likelihood. Its limits come from the likelihood ratio, "
    "modified for few failures after Barndorff-Nielsen (1986). They hold only if the distribution "
    "is right, which the data cannot show beyond their last age.",
)
_OPPOSITE = {"lower": "upper", "upper": "lower", "two-sided": "two-sided"}


class DistributionCurve(ReliabilityCurve):
    """Reliability under a fitted distribution, for new units or for those of a given age.

    It extends to every age. Its limits hold only if the distribution is right.

    Attributes
    ----------
    data : Lifetimes or IntervalLifetimes
    age : float
        The age that units have reached already. The curve's time runs from there.

    See Also
    --------
    fit_distribution : Lists the methods for its limits.
    FittedDistribution.remaining_life : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "weibull")
    >>> round(fit.remaining_life(8000)(1000), 2)
    0.96
    """

    data: Lifetimes | IntervalLifetimes
    age: float
    _life: Life
    _sound: Sound
    _support = (-math.inf, math.inf)
    _interval_methods: tuple[str, ...] = METHODS
    _band_methods: tuple[str, ...] = METHODS
    _mean_methods: tuple[str, ...] = METHODS
    _about = ABOUT

    def __init__(
        self, data: Lifetimes | IntervalLifetimes, life: Life, sound: Sound, age: float = 0.0
    ) -> None:
        self._set(data=data, unit=data.unit, method=life.distribution.name, age=age)
        self._set(_life=life, _sound=sound)
        if age or life.distribution.logged:
            self._set(_support=(0.0, math.inf))

    @property
    def _first_age(self) -> float:
        return 0.0

    def _default_span(self) -> Span:
        last = self.data._span[1]
        if self.age or len(self._life.fit.theta) > 2:
            # The ages of the data need not be those at which these units fail.
            most = float(self._life.value(partial(self._life.time_to, 2.0, age=self.age)))
            last = most if 0 < most < math.inf else last
        return 0.0, last

    def _hazard(self, t: Floats) -> Floats:
        return self._life.value(partial(self._life.hazard, t[:, None], age=self.age))

    def _values(self, t: Floats) -> Floats:
        return self._sound.share * np.exp(-self._hazard(t))

    def _limits(self, t: Floats, critical: float, confidence: Confidence, method: str) -> Limits:
        side = _OPPOSITE[confidence.side]
        least, most = self._life.hazard_limits(t, critical, method, side, self.age)
        low, high = self._sound.limits(confidence)
        return low * np.exp(-most), high * np.exp(-least)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, confidence.normal, confidence, method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        log_hazard = partial(self._life.log_hazard, age=self.age)
        critical = self._life.band_critical(log_hazard, span, confidence)
        return self._limits(t, critical, confidence, method)

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        found = self._time_to(math.log(self._sound.share) - math.log1p(-p), confidence, method)
        if not self._sound.dead:
            return found
        low, high = (
            self._time_to(math.log(max(share, 1e-300)) - math.log1p(-p), confidence, method)
            for share in self._sound.limits(confidence)
        )
        return build_estimate(found.value, math.nan, (low.low, high.high), confidence, method)

    def _time_to(self, hazard: float, confidence: Confidence, method: str) -> Estimate:
        life = self._life
        if hazard <= 0:
            return build_estimate(0.0, math.nan, (0.0, 0.0), confidence, method)
        if self.age or not life.distribution.is_location_scale:
            return self._estimate(partial(life.time_to, hazard, age=self.age), confidence, method)
        z, logged = float(life.distribution.z_at(hazard, 1.0)), life.distribution.logged
        return life.fit.location(life.location_weights, z, confidence, method, logged=logged)

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        mean = partial(self._life.mean, limit, age=self.age)
        signed = self._support[0] < 0 and limit == math.inf
        found = self._estimate(mean, confidence, method, positive=not signed)
        (low, high), share = self._sound.limits(confidence), self._sound.share
        return build_estimate(
            share * found.value,
            found.standard_error if share == 1 else math.nan,
            (low * found.low, high * found.high),
            confidence,
            method,
            EITHER_SIGN if signed else (0.0, limit),
        )

    def _estimate(
        self, function: Function, confidence: Confidence, method: str, *, positive: bool = True
    ) -> Estimate:
        """Any function of the parameters, with limits."""
        scaled = (lambda a, k: np.log(function(a, k))) if positive else function
        value = float(self._life.value(function))
        error = float(np.linalg.norm(self._life.slopes(scaled))) if value < math.inf else math.nan
        limits = self._life.limits(scaled, confidence.normal, method)
        if not positive:
            return build_estimate(value, error, limits, confidence, method, EITHER_SIGN)
        with np.errstate(over="ignore"):
            return build_estimate(value, value * error, tuple(np.exp(limits)), confidence, method)

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        first = self.data._span[0]
        if not first or self.age or quantity not in ("reliability", "cumulative hazard"):
            return super()._as_quantity(quantity)
        return from_first_age(self._hazard, first, quantity)

    def _life_finding(self, p: float, life: Estimate) -> Finding:
        finding = super()._life_finding(p, life)
        if life.value == math.inf:
            finding = finding._replace(
                headline=finding.headline.replace("is not reached", "has no estimate"),
                detail=f"No unit like these failed. {life._limits_text(self.unit)}",
            )
        beyond = self._extrapolation(life.value)
        return self._assuming(finding._replace(detail=finding.detail + beyond))

    def _promise(self, age: float, level: float) -> Finding:
        finding = super()._promise(age, level)
        return self._assuming(finding._replace(detail=finding.detail + self._extrapolation(age)))

    def _extrapolation(self, time: float) -> str:
        if not (last := self.data._span[1]) < self.age + time < math.inf:
            return ""
        return f" This is extrapolated: the data end at {say.age(last, self.unit)}."

    def _assuming(self, finding: Finding) -> Finding:
        given = f"If life is {self._life.distribution.title}"
        given += f", then from {say.age(self.age, self.unit)} on" * bool(self.age)
        headline = finding.headline[0].lower() + finding.headline[1:]
        return finding._replace(headline=f"{given}, {headline}")

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), **({"age": self.age} if self.age else {})}


class DistributionRate(RateCurve):
    """The failure rate (hazard) of a fitted distribution, at any age.

    Attributes
    ----------
    data : Lifetimes or IntervalLifetimes

    See Also
    --------
    FittedDistribution.failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "exponential")
    >>> round(1 / fit.failure_rate(500))
    28703
    """

    data: Lifetimes | IntervalLifetimes
    _curve: DistributionCurve
    _support = (0.0, math.inf)
    _interval_methods = _band_methods = METHODS
    _about = ABOUT

    def __init__(self, curve: DistributionCurve) -> None:
        self._set(_curve=curve, data=curve.data, unit=curve.unit, method=curve.method)
        self._set(failures_at_zero=curve._sound.dead, _hazard_at_zero=-math.log(curve._sound.share))

    @cached_property
    @savable()
    def reliability(self) -> ReliabilityCurve:
        """The chance of surviving to each age under this distribution, as a curve.

        ``reliability(t)`` gives values, and ``reliability.at(t)`` one value with its limits.
        """
        # A copy, so that `save` can record this way of reaching it.
        return copy.copy(self._curve)

    def _default_span(self) -> Span:
        last = self._curve._default_span()[1]
        # The rate may be infinite at age 0.
        return min(max(self.data._span[0], last / 200), last), last

    def _shown_span(self) -> Span:
        return self._default_span()

    def _values(self, t: Floats) -> Floats:
        life = self._curve._life
        return life.value(lambda a, k: np.exp(life.log_rate(t[:, None], a, k)))

    def _integral(self, t: Floats) -> Floats:
        return self._curve._hazard(t)

    def _limits(self, t: Floats, critical: float, method: str) -> Limits:
        life = self._curve._life
        low, high = life.limits_by_age(life.log_rate, t, critical, method)
        with np.errstate(over="ignore"):
            return np.exp(low), np.exp(high)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, confidence.normal, method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        life = self._curve._life
        return self._limits(t, life.band_critical(life.log_rate, span, confidence), method)

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        if quantity in ("reliability", "cumulative hazard"):
            return self._curve._as_quantity(quantity)
        return super()._as_quantity(quantity)

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        # The shape of the rate was assumed, and is no finding.
        return []

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), **self.data._summary()}
