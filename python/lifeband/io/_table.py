"""A file's table: columns found by name, read as types, and traced back to their lines."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeband._base._display import in_natural_order
from lifeband._base._errors import DataError, warn
from lifeband._base._wording import counted, listed, quoted
from lifeband.data._checks import Source, screen
from lifeband.data._grouping import WEIGHT, MergedSource

from ._cells import Cells, Column, mask
from ._date_text import read_dates
from ._marks import read_ages
from ._numbers import read_numbers
from ._options import FileOptions, LifetimeColumns
from ._status import read_status
from ._words import key, unit_of

# A table's frame keeps the file's columns under '0', '1' and so on, and these beside them.
PLACE = "place"
NUMBER = "number "
HOURS = "hours "

_MANY = 1_000


class Table:
    """Rows of a file. `notes` gathers all that was assumed in reading, to be told to the user."""

    # Whether `rows` gives NaN for a bad cell, and leaves it to a later check.
    blanks_bad_cells = False

    def __init__(
        self,
        frame: pl.DataFrame,
        names: dict[str, str],
        options: FileOptions,
        notes: list[str],
        *,
        separator: str | None,
        noun: str,
        units: dict[str, str] | None = None,
        preamble: str = "",
    ) -> None:
        self._frame, self._names, self._units = frame, names, units or {}
        self._separator, self._preamble = separator, preamble
        self.options, self.notes, self.noun = options, notes, noun

    def __len__(self) -> int:
        return self._frame.height

    @property
    def names(self) -> list[str]:
        """The column names as the file spells them."""
        return list(self._names.values())

    def find(self, name: str) -> str:
        """The file's spelling of a name that may differ in case and spacing, or be a position."""
        return self._names[self._key(name)]

    def unit(self, name: str) -> str | None:
        """The unit that the column's name, or a row of units, states."""
        found = self._key(name)
        return unit_of(self._names[found]) or unit_of(self._units.get(found, ""))

    def place(self, row: int) -> int:
        """The file's own number for a row."""
        return int(self._frame[PLACE][row])

    def where(self, row: int) -> str:
        """For a message: 'line 7' in a text file, 'row 7' elsewhere."""
        return f"{self.noun} {self.place(int(row))}"

    def head(self, key: str, rows: int) -> pl.Series:
        """The first cells of a column as text, for guessing what it is."""
        values = self._values(key, rows)
        if not _is_readable(values.dtype):
            return pl.Series([None] * len(values), dtype=pl.String)
        if isinstance(values.dtype, pl.Duration):
            values = values.to_physical()
        return values.cast(pl.String)

    def condensed(self, names: Sequence[str], rounding: LifetimeColumns | None = None) -> Table:
        """This table, or for a huge one the distinct rows of these columns, with `Rows.weights`.

        The ages of a huge one may be rounded first, to the resolution in `rounding`.
        """
        return self

    def numbers(self, name: str, *, optional: bool = False, unit: str | None = None) -> Column:
        """Floats; NaN for an empty cell if `optional`. Durations are converted to `unit`."""
        return read_numbers(self._cells(name, durations=True), optional=optional, unit=unit)

    def status(
        self,
        name: str,
        failure_values: Sequence[object] | None = None,
        spared: NDArray[np.bool_] | None = None,
    ) -> Column:
        """True for a failure. Rows that are `spared` may be empty."""
        return read_status(self._cells(name), failure_values, spared)

    def ages(
        self, name: str, *, has_status: bool, optional: bool = False, unit: str | None = None
    ) -> tuple[Column, Column | None]:
        """As `numbers`, and which are failures if marks such as the + of 7+ say so."""
        return read_ages(self._cells(name, durations=True), has_status, optional, unit)

    def text(self, name: str, *, optional: bool = False) -> Column:
        """Trimmed strings; '' for an empty cell if `optional`."""
        cells = self._cells(name)
        text = cells.text().str.normalize("NFC").str.replace_all("\u00a0", " ", literal=True)
        bad = mask(text.is_null()) & (not optional)
        return Column(cells, text.fill_null("").to_numpy(), bad, "text")

    def dates(self, *names: str, optional: Collection[str] = ()) -> list[Column]:
        """datetime64 columns, read in one order of day and month; NaT for an `optional` gap."""
        return read_dates([self._cells(n) for n in names], [n in optional for n in names])

    def rows(self, **columns: Column | None) -> Rows:
        """The values of these columns, once bad cells are refused or their rows dropped."""
        given = {role: column for role, column in columns.items() if column is not None}
        bad = np.logical_or.reduce([column.bad for column in given.values()])
        rows = Rows(self, {role: column.values for role, column in given.items()}, self._weights)
        if not bad.any():
            return rows
        worst = min((c for c in given.values() if c.bad.any()), key=lambda c: int(c.bad.argmax()))
        number = worst.cells.total(bad)
        if bad.all():
            raise DataError(f"{worst.complaint()}, and no row can be read; is it the right column?")
        if self.blanks_bad_cells:
            warn(f"{counted(number, 'row')} could not be read: {worst.complaint()}")
            spoilt = {role: column for role, column in given.items() if column.bad.any()}
            return rows.having(**{r: np.where(c.bad, np.nan, c.values) for r, c in spoilt.items()})
        if self.options.invalid != "drop":
            more = f" ({number:,} rows cannot be read)" if number > 1 else ""
            remedy = 'correct it, or pass invalid="drop" to leave such rows out'
            if _follow_a_pattern(worst, given.get("failed")):
                remedy = "correct them: they follow a pattern, so leaving them out would be biased"
            raise DataError(f"{worst.complaint()}{more}; {remedy}")
        warn(f"left out {counted(number, 'row')} that could not be read: {worst.complaint()}")
        return rows.take(np.flatnonzero(~bad))

    @property
    def _weights(self) -> NDArray[Any] | None:
        return self._frame[WEIGHT].to_numpy() if WEIGHT in self._frame.columns else None

    def _key(self, name: str) -> str:
        name = str(name)
        for spelling in (str, str.strip, str.casefold, key):
            found = [k for k, own in self._names.items() if spelling(own) == spelling(name)]
            if len(found) == 1:
                return found[0]
            if found:
                positions = [str(int(k) + 1) for k in found]
                raise DataError(
                    f"columns {listed(positions)} are each named {quoted(name)}; rename one, or "
                    "give its number in place of the name"
                )
        if name.isdecimal() and str(int(name) - 1) in self._names:
            return str(int(name) - 1)
        spellings = {key(own): own for own in self.names}
        close = difflib.get_close_matches(key(name), spellings, n=1)
        hint = f" (did you mean {quoted(spellings[close[0]])}?)" if close else ""
        raise DataError(
            f"there is no column {quoted(name)}{hint}; the columns are "
            f"{listed(map(quoted, self.names), limit=30)}"
        )

    def _values(self, key: str, limit: int | None = None) -> pl.Series:
        return self._frame[key][:limit]

    def _cells(self, name: str, *, durations: bool = False) -> Cells:
        found = self._key(name)
        values = self._values(found)
        if not _is_readable(values.dtype) or (values.dtype == pl.Duration and not durations):
            raise DataError(
                f"column {quoted(name)} holds values of type {values.dtype.base_type()}, which "
                "cannot be used here; choose another column"
            )
        return Cells(
            self._names[found],
            values,
            self.where,
            self.options,
            self.notes,
            self._separator,
            self._frame.get_column(NUMBER + found, default=None),
            self._frame.get_column(HOURS + found, default=None),
            f"{self._preamble}; {self._units.get(found, '')}",
            self._weights,
        )


