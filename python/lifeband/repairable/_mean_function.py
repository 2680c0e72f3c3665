"""The mean cumulative function."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Indices, Limits, Span
from lifeband._base._display import number
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband.data._history import History
from lifeband.data._repair_log import RepairLog, as_repair_log
from lifeband.inference._brownian import equal_precision_critical
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import gamma_limits, normal_tail
from lifeband.inference._scales import linear_limits, log_limits
from lifeband.inference._steps import rows_before, rows_through
from lifeband.results._band import Band
from lifeband.results._curve import Curve
from lifeband.results._recipe import savable
from lifeband.results._section import About, Finding, Settings

from ._scatter import Scatter, batch_size, clustering

_QUANTITIES = {"repairs": "mean number of repairs", "cost": "mean cost"}
# Beyond this the critical value of a band hardly grows.
_LONGEST_DURATION = 200.0
# A few systems may all be good, or all poor. The limits allow for this multiple of the mean,
# over the square of their number. It is set by simulation.
_UNSEEN_SYSTEM = 3.0


class StepFunction(Curve):
    """A step curve whose limits at any critical value give both its intervals and its bands."""

    _jumps: Floats
    _band_methods = ("equal-precision",)

    def _limits(self, t: Floats, confidence: Confidence, band: float | None = None) -> Limits:
        """Pointwise limits or, at a `band`'s critical value, limits that hold to the next step."""
        raise NotImplementedError

    def _variances(self, t: Floats) -> Floats:
        """The variance at each age if repairs were independent, and the best guess at it."""
        raise NotImplementedError

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, confidence)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        # The standardised error forgets its past as fast as new variance replaces the old.
        independent, variance = self._variances(self._grid(span))
        new = np.diff(independent, prepend=independent[0])
        duration = np.sum(new[new > 0] / variance[new > 0]) + (independent[0] == 0)
        growth = math.exp(round(min(duration, _LONGEST_DURATION), 1))
        return self._limits(t, confidence, equal_precision_critical(1.0, growth, confidence))


class _Moments(NamedTuple):
    """What limits need, at each age."""

    independent: Floats
    scatter: Scatter
    # The mean over the ages so far of the weight that a repair would have had.
    weight: Floats


