"""The strength of a bundle of filaments that share a load equally."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._display import named_limits
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice
from lifeband.data._lifetimes import Data, Lifetimes
from lifeband.distributions._families import DISTRIBUTIONS
from lifeband.distributions._life import Life
from lifeband.distributions._likelihood import MODIFIED, Likelihood, Rows
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._exact import gamma_limits
from lifeband.plotting._axes import visible_rows
from lifeband.plotting._bundles import plot_bundle
from lifeband.resampling._replicates import Resampling
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings
from lifeband.systems._samples import as_sample, exposure

from ._limits import BUNDLE_METHODS, distribution_free, find_peak

if TYPE_CHECKING:
    from lifeband.plotting import Axes

MODELS = ("exponential", "weibull")


class Law(NamedTuple):
    """A fitted Weibull, which is exponential at shape 1, and the strength that it implies."""

    shape: float
    critical_load: float
    strength: Estimate


class BundleStrength(Result):
    """What `bundle_strength` returns.

    Attributes
    ----------
    per_filament : Estimate
        The greatest load per filament that the bundle carries. The limits are on that of a very
        large bundle of such filaments.
    total : float
        The greatest load on the whole bundle.
    critical_load : float
        The load on each intact filament at that moment.
    bias_corrected : float or None
        `per_filament.value` less its upward bias; None under a model.
    distribution_free, exponential, weibull : Estimate
        The strength per filament by each approach. `weibull` is None if no Weibull fits.
    model : str or None
        The approach that `per_filament`, `total` and `critical_load` follow.
    data : Lifetimes

    See Also
    --------
    bundle_strength : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.bundle_strength([1, 3, 4, 5]).critical_load
    3.0
    """

    per_filament: Estimate
    total: float
    critical_load: float
    bias_corrected: float | None
    distribution_free: Estimate
    model: str | None
    data: Lifetimes
    _confidence: Confidence
    _about = About(
        "Bundle strength",
        "The filaments that still hold share the load equally, and their strengths are "
        "independent and alike (Sen, 1992). The bundle breaks at the greatest load that they can "
        "carry.",
    )

    def __init__(
        self,
        data: Lifetimes,
        model: str | None,
        confidence: Confidence,
        method: str,
        plan: Resampling,
    ) -> None:
        peak = find_peak(data)
        strength, load = distribution_free(data, peak, confidence, method, plan), peak.load
        self._set(data=data, model=model, distribution_free=strength, _confidence=confidence)
        total = load * round(peak.intact * peak.units)
        if model is not None:
            law = self._laws[model]
            if law is None:
                raise DataError("no Weibull fits strengths that are all the same; leave model= out")
            strength, load = law.strength, law.critical_load
            total = strength.value * peak.units
        self._set(per_filament=strength, total=total, critical_load=load)
        self._set(bias_corrected=peak.corrected if model is None else None)

    @cached_property
    def _laws(self) -> dict[str, Law | None]:
        return {
            "exponential": _exponential(self.data, self._confidence),
            "weibull": _weibull(self.data, self._confidence),
        }

    @property
    def exponential(self) -> Estimate:
        """The strength per filament if strengths are exponential."""
        return _exponential(self.data, self._confidence).strength

    @property
    def weibull(self) -> Estimate | None:
        """The strength per filament under a fitted Weibull; None if none fits."""
        law = self._laws["weibull"]
        return None if law is None else law.strength

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the load carried against the load on each intact filament, beside the models'.

        With a `label` the models are left out, so that several bundles can share the axes.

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

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.bundle_strength([1, 3, 4, 5]).plot()
        """
        table, units, strength = self.data._risk, self.data.n_units, self.per_filament
        rows = np.union1d(visible_rows(table.time), (table.time * (table.at_risk / units)).argmax())
        # The load carried rises with the load on each filament, and drops as each one breaks.
        intact = np.c_[table.at_risk[rows], table.at_risk[rows] - table.failures[rows]].ravel()
        load, grid = np.repeat(table.time[rows], 2), np.linspace(0, table.span[1], 400)
        models = {}
        for name in ("weibull", "exponential"):
            if (law := self._laws[name]) is not None and 0 < law.critical_load < np.inf:
                with np.errstate(over="ignore"):
                    ratio = np.minimum(grid / law.critical_load, 1e100)
                    share = ratio * np.exp((1 - ratio**law.shape) / law.shape)
                    models[name] = grid, law.strength.value * share
        return plot_bundle(
            load,
            load * (intact / units),
            peak=(self.critical_load, strength.value),
            ends=(strength.low, strength.high),
            limits=f"{named_limits(strength.confidence_level, strength.side)}, large bundle",
            models=models,
            unit=self.data.unit,
            ax=ax,
            label=label,
        )

    def _describe(self, settings: Settings) -> Section:
        unit, strength, free = self.data.unit, self.per_filament, self.distribution_free
        law = say.method(self.model) if self.model else None
        source = f"A fitted {law} distribution" if law else "The strengths alone"
        detail = f"That is the limit for a very large bundle. {strength._limits_text(unit)}"
        if self.bias_corrected is not None:
            detail = (
                f"A sample overstates what a very large bundle carries, which is put at "
                f"{say.amount(self.bias_corrected, unit)}. {strength._limits_text(unit)}"
            )
        for name, assumed in ("exponential", self.exponential), ("Weibull", self.weibull):
            if law is None and assumed is not None:
                detail += free._beside(assumed, f"{name} strengths", unit)
        findings = [
            Finding(
                "total",
                f"The bundle of {say.amount(self.data.n_units)} filaments carries a load of "
                f"{say.amount(self.total, unit)}.",
                f"It gives way when each intact one bears {say.amount(self.critical_load, unit)}.",
                f"{source}, with the load shared equally.",
            ),
            Finding(
                "per filament",
                f"That is {say.amount(strength.value, unit)} for each filament.",
                detail,
                strength._basis(source),
            ),
        ]
        caption = "The load that the bundle carries, against the load on each intact filament."
        known = {"Filaments": say.amount(self.data.n_units)}
        known["Strengths"] = say.interval(float(self.data.time.min()), float(self.data.time.max()))
        figures, tables = [Figure(caption, self.plot)], self._estimates_table()
        return Section("Bundle", findings, None, figures, tables, known, methods=[self._about])

    def _summary(self) -> dict[str, Any]:
        names = "model", "total", "critical_load", "per_filament", "bias_corrected"
        others = "distribution_free", "exponential", "weibull"
        return {
            "n_filaments": self.data.n_units,
            "unit": self.data.unit,
            **{name: getattr(self, name) for name in (*names, *others)},
        }

    def _shown(self) -> dict[str, Any]:
        repeated = self.model or "distribution_free"
        return {name: value for name, value in super()._shown().items() if name != repeated}


