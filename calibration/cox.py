"""Limits on the coefficients and curves of a Cox model, and its test of proportional hazards."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

import lifeband as lb

from ._ranges import Allowed
from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import percent, repeat, table

SAMPLES, CURVE_SAMPLES = 2000, 1000
BAND, FALSE_ALARMS = Allowed(93), Allowed(most=7)
STEP = 0.2


def group(units, members):
    return lambda rng: (np.arange(units) < members).astype(float)[:, None]


def five_terms(rng):
    return np.c_[rng.normal(size=(30, 3)), np.arange(30) % 2, np.arange(30) < 15]


def stopped_at(least, most=None):
    return lambda life, rng: np.sort(life)[rng.integers(least, (most or least) + 1) - 1]


@dataclass(frozen=True)
class Setting:
    """The cumulative hazard is t³ exp(x · beta). Limits are asked on the first coefficient, and
    on the reliability at `age` of a unit with 1 in that column and 0 in the others."""

    about: str
    x: Callable
    beta: tuple[float, ...]
    end: Callable
    age: float
    entry: Callable | None = None
    step: float | None = None

    def fit(self, rng):
        x = self.x(rng)
        entry = self.entry(rng) if self.entry else np.zeros(len(x))
        life = np.cbrt(entry**3 + rng.exponential(size=len(x)) * np.exp(-x @ self.beta))
        life = self.step * np.ceil(life / self.step) if self.step else life
        end = entry + self.end(life, rng)
        columns = {f"x{j}": column for j, column in enumerate(x.T)}
        data = lb.Lifetimes(
            np.minimum(life, end),
            life <= end,
            entry=entry if self.entry else None,
            covariates=columns,
        )
        return lb.cox(data, list(columns))


SETTINGS = {
    "uneven groups": Setting(
        "10 units beside 90 with a ratio of 1, stopped at the 20th failure, so that the small "
        "group has 2 on average",
        group(100, 10),
        (0.0,),
        stopped_at(20),
        0.5,
    ),
    "99% censored": Setting(
        "75 units beside 1,425 with a ratio of 4 are put in service at a steady pace, and 17 fail",
        group(1500, 75),
        (np.log(4),),
        lambda life, rng: rng.uniform(0, 0.342, 1500),
        0.25,
    ),
    "skewed covariate": Setting(
        "60 units with a lognormal covariate whose coefficient is 0.5, stopped at the 20th failure",
        lambda rng: rng.lognormal(size=(60, 1)),
        (0.5,),
        stopped_at(20),
        0.45,
    ),
    "five terms": Setting(
        "30 units with three normal and two binary covariates, stopped at the 20th failure; the"
        " first coefficient is 1",
        five_terms,
        (1.0, 0.5, 0.0, 0.7, -0.7),
        stopped_at(20),
        0.6,
    ),
    "few failures": Setting(
        "12 units beside 13 with a ratio of 2, stopped at the 5th to 10th failure",
        group(25, 12),
        (np.log(2),),
        stopped_at(5, 10),
        0.45,
    ),
    "thin tail": Setting(
        "100 units beside 300 with a ratio of 2 have exponential ages in service, so that about"
        " 20 fail and 10 reach age 0.85",
        group(400, 100),
        (np.log(2),),
        lambda life, rng: rng.exponential(0.27, 400),
        0.85,
    ),
    "early entrants": Setting(
        "two groups of 40 with a ratio of 2, of which 5 units enter before age 0.1 and the rest"
        " between 0.1 and 0.3",
        group(80, 40),
        (np.log(2),),
        lambda life, rng: rng.uniform(0, 0.8, 80),
        0.5,
        entry=lambda rng: rng.permutation(np.r_[rng.uniform(0, 0.1, 5), rng.uniform(0.1, 0.3, 75)]),
    ),
    "heavy ties": Setting(
        f"two groups of 30 with a ratio of 2 are inspected at steps of {STEP}, and each failure "
        "is dated to the next one",
        group(60, 30),
        (np.log(2),),
        lambda life, rng: STEP * rng.integers(1, 11, 60),
        4 * STEP,
        step=STEP,
    ),
    "many failures": Setting(
        "200 units beside 600 with a ratio of 2, stopped at the 500th failure, where a series "
        "gives the limits",
        group(800, 200),
        (np.log(2),),
        stopped_at(500),
        0.6,
    ),
}
OTHERS = "likelihood-ratio", "wald"


# The two-sided limits that are the one-sided 95% ones, as `each_side` asks for them.
USUAL = {"confidence_level": 2 * 0.95 - 1, "side": "two-sided"}


def coefficient_cells(name):
    setting = SETTINGS[name]

    def trial(rng):
        ask = cache(partial(setting.fit(rng).hazard_ratio, "x0"))
        ratio = ask(**USUAL)
        factor = ratio.high / ratio.low if ratio.low else np.inf
        return [*each_side(ask, np.exp(setting.beta[0]), mirrored=True), np.log(factor)]

    found = repeat(trial, SAMPLES, "cox", name)
    return [*side_cells(found[:, :-1], name, "coefficient"), f"{np.median(found[:, -1]):.2f}"]


def other_cells(name):
    setting, truth = SETTINGS[name], SETTINGS[name].beta[0]

    def trial(rng):
        fit = setting.fit(rng)
        plain, wald = (fit.coefficient("x0", method=each, **USUAL) for each in OTHERS)
        held = plain.low <= truth, truth <= plain.high, wald.low <= truth, truth <= wald.high
        return [*held, plain.high - plain.low]

    *held, widths = repeat(trial, SAMPLES, "cox", name).T
    return [*map(percent, held), f"{np.median(widths):.2f}"]


def curve_cells(name):
    setting = SETTINGS[name]

    def truth(t):
        return np.exp(-(t**3) * np.exp(setting.beta[0]))

    def trial(rng):
        fit = setting.fit(rng)
        curve = fit.given({name: float(name == "x0") for name in fit.terms})
        ask = cache(partial(curve.at, setting.age))
        sides = each_side(ask, truth(setting.age), top=1, mirrored=True)
        band, there = curve.band(), ask(**USUAL)
        # Between its steps the true curve falls, so each lower limit must hold up to the next.
        until = band.time if setting.step else np.r_[band.time[1:], band.time[-1]]
        held = np.all((band.low <= truth(until)) & (truth(band.time) <= band.high))
        alarms = fit._test._rejects(0.95), fit._test.pvalue < 0.05
        return [*sides, there.high - there.low, held, *alarms]

    found = repeat(trial, CURVE_SAMPLES, "cox curve", name)
    width, held, alarms, raw = found.T[-4:]
    return [
        *side_cells(found[:, :-4], name, "curve"),
        f"{np.nanmedian(width):.2f}",
        BAND.percent(held, name, "band"),
        FALSE_ALARMS.percent(alarms, name, "test"),
        percent(raw),
    ]


SLICE = {
    "uneven groups": partial(coefficient_cells, "uneven groups"),
    "five terms": partial(coefficient_cells, "five terms"),
    "curve": partial(curve_cells, "uneven groups"),
}


def page():
    cells = [[name, *coefficient_cells(name)] for name in SETTINGS]
    plainer = [[name, *other_cells(name)] for name in ("uneven groups", "five terms")]
    others = [f"{each}, {side}" for each in ("Profile", "Wald") for side in ("lower", "upper")]
    curves = [[name, *curve_cells(name)] for name in SETTINGS if name != "many failures"]
    about = "\n".join(f"- {name.capitalize()}: {each.about}." for name, each in SETTINGS.items())
    return f"""# Cox regression

