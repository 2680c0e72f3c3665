"""A command's answer, and its ways out: a table, JSON, CSV and a picture."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lifeband._base._errors import DataError
from lifeband._base._options import choice
from lifeband.io._write import check_target, write_whole
from lifeband.plotting._axes import picture
from lifeband.results._result import plain

from ._text import printable

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_FORMATS = ("table", "json", "csv")
_PICTURES = ("png", "svg", "pdf")


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One result in each of the forms that a user can ask for."""

    # Paragraphs and tables made by `_text`.
    blocks: Sequence[str]
    # Closing paragraphs, which several groups need only once.
    remarks: Sequence[str] = ()
    # For JSON: numbers, arrays and results.
    record: Mapping[str, Any]
    # For CSV: columns of one length.
    columns: Mapping[str, Any]
    draw: Callable[[Axes], object] | None = None


@dataclass(frozen=True, kw_only=True)
class Output:
    """The options of every command that returns an `Answer`."""

    format: Annotated[
        str | None, typer.Option(metavar="table|json|csv", help="By default a table.")
    ] = None
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the result to this file."),
    ] = None
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the result: .png, .svg or .pdf.")
    ] = None

    @property
    def form(self) -> str:
        """The format that was named, or else that which the name of the file implies."""
        form = self.format or (_suffix(self.output) if self.output else None)
        return form if form in _FORMATS else "table"

    def check(self, inputs: Sequence[str | None]) -> None:
        """Refuse what cannot be written, before any work is done."""
        choice(self.format, _FORMATS, "format")
        if self.plot is not None:
            if _suffix(self.plot) not in _PICTURES:
                raise DataError("the name after --plot must end in .png, .svg or .pdf")
            if self.output is not None and self.output.resolve() == self.plot.resolve():
                raise DataError("--output and --plot name the same file; give each its own")
        for target in (self.plot, self.output):
            if target is not None:
                check_target(target, inputs)

    def deliver(self, answer: Answer, warnings: Sequence[str]) -> str:
        """Write the files, and return what goes to standard output."""
        if self.form == "json":
            record = plain({**answer.record, "warnings": warnings})
            text = json.dumps(record, allow_nan=False) + "\n"
        elif self.form == "csv":
            text = _csv(answer.columns)
        else:
            text = "\n\n".join([*answer.blocks, *answer.remarks]) + "\n"
        if self.plot is not None:
            if answer.draw is None:
                raise DataError("this result has no picture; leave --plot out")
            write_whole(self.plot, picture(answer.draw, _suffix(self.plot)))
        if self.output is None:
            return text
        write_whole(self.output, text.encode(errors="backslashreplace"))
        return ""


def _suffix(path: Path) -> str:
    return path.suffix[1:].lower()


def _csv(columns: Mapping[str, Any]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    lists = [c.tolist() if hasattr(c, "tolist") else c for c in columns.values()]
    writer.writerows(map(_cell, row) for row in zip(*lists, strict=True))
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if not isinstance(value, str):
        return value
    # A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@\uff1d\uff0b\uff0d\uff20")) else text
