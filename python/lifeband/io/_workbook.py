"""Excel workbooks (xlsx)."""

from __future__ import annotations

import io
import posixpath
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError, fromstring

import polars as pl

from lifeband._base._errors import DataError, require
from lifeband._base._wording import listed, quoted

from ._grid import Header, read_header, sample_size, table_from_grid
from ._header import Row, value_columns
from ._merged import columns_of, filled_down, with_one_header_row
from ._options import FileOptions
from ._sheet_xml import UNSAVED, Block, check_extent, merged_blocks, readable, unreadable_cells
from ._status import looks_like_status
from ._table import HOURS, NUMBER, PLACE, Table
from ._words import COUNT, ENTRY, KNOWN, key, suggests

MAX_UNPACKED_BYTES = 500_000_000
# Times before this are lengths of time ([h]:mm), which a workbook stores as early dates.
_LONGEST_HOURS = 10_000 * 24


class _Options1904(FileOptions):
    serial_origin = "1904-01-01"


class _Sheet(NamedTuple):
    """`grid` has every cell as text, and its column '0' is the sheet's column `left`."""

    name: str
    grid: pl.DataFrame
    left: int
    merged: list[Block]


def read_workbook(raw: bytes, options: FileOptions, wanted: Sequence[str]) -> Table:
    """The table on the chosen sheet, or on the only sheet that has one."""
    fastexcel = require("fastexcel", "cli")
    damage = (zipfile.BadZipFile, zlib.error, ParseError, KeyError, EOFError, RuntimeError)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_archive(archive)
            reader = fastexcel.read_excel(readable(archive, raw))
            return _Workbook(archive, reader, options, wanted).table()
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
        book = self._xml("xl/workbook.xml")
        self._never_calculated = _is_set(book, "calcPr", "fullCalcOnLoad")
        if _is_set(book, "workbookPr", "date1904"):
            self._options = _Options1904(
                **{f.name: getattr(options, f.name) for f in fields(options)}
            )
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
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
        sheet = self._choose(notes)
        header = self._header(sheet, notes)
        grid = self._with_stored_values(sheet.name, sheet.grid)
        grid = filled_down(grid.filter(pl.col(PLACE) >= header.data_line), sheet.merged, notes)
        if self._options.totals != "keep":
            grid = self._without_table_totals(sheet, grid, notes)
        table = table_from_grid(grid, header, self._options, notes, noun="row")
        _refuse_unsaved(table, self._wanted)
        return table

    def _header(self, sheet: _Sheet, notes: list[str]) -> Header:
        sample, line = with_one_header_row(
            self._sample(sheet.grid), sheet.merged, self._wanted, self._options.header_line
        )
        options = replace(self._options, header_line=line)
        return read_header(sample, options, self._wanted, notes, "row")

    def _without_table_totals(
        self, sheet: _Sheet, grid: pl.DataFrame, notes: list[str]
    ) -> pl.DataFrame:
        """An Excel table says which row is its totals, so that needs no label and no question."""
        folder, file = posixpath.split(self._paths[sheet.name])
        if (links := f"{folder}/_rels/{file}.rels") not in self._archive.namelist():
            return grid
        for link in self._xml(links):
            if not link.get("Type", "").endswith("/table"):
                continue
            table = self._xml(
                posixpath.normpath(posixpath.join("/", folder, link.get("Target")))[1:]
            )
            block = Block.of(table.get("ref", "").encode(), sheet.left)
            if block is None or table.get("totalsRowCount", "0") == "0":
                continue
            # Only its own cells, since a longer list may stand beside it.
            keys = [
                k for k in grid.columns if k.isdecimal() and block.left <= int(k) <= block.right
            ]
            grid = grid.with_columns(
                pl.when(pl.col(PLACE) != block.bottom).then(name).alias(name)
                for k in keys
                for name in columns_of(grid, k)
            )
            notes.append(f"row {block.bottom} was skipped as the totals row of an Excel table")
        return grid

    def _choose(self, notes: list[str]) -> _Sheet:
        every = listed(map(quoted, self._paths))
        if self._options.sheet is not None:
            asked = str(self._options.sheet)
            numbered = {str(number): name for number, name in enumerate(self._paths, 1)}
            by_key = {key(name): name for name in self._paths}
            name = asked if asked in self._paths else by_key.get(key(asked), numbered.get(asked))
            if name is None:
                raise DataError(f"there is no sheet {quoted(asked)}; the sheets are {every}")
            return self._text(name)
        sheets = {name: self._text(name) for name in self._paths if name not in self._hidden}
        if not sheets:
            raise DataError(f'no sheet is visible; pass sheet="NAME" with one of {every}')
        merits = {name: self._merit(sheet) for name, sheet in sheets.items()}
        best = [name for name in sheets if merits[name] == max(merits.values())]
        if len(best) > 1 and any(merits[best[0]]):
            raise DataError(
                f"the sheets {listed(map(quoted, best))} each hold a table; choose one, as in "
                f"sheet={best[0]!r}"
            )
        if len(self._paths) > 1:
            notes.append(f"of the sheets {every}, {quoted(best[0])} was read")
        return sheets[best[0]]

    def _merit(self, sheet: _Sheet) -> tuple[int, bool, bool]:
        sample = self._sample(sheet.grid)
        try:
            header = self._header(sheet, [])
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

    def _text(self, name: str) -> _Sheet:
        xml = self._archive.read(self._paths[name])
        check_extent(name, xml)
        grid, left = self._load(name, "string")
        unreadable = unreadable_cells(xml, self._never_calculated)
        grid = _padded(grid, max((max(rows) + 1 for rows in unreadable.values()), default=0))
        for column, cells in unreadable.items():
            if str(column - left) in grid.columns:
                filled = grid[str(column - left)].scatter(list(cells), list(cells.values()))
                grid = grid.with_columns(filled)
        return _Sheet(name, grid.with_row_index(PLACE, offset=1), left, merged_blocks(xml, left))

    def _with_stored_values(self, name: str, grid: pl.DataFrame) -> pl.DataFrame:
        """Numbers in full, since their text is rounded and 1.250 as text would be ambiguous."""

        def load(dtype: str) -> pl.DataFrame:
            return _padded(self._load(name, dtype)[0], grid.height)

        numbers, times = load("float"), load("datetime")
        for k in numbers.columns:
            # The reader turns text into a float where it can, but only a number into a date.
            stored = (times[k].is_not_null() | (numbers[k].abs() > 1e6)) & (grid[k] != UNSAVED)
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


def _is_set(book: Any, tag: str, attribute: str) -> bool:
    return any(each.get(attribute) in ("1", "true") for each in book.iterfind("{*}" + tag))


def _refuse_unsaved(table: Table, wanted: Sequence[str]) -> None:
    """Formulas with no result are let be only in a column that the reading cannot hang on."""
    frame = table._frame
    unsaved = {k: name for k, name in table._names.items() if (frame[k] == UNSAVED).any()}
    if not unsaved:
        return
    asked = set(map(key, wanted))
    has_status = any(looks_like_status(frame[k].unique().head(9)) for k in table._names)
    ignored = set(map(key, table.options.ignore))
    for k, name in unsaved.items():
        if key(name) in ignored:
            continue
        needed = asked & {key(name), str(int(k) + 1)} or suggests(name, COUNT | ENTRY)
        if needed or (len(asked) < 2 and (suggests(name, KNOWN) or not has_status)):
            row = int((frame[k] == UNSAVED).arg_true()[0])
            raise DataError(
                f"column {quoted(name)} has {UNSAVED!r} on {table.where(row)}, as the program "
                "that wrote the workbook did not calculate it; open it in Excel and save it again"
            )
