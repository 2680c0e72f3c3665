"""Gray's test of one mode's cumulative incidence between groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Indices
from lifeband._base._display import in_natural_order, number, p_value
from lifeband._base._errors import DataError, warn
from lifeband._base._groups import for_each
from lifeband._base._options import choice
from lifeband.data._columns import label, not_found
from lifeband.data._lifetimes import Lifetimes, as_lifetimes
from lifeband.results._section import About, Finding, Section, Settings, table_of

from ._comparison import RiskSets, checked_groups, chi_squared, is_large, poisson_bound
from ._estimators import observed_from
from ._influence import per
from ._log_rank import LogRankTest

# The covariance takes time in the cube of the number of groups.
MOST_GROUPS = 100
# Ages are taken in batches of about this many cells, so that memory is not groups times ages.
_CELLS = 1 << 18
_DRAWS = 4000
ABOUT_GRAY = About(
    "Modes between groups",
    "Gray's (1988) test compares the groups' cumulative incidence of one mode. A group can have "
    "less of a mode merely because other modes take its units first. Where a group has few "
    "failures, the p-value allows for that.",
)


@dataclass(frozen=True, repr=False)
class GrayTest(LogRankTest):
    """What `gray_test` returns. `to_frame` has a row for each group.

    Attributes
    ----------
    mode : str
    degrees_of_freedom : int
    groups : tuple of str
    observed, expected : tuple of float
        Each group's failures by the mode, and how many it would have had if the mode's incidence
        were the same in all groups.
    pvalue_method : {"chi-squared", "multinomial"}
        Where the p-value came from.

    See Also
    --------
    gray_test : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> sites = lb.datasets.load("simulated_pumps").split("site")
    >>> lb.gray_test(sites, "seal").groups
    ('coast', 'inland')
    """

    mode: str = ""

    def _finding(self, level: float, by: str | None = None, tests: int = 1) -> Finding:
        """The allowed error is shared among so many `tests`."""
        error, mode, topic = (1 - level) / tests, say.name(self.mode), f"groups, mode {self.mode}"
        basis = (
            f"Gray's test: chi-squared {number(self.statistic, 5)} with {self.degrees_of_freedom} "
            f"df, {p_value(self.pvalue)} ({self.pvalue_method}), judged at {error:.3g}."
        )
        if self.pvalue >= error:
            headline = f"The groups cannot be told apart in mode {mode}."
            return Finding(topic, headline, "That does not prove them alike.", basis)
        return Finding(topic, f"The groups differ in mode {mode}.", self._extremes(by), basis)

    def _describe(self, settings: Settings) -> Section:
        findings, table = [self._finding(settings.level)], table_of(self._table())
        return Section("Comparison of groups", findings, tables=[table], methods=[ABOUT_GRAY])


def gray_test(
    groups: Mapping[Any, Lifetimes],
    mode: Any,
    *,
    from_age: float | None = None,
    method: str = "auto",
) -> GrayTest:
    """Test whether one failure mode takes the same share of every group's units (Gray, 1988).

    It compares cumulative incidence, so a group can have less of the mode only because other modes
    take its units first. To compare the mode's own failure rate, give `log_rank_test` each group's
    ``only(mode)``. Right-censored and left-truncated data, ties and counts are allowed.

    Parameters
    ----------
    groups : dict of Lifetimes
        A name and the data, with modes, for each of 2 to 100 groups.
    mode : str or int
        The mode to compare.
    from_age : float, optional
        Compare only the units that survive this age. Give it where groups enter at different ages,
        since an incidence counts from the age at which observation starts.
    method : {"auto", "chi-squared"}
        How the p-value is found. "auto" holds its level with few failures in small, unequal or
        many groups. It is never below that of "chi-squared", which matches other software.

    Returns
    -------
    GrayTest
        `statistic` is Gray's chi-squared with equal weights, whatever the method. It also has
        `degrees_of_freedom`, `pvalue_method`, and `groups`, `observed` and `expected`.

    See Also
    --------
    cumulative_incidence : Each group's curves.
    log_rank_test : Compare failure rates.
    Lifetimes.split : Make the groups from a covariate.

    References
    ----------
    Gray (1988), Annals of Statistics 16, 1141-1154.

    Examples
    --------
    >>> import lifeband as lb
    >>> sites = lb.datasets.load("simulated_pumps").split("site")
    >>> lb.gray_test(sites, "seal").pvalue < 0.01
    True
    """
    from scipy.special import chdtrc

    method, mode = choice(method, ("auto", "chi-squared"), "method"), label(mode)
    samples = _checked(groups, mode, from_age)
    names = tuple(str(name) for name in groups)
    risk = RiskSets([sample._risk for sample in samples])
    _warn_of_late_starts(names, samples)
    observed, expected, covariance = _compare(risk, [_Group(each, mode) for each in samples])
    links = np.diag(np.diag(covariance)) - covariance
    statistic, freedom = chi_squared(observed - expected, links)
    if not observed.any():
        warn(f"no unit failed by mode {mode!r}, so Gray's test cannot tell the groups apart")
    elif freedom < len(names) - 1:
        warn(
            f"some groups are never at risk together with the rest when a unit fails by mode "
            f"{mode!r}, so Gray's test cannot compare them; they need ages in common"
        )
    pvalue, source = float(chdtrc(freedom, statistic)) if freedom else 1.0, "chi-squared"
    few = method == "auto" and freedom and not is_large(np.diag(covariance))
    if few and (dealt := _multinomial(statistic, observed, expected)) > pvalue:
        pvalue, source = dealt, "multinomial"
    counts = tuple(observed.tolist()), tuple(expected.tolist())
    return GrayTest(statistic, pvalue, "gray", freedom, names, *counts, source, mode)


def _checked(groups: Any, mode: str, from_age: float | None) -> list[Lifetimes]:
    if isinstance(groups, Mapping) and len(groups) > MOST_GROUPS:
        raise DataError(
            f"there are {len(groups):,} groups, and Gray's test takes {MOST_GROUPS}; merge some"
        )
    given = [as_lifetimes(data) for data in checked_groups(groups)]
    samples: list[Lifetimes] = []
    for name, data in zip(groups, given, strict=True):
        if data.mode is None and data.n_failures:
            raise DataError(f"group {name!r} has failures but no modes; give them with mode=")
        # One at a time, so that a group which is refused is an error and is not left out.
        samples += for_each({str(name): data}, lambda d: observed_from(d, from_age, None)).values()
    modes = in_natural_order({each for data in samples for each in data._modes})
    if mode not in modes:
        raise not_found("no unit failed by mode", mode, modes, "the modes are")
    return samples


def _warn_of_late_starts(names: tuple[str, ...], samples: list[Lifetimes]) -> None:
    """Each incidence counts from its own group's first entry, so they must start together."""
    starts = [data._risk.span[0] for data in samples]
    tables, latest = [data._risk for data in samples], max(starts)
    missed = sum(table.failures[table.time <= latest].sum() for table in tables) if latest else 0
    if missed:
        warn(
            f"group {names[starts.index(latest)]!r} is first seen at age {latest:.6g}, when "
            f"{missed:,.6g} of the others' units had failed, so the incidences count from "
            f"different ages; pass from_age={latest:.10g} or later to compare like with like"
        )


