"""The components' curves, laid on the ages of all the records."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Flags, Floats, Indices, Limits
from lifeband._base._lazy import cached_property
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._risk_table import joint_ages
from lifeband.inference._steps import rows_before, rows_through
from lifeband.systems._structures._stated import Laws

from ._ties import final_failures

# The most numbers in one array with a row for each component or unit and a column for each age.
_CELLS = 1 << 19


def pieces(length: int, rows: int) -> Iterator[slice]:
    """Slices of `length` columns, small enough to hold with `rows` rows."""
    width = max(_CELLS // rows, 1)
    return (slice(first, first + width) for first in range(0, max(length, 1), width))


def _led_by(first: float, rest: np.ndarray) -> np.ndarray:
    return np.concatenate(([first], rest))


def _log_curve(failures: np.ndarray, gone: np.ndarray, at_risk: Floats) -> Floats:
    """Log reliability after each step, where the failures take their share of all that go."""
    with np.errstate(divide="ignore"):
        return np.cumsum(np.log1p(-gone / at_risk) * (failures / gone))


class Component:
    """One component's Kaplan-Meier curve. Ages are ranks among those of the whole sample.

    A unit that still works when its system fails may share that age with failures of the same
    component in other systems. If ages are rounded, it is at risk for only its share of them, as if
    they came in random order, which keeps a series system equal to the empirical curve. `stops` is
    then the number of failures at the age at which each system failed, or 0 if it did not.
    """

    def __init__(self, data: Lifetimes, ages: Floats, stops: Floats | None) -> None:
        self.counts = data.count
        self.failed = data.failed
        self.exits = rows_through(ages, data.time) - 1
        self.entries = None if data.entry is None else rows_through(ages, data.entry) - 1
        self.steps = np.unique(self.exits[data.failed])
        # For each unit, how many steps come no later than its exit, and whether it ties with one.
        self.passed = np.searchsorted(self.steps, self.exits, "right")
        self._last_step = _led_by(-1, self.steps)
        self.tied = np.full(len(self.exits), False)
        if stops is not None:
            self.tied = self.on_step(stops > 0)

        table = data._risk
        self._table_ranks = rows_through(ages, table.time) - 1
        self._at_risk = np.append(table.at_risk, 0.0)
        failures, tied = (
            np.bincount(self.passed[units], self._weights(units), len(self.steps) + 1)[1:]
            for units in (data.failed, self.tied)
        )
        gone = failures + tied
        at_risk = np.maximum(self._at_risk[np.searchsorted(self._table_ranks, self.steps)], gone)
        self._left = _led_by(0.0, at_risk - gone)
        log_reliability = _log_curve(failures, gone, at_risk)
        # These have a value for before the first step, and then one for after each.
        self.reliability = _led_by(1.0, np.exp(log_reliability))
        self.unreliability = _led_by(0.0, -np.expm1(log_reliability))
        # Random order stops a system half-way through a step, on average, but the last of k
        # failures comes as late as k / (k + 1). This is how much higher the curve would then be.
        self.slack = np.zeros(len(self.reliability))
        if stops is not None and (stops[self.tied] > 1).any():
            lost = np.bincount(self.passed[self.tied], 2 / (stops[self.tied] + 1), len(self.slack))
            later = np.exp(_log_curve(failures, failures + lost[1:], at_risk))
            self.slack[1:] = later - self.reliability[1:]
        # What one failure at a step takes from log reliability, and so Greenwood's terms. Once the
        # curve is 0 it has no variance.
        self.loss = np.divide(1.0, self._left, out=np.zeros(len(self._left)), where=self._left > 0)
        self.added = _led_by(0.0, failures / at_risk) * self.loss
        self.greenwood = np.cumsum(self.added)
        self._last_share = _led_by(1.0, self.reliability[:-1] / at_risk)

    def on_step(self, dead: Flags) -> Flags:
        """Which units still worked when their system failed, at an age where others failed."""
        return dead & ~self.failed & (self._last_step[self.passed] == self.exits)

    def _weights(self, units: np.ndarray) -> Floats | None:
        return None if self.counts is None else self.counts[units]

    def share(self, passed: Indices, through: Indices, before: Indices) -> Floats:
        """The probability that each unit still at risk carries, which its failure would take.

        `through` and `before` count the sample's ages up to some ages, with and without ties.
        """
        at_risk = self._at_risk[np.searchsorted(self._table_ranks, before)]
        on_step = self._last_step[passed] >= before
        at_risk = np.where(on_step & (through > before), self._left[passed], at_risk)
        reliability = self.reliability[passed]
        share = np.divide(reliability, at_risk, out=reliability.copy(), where=at_risk > 0)
        last = np.minimum(passed, np.count_nonzero(self.reliability))
        return np.where(reliability > 0, share, self._last_share[last])

    def influence(self, effect: Floats) -> Floats:
        """Each unit's influence on some statistics, one a column.

        `effect` has a row for each step: the statistics' derivatives in its log factor.
        """
        effect = np.concatenate((np.zeros((1, effect.shape[1])), effect))
        expected = np.cumsum(effect * self.added[:, None], axis=0)
        influence = expected[self.passed]
        influence[self.failed] -= (effect * self.loss[:, None])[self.passed[self.failed]]
        if self.entries is not None:
            influence -= expected[np.searchsorted(self.steps, self.entries, "right")]
        return influence


class State(NamedTuple):
    """A row for each component and a column for each age; in `passed`, for each tested one."""

    works: Floats
    fails: Floats
    greenwood: Floats
    slack: Floats
    passed: Indices


class Sample:
    """`systems` are the lives of whole systems, or None if each component had its own test.

    `tested` marks the components that `parts` are of, and `laws` are those of the rest.
    """

    def __init__(
        self,
        parts: list[Lifetimes],
        systems: Lifetimes | None,
        rounded: bool,
        tested: Flags,
        laws: Laws,
    ) -> None:
        self.systems, self.rounded, self.tested, self.laws = systems, rounded, tested, laws
        self.all_tested = bool(tested.all())
        self.ages = joint_ages(part._risk for part in parts) if parts else np.zeros(1)
        stops = None
        if systems is not None and rounded:
            time, failed = np.array([p.time for p in parts]), np.array([p.failed for p in parts])
            stops = systems.failed * final_failures(time, failed)
        self.components = [Component(part, self.ages, stops) for part in parts]
        self.rows = max((len(part.time) for part in parts), default=1)

    @cached_property
    def jumps(self) -> Floats:
        """The ages at which some component failed."""
        steps = np.concatenate([np.zeros(0, int), *(part.steps for part in self.components)])
        return self.ages[np.unique(steps)]

    def state(self, t: Floats, held: Floats | None = None) -> State:
        """The components at the ages `t`, but with the tested ones held at other ages if given."""
        through = rows_through(self.ages, t if held is None else held)
        found = np.zeros((4, len(self.tested), len(t)))
        passed = np.empty((len(self.components), len(t)), np.intp)
        rows = zip(np.flatnonzero(self.tested), self.components, passed, strict=True)
        for row, part, steps in rows:
            steps[:] = np.searchsorted(part.steps, through)
            curves = part.reliability, part.unreliability, part.greenwood, part.slack
            found[:, row] = [curve[steps] for curve in curves]
        if not self.all_tested:
            found[:2, ~self.tested] = self.laws.at(t)
        works, fails, greenwood, slack = found
        return State(works, fails, greenwood, slack, passed)

    def set_to(self, state: State, reliability: float | Floats) -> Limits:
        """Every component's reliability and unreliability, with this for the tested ones."""
        works, fails = state.works.copy(), state.fails.copy()
        works[self.tested], fails[self.tested] = reliability, 1 - reliability
        return works, fails

    def shares(self, t: Floats, state: State) -> Floats:
        counts = rows_through(self.ages, t), rows_before(self.ages, t)
        shares = np.zeros(state.works.shape)
        rows = zip(np.flatnonzero(self.tested), self.components, state.passed, strict=True)
        for row, part, passed in rows:
            shares[row] = part.share(passed, *counts)
        return shares

    def influence(self, effects: list[Floats]) -> tuple[Floats, Floats | None]:
        """The influence of each system, or of each row of separate tests with its count."""
        parts = zip(self.components, effects, strict=True)
        each = (part.influence(effect) for part, effect in parts)
        if self.systems is not None:
            return sum(each, np.zeros(1)), None
        counts = [np.ones(len(p.exits)) if p.counts is None else p.counts for p in self.components]
        return np.concatenate(list(each)), np.concatenate(counts)
