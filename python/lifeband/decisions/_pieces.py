"""Failures and exposure in pieces of age, from lifetimes, inspections or a repair log."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._repair_log import RepairLog
from lifeband.inference._steps import rows_through
from lifeband.rates._ties import heavily_tied
from lifeband.repairable._scatter import variance_ratio

# Data with no more distinct ages than this have a piece between each two.
_SCHEDULE = 64
# Scattered inspection ages are rounded to this many steps.
_STEPS = 256
_MOST_ROUNDS = 500


class Pieces(NamedTuple):
    """Piece j is ``(edges[j], edges[j + 1]]``. `dead` of the `new` units failed at age 0.

    `lost` is a root of the covariance that the rates have beyond that of Poisson counts, because
    failures fell somewhere in an interval. The counts tell `worth` times as much as Poisson's
    would.
    """

    edges: Floats
    failures: Floats
    exposure: Floats
    dead: float = 0.0
    new: float = 1.0
    lost: Floats | None = None
    worth: float = 1.0


def _edges(first: float, last: float, failures: float) -> Floats:
    """Even pieces, which are finer where there are more failures and at the very start."""
    even = np.linspace(first, last, int(np.clip(2 * np.sqrt(failures), 6, 48)) + 1)
    halvings = int(np.clip(np.log2(max(failures, 1) / 20), 0, 5))
    return np.unique(np.r_[even, first + (even[1] - first) / 2.0 ** np.arange(1, halvings + 1)])


def _summed(edges: Floats, time: Floats, failures: Floats, exposure: Floats) -> tuple[Floats, ...]:
    """Row i of a table has its `failures` at time[i], and its `exposure` since time[i - 1]."""
    seen = np.r_[0.0, np.cumsum(failures)][rows_through(time, edges)]
    return np.diff(seen), np.diff(np.interp(edges, time, np.cumsum(exposure), left=0.0))


def of_lifetimes(data: Lifetimes) -> Pieces:
    table = data._risk
    time, failures, exposure = table.time, table.failures, table.exposure
    if time[0] > 0:
        time, failures, exposure = (np.r_[0.0, each] for each in (time, failures, exposure))
    edges, step = _edges(*table.span, failures[1:].sum()), 0.0
    if heavily_tied(failures[1:]) and len(time) > 3:
        # Rounded ages are kept on the edges, and their failures are taken to come mid-step.
        step, ages = float(np.diff(time).min()), time[time >= table.span[0]]
        edges = ages if len(ages) <= _SCHEDULE else np.unique(ages[rows_through(ages, edges) - 1])
    failures, exposure = _summed(edges, time, failures, exposure)
    dead, new = table.failures_at_zero, float(table.at_risk[0])
    return Pieces(edges, failures, np.maximum(exposure - failures * step / 2, 0.0), dead, new or 1)


def of_repairs(log: RepairLog) -> tuple[Pieces, Floats, Floats]:
    """Also each system's rate over the fleet's, shrunk towards 1, and the variance of that."""
    history = log._history
    repairs, spells = history.stops.repairs, history.spells
    by_age, clump = history.by_age(repairs), variance_ratio(history)
    seen, due = history.by_system(repairs), history.over_spells(by_age * history.share)
    unlike = max(np.sum((seen - due) ** 2 - clump * due) / (float(due @ due) or 1.0), 0.0)
    weight = clump + unlike * due
    factor = (clump + unlike * seen) / weight
    size, own = len(history.ages) + 1, factor[spells.system]
    come, go = (np.bincount(at, own, size) for at in (spells.start + 1, spells.end + 1))
    watched = np.where(history.watched > 0, np.cumsum(come - go)[:-1], 0.0)
    edges = _edges(*history.span, by_age.sum() / clump)
    found = _summed(edges, history.ages, by_age, watched * np.diff(history.ages, prepend=0.0))
    pieces = Pieces(edges, found[0] / clump, found[1] / clump)
    return pieces, factor, factor * unlike * clump / weight


def of_inspections(data: IntervalLifetimes) -> Pieces:
    """The failures and exposure that a rate in pieces expects, at its maximum likelihood."""
    first, last = data._span
    weights, failed = data._weights, data.upper < np.inf
    entry = np.zeros(len(weights)) if data.entry is None else data.entry
    dead, failed = float(weights[data.upper == 0].sum()), failed & (data.upper > 0)
    ends = np.stack([np.maximum(data.lower, entry)[failed], data.upper[failed]])
    edges = np.unique(np.r_[first, last, ends.ravel()])
    if len(edges) > _SCHEDULE or (ends[0] == ends[1]).any():
        edges = np.linspace(first, last, int(np.clip(2 * np.cbrt(data.n_failures), 4, 40)) + 1)
        ends = (
            first + np.round((ends - first) * (_STEPS / (last - first))) * (last - first) / _STEPS
        )
        ends[1] = np.maximum(ends[1], first + 1e-6 * (last - first))
        ends[0] = np.minimum(ends[0], ends[1] - 1e-6 * (last - first))
    elif len(ages := np.unique(np.r_[edges, data.lower[data.lower > first]])) <= _SCHEDULE:
        edges = ages
    ends, index = np.unique(ends, axis=1, return_inverse=True)
    count = np.bincount(index.ravel(), weights[failed], ends.shape[1])
    within = np.diff(np.clip(ends[:, :, None], edges[:-1], edges[1:]), axis=0)[0]
    survived = time_in(edges, np.maximum(data.lower, entry), weights) - time_in(
        edges, entry, weights
    )

    # The EM algorithm, in which a unit is exposed to its whole interval.
    whole = np.maximum(survived + count @ within, 1e-300)
    rate = np.full(len(whole), count.sum() / whole.sum())
    for _ in range(_MOST_ROUNDS):
        hazard = np.maximum(within @ rate, 1e-300)
        before, rate = rate, rate * ((count / -np.expm1(-hazard)) @ within) / whole
        if np.abs(rate - before) @ whole <= 1e-7 * count.sum():
            break
    # It is really exposed until it fails, which is about half way.
    exposure = np.maximum(survived + count @ within / 2, 0.0)
    pieces = Pieces(edges, rate * exposure, exposure, dead, float(weights[entry == 0].sum()) or 1)
    if not (used := within.any(axis=0)).any():
        return pieces
    hazard = np.clip(within @ rate, 1e-100, 300)
    scaled = within[:, used] * (size := rate[used] + count.sum() / whole.sum())
    information = (scaled.T * (count / (2 * np.sinh(hazard / 2)) ** 2)) @ scaled
    poisson = rate[used] / exposure[used] / size**2
    # A rate is known at least to be of about the size of the others.
    covariance = np.linalg.inv(information + np.eye(len(size)))
    extra, directions = np.linalg.eigh(covariance - np.diag(poisson))
    lost = np.zeros((len(size), len(rate)))
    lost[:, used] = (directions * np.sqrt(np.maximum(extra, 0.0))).T * size
    worth = np.average(np.diag(information) * poisson, weights=pieces.failures[used])
    return pieces._replace(lost=lost, worth=min(float(worth), 1.0))


def time_in(edges: Floats, ages: Floats, weights: Floats) -> Floats:
    """The time that units spend in each piece on their way to these ages."""
    piece = np.clip(np.searchsorted(edges, ages) - 1, 0, len(edges) - 2)
    stopping = np.bincount(piece, weights, len(edges) - 1)
    partial = np.bincount(piece, weights * np.maximum(ages - edges[piece], 0.0), len(edges) - 1)
    return partial + (stopping.sum() - np.cumsum(stopping)) * np.diff(edges)
