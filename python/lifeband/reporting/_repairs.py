"""The full analysis of one repair log, or of several groups side by side."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from lifeband._base import _phrases as say
from lifeband._base._display import number, rate_scale, round_ages
from lifeband._base._errors import held_warnings, if_possible
from lifeband._base._groups import for_each, largest
from lifeband.data._lifetimes import common_unit
from lifeband.data._repair_log import RepairLog
from lifeband.repairable._bad_actors import bad_actors
from lifeband.repairable._difference import MeanCumulativeDifference
from lifeband.repairable._mean_function import mean_cumulative_function
from lifeband.repairable._power_law import power_law
from lifeband.repairable._rate import repair_rate
from lifeband.repairable._trend import ABOUT_TREND, trend_test
from lifeband.results._band import band_figure
from lifeband.results._section import Figure, Finding, Section, Settings, Table

_ENOUGH_STOPS = 10
# The lines of an event plot whose names can be read on a narrow screen.
_LINES = 30
_UNSCALED = 1.0, ""


def repair_sections(
    logs: Mapping[str, RepairLog], settings: Settings, by: str | None = None
) -> list[Section]:
    """For the one log named '', a section. For named groups, a comparison and one for each."""
    common_unit(logs.values(), "groups")
    shown = largest({name: log.n_systems for name, log in logs.items()}, "report")
    sections = for_each({name: logs[name] for name in shown}, partial(_section, settings=settings))
    for name, section in sections.items():
        section.name = f"{by}: {name}" if by and name else name
    if len(sections) == 1:
        return list(sections.values())
    for section in sections.values():
        # The event plot stays, and the comparison shows the mean cumulative functions.
        del section.figures[1:]
    with held_warnings():
        together = _comparison({name: logs[name] for name in sections}, settings, by)
    return [together, *sections.values()]


def _section(log: RepairLog, settings: Settings) -> Section:
    level = settings.level
    section = mean_cumulative_function(log)._describe(settings)
    section.facts = log._facts()
    caption = "Event plot. Each line is a system while it was watched, with a mark for each repair."
    section.figures.insert(0, Figure(caption, partial(log.plot, most=_LINES)))
    if log.cost is not None:
        cost = mean_cumulative_function(log, of="cost")._describe(settings)
        section.findings += cost.findings
        section.figures += cost.figures
        section.tables += cost.tables
    if not log.n_repairs:
        section.findings.insert(0, Finding("trend", "No system was repaired.", "", "The data."))
        return section
    # The finding says what these warnings would.
    with held_warnings():
        section.findings.insert(0, trend_test(log)._finding(level))
    section.methods.append(ABOUT_TREND)
    stops = len(log._history.stops.age)
    if stops >= _ENOUGH_STOPS and (rate := if_possible("repair rate", lambda: repair_rate(log))):
        band = rate.band(confidence_level=level)
        if (finding := rate._finding(band)).topic == "rate moves":
            section.findings.insert(1, finding)
        ages = round_ages(band.span or rate._support, 10)
        section.figures.append(band_figure({"": band}, _UNSCALED))
        note = f"The rate is one system's repairs per {rate_scale(1.0, log.unit)[1]}."
        section.tables.append(Table.of(rate._table_at(ages, level), note=note))
        section.methods.append(rate._about)
    if stops > 2 and (fit := if_possible("power law", lambda: power_law(log))):
        section.findings += fit._conclusions(level)
        section.figures.append(fit._duane_figure)
        section.methods.append(fit._about)
    if log.n_systems > 1:
        ranked = bad_actors(log, confidence_level=level)
        section.findings.append(ranked._finding())
        section.tables.append(ranked._ranking())
        section.methods.append(ranked._about)
    return section


def _comparison(logs: Mapping[str, RepairLog], settings: Settings, by: str | None) -> Section:
    level = settings.level
    curves = {name: mean_cumulative_function(log) for name, log in logs.items()}
    bands = {name: curve.band(confidence_level=level) for name, curve in curves.items()}
    section = Section(
        "All groups", figures=[band_figure(bands, _UNSCALED, by=by, order=list(logs))]
    )
    age = min(curve._usual_age for curve in curves.values())
    means = {name: curve.at(age, confidence_level=level) for name, curve in curves.items()}
    rows = [
        [name, number(log.n_systems), number(log.n_repairs), means[name]._brief()]
        for name, log in logs.items()
    ]
    unit = common_unit(logs.values(), "groups")
    header = [by or "Group", "Systems", "Repairs", f"Repairs per system by {say.age(age, unit)}"]
    note = (
        f"In brackets are {say.level(level)} limits, each for its own group. A group's repairs are "
        "counted from the first age at which it was watched."
    )
    section.overview = Table("The groups side by side", header, rows, note)
    if len(logs) == 2:
        first, second = (f"{by or 'group'} {say.name(name)}" for name in logs)
        a, b = logs.values()
        if gap := if_possible("difference", lambda: MeanCumulativeDifference(a, b, "repairs")):
            section.findings.append(gap._finding(level, (first, second)))
            section.figures.append(band_figure({"": gap.band(confidence_level=level)}, _UNSCALED))
            section.methods.append(gap._about)
    return section
