"""The options that say what to read."""

from __future__ import annotations

import io
import sys
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from lifeband import datasets
from lifeband._base._display import in_natural_order
from lifeband._base._errors import DataError, held_warnings
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband.data._lifetimes import Lifetimes
from lifeband.io._open import read_table
from lifeband.io._options import FileOptions, LifetimeColumns
from lifeband.io._read import tally

if TYPE_CHECKING:
    from lifeband.io._table import Table

_Options = TypeVar("_Options", FileOptions, LifetimeColumns)


def column(help: str) -> Any:
    """An option that names a column."""
    return typer.Option(metavar="COLUMN", help=help)


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _is_piped_in() -> bool:
    stream = getattr(sys.stdin, "buffer", None)
    return isinstance(stream, io.BufferedReader) and not stream.isatty() and bool(stream.peek(1))


FailureValues = Annotated[
    list[str] | None, _option("VALUE", "A status that means failure. Repeat it for more than one.")
]


@dataclass(frozen=True, kw_only=True)
class InputFile:
    """A file with a table of any shape."""

    file: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="CSV, TSV, xlsx or Parquet; - for standard input."),
    ] = None
    invalid: Annotated[str, _option("raise|drop", "Stop at a bad row, or leave it out.")] = "raise"
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None
    header_line: Annotated[
        int | None, _option("N", "The line with the column names; 0 for none.")
    ] = None
    encoding: Annotated[str | None, _option("NAME", "Of a text file, such as cp1252.")] = None
    separator: Annotated[str | None, _option("X", "Between fields: ';', tab, space...")] = None
    decimal: Annotated[str | None, _option(".|,", "The decimal mark.")] = None
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "How to read 03/04/21.")] = None
    totals: Annotated[str | None, _option("drop|keep", "For rows that look like totals.")] = None

    @cached_property
    def _tables(self) -> list[Table]:
        return []

    @property
    def paths(self) -> list[str | None]:
        """All the files that are read, and so must not be written."""
        return [self.file]

    @property
    def notes(self) -> list[str]:
        """What was read and assumed, for standard error."""
        return [note for table in self._tables for note in table.notes]

    def table(self, *names: str | None) -> Table:
        """Open the file. `names` are the columns that the user named, or None."""
        if self.file is None and not _is_piped_in():
            raise DataError("no file was given; give one, or see --help")
        table = read_table(self.file or "-", self._as(FileOptions), names)
        self._tables.append(table)
        return table

    def _as(self, kind: type[_Options]) -> _Options:
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)})


@dataclass(frozen=True, kw_only=True)
class LifetimesFile(InputFile):
    """A file with a row for each unit, or a bundled data set."""

    example: Annotated[
        str | None, _option("NAME", f"In place of a file: {', '.join(datasets.names())}.")
    ] = None
    time: Annotated[str | None, column("Ages at failure or removal. Guessed if not given.")] = None
    failed: Annotated[
        str | None, column("Status: 1/0, true/false, yes/no, F/S... Guessed if not given.")
    ] = None
    failure_values: FailureValues = None
    all_failed: Annotated[
        bool, typer.Option("--all-failed", help="There is no status: every unit failed.")
    ] = False
    entry: Annotated[str | None, column("Ages at which units came under observation.")] = None
    count: Annotated[str | None, column("How many units each row stands for.")] = None
    start: Annotated[str | None, column("Dates of entry into service, in place of --time.")] = None
    end: Annotated[str | None, column("Dates of failure or removal; empty if running.")] = None
    as_of: Annotated[str | None, _option("DATE", "When the records were taken.")] = None
    unit: Annotated[
        str | None, _option("NAME", "Of time: a label for ages, or what to count dates in.")
    ] = None
    resolution: Annotated[
        float | None, _option("STEP", "Round ages up to multiples of this, to save memory.")
    ] = None

    def lifetimes(self) -> Lifetimes:
        """All the units."""
        return self.groups(None)[""]

    def groups(self, by: str | None) -> dict[str, Lifetimes]:
        """The units for each value of the column `by`, or under the one name '' without it."""
        if self.example is not None:
            return self._example(self.example, by)
        columns = self._as(LifetimeColumns)
        table = self.table(*columns.names, by)
        from lifeband.io._lifetimes import lifetimes_from_table

        groups = lifetimes_from_table(table, columns, by)
        table.notes.append(f"read {tally(*groups.values())}")
        return {name: groups[name] for name in in_natural_order(groups)}

    def _example(self, name: str, by: str | None) -> dict[str, Lifetimes]:
        if self != type(self)(example=name):
            raise DataError("--example takes no file, and no options for columns or reading")
        name = choice(name, datasets.names(), "example")
        if by is None:
            return {"": datasets.load(name)}
        if name in datasets._POSITIONS:
            raise DataError(
                f"the example {name} is a log of renewals with no groups; leave out by="
            )
        unit, layout = datasets._LAYOUTS[name]
        columns: dict[str, Any] = {**layout, "all_failed": "failed" not in layout}
        source = LifetimesFile(file=str(datasets._path(name)), unit=unit, invalid="drop", **columns)
        with held_warnings():
            groups = source.groups(by)
        datasets._warn_of_unused(name, sum(len(data.time) for data in groups.values()))
        return groups
