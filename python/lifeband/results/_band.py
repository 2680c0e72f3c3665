"""Limits along a curve."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base._arrays import Floats, Span, as_floats
from lifeband._base._display import named_limits
from lifeband._base._errors import DataError
from lifeband.plotting._curves import Shading, plot_band

from ._result import Result

if TYPE_CHECKING:
    from lifeband.plotting import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Band(Result):
    """A curve and its limits at the ages `time`.

    A simultaneous band holds at every age of `span` at once, and its limits are NaN outside it.
    Pointwise limits hold at any one age chosen in advance, and have no span.
    """

    time: Floats
    estimate: Floats
    low: Floats
    high: Floats
    confidence_level: float
    method: str
    simultaneous: bool
    side: str = "two-sided"
    span: Span | None = None
    quantity: str = "curve"
    unit: str | None = None
    # True where each row holds until the next age, so that the band is known between the rows.
    _steps: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self._set(**self.__dict__)

    @property
    def meaning(self) -> str:
        """What the limits promise, in one or two plain sentences."""
        where = {
            "two-sided": "between the low and high limits",
            "lower": "at or above the low limit",
            "upper": "at or below the high limit",
        }[self.side]
        claim = (
            f"With {100 * self.confidence_level:.10g}% confidence, "
            f"the true {self.quantity} lies {where}"
        )
        if not self.simultaneous:
            return f"{claim} at any one age chosen in advance, though not at all ages at once."
        if self.span is None:
            return f"The data give no band for the {self.quantity} at these ages."
        first, last = (_age_text(end) for end in self.span)
        unit = f" {self.unit}" if self.unit else ""
        return (
            f"{claim} at every age from {first} to {last}{unit} at once. "
            "The band says nothing about other ages."
        )

    def contains(self, f: Any) -> bool:
        """Whether `f` lies within the limits at every age where the band has any.

        `f` is a constant, one value for each age, a function of an array of ages, or a fitted
        curve. A failure-rate curve is turned into whatever the band is about, so
        ``kaplan_meier(data).band().contains(rate)`` compares reliabilities.
        """
        known = ~(np.isnan(self.low) | np.isnan(self.high))
        if not known.any():
            raise DataError("the band has no limits at its ages; ask for ages within the data")
        time, low, high = self.time[known], self.low[known], self.high[known]
        if hasattr(f, "_as_quantity"):
            f = f._as_quantity(self.quantity)
        if callable(f) and self._steps:
            # A step's limits must hold up to the next age; stop short of tying with it.
            ends = np.maximum(time[1:] * (1 - 1e-9), time[:-1])
            time, low, high = np.r_[time, ends], np.r_[low, low[:-1]], np.r_[high, high[:-1]]
        values = as_floats(f(time) if callable(f) else f, "f")
        if not callable(f) and values.shape == known.shape:
            values = values[known]
        if values.shape not in ((), time.shape):
            raise DataError(f"f must give one value, or one for each age, not {values.size}")
        if np.isnan(values).any():
            raise DataError("f is NaN at some of the band's ages; narrow the band with span=")
        return bool(np.all((low <= values) & (values <= high)))

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the curve and its limits on `ax`, or on a new figure, and return the axes."""
        return plot_band(self._shading, ax, label=label)

    @property
    def _shading(self) -> Shading:
        kind = "simultaneous band" if self.simultaneous else "pointwise limits"
        rows = self.time, self.estimate, self.low, self.high
        limits = named_limits(self.confidence_level, self.side, kind)
        return Shading(*rows, self._steps, self.quantity, self.unit, limits)

    def _summary(self) -> dict[str, Any]:
        names = "quantity", "unit", "confidence_level", "side", "method", "simultaneous", "span"
        return {name: getattr(self, name) for name in names}

    def _columns(self) -> dict[str, Any]:
        return {"time": self.time, "estimate": self.estimate, "low": self.low, "high": self.high}


def _age_text(age: float) -> str:
    return f"{age:,.0f}" if 1e4 <= age < 1e15 else f"{age:,.5g}"
