"""What recorded ages can hold that no smooth distribution gives: failures at age 0, and ties."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lifeband._base._errors import warn
from lifeband.inference._confidence import Confidence
from lifeband.rates._ties import heavily_tied

from ._likelihood import Likelihood, Rows

# Rounding is looked for in this many rows, which spares a sort of them all.
_ROWS_SEARCHED = 20_000


class Sound(NamedTuple):
    """How many units were dead on arrival, and how many were not."""

    dead: float = 0
    alive: float = 1

    @classmethod
    def of(cls, rows: Rows) -> Sound:
        if rows.upper.min() > 0:
            return cls()
        count = np.ones(len(rows.upper)) if rows.count is None else rows.count
        dead = float(count[rows.upper == 0].sum())
        warn(
            f"{dead:,.10g} of the failures came at age 0; they are left out of the fit and "
            "reported as failures_at_zero"
        )
        new = float(count.sum(where=True if rows.entry is None else rows.entry == 0))
        return cls(int(dead) if dead.is_integer() else dead, new - dead)

    @property
    def share(self) -> float:
        return max(self.alive / (self.alive + self.dead), 1e-300)

    def limits(self, confidence: Confidence) -> tuple[float, float]:
        """Clopper and Pearson's limits on `share`, where any unit was dead."""
        if not self.dead:
            return 1.0, 1.0
        from scipy.special import betaincinv

        low = betaincinv(self.alive, self.dead + 1, confidence.tail) if self.alive else 0.0
        return low, 1 - betaincinv(self.dead, self.alive + 1, confidence.tail)


def warn_if_rounded(fit: Likelihood, failures: float) -> None:
    """Warn if half a step of rounding would move the fit by more than a standard error."""
    rows, some = fit.rows, slice(None, None, len(fit.rows.upper) // _ROWS_SEARCHED + 1)
    upper = rows.upper[some]
    exact = (upper == rows.lower[some]) & (upper > 0)
    ages, index = np.unique(upper[exact], return_inverse=True)
    tied = np.bincount(index, None if rows.count is None else rows.count[some][exact])
    if len(ages) < 3 or not heavily_tied(tied.astype(float)):
        return
    step = float(np.diff(ages).min())
    moved = np.average(fit.distribution.y(ages + step / 2) - fit.distribution.y(ages), weights=tied)
    if fit.theta[1] * moved * math.sqrt(failures) > 1:
        warn(
            f"many failures are tied, at ages {step:.6g} apart; if the ages were rounded, the fit "
            "is biased and its limits do not hold, so pass the intervals to IntervalLifetimes"
        )
