"""One column as the file has it (`Cells`), and as a reader of one type leaves it (`Column`)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeband._base._wording import quoted

from ._options import FileOptions
from ._words import MISSING

_MISSING = f"(?i)^(?:{'|'.join(map(pl.escape_regex, MISSING))})$"


@dataclass(frozen=True)
class Cells:
    """Text from a text file or a workbook; any type from Parquet."""

    name: str
    values: pl.Series
    where: Callable[[int], str]
    options: FileOptions
    notes: list[str]
    separator: str | None = None
    # A workbook's cells that are stored as numbers, and those stored as times, in hours.
    stored_numbers: pl.Series | None = None
    stored_hours: pl.Series | None = None
    # What the file says above and below the column's name.
    remarks: str = ""
    # How many rows of the file each cell stands for, if the table was condensed.
    weights: NDArray[Any] | None = None

    def total(self, rows: NDArray[np.bool_]) -> int:
        """How many rows of the file these are."""
        return int(rows.sum() if self.weights is None else self.weights[rows].sum())

    def text(self) -> pl.Series:
        """Trimmed text, null where the cell is empty."""
        text = self.values.cast(pl.String).str.strip_chars()
        return text.set(text == "", None)

    def present(self) -> pl.Series:
        """Trimmed text in its plain Unicode form, null also where it says "no value"."""
        text = self.text()
        if (text.str.len_bytes() != text.str.len_chars()).any():
            text = text.str.normalize("NFKC")
        return text.set(text.str.contains(_MISSING).fill_null(False), None)

    def show(self, row: int) -> str:
        """For a message: "'1,250' on line 7"."""
        return f"{quoted(str(self.values[row]).strip())} on {self.where(row)}"


@dataclass(frozen=True)
class Column:
    """Typed values. Those of `bad` rows mean nothing, and `Table.rows` lets none of them by."""

    cells: Cells
    values: NDArray[Any]
    bad: NDArray[np.bool_]
    expected: str
    # The unit of a duration, or the zone of dates, where the cells state one.
    unit: str | None = None
    zone: str | None = None

    def complaint(self) -> str:
        """What is wrong with the first bad cell."""
        row = int(self.bad.argmax())
        name, value = quoted(self.cells.name), self.cells.values[row]
        if value is None or not str(value).strip():
            return f"column {name} is empty on {self.cells.where(row)}"
        return f"column {name} has {self.cells.show(row)}, which is not {self.expected}"


def mask(flags: pl.Series) -> NDArray[np.bool_]:
    """A NumPy mask, false at nulls."""
    return np.asarray(flags.fill_null(False).to_numpy(), dtype=np.bool_)


def first(flags: pl.Series) -> int:
    """The first row that is true."""
    return int(flags.arg_true()[0])
