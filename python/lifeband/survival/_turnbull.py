"""Turnbull's estimate of reliability from interval-censored lifetimes."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._display import round_ages
from lifeband._base._errors import DataError, warn
from lifeband._base._options import age, choice
from lifeband._core import TIE
from lifeband.data._intervals import Inspections, IntervalLifetimes, as_intervals
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._steps import life_target
from lifeband.plotting._inspections import add_boxes
from lifeband.results._band import Band, band_figure
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table

from ._cells import Cells, Masses, Placed
from ._estimators import KaplanMeier, kaplan_meier
from ._interval_limits import GUARDED, PLAIN, HazardLimits

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# Pointwise limits are shown at every inspection age if there are no more than this many.
_AGES_SHOWN = 50
# The same for a table in a report.
_AGES_LISTED = 25
# The relative step to an age that is beside another, and not tied with it.
_BESIDE = 1e-8
# Fewer survivors than this, before ten times as many enter, make every lower limit wide.
_THIN = 5


class Turnbull(ReliabilityCurve):
    """The reliability curve that `turnbull` returns.

    `to_frame` has a row for each innermost interval that has mass: its `lower` and `upper` ages,
    the `mass`, which is the share of units that fail in it, and the `reliability` after it. The
    data do not say where in such an interval the curve falls, and it is drawn straight across.

    Attributes
    ----------
    data : IntervalLifetimes
    log_likelihood : float
        The maximum of the log-likelihood, in which an exact failure counts by its mass.
    converged : bool
        Whether the conditions for a maximum hold. If they do not, the fit gave a warning.

    See Also
    --------
    turnbull : Makes one, and lists the methods for its limits.

    Examples
    --------
    >>> import lifeband as lb
    >>> curve = lb.turnbull(lb.IntervalLifetimes([0, 10, 20], [10, 20, None], count=[1, 1, 2]))
    >>> curve.to_dict()["upper"], round(curve(20), 6)
    ([10.0, 20.0], 0.5)
    """

    method = "turnbull"
    data: IntervalLifetimes
    log_likelihood: float
    converged: bool
    _cells: Cells
    _masses: Masses
    _limits: HazardLimits
    # The curve that this one equals if every failure is at a known age.
    _exact: KaplanMeier | None
    _start: float

    _interval_methods: tuple[str, ...] = (GUARDED, PLAIN)
    _band_methods: tuple[str, ...] = ("bonferroni",)
    _mean_methods: tuple[str, ...] = ("pointwise-area",)
    _about = About(
        "Reliability and B-lives from inspections",
        "The estimate is that of Turnbull (1976), and assumes no distribution. Where the data do "
        "not say at which age of an interval the curve falls, it is drawn straight across, and the "
        "limits take in both ends. Limits at one age come from the likelihood ratio, with a guard "
        "for few failures. The band shares its chance of error among a grid of ages. Limits on a "
        "B-life are the ages at which the limits at one age cross its level.",
    )

    def __init__(self, data: IntervalLifetimes, from_age: float | None) -> None:
        first, last = data._span
        if from_age is not None and from_age >= last * (1 - TIE):
            raise DataError(
                f"no unit outlives from_age={from_age:.6g}; choose one below {last:.6g}"
            )
        cells = Cells(Placed.of(data), data._weights)
        origin = None if from_age is None else max(from_age, first)
        masses = cells.masses if origin is None else cells.masses.after(origin)
        # Nothing follows an interval in which every unit fails.
        fatal = np.flatnonzero(np.isinf(masses.hazard))
        masses = Masses(*(column[: fatal[0] + 1 if len(fatal) else None] for column in masses))
        self._set(
            data=data,
            unit=data.unit,
            log_likelihood=cells.log_likelihood,
            converged=cells.converged,
            _cells=cells,
            _masses=masses,
            _limits=HazardLimits(cells, origin),
            _start=first if origin is None else origin,
            _support=(-math.inf, math.inf if len(fatal) else last),
            _exact=None,
        )
        if (lifetimes := data._as_lifetimes()) is None:
            self._warn_if_thin()
            return
        exact = kaplan_meier(lifetimes, from_age=from_age)
        shared = "_support", "_jumps", "_band_methods", "_mean_methods", "_about"
        self._set(_exact=exact, **{name: getattr(exact, name) for name in shared})
        self._set(
            _start=exact._first_age, _interval_methods=(*exact._interval_methods, GUARDED, PLAIN)
        )

    def _warn_if_thin(self) -> None:
        """Left truncation can leave early ages that nobody, or hardly anybody, is seen to pass."""
        first = int(self._cells.begun_by(np.array(self._start)))
        survivors = self._cells.survivors[first:]
        later = np.maximum.accumulate(survivors[::-1])[::-1]
        thin = np.flatnonzero((survivors < _THIN) & (later > 10 * survivors))
        if len(thin):
            effect = "the lower limits are wide"
            if not survivors[thin].all():
                effect = "the curve is doubtful, and its lower limits are 0,"
            warn(
                f"few or no units are known to survive some ages up to "
                f"{(end := self._cells.edges[first + thin[-1] + 1]):.6g}, although more enter "
                f"later, so {effect} from there on; pass from_age={end:.10g} or later to "
                "condition on survival"
            )

    def mean_rate(
        self,
        start: float,
        end: float,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Estimate:
        """The mean failure rate (hazard) between two ages: log(R(start) / R(end)) / (end - start).

        Inspections cannot show the rate at one age, but they do show this. On a common schedule,
        choose ages of inspection: at any other, the limits take in the inspections on both sides.

        Parameters
        ----------
        start, end : float
            Two ages, chosen before looking at the curve.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : {"guarded-likelihood-ratio", "likelihood-ratio"}, optional
            The first, which is the default, holds its level with few failures. Choose the second
            to compare with other software.

        Returns
        -------
        Estimate
            In failures per unit of time. It is `inf` if no unit is estimated to survive to `end`.

        See Also
        --------
        piecewise_failure_rate : Rates between ages, from failures at known ages.

        Examples
        --------
        >>> import lifeband as lb
        >>> parts = lb.turnbull(lb.datasets.load("turbine_part_cracks"))
        >>> round(1000 * parts.mean_rate(606, 1209).value, 2)
        0.66
        """
        start, end = age(start, "start"), age(end, "end")
        confidence = Confidence.of(confidence_level, side)
        name = choice(method, (GUARDED, PLAIN), "method")
        first, last = self._start, self.data._span[1]
        if not first * (1 - TIE) <= start < end * (1 - TIE) or end > last * (1 + TIE):
            raise DataError(
                f"start={start:.6g} and end={end:.6g} must be two ages in order, within the data, "
                f"which run from {first:.6g} to {last:.6g}"
            )
        ages, sides = np.array([end]), (confidence.side != "upper", confidence.side != "lower")
        value = self._cells.masses.after(start).hazard_by(ages)[0]
        limits = HazardLimits(self._cells, start).pointwise(ages, confidence.tail, name, sides)
        low, high = (limit[0] / (end - start) for limit in limits)
        return build_estimate(value / (end - start), math.nan, (low, high), confidence, name)

    def _values(self, t: Floats) -> Floats:
        return np.exp(-self._masses.hazard_by(t))

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        if self._exact is not None and method not in (GUARDED, PLAIN):
            return self._exact._pointwise(t, confidence, method)
        limits = self._limits.pointwise(t, confidence.tail, method, _sides(confidence))
        return _on_reliability(limits)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        if self._exact is not None:
            return self._exact._simultaneous(t, span, confidence, method)
        return _on_reliability(self._limits.band(t, span, confidence, _sides(confidence)))

    def _default_span(self) -> Span:
        return self._start, self.data._span[1]

    def _band_range(self) -> Span:
        return self._start, self._support[1]

    def _shown_span(self) -> Span:
        return self._default_span() if self._exact is None else self._exact._shown_span()

    @property
    def _first_age(self) -> float:
        return self._start

    @property
    def _cut_off(self) -> float:
        return self.data._span[1] if self._exact is None else self._exact._cut_off

    def _grid(self, span: Span) -> Floats:
        if self._exact is not None:
            return self._exact._grid(span)
        # A band's limits change at once on either side of each age that it rests on.
        ages = self._cells.edges[self._limits.grid(span)]
        lower, upper, _ = self._masses
        ages = np.r_[span, _with_both_sides(np.r_[ages, upper[lower == upper]]), lower, upper]
        return np.unique(ages[(ages >= span[0]) & (ages <= span[1])])

    def _build_band(
        self,
        t: ArrayLike | None,
        span: Span | None,
        confidence: Confidence,
        method: str,
        limits: Callable[[Floats], Limits],
    ) -> Band:
        if t is None and span is None and (self._exact is None or method in (GUARDED, PLAIN)):
            # Each of these limits takes several fits.
            edges = self._ages()
            t = np.clip(_with_both_sides(edges), edges[0], edges[-1])
            if len(edges) > _AGES_SHOWN:
                t = edges[np.linspace(0, len(edges) - 1, _AGES_SHOWN).astype(int)]
            t = np.unique(t)
        return super()._build_band(t, span, confidence, method, limits)

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        if self._exact is not None and method not in (GUARDED, PLAIN):
            return self._exact._quantile(p, confidence, method)
        edges, hazard = self._cells.edges, -math.log1p(-p)

        def first_to_reach(upper: bool) -> int:
            def reaches(stop: int) -> bool:
                found = self._limits.at_boundaries(
                    np.array([stop]), confidence.tail, method, upper=upper
                )
                return bool(found[0] >= hazard)

            return bisect.bisect_left(range(len(edges)), True, key=reaches)

        low, high = 0.0, math.inf
        if confidence.side != "upper":
            # The fall may come at the very start of the cell that ends at that boundary.
            low = max(edges[first_to_reach(upper=True) - 1], self._start)
        if confidence.side != "lower":
            high = np.r_[edges, math.inf][first_to_reach(upper=False)]
        return build_estimate(self._life(p), math.nan, (low, high), confidence, method)

    def _life(self, p: float) -> float:
        """The age at which the curve is 1 - p, or the middle of a flat at that level."""
        (lower, upper, _), levels = self._masses, self._masses.reliability
        target = life_target(p)[0]
        # The fit is good to about this much.
        slack = 1e-7 * min(p, target)
        if not (reached := levels[1:] <= target + slack).any():
            return math.inf
        row = int(reached.argmax())
        if levels[row + 1] >= target - slack:
            return float(upper[row] + np.r_[lower, self.data._span[1]][row + 1]) / 2
        share = (levels[row] - target) / (levels[row] - levels[row + 1])
        return float(lower[row] + share * (upper[row] - lower[row]))

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        if self._exact is not None:
            return self._exact._mean(limit, confidence, method)
        # Between these ages the curve is straight, and the limits are level.
        grid = self._limits.grid((0.0, limit))
        ends = np.r_[0.0, self._start, self._cells.edges[grid], np.ravel(self._masses[:2]), limit]
        ends = np.unique(np.minimum(ends, limit))
        middles, widths = ends[:-1] + np.diff(ends) / 2, np.diff(ends)
        hazards = self._limits.on_grid(middles, grid, confidence.tail, _sides(confidence))
        low, high = (
            np.where(middles < self._start, 1.0, each) @ widths for each in _on_reliability(hazards)
        )
        value = float(self._values(middles) @ widths)
        return build_estimate(value, math.nan, (low, high), confidence, method, (0.0, limit))

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the curve with its 95% band, and a hatched box wherever it is not identified.

        Any fall from a box's top left corner to its bottom right fits the data equally well.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            A name for the legend.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        See Also
        --------
        Band.plot : Draw other limits, as in ``curve.interval().plot()``.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.turnbull(lb.datasets.load("turbine_wheels")).plot()
        """
        return self._add_boxes(super().plot(ax, label=label), named=label is None)

    def _add_boxes(self, ax: Axes, *, named: bool) -> Axes:
        levels = self._masses.reliability
        return add_boxes(ax, *self._masses[:2], levels[:-1], levels[1:], named=named)

    def _life_finding(self, p: float, life: Estimate) -> Finding:
        finding = super()._life_finding(p, life)
        lower, upper, _ = self._masses
        if not (inside := (lower < life.value) & (life.value < upper)).any():
            return finding
        ages = say.ages(lower[inside][0], upper[inside][0], self.unit)
        return finding._replace(
            headline=finding.headline.replace(" is ", " is about ", 1),
            detail=f"{finding.detail} The estimate is interpolated: the inspections fit any age "
            f"{ages} equally well.",
        )

    def _figure(self, band: Band) -> Figure:
        plain = band_figure({"": band}, (1.0, ""))
        if (self._masses.lower == self._masses.upper).all():
            return plain

        def draw(ax: Axes) -> None:
            plain.draw(ax)
            self._add_boxes(ax, named=True)

        boxes = "Inside a hatched box, the inspections do not show where the curve falls."
        return Figure(f"{plain.caption} {boxes}", draw)

    def _describe(self, settings: Settings) -> Section:
        band = self.band(confidence_level=settings.level)
        return replace(
            Result._describe(self, settings),
            findings=self._findings(band, settings),
            figures=[self._figure(band)],
            tables=[self._limits_table(settings.level)],
        )

    def _ages(self) -> Floats:
        """The first age of the curve, and the distinct ages of the data after it."""
        return np.unique(np.maximum(self._cells.edges, self._start))

    def _limits_table(self, level: float) -> Table:
        """At the ages of inspection, where the limits are narrowest, unless those are many."""
        if len(ages := self._ages()) > _AGES_LISTED:
            ages = round_ages(self._default_span(), 10)
        note = "The limits on reliability hold at any one age chosen in advance."
        return Table.of(self._table_at(ages, level), note=note)

    def _summary(self) -> dict[str, Any]:
        fit = {"log_likelihood": self.log_likelihood, "converged": self.converged}
        return {**super()._summary(), **self.data._summary(), **fit}

    def _columns(self) -> dict[str, Any]:
        (lower, upper, hazard), levels = self._masses, self._masses.reliability
        mass = -levels[:-1] * np.expm1(-hazard)
        return {
            "lower": lower.copy(),
            "upper": upper.copy(),
            "mass": mass,
            "reliability": levels[1:],
        }


