"""A system's reliability from its components' lives (Doss, Freitag and Proschan, 1985)."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._options import age, choice, number
from lifeband._core import TIE
from lifeband.data._lifetimes import Lifetimes, common_unit
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._scales import linear_limits, skewed_limits
from lifeband.inference._steps import areas_after, just_after, life_at, never_rising
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import Figure, Section, Settings, Table
from lifeband.survival._estimators import kaplan_meier
from lifeband.systems._structures._diagram import Chances
from lifeband.systems._structures._names import named
from lifeband.systems._structures._stated import Laws, Stated
from lifeband.systems._structures._structure import Structure

from ._beta_limits import Moments, beta_limits
from ._bootstrap import METHODS, Bootstrap
from ._importance import ABOUT_SYSTEMS, MOST_LISTED, Importance, Ranking, ranking_at
from ._influence import area_moments
from ._mean_limits import area_limits
from ._plug_in import PlugIn
from ._sample import Sample, State
from ._ties import TIE_MEANINGS, Ties


class SystemReliability(PlugIn, ReliabilityCurve):
    """The reliability curve that `system_reliability` returns.

    Attributes
    ----------
    structure : Structure
        How the components combine.
    ties : str or None
        The rule that was used for tied ages, if any bears on the estimate.
    ties_assumed : bool
        Whether that rule was a guess.

    See Also
    --------
    system_reliability : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> pair = lb.Structure.parse("a | b")
    >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
    >>> round(fit(3), 4)
    0.4375
    """

    method = "doss-freitag-proschan"
    _interval_methods = (*PlugIn._interval_methods, *METHODS)
    _mean_methods = ("beta", "skew-corrected", "linear", *METHODS)
    structure: Structure
    ties: str | None
    ties_assumed: bool
    _curves: dict[str, ReliabilityCurve]
    # The age from which the curve is 0 because no system outlived it; `inf` if one did.
    _zero_from: float
    _stated: Mapping[str, Stated] = {}

    def __init__(
        self,
        structure: Structure,
        parts: dict[str, Lifetimes],
        systems: Lifetimes | None,
        ties: Ties | None,
    ) -> None:
        self._take(structure, parts, systems, ties, Laws([]))
        if systems is None:
            end = min(curve._support[1] for curve in self._curves.values())
        else:
            end = self._last_shown
            if systems._risk.at_risk[-1] == systems._risk.failures[-1]:
                self._set(_zero_from=end)
        self._end_at(end)
        self._set(_known_until=self._default_span()[1])

    def _take(
        self,
        structure: Structure,
        parts: dict[str, Lifetimes],
        systems: Lifetimes | None,
        ties: Ties | None,
        laws: Laws,
    ) -> None:
        unit = common_unit(parts.values(), "components")
        rounded = ties is not None and ties.rule == "rounded"
        sample = Sample(list(parts.values()), systems, rounded, structure._among(parts), laws)
        self._set(ties=None, ties_assumed=False)
        if (
            ties
            and systems is not None
            and any(p.on_step(systems.failed).any() for p in sample.components)
        ):
            self._set(ties=ties.rule, ties_assumed=ties.assumed)
        curves = {name: kaplan_meier(part) for name, part in parts.items()}
        self._set(structure=structure, unit=unit, _curves=curves, _zero_from=math.inf)
        self._set(_diagram=structure._diagram, _sample=sample, _jumps=sample.ages)
        self._set(_last_shown=float(sample.ages[-1]))

    def _end_at(self, end: float) -> None:
        """The curve stops at `end`, unless it is 0 by then."""
        if math.isfinite(end) and self._values(np.array([end]))[0] == 0:
            end = math.inf
        self._set(_support=(-math.inf, end))

    @property
    def stated(self) -> dict[str, Any]:
        """The stated value of each component that has no life data. These add no uncertainty."""
        return copy.deepcopy(dict(self._stated))

    @property
    def components(self) -> dict[str, ReliabilityCurve]:
        """Each component's Kaplan-Meier curve."""
        return dict(self._curves)

    @cached_property
    def empirical(self) -> ReliabilityCurve | None:
        """The Kaplan-Meier curve of the systems' own lives; None for separate tests."""
        systems = self._sample.systems
        return None if systems is None else kaplan_meier(systems)

    @cached_property
    def _cut_off(self) -> float:
        if math.isfinite(self._support[1]):
            return self._support[1]
        if self.empirical is not None:
            return self.empirical._cut_off
        # All of the system's life is seen if it is for each component of some cut set.
        unseen = np.isfinite([[curve._cut_off] for curve in self._curves.values()]).astype(float)
        can_outlive = self._chances(unseen, 1 - unseen).value[0] > 0
        return self._last_life if can_outlive else math.inf

    @property
    def _last_life(self) -> float:
        """The age at which the curve reaches 0 or, if it does not, at which it stops."""
        time, values = self._steps
        return float(time[(values == 0).argmax() if values[-1] == 0 else -1])

    def _chances(self, works: Floats, fails: Floats) -> Chances:
        return self._diagram.reliability(works, fails)

    def _room(self, state: State, chances: Chances) -> Limits:
        if self._sample.all_tested:
            return super()._room(state, chances)
        least, most = (
            self._diagram.reliability(*self._sample.set_to(state, end), slopes=False)
            for end in (0.0, 1.0)
        )
        return _excess(chances, least), _excess(most, chances)

    def _bootstrap(self, method: str, *options: Any) -> Bootstrap | None:
        return Bootstrap.of(method, *options)

    def _values(self, t: Floats) -> Floats:
        return np.where(t >= self._zero_from * (1 - TIE), 0.0, super()._values(t))

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        ages = self._grid(span) if self._jumps is not None else np.union1d(self._grid(span), t)
        return never_rising(ages, super()._simultaneous(ages, span, confidence, method), t)

    def interval(
        self,
        t: ArrayLike | None = None,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
        scheme: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        workers: int | None = None,
    ) -> Band:
        """Pointwise limits, each of which holds at its own age.

        Parameters
        ----------
        t : array_like, optional
            The ages. By default, ages that show the whole curve.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            Keep "beta" for a limit that must hold. "linear" (normal limits) and the bootstraps
            "bca", "bc", "percentile" and "normal" need many failures of each component.
        scheme : {"components", "systems"}, optional
            Whether a bootstrap draws each component from its own curve, or resamples whole systems.
        n_resamples : int, optional
            How many resamples a bootstrap draws.
        rng : int or numpy.random.Generator, optional
            The bootstrap's seed. One seed gives one answer on any number of threads.
        workers : int, optional
            The number of threads for resampling, or -1 for one a core.

        Returns
        -------
        Band
            Its limits are NaN where the data say nothing.

        See Also
        --------
        band : Limits that hold at all ages at once.

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> fit.interval(3).estimate.round(4).tolist()
        [0.4375]
        """
        name = choice(method, self._interval_methods, "method")
        bootstrap = self._bootstrap(name, scheme, n_resamples, rng, workers)
        if bootstrap is None:
            return super().interval(t, confidence_level=confidence_level, side=side, method=name)
        confidence = Confidence.of(confidence_level, side)

        def limits(ages: Floats) -> Limits:
            return self._never_flat(bootstrap.pointwise(self, ages, confidence), ages, confidence)

        return self._build_band(t, None, confidence, name, limits)

    def quantile(
        self,
        p: float,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
        scheme: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        workers: int | None = None,
    ) -> Estimate:
        """The age by which a fraction `p` of systems has failed: B10 is ``p=0.1``.

        Parameters
        ----------
        p : float
            The fraction that has failed: 0.1 for the B10 life, and 0.5 for the median.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            As for `interval`. Keep "beta" for a limit that must hold.
        scheme : {"components", "systems"}, optional
            Whether a bootstrap draws each component from its own curve, or resamples whole systems.
        n_resamples : int, optional
            How many resamples a bootstrap draws.
        rng : int or numpy.random.Generator, optional
            The bootstrap's seed. One seed gives one answer on any number of threads.
        workers : int, optional
            The number of threads for resampling, or -1 for one a core.

        Returns
        -------
        Estimate
            What the data do not reach is `inf`.

        See Also
        --------
        mean : The mean life.

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> fit.quantile(0.1).value
        2.0
        """
        name = choice(method, self._interval_methods, "method")
        bootstrap = self._bootstrap(name, scheme, n_resamples, rng, workers)
        if bootstrap is None:
            return super().quantile(p, confidence_level=confidence_level, side=side, method=name)
        p = number(p, "p (0.1 for B10)", above=0, below=1)
        confidence = Confidence.of(confidence_level, side)
        value = self._life(self._steps[1], p)
        if math.isfinite(value) and (found := bootstrap.quantile(self, p, value, confidence)):
            return build_estimate(value, *found, confidence, name)
        return self._quantile(p, confidence, "beta")

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """Age 0 and the later ones at which the curve or its limits change, and its values."""
        time = self._grid(self._default_span())
        return time, self._values(time)

    @cached_property
    def _step_moments(self) -> Moments:
        time = self._steps[0]
        return self._moments(time, just_after(self._sample.ages, time))

    def _life(self, reliability: Floats, p: float) -> float:
        time = self._steps[0]
        return life_at(time, reliability, p, float(time[-1]))

    def _limits_on_steps(self, confidence: Confidence, method: str) -> Limits:
        time, values = self._steps
        if method == "beta":
            low, high = beta_limits(self._step_moments, confidence.tail)
        else:
            low, high = self._limits(time, just_after(self._sample.ages, time), confidence, method)
        if any(part.entries is not None for part in self._sample.components):
            # Reliability never rises, so the few units that enter first do not set the limit.
            low = np.maximum.accumulate(low[::-1])[::-1]
        return np.minimum(low, values), high

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        low, high = (self._life(side, p) for side in self._limits_on_steps(confidence, method))
        value = self._life(self._steps[1], p)
        # Every system may fail just beyond the data, so a life is shown only to pass their end.
        low = min(low, float(self._steps[0][-1]))
        return build_estimate(value, math.nan, (low, high), confidence, method)

    def mean(
        self,
        limit: float | None = None,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
        scheme: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        workers: int | None = None,
    ) -> Estimate:
        """The mean life (MTTF) or, with `limit`, the mean time in service up to that age.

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
            Keep "beta" for a limit that must hold. The normal limits "skew-corrected" and "linear",
            and the bootstraps "bca", "bc", "percentile" and "normal", need many failures.
        scheme : {"components", "systems"}, optional
            Whether a bootstrap draws each component from its own curve, or resamples whole systems.
        n_resamples : int, optional
            How many resamples a bootstrap draws.
        rng : int or numpy.random.Generator, optional
            The bootstrap's seed. One seed gives one answer on any number of threads.
        workers : int, optional
            The number of threads for resampling, or -1 for one a core.

        Returns
        -------
        Estimate
            In the unit of time.

        See Also
        --------
        quantile : B-lives and the median.

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> round(fit.mean(4).value, 3)
        3.25
        """
        name = choice(method, self._mean_methods, "method")
        bootstrap = self._bootstrap(name, scheme, n_resamples, rng, workers)
        confidence = Confidence.of(confidence_level, side)
        up_to = self._mean_limit(limit)
        end, value = self._area(up_to)
        varies = 0 < value < math.inf and self._curves
        error, skew = area_moments(self, value, end) if varies else (0.0, 0.0)
        found: tuple[float, tuple[Any, Any]] | None = None
        if bootstrap is not None:
            found = bootstrap.mean(self, end, value, skew, confidence)
        elif error > 0 and name == "linear":
            found = error, linear_limits(value, confidence.normal * error)
        elif error > 0 and name == "skew-corrected":
            with np.errstate(over="ignore"):
                found = error, skewed_limits(value, error, 6 * skew, confidence.normal)
        if found is None:
            name, found = "beta", (error, self._area_limits(up_to, value, error, confidence.tail))
        error, limits = found
        mean = build_estimate(value, error, limits, confidence, name, (0.0, up_to))
        return self._allow_for_unseen(mean, limit)

    def _area(self, up_to: float) -> tuple[float, float]:
        """The age at which the area under the curve ends, and that area."""
        time, values = self._steps
        end = min(up_to, float(time[-1]))
        return end, min(float(areas_after(time, values, end, 1.0)[0]), end)

    def _area_limits(self, up_to: float, value: float, error: float, tail: float) -> Span:
        curve = self._steps, self._step_moments, self._last_life, self._cut_off
        return area_limits(*curve, up_to, value, error, tail)

    @savable()
    def importance(self, component: str) -> Importance:
        """Birnbaum importance: the gain in system reliability per unit gain in a component's.

        Parameters
        ----------
        component : str
            Its name in the structure.

        Returns
        -------
        Importance
            A curve over age, with `interval`, `band`, `standard_error` and `covariance`.

        See Also
        --------
        ranking : All the components at one age.

        References
        ----------
        Birnbaum (1969); Doss, Freitag and Proschan (1985), Theorem C.

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> round(fit.importance("a")(3), 4)
        0.75
        """
        names = self.structure.components
        if not isinstance(component, str) or component not in names:
            raise DataError(f"there is no component {component!r:.60}; use one of {named(names)}")
        return Importance(self, component, names.index(component))

    def ranking(
        self, t: float | None = None, *, confidence_level: float = 0.95, side: Side = "two-sided"
    ) -> Ranking:
        """Which component to improve: all of them by Birnbaum importance at an age, with limits.

        Parameters
        ----------
        t : float, optional
            By default the system's B10 life or, if that is not reached, the last age.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}
            Of each component's own limits.

        Returns
        -------
        Ranking
            Its `first_is_clear` says whether the first component really outranks the second and
            all the rest. Overlap of their limits does not, since the estimates are correlated.

        See Also
        --------
        importance : One component at every age.

        Examples
        --------
        >>> import lifeband as lb
        >>> pair = lb.Structure.parse("a | b")
        >>> fit = lb.system_reliability(pair, {"a": [1, 2, 3, 4], "b": [1, 3, 3, 5]})
        >>> fit.ranking(3).component
        ('a', 'b')
        """
        confidence, last = Confidence.of(confidence_level, side), self._known_until
        if t is None:
            t = min(self._life(self._steps[1], 0.1), self._default_span()[1], last)
        t = age(t, "t")
        if t > last * (1 + TIE):
            raise DataError(f"age {t:.6g} is beyond the data, which stop at {last:.6g}; use less")
        return ranking_at(self, self.structure.components, t, confidence)

    def _ties_text(self) -> str:
        """A sentence for the reader of a result, or nothing if no tie bears on it."""
        if self.ties is None:
            return ""
        verb = "The records cannot tell what their tied ages mean. It is assumed that"
        return f"{verb if self.ties_assumed else 'Tied ages mean that'} {TIE_MEANINGS[self.ties]}."

    def _describe(self, settings: Settings) -> Section:
        section = super()._describe(settings)
        ranking = self.ranking(confidence_level=settings.level)._describe(settings)
        counts = {
            name: (part.data.n_units, part.data.n_failures)  # type: ignore[attr-defined]
            for name, part in list(self.components.items())[:MOST_LISTED]
        }
        rows = [[name, *map(say.amount, pair)] for name, pair in counts.items()]
        more = len(self.components) - len(rows)
        note = (f"There are {more:,} more components. " * (more > 0) + self._ties_text()).strip()
        section.name = "System"
        section.findings += ranking.findings
        section.figures += [
            *ranking.figures,
            Figure("The system's structure.", self.structure.plot),
        ]
        section.tables += ranking.tables
        if rows:
            section.tables.append(Table("Data", ["Component", "Units", "Failures"], rows, note))
        section.methods = [Lifetimes._about, ABOUT_SYSTEMS]
        return section

    def _summary(self) -> dict[str, Any]:
        systems = self._sample.systems
        return {
            **super()._summary(),
            "n_components": len(self.structure.components),
            "n_systems": None if systems is None else systems.n_units,
            "n_failures": None if systems is None else systems.n_failures,
            "ties": self.ties,
            "ties_assumed": self.ties_assumed,
        }


def _excess(more: Chances, less: Chances) -> Floats:
    """One reliability less another, from whichever of them or their complements are smaller."""
    by_value, by_complement = more.value - less.value, less.complement - more.complement
    return np.maximum(np.where(more.value < less.complement, by_value, by_complement), 0.0)
