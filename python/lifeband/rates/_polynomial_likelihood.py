"""The likelihood of a polynomial rate that is not negative at any age observed."""

from __future__ import annotations

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats
from lifeband.data._risk_table import RiskTable

from ._polynomial_basis import Basis, inverse_root, spread_rows

_MOST_AGES = 2000
_EXCHANGES = 12
# In standard errors.
_OVERSHOOT = 1e-6


def condensed_failures(table: RiskTable) -> tuple[Floats, Floats]:
    """The failure ages, as fractions of the last age, and their counts.

    In a large sample each run of close ages becomes two ages with the same first three moments.
    Runs are shortest at the two ends, where the rate may be near 0 and its log bends most.
    """
    rows = (table.failures > 0) & (table.time > 0)
    x, weight = table.time[rows] / table.span[1], table.failures[rows]
    if len(x) <= _MOST_AGES:
        return x, weight
    near = np.geomspace(1, len(x) / 2, 128).astype(np.intp)
    starts = np.unique(np.r_[spread_rows(x, 256), near, len(x) - near])
    total = np.add.reduceat(weight, starts)
    mean = np.add.reduceat(weight * x, starts) / total
    offset = x - np.repeat(mean, np.diff(starts, append=len(x)))
    square = weight * offset * offset
    variance = np.add.reduceat(square, starts) / total
    lean = np.add.reduceat(square * offset, starts) / total / np.maximum(2 * variance, 1e-300)
    reach = np.sqrt(lean * lean + variance)
    share = np.clip(0.5 + 0.5 * lean / np.maximum(reach, 1e-300), 0, 1)
    ages = np.clip(np.r_[mean + lean - reach, mean + lean + reach], x[0], x[-1])
    return ages, np.r_[total * share, total * (1 - share)]


class PolynomialLikelihood:
    """The maximum `c`, a root of the inverse information there, and likelihood-ratio extremes.

    The kernel holds the rate above 0 at the `guards`. Wherever the fit dips below 0 between them,
    a guard is added and the fit is made again.
    """

    def __init__(self, basis: Basis, failures: tuple[Floats, Floats], exposure: Floats) -> None:
        x, self.weight = failures
        self.at_failures, self.exposure = np.ascontiguousarray(basis(x)), exposure
        self._flat = np.r_[self.weight.sum() / exposure[0], np.zeros(basis.degree)]
        ages = np.array([basis.first, 1.0])
        if basis.degree > 1:
            turns = np.sin(np.linspace(0, np.pi / 2, 12 * basis.degree)) ** 2
            among = np.quantile(x, turns[::3])
            ages = np.r_[basis.first + (1 - basis.first) * turns, among, basis.gauss_ages()]
        for _ in range(_EXCHANGES):
            self.guards = np.ascontiguousarray(basis(ages))
            c = _core.polynomial_maximum(self, self._flat)
            turning = basis.turning_ages(c)
            rates = basis(turning) @ c
            if rates.min() > -1e-9 * self._flat[0]:
                break
            # The true point of contact lies between the dip and the guards about it.
            for dip in turning[rates < 0]:
                step = np.abs(ages - dip).min() / 4
                ages = np.r_[ages, np.clip(dip + step * np.arange(-3, 4), basis.first, 1.0)]
        c[0] -= min(rates.min(), 0.0)
        self.c = c
        self.log_likelihood = float(self.weight @ np.log(self.at_failures @ c) - exposure @ c)

    def root(self) -> Floats:
        scaled = self.at_failures / (self.at_failures @ self.c)[:, None]
        return inverse_root((scaled.T * self.weight) @ scaled)

    def gain_over(self, c: Floats) -> float:
        """How far the log-likelihood at `c`, which may be of a lower degree, is below the best."""
        step = np.pad(c, (0, len(self.c) - len(c))) - self.c
        change = np.maximum(self.at_failures @ step / (self.at_failures @ self.c), -1 + 1e-16)
        return max(float(self.exposure @ step - self.weight @ np.log1p(change)), 0.0)

    def extremes(self, directions: Floats, critical: float) -> Floats:
        """For each direction, the coefficients that go furthest within the likelihood region.

        Directions are scaled so that the product with `c` has a standard error of about 1.
        """
        drop = max(critical, 1e-4) ** 2 / 2
        # The way to a constant rate leads off any guard that the best fit touches.
        share = drop / 4 / max(self.gain_over(self._flat), drop / 2)
        start = self.c + share * (self._flat - self.c)
        scaled = (directions / max(critical, 1e-4)).ravel()
        found = _core.polynomial_extremes(self, start, drop - self.gain_over(start), scaled)
        # The kernel stops just inside the region, but a limit on its edge must take in a rate of 0.
        beyond = _OVERSHOOT * directions / np.sum(directions**2, axis=-1, keepdims=True)
        return found.reshape(directions.shape) + beyond
