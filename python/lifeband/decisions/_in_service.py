"""The units that a forecast is about, and the ages that they will reach."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError

# Many units are pooled into about this many cohorts of nearly one age and usage.
_AGES, _USAGES = 96, 8


@dataclass(frozen=True)
class InService:
    """Rows of `count` units of one `age`, which gain `usage` of age in each unit of time.

    They start after `delay`, and are followed up to the age `last_age`. A repairable system's rate
    is `factor` times the fleet's, give or take a variance of `doubt`.
    """

    age: Floats
    count: Floats
    usage: Floats
    delay: Floats
    last_age: float
    factor: Floats | None = None
    doubt: Floats | None = None

    def ages_at(self, time: float) -> Floats:
        later = self.age + self.usage * np.maximum(time - self.delay, 0.0)
        return np.maximum(np.minimum(later, self.last_age), self.age)

    def with_shipments(self, shipped: Floats, times: Floats, usage: Floats) -> InService:
        """With new units from each of the `times`, used as the running ones or else as `usage`."""
        if not len(periods := np.flatnonzero(shipped)):
            return self
        usual = np.average(self.usage, weights=self.count) if len(self.age) else usage.mean()
        return InService(
            np.r_[self.age, np.zeros(len(periods))],
            np.r_[self.count, shipped[periods]],
            np.r_[self.usage, np.full(len(periods), usual)],
            np.r_[self.delay, times[periods]],
            self.last_age,
        )

    def pooled(self) -> InService:
        """Few rows, whose ages and usages are the means of those that they stand for."""
        if not len(self.age):
            raise DataError(
                "no unit is in service, so there is nothing to forecast; give the units that have "
                "not failed too, mark them with running=, or pass shipments= for new ones"
            )
        if len(self.age) <= _AGES:
            return self
        several = np.ptp(self.usage) > 0
        # Bins are finer at early ages, where a rate can change fastest.
        key = _bins(np.sqrt(self.age), _AGES // 4 if several else _AGES)
        if several:
            key = key * (_USAGES + 1) + _bins(np.sqrt(self.usage), _USAGES)
        apart = (self.age >= self.last_age) | (self.age == 0)
        _, own = np.unique(self.delay[apart] - (self.age[apart] > 0), return_inverse=True)
        key[apart] = key.max() + 1 + own
        weight = self.count if self.factor is None else self.count * self.factor
        total = np.bincount(key, weight).astype(float)
        used = total > 0

        def mean(values: Floats) -> Floats:
            return np.bincount(key, weight * values)[used] / total[used]

        pooled = InService(mean(self.age), total[used], mean(self.usage), mean(self.delay), 0.0)
        if self.factor is not None and self.doubt is not None:
            doubt = mean(self.doubt / self.factor)
            pooled = replace(pooled, factor=np.ones(len(doubt)), doubt=doubt)
        return replace(pooled, last_age=self.last_age)


def _bins(values: Floats, size: int) -> np.ndarray:
    least = values.min()
    return ((values - least) * (size / ((values.max() - least) or 1.0))).astype(np.intp)
