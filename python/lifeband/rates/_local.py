"""The default failure rate, whose method is in docs/methods/default-rate.md."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import warn
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._risk_table import RiskTable
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import normal_tail
from lifeband.inference._tube import tube_critical
from lifeband.results._curve import Curve
from lifeband.results._section import About

from ._base import FittedRate

if TYPE_CHECKING:
    from lifeband._core.rates import LocalFit

_FEW_FAILURES = 20
_FEW_AGES = 5
_CLEAR_DISPERSION = 1.5
# The standard error is enlarged by this multiple of the log of the narrowing, because the data
# chose the window.
_FOR_NARROWING = 0.15
# The sandwich variance is noisy, as if it had this many degrees of freedom for each effective
# failure, and as a rule no fewer than the second figure. Both are set by simulation.
_FREEDOM_PER_FAILURE, _LEAST_FREEDOM = 7, 20
# Where the fit dives past the last failures its variance is huge and itself a guess. The degrees of
# freedom then fall further, to 1 at this variance.
_GUESSED_VARIANCE = 8


class LocalCurve(Curve):
    """The local fit as a curve with limits, for a failure rate or a repair rate."""

    method = "local"
    window: str
    bandwidth: float | None
    _fit: LocalFit
    _risk: RiskTable

    _interval_methods = ("local",)
    _band_methods = ("tube",)

    def _keep(self, fit: LocalFit, window: str, bandwidth: float | None) -> None:
        self._set(window=window, bandwidth=fit["bandwidth"], _fit=fit)
        if self.bandwidth != bandwidth:
            warn(
                f"ages are rounded to steps of {fit['step']:.6g}, too coarse for "
                f"bandwidth={bandwidth:.6g}; {self.bandwidth:.6g} is used in its place"
            )

    def _dispersion(self, position: Floats, critical: float) -> Any:
        """The variance at each position, over that of independent failures."""
        return self._fit["dispersion"]

    def _position(self, t: Any) -> Floats:
        return np.log1p(np.maximum(t - self._fit["origin"], 0.0) / self._fit["offset"])

    def _fitted(self, position: Floats) -> Floats:
        """The rate on the axis: straight between the nodes' logs, plus the bend that they found."""
        nodes = self._fit["position"]
        after = np.searchsorted(nodes, position).clip(1, len(nodes) - 1)
        sag = (position - nodes[after - 1]) * (nodes[after] - position)
        straight = np.interp(position, nodes, self._fit["log_rate"])
        with np.errstate(over="ignore"):
            return np.exp(straight - sag * np.interp(position, nodes, self._fit["curvature"]))

    def _values(self, t: Floats) -> Floats:
        rate = np.where(t < self._fit["origin"], 0.0, self._fitted(self._position(t)))
        table = self._risk
        if len(table.entries):
            # At the first entry itself nobody is at risk yet, but the curve starts there.
            rate[table.at_risk_at(np.maximum(t, table.time[1])) == 0] = np.nan
        return rate

    def _limits(self, t: Floats, critical: float) -> Limits:
        critical = max(critical, 0.0)
        # Rounding may have gone up or down, which moves the whole curve by half a step either way.
        half = self._fit["step"] / 2
        ages = np.clip(t + np.array([[-half], [0.0], [half]]), *self._support) if half else t[None]
        low, high = self._limits_as_recorded(ages, critical)
        return low.min(axis=0), high.max(axis=0)

    def _limits_as_recorded(self, t: Floats, critical: float) -> Limits:
        fit, position = self._fit, self._position(t)
        error, narrowing, exposure = (
            np.interp(position, fit["position"], column)
            for column in (fit["error"], fit["narrowing"], fit["exposure"])
        )
        dispersion = self._dispersion(position, critical)
        variance = dispersion * (error * (1 + _FOR_NARROWING * np.log(narrowing))) ** 2
        rate = self._fitted(position)
        below, above = _gamma_factors(variance, critical)
        low = rate * below
        # Where the fit falls towards 0, so would its limit; no failures at all allow this many.
        unseen = -math.log(normal_tail(critical)) * np.broadcast_to(dispersion, t.shape)
        with np.errstate(divide="ignore", over="ignore"):
            high = np.maximum(rate * above, unseen / exposure)
            if (early := t < fit["origin"]).any():
                low[early] = 0.0
                most = unseen[early] / self._exposure_to_origin(t[early])
                high[early] = np.minimum(high[early], most)
        return low, high

    def _exposure_to_origin(self, t: Floats) -> Floats:
        """The exposure without a failure from `t` on, which bounds a rate that does not fall."""
        table, origin = self._risk, self._fit["origin"]
        rows = np.searchsorted(table.time, origin) + 1
        ages = np.r_[0.0, table.time[:rows]]
        so_far = np.r_[0.0, np.cumsum(table.at_risk[:rows] * np.diff(ages))]
        return np.maximum(np.interp(origin, ages, so_far) - np.interp(t, ages, so_far), 0.0)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, confidence.normal)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        ends = self._position(np.array(span))
        first, last = np.interp(ends, self._fit["position"], self._fit["length"])
        return self._limits(t, tube_critical(last - first, confidence))

    def _default_span(self) -> Span:
        return self._fit["span"]


