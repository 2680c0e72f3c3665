"""Interval-censored lifetimes on the cells between their ages, and each cell's fitted hazard."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Indices
from lifeband._base._errors import warn
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._risk_table import RiskTable
from lifeband.inference._steps import rows_before, rows_through

MOST_STEPS = 20_000


class Placed(NamedTuple):
    """Each row as boundaries between cells. Cell c is ``(edges[c], edges[c + 1]]``.

    A row survives the cells ``entry:first``, and fails in ``first:stop``, which is empty if it is
    right-censored. The age of an exact failure is an edge twice, and so a cell of its own.
    """

    edges: Floats
    entry: Indices
    first: Indices
    stop: Indices

    @classmethod
    def of(cls, data: IntervalLifetimes) -> Placed:
        entries = np.zeros(1) if data.entry is None else data.entry
        failed, seen = np.flatnonzero(data.upper < np.inf), np.flatnonzero(data.lower > 0)
        ages, index = _distinct(np.r_[entries, data.lower[seen], data.upper[failed]])
        entry, lowers, uppers = np.split(index, np.cumsum([len(entries), len(seen)]))
        lower = np.zeros(len(data.lower), np.intp)
        lower[seen] = lowers
        last = lower.copy()
        last[failed] = uppers
        exact = failed[lower[failed] == uppers]
        repeats = np.ones(len(ages), np.intp)
        repeats[last[exact]] = 2
        boundary = np.cumsum(repeats) - 1
        first, stop = boundary[lower], boundary[last]
        first[exact] -= 1
        if data.entry is not None:
            return cls(np.repeat(ages, repeats), np.minimum(boundary[entry], first), first, stop)
        # A unit that had failed by its first inspection may have been dead on arrival.
        first[failed[lower[failed] == 0]] = 0
        return cls(np.repeat(ages, repeats), np.zeros_like(first), first, stop)


def _distinct(ages: Floats) -> tuple[Floats, Indices]:
    """The distinct ages, with ties as in a risk table, and the place of each age among them."""
    order = np.argsort(ages)
    ascending = ages[order]
    # Only an age that is close to its neighbour can be tied, so the rest need no risk table.
    close = ascending[1:] * (1 - 2 * _core.TIE) <= ascending[:-1]
    is_first = ~(np.r_[False, close] | np.r_[close, False])
    if len(crowded := np.flatnonzero(~is_first)):
        firsts = RiskTable(ascending[crowded], np.full(len(crowded), True)).time
        is_first[crowded[np.searchsorted(ascending[crowded], firsts)]] = True
    places = np.empty_like(order)
    places[order] = np.cumsum(is_first) - 1
    return ascending[is_first], places


class Masses(NamedTuple):
    """The innermost intervals ``(lower, upper]`` that have mass, and the hazard of each."""

    lower: Floats
    upper: Floats
    hazard: Floats

    def after(self, age: float) -> Masses:
        """The same for the units that survive `age`."""
        later = int(rows_through(self.upper, np.array(age)))
        lower, upper, hazard = (column[later:].copy() for column in self)
        if len(lower) and lower[0] < age:
            hazard[0] -= Masses(lower[:1], upper[:1], hazard[:1]).hazard_by(np.array([age]))[0]
            lower[0] = age
        return Masses(lower, upper, hazard)

    def hazard_by(self, t: Floats) -> Floats:
        """The cumulative hazard, with each interval's mass spread evenly over it."""
        passed = rows_through(self.upper, t)
        total = np.r_[0.0, np.cumsum(self.hazard)][passed]
        inside = t > np.r_[self.lower, np.inf][passed]
        lower, upper, hazard = (column[passed[inside]] for column in self)
        total[inside] -= np.log1p(np.expm1(-hazard) * (t[inside] - lower) / (upper - lower))
        return total

    @property
    def reliability(self) -> Floats:
        """Before the first interval, and after each."""
        return np.exp(-np.r_[0.0, np.cumsum(self.hazard)])


class Cells:
    """The maximum likelihood fit, and what the core needs to know of the data.

    `weight` units failed in the cells ``first:stop``, and `survivors` are known to have survived
    each cell.
    """

    def __init__(self, placed: Placed, weights: Floats) -> None:
        self.edges, size = placed.edges, len(placed.edges)
        failed = np.flatnonzero(placed.stop > placed.first)
        keys = placed.first[failed].astype(np.int64) * size + placed.stop[failed]
        keys, index = np.unique(keys, return_inverse=True)
        self.first, self.stop = (each.astype(np.uintp) for each in np.divmod(keys, size))
        self.weight: Floats = np.bincount(index, weights[failed]).astype(float)

        def surviving(counts: Floats | None) -> Floats:
            leaving, entering = (
                np.bincount(at, counts, size) for at in (placed.first, placed.entry)
            )
            return np.cumsum((leaving - entering)[:0:-1])[::-1].astype(float)

        self.survivors: Floats = surviving(None)
        if (weights != 1).any():
            # Fractional counts leave rounding error where nobody is left.
            self.survivors = np.where(self.survivors > 0, surviving(weights).clip(0), 0.0)

        first, stop, hazard, self.log_likelihood, self.converged = _core.turnbull(self, MOST_STEPS)
        self.masses = Masses(self.edges[first], self.edges[stop], hazard)
        # An interval's hazard is kept in its last cell.
        self.hazard = np.zeros(size - 1)
        self.hazard[stop - 1] = hazard
        if not self.converged:
            warn(
                f"the Turnbull estimate did not converge in {MOST_STEPS:,} steps, so the curve and "
                "its limits may be wrong; rounding the ages to fewer distinct values helps"
            )

    def ended_by(self, t: Floats) -> Indices:
        """How many cells lie wholly at or before each age."""
        return np.maximum(rows_through(self.edges, t) - 1, 0)

    def begun_by(self, t: Floats) -> Indices:
        """How many cells have some part at or before each age."""
        begun = np.maximum(rows_before(self.edges, t), self.ended_by(t))
        return np.minimum(begun, len(self.edges) - 1)
