"""The one check of columns of lifetimes, whatever they came from."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, as_array, as_floats, is_missing
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._base._wording import counted, listed, quoted
from lifeband._core import TIE, ages_are_clean

from ._columns import Labels, as_covariate, as_labels, named_columns
from ._moments import PLACEHOLDER, moments
from ._rows import Columns, take

_ROWS_NAMED = 3
_VALUES_NAMED = 6
# Beyond these, squares and sums of counts leave the range of a float.
COUNT_RANGE = (1e-30, 1e30)
# Labels that a column of modes often has for a unit that did not fail.
_SURVIVOR = re.compile(
    r"0|-+|s|c|n/?a|nan|null|none|ok|false|no[ _-]?fail.*|not[ _-]?fail.*|unfailed|alive|working"
    r"|in[ _-]?service|(right[ _-]?)?cens(or.*)?|susp(en.*)?|surviv.*|(still[ _-]?)?running"
    r"|removed|run[ _-]?out",
    re.IGNORECASE,
)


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

    def led_by(self, argument: str) -> Source:
        """For input whose rows are counted by `argument`, in place of the column of ages."""
        return replace(self, names={**self.names, "time": self.name(argument)})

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


class Fault(NamedTuple):
    """Rows that cannot be used, and why. `remedy` is given where leaving them out would bias."""

    rows: Flags
    cause: str
    remedy: str | None = None


def check_rows(
    time: Any,
    failed: Any = None,
    entry: Any = None,
    count: Any = None,
    *,
    mode: Any = None,
    covariates: Any = None,
    last_seen: Any = None,
    failure_values: Any = None,
    invalid: str = "raise",
    source: Source | None = None,
) -> Columns:
    """Convert and check the columns, and leave out the rows that carry no information."""
    source = source or _ARRAYS
    choice(invalid, ("raise", "drop"), "invalid")
    ages = numbers(time, "time", None, source)
    if (size := len(ages)) == 0:
        raise DataError(f"{source.name('time')} has no rows; give at least one lifetime")
    entries = None if entry is None else numbers(entry, "entry", size, source)
    counts = None if count is None else numbers(count, "count", size, source)
    flags, modes, faults = outcomes(failed, mode, failure_values, size, source)
    rows: Columns = {"time": ages, "failed": flags, "entry": entries, "count": counts}
    rows |= {"mode": modes, **carried(covariates, last_seen, size, source)}
    if not faults and counts is None and ages_are_clean(ages, entries):
        return rows

    keep = np.full(size, True) if counts is None else counts != 0
    keep = screen(faults + _faults(rows, source), keep, invalid, source)
    keep = exposed(ages, entries, keep, source)
    return rows if keep.all() else take(rows, keep)


def exposed(ages: Floats, entries: Floats | None, keep: Flags, source: Source) -> Flags:
    """The rows to `keep` that were ever at risk, of which there must be one."""
    if entries is not None and (unseen := keep & (ages * (1 - TIE) <= entries)).any():
        warn(
            f"left out {source.tally(unseen)} with no exposure, where {source.name('time')} equals "
            f"{source.name('entry')}: {source.places(unseen)}"
        )
        keep = keep & ~unseen
    if not keep.any():
        raise DataError(
            "no rows are left: each has a count of 0, no exposure or an invalid value; "
            "check that the columns are the ones you meant"
        )
    return keep


def carried(covariates: Any, last_seen: Any, size: int, source: Source) -> Columns:
    """The checked covariates and dates. A missing value stays, since few estimators need them."""
    checked = {}
    for name, values in named_columns(covariates).items():
        spoken = f"covariate {quoted(name)}"
        checked[name] = _column(as_covariate(values, spoken), spoken, size, source)
    dates = None
    if last_seen is not None:
        dates = moments(last_seen, source.name("last_seen")).values
        dates = _column(dates if dates.ndim else np.full(size, dates), "last_seen", size, source)
        dates = np.where(dates >= PLACEHOLDER, np.datetime64("NaT"), dates)
    return {"_covariates": checked or None, "last_seen": dates}


def screen(
    faults: Iterable[Fault | tuple[Flags, str]], keep: Flags, invalid: str, source: Source
) -> Flags:
    """Refuse the first fault among the rows to `keep` or, with "drop", return the sound ones."""
    drop = choice(invalid, ("raise", "drop"), "invalid") == "drop"
    for rows, cause, remedy in (Fault(*fault) for fault in faults):
        if not (bad := rows & keep).any():
            continue
        if not drop:
            remedy = remedy or 'correct the data, or pass invalid="drop" to leave such rows out'
            raise DataError(f"{cause} in {source.places(bad)}; {remedy}")
        warn(f"left out {source.tally(bad)} where {cause}: {source.places(bad)}")
        keep = keep & ~bad
    return keep


def numbers(values: Any, argument: str, size: int | None, source: Source) -> Floats:
    """A column of floats, of `size` rows if that is known."""
    return _column(as_floats(values, source.name(argument)), argument, size, source)


def _column(array: NDArray[Any], argument: str, size: int | None, source: Source) -> Any:
    name = source.name(argument)
    if array.ndim != 1:
        found = f"of shape {array.shape}" if array.ndim else "a single value"
        raise DataError(f"{name} must be a flat sequence with one value a row, not {found}")
    if size is not None and len(array) != size:
        raise DataError(
            f"{name} has length {len(array):,} but {source.name('time')} has length "
            f"{size:,}; give one value for each row"
        )
    return array


def _faults(rows: Columns, source: Source) -> list[Fault]:
    faults = []
    for argument in ("time", "entry", "count"):
        values, name = rows[argument], source.name(argument)
        if values is not None and not ages_are_clean(values, None):
            faults += [
                Fault(np.isnan(values), f"{name} is missing (NaN, null or masked)"),
                Fault(np.isinf(values), f"{name} is infinite"),
                Fault(values < 0, f"{name} is negative"),
            ]
    if rows["entry"] is not None:
        early = rows["time"] < rows["entry"] * (1 - TIE)
        cause = f"{source.name('time')} is below {source.name('entry')} (both are ages)"
        faults.append(Fault(early, cause))
    if rows["count"] is not None:
        least, most = COUNT_RANGE
        cause = f"{source.name('count')} is not between {least:g} and {most:g}"
        faults.append(Fault((rows["count"] < least) | (rows["count"] > most), cause))
    return faults


def outcomes(
    failed: Any, mode: Any, failure_values: Any, size: int, source: Source
) -> tuple[Flags, Labels | None, list[Fault]]:
    """Which rows are failures, the mode of each, and the rows where either is not known."""
    flags, faults = failure_flags(failed, failure_values, size, source)
    if mode is None:
        return flags, None, faults
    name = source.name("mode")
    labels = _column(as_labels(mode, name), "mode", size, source)
    named = labels != ""
    if failed is None:
        if doubtful := sorted(filter(_SURVIVOR.fullmatch, set(labels.tolist()))):
            raise DataError(
                f"{name} holds {quoted(doubtful[0])}, which may be a failure mode or may mark a "
                "unit that did not fail; say which units failed with failed=, or leave the mode "
                "empty for those that did not"
            )
        return named, labels, faults
    # A word such as "suspended" on the survivors contradicts nothing, and a failure's mode does.
    modes = set(labels[flags & named].tolist())
    odd = ~flags & named
    for fault in faults:
        odd &= ~fault.rows
    odd[odd] = [each in modes for each in labels[odd].tolist()]
    if odd.any():
        warn(
            f"{name} names a failure mode where {source.name('failed')} says that the unit did not "
            f"fail, in {source.places(odd)}; such units count as right-censored, with no mode"
        )
    labels[~flags] = ""
    if (unnamed := flags & ~named).any():
        remedy = "give each such failure a mode of its own, such as 'unknown'"
        faults.append(Fault(unnamed, f"a failure has nothing in {name}", remedy))
    return flags, labels, faults


def failure_flags(
    failed: Any, failure_values: Any, size: int, source: Source
) -> tuple[Flags, list[Fault]]:
    name = source.name("failed")
    if failed is None:
        if failure_values is not None:
            raise DataError("failure_values needs the column that holds them; pass failed= too")
        return np.full(size, True), []
    status = _column(as_array(failed, name), "failed", size, source)
    if status.dtype.kind == "b" and failure_values is None:
        # A view of other codes as bool can hold any byte.
        return status.view(np.uint8) != 0, []

    if status.dtype.kind == "O":
        missing = np.array([is_missing(value) for value in status], dtype=bool)
        status = np.where(missing, None, status)
    else:
        missing = status != status
    faults = [Fault(missing, f"{name} is missing (NaN, null or masked)")] if missing.any() else []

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
    flags = np.full(size, False)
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
