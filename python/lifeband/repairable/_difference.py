"""The difference between the mean cumulative functions of two groups, and its test."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits
from lifeband._base._display import number, p_value
from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._base._lazy import cached_property
from lifeband._base._wording import listed
from lifeband.data._history import History
from lifeband.data._lifetimes import common_unit
from lifeband.data._repair_log import RepairLog, as_repair_log
from lifeband.inference._confidence import Confidence
from lifeband.inference._steps import rows_before
from lifeband.results._band import Band
from lifeband.results._estimate import Test
from lifeband.results._recipe import savable
from lifeband.results._section import About, Finding, Settings

from ._mean_function import MeanCumulativeFunction, StepFunction, mean_cumulative_function
from ._scatter import clustering, effective_number


class MeanCumulativeDifference(StepFunction):
    """One group's mean cumulative function less another's, where both were watched.

    Attributes
    ----------
    first, second : MeanCumulativeFunction
        The two functions. Each counts only the repairs at ages when both groups were watched.

    See Also
    --------
    mean_cumulative_difference : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> old, new = lb.RepairLog([1, 1, 2], [5, 8, 9], [1, 0, 0]), lb.RepairLog([3], [7], [0])
    >>> lb.mean_cumulative_difference(old, new).first(6)
    0.5
    """

    method = "nelson"
    first: MeanCumulativeFunction
    second: MeanCumulativeFunction
    _left_out: str

    _bounds = (-math.inf, math.inf)
    _interval_methods = ("robust",)
    _about = About(
        "Two groups of systems",
        "The limits on the difference combine those of the two mean cumulative functions (Zou and "
        "Donner, 2008). The test is that of Lawless and Nadeau (1995), on Student's distribution. "
        "A difference need not be caused by what names the groups.",
    )

    def __init__(self, first: RepairLog, second: RepairLog, of: str) -> None:
        logs = first, second
        unit = common_unit(logs, "groups")
        starts, ends = _both_watched(first._history, second._history)
        if not len(starts):
            raise DataError("the two groups were never watched at the same age; nothing compares")
        span = float(starts[0]), float(ends[-1])
        gaps = [gap for gap in zip(np.r_[0.0, ends[:-1]], starts, strict=True) if gap[1] > 0]
        unseen = listed((say.between(*gap, unit) for gap in gaps), 3) if gaps else ""
        if span[1] == min(log._history.span[1] for log in logs):
            ends[-1] = math.inf  # The group that was watched for longer keeps its later ages.
        with held_warnings():
            a, b = (mean_cumulative_function(_within(log, starts, ends), of=of) for log in logs)
        self._set(_left_out=unseen and f"Repairs {unseen} are left out of both groups.")
        if unseen:
            warn(
                f"in one group or both, no system was watched {unseen}; the difference leaves out "
                "the repairs of both groups at those ages"
            )
        self._set(first=a, second=b, unit=unit, quantity=f"difference in {a.quantity}")
        self._set(_support=span, _jumps=np.union1d(a._jumps, b._jumps))

    def _values(self, t: Floats) -> Floats:
        return self.first._values(t) - self.second._values(t)

    def standard_error(self, t: ArrayLike) -> Floats:
        """The robust standard error, from those of the two functions.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`. It is NaN if a group is one system alone.

        Examples
        --------
        >>> import lifeband as lb
        >>> log = lb.RepairLog([1, 1, 2], [5, 8, 9], [1, 0, 0])
        >>> round(float(lb.mean_cumulative_difference(log, log).standard_error(6)), 3)
        0.5
        """
        return np.hypot(self.first.standard_error(t), self.second.standard_error(t))

    def _variances(self, t: Floats) -> Floats:
        return self.first._variances(t) + self.second._variances(t)

    def _limits(self, t: Floats, confidence: Confidence, band: float | None = None) -> Limits:
        (a_below, a_above), (b_below, b_above) = (
            each._limits(t, confidence, band) - each._values(t)
            for each in (self.first, self.second)
        )
        value = self._values(t)
        return value - np.hypot(a_below, b_above), value + np.hypot(a_above, b_below)

    @cached_property
    def test(self) -> Test:
        """The two-sided test that the functions are equal at every age. Systems may be unlike.

        Its statistic is Student's t, and is above 0 if the first group has more. It can miss
        functions that cross, which the band may show.
        """
        from scipy.special import stdtr

        scores, variances, freedoms = np.transpose(
            [_score(self.first, self.second), _score(self.second, self.first)]
        )
        if not variances.any():
            return Test(math.nan, math.nan, "lawless-nadeau")
        statistic = float((scores[0] - scores[1]) / math.sqrt(variances.sum()))
        # Welch's degrees of freedom.
        freedom = 1 / np.sum((variances / variances.sum()) ** 2 / freedoms)
        return Test(statistic, 2 * float(stdtr(freedom, -abs(statistic))), "lawless-nadeau")

    def _finding(self, level: float, names: tuple[str, str]) -> Finding:
        test, last = self.test, min(self.first._usual_age, self.second._usual_age)
        what = "repairs" if self.first.of == "repairs" else "cost"
        if math.isnan(test.pvalue):
            return Finding("groups", "The groups cannot be compared.", "", f"No {what} to go by.")
        basis = (
            f"The robust test of Lawless and Nadeau: t = {number(test.statistic, 3)}, "
            f"{p_value(test.pvalue)}, judged at {1 - level:.3g}."
        )
        found = self.at(last, confidence_level=level)
        detail = (
            f"By {say.age(last, self.unit)} the {self.quantity}, {names[0]} less {names[1]}, is "
            f"{number(found.value, 3)}. {found._limits_text()} {self._left_out}"
        ).rstrip()
        if test.pvalue >= 1 - level:
            detail += " That does not prove them alike."
            return Finding("groups", "The groups cannot be told apart.", detail, basis)
        more, fewer = names if test.statistic > 0 else names[::-1]
        headline = f"{say.capital(more)} has more {what} per system than {fewer}."
        return Finding("groups", headline, detail, basis)

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        return [self._finding(settings.level, ("the first group", "the second"))]

    @property
    def _title(self) -> str:
        return say.capital(self.quantity)

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "statistic": self.test.statistic, "pvalue": self.test.pvalue}


def _score(own: MeanCumulativeFunction, other: MeanCumulativeFunction) -> tuple[float, ...]:
    """A group's weighted sum of repairs, its variance, and the degrees of freedom of that."""
    history = own.data._history
    others = other.data._history.watched_at(history.ages)
    weight = others / np.maximum(history.watched + others, 1)
    values = own._amounts * weight[history.stops.age]
    exposure = history.over_spells(weight * np.diff(history.ages, prepend=0.0))
    if np.count_nonzero(exposure) < 2:
        return values.sum(), clustering(history) * np.sum(values**2), max(len(values), 1)
    systems = max(effective_number(exposure), 2)
    variance = np.sum(history.residuals(values) ** 2) * systems / (systems - 1)
    return values.sum(), variance, systems - 1


def _both_watched(first: History, second: History) -> tuple[Floats, Floats]:
    """The starts and ends of the stretches of age in which each group had a system watched."""
    ages = np.union1d(first.ages, second.ages)
    both = (first.watched_at(ages[1:]) > 0) & (second.watched_at(ages[1:]) > 0)
    edges = ages[np.flatnonzero(np.diff(np.r_[False, both, False]))]
    starts, ends = edges[::2], edges[1::2]
    # Two ages that differ only by rounding have no stretch between them.
    real = rows_before(ages, ends) > rows_before(ages, starts)
    return starts[real], ends[real]


def _within(log: RepairLog, starts: Floats, ends: Floats) -> RepairLog:
    """The log as if its systems had been watched only in these stretches of age."""
    history = log._history
    spells, stops = history.spells, history.stops
    if len(starts) == 1 and starts[0] <= history.span[0] and ends[0] >= history.span[1]:
        return log
    entry, last, age = (history.ages[rows] for rows in (spells.start, spells.end, stops.age))
    # A spell gets an end row in each stretch that it meets.
    lowest = np.searchsorted(ends, entry, "right")
    met = np.searchsorted(starts, last) - lowest
    spell = np.repeat(np.arange(len(met)), met)
    stretch = lowest[spell] + np.arange(len(spell)) - (np.cumsum(met) - met)[spell]
    own = rows_before(ends, age)
    opened = np.r_[starts, math.inf][own]
    kept = (age > opened) | (opened == 0)

    time = np.r_[age[kept], last[spell]]
    none = np.zeros(len(spell))
    spell, stretch = np.r_[stops.spell[kept], spell], np.r_[own[kept], stretch]
    return RepairLog(
        np.array(history.systems, log.system.dtype)[spells.system[spell]],
        np.minimum(time, ends[stretch]),
        np.arange(len(time)) < kept.sum(),
        entry=np.maximum(entry[spell], starts[stretch]),
        count=np.r_[stops.repairs[kept], none],
        cost=None if stops.cost is None else np.r_[stops.cost[kept], none],
        unit=log.unit,
    )


@savable()
def mean_cumulative_difference(
    first: RepairLog, second: RepairLog, *, of: str = "repairs"
) -> MeanCumulativeDifference:
    """How many more repairs, or how much more cost, a system of one group has than one of another.

    Parameters
    ----------
    first, second : RepairLog
        Two groups with no system in common, in one unit of time, such as `RepairLog.split` gives.
    of : {"repairs", "cost"}, optional
        What to add up.

    Returns
    -------
    MeanCumulativeDifference
        The first group's mean cumulative function less the second's, over the ages at which both
        were watched: a late start or a gap in one group is left out of both, with a warning. Its
        `test` says whether they differ, and its `band` at which ages.

    See Also
    --------
    mean_cumulative_function : One group.

    References
    ----------
    Doganaksoy and Nelson (1998); Lawless and Nadeau (1995).

    Examples
    --------
    >>> import lifeband as lb
    >>> old, new = lb.RepairLog([1, 1, 2], [5, 8, 9], [1, 0, 0]), lb.RepairLog([3], [7], [0])
    >>> lb.mean_cumulative_difference(old, new)(6)
    0.5
    """
    return MeanCumulativeDifference(as_repair_log(first), as_repair_log(second), of)
