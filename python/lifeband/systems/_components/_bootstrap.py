"""Resampling the records, which the core does, and the limits that its replicates give."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Limits
from lifeband._base._errors import DataError
from lifeband._base._options import choice
from lifeband.inference._confidence import Confidence
from lifeband.inference._steps import life_target, rows_through
from lifeband.resampling._replicates import ROUNDING, Resampling, bootstrap_limits
from lifeband.systems._structures._diagram import Ranks

from ._influence import acceleration_at
from ._plug_in import PlugIn
from ._sample import Component, Sample

METHODS = ("bca", "bc", "percentile", "normal")
SCHEMES = ("components", "systems")
_RESAMPLES = 2000
_MOST_UNITS = 2.0**53

# The standard error and limits of an age, or None if the limits would have no width.
Found: TypeAlias = tuple[float, Limits] | None


class Bins(NamedTuple):
    """A component as rust/core/src/systems/components/mod.rs describes it."""

    steps: Ranks
    exits: Ranks
    entries: Ranks | None
    counts: Floats | None
    reliability: Floats

    @classmethod
    def of(cls, part: Component) -> Bins:
        counts = part.counts
        if counts is not None and ((counts % 1).any() or counts.sum() > _MOST_UNITS):
            raise DataError(
                "a bootstrap needs whole counts with a sum below 9e15; use the default method"
            )
        entries = None
        if part.entries is not None:
            entries = 3 * np.searchsorted(part.steps, part.entries, "right").astype(np.uint32)
        exits = (3 * part.passed - 2 * part.failed - part.tied).astype(np.uint32)
        return cls(part.steps.astype(np.uint32), exits, entries, counts, part.reliability[1:])


@dataclass(frozen=True)
class Bootstrap:
    """Checked options."""

    method: str
    scheme: str
    resampling: Resampling

    @classmethod
    def of(
        cls, method: str, scheme: Any, n_resamples: Any, rng: Any, workers: Any
    ) -> Bootstrap | None:
        """None if `method` does not resample."""
        if method in METHODS:
            count = _RESAMPLES if n_resamples is None else n_resamples
            return cls(
                method, choice(scheme, SCHEMES, "scheme"), Resampling.of(count, rng, workers)
            )
        if scheme is not None or n_resamples is not None:
            raise DataError(
                f"scheme= and n_resamples= are for a bootstrap, which {method!r} is not; "
                'pass method="bca" too'
            )
        return None

    def pointwise(self, fit: PlugIn, t: Floats, confidence: Confidence) -> Limits:
        ranks, first, back = np.unique(
            rows_through(fit._sample.ages, t), return_index=True, return_inverse=True
        )
        value, skew = fit._values(t[first]), self._skew(fit, t[first])
        replicates = _with_ties(self._replicates(fit, ranks.astype(np.uint32)), value)
        low, high = bootstrap_limits(self.method, value, replicates, confidence, acceleration=skew)
        return low[back], _with_ties(high, low)[back]

    def quantile(self, fit: PlugIn, p: float, value: float, confidence: Confidence) -> Found:
        replicates = self._replicates(fit, life_target(p))[:, 0]
        replicates[replicates > fit._support[1] * (1 + _core.TIE)] = math.inf
        return self._about_age(value, replicates, self._skew(fit, np.array([value]))[0], confidence)

    def mean(
        self, fit: PlugIn, end: float, value: float, skew: float, confidence: Confidence
    ) -> Found:
        return self._about_age(value, self._replicates(fit, end)[:, 0], skew, confidence)

    def _skew(self, fit: PlugIn, t: Floats) -> Floats:
        return acceleration_at(fit, t) if self.method == "bca" else np.zeros(len(t))

    def _about_age(
        self, value: float, replicates: Floats, skew: float, confidence: Confidence
    ) -> Found:
        # As multiples of the value, so that squares stay in range in any unit of time.
        scale = value or float(replicates[np.isfinite(replicates)].max(initial=0.0)) or 1.0
        with np.errstate(over="ignore", invalid="ignore"):
            relative = _with_ties(replicates / scale, value / scale)
            low, high = bootstrap_limits(
                self.method, value / scale, relative, confidence, acceleration=skew
            )
            error = float(np.nan_to_num(relative.std(ddof=1), nan=math.inf, posinf=math.inf))
            return (error * scale, (low * scale, high * scale)) if high - low > ROUNDING else None

    def _replicates(self, fit: PlugIn, wanted: Ranks | tuple[float, float] | float) -> Floats:
        """A row for each resample: reliability at some ranks, a quantile, or a mean."""
        diagram, sample = fit._diagram, fit._sample
        bins = [Bins.of(part) for part in sample.components]
        values = _core.bootstrap_system(
            diagram, sample.ages, bins, self._endings(sample), wanted, self.resampling
        )
        return values.reshape(self.resampling.n_resamples, -1)

    def _endings(self, sample: Sample) -> Any:
        systems = sample.systems
        if systems is None:
            return None
        if self.scheme == "systems":
            return (rows_through(sample.ages, systems.time) - 1).astype(np.uint32), systems.failed
        # The distribution of the age at which a watch ends: Kaplan-Meier with the roles exchanged.
        table = systems._risk
        rows = table.removals > 0
        watched = np.cumprod(1 - table.removals[rows] / (table.at_risk - table.failures)[rows])
        ends = (rows_through(sample.ages, table.time[rows]) - 1).astype(np.uint32)
        # The order within an age matters only where two components can fail at the same one.
        shared = sum(len(part.steps) for part in sample.components) > len(sample.jumps)
        return ends, watched, sample.rounded and shared


def _with_ties(replicates: Floats, value: Any) -> Floats:
    """The core does its sums in another order, which must not break a tie with the estimate."""
    return np.where(np.abs(replicates - value) <= ROUNDING * value, value, replicates)
