"""A failure rate that is known up to one factor: section 3 of Crow (1972)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice, number
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._smooth import area_under, first_reaching
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate, Test, build_estimate
from lifeband.results._rate_curve import ImpliedReliability
from lifeband.results._recipe import Recorder, savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import Finding, Settings

from ._base import ASSUMED_FORM, FittedRate, require_exposure_in_range
from ._baseline import Baseline, total_rise
from ._model import from_first_age
from ._poisson import Counts
from ._ties import before_rounding

# A cumulative hazard past which no life is left to add to a mean.
_ALL_FAILED = 80.0


class ProportionalRate(FittedRate):
    """The failure rate `rate` times the slope of the baseline.

    Attributes
    ----------
    rate : Estimate
    exposure : float
        The sum over the units of ``baseline(time) - baseline(entry)``.

    See Also
    --------
    proportional_failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.proportional_failure_rate([2, 4, 5, 9], lambda t: t)
    >>> round(fit.rate.value, 3)
    0.2
    """

    method = "proportional"
    rate: Estimate
    exposure: float
    _baseline: Baseline
    _counts: Counts
    _about = ASSUMED_FORM
    _parameters_heading = "factor on the baseline"

    def __init__(
        self,
        data: Lifetimes,
        baseline: Callable[..., Any],
        confidence: Confidence,
        method: str | None,
    ) -> None:
        super().__init__(data)
        table = data._risk
        require_exposure_in_range(table)
        exposure = total_rise(baseline, table.time, table.at_risk)
        failures = float(table.failures[int(table.time[0] == 0) :].sum())
        if not 1e-305 * max(failures, 1.0) < exposure < math.inf:
            raise DataError(
                f"the baseline adds up to {exposure:.3g} over the ages observed, which cannot be "
                "divided by; divide the age by a typical life inside it"
            )
        tabulated = Baseline(baseline, table.span[1])
        tied, ages = before_rounding(table)
        gathered = np.exp(tabulated.logs(np.minimum(ages, tabulated.reach))[0]) @ tied
        # In a renewal test, the time that rounding adds to one item it takes from the next.
        moved = gathered - gathered[0] if data._positions is None else np.zeros(3)
        counts = Counts(np.full(3, failures), exposure + moved)
        methods = counts.methods(method, tied)
        self._set(
            exposure=exposure,
            _counts=counts,
            _interval_methods=methods,
            _band_methods=methods,
            _baseline=tabulated,
            _support=(0.0, tabulated.reach),
        )
        error = math.sqrt(failures) / exposure if failures else math.nan
        limits = counts.limits(confidence.tail, methods[0])
        name = methods[0] if failures else "exact"
        self._set(rate=build_estimate(failures / exposure, error, limits, confidence, name))

    @cached_property
    @savable()
    def reliability(self) -> ReliabilityCurve:
        """The chance of surviving to each age under this formula, as a curve.

        ``reliability(t)`` gives values, and ``reliability.at(t)`` one value with its limits. They
        hold only if the formula does, which the data cannot show beyond their last age.
        """
        return ModelReliability(self)

    def rate_test(
        self, rate: float, *, alternative: str = "two-sided", method: str | None = None
    ) -> Test:
        """Test the hypothesis that the factor is `rate`.

        Parameters
        ----------
        rate : float
            The factor under the null hypothesis. For a constant rate, one over the required MTBF.
        alternative : {"two-sided", "greater", "less"}
            A small p-value with "less" shows that the true factor is below `rate`.
        method : {"exact", "rounded", "likelihood-ratio", "wald"}, optional
            By default that of the fit, so that the test rejects just the rates beyond its limits.

        Returns
        -------
        Test
            The statistic is on the standard normal scale, and positive for an excess of failures.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.proportional_failure_rate([2, 4, 5, 9], lambda t: t)
        >>> fit.rate_test(0.5, alternative="less").pvalue < 0.05
        True
        """
        return self._counts.test(
            number(rate, "rate", above=0),
            choice(alternative, ("two-sided", "greater", "less"), "alternative"),
            choice(method, self._interval_methods, "method"),
        )

    def _default_span(self) -> Span:
        first, last = self.data._risk.span
        # A formula may be infinite at age 0.
        return max(first, last / 200), last

    def _shown_span(self) -> Span:
        return self._default_span()

    def _values(self, t: Floats) -> Floats:
        return _times(self.rate.value, self._baseline.logs(t)[1])

    def _integral(self, t: Floats) -> Floats:
        return _times(self.rate.value, self._baseline.logs(t)[0])

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        (low, high), slope = self._counts.limits(confidence.tail, method), self._baseline.logs(t)[1]
        return _times(float(low), slope), _times(float(high), slope)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        # With one parameter, limits that hold at one age hold at all.
        return self._pointwise(t, confidence, method)

    def _integral_limits(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        (low, high), log = self._counts.limits(confidence.tail, method), self._baseline.logs(t)[0]
        return _times(float(low), log), _times(float(high), log)

    def _factors(self, confidence: Confidence, method: str) -> list[float]:
        """The estimate of the factor, and those that give the lower and upper limits on a life."""
        low, high = self._counts.limits(confidence.tail, method)
        return [self.rate.value, float(high), float(low)]

    def _age_at(self, hazard: float, factor: float) -> float:
        return first_reaching(
            lambda t: _times(factor, self._baseline.logs(t)[0]), hazard, self._support[1]
        )

    def _life(self, hazard: float, confidence: Confidence, method: str) -> Estimate:
        """The age at which `_integral` is `hazard`."""
        value, low, high = (self._age_at(hazard, f) for f in self._factors(confidence, method))
        limits = min(low, self._support[1]), high
        return build_estimate(value, math.nan, limits, confidence, method)

    def _mean_of_survivors(
        self, limit: float, confidence: Confidence, method: str
    ) -> tuple[float, float, float]:
        """The mean life up to `limit` of units that survive age 0, and its limits."""

        def area(factor: float) -> float:
            end = min(limit, self._age_at(_ALL_FAILED, factor))
            if math.isinf(end):
                return end
            return area_under(lambda t: np.exp(-_times(factor, self._baseline.logs(t)[0])), end)

        value, low, high = map(area, self._factors(confidence, method))
        return value, low, high

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        # The shape of a formula was assumed, and is no finding.
        return []

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        first = self.data._risk.span[0]
        if first == 0 or quantity not in ("reliability", "cumulative hazard"):
            return super()._as_quantity(quantity)
        return from_first_age(self.cumulative, first, quantity)

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "rate": self.rate, "exposure": self.exposure}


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

    _rate: ProportionalRate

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
        least, most = self._rate._integral_limits(t, confidence, method)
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


def _times(factor: float, log: Floats) -> Floats:
    if factor <= 0:
        return np.zeros_like(log)
    with np.errstate(over="ignore"):
        return np.exp(math.log(factor) + np.maximum(log, -1e300))


@savable(data=as_lifetimes, baseline=Recorder.of)
def proportional_failure_rate(
    data: Data,
    baseline: Callable[..., Any],
    *,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str | None = None,
) -> ProportionalRate:
    """Fit the reliability ``exp(-rate * baseline(t))``, in which only `rate` is unknown.

    With a constant rate this is the MTBF demonstration: the MTBF is at least ``1 / rate.high``.
    With no failures the estimate is 0, and every method gives the exact upper limit.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    baseline : callable
        A function of age that increases from 0: ``lambda t: t`` for a constant rate,
        ``lambda t: t**2.5`` for a Weibull of known shape, ``lambda t: numpy.expm1(t / 500)`` for an
        extreme-value distribution.
    confidence_level : float, optional
        The level of the limits on `rate`.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on `rate`.
    method : {"exact", "rounded", "likelihood-ratio", "wald"}, optional
        The default is "exact": chi-squared limits on d failures, with 2d degrees of freedom for
        the lower and 2d + 2 for the upper. They hold whether time or a failure ended the test.
        "rounded" widens them for failure ages that were rounded up or down, and is the default
        where heavy ties show rounding coarse enough to matter. "likelihood-ratio" and "wald" (the
        paper's) are narrower, and fall short of their level with few failures. The choice becomes
        the default of `interval`, `band` and `rate_test`, which take all four.

    Returns
    -------
    ProportionalRate
        With `rate`, `exposure` and `rate_test(rate)`. It extends beyond the data.

    See Also
    --------
    weibull : When the shape is unknown too.
    Lifetimes.from_renewals : Data from a test with replacement.

    References
    ----------
    Crow (1972), Maximum likelihood estimation from renewal testing, section 3.

    Examples
    --------
    Ten positions ran 1,000 hours with no failure:

    >>> data = Lifetimes.from_renewals([[]] * 10, duration=1000)
    >>> fit = proportional_failure_rate(data, lambda t: t, side="upper")
    >>> print(f"mean life at least {1 / fit.rate.high:.0f} hours")
    mean life at least 3338 hours
    """
    confidence = Confidence.of(confidence_level, side)
    return ProportionalRate(as_lifetimes(data), baseline, confidence, method)
