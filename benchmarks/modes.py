"""Cumulative incidence of two modes with standard errors. Each peer returns a function that gives
(ages, the first mode's curve), so that turning its result into arrays is not timed.

The variances of scikit-survival and lifelines take quadratic time or memory, so they sit out.
"""

import numpy as np
import surpyval.univariate.competing_risks as competing
from statsmodels.duration.survfunc import CumIncidenceRight
from survival._survival import competing_risks_cif

import lifeband as lb

from ._race import Race
from ._samples import censored_weibull

MILLION = 10**6


def sample(rows):
    """Ages, and each row's mode as a code: 1, 2, or 0 for a unit that did not fail."""
    time, failed = censored_weibull(rows)
    return time, failed * np.random.default_rng(0).integers(1, 3, rows)


def ours(time, code):
    return lb.cumulative_incidence(lb.Lifetimes(time, code > 0, mode=code))


def peers(time, code):
    labels = np.where(code > 0, code, None)
    ages, codes = time.tolist(), code.tolist()

    def with_statsmodels():
        fit = CumIncidenceRight(time, code)
        return lambda: (fit.times, fit.cinc[0])

    def with_survival():
        fits = [competing_risks_cif(ages, codes, mode) for mode in (1, 2)]
        return lambda: (np.array(fits[0].times), fits[0].cif)

    def with_surpyval():
        fit = competing.CompetingRisks.fit(time, labels, (code == 0).astype(int))
        for mode in 1, 2:
            fit.cb(time[:1], mode)
        return lambda: (time[:1000], fit.cif(time[:1000], 1))

    return {"statsmodels": with_statsmodels, "survival": with_survival, "surpyval": with_surpyval}


def agree(modes, answer):
    ages, incidence = answer()
    np.testing.assert_allclose(modes[1](ages), incidence, atol=2e-5)


def races():
    rows = sample(MILLION)
    work = "Incidence of two modes and standard errors, 1e6 rows"
    yield Race(work, lambda: ours(*rows), peers(*rows), agree, target=5)
