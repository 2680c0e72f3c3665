"""What a workbook's XML says that the reader of its cells does not pass on."""

from __future__ import annotations

import io
import re
import zipfile
from typing import NamedTuple

from lifeband._base._errors import DataError
from lifeband._base._wording import quoted

# The reader holds the whole rectangle out to the farthest cell, empty or not.
MAX_CELLS = 30_000_000
UNSAVED = "#formula with no saved result!"

_CELL = rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>'
_FORMULA = rb"<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)"
_VALUE = rb"<(?:\w+:)?v>([^<]+)"
_RANGE = rb"\$?([A-Z]{1,3})\$?([0-9]{1,7}):\$?([A-Z]{1,3})\$?([0-9]{1,7})"
# The reader takes any other error, such as #SPILL! or #CALC!, for damage.
_NEW_ERROR = re.compile(
    rb'(t="e"[^>]*(?<!/)>\s*(?:%s)?\s*<(?:\w+:)?v>)'
    rb"(?!#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)<)[^<]*" % _FORMULA
)
# The built-in East Asian formats of dates, which the reader takes for plain numbers.
_ASIAN_DATE = re.compile(rb'(<(?:\w+:)?xf\b[^>]*?\bnumFmtId=")(2[7-9]|3[016]|5[0-8])"')


class Block(NamedTuple):
    """Cells between two rows, counted from 1, and two columns, counted from 0; ends included."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def of(cls, reference: bytes, first_column: int) -> Block | None:
        """From 'B2:C5', with columns counted from `first_column`."""
        if (found := re.fullmatch(_RANGE, reference)) is None:
            return None
        left, right = (_column_number(found[i]) - 1 - first_column for i in (1, 3))
        return cls(int(found[2]), int(found[4]), left, right)


def merged_blocks(xml: bytes, first_column: int) -> list[Block]:
    start = xml.find(b"mergeCell")
    found = re.findall(rb'mergeCell\b[^>]*?\bref="([^"]*)"', xml[start:]) if start >= 0 else []
    return [block for each in found if (block := Block.of(each, first_column))]


def readable(archive: zipfile.ZipFile, raw: bytes) -> bytes:
    """The workbook, or a copy in which errors and date formats are those that the reader knows."""
    changed = {}
    for name in archive.namelist():
        if name.endswith(".xml") and ("worksheets/" in name or name == "xl/styles.xml"):
            xml = archive.read(name)
            mended = _with_known_dates(xml) if "styles" in name else _NEW_ERROR.sub(rb"\1#N/A", xml)
            if mended != xml:
                changed[name] = mended
    if not changed:
        return raw
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        for name in dict.fromkeys(archive.namelist()):
            new.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue()


def _with_known_dates(styles: bytes) -> bytes:
    own = re.findall(rb'numFmt\b[^>]*?\bnumFmtId="([0-9]+)"', styles)
    return _ASIAN_DATE.sub(lambda found: found[0] if found[2] in own else found[1] + b'22"', styles)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def check_extent(name: str, xml: bytes) -> None:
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


def unreadable_cells(xml: bytes, never_calculated: bool) -> dict[int, dict[int, str]]:
    """Errors, and formulas saved without a result, by column and row counted from 0.

    The reader gives both as empty cells, and an empty end date means a unit still running. A
    program that cannot calculate stores 0 for every formula, unless it was given their results.
    """
    found: dict[int, dict[int, str]] = {}
    if b't="e"' not in xml and not re.search(rb"[<:]f[ >]", xml):
        return found
    blank: list[tuple[int, int]] = []
    with_results = set()
    for match in re.finditer(rb"%s\s*(%s)?\s*(?:%s)?" % (_CELL, _FORMULA, _VALUE), xml):
        letters, number, formula, value = match.groups()
        tag = match[0].partition(b">")[0]
        if not formula and b't="e"' not in tag:
            continue
        column, row = _column_number(letters) - 1, int(number) - 1
        if b't="e"' in tag:
            found.setdefault(column, {})[row] = (value or b"#N/A").decode(errors="replace")
        elif value is None and b't="str"' not in tag:
            found.setdefault(column, {})[row] = UNSAVED
        elif value not in (None, b"0", b"0.0"):
            with_results.add(column)
        elif never_calculated:
            blank.append((column, row))
    for column, row in blank:
        if column not in with_results:
            found.setdefault(column, {})[row] = UNSAVED
    return found
