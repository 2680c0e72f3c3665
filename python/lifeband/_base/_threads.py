"""NumPy's work on large arrays, on threads that live for one call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lifeband._core import current_core, leave_core, threads_for

_Job = TypeVar("_Job")
_Made = TypeVar("_Made")
_Array = TypeVar("_Array", bound=NDArray[Any])


def both(rows: int, work: Callable[[_Job], _Made], first: _Job, second: _Job) -> list[_Made]:
    """`work` on two jobs, at once if `rows` are many."""
    if threads_for(rows) == 1:
        return [work(first), work(second)]
    try:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(1, initializer=leave_core, initargs=(current_core(),))
        later = pool.submit(work, second)
    except RuntimeError:  # At exit, or at the limit on threads.
        return [work(first), work(second)]
    with pool:
        return [work(first), later.result()]


def sort_in_place(values: _Array, threads: int) -> _Array:
    """NumPy's vector sort, which is twice as quick as Rust's, on up to `threads` threads."""
    if threads < 2 or _much_repeated(values):
        values.sort()
    else:
        values.partition(middle := len(values) // 2)
        halves = values[:middle], values[middle:]
        both(len(values), lambda half: sort_in_place(half, threads // 2), *halves)
    return values


def _much_repeated(values: NDArray[Any]) -> bool:
    """Such values sort quickly, but can make NumPy's partition twenty times slower."""
    sample = values[:: len(values) // 100 + 1]
    return len(np.unique(sample)) < 0.9 * len(sample)
