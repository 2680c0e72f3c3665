"""What the piecewise and the monotone rates share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base._arrays import Floats, Indices, Limits, Span
from lifeband._base._errors import warn
from lifeband._base._lazy import cached_property
from lifeband.inference._steps import rows_through
from lifeband.results._band import Band

from ._base import FittedRate


class SteppedRate(FittedRate):
    """A rate that is `_heights[i]` from `_starts[i]` on, and may be held to a shape."""

    shape: str | None
    _starts: Floats
    # The starts, but a hair later where the height before holds at the start itself.
    _jumps: Floats
    _heights: Floats

    def density(self, t: ArrayLike) -> Floats:
        """The probability density of failure at `t`: the rate times the reliability.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        Examples
        --------
        >>> import lifeband as lb
        >>> round(lb.piecewise_failure_rate([1, 3, 4, 6], [0, 2, 6]).density(1), 3)
        0.124
        """

        def product(ages: Floats) -> Floats:
            rate, reliability = self._values(ages), self.reliability(ages)
            return np.multiply(rate, reliability, out=np.zeros_like(rate), where=reliability != 0)

        return self._evaluate(product, t)

    def _build_band(self, *arguments: Any) -> Band:
        """A band that the data have contradicted holds over no span."""
        band = super()._build_band(*arguments)
        if band.span is None:
            return band
        asked = (band.time >= band.span[0]) & (band.time <= band.span[1]) & ~np.isnan(band.estimate)
        return replace(band, span=None) if asked.any() and np.isnan(band.high).all() else band

    def _contradicted(self, size: int, level: float, evidence: str) -> Limits:
        warn(
            f"the data contradict shape={self.shape!r} at the {100 * level:.10g}% level, so there "
            f"are no limits: {evidence}; the default failure rate assumes no shape"
        )
        return np.full(size, np.nan), np.full(size, np.nan)

    def _step(self, t: Floats) -> Indices:
        return rows_through(self._jumps[1:], t)

    def _values(self, t: Floats) -> Floats:
        return self._heights[self._step(t)]

    @cached_property
    def _areas(self) -> Floats:
        return np.r_[0.0, np.cumsum(self._heights[:-1] * np.diff(self._starts))]

    def _integral(self, t: Floats) -> Floats:
        step = self._step(t)
        width = t - self._starts[step]
        part = np.multiply(self._heights[step], width, out=np.zeros_like(t), where=width > 0)
        return self._areas[step] + part

    def _default_span(self) -> Span:
        return self._support[0], min(self._support[1], self.data._risk.span[1])
