"""From a log of events to a `RepairLog`."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import quoted
from lifeband.data._repair_log import RepairLog

from ._guess import Survey
from ._lifetimes import _COVARIATE, _covariate
from ._options import LifetimeColumns
from ._profile import Profile
from ._questions import log_tally, question
from ._renewals import checked_duration, events, is_ordered, names_gaps
from ._table import Rows

_COST = frozenset({"cost", "costs", "price", "expense", "usd", "eur", "gbp", "dollars"})


def repairs(
    survey: Survey,
    columns: LifetimeColumns,
    system: str | None,
    cost: str | None,
    times: str | None,
    ends: tuple[Any, Any, Any],
) -> dict[str, RepairLog]:
    """The log for each value of the column `by`. `ends` are `duration`, `start` and `as_of`."""
    table, duration = survey.table, checked_duration(ends[0])
    costs = [c for c in survey.holding("number") if c.suggests(_COST)]
    if cost is None and len(costs) == 1:
        cost = survey.take("cost", costs[0])
    more = {_COVARIATE + name: _covariate(table, survey[name]) for name in columns.covariates}
    more |= {} if cost is None else {"cost": table.numbers(cost, optional=True)}
    rows, columns, unit, dated = events(
        survey, columns, "system", system, duration, *ends[1:], **more
    )
    survey.distinct(cost, *columns.own)
    rows = rows.having(failed=rows.arrays.get("failed", np.full(len(rows), True)))
    if dated and times == "between":
        raise DataError("dates are no times between repairs; leave out times=")
    if dated and cost is not None:
        # The rows made for the as-of date are copies of others.
        rows = rows.having(cost=np.where(rows["failed"], rows["cost"], 0.0))
    if system is None and not dated and "entry" not in rows.arrays:
        _refuse_lifetimes(rows)
    clock = survey[str(columns.time)]
    if not dated and (times or _times(rows, clock)) == "between":
        rows = _added_up(survey, rows)
    _refuse_split_systems(rows, columns.by)
    names = {role: getattr(columns, role) for role in ("time", "failed", "entry", "count")}
    groups = {}
    for name, part in rows.split("by").items():
        part = _ended(part, duration)
        groups[name] = RepairLog(
            part["position"],
            part["time"],
            part["failed"],
            **{role: part.get(role) for role in ("entry", "count", "cost")},
            covariates={n: part[_COVARIATE + n] for n in columns.covariates},
            invalid="drop" if table.options.invalid == "drop" else "raise",
            unit=unit,
            _source=part.source(**names, cost=cost),
        )
    notes = survey.close(f"a log of {log_tally(*groups.values())}")
    for log in groups.values():
        log._set(_notes=notes if columns.by is None else ())
    return groups


def _frame(rows: Rows) -> pl.DataFrame:
    labels = {role: rows.arrays.get(role, np.zeros(len(rows))) for role in ("position", "by")}
    text = {role: values.astype(str) for role, values in labels.items()}
    return pl.DataFrame({**text, "time": rows["time"], "failed": rows["failed"]})


def _refuse_lifetimes(rows: Rows) -> None:
    """Units that fail once have no names, or one row each, and some of them are suspensions."""
    systems = _frame(rows).group_by("position", "by").agg(pl.len(), ends=(~pl.col("failed")).sum())
    nameless = systems["position"].n_unique() == 1 and (systems["ends"] > 1).any()
    single = len(systems) > 2 and (systems["len"] == 1).all() and 0 < rows["failed"].mean() < 1
    if nameless or single:
        problem = (
            "the rows look like separate units that each failed once or were suspended (use "
            "read_lifetimes or `lifeband reliability`)"
        )
        raise DataError(question(problem, {'system="NAME"': "that column names machines"}))


def _times(rows: Rows, clock: Profile) -> str:
    """Ages keep one order within a system, or else stay below the row that ends its record."""
    if "entry" in rows.arrays:
        return "ages"
    time, failed = pl.col("time"), pl.col("failed")
    systems = _frame(rows).group_by("position", "by")
    short = systems.agg(short=~failed.last() & (time.last() < time.max()))["short"].any()
    ordered = is_ordered(rows)
    if names_gaps(clock) and not (ordered and len(rows) > 3 * len(systems.len())):
        rows.table.notes.append(f"column {clock.shown} was read as the times between repairs")
        return "between"
    if not (short or names_gaps(clock)) and (ordered or not rows["failed"].all()):
        return "ages"
    answers = {'times="between"': "each counts from the repair before, in the order of the rows"}
    answers['times="ages"'] = "each counts from new"
    problem = f"column {clock.shown} may hold the times between repairs"
    raise DataError(question(problem, answers))


def _added_up(survey: Survey, rows: Rows) -> Rows:
    """Ages from the times between repairs, in the order of the rows or of their own numbers."""
    if len(rows) < len(survey.table):
        raise DataError("a time between repairs cannot be left out, since later ages rest on it")
    if "entry" in rows.arrays:
        raise DataError("entry= takes ages, so it cannot go with the times between repairs")
    numbering = [c for c in survey.holding("number") if c.is_numbering]
    if len(numbering) == 1 and not (order := survey.table.numbers(numbering[0].ref)).bad.any():
        survey.use(numbering[0].ref)
        survey.table.notes.append(f"repairs were put in the order of column {numbering[0].shown}")
        rows = rows.take(np.argsort(order.values, kind="stable"))
    ages = _frame(rows).select(pl.col("time").cum_sum().over("position", "by"))
    return rows.having(time=ages.to_series().to_numpy())


def _refuse_split_systems(rows: Rows, by: str | None) -> None:
    """One name in two groups is two systems only if the record of each has its own end."""
    if by is None:
        return
    parts = _frame(rows).group_by("position", "by").agg(ended=~pl.col("failed").all())
    split = parts.filter(pl.len().over("position") > 1, ~pl.col("ended"))
    if len(split):
        raise DataError(
            f"column {quoted(by)} changes within system {quoted(split['position'].min())}, so it "
            "cannot sort whole systems into groups; give each system one value of it, or a row "
            "that ends its record under each value"
        )


def _ended(rows: Rows, duration: float | str | None) -> Rows:
    """The rows, and one more for each system whose record only `duration` ends."""
    if duration is None:
        return rows
    oldest = pl.col("row").get(pl.col("time").arg_max())
    systems = _frame(rows).with_row_index("row").group_by("position", maintain_order=True)
    last = systems.agg(oldest, pl.col("failed").all()).filter("failed")["row"].to_numpy()
    log = rows.take(np.r_[np.arange(len(rows)), last].astype(np.intp))
    for role in {"failed", "count", "cost"} & log.arrays.keys():
        log[role][len(rows) :] = 0
    if duration != "last":
        log["time"][len(rows) :] = duration
    return log
