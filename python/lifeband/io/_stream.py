"""Large text files, read a block of lines at a time.

A first pass puts every line through the checks that a small file gets, and keeps none. Columns are
read in a further pass when they are asked for. Where the first pass meets something that only the
whole file can settle, such as a stray quotation mark or a row of totals, the file is not streamed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import polars as pl

from lifeband import _core
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband.data._grouping import WEIGHT, round_in_engine

from . import _parquet
from ._decode import lines_to_utf8
from ._delimited import Layout, find_layout, line_count, parse, split_quickly
from ._grid import column_names, data_rows, skipped_rows
from ._numbers import point_is_decimal
from ._options import FileOptions, LifetimeColumns
from ._table import PLACE, Table
from ._totals import SUM_ROWS, has_total_label, may_end_in_sums, speaks_of_totals

BLOCK_BYTES = 4 << 20
# Merging costs more than it saves unless a block has fewer distinct rows than this share.
_DISTINCT_SHARE = 0.9


class _Block(NamedTuple):
    """Where some whole rows are in the file."""

    offset: int
    size: int
    line: int
    # Whether each line is one row of data.
    plain: bool


def read_streamed(path: Path, options: FileOptions, wanted: Sequence[str]) -> Table | None:
    """The table that `read_delimited` would give, or None if the file must be read whole."""
    try:
        with path.open("rb") as stream:
            return _StreamedTable(path, stream, options, wanted)
    except (_IrregularError, DataError):
        # The refusal too is left to the whole file, which may have a fault that comes before it.
        return None


class _IrregularError(Exception):
    """The blocks cannot be read apart from each other."""


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    """The file, cut at ends of lines that are outside quotation marks."""
    while raw := stream.read(BLOCK_BYTES):
        lines, left = [raw], BLOCK_BYTES
        is_open = b'"' in raw and raw.count(b'"') % 2 == 1
        while (is_open or not lines[-1].endswith(b"\n")) and (line := stream.readline(left)):
            if not (left := left - len(line)):
                raise _IrregularError
            lines.append(line)
            is_open ^= line.count(b'"') % 2 == 1
        yield b"".join(lines)


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class _StreamedTable(Table):
    """Its own frame has only the rows of the first block, which most guesses go by."""

    def __init__(
        self, path: Path, stream: IO[bytes], options: FileOptions, wanted: Sequence[str]
    ) -> None:
        self._path, self._version, self.options = path, _version(path), options
        pieces, notes = _pieces(stream), list[str]()
        raw = next(pieces, b"")
        self._layout, body = find_layout(self._text(raw), options, wanted, notes)
        if not self._layout.settled:
            raise _IrregularError
        header, separator = self._layout.header, self._layout.shown_separator
        self._blocks: list[_Block] = []
        self._height, repeats, offset, line = 0, 0, 0, header.data_line
        names: dict[str, str] = {}
        while raw:
            plain = _plain_lines(body, self._layout)
            lines, again = plain or line_count(body), 0
            suspect = options.totals != "keep" and speaks_of_totals(body)
            rows = lines
            if suspect or len(names) < self._layout.width or not plain:
                grid, again = _rows(body, self._layout, line)
                if suspect and has_total_label(grid):
                    raise _IrregularError
                names |= column_names(grid, header, separator, "line")
                rows = grid.height
            if not offset:
                self._frame = grid
            elif rows:
                self._blocks.append(_Block(offset, len(raw), line, rows == lines))
            self._height, repeats = self._height + rows, repeats + again
            offset, line = offset + len(raw), line + lines
            body = self._text(raw := next(pieces, b""))
        tail = self._tail()
        if not self._frame.height or (options.totals != "keep" and may_end_in_sums(tail)):
            raise _IrregularError
        notes += skipped_rows(header, len(names), self._height, repeats, tail[PLACE][-1], "line")
        super().__init__(
            self._frame,
            {key: names[key] for key in sorted(names, key=int)},
            options,
            notes,
            separator=separator,
            noun="line",
            units=header.units_by_key,
            preamble=header.preamble,
        )

    def __len__(self) -> int:
        return self._height

    def place(self, row: int) -> int:
        return int(self._places[row])

    @cached_property
    def _places(self) -> pl.Series:
        return pl.concat([grid[PLACE] for grid in self._grids(["0"])])

    def _text(self, raw: bytes) -> bytes:
        if (text := lines_to_utf8(raw, self.options.encoding)) is None:
            raise _IrregularError
        return text

    def _tail(self) -> pl.DataFrame:
        tail = self._frame.clear()
        for block in reversed(self._blocks):
            grid = _rows(self._text(self._bytes(block)), self._layout, block.line)[0]
            if (tail := pl.concat([grid, tail])).height >= SUM_ROWS:
                break
        return pl.concat([self._frame, tail]).tail(SUM_ROWS)

    def _grids(
        self, keys: Sequence[str], types: Mapping[str, pl.DataType] | None = None
    ) -> Iterator[pl.DataFrame]:
        """PLACE and these columns, a block at a time: as text, or in `types` where they parse."""
        yield self._frame.select(PLACE, *keys)
        types = types or dict.fromkeys(keys, pl.String())
        for block in self._blocks:
            body, grid = self._text(self._bytes(block)), None
            if block.plain:
                with suppress(pl.exceptions.PolarsError):
                    grid = parse(body, self._layout, block.line, types)
            if grid is None:
                grid = _rows(body, self._layout, block.line)[0]
            yield grid.select(PLACE, *keys)

    def _bytes(self, block: _Block) -> bytes:
        with suppress(OSError), self._path.open("rb") as stream:
            stream.seek(block.offset)
            raw = stream.read(block.size)
            if _version(self._path) == self._version:
                return raw
        raise DataError("the file changed while it was being read; read a copy, or try again")

    def _values(self, key: str, limit: int | None = None) -> pl.Series:
        parts = []
        for grid in self._grids([key]):
            parts.append(grid[key])
            if limit is not None and sum(map(len, parts)) >= limit:
                break
        return pl.concat(parts)[:limit]

    def condensed(self, names: Sequence[str], rounding: LifetimeColumns | None = None) -> Table:
        keys = list(map(self._key, names))
        roles = {
            role: key
            for role in ("time", "entry", "failed")
            if (name := getattr(rounding, role, None)) and keys.count(key := self._key(name)) == 1
        }
        keys = list(dict.fromkeys(keys))
        try:
            frame = self._gathered(keys, roles, rounding)
        except _IrregularError:
            frame = self._gathered(keys, {}, None)
        return Table(
            frame,
            self._names,
            self.options,
            self.notes,
            separator=self._separator,
            noun=self.noun,
            units=self._units,
            preamble=self._preamble,
        )

    def _gathered(
        self, keys: list[str], roles: dict[str, str], columns: LifetimeColumns | None
    ) -> pl.DataFrame:
        """The rows, merged if they repeat. The columns with `roles` are held as numbers."""
        plain = point_is_decimal(self.options, self._separator) and not self.options.marks
        ages = [roles[role] for role in ("time", "entry") if plain and role in roles]

        def compact(grid: pl.DataFrame) -> pl.DataFrame:
            return _with_digits(_with_numbers(grid, ages), roles.get("failed"))

        first = compact(self._frame.select(keys))
        grids = map(compact, self._grids(keys, first.schema))
        if len(self) > _parquet.CONDENSE_ABOVE_ROWS:
            step = columns and columns.time and columns.resolution
            if columns and step and len(ages) == 1 + (columns.entry is not None):
                time, entry = roles["time"], roles.get("entry")
                return _merged((_rounded(grid, time, entry, step) for grid in grids), keys)
            if self.options.merge_rows and first.n_unique() < _DISTINCT_SHARE * first.height:
                return _merged(grids, keys)
        return pl.concat(grids, how="vertical_relaxed", rechunk=False)


def _plain_lines(body: bytes, layout: Layout) -> int | None:
    """How many, if the bytes prove each line a full row: unquoted, not empty, not the header."""
    name = layout.header.names[0].encode()
    # A header with a first name that is empty is found in any text.
    if layout.header.present and name[:1] in body and name in body:
        return None
    return _core.plain_lines(body, ord(layout.separator), layout.width)


def _rows(body: bytes, layout: Layout, line: int) -> tuple[pl.DataFrame, int]:
    if (grid := split_quickly(body, layout, line)) is None:
        raise _IrregularError
    return data_rows(grid, layout.header)


def _with_numbers(grid: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Ages as floats. If one cell is anything else, the whole column's text has to explain it."""
    for key in keys:
        ages = grid[key].cast(pl.Float64, strict=False)
        if ages.null_count() > grid[key].null_count() or not ages.is_between(0, 1e300).all():
            raise _IrregularError
        grid = grid.with_columns(ages)
    return grid


