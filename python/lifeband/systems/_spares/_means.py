"""The five means that settle a system with one spare, and how they vary from sample to sample.

With X a life and Y a repair, they are those of X, Y, the overrun (Y - X)+, the event Y > X and the
share (1 - X / Y)+. Under planned replacement, those of X and the overrun without it follow.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._guarded import beyond
from lifeband.survival._influence import (
    exit_rows,
    guarded_risk_set,
    is_complete,
    per,
    unit_counts,
    unit_influence,
)

from ._replacement import NEVER, Replacement

LIFE, REPAIR, OVERRUN, LATE, SHARE, FULL_LIFE, FULL_OVERRUN = range(7)
# Late repairs are not at all rare from this fraction on.
_COMMON = 0.4
# A sample whose step is short is the kind that lacks its tail, so up to this the step counts more.
_SHORT_STEP = 0.4


class Setting(NamedTuple):
    """How the two samples are to be read. Every time is multiplied by `factor` first."""

    paired: bool
    factor: float
    # How far out the repairs' guard goes, against its place for a one-sided 95% limit.
    reach: float
    replacement: Replacement = NEVER
    mean_residual: bool = False
    # The age at which units that outlive the data are taken to fail; by default, their last.
    survivors_until: float | None = None


class Means(NamedTuple):
    values: Floats
    # The sums over units of products of two and of three influences.
    second: Floats
    third: Floats
    # A row for each guard: its influence on each mean.
    guards: Floats
    # The jackknife's, for the availability; then for the availability without replacement.
    biases: Sequence[float]
    variance: float
    # The share of lives that end at the last age, where any were censored.
    left: float = 0.0


class _Law(NamedTuple):
    """Ascending times, with their masses unless those are equal."""

    time: Floats
    mass: Floats | None
    # The guard beyond the last time, and the masses of one more unit at 0 and of that guard.
    far: float
    near_mass: float
    far_mass: float


def spare_means(life: Lifetimes, repair: Lifetimes, setting: Setting) -> Means:
    if setting.survivors_until is not None:
        life = _prolonged(life, setting.survivors_until)
    plain = life.count is None and repair.count is None and is_complete(life)
    if not plain or setting.mean_residual or setting.replacement.planned:
        return _from_risk_tables(life, repair, setting)
    lives, repairs = _equal_masses(life, setting.factor), _equal_masses(repair, setting.factor)
    (values, second, third), bias, variance = (
        _core.spare_paired(life.time, repair.time, setting.factor)
        if setting.paired
        else _core.spare_independent(lives.time, repairs.time)
    )
    guards = _guards(lives, repairs, values, setting)
    return Means(values, second.reshape(5, 5), third.reshape(5, 5, 5), guards, [bias], variance)


def _prolonged(life: Lifetimes, age: float) -> Lifetimes:
    """`life` with the mass at its last age moved to `age`, except failures beside survivors."""
    last = exit_rows(life) == len(life._risk.time) - 1
    moved = last if life.failed[last].all() else last & ~life.failed
    return life._censoring(moved)._take(time=np.where(moved, age, life.time))


def _equal_masses(data: Lifetimes, factor: float) -> _Law:
    time = data.time * factor
    time.sort()
    far = beyond(time, None, len(time), upper=True)
    return _Law(time, None, far, 1 / len(time), 1 / len(time))


def _terms(times: Floats, own: int, others: _Law, means: Floats) -> Floats:
    """For each life or repair in `times`, the five means if its whole sample were like it."""
    terms = np.tile(means, (len(times), 1))
    terms[:, own] = times
    terms[:, OVERRUN:] = _core.overruns(times, own == LIFE, others.time, others.mass).reshape(-1, 3)
    return terms


def _guards(lives: _Law, repairs: _Law, means: Floats, setting: Setting) -> Floats:
    """A life or a repair of no length, or one beyond the longest.

    The rarer late repairs are, the more of the down time comes from repairs longer than any seen,
    and the further out their guard goes: from half a step to two, or more where the step is short.
    """
    rarity, longest = max(1 - means[LATE] / _COMMON, 0.0), repairs.time[-1]
    if longest > 0:
        step = math.log(repairs.far / longest)
        cautious = setting.reach * (1 + 2 * rarity) * min(step, _SHORT_STEP)
        distance = max((0.5 + 1.5 * rarity) * step, cautious)
        repairs = repairs._replace(far=longest * math.exp(distance))
    if setting.paired:
        near, far = lives.near_mass, lives.far_mass
        unmet = means[REPAIR] + rarity * (longest - means[REPAIR])
        x = np.array([0.0, 0.0, means[LIFE], lives.far])
        y = np.array([0.0, unmet, repairs.far, 0.0])
        terms, masses = _core.pair_terms(x, y).reshape(-1, 5), [near, near, near, far]
    else:

        def ends(own: int) -> Floats:
            law, others = (lives, repairs) if own == LIFE else (repairs, lives)
            return _terms(np.array([0, law.far]), own, others, means)

        terms = np.vstack([ends(LIFE), ends(REPAIR)])
        masses = [lives.near_mass, lives.far_mass, repairs.near_mass, repairs.far_mass]
    return (terms - means) * np.array(masses)[:, None]


class _Sample:
    """The Kaplan-Meier distribution of one sample, with what is left of it at its last age."""

    def __init__(self, data: Lifetimes, factor: float) -> None:
        table = data._risk
        self.data, self.counts, self.units = data, unit_counts(data), float(data.n_units)
        self.time = table.time * factor
        self._after = table.product_limit[0]
        before = np.r_[1.0, self._after[:-1]]
        self._unit_mass = per(before, table.at_risk)
        self.mass = self._unit_mass * table.failures
        self.mass[-1] = before[-1]

    def law(self, replacement: Replacement, exposed_until: float) -> _Law:
        """Of the times served. A failure by age `exposed_until` could find no spare."""
        table, far, far_mass = self.data._risk, float(self.time[-1]), 1 / self.units
        if self._after[-1] == 0:
            rows = table.failures > 0
            far = beyond(self.time[rows], table.failures[rows], self.data.n_failures, upper=True)
            far_mass = max(far_mass, self._unit_mass[-1])
        early = max(int(np.searchsorted(self.time, exposed_until)), 1) + (table.at_risk[0] == 0)
        near_mass = per(np.r_[1.0, self._after[:-1]], guarded_risk_set(table))[:early].max()
        masses = (min(float(mass), 1.0) for mass in (near_mass, far_mass))
        return _Law(*replacement.law(self.time, self.mass), float(replacement.served(far)), *masses)

    def influence(self, terms: Floats) -> Floats:
        """Each unit's, on the means of `terms`, which have a row for each time."""
        terms = terms - terms[-1]
        later = np.cumsum((self.mass[:, None] * terms)[::-1], axis=0)[::-1]
        later = per(np.r_[later[1:], later[:1] * 0], self._after[:, None])
        return unit_influence(self.data, (terms - later) * self._unit_mass[:, None])

    def of_pairs(self, terms: Floats) -> tuple[Floats, Floats]:
        """The means of `terms`, which have a row for each unit, and its influence (Stute, 1993)."""
        exits, rows = exit_rows(self.data), len(self.time)
        ended = self.data.failed | (exits == rows - 1)
        weights = self.counts * ended
        sums = np.array([np.bincount(exits, weights * column, rows) for column in terms.T]).T
        typical = per(sums, np.bincount(exits, weights, rows)[:, None])
        own = (terms - typical[exits]) * (ended * self._unit_mass[exits])[:, None]
        return self.mass @ typical, self.influence(typical) + own


