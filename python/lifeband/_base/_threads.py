"""Python's work on threads that live for one call."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

from lifeband import _core

_Made = TypeVar("_Made")


def usable_cores() -> int:
    """The core's count, since Python's own takes no notice of a container's CPU quota."""
    return _core.usable_cores()


def map_on_threads(work: Callable[[int], _Made], total: int, workers: int) -> Iterator[_Made]:
    """`work(0)` to `work(total - 1)` in order, on this thread if no other can be started."""
    done = 0
    if workers > 1:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(workers) as pool:
            while done < total:
                # A few at a time, so that memory stays flat and Ctrl-C leaves little to cancel.
                batch = range(done, min(done + 16 * workers, total))
                try:
                    results = pool.map(work, batch)
                except RuntimeError:  # At the limit on threads, or as Python exits.
                    break
                yield from results
                done = batch.stop
    yield from map(work, range(done, total))
