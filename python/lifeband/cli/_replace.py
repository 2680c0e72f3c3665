"""`lifeband replace`."""

from __future__ import annotations

from dataclasses import replace as changed
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lifeband import Replacement, replacement
from lifeband._base._groups import for_each, largest
from lifeband.distributions._families import DISTRIBUTIONS
from lifeband.plotting._panels import draw_panels

from . import _text
from ._by import combined
from ._fit import one_mode
from ._input import column
from ._kinds import InspectedFile
from ._options import Level
from ._output import Answer

if TYPE_CHECKING:
    from lifeband.plotting import Axes

FLAGS = {"name": "--distribution"}


def replace(
    source: InspectedFile,
    planned_cost: Annotated[
        float, typer.Option(metavar="COST", help="Of replacing a unit that has not failed.")
    ],
    failure_cost: Annotated[
        float, typer.Option(metavar="COST", help="Of a failure: the new unit, damage and downtime.")
    ],
    distribution: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"Assume one of {', '.join(DISTRIBUTIONS)}."),
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(metavar="MODE", help="Replace only the part that fails by this mode."),
    ] = None,
    by: Annotated[str | None, column("An answer for each value of this column.")] = None,
    confidence_level: Annotated[float, typer.Option(metavar="P", help="0.9 for 90%.")] = 0.95,
) -> Answer:
    """Whether it pays to replace units before they fail, and at what age."""
    Level(confidence_level=confidence_level)
    groups = source.any_groups(by, **({} if only is None else {"guess_mode": True}))

    def analyse(data: Any) -> Answer:
        policy = replacement(
            data if only is None else one_mode(data, only),
            planned_cost=planned_cost,
            failure_cost=failure_cost,
            distribution=distribution,
            confidence_level=confidence_level,
        )
        return _answer(policy)

    answers = for_each(groups, analyse)

    def draw(ax: Axes) -> None:
        shown = largest({name: groups[name].n_units for name in answers}, "figure")
        panels: dict[str, Any] = {f"{by}: {name}": answers[name].draw for name in shown}
        draw_panels(ax, panels)

    whole = combined(by, answers, groups, compare=False)
    return changed(whole, draw=draw) if by else whole


def _answer(policy: Replacement) -> Answer:
    band = policy.cost_rate.band(confidence_level=policy.age.confidence_level)
    table = policy._cost_table()
    return Answer(
        blocks=[
            *(_text.paragraph(f"{each.headline} {each.detail}") for each in policy._findings()),
            _text.described(table),
            _text.paragraph(table.note),
        ],
        record={**policy._summary(), "cost_rate": band},
        columns={"age": band.time, "cost_rate": band.estimate, "low": band.low, "high": band.high},
        draw=policy.plot,
    )
