"""Areas and crossings of a function of age that takes arrays."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from lifeband._base._arrays import Floats, read_only

Function = Callable[[Floats], Floats]
# As shares of the last age. They crowd towards 0, where a falling rate can be unbounded.
_EDGES = np.sort(np.r_[np.geomspace(1e-15, 1, 512)[:-1], np.linspace(0, 1, 513)])


@cache
def gauss_rule(points: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on -1 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return read_only(nodes), read_only(weights)


def panel_areas(function: Function, start: Floats, end: Floats) -> Floats:
    """The area under `function` from each `start` to its `end`, by Gauss's three points."""
    nodes, weights = gauss_rule(3)
    half = (end - start) / 2
    heights = function((start + half)[:, None] + half[:, None] * nodes)
    return np.where(half > 0, half * (heights @ weights), 0.0)


def area_under(function: Function, last: float) -> float:
    """From age 0 to `last`."""
    return min(float(panel_areas(function, last * _EDGES[:-1], last * _EDGES[1:]).sum()), last)


def first_reaching(function: Function, height: float, last: float) -> float:
    """The first age up to `last`, which may be `inf`, at which `function` is `height` or more."""
    ages = last * _EDGES if math.isfinite(last) else np.r_[0.0, np.logspace(-305, 305, 611)]
    # Each pass narrows the bracket 255-fold, so seven exhaust a float.
    for _ in range(8):
        if not (reached := function(ages) >= height).any():
            return math.inf
        row = int(reached.argmax())
        ages = np.linspace(ages[max(row - 1, 0)], ages[row], 256)
    return float(ages[-1])
