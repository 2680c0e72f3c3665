"""A user's kernel, averaged over all subsets of a sample or over random ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import chain, combinations, islice, permutations
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifeband._base._arrays import Floats, Indices, as_floats
from lifeband._base._errors import DataError, warn

from ._replicates import ROUNDING, Resampling

Kernel: TypeAlias = Callable[..., Any]

_MOST_UNITS, _MOST_DEGREE = 10**7, 100
# Up to this degree a kernel is averaged over every order of its arguments.
_MOST_SYMMETRISED = 4
# Subsets go to the kernel in batches that hold about this many units.
_BATCH = 1 << 18
# Enough to tell a unit's own effect from the chance of its companions.
_LEAST_ROUNDS = 10


class Jackknife(NamedTuple):
    """A statistic, and for each row how much it falls when one of the row's units is left out."""

    value: float
    influence: Floats
    counts: Floats
    # The second derivative as the units' weights move along their influence, scaled to length 1.
    curvature: float
    # The number of subsets if they were sampled, and the factor that this puts on the variance.
    sampled: int = 0
    inflation: float = 1.0

    @property
    def standard_error(self) -> float:
        largest = float(np.abs(self.influence).max())
        if not 0 < largest < math.inf:
            return largest
        squares = float(self.counts @ (self.influence / largest) ** 2)
        return largest * math.sqrt(self.inflation * squares * (1 - 1 / self.counts.sum()))


def average_over_subsets(
    values: Floats, counts: Floats | None, kernel: Kernel, degree: int, plan: Resampling
) -> Jackknife:
    units = len(values) if counts is None else int(counts.sum())
    if units > _MOST_UNITS or degree > _MOST_DEGREE:
        raise DataError(
            f"a kernel of your own takes up to {_MOST_UNITS:,} units and a degree of "
            f"{_MOST_DEGREE}; use a built-in kernel, a lower degree or a random part of the data"
        )
    if counts is not None:
        values = np.repeat(values, counts.astype(np.intp))
    rng = np.random.default_rng(plan.seed)
    per_round = -(-units // degree)
    rounds = max(-(-plan.n_resamples // per_round), _LEAST_ROUNDS)
    exact = math.comb(units, degree) <= rounds * per_round

    def batches() -> Iterator[tuple[Indices, Floats]]:
        for subsets in (
            _all_subsets(units, degree) if exact else _rounds(units, degree, rounds, rng)
        ):
            yield subsets, _symmetric_terms(kernel, values, subsets, rng)

    # For each unit: the subsets that hold it, and the sums of their terms and of the squares.
    sums, round_means = np.zeros((3, units)), []
    centre = scale = 0.0
    for subsets, terms in batches():
        # About a typical term and in units of their scatter, so that the squares keep their digits.
        if not scale:
            centre = centre if sums[0].any() else float(terms[0])
            scale = float(np.abs(terms - centre).max())
        terms = (terms - centre) / (scale or 1.0)
        for power, total in enumerate(sums):
            total += np.bincount(subsets.ravel(), np.repeat(terms**power, degree), units)
        if not exact:
            round_means.append(terms.reshape(-1, per_round).mean(axis=1))

    held, first, second = sums
    mean, own = float(first.sum() / held.sum()), first / held
    effects = own - own.mean()
    if scale * np.abs(effects).max() <= ROUNDING * max(abs(centre), scale):
        effects[:] = 0.0
    lever = degree / (units - degree)
    value = centre + scale * mean
    curvature = _curvature(batches(), value, effects) if degree > 1 and effects.any() else 0.0
    found = Jackknife(value, scale * lever * effects, np.ones(units), curvature)
    if exact:
        return found
    warn(
        f"there are more than n_resamples={plan.n_resamples:,} subsets of {degree} units, so the "
        f"kernel is averaged over {rounds * per_round:,} random ones; the limits allow for that"
    )
    # The scatter of the units' means overstates their effects by the noise in each mean, and leaves
    # out the noise in the statistic itself, which the independent rounds show.
    seen = float(effects @ effects)
    noise = float(((second / held - own**2) / (held - 1)).sum())
    sampling = float(np.concatenate(round_means).var(ddof=1)) / rounds / lever**2 / (1 - 1 / units)
    inflation = (max(seen - noise, 0.0) + sampling) / seen if seen else 1.0
    return found._replace(sampled=rounds * per_round, inflation=inflation)


def _curvature(batches: Iterator[tuple[Indices, Floats]], value: float, effects: Floats) -> float:
    """A subset's weight is the product of its units', so each pair of them bends the mean."""
    shifts, total, count = effects / math.sqrt(effects @ effects), 0.0, 0
    for subsets, terms in batches:
        each = shifts[subsets]
        total += float((terms - value) @ (each.sum(axis=1) ** 2 - (each**2).sum(axis=1)))
        count += len(terms)
    return total / count


def _all_subsets(units: int, degree: int) -> Iterator[Indices]:
    subsets = combinations(range(units), degree)
    size = max(_BATCH, units) // degree
    while len(flat := np.fromiter(chain.from_iterable(islice(subsets, size)), np.intp)):
        yield flat.reshape(-1, degree)


def _rounds(units: int, degree: int, rounds: int, rng: np.random.Generator) -> Iterator[Indices]:
    """Each round shuffles the units and deals them all out, the last subset wrapping round."""
    places = np.arange(-(-units // degree) * degree) % units
    together = max(_BATCH // units, 1)
    for done in range(0, rounds, together):
        decks = np.tile(np.arange(units), (min(together, rounds - done), 1))
        yield rng.permuted(decks, axis=1)[:, places].reshape(-1, degree)


def _symmetric_terms(
    kernel: Kernel, values: Floats, subsets: Indices, rng: np.random.Generator
) -> Floats:
    degree = subsets.shape[1]
    if degree <= _MOST_SYMMETRISED:
        orders = [list(order) for order in permutations(range(degree))]
        return np.mean([_terms(kernel, values, subsets[:, order]) for order in orders], axis=0)
    terms, shuffled = (_terms(kernel, values, s) for s in (subsets, rng.permuted(subsets, axis=1)))
    if np.abs(terms - shuffled).max() > 1e-9 * np.abs(terms).max():
        raise DataError(
            f"the kernel depends on the order of its arguments, which above degree "
            f"{_MOST_SYMMETRISED} it may not; average it over the orders that make a difference"
        )
    return terms


def _terms(kernel: Kernel, values: Floats, subsets: Indices) -> Floats:
    size, degree = subsets.shape
    try:
        result = np.asarray(kernel(*(values[column] for column in subsets.T)))
    except (TypeError, ValueError) as error:
        raise DataError(
            f"the kernel must take {degree} arrays, with a row for each subset, and it raised "
            f"{error!r:.200}; check degree, and write it with NumPy, as in numpy.minimum(x, y)"
        ) from error
    terms = result.astype(float) if result.dtype == bool else as_floats(result, "the kernel")
    if terms.shape != (size,):
        raise DataError(
            f"the kernel must return a number for each of the {size:,} subsets that it is given, "
            f"not the shape {terms.shape}; write it element by element, as in numpy.minimum(x, y)"
        )
    if not (finite := np.isfinite(terms)).all():
        raise DataError(
            f"the kernel is {terms[~finite][0]} on {values[subsets[~finite][0]].tolist()}; it must "
            "be finite on every subset"
        )
    return terms