class _Group:
    """One group's counts and estimates by the rows of its risk table, and one row after them."""

    def __init__(self, data: Lifetimes, mode: str) -> None:
        table = data._risk
        ages, counts = data._failures_of(mode)
        own = np.bincount(np.searchsorted(table.time, ages, "right") - 1, counts, len(table.time))
        reliability = np.r_[1.0, table.product_limit[0]]
        # Units that enter after the curve has reached 0 stand for no share of the group.
        live = (reliability[:-1] > 0) & (table.at_risk > 0)
        hazard = np.divide(own, table.at_risk, out=np.zeros(len(own)), where=live)
        self.reliability = reliability
        self.incidence = np.r_[0.0, np.cumsum(reliability[:-1] * hazard)]
        self.at_risk = np.r_[table.at_risk * live, 0.0]
        self.own = np.r_[own * live, 0.0]
        self.others = np.r_[np.maximum(table.failures - own, 0.0) * live, 0.0]

    def on(self, places: Indices, rows: Indices) -> Floats:
        """On these joint `rows`: at risk, own and other failures, reliability before and after,
        and incidence before. `places` are the joint rows of the group's own."""
        before, through = (np.searchsorted(places, rows, side) for side in ("left", "right"))
        here = through > before
        counts = self.at_risk[before], self.own[before] * here, self.others[before] * here
        curves = self.reliability[before], self.reliability[through], self.incidence[before]
        return np.array([*counts, *curves])


