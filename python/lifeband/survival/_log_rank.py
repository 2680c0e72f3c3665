"""The log-rank test between groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._display import number, p_value
from lifeband._base._errors import warn
from lifeband._base._options import choice
from lifeband._base._wording import counted
from lifeband.data._intervals import Inspections, as_intervals
from lifeband.data._lifetimes import Lifetimes
from lifeband.results._estimate import Test
from lifeband.results._section import About, Finding, Section, Settings, table_of

from ._comparison import RiskSets, checked_groups, chi_squared, is_large, poisson_bound
from ._interval_log_rank import ABOUT_INTERVAL_LOG_RANK, compare_inspections

# Ages are taken in batches of about this many cells, so that memory is not groups times ages.
_CELLS = 1 << 20
_FEW_EXPECTED = 5
# A bound on the p-value that is below this is given as it is, since no resampling reaches so far.
_BEYOND_DOUBT = 1e-5
# The histories number between these two, and have about this many cells (ages by groups) in all.
_LEAST_HISTORIES, _MOST_HISTORIES, _ALL_CELLS = 999, 9999, 3 * 10**7
# Failure ages are pooled until a history has this many cells, but not to fewer than this many ages.
_HISTORY_CELLS, _LEAST_AGES = 10_000, 200
# Beyond this a float no longer tells a count from the next one.
_MOST_UNITS = 1e15
ABOUT_LOG_RANK = About(
    "Groups",
    "The log-rank test (Mantel, 1966) compares each group's failures with its share of the units "
    "at risk, age by age. Where a group has few failures, the p-value comes from redrawing which "
    "units fail. A difference need not be caused by what names the groups.",
)


@dataclass(frozen=True, repr=False)
class LogRankTest(Test):
    """What `log_rank_test` returns. `to_frame` has a row for each group.

    Attributes
    ----------
    degrees_of_freedom : int
    groups : tuple of str
    observed, expected : tuple of float
        Each group's failures, and how many it would have had if all groups were alike.
    pvalue_method : {"resampling", "chi-squared", "Poisson bound"}
        Where the p-value came from.

    See Also
    --------
    log_rank_test : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.log_rank_test({"old": [1, 2, 4], "new": [3, 5, 6]}).observed
    (3.0, 3.0)
    """

    degrees_of_freedom: int
    groups: tuple[str, ...]
    observed: tuple[float, ...]
    expected: tuple[float, ...]
    pvalue_method: str = "chi-squared"

    def _finding(self, level: float, by: str | None = None) -> Finding:
        basis = (
            f"The {self.method} test: chi-squared {number(self.statistic, 5)} with "
            f"{self.degrees_of_freedom} df, {p_value(self.pvalue)} ({self.pvalue_method}), "
            f"judged at {1 - level:.3g}."
        )
        if self.pvalue >= 1 - level:
            detail = (
                "That does not prove them alike, and the test can miss failure rates that cross."
            )
            return Finding("groups", "The groups cannot be told apart.", detail, basis)
        return Finding("groups", "The groups fail at different rates.", self._extremes(by), basis)

    def _extremes(self, by: str | None) -> str:
        counts = zip(self.groups, self.observed, self.expected, strict=True)
        # On the scale of square roots, so that a group too small to show anything is not the best.
        ranked = sorted(counts, key=lambda row: row[1] ** 0.5 - row[2] ** 0.5)
        worst, best = (
            f"{by or 'group'} {say.name(name)}, with {counted(seen, 'failure')} "
            f"where {number(due, 3)} are expected"
            for name, seen, due in (ranked[-1], ranked[0])
        )
        return (
            f"The clearest excess is in {worst}. The clearest shortfall is in {best}. "
            "The expected numbers are for groups that are all alike."
        )

    @property
    def _method_text(self) -> About:
        return ABOUT_LOG_RANK if self.method == "log-rank" else ABOUT_INTERVAL_LOG_RANK

    def _describe(self, settings: Settings) -> Section:
        findings, table = [self._finding(settings.level)], table_of(self._table())
        return Section(
            "Comparison of groups", findings, tables=[table], methods=[self._method_text]
        )

    def _table(self) -> dict[str, Any]:
        names = {"group": self.groups, "observed": self.observed, "expected": self.expected}
        return {name: list(column) for name, column in names.items()}


def log_rank_test(groups: Mapping[Any, Inspections], *, method: str = "auto") -> LogRankTest:
    """Test whether groups fail at the same rate at every age (Mantel, 1966).

    Right-censored and left-truncated data, ties and counts are allowed in every group. The test
    is best at finding a rate that is a constant multiple of another, and can miss rates that cross.

    If any group is interval-censored, it is Finkelstein's (1986) form of the test, and `method` of
    the result is "interval log-rank". The groups need not be inspected at the same ages. Its
    p-value is always from chi-squared, with a warning where a group expects few failures.

    Parameters
    ----------
    groups : dict
        A name and the data for each of two or more groups.
    method : {"auto", "chi-squared"}
        How the p-value is found. "auto" holds its level with small, unequal or many groups. It
        redraws which of the units at risk fail, from a fixed seed, unless every group has so many
        failures that chi-squared is accurate. Choose "chi-squared" to match other software; with
        few failures in a group its p-value is too small.

    Returns
    -------
    LogRankTest
        `statistic` is Mantel's chi-squared, whatever the method. It also has `degrees_of_freedom`,
        `pvalue_method`, and `groups`, `observed` and `expected`, with a value for each group.

    See Also
    --------
    kaplan_meier : Each group's curve.
    Lifetimes.split : Make the groups from a covariate.

    References
    ----------
    Mantel (1966), Cancer Chemotherapy Reports 50, 163-170.

    Examples
    --------
    >>> test = log_rank_test({"old": range(10, 210, 10), "new": range(100, 300, 10)})
    >>> test.pvalue < 0.001, test.observed
    (True, (20.0, 20.0))
    """
    from scipy.special import chdtrc

    method = choice(method, ("auto", "chi-squared"), "method")
    samples = checked_groups(groups)
    names = tuple(str(name) for name in groups)
    exact = [sample for sample in samples if isinstance(sample, Lifetimes)]
    if inspected := len(exact) < len(samples):
        observed, expected, links = compare_inspections([as_intervals(each) for each in samples])
    else:
        observed, expected, links = _compare(risk := RiskSets([each._risk for each in exact]))
    statistic, freedom = chi_squared(observed - expected, links)
    countable = not inspected and all(
        each._whole_counts and each.n_units <= _MOST_UNITS for each in exact
    )
    variance = links.sum(axis=1)
    resampled = method == "auto" and countable and freedom > 0 and not is_large(variance)
    if not observed.any():
        warn("no unit failed, so the log-rank test cannot tell the groups apart")
    elif freedom < len(names) - 1:
        warn(
            "some groups are never at risk together with the rest when a unit fails, so the "
            "log-rank test cannot compare them; they need ages in common"
        )
    elif not resampled and expected.min() < _FEW_EXPECTED:
        remedy = 'use method="auto"' if countable else "counts of whole units would mend that"
        remedy = "read it with caution, or merge small groups" if inspected else remedy
        warn(
            f"group {names[expected.argmin()]!r} expects only {expected.min():.2g} failures, so "
            f"the chi-squared p-value is rough and may be too small; {remedy}"
        )
    if not resampled:
        pvalue, source = float(chdtrc(freedom, statistic)) if freedom else 1.0, "chi-squared"
    elif (bound := poisson_bound(observed, expected)) < _BEYOND_DOUBT:
        pvalue, source = bound, "Poisson bound"
    else:
        pvalue, source = _resample(risk, observed, expected, variance), "resampling"
    counts = tuple(observed.tolist()), tuple(expected.tolist())
    name = "interval log-rank" if inspected else "log-rank"
    return LogRankTest(statistic, pvalue, name, freedom, names, *counts, source)


def _compare(risk: RiskSets) -> tuple[Floats, Floats, Floats]:
    """Observed and expected failures, and minus the covariance between each pair of groups."""
    size = len(risk.tables)
    expected, links = np.zeros(size), np.zeros((size, size))
    for start in range(0, len(risk.failing), _CELLS // size):
        rows = risk.failing[start : start + _CELLS // size]
        each, failed = risk.at_risk(rows), risk.failures[rows]
        total = np.maximum(each.sum(axis=0), failed)
        # The hypergeometric factor (Y - d) / (Y - 1), kept within 1 when d is a fraction.
        others = total - np.minimum(failed, 1.0)
        spread = failed * (total - failed) / np.where(others > 0, others, 1.0)
        share = each / total
        expected += share @ failed
        links += (share * spread) @ share.T
    np.fill_diagonal(links, 0.0)
    return np.array([table.failures.sum() for table in risk.tables]), expected, links


def _resample(risk: RiskSets, observed: Floats, expected: Floats, variance: Floats) -> float:
    """The share of histories of like groups that are as far from what they expect as the data."""
    size, used = len(observed), variance > 0
    # The core's `discrepancy`, of the data.
    terms = (observed - expected) ** 2 * (1 - expected / expected.sum())
    seen = float((terms[used] / variance[used]).sum())
    rows, most_ages = risk.failing, max(_HISTORY_CELLS // size, _LEAST_AGES)
    if len(rows) > most_ages:
        rows = rows[np.arange(most_ages) * len(rows) // most_ages]
    # The draws follow the order of the groups, on which the answer must not depend.
    order = np.lexsort((observed, np.round(expected, 6)))
    at_risk, failures = (t[order].T.ravel() for t in (risk.at_risk(rows), risk.failures_from(rows)))
    most = min(max(_ALL_CELLS // len(at_risk), _LEAST_HISTORIES), _MOST_HISTORIES)
    return _core.log_rank_p_value(at_risk, failures, size, seen, most)
