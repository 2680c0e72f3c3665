"""Several distributions on one sample: which the data allow, and how far those disagree."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Span, as_floats
from lifeband._base._display import number
from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband.data._intervals import Inspections, IntervalLifetimes, as_either
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.plotting._axes import COLOURS
from lifeband.plotting._paper import Series, draw_paper
from lifeband.results._estimate import Estimate
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table

from ._beside_band import Evidence, among, paper_of, shading, share_failed
from ._families import DISTRIBUTIONS
from ._fit import FittedDistribution, fitted, no_maximum
from ._likelihood import MODIFIED
from ._questions import Question, envelope

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_MOST_LIVES = 20
# In AIC. The band is lenient enough to allow a fit that is this far behind.
LARGE_GAP = 10


class DistributionComparison(Result):
    """The distributions that `compare_distributions` fitted, from the lowest AIC to the highest.

    `to_frame` has a row for each, with its AIC, its verdict and its answers.

    Attributes
    ----------
    data : Lifetimes or IntervalLifetimes
    aic : dict
        Akaike's criterion by name, lowest first. It is NaN where the likelihood has no maximum.
    allowed, ruled_out : tuple of str
        Those whose fit stays inside the band, and those whose fit leaves it, in the same order.
    best : str or None
        The allowed one with the lowest AIC.

    See Also
    --------
    compare_distributions : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> found = lb.compare_distributions(lb.datasets.load("air_conditioners"))
    >>> "normal" in found.ruled_out, "weibull" in found.allowed
    (True, True)
    """

    data: Lifetimes | IntervalLifetimes
    aic: dict[str, float]
    allowed: tuple[str, ...]
    ruled_out: tuple[str, ...]
    best: str | None
    _evidence: Evidence
    _fits: dict[str, FittedDistribution]
    _departures: dict[str, Span | None]
    _questions: tuple[Question, ...]
    _confidence: Confidence

    _about = About(
        "Comparing distributions",
        "Each distribution is fitted by maximum likelihood, and is ruled out if that fit leaves "
        "the band that assumes none, allowing for rounded ages. The check is lenient: a small "
        "sample passes nearly any distribution, while a very large one shows departures too small "
        "to matter. Beyond the data, limits run from the lowest to the highest of the "
        "distributions that remain. They hold only if one of those is right, and no data can warn "
        "of a failure mode that starts later.",
    )

    def __init__(
        self,
        evidence: Evidence,
        names: Sequence[str],
        questions: Sequence[Question],
        confidence: Confidence,
    ) -> None:
        data = evidence.curve.data
        with held_warnings() as held:
            fits = [fitted(data, name, None, confidence, MODIFIED, apart=True) for name in names]
        for message in dict.fromkeys(held):
            warn(message)
        if not any(fit.has_maximum for fit in fits):
            raise DataError(
                f"{no_maximum(fits[0]._life.fit, data)}; for the limits that exist, fit one "
                "distribution of known shape, with name= and fixed="
            )
        aic = {fit.name: fit.aic if fit.has_maximum else math.nan for fit in fits}
        fits.sort(key=lambda fit: fit.aic if fit.has_maximum else math.inf)
        departures = {fit.name: evidence.departure(fit) for fit in fits if fit.has_maximum}
        allowed = tuple(name for name, span in departures.items() if span is None)
        self._set(
            data=data,
            aic={fit.name: aic[fit.name] for fit in fits},
            allowed=allowed,
            ruled_out=tuple(name for name in departures if name not in allowed),
            best=next(iter(allowed), None),
            _evidence=evidence,
            _fits={fit.name: fit for fit in fits},
            _departures=departures,
            _questions=tuple(questions),
            _confidence=confidence,
        )

    @savable()
    def fit(self, name: str) -> FittedDistribution:
        """One of the fits, to ask it more.

        Parameters
        ----------
        name : str
            The distribution, such as `best`.

        Returns
        -------
        FittedDistribution
            As from `fit_distribution`, but every distribution sets failures at age 0 apart.

        Examples
        --------
        >>> import lifeband as lb
        >>> found = lb.compare_distributions(lb.datasets.load("generator_fans"))
        >>> round(found.fit("exponential").mean().value)
        28703
        """
        # A copy, so that `save` can record this way of reaching it.
        return copy.copy(self._fits[choice(name or "", self._fits, "the distribution")])

    @cached_property
    def estimates(self) -> dict[str, dict[str, Estimate]]:
        """For each quantity, such as "B10" or "R(5000)", the `Estimate` of each distribution."""
        return {each.label: self._answers(each, list(self._departures)) for each in self._questions}

    @cached_property
    def envelope(self) -> dict[str, Estimate]:
        """For each quantity, the estimate of `best` within the widest limits of those allowed.

        It is all NaN if none is allowed.
        """
        return {q.label: self._envelope(q, self.estimates[q.label]) for q in self._questions}

    def _answers(self, question: Question, names: Sequence[str]) -> dict[str, Estimate]:
        return {name: question.ask(self._fits[name], self._confidence) for name in names}

    @property
    def _too_steep(self) -> list[str]:
        """These have no best fit, and yet fit as well as any, so they must not be forgotten."""
        return [
            name
            for name, fit in self._fits.items()
            if not fit.has_maximum and fit._life.fit.ending != "flat"
        ]

    def _envelope(self, question: Question, answers: dict[str, Estimate]) -> Estimate:
        found = [answers[name] for name in self.allowed]
        if found and self._too_steep:
            found.append(question.ask_free(self._evidence.curve, self._confidence))
        return envelope(found, self._confidence)

    def _verdict(self, name: str) -> str:
        if name not in self._departures:
            return "no maximum"
        return "allowed" if name in self.allowed else "ruled out"

    def _verdict_finding(self) -> Finding:
        if self.best is None:
            headline = "The band rules out every distribution that was fitted."
            detail = "Lives worked out from them may mislead. Look for several failure modes, or "
            detail += "use the estimates that assume no distribution."
        else:
            headline = f"The band allows {_listed(self.allowed)}."
            detail = f"It rules out {_listed(self.ruled_out)}." if self.ruled_out else ""
            if len(self.allowed) > 1:
                detail += f" Of those allowed, {_listed([self.best])} has the lowest AIC, but a "
                detail += "gap of less than about 2 in AIC tells nothing."
        if missing := [name for name in self._fits if name not in self._departures]:
            detail += f" The likelihood has no maximum for {_listed(missing)}."
        basis = (
            f"Each maximum-likelihood fit, against the {say.level(self._confidence.level)} "
            "simultaneous band for reliability."
        )
        return Finding("distributions", headline, detail.strip() or "No other was fitted.", basis)

    def _finding(self, question: Question, answers: dict[str, Estimate]) -> Finding:
        """How far the allowed distributions disagree. There must be one."""
        unit, whole = self.data.unit, self._envelope(question, answers)
        order = sorted(self.allowed, key=lambda name: answers[name].value)
        least, most = (question.amount(answers[order[i]].value, unit) for i in (0, -1))
        claim = f"{question.words(unit)} is {most}"
        if least != most:
            span = f"from {least.removesuffix(f' {unit}')} to {most}"
            claim = f"estimates of {question.words(unit)} run {span}"
        seen = self._evidence.first_age, self.data._span[1]
        beyond = any(question.is_beyond(answers[name], seen) for name in order)
        headline = say.capital(f"{'extrapolated, ' * beyond}{claim}.")
        detail = f"That assumes {_listed(order)}, the only distribution allowed."
        if len(order) > 1:
            detail = (
                f"Of the {len(order)} distributions that the band allows, {_listed(order[:1])} "
                f"gives the least and {_listed(order[-1:])} the most. The lowest AIC is that of "
                f"{_listed(self.allowed[:1])}, which gives {question.amount(whole.value, unit)}. "
                "If any of them is right, "
            )
        limits = question.rounded(whole)._limits_text(unit, share=question.age is not None)
        detail += f"{limits[0].lower()}{limits[1:]}" if len(order) > 1 else f" {limits}"
        lowest = self.aic[self.allowed[0]]
        ends = dict.fromkeys([order[0], order[-1]])
        if poor := [name for name in ends if self.aic[name] > lowest + LARGE_GAP]:
            detail += (
                f" AIC is over {LARGE_GAP} higher for {_listed(poor)}, which is strong evidence "
                f"against {'it' if len(poor) == 1 else 'them'}."
            )
        if beyond:
            detail += f" The data run {say.ages(*seen, unit)}, and cannot check the answer."
        basis = "The lowest and highest limits of the distributions that stay inside the band."
        if self._too_steep:
            basis += " Others have no maximum, so the distribution-free limits are taken in too."
        return Finding(f"{question.label} by distribution", headline, detail, basis)

    def _findings(self) -> list[Finding]:
        asked = self._questions if self.allowed else ()
        return [
            self._verdict_finding(),
            *(self._finding(each, self.estimates[each.label]) for each in asked),
        ]

    def _ranking(self, answers: dict[Question, dict[str, Estimate]]) -> Table:
        least, unit = next(iter(self.aic.values())), self.data.unit
        columns = {
            "Distribution": [say.capital(DISTRIBUTIONS[name].title) for name in self.aic],
            "AIC above least": [
                "-" if math.isnan(aic) else f"{aic - least:,.1f}" for aic in self.aic.values()
            ],
            "Band": [self._verdict(name) for name in self.aic],
        }
        for question, found in answers.items():
            columns[question.heading(unit)] = [
                question.cell(found[name]) if name in found else "-" for name in self.aic
            ]
        side = {"two-sided": "limits"}.get(self._confidence.side, "one-sided limits")
        note = f"In brackets are {say.level(self._confidence.level)} {side}, which hold only if "
        return Table.of(
            columns, "The distributions side by side", f"{note}that distribution is right."
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw every fit on Weibull paper, with the data and the band, out to the ages asked for.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            As from `probability_plot`. The fits that are ruled out are faint.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.compare_distributions(lb.datasets.load("generator_fans"), at=30000).plot()
        """
        evidence, unit = self._evidence, self.data.unit
        sample = evidence.series("Data")._replace(style={"color": "0.25"})
        series, reach = [sample], [q.age for q in self._questions if q.age is not None]
        for name in self._departures:
            fit, allowed = self._fits[name], name in self.allowed
            style = {"color": COLOURS[list(DISTRIBUTIONS).index(name)]}
            series.append(
                Series(
                    say.capital(DISTRIBUTIONS[name].title) + ", ruled out" * (not allowed),
                    line=share_failed(fit, evidence.first_age),
                    seen=sample.seen,
                    style=style if allowed else {**style, "alpha": 0.5, "linewidth": 1},
                )
            )
            lives = (self.estimates[q.label][name] for q in self._questions if q.age is None)
            reach += [life.value for life in lives if allowed and life.value > sample.seen[1]]
        paper, units = paper_of(DISTRIBUTIONS["weibull"]), among({evidence.first_age}, unit)
        return draw_paper(
            paper, series, ax, unit=unit, shading=shading(evidence), among=units, reach=reach
        )

    def _describe(self, settings: Settings) -> Section:
        caption = (
            "The fitted distributions on Weibull paper. One that leaves the shading is ruled out. "
            "The lines are dashed where they are extrapolated."
        )
        return replace(
            super()._describe(settings),
            findings=self._findings(),
            overview=self._ranking({q: self.estimates[q.label] for q in self._questions}),
            figures=[Figure(caption, self.plot)],
            tables=[],
        )

    def _summary(self) -> dict[str, Any]:
        verdicts = {"best": self.best, "allowed": self.allowed, "ruled_out": self.ruled_out}
        envelopes = {f"{label} envelope": each for label, each in self.envelope.items()}
        return {**self.data._summary(), **verdicts, **envelopes}

    def _columns(self) -> dict[str, Any]:
        columns = {
            "distribution": list(self.aic),
            "aic": np.array(list(self.aic.values())),
            "verdict": [self._verdict(name) for name in self.aic],
        }
        for label, found in self.estimates.items():
            for field, suffix in ("value", ""), ("low", " low"), ("high", " high"):
                values = [getattr(found.get(name), field, math.nan) for name in self.aic]
                columns[label + suffix] = np.array(values)
        return columns


