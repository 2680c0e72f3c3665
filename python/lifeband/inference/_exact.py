"""Limits from the beta and gamma laws, which need no large sample."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Limits

# With both shapes above this, the expansion is within 1e-4 standard deviations of the quantile.
_LARGE_SHAPE = 2000


def normal_tail(critical: float) -> float:
    """The pointwise chance of error beyond a critical value."""
    return math.erfc(critical / math.sqrt(2)) / 2


def beta_quantile(a: Floats, b: Floats, tail: float, *, upper: bool = False) -> Floats:
    """The point of Beta(a, b) with the chance `tail` below it, or above it if `upper`.

    A shape of 0 puts all the mass on an end: at 0 for `a`, at 1 for `b`.
    """
    from scipy.special import betainccinv, betaincinv, expit

    result = np.where(a > 0, 1.0, 0.0)
    large = np.minimum(a, b) > _LARGE_SHAPE
    small = (a > 0) & (b > 0) & ~large
    result[small] = (betainccinv if upper else betaincinv)(a[small], b[small], tail)
    # SciPy's inversion is slow on large shapes. This is Cornish-Fisher for the log odds, whose
    # cumulants are differences of polygamma functions.
    u, v = 1 / (a[large] - 0.5), 1 / (b[large] - 0.5)
    spread = np.sqrt(u + v)
    skew, kurtosis = (v - u) / spread, 2 * (u * u - u * v + v * v) / (u + v)
    z = NormalDist().inv_cdf(tail) * (-1 if upper else 1)
    point = (
        z
        + skew * (z**2 - 1) / 6
        + kurtosis * (z**3 - 3 * z) / 24
        - skew**2 * (2 * z**3 - 5 * z) / 36
    )
    result[large] = expit(np.log(v / u) + (u * u - v * v) / 24 + spread * point)
    return result


def gamma_limits(low_shape: Any, high_shape: Any, tail: Any) -> Limits:
    """The lower point of Gamma(low_shape) and the upper point of Gamma(high_shape).

    With shapes d and d + 1 these are the exact limits on the mean of a Poisson count d.
    """
    from scipy.special import gammainccinv, gammaincinv

    low = np.where(low_shape > 0, gammaincinv(low_shape, tail), 0.0)
    return low, gammainccinv(high_shape, tail)
