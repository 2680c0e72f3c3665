"""A function of age, and the one place where its limits become a `Band`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _phrases as say
from lifeband._base._arrays import Flags, Floats, Limits, Span, as_floats
from lifeband._base._display import number, round_ages, with_unit
from lifeband._base._errors import DataError
from lifeband._base._options import age, age_span, choice
from lifeband._core import TIE
from lifeband.inference._confidence import Confidence, Side

from ._band import Band, band_figure
from ._estimate import Estimate
from ._result import Result
from ._section import Finding, Section, Settings, Table

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_GRID_POINTS = 201


class Curve(Result):
    """An estimated function of age: call it, or ask `at`, `interval` or `band` for limits.

    It is NaN at ages of which the data say nothing. Curves come from the estimators; the
    constructors and the hooks for subclasses are private.

    Attributes
    ----------
    quantity : str
        What is estimated, such as "reliability" or "failure rate".
    method : str
        The estimator.
    unit : str or None
        The unit of time.

    See Also
    --------
    ReliabilityCurve, RateCurve : The two kinds of life curve.

    Examples
    --------
    >>> import lifeband as lb
    >>> curve = lb.kaplan_meier([2, 4, 5, 9])
    >>> curve(4), curve.quantity
    (0.5, 'reliability')
    """

    quantity: str
    method: str
    unit: str | None

    # A subclass sets these and fills in the hooks below. The first method listed is the default.
    _support: Span
    _bounds: Span = (0.0, math.inf)
    _interval_methods: tuple[str, ...]
    _band_methods: tuple[str, ...]
    # The ages at which a right-continuous step curve or its limits change; None if it is smooth.
    _jumps: Floats | None = None
    # The heading of a table of the parameters.
    _parameters_heading = ""

    def _values(self, t: Floats) -> Floats:
        """The estimate at ages within `_support`."""
        raise NotImplementedError

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        """Both limits at ages within `_support`; the side not asked for is thrown away."""
        raise NotImplementedError

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        """Both limits, at ages within `span`, of a band that holds over all of it."""
        raise NotImplementedError

    def _band_range(self) -> Span:
        """The widest span that a band can have. Its ends are crossed if there is none."""
        return max(self._support[0], 0.0), self._support[1]

    def _default_span(self) -> Span:
        return self._band_range()

    def _grid(self, span: Span) -> Floats:
        """The ages at which to show `span` when the user names none."""
        if self._jumps is None:
            return np.unique(np.linspace(*span, _GRID_POINTS))
        inside = self._jumps[
            self._jumps.searchsorted(span[0], "right") : self._jumps.searchsorted(span[1])
        ]
        return np.r_[span[0], inside, span[1]] if span[0] < span[1] else np.array(span[:1])

    def _shown_span(self) -> Span:
        """The ages that `interval()`, tables and plots show by default."""
        first, last = self._support
        return max(first, 0.0), last if math.isfinite(last) else self._default_span()[1]

    def _as_quantity(self, quantity: str) -> Callable[[Floats], Floats]:
        """This curve as a function that a band about `quantity` can be compared with."""
        if quantity not in (self.quantity, "curve"):
            raise DataError(f"this band is about {quantity}, but the curve is {self.quantity}")
        return self

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: ArrayLike) -> Floats: ...
    def __call__(self, t: ArrayLike) -> float | Floats:
        """The estimate at one age or many, without limits.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`. It is NaN where the data say nothing.

        See Also
        --------
        at : One value with its limits.

        Examples
        --------
        >>> import lifeband as lb
        >>> lb.kaplan_meier([2, 4, 5, 9])([1, 4]).tolist()
        [1.0, 0.5]
        """
        return self._evaluate(self._values, t)

    def _evaluate(
        self, function: Callable[[Floats], Floats], t: ArrayLike, span: Span | None = None
    ) -> Any:
        """`function` where the data speak and NaN elsewhere, in the shape of `t`."""
        ages = as_floats(t, "t")
        span = span or self._support
        if ages.ndim == 1 and _all_within(ages, span):
            return np.require(function(ages), float, ["O", "W"])
        inside = _within(ages, span)
        values = np.full(ages.shape, np.nan)
        if inside.any():
            values[inside] = function(np.clip(ages[inside], *span))
        return values if values.ndim else float(values)

    def at(
        self,
        t: float,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> Estimate:
        """The curve at one age, with limits that hold there.

        Parameters
        ----------
        t : float
            An age chosen before looking at the data. For one chosen afterwards, use `band`.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            As for `interval`.
        **options
            Any further options of this curve's `interval`, such as a system's bootstrap has.

        Returns
        -------
        Estimate
            All NaN at an age of which the data say nothing.

        See Also
        --------
        interval : The same limits at many ages.

        Examples
        --------
        >>> import lifeband as lb
        >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
        >>> round(fans.at(1000, side="lower").low, 3)
        0.934
        """
        if np.ndim(t):
            raise DataError("at takes one age; for several, use interval")
        t = age(t, "t")
        found = self.interval(
            t, confidence_level=confidence_level, side=side, method=method, **options
        )
        error = float(self.standard_error(t)) if hasattr(self, "standard_error") else math.nan
        value, low, high = (column.item() for column in (found.estimate, found.low, found.high))
        return Estimate(value, error, low, high, found.confidence_level, found.method, found.side)

    def interval(
        self,
        t: ArrayLike | None = None,
        *,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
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
            The estimator that made the curve lists its methods, and says when to choose each. The
            default is the one that holds its level best in simulation.

        Returns
        -------
        Band
            Its limits are NaN where the data say nothing.

        See Also
        --------
        at : One age, as an `Estimate`.
        band : Limits that hold at all ages at once.

        Examples
        --------
        >>> import lifeband as lb
        >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
        >>> fans.interval([1000, 5000]).low.round(2).tolist()
        [0.92, 0.69]
        """
        confidence = Confidence.of(confidence_level, side)
        name = choice(method, self._interval_methods, "method")
        return self._build_band(
            t, None, confidence, name, lambda ages: self._pointwise(ages, confidence, name)
        )

    def band(
        self,
        t: ArrayLike | None = None,
        *,
        span: tuple[float, float] | None = None,
        confidence_level: float = 0.95,
        side: Side = "two-sided",
        method: str | None = None,
    ) -> Band:
        """A simultaneous band, which holds at every age of its span at once.

        Parameters
        ----------
        t : array_like, optional
            The ages at which to show the band. By default, ages that show the whole span.
        span : (float, float), optional
            The first and last age over which it must hold. By default the range of `t` or, without
            `t`, the range that the data support. It is cut to the ages of which the data speak;
            the result's `span` says what is left.
        confidence_level : float, optional
            The confidence level, as a fraction.
        side : {"two-sided", "lower", "upper"}, optional
            Which limits to give. A one-sided limit takes the whole chance of error.
        method : str, optional
            The estimator that made the curve lists its methods, and says when to choose each. The
            default is the one that holds its level best in simulation.

        Returns
        -------
        Band
            Its limits are NaN outside its `span`.

        See Also
        --------
        interval : Narrower limits, for an age chosen in advance.

        Examples
        --------
        >>> import lifeband as lb
        >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
        >>> fans.band(span=(1000, 8000)).span
        (1000.0, 8000.0)
        """
        confidence = Confidence.of(confidence_level, side)
        name = choice(method, self._band_methods, "method")
        held = self._resolve_span(t, span)
        return self._build_band(
            t, held, confidence, name, lambda ages: self._simultaneous(ages, held, confidence, name)
        )

    def _resolve_span(self, t: ArrayLike | None, span: Any) -> Span:
        """The span that a band will hold over, with crossed ends if there is none."""
        if span is not None:
            first, last = age_span(span)
        elif t is not None:
            ages = _ages(t)
            ages = ages[np.isfinite(ages)]
            first, last = ages.min(initial=math.inf), ages.max(initial=-math.inf)
        else:
            first, last = self._default_span()
        earliest, latest = self._band_range()
        if math.isinf(last) and last > 0:
            last = max(first, self._shown_span()[1])
        first, last = float(max(first, earliest)), float(min(last, latest))
        if 0 < first - last <= TIE * last:
            first = last = min(first, latest)
        if span is not None and first > last and earliest <= latest:
            raise DataError(
                f"span={span!r} lies outside the ages where a band can be made; "
                f"choose one between {earliest:.6g} and {latest:.6g}"
            )
        return first, last

    def _build_band(
        self,
        t: ArrayLike | None,
        span: Span | None,
        confidence: Confidence,
        method: str,
        limits: Callable[[Floats], Limits],
    ) -> Band:
        """Wrap `limits` as a band over `span`, or as pointwise limits if that is None."""
        held = span if span is not None and span[0] <= span[1] else None
        time = self._grid(held or self._shown_span()) if t is None else _ages(t)
        reach = span or self._support
        whole = _all_within(time, reach, self._support)
        estimate = np.require(self._values(time), float, ["O", "W"]) if whole else self(time)
        if whole and not np.isnan(estimate).any():
            low, high = confidence.close(estimate, limits(time), self._bounds)
        else:
            known = _within(time, reach) & ~np.isnan(estimate) & (reach[0] <= reach[1])
            low, high = np.full((2, len(time)), np.nan)
            if known.any():
                found = limits(np.clip(time[known], *reach))
                low[known], high[known] = confidence.close(estimate[known], found, self._bounds)
        return Band(
            time,
            estimate,
            low,
            high,
            confidence.level,
            method,
            simultaneous=span is not None,
            side=confidence.side,
            span=held,
            quantity=self.quantity,
            unit=self.unit,
            _steps=t is None and self._jumps is not None,
        )

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the curve with its default 95% band on `ax`, or on a new figure.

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
        >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
        >>> ax = fans.plot()
        """
        return self.band().plot(ax, label=label)

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The fitted parameters by name, with their limits. Empty for a curve that has none."""
        return self._estimates()

    def _remarks(self) -> list[str]:
        """Sentences to go with the parameters."""
        return []

    def _scale(self, band: Band) -> tuple[float, str]:
        """A factor that makes the values readable, and words for it."""
        return 1.0, ""

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        return []

    @property
    def _title(self) -> str:
        return f"{say.capital(self.quantity)} ({say.method(self.method)})"

    def _table_at(self, ages: Floats, level: float, factor: float = 1.0) -> dict[str, list[str]]:
        counts = {} if self._fitted_to is None else self._fitted_to._counts_at(ages)
        return {
            with_unit("Age", self.unit): [number(each, 5) for each in ages],
            **counts,
            **self.interval(ages, confidence_level=level)._cells(factor),
        }

    def _describe(self, settings: Settings) -> Section:
        band = self.band(confidence_level=settings.level)
        ages, scale = round_ages(band.span or self._shown_span(), 10), self._scale(band)
        note = replace(band, simultaneous=False).meaning
        note += f" The rate is in failures per {scale[1]}." * bool(scale[1])
        return replace(
            super()._describe(settings),
            findings=self._findings(band, settings),
            figures=[band_figure({"": band}, scale)],
            tables=[Table.of(self._table_at(ages, settings.level, scale[0]), note=note)],
        )

    def _summary(self) -> dict[str, Any]:
        return {"quantity": self.quantity, "method": self.method, "unit": self.unit}

    def _columns(self) -> dict[str, Any]:
        time = self._grid(self._shown_span())
        return {"time": time, "estimate": self(time)}


def _ages(t: ArrayLike) -> Floats:
    ages = np.atleast_1d(as_floats(t, "t"))
    if ages.ndim != 1:
        raise DataError(f"t must be one age or a flat sequence of ages, not of shape {ages.shape}")
    return ages


def _all_within(ages: Floats, *spans: Span) -> bool:
    """Whether there are ages, and none needs to be left out or moved to the end of a span."""
    first, last = (ages.min(), ages.max()) if len(ages) else (math.nan, math.nan)
    return all(span[0] <= first and last <= span[1] for span in spans)


def _within(ages: Floats, span: Span) -> Flags:
    """Which ages are in `span`, or tied with one of its ends."""
    return (ages >= span[0] * (1 - TIE)) & (ages <= span[1] * (1 + TIE))
