"""The risk table, by counting the units that enter, fail and leave at each age."""

from collections import Counter


def risk_table(time, failed, entry=None, count=None):
    """Rows of (age, failures, entries, at risk just before), for ages that tie only if equal."""
    failing, leaving, entering = Counter(), Counter(), Counter()
    for row, age in enumerate(time):
        units = 1 if count is None else count[row]
        leaving[age] += units
        failing[age] += units * failed[row]
        if entry is not None:
            entering[entry[row]] += units
    at_risk, rows = leaving.total() if entry is None else 0, []
    for age in sorted({*leaving, *entering}):
        rows.append((age, failing[age], entering[age], at_risk))
        at_risk += entering[age] - leaving[age]
    return rows
