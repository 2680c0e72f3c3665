"""The reliability of a k-of-n system of like parts, as a function of one part's."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Limits


class Redundancy(NamedTuple):
    """A system that works while at least `need` of its `size` independent parts do."""

    need: int
    size: int

    @property
    def spare(self) -> int:
        return self.size - self.need

    def reliability(self, part: Any) -> Floats:
        from scipy.special import betainc

        return betainc(self.need, self.spare + 1, np.clip(part, 0.0, 1.0))

    def limits(self, part: Limits) -> Limits:
        return self.reliability(part[0]), self.reliability(part[1])

    def parts_failed(self, systems_failed: float) -> float:
        """The fraction of parts that has failed when this fraction of systems has."""
        from scipy.special import betaincinv

        return float(betaincinv(self.spare + 1, self.need, systems_failed))

    def slope(self, part: Any) -> Floats:
        from scipy.special import betaln, xlog1py, xlogy

        powers = xlogy(self.need - 1, part) + xlog1py(self.spare, -part)
        return np.exp(powers - betaln(self.need, self.spare + 1))

    def bend(self, part: Floats) -> Floats:
        """The second derivative, or 0 where a part's reliability is 0 or 1 and cannot vary."""
        inside = (part > 1e-100) & (part < 1)
        s = np.where(inside, part, 0.5)
        return inside * self.slope(s) * ((self.need - 1) / s - self.spare / (1 - s))

    def rate_factor(self, part: Floats) -> Floats:
        """The system's failure rate over one part's. It rises with age from 0 to `need`."""
        if self.spare == 0:
            return np.full(np.shape(part), float(self.size))
        system = self.reliability(part)
        with np.errstate(all="ignore"):
            # Where the system's reliability underflows, nearly every survivor has no spare left.
            far = np.maximum(self.need - self.spare * part / (1 - part), 0.0)
            return np.where(system > 1e-290, part * self.slope(part) / system, far)
