"""A failure rate that is constant between stated ages: section 4 of Crow (1972)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base._arrays import Floats, Indices, Limits, Span, as_floats
from lifeband._base._display import rate_scale
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._core import TIE
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.data._risk_table import RiskTable
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._steps import rows_before, rows_through
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable

from ._base import ASSUMED_FORM, require_exposure_in_range
from ._isotonic import pooled_rates, raw_rates
from ._poisson import Counts
from ._stepped import SteppedRate
from ._ties import before_rounding

# Of the error allowed to a pointwise limit under a shape, the share spent on the other pieces.
_BORROWED = 0.2


class PiecewiseRate(SteppedRate):
    """A rate that is constant from each break up to the next.

    Attributes
    ----------
    breaks : ndarray
    shape : str or None
    rates : tuple of Estimate
        One for each piece, with pointwise limits. NaN where nobody was at risk.
    failures, exposure : ndarray
        For each piece.

    See Also
    --------
    piecewise_failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.piecewise_failure_rate([1, 3, 4, 6], [0, 2, 6]).exposure.tolist()
    [7.0, 7.0]
    """

    method = "piecewise"
    breaks: Floats
    rates: tuple[Estimate, ...]
    failures: Floats
    exposure: Floats
    _counts: Counts
    _about = ASSUMED_FORM

    def __init__(
        self,
        data: Lifetimes,
        breaks: Floats,
        shape: str | None,
        confidence: Confidence,
        method: str | None,
    ) -> None:
        super().__init__(data)
        require_exposure_in_range(data._risk)
        first, last = data._risk.span
        failures, exposure = _tally(data._risk, breaks)
        tied, ages = before_rounding(data._risk)
        counts = _allowing_for_rounding(failures, exposure, breaks, tied, ages)
        methods = counts.methods(method, tied)
        method = methods[0]
        seen = exposure > 0
        heights = np.full(len(seen), np.nan)
        heights[seen] = (
            raw_rates(failures[seen], exposure[seen])
            if shape is None
            else pooled_rates(failures[seen], exposure[seen], increasing=shape == "increasing")
        )
        end = float(breaks[np.flatnonzero(seen)[-1] + 1])
        starts = np.maximum(breaks[:-1], first)
        # Pieces before the first entry are never looked up, but must add nothing to the area.
        skipped = int(seen.argmax())
        starts[: skipped + 1] = first
        self._set(
            breaks=breaks,
            shape=shape,
            failures=failures,
            exposure=exposure,
            _counts=counts,
            _interval_methods=methods,
            _band_methods=methods,
            _starts=starts,
            _heights=np.r_[np.zeros(skipped), heights[skipped:]],
            _jumps=starts,
            _support=(first, last if math.isinf(end) else end),
        )
        # A pooled piece has no standard error: its estimate is not normal (Theorem 4.8).
        with np.errstate(invalid="ignore", divide="ignore"):
            alone = (heights == failures / exposure) & (failures > 0)
            errors = np.where(alone, heights / np.sqrt(failures), np.nan)
        rows = zip(heights, errors, *self._piece_limits(confidence, method), strict=True)
        rates = (build_estimate(r, e, (low, high), confidence, method) for r, e, low, high in rows)
        self._set(rates=tuple(rates))

    def _step(self, t: Floats) -> Any:
        # The end of the last piece that was observed belongs to that piece.
        return np.minimum(super()._step(t), np.flatnonzero(self.exposure)[-1])

    def _ordered(self, limits: Limits) -> Limits:
        """Each piece's limits, tightened by those of the pieces that the shape sets about it."""
        if self.shape is None:
            return limits
        rising = slice(None, None, 1 if self.shape == "increasing" else -1)
        low, high = limits[0][rising], limits[1][rising]
        return np.fmax.accumulate(low)[rising], np.fmin.accumulate(high[::-1])[::-1][rising]

    def _joint(self, pieces: int, confidence: Confidence, method: str) -> Limits:
        # Šidák's share, since the unpooled pieces are independent in the limit (Theorem 4.8).
        error = -math.expm1(math.log(confidence.level) / max(pieces, 1))
        return self._ordered(self._counts.limits(min(error / confidence.sides, 1 - 1e-16), method))

    def _contradiction(self, level: float, method: str) -> Limits | None:
        """NaN limits, with a warning, if no rate of the shape lies within the two-sided band."""
        pieces = int(np.count_nonzero(self.exposure))
        low, high = self._joint(pieces, Confidence(level, "two-sided"), method)
        if not (crossed := np.flatnonzero(low > high)).size:
            return None
        first, last = self.breaks[[crossed[0], crossed[-1] + 1]]
        way = "falls" if self.shape == "increasing" else "rises"
        return self._contradicted(len(low), level, f"the rate {way} within {first:g} to {last:g}")

    def _piece_limits(self, confidence: Confidence, method: str) -> Limits:
        others = np.count_nonzero(self.exposure) - 1
        if self.shape is None or others == 0:
            return self._counts.limits(confidence.tail, method)
        if (unknown := self._contradiction(confidence.level, method)) is not None:
            return unknown
        own = self._counts.limits((1 - _BORROWED) * confidence.tail, method)
        borrowed = self._ordered(self._counts.limits(_BORROWED * confidence.tail / others, method))
        low, high = np.maximum(own[0], borrowed[0]), np.minimum(own[1], borrowed[1])
        return np.where(low > high, own[0], low), np.where(low > high, own[1], high)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        low, high = self._piece_limits(confidence, method)
        return low[self._step(t)], high[self._step(t)]

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        # Under a shape, the pieces outside the span bear on those within it.
        first, last = self._step(np.array(span)) if self.shape is None else (0, len(self.exposure))
        pieces = int(np.count_nonzero(self.exposure[first : last + 1]))
        unknown = self._contradiction(confidence.level, method) if self.shape else None
        low, high = unknown or self._joint(pieces, confidence, method)
        return low[self._step(t)], high[self._step(t)]

    def _default_span(self) -> Span:
        return self._support

    def _estimates(self) -> dict[str, Estimate]:
        ends = [f"{age:,.10g}" for age in self.breaks]
        return dict(zip(map("ages {} to {}".format, ends, ends[1:]), self.rates, strict=True))

    @property
    def _parameters_heading(self) -> str:  # type: ignore[override]
        return f"pointwise, per {rate_scale([1], self.unit)[1]}"

    def _summary(self) -> dict[str, Any]:
        return {
            **super()._summary(),
            "shape": self.shape,
            "breaks": tuple(self.breaks.tolist()),
            "failures": tuple(self.failures.tolist()),
            "exposure": tuple(self.exposure.tolist()),
            "rates": self.rates,
        }

    def _shown(self) -> dict[str, Any]:
        return {**super()._shown(), "rates": tuple(rate.value for rate in self.rates)}


