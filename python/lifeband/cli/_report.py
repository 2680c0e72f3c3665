"""`lifeband report`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, ClassVar

import typer

from lifeband._base._errors import DataError
from lifeband.data._repair_log import RepairLog
from lifeband.io._questions import log_tally, tally
from lifeband.io._write import check_target, write_whole
from lifeband.reporting._write import check_page

from . import _text
from ._by import By
from ._kinds import AnyFile
from ._messages import in_flags
from ._options import FailureCost, FromAge, Level, number_list
from ._output import Answer, Output

FLAGS = {"start": "--from-age"}
_USUAL = Path("report.html")


@dataclass(frozen=True, kw_only=True)
class PageOutput(Output):
    """The page goes to the file, and the findings to standard output."""

    format: Annotated[
        str | None,
        typer.Option(metavar="table|json|csv", help="Of the findings, which are also printed."),
    ] = None
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help=f"The page. By default {_USUAL}."),
    ] = None
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its first figure: .png, .svg or .pdf.")
    ] = None

    def check(self, inputs: Sequence[str | None]) -> None:
        super().check(inputs)
        if self.output is None and _USUAL.exists():
            raise DataError(f"{_USUAL} exists; pass -o {_USUAL} to replace it, or another name")
        check_target(self.output or _USUAL, inputs)
        check_page(self.output or _USUAL)

    def deliver(self, answer: Answer, warnings: Sequence[str]) -> str:
        assert isinstance(answer, Page)
        target, page = self.output or _USUAL, answer.render(warnings)
        answer = replace(answer, remarks=[_text.paragraph(f"The report is in {target}")])
        text = Output(format=self.format, plot=self.plot).deliver(answer, warnings)
        write_whole(target, page)
        return text


@dataclass(frozen=True, kw_only=True)
class Page(Answer):
    """`render` takes the warnings, which are complete only once the work is done."""

    options: ClassVar[type[Output]] = PageOutput
    render: Callable[[Sequence[str]], bytes]


def report(
    source: AnyFile,
    by: By = None,
    confidence_level: Annotated[float, typer.Option(metavar="P", help="0.9 for 90%.")] = 0.95,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="AGES", help="Ages at which to state what can be promised."),
    ] = None,
    from_age: FromAge = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    horizon: Annotated[
        str | None, typer.Option(metavar="TIME", help="Open with a forecast: '90 days', say.")
    ] = None,
    planned_cost: Annotated[
        float | None, typer.Option(metavar="COST", help="Open with whether replacement pays.")
    ] = None,
    failure_cost: FailureCost = None,
) -> Page:
    """One HTML page of findings, figures and methods, to send to anyone."""
    from lifeband.reporting._decisions import Decisions
    from lifeband.reporting._inspections import inspection_sections
    from lifeband.reporting._page import render
    from lifeband.reporting._repairs import repair_sections
    from lifeband.results._section import Finding, Settings

    level = Level(confidence_level=confidence_level).confidence_level
    settings = Settings.of(level, number_list(at, "--at"), from_age)
    decisions = Decisions(horizon, planned_cost, failure_cost)
    groups = source.any_groups(by, guess_mode=True, guess_last_seen=horizon is not None)
    is_log = isinstance(next(iter(groups.values())), RepairLog)
    if is_log and from_age is not None:
        raise DataError("--from-age is for lifetimes, and this is a repair log; leave it out")
    sections = (repair_sections if is_log else inspection_sections)(groups, settings, by)
    sections = decisions.before(sections, groups, settings, by)
    origin = f"{source.name}, {(log_tally if is_log else tally)(*groups.values())}"
    notes = [in_flags(note, vars(source), {}) for note in source.notes]

    blocks = []
    for section in (section for section in sections if section.findings):
        blocks += [_text.heading(section.name)] if section.name else []
        blocks += [_text.paragraph(f"{f.headline} {f.detail}") for f in section.findings]
        blocks += _text.titled(section.overview) if section.overview and decisions else []
    rows = [{"section": s.name, **finding._asdict()} for s in sections for finding in s.findings]
    return Page(
        blocks=blocks,
        record={"findings": rows},
        columns={key: [row[key] for row in rows] for key in ("section", *Finding._fields)},
        draw=next(figure.draw for section in sections for figure in section.figures),
        render=lambda said: render(
            sections, title=title, source=origin, notes=notes, warnings=said
        ),
    )
