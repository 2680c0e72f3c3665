"""The censored likelihood of the core, its maximum, and limits on linear functions of it.

The parameters are ``theta = (a0, k, a1, ...)``. A unit with covariates x has
``z = k (y - centre) - a0 - a1 x1 - ...``, so a coefficient on the scale of y is ``a1 / k``.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Limits
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import normal_tail
from lifeband.inference._scales import log_limits
from lifeband.results._estimate import Estimate, build_estimate

from ._families import Distribution

METHODS = MODIFIED, PLAIN, WALD = "modified-likelihood-ratio", "likelihood-ratio", "wald"
EITHER_SIGN = (-math.inf, math.inf)
# Allowances on a critical value, which docs/methods/distributions.md and accelerated.md explain.
_ROUGH, _A_COLUMN = 0.3, 1.2


@dataclass(frozen=True)
class Rows:
    """Units that failed in ``(lower, upper]``, as the core takes them."""

    lower: Floats
    upper: Floats
    entry: Floats | None
    count: Floats | None
    covariates: Floats

    @classmethod
    def of(cls, data: Lifetimes | IntervalLifetimes, covariates: Floats | None = None) -> Rows:
        if isinstance(data, Lifetimes):
            lower, upper = data.time, np.where(data.failed, data.time, np.inf)
        else:
            lower, upper = data.lower, data.upper
        columns = np.empty((len(lower), 0)) if covariates is None else np.array(covariates, float)
        return cls(lower, upper, data.entry, data.count, columns)


class Likelihood:
    """A fit. On the log scale it passes over failures at age 0, which the caller must account for.

    `ending` is "found" where there is a maximum. Otherwise it is "runaway" if the likelihood rises
    to a bound as some parameters go to infinity, "flat" or "steep" if k goes to 0 or to infinity,
    and "stalled" if the search failed. Only the first two have limits. Centre the covariates.
    """

    def __init__(
        self, rows: Rows, distribution: Distribution, fixed: Mapping[str, float] | None = None
    ) -> None:
        self.rows, self.distribution = rows, distribution
        if not distribution.logged and not 1e-100 < (rows.lower.max() or 1.0) < 1e100:
            raise DataError(
                f"these ages are too large or small for the {distribution.title} distribution; "
                "change the unit of time"
            )
        self.fixed_k, self.fixed_location = distribution.constraints(fixed or {})
        self.ending, self.centre, self.log_likelihood, self._least_k = self._fit.summary()
        self.theta, self._drift, covariance = self._fit.arrays()
        self.covariance = covariance.reshape(len(self.theta), -1)
        self.n_free = len(self.theta) - (self.fixed_k is not None)
        self.n_free -= self.fixed_location is not None

    @cached_property
    def _fit(self) -> _core.CensoredFit:
        model = self.distribution.family, self.distribution.logged
        return _core.CensoredFit(self.rows, (*model, self.fixed_k, self.fixed_location))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_fit"}

    @cached_property
    def failures(self) -> float:
        failed = self.rows.upper < np.inf
        return float(failed.sum() if self.rows.count is None else self.rows.count @ failed)

    @property
    def allowance(self) -> float:
        """What a critical value gains where the modification of the likelihood ratio is rough."""
        return _ROUGH / math.sqrt(max(self.failures, 1)) if self.n_free > 1 else 0.0

    def value(self, quantities: Floats, *, over_k: bool = False) -> Floats:
        """Each row is weights on theta and then a constant. It is infinite if it runs away."""
        weights = quantities[:, :-1]
        value = (weights @ self.theta + quantities[:, -1]) / (self.theta[1] if over_k else 1)
        if self.ending != "runaway":
            return value
        # The parameters that have a maximum are still a small step from it.
        drifting = np.abs(self._drift) > 1e-3 * (most := np.abs(self._drift).max())
        drift = weights @ (self._drift * drifting)
        moves = np.abs(drift) > 1e-3 * np.abs(weights[:, drifting]).sum(axis=1) * most + 1e-300
        return np.where(moves, np.copysign(np.inf, drift), value)

    def error(self, quantities: Floats, *, over_k: bool = False) -> Floats:
        """The standard error of each `value`."""
        slopes, value = quantities[:, :-1].copy(), self.value(quantities, over_k=over_k)
        if over_k:
            slopes[:, 1] -= np.where(np.isfinite(value), value, 0.0)
            slopes /= self.theta[1]
        variance = np.einsum("ij,jk,ik->i", slopes, self.covariance, slopes)
        return np.where(np.isfinite(value), np.sqrt(np.maximum(variance, 0.0)), np.nan)

    def upper(self, quantities: Floats, critical: float, method: str, over_k: bool) -> Floats:
        """A row for each quantity: theta at its upper limit, and then that limit."""
        if self.ending == "runaway" and method == MODIFIED:
            # With no failures, the likelihood is the chance of that, so this limit is exact.
            critical = math.sqrt(-2 * math.log(max(normal_tail(critical), 1e-300)))
        elif method == MODIFIED and self.distribution.family != "normal":
            critical += 0.0 if self.distribution.is_location_scale else self.allowance
            if columns := len(self.theta) - 2:
                critical += _A_COLUMN * columns / max(self.failures, columns)
        found = self._fit.upper_limits(quantities, over_k, max(critical, 0.0), method == MODIFIED)
        return found.reshape(quantities.shape)

    def limits(
        self,
        quantities: Floats,
        critical: float,
        method: str,
        side: str = "two-sided",
        *,
        over_k: bool = False,
    ) -> Limits:
        """Limits on each `value`. That of a side which is not asked for may be left infinite."""
        if method == WALD:
            margin = max(critical, 0.0) * self.error(quantities, over_k=over_k)
            value = self.value(quantities, over_k=over_k)
            return value - margin, value + margin
        wanted = np.repeat([side != "upper", side != "lower"], len(quantities))
        both = np.concatenate([-quantities, quantities])
        found = np.full(len(both), np.inf)
        found[wanted] = self.upper(both[wanted], critical, method, over_k)[:, -1]
        return -found[: len(quantities)], found[len(quantities) :]

    def location(
        self, weights: Floats, z: float, confidence: Confidence, method: str, *, logged: bool
    ) -> Estimate:
        """``(weights @ theta + z) / k``, or its exponential if `logged`.

        With weights (1, centre, x1, ...) that is the age of a given z. With 1 for one covariate
        it is that coefficient, and with a difference of covariates an acceleration factor.
        """
        quantity = np.append(weights, z)[None]
        value, error = self.value(quantity, over_k=True)[0], self.error(quantity, over_k=True)[0]
        side = "two-sided" if self.ending == "runaway" else confidence.side
        limits = self.limits(quantity, confidence.normal, method, side, over_k=True)
        low, high = limits[0][0], limits[1][0]
        # Between two groups that have no failure, any value is as likely as another.
        unknown = self.ending == "runaway" and low == -math.inf == -high
        if unknown:
            value, low, high = 0.0, -math.inf, math.inf
        if logged:
            with np.errstate(over="ignore"):
                value, low, high = np.exp([value, low, high])
                found = build_estimate(value, value * error, (low, high), confidence, method)
        else:
            found = build_estimate(value, error, (low, high), confidence, method, EITHER_SIGN)
        return replace(found, value=math.nan, standard_error=math.nan) if unknown else found

    def shape(self, confidence: Confidence, method: str, *, inverse: bool = False) -> Estimate:
        """k or, if `inverse`, 1 / k."""
        k, error = self.theta[1], math.sqrt(self.covariance[1, 1])
        limits: tuple[Any, Any]
        if method == WALD:
            limits = log_limits(k, max(confidence.normal, 0.0) * error)
        else:
            quantity = np.eye(1, len(self.theta) + 1, 1)
            low, high = (end[0] for end in self.limits(quantity, confidence.normal, method))
            limits = low * (low == k or low > 1.01 * self._least_k), high
        if not inverse:
            return build_estimate(k, error, limits, confidence, method)
        with np.errstate(divide="ignore"):
            limits = 1 / limits[1], 1 / limits[0]
        return build_estimate(1 / k, error / k / k, limits, confidence, method)