def _tally(table: RiskTable, breaks: Floats) -> tuple[Floats, Floats]:
    """The failures and exposure of each piece."""
    first, last = table.span
    if breaks[0] > first * (1 + TIE) or breaks[-1] <= first * (1 + TIE):
        raise DataError(
            f"breaks must run from 0 to the end, as in breaks=[0, {(first + last) / 2:.6g}, "
            f"{last:.6g}], but these run from {breaks[0]:.6g} to {breaks[-1]:.6g}"
        )
    if breaks[-1] < last * (1 - TIE):
        warn(
            f"the breaks end at {breaks[-1]:.6g} but the ages go on to {last:.6g}; what happened "
            "after the last break is left out, so end the breaks with inf to keep it"
        )
    # A break that is tied with an age moves to it.
    ages = np.minimum(breaks, last)
    rows = rows_before(table.time, ages)
    ages = np.where(rows_through(table.time, ages) > rows, table.time[rows], ages)
    # A piece has the end of one row's interval, some whole ones, and the start of another.
    opening, ending, time = rows[:-1], rows[1:], table.time
    exposure = table.at_risk[opening] * (np.minimum(time[opening], ages[1:]) - ages[:-1])
    exposure += _sums(table.exposure, opening + 1, ending)
    exposure += np.where(ending > opening, table.at_risk[ending] * (ages[1:] - time[ending - 1]), 0)
    if not exposure.any():
        raise DataError("nobody was at risk between the breaks; let them cover the ages observed")

    # A failure at a break opens the next piece. Where nobody is at risk there, or there is no next
    # piece, it closes the one before.
    opens = np.r_[exposure, 0.0][ages.searchsorted(ages, "right") - 1] > 0
    cuts = np.where(opens & (ages > 0), time.searchsorted(ages), time.searchsorted(ages, "right"))
    return _sums(table.failures, cuts[:-1], cuts[1:]), exposure


