"""CSV, TSV and their kin."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from lifeband._base._errors import DataError, warn

from ._decode import to_utf8
from ._grid import Header, read_header, sample_size, table_from_grid
from ._header import Row, find_header, kind
from ._options import FileOptions
from ._table import PLACE, Table

# In order of trust: a comma is the likeliest to be part of a value.
_SEPARATORS = "\t;|,"
# Stands in for the separator of a file with one column.
_NO_SEPARATOR = "\x1f"
_MAX_COLUMNS = 16_384


class Layout(NamedTuple):
    """What the first rows show of the whole file."""

    separator: str
    width: int
    header: Header
    # Whether there were as many rows as are ever looked at, so that more would change nothing.
    settled: bool

    @property
    def shown_separator(self) -> str:
        return "" if self.separator == _NO_SEPARATOR else self.separator


def read_delimited(raw: bytes, options: FileOptions, wanted: Sequence[str]) -> Table:
    """The table in the bytes of a text file."""
    notes: list[str] = []
    data = to_utf8(raw, options.encoding, wanted, notes)
    layout, body = find_layout(data, options, wanted, notes)
    grid = split_quickly(body, layout, layout.header.data_line)
    if grid is None:
        grid = _split_carefully(body, layout.separator, layout.width, layout.header)
    return table_from_grid(grid, layout.header, options, notes, separator=layout.shown_separator)


def find_layout(
    data: bytes, options: FileOptions, wanted: Sequence[str], notes: list[str]
) -> tuple[Layout, bytes]:
    """The layout of a text, and its lines below the header."""
    if re.match(rb'\s*(?:<[?!a-zA-Z]|\{\s*"|\[\s*[\[{])', data):
        raise DataError("the file is JSON, XML or HTML; save the table as CSV, xlsx or Parquet")
    # Blanked and not removed, so that lines keep their numbers.
    if fenced := re.match(rb"\s*```", data):
        data = re.sub(rb"(?m)^```.*$", b"", data)
    separator = options.separator
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*(?=\n)', data, re.IGNORECASE):
        separator = separator or declared[1].decode()
        data = data[declared.end() :]
    separator = separator or _find_separator(data, options, wanted)
    if separator == " ":
        data = re.sub(rb"(?m)^ +| +$", b"", data.replace(b"\t", b" "))
    sample = _sample(data, separator, sample_size(options))
    header = read_header(sample, options, wanted, notes)
    width = max(len(row) for line, row in sample if line >= header.data_line or row == header.names)
    width = max(width, len(header.names))
    settled = len(sample) == sample_size(options) and not fenced
    return Layout(separator, width, header, settled), _from_line(data, header.data_line)


def _records(data: bytes, separator: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it starts."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            yield line, row
            line = first_line + reader.line_num
    except csv.Error:
        raise _open_quote(line) from None


def _open_quote(line: int) -> DataError:
    return DataError(
        f"line {line} has a quotation mark that is never closed, or a field too long to be a "
        "value; correct the line"
    )


def _sample(data: bytes, separator: str, size: int) -> list[tuple[int, Row]]:
    rows = ((line, [cell.strip() for cell in row]) for line, row in _records(data, separator))
    sample: list[tuple[int, Row]] = list(islice((item for item in rows if any(item[1])), size))
    if any(len(row) > _MAX_COLUMNS for _, row in sample):
        raise DataError(f"the file has more than {_MAX_COLUMNS:,} columns; give one unit a row")
    return sample


def _find_separator(data: bytes, options: FileOptions, wanted: Sequence[str]) -> str:
    """The separator under which the header and the rows below it have the same width."""
    size = sample_size(options)
    merits: dict[str, tuple[bool, bool, bool, float]] = {}
    for separator in _SEPARATORS + " ":
        try:
            sample = _sample(data, separator, size)
        except DataError:
            continue
        if all(len(row) == 1 for _, row in sample):
            continue
        rows = [row for _, row in sample]
        if separator == " ":
            rows = [[cell for cell in row if cell] for row in rows]
        if options.header_line:
            index = next((i for i, s in enumerate(sample) if s[0] == options.header_line), None)
        else:
            index = find_header(rows, wanted)
        body = rows[0 if index is None else index + 1 :] or rows
        width, frequency = Counter(map(len, body)).most_common(1)[0]
        named = width if index is None else len(rows[index])
        if named == 1:
            if separator == "," and not _is_one_column_with_commas(body):
                merits[separator] = (False, False, False, 0)
            continue
        if separator == " " and not (named == width and _is_spaced(body, frequency)):
            continue
        has_values = any(kind(cell) in ("number", "date") for row in body for cell in row)
        as_asked = index is not None and bool(wanted) and set(wanted) <= set(rows[index])
        merits[separator] = (as_asked, has_values, named == width, round(frequency / len(body), 1))
    return max(merits, key=merits.__getitem__, default=_NO_SEPARATOR)


def _is_one_column_with_commas(rows: Sequence[Row]) -> bool:
    """Under a single name, 12,5 is a number; but 120,1 and 340,0 are ages with their status."""
    split = [row for row in rows if len(row) > 1]
    flags = len(split) == len(rows) and {row[-1] for row in split} <= {"0", "1"}
    return len(split) < len(rows) / 2 or (
        not flags and all(kind(",".join(row)) == "number" for row in split)
    )


def _is_spaced(rows: Sequence[Row], frequency: int) -> bool:
    """Whether spaces part the fields, and not the thousands of a number or the words of a date."""
    joined = [" ".join(row) for row in rows]
    one_value = r"\d{1,3}(?: \d{3})+(?:[.,]\d+)?"
    return frequency == len(rows) and not all(
        re.fullmatch(one_value, text) or kind(text) == "date" or re.search("[;|]|, ", text)
        for text in joined
    )


def _from_line(data: bytes, line: int) -> bytes:
    offset = 0
    for _ in range(line - 1):
        offset = data.find(b"\n", offset) + 1
        if not offset:
            return b""
    return data[offset:]


def parse(
    body: bytes, layout: Layout, line: int, types: Mapping[str, pl.DataType] | None = None
) -> pl.DataFrame:
    """The columns in `types`, or else all as text. PLACE counts a line a row, from `line`."""
    names = layout.separator.join(f'"{position}"' for position in range(layout.width))
    grid = pl.read_csv(
        names.encode() + b"\n" + body,
        separator=layout.separator,
        infer_schema=False,
        columns=list(types) if types else None,
        schema_overrides=types,
    )
    return grid.with_row_index(PLACE, line)


def split_quickly(body: bytes, layout: Layout, line: int) -> pl.DataFrame | None:
    """Polars' reading, or None unless the quoting is so regular that it is sure to be right."""
    separator, width = layout.separator, layout.width
    has_quotes = b'"' in body
    if separator == " " or (has_quotes and not _is_well_quoted(body, separator)):
        return None
    keys = [str(position) for position in range(width)]
    try:
        grid = parse(body, layout, line)
    except pl.exceptions.PolarsError:
        return None
    missing = line_count(body) - grid.height
    if not missing:
        return grid
    # Values with line breaks push later rows down, and those with a row's worth of separators
    # may be rows that a stray quote has swallowed.
    breaks = grid.select(pl.sum_horizontal(pl.col(keys).str.count_matches("\n", literal=True)))
    extra = breaks.to_series()
    separators = pl.col(keys).str.count_matches(separator, literal=True) >= width - 1
    if (
        extra.sum() != missing
        or grid.filter(extra > 0).filter(pl.any_horizontal(separators)).height
    ):
        return None
    return grid.with_columns(pl.col(PLACE) + extra.cum_sum() - extra)


