"""The cumulative incidence of each failure mode (competing risks)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Indices, Limits, Span
from lifeband._base._display import round_ages
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._threads import map_on_threads, usable_cores
from lifeband.data._columns import label, not_found
from lifeband.data._lifetimes import Lifetimes, as_lifetimes
from lifeband.inference._brownian import equal_precision_critical
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import normal_tail
from lifeband.inference._scales import linear_limits, log_limits
from lifeband.inference._steps import just_after, never_rising, step_at
from lifeband.plotting._axes import COLOURS, new_axes
from lifeband.results._band import band_figure
from lifeband.results._curve import Curve
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import hazard_of
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table

from ._beta_product import BetaProduct
from ._dirichlet_product import DirichletProduct
from ._estimators import observed_from
from ._mode_shares import ModeShares

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# A band's length, in the log of its variance, is rounded up to this, so critical values are reused.
_LENGTH_STEP = 1 / 16
# Each mode takes a pass over the rows.
_MOST_MODES = 1000
_ROWS_FOR_THREADS = 200_000
_ABOUT = About(
    "Failure modes",
    "A mode's cumulative incidence is the share of all units that have failed by it, with the "
    "other modes acting (Aalen and Johansen, 1978). It assumes no distribution, nor that modes are "
    "independent. Its limits extend the beta-product limits to several modes, and are the exact "
    "binomial ones where no unit is censored.",
)


class CumulativeIncidence(Curve):
    """The share of all units that have failed by one mode, with the other modes acting.

    Attributes
    ----------
    mode : str
    n_failures : float
        The failures by this mode.
    data : Lifetimes
        The data of all the modes.

    See Also
    --------
    cumulative_incidence : Makes one for each mode, and lists the methods for its limits.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.Lifetimes([2, 4, 5, 9], mode=["seal", "wear", "seal", None])
    >>> lb.cumulative_incidence(data)["seal"](6)
    0.5
    """

    quantity = "cumulative incidence"
    method = "aalen-johansen"
    _bounds = (0.0, 1.0)
    _interval_methods = ("beta-product", "log-log", "linear")
    _band_methods = ("beta-product",)
    _about = _ABOUT

    mode: str
    n_failures: float
    data: Lifetimes
    _all: CompetingRisks
    # The ages of the risk table at which the mode has failures, and a value for each.
    _ages: Floats
    _failures: Floats
    _incidence: Floats
    _variance: Floats

    def __init__(self, modes: CompetingRisks, mode: str) -> None:
        data = modes.data
        ages, failures, incidence, variance = _core.aalen_johansen(
            data._risk, *data._failures_of(mode)
        )
        total = float(failures.sum())
        self._set(mode=mode, data=data, unit=data.unit, _all=modes, _jumps=data._risk.time)
        self._set(_ages=ages, _failures=failures, _incidence=incidence, _variance=variance)
        self._set(n_failures=int(total) if data._whole_counts else total)

    @cached_property
    def _support(self) -> Span:  # type: ignore[override]
        table = self.data._risk
        # Once the last unit at risk has failed, nothing is left to change the estimate.
        return -math.inf, math.inf if table.failures[-1] >= table.at_risk[-1] else table.span[1]

    @cached_property
    def _rows(self) -> Indices:
        return np.searchsorted(self.data._risk.time, self._ages)

    @cached_property
    def _exact(self) -> DirichletProduct:
        return DirichletProduct(self.data._risk, self._all._survivors, self._rows, self._failures)

    def _step(self, values: Floats, t: Floats) -> Floats:
        return step_at(self._ages, values, t, 0.0) if len(values) else np.zeros(t.shape)

    def _values(self, t: Floats) -> Floats:
        return self._step(self._incidence, t)

    def standard_error(self, t: ArrayLike) -> Floats:
        """The standard error at `t`, of Greenwood's type. It is 0 before the mode's first failure.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        See Also
        --------
        interval : Limits, which hold better than a multiple of this.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.Lifetimes([2, 4, 5, 9], mode=["seal", "wear", "seal", None])
        >>> round(lb.cumulative_incidence(data)["seal"].standard_error(6), 3)
        0.25
        """
        return self._evaluate(lambda ages: np.sqrt(self._step(self._variance, ages)), t)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        if method == "beta-product":
            return self._exact.limits(t, confidence.tail)
        incidence, error = self._values(t), self.standard_error(t)
        margin = confidence.normal * error
        if method == "linear":
            low, high = linear_limits(incidence, margin)
        else:
            with np.errstate(invalid="ignore", divide="ignore"):
                least, most = log_limits(hazard_of(1 - incidence), margin / (1 - incidence))
            low, high = -np.expm1(-least), -np.expm1(-most)
        # At 0 and 1 there is no standard error, and the default limits stand in.
        if (flat := (incidence == 0) | (incidence > 1 - 1e-12)).any():
            low[flat], high[flat] = self._exact.limits(t[flat], confidence.tail)
        return low, high

    def _default_span(self) -> Span:
        return self.data._risk.span

    def _band_range(self) -> Span:
        return self.data._risk.span[0], self._support[1]

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        critical = equal_precision_critical(1.0, math.exp(self._length(span)), confidence)
        ages, tail = self._grid(span), normal_tail(critical)
        low, high = self._exact.limits(just_after(self.data._risk.time, ages), tail)
        high, low = never_rising(ages, (-high, -low), t)
        return -low, -high

    def _length(self, span: Span) -> float:
        """How much of its error the estimate forgets over `span`.

        Each failure by the mode adds fresh variance to what there was. For a Brownian motion, the
        sum of the logs of those ratios is the log of the ratio of the variances at the two ends.
        """
        at_risk = self.data._risk.at_risk[self._rows]
        hazard = np.minimum(self._failures / at_risk, 1.0)
        fresh = (np.diff(self._incidence, prepend=0.0) ** 2 * (1 - hazard) / self._failures)[1:]
        ages, before = self._ages[1:], self._variance[:-1]
        inside = (ages > span[0] * (1 + _core.TIE)) & (ages <= span[1] * (1 + _core.TIE))
        inside &= before > 0
        length = float(np.log1p(fresh[inside] / before[inside]).sum())
        return min(math.ceil(length / _LENGTH_STEP - 1e-9) * _LENGTH_STEP, 100.0)

    @property
    def _title(self) -> str:
        return f"Cumulative incidence of mode {say.name(self.mode)}"

    def _finding(self, age: float, level: float) -> Finding:
        found, when = self.at(age, confidence_level=level), say.age(age, self.unit)
        topic, first = f"mode {self.mode} at {age:.15g}", self.data._risk.span[0]
        if math.isnan(found.value) or age < first:
            headline = f"Nothing is known of mode {say.name(self.mode)} at {when}."
            span = say.ages(*self.data._risk.span, self.unit)
            return Finding(topic, headline, f"The data run {span}.", "No data at that age.")
        among = f"the units that reach {say.age(first, self.unit)}" if first else "all units"
        return Finding(
            topic,
            f"By {when}, mode {say.name(self.mode)} takes {say.percent(found.value)} of {among}.",
            found._limits_text(share=True),
            found._basis("the Aalen-Johansen cumulative incidence"),
        )

    def _findings(self, band: Any, settings: Settings) -> list[Finding]:
        ages = settings.at or (self._all._reference_age,)
        return [self._finding(age, settings.level) for age in ages]

    def _summary(self) -> dict[str, Any]:
        own = {"mode": self.mode, "n_units": self.data.n_units, "n_failures": self.n_failures}
        return {**super()._summary(), **own}


class UnknownMode(DataError, KeyError):
    """Both, so that `get` and `in` work as on a dict."""

    __str__ = Exception.__str__


class CompetingRisks(Result, Mapping[str, CumulativeIncidence]):
    """What `cumulative_incidence` returns: a read-only dict with the curve of each failure mode.

    `to_frame` has a row for each step of each curve.

    Attributes
    ----------
    data : Lifetimes

    See Also
    --------
    cumulative_incidence : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.Lifetimes([2, 4, 5, 9], mode=["seal", "wear", "seal", None])
    >>> {mode: curve(9) for mode, curve in lb.cumulative_incidence(data).items()}
    {'seal': 0.5, 'wear': 0.25}
    """

    data: Lifetimes
    _curves: dict[str, CumulativeIncidence]
    _about = _ABOUT
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, data: Lifetimes) -> None:
        self._set(data=data)
        modes, is_large = data._modes, len(data._risk.time) > _ROWS_FOR_THREADS
        workers = min(len(modes), usable_cores()) if is_large else 1
        curves = map_on_threads(lambda i: CumulativeIncidence(self, modes[i]), len(modes), workers)
        self._set(_curves={curve.mode: curve for curve in curves})

    @savable(mode=label)
    def __getitem__(self, mode: Any) -> CumulativeIncidence:
        if mode not in self._curves:
            error = not_found("no unit failed by mode", mode, self, "the modes are")
            raise UnknownMode(str(error))
        return self._curves[mode]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    @cached_property
    def _survivors(self) -> BetaProduct:
        return BetaProduct(self.data._risk)

    @savable()
    def shares(self, *, confidence_level: float = 0.95) -> ModeShares:
        """Which mode causes most of the failures, over all ages and in ranges of age.

        Parameters
        ----------
        confidence_level : float, optional
            Of the limits, and of the claims that a mode leads or comes early or late.

        Returns
        -------
        ModeShares

        Examples
        --------
        >>> import lifeband as lb
        >>> lb.cumulative_incidence(lb.datasets.load("simulated_pumps")).shares().leader
        'bearing'
        """
        steps = {mode: (curve._ages, curve._failures) for mode, curve in self._curves.items()}
        return ModeShares(self.data._risk, steps, Confidence.of(confidence_level), self.data.unit)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each mode's curve with its 95% band. Of many modes, the seven commonest are drawn.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.cumulative_incidence(lb.datasets.load("simulated_pumps")).plot()
        """
        ax = new_axes() if ax is None else ax
        self._figure().draw(ax)
        return ax

    @cached_property
    def _commonest(self) -> list[str]:
        """The modes that a figure has colours for, from the one with most failures down."""
        seen = [mode for mode, curve in self._curves.items() if curve.n_failures]
        return sorted(seen, key=lambda mode: -self._curves[mode].n_failures)[: len(COLOURS)]

    @property
    def _legend(self) -> str:
        seen = sum(curve.n_failures > 0 for curve in self._curves.values())
        return "Mode" + f" (the {len(COLOURS)} commonest of {seen:,})" * (seen > len(COLOURS))

    @cached_property
    def _reference_age(self) -> float:
        """A round age, late in the data, at which a fifth of the most units are still at risk."""
        table = self.data._risk
        last = float(table.time[table.at_risk >= table.at_risk.max() / 5][-1])
        ages = round_ages((table.span[0], last), 20)
        return float(ages[-2]) if len(ages) > 2 else last

    def _figure(self, **level: Any) -> Figure:
        shown = self._commonest or list(self)[: len(COLOURS)]
        bands = {mode: self[mode].band(**level) for mode in shown}
        return band_figure(bands, (1.0, ""), by=self._legend, order=shown, noun="mode")

    def _describe(self, settings: Settings) -> Section:
        level, shares = settings.level, self.shares(confidence_level=settings.level)
        ages = round_ages(self.data._risk.span, 10)
        columns = {
            say.with_unit("Age", self.data.unit): [say.amount(age, None, 5) for age in ages],
            "At risk": self.data._counts_at(ages)["At risk"],
        }
        for mode in self._commonest:
            cells = self[mode].interval(ages, confidence_level=level)._cells().values()
            columns[say.name(mode)] = [f"{a} ({b})" for a, b in zip(*cells, strict=True)]
        note = (
            f"The share of all units that have failed by each mode. In brackets are "
            f"{say.level(level)} limits, which hold at any one age chosen in advance."
        )
        told = shares._describe(settings)
        at = [self[mode]._finding(age, level) for age in settings.at for mode in self._commonest]
        return replace(
            told,
            findings=[*told.findings, *at],
            figures=[self._figure(confidence_level=level)],
            tables=[Table.of(columns, "Cumulative incidence", note), *told.tables],
            facts=self.data._facts(),
            notes=list(self.data._notes),
            methods=[self.data._about, _ABOUT, *told.methods],
        )

    def _summary(self) -> dict[str, Any]:
        return {"modes": tuple(self), **self.data._summary()}

    def _columns(self) -> dict[str, Any]:
        curves = self._curves.values()
        return {
            "mode": [curve.mode for curve in curves for _ in curve._ages],
            "time": np.concatenate([curve._ages for curve in curves]),
            "estimate": np.concatenate([curve._incidence for curve in curves]),
            "standard_error": np.sqrt(np.concatenate([curve._variance for curve in curves])),
        }


