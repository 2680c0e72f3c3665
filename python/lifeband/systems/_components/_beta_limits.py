"""Clopper and Pearson's limits, carried over to an estimate that is not a simple proportion.

The estimate stands for a beta variable with its mean and variance. Each limit comes from that
variable after one more trial that goes against it, as heavy as any one unit can be. This is the
idea of Fay and Feuer (1997) for a weighted sum of counts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Limits
from lifeband.inference._exact import beta_quantile

# Beyond this effective number of trials, limits are as tight as floats can show.
_MOST_TRIALS = 1e150


class Moments(NamedTuple):
    # How far the value lies above the least, and below the most, that any life data could give.
    # Those are 0 and 1 unless some components have stated values.
    below: Floats
    above: Floats
    variance: Floats
    # The most that the fate of any one unit could move the value: allowing for failures of its
    # spares that have not been seen yet, and by the estimated curves alone.
    grain: Floats
    seen_grain: Floats
    # The weight of the trial that goes against the lower limit, as `heaviest_failure` gives it.
    low_grain: Floats
    # How far the unknown order of failures within rounded ages could move it, up or down.
    slack: Floats
    value: Floats

    def as_share(self) -> tuple[Moments, Floats]:
        """These for the value's place in its range, from 0 to 1; and the range's width."""
        width = self.below + self.above
        scale = np.where(width > 0, width, np.inf)
        with np.errstate(over="ignore"):
            below, above, variance, *grains, slack, _ = (column / scale for column in self)
            grain, seen, low = np.minimum(grains, 1.0)
            variance = np.minimum(variance / scale, _MOST_TRIALS)
        return Moments(below, above, variance, grain, seen, low, slack, below), width


def _coarseness(value: Floats, complement: Floats, variance: Floats) -> Floats:
    """One over the number of trials that would give a proportion this variance."""
    return _ratio(variance, value * complement, 0.0)


def heaviest_failure(value: Floats, complement: Floats, variance: Floats, grain: Floats) -> Floats:
    """The weight of a failure among the few units that censoring has left at risk.

    A trial lowers the value by its weight times the value. Where one unit carries more than the
    variance shows, the excess must come off in full, as it does in beta-product limits.
    """
    coarseness = _coarseness(value, complement, variance)
    return np.minimum(coarseness + _ratio(np.maximum(grain - coarseness, 0.0), value, 0.0), 1.0)


def beta_limits(moments: Moments, tail: float) -> Limits:
    share, width = moments.as_share()
    low = _low_limit(share, tail)
    failures, survivors = _after_setback(share.above, share.below, share.variance, share.grain)
    high = beta_quantile(survivors, failures, tail, upper=True)
    least = moments.value - moments.below
    # Where nothing can move the value, as for a component that does not matter, it is certain.
    certain = (share.grain == 0) & (share.variance == 0)
    low, high = (np.where(certain, moments.value, least + width * end) for end in (low, high))
    return low + np.minimum(moments.slack, 0.0), high + np.maximum(moments.slack, 0.0)


def _low_limit(moments: Moments, tail: float) -> Floats:
    """With spares, unreliability is like a product of proportions, and more skewed than one.

    The k-th root of a product of k is like one pooled proportion, so a limit is made for that too.
    Each factor adds to the variance but not to the grain, which is how k shows itself.
    """
    low = beta_quantile(*_after_setback(*moments[:3], moments.low_grain), tail)
    # Where that trial outweighs the rest, the matched distribution's lower tail is too short.
    low = np.minimum(low, moments.below * tail**moments.low_grain)
    order = _ratio(_coarseness(*moments[:3]), moments.seen_grain, 1.0)
    spared = order > 1 + 1e-9
    value, complement, variance, _, grain = (column[spared] for column in moments[:5])
    order = order[spared]
    with np.errstate(divide="ignore"):
        log_root = np.where(value < 0.5, np.log1p(-value), np.log(complement)) / order
        root = np.exp(log_root)
        slope = root / (order * complement)
        rooted = -np.expm1(log_root), root, variance * slope * slope, grain * slope
        survivors, failures = _after_setback(*rooted)
        # A geometric mean of k counts falls short of their plain mean, by (k - 1) / 2 in the sum.
        pooled = beta_quantile(survivors, failures + (order - 1) / 2, tail)
        low[spared] = np.minimum(low[spared], -np.expm1(order * np.log1p(-pooled)))
    return low


def _after_setback(mean: Floats, rest: Floats, variance: Floats, grain: Floats) -> Limits:
    """The beta shapes with the mean and variance of the estimate's variable times Beta(n, 1).

    For a proportion of n trials that is exact. The forms subtract no like numbers.
    """
    coarseness = _coarseness(mean, rest, variance)
    weight = np.maximum(np.maximum(coarseness, grain), 1 / _MOST_TRIALS)
    # Variances over squared means, the first times `mean`.
    own, added = rest * coarseness / (1 + coarseness), weight**2 / (1 + 2 * weight)
    scatter = own * (1 + added) + mean * added
    trials = np.clip(_ratio(rest + weight, scatter, 2.0) - 1, 1e-3, _MOST_TRIALS)
    return trials * mean / (1 + weight), trials * (rest + weight) / (1 + weight)


def _ratio(above: Floats, below: Floats, otherwise: float) -> Floats:
    with np.errstate(over="ignore"):
        ratio = np.divide(above, below, out=np.full(len(above), otherwise), where=below > 0)
    return np.minimum(ratio, _MOST_TRIALS)
