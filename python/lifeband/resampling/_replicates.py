"""The options of a bootstrap, and the limits that its replicates give (Efron, 1987)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Limits
from lifeband._base._errors import warn
from lifeband._base._options import whole_number
from lifeband._base._seed import Seed
from lifeband._base._threads import usable_cores
from lifeband.inference._confidence import Confidence

BOOTSTRAP_METHODS = ("bca", "bc", "percentile", "normal", "studentised")
_MOST_RESAMPLES = 10**8
# A replicate this close to the value, relatively, is the same number summed in another order.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Resampling:
    """Checked options, as the core's resampling engine takes them."""

    n_resamples: int
    seed: int
    workers: int

    @classmethod
    def of(cls, n_resamples: Any, rng: Any, workers: Any = None) -> Resampling:
        """`rng` is as in SciPy. `workers` of None or -1 takes every core."""
        seed = int(Seed.of(rng))
        if workers is None or (isinstance(workers, int) and workers == -1):
            workers = usable_cores()
        return cls(
            whole_number(n_resamples, "n_resamples", least=2, most=_MOST_RESAMPLES),
            seed,
            whole_number(workers, "workers", least=1, most=4096),
        )

    def check_reach(self, confidence: Confidence, method: str) -> None:
        """Warn if the most extreme resample is not extreme enough for this level."""
        needed = math.ceil(1 / confidence.tail - 1 - 1e-9)
        if method != "normal" and self.n_resamples < needed:
            warn(
                f"{self.n_resamples:,} resamples cannot reach a level of {confidence.level:.10g}, "
                f"so the limits are too narrow; pass n_resamples={10 * needed} or more"
            )


def acceleration(influence: Floats, counts: Floats | None = None) -> Floats:
    """BCa's constant, from centred influence values with one row a unit."""
    weights = np.ones(len(influence)) if counts is None else counts
    largest = np.abs(influence).max(axis=0)
    scaled = influence / np.where(largest > 0, largest, 1.0)
    second, third = (np.einsum("i,i...", weights, scaled**power) for power in (2, 3))
    return third / (6 * np.where(second > 0, second, 1.0) ** 1.5)


def bootstrap_error(replicates: Floats) -> Floats:
    """The standard deviation down each column, in any unit; `inf` if a replicate is infinite."""
    largest = np.abs(replicates).max(axis=0)
    with np.errstate(invalid="ignore"):
        scaled = replicates / np.where(largest > 0, largest, 1.0)
        return np.where(np.isinf(largest), np.inf, largest * scaled.std(axis=0, ddof=1))


def bootstrap_limits(
    method: str,
    value: Any,
    replicates: Floats,
    confidence: Confidence,
    *,
    acceleration: Any = 0.0,
    error: Any = None,
    replicate_errors: Floats | None = None,
) -> Limits:
    """Limits on `value`, of any shape, from `replicates`, which have one row a resample.

    "bca" needs `acceleration`. "studentised" needs the standard `error` of the value and that of
    each replicate. Replicates may be infinite.
    """
    from scipy.special import ndtr, ndtri

    z = np.array([-confidence.normal, confidence.normal]).reshape(2, *[1] * np.ndim(value))
    with np.errstate(all="ignore"):
        tied = np.isclose(replicates, value, rtol=ROUNDING, atol=0.0)
        if method == "normal":
            low, high = _around(value, z * bootstrap_error(replicates))
        elif method == "studentised":
            gaps = replicates - value
            pivots = np.where(tied, 0.0, np.where(np.isinf(gaps), gaps, gaps / replicate_errors))
            low, high = _around(value, -error * _order_statistics(pivots, ndtr(-z)))
        else:
            if method != "percentile":
                # Ties count half, so that a discrete statistic does not look biased.
                below = np.where(tied, 0.5, replicates < value).mean(axis=0)
                bias = ndtri(np.clip(below, 0.5 / len(replicates), 1 - 0.5 / len(replicates)))
                stretch = 1 - (acceleration if method == "bca" else 0.0) * (bias + z)
                z = bias + (bias + z) / np.maximum(stretch, 0.0)
            low, high = _order_statistics(replicates, ndtr(z))
    return low, high


def _around(value: Any, margins: Floats) -> Limits:
    """Limits that are open where an infinity leaves them undefined."""
    low, high = value + margins
    known = ~np.isnan(value)
    return (
        np.where(np.isnan(low) & known, -np.inf, low),
        np.where(np.isnan(high) & known, np.inf, high),
    )


def _order_statistics(replicates: Floats, fractions: Floats) -> Floats:
    """The replicates of rank (B + 1) times each fraction, rounded outwards."""
    place = (len(replicates) + 1) * fractions
    rank = np.where(fractions < 0.5, np.floor(place + 1e-9), np.ceil(place - 1e-9))
    rows = np.clip(rank, 1, len(replicates)).astype(np.intp) - 1
    return np.take_along_axis(np.sort(replicates, axis=0), rows, axis=0)