Lives are Weibull of shape 3, and hazards are proportional. Samples in which a group is separated
are kept. The [methods](../methods/cox.md) describe the limits.

{about}

{LEGEND}

## Hazard ratios

The default limits, from {SAMPLES:,} samples a row. The width is the median distance between the two
one-sided 95% limits on the coefficient.

{table(["Setting", *COLUMNS, "Width"], cells)}

The one-sided 95% limits of `method="likelihood-ratio"` (the plain profile likelihood) and
`method="wald"` on the same samples, in the two settings where they fail. They are not judged:

{table(["Setting", *others, "Profile's width"], plainer)}

## The curve under given conditions, and the test

From {CURVE_SAMPLES:,} samples a row, for a unit of the first group, or whose first covariate is 1.
The limits are on its reliability at one age, and the width is between the two at 95%. "Band"
is how often the two-sided 95% band held at all its ages (allowed: {BAND}). "Alarms" is how
often the findings, at 95%, said that the hazards are not proportional (allowed: {FALSE_ALARMS}).
The last column is how often the test's own p-value, which is R's, fell below 0.05. It is not
judged: that large-sample test rejects too often with few failures, so the findings ask for more.

{table(["Setting", *COLUMNS, "Width", "Band", "Alarms", "p < 0.05"], curves)}
"""
