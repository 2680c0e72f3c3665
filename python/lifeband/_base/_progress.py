"""A progress bar, shown only for a long run in a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Generator, Iterable
from typing import TypeVar

_Item = TypeVar("_Item")

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_WIDTH = 24


def with_progress(items: Iterable[_Item], total: int, label: str) -> Generator[_Item]:
    """`items`, with a bar on standard error that is wiped when the generator ends or is closed."""
    stream = sys.stderr
    if not getattr(stream, "isatty", bool)():
        yield from items
        return
    began = time.monotonic()
    due, drawn = began + _QUIET_SECONDS, 0
    try:
        for done, item in enumerate(items, 1):
            yield item
            if (now := time.monotonic()) >= due:
                bar = ("#" * (_WIDTH * done // total)).ljust(_WIDTH, "-")
                left = (now - began) * (total - done) / done
                line = f"{label} [{bar}] {done:,}/{total:,}, {left:.0f} s left".ljust(drawn)
                print(f"\r{line}", end="", file=stream, flush=True)
                due, drawn = now + _REDRAW_SECONDS, len(line)
    finally:
        if drawn:
            print(f"\r{' ' * drawn}\r", end="", file=stream, flush=True)