def _listed(names: Sequence[str]) -> str:
    *others, last = (DISTRIBUTIONS[name].title for name in names)
    return f"the {', '.join(others)} and {last}" if others else f"the {last}"


@savable(data=as_either)
def compare_distributions(
    data: Inspections,
    names: Sequence[str] | None = None,
    *,
    b_life: ArrayLike | None = None,
    at: ArrayLike | None = None,
    from_age: float | None = None,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
) -> DistributionComparison:
    """Fit several distributions, rule out those that leave the band, and see how the rest differ.

    Choose it before you extrapolate. Distributions that agree within the data can be far apart
    beyond them, and the lowest AIC does not show that one is right.

    Parameters
    ----------
    data : Lifetimes, IntervalLifetimes, array_like or scipy.stats.CensoredData
        Any life data. Failures at age 0 are set apart for every distribution, so that all the
        likelihoods are of the same units.
    names : sequence of str, optional
        The distributions, as in `fit_distribution`. By default, all seven.
    b_life : float or array_like, optional
        B-lives to compare, in percent: 10 for B10. That is the default, unless `at` is given.
    at : float or array_like, optional
        Ages at which to compare reliability.
    from_age : float, optional
        Make the band and the answers about units that survive this age. Otherwise the answers are
        for new units, even if the data are left-truncated. Inspections are still fitted at all
        ages, since an interval may straddle this one.
    confidence_level : float, optional
        The level of the band and of all limits.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on the answers. The band is always two-sided.

    Returns
    -------
    DistributionComparison
        Quote its `envelope`, whose limits hold if any of the allowed distributions is right.

    Raises
    ------
    DataError
        If no distribution has a maximum. `fit_distribution` then gives the limits that exist.

    See Also
    --------
    fit_distribution, probability_plot : One distribution.

    References
    ----------
    Akaike (1974); Meeker and Escobar (1998).

    Examples
    --------
    >>> import lifeband as lb
    >>> found = lb.compare_distributions(lb.datasets.load("generator_fans"), b_life=50)
    >>> [round(found.estimates["B50"][name].value, -2) for name in ("weibull", "lognormal")]
    [18600.0, 25400.0]
    """
    if names is None:
        names = list(DISTRIBUTIONS)
    if isinstance(names, str) or not np.iterable(names) or not (names := list(names)):
        raise DataError("names must be a list of distributions, such as ['weibull', 'lognormal']")
    chosen = dict.fromkeys(choice(name or "", DISTRIBUTIONS, "a distribution") for name in names)
    settings = Settings.of(confidence_level, at, from_age)
    usual = [] if settings.at else [10]
    percents = np.unique(as_floats(usual if b_life is None else b_life, "b_life"))
    if len(percents) > _MOST_LIVES or not np.all((percents > 0) & (percents < 100)):
        raise DataError(
            f"b_life= takes up to {_MOST_LIVES} percentages between 0 and 100, such as 10 for B10"
        )
    origin = settings.from_age or 0.0
    if any(age < origin for age in settings.at):
        raise DataError(f"at= has an age before from_age={number(origin)}; ask for later ones")
    questions = [Question(origin, percent=each) for each in percents.tolist()]
    questions += [Question(origin, age=age) for age in settings.at]
    confidence = Confidence.of(confidence_level, side)
    evidence = Evidence.of(as_either(data), confidence.level, settings.from_age)
    return DistributionComparison(evidence, list(chosen), questions, confidence)
