"""The power law (Crow-AMSAA) for one system or many."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._display import number as shown
from lifeband._base._display import p_value
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice, number
from lifeband.data._repair_log import RepairLog, as_repair_log
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._exact import gamma_limits, normal_tail
from lifeband.inference._smooth import first_reaching
from lifeband.inference._tube import tube_critical
from lifeband.plotting._repairs import plot_duane
from lifeband.results._band import Band
from lifeband.results._curve import Curve
from lifeband.results._estimate import Estimate, Test, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._section import About, Figure, Finding, Section, Settings

from ._power_likelihood import SHAPES, Windows, fit_test
from ._scatter import Scatter, effective_number, variance_ratio

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_METHODS = ("robust", "poisson")
_MISFIT = 0.01


class PowerLaw(Curve):
    """The mean number of repairs by age t as ``(t / scale) ** shape``, fitted to a repair log.

    As a curve it is that mean, also beyond the data, where it rests wholly on the formula.

    Attributes
    ----------
    shape : Estimate
        Crow's beta: below 1 where reliability grows, and above 1 where systems get worse. Duane's
        growth rate is one less it.
    coefficient : float
        Crow's lambda, in ``coefficient * t ** shape``.
    log_likelihood : float
        Of a Poisson process with this mean.
    data : RepairLog

    See Also
    --------
    power_law : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> round(lb.power_law(lb.datasets.load("valve_seat_repairs"))(365), 2)
    0.56
    """

    quantity = "mean number of repairs"
    method = "power-law"
    data: RepairLog
    shape: Estimate
    coefficient: float
    log_likelihood: float

    _support = (0.0, math.inf)
    _confidence: Confidence
    _windows: Windows
    # The repairs after age 0, and the mean and model variance of their log age over the oldest.
    _repairs: float
    _mean_log: float
    _variance_log: float
    _shape: float
    _about = About(
        "Power law",
        "The power law of Duane (1964) and Crow (1974), or Crow-AMSAA, takes the repair rate to be "
        "a power of age. Its limits hold only if that is so, which the Cramér-von Mises test "
        "checks. The robust ones allow for systems that differ and for repairs that cluster.",
    )

    def __init__(self, log: RepairLog, confidence: Confidence, method: str) -> None:
        history, windows = log._history, Windows(log._history)
        self._set(data=log, unit=log.unit, _windows=windows, _confidence=confidence)
        methods = (method, *(other for other in _METHODS if other != method))
        self._set(_interval_methods=methods, _band_methods=methods)
        logs, repairs = self._stops
        if np.count_nonzero(repairs) < 2:
            raise DataError(
                "a power law needs two repairs at least, apart and after age 0; "
                "mean_cumulative_function gives limits from fewer"
            )
        if (total := float(repairs.sum())) < log.n_repairs:
            warn(f"left out {log.n_repairs - total:,.0f} of the repairs, which came at age 0")
        mean = float(np.average(logs, weights=repairs))
        if not SHAPES[0] < (shape := windows.shape(mean)) < SHAPES[1]:
            raise DataError(
                "the power law has no maximum likelihood fit, since the repairs crowd too near the "
                f"{'start' if shape < 1 else 'end'} of observation; use mean_cumulative_function"
            )
        self._set(_repairs=total, _mean_log=mean, _shape=shape)
        self._set(_variance_log=windows.variance(shape))
        with np.errstate(over="ignore"):
            coefficient = float(np.exp(self._log_value(np.array(1.0), shape, rate=False)))
        log_rates = self._log_value(history.ages[-1] * np.exp(mean), shape, rate=True)
        self._set(coefficient=coefficient, log_likelihood=total * (float(log_rates) - 1))
        self._set(shape=self._shape_estimate(confidence, method))

    @property
    def _stops(self) -> tuple[Floats, Floats]:
        """The log age and the repairs of each stop. Those at age 0 count for nothing."""
        history = self.data._history
        rows = history.stops.age
        logs = np.log(history.ages[np.maximum(rows, 1)] / history.ages[-1])
        return logs, history.stops.repairs * (rows > 0)

    @property
    def _oldest(self) -> float:
        return self.data._history.span[1]

    def _log_value(self, t: Floats, shape: float, *, rate: bool) -> Floats:
        """The log of the mean, or of the rate, at the best level for this shape."""
        shape = min(max(shape, 1e-12), SHAPES[1])
        level = math.log(self._repairs) - self._windows.log_mass(shape)
        logs = np.log(t) - math.log(self._oldest)
        return level + shape * logs - (np.log(t) if rate else math.log(shape))

    def _values(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(self._log_value(t, self._shape, rate=False))

    @cached_property
    def _scatter(self) -> Scatter:
        """`between` is the covariance of the log of the repairs expected in all, and the shape."""
        history, windows, (logs, repairs) = self.data._history, self._windows, self._stops
        masses = windows.masses(self._shape)
        due = self._repairs * masses / masses.sum()
        expected = np.bincount(history.spells.system, due).astype(float)
        lean = history.by_system(repairs * (logs - self._mean_log)) - np.bincount(
            history.spells.system, due * (windows.means(self._shape) - self._mean_log)
        )
        influence = np.array([history.by_system(repairs) - expected, lean / self._variance_log])
        between = influence @ influence.T / self._repairs**2
        systems = effective_number(expected)
        return Scatter(between, variance_ratio(history), systems, systems)

    def _variances(self, level: float, slope: Any, method: str) -> tuple[Any, Scatter]:
        """A Poisson process's variance for `level` * log count + `slope` * shape, and multiples."""
        poisson = (level**2 + slope**2 / self._variance_log) / self._repairs
        if method == "poisson":
            return poisson, Scatter(0 * poisson, 1.0, 1.0, 1.0)
        (a, b), (_, c) = self._scatter.between
        between = level**2 * a + 2 * level * slope * b + slope**2 * c
        return poisson, self._scatter._replace(between=between / poisson)

    @cached_property
    def _stopped(self) -> int:
        """1 if observation ended at a repair, whose age then says nothing of the shape."""
        return int(self.data._history.final.sum() == self.data.n_systems)

    @cached_property
    def _free_shape(self) -> float:
        """The shape that the other repairs give."""
        if not self._stopped:
            return self._shape
        return self._windows.shape(self._mean_log * self._repairs / (self._repairs - 1))

    def _shape_limits(self, critical: float, dispersion: float = 1.0) -> tuple[float, float]:
        repairs = (self._repairs - self._stopped) / dispersion
        return self._windows.limits(self._free_shape, repairs, critical)

    def _shape_estimate(self, confidence: Confidence, method: str) -> Estimate:
        poisson, scatter = self._variances(0.0, 1.0, method)
        limits = self._shape_limits(confidence.normal, float(scatter.variance(confidence.normal)))
        error = math.sqrt(poisson * scatter.pooled)
        return build_estimate(self._shape, error, limits, confidence, method)

    @cached_property
    def _median_shape(self) -> float:
        """The shape that is as likely to be above the true one as below it."""
        low, high = self._shape_limits(0.1)
        return math.sqrt(low * high) if 0 < low <= high < math.inf else self._shape

    def _slope(self, t: Floats, *, rate: bool) -> Floats:
        """How the log of the mean, or of the rate, moves with the shape."""
        return np.log(t) - math.log(self._oldest) - self._mean_log - (not rate) / self._shape

    def _log_limits(
        self, t: Floats, critical: float, shapes: tuple[float, float], method: str, *, rate: bool
    ) -> Limits:
        """The number of repairs and the shape are independent, so their margins add in squares."""
        dispersion = self._variances(1.0, self._slope(t, rate=rate), method)[1].variance(critical)
        middle = self._log_value(t, self._median_shape, rate=rate)
        moved = [self._log_value(t, shape, rate=rate) - middle for shape in shapes]
        by_shape = np.abs([np.minimum(*moved).clip(max=0), np.maximum(*moved).clip(min=0)])
        count = self._repairs / dispersion
        counts = count, count + (1 - self._stopped) / dispersion
        with np.errstate(divide="ignore"):
            ends = np.log(np.maximum(gamma_limits(*counts, normal_tail(critical)), 1e-300) / count)
            medians = np.log(np.maximum(gamma_limits(*counts, 0.5), 1e-300) / count)
        below, above = np.hypot(ends - medians, by_shape * np.sqrt(dispersion))
        return middle + medians[0] - below, middle + medians[1] + above

    def _limits(self, t: Floats, critical: float, method: str) -> Limits:
        shapes = self._shape_limits(critical)
        logs = self._log_limits(np.where(t > 0, t, 1.0), critical, shapes, method, rate=False)
        with np.errstate(over="ignore"):
            low, high = np.where(t > 0, np.exp(logs), 0.0)
        return low, high

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, confidence.normal, method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        # With two parameters, the standardised error turns through half a circle at most.
        return self._limits(t, tube_critical(math.pi, confidence), method)

    def _default_span(self) -> Span:
        return self.data._history.span

    @cached_property
    def scale(self) -> Estimate:
        """The age by which a system has had one repair on average, with its limits."""
        confidence, method = self._confidence, self._interval_methods[0]
        shapes = self._shape_limits(confidence.normal)

        def reaching(side: int) -> float:
            def limit(t: Floats) -> Floats:
                ages = np.maximum(t, 1e-305)
                logs = self._log_limits(ages, confidence.normal, shapes, method, rate=False)
                return logs[side]

            return first_reaching(limit, 0.0, math.inf)

        at_oldest = self._log_value(np.array(self._oldest), self._shape, rate=False)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            value = self._oldest * np.exp(-at_oldest / self._shape)
            poisson, scatter = self._variances(1.0, self._slope(value, rate=False), method)
            error = value * np.sqrt(poisson * scatter.pooled) / self._shape
        return build_estimate(float(value), error, (reaching(1), reaching(0)), confidence, method)

    def mtbf(
        self,
        t: float | None = None,
        *,
        confidence_level: float | None = None,
        side: Side | None = None,
        method: str | None = None,
    ) -> Estimate:
        """The instantaneous MTBF at an age: one over the rate of repairs there.

        Parameters
        ----------
        t : float, optional
            By default the oldest age observed, which gives the present (demonstrated) MTBF.
            Beyond it, the answer assumes that the trend goes on.
        confidence_level : float, optional
            The confidence level, as a fraction. By default, that of the fit.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. By default, those of the fit.
        method : {"robust", "poisson"}, optional
            As for `power_law`. By default, that of the fit.

        Returns
        -------
        Estimate
            In the unit of time, for one system.

        Examples
        --------
        >>> import lifeband as lb
        >>> round(lb.power_law(lb.datasets.load("valve_seat_repairs")).mtbf(365).value)
        467
        """
        level = self._confidence.level if confidence_level is None else confidence_level
        confidence = Confidence.of(level, side or self._confidence.side)
        method = choice(method, self._interval_methods, "method")
        age = np.array([self._oldest if t is None else number(t, "t", above=0)])
        critical = confidence.normal
        logs = self._log_limits(age, critical, self._shape_limits(critical), method, rate=True)
        with np.errstate(over="ignore"):
            value = np.exp(-self._log_value(age, self._shape, rate=True)).item()
            high, low = np.exp(-np.ravel(logs))
        poisson, scatter = self._variances(1.0, self._slope(age, rate=True), method)
        error = value * np.sqrt(poisson * scatter.pooled).item()
        return build_estimate(value, error, (low, high), confidence, method)

    @cached_property
    def fit_test(self) -> Test:
        """The Cramér-von Mises test of the power law. A small p-value speaks against it.

        Systems may have different rates. The p-value is simulated with a fixed seed, and is never
        below 0.0005. It is NaN with fewer than three repairs. Repairs that cluster, and coarsely
        rounded ages, can fail the test too.
        """
        return fit_test(self.data._history, self._windows)

    def plot_duane(self, ax: Axes | None = None) -> Axes:
        """Draw the Duane plot: cumulative MTBF against age on log scales, where the law is a line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. A point is an age over the mean cumulative function there.
            For ages at which no system was watched, the fit's own repairs are added to that.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.power_law(lb.datasets.load("valve_seat_repairs")).plot_duane()
        """
        history = self.data._history
        jumps = history.by_age(self._stops[1]) * history.share
        unseen = np.diff(self._values(history.ages), prepend=0.0) * (history.watched == 0)
        ages, mean = history.ages[jumps > 0], np.cumsum(jumps + unseen)[jumps > 0]
        ends = np.array([ages[0], self._oldest])
        cumulative = ends / self._values(ends)
        fitted = np.array([ends, cumulative, cumulative / self._shape])
        return plot_duane(np.array([ages, ages / mean]), fitted, self.unit, ax)

    def _conclusions(self, level: float) -> list[Finding]:
        test, method = self.fit_test, self._interval_methods[0]
        shape = self._shape_estimate(Confidence.of(level), method)
        said = f"Its shape is {shown(shape.value, 3)}, where 1 is a constant rate. "
        said += shape._limits_text()
        if math.isnan(test.pvalue):
            headline, basis = "There are too few repairs to check the power law.", "The data."
        else:
            basis = f"The Cramér-von Mises test: {p_value(test.pvalue)}, judged at {1 - level:.3g}."
            if test.pvalue < 1 - level:
                detail = (
                    f"Its shape of {shown(shape.value, 3)} is only a rough summary, and its MTBF "
                    "should not be relied on. Use the repair rate, which assumes no formula."
                )
                return [Finding("power law", "A power law does not fit.", detail, basis)]
            headline = "A power law (Crow-AMSAA) is not ruled out."
        mtbf = self.mtbf(confidence_level=level, side="two-sided")
        present = (
            f"Under it, the MTBF at {say.age(self._oldest, self.unit)} is "
            f"{say.amount(mtbf.value, self.unit, 3)}."
        )
        return [
            Finding("power law", headline, said, basis),
            Finding("mtbf", present, mtbf._limits_text(self.unit), mtbf._basis("the power law")),
        ]

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        return self._conclusions(settings.level)

    @property
    def _duane_figure(self) -> Figure:
        caption = "Duane plot. If the power law holds, the points follow the solid line."
        return Figure(caption, self.plot_duane)

    def _describe(self, settings: Settings) -> Section:
        section = super()._describe(settings)
        return replace(section, name="Power law", figures=[*section.figures, self._duane_figure])

    def _summary(self) -> dict[str, Any]:
        fitted = {"shape": self.shape, "scale": self.scale, "present_mtbf": self.mtbf()}
        fitted |= {"coefficient": self.coefficient, "log_likelihood": self.log_likelihood}  # type: ignore[dict-item]
        return {**super()._summary(), **self.data._summary(), **fitted}

    def _shown(self) -> dict[str, Any]:
        held = super()._shown().items()
        return {name: own.value if isinstance(own, Estimate) else own for name, own in held}


