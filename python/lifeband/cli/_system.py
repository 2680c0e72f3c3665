"""`lifeband system`."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
import typer

from lifeband._base._errors import DataError
from lifeband._base._options import choice, whole_number
from lifeband._base._wording import counted, quoted
from lifeband.plotting._curves import add_steps
from lifeband.systems._components._bootstrap import METHODS
from lifeband.systems._components._importance import Ranking
from lifeband.systems._components._reliability import SystemReliability

from . import _text
from ._curve_table import CurveTable, mean_limit, mean_name
from ._options import At, BandSpan, BLives, Level, MeanUpTo, b_life_percents, number_list
from ._output import Answer
from ._system_input import SystemFile
from ._system_stated import MOST_RANKED, stated_answer, unreliability_table

_OWN_LIVES = "From the systems' own lives alone"
FLAGS = {"limit": "--mean-up-to", "rng": "--seed"}
_PICTURES = ("reliability", "importance", "structure")


def system(
    source: SystemFile,
    level: Level,
    at: At = None,
    b_life: BLives = None,
    mean_up_to: MeanUpTo = None,
    rank_at: Annotated[
        float | None, typer.Option(metavar="AGE", help="Rank the components here; by default B10.")
    ] = None,
    span: BandSpan = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Of the limits: beta, linear, bca, bc, percentile or normal."
        ),
    ] = None,
    scheme: Annotated[
        str | None, typer.Option(metavar="components|systems", help="What a bootstrap draws.")
    ] = None,
    n_resamples: Annotated[
        int | None, typer.Option(metavar="N", help="For a bootstrap. By default 2,000.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For a bootstrap.")] = 0,
    picture: Annotated[
        str, typer.Option(metavar="NAME", help="For --plot: reliability, importance or structure.")
    ] = "reliability",
) -> Answer:
    """A system's reliability from its components' lives, and which to improve."""
    ages, percents = number_list(at, "--at"), b_life_percents(b_life)
    if rank_at is not None and not 0 <= rank_at < math.inf:
        raise DataError("--rank-at takes an age of 0 or more")
    picture = choice(picture, _PICTURES, "picture")
    method = choice(method, SystemReliability._interval_methods, "method")
    options: dict[str, Any] = {"scheme": scheme, "n_resamples": n_resamples}
    if method in METHODS:
        options["rng"] = whole_number(seed, "--seed", least=0, most=2**63)
    fit = source.fit()
    if not fit.components:
        return stated_answer(fit, ages, percents, mean_up_to, rank_at, picture)

    band = fit.band(span=span, **level.keywords)
    table = CurveTable(fit, band, span, ages, method=method, **options)
    empirical = None if fit.empirical is None else fit.empirical(table.band.time)
    ranking = fit.ranking(rank_at, **level.keywords)

    options |= level.keywords
    lives = {f"B{p:g}": fit.quantile(p / 100, method=method, **options) for p in percents}
    limit = mean_limit(fit, mean_up_to)
    mean = fit.mean(limit, method=method, **options)

    shown = table.shown_columns
    if fit.empirical is not None:
        shown["empirical"] = fit.empirical(table.shown)
    own = fit.empirical
    draw = {
        "reliability": band.plot
        if own is None
        else lambda ax: add_steps(band.plot(ax), band.time, own(band.time), _OWN_LIVES),
        "importance": ranking.plot,
        "structure": fit.structure.plot,
    }
    return Answer(
        blocks=[
            _text.paragraph(_title(fit)),
            _text.table(table.age_column | _text.aligned(shown, 4)),
            *([unreliability_table(fit, table._shown_limits)] if fit.stated else []),
            *map(_text.paragraph, fit._remarks()),
            _text.paragraph(f"Band: {band.meaning}"),
            _text.estimates({**lives, mean_name(limit): mean}, _text.with_unit("life", fit.unit)),
            *_ranking_blocks(ranking),
        ],
        remarks=[
            _text.paragraph(f"Limits: {table.limits.meaning}"),
            _text.paragraph(
                "Importance is the gain in system reliability for each unit of gain in the "
                "component's. Gain is the whole rise if that component never failed. Components "
                "are taken to fail independently."
                + " Empirical uses the systems' own lives alone."
                * (empirical is not None)
            ),
            *_paragraphs(fit._ties_text()),
            _text.paragraph(
                table.methods(mean)
                + " A bootstrap's limits are too narrow where failures are few."
                * (method in METHODS)
            ),
        ],
        record={
            **table.record,
            "components": {name: part._summary() for name, part in fit.components.items()},
            "empirical": empirical,
            "b_lives": lives,
            "mean": mean,
            "mean_up_to": limit,
            "ranking": ranking,
            **({"stated": fit.stated} if fit.stated else {}),
        },
        columns={
            **table.columns,
            "empirical": np.full(len(table.band.time), np.nan) if empirical is None else empirical,
        },
        draw=draw[picture],
    )


def _title(fit: SystemReliability) -> str:
    parts, systems = counted(len(fit.structure.components), "component"), fit._sample.systems
    if fit.stated:
        return f"Reliability of a system of {parts}, {len(fit.components):,} with life data"
    if systems is None:
        return f"Reliability of a system of {parts}, each from a test of its own"
    return (
        f"Reliability of {counted(systems.n_units, 'system')} of {parts}: "
        f"{systems.n_failures:,} failed and {systems.n_units - systems.n_failures:,} still running"
    )


def _ranking_blocks(ranking: Ranking) -> list[str]:
    names = ranking.component[:MOST_RANKED]
    headings = ["importance", *_text.limit_names(ranking.side), "reliability", "gain"]
    columns = {name: getattr(ranking, name)[: len(names)] for name in headings}
    age = f"{_text.number(ranking.time, 5)} {ranking.unit or ''}".strip()
    cut = (
        "" if names == ranking.component else f"; --format json has all {len(ranking.component):,}"
    )
    return [
        _text.paragraph(f"Components at age {age}, the most important first{cut}"),
        _text.table({"component": names, **_text.aligned(columns)}, labels=1),
        *_paragraphs(ranking._verdict(quoted)),
    ]


def _paragraphs(text: str) -> list[str]:
    return [_text.paragraph(text)] if text else []