def line_count(body: bytes) -> int:
    # Several times as fast as `bytes.count`.
    ends = np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n"))
    return int(ends) + (not body.endswith(b"\n"))


def _is_well_quoted(body: bytes, separator: str) -> bool:
    ends = rf"\x{ord(separator):02x}\n"
    field = f'(?:"(?:[^"]|"")*"|[^"{ends}]*)'
    return bool(pl.Series([body.decode()]).str.contains(f"^(?:{field}[{ends}])*{field}$").item())


def _split_carefully(body: bytes, separator: str, width: int, header: Header) -> pl.DataFrame:
    records = list(_records(body, separator, header.data_line))
    places = [line for line, _ in records]
    lines = body.decode().split("\n")
    for (line, row), following in zip(records, [*places[1:], None], strict=False):
        if following != line + 1 and any("\n" in cell for cell in row):
            stop = None if following is None else following - header.data_line
            _check_long_record(lines[line - header.data_line : stop], line, separator, width)
    # One column more than is expected holds whatever a row has beyond its width.
    rows = [
        row + [""] * (width + 1 - len(row)) if len(row) <= width
        else [*row[:width], "".join(row[width:])]
        for _, row in records
    ]  # fmt: skip
    columns = {str(position): [row[position] for row in rows] for position in range(width + 1)}
    grid = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return grid.with_columns(pl.Series(PLACE, places, dtype=pl.Int64))


def _check_long_record(lines: list[str], line: int, separator: str, width: int) -> None:
    """A quoted value may run over several lines, but so does a stray quote, which swallows rows."""
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise _open_quote(line) from None
    if sum(text.count(separator) >= width - 1 for text in lines if text) > 1:
        warn(
            f"a quoted value that starts on line {line} runs over what look like further rows; "
            "if they are rows, remove the quotation marks"
        )