class _Policy(NamedTuple):
    """What follows from one plan of replacement."""

    means: Floats
    influences: list[Floats]
    guards: Floats


def _from_risk_tables(life: Lifetimes, repair: Lifetimes, setting: Setting) -> Means:
    samples = [_Sample(data, setting.factor) for data in (life, repair)]
    plans = [setting.replacement.scaled(setting.factor)] * setting.replacement.planned + [NEVER]
    policies = [_policy(samples[0], samples[1], plan, setting) for plan in plans]

    def joined(parts: Sequence[Floats]) -> Floats:
        return np.hstack([parts[0], *(part[..., [LIFE, OVERRUN]] for part in parts[1:])])

    values = joined([policy.means for policy in policies])
    second, third = np.zeros((len(values),) * 2), np.zeros((len(values),) * 3)
    for place, sample in enumerate(samples[: len(policies[0].influences)]):
        if sample.units > 1:
            influence = joined([policy.influences[place] for policy in policies])
            influence = influence * math.sqrt(sample.units / (sample.units - 1))
            weighted = influence.T * sample.counts
            second += weighted @ influence
            third += np.array([(weighted * column) @ influence for column in influence.T])
    biases, variances = zip(*(_jackknife(policy, samples) for policy in policies), strict=True)
    guards = joined([policy.guards for policy in policies])
    return Means(values, second, third, guards, biases, variances[0], float(samples[0].mass[-1]))


