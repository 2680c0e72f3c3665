"""The MTBF and the annualised failure rate, and whether a changing rate makes them mislead."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._display import number
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import number as checked
from lifeband._base._units import IN_A_YEAR, UNITS
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.rates._proportional import ProportionalRate
from lifeband.rates._time_on_test import Change
from lifeband.results._estimate import Estimate
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Finding, Section, Settings


class MTBF(Result):
    """The averages that `mtbf` returns.

    Attributes
    ----------
    mtbf : Estimate
        The time in service for each failure. It is `inf` with no failures.
    rate : Estimate
        Failures per unit of time: one over the MTBF.
    annual_rate : Estimate or None
        The annualised failure rate (AFR): failures per unit-year, so 0.02 is 2%. It is None unless
        ages are in a unit of time or `use_per_year` was given.
    exposure : float
        The total time in service.
    use_per_year : float or None
        The age that a unit gains in a year.

    See Also
    --------
    mtbf : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.mtbf([2, 4, 5, 9]).mtbf.value
    5.0
    """

    data: Lifetimes
    mtbf: Estimate
    rate: Estimate
    annual_rate: Estimate | None
    exposure: float
    use_per_year: float | None
    _fit: ProportionalRate
    _title = "MTBF"
    _about = About(
        "MTBF",
        "The MTBF is the total time in service over the number of failures, and the annualised "
        "failure rate is the failures per year of one unit's service. The chi-squared limits are "
        "exact if the failure rate is constant. If it is not, both are only averages over the "
        "ages that these units happened to have. Failures at age 0 are left out.",
    )

    def __init__(
        self, data: Lifetimes, confidence: Confidence, use_per_year: float | None = None
    ) -> None:
        # The baseline is age itself, and unlike a lambda this one can be pickled.
        fit = ProportionalRate(data, np.positive, confidence, None)
        year = use_per_year or IN_A_YEAR.get(UNITS.get((data.unit or "").lower(), ""))
        rate, annual = fit.rate, None
        if year is not None:
            names = "value", "standard_error", "low", "high"
            annual = replace(rate, **{name: year * getattr(rate, name) for name in names})
        self._set(data=data, _fit=fit, exposure=fit.exposure, use_per_year=year)
        self._set(rate=rate, mtbf=_reciprocal(rate), annual_rate=annual)

    @cached_property
    def rate_changes(self) -> bool | None:
        """Whether tests show that the rate changes with age; None with too few failures to test."""
        try:
            return Change.of(self.data).shown(self.rate.confidence_level)
        except DataError:
            return None

    def _finding(self, changes: bool | None) -> Finding:
        """`changes` is `rate_changes`, or the verdict of a report that has more evidence."""
        unit, life, level = self.data.unit, self.mtbf, say.level(self.mtbf.confidence_level)
        if life.value < math.inf:
            headline = f"The MTBF is {say.amount(life.value, unit)}"
            headline += ", but it misleads here." if changes else "."
        else:
            headline = "With no failures, the MTBF has only a lower limit."
        sentences = [life._limits_text(unit)]
        if (annual := self.annual_rate) is not None:
            value, low, high = (
                f"{number(100 * x, 3)}%" for x in (annual.value, annual.low, annual.high)
            )
            limits = f"at least {low}" if annual.high == math.inf else f"{low} to {high}"
            use = f", at {say.amount(self.use_per_year or 1, unit, 6)} a year" * (unit != "years")
            sentences.append(f"The annualised failure rate is {value} ({limits}){use}.")
        last = say.age(self.data._risk.span[1], unit)
        if changes:
            sentences.append(
                "The failure rate changes with age, so this is only an average over the ages of "
                "these units. It is not their mean life, and older or younger units will differ."
            )
        else:
            untested = ", which there are too few failures to test" * (changes is None)
            sentences.append(f"This assumes a constant failure rate{untested}.")
            if life.value > self.data._risk.span[1]:
                sentences.append(f"It is not how long a unit lasts: none was seen beyond {last}.")
        basis = (
            f"{counted(self.data.n_failures - self._fit.failures_at_zero, 'failure')} after age 0 "
            f"in {say.amount(self.exposure, unit or 'time units', 6)} of service, with {level} "
            f"chi-squared limits ({life.method})."
        )
        return Finding("mtbf", headline, " ".join(sentences), basis)

    def _describe(self, settings: Settings) -> Section:
        return replace(super()._describe(settings), findings=[self._finding(self.rate_changes)])

    def _summary(self) -> dict[str, Any]:
        names = "mtbf", "rate", "annual_rate", "exposure", "use_per_year", "rate_changes"
        return {**{name: getattr(self, name) for name in names}, **self.data._summary()}


def _reciprocal(rate: Estimate) -> Estimate:
    value, low, high = (1 / x if x else math.inf for x in (rate.value, rate.high, rate.low))
    side = {"upper": "lower", "lower": "upper"}.get(rate.side, rate.side)
    error = value * (rate.standard_error * value)
    return replace(rate, value=value, standard_error=error, low=low, high=high, side=side)


@savable(data=as_lifetimes)
def mtbf(
    data: Data,
    *,
    use_per_year: float | None = None,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
) -> MTBF:
    """The mean time between failures and the annualised failure rate, with exact limits.

    Both assume a constant failure rate, and it warns where the data show that the rate changes.
    The limits are the chi-squared ones, which hold whether time or a failure ended the record.
    They are widened where failure ages were rounded coarsely. Failures at age 0 are left out.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    use_per_year : float, optional
        The age that a unit gains in a year, such as 15,000 km or 2,000 running hours. By default
        units run all year, if the data's unit is one of time.
    confidence_level : float, optional
        The confidence level, as a fraction.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on the MTBF. The rates get the other side, which says the same.

    Returns
    -------
    MTBF
        With `mtbf`, `rate`, `annual_rate` and `rate_changes`.

    See Also
    --------
    failure_rate : The rate by age, which need not be constant.
    power_law : The MTBF of machines that are repaired many times.
    plan_mtbf_test : The time on test that a claim needs.

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.mtbf(lb.datasets.load("generator_fans"))
    >>> round(fans.mtbf.value), round(fans.annual_rate.value, 3)
    (28703, 0.305)
    """
    confidence = Confidence.of(confidence_level, side)
    if use_per_year is not None:
        use_per_year = checked(use_per_year, "use_per_year", above=0)
    result = MTBF(as_lifetimes(data), confidence.opposite, use_per_year)
    if result.rate_changes:
        warn(
            "the failure rate changes with age, so the MTBF and the annualised rate are only "
            "averages over the ages of these units; use failure_rate to see how it changes"
        )
    return result
