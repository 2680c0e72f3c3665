"""Limits on one mode's cumulative incidence: the beta-product limits, for competing risks.

Of Y units at risk, the shares that fail by this mode, fail by another and survive are
Dirichlet(d₁, d₂, Y - d₁ - d₂ + 1). The lower limit is a point of the incidence that these give; the
upper one also counts an unseen failure by this mode. One beta distribution with the same mean and
variance stands for each, so without censoring they are Clopper and Pearson's limits.
"""

from __future__ import annotations

import math

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Indices, Limits
from lifeband.data._risk_table import RiskTable
from lifeband.inference._exact import beta_quantile

from ._beta_product import BetaProduct, thinnest_risk_set

# Later ages are looked at each time that the risk set has grown by this ratio.
_GROWTH = 1.25


class DirichletProduct:
    def __init__(
        self, table: RiskTable, survivors: BetaProduct, rows: Indices, failures: Floats
    ) -> None:
        """The mode has `failures` on these `rows` of `table`, whose reliability is `survivors`."""
        moments = _core.dirichlet_product(table, table.time[rows], failures)
        self._table, self._survivors, self._rows = table, survivors, rows
        self._moments = np.c_[np.zeros(3), np.array(moments)]
        # The thinnest risk sets that could hide a failure by this mode, and by another.
        self._thin_own = self._thin_others = None
        if table.delayed:
            own = np.zeros(len(table.time))
            own[rows] = failures
            others = np.where(table.failures > own * (1 + 1e-12), table.failures - own, 0.0)
            self._thin_own = thinnest_risk_set(table, own)
            self._thin_others = thinnest_risk_set(table, others) if others.any() else None

    def limits(self, t: Floats, tail: float) -> Limits:
        through, row, exposed = self._survivors.place(t)
        low, high = self._lower(through, row, tail), self._upper(through, row, exposed, tail)
        if self._table.delayed:
            # Incidence never falls, so the limit at a later age with more units binds here too.
            later = self._well_watched()
            highs = self._upper(later, later, self._table.at_risk[later], tail)
            best = np.minimum.accumulate(np.r_[highs, 1.0][::-1])[::-1]
            high = np.minimum(high, best[np.searchsorted(later, through)])
        return low, high

    def _well_watched(self) -> Indices:
        """The rows at which the risk set first reaches each of a ladder of sizes."""
        most = np.maximum.accumulate(self._table.at_risk)
        rungs = math.ceil(math.log(max(most[-1], 1.0)) / math.log(_GROWTH)) + 1
        return np.unique(np.searchsorted(most, most[-1] / _GROWTH ** np.arange(rungs)))

    def _lower(self, through: Indices, row: Indices, tail: float) -> Floats:
        mean, variance, _ = self._moments[:, np.searchsorted(self._rows, through)]
        if (thinnest := self._thin_others) is not None:
            # While few units were watched, another mode may have taken a share unseen.
            share, scatter = _unseen(thinnest[row])
            variance = variance * (1 - share) ** 2 + (variance + mean**2) * scatter
            mean = mean * (1 - share)
        return _matched(mean, variance, tail, upper=False)

    def _upper(self, through: Indices, row: Indices, exposed: Floats, tail: float) -> Floats:
        mean, variance, link = self._moments[:, np.searchsorted(self._rows, through)]
        working, spread = self._survivors.moments(through)
        high = _one_more(mean, variance, working, spread, link * working, exposed, tail)
        if (thinnest := self._thin_own) is not None:
            # An early unseen failure takes its share also from what other modes took later.
            early = _one_more(mean, variance, 1 - mean, variance, -variance, thinnest[row], tail)
            high = np.maximum(high, early)
        return high


def _unseen(units: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of Beta(1, units), the share that one unseen failure stands for."""
    share = 1 / (units + 1)
    return share, share * (1 - share) / (units + 2)


def _one_more(
    mean: Floats,
    variance: Floats,
    pool: Floats,
    pool_variance: Floats,
    covariance: Floats,
    units: Floats,
    tail: float,
) -> Floats:
    """The upper point of an incidence that also takes one unseen failure's share of a `pool`."""
    share, scatter = _unseen(units)
    variance = variance + share * (2 * covariance + share * pool_variance)
    variance += scatter * (pool**2 + pool_variance)
    matched = _matched(mean + pool * share, variance, tail, upper=True)
    # Where the unseen failure outweighs the rest, the matched beta's upper tail is too short.
    with np.errstate(divide="ignore"):
        return np.maximum(matched, mean - pool * np.expm1(math.log(tail) / units))


def _matched(mean: Floats, variance: Floats, tail: float, *, upper: bool) -> Floats:
    """A point of the beta distribution with these moments."""
    point = np.clip(mean, 0.0, 1.0)
    varies = (variance > 0) & (point > 0) & (point < 1)
    mean = point[varies]
    size = np.clip(mean * (1 - mean) / variance[varies] - 1, 1e-9, 1e100)
    point[varies] = beta_quantile(mean * size, (1 - mean) * size, tail, upper=upper)
    return point
