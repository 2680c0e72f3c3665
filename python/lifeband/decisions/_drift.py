"""How far a fleet's rate wanders with the calendar, from the errors of past forecasts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Floats

from ._counts import Count

# The standard deviations that the log of the rate may have from one horizon to the next.
_SIZES = np.r_[0.0, np.geomspace(0.02, 2.5, 40)]
# Before any replay, no drift has this chance, and otherwise the size is exponential with this mean.
_STEADY, _USUAL = 0.4, 0.35
_PRIOR = np.r_[_STEADY, (1 - _STEADY) * -np.diff(np.exp(-_SIZES / _USUAL))]
# The part of a drift that lasts into the next horizon, and the weight of a replay beside the next.
_LASTING, _MEMORY = 0.5, 0.85


def log_error(count: Count, actual: float) -> tuple[float, float]:
    """The log ratio of an outcome to its forecast, and the variance that this has with no drift."""
    logs, seen = np.log(count.mean + 0.5), actual + 0.5
    due = float(np.exp(np.median(logs)))
    # With this size of count, the squared error over its variance is nearly Poisson's deviance.
    size = seen ** (1 / 3) * due ** (2 / 3)
    chance = (float(np.median(count.variance)) + 0.5) / due / size
    return float(np.log(seen / due)), float(logs.var()) + chance


class Drift(NamedTuple):
    """The chance of each of `_SIZES`, and with it the mean and spread of the next log factor."""

    chance: Floats
    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, errors: Sequence[tuple[float, float]], overlap: float) -> Drift:
        """From each replay's `log_error`, oldest first. So many replays `overlap` in a horizon."""
        error, noise = np.reshape(errors, (-1, 2)).T[:, :, None]
        # What each error leads one to expect a horizon later, after a start that expects nothing.
        lag, gain = round(overlap), _LASTING * _SIZES**2 / (noise + _SIZES**2)
        gain = np.r_[np.zeros((lag, len(_SIZES))), gain]
        mean, variance = gain * np.r_[np.zeros((lag, 1)), error], _SIZES**2 * (1 - _LASTING * gain)
        total = noise + variance[: len(error)]
        terms = np.log(total) + (error - mean[: len(error)]) ** 2 / total
        likelihood = -(_MEMORY ** np.arange(len(error))[::-1]) @ terms / (2 * overlap)
        chance = _PRIOR * np.exp(likelihood - likelihood.max())
        return cls(chance / chance.sum(), mean[-1], np.sqrt(variance[-1]))

    @property
    def size(self) -> float:
        return float(np.sqrt(self.chance @ _SIZES**2))

    def factors(self, size: int, rng: np.random.Generator) -> Floats:
        """Factors on the rate, one from each of `size` equally likely slices."""
        from scipy.special import ndtr

        logs = np.sinh(np.linspace(-6.5, 6.5, 401)) / 50
        below = ndtr((logs[:, None] - self.mean) / np.maximum(self.spread, 1e-9)) @ self.chance
        return rng.permutation(np.exp(np.interp((np.arange(size) + 0.5) / size, below, logs)))
