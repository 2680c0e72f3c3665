"""Which failure mode causes most failures, and at which ages.

All modes act on the same units at risk, so the mode of a failure is a draw in proportion to the
modes' rates at its age. Limits and tests that are conditional on the failure ages therefore need
no allowance for censoring or delayed entry.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._display import number, p_value
from lifeband._base._wording import counted, listed
from lifeband.data._risk_table import RiskTable
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import beta_quantile, normal_tail
from lifeband.results._estimate import Estimate
from lifeband.results._result import Result
from lifeband.results._section import About, Finding, Section, Settings, Table

_MOST_RANGES, _FAILURES_A_RANGE = 5, 10
# The rank test is a large-sample one, and needs this many failures by the mode and by the rest.
_FAILURES_TO_RANK = 5
_MOST_SHOWN = 7


class ModeShares(Result):
    """Each mode's share of the failures that were seen, and what the data show of their order.

    The shares are of this fleet's failures, at the ages that its units have reached. For the share
    of all units that fail by a given age, use the curves of `cumulative_incidence`. `to_frame` has
    a row for each mode in each range of ages.

    Attributes
    ----------
    failures : dict of float
        The failures by each mode, from the most to the fewest.
    share : dict of Estimate
        Each mode's share of all failures, with Clopper and Pearson's limits.
    leader : str or None
        The mode that is shown to cause more failures than any other, if one is.
    ranges : tuple of (float, float)
        The first and last failure age of up to five ranges, with about as many failures in each.
    leaders : tuple of str or None
        The same as `leader`, in each range. These hold for all the ranges at once.
    timing : dict of {"early", "late", None}
        Whether a mode's failures are shown to come at earlier or later ages than the others'.
        These hold for all the modes at once.
    confidence_level : float

    See Also
    --------
    CompetingRisks.shares : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> shares = lb.cumulative_incidence(lb.datasets.load("simulated_pumps")).shares()
    >>> shares.timing["seal"], shares.leaders[0]
    ('early', 'seal')
    """

    failures: dict[str, float]
    share: dict[str, Estimate]
    leader: str | None
    ranges: tuple[tuple[float, float], ...]
    leaders: tuple[str | None, ...]
    timing: dict[str, str | None]
    confidence_level: float
    _unit: str | None
    # The failures, with a row for each range and a column for each mode.
    _counts: Floats
    _about = About(
        "Which mode leads",
        "The failures are cut into ranges of age with about as many in each. A mode is said to "
        "lead only where an exact binomial test puts it ahead of the next one. Wilcoxon's rank "
        "test says whether its failures come early or late among the others. The ranges share "
        "the allowed error equally, and so do the modes.",
    )

    def __init__(
        self,
        table: RiskTable,
        steps: Mapping[str, tuple[Floats, Floats]],
        confidence: Confidence,
        unit: str | None,
    ) -> None:
        """`steps` has each mode's failure ages, which are ages of `table`, and their counts."""
        totals = {mode: float(counts.sum()) for mode, (_, counts) in steps.items()}
        modes = sorted(totals, key=lambda mode: -totals[mode])
        ages, failures = table.time[table.failures > 0], table.failures[table.failures > 0]
        total, error = float(failures.sum()), 1 - confidence.level
        # Each age's mid-rank among the failures, as a fraction.
        rank = (np.cumsum(failures) - failures / 2) / (total or 1.0)
        wanted = min(max(int(total // _FAILURES_A_RANGE), 1), _MOST_RANGES)
        _, starts, place = np.unique((rank * wanted).astype(int), True, True)
        ends = np.r_[starts[1:], len(ages)][: len(starts)] - 1

        counts, scores = np.zeros((len(starts), len(modes))), {}
        spread = float(failures @ (rank - 0.5) ** 2)
        for column, mode in enumerate(modes):
            rows, own = np.searchsorted(ages, steps[mode][0]), steps[mode][1]
            counts[:, column] = np.bincount(place[rows], own, len(starts))
            rest = total - totals[mode]
            if min(totals[mode], rest) >= _FAILURES_TO_RANK and len(ages) > 1:
                variance = totals[mode] * rest / (total * (total - 1)) * spread
                scores[mode] = float(own @ (rank[rows] - 0.5)) / variance**0.5
        # With two modes, the two tests are one.
        tests = 1 if sum(count > 0 for count in totals.values()) == 2 else len(scores)
        timing = {
            mode: "early" if score < 0 else "late"
            for mode, score in scores.items()
            if 2 * tests * normal_tail(abs(score)) < error
        }

        def leader(row: Floats, allowed: float) -> str | None:
            return modes[row.argmax()] if _lead_pvalue(row) < allowed else None

        overall = counts.sum(axis=0)
        estimates = zip(modes, *(x.tolist() for x in _shares(overall, confidence)), strict=True)
        self._set(
            failures={mode: totals[mode] for mode in modes},
            share={
                mode: Estimate(share, np.nan, low, high, confidence.level, "clopper-pearson")
                for mode, share, low, high in estimates
            },
            leader=leader(overall, error),
            ranges=tuple(zip(ages[starts].tolist(), ages[ends].tolist(), strict=True)),
            leaders=tuple(leader(row, error / len(counts)) for row in counts),
            timing={mode: timing.get(mode) for mode in modes},
            confidence_level=confidence.level,
            _unit=unit,
            _counts=counts,
        )

    def _findings(self) -> list[Finding]:
        seen = [mode for mode, count in self.failures.items() if count]
        if not seen:
            return []
        if len(seen) == 1:
            detail = f"It caused all {counted(self.failures[seen[0]], 'failure')}."
            headline = f"Only mode {say.name(seen[0])} was seen."
            return [Finding("leading mode", headline, detail, "The data.")]
        return [self._leader_finding(seen), self._age_finding()]

    def _leader_finding(self, seen: list[str]) -> Finding:
        first, second = seen[:2]
        share, total = self.share[first], sum(self.failures.values())
        headline = "The data do not show which mode causes most failures."
        if self.leader is not None:
            headline = f"Mode {say.name(first)} causes more failures than any other."
        detail = (
            f"Of the {counted(total, 'failure')}, {say.name(first)} caused "
            f"{number(self.failures[first])} and {say.name(second)} {number(self.failures[second])}"
            f". The share of {say.name(first)} is {say.percent(share.value)}. "
            f"{share._limits_text(share=True)} That is for the ages which these units have reached."
        )
        basis = (
            "The exact binomial test of the first mode against the second: "
            f"{p_value(_lead_pvalue(self._counts.sum(axis=0)))}, judged at "
            f"{1 - self.confidence_level:.3g}."
        )
        return Finding("leading mode", headline, detail, basis)

    def _age_finding(self) -> Finding:
        leads = []
        pairs = zip(self.leaders, self.ranges, strict=True)
        for mode, run in itertools.groupby(pairs, key=lambda pair: pair[0]):
            spans = [span for _, span in run]
            if mode is not None and len(self.ranges) > 1:
                leads.append(f"{say.name(mode)} {say.ages(spans[0][0], spans[-1][1], self._unit)}")
        ways = [
            f"those by {listed(map(say.name, modes), _MOST_SHOWN)} come {word} than the rest"
            for way, word in (("early", "earlier"), ("late", "later"))
            if (modes := [mode for mode, found in self.timing.items() if found == way])
        ]
        if ways:
            headline = "The modes strike at different ages."
            detail = f"Among the failures, {', and '.join(ways)}. "
        else:
            headline = "The modes cannot be told apart by the ages at which they strike."
            detail = "That does not prove them alike. "
        if leads:
            detail += f"Range by range, the leading mode is {', then '.join(leads)}."
            detail += " At other ages no mode is shown to lead." * (None in self.leaders)
        elif len(self.ranges) > 1:
            detail += "In no range of ages is one mode shown to lead."
        basis = (
            f"Rank tests for the modes with {_FAILURES_TO_RANK} failures or more beside as many "
            f"others, and exact binomial tests in {counted(len(self.ranges), 'range')} of age. "
            f"Each set is judged at {1 - self.confidence_level:.3g} in all."
        )
        return Finding("ages of modes", headline, detail.strip(), basis)

    def _by_age(self) -> Table:
        columns = {
            say.with_unit("Ages", self._unit): [say.interval(*span) for span in self.ranges],
            "Shown to lead": [say.name(mode) if mode else "none" for mode in self.leaders],
        }
        for mode, counts in zip(list(self.failures)[:_MOST_SHOWN], self._counts.T, strict=False):
            columns[say.name(mode)] = [number(count) for count in counts]
        if len(self.failures) > _MOST_SHOWN:
            columns["Others"] = [number(count) for count in self._counts[:, _MOST_SHOWN:].sum(1)]
        return Table.of(columns, "Failures by age and mode")

    def _describe(self, settings: Settings) -> Section:
        tables = [self._by_age()] if self.ranges else []
        return Section("Failure modes", self._findings(), tables=tables, methods=[self._about])

    def _summary(self) -> dict[str, Any]:
        names = "failures", "share", "leader", "ranges", "leaders", "timing", "confidence_level"
        return {name: getattr(self, name) for name in names}

    def _shown(self) -> dict[str, Any]:
        return {"leader": self.leader, "leaders": self.leaders}

    def _columns(self) -> dict[str, Any]:
        modes, spans = list(self.failures), np.reshape(self.ranges, (-1, 2))
        share, low, high = _shares(self._counts, Confidence.of(self.confidence_level))
        return {
            "first_age": np.repeat(spans[:, 0], len(modes)),
            "last_age": np.repeat(spans[:, 1], len(modes)),
            "mode": modes * len(spans),
            "count": self._counts.ravel(),
            **{"fraction": share.ravel(), "low": low.ravel(), "high": high.ravel()},
            "leads": [mode == leader for leader in self.leaders for mode in modes],
        }


def _shares(counts: Floats, confidence: Confidence) -> tuple[Floats, Floats, Floats]:
    """Each count's share of its row, with Clopper and Pearson's limits."""
    total = counts.sum(axis=-1, keepdims=True)
    rest, tail = np.maximum(total - counts, 0.0), confidence.tail
    with np.errstate(invalid="ignore"):
        share = counts / total
    low = beta_quantile(counts, rest + 1, tail)
    return share, low, beta_quantile(counts + 1, rest, tail, upper=True)


def _lead_pvalue(counts: Floats) -> float:
    """The two-sided binomial test of the largest count against the next.

    It needs no allowance for the number of modes (Hung and Fithian, 2019).
    """
    from scipy.special import betainc

    second, first = np.sort(np.r_[0.0, counts])[-2:]
    return min(2 * float(betainc(first, second + 1, 0.5)), 1.0) if first else 1.0
