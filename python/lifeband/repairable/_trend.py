"""Tests for a trend in the repairs of one system or many."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Indices
from lifeband._base._display import number, p_value
from lifeband._base._errors import warn
from lifeband._base._options import choice
from lifeband.data._history import History
from lifeband.data._repair_log import RepairLog, as_repair_log
from lifeband.inference._exact import normal_tail
from lifeband.results._estimate import Test
from lifeband.results._section import About, Finding, Section, Settings

from ._scatter import Gaps, whole_gaps

ABOUT_TREND = About(
    "Trend in repairs",
    "The robust test asks whether each system's times between repairs shorten or lengthen by more "
    "than they would in a random order, after Lewis and Robinson (1974). Systems may differ, and "
    "repairs need not be a Poisson process. The Laplace and MIL-HDBK-189 tests assume that they "
    "are one. Any of them can miss a rate that falls and then rises.",
)
_FEW_STOPS = 5


@dataclass(frozen=True, repr=False)
class TrendTest(Test):
    """What `trend_test` returns.

    Attributes
    ----------
    statistic : float
        A normal score, above 0 if repairs come faster with age. For "mil-hdbk-189" it is
        chi-squared, which is then below its `degrees_of_freedom`.
    direction : {"increasing", "decreasing", "none"}
        Which way the rate of repairs leans, whether or not the p-value is small.
    alternative : str
    degrees_of_freedom : int or None
    constant_rate : TrendTest or None
        With the robust test of a fleet, the "constant-rate" test too. If only that one rejects,
        the fleet's rate changes with age, though renewals of parts could be the cause.

    See Also
    --------
    trend_test : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.trend_test(lb.RepairLog(None, [50, 80, 95, 104, 110, 112])).direction
    'increasing'
    """

    direction: str
    alternative: str
    degrees_of_freedom: int | None = None
    constant_rate: TrendTest | None = None

    def _basis(self, level: float) -> str:
        name = {"mil-hdbk-189": "MIL-HDBK-189", "laplace": "Laplace"}.get(self.method, self.method)
        name = name.title() if "lewis" in name else name
        side = (
            "" if self.alternative == "two-sided" else f" against a rate that is {self.alternative}"
        )
        return (
            f"The {name} trend test{side}: statistic {number(self.statistic, 3)}, "
            f"{p_value(self.pvalue)}, judged at {1 - level:.3g}."
        )

    def _shows(self, level: float) -> str | None:
        return self.direction if self.pvalue < 1 - level else None

    def _finding(self, level: float) -> Finding:
        if (rate := self.constant_rate) is not None and math.isnan(self.pvalue):
            return rate._finding(level)
        if rate is not None and rate._shows(level) != self._shows(level):
            return self._qualified(rate, level)
        if math.isnan(self.pvalue):
            return Finding("trend", "There are too few repairs to show a trend.", "", "The data.")
        if self.pvalue >= 1 - level:
            headline = "The repairs show no trend with age."
            detail = "That does not prove that there is none."
        elif self.direction == "increasing":
            headline = "Repairs come more often with age."
            detail = "Past MTBF overstates what is to come."
        else:
            headline = "Repairs come less often with age."
            detail = "Reliability is growing, and past MTBF understates the present one."
        return Finding("trend", headline, detail, self._basis(level))

    def _qualified(self, rate: TrendTest, level: float) -> Finding:
        """Where the fleet's rate and the times between repairs tell different stories."""
        basis = f"{self._basis(level)} {rate._basis(level)}"
        if way := self._shows(level):
            gaps = "shorter" if way == "increasing" else "longer"
            headline = f"A system's later times between repairs are {gaps} than its earlier ones."
            detail = (
                "So repairs do not leave it as it was when new. With the time since the last "
                "repairs counted, though, the fleet's rate shows no steady trend that way."
            )
            return Finding("trend", headline, detail, basis)
        rises = rate.direction == "increasing"
        headline = f"The fleet's repair rate {'rises' if rises else 'falls'} with age."
        detail = (
            "The times between one system's repairs show no trend, so the systems themselves need "
            f"not be changing: parts that {'wear out' if rises else 'fail early'}, and are "
            "replaced by new ones, would do this too."
        )
        return Finding("trend", headline, detail, basis)

    def _summary(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _table(self) -> dict[str, Any]:
        tests = [each._summary() for each in (self, self.constant_rate) if each is not None]
        return {name: [each[name] for each in tests] for name in list(tests[0])[:-1]}

    def _describe(self, settings: Settings) -> Section:
        return Section("Trend test", [self._finding(settings.level)], methods=[ABOUT_TREND])


def _clocks(history: History) -> tuple[Floats, Indices, Floats]:
    """The time watched at each stop, its system, and each system's whole time watched."""
    spells, stops = history.spells, history.stops
    before = np.cumsum(history.lengths) - history.lengths
    before -= before[np.searchsorted(spells.system, spells.system)]
    clock = history.ages[stops.age] - history.ages[spells.start[stops.spell]] + before[stops.spell]
    return clock, stops.system, np.bincount(spells.system, history.lengths).astype(float)


def _free_repairs(history: History) -> Floats:
    """The repairs at each stop, less any that ended the record or came at age 0."""
    return (history.stops.repairs - history.final) * (history.stops.age > 0)


def _all_gaps(history: History) -> Gaps:
    """Each system's time watched, cut at its stops. The last part is cut short by the end."""
    clock, system, total = _clocks(history)
    inside = ~history.final & (history.stops.age > 0)
    ends = np.searchsorted(system[inside], np.arange(len(total)), "right")
    clock = np.insert(clock[inside], ends, total)
    system = np.insert(system[inside], ends, np.arange(len(total)))
    first = np.diff(system, prepend=-1) > 0
    return Gaps(np.where(first, clock, np.diff(clock, prepend=0.0)), system)


def _by_order(gaps: Gaps) -> float:
    """Laplace's sum, over its standard deviation when each group's gaps are shuffled."""
    if not len(gaps.group):
        return math.nan
    size, length = gaps.sizes[gaps.group], gaps.length / gaps.length.max()
    excess = length - np.bincount(gaps.group, length)[gaps.group] / size
    # Gaps that are equal but for rounding error have no order.
    excess[np.abs(excess) < 1e-9 * length] = 0.0
    variance = np.sum(excess**2 * size * (size + 1.0)) / 12
    return -float(np.sum(gaps.places * excess)) / math.sqrt(variance) if variance else math.nan


def _robust(history: History) -> float:
    # A gap cut short is unlike the others, by a little that adds up over many systems.
    return _by_order(_all_gaps(history) if len(history.systems) == 1 else whole_gaps(history))


def _laplace(history: History, spread: Floats | float = 1.0) -> float:
    clock, system, total = _clocks(history)
    repairs, length = _free_repairs(history), total[system] / total.max()
    variance = np.sum(repairs * length**2 * spread) / 12
    score = float(np.sum(repairs * (clock / total.max() - length / 2)))
    return score / math.sqrt(variance) if variance else math.nan


def _lewis_robinson(history: History) -> float:
    """Laplace's score over the coefficient of variation of the gaps, pooled within systems."""
    gaps = whole_gaps(history)
    # Repairs made at once are a time of 0 apart.
    extra = np.bincount(history.stops.spell, history.stops.repairs - 1)[: len(gaps.sizes)]
    size, seen = gaps.sizes + extra, gaps.sizes > 0
    if not (freedom := np.sum(size[seen] - 1)):
        return math.nan
    shares = gaps.length / np.bincount(gaps.group, gaps.length)[gaps.group]
    squares = np.sum(size**2 * np.bincount(gaps.group, shares**2) - size, where=seen)
    return _laplace(history, squares / freedom) if squares > 1e-9 else math.nan


_SCORES: dict[str, Callable[[History], float]] = {
    "robust": _robust,
    "constant-rate": lambda history: _by_order(_all_gaps(history)),
    "laplace": _laplace,
    "lewis-robinson": _lewis_robinson,
}


def trend_test(
    log: RepairLog, *, method: str = "robust", alternative: str = "two-sided"
) -> TrendTest:
    """Test whether repairs come more, or less, often as systems age.

    Each system is compared only with itself, so systems may have different rates.

    Parameters
    ----------
    log : RepairLog
        One system or many.
    method : {"robust", "constant-rate", "laplace", "mil-hdbk-189", "lewis-robinson"}, optional
        Keep "robust", which does not mistake regular, clustered or renewed repairs for a trend.
        For a fleet it reads only whole times between repairs, so it needs systems with two repairs
        or more. Where most have fewer, choose "constant-rate", which also reads the time since the
        last repair; it finds a trend too in a fleet of new parts that wear out and are renewed,
        whose rate does rise at first. The others are the classical tests, for a standard that
        names them. "laplace" and "mil-hdbk-189" assume a Poisson process, and "lewis-robinson" is
        for one system or a few with long records.
    alternative : {"two-sided", "increasing", "decreasing"}, optional
        The trend in the rate of repairs to look for.

    Returns
    -------
    TrendTest
        Its statistic and p-value are NaN, with a warning, if there are too few repairs.

    See Also
    --------
    power_law : How strong the trend is.
    repair_rate : At which ages the rate changes.

    References
    ----------
    Lewis and Robinson (1974); Kvaløy and Lindqvist (1998); MIL-HDBK-189 (1981).

    Examples
    --------
    >>> import lifeband as lb
    >>> seats = lb.datasets.load("valve_seat_repairs")
    >>> round(lb.trend_test(seats, method="laplace").pvalue, 3)
    0.017
    """
    history = as_repair_log(log)._history
    method = choice(method, (*_SCORES, "mil-hdbk-189"), "method")
    alternative = choice(alternative, ("two-sided", "increasing", "decreasing"), "alternative")
    test = _test(history, method, alternative)
    if method == "robust" and log.n_systems > 1:
        test = replace(test, constant_rate=_test(history, "constant-rate", alternative))
    if math.isnan(test.statistic):
        remedy = '; for a fleet with a repair or none each, use method="constant-rate"'
        warn(
            "no system has enough unequal times between repairs to test for a trend"
            + remedy * (test.constant_rate is not None)
        )
    elif len(history.stops.age) < _FEW_STOPS:
        warn(f"there are under {_FEW_STOPS} repairs, too few for a trend test to show much")
    return test


def _test(history: History, method: str, alternative: str) -> TrendTest:
    freedom = None
    if method in _SCORES:
        lean = statistic = _SCORES[method](history)
        tails = normal_tail(statistic), normal_tail(-statistic)
    else:
        statistic, freedom, tails = _handbook(history)
        lean = freedom - statistic
    pvalues = {"increasing": tails[0], "decreasing": tails[1], "two-sided": 2 * min(tails)}
    direction = "increasing" if lean > 0 else "decreasing" if lean < 0 else "none"
    return TrendTest(statistic, pvalues[alternative], method, direction, alternative, freedom)


def _handbook(history: History) -> tuple[float, int, tuple[float, float]]:
    """Chi-squared, its degrees of freedom, and the p-values against a rise and a fall."""
    from scipy.special import chdtr, chdtrc

    clock, system, total = _clocks(history)
    repairs = _free_repairs(history)
    used, freedom = repairs > 0, 2 * int(repairs.sum())
    statistic = 2 * float(np.sum(repairs[used] * np.log(total[system[used]] / clock[used])))
    statistic = statistic if freedom else math.nan
    return statistic, freedom, (float(chdtr(freedom, statistic)), float(chdtrc(freedom, statistic)))
