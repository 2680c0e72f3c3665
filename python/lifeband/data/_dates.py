"""Ages from dates."""

from __future__ import annotations

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, Indices
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice

from ._checks import outcomes
from ._faults import Fault, Source, screen
from ._moments import MONTH, PLACEHOLDER, in_utc, moments
from ._moments import Moments as Moments

_DAY = 86_400
SECONDS = {
    "days": _DAY,
    "seconds": 1,
    "minutes": 60,
    "hours": 3_600,
    "weeks": 7 * _DAY,
    "months": MONTH,
    "years": 12 * MONTH,
}


class Ages(NamedTuple):
    """`time`, `failed` and `last_seen` for the rows of the input whose indices are `kept`."""

    time: Floats
    failed: Flags
    kept: Indices
    last_seen: NDArray[Any]
    n_given: int


def unit_seconds(unit: str) -> float:
    """The length of a unit of time."""
    return SECONDS[choice(unit, SECONDS, "unit")]


def from_dates(
    start: Any,
    end: Any,
    *,
    failed: Any = None,
    mode: Any = None,
    as_of: Any = None,
    unit: str = "days",
    failure_values: Any = None,
    invalid: str = "raise",
    source: Source | None = None,
) -> Ages:
    """The age of each unit at its `end`, or at `as_of` if that is earlier or `end` is empty.

    Without `failed` or `mode`, a unit with an end date failed. `start` may be one date for all
    units, and `end` may hold durations. Units that start after `as_of` are left out, with a
    warning.
    """
    source = source or Source()
    seconds = unit_seconds(unit)
    start_name, end_name = source.name("start"), source.name("end")
    began, ended = moments(start, start_name), moments(end, end_name, durations=True)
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
    first = np.broadcast_to(in_utc(began, zone, start_name), ended.values.shape)
    last = in_utc(ended, zone, end_name)
    running = np.isnat(last) | (last >= PLACEHOLDER)

    if failed is None and mode is None and failure_values is None:
        flags, faults = ~running, []
    else:
        source = source.led_by("end")
        flags, _, found = outcomes(failed, mode, failure_values, len(last), source)
        faults = [fault._replace(rows=fault.rows & ~running) for fault in found]
        remedy = "give the date of each failure, since leaving failures out would overstate life"
        faults.append(Fault(flags & running, f"a unit failed but {end_name} has no date", remedy))
    faults.append(Fault(np.isnat(first), f"{start_name} is missing"))
    faults.append(Fault(last < first, f"{end_name} is before {start_name}", _stand_in(first, last)))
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
    return Ages(ticks / (1e6 * seconds), flags[keep], np.flatnonzero(keep), last[keep], len(keep))


def _stand_in(first: NDArray[Any], last: NDArray[Any]) -> str | None:
    """The remedy where the ends that come too early are one date, such as 1900-01-01."""
    early = last[last < first]
    if not len(early) or (early != early[0]).any() or (first <= early[0]).any():
        return None
    return (
        f"if {early[0].astype('M8[D]')} stands for a unit that is still running, leave those dates "
        "empty; otherwise correct the data"
    )


def _cut_off(as_of: Any, zone: dt.tzinfo | str | None) -> NDArray[Any]:
    moment = moments(as_of, "as_of")
    if moment.values.size != 1 or np.isnat(moment.values).any():
        raise DataError('the as-of date must be one date, as in as_of="2024-12-31"')
    if moment.zone is not None and zone is None:
        warn("the as-of date has a time zone and the other dates have none; they were read as UTC")
    return in_utc(moment, zone, None)
