"""Whether replacing units before they fail pays, and at what age."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._display import number, round_ages
from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import number as checked
from lifeband.data._intervals import as_either
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._beside_band import Evidence
from lifeband.distributions._compare import LARGE_GAP
from lifeband.distributions._curves import DistributionCurve
from lifeband.distributions._fit import FittedDistribution, band_finding, fit_distribution
from lifeband.inference._confidence import Confidence
from lifeband.plotting._decisions import plot_costs
from lifeband.results._curve import Curve
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table
from lifeband.survival._estimators import kaplan_meier
from lifeband.survival._turnbull import turnbull

from ._best_age import from_band, from_likelihood, least_saving
from ._cost_rate import CostRate, Costs

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# Later ages are called hidden if they may be best, and more than this share of units reach them.
_OUTLIVING = 0.1
# A curve may start this far into its ages and still be taken for that of new units.
_NEARLY_NEW = 0.02
# Beyond this ratio of costs, the best age may be too early for the sums to find.
_MOST_RATIO = 10**7
# Savings, as shares of the cost of running to failure.
_NEGLIGIBLE, _WORTH_HAVING = 0.001, 0.05


class Replacement(Result):
    """The policy that `replacement` returns.

    Attributes
    ----------
    age : Estimate
        The age to replace at, or `inf` to run to failure, where no saving is shown. The limits
        enclose the confidence set for the best age.
    saving : Estimate
        The share of the cost of running to failure that `age` saves. The lower limit allows for
        the age having been chosen from the data. The upper one is the most that any age may save.
    run_to_failure : bool
        True if the data show no saving.
    hidden : bool
        True if the best age may lie beyond the data, because units were replaced or are still
        running. The data then do not show that an existing policy should be dropped.
    cost_rate : CostRate
        The cost per unit of time, by the age of replacement.
    planned_cost, failure_cost : float

    See Also
    --------
    replacement : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> lb.replacement(data, planned_cost=1, failure_cost=10).run_to_failure
    True
    """

    age: Estimate
    saving: Estimate
    run_to_failure: bool
    hidden: bool
    planned_cost: float
    failure_cost: float
    _life: ReliabilityCurve
    # The cost rate of running to failure.
    _baseline: float
    # The last age of the data, and the last age for which the cost rate is given.
    _seen: float
    _last: float
    _about = About(
        "Replacement",
        "A unit is replaced by a new one at a set age, or at failure if that comes first. The "
        "cost rate is the mean cost of such a cycle over its mean length (Barlow and Proschan, "
        "1965), with no discounting. The limits on the saving hold at all ages at once, so they "
        "allow for the age having been chosen from the data. An age is advised only if the lower "
        "limit on its saving is above 0.",
    )

    def __init__(self, life: ReliabilityCurve, costs: Costs, confidence: Confidence) -> None:
        self._set(_life=life, planned_cost=costs.planned, failure_cost=costs.failure)
        if isinstance(life, DistributionCurve):
            choice, method = from_likelihood(life, costs, confidence), life._interval_methods[0]
            seen, last = life.data._span[1], life.quantile(0.99, method="wald").value
            last = max(last, 1.5 * choice.age) if choice.age < math.inf else last
            censored = life.data.n_failures < life.data.n_units
            outliving = life(seen) if censored and choice.saving_limits[1] > _NEGLIGIBLE else 0.0
        else:
            seen = last = _last_age(life)
            choice = from_band(CostRate(life, costs, last), confidence)
            method = "reliability-band"
            # A last failure among very few at risk takes the curve to 0, and shows little.
            outliving = life(seen * (1 - 1e-6)) if life._cut_off < math.inf else 0.0
        self._set(
            age=build_estimate(choice.age, math.nan, choice.age_limits, confidence, method),
            saving=build_estimate(
                choice.saving, math.nan, choice.saving_limits, confidence, method, (0.0, 1.0)
            ),
            run_to_failure=bool(choice.age == math.inf),
            hidden=bool(choice.age_limits[1] > seen and outliving > _OUTLIVING),
            _baseline=float(choice.baseline),
            _seen=seen,
            _last=last,
        )

    @cached_property
    @savable()
    def cost_rate(self) -> CostRate:
        """The cost per unit of time in service, by the age of replacement, as a curve."""
        return CostRate(self._life, Costs(self.planned_cost, self.failure_cost), self._last)

    @property
    def _fitted_to(self) -> Any:
        return self._life._fitted_to

    @property
    def _assumed(self) -> str | None:
        """The distribution that the answer rests on."""
        life = self._life
        return life._life.distribution.title if isinstance(life, DistributionCurve) else None

    @property
    def _baseline_name(self) -> str:
        """Where units outlive the data, the cost of running to failure is only bounded."""
        bounded = not self._assumed and self._life(self._seen) > 0
        return "Running to failure" + ", at least" * bounded

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cost rate with its band, the cost of running to failure, and the age advised.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.replacement(range(50, 150), planned_cost=1, failure_cost=10).plot()
        """
        band, unit = (
            self.cost_rate.band(confidence_level=self.age.confidence_level),
            self._life.unit,
        )
        advice = f"Replace at {say.age(_rounded(self.age.value), unit)}"
        return plot_costs(
            band.plot(ax),
            float(np.nanmin(band.estimate)),
            (self._baseline, self._baseline_name),
            None if self.run_to_failure else (self.age.value, advice),
            f"Cost per {say.amount(1, unit).removeprefix('1 ') if unit else 'unit of time'}",
        )

    def _findings(self) -> list[Finding]:
        """The advice, and what limits it."""
        unit, age, saving = self._life.unit, self.age, self.saving
        sure = f"With {say.level(age.confidence_level)} confidence"
        seen, earliest = say.age(self._seen, unit), say.age(_rounded(age.low), unit)
        if not self.run_to_failure:
            headline = f"replace at {say.age(_rounded(age.value), unit)}."
            where = say.between(age.low, age.high, unit) if age.high < math.inf else ""
            detail = (
                f"That saves about {say.percent(saving.value)} of the cost of running to failure. "
                f"{sure} it saves at least {say.percent(saving.low, math.floor)}, and the best age "
                f"is {where or f'{earliest} or later'}."
            )
            if not self._assumed and self._life(self._seen) > 0:
                detail += (
                    f" The saving counts only the wear seen up to {seen}, and takes it that units "
                    "which reach that age last no longer, on average, than new ones."
                )
        else:
            when = f"before {seen}" if self.hidden and not self._assumed else "early"
            headline = "run to failure: " * (not self.hidden)
            headline += f"the data show no gain from replacing {when}."
            detail = (
                f"{sure} no age saves more than {say.percent(saving.high, math.ceil)} of the cost "
                "of running to failure."
                if saving.high > _NEGLIGIBLE
                else f"{sure} no age saves as much as {_NEGLIGIBLE:.1%}."
            )
            if saving.high > _WORTH_HAVING:
                detail += " So a gain is not ruled out, and more failures might show one."
        headline = f"If life is {self._assumed}, {headline}" if self._assumed else headline
        basis = (
            f"A planned replacement costs {number(self.planned_cost, 6)} and a failure "
            f"{number(self.failure_cost, 6)}. The life curve is {say.method(self._life.method)}, "
            f"with {age.method} limits."
        )
        findings = [Finding("replacement", say.capital(headline), detail, basis)]
        findings += filter(None, [self._rival_check])
        if self.hidden:
            headline = "The best age may lie beyond the data."
            findings.append(Finding("hidden ages", headline, say.capital(self._hiding()), basis))
        return [*findings, *filter(None, [self._fit_check])]

    @cached_property
    def _fit_check(self) -> Finding | None:
        """Whether the assumed distribution stays inside a band that assumes none."""
        # A regression's data are of other conditions, and so are no check on its curve.
        if not isinstance(fit := self._life, FittedDistribution) or fit._fitted_to is None:
            return None
        return band_finding(Evidence.of(fit.data, self.age.confidence_level), fit)

    @cached_property
    def _rival_check(self) -> Finding | None:
        """Whether the advice may lose money under a distribution that fits about as well.

        A lognormal's rate rises and then falls, and its early failures look like a Weibull's.
        """
        fit, age = self._life, self.age.value
        if self.run_to_failure or not isinstance(fit, FittedDistribution) or fit._fitted_to is None:
            return None
        try:
            with held_warnings():
                rival = fit_distribution(fit.data, "lognormal")
        except DataError:
            return None
        if not rival.has_maximum or rival.aic > fit.aic + LARGE_GAP:
            return None
        costs = Costs(self.planned_cost, self.failure_cost)
        confidence = Confidence.of(self.age.confidence_level)
        loss = -least_saving(rival, costs, age, confidence.normal, confidence)
        if not loss > _WORTH_HAVING:
            return None
        detail = (
            "The data allow a lognormal too, whose rate falls at later ages. If life is lognormal, "
            f"replacing at that age may cost {loss:,.0%} more than running to failure. Follow the "
            "advice only if you know from elsewhere that the rate goes on rising."
        )
        basis = f"The {say.level(confidence.level)} limits of a lognormal fit to the same data."
        return Finding("other distribution", "That advice may lose money.", detail, basis)

    def _hiding(self) -> str:
        cause = (
            f"no unit was seen beyond {say.age(self._seen, self._life.unit)}, since the oldest "
            "were replaced or are still running"
        )
        if self._assumed:
            return f"{cause}. What is said of later ages rests on the {self._assumed} alone."
        return (
            f"{cause}. The data cannot show what replacing later, or never, would cost, so they "
            "are no reason to drop a policy that is in use. Let some units run longer, or assume "
            "a distribution."
        )

    def _cost_table(self) -> Table:
        ages = round_ages((0.0, self._last), 10)[1:]
        ages = ages if self.run_to_failure else np.union1d(ages, [self.age.value])
        band = self.cost_rate.band(ages, confidence_level=self.age.confidence_level)
        columns = {
            say.with_unit("Replace at", self._life.unit): [number(each) for each in ages],
            "Cost rate": [number(each, 3) for each in band.estimate],
            f"{say.level(band.confidence_level)} band": [
                say.interval(low, high, 3) for low, high in zip(band.low, band.high, strict=True)
            ],
        }
        note = f"{self._baseline_name}: {number(self._baseline, 3)}."
        return Table.of(columns, "Cost per unit of time in service", note)

    def _describe(self, settings: Settings) -> Section:
        section = super()._describe(settings)
        caption = "The long-run cost of replacing at each age, beside that of running to failure."
        return replace(
            section,
            findings=self._findings(),
            overview=None,
            figures=[Figure(caption, self.plot)],
            tables=[self._cost_table()],
            methods=[*section.methods, *filter(None, [self._life._about])],
        )

    def _summary(self) -> dict[str, Any]:
        names = "age", "saving", "run_to_failure", "hidden", "planned_cost", "failure_cost"
        own = {name: getattr(self, name) for name in names}
        return {**own, "method": self._life.method, "unit": self._life.unit}


