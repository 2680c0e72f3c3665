"""How much each component matters to the system (Theorem C of Doss, Freitag and Proschan)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits
from lifeband._base._display import named_limits
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import normal_tail
from lifeband.plotting._ranking import plot_ranking
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table
from lifeband.systems._structures._diagram import Chances

from ._beta_limits import Moments, beta_limits
from ._plug_in import PlugIn
from ._sample import State

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# The components that a report has rows for.
MOST_LISTED = 25
# With more tested components than this, their states are too many to go through.
_MOST_TESTED = 8
ABOUT_SYSTEMS = About(
    "System reliability",
    "Each component's Kaplan-Meier curve is put into the system's structure, after Doss, Freitag "
    "and Proschan (1985). Components are assumed to fail independently, and none is repaired. A "
    "component's importance is the chance that the system's state hangs on it.",
)


class Importance(PlugIn):
    """A component's Birnbaum importance at each age.

    It is the chance that the system works if that component does, and fails if it does not.

    See Also
    --------
    SystemReliability.importance : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> pair = lb.Structure.parse("a | b")
    >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
    >>> round(fit.importance("a")(3), 4)
    0.75
    """

    quantity = "importance"
    method = "birnbaum"
    component: str
    _index: int
    # The least and the most that it could be, where a ranking has found those at its one age.
    _range: Limits | None = None

    def __init__(self, fit: PlugIn, component: str, index: int) -> None:
        self._set(component=component, _index=index)
        self._set(_diagram=fit._diagram, _sample=fit._sample, _jumps=fit._jumps, unit=fit.unit)
        self._set(_support=(fit._support[0], fit._known_until), _last_shown=fit._last_shown)

    def _chances(self, works: Floats, fails: Floats) -> Chances:
        return self._diagram.importance(self._index, works, fails)

    def _room(self, state: State, chances: Chances) -> Limits:
        ends = self._range or _importance_range(self, state)
        if ends is None:
            return super()._room(state, chances)
        least, most = (end[self._index] for end in ends)
        return np.maximum(chances.value - least, 0.0), np.maximum(most - chances.value, 0.0)

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "component": self.component}


def _importance_range(fit: PlugIn, state: State) -> Limits | None:
    """The least and the most that life data could make each importance, beside stated values.

    Importance is linear in each tested component, so both lie where each works or has failed.
    """
    sample = fit._sample
    if sample.all_tested or len(sample.components) > _MOST_TESTED:
        return None
    least, most = np.ones(state.works.shape), np.zeros(state.works.shape)
    for corner in itertools.product((0.0, 1.0), repeat=len(sample.components)):
        slopes = fit._diagram.reliability(*sample.set_to(state, np.array(corner)[:, None])).slopes
        least, most = np.minimum(least, slopes), np.maximum(most, slopes)
    return least, most


class _Lead(PlugIn):
    """How far the importance of one component exceeds that of another."""

    _pair: tuple[Importance, Importance]

    def __init__(self, first: Importance, other: Importance) -> None:
        self._set(_pair=(first, other))

    def _chances(self, works: Floats, fails: Floats) -> Chances:
        first, other = (curve._chances(works, fails) for curve in self._pair)
        lead = first.value - other.value
        return Chances(lead, 1 - lead, first.slopes - other.slopes)


class Ranking(Result):
    """The components at one age, by Birnbaum importance, the most important first.

    Attributes
    ----------
    component : tuple of str
    importance, low, high : ndarray
        Each component's importance and its own limits.
    reliability : ndarray
        Each component's own reliability.
    gain : ndarray
        How much the system's reliability would rise if that component never failed.
    lead : Estimate or None
        The first importance less the second, with two-sided limits from their covariance. None if
        there is only one component.
    pvalue : float
        For the claim that the first is more important than every other. It allows for the first
        having been picked from the data.
    first_is_clear : bool
        Whether that claim is shown at `confidence_level`.
    time, confidence_level, side, unit

    See Also
    --------
    SystemReliability.ranking : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> pair = lb.Structure.parse("a | b")
    >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
    >>> fit.ranking(3).component
    ('a', 'b')
    """

    component: tuple[str, ...]
    importance: Floats
    low: Floats
    high: Floats
    reliability: Floats
    gain: Floats
    lead: Estimate | None
    pvalue: float
    first_is_clear: bool
    time: float
    confidence_level: float
    side: str
    unit: str | None

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ranking on `ax`, or on a new figure, and return the axes.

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
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> ax = fit.ranking(3).plot()
        """
        columns = np.array([self.importance, self.low, self.high, self.gain])
        limits, age = named_limits(self.confidence_level, self.side), f"{self.time:,.5g}"
        return plot_ranking(self.component, columns, limits, f"{age} {self.unit or ''}".strip(), ax)

    def _describe(self, settings: Settings) -> Section:
        when, level = say.age(self.time, self.unit), say.level(self.confidence_level)
        best = int(self.gain.argmax())
        first, gainer = say.name(self.component[0]), say.name(self.component[best])
        detail = (
            f"The system's state hangs on it with a chance of {say.percent(self.importance[0])}."
        )
        if self.lead is not None:
            detail += f" {self._verdict(say.name)}"
        if self.gain[best] > 0:
            detail += (
                f" Removing the failures of {gainer} would add about "
                f"{100 * self.gain[best]:.2g} percentage points of reliability, and no other "
                "component offers more."
            )
        headline = f"At {when}, the most important component is {first}."
        if len(self.component) > 1 and self.importance[0] == self.importance[1]:
            headline = f"At {when}, {first} is among the most important components."
        elif self.lead is not None and not self.first_is_clear:
            headline = f"At {when}, {first} ranks first in importance, but not clearly."
        rows = [
            [
                name,
                say.percent(self.reliability[row]),
                say.percent(self.importance[row]),
                say.percent_interval(self.low[row], self.high[row]),
                say.percent(self.gain[row]),
            ]
            for row, name in enumerate(self.component[:MOST_LISTED])
        ]
        header = ["Component", "Reliability", "Importance", f"{level} limits", "Gain"]
        note = (
            "The gain is what the system's reliability would rise by if the component never failed."
        )
        return Section(
            "Components",
            [
                Finding(
                    "importance", headline, detail, f"Birnbaum's importance, with {level} limits."
                )
            ],
            figures=[Figure(f"The components by importance at {when}.", self.plot)],
            tables=[Table(f"Importance at {when}", header, rows, note)],
            methods=[ABOUT_SYSTEMS],
        )

    def _summary(self) -> dict[str, Any]:
        names = "time", "unit", "confidence_level", "side", "lead", "pvalue", "first_is_clear"
        return {name: getattr(self, name) for name in names}

    def _verdict(self, quote: Callable[[str], str]) -> str:
        """Whether the first really is first, in sentences. `quote` shows a component's name."""
        if self.lead is None:
            return ""
        first, second = map(quote, self.component[:2])
        level = f"{100 * self.confidence_level:.10g}%"
        chance = "p < 0.001" if self.pvalue < 0.001 else f"p = {self.pvalue:.2g}"
        claim = "show" if self.first_is_clear else "do not show"
        return (
            f"At {level} confidence the data {claim} that {first} is more important than every "
            f"other component ({chance}). Its lead over {second} is {self.lead.value:.3g}, with "
            f"limits of {self.lead.low:.3g} and {self.lead.high:.3g}."
        )

    def _shown(self) -> dict[str, Any]:
        shown = {name: value for name, value in super()._shown().items() if name != "lead"}
        return {**shown, "most_important": self.component[:3]}

    def _columns(self) -> dict[str, Any]:
        names = "importance", "low", "high", "reliability", "gain"
        return {"component": list(self.component), **{name: getattr(self, name) for name in names}}


