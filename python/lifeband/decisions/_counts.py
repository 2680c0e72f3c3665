"""The number of failures to come under each draw of the hazard, and its prediction limits."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError

from ._hazards import Cumulative
from ._in_service import InService

# With replacement, the horizon is cut into steps: at least so many, and so many for each life.
_LEAST_STEPS, _STEPS_A_LIFE, _MOST_LIVES = 24, 10, 30
# From this variance on, a count is normal once its skewness is allowed for.
_NEARLY_NORMAL = 400


class Count(NamedTuple):
    """Its mean and variance under each row of the hazards, and the most that it can be."""

    mean: Floats
    variance: Floats
    most: float = math.inf

    def scaled(self, factors: Floats) -> Count:
        """The same if every rate were multiplied by its row's factor."""
        ratio = np.divide(self.variance, self.mean, out=np.ones(len(factors)), where=self.mean > 0)
        if math.isinf(self.most) or not self.most:
            return Count(mean := self.mean * factors, ratio * mean, self.most)
        kept = np.log1p(-np.minimum(self.mean / self.most, 1 - 1e-12))
        mean = -self.most * np.expm1(kept * factors)
        return Count(mean, mean * np.minimum(ratio * np.exp(kept * (factors - 1)), 1), self.most)

    def rows(self, which: slice) -> Count:
        return Count(self.mean[which], self.variance[which], self.most)

    @property
    def spread(self) -> float:
        """The standard deviation, over all rows together."""
        return math.sqrt(self.variance.mean() + self.mean.var())

    def limits(self, tail: float) -> tuple[float, float]:
        """Whole numbers that the count is below, and above, with a chance of `tail` at most."""
        # A rough answer from normal counts leaves the search only a few steps.
        deviates = np.random.default_rng(0).standard_normal(len(self.mean))
        rough = np.quantile(self.mean + np.sqrt(self.variance) * deviates, [tail, 1 - tail])
        near_low, near_high = np.clip(rough, 0, 1e18).astype(np.int64).tolist()
        low = _first(lambda k: k >= self.most or self._at_most(k) > tail, near_low)
        high = _first(lambda k: k >= self.most or self._at_most(k) >= 1 - tail, near_high)
        return float(low), float(high)

    def _at_most(self, count: int) -> float:
        """By the binomial or negative binomial that has each row's mean and variance."""
        from scipy.special import betainc, ndtr

        live = self.mean > 1e-12
        mean, variance = self.mean[live], self.variance[live]
        ratio, large = np.maximum(variance / mean, 1e-12), variance > _NEARLY_NORMAL
        z = (count + 0.5 - mean[large]) / (spread := np.sqrt(variance[large]))
        lean = (2 * ratio[large] - 1) / spread * (z * z - 1) / 6
        total = np.sum(ndtr(z) - lean * np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
        # A Poisson count is the limit of both.
        mean, ratio = mean[~large], np.where(abs(ratio - 1) < 1e-6, 1 - 1e-6, ratio)[~large]
        trials = mean / abs(1 - ratio) - count * (ratio < 1)
        some = betainc(np.maximum(trials, 1e-300), count + 1, np.minimum(ratio, 1 / ratio))
        return float(total + some.sum() + np.sum(~live)) / len(live)


def _first(reached: Callable[[int], bool], near: int) -> int:
    """The least count from which `reached` is true, searched outwards from `near`."""
    low, high, step = near - 1, near, 1
    while not reached(high) and high < 2**62:
        low, high, step = high, high + step, 2 * step
    while high == near and low >= 0 and reached(low):
        low, step = max(low - step, -1), 2 * step
    return low + 1 + bisect.bisect_left(range(low + 1, high), True, key=reached)


def first_failures(hazard: Cumulative, units: InService, times: Floats) -> list[Count]:
    """For each period between the `times`, and then in all, where a failed unit is gone."""
    start, counts = hazard(units.age), []
    before = np.zeros_like(start)
    most = float(units.count.sum())
    for time in times[1:]:
        failed = -np.expm1(np.minimum(start - hazard(units.ages_at(time)), 0.0))
        counts.append(_binomial(np.maximum(failed - before, 0.0), units.count, most))
        before = failed
    return [*counts, _binomial(failed, units.count, most)]


def _binomial(chance: Floats, count: Floats, most: float) -> Count:
    return Count(chance @ count, (chance * (1 - chance)) @ count, most)


def repairs(hazard: Cumulative, units: InService, times: Floats, clump: float) -> list[Count]:
    """The same for repairable systems, whose counts have `clump` times the Poisson variance."""
    assert units.factor is not None
    assert units.doubt is not None
    reached = [hazard(units.ages_at(time)) for time in times]
    gains = [*np.diff(reached, axis=0), reached[-1] - reached[0]]
    means = [gain @ (units.count * units.factor) for gain in gains]
    return [
        Count(mean, clump * mean + gain**2 @ (units.count * units.doubt))
        for mean, gain in zip(means, gains, strict=True)
    ]


def renewals(hazard: Cumulative, units: InService, times: Floats) -> list[Count]:
    """The same where each failed unit gives way at once to a new one."""
    longest = float((units.ages_at(times[-1]) - units.age).max()) or 1.0
    ages = longest * np.geomspace(1e-4, 1, 100)
    median = ages[np.searchsorted(hazard(ages[:-1])[0], math.log(2))]
    if longest > _MOST_LIVES * median:
        raise DataError(
            f"the horizon is more than {_MOST_LIVES} median lives; forecast a shorter one, since "
            "the number of failures in each is by then the same"
        )
    each = math.ceil(max(_LEAST_STEPS, _STEPS_A_LIFE * longest / median) / (len(times) - 1))
    steps = each * (len(times) - 1)
    after, square = _renewal_function(-np.expm1(-hazard(longest * np.arange(steps + 1) / steps)))

    # A position has its first failure in the middle of a step, and a new unit from there.
    served = np.array([units.ages_at(t) for t in np.linspace(0, times[-1], steps + 1)]) - units.age
    start = hazard(units.age)
    before = np.zeros_like(start)
    totals, mean, second = np.zeros((len(times), len(start))), 0.0, 0.0
    for step in range(steps):
        failed = -np.expm1(np.minimum(start - hazard(units.age + served[step + 1]), 0.0))
        chance, before = np.maximum(failed - before, 0.0), failed
        left = served[each * (step // each + 1) :: each] - (served[step] + served[step + 1]) / 2
        # Each cohort's count at the end of each period to come, as weights on `after`.
        place = (left * (steps / longest)).clip(0, steps * (1 - 1e-12))
        low, part = place.astype(np.intp), place % 1
        for period in range(len(left)):
            below, above = after[:, low[period]], after[:, low[period] + 1]
            more = below + part[period] * (above - below)
            totals[step // each + 1 + period] += (chance * (1 + more)) @ units.count
        below, above = square[:, low[-1]], square[:, low[-1] + 1]
        mean = mean + chance * (1 + more)
        second = second + chance * (1 + 2 * more + below + part[-1] * (above - below))
    variance = np.maximum(second - np.square(mean), 0.0) @ units.count
    # A period's variance is taken to be Poisson's, or more where the total's is.
    ratio = np.maximum(variance / np.maximum(totals[-1], 1e-300), 1.0)
    periods = np.maximum(np.diff(totals, axis=0), 0.0)
    return [*(Count(own, ratio * own) for own in periods), Count(totals[-1], variance)]


def _renewal_function(failed: Floats) -> tuple[Floats, Floats]:
    """The mean and mean square of the renewals by each step, from the chance of failing by it."""
    chance, size = np.diff(failed, axis=1), failed.shape[1]
    # A first failure within a step leaves the mean of the times from its two ends.
    weight = (np.pad(chance, ((0, 0), (0, 1))) + np.pad(chance, ((0, 0), (1, 0)))) / 2
    mean, square = np.zeros((2, *failed.shape))
    for step in range(1, size):
        earlier, now = weight[:, step:0:-1], 1 - weight[:, 0]
        mean[:, step] = (failed[:, step] + np.einsum("ij,ij->i", earlier, mean[:, :step])) / now
        known = 2 * mean[:, step] - failed[:, step]
        square[:, step] = (known + np.einsum("ij,ij->i", earlier, square[:, :step])) / now
    return mean, square
