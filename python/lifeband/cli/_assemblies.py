"""What `bundle`, `chain` and `availability` share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lifeband._base._display import in_natural_order
from lifeband._base._errors import DataError
from lifeband.results._estimate import Estimate

from ._options import Level

if TYPE_CHECKING:
    from lifeband.io._table import Rows, Table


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


def column_or_guess(table: Table, role: str, name: str | None, words: str, *taken: Any) -> str:
    """The column that the user named, or else the one whose name holds one of `words`."""
    from lifeband.io._guess import guess_numbers

    return name or guess_numbers(table, role, frozenset(words.split()), taken)


def status_column(
    table: Table, name: str | None, values: list[str] | None, all_failed: bool, *taken: Any
) -> str | None:
    """The column that tells failures from removals: named, guessed, or none."""
    from lifeband.io._guess import guess_status

    if all_failed and (name is not None or values):
        raise DataError("--all-failed says that there is no status column; leave one out")
    if name is None and not all_failed:
        name = guess_status(table, taken, or_else=", or all_failed=True if every unit failed")
    if name is None and values:
        raise DataError("--failure-values needs the column that holds them; pass --failed")
    return name


def split(rows: Rows, by: str | None) -> dict[str, Rows]:
    """The rows of each group, or all under the one name ''."""
    parts = {"": rows} if by is None else rows.split("by")
    return {name: parts[name] for name in in_natural_order(parts)}


def fraction(value: float) -> str:
    """Four places, or as many as tell a fraction from 1."""
    if math.isnan(value):
        return "-"
    places = min(1 - math.floor(math.log10(1 - value)), 12) if 0.999 < value < 1 else 4
    return f"{value:.{places}f}"
