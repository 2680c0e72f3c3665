"""The level and side that limits are asked for."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal, TypeAlias

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._options import choice, number

Side: TypeAlias = Literal["two-sided", "lower", "upper"]


@dataclass(frozen=True)
class Confidence:
    """A checked confidence level and side."""

    level: float
    side: str

    @classmethod
    def of(cls, confidence_level: Any, side: Any = "two-sided") -> Confidence:
        return cls(
            number(confidence_level, "confidence_level (0.95 for 95%)", above=0, below=1),
            choice(side, ("two-sided", "lower", "upper"), "side"),
        )

    @property
    def sides(self) -> int:
        return 2 if self.side == "two-sided" else 1

    @property
    def opposite(self) -> Confidence:
        """For a quantity that falls as this one rises."""
        return Confidence(
            self.level, {"lower": "upper", "upper": "lower"}.get(self.side, self.side)
        )

    @property
    def tail(self) -> float:
        """The chance of error allowed beyond each limit."""
        return min((1 - self.level) / self.sides, 1 - 1e-16)

    @property
    def normal(self) -> float:
        """The pointwise critical value."""
        return -NormalDist().inv_cdf(self.tail)

    def close(self, estimate: Floats, limits: Limits, bounds: Span) -> Limits:
        """Final limits: in `bounds`, around the estimate, and open on a side not asked for."""
        low, high = limits
        if not _need_no_change(low, estimate, high, bounds):
            low = np.asarray(np.minimum(low, estimate), float)
            high = np.asarray(np.maximum(high, estimate), float)
            low.clip(*bounds, out=low)
            high.clip(*bounds, out=high)
        if self.side == "upper":
            low = np.where(np.isnan(high), np.nan, bounds[0])
        if self.side == "lower":
            high = np.where(np.isnan(low), np.nan, bounds[1])
        return low, high


def _need_no_change(low: Floats, estimate: Floats, high: Floats, bounds: Span) -> bool:
    """Whether long limits are already in order. To look costs less than two new arrays do."""
    long = np.size(estimate) > 10_000 and np.shape(low) == np.shape(high) == np.shape(estimate)
    around = long and (low <= estimate).all() and (estimate <= high).all()
    return bool(around and bounds[0] <= low.min() and high.max() <= bounds[1])
