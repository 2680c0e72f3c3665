"""`lifeband repairs`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

import lifeband as lb
from lifeband._base._arrays import Floats, Span
from lifeband._base._display import rate_scale
from lifeband._base._errors import DataError, if_possible, warn
from lifeband._base._groups import for_each
from lifeband._base._options import choice
from lifeband.io._questions import log_tally
from lifeband.results._section import Finding

from . import _text
from ._by import combined
from ._input import UnitsFile, _option, column
from ._kinds import Cost, System, Times
from ._options import At, BandSpan, Level, number_list
from ._output import Answer

if TYPE_CHECKING:
    from lifeband.plotting import Axes

FLAGS = {"method": "--trend-method"}
_FIGURES = "mcf", "rate", "cost", "events", "duane"
_STOPS_FOR_A_RATE = 10


@dataclass(frozen=True, kw_only=True)
class RepairFile(UnitsFile):
    """A file with a row for each repair, and for the end of each machine's record."""

    count: Annotated[str | None, column("How many repairs were made at once.")] = None
    example: Annotated[
        str | None, _option("NAME", f"In place of a file: {', '.join(lb.datasets._REPAIR_LOGS)}.")
    ] = None
    system: System = None
    time: Annotated[
        str | None, column("Ages, dates or times between repairs. Guessed if not given.")
    ] = None
    times: Times = None
    entry: Annotated[str | None, column("Ages at which observation began, or began again.")] = None
    cost: Cost = None
    duration: Annotated[
        str | None, _option("AGE|last", "The end for machines that have no row for it.")
    ] = None
    start: Annotated[str | None, _option("COLUMN|DATE|first", "For dates: when service began.")] = (
        None
    )
    as_of: Annotated[str | None, _option("DATE", "For dates: when the records end.")] = None
    unit: Annotated[str | None, _option("NAME", "Of time: a label, or what to count dates in.")] = (
        None
    )

    def groups(self, by: str | None) -> dict[str, Any]:
        """The log for each value of the column `by`, or under the one name '' without it."""
        if self.example is None:
            return self.read_groups(lb.read_repairs, by)
        if self != type(self)(example=self.example) or by is not None:
            raise DataError("--example takes no file, and no options for columns or reading")
        return {"": lb.datasets.load(choice(self.example, lb.datasets._REPAIR_LOGS, "example"))}


def repairs(
    source: RepairFile,
    level: Level,
    by: Annotated[str | None, column("An answer for each value, and a test between two.")] = None,
    at: At = None,
    span: BandSpan = None,
    trend_method: Annotated[
        str, _option("NAME", "Or constant-rate, laplace, mil-hdbk-189, lewis-robinson.")
    ] = "robust",
    figure: Annotated[str, _option("|".join(_FIGURES), "What --plot draws.")] = "mcf",
) -> Answer:
    """Repairs of machines by age: how many, how fast, any trend, and which machines fail most."""
    ages, figure = number_list(at, "--at"), choice(figure, _FIGURES, "figure")
    if by is not None and figure in ("events", "duane"):
        raise DataError(
            f"--figure {figure} is of one group; leave out --by, or use lifeband report, which "
            "draws each group's events"
        )
    logs = source.groups(by)
    histories = [log._history for log in logs.values()]
    usual = [h.stops.repairs.sum() / h.lengths.sum() for h in histories]
    scale = rate_scale(usual, next(iter(logs.values())).unit)
    answers = for_each(
        logs, lambda log: _answer(log, level, ages, span, scale, trend_method, figure)
    )
    whole = combined(by, answers, logs, compare=False)
    if by is None:
        return whole
    blocks, gap = list(whole.blocks), None
    if len(answers) == 2:
        first, second = answers
        gap = if_possible(
            "comparison", lambda: lb.mean_cumulative_difference(logs[first], logs[second])
        )
        if gap is not None:
            finding = gap._finding(level.confidence_level, (f"{by} {first}", f"{by} {second}"))
            blocks += [_text.heading("Do the groups differ?"), _sentences(finding)]
    elif len(answers) > 2:
        warn("the groups were not tested against each other, since the test takes two")
    record = {"by": by, "groups": whole.record["groups"], "difference": gap and gap.test}
    return replace(whole, blocks=blocks, record=record)


def _sentences(finding: Finding) -> str:
    return _text.paragraph(f"{finding.headline} {finding.detail} {finding.basis}")


