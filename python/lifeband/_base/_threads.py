"""Python's work on threads that live for one call."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from typing import TypeVar

_Made = TypeVar("_Made")


def usable_cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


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