class LocalRate(LocalCurve, FittedRate):
    """A rate whose logarithm is fitted by a quadratic in a moving window.

    Attributes
    ----------
    window : str
    bandwidth : float or None
        The window's half-width in the unit of time, or None where it adapts to the data.

    See Also
    --------
    failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> lb.failure_rate(data).method
    'local'
    """

    _about = About(
        "Failure rate",
        "The logarithm of the rate is fitted by a quadratic in a moving window, whose width comes "
        "from the data. Its band rests on the tube formula and on simulation. The band can miss "
        "beside a sudden jump, and cannot show a feature that holds only a few failures. Trust a "
        "bump in the curve only if no flatter curve fits inside the band.",
    )

    def __init__(self, data: Lifetimes, window: str, bandwidth: float | None) -> None:
        super().__init__(data)
        fit = _core.local_rate(data._risk, window, bandwidth)
        self._set(_risk=data._risk)
        _warn_if_sparse(fit["cell_failures"])
        if fit["dispersion"] > _CLEAR_DISPERSION:
            warn(
                f"failures come in clusters, with {fit['dispersion']:.3g} times the variance of "
                "independent ones; the rate follows their trend, and its limits are widened"
            )
        self._keep(fit, window, bandwidth)

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "window": self.window, "bandwidth": self.bandwidth}


def _gamma_factors(variance: Floats, critical: float) -> Limits:
    """Limits over the estimate, for a weighted count whose logarithm has this variance.

    It is as precise as a plain count of m = 1 / variance failures, and gets that count's limits,
    from Gamma(m) and Gamma(m + 1) (Fay and Feuer, 1997).
    """

    def point(inverse_shape: Floats, z: float) -> Floats:
        # A gamma quantile over its mean (Wilson and Hilferty, 1931), which spares importing SciPy.
        return np.maximum(1 - inverse_shape / 9 + z * np.sqrt(inverse_shape) / 3, 0.0) ** 3

    # The upper limit also takes the first term by which Student's quantile exceeds the normal one.
    # The lower needs none: a gamma point already has half a failure to spare on that side.
    noise = np.minimum(variance / _FREEDOM_PER_FAILURE, 1 / _LEAST_FREEDOM)
    noise = np.maximum(noise, np.minimum(variance / _GUESSED_VARIANCE, 1.0) ** 2)
    wider = variance * (1 + (critical**2 + 1) * noise / 4) ** 2
    return point(variance, -critical), (1 + wider) * point(wider / (1 + wider), critical)


def _warn_if_sparse(failures: Floats) -> None:
    total, ages = failures.sum(), np.count_nonzero(failures)
    if total == 0:
        warn(
            "there are no failures after age 0, so the rate is 0 and its upper limit is one for "
            "an average over many ages; kaplan_meier gives limits on reliability"
        )
    elif total < _FEW_FAILURES:
        warn(
            f"too few failures ({total:.6g}) to show the shape of the rate, so its band is wide "
            f"and only approximate; about {_FEW_FAILURES} are needed"
        )
    elif ages < _FEW_AGES:
        warn(
            f"the failures fall at too few distinct ages ({ages}) to show the shape of the rate, "
            "so its band may not hold; record ages more finely, or use kaplan_meier"
        )
