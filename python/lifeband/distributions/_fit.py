"""A distribution fitted by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lifeband._base import _options as check
from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband.data._intervals import Inspections, IntervalLifetimes, as_either
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import Finding, Section, Settings
from lifeband.survival._estimators import KaplanMeier
from lifeband.survival._turnbull import Turnbull

from ._beside_band import Evidence, outside, probability_figure
from ._curves import DistributionCurve, DistributionRate
from ._families import LOCATION, SCALE, SHAPE, SPREAD, distribution_called
from ._life import Life
from ._likelihood import EITHER_SIGN, METHODS, MODIFIED, Likelihood, Rows
from ._recorded import Sound, warn_if_rounded


class FittedDistribution(DistributionCurve):
    """The reliability curve that `fit_distribution` returns, with the distribution's parameters.

    Attributes
    ----------
    name : str
        The distribution.
    log_likelihood : float
        At the estimate, with densities of age. On a log scale, failures at age 0 are left out.
    aic : float
        Akaike's criterion: twice the number of free parameters, less twice the log-likelihood.
    has_maximum : bool
        False if the likelihood has no maximum. The fit's warning then says why.
    failures_at_zero : float
        The units that were dead on arrival. Reliability starts below 1 by their share.

    See Also
    --------
    fit_distribution : Makes one, and lists the parameters and the methods for limits.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "lognormal")
    >>> list(fit.parameters), round(fit.log_likelihood, 2)
    (['mu', 'sigma'], -134.55)
    """

    name: str
    log_likelihood: float
    aic: float
    has_maximum: bool
    failures_at_zero: float
    # For the limits on the parameters.
    _confidence: Confidence
    _limit_method: str

    def __init__(
        self,
        data: Lifetimes | IntervalLifetimes,
        life: Life,
        sound: Sound,
        confidence: Confidence,
        method: str,
    ) -> None:
        super().__init__(data, life, sound)
        fit = life.fit
        self._set(
            name=life.distribution.name,
            log_likelihood=fit.log_likelihood,
            aic=2 * (fit.n_free - fit.log_likelihood),
            has_maximum=fit.ending == "found",
            failures_at_zero=sound.dead,
            _confidence=confidence,
            _limit_method=method,
            _parameters_heading=say.capital(life.distribution.title),
        )

    @cached_property
    @savable()
    def failure_rate(self) -> DistributionRate:
        """The failure rate (hazard) of this distribution, as a curve with limits."""
        self._require_estimates("failure rate")
        return DistributionRate(self)

    @savable()
    def remaining_life(self, age: float) -> DistributionCurve:
        """The life that is left to a unit which is running at `age`.

        Parameters
        ----------
        age : float
            The age that the unit has reached, above 0.

        Returns
        -------
        DistributionCurve
            Its time runs from `age`. So ``at(500)`` is the chance of lasting 500 more, and its
            `quantile` and `mean` are the B-lives and the mean of the remaining life.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "weibull")
        >>> round(fit.remaining_life(8000).quantile(0.1).value, -2)
        2800.0
        """
        self._require_estimates("remaining life")
        age = check.number(age, "age", above=0)
        if self._hazard(np.array([age]))[0] > 600:
            raise DataError(f"under this fit no unit reaches age {age:.6g}; choose a lower age")
        return DistributionCurve(self.data, self._life, Sound(), age)

    def to_scipy(self) -> Any:
        """The fitted distribution as a frozen one of `scipy.stats`, which has no limits.

        Returns
        -------
        scipy.stats.rv_continuous
            Where some units were dead on arrival, it is the life of the others.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "weibull")
        >>> round(float(fit.to_scipy().ppf(0.1)))
        3137
        """
        from scipy import stats

        self._require_estimates("SciPy distribution", finite=True)
        values = (each.value for each in self._parameters.values())
        name, *arguments = self._life.distribution.scipy(*values)
        return getattr(stats, name)(*arguments)

    def _require_estimates(self, what: str, *, finite: bool = False) -> None:
        if finite and math.isinf(self._life.a):
            raise DataError(
                f"the likelihood has no maximum, so there is no {what}; quote the one-sided limits "
                "of quantile or at"
            )

    @cached_property
    def _parameters(self) -> dict[str, Estimate]:
        kinds = self._life.distribution.parameters
        return {name: self._parameter(kind) for name, kind in kinds.items()}

    def _parameter(self, kind: str) -> Estimate:
        life, limits = self._life, (self._confidence, self._limit_method)
        if kind in (SHAPE, SPREAD):
            return life.fit.shape(*limits, inverse=kind == SPREAD)
        if life.distribution.family == "gamma":
            return self._estimate(lambda a, k: np.exp(a / k + life.fit.centre) / k, *limits)
        return life.fit.location(life.location_weights, 0.0, *limits, logged=kind == SCALE)

    def _parameters_text(self) -> str:
        distribution, parts = self._life.distribution, list[str]()
        for name, each in self._parameters.items():
            has_unit = distribution.parameters[name] == SCALE or not distribution.logged
            digits = 4 if has_unit else 3
            limits = say.interval(each.low, each.high, digits)
            limits = f"{say.level(each.confidence_level)} limits {limits}" if not parts else limits
            value = say.amount(each.value, self.unit if has_unit else None, digits)
            aside = "fixed" if each.low == each.high else limits
            parts.append(f"{name}{' is' * (not parts)} {value} ({aside})")
        return f"Its {', and its '.join(parts)}."

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        return self.failure_rate if quantity == "failure rate" else super()._as_quantity(quantity)

    def _describe(self, settings: Settings) -> Section:
        section, evidence = super()._describe(settings), Evidence.of(self.data, settings.level)
        section.figures.insert(0, probability_figure({"": (evidence, self)}))
        if self.has_maximum:
            section.findings.insert(0, band_finding(evidence, self))
        return section

    def _summary(self) -> dict[str, Any]:
        return {
            **super()._summary(),
            **self.data._summary(),
            "failures_at_zero": self.failures_at_zero,
            **self._parameters,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "has_maximum": self.has_maximum,
        }


class _Undetermined(FittedDistribution):
    """Where the data set no parameter, the limits that assume no distribution still hold."""

    _free: ReliabilityCurve

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        data = self.data
        free = KaplanMeier(data) if isinstance(data, Lifetimes) else Turnbull(data, None)
        shared = "_support", "_jumps", "_interval_methods", "_band_methods", "_mean_methods"
        self._set(_free=free, **{name: getattr(free, name) for name in (*shared, "_about")})
        self._set(log_likelihood=math.nan, aic=math.nan, method=free.method)

    def _require_estimates(self, what: str, *, finite: bool = False) -> None:
        raise DataError(f"{no_maximum(self._life.fit, self.data)}, so there is no {what}")

    def _parameter(self, kind: str) -> Estimate:
        distribution, confidence = self._life.distribution, self._confidence
        bounds = EITHER_SIGN if kind == LOCATION else (0.0, math.inf)
        limits: Any = bounds
        if kind in (LOCATION, SCALE) and distribution.is_location_scale and not self.data._span[0]:
            # It is the age at which z is 0, which is a B-life.
            share = -math.expm1(distribution.logs(0.0, 1.0)[1])
            found = self._quantile(share, confidence, self._interval_methods[0])
            limits = found.low, found.high
            if kind == LOCATION and distribution.logged:
                limits = tuple(math.log(end) if end else -math.inf for end in limits)
        low, high = confidence.close(np.asarray(limits[0]), limits, bounds)
        level = confidence.level, "distribution-free", confidence.side
        return Estimate(math.nan, math.nan, float(low), float(high), *level)

    def _values(self, t: Floats) -> Floats:
        return self._free._values(t)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._free._pointwise(t, confidence, method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        return self._free._simultaneous(t, span, confidence, method)

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        return self._free._quantile(p, confidence, method)

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        return self._free._mean(limit, confidence, method)

    def _default_span(self) -> Span:
        return self._free._default_span()

    def _band_range(self) -> Span:
        return self._free._band_range()

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        return self._free._as_quantity(quantity)

    @property
    def _cut_off(self) -> float:
        return self._free._cut_off

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        title, reason = self._life.distribution.title, no_maximum(self._life.fit, self.data)
        detail = f"{say.capital(reason)}. What follows assumes no distribution."
        finding = Finding("fit", f"No {title} distribution can be fitted.", detail, "The data.")
        return [finding, *self._free._findings(band, settings)]


def band_finding(evidence: Evidence, fit: FittedDistribution, rates: Band | None = None) -> Finding:
    """Does `fit` stay inside the band for reliability, and that for the failure rate if given?"""
    spans, title = {"reliability": evidence.departure(fit)}, fit._life.distribution.title
    if rates is not None:
        # This band allows for rounding itself.
        spans[rates.quantity] = outside(fit.failure_rate, rates)
    basis = (
        f"The maximum-likelihood {title}, against the {say.level(evidence.band.confidence_level)} "
        f"simultaneous band{'s' * (len(spans) > 1)} for {' and for '.join(spans)}."
    )
    places = " and ".join(
        f"the {name} band {'in places ' * (span[0] < span[1])}{say.between(*span, fit.unit)}"
        for name, span in spans.items()
        if span
    )
    if places:
        headline = f"The best {title} does not fit inside the band."
        detail = f"It leaves {places}, so lives worked out from it may mislead. "
        return Finding(fit.name, headline, detail + fit._parameters_text(), basis)
    headline = f"{'An' if fit.name == 'exponential' else 'A'} {title} fits inside the band."
    detail = f"{fit._parameters_text()} Other models may fit too, and would differ beyond the data."
    return Finding(fit.name, headline, detail, basis)


def no_maximum(fit: Likelihood, data: Lifetimes | IntervalLifetimes) -> str:
    """Why a fit without covariates has no maximum."""
    title, rows = fit.distribution.title, fit.rows
    failed = (rows.upper < np.inf) & (rows.upper > 0)
    if not failed.any():
        return f"the {title} fit needs failures after age 0, and there are none"
    if (rows.lower[failed] == data._span[1]).all():
        steep = "sigma is 0" if "sigma" in fit.distribution.parameters else "shape is infinite"
        return f"every failure is at the last age, so the {title}'s best {steep}"
    if failed.all() and (rows.lower <= (0 if rows.entry is None else rows.entry)).all():
        return "every unit had failed when it was first seen, so life may be as short as any"
    if fit.ending == "steep":
        return (
            f"one age lies in every unit's interval, so the data do not show how steep the {title} "
            "distribution is"
        )
    if fit.ending == "stalled":
        return f"the search found no best {title} distribution, and there may be none"
    return (
        f"no {title} fits: over the ages observed the rate falls faster than that distribution's "
        "can, so the likelihood has no maximum"
    )


def fitted(
    data: Lifetimes | IntervalLifetimes,
    name: Any,
    fixed: Any,
    confidence: Confidence,
    method: Any,
    *,
    apart: bool = False,
) -> FittedDistribution:
    """`fit_distribution`, but with no word of a missing maximum.

    With `apart`, failures at age 0 are set apart on any scale, as they must be on a log scale.
    """
    fixed = distribution_called(name).checked(fixed)
    distribution, rows = distribution_called(name, "scale" in fixed), Rows.of(data)
    method = check.choice(method, METHODS, "method")
    sound = Sound.of(rows) if distribution.logged or apart else Sound()
    if sound.dead and sound.alive and not distribution.logged:
        rows = Rows.of(data._take(rows.upper > 0))
    fit = Likelihood(rows, distribution, fixed)
    if fit.ending == "found" and fit.n_free:
        warn_if_rounded(fit, data.n_failures)
    has_limits = fit.ending == "found" or (fit.ending == "runaway" and fit.fixed_k is not None)
    kind = FittedDistribution if has_limits else _Undetermined
    return kind(data, Life(fit), sound, confidence, method)


@savable(data=as_either)
def fit_distribution(
    data: Inspections,
    name: str,
    *,
    fixed: Mapping[str, float] | None = None,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = MODIFIED,
) -> FittedDistribution:
    """Fit a life distribution by maximum likelihood, to extrapolate beyond the data.

    Its limits hold only if the distribution is right, so look at its `probability_plot` first.

    Parameters
    ----------
    data : Lifetimes, IntervalLifetimes, array_like or scipy.stats.CensoredData
        Any mix of exact, left-, right- and interval-censored units, which may be left-truncated.
    name : {"exponential", "weibull", "lognormal", "loglogistic", "gamma", "normal", "sev"}
        The exponential has a `scale`, which is its mean. The Weibull, loglogistic and gamma have a
        `shape` and a `scale`. The lognormal has the `mu` and `sigma` of log age. The normal and the
        smallest extreme value have those of age, and give some chance to ages below 0.
    fixed : dict, optional
        Parameters that are known, such as ``{"shape": 2.5}``. A Weibull of known shape has limits
        even with no failures (Weibayes).
    confidence_level : float, optional
        The level of the limits on the `parameters`.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on the `parameters`.
    method : {"modified-likelihood-ratio", "likelihood-ratio", "wald"}, optional
        For the limits on the `parameters`. Keep the first, which holds its level with few failures.
        Choose the plain profile likelihood, or normal limits, to match other software. `at`,
        `interval`, `band`, `quantile` and `mean` take all three too.

    Returns
    -------
    FittedDistribution
        A reliability curve that also has `parameters`, `log_likelihood`, `failure_rate`,
        `remaining_life(age)` and `to_scipy()`.

    Warns
    -----
    DataWarning
        If the likelihood has no maximum. With a known shape, the estimate of life is then infinite
        or 0, and has a limit on one side. Otherwise the parameters are NaN, and the curve and its
        limits are those that assume no distribution.

    See Also
    --------
    kaplan_meier, turnbull : Reliability with no distribution assumed.
    weibull : The Weibull's failure rate, in one call.

    References
    ----------
    Barndorff-Nielsen (1986); DiCiccio, Field and Fraser (1990); Severini (1999); Meeker and
    Escobar (1998).

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "weibull")
    >>> b10 = fit.quantile(0.1, side="lower")
    >>> round(b10.value, -1), round(b10.low, -1)
    (3140.0, 1540.0)
    """
    data = as_either(data)
    found = fitted(data, name, fixed, Confidence.of(confidence_level, side), method)
    if isinstance(found, _Undetermined):
        distribution = found._life.distribution
        shape = [n for n, kind in distribution.parameters.items() if kind in (SHAPE, SPREAD)]
        known = f"; if the {shape[0]} is known, pass fixed={{{shape[0]!r}: ...}}" if shape else ""
        warn(
            f"{no_maximum(found._life.fit, data)}; the parameters are NaN, and the curve and its "
            f"limits are those that assume no distribution{known}"
        )
    elif not found.has_maximum:
        side_left = "a lower" if found._life.a > 0 else "an upper"
        warn(
            f"{no_maximum(found._life.fit, data)}; life has no estimate, but has {side_left} limit"
        )
    return found
