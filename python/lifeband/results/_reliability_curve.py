"""A curve of the chance of surviving to each age."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice, number
from lifeband._core import TIE
from lifeband.inference._confidence import Confidence, Side

from ._band import Band
from ._curve import Curve
from ._estimate import Estimate
from ._section import Finding, Settings

_LIVES = {0.1: ("b10", "B10 life", "one in ten"), 0.5: ("median", "median life", "half")}


class ReliabilityCurve(Curve):
    """A reliability (survival) curve, which has B-lives and a mean life.

    See Also
    --------
    kaplan_meier, system_reliability : Make one.
    RateCurve : The failure rate, which answers the same questions.

    Examples
    --------
    >>> import lifeband as lb
    >>> curve = lb.kaplan_meier([2, 4, 5, 9])
    >>> curve.reliability(4), curve.mean().value
    (0.5, 5.0)
    """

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

    @property
    def reliability(self) -> ReliabilityCurve:
        """The chance of surviving to each age, as a curve: the same call on every life curve.

        ``reliability(t)`` gives values, and ``reliability.at(t)`` one value with its limits.
        """
        return self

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

        Parameters
        ----------
        p : float
            The fraction that has failed: 0.1 for the B10 life, and 0.5 for the median.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            As for `interval`.

        Returns
        -------
        Estimate
            The B-life, in the unit of time.

        See Also
        --------
        mean : The mean life.

        Examples
        --------
        >>> import lifeband as lb
        >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
        >>> fans.quantile(0.1).value
        2080.0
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
        """The mean life (MTTF) or, with `limit`, the restricted mean: time in service to that age.

        Without a limit, data that leave part of life unseen give the mean up to their last age, and
        a warning. The limits are still those of the full mean, so the upper one is `inf`.

        Parameters
        ----------
        limit : float, optional
            Count time in service only up to this age.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            The estimator that made the curve lists its methods, and says when to choose each.

        Returns
        -------
        Estimate
            In the unit of time. The full mean is also the MTBF of a unit that each repair makes as
            good as new.

        See Also
        --------
        quantile : B-lives and the median.

        Examples
        --------
        >>> import lifeband as lb
        >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
        >>> round(fans.mean(8000).value)
        6968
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
                left = self.reliability(end)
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

    @property
    def _first_age(self) -> float:
        """The age that the curve is conditional on reaching."""
        return 0.0 if self._fitted_to is None else self._fitted_to._risk.span[0]

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        lives = self._lives(settings.level).items()
        return [
            *(self._life_finding(p, life) for p, life in lives),
            *(self._promise(age, settings.level) for age in settings.at),
        ]

    def _lives(self, level: float) -> dict[float, Estimate]:
        return {p: self.quantile(p, confidence_level=level) for p in _LIVES}

    def _life_finding(self, p: float, life: Estimate) -> Finding:
        topic, name, share = _LIVES[p]
        unit, first, last = self.unit, self._first_age, self._shown_span()[1]
        among = f", among units that reach {say.age(first, unit)}" if first else ""
        if life.value < math.inf:
            headline = f"The {name} is {say.amount(life.value, unit)}."
            detail = f"By then {share} {'has' if p < 0.5 else 'have'} failed{among}."
        else:
            headline = f"The {name} is not reached."
            detail = f"Fewer than {share} fail by {say.age(last, unit)}, where the data end{among}."
        if life.low > first:
            limits = life._limits_text(unit)
        elif life.high < math.inf:
            limits = (
                f"With {say.level(life.confidence_level)} confidence it is at most "
                f"{say.amount(life.high, unit)}; there are too few units for a lower limit."
            )
        else:
            limits = "There are too few units to give limits for it."
        basis = (
            f"The ages at which the {say.method(self.method)} curve and its two-sided "
            f"{say.level(life.confidence_level)} limits ({life.method}) reach {1 - p:g}."
        )
        return Finding(topic, headline, f"{detail} {limits}", basis)

    def _promise(self, age: float, level: float) -> Finding:
        """The one-sided lower limit at an age: the exact one, where the curve has that."""
        when = say.age(age, self.unit)
        try:
            limits = self.reliability.at(
                age, confidence_level=level, side="lower", method="beta-product"
            )
        except DataError:
            limits = self.reliability.at(age, confidence_level=level, side="lower")
        low, estimate, first = limits.low, limits.value, self._first_age
        if math.isnan(low) or age < first:
            span = say.ages(first, self._shown_span()[1], self.unit)
            headline = f"Nothing can be promised at {when}."
            return Finding(
                f"at {age:.15g}", headline, f"The data run {span}.", "No data at that age."
            )
        among = f" of those that reach {say.age(first, self.unit)}" if first else ""
        return Finding(
            f"at {age:.15g}",
            f"At least {say.percent(low, math.floor)}{among} survive to {when}.",
            f"That holds with {say.level(level)} confidence. The best estimate is "
            f"{say.percent(estimate)}.",
            f"The one-sided lower limit ({limits.method}) of the {say.method(self.method)} curve "
            f"at {say.amount(age, None, 6)}.",
        )

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        if quantity == "cumulative hazard":
            return lambda t: hazard_of(self.reliability(t))
        return self.reliability if quantity == "reliability" else super()._as_quantity(quantity)


def hazard_of(reliability: Floats) -> Floats:
    """The cumulative hazard -log(reliability)."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log(reliability)
