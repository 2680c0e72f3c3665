"""Samples of a part's life, for the studies of chains and of availability."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import lifeband as lb

from . import _fleets
from ._laws import LAWS, observe


class Parts(NamedTuple):
    """The true `reliability(t)`, `draw(rng)`, and an age that the samples mostly reach."""

    reliability: Callable
    draw: Callable
    age: float


def _inspected(t):
    return _fleets.LAW.sf(_fleets.STEP * np.floor(t / _fleets.STEP + 1e-9))


def _mostly_censored(rng):
    life, end = rng.exponential(size=100), rng.exponential(0.25, 100)
    return lb.Lifetimes(np.minimum(life, end), life <= end)


def sample_of(name, n, scheme="complete"):
    law = LAWS[name]
    return Parts(law.sf, lambda rng: observe(law, n, scheme, rng), law.median())


FIELD = {
    name: Parts(_inspected if "ties" in name else _fleets.LAW.sf, fleet.draw, fleet.ages[-1])
    for name, fleet in _fleets.FLEETS.items()
} | {
    "80% censored": Parts(LAWS["exponential"].sf, _mostly_censored, 0.7),
    "a third censored": sample_of("Weibull 2", 60, "censored"),
}
ABOUT = f"""{_fleets.ABOUT}
- 80% censored: 100 exponential lives are watched for exponential times a quarter as long.
- A third censored: 60 Weibull lives of shape 2 are removed at random ages.

Lives in the first five are Weibull of shape 3 and scale 1."""
