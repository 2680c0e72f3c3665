"""A system with one spare whose lives and repairs are both exponential: Sen's (5.8) to (5.14)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import beta_quantile, gamma_limits
from lifeband.results._estimate import Estimate
from lifeband.systems._samples import exposure

from ._limits import FRACTION, TIME, finished


def _availability(ratio: Any) -> Any:
    return 1 / (1 + ratio / (1 + 1 / ratio))


# These fall as the mean repair grows against the mean life, so the exact limits on that carry over.
_OF_RATIO: dict[str, Callable[[Any], Any]] = {
    "availability": _availability,
    "mean_ratio": lambda ratio: np.where(ratio > 0, np.log1p(ratio) / ratio, 1.0),
    "repair_in_time": lambda ratio: 1 / (1 + ratio),
}
# These are the mean life times (this many + mean life / mean repair).
_WHOLE_LIVES = {"time_to_first_failure": 2, "up_time": 1}
NAMES = (*_OF_RATIO, *_WHOLE_LIVES, "down_time")


def exponential_estimates(
    life: Lifetimes, repair: Lifetimes, factor: float, confidence: Confidence, names: Iterable[str]
) -> dict[str, Estimate]:
    failures, repairs = np.float64(life.n_failures), np.float64(repair.n_units)
    running, mending = exposure(life, factor), exposure(repair, factor)
    # With censoring the next failure might have come at once, as in the exact Poisson limit.
    most = failures + (not life.failed.all())
    tail = confidence.tail

    def odds(first: float, upper: bool) -> Any:
        shapes = np.array([first]), np.array([repairs])
        share = beta_quantile(*shapes, tail, upper=upper)
        return (share / beta_quantile(*shapes[::-1], tail, upper=not upper))[0]

    def estimate(name: str) -> Estimate:
        mean_life, mean_repair = running / failures, mending / repairs
        ratio = mean_repair / mean_life
        if name in _OF_RATIO:
            function = _OF_RATIO[name]
            ends = mending / running * np.array([odds(most, True), odds(failures, False)])
            slope = (function(ratio * (1 - 1e-5)) - function(ratio * (1 + 1e-5))) / 2e-5
            error = float(abs(slope) * np.sqrt(1 / failures + 1 / repairs))
            value = float(function(ratio))
            return finished(value, error, function(ends), 1, confidence, "exponential", FRACTION)
        if name == "down_time":
            value, relative = mean_repair, 1 / math.sqrt(repairs)
            limits = mending / np.array(gamma_limits(repairs, repairs, tail))[::-1]
        else:
            value = mean_life * (_WHOLE_LIVES[name] + 1 / ratio)
            share = 1 / (1 + _WHOLE_LIVES[name] * ratio)
            relative = np.sqrt((1 + share) ** 2 / failures + share**2 / repairs)
            limits = value * np.exp(confidence.normal * relative * np.array([-1, 1]))
        error = float(value * relative)
        return finished(float(value), error, limits, 1 / factor, confidence, "exponential", TIME)

    with np.errstate(all="ignore"):
        return {name: estimate(name) for name in names}
