"""Choosing the columns that the user did not name. A guess is stated, and a doubt is a question.

Every reader guesses here. Before it is assumed that every unit failed, or that a row is one unit,
each column that is left over is searched for evidence against that.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from lifeband._base._errors import DataError, warn
from lifeband._base._wording import listed, quoted

from ._options import LifetimeColumns
from ._profile import Profile
from ._questions import Answers, question, tell
from ._survivors import (
    FEW,
    as_status,
    ask_of_survivors,
    check_modes,
    is_limit,
    may_be_status,
    speaks_of_survivors,
    survivor_words,
)
from ._table import Table
from ._words import BEGINNING, ENTRY, IDENTIFIER, MODE, STATUS, TIME, key, plain

# Counts that are all above this are rare, and measurements are not.
_SMALL = 20
_SUMMARY_ROWS = 100


class Survey:
    """The columns of a table, and which of them are still unexplained.

    If the user has `settled` both the ages and the status, a doubt is a warning and not an error.
    """

    def __init__(self, table: Table, named: Iterable[str | None], settled: bool = False) -> None:
        self.table, self._settled = table, settled
        uses = Counter(table.names)
        self._all = {k: Profile(table, k, name, uses[name] > 1) for k, name in table._names.items()}
        self.columns = list(self._all.values())
        self._used = {self[name] for name in named if name is not None}
        self._ignored = {self[name] for name in table.options.ignore}

    def __getitem__(self, name: str) -> Profile:
        return self._all[self.table._key(name)]

    @property
    def free(self) -> list[Profile]:
        """The columns that have no role yet."""
        return [c for c in self.columns if c not in self._used and c not in self._ignored]

    def holding(self, kind: str) -> list[Profile]:
        """The free columns of 'number', 'date' or 'text'."""
        return [column for column in self.free if column.kind == kind]

    def has(self, name: str) -> bool:
        """Whether a column has this name."""
        return any(key(column.name) == key(name) for column in self.columns)

    def use(self, name: str) -> Profile:
        """Count a column as used."""
        self._used.add(self[name])
        return self[name]

    def take(self, role: str, column: Profile) -> str:
        """Give a column its role, and say so."""
        self._used.add(column)
        self.table.notes.append(f"guessed {role}={column.ref!r}")
        return column.ref

    def doubt(self, column: Profile, problem: str, answers: Answers) -> None:
        """Ask about a free column. One answer is always that it means nothing of the kind."""
        other = "it is something else" if answers else "it has no bearing on the ages"
        message = question(problem, answers | {f"ignore=[{column.ref!r}]": other})
        if not self._settled:
            raise DataError(message)
        warn(f"column {column.shown} was not used: {message}")

    def distinct(self, *names: str | None) -> None:
        """Refuse one column in two roles."""
        for column, uses in Counter(self[name] for name in names if name is not None).items():
            if uses > 1:
                raise DataError(
                    f"column {column.shown} was given for two things; name another for one"
                )

    def close(self, summary: str) -> tuple[str, ...]:
        """Tell the user what was read, assumed and left unused, and return notes to keep."""
        left = [column.shown for column in self.columns if column not in self._used]
        unused = [f"columns not used: {listed(left)}"] if left else []
        return tell(f"read {summary}", self.table.notes, unused)

    def candidates(self, vocabulary: frozenset[str] = TIME) -> list[Profile]:
        """The columns of numbers with a name in `vocabulary`, or else all that may be measures."""
        numeric = [c for c in self.holding("number") if not c.suggests(ENTRY)]
        named = [
            c for c in numeric if c.suggests(vocabulary) and not (c.count_name or c.is_numbering)
        ]
        if len(self._all) == 1:
            return self.free
        return named or [
            c
            for c in numeric
            if not (c.looks or c.suggests(STATUS | IDENTIFIER) or (c.count_name and _is_small(c)))
        ]

    def choose(self, role: str, candidates: list[Profile], more: Answers | None = None) -> str:
        """The one candidate. With any other number of them, or with `more` answers, a question."""
        if len(candidates) == 1 and not more:
            return self.take(role, candidates[0])
        if len(candidates) > 1:
            problem = f"columns {listed(c.shown for c in candidates)} could each be the {role}"
        else:
            names = listed(map(quoted, self.table.names))
            problem = f"none of the columns {names} is clearly the {role}"
        offered = (candidates or self.holding("number") or self.free * (not more))[:FEW]
        answers = {f"{role}={c.ref!r}": f"that is the {role}" for c in offered}
        raise DataError(question(problem, answers | (more or {})))

    def label(self, role: str, named: list[Profile], other: Answers) -> str:
        """The one column whose name says that it holds these labels."""
        if len(named) == 1:
            return self.take(role, named[0])
        offered = (named or self.holding("text") or self.free)[:FEW]
        answers = {f"{role}={c.ref!r}": f"that names the {role}" for c in offered}
        problem = (
            f"none of the columns {listed(map(quoted, self.table.names))} is clearly the {role}"
        )
        raise DataError(question(problem, answers | other))

    def status_column(self) -> Profile | None:
        """The free column that is plainly the status, if one is."""
        named = [
            c
            for c in self.free
            if (c.suggests(STATUS) or c.leaning is not None) and c.kind not in ("date", "")
        ]
        # 'failure_no' counts failures and 'failure mode' describes them.
        exact = [c for c in named if plain(c.name) in STATUS or "=" in c.name]
        fitting = [c for c in named if c.looks]
        found = (
            [c for c in fitting if c in exact]
            or [c for c in self.free if c.looks == "words"]
            or fitting
            or [c for c in exact if c.kind == "text" or c.has_codes]
        )
        return found[0] if len(found) == 1 else None

    def complete(
        self, columns: LifetimeColumns, who: str = "every unit", *, takes: Collection[str] = ()
    ) -> LifetimeColumns:
        """`columns` with their count and status, and the "entry" and "mode" if it `takes` them."""
        open_status = not (columns.failed or columns.all_failed or columns.has_lists)
        status = self.status_column() if open_status else None
        if status is not None:
            columns = replace(columns, failed=self.take("failed", status))
        if columns.entry is None and columns.time is not None:
            columns = replace(columns, entry=self._entry(self[columns.time], "entry" in takes))
        if columns.count is None:
            columns = replace(columns, count=self._count(columns))
        if open_status and status is None:
            columns = self._without_status(columns, who, "mode" in takes)
        elif status is not None and len(status.values) == 1:
            ask_of_survivors([c for c in self.free if speaks_of_survivors(c)], {})
        if columns.failed is None and columns.failure_values is not None:
            raise DataError('values that mean failure were given; name their column, failed="NAME"')
        self.distinct(*columns.own)
        return columns

    def _entry(self, ages: Profile, usable: bool) -> str | None:
        named = [c for c in self.holding("number") if c.suggests(ENTRY)]
        named = [c for c in named if c.suggests(TIME) or not c.numbers_rows]
        if usable and len(named) == 1 and not named[0].suggests(IDENTIFIER):
            return self.take("entry", named[0])
        for column in self.holding("number"):
            if column in named or self._may_be_entry(column, ages):
                answers = {f"entry={column.ref!r}": "so"} if usable else {}
                if self._may_count(column):
                    answers[f"count={column.ref!r}"] = "it says how many units each row stands for"
                problem = f"column {column.shown} may hold the ages at which observation began"
                self.doubt(column, problem, answers)
        return None

    def _may_be_entry(self, column: Profile, ages: Profile) -> bool:
        """Whether it holds earlier ages: by its name, or by staying below `ages` beyond chance."""
        if column.is_label or column.count_name or column.looks or column.leaning is not None:
            return False
        early, late = column.numbers, ages.numbers
        if self.table.unit(column.ref) not in (self.table.unit(ages.ref), None):
            return False
        if column.suggests(BEGINNING) and (column.suggests(TIME) or column.words <= BEGINNING):
            return bool(np.mean(early <= late) > 0.9)
        overlap = np.mean(early > np.sort(late)[len(late) // 10]) > 0.25
        return bool(
            overlap and np.all(early <= late) and np.mean(early < late) > 0.9 and len(late) > 3
        )

    def _count(self, columns: LifetimeColumns) -> str | None:
        named = [c for c in self.free if c.count_name and c.kind == "number"]
        # 'N' is as often a number of cycles or of the row, and a survivor has no failures to count.
        sure = [
            c
            for c in named
            if c.count_name == "sure"
            and c.leaning is not False
            and not (c.words == {"n"} and (c.numbers_rows or not _is_small(c)))
            and not (c.leaning and columns.failed and (c.numbers == 0).any())
        ]
        if len(sure) == 1:
            return self.take("count", sure[0])
        for column in self.free:
            by_name = column in named and column.is_whole and not column.numbers_rows
            if by_name or self._may_count(column):
                answers = {f"count={column.ref!r}": "so"}
                if len(column.values) <= 3 and not (columns.failed or columns.all_failed):
                    answers |= as_status(column)
                problem = f"column {column.shown} may say how many units each row stands for"
                self.doubt(column, problem, answers)
        return None

    def _may_count(self, column: Profile) -> bool:
        """Whether whole numbers have no better explanation than that rows are grouped."""
        if column.suggests(TIME) or column.is_label or not column.is_whole:
            return False
        if column.numbers_rows or column.filled.sum() < 3:
            return False
        if not _is_small(column):
            # A short summary of a large fleet has one row, the survivors', that dwarfs the rest.
            dwarfs = np.nanmax(column.numbers) >= 10 * np.nanmedian(column.numbers)
            return bool(dwarfs) and len(column.text) <= _SUMMARY_ROWS
        if any(other.names_units for other in self.columns):
            return False
        # The levels of an experiment come in blocks of like size. Counts of 1 come in a long one.
        runs = column.text.rle().struct.field("len").to_numpy()
        if len(runs) == len(column.values) and runs.min() >= 3 and len(runs) > 1:
            return bool(np.nanmin(column.numbers) == 1 and runs.max() > 2 * runs.min())
        # Whoever groups rows leaves no two alike.
        others = [c.text.alias(key) for key, c in self._all.items() if c is not column and c.kind]
        rows = len(column.text)
        return rows < 50 or pl.DataFrame(others).n_unique() > rows / 2

    def _without_status(self, columns: LifetimeColumns, who: str, modes: bool) -> LifetimeColumns:
        """Find the status in a column of modes, or make sure that no column can hold it."""
        ages, counts = (
            None if name is None else self[name] for name in (columns.time, columns.count)
        )
        if modes and columns.mode is None:
            named = [c for c in self.free if c.suggests(MODE) and survivor_words(c)]
            if len(named) == 1:
                columns = replace(columns, mode=self.take("mode", named[0]))
        if columns.mode is not None and columns.failure_values:
            return replace(columns, failed=columns.mode)
        strong = [c for c in self.free if speaks_of_survivors(c)]
        if columns.mode is not None:
            self.table.notes += check_modes(self[columns.mode], ages, counts)
            ask_of_survivors(strong, {})
            return columns
        doubtful = strong + [
            c for c in self.free if c not in strong and may_be_status(c, ages, counts)
        ]
        if columns.failure_values and len(doubtful) == 1:
            return replace(columns, failed=self.take("failed", doubtful[0]))
        for column in self.holding("number") if not doubtful else []:
            if ages and is_limit(column, ages):
                problem = (
                    f"some ages just reach column {column.shown} and none exceeds it, so those "
                    "units may not have failed (if so, add a column of status)"
                )
                raise DataError(question(problem, {"all_failed=True": f"{who} failed"}))
        ask_of_survivors(doubtful, {"all_failed=True": f"{who} failed"}, modes)
        if self.free:
            self.table.notes.append(f"no column of status was found, so {who} counts as a failure")
        return columns


def _is_small(column: Profile) -> bool:
    return bool((column.numbers <= _SMALL).any())
