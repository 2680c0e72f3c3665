"""The risk table, which is all that a one-sample estimator needs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Flags, Floats, Indices, Span, read_only
from lifeband._base._lazy import cached_property
from lifeband.inference._steps import rows_before
from lifeband.results._result import Result


class RiskTable(Result):
    """One row for each distinct age at which a unit fails, is right-censored or enters.

    `at_risk[i]` units are under observation on ``(time[i - 1], time[i]]``, the first interval
    starting at 0. `entries` is empty unless the data are left-truncated (have delayed entry).
    """

    time: Floats
    failures: Floats
    entries: Floats
    at_risk: Floats

    def __init__(
        self,
        time: Floats,
        failed: Flags,
        entry: Floats | None = None,
        count: Floats | None = None,
        outlasting: int = 0,
    ) -> None:
        """Of these rows, and of `outlasting` more units that are censored at the last age."""
        time, failures, at_risk, entries = _core.risk_table(time, failed, entry, count)
        if outlasting:
            at_risk += outlasting
        self._set(time=time, failures=failures, entries=entries, at_risk=at_risk)

    @property
    def removals(self) -> Floats:
        """The units that are right-censored (removed or still running) at each age."""
        return self.removals_in(np.arange(len(self.time)))

    def removals_in(self, rows: Indices) -> Floats:
        at_risk = self.at_risk[rows]
        later = np.where(rows + 1 < len(self.time), self.at_risk.take(rows + 1, mode="clip"), 0.0)
        staying = later - (self.entries[rows] if len(self.entries) else 0.0)
        removals = at_risk - self.failures[rows] - staying
        # Fractional counts leave rounding error.
        return np.where(removals > 1e-14 * (at_risk + later), removals, 0.0)

    @property
    def span(self) -> Span:
        """The first and last age under observation."""
        return float(self.time[0]) if len(self.entries) else 0.0, float(self.time[-1])

    @property
    def delayed(self) -> bool:
        """Whether any unit enters after age 0."""
        return bool(len(self.entries) and (self.time[0] > 0 or self.entries[1:].any()))

    @property
    def failures_at_zero(self) -> float:
        return float(self.failures[0]) if self.time[0] == 0 else 0.0

    @cached_property
    def product_limit(self) -> tuple[Floats, Floats]:
        """Kaplan-Meier's reliability and Greenwood's sum, after each row."""
        reliability, variance = _core.kaplan_meier(self)
        return read_only(reliability), read_only(variance)

    @cached_property
    def thinnest(self) -> Floats | None:
        """For each row, the smallest risk set so far that could well have hidden a failure."""
        return _core.thinnest_risk_sets(self, self.failures) if self.delayed else None

    @cached_property
    def exposure(self) -> Floats:
        """The total time at risk on each row's interval."""
        exposure = np.empty_like(self.time)
        exposure[0] = self.time[0]
        np.subtract(self.time[1:], self.time[:-1], out=exposure[1:])
        return np.multiply(exposure, self.at_risk, out=exposure)

    def widths(self, rows: Indices) -> Floats:
        """The length of the interval that ends at each of these rows."""
        return self.time[rows] - np.where(rows > 0, self.time[rows - 1], 0.0)

    def at_risk_at(self, t: Floats) -> Floats:
        rows = rows_before(self.time, t)
        return np.where(rows < len(self.time), self.at_risk.take(rows, mode="clip"), 0.0)

    def failure_age_quantiles(self, fractions: Any) -> Floats:
        """The ages by which these fractions of the failures after age 0 were seen."""
        seen = np.cumsum(np.where(self.time > 0, self.failures, 0.0))
        wanted = np.maximum(np.asarray(fractions) * (1 - 1e-12), 1e-200) * seen[-1]
        return self.time[np.searchsorted(seen, wanted)]

    def _summary(self) -> dict[str, Any]:
        return {"span": self.span}

    def _columns(self) -> dict[str, Any]:
        names = "time", "at_risk", "failures", "removals"
        entries = self.entries if len(self.entries) else np.zeros(len(self.time))
        return {**{name: getattr(self, name) for name in names}, "entries": entries}


def joint_ages(tables: Iterable[RiskTable]) -> Floats:
    """The distinct ages of several tables, under the one rule for ties."""
    every = np.concatenate([table.time for table in tables])
    return RiskTable(every, np.full(len(every), True)).time
