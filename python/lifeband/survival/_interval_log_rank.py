"""The log-rank test for interval-censored lifetimes (Finkelstein, 1986).

It is the score test for proportional hazards at Turnbull's estimate from all groups together. The
variance is the observed information, less what estimating that curve takes up, so the groups need
not be inspected alike.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.data._intervals import IntervalLifetimes
from lifeband.results._section import About

from ._cells import Cells, Placed

# The cumulative hazard may bend at no more ages than this, which keeps the information small.
_MOST_KNOTS = 300
ABOUT_INTERVAL_LOG_RANK = About(
    "Groups",
    "The log-rank test for inspections (Finkelstein, 1986) compares each group's failures with "
    "those that one curve for all groups would give it. The groups need not be inspected alike. A "
    "difference need not be caused by what names the groups.",
)


def compare_inspections(samples: Sequence[IntervalLifetimes]) -> tuple[Floats, Floats, Floats]:
    """Observed and expected failures, and minus the covariance between each pair of groups."""
    from scipy import sparse

    pooled = IntervalLifetimes._from_columns(
        IntervalLifetimes._stacked([each._take(_covariates=None) for each in samples]), unit=None
    )
    size = len(samples)
    group = np.repeat(np.arange(size), [len(each.lower) for each in samples])
    placed, weights = Placed.of(pooled), pooled._weights
    hazard = Cells(placed, weights).hazard
    fatal = np.r_[0, np.cumsum(np.isinf(hazard))]
    total = np.r_[0.0, np.cumsum(np.where(np.isinf(hazard), 0.0, hazard))]

    # A failure that may lie where every unit fails says only that it survived until its interval.
    informative = (placed.stop > placed.first) & (fatal[placed.stop] == fatal[placed.first])
    within = np.where(informative, total[placed.stop] - total[placed.first], 0.0)
    odds = np.divide(1.0, np.expm1(within), out=np.zeros(len(within)), where=within > 0)
    curvature = odds * (1 + odds)
    score = odds * within - (total[placed.first] - total[placed.entry])
    by_group = sparse.csr_matrix((weights, (group, np.arange(len(group)))))
    observed = by_group @ (pooled.upper < np.inf).astype(float)
    expected = np.maximum(observed - by_group @ score, 0.0)
    if total[-1] == 0:
        return observed, expected, np.zeros((size, size))

    # Changes to the cumulative hazard are linear between knots, and 0 at the first.
    levels = np.unique(total)
    knots = levels[np.unique(np.linspace(0, len(levels) - 1, _MOST_KNOTS).round().astype(int))]
    left = np.minimum(np.searchsorted(knots, total, "right"), len(knots) - 1) - 1
    share, rows = (total - knots[left]) / np.diff(knots)[left], np.arange(len(total))
    entries = np.r_[1 - share, share], (np.r_[rows, rows], np.r_[left, left + 1])
    basis = sparse.csr_matrix(entries)[:, 1:]
    failing = basis[placed.stop] - basis[placed.first]
    surviving = basis[placed.first] - basis[placed.entry]
    # Minus the second derivatives: by the curve twice, and for one unit by its rate and the curve.
    of_curve = (failing.T @ sparse.diags(weights * curvature) @ failing).toarray()
    of_unit = sparse.diags(curvature * within - odds) @ failing + surviving
    scale = 1 / np.sqrt(np.maximum(of_curve.diagonal(), 1e-300))
    scale = np.outer(scale, scale)
    inverse = scale * np.linalg.pinv(of_curve * scale, 1e-12, hermitian=True)
    of_group = (by_group @ of_unit).toarray()
    links = of_group @ inverse @ of_group.T

    # The information is too small in small samples. This factor, which tends to 1, makes it right
    # on average over all the ways of dealing the units into groups.
    whole = links.sum()
    alone = (inverse * (of_unit.T @ sparse.diags(weights) @ of_unit).toarray()).sum()
    factor = weights @ score**2 / (whole - alone) if whole - alone > 1e-9 * whole else 1.0
    # What is left between groups that share no ages is rounding error.
    links[np.abs(links) < 1e-9 * np.sqrt(np.abs(np.outer(links.diagonal(), links.diagonal())))] = 0
    np.fill_diagonal(links, 0.0)
    return observed, expected, factor * links
