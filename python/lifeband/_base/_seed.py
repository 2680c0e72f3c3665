"""The one number that settles all the chance in a call."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._errors import DataError


class Seed(int):
    """A seed that has been drawn from the user's `rng` already, and so can be stored."""

    @classmethod
    def of(cls, rng: Any) -> Seed:
        """`rng` is as in SciPy."""
        if isinstance(rng, cls):
            return rng
        try:
            return cls(np.random.default_rng(rng).integers(2**63))
        except (TypeError, ValueError):
            raise DataError(
                f"rng must be a seed of 0 or more or a numpy.random.Generator, not {rng!r}"
            ) from None
