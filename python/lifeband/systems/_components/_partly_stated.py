"""A system's reliability where some components have stated probabilities in place of life data.

The curve then falls smoothly between the data's ages, so B-lives are found by narrowing a bracket
and the mean by quadrature.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Flags, Floats, Limits, Span
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._units import UNITS
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._smooth import gauss_rule
from lifeband.inference._steps import just_after, life_target
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import About, Finding, Section, Settings, Table
from lifeband.systems._structures._names import named
from lifeband.systems._structures._stated import Laws, in_words
from lifeband.systems._structures._structure import Structure

from ._beta_limits import Moments, beta_limits
from ._bootstrap import METHODS, Bootstrap
from ._importance import MOST_LISTED
from ._mean_limits import longest_life
from ._reliability import SystemReliability
from ._ties import Ties

_ABOUT_STATED = About(
    "Stated values",
    "A component without life data has a stated probability of failure, which is taken as exact. A "
    "fixed probability holds from age 0. The limits allow for chance in the life data alone, and "
    "not for any error in a stated value.",
)
# No panel holds more than this share of the fall that the stated distributions cause.
_PANEL_SHARE = 0.02
_HALVINGS = 40
# The share of its last fall that a curve may still have to make where a plot of it ends.
_UNSHOWN = 0.01


class PartlyStatedReliability(SystemReliability):
    """The `SystemReliability` of a system with stated values for some components, or for all."""

    def __init__(
        self,
        structure: Structure,
        parts: dict[str, Lifetimes],
        systems: Lifetimes | None,
        ties: Ties | None,
    ) -> None:
        stated = {name: value for name, value in structure._stated.items() if name not in parts}
        laws = Laws(list(stated.values()))
        self._take(structure, parts, systems, ties, laws)
        own, theirs = (
            UNITS.get(unit.lower(), unit) if unit else None for unit in (self.unit, laws.unit)
        )
        if own and theirs and own != theirs:
            raise DataError(
                f"the life data are in {self.unit} but the stated values in {laws.unit}; convert "
                f"the ages to {laws.unit}"
            )
        self._set(_stated=stated, unit=self.unit or laws.unit)
        end = min((curve._support[1] for curve in self._curves.values()), default=math.inf)
        self._set(_known_until=end)
        self._end_at(end)
        if laws.vary:
            self._set(_jumps=None)
            if math.isinf(end) and math.isinf(self._cut_off):
                ages, left = self._tail
                shown = ages[
                    np.r_[left <= _UNSHOWN * left[0], True].argmax().clip(0, len(ages) - 1)
                ]
                self._set(_last_shown=max(self._last_shown, float(shown)))

    @cached_property
    def empirical(self) -> None:
        """None, since records of some of the components do not show the systems' own lives."""
        return None

    def _with_tested_at(self, reliability: float | Floats, t: Floats) -> Limits:
        """Reliability and unreliability if the components with life data had this reliability."""
        found = []
        for ages in self._pieces(t):
            state = self._sample.state(ages)
            found.append(
                self._diagram.reliability(*self._sample.set_to(state, reliability), slopes=False)[
                    :2
                ]
            )
        works, fails = np.concatenate(found, axis=1)
        return works, fails

    @cached_property
    def _tail(self) -> tuple[Floats, Floats]:
        """Ages from the data's last on, and how far the curve has yet to fall at each.

        They run until the area that is left is lost in rounding.
        """
        last = float(self._sample.ages[-1])
        # A power of two from either end of the floats, so that any unit of time is within reach.
        ages = 2.0 ** np.arange(-200.0, 400.0, 0.5)
        ages = np.r_[last, ages[ages > last], math.inf]
        works, fails = self._with_tested_at(0.0, ages)
        left = np.maximum(works - works[-1] if works[-1] < 0.5 else fails[-1] - fails, 0.0)[:-1]
        areas = ages[:-1] * left
        first = 1 + np.count_nonzero(left[1:] >= left[0] * (1 - 1e-12)) if left[0] else 1
        end = np.flatnonzero(areas > 1e-14 * areas.max()).max(initial=-1) + 2
        rows = np.unique(np.r_[0, np.arange(first - 1, min(end, len(left)))])
        return ages[rows], left[rows]

    @cached_property
    def _edges(self) -> Floats:
        """Ages between which the data's curves are flat, and the stated ones nearly polynomial."""
        sample = self._sample
        end = self._default_span()[1]
        edges = np.r_[0.0, sample.ages[sample.ages < end], end]
        if not sample.laws.vary:
            return np.unique(edges)
        if math.isinf(self._known_until):
            edges = np.r_[edges, self._tail[0]]
        last, corners = edges.max(), sample.laws.corners
        # A Weibull curve is not smooth where it starts, so panels shrink towards that age.
        starts = np.unique(np.r_[0.0, corners[(corners > 0) & (corners < last)]])
        near = (
            starts[:, None]
            + end * np.r_[0.0, 0.5 ** np.arange(_HALVINGS if len(starts) < 9 else 8)]
        )
        smooth = np.unique(np.r_[near[near < last], end * 0.5 ** np.arange(_HALVINGS), last])
        for _ in range(_HALVINGS):
            works, fails = self._with_tested_at(0.5, smooth)
            falls = np.diff(-works if works[0] < 0.5 else fails)
            steep = falls > _PANEL_SHARE * falls.sum() + 1e-14 * min(works[0], fails[-1])
            if not steep.any():
                break
            smooth = np.union1d(smooth, (smooth[:-1] + np.diff(smooth) / 2)[steep])
        return np.union1d(edges, smooth)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        return self._edges, self._values(self._edges)

    @cached_property
    def _last_life(self) -> float:
        """The age from which the components with life data no longer keep the system working."""
        sample = self._sample
        ages = sample.ages[sample.ages <= self._default_span()[1]]
        spent = self._values(ages) <= self._with_tested_at(0.0, ages)[0]
        return float(ages[np.flatnonzero(~spent).max(initial=-1) + 1] if spent[-1] else ages[-1])

    @cached_property
    def _cut_off(self) -> float:
        if math.isfinite(self._support[1]):
            return self._support[1]
        unseen = np.isfinite([curve._cut_off for curve in self._curves.values()])
        return self._last_life if self._adds(unseen) else math.inf

    def _bootstrap(self, method: str, *options: Any) -> Bootstrap | None:
        if method in METHODS:
            raise DataError(
                f"method={method!r} is a bootstrap, which needs life data for every component; "
                "leave it out"
            )
        return super()._bootstrap(method, *options)

    def _life(self, reliability: Floats, p: float) -> float:
        if not self._sample.laws.vary:
            return super()._life(reliability, p)

        def estimate(t: Floats, held: Floats) -> Floats:
            state = self._sample.state(t, held)
            return self._diagram.reliability(state.works, state.fails, slopes=False).value

        return self._crossing(reliability, estimate, p)

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        if not self._sample.laws.vary and self._curves:
            return super()._quantile(p, confidence, method)

        def limit(side: int, t: Floats, held: Floats) -> Floats:
            return self._limits(t, held, confidence, method)[side]

        low = high = value = self._life(self._steps[1], p)
        if self._curves:
            low, high = (
                self._crossing(on_edges, partial(limit, side), p)
                for side, on_edges in enumerate(self._limits_on_steps(confidence, method))
            )
            low = min(low, float(self._edges[-1]))
        return build_estimate(value, math.nan, (low, high), confidence, method)

    def _crossing(
        self, on_edges: Floats, between: Callable[[Floats, Floats], Floats], p: float
    ) -> float:
        """The first age at which a curve is down to 1 - p, or `inf`."""
        target, slack = life_target(p)
        if not (reached := on_edges <= target + slack).any():
            return math.inf
        if reached[0]:
            return 0.0
        row = int(reached.argmax())
        first, last = self._edges[row - 1 : row + 1]
        held = np.repeat(just_after(self._sample.ages, np.array([first])), 65)
        for _ in range(2):
            ages = np.linspace(first, last, len(held))
            values = between(ages, held)
            if not values[0] > target >= values[-1]:
                # The curve gets there by the step at the panel's end.
                return float(last if values[0] > target else first)
            row = int((values <= target).argmax())
            (first, last), (above, below) = ages[row - 1 : row + 1], values[row - 1 : row + 1]
        return float(first + (last - first) * (above - target) / (above - below))

    def _strips(self, end: float) -> tuple[Floats, Floats]:
        """Gauss-Legendre ages and weights from 0 to `end`."""
        edges = self._edges[self._edges < end]
        edges = np.r_[edges[:-1], np.linspace(edges.max(initial=0.0), end, 17)]
        order = 1 if not self._sample.laws.vary else 5 if len(edges) < 5000 else 2
        points, weights = gauss_rule(order)
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()

    def _area(self, up_to: float) -> tuple[float, float]:
        if math.isinf(up_to) and self._lasts_for_ever():
            return up_to, math.inf
        end = float(self._edges[-1]) if math.isinf(up_to) else up_to
        ages, weights = self._strips(end)
        return end, min(float(self._values(ages) @ weights), end)

    def _lasts_for_ever(self) -> bool:
        """Whether stated values alone leave a share that never fails, or a tail with no mean."""
        left = self._with_tested_at(0.0, np.array([math.inf]))[0][0]
        return bool(left > 0 or self._tail[0][-1] > 2.0**399)

    def _area_limits(self, up_to: float, value: float, error: float, tail: float) -> Span:
        """The area that the stated values assure, and beta limits on what the data add to it."""
        if math.isinf(value) or not self._curves:
            return value, value

        @cache
        def limits(end: float) -> Span:
            if math.isinf(end):
                return 0.0, end
            ages, weights = self._strips(end)
            summed = Moments(*(np.array([column @ weights]) for column in self._moments(ages)))
            summed = summed._replace(value=np.array([value]), variance=np.array([error]) ** 2)
            low, high = beta_limits(summed._replace(low_grain=summed.grain), tail)
            return float(low[0]), float(high[0])

        last = self._last_life
        reach = self._reach(tail) if up_to > last else last
        return limits(min(up_to, last))[0], limits(min(up_to, reach))[1]

    def _reach(self, tail: float) -> float:
        """An age beyond which the components with life data are taken to add nothing."""
        longest = np.array([_longest_life(curve, tail) for curve in self._curves.values()])
        for end in np.sort(longest[np.isfinite(longest)]):
            if not self._adds(longest > end):
                return max(float(end), self._last_life)
        return math.inf

    def _adds(self, working: Flags) -> bool:
        """Whether these tested components, if they outlive the others, keep the system working."""
        last = np.array([self._last_life])
        least, most = (
            self._with_tested_at(each, last) for each in (0.0, working[:, None].astype(float))
        )
        return bool(most[0] > least[0] or most[1] < least[1])

    def _stated_text(self) -> str:
        if not self._curves:
            return (
                "Every component has a stated value, taken as exact, so the limits have no width."
            )
        unit = f", with ages in {self.unit}" * bool(self.unit and self._sample.laws.vary)
        return (
            f"Only the {counted(len(self._curves), 'component')} with life data "
            f"({named(self._curves)}) {'add' if len(self._curves) > 1 else 'adds'} uncertainty. "
            f"The stated values for {counted(len(self._stated), 'other')} are taken as exact{unit}."
        )

    def _remarks(self) -> list[str]:
        return [self._stated_text()]

    def _describe(self, settings: Settings) -> Section:
        section = super()._describe(settings)
        headline = "The limits do not allow for any error in the stated values."
        basis = "The probabilities that were stated for the model."
        section.findings.append(Finding("stated values", headline, self._stated_text(), basis))
        rows = [[name, in_words(value)] for name, value in self._stated.items()]
        more = len(rows) - MOST_LISTED
        note = f"There are {say.amount(more)} more. " * (more > 0)
        note += "A number is a probability of failure that holds at every age."
        section.tables.append(
            Table("Stated values", ["Component", "Value"], rows[:MOST_LISTED], note)
        )
        section.methods.append(_ABOUT_STATED)
        return section

    def _summary(self) -> dict[str, Any]:
        told = {"n_stated": len(self._stated), "uncertainty_from": tuple(self._curves)}
        return {**super()._summary(), **told}


def _longest_life(curve: ReliabilityCurve, tail: float) -> float:
    if math.isfinite(curve._cut_off):
        return math.inf
    time, mean = curve._grid(curve._shown_span()), curve.mean(method="linear")
    return longest_life((time, curve(time)), time[-1], mean.value, mean.standard_error, tail)
