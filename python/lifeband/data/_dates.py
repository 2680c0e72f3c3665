"""Ages from dates."""

from __future__ import annotations

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, Indices, as_array, is_missing
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice

from ._checks import Source, failure_flags, screen

_DAY = 86_400
# Months and years are of average length, so that equal spans of time are equal ages.
_SECONDS = {
    "days": _DAY,
    "seconds": 1,
    "minutes": 60,
    "hours": 3_600,
    "weeks": 7 * _DAY,
    "months": 365.25 * _DAY / 12,
    "years": 365.25 * _DAY,
}
# Databases write 9999-12-31 or 2999-12-31 for "not yet".
_PLACEHOLDER = np.datetime64("2900-01-01", "us")


class Moments(NamedTuple):
    """datetime64[us] values: in UTC if they came with a time zone, and as given if not."""

    values: NDArray[Any]
    zone: dt.tzinfo | str | None = None


class Ages(NamedTuple):
    """`time` and `failed` for the rows of the input whose indices are `kept`."""

    time: Floats
    failed: Flags
    kept: Indices


def unit_seconds(unit: str) -> float:
    """The length of a unit of time."""
    return _SECONDS[choice(unit, _SECONDS, "unit")]


def from_dates(
    start: Any,
    end: Any,
    *,
    failed: Any = None,
    as_of: Any = None,
    unit: str = "days",
    failure_values: Any = None,
    invalid: str = "raise",
    source: Source | None = None,
) -> Ages:
    """The age of each unit at its `end`, or at `as_of` if that is earlier or `end` is empty.

    Without `failed`, a unit with an end date failed. `start` may be one date for all units, and
    `end` may hold durations. Units that start after `as_of` are left out, with a warning.
    """
    source = source or Source()
    seconds = unit_seconds(unit)
    start_name, end_name = source.name("start"), source.name("end")
    began, ended = _moments(start, start_name), _moments(end, end_name, durations=True)
    if ended.values.ndim != 1 or not len(ended.values):
        raise DataError(f"{end_name} must be a flat sequence with a value or a gap for each unit")
    if began.values.shape not in ((), ended.values.shape):
        raise DataError(
            f"{start_name} has length {began.values.size:,} but {end_name} has length "
            f"{len(ended.values):,}; give one value for each row"
        )
    if ended.values.dtype.kind == "m":
        ended = Moments(began.values + ended.values, began.zone)
    zone = began.zone or ended.zone
    first = np.broadcast_to(_in_utc(began, zone, start_name), ended.values.shape)
    last = _in_utc(ended, zone, end_name)
    running = np.isnat(last) | (last >= _PLACEHOLDER)

    if failed is None and failure_values is None:
        flags, faults = ~running, []
    else:
        flags, found = failure_flags(failed, failure_values, np.empty(len(last)), source)
        faults = [(fault.rows & ~running, fault.cause) for fault in found]
        faults.append((flags & running, f"a unit failed but {end_name} has no date"))
    faults.append((np.isnat(first), f"{start_name} is missing"))
    faults.append((last < first, f"{end_name} is before {start_name}"))
    keep = screen(faults, np.full(len(last), True), invalid, source)

    if as_of is not None:
        cut = _cut_off(as_of, zone)
        if (unborn := keep & (first > cut)).any():
            places = source.places(unborn)
            warn(f"left out {source.tally(unborn)} starting after the as-of date: {places}")
            keep &= ~unborn
        running |= last > cut
        last, flags = np.where(running, cut, last), flags & ~running
    elif (running & keep).any():
        raise DataError(
            f"{end_name} has no date in {source.places(running & keep)}, which means still "
            'running; give the day on which the records were taken, as in as_of="2024-12-31"'
        )
    if not keep.any():
        raise DataError("no rows are left; check the columns of dates and the as-of date")
    ticks = (last[keep] - first[keep]).astype(np.int64)
    return Ages(ticks / (1e6 * seconds), flags[keep], np.flatnonzero(keep))


