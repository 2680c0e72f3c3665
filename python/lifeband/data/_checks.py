"""The one check of columns of lifetimes, whatever they came from."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, as_array, as_floats, is_missing
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._base._wording import listed, quoted
from lifeband._core import TIE, ages_are_clean

from ._columns import Coded, as_covariate, named_columns
from ._faults import CORRECT_OR_DROP, Fault, warn_if_misaligned
from ._faults import Source as Source
from ._faults import screen as screen
from ._moments import PLACEHOLDER, moments
from ._rows import Columns, take

_VALUES_NAMED = 6
_MISSING = "missing (NaN, null or masked)"
_ELSE = "otherwise correct the data"
_USUAL = {"entry": (0, "is a unit that was watched from new"), "count": (1, "is a single unit")}
# Beyond these, squares and sums of counts leave the range of a float.
COUNT_RANGE = (1e-30, 1e30)
# Labels that a column of modes often has for a unit that did not fail.
_SURVIVOR = re.compile(
    r"0|-+|s|c|n/?a|nan|null|none|ok|false|no[ _-]?fail.*|not[ _-]?fail.*|unfailed|alive|working"
    r"|in[ _-]?service|(right[ _-]?)?cens(or.*)?|susp(en.*)?|surviv.*|(still[ _-]?)?running"
    r"|removed|run[ _-]?out",
    re.IGNORECASE,
)


_ARRAYS = Source()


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
    covariates = named_columns(covariates)
    given = {"time": time, "failed": failed, "entry": entry, "count": count, "mode": mode}
    warn_if_misaligned(given | {"last_seen": last_seen} | covariates)
    ages = numbers(time, "time", None, source)
    if (size := len(ages)) == 0:
        raise DataError(f"{source.name('time')} has no rows; give at least one lifetime")
    entries = None if entry is None else numbers(entry, "entry", size, source)
    counts = None if count is None else numbers(count, "count", size, source)
    flags, modes, faults = outcomes(failed, mode, failure_values, size, source)
    rows: Columns = {"time": ages, "failed": flags, "entry": entries, "count": counts}
    if modes is not None:
        rows["_coded"] = modes
    rows |= carried(covariates, last_seen, size, source)
    if not faults and counts is None and ages_are_clean(ages, entries):
        return rows

    keep = np.full(size, True) if counts is None else counts != 0
    keep = screen(
        faults + impossible_numbers(rows, failed is None and mode is None, source),
        keep,
        invalid,
        source,
    )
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


def impossible_numbers(rows: Columns, assumed: bool, source: Source) -> list[Fault]:
    """The impossible numbers. `assumed` is whether every unit failed only for want of a status."""
    faults = []
    for argument in ("time", "entry", "count"):
        values, name = rows[argument], source.name(argument)
        if values is None or ages_are_clean(values, None):
            continue
        found = {_MISSING: np.isnan(values), "infinite": np.isinf(values), "negative": values < 0}
        for flaw, bad in found.items():
            if argument == "time":
                remedy = _age_remedy(flaw, bad, None if assumed else rows["failed"], source)
            else:
                usual, meaning = _USUAL[argument]
                # Gaps in a column that never holds the usual value are likely to stand for it.
                implied = flaw == _MISSING and not (values == usual).any()
                remedy = f"if a gap {meaning}, fill it with {usual}; {_ELSE}" if implied else None
            faults.append(Fault(bad, f"{name} is {flaw}", remedy))
    if rows["entry"] is not None:
        time, entry = source.name("time"), source.name("entry")
        early = rows["time"] < rows["entry"] * (1 - TIE)
        remedy = None
        if source.total(early) > max(source.total(rows["entry"] > 0) / 10, 1):
            remedy = f"if {time} counts from entry and not from new, add {entry} to it; {_ELSE}"
        faults.append(Fault(early, f"{time} is below {entry} (both are ages)", remedy))
    if rows["count"] is not None:
        least, most = COUNT_RANGE
        cause = f"{source.name('count')} is not between {least:g} and {most:g}"
        faults.append(Fault((rows["count"] < least) | (rows["count"] > most), cause))
    return faults


def _age_remedy(flaw: str, bad: Flags, failed: Flags | None, source: Source) -> str | None:
    """What to do where such ages may mark the right-censored units, or may be the failures."""
    if failed is None:
        if flaw == "negative":
            return (
                "if a minus sign marks a right-censored unit (a suspension), take the signs off "
                f"and give a status, as in Lifetimes(abs(time), time >= 0); {_ELSE}"
            )
        otherwise = f"otherwise {CORRECT_OR_DROP}" if source.total(bad) == 1 else _ELSE
        return (
            "if that marks a unit that has not failed, give the age at which it was last seen, "
            f"and a status of 0; {_ELSE if flaw == 'infinite' else otherwise}"
        )
    for kind, rows in ("right-censored units", ~failed), ("failures", failed):
        most = source.total(bad) > source.total(rows) / 2
        if most and not (bad & ~rows).any() and not rows.all():
            mend = "take the signs off" if flaw == "negative" else "give the age that each reached"
            return f"these are all {kind}, so leaving them out would bias the result; {mend}"
    return None


def outcomes(
    failed: Any, mode: Any, failure_values: Any, size: int, source: Source
) -> tuple[Flags, Coded | None, list[Fault]]:
    """Which rows are failures, the mode of each, and the rows where either is not known."""
    flags, faults = failure_flags(failed, failure_values, size, source)
    if mode is None:
        return flags, None, faults
    name = source.name("mode")
    coded = Coded.of(mode, name)
    codes = _column(coded.codes, "mode", size, source)
    named = codes != 0
    if failed is None:
        if doubtful := sorted(filter(_SURVIVOR.fullmatch, coded.present)):
            raise DataError(
                f"{name} holds {quoted(doubtful[0])}, which may be a failure mode or may mark a "
                "unit that did not fail; say which units failed with failed=, or leave the mode "
                "empty for those that did not"
            )
        return named, coded, faults
    # A word such as "suspended" on the survivors contradicts nothing, and a failure's mode does.
    odd = ~flags & named
    for fault in faults:
        odd &= ~fault.rows
    cleared = Coded(coded.names, codes * flags)
    odd &= cleared.has(codes)
    if odd.any():
        warn(
            f"{name} names a failure mode where {source.name('failed')} says that the unit did not "
            f"fail, in {source.places(odd)}; such units count as right-censored, with no mode"
        )
    if (unnamed := flags & ~named).any():
        remedy = "give each such failure a mode of its own, such as 'unknown'"
        faults.append(Fault(unnamed, f"a failure has nothing in {name}", remedy))
    return flags, cleared, faults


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

    def with_gaps(flags: Flags) -> tuple[Flags, list[Fault]]:
        if not missing.any():
            return flags, []
        remedy = None
        known = flags[~missing]
        if failure_values is not None or known.all() or not known.any():
            remedy = "a gap may stand for a status of its own, so fill each with the unit's status"
        return flags, [Fault(missing, f"{name} is {_MISSING}", remedy)]

    if failure_values is None:
        flags = _equal(status, 1)
        if not (flags | _equal(status, 0) | missing).all():
            found = _distinct(status[~missing])
            raise DataError(
                f"{name} holds {_listed(found)}, so it is not clear which is a failure; use 1 for "
                f"a failure and 0 for a right-censored unit, or name the failures: {_asked(found)}"
            )
        return with_gaps(flags)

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
    return with_gaps(flags)


def _asked(found: list[Any]) -> str:
    """Every reading of a status, since any one that was proposed alone could be the wrong one."""
    if len(found) > 2:
        return "list in failure_values= each of these values that means one"
    return " or ".join(f"failure_values=[{value!r}] if {value!r} means one" for value in found)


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
