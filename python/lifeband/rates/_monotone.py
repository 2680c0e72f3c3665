"""Increasing, decreasing and bathtub failure rates: section 5 of Crow (1972)."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband._core import TIE
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._steps import rows_through
from lifeband.results._band import Band
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import hazard_of
from lifeband.results._section import About

from ._base import require_exposure_in_range
from ._isotonic import pooled_rates, raw_rates
from ._naive import Spacings
from ._shape_band import FailureClock, ShapeBand
from ._stepped import SteppedRate
from ._ties import heavily_tied

SHAPES = ("increasing", "decreasing", "bathtub")
# The signed likelihood-ratio statistic at one age is close to normal. Where the rate is rising, its
# standard deviation is the first of these (Banerjee and Wellner, 2001). Where it is flat,
# simulation of its 1% tails gives the second, and a mean of the third times the log odds of the
# share of failures before that age. Each limit takes the worse case.
_RISING_SPREAD, _FLAT_SPREAD, _FLAT_DRIFT = 0.775, 0.85, 0.38
# Pointwise limits change at every failure. A table or plot shows them at about this many.
_SHOWN = 400


class MonotoneRate(SteppedRate):
    """The maximum likelihood step function among the rates of a shape.

    Attributes
    ----------
    shape : str
    turning_point : float or None
        For a bathtub, the middle of the gap between failures in which the fit turns.
    log_likelihood : float
        Without the failures at age 0, or at a last age where the rate is infinite.

    See Also
    --------
    monotone_failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> round(lb.monotone_failure_rate([2, 4, 5, 9], "increasing")(6), 3)
    0.333
    """

    shape: str
    turning_point: float | None
    log_likelihood: float
    _band_methods = ("multiscale",)
    _spacings: Spacings
    # The rate on each spacing, and the first age of each.
    _rates: Floats
    _edges: Floats
    _about = About(
        "Rate of a given shape",
        "The rate is the maximum-likelihood one among all of the stated shape, after Crow (1972). "
        "The shape was assumed, and the limits hold only if it is right.",
    )

    def __init__(self, data: Lifetimes, shape: str) -> None:
        super().__init__(data)
        require_exposure_in_range(data._risk)
        spacings = Spacings.of(data._risk)
        edges, failures, exposure = spacings.edges, spacings.failures[:-1], spacings.exposure
        # With no exposure after it, the last failure ends a rising rate at infinity.
        abrupt = shape != "decreasing" and len(failures) > 0 and not exposure[-1]
        if abrupt:
            failures, exposure = failures[:-1], exposure[:-1]
        turn = {"increasing": 0, "decreasing": len(failures)}.get(shape)
        if turn is None:
            raw_rates(failures, exposure[:-1])
            turn = _core.turning_point(failures, exposure)
        falling = pooled_rates(failures[:turn], exposure[:turn], increasing=False)
        rising = pooled_rates(failures[turn:], exposure[turn + 1 :], increasing=True)
        rates = np.r_[falling, 0.0, rising, [math.inf] * abrupt]

        # A falling rate holds at the failure that ends its step, so it changes just after it.
        starts = edges[:-1].copy()
        starts[1 : turn + 1] = np.minimum(starts[1 : turn + 1] * (1 + 3 * TIE), _after(edges, turn))
        changes = np.r_[True, rates[1:] != rates[:-1]]
        pointwise = ["likelihood-ratio", "multiscale"]
        # Heavy ties change the distribution of the likelihood ratio.
        if heavily_tied(spacings.failures):
            pointwise.reverse()
        self._set(
            method=shape,
            shape=shape,
            turning_point=float(edges[turn : turn + 2].mean()) if shape == "bathtub" else None,
            log_likelihood=float((failures * (np.log(np.r_[falling, rising]) - 1)).sum()),
            _interval_methods=("multiscale",) if shape == "bathtub" else tuple(pointwise),
            _spacings=spacings,
            _rates=rates,
            _edges=starts,
            _starts=edges[:-1][changes],
            _heights=rates[changes],
            _jumps=starts[changes],
        )
        if abrupt and data._risk.failures[-1] >= data._risk.at_risk[-1]:
            self._set(_support=(self._support[0], math.inf))

    def _integral(self, t: Floats) -> Floats:
        table = self.data._risk
        area = super()._integral(np.minimum(t, table.span[1]))
        # Nobody is seen after an infinite rate sets in, but those removed there did survive it.
        if (ended := np.isinf(self._values(t))).any():
            survived = max(1 - table.failures[-1] / table.at_risk[-1], 0.0)
            area[ended] += hazard_of(np.array(survived))
        return area

    @cached_property
    def _clock(self) -> FailureClock:
        return FailureClock(self.data._risk)

    def _grid(self, span: Span) -> Floats:
        """The steps of the fit and of the band, with more between them in a small sample."""
        runs = self._clock.ages()
        some = self._edges[:: max(len(self._edges) // _SHOWN, 1)]
        ages = np.unique(np.r_[span, self._jumps, runs, some])
        return ages[(ages >= span[0]) & (ages <= span[1])]

    def _build_band(self, *arguments: Any) -> Band:
        return replace(super()._build_band(*arguments), _spiky=True)

    def _columns(self) -> dict[str, Any]:
        time = super()._grid(self._shown_span())
        return {"time": time, "estimate": self(time)}

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        band = ShapeBand(self._clock.runs(confidence.level, "two-sided"), self.shape)
        if band.evidence is not None:
            return self._contradicted(len(t), confidence.level, band.evidence)
        # A bathtub needs both sides to tell where it may turn.
        if confidence.sides == 1 and self.shape != "bathtub":
            runs = self._clock.runs(confidence.level, confidence.side)
            return ShapeBand(runs, self.shape).limits(t)
        return band.limits(t)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        band = self._simultaneous(t, self._support, confidence, method)
        if method == "multiscale" or np.isnan(band[0]).any() or len(self._rates) == 1:
            return band
        # Read backwards, a decreasing rate is an increasing one. Either way the first spacing holds
        # no failure, and each of the others holds the one at which it starts.
        way = 1 if self.shape == "increasing" else -1
        exposure, rates = self._spacings.exposure[::way], self._rates[::way]
        failures = np.r_[0.0, self._spacings.failures[:-1][::way]]
        spacing = rows_through(self._edges[1:], t)
        spacing = spacing if way == 1 else len(rates) - 1 - spacing
        # A spacing with no failure, or none after it, bounds one side alone, as the band says.
        inner = (spacing > 0) & (spacing < len(rates) - 1)
        used = slice(1, len(rates) - int(exposure[-1] == 0))
        failures, exposure, rates = (column[used].copy() for column in (failures, exposure, rates))
        # A spacing's own upper limit is about its mean rate, which may be below the rate at an age
        # within it. The limit at the failure that ends it holds throughout.
        bounded = inner & (spacing < len(rates))
        pieces = np.r_[spacing[inner] - 1, spacing[bounded]]
        which, back = np.unique(pieces, return_inverse=True)
        before = (np.cumsum(failures)[which] / (failures.sum() + 1)).clip(1e-15, 1 - 1e-15)
        drift, normal = _FLAT_DRIFT * np.log(before / (1 - before)), max(confidence.normal, 1e-8)
        roots = np.maximum(
            _RISING_SPREAD * normal, _FLAT_SPREAD * normal + np.array([drift, -drift])
        )
        low, high = _core.rising_limits(
            failures, exposure, rates, which.astype(np.uintp), list(roots**2 / 2)
        )
        for_low, for_high = np.split(back, [np.count_nonzero(inner)])
        band[0][inner], band[1][bounded] = low[for_low], high[for_high]
        return band

    def _remarks(self) -> list[str]:
        turn = self.turning_point
        return [] if turn is None else [f"The fit turns near age {say.amount(turn)}."]

    def _summary(self) -> dict[str, Any]:
        fitted = {"turning_point": self.turning_point, "log_likelihood": self.log_likelihood}
        return {**super()._summary(), "shape": self.shape, **fitted}


def _after(edges: Floats, turn: int) -> float:
    """The first failure age on the rising side, which no falling step may pass."""
    return float(edges[turn + 1]) if turn + 2 < len(edges) else math.inf


@savable(data=as_lifetimes)
def monotone_failure_rate(data: Data, shape: str) -> MonotoneRate:
    """The maximum likelihood failure rate (hazard), given only its shape.

    It needs no bandwidth, and nor does its `band`. Near the first and last failure the estimate
    itself is erratic, and may be 0 or infinite, so read it with the band. If the data contradict
    the shape, `band` and `interval` warn and give no limits.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    shape : {"increasing", "decreasing", "bathtub"}
        A bathtub falls and then rises; either part may be missing.

    Returns
    -------
    MonotoneRate
        With `density(t)`, `log_likelihood` and, for a bathtub, `turning_point`. `interval` takes
        "likelihood-ratio" or "multiscale". The second repeats the band, so it is wider, but holds
        even near a jump in the rate. It is the default for heavily tied ages, and the only method
        for a bathtub.

    See Also
    --------
    failure_rate : When the shape is not known.
    ageing_test : Test for a trend.

    References
    ----------
    Crow (1972), Maximum likelihood estimation from renewal testing, section 5.

    Examples
    --------
    >>> fit = monotone_failure_rate([2, 4, 5, 9], "increasing")
    >>> fit([1, 3, 6, 9]).round(3).tolist()
    [0.0, 0.167, 0.333, inf]
    """
    return MonotoneRate(as_lifetimes(data), choice("" if shape is None else shape, SHAPES, "shape"))
