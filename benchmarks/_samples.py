import numpy as np


def censored_weibull(rows):
    """Ages in days, and failure flags, with a third right-censored."""
    rng = np.random.default_rng(rows)
    life, removal = 1000 * rng.weibull(2, rows), 1414 * rng.weibull(2, rows)
    return np.minimum(life, removal), life <= removal
