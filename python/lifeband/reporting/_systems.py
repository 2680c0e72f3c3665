"""Findings for a system whose components were watched."""

from __future__ import annotations

from lifeband.systems._components._importance import Ranking
from lifeband.systems._components._reliability import SystemReliability
from lifeband.systems._components._ties import describe_ties

from . import _phrases as say
from ._methods import methods
from ._parts import Figure, Finding, Section, Settings, Table
from ._results import curve_section, describe

_MOST_COMPONENTS = 25


@describe.register
def _system(fit: SystemReliability, settings: Settings) -> Section:
    section = curve_section(fit, settings)
    ranking = _ranking(fit.ranking(confidence_level=settings.level), settings)
    counts = {
        name: (part.data.n_units, part.data.n_failures)  # type: ignore[attr-defined]
        for name, part in list(fit.components.items())[:_MOST_COMPONENTS]
    }
    rows = [[name, *map(say.amount, pair)] for name, pair in counts.items()]
    more = len(fit.components) - len(rows)
    note = (f"There are {more:,} more components. " * (more > 0) + describe_ties(fit)).strip()
    section.name = "System"
    section.findings += ranking.findings
    section.figures += [*ranking.figures, Figure("The system's structure.", fit.structure.plot)]
    section.tables += [
        *ranking.tables,
        Table("Data", ["Component", "Units", "Failures"], rows, note),
    ]
    section.methods = methods("lifetimes", "system")
    return section


@describe.register
def _ranking(ranking: Ranking, settings: Settings) -> Section:
    when, level = say.age(ranking.time, ranking.unit), say.level(ranking.confidence_level)
    best = int(ranking.gain.argmax())
    first, gainer = say.name(ranking.component[0]), say.name(ranking.component[best])
    detail = (
        f"The system's state hangs on it with a chance of {say.percent(ranking.importance[0])}."
    )
    if ranking.lead is not None:
        detail += f" {ranking._verdict(say.name)}"
    if ranking.gain[best] > 0:
        detail += (
            f" Removing the failures of {gainer} would add about "
            f"{100 * ranking.gain[best]:.2g} percentage points of reliability, and no other "
            "component offers more."
        )
    headline = f"At {when}, the most important component is {first}."
    if len(ranking.component) > 1 and ranking.importance[0] == ranking.importance[1]:
        headline = f"At {when}, {first} is among the most important components."
    elif ranking.lead is not None and not ranking.first_is_clear:
        headline = f"At {when}, {first} ranks first in importance, but not clearly."
    rows = [
        [
            name,
            say.percent(ranking.reliability[row]),
            say.percent(ranking.importance[row]),
            say.percent_interval(ranking.low[row], ranking.high[row]),
            say.percent(ranking.gain[row]),
        ]
        for row, name in enumerate(ranking.component[:_MOST_COMPONENTS])
    ]
    header = ["Component", "Reliability", "Importance", f"{level} limits", "Gain"]
    note = "The gain is what the system's reliability would rise by if the component never failed."
    return Section(
        "Components",
        [Finding("importance", headline, detail, f"Birnbaum's importance, with {level} limits.")],
        figures=[Figure(f"The components by importance at {when}.", ranking.plot)],
        tables=[Table(f"Importance at {when}", header, rows, note)],
        methods=methods("system"),
    )
