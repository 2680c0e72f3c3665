"""Limits from the beta and gamma laws, which need no large sample."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Limits

# Above this shape, the expansion of a gamma point is right to a relative 1e-9.
_MANY, _LARGE_SHAPE = 2000, 5000.0


def normal_tail(critical: float) -> float:
    """The pointwise chance of error beyond a critical value."""
    return math.erfc(critical / math.sqrt(2)) / 2


def with_normal(tail: float) -> tuple[float, float]:
    """A chance of error and the normal point that has it below, as the core takes them."""
    return tail, NormalDist().inv_cdf(tail)


def beta_quantile(a: Floats, b: Floats, tail: float, *, upper: bool = False) -> Floats:
    """The point of Beta(a, b) with the chance `tail` below it, or above it if `upper`.

    A shape of 0 puts all the mass on an end: at 0 for `a`, at 1 for `b`.
    """
    a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    return _core.beta_points(a.flatten(), b.flatten(), with_normal(tail), upper).reshape(a.shape)


def gamma_limits(low_shape: Any, high_shape: Any, tail: Any) -> Limits:
    """The lower point of Gamma(low_shape) and the upper point of Gamma(high_shape).

    With shapes d and d + 1 these are the exact limits on the mean of a Poisson count d.
    """
    from scipy.special import gammainccinv, gammaincinv

    low = np.where(low_shape > 0, _gamma_point(gammaincinv, low_shape, tail, 1), 0.0)
    return low, _gamma_point(gammainccinv, high_shape, tail, -1)


def _gamma_point(exact: Any, shape: Any, tail: Any, sign: int) -> Floats:
    """SciPy's inversion is slow, so large shapes among many take Cornish and Fisher's expansion."""
    if np.size(shape) < _MANY or np.ndim(tail) or not 1e-20 < tail < 1:
        return exact(shape, tail)
    z, root = sign * NormalDist().inv_cdf(tail), np.sqrt(np.maximum(shape, _LARGE_SHAPE))
    rest = (z**3 - 7 * z) / 36 - (3 * z**4 + 7 * z**2 - 16) / 810 / root
    point = shape + z * root + (z * z - 1) / 3 + rest / root
    small = ~((shape > _LARGE_SHAPE) & (shape < np.inf))
    point[small] = exact(shape[small], tail)
    return point
