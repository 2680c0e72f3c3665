"""Each group's failures against those expected from the whole fleet at the same ages."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband._base._arrays import Floats
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._steps import rows_through

from ._summary_rows import Codes


def flag_columns(
    data: Lifetimes, codes: Codes, observed: Floats, false_discovery_rate: float
) -> dict[str, Any]:
    """`observed` is NaN for a group with no rows, and so is all that is found for it."""
    known = ~np.isnan(observed)
    sums = _chance_sums(data, codes, len(observed)) if known.any() else np.zeros((3, len(known)))
    expected = np.where(known, sums[0], np.nan)
    pvalue = np.where(known, _at_least(observed, *sums), np.nan)
    adjusted = np.full(len(known), np.nan)
    adjusted[known] = _benjamini_hochberg(pvalue[known])
    return {
        "expected": expected,
        "ratio": observed / np.where(expected > 0, expected, np.nan),
        "pvalue": pvalue,
        "adjusted_pvalue": adjusted,
        "flagged": adjusted <= false_discovery_rate,
    }


def _chance_sums(data: Lifetimes, codes: Codes, groups: int) -> Floats:
    """For each group, the sums over all failures of its chance, and of the square and the cube.

    If groups are alike, a failure falls to a group by that group's share of the units at risk.
    """
    table = data._risk
    count = np.ones(len(codes)) if data.count is None else data.count
    ages, change = data.time, -count
    if data.entry is not None:
        ages, change, codes = np.r_[ages, data.entry], np.r_[change, count], np.tile(codes, 2)
    # Looking up ages in their order is several times as quick.
    order = np.argsort(ages)
    row = rows_through(table.time, ages[order])
    by_group = np.argsort(codes[order].astype(np.min_scalar_type(groups)), kind="stable")
    row, order = row[by_group], order[by_group]
    group, change = codes[order], change[order]

    # Each event ends a run of the fleet's rows, over which its group's risk set did not change.
    opens = np.r_[True, group[1:] != group[:-1]]
    start = np.where(opens, 0, np.roll(row, 1))
    later = np.cumsum(-change[::-1])[::-1]
    next_group = np.r_[later[opens][1:], 0.0]
    at_risk = np.maximum(later - next_group[np.cumsum(opens) - 1], 0.0)

    sums, weight, power = np.empty((3, groups)), table.failures, np.ones(len(row))
    for each in sums:
        weight, power = weight / np.where(table.at_risk > 0, table.at_risk, 1.0), power * at_risk
        total = np.r_[0.0, np.cumsum(weight)]
        # What rounding loses is added up apart, or a few early entrants would swamp all the rest.
        lost = np.r_[0.0, np.cumsum(weight - np.diff(total))]
        run = (total[row] - total[start]) + (lost[row] - lost[start])
        each[:] = np.bincount(group, power * run, groups)
    return sums


def _at_least(observed: Floats, chances: Floats, squares: Floats, cubes: Floats) -> Floats:
    """The chance of so many failures, by the shifted binomial with the count's three moments.

    It is exact for a group whose share is the same at every age at which it is not alone.
    """
    from scipy.special import betainc

    pvalue, variance = np.ones(len(observed)), chances - squares
    judged = (observed > 0) & (variance > 1e-9 * chances)
    chance = ((squares - cubes)[judged] / variance[judged]).clip(1e-12, 1 - 1e-12)
    trials = variance[judged] / (chance * (1 - chance))
    count = np.minimum((observed - chances)[judged] + trials * chance, np.maximum(trials, 1.0))
    rest = np.maximum(trials - count + 1, 1e-9)
    pvalue[judged] = np.where(count > 1e-9, betainc(count.clip(1e-9), rest, chance), 1.0)
    return pvalue


def _benjamini_hochberg(pvalue: Floats) -> Floats:
    """As SciPy's `false_discovery_control`, whose module takes a second to import."""
    order, adjusted = np.argsort(-pvalue), np.empty(len(pvalue))
    adjusted[order] = np.minimum.accumulate(
        pvalue[order] * len(order) / np.arange(len(order), 0, -1)
    )
    return adjusted
