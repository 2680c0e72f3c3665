"""How often `compare_distributions` rules out the true distribution, and a wrong one."""

from functools import partial

import numpy as np
from scipy import stats

import lifeband as lb

from ._ranges import Allowed
from ._simulate import percent, repeat, table

SAMPLES = 150
# Only with delayed entry do the figures come near the limit, so those cells get more samples.
DELAYED_SAMPLES = 600
RARELY = Allowed(0, 5)
LAWS = {
    "Weibull 0.7": ("weibull", stats.weibull_min(0.7)),
    "Weibull 3": ("weibull", stats.weibull_min(3)),
    "Lognormal": ("lognormal", stats.lognorm(1)),
    "Normal": ("normal", stats.norm(10, 1.5)),
}


def censored(law, ages, rng):
    ends = rng.uniform(0, law.ppf(0.8), len(ages))
    return lb.Lifetimes(np.minimum(ages, ends), ages <= ends)


def delayed(law, ages, rng):
    entry = rng.uniform(law.ppf(0.1), law.median(), len(ages))
    return lb.Lifetimes(ages[ages > entry], entry=entry[ages > entry])


def step_of(law):
    return (law.ppf(0.75) - law.ppf(0.25)) / 3


def rounded(rounding, law, ages, rng):
    found, count = np.unique(rounding(ages / step_of(law)), return_counts=True)
    return lb.Lifetimes(found * step_of(law), count=count)


def inspected(law, ages, rng):
    visits = np.r_[0, law.ppf([0.1, 0.2, 0.4, 0.6, 0.8]), np.inf]
    after, count = np.unique(np.searchsorted(visits, ages), return_counts=True)
    return lb.IntervalLifetimes(visits[after - 1], visits[after], count=count)


SCHEMES = {
    "complete": lambda law, ages, rng: lb.Lifetimes(ages),
    "censored": censored,
    "delayed entry": delayed,
    "rounded up": partial(rounded, np.ceil),
    "rounded to nearest": partial(rounded, np.round),
    "rounded down": partial(rounded, np.floor),
    "inspected": inspected,
}


def trial(law, scheme, units, name, rng):
    data = SCHEMES[scheme](law, law.rvs(units, random_state=rng), rng)
    try:
        return name in lb.compare_distributions(data, [name]).ruled_out
    except lb.DataError:
        return False


def ruled_out(label, scheme, units, name=None):
    true, law = LAWS[label]
    cell = "ruled out", label, scheme, units, name
    samples = DELAYED_SAMPLES if scheme == "delayed entry" else SAMPLES
    found = repeat(partial(trial, law, scheme, units, name or true), samples, *cell)
    return percent(found) if name else RARELY.percent(found, *cell)


SLICE = {"rounded up": lambda: ruled_out("Weibull 0.7", "rounded up", 2000)}


def page():
    sizes = 30, 2000
    rows = [
        [
            scheme,
            f"{units:,}",
            *(ruled_out(label, scheme, units) for label in LAWS),
            ruled_out("Lognormal", scheme, units, "weibull"),
        ]
        for scheme in SCHEMES
        for units in sizes
    ]
    return f"""# Ruling out a distribution

The percentage of samples in which `compare_distributions` rules out the true distribution with its
95% band. Allowed: {RARELY}. A cell has {SAMPLES} samples, or {DELAYED_SAMPLES} with delayed entry.
Rounding is to a third of the interquartile range, and there are five inspections. The last column
is not judged: it shows how often a Weibull is ruled out when life is lognormal.

A fit is drawn towards the data that the band surrounds, so it leaves the band less often than the
truth does. "Ruled out" is strong evidence, and "allowed" is weak, above all in a small sample.

{table(["Data", "Units", *LAWS, "Wrong Weibull"], rows)}
"""
