"""Accelerated life tests: a distribution whose location depends on stress."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._display import number, with_unit
from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband._base._wording import listed, quoted
from lifeband.data._columns import label
from lifeband.data._intervals import Inspections, IntervalLifetimes, as_either
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._beside_band import Evidence, paper_of, share_failed
from lifeband.distributions._families import DISTRIBUTIONS, SHAPE, SPREAD
from lifeband.distributions._fit import FittedDistribution
from lifeband.distributions._life import Life
from lifeband.distributions._likelihood import METHODS, MODIFIED, Likelihood, Rows
from lifeband.distributions._recorded import Sound, warn_if_rounded
from lifeband.inference._confidence import Confidence, Side
from lifeband.plotting._life_stress import plot_life_stress
from lifeband.plotting._paper import Series, draw_paper
from lifeband.results._estimate import Estimate, Test
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table

from . import _accelerated_findings as words
from ._stress_levels import MOST_LEVELS, Level, common_shape, lack_of_fit, named, stress_levels
from ._terms import Design, design_matrix

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# Stress multiplies life, so the distribution is one of log age.
_NAMES = [name for name, each in DISTRIBUTIONS.items() if each.logged]
# A life curve is called doubtful where a test of the model rejects at this level.
_DOUBTFUL = 0.01


class LifeAtConditions(FittedDistribution):
    """The life curve of an accelerated life model under given conditions.

    Attributes
    ----------
    conditions : dict
        The value of each term.
    extrapolated : bool
        Whether a stress lies outside those under which units failed.

    See Also
    --------
    AcceleratedLife.given : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.accelerated_life(lb.datasets.load("motor_insulation"), {"celsius": "arrhenius"})
    >>> fit.given({"celsius": 150}).conditions
    {'celsius': 150.0}
    """

    conditions: dict[str, Any]
    extrapolated: bool
    _cautions: tuple[str, ...]

    @property
    def _title(self) -> str:
        return f"{say.capital(self._life.distribution.title)} life at {named(self.conditions)}"

    def _describe(self, settings: Settings) -> Section:
        # The data are of other conditions, so they are no check on this curve.
        section = super(FittedDistribution, self)._describe(settings)
        for caution in self._cautions:
            detail = f"{say.capital(caution)}."
            section.findings.append(Finding("caution", "Take care.", detail, "The test's design."))
        return section

    @property
    def _fitted_to(self) -> Any:
        return None

    def _summary(self) -> dict[str, Any]:
        return {
            **super()._summary(),
            "conditions": self.conditions,
            "extrapolated": self.extrapolated,
        }


class AcceleratedLife(Result):
    """The model that `accelerated_life` returns. `to_frame` gives a row for each coefficient.

    Attributes
    ----------
    data : Lifetimes or IntervalLifetimes
    terms : dict
        The kind of each term.
    distribution : str
    log_likelihood : float
        With densities of age.

    See Also
    --------
    accelerated_life : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.accelerated_life(lb.datasets.load("motor_insulation"), {"celsius": "arrhenius"})
    >>> list(fit.coefficients), round(fit.shape.value, 2)
    (['intercept', 'celsius'], 3.07)
    """

    data: Lifetimes | IntervalLifetimes
    terms: dict[str, str]
    distribution: str
    log_likelihood: float
    _design: Design
    _fit: Likelihood
    _levels: list[Level]
    _confidence: Confidence
    _method: str

    _title = "What drives life (accelerated life)"
    _about = About(
        "Accelerated life",
        "Life has one distribution, and stress multiplies it by a factor: the logarithm of life is "
        "linear in the terms, and the shape is the same at every stress. The fit is by maximum "
        "likelihood, with limits that are modified for few failures. They hold only if both the "
        "distribution and the relation do, which no test can show outside its own stresses.",
    )

    def __init__(
        self,
        data: Lifetimes | IntervalLifetimes,
        terms: Any,
        name: str,
        confidence: Confidence,
        method: str,
    ) -> None:
        design, matrix = design_matrix(data, terms)
        if "intercept" in design.names:
            raise DataError("the model has an intercept of its own; rename the covariate")
        rows = Rows.of(data, (matrix - design.means) / design.scales)
        if not (rows.upper < np.inf).any():
            raise DataError("no unit failed, so stresses cannot be compared; use kaplan_meier")
        if rows.upper.min() == 0:
            raise DataError(
                "some units failed at age 0, which no stress explains; leave them out, or give "
                "them as intervals that end at the first inspection"
            )
        fit = Likelihood(rows, DISTRIBUTIONS[name])
        if fit.ending not in ("found", "runaway") or not math.isfinite(
            Life(fit, design.means * 0).k
        ):
            raise DataError(
                "the likelihood has no maximum, since these failures cannot show the shape as well "
                'as every term; use fewer terms, or distribution="exponential"'
            )
        self._set(data=data, terms=design.kinds, distribution=name, _design=design, _fit=fit)
        self._set(log_likelihood=fit.log_likelihood, _confidence=confidence, _method=method)
        self._set(_levels=stress_levels(data, design, matrix))

    def _along(self, change: Floats, confidence: Confidence, method: str, **how: bool) -> Estimate:
        """What a change in the row of the design matrix adds to the logarithm of life."""
        weights = np.r_[0.0, 0.0, change / self._design.scales]
        return self._fit.location(weights, 0.0, confidence, method, **how)

    @cached_property
    def _failing(self) -> dict[str, tuple[float, float]]:
        """The least and greatest of each stress under which a unit failed."""
        failed = self._fit.rows.upper < np.inf
        names = [term.name for term in self._design.terms if not term.levels]
        stresses = {name: self.data.covariates[name][failed].astype(float) for name in names}
        return {name: (own.min(), own.max()) for name, own in stresses.items()}

    def _life(self, row: Floats) -> Life:
        return Life(self._fit, (row - self._design.means) / self._design.scales)

    @cached_property
    def _coefficients(self) -> dict[str, Estimate]:
        limits, names = (self._confidence, self._method), self._design.names
        weights = self._life(np.zeros(len(names))).location_weights
        found = {"intercept": self._fit.location(weights, 0.0, *limits, logged=False)}
        for name, change in zip(names, np.eye(len(names)), strict=True):
            found[name] = self._along(change, *limits, logged=False)
        return found

    @property
    def coefficients(self) -> dict[str, Estimate]:
        """The 'intercept', and what each term adds to log life, by names such as 'maker=B'.

        That of an Arrhenius term is the activation energy in eV, and that of a power term is the
        exponent. The intercept is the log of the scale, of the lognormal's median or of the gamma's
        mean, where every column is 0.
        """
        return dict(self._coefficients)

    @cached_property
    def shape(self) -> Estimate:
        """The common `shape`, or the lognormal's `sigma`. The exponential's is 1."""
        inverse = SPREAD in self._fit.distribution.parameters.values()
        return self._fit.shape(self._confidence, self._method, inverse=inverse)

    @cached_property
    def shape_test(self) -> Test | None:
        """The test that the levels of stress share a shape. None unless two have three failures."""
        return common_shape(self.data, self._levels, self._fit.distribution)

    @cached_property
    def relation_test(self) -> Test | None:
        """The test that the terms explain the levels' lives. None if there are too few levels."""
        return lack_of_fit(self.data, self._levels, self._fit)

    @savable(as_fitted=lambda curve, _: {"conditions": curve.conditions})
    def given(self, conditions: Mapping[str, Any]) -> LifeAtConditions:
        """The life curve under given conditions, such as those of use.

        Parameters
        ----------
        conditions : dict
            A value for every term, as in ``{"celsius": 40, "volts": 12}``.

        Returns
        -------
        LifeAtConditions
            It answers as a fitted distribution does.

        Warns
        -----
        DataWarning
            If the data clearly reject a common shape, or the life-stress relation.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("motor_insulation")
        >>> fit = lb.accelerated_life(data, {"celsius": "arrhenius"})
        >>> round(fit.given({"celsius": 130}).quantile(0.1).value, -2)
        22800.0
        """
        checked, life = self._design.checked(conditions), self._life(self._design.row(conditions))
        curve = LifeAtConditions(self.data, life, Sound(), self._confidence, self._method)
        cautions = [
            f"units failed with {quoted(name)} from {least:g} to {most:g}, so life at "
            f"{checked[name]:g} is extrapolated, and rests on the {self.terms[name]} relation"
            for name, (least, most) in self._failing.items()
            if not least <= checked[name] <= most
        ]
        curve._set(conditions=checked, extrapolated=bool(cautions))
        tests = {"a common shape": self.shape_test, "the life-stress relation": self.relation_test}
        if doubted := [name for name, test in tests.items() if test and test.pvalue < _DOUBTFUL]:
            cautions.append(
                f"the data reject {listed(doubted)}, so the curve may be wrong by more than its "
                "limits; look at the probability plot of the levels"
            )
            warn(cautions[-1])
        curve._set(_cautions=tuple(cautions))
        return curve

    def acceleration_factor(
        self,
        test: Mapping[str, Any],
        use: Mapping[str, Any],
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Estimate:
        """How many times as long life is in `use` as on `test`.

        Parameters
        ----------
        test, use : dict
            A value for every term.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : {"modified-likelihood-ratio", "likelihood-ratio", "wald"}, optional
            Keep the first, which holds its level with few failures.

        Returns
        -------
        Estimate
            The ratio of every B-life, and of the mean.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("motor_insulation")
        >>> fit = lb.accelerated_life(data, {"celsius": "arrhenius"})
        >>> round(fit.acceleration_factor({"celsius": 190}, {"celsius": 130}).value, 1)
        22.8
        """
        change = self._design.row(use) - self._design.row(test)
        confidence = Confidence.of(confidence_level, side)
        return self._along(change, confidence, choice(method, METHODS, "method"), logged=True)

    def plot(self, ax: Axes | None = None, *, use: Mapping[str, Any] | None = None) -> Axes:
        """Draw the life-stress plot: B10 with its limits, and the median, against the first term.

        With several terms, the others are held at `use` or else at the first unit's values, and
        each unit's age is moved there by the model's factor.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        use : dict, optional
            The conditions of use, which the plot then reaches.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("motor_insulation")
        >>> ax = lb.accelerated_life(data, {"celsius": "arrhenius"}).plot(use={"celsius": 130})
        """
        design, rows = self._design, self._fit.rows
        term, first = (
            design.terms[0],
            {n: c[:1].tolist()[0] for n, c in self.data.covariates.items()},
        )
        held = design.checked({n: first[n] for n in self.terms} if use is None else use)
        values: Sequence[Any] = term.levels
        if values:
            at = np.array([values.index(label(v)) for v in self.data.covariates[term.name]], float)
            stress = np.arange(float(len(values)))
        else:
            at, ends = self.data.covariates[term.name].astype(float), [*term.span, held[term.name]]
            values = (stress := np.linspace(min(ends), max(ends), 25)).tolist()
        lives = (self._life(design.row(held | {term.name: value})) for value in values)
        curves = [
            FittedDistribution(self.data, own, Sound(), self._confidence, MODIFIED) for own in lives
        ]
        b10 = [curve.quantile(0.1, confidence_level=self._confidence.level) for curve in curves]
        medians = [curve.quantile(0.5, method="wald").value for curve in curves]

        others = (design.row(held) - design.means) / design.scales - rows.covariates
        others[:, term.columns] = 0.0
        failed, theta = rows.upper < np.inf, self._fit.theta
        ages = np.where(failed, rows.upper, rows.lower) * np.exp(others @ theta[2:] / theta[1])
        shown = np.arange(len(ages)) % (len(ages) // 2000 + 1) == 0
        rest = [f"{name} {label(value)}" for name, value in held.items() if name != term.name]
        scale = {"arrhenius": " (Arrhenius scale)", "power": " (log scale)"}.get(term.kind, "")
        return plot_life_stress(
            stress,
            {
                "B10": np.array([[e.value, e.low, e.high] for e in b10]).T,
                "Median": np.array([medians]),
            },
            {
                name: np.array([at[own & shown], ages[own & shown]])
                for name, own in {"Failed": failed, "Did not fail": ~failed}.items()
            },
            place=term.transformed,
            names=term.levels,
            labels=(
                term.name + scale,
                with_unit("Age", self.data.unit) + f", at {listed(rest)}" * bool(rest),
                f"{say.level(self._confidence.level)} limits on B10",
            ),
            ax=ax,
        )

    def probability_plot(
        self, ax: Axes | None = None, *, use: Mapping[str, Any] | None = None
    ) -> Axes:
        """Draw each level of stress on probability paper, with the model's line for it.

        Points that do not follow their line speak against the model.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        use : dict, optional
            The conditions of use, whose line is drawn too.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("motor_insulation")
        >>> ax = lb.accelerated_life(data, {"celsius": "arrhenius"}).probability_plot()
        """
        if not self._levels:
            raise DataError(
                f"there are over {MOST_LEVELS} levels of stress; use plot, or round them"
            )
        series, reach = [], []
        with held_warnings():
            for level in self._levels:
                sample, curve = self.data._take(level.rows), self.given(level.conditions)
                counts = f"{sample.n_failures:,.9g} of {sample.n_units:,.9g} failed"
                evidence = Evidence.of(sample, self._confidence.level)
                drawn = evidence.series(f"{named(level.conditions)}: {counts}", curve)
                series.append(drawn._replace(band=np.empty((3, 0))))
            if use is not None:
                curve = self.given(use)
                reach = [curve.quantile(0.5, method="wald").value]
                name = f"Use: {named(curve.conditions)}"
                series.append(
                    Series(
                        name, line=share_failed(curve), style={"color": "0.45", "linewidth": 2.5}
                    )
                )
        paper = paper_of(self._fit.distribution, self._fit.theta[1])
        return draw_paper(paper, series, ax, unit=self.data.unit, reach=reach)

    def _effects(self) -> list[Finding]:
        found, limits = [], (Confidence.of(self._confidence.level), self._method)
        for term in self._design.terms:
            ends = term.levels[1:] or [number(term.span[1])]
            for column, name, end in zip(term.columns, term.coefficient_names, ends, strict=True):
                step = 1.0 if term.levels else np.diff(term.transformed(np.array(term.span)))[0]
                change = -step * np.eye(len(self._design.names))[column]
                factor = self._along(change, *limits, logged=True)
                found.append(words.effect(term, name, self._coefficients[name], factor, end))
        return found

    def _account(self, use: Mapping[str, Any] | None = None) -> Section:
        """The description, with plots that reach the conditions of `use`."""
        tests, fixed = (self.shape_test, self.relation_test), self._fit.fixed_k is not None
        figures = [Figure("Life against stress.", lambda ax: self.plot(ax, use=use))]
        if self._levels:
            caption = "Each level with the model's line. Points should follow their own line."
            figures.append(Figure(caption, lambda ax: self.probability_plot(ax, use=use)))
        rows = [[name, *words.cells(each)] for name, each in self._estimates().items()]
        return replace(
            Result._describe(self, Settings(self._confidence.level)),
            findings=[*self._effects(), *words.verdicts(*tests, self._confidence.level, fixed)],
            overview=Table("", ["Coefficient", "Estimate", "Limits", "Confidence"], rows),
            figures=figures,
            tables=[self._factors(use)] if use is not None and self._levels else [],
        )

    def _factors(self, use: Mapping[str, Any]) -> Table:
        level = self._confidence.level
        rows = [
            [named(own), *words.cells(self.acceleration_factor(own, use, confidence_level=level))]
            for own in (each.conditions for each in self._levels)
        ]
        caption = f"Acceleration factors, against use at {named(self._design.checked(use))}"
        return Table(caption, ["Level", "Factor", "Limits", "Confidence"], rows)

    def _describe(self, settings: Settings) -> Section:
        return self._account()

    def _estimates(self) -> dict[str, Estimate]:
        kinds = self._fit.distribution.parameters
        shape = {name: self.shape for name, kind in kinds.items() if kind in (SHAPE, SPREAD)}
        return self._coefficients | {f"({name})": each for name, each in shape.items()}

    def _summary(self) -> dict[str, Any]:
        names = "terms", "distribution", "log_likelihood", "shape", "shape_test", "relation_test"
        return {name: getattr(self, name) for name in names} | self.data._summary()

    def _columns(self) -> dict[str, Any]:
        found, fields = self._coefficients, ("standard_error", "low", "high")
        rest = {name: np.array([getattr(each, name) for each in found.values()]) for name in fields}
        values = np.array([each.value for each in found.values()])
        return {"term": list(found), "coefficient": values, **rest}


@savable(data=as_either, as_fitted=lambda fit, _: {"terms": fit.terms})
def accelerated_life(
    data: Inspections,
    terms: str | Sequence[str] | Mapping[str, str | None],
    *,
    distribution: str = "weibull",
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = MODIFIED,
) -> AcceleratedLife:
    """Fit an accelerated life (accelerated failure time) model, to carry a test over to use.

    Stress multiplies life by a factor, and leaves the shape of its distribution as it is.

    Parameters
    ----------
    data : Lifetimes or IntervalLifetimes
        With the stresses among their covariates. They may be censored in any way, or
        left-truncated.
    terms : dict, str or sequence of str
        The kind of each term: "arrhenius" for a temperature in degrees Celsius, "power" for a
        stress such as voltage or load, "linear", or "categorical". With names alone, numbers are
        linear and text is categorical, against its first level in order.
    distribution : {"weibull", "lognormal", "loglogistic", "exponential", "gamma"}, optional
        That of life at any one stress.
    confidence_level : float, optional
        The level of the limits on the `coefficients` and the `shape`.
    side : {"two-sided", "lower", "upper"}, optional
        The side of those limits.
    method : {"modified-likelihood-ratio", "likelihood-ratio", "wald"}, optional
        Keep the first, which holds its level with few failures. Choose another to match other
        software.

    Returns
    -------
    AcceleratedLife
        Ask it for life ``given`` any conditions, and for an `acceleration_factor`.

    Raises
    ------
    DataError
        If a covariate is constant, collinear or missing. The message names it.

    Warns
    -----
    DataWarning
        If a coefficient is infinite because no unit failed on one side of it.

    See Also
    --------
    cox : What covariates do to the failure rate, with no distribution assumed.

    References
    ----------
    Nelson (1990); Meeker and Escobar (1998).

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.accelerated_life(lb.datasets.load("motor_insulation"), {"celsius": "arrhenius"})
    >>> round(fit.coefficients["celsius"].value, 3)
    0.838
    """
    name, method = choice(distribution, _NAMES, "distribution"), choice(method, METHODS, "method")
    model = AcceleratedLife(
        as_either(data), terms, name, Confidence.of(confidence_level, side), method
    )
    if model._fit.ending == "found":
        warn_if_rounded(model._fit, model.data.n_failures)
        return model
    slopes = list(model._coefficients.items())[1:]
    infinite = [quoted(name) for name, each in slopes if not math.isfinite(each.value)]
    warn(
        f"no unit failed on one side of {listed(infinite)}, so the likelihood has no maximum and "
        "that coefficient has no finite estimate; quote its one-sided limit, if it has one"
    )
    return model