def _sums(values: Floats, starts: Indices, ends: Indices) -> Floats:
    return np.array([values[start:end].sum() for start, end in zip(starts, ends, strict=True)])


def _allowing_for_rounding(
    failures: Floats, exposure: Floats, breaks: Floats, tied: Floats, ages: Floats
) -> Counts:
    """The tally as recorded, and with the `tied` failures moved to each other row of `ages`."""
    if not len(tied):
        return Counts(failures[None], exposure[None])
    ends = np.minimum(breaks, ages.max())
    so_far = np.r_[0.0, np.cumsum(tied)]
    counted, gathered = [], []
    for row in ages:
        before = np.searchsorted(row, breaks)
        counted.append(np.diff(so_far[before]))
        ended = np.r_[0.0, np.cumsum(tied * row)][before]
        gathered.append(np.diff(ended + ends * (so_far[-1] - so_far[before])))
    return Counts(np.array([failures, *counted[1:]]), exposure + (np.array(gathered) - gathered[0]))


@savable(data=as_lifetimes)
def piecewise_failure_rate(
    data: Data,
    breaks: ArrayLike,
    *,
    shape: str | None = None,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str | None = None,
) -> PiecewiseRate:
    """Failures over exposure between stated ages, such as the stages of a mission.

    This is the piecewise exponential model, whose hazard is constant between the breaks.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    breaks : array_like
        Ascending ages from 0 to the end, which may be `inf`. A failure at a break counts in the
        piece that starts there. Choose them without looking at the failures.
    shape : {"increasing", "decreasing"}, optional
        Pool neighbouring pieces until they are in this order. If the data contradict it, there is
        a warning and the limits are NaN.
    confidence_level : float, optional
        The level of the limits on `rates`.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on `rates`.
    method : {"exact", "rounded", "likelihood-ratio", "wald"}, optional
        The default is "exact", the chi-squared limits, or "rounded" where heavy ties show that
        rounding may have moved failures or exposure enough to matter. The other two fall short of
        their level in a piece with few failures. The choice becomes the default of `interval` and
        `band`, which take all four.

    Returns
    -------
    PiecewiseRate
        With `rates`, `failures`, `exposure` and `density(t)`.

    See Also
    --------
    proportional_failure_rate : One constant rate, and its MTBF.
    failure_rate : When no ages stand out in advance.

    References
    ----------
    Crow (1972), Maximum likelihood estimation from renewal testing, section 4.

    Examples
    --------
    >>> fit = piecewise_failure_rate([1, 3, 4, 6], [0, 2, 6])
    >>> [round(rate.value, 3) for rate in fit.rates]
    [0.143, 0.429]
    """
    ages = as_floats(breaks, "breaks")
    if ages.ndim != 1 or len(ages) < 2 or not (ages[0] >= 0 and np.all(ages[1:] > ages[:-1])):
        raise DataError(
            "breaks must be two or more ages in ascending order, from 0 to the end, as in "
            "breaks=[0, 100, 500]"
        )
    if shape is not None:
        shape = choice(shape, ("increasing", "decreasing"), "shape")
    confidence = Confidence.of(confidence_level, side)
    return PiecewiseRate(as_lifetimes(data), ages, shape, confidence, method)
