"""Cox's proportional hazards model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Indices, Span
from lifeband._base._display import named_limits
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import age_span, choice
from lifeband._base._wording import listed, quoted
from lifeband.data._columns import label, not_found
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes, as_lifetimes
from lifeband.distributions._likelihood import METHODS
from lifeband.inference._confidence import Confidence, Side
from lifeband.plotting._forest import plot_forest
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Section, Settings

from . import _cox_findings as words
from ._cox_curve import CoxCurve
from ._cox_likelihood import Maximum, Scaling, SortedRows
from ._cox_proportional import TRANSFORMS, ProportionalHazardsTest, score_test
from ._terms import Design, as_terms, complete_covariate, design_matrix, levels_of

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# A curve is called doubtful where the test of proportional hazards rejects at this level.
_DOUBTFUL = 0.99


class CoxModel(Result):
    """The model that `cox` returns. `to_frame` gives a row for each coefficient.

    Attributes
    ----------
    data : Lifetimes
    terms : dict
        The kind of each term, by name.
    reference : dict
        The level of each categorical term that its other levels are compared with.
    strata : tuple of str
        The covariates that define the strata.
    ties : str
    log_likelihood : float
        The log partial likelihood at its maximum.

    See Also
    --------
    cox : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"])
    >>> round(fit.log_likelihood, 2)
    -104.97
    """

    data: Lifetimes
    terms: dict[str, str]
    reference: dict[str, str]
    strata: tuple[str, ...]
    ties: str
    log_likelihood: float
    _design: Design
    _scaling: Scaling
    _maximum: Maximum

    _title = "What drives life (Cox regression)"
    _about = About(
        "Cox regression",
        "The model of Cox (1972) assumes no distribution. It does assume that each term multiplies "
        "the failure rate (hazard) by one ratio at every age, whatever the other terms are, and "
        "that each equal step in a numeric term has the same effect. The limits come from the "
        "partial likelihood, with corrections for few failures. A ratio shows what goes with "
        "failure in these data; it shows a cause only if nothing that was left out explains it.",
    )

    def __init__(self, data: Lifetimes, terms: Any, strata: tuple[str, ...], ties: str) -> None:
        design, matrix = design_matrix(data, terms)
        scaling = Scaling.of(design)
        rows = SortedRows.of(data, scaling(matrix), ties == "efron", _stratum_codes(data, strata))
        maximum = Maximum(rows, design)
        self._set(
            data=data,
            terms=design.kinds,
            reference={term.name: term.levels[0] for term in design.terms if term.levels},
            strata=strata,
            ties=ties,
            log_likelihood=maximum.log_likelihood,
            _design=design,
            _scaling=scaling,
            _maximum=maximum,
        )

    @property
    def coefficients(self) -> dict[str, Estimate]:
        """The log hazard ratios with default 95% limits, by names such as 'volts', 'cage=2'."""
        return dict(self._usual)

    @property
    def hazard_ratios(self) -> dict[str, Estimate]:
        """What one unit more of a numeric term, or a level, multiplies the failure rate by."""
        return {name: words.as_ratio(each) for name, each in self._usual.items()}

    @property
    def null_log_likelihood(self) -> float:
        """The log partial likelihood with every coefficient 0."""
        return self._maximum.null

    @property
    def covariance(self) -> Floats:
        """The inverse of the information, in the order of `coefficients`; NaN for infinite ones."""
        widths = np.where(self._maximum.finite, self._scaling.widths, np.nan)
        return self._maximum.covariance / widths / widths[:, None]

    @cached_property
    def _usual(self) -> dict[str, Estimate]:
        return self._limits(self._design.names, Confidence.of(0.95), METHODS[0], None)

    def _all(self, confidence: Confidence, method: str | None = None) -> dict[str, Estimate]:
        method = choice(method, METHODS, "method")
        if (confidence, method) == (Confidence.of(0.95), METHODS[0]):
            return self._usual
        return self._limits(self._design.names, confidence, method, None)

    def _limits(
        self, names: Sequence[str], confidence: Confidence, method: str, ages: Span | None
    ) -> dict[str, Estimate]:
        maximum = self._maximum
        if ages is not None:
            if not (rows := maximum.rows.within(ages)).failed.any():
                raise DataError(f"no unit fails {say.between(*ages, self.data.unit)}; widen ages=")
            maximum = Maximum(rows)
        columns = [self._design.names.index(name) for name in names]
        limits = maximum.limits(columns, confidence, method)
        low, high = np.where(np.isnan(limits), [[-math.inf], [math.inf]], limits)
        table = np.array([maximum.values[columns], maximum.errors[columns], low, high])
        found = {}
        for name, row in zip(names, (table / self._scaling.widths[columns]).T, strict=True):
            value, error, *ends = row.tolist()
            # A coefficient that has no value still has its open limits.
            made = build_estimate(
                0.0 if math.isnan(value) else value,
                error,
                (ends[0], ends[1]),
                confidence,
                method,
                (-math.inf, math.inf),
            )
            found[name] = replace(made, value=value)
        return found

    def coefficient(
        self,
        name: str,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
        ages: tuple[float, float] | None = None,
    ) -> Estimate:
        """One coefficient, which is the log of a hazard ratio, with the limits of your choice.

        Parameters
        ----------
        name : str
            One of `coefficients`.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : {"modified-likelihood-ratio", "likelihood-ratio", "wald"}, optional
            The default holds its level on each side when a group has few failures, or none. The
            plain profile likelihood and Wald's normal limits are to compare with other software.
        ages : (float, float), optional
            Refit the model to the failures after the first age and up to the second, which may be
            `inf`. Use it where hazards are not proportional.

        Returns
        -------
        Estimate
            For a separated group the value is infinite, and so is the limit on that side. It is NaN
            where the data bound it on neither side.

        See Also
        --------
        hazard_ratio : The same as a ratio.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"])
        >>> round(fit.coefficient("volts", side="lower", method="wald").low, 4)
        0.0067
        """
        if not isinstance(name, str) or name not in self._design.names:
            raise not_found("the model has no coefficient", name, self._design.names, "it has")
        confidence = Confidence.of(confidence_level, side)
        span = None if ages is None else age_span(ages)
        return self._limits([name], confidence, choice(method, METHODS, "method"), span)[name]

    def hazard_ratio(
        self,
        name: str,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
        ages: tuple[float, float] | None = None,
    ) -> Estimate:
        """What one unit more of a term, or one level, multiplies the failure rate by.

        Parameters
        ----------
        name, confidence_level, side, method, ages
            As for `coefficient`.

        Returns
        -------
        Estimate
            The exponential of the coefficient and of its limits.

        See Also
        --------
        hazard_ratios : All of them, with the default limits.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), {"celsius": "categorical"})
        >>> round(fit.hazard_ratio("celsius=180").value, 1)
        1.7
        """
        options: dict[str, Any] = {"side": side, "method": method, "ages": ages}
        return words.as_ratio(self.coefficient(name, confidence_level=confidence_level, **options))

    @savable()
    def proportional_hazards_test(self, *, transform: str = "km") -> ProportionalHazardsTest:
        """Test whether the hazard ratios change with age, for each term and for all at once.

        This is the score test of `cox.zph` in R's survival package, from its version 3.

        Parameters
        ----------
        transform : {"km", "identity"}
            The log hazard ratio is tried as a line against the Kaplan-Meier fraction failed, which
            a few very old failures cannot sway, or against age itself.

        Returns
        -------
        ProportionalHazardsTest

        See Also
        --------
        hazard_ratio : With `ages`, how large the change is.

        References
        ----------
        Grambsch and Therneau (1994).

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"])
        >>> round(fit.proportional_hazards_test().pvalue, 2)
        0.66
        """
        transform = choice(transform, TRANSFORMS, "transform")
        return score_test(self.data, self._design, self._maximum, transform)

    @cached_property
    def _test(self) -> ProportionalHazardsTest:
        return self.proportional_hazards_test()

    @savable(as_fitted=lambda curve, _: {"conditions": curve.conditions})
    def given(self, conditions: Mapping[str, Any]) -> CoxCurve:
        """The life curve of a unit under given conditions.

        It warns if they lie outside the data, or if the hazards are clearly not proportional.

        Parameters
        ----------
        conditions : dict
            A value for every term, and for each covariate in `strata`.

        Returns
        -------
        CoxCurve
            Its limits are "guarded" by default, which hold with few failures. The normal limits
            "log-log" are to compare with other software.

        See Also
        --------
        kaplan_meier : The curve of one group, which assumes nothing about the others.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"])
        >>> fit.given({"celsius": 170, "volts": 250}).quantile(0.1).value
        439.0
        """
        rows, stratum = np.full(len(self.data.time), True), {}
        if isinstance(conditions, Mapping):
            for name in self.strata:
                if name not in conditions:
                    raise DataError(f"the conditions lack {quoted(name)}; say which stratum")
                levels, codes = levels_of(self.data.covariates[name])
                stratum[name] = level = label(conditions[name])
                if level not in levels:
                    raise not_found(f"{quoted(name)} has no level", level, levels, "it has")
                rows &= codes == levels.index(level)
            conditions = {name: conditions[name] for name in conditions if name not in stratum}
        if not rows.any():
            raise DataError(f"no unit is in the stratum {stratum}; choose one that the data have")
        checked = self._design.checked(conditions)
        cautions = [
            f"{quoted(term.name)} runs from {term.span[0]:g} to {term.span[1]:g} in the data, so "
            f"the curve at {checked[term.name]:g} is extrapolated"
            for term in self._design.beyond(checked)
        ]
        if changing := self._test._changing(_DOUBTFUL):
            cautions.append(
                f"hazards are not proportional for {listed(map(quoted, changing))}, so the curve "
                "may be wrong by more than its limits; move such a term to strata="
            )
        x = self._scaling(design_matrix(self.data, self.terms)[1][rows])
        sample = self.data._take(rows) if stratum else self.data
        row = self._scaling(self._design.row(checked)[None])[0]
        curve = CoxCurve(sample, x, self._maximum, row, checked | stratum, tuple(cautions))
        for caution in cautions:
            warn(caution)
        return curve

    def plot(self, ax: Axes | None = None, *, confidence_level: float = 0.95) -> Axes:
        """Draw a forest plot: each hazard ratio with its limits, on a log scale.

        A numeric term is shown for a round step that suits its spread, which its label states.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        confidence_level : float, optional
            The confidence level, as a fraction.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"]).plot()
        """
        return self._forest(self._all(Confidence.of(confidence_level)), ax)

    def _forest(self, found: Mapping[str, Estimate], ax: Axes | None) -> Axes:
        shown = words.effects(self._design, found)
        columns = np.array([[each.ratio.value, each.ratio.low, each.ratio.high] for each in shown])
        limits = named_limits(shown[0].ratio.confidence_level, shown[0].ratio.side)
        return plot_forest([each.label for each in shown], columns.T, limits, ax)

    def _account(self, found: Mapping[str, Estimate]) -> Section:
        """The description, for coefficients with the limits that the reader asked for."""
        one = next(iter(found.values()))
        confidence = Confidence(one.confidence_level, one.side)

        def refit(names: Sequence[str], ages: Span) -> dict[str, Estimate]:
            return self._limits(names, confidence, one.method, ages)

        caption = "Hazard ratios. To the right of 1, units fail sooner."
        return replace(
            words.account(self.data, self._design, found, self._test, refit),
            name=self._title,
            figures=[Figure(caption, lambda ax: self._forest(found, ax))],
            facts=self._facts() | {"Strata": listed(self.strata) or "none"},
            notes=list(self.data._notes),
            methods=[
                About(
                    "What is assumed",
                    "Units are independent. Among units that are alike in the terms and strata, "
                    "neither removal nor late entry depends on how near a unit is to failing. Each "
                    "limit and finding has its own chance of error.",
                ),
                self._about,
            ],
        )

    def _describe(self, settings: Settings) -> Section:
        return self._account(self._all(Confidence.of(settings.level)))

    def _summary(self) -> dict[str, Any]:
        names = "terms", "reference", "strata", "ties", "log_likelihood", "null_log_likelihood"
        return {name: getattr(self, name) for name in names} | self.data._summary()

    def _columns(self) -> dict[str, Any]:
        return words.columns(self._usual)


def _stratum_codes(data: Lifetimes, strata: Sequence[str]) -> Indices | None:
    codes = None
    for name in strata:
        levels, own = levels_of(complete_covariate(data, name))
        codes = (
            own if codes is None else np.unique(codes * len(levels) + own, return_inverse=True)[1]
        )
    return codes


def _exact_ages(data: Any) -> Lifetimes:
    if isinstance(data, IntervalLifetimes):
        raise DataError(
            "cox needs the order of the failures, which inspections do not give; use "
            "accelerated_life"
        )
    return as_lifetimes(data)


@savable(data=_exact_ages, as_fitted=lambda fit, _: {"terms": fit.terms, "strata": fit.strata})
def cox(
    data: Lifetimes,
    terms: str | Sequence[str] | Mapping[str, str | None],
    *,
    strata: str | Sequence[str] | None = None,
    ties: str = "efron",
) -> CoxModel:
    """Cox's proportional hazards regression: what each covariate does to the failure rate.

    It assumes no distribution, only that each term multiplies the hazard by one ratio at every
    age. Choose it to compare makers, sites or loads in field data, each with the others held fixed.

    Parameters
    ----------
    data : Lifetimes
        With `covariates`. The data may be right-censored and left-truncated. A row with a count is
        that many tied units.
    terms : str, sequence of str, or dict
        The covariates. Numbers are "linear". Text, categories and truth values are "categorical",
        against their first level in sorted order. A dict gives each name its kind: one of those,
        "power" (the log of a stress) or "arrhenius" (1 / kT, from degrees Celsius).
    strata : str or sequence of str, optional
        Covariates whose groups each have a baseline hazard of their own, and no hazard ratio. Use
        it for one whose effect changes with age.
    ties : {"efron", "breslow"}
        The rule for failures at one age. Efron's is the more accurate. Breslow's shrinks the
        coefficients where ties are many, but takes fractional counts.

    Returns
    -------
    CoxModel
        Where a group is separated, such as one with no failures, a warning says so. Its coefficient
        is then infinite, with a limit on one side only.

    Raises
    ------
    DataError
        If nothing failed, or a covariate is constant, collinear, infinite or missing.

    See Also
    --------
    log_rank_test : Whether groups differ at all.

    References
    ----------
    Cox (1972); Efron (1977); Breslow (1974).

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"])
    >>> ratio = fit.hazard_ratios["volts"]
    >>> round(ratio.value, 3), round(ratio.low, 3), round(ratio.high, 3)
    (1.013, 1.005, 1.022)
    """
    ties, terms = choice(ties, ("efron", "breslow"), "ties"), as_terms(terms)
    given = [] if strata is None else strata
    several = np.iterable(given) and not isinstance(given, str)
    names = tuple(dict.fromkeys(map(str, given if several else [given])))
    if both := [name for name in names if name in terms]:
        raise DataError(f"{quoted(both[0])} is both a term and in strata=; make it one of them")
    if not data.failed.any():
        raise DataError("no unit failed, so hazards cannot be compared; use kaplan_meier")
    if ties == "efron":
        data._require_whole_counts("Efron's rule for ties", 'pass ties="breslow"')
    fit = CoxModel(data, terms, names, ties)
    for message in words.separations(data, fit._design, fit._maximum.values):
        warn(message)
    return fit