def _policy(life: _Sample, repair: _Sample, replacement: Replacement, setting: Setting) -> _Policy:
    lives, repairs = life.law(replacement, repair.time[-1]), repair.law(NEVER, 0.0)
    if setting.paired:
        means, influence = _of_pairs(life, repair, replacement, setting.factor)
        return _Policy(means, [influence], _guards(lives, repairs, means, setting))

    masses = cast(Floats, lives.mass)
    by_life = _terms(lives.time, LIFE, repairs, np.full(5, repair.mass @ repair.time))
    means = masses @ by_life
    by_repair = _terms(repairs.time, REPAIR, lives, means)
    guards = _guards(lives, repairs, means, setting)
    if setting.mean_residual:
        # Sen's (5.34): each life's mean residual repair, averaged over all lives.
        late, residual = by_life[:, LATE], per(by_life[:, OVERRUN], by_life[:, LATE])
        weights, mean = per(masses, late), masses @ residual
        own = _terms(repairs.time, REPAIR, lives._replace(mass=weights), means)[:, OVERRUN]
        usual = _terms(repairs.time, REPAIR, lives._replace(mass=weights * residual), means)
        by_life[:, OVERRUN] = mean * late + means[LATE] * residual
        by_repair[:, OVERRUN] = mean * by_repair[:, LATE] + means[LATE] * (own - usual[:, LATE])
        means[OVERRUN] = means[LATE] * mean
    by_life = replacement.mean_terms(life.time, lives.time, by_life)
    return _Policy(means, [life.influence(by_life), repair.influence(by_repair)], guards)


def _of_pairs(
    life: _Sample, repair: _Sample, replacement: Replacement, factor: float
) -> tuple[Floats, Floats]:
    """The means over pairs, and each pair's influence on them.

    Every repair is known, even beside a censored life. So all of them count equally against the
    longest life, and Kaplan-Meier masses weigh only what a shorter life adds to that.
    """
    repairs = repair.data.time * factor
    own, longest = (
        replacement.mean_pair_terms(x, repairs, _core.pair_terms(x, repairs).reshape(-1, 5))
        for x in (life.data.time * factor, np.full(len(repairs), life.time[-1]))
    )
    # The life itself has no need of this, and would lose digits to a very long one.
    longest[:, LIFE] = 0.0
    if life.data._risk.delayed and life._after[-1] == 0:
        # Delayed entry favours long lives, and so their repairs. Only the masses undo that.
        longest[:] = 0.0
    added, influence = life.of_pairs(own - longest)
    base = life.counts @ longest / life.units
    means = base + added
    means[LATE:] = np.minimum(means[LATE:], 1.0)
    return means, influence + (longest - base) / life.units


def _jackknife(policy: _Policy, samples: Sequence[_Sample]) -> tuple[float, float]:
    """The bias and variance of the availability. They are exact for complete samples."""
    life, overrun = policy.means[LIFE], policy.means[OVERRUN]
    cycle, bias, variance = life + overrun, 0.0, 0.0
    for influence, sample in zip(policy.influences, samples, strict=False):
        units = sample.units
        if units > 1:
            less_life, less_overrun = influence[:, [LIFE, OVERRUN]].T * (units / (units - 1))
            rest = cycle - less_life - less_overrun
            rest = np.where(rest > 1e-12 * cycle, rest, 0.0)
            shifts = per(life * less_overrun - overrun * less_life, cycle * rest)
            mean = float(sample.counts @ shifts) / units
            # With very many units the bias is lost in the rounding of this sum, and is nothing.
            bias += (units - 1) * mean if units < 1e12 else 0.0
            variance += (units - 1) / units * float(sample.counts @ (shifts - mean) ** 2)
    return bias, variance
