"""`lifeband fleet`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

import typer

from lifeband import datasets, summarize
from lifeband._base._errors import DataError, held_warnings
from lifeband.decisions._summary_findings import FleetSummary
from lifeband.io._fleet import read_fleet
from lifeband.io._tables import as_parquet, as_workbook
from lifeband.io._write import write_whole
from lifeband.results._section import Settings

from . import _text
from ._input import LifetimesFile, column
from ._options import At, Level, b_life_percents, number_list
from ._output import Answer, Output, _suffix

_FILES = "parquet", "xlsx", "html"


@dataclass(frozen=True, kw_only=True)
class FleetFile(LifetimesFile):
    """A file of lifetimes in which a bad row need cost only its own group."""

    invalid: Annotated[
        str,
        typer.Option(
            metavar="skip|drop|raise", help="At a bad row: skip its group, or it, or stop."
        ),
    ] = "skip"

    def fleet(self, by: list[str]) -> tuple[dict[str, Any], str | None]:
        if self.example is None:
            return self.read(read_fleet, by=by)
        self.groups(by[0])  # Refuses an example that is not of lifetimes.
        unit, layout = datasets._LAYOUTS[self.example]
        columns: dict[str, Any] = {**layout, "all_failed": "failed" not in layout}
        with held_warnings():
            return read_fleet(datasets._path(self.example), by=by, unit=unit, **columns)


@dataclass(frozen=True, kw_only=True)
class FleetOutput(Output):
    """With a file that is not text, the table is printed as well."""

    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Every group: .csv, .json, .parquet or .xlsx. A report: .html.",
        ),
    ] = None

    def deliver(self, answer: Answer, warnings: Sequence[str]) -> str:
        assert isinstance(answer, FleetAnswer)
        if self.output is None or (form := _suffix(self.output)) not in _FILES:
            return super().deliver(answer, warnings)
        if form == "html":
            from lifeband.reporting._page import render

            section = answer.summary._describe(Settings(0.95))
            content = render([section], title=None, source=answer.source, warnings=warnings)
        else:
            content = (as_parquet if form == "parquet" else as_workbook)(answer.frame)
        text = Output(format=self.format, plot=self.plot).deliver(answer, warnings)
        write_whole(self.output, content)
        return text


@dataclass(frozen=True, kw_only=True)
class FleetAnswer(Answer):
    options: ClassVar[type[Output]] = FleetOutput
    frame: Any
    summary: FleetSummary
    source: str


def fleet(
    source: FleetFile,
    by: Annotated[list[str], column("Its values make the groups. May be repeated.")],
    level: Level,
    at: At = None,
    b_life: Annotated[
        list[str] | None, typer.Option(metavar="PERCENTS", help="B-lives to give, such as 1,10.")
    ] = None,
    trend: Annotated[
        bool, typer.Option("--trend", help="Test whether each rate rises or falls with age.")
    ] = False,
    weibull: Annotated[bool, typer.Option("--weibull", help="Fit each group a Weibull.")] = False,
    false_discovery_rate: Annotated[
        float, typer.Option(metavar="P", help="The share of flags that may be false.")
    ] = 0.05,
    top: Annotated[int, typer.Option(metavar="N", help="How many groups to print.")] = 20,
) -> FleetAnswer:
    """Which parts are in trouble: a row for each group, with the worst first."""
    if top < 1:
        raise DataError("--top must be 1 or more")
    ages, percents = number_list(at, "--at"), b_life_percents(b_life) if b_life else ()
    rows, unit = source.fleet(by)
    frame = summarize(
        **rows,
        at=() if ages is None else ages,
        b_life=percents,
        flags=True,
        trend=trend,
        weibull=weibull,
        false_discovery_rate=false_discovery_rate,
        **level.keywords,
    )
    summary = FleetSummary.of(frame)
    assert summary is not None
    frame, finding = frame[summary.order], summary.finding()
    counts, estimates, *notes = summary.tables(top)
    units = f"Ages are in {unit}, and rates are per one of those. " if unit else ""
    return FleetAnswer(
        blocks=[
            _text.paragraph(f"{finding.headline} {finding.detail}"),
            *_text.titled(counts),
            *_text.titled(estimates),
            *(
                _text.paragraph(f"{groups}: {note}.")
                for each in notes
                for note, groups in each.rows
            ),
            _text.paragraph(
                f"{units}Expected failures are those of the whole fleet at the same ages. On "
                f"average, at most {100 * false_discovery_rate:.10g}% of the flags are false."
            ),
        ],
        record={
            "by": rows["by"],
            "unit": unit,
            **level.keywords,
            "false_discovery_rate": false_discovery_rate,
            "groups": frame.to_dicts(),
        },
        columns=frame.to_dict(as_series=False),
        draw=summary.plot,
        frame=frame,
        summary=summary,
        source=source.name + (f", with ages in {unit}" if unit else ""),
    )
