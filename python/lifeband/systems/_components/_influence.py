"""The skew and scatter of a system's estimates, from each unit's influence on them."""

from __future__ import annotations

import math

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.resampling._replicates import acceleration

from ._plug_in import PlugIn
from ._sample import pieces


def acceleration_at(fit: PlugIn, t: Floats) -> Floats:
    """BCa's constant for the curve at each of the ages `t`."""
    sample, found = fit._sample, []
    for piece in pieces(len(t), sample.rows * len(sample.components)):
        state = sample.state(t[piece])
        slopes = fit._chances(state.works, state.fails).slopes * state.works
        effects = [
            (np.arange(len(part.steps))[:, None] < passed) * slope
            for part, passed, slope in zip(sample.components, state.passed, slopes, strict=True)
        ]
        found.append(acceleration(*sample.influence(effects)))
    return np.concatenate(found)


def area_moments(fit: PlugIn, area: float, end: float) -> tuple[float, float]:
    """The standard error of the area up to `end`, and BCa's constant for it."""
    sample = fit._sample
    ages, widths = fit._strips(end)
    # As shares of the whole, so that squares and cubes stay in range in any unit of time.
    widths = widths / area
    gathered = [np.zeros(len(part.steps) + 1) for part in sample.components]
    for piece in pieces(len(widths), len(sample.tested)):
        state = sample.state(ages[piece])
        strips = fit._chances(state.works, state.fails).slopes * state.works * widths[piece]
        for total, passed, strip in zip(gathered, state.passed, strips[sample.tested], strict=True):
            total += np.bincount(passed, strip, len(total))
    # A step scales its component's curve at all later ages.
    effects = [np.cumsum(total[:0:-1])[::-1] for total in gathered]
    parts = zip(effects, sample.components, strict=True)
    variance = sum(float((effect**2 * part.added[1:]).sum()) for effect, part in parts)
    influence = sample.influence([effect[:, None] for effect in effects])
    return area * math.sqrt(variance), float(acceleration(*influence)[0])
