"""The kinds of field data on which limits most often fail."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

import lifeband as lb

# Every fleet has this life, whose scale is 1 and whose failure rate is 3t².
LAW = stats.weibull_min(3)
STEP = 0.2


def _life(n, rng, entry=0.0):
    return np.cbrt(entry**3 + rng.exponential(size=n))


def _censored(life, end, entry=None):
    return lb.Lifetimes(np.minimum(life, end), life <= end, entry=entry)


def _few_failures(rng):
    life = _life(25, rng)
    return _censored(life, np.sort(life)[rng.integers(5, 11) - 1])


def _mostly_censored(rng):
    return _censored(_life(1500, rng), rng.uniform(0, 0.342, 1500))


def _thin_tail(rng):
    return _censored(_life(5000, rng), rng.exponential(0.1, 5000))


def _early_entrants(rng):
    entry = np.r_[rng.uniform(0, 0.1, 5), rng.uniform(0.1, 0.3, 295)]
    return _censored(_life(300, rng, entry), entry + rng.uniform(0, 1.2, 300), entry)


def _heavy_ties(rng):
    return _censored(STEP * np.ceil(_life(60, rng) / STEP), STEP * rng.integers(1, 11, 60))


@dataclass(frozen=True)
class Fleet:
    """`draw(rng)` gives `Lifetimes`, which mostly reach the `ages` that are worth asking about."""

    about: str
    draw: Callable
    ages: tuple[float, ...]


FLEETS = {
    "few failures": Fleet(
        "a test of 25 units is stopped at its 5th to 10th failure", _few_failures, (0.3, 0.55)
    ),
    "99% censored": Fleet(
        "1,500 units are put in service at a steady pace, and 15 fail",
        _mostly_censored,
        (0.15, 0.3),
    ),
    "thin tail": Fleet(
        "5,000 units have exponential ages in service, so that 30, 10 and 3 reach ages 0.5, 0.6 "
        "and 0.7",
        _thin_tail,
        (0.5, 0.6, 0.7),
    ),
    "early entrants": Fleet(
        "5 units enter before age 0.1, and 295 between 0.1 and 0.3", _early_entrants, (0.3, 0.8)
    ),
    "heavy ties": Fleet(
        f"60 units are inspected at steps of {STEP}, and each failure is dated to the next one",
        _heavy_ties,
        (2 * STEP, 4 * STEP, 6 * STEP),
    ),
}
ABOUT = "\n".join(f"- {name.capitalize()}: {fleet.about}." for name, fleet in FLEETS.items())
