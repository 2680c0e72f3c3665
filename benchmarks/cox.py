"""A Cox model with Efron's rule for ties. Ours includes the default limits on every coefficient,
and the peers give standard errors. Each peer returns its coefficients.

`survival` is called through its bare fitter, which leaves out the concordance and the residuals.
"""

import lifelines
import numpy as np
import pandas as pd
import surpyval
from survival._survival import coxph_fit_raw

import lifeband as lb

from ._race import Race


def sample(rows, terms=10):
    """Normal covariates, and exponential lives of which about a third are censored."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, terms))
    life = rng.exponential(size=rows) * np.exp(-x @ np.linspace(-0.5, 0.5, terms))
    end = rng.exponential(2, rows)
    return np.minimum(life, end), life <= end, x


def ours(time, failed, columns):
    return lb.cox(lb.Lifetimes(time, failed, covariates=columns), list(columns)).coefficients


def peers(time, failed, x):
    status = failed.astype(np.int32)
    frame = pd.DataFrame(x).assign(time=time, failed=failed)
    return {
        "survival": lambda: coxph_fit_raw(time, status, x, resid=False).coefficients,
        "surpyval": lambda: surpyval.CoxPH.fit(time, x, 1 - status).beta,
        "lifelines": lambda: lifelines.CoxPHFitter().fit(frame, "time", "failed").params_,
    }


def agree(coefficients, theirs):
    np.testing.assert_allclose([each.value for each in coefficients.values()], theirs, atol=1e-4)


def races():
    time, failed, x = sample(200_000)
    columns = {f"x{j}": column.copy() for j, column in enumerate(x.T)}
    work = "Cox regression with limits, 2e5 rows and 10 terms"
    yield Race(work, lambda: ours(time, failed, columns), peers(time, failed, x), agree, target=4)
