"""`lifeband chain`."""

from __future__ import annotations

from typing import Annotated

import typer

from lifeband._base._arrays import Floats, Span
from lifeband._base._groups import for_each
from lifeband._base._options import whole_number
from lifeband.data._lifetimes import Lifetimes
from lifeband.io._questions import tally
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate
from lifeband.systems._chains._life import AssemblyLife, k_of_n_life

from . import _text
from ._assemblies import Draws, fraction, own_limits
from ._by import By, combined
from ._curve_table import CurveTable, mean_limit, mean_name
from ._input import LifetimesFile
from ._options import At, BandSpan, FromAge, Level, b_life_percents, number_list
from ._output import Answer

FLAGS = {"start": "--from-age", "limit": "--mean-up-to", "k": "--need"}


def chain(
    source: LifetimesFile,
    level: Level,
    draws: Draws,
    size: Annotated[int, typer.Option(metavar="N", help="The number of parts in the system.")],
    need: Annotated[
        int | None,
        typer.Option(metavar="K", help="How many must work: 1 in parallel. By default, all."),
    ] = None,
    by: By = None,
    at: At = None,
    b_life: Annotated[
        list[str] | None,
        typer.Option(metavar="PERCENTS", help="The system's B-lives to give. By default 10,50."),
    ] = None,
    mean_up_to: Annotated[
        float | None,
        typer.Option(metavar="AGE", help="Give the system's mean life up to this age."),
    ] = None,
    from_age: FromAge = None,
    span: BandSpan = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Of the mean's limits: jackknife, unbiased-variance, bca and others.",
        ),
    ] = None,
) -> Answer:
    """The life of a series, parallel or k-of-n system, from the lives of single parts."""
    ages, percents = number_list(at, "--at"), b_life_percents(b_life or ["10,50"])
    size = whole_number(size, "--size", least=1, most=10**9)
    k = size if need is None else whole_number(need, "--need", least=1, most=size)

    def answer(data: Lifetimes) -> tuple[Answer, Lifetimes]:
        curve = k_of_n_life(data, k, size, from_age=from_age)
        limit = mean_limit(curve, mean_up_to)
        mean = curve.mean(limit, method=method, **level.keywords, **draws.keywords)
        lives = {f"B{p:g}": curve.quantile(p / 100, **level.keywords) for p in percents}
        return _answer(curve, level, ages, span, lives, mean, limit, from_age), curve.data

    done = for_each(source.groups(by), answer)
    parts = {name: data for name, (_, data) in done.items()}
    return combined(by, {name: answer for name, (answer, _) in done.items()}, parts)


def _system(curve: AssemblyLife) -> str:
    if curve.k == curve.size:
        return f"{curve.size:,} in series"
    return f"{curve.size:,} in parallel" if curve.k == 1 else f"{curve.k:,} of {curve.size:,}"


def _lively_span(band: Band) -> Span:
    """The band's span, less the ages at which even its upper limit has come down to nothing."""
    alive = (band.estimate if band.side == "lower" else band.high) >= 0.01
    return float(band.time[0]), float(band.time[min(int(alive.sum()), len(alive) - 1)])


def _answer(
    curve: AssemblyLife,
    level: Level,
    ages: Floats | None,
    span: Span | None,
    lives: dict[str, Estimate],
    mean: Estimate,
    limit: float | None,
    from_age: float | None,
) -> Answer:
    band = curve.band(span=span, **level.keywords)
    if span is None and band.span is not None:
        band = curve.band(span=_lively_span(band), **level.keywords)

    table = CurveTable(curve, band, span, ages)
    exponential = curve.exponential_mean(**level.keywords)
    rows = {**lives, mean_name(limit): mean, "full mean, exponential model": exponential}
    shown = {name: list(map(fraction, values)) for name, values in table.shown_columns.items()}
    shown["standard error"] = list(map(fraction, curve.standard_error(table.shown)))
    errors = {"standard_error": curve.standard_error(table.limits.time)}
    given = "" if from_age is None else f", given that parts reach age {_text.number(from_age, 5)}"
    return Answer(
        blocks=[
            _text.paragraph(f"Reliability of {_system(curve)}, from {tally(curve.data)}{given}"),
            _text.table(table.age_column | shown),
            _text.paragraph(f"Band: {band.meaning}"),
            _text.estimates(rows, _text.with_unit("system life", curve.unit)),
        ],
        remarks=[
            _text.paragraph(f"Limits: {table.limits.meaning}"),
            _text.paragraph(
                f"{own_limits(level)} All take the parts to be alike and to fail independently. "
                "The exponential model also takes their failure rate to be constant."
            ),
            _text.paragraph(table.methods(mean)),
        ],
        record={
            "data": curve.data._summary(),
            **table.record,
            **errors,
            "b_lives": lives,
            "mean": mean,
            "mean_up_to": limit,
            "from_age": from_age,
            "exponential_mean": exponential,
        },
        columns=table.columns | errors,
        draw=band.plot,
    )
