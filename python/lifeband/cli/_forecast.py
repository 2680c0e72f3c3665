"""`lifeband forecast`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from dataclasses import replace as changed
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lifeband._base._errors import DataError, warn
from lifeband._base._groups import largest
from lifeband._base._options import choice
from lifeband._base._wording import quoted
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._warranty import PERIODS_AGO
from lifeband.decisions._fleet_forecast import forecast_groups, side_by_side
from lifeband.decisions._outlook import Forecast
from lifeband.distributions._families import DISTRIBUTIONS
from lifeband.plotting._panels import draw_panels
from lifeband.results._section import Finding, Settings

from . import _text
from ._by import combined
from ._input import _option, column
from ._kinds import AnyFile
from ._options import FailureCost, Level, number_list
from ._output import Answer

if TYPE_CHECKING:
    from lifeband.plotting import Axes

FLAGS = {"cost": "--failure-cost", "name": "--distribution"}
_TABLES, _FIGURES = ("periods", "units", "backtest"), ("periods", "backtest")
_MOST_PANELS = 6


@dataclass(frozen=True, kw_only=True)
class Question:
    """The arguments of `lifeband.forecast`."""

    horizon: Annotated[
        str | None, _option("TIME", "How far ahead: '90 days', or a number in the ages' unit.")
    ] = None
    running: Annotated[str | None, column("Whether each unit is in service: 1/0, yes/no.")] = None
    distribution: Annotated[
        str | None, _option("NAME", f"Assume one at all ages: {', '.join(DISTRIBUTIONS)}.")
    ] = None
    replace: Annotated[
        bool, typer.Option("--replace", help="Failed units are replaced: how many spares?")
    ] = False
    periods: Annotated[int | None, _option("N", "Split the horizon into so many periods.")] = None
    shipments: Annotated[
        list[str] | None, _option("COUNTS", "New units in each period, such as 500,500,800.")
    ] = None
    warranty: Annotated[str | None, _option("AGE", "Count no failure after this age.")] = None
    usage: Annotated[
        str | None, _option("NUMBER|COLUMN", "The age that a unit gains in a unit of time.")
    ] = None
    usage_per: Annotated[str | None, _option("UNIT", "That unit: days, weeks, months...")] = None
    failure_cost: FailureCost = None
    backtest: Annotated[
        bool, typer.Option(help="Replay the forecast from earlier dates, and allow for drift.")
    ] = True
    method: Annotated[
        str, _option("predictive|plug-in", "The second leaves out the error of the estimate.")
    ] = "predictive"

    @property
    def keywords(self) -> dict[str, Any]:
        if self.horizon is None:
            raise DataError("say how far ahead to look, as in --horizon '90 days'")
        given = {**vars(self), "shipments": number_list(self.shipments, "--shipments")}
        given["cost"] = given.pop("failure_cost")
        with suppress(ValueError):
            given["usage"] = self.usage and float(self.usage)
        return given


def forecast(
    source: AnyFile,
    question: Question,
    level: Level,
    by: Annotated[str | None, column("A forecast for each value of this column.")] = None,
    id: Annotated[str | None, column("What to call each unit in the ranking.")] = None,
    table: Annotated[
        str | None, _option("|".join(_TABLES), "The one table to give. CSV has the periods.")
    ] = None,
    figure: Annotated[str | None, _option("|".join(_FIGURES), "What --plot draws.")] = None,
) -> Answer:
    """How many will fail in the time ahead, how many spares to stock, and which units are next."""
    options = question.keywords
    table = table and choice(table, _TABLES, "table")
    figure = figure and choice(figure, _FIGURES, "figure")
    if by is not None and question.shipments:
        raise DataError("--shipments are those of one group; leave out --by, or the shipments")
    named = [name for name in (question.running, options["usage"], id) if isinstance(name, str)]
    groups = source.any_groups(by, guess_last_seen=True, covariates=list(dict.fromkeys(named)))
    for data in groups.values():
        _check_columns(data, named, id)
    found = forecast_groups(groups, **options, **level.keywords)
    replayed = {name: past for name, each in found.items() if (past := each.backtest) is not None}
    if "backtest" in (table, figure) and not replayed:
        raise DataError(f"there is no backtest, since {next(iter(found.values()))._unreplayed}")
    listed = replayed if table == "backtest" else found
    answers = {name: _answer(found[name], id, table, figure) for name in listed}
    whole = combined(by, answers, groups, compare=False)
    if by is None:
        return whole
    together = side_by_side(found)
    assert together.overview is not None
    summary = [*map(_sentences, together.findings), *_text.titled(together.overview)]

    def draw(ax: Axes) -> None:
        drawn: dict[str, Any] = replayed if figure == "backtest" else found
        sizes = {name: found[name].count.value for name in drawn}
        shown = largest(sizes, "figure", most=_MOST_PANELS)
        draw_panels(ax, {f"{by}: {name}": drawn[name].plot for name in shown}, pad=26)

    return changed(
        whole,
        blocks=[*whole.blocks, _text.heading("All groups"), *summary] if table else summary,
        record={"by": by, "groups": whole.record["groups"]},
        draw=draw if figure else together.figures[0].draw,
    )


def _check_columns(data: Any, named: list[str], identifier: str | None) -> None:
    if named and PERIODS_AGO in data.covariates:
        raise DataError("a chart has no row for each unit; leave out --id, --running and --usage")
    # Once it is named as a covariate, the column of machines no longer marks the file as a log.
    if identifier and isinstance(data, Lifetimes) and data.failed.any():
        names = data._covariate(identifier)
        if not set(names[data.failed].tolist()).isdisjoint(names[~data.failed].tolist()):
            warn(
                f"column {quoted(identifier)} has the same names on failures and on other rows; "
                "if the file is a repair log, leave out --id"
            )


def _sentences(finding: Finding) -> str:
    return _text.paragraph(f"{finding.headline} {finding.detail}")


def _answer(
    found: Forecast, identifier: str | None, table: str | None, figure: str | None
) -> Answer:
    past, findings = found.backtest, found._findings()
    tables = {"periods": found._periods_table(), "units": found._units_table(identifier)}
    columns = {"periods": found.by_period._columns(), "units": found._ranked(identifier)}
    if past is not None:
        (tables["backtest"],) = past._describe(Settings(found.count.confidence_level)).tables
        columns["backtest"] = past._columns()
    shown = [tables[table]] if table else tables.values()
    return Answer(
        blocks=[*map(_sentences, findings), *(t for each in shown for t in _text.titled(each))],
        record={
            "data": found.data._summary(),
            **found._summary(),
            "backtest": past and {**past._summary(), **past._columns()},
            "time_unit": found._time_unit,
            "by_period": columns["periods"],
            "units": columns["units"],
            "findings": [finding._asdict() for finding in findings],
        },
        columns=columns[table or "periods"],
        draw=past.plot if past is not None and figure == "backtest" else found.plot,
    )
