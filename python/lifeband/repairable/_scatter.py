"""How much more repairs scatter than a Poisson process would: within systems, and between them.

Every robust limit in this package takes its variance from here. docs/methods/repairs.md has the
formulas.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Indices
from lifeband.data._history import History
from lifeband.inference._exact import normal_tail

# Times between repairs are compared in runs of about this many, too short for a trend to matter.
_RUN = 10
# The variance within systems counts for as much as this many systems.
_WITHIN_WEIGHT = 20


class Gaps(NamedTuple):
    """Times between repairs, in order, with the ascending number of the group that each is in."""

    length: Floats
    group: Indices

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.group)

    @property
    def places(self) -> Indices:
        """The place of each in its group, from 0."""
        return np.arange(len(self.group)) - (np.cumsum(self.sizes) - self.sizes)[self.group]


def whole_gaps(history: History) -> Gaps:
    """The times between repairs that were seen from start to end, by spell. New counts as one."""
    stops = history.stops
    first = np.diff(stops.spell, prepend=-1) > 0
    time = history.ages[stops.age]
    length = np.where(first, time, np.diff(time, prepend=0.0))
    whole = (~first | (history.spells.start[stops.spell] == 0)) & (time > 0)
    return Gaps(length[whole], stops.spell[whole])


def clustering(history: History) -> float:
    """The squared coefficient of variation of times between repairs, but at least Poisson's 1.

    In the long run it is a count's variance over its mean. For k gamma times with this value c,
    the squares of their shares in their total sum to (1 + c) / (k + c) on average.
    """
    gaps = whole_gaps(history)
    size = gaps.sizes[gaps.group]
    places = gaps.places
    turn = places * np.maximum(np.round(size / _RUN), 1) // size
    run = np.cumsum((places == 0) | (np.diff(turn, prepend=0) > 0)) - 1
    k = np.bincount(run)
    squares = np.bincount(run, (gaps.length / np.bincount(run, gaps.length)[run]) ** 2)
    # The added 2 draws the estimate from a handful of times towards 1.
    estimate = (np.sum(k * (k * squares - 1)) + 2) / (np.sum(k * (1 - squares)) + 2)
    return max(float(estimate), 1.0)


def batch_size(history: History) -> float:
    """The factor by which several repairs at once raise the variance of a count."""
    repairs = history.stops.repairs
    return float(np.sum(repairs**2) / repairs.sum()) if len(repairs) else 1.0


def variance_ratio(history: History) -> float:
    """The variance of a count of repairs over its mean, from clustering and batches together."""
    return clustering(history) * batch_size(history)


def effective_number(weights: Floats) -> float:
    """How many equal weights would be as evenly spread (Kish, 1965)."""
    return 1 / float(np.sum((weights / weights.sum()) ** 2)) if weights.any() else 1.0


class Scatter(NamedTuple):
    """Two estimates of one variance, or arrays of them."""

    # The sum of each system's influence squared, which is 0 for one system alone.
    between: Any
    # What the variance would be if the systems were alike.
    within: Any
    # The effective number of systems behind the estimate, and behind the most of its variance.
    systems: Any
    fewest: Any

    @property
    def unbiased(self) -> Any:
        """`between`, allowing for the mean having been fitted to the same systems."""
        return self.between / (1 - 1 / np.maximum(self.systems, 2))

    @property
    def pooled(self) -> Any:
        """The best guess, which leans on `within` where systems are few."""
        weight = _WITHIN_WEIGHT / (_WITHIN_WEIGHT + np.maximum(self.fewest - 1, 0))
        return np.maximum(self.unbiased, weight * self.within + (1 - weight) * self.unbiased)

    def variance(self, critical: float) -> Any:
        """The variance for limits at the normal point `critical`, with Student's allowance."""
        student = np.interp(1 / np.maximum(self.systems - 1, 1), *_student_ratios(critical))
        # Student's distribution is for normal values, and rates are skewed. This is by simulation.
        skew = 1 + 2 / np.maximum(self.systems, 2)
        return np.maximum(self.pooled, self.unbiased * skew * np.exp(2 * student))


@lru_cache(maxsize=64)
def _student_ratios(critical: float) -> tuple[Floats, Floats]:
    """One over the degrees of freedom, and the log of Student's point over the normal one."""
    from scipy.special import stdtrit

    critical, inverse = max(critical, 0.1), np.linspace(0, 1, 41)
    ratios = -stdtrit(1 / inverse[1:], normal_tail(critical)) / critical
    return inverse, np.r_[0.0, np.log(ratios)]
