"""The two-parameter Weibull fit, to set beside the estimates that assume no distribution."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._scales import linear_limits, log_limits
from lifeband.rates._model import ModelRate, band_critical
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._section import Finding, Settings

from ._weibull_likelihood import WeibullLikelihood

_METHODS = ("likelihood-ratio", "wald")
# Ages are compared with the contour this many at a time, which bounds the memory.
_BATCH = 4096
_FEW_FAILURES = 10


class WeibullRate(ModelRate):
    """The failure rate (shape / scale) (t / scale) ** (shape - 1), at any age.

    Attributes
    ----------
    shape, scale : Estimate
    log_likelihood : float
        Of the units that survived age 0.

    See Also
    --------
    weibull : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("generator_fans")
    >>> list(lb.weibull(data).parameters)
    ['shape', 'scale']
    """

    method = "weibull"
    log_likelihood: float
    _interval_methods = _band_methods = _METHODS
    _likelihood: WeibullLikelihood
    _confidence: Confidence
    _limit_method: str
    _log_last: float
    _parameters_heading = "Weibull"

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

    def _log_hazard(self, u: Floats, shape: Any, level: Any) -> Floats:
        return level + shape * u

    def _limits(
        self, t: Floats, span: Span | None, confidence: Confidence, method: str, *, rate: bool
    ) -> Limits:
        """Limits on the rate or else on its integral, which hold over `span` if there is one."""
        fit, u = self._likelihood, self._u(t)
        # The log of the integral errs as the log rate does, this much earlier.
        log, lag = (self._log_rate, 0.0) if rate else (self._log_hazard, 1 / fit.shape)
        critical = max(confidence.normal, 0.0)
        if span is not None:
            # The standardised error turns through this angle along the span.
            ends = self._u(np.array(span)) - lag - fit.mean_u
            first, last = np.arctan(fit.shape_error * math.sqrt(fit.failures) * ends)
            critical = band_critical(last - first, 2, confidence)
        if method == "wald":
            centre, margin = log(u, fit.shape, fit.level), critical * self._log_error(u - lag)
            limits = np.array([centre - margin, centre + margin])
        else:
            contour = fit.contour(critical)
            limits = np.hstack(
                [
                    contour.extremes(log(part[:, None], contour.shape, contour.level))
                    for part in np.split(u, range(_BATCH, len(u), _BATCH))
                ]
            )
        with np.errstate(over="ignore"):
            return np.exp(limits[0]), np.exp(limits[1])

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, None, confidence, method, rate=True)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, span, confidence, method, rate=True)

    def _integral_limits(
        self, t: Floats, span: Span | None, confidence: Confidence, method: str
    ) -> Limits:
        self._warn_if_few()
        low, high = self._limits(t, span, confidence, method, rate=False)
        return np.where(t > 0, low, 0.0), np.where(t > 0, high, 0.0)

    def _warn_if_few(self) -> None:
        if (failures := self._likelihood.failures) < _FEW_FAILURES:
            warn(
                f"a Weibull's limits are too narrow with only {counted(failures, 'failure')}; "
                "where the data reach, quote those of kaplan_meier"
            )

    def _log_mean(self, limit: float, shape: Any, level: Any) -> Floats:
        """The log of the area under the reliability, up to `limit`."""
        from scipy.special import gammainc, gammaln, hyp1f1

        power = 1 / shape
        with np.errstate(all="ignore"):
            hazard = np.exp(level + shape * self._u(np.array(limit)))
            whole = self._log_last - level * power + gammaln(1 + power)
            # Far below the mean the incomplete gamma function underflows, and its series does not.
            early = np.minimum(hazard, power)
            series = math.log(limit) - early + np.log(hyp1f1(1, 1 + power, early))
            return np.where(hazard < power, series, whole + np.log(gammainc(power, hazard)))

    def _mean_of_survivors(
        self, limit: float, confidence: Confidence, method: str
    ) -> tuple[float, float, float]:
        fit, critical = self._likelihood, max(confidence.normal, 0.0)
        self._warn_if_few()
        centre = self._log_mean(limit, fit.shape, fit.level)
        limits: tuple[Any, Any]
        if method == "wald":
            # Small steps along the two directions in which the estimate errs independently.
            step, pivot = 1e-6 * np.array([fit.shape_error, 0.0]), fit.mean_u + 1 / fit.shape
            level = fit.level - pivot * step + [0.0, 1e-6 * fit.failures**-0.5]
            slopes = (self._log_mean(limit, fit.shape + step, level) - centre) / 1e-6
            limits = linear_limits(centre, critical * np.hypot(*slopes))
        else:
            contour = fit.contour(critical)
            limits = contour.extremes(self._log_mean(limit, contour.shape, contour.level))
        with np.errstate(over="ignore"):
            value, low, high = np.exp([centre, *limits]).tolist()
        return value, low, high

    def _parameters_text(self) -> str:
        shape, scale = self.shape, self.scale
        level = say.level(shape.confidence_level)
        return (
            f"Its shape is {say.amount(shape.value, None, 3)} ({level} limits "
            f"{say.interval(shape.low, shape.high, 3)}), and its scale "
            f"{say.amount(scale.value, self.unit)} ({say.interval(scale.low, scale.high)})."
        )

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        verdict = "cannot be told from constant"
        if self.shape.low > 1 or self.shape.high < 1:
            verdict = f"{'rises' if self.shape.low > 1 else 'falls'} with age"
        b10 = self.quantile(0.1, confidence_level=settings.level)
        return [
            Finding(
                "trend",
                f"If life is Weibull, the failure rate {verdict}.",
                self._parameters_text(),
                f"Whether the limits on the shape ({self.shape.method}) take in 1.",
            ),
            Finding(
                "b10",
                f"If life is Weibull, the B10 life is {say.amount(b10.value, self.unit)}.",
                b10._limits_text(self.unit),
                b10._basis(),
            ),
        ]

    def _summary(self) -> dict[str, Any]:
        fitted = {"shape": self.shape, "scale": self.scale, "log_likelihood": self.log_likelihood}
        return {**super()._summary(), **fitted}


@savable(data=as_lifetimes)
def weibull(
    data: Data,
    *,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = "likelihood-ratio",
) -> WeibullRate:
    """The two-parameter Weibull distribution, fitted by maximum likelihood.

    To ask whether a Weibull is good enough, see if a band that assumes none holds it:
    ``failure_rate(data).band().contains(fit)``, or the same with `kaplan_meier`.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    confidence_level : float, optional
        The level of the limits on `shape` and `scale`.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on `shape` and `scale`.
    method : {"likelihood-ratio", "wald"}, optional
        Keep "likelihood-ratio", which holds its level better with few failures. Choose "wald",
        normal limits on the log scale, to match other software. `quantile`, `mean`, `interval` and
        `band` take both too.

    Returns
    -------
    WeibullRate
        It extends beyond the data, and so do its `reliability`, `quantile` and `mean`.

    See Also
    --------
    kaplan_meier, failure_rate : Reliability and hazard with no distribution assumed.
    proportional_failure_rate : A Weibull of known shape, even with no failures.

    References
    ----------
    Weibull (1951); Meeker and Escobar (1998).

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