def _with_both_sides(ages: Floats) -> Floats:
    """Each age, and one just before and just after it."""
    step = _BESIDE * np.where(ages > 0, ages, ages[ages > 0].min(initial=ages.max()))
    return np.r_[ages - step, ages, ages + step]


def _sides(confidence: Confidence) -> tuple[bool, bool]:
    """Whether limits on reliability need the lower limit on the hazard, and the upper one."""
    return confidence.side != "lower", confidence.side != "upper"


def _on_reliability(hazards: Limits) -> Limits:
    return np.exp(-hazards[1]), np.exp(-hazards[0])


@savable(data=as_intervals)
def turnbull(data: Inspections, *, from_age: float | None = None) -> Turnbull:
    """Turnbull's estimate of reliability from inspections (interval-censored lifetimes).

    It is the nonparametric maximum likelihood estimate (NPMLE), and assumes no distribution. The
    ages of inspection must not depend on how near a unit is to failing. If every failure is at a
    known age, the curve, its limits and its methods are those of `kaplan_meier`.

    Parameters
    ----------
    data : IntervalLifetimes, Lifetimes or scipy.stats.CensoredData
        Any mix of exact, left-, right- and interval-censored units, which may be left-truncated.
    from_age : float, optional
        Give the reliability of units that have survived this age. With left-truncated data, this
        steps over early ages at which few units were at risk.

    Returns
    -------
    Turnbull
        It also has `log_likelihood`, `converged` and `mean_rate(start, end)`. The methods, default
        first, are

        - `interval`, `quantile`: "guarded-likelihood-ratio", which holds its level with few
          failures and is narrower where inspection ages are scattered; and "likelihood-ratio",
          with the plain chi-squared cut-off, to compare with other software;
        - `band`: "bonferroni", the default limits at a grid of ages that share the chance of error;
        - `mean`: "pointwise-area", the areas under the default limits, which is cautious.

    Warns
    -----
    DataWarning
        If the fit does not converge, or few units are known to survive the earliest ages.

    See Also
    --------
    kaplan_meier : For failures at known ages.
    log_rank_test : Compare groups.

    References
    ----------
    Turnbull (1976); Frydman (1994); Banerjee and Wellner (2001).

    Examples
    --------
    >>> import lifeband as lb
    >>> wheels = lb.turnbull(lb.datasets.load("turbine_wheels"))
    >>> round(wheels(2600), 3), round(wheels.log_likelihood, 3)
    (0.778, -184.988)
    """
    return Turnbull(as_intervals(data), None if from_age is None else age(from_age, "from_age"))
