"""The public readers. What needs Polars is imported only once `read_table` has made sure of it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

import numpy as np

from lifeband._base._errors import DataError
from lifeband._base._options import flag
from lifeband.data._lifetimes import Lifetimes
from lifeband.systems._structures._records import SystemRecords
from lifeband.systems._structures._structure import Structure

from ._decode import asks_for_encoding
from ._open import File, read_table
from ._options import FileOptions, LifetimeColumns

if TYPE_CHECKING:
    from ._guess import Survey

_Read = TypeVar("_Read")
_Date = str | dt.date | np.datetime64 | None


def _survey(
    path: File,
    options: dict[str, Any],
    columns: LifetimeColumns,
    *more: str | None,
    screened: bool = True,
) -> Survey:
    """Open the file. `more` are the columns that the user named beside those of `columns`.

    If `screened`, and no column is named, inspections and warranty charts are refused.
    """
    if unknown := options.keys() - {field.name for field in fields(FileOptions)}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    named = [*columns.names, *more]
    table = read_table(path, FileOptions(**options), named)
    from ._guess import Survey
    from ._other_kinds import refuse_by_name

    status = columns.failed or columns.all_failed or columns.has_lists
    survey = Survey(table, named, settled=bool((columns.time or columns.start) and status))
    if screened and not any(named):
        refuse_by_name(survey)
    return survey


def _columns(arguments: dict[str, Any], *but: str, **more: Any) -> LifetimeColumns:
    """A reader's arguments that are fields of `LifetimeColumns`, `but` for those."""
    names = {field.name for field in fields(LifetimeColumns)} - set(but)
    return LifetimeColumns(**{name: arguments[name] for name in names & arguments.keys()}, **more)


def _one_or_all(groups: dict[str, _Read], by: str | None) -> _Read | dict[str, _Read]:
    return groups[""] if by is None else groups


@overload
def read_lifetimes(path: File, *, by: None = None, **options: Any) -> Lifetimes: ...
@overload
def read_lifetimes(path: File, *, by: str, **options: Any) -> dict[str, Lifetimes]: ...
@asks_for_encoding  # type: ignore[misc]  # The overloads say only what `by` returns.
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
    as_of: _Date = None,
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
    mode: str | None = None,
    guess_mode: bool = False,
    covariates: str | Sequence[str] = (),
    last_seen: str | None = None,
    guess_last_seen: bool = False,
    suspensions: str | None = None,
    suspension_count: str | None = None,
    marks: Literal["suspensions", "failures"] | None = None,
    ignore: str | Sequence[str] = (),
    merge_rows: bool = False,
    by: str | None = None,
) -> Lifetimes | dict[str, Lifetimes]:
    """Lifetimes from a CSV, TSV, xlsx or Parquet file, as people save them.

    Whatever had to be assumed is told in one `DataWarning`. Where the file can be read in two
    ways, a `DataError` gives the options for each. Needs ``pip install "lifeband[cli]"``.

    Parameters
    ----------
    path : path or open file
        The kind of file is told by its content. "-" is standard input, and a folder is read as the
        parts of one Parquet table.
    time, failed, entry, count : str, optional
        The columns of ages, status, ages at entry and units per row, as in `Lifetimes`. Case and
        spacing do not matter. Each is guessed if it is not named.
    failure_values : sequence, optional
        The values of `failed` that mean a failure. Not needed for 1/0, true/false, yes/no, F/S or
        failed/suspended/censored. "" stands for an empty cell.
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
        large file needs.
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
    mode : str, optional
        The column of failure modes. Without a status, a unit whose mode is empty, or a word such as
        "suspended", is right-censored.
    guess_mode : bool
        Without `mode`, use a column with a name such as "mode" or "cause" if its labels are on the
        failures alone. A failure with none then gets the mode "unknown", with a warning.
    covariates : str or sequence of str, optional
        Columns to keep beside the ages, as numbers, dates or text.
    last_seen : str, optional
        The column of dates on which each row reached its age. With `start` and `end`, those are
        known without it. A `forecast` needs them for its backtest.
    guess_last_seen : bool
        Without `last_seen`, use a column of dates with a name such as "last seen" or "as of".
    suspensions, suspension_count : str, optional
        For separate lists: `time` and `count` are then of the failures, and these of the
        right-censored units. For a life table, with both counts at each age, give only the second.
    marks : {"suspensions", "failures"}, optional
        What a mark on an age stands for, such as a minus sign or a star. 7+ and >7 need no option.
    ignore : str or sequence of str, optional
        Columns that say nothing of ages, status or counts, whatever they look like.
    merge_rows : bool
        Let the equal rows of a text file of over two million lines be merged into counts as it is
        read, which saves memory. A Parquet file of that size is always read so.
    by : str, optional
        Read each value of this column as a group of its own.

    Returns
    -------
    Lifetimes
        With `by`, a dict of them under the values as the file spells them.

    Raises
    ------
    DataError
        If a cell cannot be used, or the table can be read in more than one way. Interval-censored
        data, warranty charts and repair logs are recognised, and their own reader is named.

    See Also
    --------
    read_intervals, read_warranty, read_repairs, read_renewals, Lifetimes.from_frame

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Hours;State\\n1.250,5;F\\n980;S\\n2.000;S\\n")
    >>> read_lifetimes(file, time="hours", failed="state")
    Lifetimes(n_units=3, n_failures=1, unit='hours')
    """
    given = locals()
    columns = _columns(given)
    survey = _survey(
        path, {each.name: given[each.name] for each in fields(FileOptions)}, columns, screened=False
    )
    from ._lifetimes import lifetimes

    guesses = flag(guess_mode, "guess_mode"), flag(guess_last_seen, "guess_last_seen")
    return _one_or_all(lifetimes(survey, columns, *guesses), by)


