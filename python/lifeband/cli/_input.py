"""The options that say what to read."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from lifeband import datasets, read_lifetimes
from lifeband._base._errors import DataError, held_warnings
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband.data._lifetimes import Lifetimes
from lifeband.io._open import _content
from lifeband.io._questions import NOT_EXACT, OtherKindError, held_notes


def column(help: str) -> Any:
    """An option that names a column."""
    return typer.Option(metavar="COLUMN", help=help)


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _is_piped_in() -> bool:
    stream = getattr(sys.stdin, "buffer", None)
    return isinstance(stream, io.BufferedReader) and not stream.isatty() and bool(stream.peek(1))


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
    marks: Annotated[
        str | None, _option("suspensions|failures", "What a mark on an age, such as - or *, means.")
    ] = None
    ignore: Annotated[
        list[str] | None, column("Says nothing of ages, status or counts. May be repeated.")
    ] = None

    @cached_property
    def notes(self) -> list[str]:
        """What was read and assumed, for standard error."""
        return []

    @property
    def paths(self) -> list[str | None]:
        """All the files that are read, and so must not be written."""
        return [self.file]

    def read(self, reader: Callable[..., Any], *but: str, **more: Any) -> Any:
        """What a public reader makes of the file. It gets `more`, and all options `but` those."""
        if self.file is None and not _is_piped_in():
            raise DataError("no file was given; give one, or see --help")
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        options = {name: given[name] for name in given if name not in ("file", "example", *but)}
        with held_notes(self.notes):
            content = self._content
            file = io.BytesIO(content) if isinstance(content, bytes) else content
            return reader(file, **options, **more, merge_rows=True)

    @cached_property
    def _content(self) -> bytes | str:
        """A pipe's bytes are kept, since a second reader may need them. A file goes by its name."""
        name = self.file or "-"
        content = name if name != "-" and os.path.isfile(name) else _content(name)
        return content if isinstance(content, bytes) else name

    def read_groups(
        self, reader: Callable[..., Any], by: str | None, *but: str, **more: Any
    ) -> dict[str, Any]:
        """The data for each value of the column `by`, or under the one name '' without it."""
        found = self.read(reader, *but, by=by, **more)
        return {"": found} if by is None else found


@dataclass(frozen=True, kw_only=True)
class UnitsFile(InputFile):
    """A file whose rows may have a status and a count."""

    failed: Annotated[
        str | None, column("Status: 1/0, true/false, yes/no, F/S... Guessed if not given.")
    ] = None
    failure_values: Annotated[
        list[str] | None, _option("VALUE", "A status that means failure. May be repeated.")
    ] = None
    all_failed: Annotated[
        bool, typer.Option("--all-failed", help="There is no status: every row is a failure.")
    ] = False
    count: Annotated[str | None, column("How many units each row stands for.")] = None


@dataclass(frozen=True, kw_only=True)
class LifetimesFile(UnitsFile):
    """A file with a row for each unit, or a bundled data set."""

    example: Annotated[
        str | None, _option("NAME", f"In place of a file: {', '.join(datasets.names())}.")
    ] = None
    time: Annotated[str | None, column("Ages at failure or removal. Guessed if not given.")] = None
    entry: Annotated[str | None, column("Ages at which units came under observation.")] = None
    mode: Annotated[str | None, column("Failure modes; empty for a unit that survived.")] = None
    suspensions: Annotated[
        str | None, column("Ages of the survivors, if --time lists only the failures.")
    ] = None
    suspension_count: Annotated[
        str | None, column("Counts of the survivors, if --count is only of the failures.")
    ] = None
    start: Annotated[str | None, column("Dates of entry into service, in place of --time.")] = None
    end: Annotated[str | None, column("Dates of failure or removal; empty if running.")] = None
    as_of: Annotated[str | None, _option("DATE", "When the records were taken.")] = None
    unit: Annotated[
        str | None, _option("NAME", "Of time: a label for ages, or what to count dates in.")
    ] = None
    resolution: Annotated[
        float | None, _option("STEP", "Round ages up to multiples of this, to save memory.")
    ] = None

    @property
    def name(self) -> str:
        """What a report calls the data."""
        piped = self.file in (None, "-")
        return self.example or ("standard input" if piped else os.path.basename(str(self.file)))

    def groups(self, by: str | None, *but: str, **more: Any) -> dict[str, Lifetimes]:
        """The units for each value of the column `by`, or under the one name '' without it."""
        if self.example is None:
            return self.read_groups(read_lifetimes, by, *but, **more)
        if self != type(self)(example=self.example, **{name: getattr(self, name) for name in but}):
            raise DataError("--example takes no file, and no options for columns or reading")
        name = choice(self.example, datasets.names(), "example")
        if name in datasets._REPAIR_LOGS:
            message = f"the example {name} is a repair log; use `lifeband repairs`"
            raise OtherKindError(message, "repairs")
        if "lower" in datasets._LAYOUTS[name][1]:
            raise OtherKindError(f"the example {name} is of inspections, so {NOT_EXACT}")
        if by is None:
            return {"": datasets.load(name)}
        if name in datasets._POSITIONS:
            raise DataError(
                f"the example {name} is a log of renewals with no groups; leave out by="
            )
        unit, layout = datasets._LAYOUTS[name]
        columns: dict[str, Any] = {**layout, "all_failed": "failed" not in layout}
        columns["covariates"] = more.get("covariates", ())
        with held_warnings():
            groups = read_lifetimes(
                datasets._path(name), by=by, unit=unit, invalid="drop", **columns
            )
        datasets._warn_of_unused(name, sum(len(data.time) for data in groups.values()))
        return groups
