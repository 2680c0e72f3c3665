"""A curve of the failure rate, and the reliability that follows from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._display import rate_scale
from lifeband._base._lazy import cached_property
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._smooth import area_under, first_reaching, panel_areas

from ._band import Band
from ._curve import Curve
from ._estimate import Estimate, build_estimate
from ._recipe import savable
from ._reliability_curve import ReliabilityCurve
from ._section import Finding, Settings

_PANELS = 1024


class RateCurve(Curve):
    """The failure rate (hazard rate): failures per unit of time among the survivors to each age.

    Attributes
    ----------
    failures_at_zero : float
        Units dead on arrival. They are no part of the rate, but they do lower `reliability`.

    See Also
    --------
    failure_rate, weibull : Make one.
    ReliabilityCurve : The type of its `reliability`.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> rate = lb.failure_rate(data)
    >>> round(rate(50), 3), round(rate.reliability(50), 2)
    (0.012, 0.53)
    """

    quantity = "failure rate"
    failures_at_zero: float = 0
    # -log of the fraction that survives age 0.
    _hazard_at_zero: float = 0.0

    def cumulative(self, t: ArrayLike) -> Floats:
        """The cumulative hazard at `t`: the area under this curve from its first age.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`. Failures at age 0 are included.

        See Also
        --------
        nelson_aalen : The cumulative hazard with no smoothing.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("generator_fans")
        >>> round(lb.weibull(data).cumulative(5000), 3)
        0.173
        """
        first = self._support[0]
        return self._evaluate(
            lambda ages: self._hazard_at_zero + self._integral(np.maximum(ages, first)),
            t,
            (0.0, self._support[1]),
        )

    @cached_property
    @savable()
    def reliability(self) -> ReliabilityCurve:
        """The chance of surviving to each age that this rate implies, as a curve.

        ``reliability(t)`` gives values, and ``reliability.at(t)`` one value with its limits. Those
        of a Weibull or proportional rate rest on its formula. Any other rate takes the limits of
        Kaplan-Meier on the same data, which hold whether or not its shape is right.
        """
        return ImpliedReliability(self)

    def quantile(
        self,
        p: float,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Estimate:
        """The age by which a fraction has failed, under this rate.

        Parameters
        ----------
        p : float
            The fraction: 0.1 for the B10 life, and 0.5 for the median.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            For a Weibull or proportional rate, one of its own. Any other rate takes the limits of
            `kaplan_meier`: "guarded-mid-p", the default, or "beta-product" for exact ones.

        Returns
        -------
        Estimate
            Its value is `inf` if the rate ends first.

        See Also
        --------
        mean : The mean life.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("generator_fans")
        >>> round(lb.weibull(data).quantile(0.1).value)
        3137
        """
        level: dict[str, Any] = {"confidence_level": confidence_level, "side": side}
        return self.reliability.quantile(p, method=method, **level)

    def mean(
        self,
        limit: float | None = None,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Estimate:
        """The mean life (MTTF) under this rate, which is the area under `reliability`.

        Parameters
        ----------
        limit : float, optional
            Give the mean time in service up to this age. Without it, a rate that stops with life
            left unseen gives the mean up to its last age, with a warning and no upper limit.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            For a Weibull or proportional rate, one of its own. Any other rate takes the
            "tail-guarded" limits of `kaplan_meier`.

        Returns
        -------
        Estimate
            In the unit of time. It is also the MTBF of a unit that each repair makes as good as
            new.

        See Also
        --------
        quantile : B-lives and the median.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("air_conditioners")
        >>> round(lb.weibull(data).mean().value)
        93
        """
        level: dict[str, Any] = {"confidence_level": confidence_level, "side": side}
        return self.reliability.mean(limit, method=method, **level)

    @property
    def _unsmoothed(self) -> ReliabilityCurve:
        """The same reliability with nothing assumed, which lends its limits to this one's."""
        raise NotImplementedError

    def _scale(self, band: Band) -> tuple[float, str]:
        return rate_scale(band.estimate, self.unit)

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        source = f" of the {self.method} rate, and what that method assumes"
        return [band._trend(source)] if band.span else []

    def _integral(self, t: Floats) -> Floats:
        """The area from the start of `_support` to `t`. Override this where there is a formula."""
        edges, areas = self._panels
        panel = np.searchsorted(edges, t, "right") - 1
        return areas[panel] + panel_areas(self, edges[panel], t)

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        first, last = self._shown_span()
        # Shorter towards the start, where a falling rate can be unbounded.
        edges = first + (last - first) * np.linspace(0, 1, _PANELS + 1) ** 3
        return edges, np.r_[0.0, np.cumsum(panel_areas(self, edges[:-1], edges[1:]))]

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        if quantity == "cumulative hazard":
            return self.cumulative
        return self.reliability if quantity == "reliability" else super()._as_quantity(quantity)

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "failures_at_zero": self.failures_at_zero}


class ImpliedReliability(ReliabilityCurve):
    """The `reliability` of a failure rate, with the limits of the curve that assumes nothing.

    Its values are exp(-cumulative hazard). Its limits are those of Kaplan-Meier on the same data,
    so they do not rest on the rate's shape or smoothing.

    See Also
    --------
    RateCurve.reliability : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> round(lb.failure_rate(data).reliability.at(50).low, 2)
    0.47
    """

    _rate: RateCurve

    def __init__(self, rate: RateCurve) -> None:
        self._set(_rate=rate, method=rate.method, unit=rate.unit, _support=(0.0, rate._support[1]))
        self._set(**self._limit_methods())

    def _limit_methods(self) -> dict[str, tuple[str, ...]]:
        free = self._rate._unsmoothed
        return {
            # The others are normal limits, which say nothing past the last age.
            "_interval_methods": free._interval_methods[:2],
            "_band_methods": free._band_methods[:1],
            "_mean_methods": free._mean_methods[:1],
        }

    @property
    def _fitted_to(self) -> Any:
        return self._rate._fitted_to

    def _values(self, t: Floats) -> Floats:
        return np.exp(-self._rate.cumulative(t))

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._rate._unsmoothed._pointwise(t, confidence, method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        return self._rate._unsmoothed._simultaneous(t, span, confidence, method)

    def _default_span(self) -> Span:
        first, last = self._fitted_to._risk.span
        return first, min(last, self._support[1])

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        free = self._rate._unsmoothed._quantile(p, confidence, method)
        value = first_reaching(self._rate.cumulative, -math.log1p(-p), self._default_span()[1])
        return build_estimate(value, math.nan, (free.low, free.high), confidence, method)

    @property
    def _cut_off(self) -> float:
        last, seen = self._default_span()[1], self._rate._unsmoothed._cut_off
        return last if math.isfinite(seen) or last < self._fitted_to._risk.span[1] else math.inf

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        free = self._rate._unsmoothed._mean(limit, confidence, method)
        value = area_under(self, limit if math.isfinite(limit) else self._default_span()[1])
        limits = free.low, free.high
        return build_estimate(value, math.nan, limits, confidence, method, (0.0, limit))
