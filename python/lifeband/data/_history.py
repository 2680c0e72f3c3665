"""A repair log in the form that its estimators read: spells of observation, and repairs in them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import Flags, Floats, Indices, Span
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._core import TIE
from lifeband.inference._steps import rows_before

from ._columns import factorized, label
from ._faults import Source
from ._risk_table import RiskTable
from ._rows import Columns


class Spells(NamedTuple):
    """Unbroken stretches of observation, by system and then by age. Ages are rows of `ages`."""

    system: Indices
    start: Indices
    end: Indices
    # Whether a row says that observation ended, as opposed to the rows just stopping.
    closed: Flags


class Stops(NamedTuple):
    """The ages at which a system had one repair or more, by spell and then by age."""

    spell: Indices
    system: Indices
    age: Indices
    repairs: Floats
    cost: Floats | None


@dataclass(frozen=True, eq=False)
class History:
    """A system is watched on (start, end] of each spell, and at age 0 too if it starts there."""

    systems: list[Any]
    # The distinct ages, from 0.
    ages: Floats
    spells: Spells
    stops: Stops

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(label, self.systems))

    @property
    def span(self) -> Span:
        return float(self.ages[self.spells.start.min()]), float(self.ages[-1])

    @cached_property
    def first_rows(self) -> Indices:
        """The first row of `ages` at which each spell is under observation."""
        return self.spells.start + (self.spells.start > 0)

    @cached_property
    def watched(self) -> Floats:
        """The number of systems under observation at each age, and since the age before it."""
        size = len(self.ages) + 1
        come = np.bincount(self.first_rows, minlength=size)
        return np.cumsum(come - np.bincount(self.spells.end + 1, minlength=size), dtype=float)[:-1]

    @cached_property
    def share(self) -> Floats:
        """One over `watched`, and 0 where no system is."""
        return (self.watched > 0) / np.maximum(self.watched, 1)

    @cached_property
    def lengths(self) -> Floats:
        return self.ages[self.spells.end] - self.ages[self.spells.start]

    @cached_property
    def final(self) -> Flags:
        """The stops at the very end of a system's record, which are taken to have ended it."""
        last = np.r_[np.diff(self.spells.system) > 0, True]
        return last[self.stops.spell] & (self.stops.age == self.spells.end[self.stops.spell])

    @cached_property
    def step(self) -> float:
        """The step that all the ages are rounded to, if so coarsely that many tie. Otherwise 0."""
        if len(self.ages) > len(self.stops.age):
            return 0.0
        step = float(np.diff(self.ages).min())
        # Any age is a whole number of steps that are finer than its own precision.
        if step < 1e-15 * self.ages[-1]:
            return 0.0
        steps = self.ages / step
        return step if np.abs(steps - steps.round()).max() < 1e-6 else 0.0

    def watched_at(self, t: Floats) -> Floats:
        return np.r_[self.watched, 0.0][rows_before(self.ages, t)]

    def by_age(self, values: Floats) -> Floats:
        """The sum at each age of a value for each stop."""
        return _sums(self.stops.age, values, len(self.ages))

    def by_system(self, values: Floats) -> Floats:
        """The sum for each system of a value for each stop."""
        return _sums(self.stops.system, values, len(self.systems))

    def over_spells(self, values: Floats) -> Floats:
        """The sum for each system of a value for each age, over the ages when it was watched."""
        total = np.r_[0.0, np.cumsum(values)]
        own = total[self.spells.end + 1] - total[self.first_rows]
        return _sums(self.spells.system, own, len(self.systems))

    def residuals(self, values: Floats) -> Floats:
        """Each system's sum of `values`, less its even share of them all while it was watched."""
        return self.by_system(values) - self.over_spells(self.by_age(values) * self.share)


def _sums(groups: Indices, values: Floats, size: int) -> Floats:
    # Without any values, bincount gives whole numbers.
    return np.bincount(groups, values, size).astype(float, copy=False)


