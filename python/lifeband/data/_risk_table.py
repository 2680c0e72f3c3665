"""The risk table, which is all that a one-sample estimator needs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Flags, Floats, Span
from lifeband._base._lazy import cached_property
from lifeband._base._threads import both, sort_in_place
from lifeband.inference._steps import rows_before
from lifeband.results._result import Result


class RiskTable(Result):
    """One row for each distinct age at which a unit fails, is removed or enters.

    `at_risk[i]` units are under observation on ``(time[i - 1], time[i]]``, the first interval
    starting at 0. `entries` is empty without delayed entry.
    """

    time: Floats
    failures: Floats
    entries: Floats
    at_risk: Floats

    def __init__(
        self, time: Floats, failed: Flags, entry: Floats | None = None, count: Floats | None = None
    ) -> None:
        columns = _core.risk_table(time, failed, entry, count) or _by_sorting(time, failed, entry)
        own = self.__dict__
        own["time"], own["failures"], own["entries"], own["at_risk"] = columns

    @property
    def removals(self) -> Floats:
        staying = np.r_[self.at_risk[1:], 0.0] - (self.entries if len(self.entries) else 0.0)
        removals = self.at_risk - self.failures - staying
        # Fractional counts leave rounding error.
        return np.where(
            removals > 1e-14 * (self.at_risk + np.r_[self.at_risk[1:], 0]), removals, 0.0
        )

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
    def exposure(self) -> Floats:
        """The total time at risk on each row's interval."""
        return self.at_risk * np.diff(self.time, prepend=0.0)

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


def _by_sorting(time: Floats, failed: Flags, entry: Floats | None) -> list[Floats]:
    """The table of many distinct ages, whose sorting the core leaves to NumPy."""
    threads = _core.threads_for(len(time))
    if entry is None:
        return _core.risk_table_of_keys(sort_in_place(_core.packed(time, failed), threads), None)
    keys = _core.packed(time, failed), _core.packed(entry, None)
    exits, entries = both(len(time), lambda side: sort_in_place(side, threads // 2), *keys)
    return _core.risk_table_of_keys(exits, entries)
