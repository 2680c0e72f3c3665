"""One lazy frame from a Parquet file, or from a folder of parts with or without hive partitions.

PyArrow looks at each part first, because Polars fails on the whole file if one column has a type
that it lacks, and wraps INT96 times beyond 2262.
"""

from __future__ import annotations

import io
import re
import zoneinfo
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from lifeband._base._errors import DataError, require
from lifeband._base._wording import counted, listed, quoted

from ._decode import is_parquet

# These keep the files of old versions and deleted rows beside the current ones.
_TABLE_FORMATS = {
    "_delta_log": "Delta Lake",
    ".hoodie": "Hudi",
    "metadata/*.metadata.json": "Iceberg",
}
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def scan_folder(folder: Path, notes: list[str]) -> pl.LazyFrame:
    """The rows of all the parts, in the order of their paths."""
    scans = {}
    for path in _parts(folder, notes):
        name = path.relative_to(folder)
        try:
            scan, rows = scan_file(path)
        except DataError as error:
            raise DataError(f"in {quoted(name.as_posix())}, {error}") from None
        if rows:
            scans[name.as_posix()] = _with_keys(scan, name.parent)
    if not scans:
        raise DataError("the Parquet parts have no rows")
    names = _common_columns({name: scan.collect_schema() for name, scan in scans.items()})
    notes.append(f"{counted(len(scans), 'Parquet part')} of the folder read as one table")
    labels = pl.col(pl.Categorical, pl.Enum).cast(pl.String)
    parts = [scan.select(map(_column, names)).with_columns(labels) for scan in scans.values()]
    return pl.concat(parts, how="vertical_relaxed")


def _column(name: str) -> pl.Expr:
    """By its exact name, which Polars would otherwise take as a pattern if it looked like one."""
    return pl.col(f"^{pl.escape_regex(name)}$")


def _parts(folder: Path, notes: list[str]) -> list[Path]:
    for mark, kind in _TABLE_FORMATS.items():
        if any(folder.rglob(mark)):
            raise DataError(
                f"the folder holds a {kind} table, whose parts may include old and deleted rows; "
                "export its current rows as Parquet"
            )
    parts: list[Path] = []
    others: list[Path] = []
    for path in sorted(folder.rglob("*")):
        steps = path.relative_to(folder).parts
        # Writers keep their marks, checksums and unfinished parts under such names.
        if path.is_dir() or any(step[0] in "._" and "=" not in step for step in steps):
            continue
        with path.open("rb") as stream:
            is_part = is_parquet(stream.read(5)) or path.suffix.lower() == ".parquet"
        (parts if is_part else others).append(path)
    if not parts:
        raise DataError(f"cannot read {str(folder)!r}: it is a folder with no Parquet files")
    if others:
        names = listed((quoted(path.name) for path in others), limit=3)
        notes.append(f"files of the folder that are not Parquet were left out: {names}")
    return parts


def _with_keys(scan: pl.LazyFrame, place: Path) -> pl.LazyFrame:
    """A folder named key=value gives a column of text, unless the part has that column itself."""
    pairs = [map(unquote, step.split("=", 1)) for step in place.parts if "=" in step]
    own = scan.collect_schema()
    return scan.with_columns(
        pl.lit(None if value == _HIVE_NULL else value, pl.String).alias(name)
        for name, value in pairs
        if name not in own
    )


def _common_columns(schemas: dict[str, pl.Schema]) -> list[str]:
    """A column that a part lacked would read as empty, and an empty end as still running."""
    (first, columns), *_ = schemas.items()
    kinds: dict[str, tuple[str, str, pl.DataType]] = {}
    for part, schema in schemas.items():
        if odd := sorted(set(schema) ^ set(columns)):
            raise DataError(
                f"only one of the parts {quoted(first)} and {quoted(part)} has the column "
                f"{quoted(odd[0])}; give a folder whose parts are all of one table"
            )
        for name, dtype in schema.items():
            if dtype == pl.Null:
                continue
            kind, other, its = kinds.setdefault(name, (_kind(dtype), part, dtype))
            if kind != _kind(dtype):
                raise DataError(
                    f"column {quoted(name)} is of type {its} in {quoted(other)} but {dtype} in "
                    f"{quoted(part)}; export all the parts with one type"
                )
    return list(columns)


def _kind(dtype: pl.DataType) -> str:
    if dtype.is_numeric():
        return "number"
    if isinstance(dtype, pl.Date | pl.Datetime):
        return f"date {getattr(dtype, 'time_zone', None)}"
    return "String" if isinstance(dtype, pl.Categorical | pl.Enum) else str(dtype.base_type())


def damaged(error: BaseException) -> DataError:
    reason = quoted(str(error).partition("\n")[0])
    return DataError(f"the Parquet file is damaged ({reason}); export it again")


def scan_file(source: Path | bytes) -> tuple[pl.LazyFrame, int]:
    """The file's columns, read only when they are asked for, and its number of rows."""
    arrow, parquet = require("pyarrow", "cli"), require("pyarrow.parquet", "cli")

    def content() -> Any:
        return io.BytesIO(source) if isinstance(source, bytes) else source

    def opened() -> Any:
        return parquet.ParquetFile(content(), coerce_int96_timestamp_unit="us")

    try:
        with opened() as file:
            fields, rows = file.schema_arrow, file.metadata.num_rows
            odd = any(
                column.physical_type == "INT96" or column.converted_type == "INTERVAL"
                for column in file.schema
            )
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise damaged(error) from None
    types = {field.name: _usable_type(field) for field in fields}
    if not odd and all(field.type == types[field.name] for field in fields):
        return pl.scan_parquet(content(), glob=False, hive_partitioning=False), rows

    def converted(batch: Any, names: list[str]) -> pl.DataFrame:
        blank = arrow.nulls(batch.num_rows, arrow.binary())
        columns = {n: blank if types[n] is None else batch[n].cast(types[n]) for n in names}
        return pl.DataFrame(arrow.table(columns))

    def batches(
        names: list[str] | None, wanted: pl.Expr | None, most: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        names, left = names or list(types), rows if most is None else most
        with opened() as file:
            for batch in file.iter_batches(columns=[n for n in names if types[n] is not None]):
                if left <= 0:
                    return
                frame = converted(batch.slice(0, left), names)
                left -= batch.num_rows
                yield frame if wanted is None else frame.filter(wanted)

    from polars.io.plugins import register_io_source

    schema = converted(fields.empty_table(), list(types)).schema
    return register_io_source(batches, schema=schema), rows


def _usable_type(field: Any) -> Any:
    """The Arrow type to read a column as, or None for one that no age or status could have."""
    import pyarrow as arrow

    own = field.type
    if isinstance(own, arrow.BaseExtensionType) or b"ARROW:extension:name" in (
        field.metadata or ()
    ):
        stored = getattr(own, "storage_type", own)
        return stored if arrow.types.is_string(stored) else None
    if arrow.types.is_timestamp(own) and own.tz and not _is_known_zone(own.tz):
        return arrow.timestamp(own.unit, "UTC")
    if arrow.types.is_decimal256(own) or arrow.types.is_float16(own):
        return arrow.float64()
    inner = [own.field(index) for index in range(own.num_fields)]
    return own if all(each.type == _usable_type(each) for each in inner) else None


def _is_known_zone(zone: str) -> bool:
    """Polars has the named zones, and offsets of whole hours."""
    if zone == "UTC" or re.fullmatch(r"[+-](0\d|1[0-2]):00", zone):
        return True
    try:
        zoneinfo.ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        return False
    return True
