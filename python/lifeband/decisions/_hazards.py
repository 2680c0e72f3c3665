"""The failure rate that a forecast rests on: its estimate, and draws from its uncertainty."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Flags, Floats, Indices
from lifeband.distributions._fit import FittedDistribution

from ._in_service import InService
from ._pieces import Pieces, time_in

# Pieces are barely reached if they hold fewer failures than this, and the forecast needs so many
# times the exposure that they had.
_FEW_FAILURES, _LEVERAGE = 5, 3.0
# A trend in age is read from the nearest half of the failures, but from at least this many.
_TREND_FAILURES = 30
# The powers of age that a rate may follow, and the centre and spread of the belief in them.
_POWERS = np.linspace(-3, 12, 151)
_USUAL_POWER, _POWER_SPREAD = 1.0, 2.0
# The standard deviation of the change in that power beyond the data.
_BEND = 0.75
# A rate is carried on as a power of age for up to this log ratio of ages, and is level from there.
_REACH = 2.5
# A unit's own chance of failing comes from pieces that are pooled to hold this many failures.
_SMOOTH_FAILURES = 10
_PIECES_BEYOND, _FINE_PIECES = 24, 48


class Hazards(NamedTuple):
    """Rates in pieces of age. Row 0 is the estimate, and the other rows are draws.

    `at_zero` is the hazard that a new unit meets at once. `assumed` marks the pieces that the data
    do not reach, and `smooth` is a steadier estimate for single units.
    """

    edges: Floats
    rates: Floats
    at_zero: Floats
    assumed: Flags
    smooth: Floats

    def cumulative(self) -> Cumulative:
        return Cumulative(self.edges, self.rates, self.at_zero)


class Cumulative:
    """The cumulative hazard of each row of `rates`, at any ages within the edges."""

    def __init__(self, edges: Floats, rates: Floats, at_zero: Any = 0.0) -> None:
        # By piece and then by row, so that a piece is read in one run.
        self._edges, self._rates, self._at_zero = edges, rates.T.copy(), np.reshape(at_zero, -1)
        steps = self._rates * np.diff(edges)[:, None]
        self._before = np.cumsum(steps, axis=0) - steps

    def __call__(self, t: Floats) -> Floats:
        piece = np.clip(np.searchsorted(self._edges, t) - 1, 0, len(self._edges) - 2)
        total = self._before[piece] + self._rates[piece] * (t - self._edges[piece])[:, None]
        return (total + np.outer(t > 0, self._at_zero) if self._at_zero.any() else total).T


def distribution_free(
    pieces: Pieces,
    units: InService,
    horizon: float,
    size: int,
    rng: np.random.Generator,
    *,
    from_new: bool = False,
) -> Hazards:
    """Each piece has its own rate, and those barely reached follow their neighbours'."""
    ends, first, last = units.ages_at(horizon), pieces.edges[0], pieces.edges[-1]
    before = np.linspace(0, first, _PIECES_BEYOND + 1)[: -1 if first else 0]
    after = np.geomspace(last, max(ends.max(initial=0), last), _PIECES_BEYOND + 1)[1:]
    edges = np.r_[before, pieces.edges, np.unique(after[after > last * (1 + 1e-9)])]
    padding = len(before), len(edges) - len(before) - len(pieces.edges)
    failures, exposure = np.pad(pieces.failures, padding), np.pad(pieces.exposure, padding)
    future = (time_in(edges, ends, units.count) - time_in(edges, units.age, units.count)).clip(0)
    if from_new:
        # Replacements pass the early ages, about as often as units fail.
        served = ends - units.age
        renewed = units.count * served * pieces.failures.sum() / pieces.exposure.sum()
        future += time_in(edges, served / 2, renewed)

    seen = exposure > 1e-12 * exposure.max()
    per_time = np.divide(1, exposure, out=np.zeros(len(exposure)), where=seen)
    usual = max(future[seen].sum() / exposure.sum(), 1.0)
    thin = ~seen | (future * per_time > _LEVERAGE * usual)
    for run in _runs(thin):
        if failures[run].sum() >= _FEW_FAILURES:
            thin[run] = ~seen[run]

    counts = np.r_[failures[None], rng.gamma(failures, size=(size, len(failures)))]
    # Half of the draws add an unseen failure, most often where it would matter most.
    if (stake := np.where(thin, 0.0, future**2 * per_time)).any():
        draws = np.arange(1, size + 1, 2)
        places = rng.choice(len(stake), len(draws), p=stake / stake.sum())
        counts[draws, places] += rng.exponential(size=len(draws))
    rates = counts * per_time
    if pieces.lost is not None:
        noise = rng.standard_normal((size, len(pieces.lost))) @ pieces.lost
        rates[1:] += np.pad(noise, ((0, 0), padding))
    smooth, counts = _pooled(failures, exposure), rates * exposure
    for run in _runs(thin):
        rates[:, run] = _trend(edges, counts, exposure, run, pieces.worth, rng)
        smooth[run] = rates[0, run]
    share = np.r_[pieces.dead, rng.gamma(pieces.dead, size=size)] / pieces.new
    return Hazards(edges, rates, -np.log1p(-np.minimum(share, 1 - 1e-12)), thin, smooth)


