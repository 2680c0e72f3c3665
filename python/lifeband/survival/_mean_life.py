"""The area under an estimated reliability curve, and its sampling moments."""

from __future__ import annotations

import math

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._steps import areas_after, rows_through


def area_moments(
    data: Lifetimes, reliability: Floats, hazard_variance: Floats, limit: float
) -> tuple[float, float, float]:
    """The area up to `limit`, its standard error and its skewness."""
    table = data._risk
    areas = areas_after(table.time, reliability, limit, 1.0)
    area = min(float(areas[0]), limit)  # Rounding can put the sum of the widths above the limit.
    if area == 0:
        return 0.0, 0.0, 0.0
    # As shares of the whole, so that squares and cubes stay in range in any unit of time.
    later = areas[1:] / area
    counted = (later > 0) & (table.failures > 0)
    added = np.zeros(len(later))
    added[counted] = np.diff(hazard_variance[counted], prepend=0.0)
    variance = float(later**2 @ added)
    if variance == 0:
        return area, 0.0, 0.0

    # A unit's influence: what its own failure takes away, less what its time at risk leads us to
    # expect.
    loss = np.divide(later * added * table.at_risk, table.failures, out=added * 0, where=counted)
    expected = np.cumsum(later * added)
    exit_row = rows_through(table.time, data.time) - 1
    influence = expected[exit_row] - data.failed * loss[exit_row]
    if data.entry is not None:
        influence -= expected[rows_through(table.time, data.entry) - 1]
    influence /= math.sqrt(variance)
    skewness = float(np.sum(influence**3 * (1.0 if data.count is None else data.count)))
    return area, area * math.sqrt(variance), skewness
