"""Failures and suspensions in separate columns: two lists of ages, or two counts at each age."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from lifeband._base._errors import DataError
from lifeband._base._wording import listed

from ._guess import Survey
from ._options import LifetimeColumns
from ._other_kinds import adjoin, are_bounds
from ._profile import Profile
from ._questions import question
from ._words import CENSORED, ENTRY, TIME


def with_lists(survey: Survey, columns: LifetimeColumns) -> LifetimeColumns:
    """`columns` with the suspensions, if the table has them apart from the failures."""
    named = [] if columns.time is None else [survey[columns.time]]
    numeric = [c for c in survey.holding("number") if not (c.is_label or c.suggests(ENTRY))]
    clocks = named or [c for c in survey.candidates() if c.leaning is None]
    if len(clocks) == 1 and (table := _life_table(survey, columns, clocks[0], numeric)):
        return table
    status = survey.status_column()
    if status and (status.kind == "text" or status.looks or not any(map(is_censored, numeric))):
        return columns
    lists = named + [c for c in numeric if not (c.looks or _counts_a_list(survey, c))]
    marked = [c for c in lists if c not in named and is_censored(c)]
    if len(marked) == 1 and len(failures := [c for c in lists if c.leaning]) == 1:
        lists = failures + marked
    elif len(lists) > 2:
        lists = [c for c in lists if c in named or not c.numbers_rows]
    if len(lists) != 2 or any(c not in lists for c in named) or are_bounds(*lists):
        return columns
    if adjoin(*lists) and not marked:
        return columns
    one, other = lists
    apart = not (one.filled & other.filled).any()
    ragged = one.is_list and other.is_list and one.filled.sum() != other.filled.sum()
    plain = len(marked) == 1 and any(
        c.leaning or c.suggests(TIME) for c in lists if c not in marked
    )
    if plain and (apart or (ragged and not any(c.names_units for c in survey.free))):
        time = columns.time or survey.take("time", other if one in marked else one)
        return replace(columns, time=time, suspensions=survey.take("suspensions", marked[0]))
    if not (apart or ragged or marked):
        return columns
    pairs = [(a, b) for a, b in permutations(lists) if b not in named]
    answers = {
        f"time={a.ref!r} and suspensions={b.ref!r}": f"{b.shown} lists the units that did not fail"
        for a, b in pairs
        if a not in marked and (a.leaning or not b.leaning)
    }
    answers |= {
        f"time={a.ref!r} and ignore=[{b.ref!r}]": f"only {a.shown} counts" for a, b in pairs
    }
    problem = f"columns {one.shown} and {other.shown} may be two lists of ages"
    raise DataError(question(problem, answers))


def _life_table(
    survey: Survey, columns: LifetimeColumns, ages: Profile, numeric: list[Profile]
) -> LifetimeColumns | None:
    counts = [
        c for c in numeric if (c.is_whole or c.looks) and not c.suggests(TIME) and c is not ages
    ]
    failures = [survey[columns.count]] if columns.count else [c for c in counts if c.leaning]
    if len(failures) != 1 or not failures[0].leaning or not ages.filled.all():
        return None
    marked = [c for c in counts if c.leaning is False]
    others = marked or [c for c in counts if not (c.numbers_rows or c.count_name == "sure")]
    others = [c for c in others if c not in failures]
    if not others or survey.status_column() not in (None, failures[0], others[0]):
        return None
    (failed,), other = failures, others[0]
    # Ones and zeros are a status, unless the other column shows them to be small counts.
    if not failed.is_whole and (
        np.all(failed.numbers + other.numbers == 1)
        or not (marked or (other.is_whole and (other.numbers == 0).any()))
    ):
        return None
    # The survivors of a life table are often those still at risk, whose number only falls.
    falling = np.all(np.diff(other.numbers) <= 0) and other.numbers[0] > other.numbers[-1]
    if not marked or falling or not ages.suggests(TIME) or not (failed.is_whole or other.is_whole):
        problem = (
            f"column {failed.shown} may count the failures at each age, and column {other.shown} "
            "other units (a number at risk cannot be read)"
        )
        options = f"time={ages.ref!r} and count={failed.ref!r} and suspension_count={other.ref!r}"
        answers = {options: "it counts those that were removed at that age"}
        if not failed.is_whole:
            answers[f"failed={failed.ref!r} and count={other.ref!r}"] = "it counts all units"
        elif marked and not ages.suggests(TIME):
            answers[f"time={failed.ref!r} and suspensions={other.ref!r}"] = "both list ages"
        raise DataError(
            question(problem, answers | {f"ignore=[{other.ref!r}]": "it counts no units"})
        )
    return replace(
        columns,
        time=columns.time or survey.take("time", ages),
        count=columns.count or survey.take("count", failed),
        suspension_count=survey.take("suspension_count", other),
    )


def is_censored(column: Profile) -> bool:
    """Whether the name can only be that of the survivors, as 'running hours' need not be."""
    plain = any(map(CENSORED.fullmatch, column.words)) or {"not", "non", "still"} & column.words
    return column.leaning is False and bool(plain)


def _counts_a_list(survey: Survey, column: Profile) -> bool:
    """Whether a column has a count's name, or smaller numbers than a list that ends with it."""
    numbers = [c for c in survey.columns if c.kind == "number" and not c.is_label]
    twins = [c for c in numbers if c is not column and np.array_equal(c.filled, column.filled)]
    if column.count_name == "sure" or len(twins) != 1 or len(numbers) < 3:
        return column.count_name == "sure"
    return bool(np.nansum(column.numbers) < np.nansum(twins[0].numbers))


def with_list_counts(survey: Survey, columns: LifetimeColumns) -> LifetimeColumns:
    """`columns` with the counts that stand beside its two lists, if any do."""
    lists = {
        "count": survey[str(columns.time)],
        "suspension_count": survey[str(columns.suspensions)],
    }
    if (flags := lists["suspension_count"]).looks:
        raise DataError(
            f"column {flags.shown} is a status, and no list of ages; pass failed={flags.ref!r} in "
            "place of suspensions="
        )
    free = [
        c for c in survey.holding("number") if c.count_name or not (c.numbers_rows or c.is_label)
    ]

    def on_side(step: int) -> dict[str, Profile]:
        return {
            role: c
            for role, ages in lists.items()
            for c in free
            if c.position == ages.position + step
            and np.array_equal(c.filled, ages.filled)
            and getattr(columns, role) is None
        }

    beside = max(on_side(1), on_side(-1), key=len)
    if all(c.count_name == "sure" for c in beside.values()):
        found: dict[str, Any] = {role: survey.take(role, c) for role, c in beside.items()}
        return replace(columns, **found)
    answers = {
        " and ".join(f"{role}={c.ref!r}" for role, c in beside.items()): "so",
        f"ignore={[c.ref for c in beside.values()]!r}": "not",
    }
    shown = listed(c.shown for c in beside.values())
    raise DataError(question(f"the numbers beside the lists, in {shown}, may count units", answers))
