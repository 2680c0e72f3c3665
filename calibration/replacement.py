"""Replacement: false claims of a saving, power, and whether its limits hold."""

import math
from functools import cache, partial

import numpy as np
from scipy import stats

import lifeband as lb

from ._fleets import FLEETS, LAW, STEP
from ._ranges import Allowed
from ._simulate import percent, repeat, table

FALSE, FOUND, EXCESS = Allowed(most=5), Allowed(90), Allowed(most=10)
HOLDS, FIT_HOLDS = Allowed(93), Allowed(90.4)
SAMPLES = 300
PLANNED, FAILURE = 1, 10


def sample(law, n, end=math.inf):
    def draw(rng):
        life = law.ppf(rng.random(n))
        return lb.Lifetimes(np.minimum(life, end), life <= end)

    return draw


def inspected(rng):
    upper = STEP * np.ceil(LAW.ppf(rng.random(200)) / STEP)
    return lb.IntervalLifetimes(upper - STEP, upper)


EXPONENTIAL, FALLING, MILD = stats.expon(), stats.weibull_min(0.7), stats.weibull_min(1.8)
SKEWED = stats.lognorm(0.5)
MAIN = "shape 3, n = 100"
NO_GAIN = {
    "constant, n = 8": (EXPONENTIAL, sample(EXPONENTIAL, 8)),
    "constant, n = 100": (EXPONENTIAL, sample(EXPONENTIAL, 100)),
    "constant, n = 500, 90% censored": (EXPONENTIAL, sample(EXPONENTIAL, 500, 0.105)),
    "shape 0.7, n = 100": (FALLING, sample(FALLING, 100)),
}
GAIN = {
    MAIN: (LAW, sample(LAW, 100)),
    "shape 1.8, n = 300": (MILD, sample(MILD, 300)),
    "lognormal of sigma 0.5, n = 100": (SKEWED, sample(SKEWED, 100)),
    "shape 3, n = 300, replaced at 0.9": (LAW, sample(LAW, 300, 0.9)),
    "shape 3, n = 300, replaced at 0.3": (LAW, sample(LAW, 300, 0.3)),
    **{name: (LAW, fleet.draw) for name, fleet in FLEETS.items()},
    "inspections, n = 200": (LAW, inspected),
}
# No unit is seen from new, so these are often refused.
del GAIN["early entrants"]
# The cells that also have a Weibull fitted, which is slow, and their samples.
FITTED = {"constant, n = 100": 300, MAIN: 500, "few failures": 300, "99% censored": 200}


class WeakBatch(stats.rv_continuous):
    """A tenth of the units wear out early, and the rest fail at a constant rate."""

    def _cdf(self, t):
        return -0.1 * np.expm1(-((t / 0.05) ** 3)) - 0.9 * np.expm1(-t)

    def _munp(self, order):
        return 0.1 * 0.05**order * math.gamma(1 + order / 3) + 0.9 * math.gamma(1 + order)

    def _ppf(self, chance):
        ages = np.r_[0, np.geomspace(1e-5, 25, 4000)]
        return np.interp(chance, self._cdf(ages), ages)


STOPPED_EARLY = {
    "shape 3": LAW,
    "shape 1.8": MILD,
    "lognormal of sigma 0.5": SKEWED,
    "lognormal of sigma 1": stats.lognorm(1),
    "a weak tenth": WeakBatch(a=0)(),
}


@cache
def true_costs(law):
    """Ages, and the cost rate at each, by a plain sum."""
    ages = np.linspace(0, law.isf(1e-9), 20_001)
    service = np.cumsum(law.sf((ages[1:] + ages[:-1]) / 2)) * ages[1]
    return ages[1:], (PLANNED + (FAILURE - PLANNED) * law.cdf(ages[1:])) / service


def outcomes(name, distribution):
    law, draw = (NO_GAIN | GAIN)[name]
    ages, costs = true_costs(law)
    best, baseline = ages[costs.argmin()] if name in GAIN else math.inf, FAILURE / law.mean()

    def trial(rng):
        policy = lb.replacement(
            draw(rng), planned_cost=PLANNED, failure_cost=FAILURE, distribution=distribution
        )
        age, saving = policy.age, policy.saving
        cost = baseline if policy.run_to_failure else np.interp(age.value, ages, costs)
        return (
            not policy.run_to_failure,
            age.low <= best <= age.high,
            saving.low <= 1 - cost / baseline,
            saving.high >= 1 - costs.min() / baseline - 1e-4,
            100 * (cost / costs.min() - 1),
            100 * saving.low,
            age.high == math.inf,
            policy.hidden,
        )

    return repeat(trial, FITTED[name] if distribution else SAMPLES, name, distribution).T


