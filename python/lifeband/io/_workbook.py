"""Excel workbooks (xlsx)."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import ParseError, fromstring

import polars as pl

from lifeband._base._errors import DataError, require
from lifeband._base._wording import listed, quoted

from ._grid import Header, read_header, sample_size, table_from_grid
from ._header import Row, value_columns
from ._options import FileOptions
from ._table import HOURS, NUMBER, PLACE, Table
from ._words import KNOWN, key, suggests

MAX_UNPACKED_BYTES = 500_000_000
# The reader holds the whole rectangle out to the farthest cell, empty or not.
MAX_CELLS = 30_000_000

_CELL = rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>'
_FORMULA = rb"<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)"
_VALUE = rb"<(?:\w+:)?v>([^<]+)"
# Times before this are lengths of time ([h]:mm), which a workbook stores as early dates.
_LONGEST_HOURS = 10_000 * 24


def read_workbook(raw: bytes, options: FileOptions, wanted: Sequence[str]) -> Table:
    """The table on the chosen sheet, or on the only sheet that has one."""
    fastexcel = require("fastexcel", "cli")
    damage = (zipfile.BadZipFile, zlib.error, ParseError, KeyError, EOFError, RuntimeError)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_archive(archive)
            return _Workbook(archive, fastexcel.read_excel(raw), options, wanted).table()
    except (*damage, fastexcel.FastExcelError) as error:
        reason = quoted(str(error).partition("\n")[0])
        raise DataError(f"the workbook is damaged ({reason}); save it again, or as CSV") from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise DataError("the file is an archive but no xlsx workbook; unpack it, or save as xlsx")
    size = sum(part.file_size for part in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        raise DataError(
            f"the workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
            f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB; save the sheet as CSV"
        )
    # Python stops at a part's declared size and checks its sum, so this proves the sizes true.
    if (broken := archive.testzip()) is not None:
        raise zipfile.BadZipFile(f"bad part {broken}")


class _Workbook:
    def __init__(
        self, archive: zipfile.ZipFile, reader: Any, options: FileOptions, wanted: Sequence[str]
    ) -> None:
        self._archive, self._reader = archive, reader
        self._options, self._wanted = options, wanted
        self._paths: dict[str, str] = {}
        self._hidden: set[str] = set()
        targets = {e.get("Id"): e.get("Target") for e in self._xml("xl/_rels/workbook.xml.rels")}
        for sheet in self._xml("xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
            link = next((v for k, v in sheet.items() if k.endswith("}id")), None)
            path = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:]
            if "chartsheets/" not in path:
                self._paths[sheet.get("name")] = path
            if sheet.get("state", "visible") != "visible":
                self._hidden.add(sheet.get("name"))

    def _xml(self, path: str) -> Any:
        xml = self._archive.read(path)
        # No workbook has a document type, and the entities in one could expand without bound.
        if b"<!DOCTYPE" in xml.replace(b"\0", b""):
            raise ParseError("unexpected document type")
        return fromstring(xml)

    def table(self) -> Table:
        notes: list[str] = []
        name, grid = self._choose(notes)
        header = read_header(self._sample(grid), self._options, self._wanted, notes, "row")
        grid = self._with_stored_values(name, grid).filter(pl.col(PLACE) >= header.data_line)
        return table_from_grid(grid, header, self._options, notes, noun="row")

    def _choose(self, notes: list[str]) -> tuple[str, pl.DataFrame]:
        every = listed(map(quoted, self._paths))
        if self._options.sheet is not None:
            asked = str(self._options.sheet)
            numbered = {str(number): name for number, name in enumerate(self._paths, 1)}
            by_key = {key(name): name for name in self._paths}
            name = asked if asked in self._paths else by_key.get(key(asked), numbered.get(asked))
            if name is None:
                raise DataError(f"there is no sheet {quoted(asked)}; the sheets are {every}")
            return name, self._text(name)
        grids = {name: self._text(name) for name in self._paths if name not in self._hidden}
        if not grids:
            raise DataError(f'no sheet is visible; pass sheet="NAME" with one of {every}')
        merits = {name: self._merit(grid) for name, grid in grids.items()}
        best = [name for name in grids if merits[name] == max(merits.values())]
        if len(best) > 1 and any(merits[best[0]]):
            raise DataError(
                f"the sheets {listed(map(quoted, best))} each hold a table; choose one, as in "
                f"sheet={best[0]!r}"
            )
        if len(self._paths) > 1:
            notes.append(f"of the sheets {every}, {quoted(best[0])} was read")
        return best[0], grids[best[0]]

    def _merit(self, grid: pl.DataFrame) -> tuple[int, bool, bool]:
        sample = self._sample(grid)
        try:
            header = read_header(sample, self._options, self._wanted, [])
        except DataError:
            header = Header([], 0)
        named = set(map(key, self._wanted)).intersection(map(key, header.names))
        rows = [row for line, row in sample if line >= header.data_line]
        # One line of figures under unfamiliar words is more likely a note than a table.
        enough = len(rows) > 1 or any(suggests(name, KNOWN) for name in header.names)
        return len(named), enough and bool(value_columns(rows)), bool(sample)

    def _sample(self, grid: pl.DataFrame) -> list[tuple[int, Row]]:
        if grid.width == 1:
            return []
        cells = pl.exclude(PLACE).fill_null("").str.strip_chars()
        rows = grid.select(PLACE, cells).filter(pl.any_horizontal(pl.exclude(PLACE) != ""))
        return [(row[0], row[1:]) for row in rows.head(sample_size(self._options)).rows()]

    def _load(self, name: str, dtype: str) -> tuple[pl.DataFrame, int]:
        """Every cell as one type, from the sheet's first row; and the first column's position."""
        sheet = self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)
        if not sheet.width:
            return pl.DataFrame(), 0
        frame = sheet.to_polars()
        frame.columns = [str(position) for position in range(frame.width)]
        return frame, sheet.selected_columns[0].absolute_index

    def _text(self, name: str) -> pl.DataFrame:
        xml = self._archive.read(self._paths[name])
        _check_extent(name, xml)
        grid, left = self._load(name, "string")
        unreadable = _unreadable_cells(xml)
        grid = _padded(grid, max((max(rows) + 1 for rows in unreadable.values()), default=0))
        for column, cells in unreadable.items():
            if str(column - left) in grid.columns:
                filled = grid[str(column - left)].scatter(list(cells), list(cells.values()))
                grid = grid.with_columns(filled)
        return grid.with_row_index(PLACE, offset=1)

    def _with_stored_values(self, name: str, grid: pl.DataFrame) -> pl.DataFrame:
        """Numbers in full, since their text is rounded and 1.250 as text would be ambiguous."""

        def load(dtype: str) -> pl.DataFrame:
            return _padded(self._load(name, dtype)[0], grid.height)

        numbers, times = load("float"), load("datetime")
        for k in numbers.columns:
            # The reader turns text into a float where it can, but only a number into a date.
            stored = times[k].is_not_null() | (numbers[k].abs() > 1e6)
            grid = grid.with_columns(
                numbers[k].set(~stored.fill_null(False), None).alias(NUMBER + k)
            )
        early = r"^(?:1899|19[0-2][0-9])-[0-9]{2}-[0-9]{2} "
        if any(grid[k].str.contains(early).any() for k in numbers.columns):
            for column in load("duration"):
                hours = pl.Series(
                    column.dt.total_milliseconds().to_numpy() / 3.6e6, nan_to_null=True
                )
                hours = hours.set((hours > _LONGEST_HOURS).fill_null(False), None)
                grid = grid.with_columns(hours.alias(HOURS + column.name))
        return grid


def _padded(frame: pl.DataFrame, height: int) -> pl.DataFrame:
    missing = height - frame.height
    return pl.concat([frame, frame.clear(missing)]) if missing > 0 and frame.width else frame


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def _check_extent(name: str, xml: bytes) -> None:
    columns, rows = set(), set()
    for match in re.finditer(_CELL, xml):
        columns.add(match[1])
        rows.add(match[2])
    width = max(map(_column_number, columns), default=0)
    height = max(map(int, rows), default=0)
    if width * height > MAX_CELLS:
        raise DataError(
            f"sheet {quoted(name)} reaches row {height:,} and column {width:,}, and the limit is "
            f"{MAX_CELLS:,} cells; delete any stray cells far from the table, or save it as CSV"
        )


def _unreadable_cells(xml: bytes) -> dict[int, dict[int, str]]:
    """Errors, and formulas saved without a result, by column and row counted from 0.

    The reader gives both as empty cells, and an empty end date means a unit still running.
    """
    found: dict[int, dict[int, str]] = {}
    if b't="e"' not in xml and not re.search(rb"[<:]f[ >]", xml):
        return found
    for match in re.finditer(b"%s(%s)?(?:%s)?" % (_CELL, _FORMULA, _VALUE), xml):
        letters, row, formula, value = match.groups()
        tag = match[0].partition(b">")[0]
        if b't="e"' in tag:
            text = (value or b"#N/A").decode(errors="replace")
        elif formula and value is None and b't="str"' not in tag:
            text = "#formula with no saved result!"
        else:
            continue
        found.setdefault(_column_number(letters) - 1, {})[int(row) - 1] = text
    return found