@savable(data=as_lifetimes)
def cumulative_incidence(data: Lifetimes, *, from_age: float | None = None) -> CompetingRisks:
    """For each failure mode (competing risk), the share of all units that fail by it by each age.

    This is the Aalen-Johansen estimate. It assumes no distribution, nor that the modes are
    independent, and its curves add up to one minus the Kaplan-Meier curve. Choose it to see what
    each mode costs as things are. One minus ``kaplan_meier(data.only(mode))`` is larger: it is
    what the mode would take if the others were gone, and needs independent modes.

    Parameters
    ----------
    data : Lifetimes
        With a `mode` for each failure. They may be right-censored and left-truncated.
    from_age : float, optional
        Analyse only the units that survive this age, as in `kaplan_meier`.

    Returns
    -------
    CompetingRisks
        Index it by mode for a `CumulativeIncidence`, which also has `standard_error(t)`. The
        methods, default first, are

        - `interval`, `at`: "beta-product", which holds its level with few failures or few units
          at risk; and the normal limits "log-log" and "linear", to compare with other software;
        - `band`: "beta-product".

    See Also
    --------
    gray_test : Compare one mode's incidence between groups.
    Lifetimes.only : ``failure_rate(data.only(mode))`` is the mode's own (cause-specific) rate.
    Lifetimes.without : ``kaplan_meier(data.without(mode))`` is reliability with it designed out.

    References
    ----------
    Aalen and Johansen (1978); Fay, Brittain and Proschan (2013).

    Examples
    --------
    >>> import lifeband as lb
    >>> modes = lb.cumulative_incidence(lb.datasets.load("simulated_pumps"))
    >>> seal = modes["seal"].at(10_000)
    >>> round(seal.value, 3), round(seal.low, 3), round(seal.high, 3)
    (0.095, 0.068, 0.131)
    """
    if not data._modes and data.mode is None:
        raise DataError(
            "these data have no failure modes; give them with mode=, or use kaplan_meier for all "
            "failures together"
        )
    if not data._modes:
        raise DataError("no unit failed, so there are no failure modes; use kaplan_meier")
    if len(data._modes) > _MOST_MODES:
        raise DataError(
            f"there are {len(data._modes):,} failure modes, and the limit is {_MOST_MODES:,}; if "
            "they are free text, sort them into a few kinds"
        )
    return CompetingRisks(observed_from(data, from_age, None))
