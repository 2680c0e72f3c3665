"""Coverage of the limits on U-statistics."""

from functools import partial

import numpy as np
from scipy import stats

import lifeband as lb

from ._ranges import Allowed
from ._sides import COLUMNS, LEGEND, each_side, side_cells
from ._simulate import percent, repeat, table

SAMPLES = 2000
WIDTH = Allowed(most=3.5)
LAWS = {
    "Weibull 3": stats.weibull_min(3),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "heavy ties": stats.geom(0.5),
}
KERNELS = {
    "variance": ("variance", 2, {}),
    "gini": ("gini", 2, {}),
    "minimum of 3": ("minimum", 3, {}),
    "maximum of 3": ("maximum", 3, {}),
    "gini, sampled": (lambda x, y: abs(x - y), 2, {"n_resamples": 500}),
}
NAMED = list(KERNELS)[:4]
# The law, the units and the kernels. The first list is judged.
CELLS = [
    ("Weibull 3", 8, NAMED[:2]),
    ("Weibull 3", 30, NAMED),
    ("exponential", 30, NAMED[1:]),
    ("exponential", 100, ["gini, sampled"]),
    ("exponential", 200, NAMED),
    ("lognormal", 200, NAMED[1:]),
    ("heavy ties", 60, NAMED[1:]),
]
OUT_OF_REACH = [
    ("Weibull 3", 8, NAMED[2:]),
    ("exponential", 8, NAMED),
    ("exponential", 30, NAMED[:1]),
    ("heavy ties", 60, NAMED[:1]),
    ("lognormal", 30, NAMED),
    ("lognormal", 200, NAMED[:1]),
]


def truth(law, kernel):
    """The mean of an extreme is the area under its reliability."""
    if kernel == "variance":
        return law.var()
    edges = np.arange(200.0) if hasattr(law, "pmf") else np.r_[0, np.geomspace(1e-6, 1e4, 10**5)]
    alive = law.sf((edges[1:] + edges[:-1]) / 2)
    heights = {"minimum of 3": alive**3, "maximum of 3": 1 - (1 - alive) ** 3}
    return heights.get(kernel, 2 * alive * (1 - alive)) @ np.diff(edges)


def trial(law, n, kernel, true, rng):
    function, degree, options = KERNELS[kernel]
    ask = partial(
        lb.u_statistic, law.rvs(n, random_state=rng), function, degree, rng=rng, **options
    )
    default, plain = (ask(confidence_level=0.9, method=name) for name in (None, "jackknife"))
    width = (default.high - default.low) / (plain.high - plain.low)
    return *each_side(ask, true, mirrored=True), width, plain.low <= true, true <= plain.high


def row(law, n, kernel, judged=True):
    cell = "U-statistic", law, n, kernel
    found = repeat(partial(trial, LAWS[law], n, kernel, truth(LAWS[law], kernel)), SAMPLES, *cell)
    width = (
        WIDTH.figure(np.median(found[:, -3]), *cell) if judged else f"{np.median(found[:, -3]):.3g}"
    )
    plain = " / ".join(map(percent, found[:, -2:].T))
    return [law, n, kernel, *side_cells(found[:, :-3], *cell, judged=judged), width, plain]


SLICE = {
    "skewed": partial(row, "exponential", 200, "variance"),
    "sampled": partial(row, "exponential", 100, "gini, sampled"),
}


def page():
    def rows(cells, judged):
        header = ["Law", "Units", "Kernel", *COLUMNS, "Width", "Jackknife"]
        return table(header, [row(law, n, k, judged) for law, n, kernels in cells for k in kernels])

    return f"""# Coverage of U-statistics

The default limits of [`u_statistic`](../methods/u-statistics.md), on {SAMPLES:,} samples a row.
{LEGEND}

"Width" is the median distance between the two 95% limits, over that of `method="jackknife"`.
Allowed: {WIDTH}. "Jackknife" is the coverage of that method's lower and upper 95% limit, unjudged.

The data are complete, since censored data are refused. The lognormal has shape 1. The heavy ties
are a geometric law with half its mass at 1. The sampled kernel is a function that is given 500 of
its 4,950 pairs. The guard's length was chosen on the first three laws.

{rows(CELLS, True)}

## Beyond the method's reach

These rows are not judged. Much of each quantity lies in a tail that a sample of this size seldom
shows, so the upper limit can be too low. Do not rely on an upper limit in cases like these. Eight
units also say little of the least or the greatest of three, and those limits are very wide.

{rows(OUT_OF_REACH, False)}
"""