@savable()
def power_law(
    log: RepairLog,
    *,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = "robust",
) -> PowerLaw:
    """Fit the power law (Crow-AMSAA, Duane or Weibull process) by maximum likelihood.

    The mean number of repairs by age t is ``(t / scale) ** shape``. Use it to track reliability
    growth or wear, to state the present MTBF, and to project a little beyond the data. It warns
    if the data clearly do not follow it.

    Parameters
    ----------
    log : RepairLog
        One system or many, each watched to a fixed age or to its last repair.
    confidence_level : float, optional
        The confidence level, as a fraction.
    side : {"two-sided", "lower", "upper"}, optional
        Which limits to give. A one-sided limit takes the whole chance of error.
    method : {"robust", "poisson"}, optional
        Keep "robust", which widens the limits where systems differ or repairs cluster. With two
        or three systems it is wide, since they say little of how systems differ. "poisson" takes
        every system to be the same Poisson process, as MIL-HDBK-189 does, and for one system
        gives Crow's exact limits on the shape.

    Returns
    -------
    PowerLaw
        With `shape`, `scale`, `mtbf`, `fit_test` and `plot_duane`.

    Raises
    ------
    DataError
        If there are fewer than two repairs, or the likelihood has no maximum.

    See Also
    --------
    mean_cumulative_function, repair_rate : The same quantities with no formula assumed.
    weibull : For units that fail once. Its shape means something else.

    References
    ----------
    Duane (1964); Crow (1974); MIL-HDBK-189 (1981).

    Examples
    --------
    >>> import lifeband as lb
    >>> round(lb.power_law(lb.datasets.load("valve_seat_repairs")).shape.value, 2)
    1.4
    """
    confidence = Confidence.of(confidence_level, side)
    fit = PowerLaw(as_repair_log(log), confidence, choice(method, _METHODS, "method"))
    if fit.fit_test.pvalue < _MISFIT:
        warn(
            f"the repairs do not follow a power law ({p_value(fit.fit_test.pvalue)}), so its MTBF "
            "and limits may be far off; repair_rate assumes no formula"
        )
    _warn_if_coarse(fit)
    return fit


def _warn_if_coarse(fit: PowerLaw) -> None:
    """Where ages are whole steps, and half a step moves the shape by half its standard error."""
    history, (_, repairs) = fit.data._history, fit._stops
    if not (step := history.step):
        return
    steps = np.maximum(history.ages[history.stops.age] / step, 1)
    shift = -np.average(np.log1p(-0.5 / steps), weights=repairs)
    if shift > 0.5 * math.sqrt(fit._variance_log / fit._repairs):
        warn(
            f"ages are rounded to steps of {step:.6g}, which can bias the power law's shape by "
            "more than its limits allow; record them more finely, or use mean_cumulative_function"
        )
