"""The one check of columns of lifetimes, whatever they came from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, as_array, as_floats, is_missing
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._base._wording import counted, listed
from lifeband._core import TIE, ages_are_clean

_ROWS_NAMED = 3
_VALUES_NAMED = 6
# Beyond these, squares and sums of counts leave the range of a float.
COUNT_RANGE = (1e-30, 1e30)


def _row_and_index(index: int) -> str:
    return f"row {index + 1} (index {index})"


@dataclass(frozen=True)
class Source:
    """How messages speak of the input.

    `names` maps an argument such as "time" to the user's words for it, such as "column 'hours'".
    `locate` turns an index into a place, such as "line 7".
    """

    names: Mapping[str, str] = field(default_factory=dict)
    locate: Callable[[int], str] = _row_and_index

    def name(self, argument: str) -> str:
        return self.names.get(argument, argument)

    def tally(self, rows: Flags) -> str:
        """How many of the user's rows are flagged, as in '3 rows'."""
        return counted(int(np.count_nonzero(rows)), "row")

    def places(self, rows: Flags) -> str:
        """The first few of the flagged rows, and how many more there are."""
        indices = np.flatnonzero(rows)
        text = ", ".join(self.locate(int(index)) for index in indices[:_ROWS_NAMED])
        more = len(indices) - _ROWS_NAMED
        return f"{text} and {more:,} more" if more > 0 else text


_ARRAYS = Source()


class Rows(NamedTuple):
    """Checked columns that nobody else holds."""

    time: Floats
    failed: Flags
    entry: Floats | None
    count: Floats | None  # type: ignore[assignment]  # hides tuple.count

    def take(self, rows: Any) -> Rows:
        time, failed, entry, count = self
        return Rows(
            time[rows],
            failed[rows],
            None if entry is None else entry[rows],
            None if count is None else count[rows],
        )


class _Fault(NamedTuple):
    rows: Flags
    cause: str


def check_rows(
    time: Any,
    failed: Any = None,
    entry: Any = None,
    count: Any = None,
    *,
    failure_values: Any = None,
    invalid: str = "raise",
    source: Source | None = None,
) -> Rows:
    """Convert and check the columns, and leave out the rows that carry no information."""
    source = source or _ARRAYS
    choice(invalid, ("raise", "drop"), "invalid")
    ages = _numbers(time, "time", None, source)
    if len(ages) == 0:
        raise DataError(f"{source.name('time')} has no rows; give at least one lifetime")
    entries = None if entry is None else _numbers(entry, "entry", ages, source)
    counts = None if count is None else _numbers(count, "count", ages, source)
    flags, faults = failure_flags(failed, failure_values, ages, source)
    rows = Rows(ages, flags, entries, counts)
    if not faults and counts is None and ages_are_clean(ages, entries):
        return rows

    keep = np.full(len(ages), True) if counts is None else counts != 0
    keep = screen(faults + _faults(rows, source), keep, invalid, source)
    if entries is not None and (unseen := keep & (ages * (1 - TIE) <= entries)).any():
        warn(
            f"left out {source.tally(unseen)} with no exposure, where {source.name('time')} equals "
            f"{source.name('entry')}: {source.places(unseen)}"
        )
        keep &= ~unseen
    if not keep.any():
        raise DataError(
            "no rows are left: each has a count of 0, no exposure or an invalid value; "
            "check that the columns are the ones you meant"
        )
    return rows if keep.all() else rows.take(keep)


def screen(faults: Iterable[tuple[Flags, str]], keep: Flags, invalid: str, source: Source) -> Flags:
    """Refuse the first fault among the rows to `keep` or, with "drop", return the sound ones."""
    drop = choice(invalid, ("raise", "drop"), "invalid") == "drop"
    for rows, cause in faults:
        if not (bad := rows & keep).any():
            continue
        if not drop:
            raise DataError(
                f"{cause} in {source.places(bad)}; correct the data, or pass "
                'invalid="drop" to leave such rows out'
            )
        warn(f"left out {source.tally(bad)} where {cause}: {source.places(bad)}")
        keep = keep & ~bad
    return keep


