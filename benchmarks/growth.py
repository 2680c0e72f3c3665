"""How each answer's time and memory grow from a million rows to ten million."""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import lifeband as lb

from ._memory import peak_bytes
from ._race import growth
from ._samples import censored_weibull

AGES = np.linspace(400, 1200, 20)


def by_moments(data):
    with warnings.catch_warnings():
        # The true rate is 0 at age 0, so the fit is below that half the time.
        warnings.simplefilter("ignore", lb.DataWarning)
        return lb.polynomial_failure_rate(data, 2, method="moments")


# Each gives something that a larger sample from the same distribution should roughly repeat.
QUESTIONS = {
    "B10": lambda data: lb.kaplan_meier(data).quantile(0.1).low,
    "Reliability band": lambda data: lb.kaplan_meier(data).band().low.mean(),
    "Mean life": lambda data: lb.kaplan_meier(data).mean(1500).low,
    "Failure rate and band": lambda data: lb.failure_rate(data).band(AGES).high,
    "Weibull": lambda data: lb.weibull(data).shape.low,
    "Forecast": lambda data: lb.forecast(data, 100).count.high / data.n_units,
    "Proportional rate": lambda data: lb.proportional_failure_rate(data, np.square).rate.high,
    "Piecewise rate": lambda data: lb.piecewise_failure_rate(data, [0, 500, 1000, np.inf])(AGES),
    "Bathtub rate and band": lambda data: lb.monotone_failure_rate(data, "bathtub").band(AGES).high,
    "Quartic rate and band": lambda data: lb.polynomial_failure_rate(data, 4).band(AGES).high,
    "Quadratic rate by moments": lambda data: by_moments(data)(AGES),
    "Ageing test": lambda data: lb.ageing_test(data).statistic / data.n_units,
}


def peak(name, rows):
    sample = censored_weibull(rows)
    QUESTIONS[name](lb.Lifetimes(*censored_weibull(1000)))
    return peak_bytes(lambda: QUESTIONS[name](lb.Lifetimes(*sample)))


def fresh_peak(name, rows):
    """In a new process, since a thread's freed memory would hide much of a small sample's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(peak, name, rows).result()


def races():
    samples = censored_weibull(10**6), censored_weibull(10**7)
    for name, ask in QUESTIONS.items():
        works = (lambda rows=rows, ask=ask: ask(lb.Lifetimes(*rows)) for rows in samples)
        race = growth(name, *works, partial(np.testing.assert_allclose, rtol=0.1))
        yield replace(race, peaks=[fresh_peak(name, len(rows[0])) for rows in samples])