def _answer(
    log: lb.RepairLog,
    level: Level,
    ages: Floats | None,
    span: Span | None,
    scale: tuple[float, str],
    trend_method: str,
    figure: str,
) -> Answer:
    stops, chance = len(log._history.stops.age), level.confidence_level
    curves: dict[str, Any] = {"mcf": lb.mean_cumulative_function(log), "rate": None, "cost": None}
    if stops >= _STOPS_FOR_A_RATE:
        curves["rate"] = if_possible("repair rate", lambda: lb.repair_rate(log))
    if log.cost is not None:
        curves["cost"] = lb.mean_cumulative_function(log, of="cost")
    bands = {n: c.band(span=span, **level.keywords) for n, c in curves.items() if c is not None}
    trend = lb.trend_test(log, method=trend_method)
    fit = if_possible("power law", lambda: lb.power_law(log, **level.keywords))
    ranked = lb.bad_actors(log, confidence_level=chance) if log.n_systems > 1 else None

    def columns_at(t: Floats) -> dict[str, Floats]:
        found = {"time": t}
        for name, prefix in ("mcf", ""), ("cost", "cost_"), ("rate", "rate_"):
            values: Any = np.full((3, len(t)), np.nan)
            if name in bands and name != "rate":
                limits = curves[name].interval(t, **level.keywords)
                values = limits.estimate, limits.low, limits.high
            elif name in bands:
                band = curves[name].band(t, span=bands[name].span or span, **level.keywords)
                values = np.where(np.isnan(band.high), np.nan, [band.estimate, band.low, band.high])
            keys = name if prefix else "estimate", f"{prefix}low", f"{prefix}high"
            found |= dict(zip(keys, values, strict=True))
            if not prefix:
                band = curves[name].band(t, span=bands[name].span or span, **level.keywords)
                found |= {"band_low": band.low, "band_high": band.high}
        return found | {"at_risk": log.at_risk(t)}

    full = columns_at(bands["mcf"].time if ages is None else ages)
    shown = columns_at(_text.round_ages(log._history.span)) if ages is None else full
    findings = [trend._finding(chance)]
    if "rate" in bands and bands["rate"].span:
        moves = curves["rate"]._finding(bands["rate"])
        findings += [moves] * (moves.topic == "rate moves")
    law = [] if fit is None else fit._conclusions(chance)[:1]
    blocks = [_text.paragraph(f"Log of {log_tally(log)}"), *map(_sentences, findings)]
    blocks += [*_tables(shown, level.side, log.unit, scale[0]), *map(_sentences, law)]
    if fit is not None:
        rows = {"shape": fit.shape, _text.with_unit("scale", log.unit): fit.scale}
        rows[_text.with_unit("present MTBF", log.unit)] = fit.mtbf()
        blocks.append(_text.estimates(rows, "power law"))
    if ranked is not None:
        law.append(ranked._finding())
        blocks.append(_sentences(law[-1]))
        _, header, cells, _ = ranked._ranking()
        table = dict(zip(map(str.lower, header), zip(*cells, strict=True), strict=True))
        blocks += [_text.table(table, labels=1)] * bool(ranked.flagged)
    drawings: dict[str, Any] = {name: band.plot for name, band in bands.items()} | {
        "events": log.plot
    }
    drawings |= {} if fit is None else {"duane": fit.plot_duane}

    def draw(ax: Axes, **label: str) -> None:
        if figure in drawings:
            drawings[figure](ax, **label)
        elif not label or figure == "cost":
            reason = "name its column with --cost" if figure == "cost" else "it needs more repairs"
            raise DataError(f"there is no figure of the {figure}; {reason}")

    return Answer(
        blocks=blocks,
        remarks=[
            _text.paragraph(
                "'Repairs' is the mean cumulative function: the repairs that a system has had by "
                f"each age, on average. Its {level.percent} limits hold at any one age chosen in "
                f"advance. 'Rate' is one system's repairs per {scale[1]}, given from "
                f"{_STOPS_FOR_A_RATE} repairs on, with limits that hold at all its ages at once."
            )
        ],
        record={
            "data": log._summary(),
            **level.keywords,
            "curve": full,
            "trend_test": trend,
            "power_law": fit and {**fit._summary(), "fit_test": fit.fit_test},
            "bad_actors": ranked,
            "findings": [finding._asdict() for finding in (*findings, *law)],
        },
        columns=full,
        draw=draw,
    )


def _tables(columns: dict[str, Floats], side: str, unit: str | None, factor: float) -> list[str]:
    def part(name: str, heading: str, scale: float = 1.0, apart: str = "") -> dict[str, list[str]]:
        prefix = "" if name == "estimate" else f"{name}_"
        keys = {heading: name} | {apart + end: prefix + end for end in _text.limit_names(side)}
        if not np.isfinite(columns[name]).any() and prefix:
            return {}
        return _text.aligned({title: scale * columns[key] for title, key in keys.items()})

    age = {_text.with_unit("age", unit): _text.numbers(columns["time"], 5)}
    # A space keeps apart the columns that have one heading.
    counts = part("estimate", "repairs") | part("rate", "rate", factor, " ")
    tables = [_text.table(age | counts | {"at risk": _text.numbers(columns["at_risk"])})]
    return tables + [_text.table(age | cost) for cost in [part("cost", "mean cost")] if cost]
