"""A fleet's failures, shared out among its groups by the units that each has at risk."""

import numpy as np


def chances(group, time, failed, entry, count):
    """For each group, its chance at each of the fleet's failures. Counts are whole."""
    found = {name: [] for name in group}
    for age in np.repeat(time[failed], count[failed]):
        at_risk = count * ((time >= age) & (True if entry is None else entry < age))
        for name, own in found.items():
            own.append(at_risk[group == name].sum() / at_risk.sum())
    return {name: np.array(own) for name, own in found.items()}


def at_least(observed, chances):
    """The chance of `observed` successes or more, in independent trials with these chances."""
    law = np.ones(1)
    for chance in chances:
        law = np.convolve(law, [1 - chance, chance])
    return law[observed:].sum()