class MeanCumulativeFunction(StepFunction):
    """The mean number, or cost, of the repairs that a system has had by each age.

    Attributes
    ----------
    data : RepairLog
    of : {"repairs", "cost"}

    See Also
    --------
    mean_cumulative_function : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.mean_cumulative_function(lb.RepairLog([1, 1, 2], [5, 8, 9], [1, 0, 0]))(6)
    0.5
    """

    method = "nelson"
    data: RepairLog
    of: str
    _amounts: Floats
    _mean: Floats
    _robust: Floats

    _interval_methods = ("robust", "lawless-nadeau", "log", "poisson")
    _about = About(
        "Mean cumulative function",
        "The repairs at each age are divided by the systems watched then, and added up (Nelson, "
        "1995). Its limits rest on how much the systems differ (Lawless and Nadeau, 1995), and "
        "allow for there being few systems or few repairs. They are for the mean of all systems "
        "like these. For one system alone they are for that system, and allow for clustering.",
    )

    def __init__(self, log: RepairLog, of: str) -> None:
        history = log._history
        spells, stops = history.spells, history.stops
        amounts = stops.repairs if of == "repairs" else stops.cost
        if amounts is None:
            raise DataError("this log has no costs; pass cost= when you make it")
        jump = history.by_age(amounts) * history.share
        system, first, last, spell, age = (
            rows.view(np.uintp)
            for rows in (spells.system, history.first_rows, spells.end, stops.spell, stops.age)
        )
        rises = amounts * history.share[stops.age]
        robust = _core.mean_function_variance(
            jump, history.watched, (system, first, last), (spell, age, rises)
        )
        self._set(data=log, of=of, quantity=_QUANTITIES[of], unit=log.unit, _amounts=amounts)
        self._set(_support=history.span, _jumps=history.ages, _mean=np.cumsum(jump), _robust=robust)
        _warn_of_unseen_ages(history, log.unit)

    def _rows(self, t: Floats) -> Indices:
        return rows_through(self._jumps, t) - 1

    def _values(self, t: Floats) -> Floats:
        return self._mean[self._rows(t)]

    def standard_error(self, t: ArrayLike) -> Floats:
        """The robust standard error of Lawless and Nadeau (1995).

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`. It measures how systems differ, so it is too small where they are
            few, and NaN for one system alone. The default limits allow for both.

        Examples
        --------
        >>> import lifeband as lb
        >>> seats = lb.mean_cumulative_function(lb.datasets.load("valve_seat_repairs"))
        >>> round(seats.standard_error(400), 3)
        0.132
        """
        known = 1.0 if self.data.n_systems > 1 else math.nan
        return self._evaluate(lambda ages: known * np.sqrt(self._robust[self._rows(ages)]), t)

    @cached_property
    def _moments(self) -> _Moments:
        history = self.data._history
        share = history.share

        def watched(weights: Floats) -> Floats:
            """The harmonic mean so far of the systems watched."""
            total = np.cumsum(weights * share)
            return np.divide(np.cumsum(weights), total, out=np.ones(len(total)), where=total > 0)

        squares = history.by_age(self._amounts**2) * share**2
        independent = np.cumsum(squares)
        systems = watched(history.by_age(self._amounts) * share)
        within = clustering(history) * independent
        stretch = np.diff(history.ages, prepend=0.0) * (share > 0)
        weight = np.r_[share[0], 1 / watched(stretch)[1:]]
        return _Moments(
            independent, Scatter(self._robust, within, systems, watched(squares)), weight
        )

    @cached_property
    def _next_amount(self) -> float:
        """The size of a repair that the data happen to lack, which the upper limit allows for."""
        if self.of == "repairs":
            return batch_size(self.data._history)
        total = self._amounts.sum()
        return float(np.sum(self._amounts**2) / total) if total else math.inf

    def _scatter(self, rows: Indices) -> Scatter:
        return Scatter(*(column[rows] for column in self._moments.scatter))

    def _variances(self, t: Floats) -> Floats:
        rows = self._rows(t)
        return np.array([self._moments.independent[rows], self._scatter(rows).pooled])

    def _limits(self, t: Floats, confidence: Confidence, band: float | None = None) -> Limits:
        history, rows = self.data._history, self._rows(t)
        mean, scatter = self._mean[rows], self._scatter(rows)
        if math.isinf(self._next_amount):
            return mean, np.full(len(t), math.inf)
        now = rows_before(history.ages, t) if band is None else rows + 1
        now = np.clip(now, history.first_rows.min(), len(history.ages) - 1)
        step = self._next_amount * np.maximum(history.share[now], self._moments.weight[now])
        step = np.maximum(step, scatter.pooled / np.where(mean > 0, mean, 1.0))
        unseen = _UNSEEN_SYSTEM * mean / np.maximum(scatter.systems, 2) ** 2
        unseen *= self.data.n_systems > 1
        # The same systems give the variance at every age, so a band allows for their number once.
        variance = scatter.variance(confidence.normal)
        tail = confidence.tail if band is None else normal_tail(band)
        return _gamma(mean, variance, (unseen, step + unseen), tail)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        if method == "robust":
            return super()._pointwise(t, confidence, method)
        mean = self._values(t)
        if method == "poisson":
            history = self.data._history
            squares = history.by_age(self._amounts**2 / history.stops.repairs) * history.share**2
            error = np.sqrt(np.cumsum(squares)[self._rows(t)])
        else:
            error = self.standard_error(t)
        # Without any scatter to go by, normal limits would have no width.
        margin = confidence.normal * np.where(error > 1e-7 * mean, error, np.nan)
        return (linear_limits if method == "lawless-nadeau" else log_limits)(mean, margin)

    @property
    def _usual_age(self) -> float:
        """The oldest age that most of the systems were seen to reach."""
        history = self.data._history
        return float(history.ages[history.watched >= history.watched.max() / 2][-1])

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        return [self._finding(age, settings.level) for age in settings.at or (self._usual_age,)]

    def _finding(self, age: float, level: float) -> Finding:
        found, when = self.at(age, confidence_level=level), say.age(age, self.unit)
        if math.isnan(found.value):
            seen = f"The systems were watched {say.ages(*self._support, self.unit)}."
            return Finding(self.of, f"The log says nothing of {when}.", seen, "The data.")
        first, value = self._support[0], number(found.value, 3)
        when = say.capital(say.ages(first, age, self.unit)) if first else f"By {when}"
        what = f"had {value} repairs" if self.of == "repairs" else f"cost {value}"
        if self.data.n_systems == 1:
            headline, of = f"{when} the system {what}.", "For what is to be expected of it: "
        else:
            headline, of = f"{when} a system has {what} on average.", ""
        limits = found._limits_text()
        detail = of + limits[0].lower() + limits[1:] if of else limits
        return Finding(self.of, headline, detail, found._basis("the mean cumulative function"))

    @property
    def _title(self) -> str:
        return "Mean cumulative " + ("function" if self.of == "repairs" else "cost")

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), **self.data._summary()}

    def _columns(self) -> dict[str, Any]:
        columns = super()._columns()
        time = columns["time"]
        return columns | {
            "standard_error": self.standard_error(time),
            "at_risk": self.data.at_risk(time),
        }


