"""Checks on what users give for each component."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from lifeband._base._errors import DataError
from lifeband._base._wording import listed

_NAMED = 6


def named(names: Iterable[Any]) -> str:
    """The first few names, in quotes."""
    return listed((f"{name!r:.60}" for name in names), _NAMED)


def by_name(given: Any, what: str) -> dict[Any, Any]:
    """A mapping, or the columns of a data frame, as a dict."""
    names = getattr(given, "column_names", None)
    if names is None:
        names = given.keys() if hasattr(given, "keys") else getattr(given, "columns", None)
    if names is None:
        raise DataError(
            f"{what} must be a dict with an entry for each component, not a {type(given).__name__}"
        )
    return {name: given[name] for name in names}


def by_component(components: tuple[str, ...], given: Any, what: str) -> list[Any]:
    """The entries of `given` in the order of `components`, with none missing and none over."""
    entries, known = by_name(given, what), set(components)
    missing = [name for name in components if name not in entries]
    extra = [name for name in entries if name not in known]
    problems = [f"has nothing for {named(missing)}"] * bool(missing)
    problems += [f"has {named(extra)}, which the structure lacks"] * bool(extra)
    if problems:
        raise DataError(
            f"{what} {' and '.join(problems)}; give one entry for each of {named(components)}"
        )
    return [entries[name] for name in components]
