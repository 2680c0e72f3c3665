"""The fixed-window failure rates and the Gumbel band of Sethuraman and Singpurwalla (1978)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import DataError
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import gamma_limits, normal_tail
from lifeband.inference._scales import linear_limits
from lifeband.inference._steps import step_at

from ._base import FittedRate, require_exposure_in_range
from ._naive import Spacings


class Window(NamedTuple):
    """The constants (4.11) to (4.13) of a window w on [-1, 1]."""

    square: float  # the integral of w²
    jump: float  # K1 = w(1)² / square
    roughness: float  # K2 = the integral of w'², over 2 * square


WINDOWS = {
    "uniform": Window(1 / 2, 1 / 2, 0),
    "triangular": Window(2 / 3, 0, 3 / 2),
    "epanechnikov": Window(3 / 5, 0, 5 / 4),
    "biweight": Window(5 / 7, 0, 3 / 2),
}
DEFAULT_WINDOWS = {
    "spacings": "uniform",
    "counts": "uniform",
    "density-ratio": "epanechnikov",
    "nelson-aalen": "epanechnikov",
    "log-survival": "epanechnikov",
}
# Ages times failures in one call to the core. Ctrl-C is seen between calls.
_WORK_PER_CALL = 10**8


def gumbel_critical(window: Window, widths: float, confidence: Confidence) -> float:
    """Theorem 4.10's multiple of the standard error, for a range of K / b = `widths`.

    (4.17) prints log(K2 / pi); Rice's upcrossing rate gives log(sqrt(K2 / 2) / pi).
    """
    # The expansion is for long ranges. Below this it turns round and grows as the range shrinks.
    c = math.sqrt(2 * math.log(max(widths, 2.0)))
    if window.jump:
        constant = c * window.jump / math.sqrt(2 * math.pi)
    else:
        constant = math.sqrt(window.roughness / 2) / math.pi
    z = -math.log(-math.log(confidence.level) / confidence.sides)
    return max(c + (z + math.log(constant)) / c, confidence.normal)


class WindowedRate(FittedRate):
    """A rate averaged over a window of one width.

    Attributes
    ----------
    window : str
        The shape of the window (kernel).
    bandwidth : float
        Its half-width, in the unit of time.

    See Also
    --------
    failure_rate : Makes one, with any method but "local".

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> lb.failure_rate(data, method="spacings", bandwidth=30).bandwidth
    30.0
    """

    window: str
    bandwidth: float
    _reliability: Floats
    _ages: Floats
    _sizes: Floats

    _interval_methods = ("gamma", "linear")
    _band_methods = ("gamma", "gumbel")

    def __init__(
        self, data: Lifetimes, method: str, window: str | None, bandwidth: float | None
    ) -> None:
        if method == "counts" and window not in (None, "uniform"):
            raise DataError(
                'method="counts" has the uniform window only; use method="log-survival" for '
                f"window={window!r}"
            )
        super().__init__(data)
        require_exposure_in_range(data._risk)
        table = data._risk
        reliability = table.product_limit[0]
        rows = (table.failures > 0) & (table.time > 0)
        ages, share = table.time[rows], table.failures[rows] / table.at_risk[rows]
        if method == "spacings":
            spacings = Spacings.of(table)
            ages, sizes = spacings.edges, spacings.rates
        elif method == "nelson-aalen":
            sizes = share
        elif method == "density-ratio":
            sizes = share * np.r_[1.0, reliability[:-1]][rows]
        else:
            with np.errstate(divide="ignore"):
                sizes = -np.log1p(-share)
        self._set(method=method, window=window or DEFAULT_WINDOWS[method])
        self._set(bandwidth=bandwidth or _default_bandwidth(data))
        self._set(_reliability=reliability, _ages=ages, _sizes=sizes)

    def _values(self, t: Floats) -> Floats:
        calls = 1 + len(t) * len(self._ages) // _WORK_PER_CALL
        options = self.bandwidth, self.window, self.method == "spacings"
        parts = np.array_split(t, calls)
        rate = np.concatenate([_core.smooth(self._ages, self._sizes, at, *options) for at in parts])
        if self.method == "density-ratio":
            with np.errstate(divide="ignore", invalid="ignore"):
                rate /= step_at(self.data._risk.time, self._reliability, t, 1.0)
        # Infinite where the window reaches an age that nobody survives.
        return np.where(np.isfinite(rate) & (self._at_risk(t) > 0), rate, np.nan)

    def _at_risk(self, t: Floats) -> Floats:
        table = self.data._risk
        return table.at_risk_at(np.maximum(t, table.time[1]) if len(table.entries) else t)

    def _limits(self, t: Floats, critical: float, method: str) -> Limits:
        rate = self._values(t)
        # The variance is rate / exposure, as for a Poisson count on this exposure.
        exposure = self.bandwidth * self._at_risk(t) / WINDOWS[self.window].square
        count = rate * exposure
        if method == "gamma":
            low, high = gamma_limits(count, count + 1, normal_tail(critical))
        else:
            low, high = linear_limits(count, critical * np.sqrt(count))
        first, last = self._band_range()
        whole = (t >= first * (1 - _core.TIE)) & (t <= last * (1 + _core.TIE))
        return np.where(whole, low / exposure, np.nan), np.where(whole, high / exposure, np.nan)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, confidence.normal, method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        widths = (span[1] - span[0]) / self.bandwidth + 1
        return self._limits(t, gumbel_critical(WINDOWS[self.window], widths, confidence), method)

    def _band_range(self) -> Span:
        """The ages whose whole window lies within the data, short of the very last age."""
        first, last = self._support
        return first + self.bandwidth, last * (1 - 10 * _core.TIE) - self.bandwidth

    def _default_span(self) -> Span:
        first, last = self._band_range()
        late = float(self.data._risk.failure_age_quantiles(0.9))
        return first, min(last, late) if late > first else last

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "window": self.window, "bandwidth": self.bandwidth}


def _default_bandwidth(data: Lifetimes) -> float:
    """sd * n^(-1/4) on the failure ages, which shrinks fast enough for condition (B3)."""
    table = data._risk
    failures = np.where(table.time > 0, table.failures, 0.0)
    if np.count_nonzero(failures) < 2:
        raise DataError(
            "a bandwidth cannot be chosen from fewer than two distinct failure ages; "
            "pass bandwidth="
        )
    oldest = table.time[failures > 0][-1]
    ages = np.minimum(table.time, oldest) / oldest
    variance = np.average((ages - np.average(ages, weights=failures)) ** 2, weights=failures)
    return float(oldest * math.sqrt(variance) * failures.sum() ** -0.25)