def floor(name, distribution):
    return FIT_HOLDS if distribution and name != MAIN else HOLDS


def no_gain_row(name, distribution=None):
    claimed, holds, *_ = outcomes(name, distribution)
    cell = name, distribution or "none"
    held = floor(name, distribution)
    return [*cell, FALSE.percent(claimed, *cell, "claimed"), held.percent(holds, *cell, "set")]


def gain_row(name, distribution=None):
    found, holds, low, high, excess, least, open_ended, hidden = outcomes(name, distribution)
    cell, main = (name, distribution or "none"), name == MAIN
    held = floor(name, distribution)
    return [
        *cell,
        FOUND.percent(found, *cell, "found") if main else percent(found),
        held.percent(holds, *cell, "set"),
        held.percent(low, *cell, "lower limit"),
        held.percent(high, *cell, "upper limit"),
        EXCESS.figure(np.median(excess), *cell, "excess") if main else f"{np.median(excess):.3g}",
        f"{np.median(least):.0f}",
        percent(open_ended),
        percent(hidden),
    ]


def wrong_row(name):
    law = STOPPED_EARLY[name]
    (ages, costs), baseline = true_costs(law), FAILURE / law.mean()
    draw = sample(law, 500, law.ppf(0.1))

    def trial(rng):
        policy = lb.replacement(
            draw(rng), planned_cost=PLANNED, failure_cost=FAILURE, distribution="weibull"
        )
        advised, warned = not policy.run_to_failure, policy._rival_check is not None
        saving = 1 - np.interp(policy.age.value, ages, costs) / baseline if advised else 0.0
        return advised, policy.saving.low <= saving, saving < 0, warned, saving < 0 and not warned

    *shown, silent = repeat(trial, 200, name).T
    best = max(1 - costs.min() / baseline, 0)
    return [name, f"{100 * best:.0f}", *map(percent, shown), FALSE.percent(silent, name, "silent")]


SLICE = {"no gain": partial(no_gain_row, "constant, n = 100"), "gain": partial(gain_row, MAIN)}


def page():
    def rows(row, names):
        return [*map(row, names), *(row(name, "weibull") for name in names if name in FITTED)]

    no_gain = table(["Data", "Assumed", "Saving claimed", "Set holds"], rows(no_gain_row, NO_GAIN))
    header = ["Data", "Assumed", "Saving found", "Set holds", "Lower holds", "Upper holds"]
    gain = table([*header, "Excess", "Lower limit", "Set is open", "Hidden"], rows(gain_row, GAIN))
    header = ["Life", "Best saving", "Advised", "Lower holds", "Loses", "Warned", "Loses unwarned"]
    wrong = table(header, list(map(wrong_row, STOPPED_EARLY)))
    return f"""# Replacement

`replacement` at 95% confidence, where a failure costs {FAILURE} planned replacements. Lives are
Weibull of scale 1, unless named otherwise. All figures are percentages. A cell has {SAMPLES}
samples; with a Weibull assumed, the first that pays has 500 and the last 200. A fit's limits aim at
just 95%, so where {HOLDS}% is asked below, its smaller cells are allowed {FIT_HOLDS}%:
three standard errors of 200 samples below that level.

## Where no age saves anything

A saving may be claimed in {FALSE}% of samples. The confidence set must hold the best age, which is
to run to failure, in {HOLDS}%.

{no_gain}

## Where replacing pays

The set must hold the best age, the lower limit the true saving at the age that was chosen, and the
upper limit the best saving, each in {HOLDS}% of samples. "Excess" is the median true cost of the
advice over that of the best age. For {MAIN} it must be {EXCESS}%, and a saving must be found in
{FOUND}%; elsewhere those two are shown unjudged. "Lower limit" is its median. The true best
saving is 65% at shape 3. The last two columns say how often the set had no upper end, and how often
the result said that the best age may lie beyond the data.

{gain}

The named fleets have shape 3, and are those of the [study of reliability](reliability.md).
With no distribution assumed, the limits are wide, and data that stop before most units have failed
seldom show a saving. The result then says that ages are hidden.

## Where the Weibull may be wrong

A Weibull is assumed for 500 units whose records stop at the B10 life, in 200 samples. The weak
tenth wear out by age 0.1, among units with a constant rate of 1. Advice "loses" if it costs more
than running to failure. It is "warned" of if a lognormal that the data allow says that it may, and
it may lose unwarned in {FALSE}% of samples. The lower limit holds only where life is Weibull.

{wrong}
"""
