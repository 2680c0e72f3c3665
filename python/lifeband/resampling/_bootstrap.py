"""The bootstrap and the jackknife for a user's own statistic."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats, as_floats
from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._base._options import choice, flag
from lifeband.data._lifetimes import Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.results._estimate import Estimate, build_estimate

from ._replicates import (
    BOOTSTRAP_METHODS,
    Resampling,
    acceleration,
    bootstrap_error,
    bootstrap_limits,
)
from ._units import Records, Sample, Units, defined, evaluate, replicate

Statistic = Callable[..., Any]

_ANYWHERE = (-math.inf, math.inf)
# A larger sample is left out in this many random blocks, which gives nearly the same moments.
_MOST_FOR_ACCELERATION = 5000
_MOST_FOR_ERROR = 100


def bootstrap(
    data: Any,
    statistic: Statistic,
    *,
    paired: bool = False,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = "bca",
    n_resamples: int = 9999,
    rng: Any = None,
    workers: int = 1,
) -> Estimate:
    """Limits on your own statistic, from resamples of the data (Efron, 1987).

    Parameters
    ----------
    data : Lifetimes, SystemRecords, array_like, or a tuple of these
        An array is resampled by rows, `Lifetimes` by units, a renewal test by whole positions, and
        `SystemRecords` by whole systems. A tuple holds several samples.
    statistic : callable
        Takes each sample, as the type that was given, and returns a number or an `Estimate`.
        Resamples on which it gives NaN or a `DataError` are left out, with a warning.
    paired : bool
        Whether row i of every sample belongs together. Otherwise each is drawn on its own.
    confidence_level : float, optional
        The confidence level, as a fraction.
    side : {"two-sided", "lower", "upper"}, optional
        Which limits to give. A one-sided limit takes the whole chance of error.
    method : {"bca", "bc", "percentile", "normal", "studentised"}, optional
        "bca", the default, corrects for bias and skew. "bc" corrects for bias alone, and needs no
        jackknife. "percentile" and "normal" suit a statistic that scatters evenly about the truth.
        "studentised" suits means and the like, and uses the standard error of the `Estimate` that
        `statistic` returns. Without one it runs a jackknife inside each resample, at up to 100
        times the cost.
    n_resamples : int, optional
        How many resamples a bootstrap draws.
    rng : int or numpy.random.Generator, optional
        One seed gives one answer on any number of `workers`.
    workers : int
        Threads, or -1 for one a core. They help a statistic that releases the GIL.

    Returns
    -------
    Estimate
        The statistic of the data themselves, with the bootstrap's standard error and limits.

    See Also
    --------
    jackknife : Limits on a smooth statistic, with no random numbers.
    u_statistic : Limits on a mean over subsets.

    References
    ----------
    Efron (1987).

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.datasets.load("generator_fans")
    >>> found = lb.bootstrap(fans, lambda part: lb.kaplan_meier(part)(5000), n_resamples=999, rng=1)
    >>> print(f"{found.value:.2f} ({found.low:.1f} to {found.high:.1f})")
    0.83 (0.7 to 0.9)
    """
    confidence = Confidence.of(confidence_level, side)
    method = choice(method, BOOTSTRAP_METHODS, "method")
    plan = Resampling.of(n_resamples, rng, workers)
    groups = _groups(data, paired)
    value, error = _on_whole(groups, statistic)
    plan.check_reach(confidence, method)
    lenient = _lenient(statistic)
    nested = method == "studentised" and math.isnan(error)

    def with_inner_jackknife(*samples: Any) -> tuple[float, float]:
        inner = _grouped(samples, paired)
        found = _leave_out(inner, lenient, _MOST_FOR_ERROR, plan.seed, None)
        return lenient(*samples)[0], _error(found)

    rows = replicate(groups, with_inner_jackknife if nested else lenient, plan)
    if nested:
        error = with_inner_jackknife(*_whole(groups))[1]
    skew = 0.0
    if method == "bca":
        found = _leave_out(groups, lenient, _MOST_FOR_ACCELERATION, plan.seed, plan.workers)
        skew = float(acceleration(*_influence(found)))
    if method == "studentised":
        rows[np.isnan(rows[:, 1]) & np.isfinite(rows[:, 0]), 0] = np.nan
    if math.isnan(skew):
        warn("the statistic is not finite with some unit left out, so these are BC limits")
        method = "bc"
    replicates, errors = defined(rows, "the statistic").T
    limits = bootstrap_limits(
        method,
        value,
        replicates,
        confidence,
        acceleration=skew,
        error=error,
        replicate_errors=errors,
    )
    scatter = float(bootstrap_error(replicates))
    _warn_if_constant(scatter)
    return build_estimate(value, scatter, limits, confidence, method, _ANYWHERE)


def jackknife(
    data: Any,
    statistic: Statistic,
    *,
    paired: bool = False,
    correct_bias: bool = True,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    workers: int = 1,
) -> Estimate:
    """Your own statistic less its bias, with Student's t limits, from leaving out each unit.

    It suits smooth statistics such as means and ratios. For a quantile or an extreme it gives a
    wrong standard error; use `bootstrap`. The statistic is called once for each row.

    Parameters
    ----------
    data : Lifetimes, SystemRecords, array_like, or a tuple of these
        The sample or samples, as for `bootstrap`.
    statistic : callable
        Takes each sample, and returns a number or an `Estimate`.
    paired : bool, optional
        Whether row i of every sample belongs together.
    correct_bias : bool
        Whether to take the jackknife's estimate of the bias off the value and its limits.
    confidence_level : float, optional
        The confidence level, as a fraction.
    side : {"two-sided", "lower", "upper"}, optional
        Which limits to give. A one-sided limit takes the whole chance of error.
    workers : int, optional
        The number of threads for resampling, or -1 for one a core.

    Returns
    -------
    Estimate
        With the jackknife's standard error.

    See Also
    --------
    bootstrap : Limits that allow for skew.

    References
    ----------
    Quenouille (1956); Tukey (1958).

    Examples
    --------
    >>> import numpy as np
    >>> round(jackknife([1, 2, 6], np.var).value, 10)
    7.0
    """
    from scipy.special import stdtrit

    confidence = Confidence.of(confidence_level, side)
    correct_bias = flag(correct_bias, "correct_bias")
    threads = Resampling.of(2, 0, workers).workers
    groups = _groups(data, paired)
    value, _ = _on_whole(groups, statistic)
    found = _leave_out(groups, _lenient(statistic), math.inf, 0, threads)
    if not all(np.isfinite(values).all() for values, _ in found):
        raise DataError(
            "the statistic is not finite with some unit left out, so it has no jackknife; "
            "it needs a larger sample, or try bootstrap"
        )
    if correct_bias:
        value -= sum((n.sum() - 1) * float((v - value) @ (n / n.sum())) for v, n in found)
    error = _error(found)
    _warn_if_constant(error)
    margin = -error * float(stdtrit(min(units.total for units in groups) - 1, confidence.tail))
    limits = value - margin, value + margin
    return build_estimate(value, error, limits, confidence, "jackknife", _ANYWHERE)


def _groups(data: Any, paired: Any) -> list[Units]:
    several = isinstance(data, tuple) and bool(data) and all(map(_is_sample, data))
    samples = [_sample(item) for item in (data if several else [data])]
    groups = _grouped(samples, flag(paired, "paired"))
    if min(units.total for units in groups) < 2:
        raise DataError("resampling needs at least 2 units in each sample; give more data")
    return groups


def _grouped(samples: Sequence[Any], paired: bool) -> list[Units]:
    return [Units(*samples)] if paired else [Units(sample) for sample in samples]


def _is_lifetimes(item: Any) -> bool:
    censored_data = getattr(sys.modules.get("scipy.stats"), "CensoredData", Lifetimes)
    return isinstance(item, Lifetimes | censored_data)


def _is_sample(item: Any) -> bool:
    return _is_lifetimes(item) or isinstance(item, Records) or np.iterable(item)


def _sample(item: Any) -> Sample:
    if isinstance(item, Records):
        return item
    if _is_lifetimes(item):
        return as_lifetimes(item)
    array = as_floats(item, "data")
    if array.ndim == 0:
        raise DataError("data must be a sequence with one row a unit, not a single value")
    return array


def _whole(groups: Sequence[Units]) -> list[Any]:
    return [sample for units in groups for sample in units.whole()]


def _value_and_error(result: Any) -> tuple[float, float]:
    if isinstance(result, Estimate):
        return result.value, result.standard_error
    if isinstance(result, float):
        return result, math.nan
    number = as_floats(result, "the result of statistic")
    if number.size != 1:
        raise DataError(
            f"statistic must return one number, not {number.size:,}; resample each in turn"
        )
    return number.item(), math.nan


def _on_whole(groups: Sequence[Units], statistic: Statistic) -> tuple[float, float]:
    if not callable(statistic):
        raise DataError(f"statistic must be a function such as numpy.mean, not {statistic!r:.60}")
    value, error = _value_and_error(statistic(*_whole(groups)))
    if not math.isfinite(value):
        raise DataError(
            f"the statistic is {value} on the whole data, so it has no limits; look for missing "
            "values, or a quantity that the data do not reach"
        )
    return float(value), error


def _lenient(statistic: Statistic) -> Callable[..., tuple[float, float]]:
    def run(*samples: Any) -> tuple[float, float]:
        try:
            # What the statistic has to say, it has said of the whole data.
            with held_warnings():
                return _value_and_error(statistic(*samples))
        except DataError:
            return math.nan, math.nan

    return run


def _leave_out(
    groups: Sequence[Units],
    statistic: Callable[..., tuple[float, float]],
    most: float,
    seed: int,
    workers: int | None,
) -> list[tuple[Floats, Floats]]:
    """For each group, the statistic without each unit or block, and how often each occurs.

    `workers` of None is for a jackknife inside a resample, which shows no progress.
    """

    def one_group(place: int, units: Units) -> tuple[Floats, Floats]:
        blocks: Sequence[Any] = range(units.size)
        if units.counts is None and units.size > most:
            blocks = np.array_split(np.random.default_rng(seed).permutation(units.size), int(most))

        def without(block: int) -> float:
            kept = units.without(blocks[block])
            return statistic(*_whole(groups[:place]), *kept, *_whole(groups[place + 1 :]))[0]

        values = (
            np.array([without(block) for block in range(len(blocks))])
            if workers is None
            else evaluate(without, len(blocks), workers, "jackknife")
        )
        return values, np.ones(len(blocks)) if units.counts is None else units.counts

    return [one_group(place, units) for place, units in enumerate(groups)]


def _influence(found: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The influence of each unit or block of all the groups, and how often each occurs."""
    with np.errstate(invalid="ignore"):
        parts = [_centred(values, counts) * (1 / counts.sum() - 1) for values, counts in found]
    return np.concatenate(parts), np.concatenate([counts for _, counts in found])


def _centred(values: Floats, counts: Floats) -> Floats:
    shifted = values - values[0]
    return shifted - shifted @ (counts / counts.sum())


def _error(found: Sequence[tuple[Floats, Floats]]) -> float:
    with np.errstate(invalid="ignore"):
        parts = [_centred(values, n) * np.sqrt(n * (1 - 1 / n.sum())) for values, n in found]
    return math.hypot(*np.concatenate(parts))


def _warn_if_constant(error: float) -> None:
    if error == 0:
        warn(
            "the statistic is the same on every resample, so its limits have no width; "
            "that does not make it certain"
        )
