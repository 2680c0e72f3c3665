"""Setting the parts of a report as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lifeband._base._display import printable
from lifeband._base._errors import require
from lifeband._base._phrases import capital
from lifeband._core import __version__
from lifeband.plotting._svg import SIZES, as_svg
from lifeband.results._section import Section, Table

_MOST_COLUMNS = 7


def render(
    sections: Sequence[Section],
    *,
    title: str | None = None,
    source: str | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> bytes:
    """The page. `source` names the data, and `notes` say how they were read."""
    jinja2 = require("jinja2", "cli")

    def plain(value: Any) -> Any:
        return printable(value) if type(value) is str else value

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=plain,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    named = [(section.name, figure) for section in sections for figure in section.figures]
    figures = [
        (
            name,
            figure.caption,
            {size: as_svg(figure.draw, size, f"{size}{index}") for size in SIZES},
        )
        for index, (name, figure) in enumerate(named, 1)
    ]
    noted = [section.notes for section in sections if section.facts]
    own_notes = (
        note if all(note in each for each in noted) else f"{section.name}: {note}"
        for section in sections
        for note in section.notes
    )
    page = environment.get_template("page.html").render(
        title=title or "Reliability report",
        source=source,
        sections=sections,
        figures=figures,
        at_risk=all("At risk" in table.header for s in sections for table in s.tables),
        data=_data_tables(sections),
        notes=[capital(note) for note in dict.fromkeys([*notes, *own_notes])],
        warnings=[capital(warning) for warning in warnings],
        methods=dict(about for section in sections for about in section.methods),
        version=__version__,
    )
    return page.encode(errors="backslashreplace")


def _data_tables(sections: Sequence[Section]) -> list[Table]:
    """Samples side by side in one table, where that fits a page; otherwise a list for each."""
    described = [section for section in sections if section.facts]
    names = list(dict.fromkeys(name for section in described for name in section.facts))
    alike = all(section.name and "Units" in section.facts for section in described)
    if not (alike and len(described) > 1 and len(names) <= _MOST_COLUMNS):
        return [Table(section.name, (), list(section.facts.items())) for section in described]
    rows = [[s.name, *(s.facts.get(name, "-") for name in names)] for s in described]
    return [Table("", ["", *names], rows)]
