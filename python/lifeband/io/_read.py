"""The public way in."""

from __future__ import annotations

import datetime as dt
from typing import Any, Literal

import numpy as np

from lifeband._base._errors import warn
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Lifetimes

from ._open import File, read_table
from ._options import FileOptions, LifetimeColumns


def read_lifetimes(
    path: File,
    *,
    time: str | None = None,
    failed: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    failure_values: Any = None,
    all_failed: bool = False,
    start: str | None = None,
    end: str | None = None,
    as_of: str | dt.date | np.datetime64 | None = None,
    unit: str | None = None,
    resolution: float | None = None,
    invalid: Literal["raise", "drop"] = "raise",
    sheet: str | int | None = None,
    header_line: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    totals: Literal["drop", "keep"] | None = None,
) -> Lifetimes:
    """Lifetimes from a CSV, TSV, xlsx or Parquet file, as people save them.

    Whatever had to be assumed is told in one `DataWarning`. Where the file can be read in two
    ways, a `DataError` names the option that settles it. Needs ``pip install "lifeband[cli]"``.

    Parameters
    ----------
    path : path or open file
        The kind of file is told by its content. "-" is standard input.
    time, failed, entry, count : str, optional
        The columns of ages, status, ages at entry and units per row, as in `Lifetimes`. Case and
        spacing do not matter. `failed` is guessed if it is not named; without `time`, all four are.
    failure_values : sequence, optional
        The values of `failed` that mean a failure. Not needed for 1/0, true/false, yes/no, F/S or
        failed/suspended/censored.
    all_failed : bool
        Look for no status column: every unit failed, or with dates every unit that has an end.
    start, end : str, optional
        Columns of dates, in place of `time`. An empty end is a unit that is still running.
    as_of : date or str, optional
        When the records were taken. Units still running then are removals at that date.
    unit : str, optional
        The unit of time: a label for ages, by default taken from the column's name. Dates and
        durations are converted to it: "seconds", "minutes", "hours", "days", "weeks", "months" or
        "years".
    resolution : float, optional
        Round ages to multiples of this: up, and ages at entry down. It bounds the memory that a
        large Parquet file needs.
    invalid : {"raise", "drop"}
        Whether a cell that cannot be used is an error, or leaves its row out with a warning.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    header_line : int, optional
        The line that has the column names, from 1; 0 if there is none.
    encoding, separator : str, optional
        For example "cp1252" and ";".
    decimal : {".", ","}, optional
        The decimal mark; the other one then separates thousands.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 03/04/21.
    totals : {"drop", "keep"}, optional
        What to do with a row that looks like a total.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Hours;State\\n1.250,5;F\\n980;S\\n2.000;S\\n")
    >>> read_lifetimes(file, time="hours", failed="state")
    Lifetimes(n_units=3, n_failures=1, unit='hours')
    """
    options = FileOptions(
        sheet=sheet,
        header_line=header_line,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        totals=totals,
        invalid=invalid,
    )
    columns = LifetimeColumns(
        time=time,
        failed=failed,
        entry=entry,
        count=count,
        failure_values=failure_values,
        all_failed=all_failed,
        start=start,
        end=end,
        as_of=as_of,
        unit=unit,
        resolution=resolution,
    )
    table = read_table(path, options, columns.names)
    # Only now: read_table has made sure of Polars, or said how to get it.
    from ._lifetimes import lifetimes_from_table

    (data,) = lifetimes_from_table(table, columns).values()
    if table.notes:
        warn("; ".join([f"read {tally(data)}", *table.notes]))
    data._set(_notes=(*table.notes, *data._notes))
    return data


def tally(*parts: Lifetimes) -> str:
    """'70 units: 12 failures and 58 removals'."""
    units, failures = sum(p.n_units for p in parts), sum(p.n_failures for p in parts)
    return (
        f"{counted(units, 'unit')}: {counted(failures, 'failure')} and "
        f"{counted(units - failures, 'removal')}"
    )
