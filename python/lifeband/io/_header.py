"""Finding the row of column names among titles, export details and units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from lifeband._base._units import UNITS

from ._periods import heads_a_chart
from ._words import KNOWN, MISSING, key, plain, suggests

Row = Sequence[str]

# How many rows that are not empty are looked at to learn the layout.
SAMPLE_ROWS = 300

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,:'\u2019\s]*(?:e[-+]?\d+)?", re.IGNORECASE)
# An age with a mark of its status, as in 7+, >500, (40) or 120 S.
_MARKED = re.compile(
    r"[>\u2265*(]=? ?\d[\d.,]*\)?|\d(?:[\d.,]*\d)? ?(?:[+*\u2020]|\(?[fsc]\)?)", re.IGNORECASE
)
_DATE = re.compile(
    rf"(?:\d{{1,4}}|{_MONTH})[-/., ]+(?:\d{{1,2}}|{_MONTH})[-/., ]+\d{{2,4}}(?:[t ].*)?",
    re.IGNORECASE,
)
_BAD_VALUE = re.compile(r"\d|^#|^(?:inf|infinity|unknown|missing|tbd|error|\?+)$", re.IGNORECASE)
_UNIT_MARK = re.compile(r"[(\[].*[)\]]|:?[-=\u2013\u2014]+:?|%|[a-z]|[kmg]?(?:pa|n)|[mc]m|min")


def kind(cell: str) -> str:
    """'date', 'number', 'text' or, for an empty cell, ''."""
    if cell.lower() in MISSING:
        return ""
    if _DATE.fullmatch(cell):
        return "date"
    return "number" if _NUMBER.fullmatch(cell) or _MARKED.fullmatch(cell) else "text"


def is_units_row(row: Row) -> bool:
    """Whether a row under the header holds only units, such as 'h', '[km]' or '-'."""
    cells = [cell.lower() for cell in row if cell]
    if len(row) == 1 and row[0] in MISSING:
        return False
    return all(cell in UNITS or _UNIT_MARK.fullmatch(cell) for cell in cells) and not any(
        re.fullmatch(r"[fsctyn]|[(\[][\d.,; ]+(?:inf)?[)\]]", cell) for cell in cells
    )


def value_columns(rows: Sequence[Row]) -> dict[int, str]:
    """The columns that hold numbers or dates, judged by the later rows, which are data."""
    kinds: dict[int, Counter[str]] = {}
    for row in rows[len(rows) // 2 :]:
        for column, cell in enumerate(row):
            if found := kind(cell):
                kinds.setdefault(column, Counter())[found] += 1
    result = {}
    for column, counts in kinds.items():
        best = max(("number", "date"), key=counts.__getitem__)
        if counts[best] >= counts["text"] and counts[best]:
            result[column] = best
    return result


def find_header(rows: Sequence[Row], names: Sequence[str]) -> int | None:
    """The index of the header among `rows` (trimmed, none empty), or None if there is none."""
    values = value_columns(rows)
    wanted = {key(name) for name in names if not name.isdecimal()}

    def is_data(row: Row) -> bool:
        kinds = [(kind(row[c]) if c < len(row) else "", values[c]) for c in values]
        matches = sum(found == usual for found, usual in kinds)
        # Ages such as 1, 2, 3 head a warranty chart, beside a name over the numbers sold.
        ages = ("text", "number") in kinds and heads_a_chart(row)
        return matches > len(kinds) / 2 and not (ages or row[0].startswith("# "))

    def is_names(row: Row) -> bool:
        return any(kind(cell) == "text" for cell in row) and not is_data(row)

    def merit(index: int) -> tuple[int, ...]:
        row = rows[index]
        texts = [cell for cell in row if kind(cell) == "text"]
        under_names = index > 0 and is_names(rows[index - 1])
        return (
            len(wanted.intersection(map(key, row))),
            sum(c < len(row) and kind(row[c]) == "text" for c in values),
            not (under_names and is_units_row(row) and _filled(rows[index - 1]) >= _filled(row)
                 and not (len(row) == 1 and plain(row[0]) in UNITS)),
            len(texts),
            # Of a title and a name above one column, the name is nearer. But a bad first value,
            # such as 'about 5' or '#REF!', is nearer still.
            not any(_BAD_VALUE.search(cell) for cell in texts),
            any(suggests(cell, KNOWN) for cell in texts),
            index,
        )  # fmt: skip

    if not values:
        return max(range(len(rows)), key=lambda i: (merit(i)[0], _filled(rows[i]), -i))
    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    candidates = [i for i in range(start) if is_names(rows[i])]
    # Export details such as 'Units tested,38' can pass for data, so a row with the expected
    # names counts further down too, unless it only repeats one above.
    for i in range(start, len(rows) // 2 + 1):
        row = rows[i] if i < len(rows) else []
        named = wanted.intersection(map(key, row)) or any(suggests(cell, KNOWN) for cell in row)
        if named and all(c < len(row) and kind(row[c]) == "text" for c in values):
            if not any(
                merit(j)[:2] >= merit(i)[:2] and merit(j)[0] + merit(j)[5] for j in candidates
            ):
                candidates.append(i)
            break
    return max(candidates, key=merit, default=None)


def _filled(row: Row) -> int:
    return sum(map(bool, row))
