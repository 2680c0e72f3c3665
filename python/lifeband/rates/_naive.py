"""The naive failure rate, (2.1) of Sethuraman and Singpurwalla (1978)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Indices, Limits, Span
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.data._risk_table import RiskTable
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import gamma_limits
from lifeband.inference._steps import rows_through
from lifeband.results._recipe import savable

from ._base import FittedRate, require_exposure_in_range


class Spacings(NamedTuple):
    """The pieces from each failure age to the next, and the piece after the last failure."""

    edges: Floats
    failures: Floats
    exposure: Floats

    @classmethod
    def of(cls, table: RiskTable) -> Spacings:
        return cls(*_core.failure_spacings(table, table.span[0]))

    @property
    def rates(self) -> Floats:
        return np.r_[self.failures[:-1] / self.exposure[:-1], 0.0]


class NaiveRate(FittedRate):
    """The curve that `naive_failure_rate` returns.

    See Also
    --------
    naive_failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.naive_failure_rate([1, 3, 7])(2)
    0.25
    """

    method = "naive"
    _interval_methods = _band_methods = ("gamma",)
    _spacings: Spacings
    _rates: Floats

    def __init__(self, data: Lifetimes) -> None:
        super().__init__(data)
        require_exposure_in_range(data._risk)
        spacings = Spacings.of(data._risk)
        self._set(_spacings=spacings, _rates=spacings.rates, _jumps=np.unique(spacings.edges))

    def _piece(self, t: Floats) -> Indices:
        return rows_through(self._spacings.edges[1:-1], t)

    def _values(self, t: Floats) -> Floats:
        return self._rates[self._piece(t)]

    def _integral(self, t: Floats) -> Floats:
        edges, piece = self._spacings.edges, self._piece(t)
        areas = np.r_[0.0, np.cumsum(self._rates * np.diff(edges))]
        return areas[piece] + self._rates[piece] * (t - edges[piece])

    def _gamma(self, t: Floats, added_shape: int, tail: float) -> Limits:
        piece = self._piece(t)
        failures, exposure = self._spacings.failures[piece], self._spacings.exposure[piece]
        # Few shapes occur, and each takes a slow inversion. The last piece is cut short, so it
        # gives an upper limit alone, as if a failure had ended it.
        shapes, which = np.unique(failures, return_inverse=True)
        low, high = gamma_limits(
            np.where(shapes > 0, shapes + added_shape, 0.0),
            np.where(shapes > 0, shapes, 1.0) + added_shape,
            tail,
        )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(failures > 0, low[which] / exposure, 0.0), high[which] / exposure

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        # A fixed age tends to land in a long piece: rate * exposure is Gamma(2) (Theorem 2.1).
        return self._gamma(t, 1, confidence.tail)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        # Taken all together, the pieces are independent Gamma(1), and share the error equally.
        first, last = self._piece(np.array(span))
        error = -np.expm1(np.log(confidence.level) / (last - first + 1))
        return self._gamma(t, 0, error / confidence.sides)


@savable(data=as_lifetimes)
def naive_failure_rate(data: Data) -> NaiveRate:
    """Failures over the exposure between neighbouring failures, with no smoothing.

    It does not settle down as the sample grows, and its limits stay wide; use `failure_rate` to
    see the shape. It is 0 from the last failure to the last age.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.

    Returns
    -------
    NaiveRate
        The raw hazard. `interval` and `band` have the one method "gamma".

    See Also
    --------
    failure_rate : The smooth rate.

    References
    ----------
    Sethuraman and Singpurwalla (1978).

    Examples
    --------
    >>> naive_failure_rate([1, 3, 7])([0.5, 2, 5]).round(3).tolist()
    [0.333, 0.25, 0.25]
    """
    return NaiveRate(as_lifetimes(data))
