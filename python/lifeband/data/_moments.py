"""Dates and times in any form, with or without a time zone, as NumPy's datetime64."""

from __future__ import annotations

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import as_array, decoded, is_missing
from lifeband._base._errors import DataError, warn

# Databases write 9999-12-31 or 2999-12-31 for "not yet".
PLACEHOLDER = np.datetime64("2900-01-01", "us")
# In seconds: a twelfth of 365.25 days, so that equal spans of time are equal ages.
MONTH = 2_629_800


class Moments(NamedTuple):
    """datetime64[us] values: in UTC if they came with a time zone, and as given if not."""

    values: NDArray[Any]
    zone: dt.tzinfo | str | None = None


def in_utc(moments: Moments, zone: dt.tzinfo | str | None, name: str | None) -> NDArray[Any]:
    """Dates without a zone are taken to be in the zone of the others.

    A local time that daylight saving skips or repeats has the offset from before the change.
    """
    values = moments.values
    if zone is None or moments.zone is not None or np.isnat(values).all():
        return values
    if name is not None:
        warn(f"{name} has no time zone and the other dates have one; it was read as {zone}")
    if zone == "UTC":
        return values
    zone = _rules(zone)
    distinct, index = np.unique(values, return_inverse=True)
    shifts = [
        zone.utcoffset(value) if isinstance(value, dt.datetime) else dt.timedelta()
        for value in distinct.tolist()
    ]
    return (distinct - np.array(shifts, "timedelta64[us]"))[index].reshape(values.shape)


def _rules(zone: dt.tzinfo | str) -> dt.tzinfo:
    """The standard library's form of a zone. pytz, in pandas 2, refuses some local times."""
    key = zone if isinstance(zone, str) else getattr(zone, "zone", None)
    if key is None:
        return zone  # type: ignore[return-value]
    if key[0] in "+-":
        return dt.datetime.fromisoformat(f"2000-01-01T00:00{key}").tzinfo or dt.timezone.utc
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        return ZoneInfo(key)
    except ZoneInfoNotFoundError:
        raise DataError(
            f"this machine does not know the time zone {key!r:.60}; install the zones with: "
            "pip install tzdata"
        ) from None


def _in_microseconds(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "m" and np.datetime_data(values.dtype)[0] in ("M", "Y"):
        # NumPy's own month is a minute shorter than ours.
        values = values.astype("m8[M]").view("m8[s]") * MONTH
    return np.asarray(values).astype(f"{values.dtype.kind}8[us]")


def moments(values: Any, name: str, *, durations: bool = False) -> Moments:
    """`values` in their own shape. Only with `durations` may they be spans of time."""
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
    return Moments(_in_microseconds(array), zone)


def _from_series(values: Any) -> tuple[Any, str | dt.tzinfo | None]:
    """A frame's column in UTC, and its zone, which NumPy would drop without a word."""
    if isinstance(values, np.ndarray | list | tuple | str | dt.date | np.generic):
        return values, None
    import narwhals

    values = decoded(values)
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
    if isinstance(value, np.timedelta64):
        return _in_microseconds(np.array(value))[()], None
    if isinstance(value, dt.timedelta):
        return np.timedelta64(value, "us"), None
    if isinstance(value, dt.datetime) and (offset := value.utcoffset()) is not None:
        local = np.datetime64(value.replace(tzinfo=None), "us")
        return local - np.timedelta64(offset, "us"), value.tzinfo
    if isinstance(value, dt.date | np.datetime64):
        return np.array(value, "M8[us]")[()], None
    raise DataError(
        f"{name} holds {value!r:.60}, which is not a date; for ages, use Lifetimes(time, failed)"
    )
