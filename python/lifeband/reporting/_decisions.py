"""The answers with which a report opens, where it is given a horizon or costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lifeband._base._errors import DataError, held_warnings
from lifeband._base._groups import for_each, largest
from lifeband.data._repair_log import RepairLog
from lifeband.decisions._fleet_forecast import forecast_groups, side_by_side
from lifeband.decisions._replacement import Replacement, replacement
from lifeband.distributions._beside_band import Evidence
from lifeband.distributions._fit import fit_distribution
from lifeband.results._section import Finding, Section, Settings

# With more groups than this, each one's own figures and tables would bury the rest of the page.
_MOST_IN_FULL = 4


@dataclass(frozen=True)
class Decisions:
    """What a report is asked to decide."""

    horizon: float | str | None = None
    planned_cost: float | None = None
    failure_cost: float | None = None

    def __post_init__(self) -> None:
        if self.planned_cost is not None and self.failure_cost is None:
            raise DataError("whether replacement pays needs both costs; pass failure_cost= too")
        if self.failure_cost is not None and not self:
            raise DataError(
                "pass planned_cost= too to learn whether replacement pays, or horizon= for the "
                "cost of the failures to come"
            )

    def __bool__(self) -> bool:
        return self.horizon is not None or self.planned_cost is not None

    def before(
        self,
        sections: list[Section],
        groups: Mapping[str, Any],
        settings: Settings,
        by: str | None = None,
    ) -> list[Section]:
        """The answers for these groups, and then the `sections` of their analysis."""
        if not self:
            return sections
        answers = [*self._forecasts(groups, settings, by), *self._policies(groups, settings, by)]
        for section in answers:
            # The analysis describes the data.
            section.facts, section.notes = {}, []
        sections[0].name = sections[0].name or "What the data show"
        return [*answers, *sections]

    def _forecasts(
        self, groups: Mapping[str, Any], settings: Settings, by: str | None
    ) -> list[Section]:
        if self.horizon is None:
            return []
        found = forecast_groups(
            groups, self.horizon, cost=self.failure_cost, confidence_level=settings.level
        )
        if "" in found:
            return _each("Forecast", found, settings, by)
        own = _each("Forecast", found if len(found) <= _MOST_IN_FULL else {}, settings, by)
        # The one table holds the findings of all the groups.
        return [side_by_side(found), *(replace(section, findings=[]) for section in own)]

    def _policies(
        self, groups: Mapping[str, Any], settings: Settings, by: str | None
    ) -> list[Section]:
        if self.planned_cost is None:
            return []
        if any(isinstance(data, RepairLog) for data in groups.values()):
            raise DataError(
                "an age of replacement is for units that fail once, and this is a repair log; "
                "leave out planned_cost="
            )
        costs: dict[str, Any] = {
            "planned_cost": self.planned_cost,
            "failure_cost": self.failure_cost,
        }
        shown = largest({name: data.n_units for name, data in groups.items()}, "report")
        found = for_each(
            {name: groups[name] for name in shown},
            lambda data: replacement(data, **costs, confidence_level=settings.level),
        )
        sections = _each("Replacement", found, settings, by)
        for section, (name, policy) in zip(sections, found.items(), strict=True):
            section.findings += _if_weibull(groups[name], policy, costs, settings.level)
            if len(sections) > _MOST_IN_FULL:
                section.figures, section.tables = [], []
        return sections


def _if_weibull(
    data: Any, free: Replacement, costs: Mapping[str, Any], level: float
) -> list[Finding]:
    """Where the data end too soon to show a gain, the advice of a Weibull that they allow."""
    if not (free.hidden and free.run_to_failure):
        return []
    try:
        with held_warnings():
            fit = fit_distribution(data, "weibull")
            policy = replacement(fit, **costs, confidence_level=level)
            if policy.age.value > data._span[1] or Evidence.of(data, level).departure(fit):
                return []
    except DataError:
        return []
    advice = policy._findings()[0]
    caveat = " The data allow a Weibull, but cannot show that it holds at later ages."
    return [advice._replace(detail=advice.detail + caveat), *filter(None, [policy._rival_check])]


def _each(
    heading: str, results: Mapping[str, Any], settings: Settings, by: str | None
) -> list[Section]:
    sections: list[Section] = [result._describe(settings) for result in results.values()]
    for name, section in zip(results, sections, strict=True):
        section.name = f"{heading} for {f'{by} ' if by else ''}{name}" if name else heading
    return sections
