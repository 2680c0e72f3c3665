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
# The made-up unit that is added against a limit. One or two looks at scattered ages blur the
# counts, and then half of it is enough.
_ADDED = 0.5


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
        # The median length of a failure's interval, which the made-up failure is given, and the
        # length that nine in ten are within.
        self._width, self._long = (
            float(widths[order[np.searchsorted(share, part * share[-1:])]].sum())
            for part in (0.5, 0.9)
        )

    def at_boundaries(self, stops: Indices, tail: float, method: str, *, upper: bool) -> Floats:
        """One limit on the hazard up to each of these boundaries between cells."""
        cells, first = self._cells, self._outer if upper else self._inner
        stops, index = np.unique(np.maximum(stops, first), return_inverse=True)
        ranges = [
            (first, stop, self._guard(first, stop) if method == GUARDED else None)
            for stop in stops.tolist()
        ]
        critical = max(-NormalDist().inv_cdf(tail), 0.01)
        found = _core.turnbull_limits(cells, cells.hazard, ranges, upper, critical)
        if not all(converged for _, converged in found):
            warn(
                "a fit behind these limits did not converge, so they may be too narrow; rounding "
                "the ages to fewer distinct values helps"
            )
        return np.array([limit for limit, _ in found])[index]

    def _guard(self, first: int, stop: int) -> tuple[int, float, int, int]:
        """The made-up failure's first cell and weight, and the ends of the boundaries nearby."""
        edges = self._cells.edges
        earliest = int(self._cells.ended_by(edges[stop] * (1 + TIE) - self._width))
        # An age that is just that far off must fall on the same side in any unit of time.
        ends = edges[stop] * (1 - TIE) + np.array([-1 - TIE, 1 - TIE]) * self._long
        start, end = np.searchsorted(edges, ends).tolist()
        blurred = (end - start) / len(edges) if len(edges) > _FEW_AGES else 0.0
        return max(min(earliest, stop - 1), first), _ADDED * (1 - blurred / 2), start, end

    def pointwise(self, t: Floats, tail: float, method: str, sides: tuple[bool, bool]) -> Limits:
        """The lower and upper limits at `t`, of which only those in `sides` are worked out."""
        return self._both(self._cells.ended_by(t), self._begun_by(t), t, tail, method, sides)

    def on_grid(self, t: Floats, grid: Indices, tail: float, sides: tuple[bool, bool]) -> Limits:
        """The limits at the boundaries `grid`, carried to `t` since hazard never falls."""
        edges = self._cells.edges[grid]
        least, most = self._both(grid, grid, edges, tail, GUARDED, sides)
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
        return self.on_grid(t, grid, confidence.tail / tested, sides)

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
    ) -> Limits:
        least, most = np.zeros(len(t)), np.full(len(t), np.inf)
        if sides[0]:
            least = self.at_boundaries(ended, tail, method, upper=False)
        if sides[1]:
            most = self.at_boundaries(begun, tail, method, upper=True)
        return least, np.where(self._beyond(t), np.inf, most)

    def _begun_by(self, t: Floats) -> Indices:
        return np.maximum(self._cells.begun_by(t), self._least_stop)

    def _beyond(self, t: Floats) -> Flags:
        return t > self._cells.edges[-1] * (1 + TIE)
