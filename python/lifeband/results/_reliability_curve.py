"""A curve of the chance of surviving to each age."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice, number
from lifeband._core import TIE
from lifeband.inference._confidence import Confidence, Side

from ._curve import Curve
from ._estimate import Estimate


class ReliabilityCurve(Curve):
    """A curve that describes a life distribution, and so has B-lives and a mean life."""

    quantity = "reliability"
    _bounds = (0.0, 1.0)
    _mean_methods: tuple[str, ...]

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        raise NotImplementedError

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        """The area under the curve up to `limit`, which may be `inf`."""
        raise NotImplementedError

    @property
    def _cut_off(self) -> float:
        """The age at which the data end with life left unseen; `inf` if they show it all."""
        return self._support[1]

    def quantile(
        self,
        p: float,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Estimate:
        """The age by which a fraction `p` has failed: B10 is ``p=0.1`` and the median ``p=0.5``.

        The limits are the ages at which the pointwise limits of `method` cross that fraction.
        What the data do not reach is `inf`, but the default lower limit stops at their last age.
        """
        return self._quantile(
            number(p, "p (0.1 for B10)", above=0, below=1),
            Confidence.of(confidence_level, side),
            choice(method, self._interval_methods, "method"),
        )

    def mean(
        self,
        limit: float | None = None,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Estimate:
        """The mean life or, with `limit`, the mean time in service up to that age.

        Without a limit, data that leave part of life unseen give the mean up to their last age,
        and a warning. The limits are still those of the full mean, so the upper one is `inf`.
        """
        confidence = Confidence.of(confidence_level, side)
        name = choice(method, self._mean_methods, "method")
        return self._allow_for_unseen(self._mean(self._mean_limit(limit), confidence, name), limit)

    def _allow_for_unseen(self, mean: Estimate, limit: float | None) -> Estimate:
        """`mean`, with no upper limit if the user gave no `limit` and the data had to set one."""
        unseen = limit is None and math.isfinite(self._cut_off)
        return replace(mean, high=math.inf) if unseen else mean

    def _mean_limit(self, limit: Any) -> float:
        """The user's limit, checked, or as far as the curve reaches."""
        if limit is None:
            if math.isfinite(end := self._cut_off):
                left = self._as_quantity("reliability")(np.array(end))
                cause = f"stops at {left:.3g}" if left > 0 else "ends in one large, uncertain step"
                warn(
                    f"the curve {cause}, so this is the mean life up to age {end:.6g}, which is "
                    "less than the full mean; that has no upper limit, so pass limit= to choose "
                    "an age and get both"
                )
            return end
        if (limit := number(limit, "limit", above=0)) > (end := self._support[1]) * (1 + TIE):
            raise DataError(
                f"limit={limit:.6g} is beyond the data, which stop at age {end:.6g}; "
                "use that age or less"
            )
        return limit

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        if {quantity, self.quantity} != {"reliability", "cumulative hazard"}:
            return super()._as_quantity(quantity)
        if quantity == "reliability":
            return lambda t: np.exp(-self(t))
        return lambda t: hazard_of(self(t))


def hazard_of(reliability: Floats) -> Floats:
    """The cumulative hazard -log(reliability)."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log(reliability)
