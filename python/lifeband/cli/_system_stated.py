"""Stated values in `lifeband system`: the option, and the answer where there are no life data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError
from lifeband._base._wording import counted, quoted
from lifeband.results._band import Band
from lifeband.systems._components._reliability import SystemReliability

from . import _text
from ._output import Answer

MOST_RANKED = 20


def stated_values(options: Sequence[str] | None) -> dict[str, Any]:
    """From 'valve=0.01' and 'pump=weibull(shape=2, scale=900)'."""
    values: dict[str, Any] = {}
    for option in options or ():
        found = re.fullmatch(r"(.+?)=\s*(?:([^=()]+)|(\w+)\s*\((.*)\))", option.strip())
        try:
            if found is None:
                raise ValueError(option)
            name, number, law, arguments = found.groups()
            pairs = [each.split("=") for each in (arguments or "").split(",") if each.strip()]
            parameters = {key.strip(): float(value) for key, value in pairs}
            value = {"distribution": law.lower(), **parameters} if law else float(number)
        except ValueError:
            raise DataError(
                f"--stated cannot read {quoted(option)}; give a probability of failure or a "
                "distribution, as in 'valve=0.01', 'fan=exponential(rate=1e-4)' or "
                "'pump=weibull(shape=2, scale=900)'"
            ) from None
        if values.setdefault(name.strip(), value) != value:
            raise DataError(f"--stated has two values for {quoted(name.strip())}; give one")
    return values


def unreliability_table(fit: SystemReliability, limits: Band) -> str:
    """A fault tree's chance of failure is often too small to show in its reliability."""
    ends = {"low": 1 - limits.high, "high": 1 - limits.low}
    sides = {"lower": ["high"], "upper": ["low"]}.get(limits.side, ["low", "high"])
    columns = {"unreliability": 1 - limits.estimate, **{side: ends[side] for side in sides}}
    ages = {_text.with_unit("age", fit.unit): _text.numbers(limits.time, 5)}
    return _text.table(ages | {name: _text.numbers(each) for name, each in columns.items()})


def stated_answer(
    fit: SystemReliability,
    ages: Floats | None,
    percents: Floats,
    limit: float | None,
    rank_at: float | None,
    picture: str,
) -> Answer:
    """Exact values with no limits, since nothing is estimated."""
    structure, timed = fit.structure, any(isinstance(each, dict) for each in fit.stated.values())
    if ages is None:
        ages = _text.round_ages(fit._default_span()) if timed else np.zeros(1)
    elif rank_at is None:
        rank_at = float(ages[-1])
    columns = {
        "reliability": structure.reliability(mission_time=ages),
        "unreliability": structure.unreliability(mission_time=ages),
    }
    shown = {name: _text.numbers(values, 6) for name, values in columns.items()}
    lives = {f"B{p:g}": fit.quantile(p / 100) for p in percents}
    mean, ranking = fit.mean(limit), fit.ranking(rank_at)
    names = ranking.component[:MOST_RANKED]
    ranked = {
        "importance": _text.numbers(ranking.importance[: len(names)]),
        "gain": _text.numbers(ranking.gain[: len(names)]),
    }
    parts = counted(len(structure.components), "component")
    blocks = [_text.paragraph(f"Reliability of a system of {parts}, from stated values alone")]
    when = ""
    if timed:
        every = {**lives, "mean life" + f" up to {limit or 0:g}" * bool(limit): mean}
        values = _text.numbers(each.value for each in every.values())
        blocks += [
            _text.table({_text.with_unit("age", fit.unit): _text.numbers(ages, 5), **shown}),
            _text.table(
                {_text.with_unit("life", fit.unit): list(every), "value": values}, labels=1
            ),
        ]
        when = f" at age {_text.number(ranking.time, 5)}"
    else:
        blocks.append(_text.table({name: cells[:1] for name, cells in shown.items()}))
    cut = f"; --format json has all {len(ranking.component):,}" * (names != ranking.component)
    draw = {"reliability": fit.plot, "importance": ranking.plot, "structure": structure.plot}
    return Answer(
        blocks=[
            *blocks,
            _text.paragraph(f"Components{when}, the most important first{cut}"),
            _text.table({"component": names, **ranked}, labels=1),
        ],
        remarks=[
            _text.paragraph(
                "The stated values are taken as exact, so there are no limits. Importance is "
                "Birnbaum's, and gain is the rise in reliability if that component never failed. "
                "Components are taken to fail independently."
            )
        ],
        record={
            "curve": fit._summary(),
            "stated": fit.stated,
            "time": ages,
            **columns,
            "interval": fit.interval(ages),
            "b_lives": lives,
            "mean": mean,
            "mean_up_to": limit,
            "ranking": ranking,
        },
        columns={
            "time": ages,
            "estimate": columns["reliability"],
            "unreliability": columns["unreliability"],
        },
        draw=draw[picture],
    )
