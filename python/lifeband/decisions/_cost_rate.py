"""The long-run cost of replacing a unit at a set age, or at failure if that comes first."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span
from lifeband.inference._confidence import Confidence
from lifeband.results._curve import Curve
from lifeband.results._reliability_curve import ReliabilityCurve

_EVEN_AGES, _MOST_STEPS = 300, 2000


class Costs(NamedTuple):
    planned: float
    failure: float

    def rate(self, reliability: Any, service: Any) -> Floats:
        """The mean cost of a cycle over its mean length, `service`."""
        with np.errstate(divide="ignore", over="ignore"):
            return (self.planned * reliability + self.failure * (1 - reliability)) / service


class Envelope(NamedTuple):
    """Limits on reliability at ascending ages from 0, and on the area under it up to each."""

    low: Floats
    high: Floats
    least_service: Floats
    most_service: Floats

    @classmethod
    def of(cls, ages: Floats, low: Floats, high: Floats) -> Envelope:
        # Reliability never rises, which also gives limits at the ages that have none.
        low = np.maximum.accumulate(np.nan_to_num(low)[::-1])[::-1]
        high = np.minimum.accumulate(np.nan_to_num(high, nan=1.0))
        widths = np.diff(ages)
        areas = (np.r_[0.0, np.cumsum(widths * height)] for height in (low[1:], high[:-1]))
        return cls(low, high, *areas)

    def cost_limits(self, costs: Costs) -> Limits:
        return costs.rate(self.high, self.most_service), costs.rate(self.low, self.least_service)


class CostRate(Curve):
    """The long-run cost per unit of time in service, by the age at which units are replaced.

    Its band comes from that of the life curve. `interval` and `at` give the same limits, so they
    hold at an age that was chosen from the data too.

    See Also
    --------
    replacement : Makes one.

    Examples
    --------
    Replacing at age 4, two of four units fail, and the mean time in service is 3.5:

    >>> import lifeband as lb
    >>> policy = lb.replacement([2, 4, 5, 9], planned_cost=1, failure_cost=13)
    >>> round(policy.cost_rate(4), 9)
    2.0
    """

    quantity = "cost rate"
    _interval_methods = _band_methods = ("reliability-band",)
    _life: ReliabilityCurve
    _costs: Costs
    # The ages, from 0, at which limits are worked out.
    _ages: Floats
    # Ages from 0, and the estimated time in service up to each.
    _service: Limits

    def __init__(self, life: ReliabilityCurve, costs: Costs, last: float) -> None:
        even = last * np.r_[np.linspace(0, 1, _EVEN_AGES + 1), np.geomspace(1e-6, 0.1, 60)]
        steps = np.empty(0) if life._jumps is None else life._jumps
        steps = steps[(steps > 0) & (steps < last)]
        ages = np.union1d(even, steps)
        heights = _filled(life, (ages[:-1] + ages[1:]) / 2)
        self._set(method=life.method, unit=life.unit, _life=life, _costs=costs)
        self._set(
            _support=(0.0, last),
            _ages=np.union1d(even, steps[:: len(steps) // _MOST_STEPS + 1]),
            _service=(ages, np.r_[0.0, np.cumsum(np.diff(ages) * heights)]),
        )

    def _values(self, t: Floats) -> Floats:
        return self._costs.rate(_filled(self._life, t), np.interp(t, *self._service))

    def _grid(self, span: Span) -> Floats:
        inside = self._ages[(self._ages > span[0]) & (self._ages < span[1])]
        return np.unique(np.r_[span, inside])

    def _default_span(self) -> Span:
        # The cost rate is infinite at age 0.
        return self._support[1] / _EVEN_AGES, self._support[1]

    def _shown_span(self) -> Span:
        return self._default_span()

    def _envelope(self, ages: Floats, confidence: Confidence) -> Envelope:
        band = self._life.band(ages, confidence_level=confidence.level, side=confidence.side)  # type: ignore[arg-type]
        return Envelope.of(ages, band.low, band.high)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        ages = np.union1d(self._ages, t)
        low, high = self._envelope(ages, confidence.opposite).cost_limits(self._costs)
        rows = np.searchsorted(ages, t)
        return low[rows], high[rows]

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        return self._pointwise(t, confidence, method)


def _filled(life: ReliabilityCurve, t: Floats) -> Floats:
    """Reliability, which is taken as 1 before the first age of a curve that starts just after 0."""
    return np.where(t < life._support[0], 1.0, life(t))
