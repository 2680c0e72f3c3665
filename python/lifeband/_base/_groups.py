"""Doing the same work for each of several groups."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeVar

from ._errors import DataError, held_warnings, warn

_Given = TypeVar("_Given")
_Made = TypeVar("_Made")

# More curves than this cannot be told apart in a figure, nor their sections read in a report.
MOST_SHOWN = 50


def largest(
    sizes: Mapping[str, float], where: str, plural: str = "groups", most: int | None = None
) -> list[str]:
    """The groups that a figure or a report has room for, in their order. Any cut is said."""
    if len(sizes) <= (most := most or MOST_SHOWN):
        return list(sizes)
    shown = set(sorted(sizes, key=lambda name: -sizes[name])[:most])
    warn(f"the {where} shows the {most} largest of the {len(sizes):,} {plural}")
    return [name for name in sizes if name in shown]


def for_each(
    groups: Mapping[str, _Given], work: Callable[[_Given], _Made], noun: str = "group"
) -> dict[str, _Made]:
    """`work` on each group, whose name is put before its warnings. '' is the one unnamed group.

    A group that `work` refuses is left out with a warning, unless all of them are refused.
    """
    if list(groups) == [""]:
        return {"": work(groups[""])}
    done, refusals = {}, {}
    for name, group in groups.items():
        with held_warnings() as held:
            try:
                done[name] = work(group)
            except DataError as error:
                refusals[name] = error
        for message in held:
            warn(f"{noun} {name!r}: {message}")
    if not done:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        warn(f"left out {noun} {name!r}: {refusal}")
    return done
