"""Planned replacement, at one age or at a random one that is independent of life: Sen's (5.57)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, as_floats
from lifeband._base._errors import DataError
from lifeband._base._options import number
from lifeband._core import TIE
from lifeband.data._lifetimes import Lifetimes
from lifeband.results._recipe import Recorder
from lifeband.survival._influence import per, unit_counts
from lifeband.systems._samples import as_sample

# A distribution is cut into this many slices, which are thinnest in its two tails.
_SLICES = 4000


def as_plan(replace_at: Any) -> Recorder | Lifetimes | float | None:
    """The user's `replace_at` as a quantile function, a sample of ages or one age."""
    if replace_at is None or isinstance(replace_at, Recorder | Lifetimes):
        return replace_at
    if quantile := getattr(replace_at, "ppf", None) or getattr(replace_at, "icdf", None):
        return Recorder(quantile)
    if isinstance(replace_at, str) or not np.iterable(replace_at):
        return number(replace_at, "replace_at", above=0)
    return as_sample(replace_at, "replace_at")


class Replacement(NamedTuple):
    """The ascending ages at which a unit may be taken out, and the chance of each.

    With no ages, every unit runs until it fails.
    """

    ages: Floats
    chances: Floats

    @classmethod
    def of(cls, replace_at: Any) -> Replacement:
        """From the user's age, ages or SciPy distribution."""
        plan = as_plan(replace_at)
        if plan is None:
            return NEVER
        if isinstance(plan, Recorder):
            return cls._sliced(plan)
        if isinstance(plan, float):
            return cls(np.array([plan]), np.ones(1))
        if not plan.failed.all() or plan.entry is not None or plan.time.min() == 0:
            raise DataError(
                "replace_at must hold planned ages above 0, with none censored or truncated"
            )
        ages, rows = np.unique(plan.time, return_inverse=True)
        return cls(ages, np.bincount(rows, unit_counts(plan)) / plan.n_units)

    @classmethod
    def _sliced(cls, quantile: Any) -> Replacement:
        edges = 1 / (1 + np.exp(-np.linspace(-20, 20, _SLICES + 1)))
        edges[[0, -1]] = 0, 1
        try:
            ages = as_floats(quantile((edges[1:] + edges[:-1]) / 2), "replace_at")
        except (TypeError, ValueError):
            ages = np.array(math.nan)
        if ages.shape != (_SLICES,) or not (ages[0] >= 0 and 0 < ages[-1] < math.inf):
            raise DataError(
                "replace_at must be one distribution, with its parameters given and no ages below "
                "0, such as scipy.stats.uniform(400, 200)"
            )
        return cls(ages, np.diff(edges))

    @property
    def planned(self) -> bool:
        return len(self.ages) > 0

    @property
    def latest(self) -> float:
        return float(self.ages[-1]) if self.planned else math.inf

    def scaled(self, factor: float) -> Replacement:
        # Scaled lives are far below this, so a later age would change nothing but might overflow.
        with np.errstate(over="ignore"):
            return self._replace(ages=np.minimum(self.ages * factor, 1e100))

    def _before(self, t: Any, values: Any = 1.0) -> Floats:
        """The mean of `values`, one for each age, counting as 0 those of ages from `t` on."""
        totals = np.cumsum((self.chances * np.transpose(values)).T, axis=0)
        return np.r_[np.zeros((1, *totals.shape[1:])), totals][np.searchsorted(self.ages, t)]

    def spared(self, t: Any) -> Floats:
        """The chance that a unit is not taken out before age `t`."""
        later = np.r_[np.cumsum(self.chances[::-1])[::-1], 0.0 if self.planned else 1.0]
        return later[np.searchsorted(self.ages, t)]

    def served(self, lives: Any) -> Floats:
        """The mean time for which a unit with each of these lives runs."""
        return self.spared(lives) * lives + self._before(lives, self.ages)

    def law(self, lives: Floats, masses: Floats) -> tuple[Floats, Floats]:
        """The ascending times served, and their masses, from those of lives."""
        if not self.planned:
            return lives, masses
        longer = np.r_[np.cumsum(masses[::-1])[::-1], 0.0]
        taken = self.chances * longer[np.searchsorted(lives, self.ages, "right")]
        times = np.r_[lives, np.minimum(self.ages, lives[-1])]
        order = np.argsort(times, kind="stable")
        return times[order], np.r_[masses * self.spared(lives), taken][order]

    def mean_terms(self, lives: Floats, times: Floats, terms: Floats) -> Floats:
        """For each life, the mean of `terms`, which have a row for each of the `times` of `law`."""
        if not self.planned:
            return terms
        own, planned = (
            terms.take(np.searchsorted(times, t), axis=0, mode="clip") for t in (lives, self.ages)
        )
        return self.spared(lives)[:, None] * own + self._before(lives, planned)

    def mean_pair_terms(self, lives: Floats, repairs: Floats, terms: Floats) -> Floats:
        """For each pair, the mean of its five `terms` over the planned ages."""
        early = np.minimum(lives, repairs / (1 + TIE))
        late = self._before(early)
        overrun = repairs * late - self._before(early, self.ages)
        taken = self._before(lives, self.ages), self._before(lives) * repairs
        planned = np.column_stack([*taken, overrun, late, per(overrun, repairs)])
        return self.spared(lives)[:, None] * terms + planned


NEVER = Replacement(np.empty(0), np.empty(0))
