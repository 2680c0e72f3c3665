"""Polynomials that are orthonormal over the exposure, in which a fit of any degree is well posed.

Ages are fractions of the last age, so nothing here depends on the unit of time.
"""

from __future__ import annotations

import copy
from functools import lru_cache

import numpy as np

from lifeband._base._arrays import Floats, Indices, batches
from lifeband._base._errors import DataError
from lifeband.data._risk_table import RiskTable
from lifeband.inference._smooth import gauss_rule

_CELLS = 256
# Rows are integrated this many at a time, which stays in the cache and bounds the memory.
BATCH = 4096


@lru_cache
def _gauss(points: int) -> tuple[Floats, Floats]:
    nodes, weights = gauss_rule(points)
    return (nodes + 1) / 2, weights / 2


def quadrature(start: Floats, end: Floats, degree: int) -> tuple[Floats, Floats]:
    """Ages and weights, a row for each interval, that integrate polynomials of `degree` exactly."""
    nodes, weights = _gauss(degree // 2 + 1)
    width = (end - start)[:, None]
    return start[:, None] + width * nodes, width * weights


def spread_rows(ages: Floats, cells: int) -> Indices:
    """Rows of the ascending `ages`, spread evenly both over the rows and over the ages."""
    by_age = np.searchsorted(ages, np.linspace(ages[0], ages[-1], cells + 1)[:-1])
    return np.unique(np.r_[by_age, np.arange(cells) * len(ages) // cells, len(ages) - 1])


class Basis:
    """The terms up to `degree`, by Stieltjes' recurrence on a coarse copy of the exposure."""

    def __init__(self, table: RiskTable, degree: int) -> None:
        first, self.last = table.span
        self.first, self.degree = first / self.last, degree
        self._table = table
        ends = table.time / self.last
        rows = spread_rows(ends, _CELLS)
        widths = np.diff(ends, prepend=0.0)
        exposure = np.add.reduceat(table.at_risk * widths, np.r_[0, rows[:-1] + 1])
        nodes, weights = _gauss(degree + 1)
        x = quadrature(np.r_[0.0, ends[rows[:-1]]], ends[rows], 2 * degree + 1)[0].ravel()
        mass = np.outer(exposure / exposure.sum(), weights).ravel()

        self._centre, self._norm = np.zeros((2, len(nodes)))
        before, term = np.zeros_like(x), np.ones_like(x)
        for k in range(degree + 1):
            self._centre[k] = (mass * x * term**2).sum()
            if k < degree:
                following = (x - self._centre[k]) * term - self._norm[k] * before
                self._norm[k + 1] = np.sqrt((mass * following**2).sum())
                if not self._norm[k + 1] > 1e-9:
                    raise ill_posed(degree)
                before, term = term, following / self._norm[k + 1]

    def up_to(self, degree: int) -> Basis:
        """The first terms alone."""
        fewer = copy.copy(self)
        fewer.degree = degree
        fewer._centre, fewer._norm = self._centre[: degree + 1], self._norm[: degree + 1]
        return fewer

    def __call__(self, x: Floats) -> Floats:
        """The terms at `x`, along a new last axis."""
        terms = np.ones((self.degree + 1, *np.shape(x)))
        for k in range(self.degree):
            raised = (x - self._centre[k]) * terms[k] - self._norm[k] * terms[k - 1]
            terms[k + 1] = raised / self._norm[k + 1]
        return np.moveaxis(terms, 0, -1)

    def powers(self) -> Floats:
        """The matrix that turns coefficients of the terms into coefficients of powers."""
        terms = np.zeros((self.degree + 1, self.degree + 1))
        terms[0, 0] = 1
        for k in range(self.degree):
            raised = np.roll(terms[k], 1) - self._centre[k] * terms[k]
            terms[k + 1] = (raised - self._norm[k] * terms[k - 1]) / self._norm[k + 1]
        return terms.T

    def gauss_ages(self) -> Floats:
        """Where a polynomial that is not negative cannot have a negative integral either."""
        jacobi = np.diag(self._centre) + np.diag(self._norm[1:], -1)
        return np.linalg.eigvalsh(jacobi).astype(np.float64)

    def integrals(self, *, products: bool = False) -> Floats:
        """The integral over the exposure of each term, or of each product of two."""
        ends = self._table.time / self.last
        starts, total = np.r_[0.0, ends[:-1]], np.zeros(1)
        for rows in batches(len(ends), BATCH):
            x, weights = quadrature(starts[rows], ends[rows], self.degree * (1 + products))
            terms = self(x.ravel())
            weights = (weights * self._table.at_risk[rows, None]).ravel()
            total = total + ((terms.T * weights) @ terms if products else weights @ terms)
        return total

    def turning_ages(self, c: Floats) -> Floats:
        """The ends of the observed range, and the ages in it where the polynomial may be least."""
        ends = np.array([self.first, 1.0])
        if self.degree < 2:
            return ends
        curve = np.polynomial.Chebyshev.interpolate(lambda x: self(x) @ c, self.degree, ends)
        slope = curve.deriv()
        roots = slope.trim(1e-14 * np.abs(slope.coef).max()).roots().real
        return np.r_[ends, roots[(roots > self.first) & (roots < 1)]]


def ill_posed(degree: int) -> DataError:
    return DataError(
        f"the ages are too bunched, or too unevenly spread, for a polynomial of degree {degree}; "
        "use a lower degree, or a rate that assumes no formula"
    )


def inverse_root(matrix: Floats) -> Floats:
    """A matrix L for which L Lᵀ is the inverse of a positive definite `matrix`."""
    size = np.sqrt(np.diag(matrix))
    if not np.all(np.isfinite(size) & (size > 0)):
        raise ill_posed(len(size) - 1)
    values, vectors = np.linalg.eigh(matrix / np.outer(size, size))
    if not values[0] > 1e-14:
        raise ill_posed(len(size) - 1)
    return vectors / np.sqrt(values) / size[:, None]
