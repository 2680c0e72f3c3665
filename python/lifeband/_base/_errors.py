"""How lifeband refuses and warns."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType
from typing import TypeVar

_Made = TypeVar("_Made")
_HELD: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


class DataError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""

    __module__ = "lifeband"


class DataWarning(UserWarning):
    """A result is doubtful, or rows were left out of it."""

    __module__ = "lifeband"


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the user's line, however deep the call."""
    if (held := _HELD.get()) is not None:
        held.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "lifeband":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's messages to `warn`, in place of issuing them.

    `warnings.catch_warnings` acts on the whole process. It would hide other threads' warnings, and
    for good where two threads leave it in the order that they entered.
    """
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def if_possible(name: str, make: Callable[[], _Made]) -> _Made | None:
    """One part of a larger answer, or None and a warning if the data do not allow it."""
    try:
        return make()
    except DataError as error:
        warn(f"there is no {name}: {error}")
        return None


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'this needs {module.split(".")[0]}; install it with: pip install "lifeband[{extra}]"'
        ) from error