def _compare(risk: RiskSets, groups: list[_Group]) -> tuple[Floats, Floats, Floats]:
    """Observed and expected failures by the mode, and the covariance of their difference."""
    size, pairs = len(groups), list(zip(groups, risk.places, strict=True))
    step = _CELLS // size
    batches = [risk.failing[start : start + step] for start in range(0, len(risk.failing), step)]

    def columns(rows: Indices) -> Floats:
        return np.stack([group.on(places, rows) for group, places in pairs], axis=1)

    # The pooled incidence at the start of each batch, since the covariance is summed backwards.
    starts = [0.0]
    for rows in batches[:-1]:
        at_risk, own, _, before, _, _ = columns(rows)
        starts.append(starts[-1] + per(own.sum(axis=0), per(at_risk, before).sum(0)).sum())

    expected, (covariance, later) = np.zeros(size), np.zeros((2, size, size))
    for rows, start in list(zip(batches, starts, strict=False))[::-1]:
        at_risk, own, others, before, after, incidence = columns(rows)
        # The units that a group would have here if none had failed.
        watched = per(at_risk, before)
        failures, total = own.sum(axis=0), watched.sum(axis=0)
        unharmed = watched * np.maximum(1 - incidence, 0.0)
        expected += per(unharmed, unharmed.sum(axis=0)) @ failures
        rise = per(failures, total)
        spared = 1 - start - np.cumsum(rise)
        hazard = rise / np.where(np.abs(spared + rise) > 1e-12, spared + rise, np.inf)

        odds = per(spared, after)
        own_ties = np.clip(1 - per(np.maximum(failures - 1, 0), total * before - 1), 0, 1)
        other_ties = np.clip(1 - per(np.maximum(others - 1, 0), at_risk - 1), 0, 1)
        own_variance = own_ties * per(rise, watched)
        other_variance = other_ties * per(others, watched**2)
        share = per(watched, total)
        for k in range(size):
            # How a step in group k's incidence moves every score: at once, and through the
            # risk sets of all later ages.
            direct = -share * watched[k]
            direct[k] = 0.0
            direct[k] = -direct.sum(axis=0)
            steps = direct * hazard
            onward = later[:, k, None] + np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
            later[:, k], onward = onward[:, 0], onward - steps
            effect = direct + (1 - odds[k]) * onward
            covariance += (effect * own_variance[k]) @ effect.T
            covariance += (onward * odds[k] ** 2 * other_variance[k]) @ onward.T
    return np.array([group.own.sum() for group in groups]), expected, covariance


def _multinomial(statistic: float, observed: Floats, expected: Floats) -> float:
    """The mid-p of `statistic` among Pearson's statistics of failures that are dealt at random.

    That law has the long tail which few expected failures give, and which chi-squared lacks. It is
    interpolated, since Gray's statistic falls between its values.
    """
    due, total = np.sort(expected[expected > 0]), round(observed.sum())
    if not 0 < total < 1e15:
        return 0.0
    share = due / due.sum()
    drawn = np.random.default_rng(0).multinomial(total, share, _DRAWS)
    pearson = ((drawn - total * share) ** 2 / (total * share)).sum(axis=1)
    values, times = np.unique(pearson.round(9), return_counts=True)
    mid_p = 1 - (np.cumsum(times) - times / 2) / _DRAWS
    beyond = min(mid_p[-1], poisson_bound(observed, expected))
    return float(np.interp(statistic, values, mid_p, right=beyond))
