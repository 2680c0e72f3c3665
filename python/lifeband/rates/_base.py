"""What every failure rate fitted to one sample starts from."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._risk_table import RiskTable
from lifeband.results._rate_curve import RateCurve
from lifeband.results._section import About
from lifeband.survival._estimators import KaplanMeier

ASSUMED_FORM = About(
    "Rate of a given form",
    "A piecewise, proportional or polynomial rate has a form that was assumed, after Crow (1972) "
    "and Csenki (2012). Its limits hold only if that form is right.",
)


def failures_at_zero(table: RiskTable) -> float:
    """The failures that no rate can hold, with a warning if there are any."""
    if table.span[1] == 0:
        raise DataError("every age is 0, so there is no exposure; a rate needs ages above 0")
    dead = table.failures_at_zero
    if dead:
        warn(
            f"{dead:,.10g} of the failures came at age 0; they are left out of the rate and "
            "reported as failures_at_zero"
        )
    return int(dead) if dead.is_integer() else dead


def require_exposure_in_range(table: RiskTable) -> None:
    """Refuse ages whose sum, or one over it, is beyond the range of a float."""
    most = table.span[1] * float(table.at_risk.max())
    if table.span[1] and not 1e-305 < most < 1e305:
        size = "large" if most > 1 else "small"
        raise DataError(
            f"the total time on test is too {size} to work with; change the unit of time"
        )


class FittedRate(RateCurve):
    """A rate over the ages under observation, with the failures at age 0 set apart."""

    data: Lifetimes

    def __init__(self, data: Lifetimes) -> None:
        table = data._risk
        dead = failures_at_zero(table)
        self._set(
            data=data,
            unit=data.unit,
            failures_at_zero=dead,
            _hazard_at_zero=float(-np.log1p(-dead / table.at_risk[0])) if dead else 0.0,
            _support=table.span,
        )

    @cached_property
    def _unsmoothed(self) -> KaplanMeier:
        return KaplanMeier(self.data)

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), **self.data._summary()}
