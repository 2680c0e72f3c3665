"""Each unit's influence on what is estimated from a Kaplan-Meier curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Indices
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._risk_table import RiskTable
from lifeband.inference._steps import rows_through


def is_complete(data: Lifetimes) -> bool:
    """Whether the data are whole units, each watched from new until it failed."""
    return bool(data.failed.all() and data._whole_counts) and (
        data.entry is None or not data.entry.any()
    )


def exit_rows(data: Lifetimes) -> Indices:
    """The row of the risk table at which each unit leaves."""
    return rows_through(data._risk.time, data.time) - 1


def guarded_risk_set(table: RiskTable) -> Floats:
    """For each row, the number of units among which one unseen failure is allowed for.

    With delayed entry, a few early entrants count only if they were alone for long. The hazard
    that they could hide is already a bound, and a limit lies about three guards out.
    """
    most_to_come = np.maximum.accumulate(table.at_risk[::-1])[::-1]
    return most_to_come if table.thinnest is None else np.minimum(most_to_come, 3 * table.thinnest)


def per(amount: Any, units: Any) -> Floats:
    """`amount` over `units`, and 0 where there are none."""
    return np.where(units > 0, amount / np.where(units > 0, units, 1.0), 0.0)


def unit_influence(data: Lifetimes, effects: Floats) -> Floats:
    """What a unit's own failure does, less what its time at risk leads us to expect.

    `effects` holds what one more failure would do, with a row for each of the risk table's.
    """
    table, exits = data._risk, exit_rows(data)
    expected = np.cumsum(effects * per(table.failures, table.at_risk)[:, None], axis=0)
    influence = data.failed[:, None] * effects[exits] - expected[exits]
    if data.entry is not None:
        influence += expected[rows_through(table.time, data.entry) - 1]
    return influence


def unit_counts(data: Lifetimes) -> Floats:
    return np.ones(len(data.time)) if data.count is None else data.count
