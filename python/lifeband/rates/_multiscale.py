"""A family of runs of failures, and limits on the hazard that all of them gather at once.

From one failure to the k-th after it, the integral of the rate times the units at risk is Gamma(k),
whatever the rate. The family has runs of every length in a geometric series.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Indices, Limits, read_only
from lifeband.inference._exact import gamma_limits

_SAMPLES = 4000
# Runs of one length start at this many places from each end, at most. Short runs in the middle of a
# large sample say little, and leaving them out keeps the family's size logarithmic.
_PLACES = 192
# Above this many failures, runs are counted in batches.
_MOST_STEPS = 2**20
# Batches this large are normal, so larger ones have the same chances.
_NORMAL_BATCH = 10**6


class Family(NamedTuple):
    """Runs from the knot `first` to the knot `last`, with limits on the hazard in each.

    `knots` counts failures from 0, the start of observation. The last is beyond the failures.
    """

    knots: Floats
    first: Indices
    last: Indices
    low: Floats
    high: Floats


@lru_cache(maxsize=512)
def family(failures: int, level: float, side: str) -> Family:
    """The limits on `side` all hold with the chance `level`."""
    batch, knots, lengths, starts = _runs(failures)
    first = [np.searchsorted(knots, start) for start in starts]
    last = [np.searchsorted(knots, start + n) for start, n in zip(starts, lengths, strict=True)]

    simulated = float(min(batch, _NORMAL_BATCH))
    error = _error_for_one_step(
        np.diff(knots).astype(float), lengths, first, last, simulated, level, side
    )
    shapes = lengths * float(batch)
    limits: Limits = gamma_limits(shapes, shapes, np.minimum(error * lengths, 0.5))
    columns = (
        knots_for(failures),
        np.concatenate(first),
        np.concatenate(last),
        *(np.repeat(limit, list(map(len, starts))) for limit in limits),
    )
    return Family(*map(read_only, columns))


def knots_for(failures: int) -> Floats:
    """The family's knots, which need no simulation."""
    batch, knots, _, _ = _runs(failures)
    # NumPy 1 would make objects of an int beyond 64 bits.
    return knots.astype(np.float64) * float(batch)


@lru_cache(maxsize=512)
def _runs(failures: int) -> tuple[int, Indices, Indices, list[Indices]]:
    """The batch and, in batches, the knots, the lengths 1, 2, 3, 4, 6, 8... and their starts."""
    batch = max(-(-failures // _MOST_STEPS), 1)
    steps = failures // batch + 1
    powers = 2 ** np.arange(steps.bit_length())
    lengths = np.union1d(powers, 3 * powers)
    lengths = lengths[lengths <= steps]
    starts = []
    for length in lengths.tolist():
        stride = 2 ** max(length.bit_length() - 3, 0)
        places = (steps - length) // stride
        near = np.arange(min(places + 1, _PLACES))
        starts.append(np.unique(np.r_[stride * near, stride * (places - near), steps - length]))
    knots = np.unique(np.concatenate([*starts, *map(np.add, starts, lengths)]))
    return batch, knots, lengths, starts


def _error_for_one_step(
    gaps: Floats,
    lengths: Indices,
    first: list[Indices],
    last: list[Indices],
    batch: float,
    level: float,
    side: str,
) -> float:
    """The chance of error for each limit of a run, over the run's length."""
    from scipy.special import gammainc, gammaincc

    tails = {"lower": gammainc, "upper": gammaincc}
    asked = list(tails) if side == "two-sided" else [side]
    bonferroni = (1 - level) / (len(asked) * int(lengths @ list(map(len, first))))
    # One standard error on the safe side. At levels too high to simulate, only Bonferroni is left.
    misses = (1 - level) * _SAMPLES
    rank = math.floor(misses - math.sqrt(misses * level))
    if rank < 1:
        return bonferroni
    scales = [
        list(zip(a.tolist(), b.tolist(), strict=True)) for a, b in zip(first, last, strict=True)
    ]
    extremes = _core.multiscale_extremes(gaps * batch, scales, _SAMPLES).reshape(_SAMPLES, -1, 2)
    least = np.full(_SAMPLES, np.inf)
    for name in asked:
        sums = extremes[..., int(name == "upper")]
        # Only a scale's most extreme samples can be among the most extreme of all.
        worst = np.argpartition(sums if name == "lower" else -sums, rank - 1, axis=0)[:rank]
        chance = tails[name](lengths * batch, np.take_along_axis(sums, worst, axis=0))
        np.minimum.at(least, worst, chance / lengths)
    return max(float(np.partition(least, rank - 1)[rank - 1]), bonferroni)
