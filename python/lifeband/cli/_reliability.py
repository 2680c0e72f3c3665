"""`lifeband reliability`."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any

import typer

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError
from lifeband._base._groups import for_each
from lifeband._base._options import choice
from lifeband.data._intervals import IntervalLifetimes
from lifeband.io._questions import tally
from lifeband.results._estimate import Estimate
from lifeband.survival._estimators import kaplan_meier, nelson_aalen
from lifeband.survival._turnbull import Turnbull, turnbull

from . import _text
from ._by import By, combined
from ._curve_table import CurveTable, mean_limit, mean_name
from ._kinds import InspectedFile
from ._options import At, BandSpan, BLives, FromAge, Level, MeanUpTo, b_life_percents, number_list
from ._output import Answer, Output

FLAGS = {"start": "--from-age", "limit": "--mean-up-to"}
_ESTIMATORS = {"kaplan-meier": kaplan_meier, "nelson-aalen": nelson_aalen}
_BETWEEN_INSPECTIONS = (
    "Failures are known only to lie between two ages. Inside such an interval the estimate is "
    "interpolated, and the limits take in both ends."
)


def reliability(
    source: InspectedFile,
    level: Level,
    by: By = None,
    at: At = None,
    b_life: BLives = None,
    mean_up_to: MeanUpTo = None,
    from_age: FromAge = None,
    span: BandSpan = None,
    estimator: Annotated[
        str,
        typer.Option(metavar="NAME", help="Or nelson-aalen, which gives the cumulative hazard."),
    ] = "kaplan-meier",
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of the limits: log-log, beta-product and others."),
    ] = None,
    band_method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of the band: equal-precision, hall-wellner and others."),
    ] = None,
    *,
    _output: Output,
) -> Answer:
    """The chance of surviving to each age, B-lives and mean life."""
    ages, percents = number_list(at, "--at"), b_life_percents(b_life)
    estimate = _ESTIMATORS[choice(estimator, _ESTIMATORS, "estimator")]
    # A curve may have millions of steps, and a printed table shows a dozen ages.
    every_step = _output.plot is not None or (ages is None and _output.form != "table")

    def answer(data: Any) -> tuple[Answer, Any]:
        inspected = isinstance(data, IntervalLifetimes)
        if inspected and estimate is nelson_aalen:
            raise DataError("inspections and returns get Turnbull's curve; leave out estimator=")
        curve: Any = (turnbull if inspected else estimate)(data, from_age=from_age)
        name = choice(band_method, curve._band_methods, "band_method")
        steps = None if every_step or inspected else curve._default_span()
        band = curve.band(steps, span=span, method=name, **level.keywords)
        table = CurveTable(curve, band, span, ages, method=method)
        lives = {
            f"B{p:g}": curve.quantile(p / 100, method=method, **level.keywords) for p in percents
        }
        limit = mean_limit(curve, mean_up_to)
        mean = curve.mean(limit, **level.keywords)

        shown = table.age_column | _text.aligned(table.shown_columns, 4)
        # How many were at risk between two inspections is not known.
        counts = {} if inspected else {"at_risk": curve.data.at_risk(table.band.time)}
        if not inspected:
            shown["at risk"] = _text.numbers(curve.data.at_risk(table.shown))

        rates = _mean_rates(curve, ages, level) if inspected else {}

        def draw(ax: Any, label: str | None = None) -> None:
            band.plot(ax, label=label)
            if inspected:
                curve._add_boxes(ax, named=label is None)

        per = data.unit and f"per {data.unit.removesuffix('s')}"
        given = "" if from_age is None else f", given survival to age {_text.number(from_age, 5)}"
        return Answer(
            blocks=[
                _text.paragraph(f"{curve.quantity.capitalize()} of {tally(curve.data)}{given}"),
                _text.table(shown),
                _text.paragraph(f"Band: {table.meaning}"),
                _text.estimates(
                    {**lives, mean_name(limit): mean}, _text.with_unit("life", data.unit)
                ),
                *([_text.estimates(rates, _text.with_unit("mean rate", per))] if rates else []),
            ],
            remarks=[
                _text.paragraph(f"Limits: {table.limits.meaning}"),
                *[_text.paragraph(_BETWEEN_INSPECTIONS)] * inspected,
                _text.paragraph(_about_lives(percents[0], level, limit is not None)),
                _text.paragraph(table.methods(mean)),
            ],
            record={
                "data": data._summary(),
                **table.record,
                **counts,
                "b_lives": lives,
                "mean": mean,
                "mean_up_to": limit,
                "from_age": from_age,
                **({"mean_rates": rates} if inspected else {}),
            },
            columns={**table.columns, **counts},
            draw=draw,
        ), curve.data

    done = for_each(source.any_groups(by), answer)
    answers = {name: each[0] for name, each in done.items()}
    return combined(by, answers, {name: each[1] for name, each in done.items()})


def _mean_rates(curve: Turnbull, ages: Floats | None, level: Level) -> dict[str, Estimate]:
    """The mean failure rate from each of the user's ages to the next, within the data."""
    first, last = curve._default_span()
    inside = sorted({age for age in ([] if ages is None else ages) if first <= age <= last})
    return {
        f"{start:.10g} to {end:.10g}": curve.mean_rate(start, end, **level.keywords)
        for start, end in pairwise(inside)
        if curve(start) > 0
    }


def _about_lives(percent: float, level: Level, cut_off: bool) -> str:
    return (
        f"B{percent:g} is the age by which {percent:g}% have failed. Each row has its own "
        f"{level.percent} {'limits' if level.side == 'two-sided' else 'limit'}."
        + " The mean counts no service beyond the age given, so the full mean may be longer."
        * cut_off
    )
