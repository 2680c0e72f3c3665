"""From the clock times of a renewal test to lifetimes (Crow, 1972, section 2).

Each gap between a position's failures is a failure. The gap that the end cuts short is a removal.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, Indices, as_floats
from lifeband._base._errors import DataError, warn
from lifeband._core import TIE

from ._faults import warn_if_misaligned

Name = Callable[[int], str]


class Gaps(NamedTuple):
    """A row for each item that went on test, position by position and in order."""

    time: Floats
    failed: Flags
    position: Indices


def gaps(position: Indices, clock: Floats, end: Floats, name: Name) -> Gaps:
    """`position` and `clock` have a row for each failure, and `end` one for each position."""
    if (bad := ~((end >= 0) & np.isfinite(end))).any():
        raise DataError(
            f"the duration of {name(int(bad.argmax()))} is {end[bad][0]:.10g}; give a finite time "
            "of 0 or more"
        )
    if (bad := ~((clock >= 0) & np.isfinite(clock))).any():
        raise DataError(
            f"{name(int(position[bad][0]))} has a failure at {clock[bad][0]:.10g}; give finite "
            "times of 0 or more, counted from the start of its test"
        )
    if (bad := clock * (1 - TIE) > end[position]).any():
        late = int(position[bad][0])
        raise DataError(
            f"{name(late)} has a failure at {clock[bad][0]:.12g}, after its test ended at "
            f"{end[late]:.12g}; correct the failure time or the duration"
        )
    failed = np.arange(len(clock) + len(end)) < len(clock)
    clock = np.r_[np.minimum(clock, end[position]), end]
    position = np.r_[position, np.arange(len(end))]
    order = np.lexsort((~failed, clock, position))
    clock, position, failed = clock[order], position[order], failed[order]
    opens = np.diff(position, prepend=-1) != 0
    time = np.where(opens, clock, np.diff(clock, prepend=0.0))
    time[time <= TIE * clock] = 0.0
    # After a failure at the very end, the new item never ran.
    ran = failed | opens | (time > 0)
    return Gaps(time[ran], failed[ran], position[ran])


def from_lists(failure_times: Any, duration: Any) -> Gaps:
    """The arguments of `Lifetimes.from_renewals`."""
    labels = list(failure_times) if isinstance(failure_times, Mapping) else None

    def name(index: int) -> str:
        if labels is None:
            return f"position {index + 1} (index {index})"
        return f"position {labels[index]!r:.60}"

    if hasattr(failure_times, "columns") or not np.iterable(failure_times):
        raise _not_lists()
    lists = failure_times.values() if isinstance(failure_times, Mapping) else failure_times
    clocks = [as_floats(times, name(index)) for index, times in enumerate(lists)]
    if not clocks or any(times.ndim != 1 for times in clocks):
        raise _not_lists()

    if isinstance(duration, Mapping):
        if labels is None or set(duration) != set(labels):
            raise DataError("a dict of durations needs a dict of failure_times with the same keys")
        duration = [duration[label] for label in labels]
    keys = list(duration.index) if hasattr(duration, "reindex") else None
    if keys and labels and keys != labels and set(keys) == set(labels):
        warn(
            "duration has the keys of failure_times in another order, and is read by position; to "
            "pair them by key, call to_dict() on it, and to keep this order, call to_numpy()"
        )
    warn_if_misaligned({"failure_times": failure_times, "duration": duration})
    end = as_floats(duration, "duration")
    if end.shape not in ((), (len(clocks),)):
        raise DataError(
            f"duration has {end.size:,} values for {len(clocks):,} positions; give one for all, "
            "or one for each"
        )
    position = np.repeat(np.arange(len(clocks)), list(map(len, clocks)))
    return gaps(position, np.concatenate(clocks), np.broadcast_to(end, len(clocks)), name)


def _not_lists() -> DataError:
    return DataError(
        "failure_times must hold one list of clock times for each position, as in "
        "[[120, 410], [], [75]]; for a single position, write [[120, 410]]"
    )


def from_log(
    labels: NDArray[Any], clock: Floats, failed: Flags, duration: float | str | None = None
) -> Gaps:
    """A log with a row for each failure, and for each position's end of observation.

    `duration` ends the positions that have no such row: at that time, or with "last" at their last
    failure.
    """
    names, position = np.unique(labels, return_inverse=True)

    def name(index: int) -> str:
        return f"position {str(names[index])!r:.60}"

    ends = np.bincount(position[~failed], minlength=len(names))
    if (ends > 1).any():
        raise DataError(
            f"{name(int(ends.argmax()))} has {ends.max():,} rows that are not failures; keep only "
            "the one that ends its observation"
        )
    if duration is None and not ends.all():
        raise DataError(
            f"{name(int(ends.argmin()))} has no row for the end of its observation; add one, or "
            "pass duration= with the length of the test, or duration='last' if it ended at the "
            "last failure"
        )
    end = np.zeros(len(names))
    if isinstance(duration, str):
        np.fmax.at(end, position, clock)
    elif duration is not None:
        end[:] = duration
    end[position[~failed]] = clock[~failed]
    return gaps(position[failed], clock[failed], end, name)
