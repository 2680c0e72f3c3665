"""Simulated inspections of units whose lives are Weibull with scale 1, or level out."""

from typing import NamedTuple

import numpy as np

import lifeband as lb

SHAPE = 1.5
SCHEDULE = np.arange(1, 9) / 5


def reliability(t, scale=1.0, life=None, **_):
    return life.reliability(t) if life else np.exp(-((np.asarray(t) / scale) ** SHAPE))


class Mixture(NamedTuple):
    """A share `weak` fails early, with mean life `early`. The rest wear out at about `late`."""

    weak: float
    early: float
    late: float

    def draw(self, rng, n):
        strong = self.late * rng.weibull(12, n)
        return np.where(rng.random(n) < self.weak, rng.exponential(self.early, n), strong)

    def reliability(self, t):
        strong = np.exp(-((t / self.late) ** 12))
        return self.weak * np.exp(-t / self.early) + (1 - self.weak) * strong


def _sorted_uniform(rng, n, looks, last=1.6):
    return np.sort(rng.uniform(0, last, (n, looks)), axis=1)


# The ages at which each of n units is inspected, as rows.
PATTERNS = {
    "common schedule": lambda rng, n: np.tile(SCHEDULE, (n, 1)),
    "once, scattered": lambda rng, n: _sorted_uniform(rng, n, 1),
    "twice, scattered": lambda rng, n: _sorted_uniform(rng, n, 2),
    "once, at one of 8 ages": lambda rng, n: rng.choice(SCHEDULE, (n, 1)),
    "once, at one of 40 ages": lambda rng, n: rng.integers(1, 41, (n, 1)) / 25,
    "every 0.1, out of step": lambda rng, n: rng.uniform(0, 0.1, (n, 1)) + np.arange(16) / 10,
    "twice, while young": lambda rng, n: _sorted_uniform(rng, n, 2, 0.8),
}


def inspected(rng, n, pattern, *, scale=1.0, exact=0.0, late=0.0, life=None):
    """A share `exact` of the failures is at known ages, and a share `late` enters late."""
    lives = life.draw(rng, n) if life else scale * rng.weibull(SHAPE, n)
    looks = PATTERNS[pattern](rng, n)
    lower = np.where(looks < lives[:, None], looks, 0.0).max(axis=1)
    upper = np.where(looks >= lives[:, None], looks, np.inf).min(axis=1)
    if exact:
        known = (rng.random(n) < exact) & (upper < np.inf)
        lower[known] = upper[known] = lives[known]
    if not late:
        return lb.IntervalLifetimes(lower, upper)
    entry = np.where(rng.random(n) < late, rng.random(n) * looks[:, 0], 0.0)
    seen = lives > entry
    return lb.IntervalLifetimes(lower[seen], upper[seen], entry=entry[seen])
