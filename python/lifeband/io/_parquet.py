"""Parquet files, of which only the columns that are used are read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband.data._dates import unit_seconds
from lifeband.data._grouping import count_in_engine, round_in_engine

from ._numbers import TICKS
from ._options import FileOptions, LifetimeColumns
from ._parquet_parts import damaged, scan_file, scan_folder
from ._table import Table

# Up to here every row is read, and messages count rows and not distinct rows.
CONDENSE_ABOVE_ROWS = 2_000_000


def read_parquet(source: Path | bytes, options: FileOptions) -> Table:
    """A table that reads a column when it is asked for. `source` may be a folder of parts."""
    notes: list[str] = []
    with _reading():
        if isinstance(source, Path) and source.is_dir():
            scan = scan_folder(source, notes)
        else:
            scan = scan_file(source)[0]
    names = _collect(scan.head(0)).columns
    keys = {name: str(position) for position, name in enumerate(names)}
    table = _ParquetTable(scan.rename(keys), {k: name for name, k in keys.items()}, options)
    table.notes += notes
    if not len(table):
        raise DataError("the Parquet file has no rows")
    return table


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged(error) from None


def _collect(query: pl.LazyFrame) -> pl.DataFrame:
    with _reading():
        return query.collect(engine="streaming")


class _ParquetTable(Table):
    def __init__(self, scan: pl.LazyFrame, names: dict[str, str], options: FileOptions) -> None:
        super().__init__(pl.DataFrame(), names, options, [], separator="", noun="row")
        self._scan = scan

    @cached_property
    def _height(self) -> int:
        return int(_collect(self._scan.select(pl.len())).item())

    def __len__(self) -> int:
        return self._height

    def _values(self, key: str, limit: int | None = None) -> pl.Series:
        query = self._scan.select(key)
        return _collect(query if limit is None else query.head(limit)).to_series()

    def place(self, row: int) -> int:
        return row + 1

    def condensed(self, names: Sequence[str], rounding: LifetimeColumns | None = None) -> Table:
        if len(self) <= CONDENSE_ABOVE_ROWS:
            return self
        import narwhals as nw

        keys = list(dict.fromkeys(map(self._key, names)))
        scan = self._scan.select(keys)
        if rounding is not None:
            scan = self._rounded(scan, rounding)
        try:
            with _reading():
                counts = count_in_engine(nw.from_native(scan), keys).to_native().sort(keys)
        except nw.exceptions.NarwhalsError as error:
            raise damaged(error) from None
        return _CondensedTable(counts, {k: self._names[k] for k in keys}, self, scan)

    def _rounded(self, scan: pl.LazyFrame, columns: LifetimeColumns) -> pl.LazyFrame:
        """Ages that are numbers or durations are rounded here; any others once they are read."""
        import narwhals as nw

        if columns.resolution is None or columns.time is None:
            return scan
        time = self._key(columns.time)
        entry = None if columns.entry is None else self._key(columns.entry)
        types = {key: scan.collect_schema()[key] for key in (time, entry) if key is not None}

        def rounded(ages: pl.LazyFrame, step: float) -> pl.LazyFrame:
            return round_in_engine(nw.from_native(ages), time, entry, step).to_native()

        if all(dtype.is_numeric() for dtype in types.values()):
            return rounded(scan, columns.resolution)
        dtype = types[time]
        if not isinstance(dtype, pl.Duration) or len(set(types.values())) > 1:
            return scan
        step = columns.resolution * unit_seconds(columns.unit or "days") * TICKS[dtype.time_unit]
        if not (1 <= step < 1e18 and math.isclose(step, round(step), rel_tol=1e-14)):
            return scan
        ages = pl.col(list(types))
        ticks = rounded(scan.with_columns(ages.to_physical()), float(round(step)))
        return ticks.with_columns(ages.cast(pl.Int64, strict=False).cast(dtype))


class _CondensedTable(Table):
    def __init__(
        self, counts: pl.DataFrame, names: dict[str, str], whole: Table, scan: pl.LazyFrame
    ) -> None:
        super().__init__(counts, names, whole.options, whole.notes, separator="", noun="row")
        self._scan = scan

    def place(self, row: int) -> int:
        """The first row of the file with these values. It takes a scan, but only errors ask."""
        same = [
            pl.col(k).eq_missing(pl.lit(self._frame[k].slice(row, 1)).first()) for k in self._names
        ]
        numbered = self._scan.select(list(self._names)).with_row_index("row", offset=1)
        return int(_collect(numbered.filter(same).select(pl.col("row").min())).item())
