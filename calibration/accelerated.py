"""Accelerated life: limits on coefficients and on life in use, and the tests of the model."""

from functools import partial

import numpy as np

import lifeband as lb
from lifeband.regression._terms import ABSOLUTE_ZERO, BOLTZMANN

from ._ranges import Allowed
from ._simulate import repeat, table
from .distributions import LIVES, SIDES, cells, held

SAMPLES = 1200
HOLDS, SIZE = Allowed(93), Allowed(most=7)
ENERGY, EXPONENT, USE = 0.7, -2.0, {"celsius": 50, "volts": 1}


def factor(celsius, volts):
    """Life over that at 125 C and 1 V."""
    kelvin = np.asarray(celsius) - ABSOLUTE_ZERO
    return np.exp(ENERGY / BOLTZMANN * (1 / kelvin - 1 / 398.15)) * np.asarray(volts) ** EXPONENT


# The temperature, voltage and units of each cell, and the age or failure at which the cells stop.
DESIGNS = {
    "3 cells of 7, complete": ([(85, 1, 7), (105, 1, 7), (125, 1, 7)], None, None),
    "3 cells of 25, stopped at a time": ([(85, 1, 25), (105, 1, 25), (125, 1, 25)], 1.1, None),
    "the coolest cell seldom fails": ([(60, 1, 60), (110, 1, 20), (125, 1, 20)], 1.2, None),
    "6 cells of 8, each stopped at its 4th failure": (
        [(celsius, volts, 8) for celsius in (105, 125) for volts in (1, 1.5, 2)],
        None,
        4,
    ),
}


def row(name, design):
    life, (plan, stop, failures) = LIVES[name][0], DESIGNS[design]
    celsius, volts = (
        np.repeat(each, np.array(plan)[:, 2].astype(int)) for each in np.array(plan).T[:2]
    )
    terms = {"celsius": "arrhenius"} | ({"volts": "power"} if np.ptp(volts) else {})
    use = {key: USE[key] for key in terms}

    def trial(rng):
        lives = life.ppf(rng.random(len(volts))) * factor(celsius, volts)
        ends = stop or np.inf
        if failures:
            ends = np.sort(lives.reshape(len(plan), -1))[:, failures - 1].repeat(plan[0][2])
        stresses = {"celsius": celsius, "volts": volts}
        data = lb.Lifetimes(np.minimum(lives, ends), lives <= ends, covariates=stresses)
        fit = lb.accelerated_life(data, terms, distribution=name, **SIDES)
        tests = fit.shape_test, fit.relation_test
        return [
            held(fit.coefficients["celsius"], ENERGY),
            held(fit.coefficients["volts"], EXPONENT) if "volts" in terms else (1, 1),
            held(fit.shape, LIVES[name][2]),
            held(fit.given(use).quantile(0.1, **SIDES), life.ppf(0.1) * factor(**USE)),
            [test is not None and test.pvalue < 0.05 for test in tests],
            (data.n_failures, 0),
        ]

    found = repeat(trial, SAMPLES, "accelerated", name, design)
    sizes = [SIZE.percent(hits, name, design, i) for i, hits in enumerate(found[:, 4].T)]
    shown = cells(found[:, :4], HOLDS, name, design)
    shown[1] = shown[1] if "volts" in terms else "-"
    return [name, design, f"{found[:, 5, 0].mean():.0f}", *shown, *sizes]


SLICE = {"complete": partial(row, "weibull", "3 cells of 7, complete")}


def page():
    header = ["Distribution", "Test", "Failures", "Energy", "Exponent", "Shape", "B10 in use"]
    rows = [row(name, design) for name in ("weibull", "lognormal") for design in DESIGNS]
    return f"""# Coverage: accelerated life

Life follows the Arrhenius relation with {ENERGY} eV and, in the last design, a power of voltage.
Use is at 50 C, below every stress tested. Of {SAMPLES:,} samples a row, the table gives the
percentages in which the default one-sided 95% limits held, as lower / upper. Allowed: {HOLDS}. The
last two columns are the percentages in which each test rejected the true model at 5%. Allowed:
{SIZE}.

{table([*header, "Common shape", "Relation"], rows)}
"""
