"""Choosing the columns that the user did not name. A guess is stated, and a doubt is an error."""

from __future__ import annotations

from collections.abc import Collection

from lifeband._base._errors import DataError, warn
from lifeband._base._wording import listed, quoted

from ._header import kind
from ._status import looks_like_status
from ._table import Table
from ._words import COUNT, ENTRY, IDENTIFIER, REVERSED, STATUS, TIME, plain, suggests

Taken = Collection[str | None]


def _free(table: Table, taken: Taken) -> list[str]:
    used = {table.find(name) for name in taken if name is not None}
    return [name for name in table.names if name not in used]


def _holding(table: Table, names: list[str], wanted: str) -> list[str]:
    """The columns in which most values are of this kind: 'number' or 'date'."""
    kinds = {name: [found for found in map(kind, table.sample(name)) if found] for name in names}
    return [name for name in names if 2 * kinds[name].count(wanted) >= len(kinds[name]) > 0]


def _numbers_rows(table: Table, name: str) -> bool:
    """Whether a column only counts the rows off: 1, 2, 3 and so on."""
    sample = table.sample(name)
    in_order = sample == [str(number) for number in range(1, len(sample) + 1)]
    return in_order and len(sample) >= max(min(len(table), 100), 4)


def _state(table: Table, role: str, name: str) -> str:
    table.notes.append(f"guessed {role}={name!r}")
    return name


def guess_numbers(
    table: Table, role: str, vocabulary: frozenset[str] = TIME, taken: Taken = ()
) -> str:
    """The one column of numbers that has a name in `vocabulary`, or else the only one."""
    free = _free(table, taken)
    numeric = _holding(table, free, "number")
    named = [n for n in numeric if suggests(n, vocabulary) and not suggests(n, ENTRY | COUNT)]
    plausible = [
        name
        for name in numeric
        if not suggests(name, STATUS | REVERSED | COUNT | ENTRY | IDENTIFIER)
        and not (len(table.names) > 1 and looks_like_status(table.sample(name)))
    ]
    dates = _holding(table, free, "date") if role == "time" else []
    # Among several columns, the only one with numbers may be no more than a label.
    candidates = named or (plausible if len(dates) < 2 else [])
    if len(candidates) == 1:
        return _state(table, role, candidates[0])
    if len(table.names) == 1 and free:
        return _state(table, role, free[0])
    if candidates:
        table.find(candidates[0])  # A name that is used twice has a message of its own.
        problem = f"columns {listed(map(quoted, candidates))} could each be the {role}"
    else:
        problem = f"none of the columns {listed(map(quoted, table.names))} is clearly the {role}"
    remedy = f"name it, as in {role}={(candidates or numeric or ['NAME'])[0]!r}"
    if len(dates) > 1:
        remedy += f", or work from dates, as in start={dates[0]!r} and end={dates[1]!r}"
    raise DataError(f"{problem}; {remedy}")


def guess_status(table: Table, taken: Taken = (), *, or_else: str = "") -> str | None:
    """The column that tells failures from removals, if there is one.

    Missing it would turn every removal into a failure, so any column that might be it is an error.
    `or_else` names the option that says there is none.
    """
    free = _free(table, taken)
    samples = {name: table.sample(name) for name in free}
    looks = {name: looks_like_status(samples[name]) for name in free}
    dates = _holding(table, free, "date")
    named = [
        name
        for name in free
        if name not in dates
        and (suggests(name, STATUS) or plain(name).startswith(("cens", "susp")))
    ]
    # 'failure_no' counts failures and 'failure mode' describes them.
    exact = [name for name in named if plain(name) in STATUS and samples[name]]
    fitting = [name for name in named if looks[name]]
    candidates = (
        [name for name in exact if name in fitting]
        or [name for name in free if looks[name] == "words"]
        or fitting
        or exact
    )
    if len(candidates) == 1:
        return _state(table, "failed", candidates[0])
    doubtful = candidates or [
        name
        for name in free
        if looks[name]
        or (name in named and len(samples[name]) <= 5)
        or (name in named and table.has_gaps(name))
        or (suggests(name, REVERSED - {"no"}) and 0 < len(samples[name]) <= 2)
    ]
    if doubtful:
        raise DataError(
            f"{'column' if len(doubtful) == 1 else 'columns'} {listed(map(quoted, doubtful))} may "
            f"tell failures from removals; pass failed={doubtful[0]!r} if so{or_else}"
        )
    return None


def guess_extra(table: Table, role: str, taken: Taken, *, use: bool) -> str | None:
    """A column of entry ages or of counts. If it is not to be used, that is said."""
    free = _free(table, taken)
    if role == "entry":
        named = [name for name in free if suggests(name, ENTRY)]
    else:
        named = [name for name in free if plain(name) in COUNT]
    named = [name for name in _holding(table, named, "number") if not _numbers_rows(table, name)]
    if not named:
        return None
    # 'N' is as often a number of cycles.
    if use and len(named) == 1 and plain(named[0]) != "n":
        return _state(table, role, named[0])
    meaning = {"entry": "the ages at entry", "count": "how many units each row stands for"}[role]
    warn(f"column {quoted(named[0])} was not used; pass {role}={named[0]!r} if it holds {meaning}")
    return None
