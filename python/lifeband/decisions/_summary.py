"""A row of estimates for each group of a fleet, equal to those of the one-sample calls."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base import _options as check
from lifeband._base._arrays import Floats, Limits, Span, as_floats
from lifeband._base._errors import DataError, held_warnings
from lifeband.data._faults import Source
from lifeband.data._lifetimes import _checked_unit
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._exact import gamma_limits, with_normal
from lifeband.rates._poisson import FEW_FAILURES, HARMFUL_BIAS
from lifeband.rates._time_on_test import ageing_test

if TYPE_CHECKING:
    from ._summary_rows import Groups

_POSITIVE = 0.0, math.inf
# A group gets a note if more than this share of its ages passed before any unit was watched.
_LATE_START = 0.01


class _Totals(NamedTuple):
    """The first cells of the core's row for each group."""

    units: Floats
    failures: Floats
    failures_at_zero: Floats
    exposure: Floats
    last_age: Floats
    emptied_at: Floats
    first_age: Floats
    # How far half a step of rounding moves the failures' total age, and their total log age.
    moved_down: Floats
    moved_up: Floats
    moved_in_logs: Floats

    @property
    def later_failures(self) -> Floats:
        return self.failures - self.failures_at_zero


def summarize(
    frame: Any,
    *,
    by: str | Sequence[str],
    time: str,
    failed: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    at: ArrayLike = (),
    b_life: ArrayLike = (),
    flags: bool = False,
    trend: bool = False,
    weibull: bool = False,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    false_discovery_rate: float = 0.05,
    failure_values: Any = None,
    invalid: Literal["skip", "drop", "raise"] = "skip",
    unit: str | None = None,
    _source: Source | None = None,
) -> Any:
    """A row of estimates for each group of a fleet, such as each part number.

    The numbers are those of `mtbf`, `kaplan_meier`, `ageing_test` and `fit_distribution` on each
    group alone. A group that cannot be analysed keeps its row, with the reason in ``note``.

    Parameters
    ----------
    frame : pandas, Polars or Arrow table; or a lazy Polars, DuckDB, Dask or Spark frame
        A row for each unit, or for like units. A lazy frame is grouped to counts in its own engine.
    by : str or sequence of str
        The columns whose values make a group. A missing value is a value like any other.
    time, failed, entry, count : str
        The columns that hold these arguments of `Lifetimes`. Ages may be durations.
    at : float or array_like, optional
        Ages at which to give reliability, in columns such as ``reliability_1000``.
    b_life : float or array_like, optional
        B-lives to give, in percent: 10 makes the column ``b10``.
    flags : bool, optional
        Find the groups that fail more than the fleet does at the same ages. It adds ``expected``,
        ``ratio``, ``pvalue``, ``adjusted_pvalue`` and ``flagged``.
    trend : bool, optional
        Add ``trend``, a standard normal statistic that is positive for a rate that rises with age,
        and its two-sided ``trend_pvalue``. This alone is worked out one group at a time.
    weibull : bool, optional
        Add ``weibull_shape`` and ``weibull_scale``.
    confidence_level : float, optional
        Of each group's own limits. They do not hold for all groups at once.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits. As in `mtbf`, the rate gets the other side, which says the same.
    false_discovery_rate : float, optional
        The share of the flags that may be false, on average. If all groups are alike, it bounds
        the chance of any flag.
    failure_values : sequence, optional
        The values of `failed` that mean a failure, if they are not 1 or True.
    invalid : {"skip", "drop", "raise"}, optional
        For a row with a missing or impossible value: skip its whole group, leave out only the row,
        which may bias its group, or raise an error. The first two warn.
    unit : str, optional
        What to count durations in. By default, days.

    Returns
    -------
    DataFrame or pyarrow.Table
        In the order of the keys: the `by` columns, ``units``, ``failures``, ``exposure``,
        ``first_age``, ``last_age``, ``rate``, what was asked for, ``confidence_level`` and
        ``note``. The limits on an estimate ``x`` are ``x_low`` and ``x_high``. The frame is of the
        kind given, in memory: pandas for Dask, and Arrow for DuckDB and Spark.

    See Also
    --------
    funnel_plot, report : Both take the summary.
    log_rank_test : Whether a few groups differ at all.

    References
    ----------
    Benjamini and Hochberg (1995).

    Examples
    --------
    >>> import lifeband as lb, polars
    >>> frame = polars.DataFrame({"part": ["fan", "pump", "fan"], "hours": [30, 80, 20]})
    >>> lb.summarize(frame, by="part", time="hours").select("part", "failures", "rate").rows()
    [('fan', 2.0, 0.04), ('pump', 1.0, 0.0125)]
    """
    from ._summary_flags import flag_columns
    from ._summary_rows import Groups

    confidence = Confidence.of(confidence_level, side)
    ages = [check.age(age, "at") for age in _distinct(at, "at")]
    percents = [
        check.number(percent, "b_life (10 for B10)", above=0, below=100)
        for percent in _distinct(b_life, "b_life")
    ]
    for name, value in ("flags", flags), ("trend", trend), ("weibull", weibull):
        check.flag(value, name)
    allowed = check.number(false_discovery_rate, "false_discovery_rate", above=0, below=1)
    groups = Groups.of(
        frame,
        by,
        {"time": time, "failed": failed, "entry": entry, "count": count},
        failure_values,
        check.choice(invalid, ("skip", "drop", "raise"), "invalid"),
        _checked_unit(unit),
        _source,
    )
    data, codes, size, notes = groups.data, groups.codes, len(groups.keys), groups.notes

    asked = ages, [p / 100 for p in percents], bool(weibull), with_normal(confidence.tail)
    cells = _core.group_estimates(data, codes, size, asked).reshape(size, -1).T.copy()
    totals = _Totals(*cells[: len(_Totals._fields)])
    shown = "units", "failures", "exposure", "first_age", "last_age"
    columns: dict[str, Any] = {name: getattr(totals, name) for name in shown}
    columns |= _limited("rate", *_rate(totals, confidence.tail), confidence.opposite, _POSITIVE)

    bounds = {f"reliability_{_spelled(age)}": (0.0, 1.0) for age in ages}
    bounds |= {f"b{_spelled(percent)}": _POSITIVE for percent in percents}
    bounds |= dict.fromkeys(("weibull_shape", "weibull_scale") if weibull else (), _POSITIVE)
    estimates = cells[len(totals) :].reshape(len(bounds), 3, size)
    for (name, ends), (estimate, low, high) in zip(bounds.items(), estimates, strict=True):
        columns |= _limited(name, estimate, (low, high), confidence, ends)

    notes["no rate: there is no exposure"] = totals.exposure == 0
    left_out = "the rate and the Weibull" if weibull else "the rate"
    notes[f"failures at age 0 are left out of {left_out}"] = totals.failures_at_zero > 0
    if ages or percents:
        emptied = "the risk set empties before more units enter, so reliability and B-lives"
        notes[f"{emptied} may be far out"] = totals.emptied_at >= 0
        late = totals.first_age > _LATE_START * totals.last_age
        notes["reliability and B-lives are for units that reach first_age"] = late
    if ages:
        unseen = np.isnan(estimates[len(ages) - 1, 0]) & (totals.units > 0)
        notes["no reliability beyond last_age"] = unseen
    if weibull:
        notes |= _weibull_notes(totals, columns["weibull_shape"])
    if trend:
        columns |= _trend(groups, totals)
        untested = np.isnan(columns["trend"]) & (totals.units > 0)
        notes["no trend: there are too few failures"] = untested
    if flags:
        columns |= flag_columns(data, codes, totals.failures, allowed)
    columns |= {"confidence_level": np.full(size, confidence.level), "note": _joined(notes)}
    return groups.frame(columns)


