"""Merged cells, which a workbook stores as one value and some empty cells."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from lifeband._base._wording import counted

from ._header import Row, find_header, is_units_row, kind
from ._sheet_xml import Block
from ._table import HOURS, NUMBER, PLACE
from ._words import key, leaning

Sample = list[tuple[int, Row]]


def with_one_header_row(
    sample: Sample, merged: Sequence[Block], wanted: Sequence[str], header_line: int | None
) -> tuple[Sample, int | None]:
    """The sample, and the user's header line, once a header of several rows is put in its last."""
    line = header_line
    if merged and sample and line is None:
        index = find_header([row for _, row in sample], wanted)
        line = None if index is None else sample[index][0]
    rows = dict(sample)
    if not merged or line is None or line not in rows:
        return sample, header_line
    top, bottom = _header_rows(rows, merged, line)
    if top == bottom:
        return sample, header_line
    inside = [block for block in merged if top <= block.top <= bottom]
    stacks = [_stack(rows, inside, range(top, bottom + 1), c) for c in range(len(rows[line]))]
    names = _names(stacks, {key(name) for name in wanted})
    others = [(number, row) for number, row in sample if not top <= number <= bottom]
    return sorted([*others, (bottom, names)], key=lambda item: item[0]), header_line and bottom


def _header_rows(rows: dict[int, Row], merged: Sequence[Block], line: int) -> tuple[int, int]:
    def is_text(number: int) -> bool:
        return all(kind(cell) in ("text", "") for cell in rows.get(number, ()))

    def has_groups(number: int) -> bool:
        # One merged cell alone on its row is a title.
        wide = any(b.bottom == number and b.left < b.right for b in merged)
        return wide and sum(map(bool, rows.get(number, ()))) > 1

    top = bottom = line
    for block in merged:
        if block.top <= line <= block.bottom <= line + 5:
            top, bottom = min(top, block.top), max(bottom, block.bottom)
    if top == bottom:
        if has_groups(line) and line + 1 in rows:
            bottom += 1
        elif has_groups(line - 1):
            top -= 1
    # A plain row of units under the names is dealt with as it is in a text file.
    units = bottom == line + 1 in rows and is_units_row(rows[bottom]) and not has_groups(line)
    if (units and top == line) or not all(map(is_text, range(top, bottom + 1))):
        return line, line
    return top, bottom


def _stack(
    rows: dict[int, Row], merged: Sequence[Block], lines: range, column: int
) -> list[tuple[str, bool]]:
    """The texts above a column from the top down, each with whether it heads other columns too."""
    stack = []
    for line in filter(rows.__contains__, lines):
        over = (b for b in merged if b.top == line and 0 <= b.left <= column <= b.right)
        block = next(over, Block(line, line, column, column))
        if text := rows[line][block.left]:
            stack.append((text, block.left < block.right))
    return stack


def _names(stacks: list[list[tuple[str, bool]]], wanted: set[str]) -> Row:
    """A group's heading joins its columns' names only where they need it to differ.

    They do where one group is of failures and another of suspensions, whatever their own names.
    """
    own = [" ".join(text for text, shared in stack if not shared) for stack in stacks]
    repeated = {key(name) for name in own if list(map(key, own)).count(key(name)) > 1}
    sides = {leaning(text) for stack in stacks for text, shared in stack if shared} - {None}
    names = []
    for stack, short in zip(stacks, own, strict=True):
        full = " ".join(text for text, _ in stack)
        if key(short) in repeated or not short:
            names.append(full)
        else:
            spellings = [full, short, *(text for text, shared in stack if not shared)]
            usual = full if len(sides) > 1 else short
            names.append(next((each for each in spellings if key(each) in wanted), usual))
    return names


def filled_down(grid: pl.DataFrame, merged: Sequence[Block], notes: list[str]) -> pl.DataFrame:
    """Each row under a merged cell takes its value. `grid` has the rows from the first of data.

    A row with no value of its own is only the lower half of a tall one, and stays empty.
    """
    first = grid[PLACE][0] if grid.height else 0
    keys = [name for name in grid.columns if name.isdecimal()]
    tall = [b for b in merged if first <= b.top < b.bottom and str(b.left) in keys]
    if not tall or not grid.height:
        return grid
    itself = np.arange(grid.height)
    sources = {str(block.left): itself.copy() for block in tall}
    for block in tall:
        sources[str(block.left)][block.top - first : block.bottom - first + 1] = block.top - first
    has_own = np.full(grid.height, False)
    for k in keys:
        filled = (grid[k].str.strip_chars().str.len_bytes() > 0).fill_null(False).to_numpy()
        has_own |= filled & (sources.get(k, itself) == itself)
    count = sum(int(((source != itself) & has_own).sum()) for source in sources.values())
    if count:
        notes.append(f"{counted(count, 'cell')} took the value merged down from a row above")
    return grid.with_columns(
        grid[name].gather(source) for k, source in sources.items() for name in columns_of(grid, k)
    ).filter(has_own)


def columns_of(grid: pl.DataFrame, k: str) -> list[str]:
    """A sheet's column as text, and in any other form that the grid holds."""
    return [name for name in (k, NUMBER + k, HOURS + k) if name in grid.columns]