@asks_for_encoding
def read_renewals(
    path: File,
    *,
    position: str | None = None,
    time: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    failure_values: Any = None,
    all_failed: bool = False,
    duration: float | str | None = None,
    start: _Date = None,
    as_of: _Date = None,
    unit: str | None = None,
    by: str | None = None,
    **options: Any,
) -> Any:
    """Lifetimes from a log of a renewal test, in which each failed item is replaced by a new one.

    The log has a row for each failure, and one for the end of each position's observation. Choose
    `read_lifetimes` if the rows hold the times between failures, which are lives already.

    Parameters
    ----------
    path : path or open file
        The log, in any format that `read_lifetimes` takes.
    position : str, optional
        The column that names each event's machine or position. A log of one machine needs none.
    time : str, optional
        The column of clock times from the start of each position, or of calendar dates.
    failed, failure_values, all_failed
        Which rows are failures, as for `read_lifetimes`. Any other row ends its position.
    count : str, optional
        On a failure, how many items failed then; all but the first are failures at age 0. On the
        end of a position that had no failure, how many such positions there were.
    duration : float or "last", optional
        Ends the positions that have no row for it: at this time, or at their last failure.
    start : str or date, optional
        For dates, when service began: a column, one date for all, or "first" if the earliest row of
        each position only opens its record.
    as_of : date or str, optional
        For dates, the day on which the records end.
    unit : str, optional
        The unit of time: a label for clock times, or what to count dates in (by default days).
    by : str, optional
        Read each value of this column as a test of its own.
    **options
        How the file is read, as for `read_lifetimes`: `invalid`, `sheet`, `ignore` and so on.

    Returns
    -------
    Lifetimes
        As from `Lifetimes.from_renewals`. With `by`, a dict of them.

    See Also
    --------
    Lifetimes.from_renewals : The same from lists of failure times.

    Examples
    --------
    >>> import io
    >>> log = io.StringIO("rig,hours,status\\nA,30,1\\nA,100,0\\nB,100,0\\n")
    >>> read_renewals(log, position="rig", time="hours", failed="status").time.tolist()
    [30.0, 70.0, 100.0]
    """
    columns = _columns(locals(), "start", "as_of")
    survey = _survey(path, options, columns, position)
    from ._renewals import renewals

    return _one_or_all(renewals(survey, columns, position, duration, start, as_of), by)


@asks_for_encoding
def read_system_records(
    path: File,
    structure: Structure | None = None,
    *,
    system: str | None = None,
    component: str | None = None,
    mode: str | None = None,
    time: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    failure_values: Any = None,
    all_failed: bool = False,
    system_failed: str | None = None,
    separate_tests: bool = False,
    unit: str | None = None,
    **options: Any,
) -> SystemRecords | dict[str, Lifetimes]:
    """The data for `system_reliability`, from a file.

    By default there is a row for each component of each system. Choose `mode` for series systems
    with one row each, and `separate_tests` if the components were never in the same systems.

    Parameters
    ----------
    path : path or open file
        The table, in any format that `read_lifetimes` takes.
    structure : Structure, optional
        With it, a record that it rules out is refused by the file's line, and with `mode` a
        component that never failed is kept.
    system, component : str, optional
        The columns that name each row's system and component. They are guessed if not given.
    mode : str, optional
        The column of failure modes: empty, or a word such as "suspended", for a running system.
    time, failed, failure_values, all_failed, unit
        As for `read_lifetimes`.
    count : str, optional
        How many like systems, or units of a separate test, a row stands for. Whole systems are held
        one by one, up to ten million components in all.
    system_failed : str, optional
        The column with the status of each row's system, to check the records by.
    separate_tests : bool
        Whether each component was tested by itself.
    **options
        How the file is read, as for `read_lifetimes`: `invalid`, `sheet`, `ignore` and so on.

    Returns
    -------
    SystemRecords, or dict of Lifetimes
        With `separate_tests`, a dict of `Lifetimes` by component.

    See Also
    --------
    system_reliability : The system's curve from these records.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("days,why,failed,n\\n50,wear,1,1\\n90,crack,1,2\\n200,,0,47\\n")
    >>> read_system_records(file, mode="why", time="days", failed="failed", count="n")
    SystemRecords(n_systems=50, components=('wear', 'crack'), unit='days')
    """
    columns = _columns(locals())
    if not isinstance(structure, Structure | None):
        raise DataError("structure must be a Structure; make one with Structure.parse('a & b')")
    if flag(separate_tests, "separate_tests") and (system or system_failed):
        raise DataError("separate_tests=True has no systems; leave out the options that name them")
    if mode and (system or component or separate_tests):
        raise DataError("mode= takes one row a system, with no system= or component=")
    survey = _survey(path, options, columns, system, component, system_failed)
    from . import _systems

    if separate_tests:
        return _systems.separate_tests(survey, columns, component)
    return _systems.system_records(survey, columns, structure, system, component, system_failed)


