"""The seven distributions. Each is that of z = k y - a, where y is the age or its logarithm."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError
from lifeband._base._options import choice, number

# What a parameter is: k, 1 / k, a / k, or the exponential of a / k.
SHAPE, SPREAD, LOCATION, SCALE = "k", "1/k", "a/k", "exp(a/k)"


@dataclass(frozen=True)
class Distribution:
    """`z_at(hazard, k)` is the z of a cumulative hazard.

    `shift(k)` is the mean life, on the scale of y, less a / k. `scipy` gives SciPy's name for the
    distribution and its arguments, from the parameters in order.
    """

    name: str
    title: str
    family: str
    parameters: Mapping[str, str]
    z_at: Callable[[Any, Any], Floats]
    shift: Callable[[Any], Any]
    scipy: Callable[..., tuple[Any, ...]]
    logged: bool = True
    fixed_k: float | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return distribution_called, (self.name, self.family == "gamma-by-scale")

    @property
    def is_location_scale(self) -> bool:
        """Whether the distribution of z is the same at every k."""
        return self.name != "gamma"

    def y(self, t: Any) -> Floats:
        """It is finite even at ages 0 and infinity, so that the shape decides the rate there."""
        with np.errstate(divide="ignore"):
            return np.clip(np.log(t), -1e100, 1e100) if self.logged else np.clip(t, -1e305, 1e305)

    def age(self, y: Any) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(y) if self.logged else np.asarray(y)

    def logs(self, z: Any, k: Any) -> tuple[Floats, Floats]:
        """The logs of the density of z and of its upper tail."""
        z, k = np.broadcast_arrays(np.clip(z, -1e150, 1e150), k)
        density, tail = _core.standard_logs(self.family, z.flatten(), k.astype(float).ravel())
        return density.reshape(z.shape), tail.reshape(z.shape)

    def log_hazard_of_z(self, z: Any, k: Any) -> Floats:
        """The log of the density over the upper tail, which holds even where both underflow."""
        if self.family == "extreme-value":
            return z + np.zeros_like(k)
        # Beyond these, the hazard is z, 1 and the exponential of z / k, times a constant.
        if self.family == "normal":
            return np.subtract(*self.logs(np.minimum(z, 1e4), k)) + np.log(np.maximum(z / 1e4, 1))
        if self.family == "logistic":
            return np.subtract(*self.logs(np.minimum(z, 40), k))
        far = self.z_at(1.0, k) + k * np.log1p(1e8 / k)
        return np.subtract(*self.logs(np.minimum(z, far), k)) + np.maximum(z - far, 0) / k

    def constraints(self, fixed: Mapping[str, float]) -> tuple[float | None, float | None]:
        """The values of k and of a / k that checked `fixed` parameters set."""
        by_kind = {self.parameters[name]: value for name, value in fixed.items()}
        k = 1 / by_kind[SPREAD] if SPREAD in by_kind else by_kind.get(SHAPE, self.fixed_k)
        return k, math.log(by_kind[SCALE]) if SCALE in by_kind else by_kind.get(LOCATION)

    def checked(self, fixed: Any) -> dict[str, float]:
        if fixed is None:
            return {}
        first = next(iter(self.parameters))
        if not isinstance(fixed, Mapping):
            raise DataError(f"fixed must be a dict such as {{{first!r}: 2}}, not {fixed!r:.60}")
        if unknown := [name for name in fixed if name not in self.parameters]:
            raise DataError(
                f"the {self.title} distribution has no parameter {unknown[0]!r:.60}; fix "
                + " or ".join(map(repr, self.parameters))
            )
        least = {n: -math.inf if kind == LOCATION else 0 for n, kind in self.parameters.items()}
        return {n: number(v, f"the fixed {n}", above=least[n]) for n, v in fixed.items()}


def _special(name: str) -> Any:
    import scipy.special

    return getattr(scipy.special, name)


def _extreme_value(hazard: Any, k: Any) -> Floats:
    return np.log(hazard) + np.zeros_like(k)


def _normal(hazard: Any, k: Any) -> Floats:
    return -_special("ndtri_exp")(-hazard) + np.zeros_like(k)


def _logistic(hazard: Any, k: Any) -> Floats:
    return hazard + np.log(-np.expm1(-hazard)) + np.zeros_like(k)


def _gamma_by_scale(hazard: Any, k: Any) -> Floats:
    early = _special("gammaincinv")(k, -np.expm1(-np.minimum(hazard, 1.0)))
    late = _special("gammainccinv")(k, np.exp(-np.maximum(hazard, 1.0)))
    # At a small shape the early ages underflow, and the first term of the series is exact.
    series = np.log(-np.expm1(-hazard)) + _special("gammaln")(k + 1)
    return np.where(series < -40 * k, series, k * np.log(np.where(hazard < 1, early, late)))


_SHAPE_SCALE, _MU_SIGMA = {"shape": SHAPE, "scale": SCALE}, {"mu": LOCATION, "sigma": SPREAD}
_ALL = (
    Distribution(
        "exponential",
        "exponential",
        "extreme-value",
        {"scale": SCALE},
        _extreme_value,
        shift=np.zeros_like,
        scipy=lambda scale: ("expon", 0, scale),
        fixed_k=1.0,
    ),
    Distribution(
        "weibull",
        "Weibull",
        "extreme-value",
        _SHAPE_SCALE,
        _extreme_value,
        shift=lambda k: _special("gammaln")(1 + 1 / k),
        scipy=lambda shape, scale: ("weibull_min", shape, 0, scale),
    ),
    Distribution(
        "lognormal",
        "lognormal",
        "normal",
        _MU_SIGMA,
        _normal,
        shift=lambda k: 0.5 / k**2,
        scipy=lambda mu, sigma: ("lognorm", sigma, 0, math.exp(mu)),
    ),
    Distribution(
        "loglogistic",
        "loglogistic",
        "logistic",
        _SHAPE_SCALE,
        _logistic,
        shift=lambda k: np.where(k > 1, -np.log(np.abs(np.sinc(1 / k))), np.inf),
        scipy=lambda shape, scale: ("fisk", shape, 0, scale),
    ),
    # Here a / k is the log of the mean, which is the shape times the scale.
    Distribution(
        "gamma",
        "gamma",
        "gamma",
        _SHAPE_SCALE,
        lambda hazard, k: _gamma_by_scale(hazard, k) - k * np.log(k),
        shift=np.zeros_like,
        scipy=lambda shape, scale: ("gamma", shape, 0, scale),
    ),
    Distribution(
        "normal",
        "normal",
        "normal",
        _MU_SIGMA,
        _normal,
        shift=np.zeros_like,
        scipy=lambda mu, sigma: ("norm", mu, sigma),
        logged=False,
    ),
    Distribution(
        "sev",
        "smallest extreme value",
        "extreme-value",
        _MU_SIGMA,
        _extreme_value,
        shift=lambda k: -np.euler_gamma / k,
        scipy=lambda mu, sigma: ("gumbel_l", mu, sigma),
        logged=False,
    ),
)
DISTRIBUTIONS = {each.name: each for each in _ALL}


def distribution_called(name: Any, scale_is_fixed: bool = False) -> Distribution:
    """The distribution of this name, in the form in which its scale can be fixed if it must be."""
    if name is None:
        raise DataError(f"name a distribution: one of {', '.join(DISTRIBUTIONS)}")
    found = DISTRIBUTIONS[choice(name, DISTRIBUTIONS, "the distribution")]
    if found.family == "gamma" and scale_is_fixed:
        return replace(found, family="gamma-by-scale", z_at=_gamma_by_scale, shift=np.log)
    return found
