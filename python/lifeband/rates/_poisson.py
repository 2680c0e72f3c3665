"""Limits on the mean of a count of failures, whose log-likelihood is d log(mean) - mean."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Limits
from lifeband._base._options import choice
from lifeband.inference._exact import gamma_limits, normal_tail
from lifeband.inference._scales import linear_limits
from lifeband.results._estimate import Test

from ._ties import heavily_tied

METHODS = ("exact", "rounded", "likelihood-ratio", "wald")
# A bias of this many standard errors takes a one-sided 95% limit down to 94%.
HARMFUL_BIAS = 0.1
# Up to this many failures, ties are too few to be taken for rounding unasked.
FEW_FAILURES = 10


class Counts(NamedTuple):
    """Failures and exposure, each with a row for each of the ages that `before_rounding` gives."""

    failures: Floats
    exposure: Floats

    def methods(self, chosen: str | None, tied: Floats) -> tuple[str, ...]:
        """Every method, with the default first. `tied` is the number of failures at each age."""
        if chosen is None and tied.sum() > FEW_FAILURES and heavily_tied(tied):
            with np.errstate(divide="ignore", invalid="ignore"):
                expected = self.failures[0] * (self.exposure / self.exposure[0])
            error = np.sqrt(np.maximum(self.failures[0], 1))
            if np.any(np.abs(self.failures - expected) > HARMFUL_BIAS * error):
                chosen = "rounded"
        first = choice(chosen, METHODS, "method")
        return first, *(name for name in METHODS if name != first)

    def limits(self, tail: float, method: str) -> Limits:
        """Limits on the rate, with the chance `tail` beyond each. NaN without exposure."""
        if method != "rounded":
            return rate_limits(self.failures[0], self.exposure[0], tail, method)
        low, high = rate_limits(self.failures, self.exposure, tail, "exact")
        unseen = np.isnan(low[0])
        return (
            np.where(unseen, np.nan, np.fmin.reduce(low)),
            np.where(unseen, np.nan, np.fmax.reduce(high)),
        )

    def test(self, rate: float, alternative: str, method: str) -> Test:
        """The test that `limits` inverts, for one count. An excess gives a positive statistic."""
        from scipy.special import gammainc, gammaincc

        with np.errstate(over="ignore"):
            expected = np.clip(rate * self.exposure, 1e-300, 1e300)
        failures = float(self.failures[0])
        method = method if failures else "exact"
        statistic = _signed_root(failures, float(expected[0]), wald=method == "wald")
        if method in ("exact", "rounded"):
            means = expected if method == "rounded" else expected[:1]
            greater = float(gammainc(failures, means.max())) if failures else 1.0
            less = float(gammaincc(failures + 1, means.min()))
        else:
            greater, less = normal_tail(statistic), normal_tail(-statistic)
        both = min(2 * min(greater, less), 1.0)
        return Test(statistic, {"greater": greater, "less": less}.get(alternative, both), method)


def log_ratio_at(root: Any) -> Floats:
    """The y, with the sign of `root`, at which 2 (exp(y) - 1 - y) is `root` squared.

    With d failures, the mean d exp(y) has the signed likelihood-ratio statistic `root` √d.
    """
    root = np.asarray(root, dtype=float)
    drop, near = root * root / 2, np.clip(root, -1, 1)
    series = near * (1 + near * (-1 / 6 + near * (1 / 36 - near / 270)))
    y = np.where(root > 1, np.log1p(drop + np.log1p(drop)), np.where(root < -1, -1 - drop, series))
    # Near 0 the series is already exact, and Newton's method would divide 0 by 0.
    rough = np.abs(root) > 1e-3
    for _ in range(5):
        slope = np.expm1(y)
        y = y - np.divide(slope - y - drop, slope, out=np.zeros_like(y), where=rough)
    return y


def rate_limits(failures: Floats, exposure: Floats, tail: float, method: str) -> Limits:
    """Limits on failures over exposure, with the chance `tail` beyond each. NaN without exposure.

    With no failures every method gives the exact upper limit, where the others would be too low.
    """
    critical = -NormalDist().inv_cdf(tail)
    some = np.where(failures > 0, failures, 1.0)
    if method == "exact":
        low, high = gamma_limits(some, some + 1, tail)
    elif method == "wald":
        low, high = linear_limits(some, critical * np.sqrt(some))
    else:
        low, high = (some * np.exp(log_ratio_at(z / np.sqrt(some))) for z in (-critical, critical))
    exposure = np.where(exposure > 0, exposure, np.nan)
    with np.errstate(over="ignore"):
        return (
            np.where(failures > 0, np.maximum(low, 0.0), 0.0) / exposure,
            np.where(failures > 0, high, -math.log(tail)) / exposure,
        )


def _signed_root(failures: float, expected: float, *, wald: bool) -> float:
    """The Wald or the likelihood-ratio statistic, on the standard normal scale."""
    excess = failures - expected
    if wald:
        return excess / math.sqrt(failures)
    loss = -excess
    if failures > 0:
        near = abs(excess) < failures / 2
        log = math.log1p(-excess / failures) if near else math.log(expected) - math.log(failures)
        loss -= failures * log
    return math.copysign(math.sqrt(2 * max(loss, 0.0)), excess)
