"""`lifeband renewal`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import typer

from lifeband import RepairLog, datasets, read_renewals, trend_test
from lifeband._base._display import p_value, rate_scale
from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._base._groups import for_each
from lifeband._base._options import choice, number
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Lifetimes
from lifeband.decisions._mtbf import MTBF
from lifeband.inference._confidence import Confidence
from lifeband.rates._time_on_test import ageing_test
from lifeband.results._estimate import Estimate, Test

from . import _text
from ._by import By, combined
from ._input import UnitsFile, column
from ._options import At, BandSpan, Level
from ._output import Answer
from ._rate import rate_answer
from ._rate_methods import RateMethod


@dataclass(frozen=True, kw_only=True)
class RenewalLog(UnitsFile):
    """A file with a row for each failure, and for the end of each position's observation."""

    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"In place of a file: {', '.join(datasets._POSITIONS)}."),
    ] = None
    position: Annotated[
        str | None, column("The machine or test position of each event. Guessed if not given.")
    ] = None
    time: Annotated[
        str | None,
        column("Clock times from each position's start, or dates. Guessed if not given."),
    ] = None
    duration: Annotated[
        str | None,
        typer.Option(metavar="TIME|last", help="The end for positions that have no row for it."),
    ] = None
    start: Annotated[
        str | None, typer.Option(metavar="COLUMN|DATE|first", help="For dates: when service began.")
    ] = None
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="For dates: when the records end.")
    ] = None
    unit: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of time: a label, or what to count dates in."),
    ] = None

    def groups(self, by: str | None) -> dict[str, Lifetimes]:
        """The items for each value of the column `by`, or under the one name '' without it."""
        if self.example is None:
            return self.read_groups(read_renewals, by)
        if self != type(self)(example=self.example) or by is not None:
            raise DataError("--example takes no file, and no options for columns or reading")
        return {"": datasets.load(choice(self.example, datasets._POSITIONS, "example"))}


def renewal(
    source: RenewalLog,
    level: Level,
    method: RateMethod,
    by: By = None,
    test_rate: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Test this constant rate, or factor on --baseline."),
    ] = None,
    at: At = None,
    span: BandSpan = None,
) -> Answer:
    """The failure rate of items that are replaced when they fail, from a log of events."""
    if test_rate is not None:
        number(test_rate, "--test-rate", above=0)

    def analyse(data: Lifetimes) -> Answer:
        _warn_of_trend(data, level.confidence_level)
        average = MTBF(data, Confidence.of(**level.keywords))
        constant, curve = average._fit, method.fit(data, level)
        tested: Any = curve if hasattr(curve, "rate_test") else constant
        # An upper limit on the rate goes with the claim that it is less.
        alternative = {"upper": "less", "lower": "greater"}.get(level.side, "two-sided")
        test = None if test_rate is None else tested.rate_test(test_rate, alternative=alternative)
        life, ageing = average.mtbf, _ageing(data)
        positions = len(np.unique(np.asarray(data._positions)))

        blocks = [
            _text.paragraph(
                f"Renewal test of {counted(positions, 'position')}: "
                f"{counted(data.n_failures, 'failure')} in {_text.number(constant.exposure, 6)} "
                f"{data.unit or 'time units'} on test"
            ),
            _constant_table(constant.rate, life, data.unit, level),
            _text.paragraph(_about_ageing(ageing)),
        ]
        if test is not None:
            against = {"less": "a lower one", "greater": "a higher one"}.get(
                alternative, "any other"
            )
            what = "rate" if tested is constant else "factor"
            claim = f"Test of the {what} {test_rate:g} against {against}"
            blocks.append(_text.paragraph(f"{claim}: {p_value(test.pvalue)}."))
        by_age = rate_answer({"": data}, level, method, at=at, span=span)
        return replace(
            by_age,
            blocks=[*blocks, *by_age.blocks],
            record={
                "n_positions": positions,
                "total_time_on_test": constant.exposure,
                "constant_rate": constant.rate,
                "mean_life": life,
                "ageing_test": ageing,
                "rate_test": test,
                **by_age.record,
            },
        )

    groups = source.groups(by)
    answers = for_each(groups, analyse)
    return combined(by, answers, {name: groups[name] for name in answers})


def _warn_of_trend(data: Lifetimes, level: float) -> None:
    """Times between renewals are alike, whether they come early or late in a position's record."""
    rows = np.flatnonzero(data.time > 0)
    rows = rows[np.argsort(np.asarray(data._positions)[rows], kind="stable")]
    position, clock = np.asarray(data._positions)[rows], np.cumsum(data.time[rows])
    clock -= np.r_[0.0, clock][np.searchsorted(position, position)]
    with held_warnings():
        test = trend_test(RepairLog(position, clock, data.failed[rows])) if len(rows) else None
    if test is not None and test.pvalue < 1 - level:
        warn(
            f"failures come {'more' if test.direction == 'increasing' else 'less'} often as the "
            f"log goes on (trend test, {p_value(test.pvalue)}), so the repairs are not renewals "
            "and these results do not hold; use `lifeband repairs`"
        )


def _constant_table(rate: Estimate, life: Estimate, unit: str | None, level: Level) -> str:
    scale, per = rate_scale([rate.value or rate.high], unit)

    def cells(name: str) -> list[str]:
        pair = scale * getattr(rate, name), getattr(life, name)
        return ["no limit" if math.isinf(value) else _text.number(value) for value in pair]

    names = [f"failures per {per}", f"mean life ({unit})" if unit else "mean life"]
    limits = {f"{level.percent} {name}": cells(name) for name in ("low", "high")}
    columns = {"if the rate is constant": names, "estimate": cells("value"), **limits}
    return _text.table(columns, labels=1)


def _ageing(data: Lifetimes) -> Test | None:
    try:
        return ageing_test(data)
    except DataError:
        return None


def _about_ageing(test: Test | None) -> str:
    if test is None:
        return "There are too few failures to test whether the rate is constant."
    return (
        f"Test of a constant rate: {p_value(test.pvalue)}. A small p means that the rate changes "
        "with an item's age, and that the table above is only an average."
    )
