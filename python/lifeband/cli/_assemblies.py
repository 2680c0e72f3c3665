"""What `bundle`, `chain` and `availability` share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from lifeband.results._estimate import Estimate

from ._options import Level


@dataclass(frozen=True, kw_only=True)
class Draws:
    """The options of a bootstrap."""

    n_resamples: Annotated[int, typer.Option(metavar="N", help="For a bootstrap --method.")] = 9999
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For a bootstrap --method.")] = 0

    @property
    def keywords(self) -> dict[str, Any]:
        return {"n_resamples": self.n_resamples, "rng": self.seed}


def estimate_columns(rows: Mapping[str, Estimate]) -> dict[str, list[Any]]:
    """For CSV: a row for each estimate."""
    fields = {"estimate": "value"} | {
        name: name for name in ("standard_error", "low", "high", "method")
    }
    return {
        "quantity": list(rows),
        **{name: [getattr(row, field) for row in rows.values()] for name, field in fields.items()},
    }


def own_limits(level: Level) -> str:
    return f"Each row has its own {level.percent} limit{'s' * (level.side == 'two-sided')}."


def fraction(value: float) -> str:
    """Four places, or as many as tell a fraction from 1."""
    if math.isnan(value):
        return "-"
    places = min(1 - math.floor(math.log10(1 - value)), 12) if 0.999 < value < 1 else 4
    return f"{value:.{places}f}"
