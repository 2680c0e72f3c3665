"""Beta-product limits on reliability (Fay, Brittain and Proschan, 2013).

The fraction that survives d failures among Y at risk is Beta(Y - d + 1, d). The upper limit is a
point of the product of these; the lower one also counts an unseen failure, which might have come
next. One beta distribution with the product's mean and variance stands for it, exactly so without
censoring. docs/methods/reliability.md gives the reasons for the constants here.
"""

from __future__ import annotations

import math

import numpy as np

from lifeband._base._arrays import Floats, Indices, Limits
from lifeband.data._risk_table import RiskTable
from lifeband.inference._exact import beta_quantile
from lifeband.inference._steps import rows_before, rows_through

# The rate at a thinly watched age is judged by this many of the failures that follow it.
_FAILURES_AHEAD = 5
# The ratio between the sizes of risk set that are looked at.
_SIZE_STEP = 1.25


class BetaProduct:
    def __init__(self, table: RiskTable) -> None:
        self._table = table
        log_mean, log_square = _moments(table.at_risk - table.failures + 1, table.failures)
        self._log_mean = np.r_[0.0, np.cumsum(log_mean)]
        self._log_square = np.r_[0.0, np.cumsum(log_square)]
        self._thinnest = thinnest_risk_set(table, table.failures) if table.delayed else None

    def place(self, t: Floats) -> tuple[Indices, Indices, Floats]:
        """The rows up to each age, the row that it is in, and the units left there."""
        table = self._table
        through, before = rows_through(table.time, t), rows_before(table.time, t)
        # Up to the first entry the curve is that of the units which enter there.
        row = np.clip(before, min(len(table.entries), 1), len(table.time) - 1)
        exposed = table.at_risk[row] - np.where(through > row, table.failures[row], 0.0)
        exposed[before == len(table.time)] = 0.0
        return through, row, exposed

    def moments(self, through: Indices) -> tuple[Floats, Floats]:
        """The mean and variance of the product over the first `through` rows."""
        mean = np.exp(self._log_mean[through])
        return mean, mean**2 * np.expm1(self._log_square[through])

    def limits(self, t: Floats, tail: float, *, mid_p: bool = False) -> Limits:
        """`mid_p` counts as little as half of the unseen failure, where that is safe."""
        through, row, exposed = self.place(t)
        shapes = _shapes(self._log_mean[through], self._log_square[through])
        high = beta_quantile(*shapes, tail, upper=True)
        low = self._lower(through, row, exposed, tail, mid_p)
        if self._table.delayed and len(t):
            low = np.maximum(low, self._best_later(through, low.min(), tail, mid_p))
        return low, high

    def _lower(
        self, through: Indices, row: Indices, exposed: Floats, tail: float, mid_p: bool
    ) -> Floats:
        """The limit after the first `through` rows, with `exposed` units left in `row`."""
        if self._thinnest is not None:
            exposed = np.minimum(exposed, self._thinnest[row])
        low, known = np.zeros(len(row)), exposed > 0
        log_mean, log_square = self._log_mean[through[known]], self._log_square[through[known]]
        exposed = exposed[known]
        spared = _spared(-log_mean, log_square, exposed) if mid_p else 0.0
        next_mean, next_square = _moments(exposed + spared, 1 - spared)
        matched = beta_quantile(*_shapes(log_mean + next_mean, log_square + next_square), tail)
        # Where the last factor outweighs the rest, the matched beta's lower tail is too short.
        low[known] = np.minimum(matched, np.exp(log_mean + math.log(tail) / exposed))
        return low

    def _best_later(self, through: Indices, least: float, tail: float, mid_p: bool) -> Floats:
        """The highest lower limit at any later age, which binds because reliability never rises."""
        first = int(through.min())
        # No limit is above the product's mean, so the rows where that is below `least` are no use.
        last = int(np.searchsorted(-self._log_mean[:-1], -np.log(max(least, 1e-300)), "right"))
        rows = np.arange(first, max(first, last))
        lows = self._lower(rows, rows, self._table.at_risk[rows], tail, mid_p)
        best = np.maximum.accumulate(np.r_[lows, 0.0][::-1])[::-1]
        return best.take(through - first, mode="clip")


def _moments(a: Floats, b: Floats | float) -> tuple[Floats, Floats]:
    """log E B and log(E B² / (E B)²) for B ~ Beta(a, b), in forms that keep tiny terms."""
    return -np.log1p(b / a), np.log1p(b / a / (a + b + 1))


def _shapes(log_mean: Floats, log_square: Floats) -> tuple[Floats, Floats]:
    """The beta distribution with these moments. An empty product is Beta(1, 0), the constant 1."""
    rest, scatter = -np.expm1(log_mean), np.expm1(log_square)
    some = scatter > 0
    a = np.divide(rest, scatter, out=np.full(len(rest), 2.0), where=some) - np.exp(log_mean)
    with np.errstate(over="ignore"):
        return a, np.where(some, np.minimum(a * np.expm1(-log_mean), 1e100), 0.0)


def _spared(hazard: Floats, variance: Floats, exposed: Floats) -> Floats:
    """How much of the unseen failure to leave out: half, as in mid-p limits, or less.

    Half is too much where the estimate moves in coarse steps. It does so after few failures, with
    few units left, and where one more failure would outweigh the standard error.
    """
    failures = np.divide(hazard**2, variance, out=np.zeros(len(hazard)), where=variance > 0)
    fineness = np.minimum.reduce([failures / 34, exposed / 130, variance * exposed**2 / 4])
    return np.minimum(fineness, 0.5)


def thinnest_risk_set(table: RiskTable, failures: Floats) -> Floats:
    """For each row, the smallest risk set so far in which a failure could well have been missed.

    The ages with y or fewer at risk can hide a hazard of about 1 / y, but no more than their
    length times the rate that follows them. So a few early entrants count if they were alone for
    long, and not if the fleet soon joined them. Lengths are in the root of age, which allows for
    infant mortality as steep as a Weibull's of shape 1/2. The rate is that of `failures`, by row.
    """
    at_risk, size = table.at_risk, len(table.time)
    rows = np.flatnonzero(at_risk < np.maximum.accumulate(at_risk[::-1])[::-1])[1:]
    length = np.diff(np.sqrt(table.time), prepend=0.0)
    seen, exposure = np.r_[0.0, np.cumsum(failures)], np.r_[0.0, np.cumsum(at_risk * length)]
    ahead = np.minimum(np.searchsorted(seen, seen[rows] + _FAILURES_AHEAD), size)
    # The floor is the rounding error of the difference.
    watched = np.maximum(exposure[ahead] - exposure[rows], 1e-16 * exposure[ahead])
    hazard = length[rows] / watched * np.maximum(seen[ahead] - seen[rows], 1.0)

    hidden, units = np.zeros(len(rows)), 1.0
    # Once a row hides 1 / y, no larger risk set can add to it, or to any later row.
    while len(thin := at_risk[rows[: np.searchsorted(hidden, 1 / units)]]):
        total = np.cumsum(np.where(thin <= units, hazard[: len(thin)], 0.0))
        hidden[: len(thin)] = np.maximum(hidden[: len(thin)], np.minimum(total, 1 / units))
        if units >= thin.max():
            break
        units = np.ceil(units * _SIZE_STEP)
    every = np.zeros(size)
    every[rows] = hidden
    with np.errstate(divide="ignore"):
        return 1 / np.maximum.accumulate(every)
