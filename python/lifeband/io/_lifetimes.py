"""From a file's table to `Lifetimes`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lifeband._base._errors import DataError, warn
from lifeband._base._wording import quoted
from lifeband.data._dates import Moments, from_dates
from lifeband.data._lifetimes import Lifetimes

from ._cells import Column, mask
from ._date_text import typed_date
from ._guess import guess_extra, guess_numbers, guess_status
from ._options import MAX_GROUPS, LifetimeColumns
from ._table import Rows, Table, too_many_groups
from ._words import unit_of


def lifetimes_from_table(
    table: Table, columns: LifetimeColumns, by: str | None = None, most: int | None = MAX_GROUPS
) -> dict[str, Lifetimes]:
    """Lifetimes for each value of the column `by`, or under the one name '' without it.

    More than `most` values are refused.
    """
    columns, total = _with_guesses(table, columns, by), len(table)
    # Before a huge file is grouped by serial number.
    if by is not None and most and (seen := len(table.sample(table.find(by)))) >= 2 * most:
        raise too_many_groups(f"{seen} or more")
    table = table.condensed([name for name in (*columns.names, by) if name is not None], columns)
    typed: dict[str, Column | None] = {}
    if columns.time is not None:
        ages = typed["time"] = table.numbers(columns.time, unit=columns.unit)
        stated = ages.unit or table.unit(columns.time)
        unit = columns.unit or stated
        if stated and unit and unit_of(unit) not in (None, stated):
            warn(f"the ages seem to be in {stated}; they were labelled {unit!r} but not converted")
    else:
        assert columns.start is not None
        assert columns.end is not None
        typed["start"], typed["end"] = table.dates(
            columns.start, columns.end, optional=[columns.end]
        )
        unit = stated = columns.unit or "days"
    if columns.failed is not None:
        typed["failed"] = _status(table, columns, typed.get("end"))
    if columns.entry is not None:
        typed["entry"] = entry = table.numbers(columns.entry, unit=stated or unit)
        own = entry.unit or table.unit(columns.entry)
        if own and stated and own != stated:
            raise DataError(f"the ages at entry are in {own} and the others are not; convert them")
    typed["count"] = None if columns.count is None else table.numbers(columns.count)
    typed["by"] = None if by is None else table.text(by)

    rows = table.rows(**typed)
    if columns.time is None:
        rows = _with_ages(rows, columns, typed)
    groups = {}
    for name, part in ({"": rows} if by is None else rows.split("by", most)).items():
        try:
            groups[name] = _lifetimes(part, columns, unit)
        except DataError as error:
            raise DataError(f"group {quoted(name)}: {error}" if by else str(error)) from None
    unused = 0.0
    if by is None and (rows.weights is None or columns.count is None):
        unused = total - (len(groups[""].time) if rows.weights is None else groups[""].n_units)
    return {name: data._as_read(columns.resolution, unused) for name, data in groups.items()}


def _with_guesses(table: Table, columns: LifetimeColumns, by: str | None) -> LifetimeColumns:
    guessing = columns.time is None and columns.start is None
    if guessing:
        time = guess_numbers(table, "time", taken=(*columns.names, by))
        columns = replace(columns, time=time)
    if columns.count is None:
        count = guess_extra(table, "count", (*columns.names, by), use=guessing)
        columns = replace(columns, count=count)
    if columns.entry is None:
        entry = guess_extra(table, "entry", (*columns.names, by), use=guessing)
        columns = replace(columns, entry=entry)
    if columns.failed is None and not columns.all_failed:
        who = "every unit" if columns.time else "every unit with an end date"
        or_else = f", or all_failed=True if {who} failed"
        failed = guess_status(table, (*columns.names, by), or_else=or_else)
        columns = replace(columns, failed=failed)
        if failed is None and columns.failure_values is not None:
            raise DataError('values that mean failure were given; name their column, failed="NAME"')
        if failed is None and len(table.names) > sum(name is not None for name in columns.names):
            table.notes.append(f"no column of status was found, so {who} counts as a failure")
    names = [table.find(name) for name in columns.names if name is not None]
    if repeated := [
        name for name in names if names.count(name) > 1 and table.names.count(name) < 2
    ]:
        raise DataError(f"column {repeated[0]!r} was given for two things; name another for one")
    return columns


def _status(table: Table, columns: LifetimeColumns, end: Column | None) -> Column:
    assert columns.failed is not None
    status = table.status(columns.failed, columns.failure_values)
    if end is None or not status.bad.any():
        return status
    # A unit that is still running needs no status.
    running = np.isnat(end.values) & mask(status.cells.present().is_null())
    return replace(status, bad=status.bad & ~running)


def _with_ages(rows: Rows, columns: LifetimeColumns, typed: dict[str, Any]) -> Rows:
    as_of, options = columns.as_of, rows.table.options
    ages = from_dates(
        Moments(rows["start"], typed["start"].zone),
        Moments(rows["end"], typed["end"].zone),
        failed=rows.get("failed"),
        as_of=typed_date(as_of, options) if isinstance(as_of, str) else as_of,
        unit=columns.unit or "days",
        invalid=options.invalid,
        source=rows.source(start=columns.start, end=columns.end, failed=columns.failed),
    )
    rows = rows.take(ages.kept)
    return replace(rows, arrays={**rows.arrays, "time": ages.time, "failed": ages.failed})


def _lifetimes(rows: Rows, columns: LifetimeColumns, unit: str | None) -> Lifetimes:
    count = rows.get("count")
    if rows.weights is not None:
        count = rows.weights if count is None else count * rows.weights
    return Lifetimes(
        rows["time"],
        rows.get("failed"),
        entry=rows.get("entry"),
        count=count,
        invalid="drop" if rows.table.options.invalid == "drop" else "raise",
        unit=unit,
        _source=rows.source(time=columns.time, entry=columns.entry, count=columns.count),
    )
