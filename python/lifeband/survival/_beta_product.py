"""Beta-product limits on reliability (Fay, Brittain and Proschan, 2013), as the core gives them."""

from __future__ import annotations

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Indices, Limits, Span
from lifeband.data._risk_table import RiskTable
from lifeband.inference._exact import with_normal
from lifeband.inference._steps import rows_before, rows_through


class BetaProduct:
    """With `mid_p`, as little as half of the unseen failure is counted, where that is safe."""

    def __init__(self, table: RiskTable) -> None:
        self._table = table
        self._of = table, len(table.entries) > 0, table.thinnest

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
        return _core.beta_product_moments(self._of, through.astype(np.uintp))

    def limits(
        self, t: Floats, tail: float, *, mid_p: bool = False, just_after: bool = False
    ) -> Limits:
        """At each age or, if `just_after`, from it until the table's next one."""
        return _core.beta_product_limits(self._of, t, with_normal(tail), mid_p, just_after)

    def life_limits(self, p: float, tail: float, *, mid_p: bool) -> Span:
        """The ages at which the limits cross 1 - p. The lower one stops at the last age."""
        return _core.beta_product_life(self._of, p, with_normal(tail), mid_p)


def thinnest_risk_set(table: RiskTable, failures: Floats) -> Floats:
    """For each row, the smallest risk set so far that could well have hidden one of `failures`."""
    return _core.thinnest_risk_sets(table, failures)
