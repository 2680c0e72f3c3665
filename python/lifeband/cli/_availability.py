"""`lifeband availability`."""

from __future__ import annotations

import math
from typing import Annotated

import typer

from lifeband._base._groups import for_each
from lifeband._base._wording import counted
from lifeband.results._estimate import Estimate
from lifeband.systems._spares._availability import Availability
from lifeband.systems._spares._availability import availability as estimate

from . import _text
from ._assemblies import Draws, estimate_columns, fraction, own_limits
from ._by import combined
from ._cycles import Cycles, CyclesFile
from ._input import column
from ._options import Level, number_list
from ._output import Answer

FLAGS = {"life": "--life"}
_FRACTIONS = {
    "availability": "availability",
    "mean_residual_ratio": "  before bias correction",
    "exponential": "  under the exponential model",
    "distribution_free": "  with no model",
    "plain_ratio": "  plain ratio of means",
    "proportional_hazards_bound": "  proportional-hazards bound",
    "replacement_cost": "  lost to planned replacement",
    "mean_ratio": "mean share of a cycle up",
    "repair_in_time": "repairs that end in time",
}
# CSV has these last, so that the other rows keep their places.
_PLAIN = "plain_ratio", "mean_residual_ratio"
_TIMES = {
    "time_to_first_failure": "to the first outage",
    "up_time": "between outages",
    "down_time": "of an outage",
}


def availability(
    source: CyclesFile,
    level: Level,
    draws: Draws,
    paired: Annotated[
        bool, typer.Option("--paired", help="Each row is a life and the repair that ran during it.")
    ] = False,
    replace_at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AGES", help="Take each unit out at this age, or at one of these at random."
        ),
    ] = None,
    by: Annotated[str | None, column("One system for each value of this column.")] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Assume exponential, or mean-residual.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="Of the limits: jackknife, bca and others.")
    ] = "tail-guarded",
) -> Answer:
    """How much of the time a unit with one spare and one repair shop is up."""
    ages = number_list(replace_at, "--replace-at")
    options = {"model": model, "replace_at": ages, **level.keywords, **draws.keywords}

    def answer(samples: Cycles) -> Answer:
        return _answer(estimate(*samples, paired=paired, method=method, **options), level)

    return combined(by, for_each(source.cycles(paired, by), answer), {})


def _answer(found: Availability, level: Level) -> Answer:
    rows: dict[str, Estimate] = {
        name: row
        for name in (*_FRACTIONS, *_TIMES)
        if name != (found.model or "distribution_free")
        and (row := getattr(found, name)) is not None
    }
    fields = {"estimate": "value"} | {name: name for name in _text.limit_names(level.side)}
    shares = {label: rows[name] for name, label in _FRACTIONS.items() if name in rows}
    table = {
        heading: [fraction(getattr(row, field)) for row in shares.values()]
        for heading, field in fields.items()
    }
    life, repairs = found.life, counted(found.repair.n_units, "repair")
    lives = "1 life" if life.n_units == 1 else f"{life.n_units:,} lives"
    cut = f" ({life.n_units - life.n_failures:,} censored)" * (life.n_failures < life.n_units)
    age = "random ages that average" if found.random_replacement else "age"
    terms = [
        ", in pairs" * found.paired,
        "" if found.replace_at is None else f", replaced at {age} {_text.number(found.replace_at)}",
        "" if found.model is None else f", under the {found.model} model",
    ]
    unseen = [
        _text.paragraph(
            "No repair in these data was late. That does not make the system perfect: quote the "
            "lower limit, not the estimate."
        )
    ] * math.isnan(found.down_time.value)
    return Answer(
        blocks=[
            _text.paragraph(f"One unit with a spare: {lives}{cut} and {repairs}{''.join(terms)}"),
            _text.table({"fraction": list(shares), **table}, labels=1),
            _text.estimates(
                {label: rows[name] for name, label in _TIMES.items()},
                _text.with_unit("mean time", found.unit),
            ),
            *unseen,
        ],
        remarks=[
            _text.paragraph(
                f"{own_limits(level)} Limits allow for repairs somewhat longer than the longest "
                "seen, but not for a kind of delay that the data never show."
            ),
            _text.paragraph(
                "The bound takes the failure rates of lives and repairs to be proportional. It is "
                "a floor if a new unit is better than a used one, and a ceiling if it is worse."
            ),
            _text.paragraph(f"Limits: {found.availability.method}."),
        ],
        record=found._summary(),
        columns=estimate_columns(dict(sorted(rows.items(), key=lambda row: row[0] in _PLAIN))),
        draw=found.plot,
    )
