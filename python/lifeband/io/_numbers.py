"""Numbers as people write them: decimal commas, thousands marks, hours and minutes."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import quoted
from lifeband.data._dates import unit_seconds

from ._cells import Cells, Column, first, mask
from ._options import FileOptions

_CLOCK = r"^([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?$"
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_OTHER = {".": ",", ",": "."}
# In a second, for each of Polars' units of duration.
TICKS = {"ms": 1e3, "us": 1e6, "ns": 1e9}


def read_numbers(cells: Cells, *, optional: bool = False, unit: str | None = None) -> Column:
    """Finite floats; with `optional`, NaN for an empty cell. Durations come in `unit`."""
    dtype = cells.values.dtype
    stated = None
    if isinstance(dtype, pl.Duration):
        stated = unit or "days"
        ticks = TICKS[dtype.time_unit]
        # In NumPy: Polars multiplies by the reciprocal, and 2 hours come out as 1.9999999999999998.
        values = cells.values.to_physical().to_numpy() / (ticks * unit_seconds(stated))
    elif dtype.is_numeric():
        values = cells.values.cast(pl.Float64).to_numpy()
    elif (hours := _hours(cells)) is not None:
        stated = unit or "hours"
        values = hours.to_numpy() / (unit_seconds(stated) / 3600)
    else:
        values = _parse(cells).to_numpy()
    bad = ~np.isfinite(values)
    if optional and bad.any():
        bad &= mask(cells.present().is_not_null())
    return Column(cells, values, bad, "a finite number", unit=stated)


def _hours(cells: Cells) -> pl.Series | None:
    """A column of elapsed times such as 1250:30, as hour meters and spreadsheets give them."""
    if cells.stored_hours is not None and cells.stored_hours.count() > len(cells.values) / 2:
        return cells.stored_hours
    head = cells.values.drop_nulls().head(50).cast(pl.String).str.strip_chars()
    if head.str.contains(_CLOCK).sum() <= len(head) / 2:
        return None
    parts = cells.text().str.extract_groups(_CLOCK).struct.unnest().cast(pl.Float64)
    cells.notes.append(f"column {quoted(cells.name)} was read as hours:minutes")
    return parts["1"] + parts["2"] / 60 + parts["3"].fill_null(0) / 3600


def point_is_decimal(options: FileOptions, separator: str | None) -> bool:
    """Between commas, or alone on a line, a point is a decimal point."""
    return options.decimal == "." or (options.decimal is None and separator in (",", ""))


def _parse(cells: Cells) -> pl.Series:
    stored = cells.stored_numbers
    if stored is None and point_is_decimal(cells.options, cells.separator):
        quick = cells.values.cast(pl.String).cast(pl.Float64, strict=False)
        if quick.null_count() == cells.values.null_count():
            return quick
    text = cells.present().str.replace("\u2212", "-", literal=True)
    if stored is not None:
        text = text.set(stored.is_not_null(), None)
    decimal = cells.options.decimal or _decimal_mark(cells, text)
    parsed = (
        text.set(~text.str.contains(_pattern(decimal)).fill_null(False), None)
        .str.replace_all(f"[{_OTHER[decimal]} '\u2019]", "")
        .str.replace(",", ".", literal=True)
        .cast(pl.Float64, strict=False)
    )
    return parsed if stored is None else stored.fill_null(parsed)


def _pattern(decimal: str) -> str:
    """Numbers with this decimal mark. Groups are of three digits, or of two as in India."""
    mark = f"[{_OTHER[decimal]} '\u2019]"
    grouped = f"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    if decimal == ",":
        grouped = grouped.partition("|")[0]
    number = f"(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return f"^[+-]?(?:{number})(?:[eE][+-]?[0-9]+)?$"


def _decimal_mark(cells: Cells, text: pl.Series) -> str:
    """The mark that the column's own values prove. Other columns may hold versions or codes."""
    as_point, as_comma = (text.str.contains(_pattern(mark)) for mark in ".,")
    only_point, only_comma = as_point & ~as_comma, as_comma & ~as_point
    name = quoted(cells.name)
    if only_point.any() and only_comma.any():
        raise DataError(
            f"column {name} mixes decimal marks: {cells.show(first(only_point))} and "
            f"{cells.show(first(only_comma))}; correct one kind in the file"
        )
    if only_comma.any():
        return ","
    unsure = text.str.contains(_EITHER_WAY)
    if only_point.any() or not unsure.any():
        return "."
    commas = unsure & text.str.contains(",", literal=True)
    row = first(commas if commas.any() else unsure)
    mark = "," if commas.any() else "."
    small, large = text[row].replace(",", "."), text[row].replace(mark, "")
    if mark == "," or cells.separator == ";":
        raise DataError(
            f"column {name} has {cells.show(row)}, which may be {float(small):g} or {large}; "
            f'pass decimal="{mark}" for the first or decimal="{_OTHER[mark]}" for the second'
        )
    if cells.separator not in (",", ""):
        cells.notes.append(
            f'{cells.show(row)} was read as {float(small):g}; pass decimal="," if it is {large}'
        )
    return "."