def _follow_a_pattern(column: Column, status: Column | None) -> bool:
    """Whether bad cells are most of the failures or of the survivors, or many and spelled alike."""
    total = column.cells.total
    if total(column.bad) < 2:
        return False
    if status is not None and status is not column:
        for side in status.values & ~status.bad, ~status.values & ~status.bad:
            if not (column.bad & ~side).any() and 2 * total(column.bad) > total(side):
                return True
    text = column.cells.text()
    spelled = column.bad & mask(text.is_not_null())
    shapes = text.filter(spelled).str.replace_all(r"[\d.,]+", "0")
    return total(spelled) >= max(2, total(np.ones_like(spelled)) / 5) and shapes.n_unique() == 1


def _is_readable(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Binary, pl.Object)


@dataclass(frozen=True)
class Rows:
    """Arrays of equal length by role, as in `rows["time"]`, that still know their lines."""

    table: Table
    arrays: dict[str, NDArray[Any]]
    # How many rows of the file each stands for, if the table was condensed.
    weights: NDArray[Any] | None = None
    index: NDArray[np.intp] | None = None

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    def __getitem__(self, role: str) -> NDArray[Any]:
        return self.arrays[role]

    def get(self, role: str) -> NDArray[Any] | None:
        """The array, or None if that column was not asked for."""
        return self.arrays.get(role)

    def where(self, row: int) -> str:
        """For a message: 'line 7'."""
        return self.table.where(row if self.index is None else int(self.index[row]))

    def source(self, **columns: str | None) -> Source:
        """Makes the messages of `Lifetimes` speak of these columns and of the file's lines."""
        names = {role: f"column {quoted(self.table.find(n))}" for role, n in columns.items() if n}
        if self.weights is None:
            return Source(names, self.where)
        return MergedSource(names, self.where, weights=self.weights)

    def without_negative(self, role: str, name: str) -> Rows:
        """These rows, once those below 0 in the column `name` are refused or dropped."""
        fault = self[role] < 0, f"column {quoted(self.table.find(name))} is negative"
        invalid = self.table.options.invalid
        keep = screen([fault], np.full(len(self), True), invalid, self.source())
        return self.take(np.flatnonzero(keep))

    def take(self, index: NDArray[np.intp]) -> Rows:
        """These rows alone."""
        return replace(
            self,
            arrays={role: values[index] for role, values in self.arrays.items()},
            weights=None if self.weights is None else self.weights[index],
            index=index if self.index is None else self.index[index],
        )

    def having(self, **arrays: NDArray[Any]) -> Rows:
        """These rows with other or further arrays."""
        return replace(self, arrays=self.arrays | arrays)

    def split(self, role: str) -> dict[str, Rows]:
        """The rows for each value of a text column, in natural order; without it, all under ''."""
        if role not in self.arrays:
            return {"": self}
        labels = pl.Series("label", self[role], dtype=pl.String).to_frame().with_row_index("row")
        ungrouped = self.weights is None and "count" not in self.arrays
        if ungrouped and (number := labels["label"].n_unique()) > max(_MANY, 0.9 * len(self)):
            raise DataError(
                f"the {len(self):,} rows fall into {number:,} groups, as if by serial number; "
                "group by a column whose values repeat"
            )
        groups = dict(labels.group_by("label").agg("row").iter_rows())
        return {
            name: self.take(np.array(groups[name], np.intp)) for name in in_natural_order(groups)
        }
