"""Results that are single numbers."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from lifeband._base._arrays import Span
from lifeband.inference._confidence import Confidence

from ._result import Result


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """One number with its confidence limits.

    A value or limit that the data do not reach is `inf`. The standard error is NaN where the
    method uses none. With one-sided limits, the other end is the end of the possible range.
    """

    value: float
    standard_error: float
    low: float
    high: float
    confidence_level: float
    method: str
    side: str = "two-sided"

    def __float__(self) -> float:
        return self.value

    def _summary(self) -> dict[str, Any]:
        return asdict(self)


def build_estimate(
    value: float,
    standard_error: float,
    limits: tuple[Any, Any],
    confidence: Confidence,
    method: str,
    bounds: Span = (0.0, math.inf),
) -> Estimate:
    """An `Estimate` whose limits are in order, in `bounds` and on the sides asked for."""
    low, high = confidence.close(np.asarray(value), limits, bounds)
    numbers = (float(item) for item in (value, standard_error, low, high, confidence.level))
    return Estimate(*numbers, method, confidence.side)  # type: ignore[call-arg, arg-type]


@dataclass(frozen=True, repr=False)
class Test(Result):
    """The outcome of a hypothesis test."""

    statistic: float
    pvalue: float
    method: str

    # Keeps pytest from collecting this class when a user's test module imports it.
    __test__: ClassVar[bool] = False

    def _summary(self) -> dict[str, Any]:
        return asdict(self)
