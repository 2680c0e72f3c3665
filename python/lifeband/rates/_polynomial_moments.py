"""The moment estimate of Csenki (2012), extended to right-censored and left-truncated data.

For each term, its sum over the failures equals its integral against the rate over the exposure.
"""

from __future__ import annotations

import numpy as np

from lifeband._base._arrays import Floats, batches
from lifeband.data._lifetimes import Lifetimes

from ._polynomial_basis import BATCH, Basis, inverse_root, quadrature


def fit_moments(data: Lifetimes, basis: Basis) -> tuple[Floats, Floats]:
    """The coefficients, and a root L of their sandwich covariance L Lᵀ: the paper's (9)."""
    end = data.time / basis.last
    start = np.zeros(len(end)) if data.entry is None else data.entry / basis.last
    count = np.ones(len(end)) if data.count is None else data.count
    failed = data.failed & (data.time > 0)

    root = inverse_root(basis.integrals(products=True))
    inverse = root @ root.T
    parts = batches(len(end), BATCH)
    c = inverse @ sum((count[rows] * failed[rows]) @ basis(end[rows]) for rows in parts)

    # Each unit's own part in the equations: its failure, less the hazard that it ran.
    spread = np.zeros_like(inverse)
    for rows in parts:
        x, weights = quadrature(start[rows], end[rows], 2 * basis.degree)
        terms = basis(x)
        hazard = np.einsum("ij,ijk->ik", weights * np.einsum("ijk,k->ij", terms, c), terms)
        own = failed[rows, None] * basis(end[rows]) - hazard
        spread += (own.T * count[rows]) @ own
    values, vectors = np.linalg.eigh(spread)
    return c, inverse @ (vectors * np.sqrt(np.maximum(values, 0.0)))
