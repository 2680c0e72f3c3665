"""A Polars frame as the bytes of a Parquet file or a workbook."""

from __future__ import annotations

import io
import math
from typing import TYPE_CHECKING

from lifeband._base._display import printable
from lifeband._base._errors import DataError, require

if TYPE_CHECKING:
    import polars as pl

_MOST_SHEET_ROWS = 2**20 - 1


def as_parquet(frame: pl.DataFrame) -> bytes:
    frame.write_parquet(file := io.BytesIO())
    return file.getvalue()


def as_workbook(frame: pl.DataFrame) -> bytes:
    """Text is never a formula or a link. A workbook has no infinity, so that is the text "inf"."""
    if len(frame) > _MOST_SHEET_ROWS:
        raise DataError(f"a sheet cannot hold {len(frame):,} rows; write Parquet or CSV")
    file = io.BytesIO()
    with require("xlsxwriter", "cli").Workbook(file, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for column, series in enumerate(frame.iter_columns()):
            sheet.write_string(0, column, printable(series.name), bold)
            for row, value in enumerate(series, 1):
                if isinstance(value, str) or value == math.inf:
                    sheet.write_string(row, column, printable(str(value)))
                elif value is not None and not math.isnan(value):
                    sheet.write(row, column, value)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(frame), frame.width - 1)
        sheet.autofit()
    return file.getvalue()