def ranking_at(fit: PlugIn, names: tuple[str, ...], t: float, confidence: Confidence) -> Ranking:
    state = fit._sample.state(np.array([t]))
    share = fit._sample.shares(np.array([t]), state)
    curves = [Importance(fit, name, index) for index, name in enumerate(names)]
    ends = _importance_range(fit, state)
    for curve in curves:
        curve._set(_range=ends)
    each = [curve._moments_at(state, share) for curve in curves]
    moments = Moments(*np.concatenate(each, axis=1))
    value, limits = moments.value, beta_limits(moments, confidence.tail)
    low, high = confidence.close(value, limits, fit._bounds)
    gain = value * state.fails[:, 0]
    order = np.lexsort((-high, -gain, -value))
    lead, pvalue = None, math.nan
    if len(names) > 1:
        first, *others = (curves[index] for index in order)
        leads = [_Lead(first, other)._moments_at(state, share) for other in others]
        lead, pvalue = _test_leads(
            Moments(*np.concatenate(leads, axis=1)), value.max(), confidence.level
        )
    return Ranking(
        component=tuple(names[index] for index in order),
        importance=value[order],
        low=low[order],
        high=high[order],
        reliability=state.works[order, 0],
        gain=gain[order],
        lead=lead,
        pvalue=pvalue,
        first_is_clear=bool(pvalue < 1 - confidence.level),
        time=t,
        unit=fit.unit,
        confidence_level=confidence.level,
        side=confidence.side,
    )


def _test_leads(leads: Moments, first: float, level: float) -> tuple[Estimate, float]:
    """The lead over the second, and the p-value of the least clear of the leads over all.

    Each test is two-sided, which pays for having picked the winner: of two equals, either could
    have come first. With more equals, a false winner must beat them all, which is rarer still.
    """
    # The variance is 0 while the failures that matter are unseen, so it gets one more of them, and
    # the lead gives up half of one for continuity.
    spread = np.sqrt(leads.variance + leads.grain**2)
    allowance = leads.grain / 2 + np.abs(leads.slack)
    # Components with like stated values differ by rounding, which is no lead.
    excess = np.maximum(leads.value - allowance - 1e-12 * first, 0.0)
    scores = np.divide(excess, spread, out=np.where(excess > 0, np.inf, 0.0), where=spread > 0)
    confidence = Confidence.of(level, "two-sided")
    value, margin = leads.value[0], allowance[0] + confidence.normal * spread[0]
    error, limits = math.sqrt(leads.variance[0]), (value - margin, value + margin)
    lead = build_estimate(value, error, limits, confidence, "theorem-c", (-1.0, 1.0))
    return lead, 2 * normal_tail(float(scores.min()))
