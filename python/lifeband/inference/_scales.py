"""Normal limits made on a scale where the estimate is closer to normal, and mapped back."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband._base._arrays import Limits


def linear_limits(estimate: Any, margin: Any) -> Limits:
    """`margin` is the critical value times the standard error, here and below."""
    return estimate - margin, estimate + margin


def log_limits(estimate: Any, margin: Any) -> Limits:
    """For a positive estimate."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        factor = np.exp(np.divide(margin, estimate))
        return estimate / factor, estimate * factor


def arcsine_limits(estimate: Any, margin: Any) -> Limits:
    """For a probability strictly between 0 and 1, on the scale arcsin(sqrt(p))."""
    angle = np.arcsin(np.sqrt(estimate))
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = margin / (2 * np.sqrt(estimate * (1 - estimate)))
    low, high = np.sin(np.clip([angle - turn, angle + turn], 0, np.pi / 2)) ** 2
    return low, high


def skewed_limits(estimate: Any, error: Any, skewness: Any, critical: float) -> Limits:
    """For a mean, by the cubic that takes the skew out of its t statistic (Hall, 1992).

    `skewness` is that of the estimate: the sample's, over the root of its size.
    """

    def statistic(z: float) -> Any:
        shifted = z - skewness / 6
        root = np.cbrt(1 + skewness * shifted)
        return 3 * shifted / (root**2 + root + 1)

    return estimate - error * statistic(critical), estimate - error * statistic(-critical)
