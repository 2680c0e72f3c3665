"""The failure rate of a k-of-n system, from that of one part."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband.inference._confidence import Confidence
from lifeband.inference._redundancy import Redundancy
from lifeband.rates._base import FittedRate
from lifeband.results._band import Band
from lifeband.results._rate_curve import RateCurve
from lifeband.results._reliability_curve import ReliabilityCurve, hazard_of
from lifeband.survival._estimators import KaplanMeier


class AssemblyRate(RateCurve):
    """A part's smooth rate, times the number of parts whose failure would stop the system.

    That number is `size` in series, Sen's (3.11). Otherwise it rests on the part's reliability, and
    the limits take the worst of both estimates at once, so they are conservative.

    See Also
    --------
    AssemblyLife.failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> round(lb.parallel_life(data, 2).failure_rate()(50), 3)
    0.008
    """

    _rate: RateCurve
    _part: KaplanMeier
    _life: ReliabilityCurve
    _system: Redundancy

    def __init__(self, rate: FittedRate, life: ReliabilityCurve, system: Redundancy) -> None:
        self._set(
            _rate=rate,
            _part=rate._unsmoothed,
            _life=life,
            _system=system,
            _hazard_at_zero=float(hazard_of(system.reliability(np.exp(-rate._hazard_at_zero)))),
        )
        shared = "method", "unit", "failures_at_zero", "_support"
        for name in (*shared, "_interval_methods", "_band_methods"):
            self._set(**{name: getattr(rate, name)})

    @property
    def _unsmoothed(self) -> ReliabilityCurve:
        return self._life

    @property
    def _fitted_to(self) -> Any:
        return self._part.data

    def _values(self, t: Floats) -> Floats:
        if self._system.spare == 0:
            return self._times(self._rate(t), np.ones(len(t)))
        return self._times(self._rate(t), self._rate.reliability(t))

    def _times(self, rate: Floats, part: Floats) -> Floats:
        factor = self._system.rate_factor(part)
        with np.errstate(over="ignore"):
            return np.where(factor == 0, 0.0, rate) * factor

    def _integral(self, t: Floats) -> Floats:
        if self._system.spare == 0:
            return self._system.size * self._rate._integral(t)
        return hazard_of(self._system.reliability(self._rate.reliability(t))) - self._hazard_at_zero

    def _combined(self, rate: Band, part: Limits) -> Limits:
        return self._times(rate.low, part[1]), self._times(rate.high, part[0])

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        rate = self._rate.interval(t, **_keywords(confidence, method))
        return self._combined(rate, self._part._beta_product.limits(t, confidence.tail))

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        rate = self._rate.band(t, span=span, **_keywords(confidence, method))
        return self._combined(rate, self._part._simultaneous(t, span, confidence, "beta-product"))

    def _band_range(self) -> Span:
        return self._rate._band_range()

    def _default_span(self) -> Span:
        return self._rate._default_span()

    def _shown_span(self) -> Span:
        return self._rate._shown_span()

    def _grid(self, span: Span) -> Floats:
        return self._rate._grid(span)

    def _summary(self) -> dict[str, Any]:
        system = {"k": self._system.need, "size": self._system.size}
        return {**super()._summary(), **system, **self._part.data._summary()}


def _keywords(confidence: Confidence, method: str) -> dict[str, Any]:
    return {"confidence_level": confidence.level, "side": confidence.side, "method": method}
