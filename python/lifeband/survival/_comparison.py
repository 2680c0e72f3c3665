"""What the tests between groups share: the checks, the joint risk sets and the chi-squared form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, Indices
from lifeband._base._errors import DataError
from lifeband.data._intervals import IntervalLifetimes, as_either
from lifeband.data._lifetimes import Lifetimes, common_unit
from lifeband.data._risk_table import RiskTable, joint_ages

MOST_GROUPS = 1000
# Small groups inflate the statistic by about the sum of their reciprocal variances. Chi-squared is
# used where that is under this multiple of the root of the number of groups.
_NEGLIGIBLE_INFLATION = 0.02


def checked_groups(groups: Any) -> list[Lifetimes | IntervalLifetimes]:
    if not isinstance(groups, Mapping) or len(groups) < 2:
        raise DataError('groups must name at least two samples, as in {"old": data, "new": other}')
    if len(groups) > MOST_GROUPS:
        raise DataError(
            f"there are {len(groups):,} groups, and the limit is {MOST_GROUPS:,}; merge some"
        )
    samples = []
    for name, data in groups.items():
        try:
            samples.append(as_either(data))
        except DataError as error:
            raise DataError(f"group {name!r}: {error}") from None
    common_unit(samples, "groups")
    return samples


class RiskSets:
    """The groups' risk tables, on the rows of all their ages together."""

    def __init__(self, tables: Sequence[RiskTable]) -> None:
        ages = joint_ages(tables)
        self.tables = tables
        self.places = [np.searchsorted(ages, table.time, "right") - 1 for table in tables]
        each = np.concatenate([table.failures for table in tables])
        self.failures = np.bincount(np.concatenate(self.places), each)
        self.failing = np.flatnonzero(self.failures)
        self._at_risk = [np.r_[table.at_risk, 0.0] for table in tables]

    def at_risk(self, rows: Indices) -> Floats:
        """Each group's units at risk on these rows, with shape (groups, rows)."""
        pairs = zip(self._at_risk, self.places, strict=True)
        return np.array([units[np.searchsorted(places, rows)] for units, places in pairs])

    def failures_from(self, rows: Indices) -> Floats:
        """Each group's failures from each of these rows up to the next, in the same shape."""
        ends = np.r_[rows, len(self.failures)]
        so_far = [
            np.r_[0.0, np.cumsum(table.failures)][np.searchsorted(places, ends)]
            for table, places in zip(self.tables, self.places, strict=True)
        ]
        return np.diff(so_far)


def chi_squared(excess: Floats, links: Floats) -> tuple[float, int]:
    """The quadratic form in a generalised inverse of the covariance, and its rank."""
    # Each variance is the sum of its links. Taking p(1 - p) would lose a small group beside a huge.
    variance = links.sum(axis=1)
    used = variance > 0
    scale = np.sqrt(variance[used])
    correlation = np.eye(len(scale)) - links[np.ix_(used, used)] / np.outer(scale, scale)
    sizes, directions = np.linalg.eigh(correlation)
    real = sizes > 1e-10
    scores = (excess[used] / scale) @ directions[:, real]
    return float(np.sum(scores**2 / sizes[real])), int(real.sum())


def is_large(variance: Floats) -> bool:
    """Whether every group has so many failures that the statistic is chi-squared."""
    compared = variance[variance > 0]
    inflation = (1 / np.maximum(compared, 1e-9)).sum()
    return bool(inflation < _NEGLIGIBLE_INFLATION * np.sqrt(len(compared)))


def poisson_bound(observed: Floats, expected: Floats) -> float:
    """Bonferroni's bound from each group's two Poisson tails, which overstate its scatter."""
    from scipy.special import gammainc, gammaincc

    excess = np.where(observed > 0, gammainc(observed, expected), 1.0)
    return 2 * len(observed) * float(np.minimum(excess, gammaincc(observed + 1, expected)).min())
