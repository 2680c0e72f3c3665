"""Where tied failures may really have happened, given that ties come from rounding."""

from __future__ import annotations

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.data._risk_table import RiskTable


def heavily_tied(failures: Floats) -> bool:
    """Whether a failure shares its age with more than one other, on average."""
    return bool(np.sum(failures**2) > 2 * np.sum(failures))


def before_rounding(table: RiskTable) -> tuple[Floats, Floats]:
    """The failures at each age after 0, and rows of those ages: as recorded, earlier and later.

    Rounding up or down moves the average failure by half a step, which is taken to be the least
    gap between failure ages. It takes ties, and three ages, to show a step; else both are empty.
    """
    rows = (table.failures > 0) & (table.time > 0)
    failures, ages = table.failures[rows], table.time[rows]
    if len(ages) < 3 or failures.max() <= 1:
        return np.empty(0), np.empty((3, 0))
    half = np.diff(ages).min() / 2
    return failures, np.maximum(ages + np.array([[0.0], [-half], [half]]), table.span[0])


def rounding_steps(table: RiskTable) -> tuple[float, float]:
    """The least and the median gap between ages, or zeros if no failures after age 0 are tied.

    The two agree where all ages are coarsely rounded. They differ where only some are.
    """
    later = slice(int(table.time[0] == 0), None)
    if len(ages := table.time[later]) < 2 or table.failures[later].max() <= 1:
        return 0.0, 0.0
    least, median = np.quantile(np.diff(ages), [0, 0.5], method="lower")
    return float(least), float(median)
