"""Limits on a probability that is a function of the components' curves."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base._arrays import Floats, Limits, Span, as_floats
from lifeband._base._errors import DataError
from lifeband._core import TIE
from lifeband.inference._brownian import equal_precision_critical
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import normal_tail
from lifeband.inference._scales import linear_limits
from lifeband.inference._steps import just_after
from lifeband.results._curve import Curve
from lifeband.systems._structures._diagram import Chances, Diagram

from ._beta_limits import Moments, beta_limits, heaviest_failure
from ._sample import Sample, State, pieces


class PlugIn(Curve):
    """A subclass gives `_chances`, the function itself."""

    _bounds = (0.0, 1.0)
    _interval_methods: tuple[str, ...] = ("beta", "linear")
    _band_methods = ("equal-precision",)
    _diagram: Diagram
    _sample: Sample
    # The last age to show, unless the data stop sooner.
    _last_shown: float
    # The last age at which every component's own curve is known.
    _known_until: float

    def _chances(self, works: Floats, fails: Floats) -> Chances:
        raise NotImplementedError

    def _pieces(self, t: Floats) -> list[Floats]:
        return [t[piece] for piece in pieces(len(t), self._diagram.n_components)]

    def _values(self, t: Floats) -> Floats:
        states = map(self._sample.state, self._pieces(t))
        return np.concatenate([self._chances(s.works, s.fails).value for s in states])

    def _room(self, state: State, chances: Chances) -> Limits:
        """How far other life data could take the value down, and up."""
        return chances.value, chances.complement

    def _moments(self, t: Floats, held: Floats | None = None) -> Moments:
        """At the ages `t`, but with the life data taken at the ages `held` if those are given."""
        found = []
        for ages, own in zip(
            self._pieces(t), self._pieces(t if held is None else held), strict=True
        ):
            state = self._sample.state(ages, own)
            found.append(self._moments_at(state, self._sample.shares(own, state)))
        return Moments(*np.concatenate(found, axis=1))

    def _moments_at(self, state: State, share: Floats) -> Moments:
        value, _, slopes = chances = self._chances(state.works, state.fails)
        variance = ((slopes * state.works) ** 2 * state.greenwood).sum(axis=0)
        # While its spares have no failure, a component's slope is 0. So look also at the slopes as
        # they would be with one more failure of each, and with none at 0.
        works = np.where(state.works > 0, state.works, share)
        fails = np.where(state.works > 0, state.fails + share, 1.0)
        nudged = self._chances(works / (works + fails), fails / (works + fails)).slopes
        seen, unseen = (np.abs([slopes, nudged]) * share).max(axis=1)
        slack = (slopes * state.slack).sum(axis=0)
        grain = np.maximum(seen, unseen)
        moments = Moments(*self._room(state, chances), variance, grain, seen, grain, slack, value)
        scaled, width = moments.as_share()
        heaviest = width * heaviest_failure(*scaled[:3], scaled.seen_grain)
        return moments._replace(low_grain=np.maximum(grain, heaviest))

    def standard_error(self, t: ArrayLike) -> Floats:
        """The large-sample standard error. It is 0 while the failures that matter are unseen.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        See Also
        --------
        covariance : Between ages, and between curves.

        References
        ----------
        Doss, Freitag and Proschan (1985).

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> round(fit.standard_error(3), 3)
        0.23
        """
        return self._evaluate(lambda ages: np.sqrt(self._moments(ages).variance), t)

    def covariance(self, t: ArrayLike, other: PlugIn | None = None) -> Floats:
        """The large-sample covariance of the estimates between every two of the ages `t`.

        This is Theorem B of Doss, Freitag and Proschan (1985) for reliability, and Theorem C for
        importance. Use it for the standard error of a difference or ratio of such estimates.

        Parameters
        ----------
        t : array_like
            The ages, in any order.
        other : curve, optional
            Another curve of the same fit: its reliability, or a component's importance. By default
            this curve, and the diagonal is then the square of `standard_error`.

        Returns
        -------
        ndarray of shape (len(t), len(t))
            Row i is this curve at ``t[i]``, and column j is `other` at ``t[j]``. It is NaN at ages
            of which the data say nothing.

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> fit.covariance([1, 3]).round(4).tolist()
        [[0.0059, 0.0059], [0.0059, 0.0527]]
        >>> fit.importance("a").covariance(3, fit.importance("b")).tolist()
        [[0.0]]
        """
        other = self if other is None else other
        if not isinstance(other, PlugIn) or other._sample is not self._sample:
            raise DataError(
                "other must come from the same fit; pass fit.importance(name), or the fit itself"
            )
        ages = np.atleast_1d(as_floats(t, "t"))
        if ages.ndim != 1:
            raise DataError(
                f"t must be one age or a flat sequence of ages, not of shape {ages.shape}"
            )
        unknown = np.logical_or.outer(np.isnan(self(ages)), np.isnan(other(ages)))
        state = self._sample.state(np.where(np.isnan(ages), 0.0, ages))
        rows, columns = (
            curve._chances(state.works, state.fails).slopes * state.works for curve in (self, other)
        )
        total = np.where(unknown, np.nan, 0.0)
        for row, column, greenwood in zip(rows, columns, state.greenwood, strict=True):
            # The components are independent, and so are the increments of each (Theorem A).
            total += np.outer(row, column) * np.minimum.outer(greenwood, greenwood)
        return total

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return self._limits(t, t, confidence, method)

    def _limits(self, t: Floats, held: Floats, confidence: Confidence, method: str) -> Limits:
        moments = self._moments(t, held)
        if method == "beta":
            return beta_limits(moments, confidence.tail)
        limits = linear_limits(moments.value, confidence.normal * np.sqrt(moments.variance))
        return self._never_flat(limits, t, confidence, held)

    def _never_flat(
        self, limits: Limits, t: Floats, confidence: Confidence, held: Floats | None = None
    ) -> Limits:
        """`limits`, with the default ones wherever they have no width."""
        low, high = limits
        if (flat := low == high).any():
            moments = self._moments(t[flat], None if held is None else held[flat])
            low[flat], high[flat] = beta_limits(moments, confidence.tail)
        return low, high

    def _default_span(self) -> Span:
        return 0.0, min(self._last_shown, self._support[1])

    def _grid(self, span: Span) -> Floats:
        if self._jumps is not None:
            return super()._grid(span)
        # The curve slopes between its steps, so both ends of each step are shown.
        steps = np.r_[self._sample.ages, self._sample.jumps * (1 - 10 * TIE)]
        return np.union1d(super()._grid(span), steps[(steps > span[0]) & (steps < span[1])])

    def _strips(self, end: float) -> tuple[Floats, Floats]:
        """Ages and widths whose strips sum to the part of the area up to `end` that data move."""
        jumps = self._sample.jumps
        return jumps, np.diff(np.minimum(np.r_[jumps, end], end))

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        # Rounded up, which widens the band by a hair and lets like samples share a critical value.
        growth = math.exp(min(math.ceil(20 * self._duration(span) - 1e-6) / 20, 700.0))
        tail = normal_tail(equal_precision_critical(1.0, growth, confidence))
        return beta_limits(self._moments(t, just_after(self._sample.ages, t)), tail)

    def _duration(self, span: Span) -> float:
        """How far the standardised error moves over `span`, in the log variance of one curve.

        The components' errors have independent increments (Theorem A), so the error at one step is
        correlated with that at the last by the share of its variance that is not new.
        """
        jumps = self._sample.jumps
        ages = np.r_[span[0], jumps[(jumps > span[0]) & (jumps <= span[1])]]
        total = 0.0
        for piece in pieces(len(ages), self._diagram.n_components):
            state = self._sample.state(ages[piece.start : piece.stop + 1])
            weights = (self._chances(state.works, state.fails).slopes * state.works)[:, 1:] ** 2
            old = (weights * state.greenwood[:, :-1]).sum(axis=0)
            new = (weights * state.greenwood[:, 1:]).sum(axis=0)
            total += float((np.log(new[old > 0]) - np.log(old[old > 0])).sum())
        return total
