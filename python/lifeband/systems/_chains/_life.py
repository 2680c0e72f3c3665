"""The life of a series, parallel or k-of-n system, from the lives of single parts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span, read_only
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice, whole_number
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._exact import gamma_limits
from lifeband.inference._redundancy import Redundancy
from lifeband.inference._steps import life_at, step_at
from lifeband.rates._smoothed import failure_rate
from lifeband.resampling._replicates import Resampling
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import About, Finding, Section, Settings
from lifeband.survival._estimators import KaplanMeier, observed_from
from lifeband.survival._influence import is_complete
from lifeband.systems._samples import exposure

from ._mean import MEAN_METHODS, mean_life
from ._rate import AssemblyRate

_MOST_PARTS = 10**9


class AssemblyLife(ReliabilityCurve):
    """The reliability of a system that works while `k` of its `size` like parts do.

    Beside what every reliability curve has, it gives `standard_error(t)`, `failure_rate()` and
    `exponential_mean()`.

    See Also
    --------
    series_life, parallel_life, k_of_n_life : Make one.

    Examples
    --------
    >>> import lifeband as lb
    >>> pair = lb.series_life([10, 20, 40, 80], 2)
    >>> round(pair(15), 3)
    0.5
    """

    data: Lifetimes
    k: int
    size: int

    _interval_methods = KaplanMeier._interval_methods
    _band_methods = KaplanMeier._band_methods
    _mean_methods = MEAN_METHODS
    _about = About(
        "Assemblies of like parts",
        "The life of the assembly is worked out from lives of single parts, after Sen (1992). The "
        "parts are assumed to fail independently, and not to be repaired.",
    )

    def __init__(self, data: Lifetimes, k: int, size: int) -> None:
        table, complete = data._risk, is_complete(data)
        self._set(data=data, k=k, size=size, unit=data.unit, _jumps=table.time)
        self._set(method="u-statistic" if complete else "kaplan-meier")
        self._set(_support=(-math.inf, math.inf) if complete else self._part._support)

    @property
    def _system(self) -> Redundancy:
        return Redundancy(self.k, self.size)

    @cached_property
    def _part(self) -> KaplanMeier:
        return KaplanMeier(self.data)

    @cached_property
    def _reliability(self) -> Floats:
        if self.method == "kaplan-meier":
            return read_only(self._system.reliability(self._part._reliability))
        design = float(self.data.n_units), self.k, self.size
        return read_only(_core.chain_reliability(self.data._risk, design))

    def _values(self, t: Floats) -> Floats:
        return step_at(self.data._risk.time, self._reliability, t, 1.0)

    def standard_error(self, t: ArrayLike) -> Floats:
        """The standard error of the system's reliability.

        It is the jackknife's for a complete sample of more than `size` units, and otherwise
        Greenwood's, put through the structure. The estimate is skewed unless the sample is large,
        so take limits from `interval` and not from this.

        Parameters
        ----------
        t : array_like
            The ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`. It is 0 before the first failure, and NaN beyond the data.

        Examples
        --------
        >>> round(series_life([10, 20, 40, 80], 2).standard_error(15), 4)
        0.5
        """

        def error(ages: Floats) -> Floats:
            table, units = self.data._risk, float(self.data.n_units)
            if self.method == "kaplan-meier" or units == self.size:
                return self._system.slope(self._part(ages)) * self._part.standard_error(ages)
            survivors = step_at(table.time, units - np.cumsum(table.failures), ages, units)
            return _core.chain_reliability_errors(survivors, (units, *self._system))

        return self._evaluate(error, t)

    @property
    def _cut_off(self) -> float:
        return math.inf if self.method == "u-statistic" else self._part._cut_off

    # The system's reliability rises with a part's, so limits on the one are limits on the other.
    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._system.limits(self._part._pointwise(t, confidence, method))

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        return self._system.limits(self._part._simultaneous(t, span, confidence, method))

    def _band_range(self) -> Span:
        return self._part._band_range()

    def _default_span(self) -> Span:
        return self._part._default_span()

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        table = self.data._risk
        part = self._part._quantile(self._system.parts_failed(p), confidence, method)
        value = life_at(table.time, self._reliability, p, table.span[1])
        return build_estimate(value, math.nan, (part.low, part.high), confidence, method)

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        return mean_life(self.data, self._system, limit, confidence, method, Resampling(2, 0, 1))

    def mean(
        self,
        limit: float | None = None,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
        n_resamples: int = 9999,
        rng: Any = None,
        workers: int | None = None,
    ) -> Estimate:
        """The system's mean life or, with `limit`, its mean time in service up to that age.

        Without a limit, data that leave part of life unseen give the mean up to their last age,
        and a warning. The limits are still those of the full mean, so the upper one is `inf`.

        Parameters
        ----------
        limit : float, optional
            Count time in service only up to this age.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            "tail-guarded", the default, holds its level on small and skewed samples, and uses no
            random numbers. The others suit large samples, and comparison with other work:

            - "jackknife" gives the normal limits of Sen (1992);
            - "unbiased-variance" gives normal limits whose `standard_error`, squared, is the
              unbiased estimate of his (3.18). It needs a complete sample of twice `size` or more;
            - "studentised", "bca", "bc", "percentile" and "normal" are the bootstrap's. They draw
              the whole positions of a renewal test.
        n_resamples : int, optional
            How many resamples a bootstrap draws.
        rng : int or numpy.random.Generator, optional
            The bootstrap's seed. One seed gives one answer on any number of threads.
        workers : int, optional
            The number of threads for resampling, or -1 for one a core.

        Returns
        -------
        Estimate
            The system's MTTF, in the unit of time.

        See Also
        --------
        exponential_mean : The same under a constant rate.

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.series_life([10, 20, 40, 80], 2)
        >>> round(pair.mean().value, 2)
        18.33
        """
        confidence = Confidence.of(confidence_level, side)
        name = choice(method, self._mean_methods, "method")
        plan = Resampling.of(n_resamples, rng, workers)
        mean = mean_life(self.data, self._system, self._mean_limit(limit), confidence, name, plan)
        return self._allow_for_unseen(mean, limit)

    def exponential_mean(
        self, *, confidence_level: float = 0.95, side: Side = "two-sided"
    ) -> Estimate:
        """The mean life if parts failed at a constant rate: Sen's (3.6) and (4.5).

        It is there to be compared with `mean`. Its limits hold only if that assumption does.

        Parameters
        ----------
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.

        Returns
        -------
        Estimate
            In the unit of time.

        See Also
        --------
        mean : The mean life with no distribution assumed.

        References
        ----------
        Sen (1992).

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.series_life([10, 20, 40, 80], 2)
        >>> round(pair.exponential_mean().value, 2)
        18.75
        """
        from scipy.special import digamma

        confidence = Confidence.of(confidence_level, side)
        failures, scale = float(self.data.n_failures), max(self.data._risk.span[1], 1e-300)
        # While j parts work, the next fails after 1 / j of a part's mean life.
        total = exposure(self.data, 1 / scale) * float(digamma(self.size + 1) - digamma(self.k))
        fewest, most = gamma_limits(
            failures, failures + (not self.data.failed.all()), confidence.tail
        )
        value, low, high = (
            scale * (total / float(count)) if count > 0 else math.inf
            for count in (failures, most, fewest)
        )
        error = value / math.sqrt(failures) if failures else math.nan
        return build_estimate(value, error, (low, high), confidence, "exponential")

    @savable()
    def failure_rate(
        self, *, method: str = "local", window: str | None = None, bandwidth: float | None = None
    ) -> AssemblyRate:
        """The system's failure rate (hazard), from the smoothed rate of a part.

        Parameters
        ----------
        method : str, optional
            As for `lifeband.failure_rate`. Keep "local" for limits that allow for the smoothing.
        window : {"uniform", "triangular", "epanechnikov", "biweight"}, optional
            The shape of the smoothing window (kernel).
        bandwidth : float, optional
            The window's half-width, in the unit of time. By default it comes from the data.

        Returns
        -------
        AssemblyRate
            A rate curve with pointwise limits and a band.

        References
        ----------
        Sen (1992).

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("air_conditioners")
        >>> round(lb.series_life(data, 3).failure_rate()(50), 3)
        0.037
        """
        rate = failure_rate(self.data, method=method, window=window, bandwidth=bandwidth)
        return AssemblyRate(rate, self, self._system)

    def _describe(self, settings: Settings) -> Section:
        section = super()._describe(settings)
        section.name = f"{self.size:,} parts, of which {self.k:,} must work"
        if self.k in (1, self.size):
            section.name = (
                f"{self.size:,} parts in {'series' if self.k == self.size else 'parallel'}"
            )
        section.facts = {"Assembly": section.name, **self.data._facts()}
        section.tables = [
            table._replace(note=f"{table.note} The counts are of single parts.")
            for table in section.tables
        ]
        last = self._cut_off
        if last > 0:
            whole = last == math.inf
            mean = self.mean(None if whole else last, confidence_level=settings.level)
            name = "mean life" if whole else f"mean life up to {say.age(last, self.unit)}"
            detail = mean._limits_text(self.unit)
            if whole:
                assumed = self.exponential_mean(confidence_level=settings.level)
                detail += mean._beside(assumed, "a constant failure rate", self.unit)
            headline = f"The {name} is {say.amount(mean.value, self.unit)}."
            section.findings.append(Finding("mean", headline, detail, mean._basis()))
        return section

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "k": self.k, "size": self.size, **self.data._summary()}


@savable(data=as_lifetimes)
def k_of_n_life(
    data: Data, k: int, size: int, *, from_age: float | None = None, start: float | None = None
) -> AssemblyLife:
    """The life of a system that works while at least `k` of its `size` parts do (Sen, 1992).

    The parts are alike, all start new together, and fail independently. From a complete sample the
    curve and its mean are averages over every subset of `size` units, and so are unbiased. With
    right-censored or left-truncated data they come from the Kaplan-Meier curve.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        The lives of single parts.
    k, size : int
        How many parts must work, and how many there are. `size` cannot exceed the number of units
        in `data`.
    from_age, start : float, optional
        As for `kaplan_meier`: every part has survived this age.

    Returns
    -------
    AssemblyLife
        It also has `standard_error(t)`, `failure_rate()` and `exponential_mean()`. `interval`,
        `quantile` and `band` take the methods of `kaplan_meier`.

    See Also
    --------
    series_life, parallel_life : All of the parts, or one of them.
    system_reliability : Unlike parts in any structure.

    References
    ----------
    Sen (1992).

    Examples
    --------
    >>> k_of_n_life([10, 20, 40, 80], 2, 3).mean().value
    30.0
    """
    size = whole_number(size, "size", least=1, most=_MOST_PARTS)
    k = whole_number(k, "k, the number of parts that must work,", least=1, most=size)
    parts = observed_from(as_lifetimes(data), from_age, start)
    if size > parts.n_units:
        raise DataError(
            f"size={size} is above the number of units, {parts.n_units:,.10g}, so the data cannot "
            "make up one such system; test more parts, or assume a distribution such as the Weibull"
        )
    return AssemblyLife(parts, k, size)


@savable(data=as_lifetimes)
def series_life(
    data: Data, size: int, *, from_age: float | None = None, start: float | None = None
) -> AssemblyLife:
    """The life of a chain of `size` parts, which fails with its first. See `k_of_n_life`.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    size : int
        The number of parts. It cannot exceed the number of units in `data`.
    from_age : float, optional
        Analyse only the units that survive this age, as in `kaplan_meier`.
    start : float, optional
        Another name for `from_age`.

    Returns
    -------
    AssemblyLife
        As for `k_of_n_life`, with every part needed.

    See Also
    --------
    k_of_n_life, parallel_life : Systems with redundancy.

    References
    ----------
    Sen (1992).

    Examples
    --------
    >>> import lifeband as lb
    >>> mean = lb.series_life(lb.datasets.load("air_conditioners"), 3).mean()
    >>> print(f"{mean.value:.1f} ({mean.low:.1f} to {mean.high:.1f})")
    27.1 (22.7 to 32.7)
    """
    return k_of_n_life(data, size, size, from_age=from_age, start=start)


@savable(data=as_lifetimes)
def parallel_life(
    data: Data, size: int, *, from_age: float | None = None, start: float | None = None
) -> AssemblyLife:
    """The life of `size` parts in parallel, which fail with their last. See `k_of_n_life`.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    size : int
        The number of parts. It cannot exceed the number of units in `data`.
    from_age : float, optional
        Analyse only the units that survive this age, as in `kaplan_meier`.
    start : float, optional
        Another name for `from_age`.

    Returns
    -------
    AssemblyLife
        As for `k_of_n_life`, with one part needed.

    See Also
    --------
    k_of_n_life, series_life : Systems that need more than one part.
    availability : A spare that stands by, with repair.

    References
    ----------
    Sen (1992).

    Examples
    --------
    >>> import lifeband as lb
    >>> round(lb.parallel_life(lb.datasets.load("air_conditioners"), 3).mean().value, 1)
    180.5
    """
    return k_of_n_life(data, 1, size, from_age=from_age, start=start)