@asks_for_encoding
def read_spells(
    path: File,
    *,
    life: str | None = None,
    repair: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    failure_values: Any = None,
    all_failed: bool = False,
    paired: bool = False,
    lives: Lifetimes | None = None,
    unit: str | None = None,
    by: str | None = None,
    **options: Any,
) -> Any:
    """The lives and repair times for `availability`, from a file of up and down spells.

    Parameters
    ----------
    path : path or open file
        The table, in any format that `read_lifetimes` takes.
    life, repair : str, optional
        The columns of lives and of the lengths of repairs. They are guessed if not given.
    failed, failure_values, all_failed
        Which lives ended in a failure, as for `read_lifetimes`.
    count : str, optional
        How many like spells each row stands for.
    paired : bool
        Whether each row must hold both. Otherwise the columns are separate samples, and may have
        gaps.
    lives : Lifetimes, optional
        Lives that were read from elsewhere. The file then holds only the repairs.
    unit : str, optional
        The unit of time, as for `read_lifetimes`.
    by : str, optional
        Read each value of this column as a system of its own.
    **options
        How the file is read, as for `read_lifetimes`: `invalid`, `sheet`, `ignore` and so on.

    Returns
    -------
    lives, repairs : Lifetimes
        With `by`, a dict of such pairs.

    See Also
    --------
    read_lifetimes : A table with one row for each unit.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("up,down\\n120,8\\n30,45\\n")
    >>> lives, repairs = read_spells(file, life="up", repair="down")
    >>> lives.time.tolist(), repairs.time.tolist()
    ([120.0, 30.0], [8.0, 45.0])
    """
    if lives is None:
        columns = _columns(locals(), time=life)
    elif paired or by or life or failed:
        raise DataError("paired=, by=, life= and failed= need lives and repairs in one file")
    else:
        columns = LifetimeColumns(
            time=repair, count=count, all_failed=True, unit=unit or lives.unit
        )
    survey = _survey(path, options, columns, repair)
    from ._spells import repairs_alone, spells

    if lives is not None:
        return lives, repairs_alone(survey, columns)
    return _one_or_all(spells(survey, columns, repair, flag(paired, "paired")), by)


@asks_for_encoding
def read_strengths(
    path: File,
    *,
    strength: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    failure_values: Any = None,
    all_failed: bool = False,
    unit: str | None = None,
    by: str | None = None,
    **options: Any,
) -> Any:
    """The breaking loads of filaments for `bundle_strength`, from a file.

    Parameters
    ----------
    path : path or open file
        The table, in any format that `read_lifetimes` takes.
    strength : str, optional
        The column of breaking loads. It is guessed if not given.
    failed, count, failure_values, all_failed
        As for `read_lifetimes`.
    unit : str, optional
        The unit of load, for labels.
    by : str, optional
        Read each value of this column as a bundle of its own.
    **options
        How the file is read, as for `read_lifetimes`: `invalid`, `sheet`, `ignore` and so on.

    Returns
    -------
    Lifetimes
        With the loads as its `time`. With `by`, a dict of them.

    See Also
    --------
    bundle_strength : The strength of a bundle of such filaments.

    Examples
    --------
    >>> import io
    >>> read_strengths(io.StringIO("load\\n1.9\\n2.4\\n"), strength="load").time.tolist()
    [1.9, 2.4]
    """
    columns = _columns(locals(), time=strength)
    survey = _survey(path, options, columns)
    from ._lifetimes import strengths

    return _one_or_all(strengths(survey, columns), by)
