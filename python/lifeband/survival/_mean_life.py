"""The area under an estimated reliability curve, and its sampling moments."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats
from lifeband.data._lifetimes import Lifetimes

from ._influence import per, unit_counts, unit_influence


class Area(NamedTuple):
    """All but `area` are in units of a scale, so that squares and cubes stay in range."""

    area: float
    variance: float
    # The sums over units of their influence squared and cubed.
    second: float
    third: float
    # The most area at stake for each unit at risk from the first failure on, and that at it.
    most_at_stake: float
    first_at_stake: float
    # The influence of a unit that outlives all the others.
    longest: float
    # After each row, if that was asked for or any unit enters late.
    at_stake: Floats

    @classmethod
    def under(
        cls,
        data: Lifetimes,
        heights: Floats,
        hazard_variance: Floats,
        limit: float,
        scale: float | None = None,
    ) -> Area:
        """Up to `limit`. The scale is the area itself unless one is given, which asks for rows."""
        table = data._risk
        by_row = table.delayed or scale is not None
        sums, at_stake = _core.step_area(table, (heights, hazard_variance), limit, scale, by_row)
        found = cls._make([*sums, at_stake])
        if not table.delayed:
            return found
        # A unit's influence then depends on its entry too.
        added = np.diff(np.where(at_stake > 0, hazard_variance, 0.0), prepend=0.0)
        loss = per(at_stake * added * table.at_risk, table.failures)
        influence, counts = unit_influence(data, -loss[:, None])[:, 0], unit_counts(data)
        square = influence * influence
        return found._replace(
            second=float(counts @ square), third=float(counts @ (square * influence))
        )