def _distinct(values: Any, name: str) -> list[float]:
    return np.unique(as_floats(() if values is None else values, name)).tolist()


def _spelled(value: float) -> str:
    """For a column's name. Unequal values never get the same one."""
    return repr(value).removesuffix(".0")


def _limited(
    name: str, estimate: Floats, limits: Limits, confidence: Confidence, bounds: Span
) -> dict[str, Floats]:
    low, high = confidence.close(estimate, limits, bounds)
    return {name: estimate, f"{name}_low": low, f"{name}_high": high}


def _rate(totals: _Totals, tail: float) -> tuple[Floats, Limits]:
    """The mean rate, with exact limits that are widened for rounding as `Counts` widens them."""
    failures = totals.later_failures
    exposure = np.where(totals.exposure > 0, totals.exposure, np.nan)
    distinct, place = np.unique(failures, return_inverse=True)
    low, high = (limit[place] for limit in gamma_limits(distinct, distinct + 1, tail))
    with np.errstate(over="ignore", divide="ignore"):
        bias = np.sqrt(failures) * totals.moved_up / exposure
        rounded = (failures > FEW_FAILURES) & (bias > HARMFUL_BIAS)
        most = exposure + rounded * totals.moved_up
        least = np.maximum(exposure - rounded * totals.moved_down, 0.0)
        return failures / exposure, (low / most, high / least)


def _weibull_notes(totals: _Totals, shape: Floats) -> dict[str, Any]:
    failures = totals.later_failures
    return {
        "no Weibull: there are no failures after age 0": failures == 0,
        "no Weibull: the likelihood has no maximum": np.isnan(shape) & (failures > 0),
        "many failures are tied, and if the ages were rounded the Weibull is biased": (
            shape * totals.moved_in_logs > np.sqrt(failures)
        ),
    }


def _trend(groups: Groups, totals: _Totals) -> dict[str, Floats]:
    from scipy.special import ndtr

    order = np.argsort(groups.codes, kind="stable")
    starts = np.r_[0, np.cumsum(np.bincount(groups.codes, minlength=len(totals.units)))]
    statistic = np.full(len(totals.units), np.nan)
    for group in np.flatnonzero(totals.later_failures > 0):
        own = groups.data._take(order[starts[group] : starts[group + 1]])
        with held_warnings(), contextlib.suppress(DataError):
            statistic[group] = ageing_test(own, alternative="increasing").statistic
    return {"trend": statistic, "trend_pvalue": 2 * ndtr(-np.abs(statistic))}


def _joined(notes: dict[str, Any]) -> list[str]:
    """Each group's notes as one text, which is put together once for each set of notes."""
    bits = sum(applies.astype(np.int64) << place for place, applies in enumerate(notes.values()))
    sets, place = np.unique(bits, return_inverse=True)
    texts = ["; ".join(n for bit, n in enumerate(notes) if each >> bit & 1) for each in sets]
    return np.array(texts, object)[place].tolist()
