"""What every failure rate fitted to one sample starts from."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Span
from lifeband._base._errors import DataError, warn
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._risk_table import RiskTable
from lifeband.inference._confidence import Confidence
from lifeband.inference._tube import tube_critical
from lifeband.results._rate_curve import RateCurve


def failures_at_zero(table: RiskTable) -> float:
    """The failures that no rate can hold, with a warning if there are any."""
    if table.span[1] == 0:
        raise DataError("every age is 0, so there is no exposure; a rate needs ages above 0")
    dead = table.failures_at_zero
    if dead:
        warn(
            f"{dead:,.10g} of the failures came at age 0; they are left out of the rate and "
            "reported as failures_at_zero"
        )
    return int(dead) if dead.is_integer() else dead


def require_exposure_in_range(table: RiskTable) -> None:
    """Refuse ages whose sum, or one over it, is beyond the range of a float."""
    most = table.span[1] * float(table.at_risk.max())
    if table.span[1] and not 1e-305 < most < 1e305:
        size = "large" if most > 1 else "small"
        raise DataError(
            f"the total time on test is too {size} to work with; change the unit of time"
        )


class FittedRate(RateCurve):
    """A rate over the ages under observation, with the failures at age 0 set apart."""

    data: Lifetimes

    def __init__(self, data: Lifetimes) -> None:
        table = data._risk
        dead = failures_at_zero(table)
        self._set(
            data=data,
            unit=data.unit,
            failures_at_zero=dead,
            _hazard_at_zero=float(-np.log1p(-dead / table.at_risk[0])) if dead else 0.0,
            _support=table.span,
        )

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), **self.data._summary()}


class ModelRate(FittedRate):
    """A rate given by a formula, which therefore extends to every age."""

    def __init__(self, data: Lifetimes) -> None:
        super().__init__(data)
        self._set(_support=(0.0, math.inf))

    def _default_span(self) -> Span:
        first, last = self.data._risk.span
        # A formula may be infinite at age 0.
        return max(first, last / 200), last

    def _shown_span(self) -> Span:
        return self._default_span()

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        first = self.data._risk.span[0]
        if first == 0 or quantity not in ("reliability", "cumulative hazard"):
            return super()._as_quantity(quantity)

        # A band from the same data is about the units that reached the first age of entry.
        def hazard(t: Floats) -> Floats:
            return np.maximum(self.cumulative(t) - self.cumulative(first), 0.0)

        return (lambda t: np.exp(-hazard(t))) if quantity == "reliability" else hazard


def band_critical(length: float, parameters: int, confidence: Confidence) -> float:
    """The critical value for a fitted formula: the tube's, or Scheffé's where that is less."""
    from scipy.special import chdtri

    scheffe = math.sqrt(chdtri(parameters, 1 - confidence.level))
    return min(tube_critical(length, confidence), scheffe)
