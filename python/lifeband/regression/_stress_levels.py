"""The combinations of stress in an accelerated test, and the tests that set them apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Indices
from lifeband.data._columns import label
from lifeband.distributions._families import Distribution
from lifeband.distributions._likelihood import Likelihood, Rows
from lifeband.results._estimate import Test

from ._terms import Design

# With more levels than this, the stresses are taken to vary from unit to unit.
MOST_LEVELS = 24


@dataclass(frozen=True)
class Level:
    """The rows of the data that share their `conditions`."""

    conditions: dict[str, Any]
    rows: Indices


def named(conditions: dict[str, Any]) -> str:
    return ", ".join(f"{name} {label(value)}" for name, value in conditions.items())


def stress_levels(data: Any, design: Design, matrix: Floats) -> list[Level]:
    """In order of the terms' values. There are none if there would be too many."""
    distinct, index = np.unique(matrix, axis=0, return_inverse=True)
    if len(distinct) > MOST_LEVELS:
        return []
    levels = []
    for code in range(len(distinct)):
        rows = np.flatnonzero(index.ravel() == code)
        conditions = {name: data.covariates[name][rows[:1]].tolist()[0] for name in design.kinds}
        levels.append(Level(design.checked(conditions), rows))
    return sorted(levels, key=lambda level: list(level.conditions.values()))


def _by_level(data: Any, levels: list[Level], distribution: Distribution) -> Likelihood:
    """The fit in which each level has its own location, and all have one shape."""
    codes = np.repeat(np.arange(len(levels)), [len(level.rows) for level in levels])
    rows = np.concatenate([level.rows for level in levels])
    return Likelihood(Rows.of(data._take(rows), np.eye(len(levels))[codes, 1:]), distribution)


def common_shape(data: Any, levels: list[Level], distribution: Distribution) -> Test | None:
    """The likelihood ratio, with Bartlett's factor, among levels that have a fit of their own."""
    from scipy.special import chdtrc

    if distribution.fixed_k is not None:
        return None
    samples = [(level, data._take(level.rows)) for level in levels]
    apart = [
        (level, Likelihood(Rows.of(own), distribution))
        for level, own in samples
        if own.n_failures > 2
    ]
    if len(apart := [(level, fit) for level, fit in apart if fit.ending == "found"]) < 2:
        return None
    common = _by_level(data, [level for level, _ in apart], distribution)
    gain = max(2 * (sum(fit.log_likelihood for _, fit in apart) - common.log_likelihood), 0.0)
    # The mean of the statistic over its degrees of freedom, as it is for normal samples.
    sizes, df = np.array([fit.failures for _, fit in apart]), len(apart) - 1
    factor = np.mean(sizes / (sizes - 1)) * (
        1 + (np.sum(1 / (sizes - 1)) - 1 / np.sum(sizes - 1)) / (3 * df)
    )
    return Test(gain, float(chdtrc(df, gain / factor)), "likelihood ratio for a common shape")


def lack_of_fit(data: Any, levels: list[Level], fit: Likelihood) -> Test | None:
    """The likelihood ratio against a location for each level, read as an F statistic."""
    from scipy.special import chdtrc, fdtrc

    failures, df = fit.failures, len(levels) + 1 - len(fit.theta)
    if df < 1 or failures < len(levels) + 2:
        return None
    free = _by_level(data, levels, fit.distribution)
    if free.ending not in ("found", "runaway"):
        return None
    gain, left = max(2 * (free.log_likelihood - fit.log_likelihood), 0.0), failures - len(levels)
    # A location that rests on a few skewed failures gains more than a normal one does.
    extra = 0.0 if fit.distribution.family == "normal" else len(levels) / 3
    chance = fdtrc(df, left, np.expm1(min(gain / (failures + extra), 700)) * left / df)
    chance = chance if fit.fixed_k is None else chdtrc(df, gain)
    return Test(gain, float(chance), "likelihood ratio for the life-stress relation")
