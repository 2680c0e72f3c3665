"""A curve of the failure rate, and the reliability that follows from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base._arrays import Floats
from lifeband._base._lazy import cached_property

from ._curve import Curve

_PANELS = 1024


class RateCurve(Curve):
    """Failures per unit of time among the units that have survived to each age.

    Attributes
    ----------
    failures_at_zero : float
        Units dead on arrival. They are no part of the rate, but they do lower `reliability`.
    """

    quantity = "failure rate"
    failures_at_zero: float = 0
    # -log of the fraction that survives age 0.
    _hazard_at_zero: float = 0.0

    def cumulative(self, t: ArrayLike) -> Floats:
        """The cumulative hazard at `t`: the area under this curve from its first age."""
        first = self._support[0]
        return self._evaluate(
            lambda ages: self._hazard_at_zero + self._integral(np.maximum(ages, first)),
            t,
            (0.0, self._support[1]),
        )

    def reliability(self, t: ArrayLike) -> Floats:
        """The chance of surviving to `t` that this curve implies."""
        return np.exp(-self.cumulative(t))

    def _integral(self, t: Floats) -> Floats:
        """The area from the start of `_support` to `t`. Override this where there is a formula."""
        edges, areas = self._panels
        panel = np.searchsorted(edges, t, "right") - 1
        return areas[panel] + self._area(edges[panel], t)

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        first, last = self._shown_span()
        # Shorter towards the start, where a falling rate can be unbounded.
        edges = first + (last - first) * np.linspace(0, 1, _PANELS + 1) ** 3
        return edges, np.r_[0.0, np.cumsum(self._area(edges[:-1], edges[1:]))]

    def _area(self, start: Floats, end: Floats) -> Floats:
        nodes, weights = np.polynomial.legendre.leggauss(3)
        half = (end - start) / 2
        heights = self((start + half)[:, None] + half[:, None] * nodes)
        return np.where(half > 0, half * (heights @ weights), 0.0)

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        forms = {"reliability": self.reliability, "cumulative hazard": self.cumulative}
        return forms.get(quantity) or super()._as_quantity(quantity)

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "failures_at_zero": self.failures_at_zero}