def arrange(rows: Columns, source: Source) -> tuple[History, Flags]:
    """The history, and the rows that lie outside all observation and must first be left out."""
    systems, system = _numbered(rows["system"])
    ages, age, entry = _ranked(rows["time"], rows["entry"])
    # At one age, repairs come first, then rows with a count of 0, and then the end.
    kind = (
        2 * ~rows["failed"] if rows["count"] is None else 1 + (rows["count"] == 0) - rows["failed"]
    )
    key = (system * len(ages) + age) * 3
    order = _order(key + kind) if rows["entry"] is None else np.lexsort((entry * 3 + kind, key))
    system, age, entry, failed = system[order], age[order], entry[order], rows["failed"][order]

    def as_given(flags: Flags) -> Flags:
        given = np.zeros_like(flags)
        given[order[flags]] = True
        return given

    same = system[1:] == system[:-1]
    overlaps = same & (entry[1:] < age[:-1])
    late = overlaps & ~failed[:-1] & (age[1:] > age[:-1])
    for bad, cause in (
        (late & failed[1:], _LATE_REPAIR),
        (late, _SECOND_END),
        (overlaps & (entry[1:] != entry[:-1]), _TWO_ENTRIES),
    ):
        if bad.any():
            flagged = as_given(np.r_[False, bad])
            name = label(rows["system"][flagged.argmax()])
            words = {role: source.name(role) for role in ("entry", "failed")}
            raise DataError(cause.format(name=name, where=source.places(flagged), **words))

    opens = np.r_[True, ~same | (entry[1:] > age[:-1])]
    first, spell = np.flatnonzero(opens), np.cumsum(opens) - 1
    last = np.r_[first[1:], len(age)] - 1
    count = failed.astype(float) if rows["count"] is None else rows["count"][order]
    spells = Spells(system[first], entry[first], age[last], count[last] == 0)
    unseen = (spells.start == spells.end)[spell] | ((age == spells.start[spell]) & (age > 0))

    repairs = np.flatnonzero(count > 0)
    starts = np.flatnonzero(np.diff(spell[repairs] * len(ages) + age[repairs], prepend=-1))
    cost = None if rows["cost"] is None else np.add.reduceat(rows["cost"][order[repairs]], starts)
    heads = repairs[starts]
    stops = Stops(
        spell[heads], system[heads], age[heads], np.add.reduceat(count[repairs], starts), cost
    )
    return History(systems, ages, spells, stops), as_given(unseen)


def _numbered(system: NDArray[Any]) -> tuple[list[Any], Indices]:
    """As `factorized`, but with no sort where the systems have small whole numbers already."""
    if system.dtype.kind != "i" or system.min() < 0 or system.max() > 4 * len(system):
        return factorized(system)
    used = np.bincount(system) > 0
    return np.flatnonzero(used).tolist(), (np.cumsum(used) - 1)[system]


def _order(key: Indices) -> Indices:
    """As `argsort`. Sorting keys with their rows in the spare bits is several times as fast."""
    bits = len(key).bit_length()
    if int(key.max()).bit_length() + bits > 63:
        return np.argsort(key)
    return np.sort(key << bits | np.arange(len(key))) & (2**bits - 1)


def _ranked(time: Floats, entry: Floats | None) -> tuple[Floats, Indices, Indices]:
    """The distinct ages under the one rule for ties, and the row among them of each age given."""
    every = np.r_[time, [] if entry is None else entry, 0.0]
    order = np.argsort(every)
    ages = every[order]
    steps = np.diff(ages, prepend=-1.0)
    new = steps > 0
    # Few ages are so close to another that the rule has to decide.
    close = np.flatnonzero(new & (steps <= 2 * TIE * ages))
    if len(close):
        near = ages[np.r_[close - 1, close]]
        new[close] = np.isin(ages[close], RiskTable(near, np.full(len(near), True)).time)
    ages, rows = ages[new], np.empty_like(order)
    rows[order] = np.cumsum(new) - 1
    size = len(time)
    return ages, rows[:size], np.zeros(size, np.intp) if entry is None else rows[size:-1]


_LATE_REPAIR = (
    "system {name!r} has a repair after the row that ends its record, in {where}; if it was "
    "watched all along, move that end to the last age at which it was seen, and if observation "
    "stopped and began again, give the age at which it began again as {entry}"
)
_SECOND_END = (
    "the record of system {name!r} ends more than once, in {where}; check that {failed} marks the "
    "repairs, and keep only the last end or, if observation stopped and began again, give the age "
    "at which it began again as {entry}"
)
_TWO_ENTRIES = (
    "{entry} contradicts an earlier row of system {name!r}, in {where}; on every row, give the age "
    "at which that spell of observation began, or else the age of the system's row before"
)