def _rounded(age: float) -> float:
    return float(f"{age:.3g}")


def _last_age(life: ReliabilityCurve) -> float:
    """The last age that the curve shows, once it is known to be about new units."""
    first, last = max(life._first_age, life._support[0]), life._shown_span()[1]
    if not 0 < last < math.inf:
        raise DataError("no unit was seen after age 0, so there is no age to replace at")
    if first > _NEARLY_NEW * last:
        raise DataError(
            f"no unit was seen before age {first:.6g}, so the data do not show what a new unit "
            'costs to run; pass distribution="weibull", or another, to assume the early life'
        )
    if first > 0:
        warn(f"no unit was seen before age {first:.6g}; the costs assume that none fails by then")
    return last


def _data_or_curve(data: Any) -> Any:
    if hasattr(data, "given"):
        raise DataError("a regression has a life for each set of conditions; pass its given(...)")
    return data if isinstance(data, Curve) else as_either(data)


def _life_curve(data: Any, distribution: str | None) -> ReliabilityCurve:
    if not isinstance(data, Curve):
        if distribution is None:
            return kaplan_meier(data) if isinstance(data, Lifetimes) else turnbull(data)
        data = fit_distribution(data, distribution)
    elif distribution is not None:
        raise DataError("distribution= is for data, and this is a fitted curve; leave it out")
    life = getattr(data, "reliability", None)
    if not isinstance(life, ReliabilityCurve):
        raise DataError(
            f"a curve of {data.quantity} does not say how long a unit lasts; pass lifetimes, "
            "inspections, or a life curve such as kaplan_meier or fit_distribution gives"
        )
    if isinstance(life, DistributionCurve):
        if life.age:
            raise DataError("a replacement starts from new; pass the fit, not its remaining_life")
        if life._life.fit.ending != "found" or math.isinf(life._life.a):
            raise DataError(
                "the likelihood of this distribution has no maximum, so it gives no best age; "
                "pass the data without distribution="
            )
    return life