def _numbers(values: Any, argument: str, ages: Floats | None, source: Source) -> Floats:
    return _column(as_floats(values, source.name(argument)), argument, ages, source)


def _column(array: NDArray[Any], argument: str, ages: Floats | None, source: Source) -> Any:
    name = source.name(argument)
    if array.ndim != 1:
        found = f"of shape {array.shape}" if array.ndim else "a single value"
        raise DataError(f"{name} must be a flat sequence with one value a row, not {found}")
    if ages is not None and len(array) != len(ages):
        raise DataError(
            f"{name} has length {len(array):,} but {source.name('time')} has length "
            f"{len(ages):,}; give one value for each row"
        )
    return array


def _faults(rows: Rows, source: Source) -> list[_Fault]:
    faults = []
    for argument in ("time", "entry", "count"):
        values, name = getattr(rows, argument), source.name(argument)
        if values is not None and not ages_are_clean(values, None):
            faults += [
                _Fault(np.isnan(values), f"{name} is missing (NaN, null or masked)"),
                _Fault(np.isinf(values), f"{name} is infinite"),
                _Fault(values < 0, f"{name} is negative"),
            ]
    if rows.entry is not None:
        early = rows.time < rows.entry * (1 - TIE)
        cause = f"{source.name('time')} is below {source.name('entry')} (both are ages)"
        faults.append(_Fault(early, cause))
    if rows.count is not None:
        least, most = COUNT_RANGE
        cause = f"{source.name('count')} is not between {least:g} and {most:g}"
        faults.append(_Fault((rows.count < least) | (rows.count > most), cause))
    return faults


def failure_flags(
    failed: Any, failure_values: Any, ages: Floats, source: Source
) -> tuple[Flags, list[_Fault]]:
    name = source.name("failed")
    if failed is None:
        if failure_values is not None:
            raise DataError("failure_values needs the column that holds them; pass failed= too")
        return np.full(len(ages), True), []
    status = _column(as_array(failed, name), "failed", ages, source)
    if status.dtype.kind == "b" and failure_values is None:
        return status.copy(), []

    if status.dtype.kind == "O":
        missing = np.array([is_missing(value) for value in status], dtype=bool)
        status = np.where(missing, None, status)
    else:
        missing = status != status
    faults = [_Fault(missing, f"{name} is missing (NaN, null or masked)")] if missing.any() else []

    if failure_values is None:
        flags = _equal(status, 1)
        if not (flags | _equal(status, 0) | missing).all():
            found = _distinct(status[~missing])
            raise DataError(
                f"{name} holds {_listed(found)}, so it is not clear which is a failure; use 1 for "
                "a failure and 0 for a removal, or name the failures, as in "
                f"failure_values=[{found[-1]!r}]"
            )
        return flags, faults

    single = isinstance(failure_values, str) or not np.iterable(failure_values)
    wanted = [failure_values] if single else list(failure_values)
    flags = np.full(len(ages), False)
    for value in wanted:
        flags |= _equal(status, value)
    if not flags.any() and not missing.all():
        warn(
            f"no row counts as a failure: failure_values is {wanted!r}, but {name} holds "
            f"{_listed(_distinct(status[~missing]))}"
        )
    return flags, faults


def _equal(status: NDArray[Any], value: Any) -> Flags:
    comparable = status.dtype.kind == "O" or isinstance(value, str) == (status.dtype.kind in "UT")
    if not comparable or np.ndim(value) or is_missing(value):
        return np.full(len(status), False)
    try:
        return np.asarray(status == value, dtype=bool)
    except OverflowError:  # Too large for the column's type, so not in it.
        return np.full(len(status), False)


def _distinct(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "O":
        return sorted({repr(value): value for value in values}.values(), key=repr)
    return [
        int(value) if isinstance(value, float) and value.is_integer() else value
        for value in np.unique(values).tolist()
    ]


def _listed(values: list[Any]) -> str:
    return listed(map(repr, values), _VALUES_NAMED) if len(values) > 1 else f"only {values[0]!r}"
