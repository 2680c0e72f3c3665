"""Rows of totals, which would pass for one very old unit."""

from __future__ import annotations

import math
import re

import numpy as np
import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import listed, quoted

from ._options import FileOptions
from ._table import PLACE

_WORD = (
    "(?:grand |sub-? ?)?totals?|totale|totaal|sum|summe|gesamt|suma|average|avg|mean|median"
    "|итого|合计|合計"
)
_LABEL = rf"(?i)^\s*(?:(?:{_WORD})\b.*|.*\stotal)\s*$"
_BARE_LABEL = rf"(?i)^\s*(?:{_WORD})\s*:?\s*$"
_TAIL_ROWS = 5
# In fewer rows than this, the last is the sum of the others too often by chance; it must then
# have a gap as well.
_LEAST_ROWS_FOR_SUM = 6
# These last rows nearly always settle whether the very last is a sum.
SUM_ROWS = 100
# What may group the digits of a number, with either decimal mark.
_GROUP_MARKS = (r"[,\s']", r"[.\s']")


def without_totals(
    grid: pl.DataFrame, keys: list[str], options: FileOptions, notes: list[str], noun: str
) -> pl.DataFrame:
    """Refuse or drop such rows, as `options.totals` says."""
    if options.totals == "keep":
        return grid
    found = _labelled(grid, keys) or _unlabelled(grid, keys)
    if not found:
        return grid
    if options.totals is None:
        line = min(found)
        raise DataError(
            f"{noun} {line} looks like a totals row ({found[line]}); pass "
            'totals="drop" to leave such rows out, or totals="keep" if it is a unit'
        )
    notes.append(f"totals left out: {noun} {listed(map(str, sorted(found)), limit=5)}")
    grid = grid.filter(~pl.col(PLACE).is_in(list(found)))
    if not grid.height:
        raise DataError("there are no rows of data besides the totals")
    return grid


def speaks_of_totals(text: bytes) -> bool:
    """Whether a word such as 'total' or 'sum' is anywhere in the text."""
    has_letters = np.frombuffer(text, np.uint8).max(initial=0) >= ord("A")
    return bool(has_letters and pl.Series([text.decode()]).str.contains(f"(?i){_WORD}").item())


def has_total_label(grid: pl.DataFrame) -> bool:
    """Whether any cell could be the label of a row of totals."""
    return bool(grid.select(pl.any_horizontal(pl.exclude(PLACE).str.contains(_LABEL)).any()).item())


def may_end_in_sums(tail: pl.DataFrame) -> bool:
    """Whether the last `SUM_ROWS` rows leave it possible that the very last adds up the others."""
    filled = [text for text in tail.drop(PLACE) if (text[-1] or "").strip()]
    return all(any(_excess(text, marks) < 1e-6 for marks in _GROUP_MARKS) for text in filled)


def _labelled(grid: pl.DataFrame, keys: list[str]) -> dict[int, str]:
    found: dict[int, str] = {}
    tail = grid[PLACE].tail(_TAIL_ROWS)[0]
    for column in keys:
        # One search through the joined column is several times quicker than one for each cell.
        if not grid[column].str.join("\n").str.contains(f"(?i){_WORD}").item():
            continue
        hits = grid.filter(pl.col(column).str.contains(_LABEL))
        if not hits.height:
            continue
        # 'Total loss' may be a failure mode, and 'Total' a customer. A row of totals has the
        # bare word at the foot alone, or has gaps where every other row has a value.
        others = grid.filter(~pl.col(PLACE).is_in(hits[PLACE].implode()))
        gaps = [_blank(k) for k in keys if not others.select(_blank(k).any()).item()]
        at_foot = pl.lit(hits[PLACE][0] >= tail) & (
            pl.col(column).str.contains(_BARE_LABEL) | pl.lit(column == keys[0])
        )
        subtotal = pl.col(column).str.contains(r"(?i)(?:grand |sub-? ?)total|\S\s+total\s*$")
        for line, label in hits.filter(pl.any_horizontal(at_foot, subtotal, *gaps))[
            [PLACE, column]
        ].rows():
            found.setdefault(line, f"it says {quoted(label.strip())}")
    return found


def _blank(column: str) -> pl.Expr:
    return pl.col(column).fill_null("").str.strip_chars() == ""


def _unlabelled(grid: pl.DataFrame, keys: list[str]) -> dict[int, str]:
    """The last row, if all that it holds are the sums of its columns."""
    last = {k: cell.strip() for k in keys if (cell := grid[k][-1]) and cell.strip()}
    if grid.height < 3 or not all(re.match(r"\d", cell) for cell in last.values()):
        return {}
    if grid.height < _LEAST_ROWS_FOR_SUM:
        gaps = [k for k in keys if k not in last and grid.select(_blank(k).sum()).item() == 1]
        if not gaps:
            return {}
    if all(_is_sum(grid[k]) for k in last) and any(re.search("[2-9]|10", c) for c in last.values()):
        return {grid[PLACE][-1]: "it holds the sum of the rows above"}
    return {}


def _is_sum(text: pl.Series) -> bool:
    return any(
        _excess(text.tail(SUM_ROWS), marks) < 1e-6 and abs(_excess(text, marks)) < 1e-6
        for marks in _GROUP_MARKS
    )


def _excess(rows: pl.Series, marks: str) -> float:
    plain = rows.str.replace_all(marks, "").str.replace(",", ".")
    values = plain.cast(pl.Float64, strict=False)
    return float(values[:-1].sum() / values[-1] - 1) if values[-1] else math.inf
