"""From the cells of a text file or a sheet to a table: header found, other rows set aside."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import counted, quoted

from ._header import SAMPLE_ROWS, Row, find_header, is_units_row
from ._options import FileOptions
from ._periods import heads_a_chart
from ._table import PLACE, Table
from ._totals import without_totals


@dataclass(frozen=True)
class Header:
    """The column names, and the first line that may hold data."""

    names: list[str]
    data_line: int
    present: bool = True
    units: list[str] = field(default_factory=list)
    # The text above the names, which may explain the codes of a column.
    preamble: str = ""

    @property
    def units_by_key(self) -> dict[str, str]:
        return {str(position): unit for position, unit in enumerate(self.units) if unit}


def read_header(
    sample: Sequence[tuple[int, Row]],
    options: FileOptions,
    wanted: Sequence[str],
    notes: list[str],
    noun: str = "line",
) -> Header:
    """Find the header in the first rows that are not empty, given with their line numbers."""
    if not sample:
        raise DataError("the file is empty")
    lines, rows = [line for line, _ in sample], [row for _, row in sample]
    if options.header_line is None:
        index = find_header(rows, wanted)
    elif options.header_line == 0:
        index = None
    elif options.header_line in lines:
        index = lines.index(options.header_line)
    else:
        raise DataError(f"{noun} {options.header_line} is empty, so it cannot be the header")
    if index is None:
        if options.header_line is None:
            notes.append("no header was found, so columns go by number: 1, 2 and so on")
        return Header([""] * max(map(len, rows)), lines[0], present=False)
    if index and options.header_line is None:
        notes.append(
            f"{noun} {lines[index]} was taken as the header, and {counted(index, noun)} of text "
            "above it skipped; if that is wrong, pass header_line=N"
        )
    preamble = "; ".join(cell for row in rows[:index] for cell in row)
    if index + 1 < len(rows) and is_units_row(rows[index + 1]):
        notes.append(f"{noun} {lines[index + 1]} was skipped as a row of units")
        return Header(
            list(rows[index]), lines[index + 1] + 1, True, list(rows[index + 1]), preamble
        )
    return Header(list(rows[index]), lines[index] + 1, preamble=preamble)


def sample_size(options: FileOptions) -> int:
    """How many rows `read_header` needs."""
    return SAMPLE_ROWS + (options.header_line or 0)


def table_from_grid(
    grid: pl.DataFrame,
    header: Header,
    options: FileOptions,
    notes: list[str],
    *,
    separator: str | None = None,
    noun: str = "line",
) -> Table:
    """`grid` has the rows under the header: PLACE, and text columns named '0', '1' and so on."""
    grid, repeats = data_rows(grid, header)
    if not grid.height:
        raise DataError(
            f"there are no rows of data under the header {quoted(', '.join(header.names))}"
        )
    names = column_names(grid, header, separator, noun)
    notes += skipped_rows(header, len(names), grid.height, repeats, grid[PLACE][-1], noun)
    # No row of a warranty chart is a unit, so its totals need no question.
    chart = options.totals is None and heads_a_chart(header.names)
    totals = replace(options, totals="drop") if chart else options
    return Table(
        without_totals(grid, list(names), totals, notes, noun),
        names,
        options,
        notes,
        separator=separator,
        noun=noun,
        units=header.units_by_key,
        preamble=header.preamble,
    )


def data_rows(grid: pl.DataFrame, header: Header) -> tuple[pl.DataFrame, int]:
    """The rows that are neither empty nor the header again, and how often it came again."""
    keys = _keys(grid)
    grid = _without(grid, dict.fromkeys(keys, ""))
    before = grid.height
    if header.present:
        grid = _without(grid, dict(zip(keys, header.names, strict=False)))
    return grid, before - grid.height


def column_names(
    grid: pl.DataFrame, header: Header, separator: str | None, noun: str
) -> dict[str, str]:
    """The names by key. A column without one goes by its number, unless it is empty."""
    names = {}
    for position, column in enumerate(_keys(grid)):
        name = header.names[position] if position < len(header.names) else None
        if name:
            names[column] = name
        elif (filled := grid[column].str.strip_chars().str.len_bytes() > 0).any():
            if name is None and header.present:
                raise DataError(
                    f"{noun} {grid[PLACE].filter(filled)[0]} has more fields than the header's "
                    f"{len(header.names)}; put quotes around any value that holds the separator "
                    f'{separator!r}, or pass separator="X" or header_line=N'
                )
            names[column] = str(position + 1)
    return names


def skipped_rows(
    header: Header, columns: int, rows: int, repeats: int, last_place: int, noun: str
) -> list[str]:
    """The notes on what `data_rows` left out."""
    notes = [f"{counted(repeats, 'repeat')} of the header skipped"] if repeats else []
    # With one column, an empty row may be a unit whose value is missing.
    if columns == 1 and (gaps := last_place - header.data_line + 1 - rows - repeats) > 0:
        notes.append(f"{counted(gaps, f'empty {noun}')} among the values skipped")
    return notes


def _keys(grid: pl.DataFrame) -> list[str]:
    return [name for name in grid.columns if name.isdecimal()]


def _without(grid: pl.DataFrame, texts: dict[str, str]) -> pl.DataFrame:
    """Drop the rows that hold just these texts. One column rules out nearly all rows."""
    same = [pl.col(k).fill_null("").str.strip_chars() == text for k, text in texts.items()]
    found = grid.filter(same[0]).filter(same)[PLACE]
    return grid.filter(~pl.col(PLACE).is_in(found.implode())) if len(found) else grid
