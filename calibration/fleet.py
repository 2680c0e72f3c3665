"""The flags of `summarize`: how often they are false, and how often they find a bad group."""

from functools import partial

import numpy as np
import polars as pl

import lifeband as lb

from ._ranges import Allowed
from ._simulate import percent, repeat, table

SAMPLES, WITH_BAD_GROUPS = 2000, 400
FALSE = Allowed(most=6)
UNEQUAL = np.geomspace(1, 200, 40).astype(int)
# The groups' sizes, the age at which the records end, and how the units are watched.
FLEETS = {
    "20 groups of 50, none censored": (np.full(20, 50), 1e9, ""),
    "300 groups of 1 to 3": (np.resize([1, 2, 3], 300), 2, ""),
    "40 groups of 1 to 200": (UNEQUAL, 1, ""),
    "The same, 99% censored": (UNEQUAL, 0.08, ""),
    "The same, each with its own ages": (UNEQUAL, 2, "staggered"),
    "The same, with a few early entrants": (UNEQUAL, 1, "early"),
    "The same, with ten distinct ages": (UNEQUAL, 1, "tied"),
    "One group of 1,000 and 20 of 5": (np.r_[np.full(20, 5), 1000], 1, ""),
    "Two groups of 500": (np.full(2, 500), 1, ""),
}


def flags(sizes, end, scheme, factors, rng):
    """Lives are Weibull with shape 1.5, and each group's hazard is multiplied by its factor."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    entry, span = np.zeros(len(group)), end * rng.random(len(group))
    if scheme == "staggered":
        entry, span = rng.uniform(0, end, len(sizes))[group], span / 4
    elif scheme == "early":
        entry = np.where(rng.random(len(group)) < 0.003, 0, 0.5)
    life = (entry**1.5 + rng.exponential(size=len(group)) / factors[group]) ** (1 / 1.5)
    if scheme == "tied":
        life, span = np.ceil(10 * life), np.ceil(10 * span)
    rows = {"time": np.minimum(life, entry + span), "failed": life <= entry + span}
    rows |= {"by": group} | ({"entry": entry} if entry.any() else {})
    summary = lb.summarize(pl.DataFrame(rows), **{name: name for name in rows}, flags=True)
    return summary["flagged"].to_numpy()


def any_flag(name):
    trial = partial(flags, *FLEETS[name], np.ones(len(FLEETS[name][0])))
    return FALSE.percent(repeat(trial, SAMPLES, "fleet", name).any(axis=1), name, "any flag")


def with_bad_groups(name):
    bad = np.arange(len(FLEETS[name][0]))[::-1] % 10 == 0
    found = repeat(partial(flags, *FLEETS[name], 1.0 + 2 * bad), WITH_BAD_GROUPS, "bad", name)
    false = found[:, ~bad].sum(axis=1) / np.maximum(found.sum(axis=1), 1)
    return FALSE.percent(false, name, "false share"), percent(found[:, bad]), percent(found[:, -1])


SLICE = {
    name: partial(any_flag, name)
    for name in ("300 groups of 1 to 3", "One group of 1,000 and 20 of 5")
}


def page():
    rows = [[name, any_flag(name), *with_bad_groups(name)] for name in FLEETS]
    header = ["Fleet", "All alike: any flag", "False share of flags", "Bad groups found"]
    return f"""# Flags in a fleet

Figures are percentages, at the default false discovery rate of 5%. The first is from {SAMPLES:,}
fleets whose groups are all alike. The others are from {WITH_BAD_GROUPS} fleets in which every tenth
group, counting down from the largest, has three times the hazard.

Allowed: {FALSE} for any flag, and for the mean share of flags that are false.
The power is not judged.

{table([*header, "The largest found"], rows)}
"""
