"""What the failure rates that are given by a formula share."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.inference._confidence import Confidence
from lifeband.inference._tube import tube_critical


def from_first_age(
    cumulative: Callable[[Floats], Floats], first: float, quantity: str
) -> Callable[[Floats], Floats]:
    """Reliability or cumulative hazard as a band has it: for units that reached the age `first`."""

    def hazard(t: Floats) -> Floats:
        return np.maximum(cumulative(t) - cumulative(np.array([first]))[0], 0.0)

    return (lambda t: np.exp(-hazard(t))) if quantity == "reliability" else hazard


def band_critical(length: float, parameters: int, confidence: Confidence) -> float:
    """The critical value for a fitted formula: the tube's, or Scheffé's where that is less."""
    from scipy.special import chdtri

    scheffe = math.sqrt(chdtri(parameters, 1 - confidence.level))
    return min(tube_critical(length, confidence), scheffe)
