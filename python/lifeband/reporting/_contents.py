"""From whatever the user hands to `report` to the sections of a page."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lifeband._base._errors import DataError
from lifeband._base._groups import MOST_SHOWN, for_each
from lifeband.data._intervals import IntervalLifetimes, as_either
from lifeband.data._lifetimes import Lifetimes, common_unit
from lifeband.data._repair_log import RepairLog
from lifeband.decisions._summary_findings import FleetSummary
from lifeband.results._result import Result
from lifeband.results._section import Section, Settings

from ._decisions import Decisions
from ._inspections import inspection_sections
from ._repairs import repair_sections

_Sample = Lifetimes | IntervalLifetimes
_UNASKED = Decisions()


def sections_of(given: Any, settings: Settings, decisions: Decisions = _UNASKED) -> list[Section]:
    items = _items(given)
    if not items:
        raise DataError("there is nothing to report on; give at least one group or result")
    samples = {name: item for name, item in items.items() if isinstance(item, _Sample)}
    if settings.from_age is not None and not samples:
        raise DataError(
            "from_age= or start= applies to lifetimes, not to fitted results; give it when fitting"
        )
    if decisions and not any(isinstance(item, _Sample | RepairLog) for item in items.values()):
        raise DataError(
            "horizon= and the costs apply to data, not to fitted results; pass the data, or the "
            "result of forecast or replacement"
        )
    # Only samples that the user has named side by side are compared.
    if _is_named(given) and len(samples) == len(items):
        common_unit(samples.values(), "groups")
        return decisions.before(inspection_sections(samples, settings), samples, settings)
    logs = {name: item for name, item in items.items() if isinstance(item, RepairLog)}
    if isinstance(given, Mapping) and len(logs) == len(items):
        return decisions.before(repair_sections(logs, settings), logs, settings)
    if len(items) > MOST_SHOWN:
        raise DataError(f"a report takes up to {MOST_SHOWN} results, not {len(items):,}")

    def sections(item: Result) -> list[Section]:
        one: dict[str, Any] = {"": item}
        if isinstance(item, _Sample):
            return decisions.before(inspection_sections(one, settings), one, settings)
        if isinstance(item, RepairLog):
            return decisions.before(repair_sections(one, settings)[:1], one, settings)
        return [item._describe(settings)]

    parts = for_each(items, sections, noun="part")
    for name, (first, *rest) in parts.items():
        if _is_named(given):
            first.name = name
        elif len(items) > 1:
            first.name = f"Part {name}: {first.name or 'Lifetimes'}"
        else:
            continue
        for each in rest if first.name else ():
            each.name = f"{first.name}: {each.name}"
    return [each for part in parts.values() for each in part]


def _is_named(given: Any) -> bool:
    """A result that can be indexed by name is still one result."""
    return isinstance(given, Mapping) and not isinstance(given, Result)


def _items(given: Any) -> dict[str, Result]:
    if _is_named(given):
        items = {str(name): item for name, item in given.items()}
        if len(items) < len(given):
            raise DataError("two of the names are the same as text; give each its own")
    elif isinstance(given, list | tuple) and any(isinstance(item, Result) for item in given):
        items = {str(position): item for position, item in enumerate(given, 1)}
    else:
        items = {"": given}
    return {name: _result(name, item) for name, item in items.items()}


def _result(name: str, item: Any) -> Result:
    if isinstance(item, Result):
        return item
    if (summary := FleetSummary.of(item)) is not None:
        return summary
    try:
        return as_either(item)
    except DataError as error:
        raise DataError(
            f"{repr(name) if name else 'data_or_results'} is not a lifeband result, nor ages "
            f"({error}); read a file with read_lifetimes, and a frame with Lifetimes.from_frame"
        ) from None