def _exponential(data: Lifetimes, confidence: Confidence) -> Law:
    """Sen's (2.8), with exact limits."""
    units, scale = float(data.n_units), max(data._risk.span[1], 1e-300)
    mean = scale * (exposure(data, 1 / scale) / units)
    fewest, most = gamma_limits(units, units, confidence.tail)
    value = mean / math.e
    limits = value * (units / float(most)), value * (units / float(fewest))
    error = value / math.sqrt(units)
    return Law(1.0, mean, build_estimate(value, error, limits, confidence, "exponential"))


def _weibull(data: Lifetimes, confidence: Confidence) -> Law | None:
    """Sen's (2.29), with the fit's default limits. Strengths of 0 lower it in proportion."""
    if not data._span[1]:
        return None
    fit = Likelihood(Rows.of(data), DISTRIBUTIONS["weibull"])
    if fit.ending != "found":
        return None
    life, sound = Life(fit), math.log1p(-data._risk.failures_at_zero / data.n_units)

    def log_strength(a: Any, k: Any) -> Any:
        return fit.centre + sound + (a - np.log(k) - 1) / k

    peak, ends = life.value(log_strength), life.limits(log_strength, confidence.normal, MODIFIED)
    with np.errstate(over="ignore"):
        load, value, low, high = map(float, np.exp([peak + 1 / life.k - sound, peak, *ends]))
    error = value * float(np.linalg.norm(life.slopes(log_strength)))
    return Law(life.k, load, build_estimate(value, error, (low, high), confidence, "weibull"))


@savable(strengths=partial(as_sample, name="strengths"))
def bundle_strength(
    strengths: Data,
    *,
    model: str | None = None,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = "bias-corrected",
    n_resamples: int = 9999,
    rng: Any = None,
    workers: int | None = None,
) -> BundleStrength:
    """The strength of a bundle, from the strengths of its filaments (Daniels, 1945; Sen, 1992).

    The filaments lie side by side, and those still intact share the load equally.

    Parameters
    ----------
    strengths : array_like or Lifetimes
        The load at which each filament broke. Censored strengths are refused.
    model : {"exponential", "weibull"}, optional
        Assume this distribution of strength. By default none is assumed.
    confidence_level : float, optional
        The confidence level, as a fraction.
    side : {"two-sided", "lower", "upper"}, optional
        Which limits to give. A one-sided limit takes the whole chance of error.
    method : str, optional
        Of the distribution-free limits. Keep "bias-corrected", which allows for the estimate's
        upward bias and uses no random numbers. The others are for comparison with other work: the
        paper's "wald" and "jackknife", and the bootstrap's "studentised", "bca", "bc", "percentile"
        and "normal".
    n_resamples : int, optional
        How many resamples a bootstrap draws.
    rng : int or numpy.random.Generator, optional
        The bootstrap's seed. One seed gives one answer on any number of threads.
    workers : int, optional
        The number of threads for resampling, or -1 for one a core.

    Returns
    -------
    BundleStrength
        With `total`, `critical_load`, `per_filament`, `bias_corrected`, the two models' answers
        `exponential` and `weibull`, and `plot()`.

    See Also
    --------
    parallel_life : Parts in parallel that share no load.

    References
    ----------
    Daniels (1945); Sen (1992).

    Examples
    --------
    >>> bundle = bundle_strength([1.0, 3.0, 4.0, 5.0])
    >>> bundle.total, bundle.critical_load, bundle.per_filament.value
    (9.0, 3.0, 2.25)
    """
    confidence = Confidence.of(confidence_level, side)
    model = None if model is None else choice(model, MODELS, "model")
    method = choice(method, BUNDLE_METHODS, "method")
    plan = Resampling.of(n_resamples, rng, workers)
    data = as_sample(strengths, "strengths")
    if not data.failed.all() or (data.entry is not None and data.entry.any()):
        raise DataError(
            "some strengths are censored or truncated, and a bundle needs every filament's "
            "breaking load; test each filament until it breaks"
        )
    data._require_whole_counts("a bundle")
    if data._risk.span[1] == 0:
        raise DataError("every strength is 0, so the bundle carries nothing; check the column")
    return BundleStrength(data, model, confidence, method, plan)