def _with_digits(grid: pl.DataFrame, key: str | None) -> pl.DataFrame:
    """A column of single digits as bytes, which lose nothing of its text."""
    if key is None or grid[key].dtype != pl.String or grid[key].str.len_bytes().max() != 1:
        return grid
    digits = grid[key].cast(pl.UInt8, strict=False)
    return grid.with_columns(digits) if digits.null_count() == grid[key].null_count() else grid


def _rounded(grid: pl.DataFrame, time: str, entry: str | None, step: float) -> pl.DataFrame:
    import narwhals as nw

    query: pl.LazyFrame = round_in_engine(
        nw.from_native(grid.lazy()), time, entry, step
    ).to_native()
    return query.collect()


def _merged(grids: Iterable[pl.DataFrame], keys: Sequence[str]) -> pl.DataFrame:
    """The distinct rows in the file's order, each with its WEIGHT and its first PLACE."""

    def total(parts: list[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(parts, how="vertical_relaxed")
        return rows.group_by(keys).agg(pl.col(PLACE).min(), pl.col(WEIGHT).sum())

    parts: list[pl.DataFrame] = []
    for grid in grids:
        weight = pl.len().cast(pl.Int64).alias(WEIGHT)
        parts.append(grid.group_by(keys).agg(pl.col(PLACE).first(), weight))
        # Only once the rows have doubled, so that the work stays in proportion to them.
        if sum(part.height for part in parts) > 2 * parts[0].height:
            parts = [total(parts)]
    return total(parts).sort(PLACE)
