"""Where tied failures may really have happened, given that ties come from rounding."""

from __future__ import annotations

import numpy as np

from lifeband._base._arrays import Floats, batches
from lifeband.data._risk_table import RiskTable

from ._naive import Spacings

# Among millions of exact ages a few are tied by chance. There are then gaps as small as this share
# of the last age, which are no step of rounding.
_NO_STEP = 1e-9


def heavily_tied(failures: Floats) -> bool:
    """Whether a failure shares its age with more than one other, on average."""
    return bool(np.einsum("i,i", failures, failures) > 2 * np.sum(failures))


def before_rounding(table: RiskTable) -> tuple[Floats, Floats]:
    """The failures at each age after 0, and rows of those ages: as recorded, earlier and later.

    Rounding up or down moves the average failure by half a step, which is taken to be the least
    gap between failure ages. It takes ties, and three ages, to show a step; else both are empty.
    """
    none = np.empty(0), np.empty((3, 0))
    later = slice(int(table.time[0] == 0), None)
    failures, ages = table.failures[later], table.time[later]
    if failures.max(initial=0) <= 1 or (not heavily_tied(failures) and _exact(ages, failures)):
        return none
    spacings = Spacings.of(table)
    failures, ages = spacings.failures[:-1], spacings.edges[1:-1]
    if len(ages) < 3:
        return none
    half = np.diff(ages).min() / 2
    return failures, np.maximum(ages + np.array([[0.0], [-half], [half]]), table.span[0])


def rounding_steps(table: RiskTable) -> tuple[float, float]:
    """The least and the median gap between ages, or zeros if no failures after age 0 are tied.

    The two agree where all ages are coarsely rounded. They differ where only some are, and the
    least is 0 where the others are exact.
    """
    later = slice(int(table.time[0] == 0), None)
    if len(ages := table.time[later]) < 2 or table.failures[later].max() <= 1:
        return 0.0, 0.0
    gaps, middle = np.diff(ages), (len(ages) - 2) // 2
    gaps.partition(middle)
    least, median = float(gaps[: middle + 1].min()), float(gaps[middle])
    return 0.0 if least < min(_NO_STEP * ages[-1], median / 100) else least, median


def _exact(ages: Floats, failures: Floats) -> bool:
    """Whether two failure ages are too close for any step of rounding."""
    least = 2 * _NO_STEP * ages[-1 - (failures[::-1] > 0).argmax()]
    gaps = (np.diff(ages[rows][failures[rows] > 0]) for rows in batches(len(ages)))
    return any((each < least).any() for each in gaps)
