"""Isotonic regression beside SciPy's."""

from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

import lifeband as lb

from ._race import Race

ROWS = 10**6


def races():
    rng = np.random.default_rng(0)
    trend, weights = np.linspace(0, 1, ROWS), rng.uniform(0.5, 2, ROWS)
    for name, y, w in [
        ("noisy weighted", trend + rng.normal(size=ROWS), weights),
        ("nearly sorted weighted", trend + rng.normal(size=ROWS) * 2 / ROWS, weights),
        ("noisy unweighted", trend + rng.normal(size=ROWS), None),
    ]:
        yield Race(
            f"Isotonic regression, 1e6 {name} points",
            partial(lb.isotonic_regression, y, w),
            {"scipy": lambda y=y, w=w: isotonic_regression(y, weights=w).x},
            partial(np.testing.assert_allclose, atol=1e-10),
            target=1,
        )
