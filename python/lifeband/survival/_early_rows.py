"""The early part of a large sample, which is all that an early B-life depends on."""

from __future__ import annotations

import numpy as np

from lifeband.data._lifetimes import Lifetimes
from lifeband.data._risk_table import RiskTable

from ._beta_product import BetaProduct

# Fewer rows than this are sorted whole sooner than a trial can say where to stop.
_MANY = 50_000
_TRIAL = 2_000


def early_table(data: Lifetimes, p: float) -> RiskTable | None:
    """The risk table of `data` censored a little after the fraction `p` is likely to have failed.

    Up to its last age it is the whole table, for a small part of the sorting. It is None where
    that would save little, or where late entrants make the limits depend on later ages.
    """
    size = len(data.time)
    if size < _MANY or data.entry is not None or data.count is not None or "_risk" in vars(data):
        return None
    some = slice(None, None, size // _TRIAL)
    trial = RiskTable(data.time[some], data.failed[some])
    last = BetaProduct(trial).life_limits(p, 1e-4, mid_p=False)[1]
    if np.mean(data.time[some] <= last) > 0.5:
        return None
    early = np.flatnonzero(data.time <= last)
    return RiskTable(data.time[early], data.failed[early], outlasting=size - len(early))
