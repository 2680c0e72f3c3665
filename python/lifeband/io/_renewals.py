"""From a log of events to the lifetimes of the items that were replaced."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._renewals import from_log

from ._cells import Column
from ._date_text import typed_date
from ._guess import Survey
from ._lifetimes import ages_from_dates, one_row_a_unit, read_rows, status, whole_counts
from ._options import LifetimeColumns
from ._other_kinds import naming_systems
from ._profile import Profile
from ._questions import question
from ._table import Rows
from ._words import BEGINNING, CUMULATIVE, POSITION, REPAIR, SERIAL

_BETWEEN = frozenset({"tbf", "between", "gap", "gaps", "interval", "interarrival", "ttf", "life"})
_FIRST = "first"


def renewals(
    survey: Survey,
    columns: LifetimeColumns,
    position: str | None,
    duration: Any,
    start: Any,
    as_of: Any,
) -> dict[str, Lifetimes]:
    """The items for each value of the column `by`, or under the one name '' without it."""
    duration, guessing = checked_duration(duration), columns.time is None
    rows, columns, unit, dated = events(
        survey, columns, "position", position, duration, start, as_of
    )
    if guessing and not dated:
        _ask_of_gaps(rows, survey[str(columns.time)])
    groups = {name: _items(part, duration, unit) for name, part in rows.split("by").items()}
    survey.close(counted(len(rows), "event"))
    return groups


def events(
    survey: Survey,
    columns: LifetimeColumns,
    role: str,
    position: str | None,
    duration: float | str | None,
    start: Any,
    as_of: Any,
    **more: Column,
) -> tuple[Rows, LifetimeColumns, str | None, bool]:
    """A log's rows with clock times, its columns, its unit, and whether the times were dates.

    `role` is the option that names each row's machine: "position", or "system" in a repair log.
    """
    table = survey.table
    position = position or _named_position(survey, role)
    time = columns.time or _clock(survey, dated=start is not None)
    columns = replace(columns, time=time)
    dated = survey[time].kind == "date" or start is not None
    if dated:
        start = _start(survey, time, role) if start is None else start
        if isinstance(start, str) and start != _FIRST and survey.has(start):
            start = survey.use(start)
    elif as_of is not None:
        raise DataError("an as-of date needs a log of dates; pass duration= for clock times")
    if dated and columns.entry is not None:
        raise DataError("entry= takes ages, and so cannot go with dates; give all of them as ages")
    if position is None and not dated and len(found := naming_systems(survey, columns)) == 1:
        position = survey.take(role, found[0])
    if position is None:
        _ask_of_positions(survey, columns, role)
    columns = survey.complete(
        columns, "every row", takes=["entry"] * (role == "system" and not dated)
    )
    survey.distinct(position, *columns.own)
    labels = None if position is None else table.text(position)
    unit: str | None = columns.unit or "days"
    if dated:
        rows = _from_dates(survey, columns, role, start, as_of, duration, position=labels, **more)
    else:
        rows, unit = read_rows(
            survey, replace(columns, covariates=()), table, position=labels, **more
        )
        rows = rows.without_negative("time", time)
    if not len(rows):
        raise DataError(
            f"column {survey[time].shown} is negative in every row; is it the right one?"
        )
    if position is None:
        rows = rows.having(position=np.full(len(rows), "1"))
    return rows, columns, unit, dated


def checked_duration(given: Any) -> float | str | None:
    if given is None or given == "last":
        return given
    try:
        value = float(given)
    except (TypeError, ValueError):
        value = math.nan
    if not 0 < value < math.inf:
        raise DataError(f"duration= takes a time above 0, or last, not {given!r}")
    return value


def _named_position(survey: Survey, role: str) -> str | None:
    free = [c for c in survey.free if survey.table.unit(c.ref) is None and not c.count_name]
    named = [c for c in free if c.suggests(POSITION)] or [c for c in free if c.suggests(SERIAL)]
    return survey.label(role, named, {}) if named else None


def _ask_of_positions(survey: Survey, columns: LifetimeColumns, role: str) -> None:
    """A log with no names is of one machine, unless some column could hold names."""
    status = None if columns.failed else survey.status_column()
    for column in survey.free:
        repeats = column.text.n_unique() < len(column.text) and not column.count_name
        labels = column.kind == "text" or (column.kind == "number" and repeats)
        if labels and column is not status and len(column.values) > 1 and column.filled.all():
            answers = {f"{role}={column.ref!r}": "so", f"ignore=[{column.ref!r}]": "not"}
            problem = f"column {column.shown} may say where each event happened"
            raise DataError(question(problem, answers))
    survey.table.notes.append(f"no column names a {role}, so the log is of one machine")


def _clock(survey: Survey, dated: bool) -> str:
    numbers = [c for c in survey.candidates() if not c.suggests(REPAIR) and c.kind != "date"]
    numbers = [c for c in numbers if c.suggests(CUMULATIVE)] or numbers
    dates = survey.holding("date")
    events = [c for c in dates if not c.suggests(BEGINNING)] or dates
    if dated:
        return survey.choose("time", events)
    timed = [c for c in numbers if survey.table.unit(c.ref) or c.words & {"time", "age"}]
    return survey.choose(
        "time", timed or events + [c for c in numbers if not c.suggests(BEGINNING)]
    )


def is_ordered(rows: Rows) -> bool:
    """Whether the times only rise, or only fall, within each position."""
    steps = pl.col("time").diff().drop_nulls()
    frame = pl.DataFrame({"time": rows["time"], "position": rows["position"].astype(str)})
    return frame.group_by("position").agg((steps >= 0).all() | (steps <= 0).all())["time"].all()


def names_gaps(clock: Profile) -> bool:
    """Whether the name is that of times between failures."""
    return clock.suggests(_BETWEEN) and not clock.suggests(CUMULATIVE)


def _ask_of_gaps(rows: Rows, clock: Profile) -> None:
    """Times that neither rise nor fall within a position, and have no end, are the lives."""
    failed = rows.get("failed")
    if names_gaps(clock) or (not is_ordered(rows) and (failed is None or failed.all())):
        raise DataError(
            question(
                f"column {clock.shown} may hold the times between failures, which are lives "
                "already: read those with read_lifetimes or `lifeband rate`",
                {f"time={clock.ref!r}": "they are clock times from the start of each position"},
            )
        )


def _start(survey: Survey, time: str, role: str) -> str:
    named = [c for c in survey.free if c.kind in ("date", "number") and c.suggests(BEGINNING)]
    if len(named) == 1:
        return survey.take("start", named[0])
    answers = {f"start={c.ref!r}": "that column has it" for c in survey.holding("date")}
    answers['start="first"'] = f"the earliest row of each {role} opens its record"
    answers['start="YYYY-MM-DD"'] = "all began on one day"
    problem = f"column {survey[time].shown} holds dates, and nothing says when service began"
    raise DataError(question(problem, answers))


def _from_dates(
    survey: Survey,
    columns: LifetimeColumns,
    role: str,
    start: Any,
    as_of: Any,
    duration: float | str | None,
    **more: Column | None,
) -> Rows:
    """Rows with clock times, and with one more at `as_of` for each position that has no end."""
    table, time = survey.table, str(columns.time)
    named = [start.ref] if isinstance(start, Profile) else []
    *begun, events = table.dates(*named, time, optional=[time] * (as_of is not None))
    rows = table.rows(
        end=events,
        start=begun[0] if begun else None,
        failed=status(table, columns, None, spared=np.isnat(events.values)),
        **more,
        count=None if columns.count is None else table.numbers(columns.count),
        by=None if columns.by is None else table.text(columns.by),
    )
    # Each position goes by the number of its first row.
    keys: dict[str, Any] = {r: rows[r].astype(str) for r in ("position", "by") if r in rows.arrays}
    frame = pl.DataFrame(keys | {"row": np.arange(len(rows)), "all": np.zeros(len(rows))})
    first = frame.select(pl.col("row").min().over("all", *keys)).to_series().to_numpy()
    happened = ~np.isnat(rows["end"])
    failed = rows.arrays.get("failed", happened) & happened
    began: Any = begun[0] if begun else events
    if isinstance(start, str) and start == _FIRST:
        order = np.lexsort((failed, rows["end"], first))
        earliest = order[np.diff(first[order], prepend=-1) != 0]
        opening = earliest[np.searchsorted(first[earliest], first)]
        rows, happened[earliest] = rows.having(start=rows["end"][opening]), False
    elif not begun:
        began = typed_date(str(start), table.options)
        rows = rows.having(start=np.full(len(rows), began.values))
    elif (odd := rows["start"] != rows["start"][first]).any():
        raise DataError(
            f"column {start.shown} changes within a {role} on {rows.where(int(odd.argmax()))}; "
            "if each row has its own item's dates, read them with read_lifetimes or `lifeband rate`"
        )
    unended = np.setdiff1d(first, first[happened & ~failed])
    if unended.size and as_of is None and duration is None:
        answers = {'as_of="YYYY-MM-DD"': "the records run to that day"}
        answers['duration="last"'] = "each ended at its last failure"
        problem = f"no row ends the observation of the {role} on {rows.where(int(unended[0]))}"
        raise DataError(question(problem, answers))
    n_events = int(happened.sum())
    chosen = np.r_[np.flatnonzero(happened), unended[: 0 if as_of is None else None]]
    log = rows.having(failed=failed, first=first).take(chosen)
    log["end"][n_events:], log["failed"][n_events:] = np.datetime64("NaT"), False
    if columns.count is not None:
        log["count"][n_events:] = 1
    dates = replace(columns, time=None, start=named[0] if named else time, end=time, as_of=as_of)
    ages = ages_from_dates(log, dates, began.zone, events.zone)
    log = log.take(ages.kept)
    # Whatever came after `as_of` has become an end at that date, and one of those is enough.
    late = np.flatnonzero(~(log["end"] <= ages.last_seen))
    spare = np.delete(late, np.unique(log["first"][late], return_index=True)[1])
    if columns.count is not None:
        log["count"][late[log["failed"][late]]] = 1
    log = log.having(time=ages.time, failed=ages.failed)
    return log.take(np.delete(np.arange(len(log)), spare))


def _items(rows: Rows, duration: float | str | None, unit: str | None) -> Lifetimes:
    """A count on a failure is of items that failed together, and on an end of like positions."""
    count = whole_counts(rows) if "count" in rows.arrays else np.ones(len(rows))
    failed = rows.arrays.get("failed", count > 0)
    rows = rows.having(failed=failed, position=rows["position"].astype(str), count=count)
    rows = rows.take(np.flatnonzero(~failed | (count > 0)))
    if (several := ~rows["failed"] & (rows["count"] > 1)).any():
        if (odd := several & np.isin(rows["position"], rows["position"][rows["failed"]])).any():
            raise DataError(
                f"{rows.where(int(odd.argmax()))} ends several positions under a name that also "
                "has failures; give each position that had a failure a name of its own"
            )
        rows = one_row_a_unit(rows.having(several=several), np.where(several, rows["count"], 1), 1)
        copies = np.char.add(rows["position"], np.char.mod(" (%d)", np.arange(len(rows))))
        rows = rows.having(position=np.where(rows["several"], copies, rows["position"]))
    gaps = from_log(rows["position"], rows["time"], rows["failed"], duration)
    data = Lifetimes._from_gaps(gaps, unit)
    together = rows["failed"] & (rows["count"] > 1)
    if not together.any():
        return data
    # Each further failure at one time is of an item that had only just gone in.
    position = np.unique(rows["position"], return_inverse=True)[1][together]
    extra = np.zeros(len(position))
    return Lifetimes(
        np.r_[gaps.time, extra],
        np.r_[gaps.failed, extra == 0],
        count=np.r_[np.ones(len(gaps.time)), rows["count"][together] - 1],
        unit=unit,
    )._take(_positions=np.r_[gaps.position, position])