def _cut_off(as_of: Any, zone: dt.tzinfo | str | None) -> NDArray[Any]:
    moment = _moments(as_of, "as_of")
    if moment.values.size != 1 or np.isnat(moment.values).any():
        raise DataError('the as-of date must be one date, as in as_of="2024-12-31"')
    if moment.zone is not None and zone is None:
        warn("the as-of date has a time zone and the other dates have none; they were read as UTC")
    return _in_utc(moment, zone, None)


def _in_utc(moments: Moments, zone: dt.tzinfo | str | None, name: str | None) -> NDArray[Any]:
    """Dates without a zone are taken to be in the zone of the others."""
    values = moments.values
    if zone is None or moments.zone is not None or np.isnat(values).all():
        return values
    if name is not None:
        warn(f"{name} has no time zone and the other dates have one; it was read as {zone}")
    if zone == "UTC":
        return values
    if isinstance(zone, str):
        from zoneinfo import ZoneInfo

        offset = zone[0] in "+-" and dt.datetime.fromisoformat(f"2000-01-01T00:00{zone}").tzinfo
        zone = offset or ZoneInfo(zone)
    distinct, index = np.unique(values, return_inverse=True)
    shifts = [
        zone.utcoffset(value) if isinstance(value, dt.datetime) else dt.timedelta()
        for value in distinct.tolist()
    ]
    return (distinct - np.array(shifts, "timedelta64[us]"))[index].reshape(values.shape)


def _moments(values: Any, name: str, *, durations: bool = False) -> Moments:
    if isinstance(values, Moments):
        return values
    values, zone = _from_series(values)
    array = as_array(values, name)
    if array.dtype.kind not in "mM":
        items = [_moment(value, name) for value in array.ravel().tolist()]
        known = [item for item in items if item is not None]
        if len(kinds := {(type(value), own is None) for value, own in known}) > 1:
            mixed = (
                "dates and durations" if len(dict(kinds)) > 1 else "dates with and without a zone"
            )
            raise DataError(f"{name} mixes {mixed}; give them all in one way")
        zone = known[0][1] if known else None
        dtype = "m8[us]" if known and isinstance(known[0][0], np.timedelta64) else "M8[us]"
        array = np.array([item and item[0] for item in items], dtype).reshape(array.shape)
    if array.dtype.kind == "m" and not durations:
        raise DataError(f"{name} holds durations, not dates")
    return Moments(array.astype(f"{array.dtype.kind}8[us]"), zone)


def _from_series(values: Any) -> tuple[Any, str | dt.tzinfo | None]:
    """A frame's column in UTC, and its zone, which NumPy would drop without a word."""
    if isinstance(values, np.ndarray | list | tuple | str | dt.date | np.generic):
        return values, None
    import narwhals

    if type(values).__module__.startswith("pyarrow") and not hasattr(values, "chunks"):
        values = values.to_pylist() if hasattr(values, "to_pylist") else values.as_py()
    series = narwhals.from_native(values, series_only=True, pass_through=True)
    if not isinstance(series, narwhals.Series):
        return values, None
    if not isinstance(series.dtype, narwhals.Datetime) or series.dtype.time_zone is None:
        return series.to_numpy(), None
    zone = getattr(getattr(values, "dtype", None), "tz", None) or series.dtype.time_zone
    return series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy(), zone


def _moment(value: Any, name: str) -> tuple[Any, dt.tzinfo | None] | None:
    if is_missing(value) or (isinstance(value, str) and not value.strip()):
        return None
    if isinstance(value, str):
        try:
            value = dt.datetime.fromisoformat(value.strip().replace("Z", "+00:00"))
        except ValueError:
            raise DataError(
                f"{name} holds {value!r:.60}, which is not a date such as '2021-03-14'; convert "
                "it, or use read_lifetimes, which knows other spellings"
            ) from None
    if isinstance(value, dt.timedelta | np.timedelta64):
        return np.timedelta64(value, "us"), None
    if isinstance(value, dt.datetime) and (offset := value.utcoffset()) is not None:
        local = np.datetime64(value.replace(tzinfo=None), "us")
        return local - np.timedelta64(offset, "us"), value.tzinfo
    if isinstance(value, dt.date | np.datetime64):
        return np.array(value, "M8[us]")[()], None
    raise DataError(
        f"{name} holds {value!r:.60}, which is not a date; for ages, use Lifetimes(time, failed)"
    )