@savable(data=_data_or_curve)
def replacement(
    data: Any,
    *,
    planned_cost: float,
    failure_cost: float,
    distribution: str | None = None,
    confidence_level: float = 0.95,
) -> Replacement:
    """Whether it pays to replace units before they fail, and at what age.

    An age is advised only if the data show that it saves money. Otherwise the answer is to run to
    failure. It warns where past replacements, or young units, hide the ages that may be best.

    Parameters
    ----------
    data : Lifetimes, IntervalLifetimes, array_like or life curve
        Life data, or a curve for new units: a fitted distribution, a rate, a system that is
        replaced whole, or a regression at given conditions.
    planned_cost, failure_cost : float
        The whole cost of a planned replacement, and of one after a failure, with its damage and
        downtime. Only their ratio affects the age and the saving.
    distribution : str, optional
        A name that `fit_distribution` takes. By default none is assumed, and where units outlive
        the data the saving is a cautious one: it takes them to last no longer, on average, than
        new units. Name one for few failures or heavy censoring, if you can defend it.
    confidence_level : float, optional
        The level of the two-sided limits.

    Returns
    -------
    Replacement
        With `age`, `saving`, `cost_rate` and `plot`.

    See Also
    --------
    failure_rate : Replacement can pay only where the rate rises.
    availability : The share of time that a unit is up under a policy.

    References
    ----------
    Barlow and Proschan (1965), Mathematical Theory of Reliability, chapter 4.

    Examples
    --------
    >>> import lifeband as lb
    >>> bearings = lb.datasets.load("simulated_pumps").only("bearing")
    >>> policy = lb.replacement(bearings, planned_cost=1, failure_cost=10, distribution="weibull")
    >>> round(policy.age.value, -3), policy.saving.low > 0.5
    (7000.0, True)
    """
    costs = Costs(
        checked(planned_cost, "planned_cost", above=0),
        checked(failure_cost, "failure_cost", above=0),
    )
    if costs.failure <= costs.planned:
        raise DataError(
            "failure_cost= must be above planned_cost=, or replacing early can never pay; it is "
            "the whole cost of a failure, with the new unit"
        )
    if costs.failure > _MOST_RATIO * costs.planned:
        raise DataError(
            f"failure_cost= is over {_MOST_RATIO:,} times planned_cost=; give both in one currency"
        )
    confidence = Confidence.of(confidence_level)
    policy = Replacement(_life_curve(data, distribution), costs, confidence)
    if (check := policy._fit_check) and "does not fit" in check.headline:
        warn(
            f"the {policy._assumed} does not fit inside the band of the data, so this advice may "
            "mislead; compare it with the answer that assumes no distribution"
        )
    if policy._rival_check:
        warn(
            "the data allow a lognormal too, under which this advice may cost more than running "
            "to failure; follow it only if you know that the rate goes on rising"
        )
    if policy.hidden:
        warn(f"the best age may lie beyond the data: {policy._hiding().removesuffix('.')}")
    return policy
