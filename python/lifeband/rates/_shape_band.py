"""A band for a monotone or bathtub rate that needs no bandwidth.

Each run of failures bounds the mean rate over its ages. The shape carries those bounds to the ages
before and after the run.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lifeband._base._arrays import Flags, Floats, Indices, Limits
from lifeband.data._risk_table import RiskTable

from ._multiscale import family, knots_for
from ._ties import rounding_steps

# Places within the spells before the first failure and after the last, as fractions of them.
_INSIDE = np.arange(1, 16) / 16


class Runs(NamedTuple):
    """From `start` to `end` the rate is somewhere at least `low`, and somewhere at most `high`."""

    start: Floats
    end: Floats
    low: Floats
    high: Floats


class FailureClock:
    """Ages and total exposure against the count of failures.

    Tied failures are taken to be rounded, in an unknown direction. They are spread evenly over
    their step of rounding, and a run's ages are widened by that step. Exposure has two readings:
    the most, as recorded, and the least, in which units leave during their last step.
    """

    def __init__(self, table: RiskTable) -> None:
        self._table, self._span = table, table.span
        self._rows = np.flatnonzero((table.failures > 0) & (table.time > 0))
        failures = table.failures[self._rows]
        self._count = np.cumsum(failures)
        self.total = math.floor(self._count[-1] + 1e-6) if len(failures) else 0

        self._steps = 0.0, 0.0
        if np.any(failures > 1):
            least, median = rounding_steps(table)
            self._steps = least, median or math.inf
        self._most = np.cumsum(table.exposure)
        # Only the rows that have a step lose exposure by the second reading.
        self._rounded = np.flatnonzero((table.failures > 1) | (self._steps[0] > 0))
        self._lost = np.r_[0.0, np.cumsum(np.subtract(*self._in_step(self._rounded)))]

        # The spells with no failure at each end, at ages inside them.
        first, last = self._span
        early, late = last, first
        if len(failures):
            ends = self._rows[[0, -1]]
            early, late = np.clip(table.time[ends] + self._step(ends) * [-1, 1], first, last)
        self._spells = []
        for start, end in (first, early), (late, last):
            ages = np.r_[start, start + (end - start) * _INSIDE, end]
            row = np.searchsorted(table.time, ages).clip(max=len(table.time) - 1)
            before = np.where(row > 0, self._reached(row - 1)[1], 0.0)
            opened = np.where(row > 0, table.time[row - 1], 0.0)
            share = (ages - opened) / np.maximum(table.time[row] - opened, 5e-324)
            after = self._reached(row)[1]
            self._spells.append((ages, np.diff(before + share * (after - before))))

    def _step(self, rows: Indices) -> Floats:
        """The step of rounding that ends at each of these rows of the table."""
        least, usual = self._steps
        return np.minimum(
            np.where(self._table.failures[rows] > 1, usual, least), self._table.widths(rows)
        )

    def _in_step(self, rows: Indices) -> Floats:
        """Both readings of the exposure in those steps."""
        table = self._table
        return self._step(rows) * np.array([table.at_risk[rows], _mean_at_risk(table, rows)])

    def _reached(self, rows: Indices) -> Floats:
        """Both readings of the exposure up to the end of each of these rows."""
        most = self._most[rows]
        return np.array([most, most - self._lost[self._rounded.searchsorted(rows, "right")]])

    def ages(self) -> Floats:
        """The ages at which a band changes, whatever its level."""
        earliest, latest, _ = self._at(knots_for(self.total)[1:-1])
        return np.concatenate([earliest, latest, *(ages for ages, _ in self._spells)])

    def runs(self, level: float, side: str) -> Runs:
        knots, first, last, low, high = family(self.total, level, side)
        earliest, latest, exposure = self._at(knots[1:-1])
        most, least = exposure[:, last] - exposure[:, first]
        # The end of observation cuts the last run short, which leaves it an upper limit alone.
        whole = (last < len(knots) - 1) & (most > 0)
        parts = [
            Runs(
                earliest[first],
                latest[last],
                np.where(whole, _over(low, most), 0.0),
                _over(high, least),
            )
        ]
        # Part of the shortest run gathers less hazard than all of it, so these cost no error.
        for ages, steps in self._spells:
            before, after = np.cumsum(steps), np.cumsum(steps[::-1])[::-1]
            none = np.zeros(len(steps))
            parts.append(Runs(none + ages[0], ages[1:], none, _over(high[0], before)))
            parts.append(Runs(ages[:-1], none + ages[-1], none, _over(high[0], after)))
        return Runs(*map(np.concatenate, zip(*parts, strict=True)))

    def _at(self, counts: Floats) -> tuple[Floats, Floats, Floats]:
        """The range of ages and both exposures at the start, at each count, and at the end."""
        nth = np.minimum(np.searchsorted(self._count, counts - 1e-6), len(self._count) - 1)
        row, rest = self._rows[nth], self._count[nth] - counts
        time, size = self._table.time[row], self._table.failures[row]
        # The k-th of m tied failures is expected k / (m + 1) of the way through the step.
        back = np.clip((rest + 1) / (size + 1), 0, 1)
        exposure = self._reached(row) - back * self._in_step(row)
        (first, last), step = self._span, self._step(row)
        total = self._reached(np.array([len(self._most) - 1]))
        return (
            np.r_[first, time - step, last],
            np.r_[first, time + step, last],
            np.hstack([np.zeros((2, 1)), exposure, total]),
        )


def _mean_at_risk(table: RiskTable, rows: Indices) -> Floats:
    """Over a step in which the rate is constant, and censoring comes halfway."""
    failures, exposed = table.failures[rows], table.at_risk[rows] - table.removals_in(rows) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = -np.log1p(-np.minimum(failures / exposed, 1.0))
        return np.where(failures > 0, failures / hazard, exposed)


def _over(hazard: Floats, exposure: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.where(exposure > 0, hazard / exposure, np.inf)


def _ended(runs: Runs, values: Floats, t: Floats, best: np.ufunc, none: float) -> Floats:
    """The best of the values of the runs that have ended by each `t`."""
    order = np.argsort(runs.end, kind="stable")
    return best.accumulate(np.r_[none, values[order]])[np.searchsorted(runs.end[order], t, "right")]


def _to_come(runs: Runs, values: Floats, t: Floats, best: np.ufunc, none: float) -> Floats:
    """The best of the values of the runs that start after each `t`."""
    order = np.argsort(runs.start, kind="stable")
    ahead = best.accumulate(np.r_[values[order], none][::-1])[::-1]
    return ahead[np.searchsorted(runs.start[order], t, "right")]


def _clearest(runs: Runs, among: Flags, than: str) -> str | None:
    if not among.any():
        return None
    run = np.where(among, runs.low, 0.0).argmax()
    start, end = max(runs.start[run], 0), runs.end[run]
    return f"the rate between ages {start:.4g} and {end:.4g} is above {than}"


class ShapeBand:
    """The limits that runs put on a rate which falls up to a turning point and rises after it.

    An increasing rate turns before all ages, and a decreasing one after. A bathtub may turn at any
    age that the runs allow, and its band is the union over those ages.
    """

    def __init__(self, runs: Runs, shape: str) -> None:
        self._runs = runs
        # A run that is surely above a later one is on the falling side, and the other way about.
        falls = runs.low > _to_come(runs, runs.high, runs.end, np.minimum, math.inf)
        rises = runs.low > _ended(runs, runs.high, runs.start, np.minimum, math.inf)
        earliest = runs.start[falls].max(initial=-math.inf)
        latest = runs.end[rises].min(initial=math.inf)
        free = shape == "bathtub"
        self.evidence = None
        if shape == "increasing":
            self.evidence = _clearest(runs, falls, "a later one")
            earliest = latest = -math.inf
        elif shape == "decreasing":
            self.evidence = _clearest(runs, rises, "an earlier one")
            earliest = latest = math.inf
        elif earliest >= latest or np.any(falls & rises):
            self.evidence = _clearest(runs, rises, "an earlier one, and then falls")
        self._earliest, self._latest = earliest, latest
        self._falling = np.where((falls & free) | (runs.end <= earliest), runs.low, 0.0)
        self._rising = np.where((rises & free) | (runs.start >= latest), runs.low, 0.0)

    def limits(self, t: Floats) -> Limits:
        runs = self._runs
        low = np.maximum(
            _to_come(runs, self._falling, t, np.maximum, 0.0),
            _ended(runs, self._rising, t, np.maximum, 0.0),
        )
        if_falling = _ended(runs, runs.high, t, np.minimum, math.inf)
        if_rising = _to_come(runs, runs.high, t, np.minimum, math.inf)
        high = np.maximum(
            np.where(t < self._latest, if_falling, 0.0),
            np.where(t >= self._earliest, if_rising, 0.0),
        )
        return low, high
