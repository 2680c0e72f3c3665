"""Evidence, in a column that is not plainly a status, that some of the units did not fail."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from lifeband._base._errors import DataError
from lifeband._base._wording import listed, quoted

from ._cells import mask
from ._profile import Profile
from ._questions import Answers, question
from ._status import looks_like_status, readings
from ._words import CUMULATIVE, MODE, STATUS, TIME, leaning, plain, suggests, verdict

# More distinct values than this are not the codes of a status.
FEW = 5
_STOPPED = frozenset({"test", "terminated", "retired", "ongoing", "preventive", "planned", "sold"})


def survivor_words(column: Profile) -> list[str]:
    """Its values that say no more than that a unit had not failed."""
    return [value for value in column.throughout[0] if verdict(value) is False]


def speaks_of_survivors(column: Profile) -> bool:
    """Whether it holds ones and zeros, or a word for a survivor even among other words."""
    if column.kind == "number" and len(column.values) > 2:
        return False
    values = column.throughout[0]
    return bool(looks_like_status(values)) or any(map(_mentions_survival, values))


def _mentions_survival(value: str) -> bool:
    # In free text, 'service' and 'running' say little. 'Still running' and 'suspended' do.
    words = value.split()
    phrases = [value, *map(" ".join, pairwise(words)), *(w for w in words if w.endswith("ed"))]
    return any(verdict(phrase) is False for phrase in phrases)


def may_be_status(column: Profile, ages: Profile | None, counts: Profile | None) -> bool:
    """Whether it has the shape of a status, which is few values or gaps, and no other excuse."""
    values, gaps = column.throughout
    if not values:
        # With nothing under 'failed', it may well be that none did.
        return plain(column.name) in STATUS
    if column.numbers_rows:
        return False
    if column.suggests(STATUS) or (column.leaning is not None and not column.suggests(TIME)):
        return gaps or len(values) <= FEW
    if column.suggests(MODE):
        return gaps or bool(_unclear_modes(column) or _ends_the_test(column, ages, counts))
    if column.is_label:
        return gaps and len(values) == len(values[0]) == 1
    few = 1 < len(values) < min(len(column.text), FEW + 1)
    if column.kind == "number":
        return (
            few and column.has_codes and not column.suggests(TIME)
        ) or column.filled.mean() < 0.8
    return gaps or (column.kind == "text" and (few or bool(_ends_the_test(column, ages, counts))))


def is_limit(column: Profile, ages: Profile) -> bool:
    """Whether it holds the ages at which each test was to be stopped."""
    reached = (ages.numbers == column.numbers) & (not column.suggests(CUMULATIVE))
    return bool(np.all(ages.numbers <= column.numbers) and reached.any() and not reached.all())


def ask_of_survivors(doubtful: list[Profile], other: Answers, modes: bool = False) -> None:
    """Ask about the first of these columns, if any. `other` says that none is a status."""
    if not doubtful:
        return
    column = doubtful[0]
    values, gaps = column.throughout
    answers = as_status(column) if len(values) <= 4 * FEW else {}
    if modes and gaps and len(values) > 1 and not any(map(_mentions_survival, values)):
        answers = {f"mode={column.ref!r}": "it is empty for just the survivors"}
    if len(doubtful) > 1 or not other:
        other = {f"ignore=[{column.ref!r}]": "it is something else"}
    problem = f"column {column.shown} may tell failures from removals"
    raise DataError(question(problem, answers | other))


def as_status(column: Profile) -> Answers:
    """The ways to read it as the status."""
    values, gaps = column.throughout
    choices = readings(values, gaps, list(filter(_mentions_survival, values)))
    return {f"failed={column.ref!r} and {option}": case for option, case in choices.items()}


def check_modes(column: Profile, ages: Profile | None, counts: Profile | None) -> list[str]:
    """Notes on modes that stand in for a status. A label that may mark a survivor is a question."""
    values, gaps = column.throughout
    survivors, unclear = survivor_words(column), _unclear_modes(column)
    if gaps or len(survivors) > 1:
        # Beside another mark for the survivors, this may be the part of a vehicle.
        unclear += [value for value in survivors if value.casefold() == "suspension"]
    elif not survivors:
        unclear = unclear or _ends_the_test(column, ages, counts)
    if unclear:
        modes = [value for value in values if value not in survivors and value not in unclear]
        cases = {"that marks a survivor": modes, "it is a failure mode": modes + unclear}
        answers = {
            f"mode={column.ref!r} and failure_values={choice!r}": case
            for case, choice in cases.items()
            if choice
        }
        problem = f"among the modes, column {column.shown} holds {listed(map(quoted, unclear))}"
        raise DataError(question(problem, answers))
    but = f" other than {listed(map(quoted, survivors))}" if survivors else ""
    return [f"no column of status was found, so each row with a mode{but} is a failure"]


def _unclear_modes(column: Profile) -> list[str]:
    """Labels such as 0, S or 'removed for audit', though not the C of modes A, B and C."""
    values = column.throughout[0]
    short = {"0", "s", "right"} | ({"c"} if "b" not in map(str.casefold, values) else set())
    return [
        value
        for value in values
        if value.casefold() in short
        or suggests(value, _STOPPED)
        or (leaning(value) is False and verdict(value) is None)
    ]


def _ends_the_test(column: Profile, ages: Profile | None, counts: Profile | None) -> list[str]:
    """The one label, if there is one, of several units that share or hold the greatest ages."""
    if ages is None or not 1 < len(column.values) <= 4 * FEW or not np.isfinite(ages.numbers).any():
        return []
    last = ages.numbers == np.nanmax(ages.numbers)
    labels = column.text.filter(last).unique().drop_nulls().to_list()
    if len(labels) != 1:
        return []
    own = mask(column.text == labels[0])
    if not (ages.numbers[~own] > np.nanmin(ages.numbers[own])).any():
        last = own
    return labels if (last.sum() if counts is None else counts.numbers[last].sum()) > 1 else []
