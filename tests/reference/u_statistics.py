"""U-statistics and their jackknife, one ordered subset at a time."""

import math
from itertools import permutations
from statistics import fmean

KERNELS = {
    "variance": lambda x, y: (x - y) ** 2 / 2,
    "gini": lambda x, y: abs(x - y),
    "minimum": lambda *values: min(values),
    "maximum": lambda *values: max(values),
}


def u_statistic(values, kernel, degree):
    return fmean(kernel(*subset) for subset in permutations(values, degree))


def jackknife_error(values, kernel, degree):
    n = len(values)
    without = [u_statistic([*values[:i], *values[i + 1 :]], kernel, degree) for i in range(n)]
    return math.sqrt((n - 1) / n * sum((each - fmean(without)) ** 2 for each in without))
