"""Kaplan-Meier with its variance. Each contestant returns a function that gives (ages, curve), so
that turning its result into arrays is not timed."""

import lifelines
import numpy as np
import surpyval
from scipy import stats
from sksurv.nonparametric import kaplan_meier_estimator
from statsmodels.duration.survfunc import SurvfuncRight
from survival.surv_analysis import survfitkm

from ._race import Race
from ._samples import censored_weibull, whole_fit

MILLION = 10**6


def peers(time, failed, entry):
    censored, status = (~failed).astype(int), failed.astype(np.int32)

    def with_statsmodels():
        fit = SurvfuncRight(time, failed, entry=entry)
        return lambda: (fit.surv_times, fit.surv_prob)

    def with_scipy():
        fit = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
        return lambda: (fit.quantiles, fit.probabilities)

    def with_surpyval():
        fit = surpyval.KaplanMeier.fit(time, censored, tl=entry)
        return lambda: (fit.x, fit.R)

    def with_survival():
        fit = survfitkm(time, status, start=entry, conf_type="none")
        return lambda: (fit.time, fit.surv)

    def with_scikit_survival():
        fit = kaplan_meier_estimator(failed, time, entry)
        return lambda: fit

    def with_lifelines():
        fit = lifelines.KaplanMeierFitter().fit(time, failed, entry=entry)
        return lambda: (fit.timeline, fit.survival_function_.to_numpy()[:, 0])

    found = {
        "statsmodels": with_statsmodels,
        "surpyval": with_surpyval,
        "survival": with_survival,
        "lifelines": with_lifelines,
    }
    # With delayed entry, SciPy has no estimator and scikit-survival's takes quadratic time.
    if entry is None:
        found |= {"SciPy": with_scipy, "scikit-survival": with_scikit_survival}
    return found


def agree(curve, answer):
    ages, reliability = answer()
    # Peers differ in which ages they tie, and so by a step of about 1 / n here and there.
    np.testing.assert_allclose(curve(ages), reliability, atol=2e-5)


def races():
    time, failed = censored_weibull(MILLION)
    entry = time * np.random.default_rng(0).uniform(-0.5, 0.5, MILLION).clip(0)
    for work, rows in [
        ("Kaplan-Meier curve alone, 1e6 censored rows", (time, failed, None)),
        ("The same, ages in whole days", (np.ceil(time), failed, None)),
        ("The same, delayed entry", (time, failed, entry)),
    ]:
        yield Race(work, lambda rows=rows: whole_fit(*rows), peers(*rows), agree, target=7)

    few = time[:100], failed[:100], None
    scipy = {"SciPy": peers(*few)["SciPy"]}
    yield Race(
        "Kaplan-Meier, 100 rows, per call", lambda: whole_fit(*few), scipy, agree, 1, calls=100
    )