def _runs(marked: Flags) -> list[Indices]:
    """The indices of each run of marked pieces."""
    runs = np.split(np.arange(len(marked)), np.flatnonzero(np.diff(marked)) + 1)
    return [run for run in runs if marked[run[0]]]


def _pooled(failures: Floats, exposure: Floats) -> Floats:
    """The rate over the fewest neighbours on each side that hold enough failures."""
    size, own = len(failures), np.arange(len(failures))[:, None]
    low, high = np.maximum(own - own.T, 0), np.minimum(own + own.T + 1, size)
    seen, time = (np.r_[0.0, np.cumsum(each)] for each in (failures, exposure))
    enough = seen[high] - seen[low] >= min(_SMOOTH_FAILURES, seen[-1] * (1 - 1e-9))
    low, high = (end[own[:, 0], enough.argmax(axis=1)] for end in (low, high))
    return (seen[high] - seen[low]) / np.maximum(time[high] - time[low], 1e-300)


def _trend(
    edges: Floats,
    counts: Floats,
    exposure: Floats,
    run: Indices,
    worth: float,
    rng: np.random.Generator,
) -> Floats:
    """The rates of the pieces `run`, as a power of age through the pieces that are nearest.

    Each draw follows its own row of `counts`, since those pieces err with it.
    """
    from scipy.special import ndtr

    failures, size = counts[0], len(counts) - 1
    middles, every = (edges[:-1] + edges[1:]) / 2, np.arange(len(failures))
    order = np.argsort(np.maximum(run[0] - every, every - run[-1]), kind="stable")
    wanted = max(_TREND_FAILURES / worth, failures.sum() / 2)
    near = order[: np.searchsorted(np.cumsum(failures[order]), wanted) + 1]
    near = near[exposure[near] > 0]
    sides = [edges[at] for at in (run[0], run[-1] + 1) if 0 < at < len(failures)] or [edges[-1]]
    logs = (np.log(middles) - np.log(sides[0])).clip(-20, 20)
    away = np.abs(np.log(middles[run, None] / sides)).min(axis=1).clip(max=_REACH)

    total = worth * failures[near].sum()
    sums = worth * np.exp(np.outer(_POWERS, logs[near])) @ exposure[near]
    belief = worth * _POWERS * (failures[near] @ logs[near]) - total * np.log(sums)
    belief -= ((_POWERS - _USUAL_POWER) / _POWER_SPREAD) ** 2 / 2
    belief = np.exp(belief - belief.max())
    belief /= belief.sum()
    power = belief @ _POWERS
    from_data = max(1 - belief @ (_POWERS - power) ** 2 / _POWER_SPREAD**2, 0.0)
    centre = failures[near] @ logs[near] * worth / total if total else 0.0
    lean = counts[1:, near] @ (logs[near] - centre)
    score = (lean - lean.mean()) * math.sqrt(from_data / (lean.var() or 1.0))
    score += rng.standard_normal(size) * math.sqrt(max(1 - score.var(), 0.0))
    powers = np.r_[power, np.interp(ndtr(score), np.cumsum(belief) - belief / 2, _POWERS)]
    level = counts[:, near].sum(axis=1).clip(0) + np.r_[0.0, rng.gamma(0.5, size=size)]
    level /= np.exp(np.outer(powers, logs[near])) @ exposure[near]
    bend = np.r_[0.0, rng.normal(0, _BEND, size)]
    shape = np.outer(powers, logs[run].clip(-_REACH, _REACH)) + np.outer(bend, away)
    return level[:, None] * np.exp(shape)


def of_distribution(
    fit: FittedDistribution,
    units: InService,
    horizon: float,
    size: int,
    rng: np.random.Generator,
    *,
    from_new: bool,
) -> Hazards:
    """The fitted hazard, which is exact at the first and last age of every cohort."""
    ends, life = units.ages_at(horizon), fit._life
    first, last = (0.0 if from_new else units.age.min()), ends.max()
    last = last * 1.001 or 1.0
    grid = first + (last - first) * np.linspace(0, 1, _FINE_PIECES + 1) ** (1 + (first == 0))

    def rates_on(edges: Floats, a: Any, k: Any) -> Floats:
        with np.errstate(all="ignore"):
            steps = np.diff(life.hazard(edges, a, k))
        # A step of 50 leaves no survivor, and a larger one would cost the later ones their digits.
        return np.nan_to_num(steps, nan=50.0).clip(1e-200, 50) / np.diff(edges)

    # The draws are worked out on the grid alone, and follow the estimate within its pieces.
    edges = np.unique(np.r_[grid, units.age, ends])
    piece = np.searchsorted(grid, edges[:-1], "right") - 1
    estimate, rough = (rates_on(each, life.a, life.k) for each in (edges, grid))
    drawn = rates_on(grid, *life.draws(size, rng)[:, :, None])[:, piece]
    rates = np.r_[estimate[None], drawn * (estimate / rough[piece] if life.a < np.inf else 1.0)]
    at_zero = np.full(size + 1, -math.log(fit._sound.share))
    return Hazards(edges, rates, at_zero, edges[1:] > fit.data._span[1] * (1 + 1e-9), rates[0])
