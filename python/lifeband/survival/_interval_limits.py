"""Likelihood-ratio limits and bands from interval-censored lifetimes.

They are limits on the hazard of whole cells. An age inside a cell leaves that cell out of the
lower limit and counts it in the upper one, so the limits take in both of its ends.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Flags, Floats, Indices, Limits, Span
from lifeband._base._errors import warn
from lifeband._core import TIE
from lifeband.inference._confidence import Confidence

from ._cells import Cells

GUARDED, PLAIN = "guarded-likelihood-ratio", "likelihood-ratio"
# A band rests on every age if there are no more than this many, and never on more.
_FEW_AGES, _MOST_AGES = 30, 48
_LEAST_AGES = 16
# The most that is added to a critical value at an end of the data, unless there are more than
# `_CROWDED` failures for each age, which makes the ages a common schedule.
_END_GUARD, _CROWDED = 2.0, 30
# Pointwise limits err more often at the last of many scattered ages, so a band keeps this in hand.
_SCATTERED_MARGIN = 5


class HazardLimits:
    """Limits on the hazard from the age `origin` on or, if that is None, from the very start."""

    def __init__(self, cells: Cells, origin: float | None) -> None:
        self._cells = cells
        start = np.array(origin or 0.0)
        self._outer = 0 if origin is None else int(cells.ended_by(start))
        self._inner = 0 if origin is None else int(cells.begun_by(start))
        # Units may be dead on arrival, so even age 0 takes in the first cell.
        self._least_stop = min(int(origin is None), len(cells.edges) - 1)
        widths = cells.edges[cells.stop] - cells.edges[cells.first]
        order = np.argsort(widths)
        share = np.cumsum(cells.weight[order])
        middle = np.searchsorted(share, share[-1:] / 2)
        # The median length of a failure's interval, which the made-up failure is given.
        self._width = float(widths[order[middle]].sum())

    def at_boundaries(
        self, stops: Indices, tail: float, method: str, *, upper: bool, alone: bool = True
    ) -> Floats:
        """One limit on the hazard up to each of these boundaries between cells.

        Limits that stand `alone` are widened at the ends of the data. A band has its own margin.
        """
        cells, first = self._cells, self._outer if upper else self._inner
        stops, index = np.unique(np.maximum(stops, first), return_inverse=True)
        earliest = cells.edges[stops] * (1 + TIE) - self._width
        guards = np.minimum(cells.ended_by(earliest), stops - 1).clip(first)
        ranges = [
            (first, stop, guard if method == GUARDED else None)
            for stop, guard in zip(stops.tolist(), guards.tolist(), strict=True)
        ]
        critical = max(-NormalDist().inv_cdf(tail), 0.01)
        extra = self._end_guard(stops, upper) * (alone and method == GUARDED)
        found = [
            _core.turnbull_limits(cells, cells.hazard, [own], upper, critical + more)[0]
            for own, more in zip(ranges, extra.tolist(), strict=True)
        ]
        if not all(converged for _, converged in found):
            warn(
                "a fit behind these limits did not converge, so they may be too narrow; rounding "
                "the ages to fewer distinct values helps"
            )
        return np.array([limit for limit, _ in found])[index]

    def _end_guard(self, stops: Indices, upper: bool) -> Floats:
        """What to add to the critical value near the first or last of many scattered ages.

        A chance run of results there has no neighbours on its far side to offset it.
        """
        size = len(self._cells.hazard)
        if size <= _FEW_AGES or self._cells.weight.sum() > _CROWDED * size:
            return np.zeros(len(stops))
        beyond = stops if upper else size - stops
        return _END_GUARD * np.maximum(1 - beyond / size ** (2 / 3), 0.0) ** 2

    def pointwise(self, t: Floats, tail: float, method: str, sides: tuple[bool, bool]) -> Limits:
        """The lower and upper limits at `t`, of which only those in `sides` are worked out."""
        return self._both(self._cells.ended_by(t), self._begun_by(t), t, tail, method, sides)

    def on_grid(self, t: Floats, grid: Indices, tail: float, sides: tuple[bool, bool]) -> Limits:
        """The limits at the boundaries `grid`, carried to `t` since hazard never falls."""
        edges = self._cells.edges[grid]
        least, most = self._both(grid, grid, edges, tail, GUARDED, sides, alone=False)
        least, most = np.maximum.accumulate(least), np.minimum.accumulate(most[::-1])[::-1]
        before = np.searchsorted(grid, self._cells.ended_by(t), "right") - 1
        after = np.searchsorted(grid, self._begun_by(t))
        return least[before], np.where(self._beyond(t), np.inf, most[after])

    def band(
        self, t: Floats, span: Span, confidence: Confidence, sides: tuple[bool, bool]
    ) -> Limits:
        """Bonferroni's band: the ages of a grid share the chance of error."""
        grid = self.grid(span)
        tested = max(int(np.count_nonzero(grid > self._outer)), 1)
        scattered = grid[-1] - grid[0] >= len(grid)
        tail = confidence.tail / tested / (_SCATTERED_MARGIN if scattered else 1)
        return self.on_grid(t, grid, tail, sides)

    def grid(self, span: Span) -> Indices:
        """Boundaries that enclose `span`: all of them, or some that are spread as the data are."""
        cells = self._cells
        first, last = int(cells.ended_by(np.array(span[0]))), int(self._begun_by(np.array(span[1])))
        size = int(np.clip(2 * np.cbrt(cells.weight.sum()), _LEAST_AGES, _MOST_AGES))
        if last - first <= max(size, _FEW_AGES):
            return np.arange(first, last + 1)
        # Half of the grid follows the distinct ages, and half the failures found at them.
        found = np.bincount(cells.stop.astype(np.intp), cells.weight, len(cells.edges))
        found = np.cumsum(found[first + 1 : last + 1])
        place = np.arange(1, len(found) + 1) / len(found) + (found / found[-1] if found[-1] else 0)
        steps = np.searchsorted(place, place[-1] * np.arange(1, size) / size)
        return np.unique(np.r_[first, first + 1 + steps, last])

    def _both(
        self,
        ended: Indices,
        begun: Indices,
        t: Floats,
        tail: float,
        method: str,
        sides: tuple[bool, bool],
        alone: bool = True,
    ) -> Limits:
        least, most = np.zeros(len(t)), np.full(len(t), np.inf)
        if sides[0]:
            least = self.at_boundaries(ended, tail, method, upper=False, alone=alone)
        if sides[1]:
            most = self.at_boundaries(begun, tail, method, upper=True, alone=alone)
        return least, np.where(self._beyond(t), np.inf, most)

    def _begun_by(self, t: Floats) -> Indices:
        return np.maximum(self._cells.begun_by(t), self._least_stop)

    def _beyond(self, t: Floats) -> Flags:
        return t > self._cells.edges[-1] * (1 + TIE)
