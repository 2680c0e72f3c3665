"""The two-parameter Weibull fit, to set beside the estimates that assume no distribution."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice, number
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._scales import log_limits
from lifeband.rates._base import ModelRate, band_critical
from lifeband.results._estimate import Estimate, build_estimate

from ._weibull_likelihood import WeibullLikelihood

_METHODS = ("likelihood-ratio", "wald")
# Ages are compared with the contour this many at a time, which bounds the memory.
_BATCH = 4096


class WeibullRate(ModelRate):
    """The failure rate (shape / scale) (t / scale) ** (shape - 1), at any age.

    Attributes
    ----------
    shape, scale : Estimate
    log_likelihood : float
        Of the units that survived age 0.
    """

    method = "weibull"
    log_likelihood: float
    _interval_methods = _band_methods = _METHODS
    _likelihood: WeibullLikelihood
    _confidence: Confidence
    _limit_method: str
    _log_last: float

    def __init__(self, data: Lifetimes, confidence: Confidence, method: str) -> None:
        super().__init__(data)
        fit, log_last = WeibullLikelihood(data._risk), math.log(data._risk.span[1])
        each = fit.level + math.log(fit.shape) + (fit.shape - 1) * fit.mean_u - log_last - 1
        self._set(
            log_likelihood=fit.failures * each,
            _likelihood=fit,
            _confidence=confidence,
            _limit_method=method,
            _log_last=log_last,
        )

    @cached_property
    def shape(self) -> Estimate:
        """Above 1 the part wears out; below 1 it improves with age."""
        fit, critical = self._likelihood, max(self._confidence.normal, 0.0)
        limits: tuple[Any, Any] = (
            log_limits(fit.shape, critical * fit.shape_error)
            if self._limit_method == "wald"
            else fit.shape_limits(critical)
        )
        return build_estimate(
            fit.shape, fit.shape_error, limits, self._confidence, self._limit_method
        )

    @cached_property
    def scale(self) -> Estimate:
        """The characteristic life, by which 63.2% have failed."""
        return self._life(1.0, self._confidence, self._limit_method)

    def quantile(
        self,
        p: float,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Estimate:
        """The age by which a fraction `p` has failed: B10 is ``p=0.1``."""
        hazard = -math.log1p(-number(p, "p (0.1 for B10)", above=0, below=1)) - self._hazard_at_zero
        confidence, name = Confidence.of(confidence_level, side), choice(method, _METHODS, "method")
        if hazard <= 0:
            return build_estimate(0.0, math.nan, (0.0, 0.0), confidence, name)
        return self._life(hazard, confidence, name)

    def _life(self, hazard: float, confidence: Confidence, method: str) -> Estimate:
        """The age at which the cumulative hazard is `hazard`."""
        fit, critical = self._likelihood, max(confidence.normal, 0.0)
        u = (math.log(hazard) - fit.level) / fit.shape
        error = float(self._log_error(u - 1 / fit.shape)) / fit.shape
        if method == "wald":
            limits: tuple[Any, Any] = u - critical * error, u + critical * error
        else:
            contour = fit.contour(critical)
            limits = contour.extremes((math.log(hazard) - contour.level) / contour.shape)
        with np.errstate(over="ignore"):
            value, low, high = np.exp(self._log_last + np.array([u, *limits]))
            return build_estimate(value, value * error, (low, high), confidence, method)

    def _log_error(self, u: Any) -> Floats:
        """The standard error of the log rate, whose slope is independent of it at `mean_u`."""
        fit = self._likelihood
        return np.hypot(fit.failures**-0.5, fit.shape_error * (u - fit.mean_u))

    def _u(self, t: Floats) -> Floats:
        # Finite at ages 0 and infinity, where the rate is then 0 or infinite as the shape decides.
        with np.errstate(divide="ignore"):
            return np.clip(np.log(t) - self._log_last, -1e100, 1e100)

    def _log_rate(self, u: Floats, shape: Any, level: Any) -> Floats:
        return level + np.log(shape) - self._log_last + (shape - 1) * u

    def _values(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(
                self._log_rate(self._u(t), self._likelihood.shape, self._likelihood.level)
            )

    def _integral(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self._likelihood.level + self._likelihood.shape * self._u(t))

    def _limits(self, t: Floats, critical: float, method: str) -> Limits:
        fit, u = self._likelihood, self._u(t)
        if method == "wald":
            centre, margin = self._log_rate(u, fit.shape, fit.level), critical * self._log_error(u)
            limits = np.array([centre - margin, centre + margin])
        else:
            contour = fit.contour(critical)
            limits = np.hstack(
                [
                    contour.extremes(self._log_rate(part[:, None], contour.shape, contour.level))
                    for part in np.split(u, range(_BATCH, len(u), _BATCH))
                ]
            )
        with np.errstate(over="ignore"):
            return np.exp(limits[0]), np.exp(limits[1])

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, max(confidence.normal, 0.0), method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        # The standardised error of the log rate turns through this angle along the span.
        fit = self._likelihood
        slope = fit.shape_error * math.sqrt(fit.failures) * (self._u(np.array(span)) - fit.mean_u)
        first, last = np.arctan(slope)
        return self._limits(t, band_critical(last - first, 2, confidence), method)

    def _summary(self) -> dict[str, Any]:
        fitted = {"shape": self.shape, "scale": self.scale, "log_likelihood": self.log_likelihood}
        return {**super()._summary(), **fitted}


def weibull(
    data: Data,
    *,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = "likelihood-ratio",
) -> WeibullRate:
    """The Weibull law of highest likelihood.

    To ask whether a Weibull is good enough, see if a band that assumes none holds it:
    ``failure_rate(data).band().contains(fit)``, or the same with `kaplan_meier`.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
    confidence_level, side
        For the limits on `shape` and `scale`.
    method : {"likelihood-ratio", "wald"}
        Wald limits are made on the log scale. `quantile`, `interval` and `band` take both too.

    Returns
    -------
    RateCurve
        With `shape`, `scale`, `log_likelihood` and `quantile(p)`. It extends beyond the data.

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.datasets.load("generator_fans")
    >>> fit = lb.weibull(fans)
    >>> print(f"{fit.shape.value:.2f} ({fit.shape.low:.2f} to {fit.shape.high:.2f})")
    1.06 (0.61 to 1.66)
    >>> lb.kaplan_meier(fans).band().contains(fit)
    True
    """
    confidence = Confidence.of(confidence_level, side)
    return WeibullRate(as_lifetimes(data), confidence, choice(method, _METHODS, "method"))
