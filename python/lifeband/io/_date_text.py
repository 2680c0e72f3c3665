"""Dates in their usual spellings. All columns of a table share one order of day and month."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from lifeband._base._errors import DataError
from lifeband._base._wording import quoted
from lifeband.data._dates import Moments

from ._cells import Cells, Column, first, mask
from ._options import FileOptions
from ._words import MONTH_NUMBERS

_DATE = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(?<a>[0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?<mark>[-/., 年]+)"
    r"(?<b>[0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., 月]+(?<c>[0-9]{4}|[0-9]{1,2})[.日]?"
    r"(?:(?:t|,? +|:)(?<hour>[0-9]{1,2}):(?<minute>[0-5][0-9])"
    r"(?::(?<second>[0-5][0-9](?:[.,][0-9]+)?))? *(?<half>[ap]m)?"
    r" *(?<zone>z|utc|gmt)? *(?:(?<sign>[+-])(?<zh>[01][0-9]):?(?<zm>[0-5][0-9])?)?)?$"
)
# Spreadsheets count dates in days. Numbers outside about 1954 to 2064 are hardly dates.
_SERIAL_RANGE = (20_000, 60_000)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_dates(columns: Sequence[Cells], optional: Sequence[bool]) -> list[Column]:
    """datetime64[us] values, in UTC where the cells state a zone; NaT for an optional empty one."""
    texts = {i: _spelling(c) for i, c in enumerate(columns) if not _is_stored_date(c.values)}
    parts = {i: _split(text) for i, text in texts.items()}
    order = _order([(columns[i], texts[i], parts[i]) for i in texts])
    result = []
    for i, cells in enumerate(columns):
        if i in texts:
            values, zone = _from_text(cells, texts[i], parts[i], order)
            empty = mask(texts[i].is_null())
        else:
            values = cells.values.to_numpy().astype("datetime64[us]")
            zone = getattr(cells.values.dtype, "time_zone", None)
            empty = np.isnat(values)
        bad = np.isnat(values) & ~(empty & optional[i])
        result.append(Column(cells, values, bad, "a date such as 2021-03-14", zone=zone))
    return result


def typed_date(text: str, options: FileOptions) -> Moments:
    """A date given as an option. It is no evidence of the order of day and month in the file."""
    cells = Cells("as-of", pl.Series([text]), str, options, [])
    try:
        (column,) = read_dates([cells], [False])
    except DataError:
        column = None
    if column is None or column.bad[0]:
        raise DataError(f"{quoted(text)} is not one clear date; write it as 2021-03-14")
    return Moments(column.values[0], column.zone)


def _is_stored_date(values: pl.Series) -> bool:
    return isinstance(values.dtype, pl.Date | pl.Datetime)


def _spelling(cells: Cells) -> pl.Series:
    return cells.present().str.to_lowercase().alias("text")


def _split(text: pl.Series) -> pl.DataFrame:
    """The fields of each distinct spelling."""
    spelled = (
        pl.col("text")
        .str.replace(r"^((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])(?:\.0)?$", "$1-$2-$3")
        .str.replace(r"^([0-9]{1,2})([a-z]{3})([0-9]{2})", "$1 $2 $3")
    )
    return (
        text.drop_nulls()
        .unique(maintain_order=True)
        .to_frame()
        .with_columns(fields=spelled.str.extract_groups(_DATE))
        .unnest("fields")
    )


def _number(field: str) -> pl.Expr:
    return pl.col(field).cast(pl.Int64, strict=False)


def _needs_order() -> pl.Expr:
    return (pl.col("a").str.len_bytes() <= 2) & _number("b").is_not_null()


def _day(order: str) -> pl.Expr:
    """The date, or null. `order` is for the spellings that do not show their own."""
    year_first = (_number("a").is_not_null() & (pl.col("a").str.len_bytes() == 4)) | (
        pl.lit(order == "ymd") & _number("a").is_not_null() & (pl.col("c").str.len_bytes() <= 2)
    )
    month_first = _number("a").is_null() | (_needs_order() & pl.lit(order == "mdy"))
    year = pl.when(year_first).then("a").otherwise("c")
    month = pl.when(month_first).then("a").otherwise("b")
    day = pl.when(year_first).then("c").when(month_first).then("b").otherwise("a")
    century = (
        pl.when(year.cast(pl.Int64, strict=False) < 69).then(pl.lit("20")).otherwise(pl.lit("19"))
    )
    year = (
        pl.when(year.str.len_bytes() == 2)
        .then(century + year)
        .when(year.str.len_bytes() == 4)
        .then(year)
    )
    month = month.replace({name: str(number) for name, number in MONTH_NUMBERS.items()})
    return pl.concat_str(year, month, day, separator="-").str.to_date("%Y-%m-%d", strict=False)


def _order(columns: list[tuple[Cells, pl.Series, pl.DataFrame]]) -> str:
    if columns and columns[0][0].options.date_order:
        return columns[0][0].options.date_order
    columns = [(cells, text, parts.filter(_needs_order())) for cells, text, parts in columns]
    columns = [column for column in columns if column[2].height]
    if not columns:
        return "dmy"
    every = pl.concat(parts for _, _, parts in columns)
    fits = every.select(**{order: _day(order).is_not_null() for order in _ORDER_NAMES})

    def show(flags: pl.Series) -> str:
        spelling = every["text"][first(flags)]
        cells, text, _ = next(column for column in columns if (column[1] == spelling).any())
        return f"{cells.show(first(text == spelling))} (column {quoted(cells.name)})"

    only_day, only_month = fits["dmy"] & ~fits["mdy"], fits["mdy"] & ~fits["dmy"]
    short_years = (every["c"].str.len_bytes() <= 2).all()
    # 21/03/04 may start with its year if that field varies no more than the last one does.
    year_first = (
        short_years and fits["ymd"].all() and every["a"].n_unique() <= every["c"].n_unique()
    )
    if only_day.any() and only_month.any():
        raise DataError(
            f"the dates mix two orders: {show(only_day)} has the day first and "
            f"{show(only_month)} the month; write them all one way"
        )
    if only_day.any() or (every["mark"].str.starts_with(".").all() and not only_month.any()):
        possible = ["dmy"]  # No country writes 03.04.2021 with the month first.
    else:
        possible = ["mdy"] if only_month.any() else ["dmy", "mdy"]
    possible += ["ymd"] * year_first
    differ = every.select(_day(possible[0]) != _day(possible[-1])).to_series()
    if differ.any():
        choices = " or ".join(f'date_order="{o}" ({_ORDER_NAMES[o]})' for o in possible)
        raise DataError(
            f"{show(differ)} can be read in more than one order, and no other date settles "
            f"which; pass {choices}"
        )
    columns[0][0].notes.append(f"dates were read with the {_ORDER_NAMES[possible[0]]}")
    return possible[0]


def _from_text(
    cells: Cells, text: pl.Series, parts: pl.DataFrame, order: str
) -> tuple[np.typing.NDArray[np.datetime64], str | None]:
    hour, half = _number("hour").fill_null(0), pl.col("half")
    hour = (
        pl.when(half.is_null() & (hour <= 24))
        .then(hour)
        .when(hour <= 12)
        .then(hour % 12 + 12 * (half == "pm"))
    )
    offset = (_number("zh") * 60 + _number("zm").fill_null(0)).fill_null(0)
    offset = pl.when(pl.col("sign") == "-").then(-offset).otherwise(offset)
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    minutes = hour * 60 + _number("minute").fill_null(0) - offset
    clock = minutes * 60_000_000 + (second * 1e6).round().cast(pl.Int64)
    serial = pl.col("text").str.replace(",", ".").cast(pl.Float64, strict=False)
    # To the second, since a serial number carries no more than that reliably.
    serial = pl.when(serial.is_between(*_SERIAL_RANGE)).then((serial * 86_400).round())
    origin = np.datetime64(cells.options.serial_origin, "us")
    read = parts.select(
        "text",
        spelled=_day(order).cast(pl.Datetime("us")).cast(pl.Int64) + clock,
        serial=serial.cast(pl.Int64) * 1_000_000 + int(origin.astype(np.int64)),
        zoned=pl.col("zone").is_not_null() | pl.col("sign").is_not_null(),
    ).with_columns(ticks=pl.coalesce("spelled", "serial"))
    name = quoted(cells.name)
    if read["serial"].count():
        since = f"{origin.item():%d %B %Y}".lstrip("0")
        cells.notes.append(f"numbers in column {name} were read as days since {since}")
    zoned = read.filter(pl.col("ticks").is_not_null())["zoned"]
    if zoned.any() and not zoned.all():
        cells.notes.append(f"dates without a time zone in column {name} were read as UTC")
    ticks = text.to_frame().join(read, on="text", how="left", maintain_order="left")["ticks"]
    values = ticks.cast(pl.Datetime("us")).to_numpy().astype("datetime64[us]")
    return values, "UTC" if zoned.any() else None
