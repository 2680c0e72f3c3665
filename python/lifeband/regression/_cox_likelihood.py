"""Cox's partial likelihood at its maximum, and limits on contrasts of the coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifeband import _core
from lifeband._base._arrays import Flags, Floats, Indices, Limits, Span, batches
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._wording import quoted
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._likelihood import MODIFIED
from lifeband.inference._confidence import Confidence
from lifeband.inference._steps import rows_through

from ._terms import BATCH, Design

# A covariate with more distinct values than this needs no continuity correction.
_MOST_VALUES = 64
# A series stands in for the search where the failures' standardised influences have fourth powers
# that sum to less than this: 100 failures in the smaller of two groups.
_MOST_KURTOSIS = 0.01
_MANY_ROWS, _THINNING = 100_000, 16


@dataclass(frozen=True)
class SortedRows:
    """The rows as the core takes them, in order of stratum and then of age."""

    x: Floats
    # A row is at risk at `ages[first:last]`. The ages of all strata lie end to end.
    ages: Floats
    first: NDArray[np.uint32]
    last: NDArray[np.uint32]
    failed: Flags
    count: Floats | None
    delayed: bool
    efron: bool

    @classmethod
    def of(
        cls,
        data: Lifetimes,
        x: Floats,
        efron: bool,
        strata: Indices | None = None,
        *,
        every_age: bool = False,
    ) -> SortedRows:
        """Its ages are those of failures or, with `every_age`, all those of the risk table."""
        time, order = data._risk.time, np.argsort(data.time)
        if data.entry is None and len(time) == len(order):
            exits = np.arange(len(time))
        else:
            exits = np.searchsorted(time, data.time[order], "right") - 1
        starts: Any = 0
        if strata is not None:
            again = np.argsort(strata[order], kind="stable")
            order = order[again]
            starts = strata[order] * len(time)
            exits = exits[again] + starts
        failed, size = data.failed[order], len(order)
        if every_age:
            keys = np.arange(len(time))
        else:
            keys = exits[failed]
            keys = keys[np.diff(keys, prepend=-1) > 0]
        if data.entry is not None:
            starts = starts + np.searchsorted(time, data.entry[order], "right")
        return cls(
            x.take(order, axis=0),
            time[keys % len(time)],
            np.full(size, np.searchsorted(keys, starts), np.uint32),
            np.searchsorted(keys, exits, "right").astype(np.uint32),
            failed,
            None if data.count is None else data.count[order],
            data._risk.delayed,
            efron,
        )

    def every(self, step: int) -> SortedRows:
        """One row in `step`."""
        names = ["x", "first", "last", "failed", *["count"] * (self.count is not None)]
        few = replace(self, **{name: getattr(self, name)[::step] for name in names})
        return few._keeping(np.bincount(few.last[few.failed] - 1, minlength=len(self.ages)) > 0)

    def within(self, span: Span) -> SortedRows:
        """Only the failures after the first age of `span`, and up to its last, count."""
        passed = rows_through(np.array(span), self.ages * (1 - 2 * _core.TIE))
        return self._keeping((passed == 1) | ((self.ages == 0) & (span[0] == 0)))

    def _keeping(self, kept: Flags) -> SortedRows:
        """Only the failures at these of the ages count."""
        places = np.r_[0, np.cumsum(kept)].astype(np.uint32)
        return replace(
            self,
            ages=self.ages[kept],
            first=places[self.first],
            last=places[self.last],
            failed=self.failed & np.r_[False, kept][self.last],
        )

    @cached_property
    def failures(self) -> float:
        return float(self.failed.sum() if self.count is None else self.count[self.failed].sum())


class Scaling(NamedTuple):
    """Columns within 1 of 0, on which one tolerance suits any unit. Indicators stay 0 or 1."""

    centres: Floats
    widths: Floats

    @classmethod
    def of(cls, design: Design) -> Scaling:
        centres, widths = np.zeros(len(design.means)), np.ones(len(design.means))
        for term in (term for term in design.terms if not term.levels):
            j = term.columns[0]
            centres[j], widths[j] = design.means[j], term.width
        return cls(centres, widths)

    def __call__(self, matrix: Floats) -> Floats:
        """The scaled matrix, stored by rows."""
        scaled = np.empty(matrix.shape)
        for rows in batches(len(matrix), BATCH):
            scaled[rows] = (matrix[rows] - self.centres) / self.widths
        return scaled


class Maximum:
    """The maximum of the partial likelihood, with the coefficients of the scaled columns.

    Where there is none, `beta` is a point at which the likelihood is level to within rounding.
    """

    def __init__(self, rows: SortedRows, design: Design | None = None) -> None:
        """With `design`, a coefficient that the risk sets say nothing about is an error."""
        self.rows, width = rows, rows.x.shape[1]
        start = _rough_start(rows)
        # After a step of 0.01, the error of Newton's method is far below that of so large a sample.
        first, precision = ([0.0] * width, 1e-6) if start is None else (start, 1e-2)
        information, found = _core.cox_fit(rows, first, precision)
        if design is not None:
            _refuse_unseen(design, np.reshape(information, (width, width)), rows.failures)
        if found is None:
            raise DataError(
                "the partial likelihood has no maximum that can be found; look for a covariate "
                "that merely restates the ages, or that has a few wild values"
            )
        self.beta, self.log_likelihood = np.array(found["beta"]), float(found["value"])
        self.covariance = np.reshape(found["covariance"], (width, width))
        self._moments = np.reshape(found["moments"], (3, width))
        # Failures thin the risk sets, which inflates every coefficient by about this factor.
        self._inflation = 1 + width * found["depletion"] / (2 * rows.failures)
        # Whether each coefficient can fall, or rise, without bound at no cost in likelihood.
        down, up = np.array(found["open"]).T
        self.finite = ~(down | up)
        self.values = np.select([down & up, down, up], [np.nan, -np.inf, np.inf], self.beta)
        self.errors = np.where(self.finite, np.sqrt(np.diag(self.covariance)), np.nan)

    @cached_property
    def null(self) -> float:
        """The log likelihood with every coefficient 0."""
        zero, weights = [0.0] * len(self.beta), np.ones(len(self.rows.ages))
        return _core.cox_derivatives(self.rows, zero, weights)[0]

    def _deflated(self, limits: Floats) -> Floats:
        """A limit that excludes 0 is moved towards it."""
        shrunk = limits / self._inflation
        return np.array([np.minimum(limits[0], shrunk[0]), np.maximum(limits[1], shrunk[1])])

    @cached_property
    def _steps(self) -> Floats:
        """How much each column's score moves when one failure goes to the next value."""
        count = self.rows.count
        unit = 1.0 if count is None else 1.0 if np.all(count % 1 == 0) else min(count.min(), 1.0)
        return unit * np.array([_step(column) for column in self.rows.x.T])

    def limits(self, columns: list[int], confidence: Confidence, method: str) -> Limits:
        """Both limits on these coefficients. That on a side not asked for may be NaN."""
        beta, error, z = self.beta[columns], self.errors[columns], confidence.normal
        signs = np.array([[-1.0], [1.0]])
        limits = beta + signs * z * error
        if method == "wald":
            return np.where(np.isnan(error), signs * np.inf, limits)
        third, fourth, traced = self._moments[:, columns]
        skew, trace = third / error**3, traced / error
        limits -= error * skew * z * z / 6
        if method == MODIFIED:
            limits += error * (trace / 2 - skew / 3) + signs * self._steps[columns] * error**2 / 2
            limits = self._deflated(limits)
        # No row's log hazard may move by more than 1 on the way to a limit.
        reach = z * np.abs(self.covariance[columns]).sum(axis=1) / error
        hard = ~((fourth / error**4 < _MOST_KURTOSIS) & (reach < 1))
        if hard.any():
            contrasts = np.eye(len(self.beta))[columns][hard]
            limits[:, hard] = self.searched(contrasts, z, method, confidence.side)
        return limits[0], limits[1]

    def searched(
        self, contrasts: Floats, critical: float, method: str = MODIFIED, side: str = "two-sided"
    ) -> Floats:
        """The lower and the upper likelihood limits on each of ``contrasts @ beta``."""
        sides = {"two-sided": [0, 1], "lower": [0], "upper": [1]}[side]
        halves = np.abs(contrasts * self._steps).max(axis=1) / (contrasts**2).sum(axis=1) / 2
        wanted = [
            (contrast, 2.0 * upper - 1, half if method == MODIFIED else None)
            for upper in sides
            for contrast, half in zip(contrasts.tolist(), halves.tolist(), strict=True)
        ]
        limits = np.full((2, len(contrasts)), np.nan)
        found = _core.cox_limits(self.rows, self.beta.tolist(), critical, wanted)
        limits[sides] = np.reshape(found, (len(sides), -1))
        return self._deflated(limits) if method == MODIFIED else limits


def _rough_start(rows: SortedRows) -> list[float] | None:
    """For many rows, the coefficients of a few of them, if those are well determined."""
    if len(rows.failed) < _MANY_ROWS or not (few := rows.every(_THINNING)).failed.any():
        return None
    found = _core.cox_fit(few, [0.0] * rows.x.shape[1], 0.5)[1]
    return found["beta"] if found and max(found["covariance"]) < 1 else None


def _step(column: Floats) -> float:
    """The median gap between a column's values, or 0 if they are many."""
    for part in (column[: 4 * _MOST_VALUES], column):
        if len(values := np.unique(part)) > _MOST_VALUES:
            return 0.0
    gaps = np.sort(np.diff(values))
    return float(gaps[(len(gaps) - 1) // 2])


def _refuse_unseen(design: Design, information: Floats, failures: float) -> None:
    where = " among the units at risk at each failure, within its stratum"
    for name, spread in zip(design.names, np.diag(information), strict=True):
        if not spread > 1e-12 * failures:
            raise DataError(
                f"covariate {quoted(name)} is constant{where}, so its effect cannot be estimated; "
                "leave it out, or merge that level with another"
            )
    design.refuse_collinear(information, where)
