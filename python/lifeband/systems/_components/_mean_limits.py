"""The default limits on a system's mean life."""

from __future__ import annotations

import math

import numpy as np

from lifeband._base._arrays import Floats, Span

from ._beta_limits import Moments, beta_limits


def area_limits(
    steps: tuple[Floats, Floats],
    moments: Moments,
    last_life: float,
    cut_off: float,
    limit: float,
    area: float,
    error: float,
    tail: float,
) -> Span:
    """The area is its span times the average reliability, which gets beta limits.

    The trial that these add is a life of 0 for the lower limit, and one of the whole span for
    the upper. So that span reaches beyond the longest life that was seen.
    """
    time = steps[0]

    def up_to(end: float) -> Span:
        if not 0 < end < math.inf:
            return end, end
        shares = np.diff(np.minimum(np.r_[time, end], end)) / end
        average = Moments(*(np.array([column @ shares]) for column in moments))
        average = average._replace(variance=np.array([error / end]) ** 2, low_grain=average.grain)
        low, high = beta_limits(average, tail)
        return end * float(low[0]), end * float(high[0])

    # A curve that was cut off puts no bound on a life.
    reach = math.inf
    if limit > last_life and math.isinf(cut_off):
        reach = longest_life(steps, last_life, area, error, tail)
    return up_to(min(limit, last_life))[0], up_to(min(limit, reach))[1]


def longest_life(
    steps: tuple[Floats, Floats], last_life: float, mean: float, error: float, tail: float
) -> float:
    """A life beyond the longest that was seen. Lives that are all alike put no bound on it."""
    from scipy.special import stdtrit

    if not error > 0:
        return math.inf
    time, values = steps
    gaps = np.minimum(time, last_life) / mean - 1
    deviation = mean * math.sqrt(np.abs(np.diff(values, prepend=1.0)) @ gaps**2)
    # The deviation of n exponential lives is as uncertain as that of n / 4 normal ones.
    freedom = max((deviation / error) ** 2 / 4, 1.0)
    return last_life - deviation * float(stdtrit(freedom, tail))
