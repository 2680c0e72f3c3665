import numpy as np

import lifeband as lb


def censored_weibull(rows):
    """Ages in days, and failure flags, with a third right-censored."""
    rng = np.random.default_rng(rows)
    life, removal = 1000 * rng.weibull(2, rows), 1414 * rng.weibull(2, rows)
    return np.minimum(life, removal), life <= removal


def whole_fit(time, failed=None, entry=None):
    """A Kaplan-Meier curve that is worked out at every age, as it is when a value is first read."""
    fit = lb.kaplan_meier(lb.Lifetimes(time, failed, entry=entry))
    fit(0.0)
    return fit
