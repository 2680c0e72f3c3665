"""U-statistics of a complete sample (Hoeffding, 1948); docs/methods/u-statistics.md has more."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, as_floats
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice, whole_number
from lifeband.data._lifetimes import Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._guarded import gamma_point
from lifeband.results._estimate import Estimate, build_estimate

from ._kernels import Jackknife, Kernel, average_over_subsets
from ._replicates import Resampling
from ._units import require_countable

# Each built-in kernel's degree, where it has only one.
_BUILT_IN = {"variance": 2, "gini": 2, "minimum": None, "maximum": None}
_SYSTEMS = {"minimum": "series_life", "maximum": "parallel_life"}
# The guard lies at least this many mean excesses beyond the outermost unit, and at most e squared
# times as far out. tests/calibration/u_statistics.py measures the outcome.
_GUARD_EXCESSES, _MOST_LOG_STEP = 3.0, 2.0


def u_statistic(
    data: Any,
    kernel: str | Kernel,
    degree: int | None = None,
    *,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str | None = None,
    n_resamples: int = 1_000_000,
    rng: Any = 0,
) -> Estimate:
    """The mean of a kernel over all subsets of `degree` units, an unbiased estimate.

    Parameters
    ----------
    data : array_like, Lifetimes or scipy.stats.CensoredData
        A complete sample, with one row a unit or with whole counts. For a kernel of your own, an
        array may have several columns.
    kernel : {"variance", "gini", "minimum", "maximum"} or callable
        The named kernels are (x - y)² / 2, ``abs(x - y)`` for Gini's mean difference, and the
        least and the greatest of `degree` units. They are exact on a sample of any size. A
        function takes `degree` arrays, with a row for each subset, and returns a number for each.
        It is averaged over the orders of its arguments, and above degree 4 must be symmetric.
    degree : int
        The number of units that the kernel takes. "variance" and "gini" need none.
    confidence_level : float, optional
        The confidence level, as a fraction.
    side : {"two-sided", "lower", "upper"}, optional
        Which limits to give. A one-sided limit takes the whole chance of error.
    method : {"guarded", "jackknife"}
        Both rest on the jackknife. "guarded", the default, allows for skew and for a unit beyond
        those seen. "jackknife" is the estimate plus and minus Student's t times the standard
        error; choose it only to match a textbook, since on skewed data one side is too short.
    n_resamples : int
        With more subsets than this, a kernel of your own is averaged over about this many random
        ones, in which each unit appears at least ten times. The limits allow for that, and a
        warning and the result's `method` say so.
    rng : int, numpy.random.Generator or None
        Draws those subsets. The default is a fixed seed.

    Returns
    -------
    Estimate
        The U-statistic, with the jackknife's standard error.

    See Also
    --------
    series_life, parallel_life : The life of the least or the greatest, from censored data too.
    jackknife, bootstrap : Limits on a statistic that is no mean over subsets.

    References
    ----------
    Hoeffding (1948), Annals of Mathematical Statistics 19, 293-325.

    Examples
    --------
    >>> round(u_statistic([1, 2, 2, 5], "gini").value, 6)
    2.0

    The chance that one unit outlasts two others used in turn, which is 1/4 without ageing:

    >>> round(u_statistic(range(1, 21), lambda x, y, z: x > y + z, 3).value, 3)
    0.154
    """
    confidence = Confidence.of(confidence_level, side)
    method = choice(method, ("guarded", "jackknife"), "method")
    plan = Resampling.of(n_resamples, rng, 1)
    name = None if callable(kernel) else choice(kernel or "", _BUILT_IN, "kernel")
    values, counts = _complete_sample(data, name)
    units = len(values) if counts is None else int(counts.sum())
    degree = _degree(degree, name, units)
    if callable(kernel):
        found = average_over_subsets(values, counts, kernel, degree, plan)
    else:
        found = _built_in(values, counts, kernel, degree)

    if not (math.isfinite(found.value) and math.isfinite(error := found.standard_error)):
        raise DataError("the statistic is too large for a float; give the data in a larger unit")
    if error == 0:
        warn(
            "leaving out a unit never changes the statistic, so its limits have no width; "
            "that does not make it certain"
        )
    positive = name is not None and (name not in _SYSTEMS or values.min() >= 0)
    # A kernel that is never negative can pull a unit's pseudo-value only so far down.
    depth = found.value * (degree * (units - 1) / (units - degree)) if positive else math.inf
    low, high = _margins(found, confidence, method, depth) if error else (0.0, 0.0)
    if found.sampled:
        method += f", from {found.sampled:,} sampled subsets"
    limits, bounds = (found.value - low, found.value + high), (0 if positive else -np.inf, np.inf)
    return build_estimate(found.value, error, limits, confidence, method, bounds)


def _complete_sample(data: Any, name: str | None) -> tuple[Floats, Floats | None]:
    """The rows of a sample in which every value was seen, and their counts."""
    if not isinstance(data, Lifetimes) and not hasattr(data, "num_censored"):
        values = as_floats(data, "data")
        if values.ndim == 0 or (name is not None and values.ndim > 1):
            raise DataError("data must be a sequence with one number for each unit")
        if not (finite := np.isfinite(values)).all():
            raise DataError(
                f"data is missing or infinite, first in row {np.argwhere(~finite)[0, 0]}; "
                "correct such rows or leave them out"
            )
        return values, None
    data = as_lifetimes(data)
    if not data.failed.all() or data._risk.delayed:
        remedy = (
            f"use {_SYSTEMS[name]}(data, degree).mean(limit)"
            if name in _SYSTEMS
            else "work from kaplan_meier(data), and put limits on the result with bootstrap"
        )
        raise DataError(
            "a U-statistic needs every unit watched from new until it failed, and some of these "
            f"are censored or entered late. Leaving them out would bias it; {remedy}"
        )
    require_countable(data)
    return data.time, data.count


def _degree(degree: Any, name: str | None, units: int) -> int:
    own = _BUILT_IN.get(name or "")
    if degree is None and own is None:
        raise DataError("give degree, the number of units that the kernel takes")
    checked = whole_number(own if degree is None else degree, "degree", least=1, most=10**15)
    if own not in (None, checked):
        raise DataError(f"the kernel {name!r} has degree {own}, not {checked:,}; leave degree out")
    if units <= checked:
        raise DataError(
            f"limits at degree {checked:,} need at least {checked + 1:,} units, so that one can be "
            f"left out, and there are {units:,}; give more data"
        )
    return checked


def _built_in(values: Floats, counts: Floats | None, name: str, degree: int) -> Jackknife:
    distinct, rows = np.unique(values, return_inverse=True)
    counts = np.bincount(rows, counts).astype(float)
    least = float(distinct[0])
    # From 0 to 1, so that neither a large offset nor the unit costs any digits.
    scale = float(distinct[-1]) - least or 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        value, influence, bend = _core.u_statistic((distinct - least) / scale, counts, name, degree)
        scale *= scale if name == "variance" else 1.0
        value = value * scale + least * (name in _SYSTEMS)
        return Jackknife(value, influence * scale, counts, bend * scale)


def _margins(
    found: Jackknife, confidence: Confidence, method: str, depth: float
) -> tuple[float, float]:
    """How far below and above the estimate its limits lie."""
    from scipy.special import stdtrit

    units, error = float(found.counts.sum()), found.standard_error
    critical = -float(stdtrit(min(units - 1, 1e12), confidence.tail))
    if method == "jackknife":
        return critical * error, critical * error
    # The pseudo-values, about their mean. Their scatter is that of the standard error, which takes
    # in any sampling of subsets, and is here the unit.
    order = np.argsort(found.influence)
    pseudo, counts = found.influence[order] / np.abs(found.influence).max(), found.counts[order]
    pseudo *= math.sqrt(units * (units - 1) / (counts @ pseudo**2))
    low = _guarded_margin(-pseudo[::-1], counts[::-1], critical, depth / error)
    high = _guarded_margin(pseudo, counts, critical, math.inf)
    # The pseudo-values see only the linear part. This is the curvature's term in Efron's ABC
    # limits, taken only on the side that it widens.
    bend = found.curvature * (confidence.normal**2 + 1) / 2
    return error * low + max(-bend, 0.0), error * high + max(bend, 0.0)


def _guarded_margin(pseudo: Floats, counts: Floats, critical: float, farthest: float) -> float:
    """The upper point of a Dirichlet-weighted mean of ascending pseudo-values and one guard.

    A sample that lacks the true tail shows too little scatter and too little skew. The guard is a
    further unit out there. The mean is taken to be gamma-distributed, with the same three moments.
    """
    points, weights = np.r_[pseudo, min(_guard(pseudo, counts), farthest)], np.r_[counts, 1.0]
    total = float(weights.sum())
    mean = float(weights @ points) / total
    variance = float(weights @ (points - mean) ** 2) / (total * (total + 1))
    third = 2 * float(weights @ (points - mean) ** 3) / (total * (total + 1) * (total + 2))
    return mean + math.sqrt(variance) * gamma_point(third / variance**1.5, critical)


def _guard(pseudo: Floats, counts: Floats) -> float:
    """A step past the last of ascending values, as long as their outermost sqrt(n) suggest.

    It is the longer of two, one for an exponential tail and one for a power (Hill, 1975).
    """
    outermost = round(math.sqrt(counts.sum()))
    above = np.cumsum(counts[::-1])[::-1][1:]
    height = pseudo - pseudo[0]
    share = np.where(above <= outermost, above / outermost, 0.0)
    excess = float(np.diff(height) @ share)
    # Heights that differ from 0 by rounding alone have no ratio worth the name.
    logs = np.log(np.maximum(height, 1e-9 * height[-1]))
    log_step = min(float(np.diff(logs) @ share), _MOST_LOG_STEP)
    return float(pseudo[-1] + max(_GUARD_EXCESSES * excess, height[-1] * math.expm1(log_step)))