def _gamma(mean: Floats, variance: Floats, steps: Limits, tail: float) -> Limits:
    """A weighted count's limits, each allowing for its unseen step (Fay and Feuer, 1997)."""
    raised = mean + steps[1]
    below, above = (variance + step**2 for step in steps)
    scales = below / np.where(mean > 0, mean, 1.0), above / raised
    low, high = gamma_limits(mean / np.where(mean > 0, scales[0], 1.0), raised / scales[1], tail)
    return low * scales[0], high * scales[1]


def _warn_of_unseen_ages(history: History, unit: str | None) -> None:
    if len(unseen := np.flatnonzero(history.watched[1:] == 0)):
        first, last = history.ages[unseen[0]], history.ages[unseen[0] + 1]
        others = ", nor at some later ages" * (len(unseen) > 1)
        warn(
            f"no system was watched {say.between(first, last, unit)}{others}; the mean cumulative "
            "function and its limits leave out whatever repairs came then"
        )


@savable()
def mean_cumulative_function(log: RepairLog, *, of: str = "repairs") -> MeanCumulativeFunction:
    """The mean number, or cost, of repairs per system by each age (the MCF).

    It assumes nothing of how repairs follow each other. A straight line is a constant rate of
    repairs, and a curve that bends upwards is a fleet that gets worse with age.

    Parameters
    ----------
    log : RepairLog
        One system or many.
    of : {"repairs", "cost"}, optional
        What to add up.

    Returns
    -------
    MeanCumulativeFunction
        Its `interval` takes four methods. Keep "robust", which holds for unlike systems, few
        systems and few repairs. "lawless-nadeau" gives normal limits from `standard_error`, and
        "log" the same on the log scale, to match other software on a large fleet. "poisson"
        assumes that all systems are alike, and is too narrow if they are not. `band` has the one
        method "equal-precision".

    See Also
    --------
    repair_rate : Its slope.
    power_law : A formula for it, which can be carried beyond the data.
    mean_cumulative_difference : Compare two groups.

    References
    ----------
    Nelson (1995); Lawless and Nadeau (1995).

    Examples
    --------
    >>> import lifeband as lb
    >>> seats = lb.mean_cumulative_function(lb.datasets.load("valve_seat_repairs"))
    >>> round(seats.at(400).value, 2)
    0.66
    """
    return MeanCumulativeFunction(as_repair_log(log), choice(of, _QUANTITIES, "of"))
