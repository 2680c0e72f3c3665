"""Limits along a curve."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats, Span, as_floats
from lifeband._base._display import named_limits, rate_scale
from lifeband._base._errors import DataError
from lifeband.plotting._axes import COLOURS, LINE_STYLES, as_typed, is_crowded, title_legend
from lifeband.plotting._curves import Shading, plot_band

from ._result import Result
from ._section import Figure, Finding, Section, Settings, cell
from ._trend import CONSTANT, NO_PROOF, moves, shown_moves

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# About one for each dot across a printed figure. More would only make the page large.
_POINTS = 600
_WHAT = {
    "failure rate": "How fast units fail, among those that have reached each age.",
    "reliability": "The share of units that survive to each age.",
    "cumulative incidence": "The share of all units that have failed by a mode, at each age.",
}


@dataclass(frozen=True, repr=False, eq=False)
class Band(Result):
    """A curve and its limits at the ages `time`.

    A simultaneous band holds at every age of `span` at once, and its limits are NaN outside it.
    Pointwise limits hold at any one age chosen in advance, and have no span.

    Attributes
    ----------
    time, estimate, low, high : ndarray
        The ages, and the curve and its confidence limits at each.
    confidence_level : float
        As a fraction.
    method, side : str
        How the limits were made, and which were asked for.
    simultaneous : bool
        True from `Curve.band`, and False from `Curve.interval`.
    span : (float, float) or None
        The ages over which a simultaneous band holds.
    quantity : str
        What the curve estimates.
    unit : str or None
        The unit of time.

    See Also
    --------
    Curve.band, Curve.interval : Make one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
    >>> fans.band().simultaneous, fans.interval().simultaneous
    (True, False)
    """

    time: Floats
    estimate: Floats
    low: Floats
    high: Floats
    confidence_level: float
    method: str
    simultaneous: bool
    side: str = "two-sided"
    span: Span | None = None
    quantity: str = "curve"
    unit: str | None = None
    # True where each row holds until the next age, so that the band is known between the rows.
    _steps: bool = field(default=False, kw_only=True)
    _spiky: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self._set(**vars(self))

    @property
    def meaning(self) -> str:
        """What the limits promise, in one or two plain sentences."""
        where = {
            "two-sided": "between the low and high limits",
            "lower": "at or above the low limit",
            "upper": "at or below the high limit",
        }[self.side]
        claim = (
            f"With {100 * self.confidence_level:.10g}% confidence, "
            f"the true {self.quantity} lies {where}"
        )
        if not self.simultaneous:
            return f"{claim} at any one age chosen in advance, though not at all ages at once."
        if self.span is None:
            return f"The data give no band for the {self.quantity} at these ages."
        first, last = (_age_text(end) for end in self.span)
        unit = f" {self.unit}" if self.unit else ""
        return (
            f"{claim} at every age from {first} to {last}{unit} at once. "
            "The band says nothing about other ages."
        )

    def contains(self, f: Any) -> bool:
        """Whether `f` lies within the limits at every age where the band has any.

        Parameters
        ----------
        f : float, array_like, callable or Curve
            A constant, one value for each age, a function of an array of ages, or a fitted curve. A
            failure-rate curve is turned into whatever the band is about, so
            ``kaplan_meier(data).band().contains(rate)`` compares reliabilities.

        Returns
        -------
        bool
            For a simultaneous band, False rules `f` out. True says only that the data allow it.

        Examples
        --------
        >>> import lifeband as lb
        >>> data = lb.datasets.load("generator_fans")
        >>> lb.kaplan_meier(data).band().contains(lb.weibull(data))
        True
        """
        known = ~(np.isnan(self.low) | np.isnan(self.high))
        if not known.any():
            raise DataError("the band has no limits at its ages; ask for ages within the data")
        time, low, high = self.time[known], self.low[known], self.high[known]
        if hasattr(f, "_as_quantity"):
            f = f._as_quantity(self.quantity)
        if callable(f) and self._steps:
            # A step's limits must hold up to the next age; stop short of tying with it.
            ends = np.maximum(time[1:] * (1 - 1e-9), time[:-1])
            time, low, high = np.r_[time, ends], np.r_[low, low[:-1]], np.r_[high, high[:-1]]
        values = as_floats(f(time) if callable(f) else f, "f")
        if not callable(f) and values.shape == known.shape:
            values = values[known]
        if values.shape not in ((), time.shape):
            raise DataError(f"f must give one value, or one for each age, not {values.size}")
        if np.isnan(values).any():
            raise DataError("f is NaN at some of the band's ages; narrow the band with span=")
        return bool(np.all((low <= values) & (values <= high)))

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the curve and its limits on `ax`, or on a new figure, and return the axes.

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
        >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
        >>> ax = fans.interval().plot()
        """
        return plot_band(self._shading, ax, label=label)

    @property
    def _shading(self) -> Shading:
        kind = "simultaneous band" if self.simultaneous else "pointwise limits"
        rows = self.time, self.estimate, self.low, self.high
        limits = named_limits(self.confidence_level, self.side, kind)
        return Shading(*rows, self._steps, self.quantity, self.unit, limits, self._spiky)

    def _trend(self, source: str = "") -> Finding:
        """What a band on a failure rate shows. `source` says what the band is of."""
        headline, detail = CONSTANT, f"A constant fits inside the band. {NO_PROOF}."
        if found := moves(self.time, self.low, self.high):
            headline, detail = shown_moves(found, self.unit)
        basis = f"The {say.level(self.confidence_level)} simultaneous band ({self.method}){source}."
        return Finding("trend", headline, detail, basis)

    def _cells(self, factor: float = 1.0) -> dict[str, list[str]]:
        """The estimate and the limits, times `factor`, as columns of a report."""
        estimate, *ends = factor * np.array([self.estimate, self.low, self.high])
        shares = self.quantity in ("reliability", "cumulative incidence")
        return {
            say.capital(self.quantity): [
                say.percent(x) if shares else cell(x, 4) for x in estimate
            ],
            f"{say.level(self.confidence_level)} limits": list(
                map(say.percent_interval if shares else say.interval, *ends)
            ),
        }

    def _describe(self, settings: Settings) -> Section:
        section = replace(super()._describe(settings), name=say.capital(self.quantity), figures=[])
        if np.isfinite(self.estimate).any():
            section.figures.append(band_figure({"": self}, rate_scale(self.estimate, self.unit)))
        if self.quantity == "failure rate" and self.span and self.side == "two-sided":
            section.findings.append(self._trend())
        return section

    def _summary(self) -> dict[str, Any]:
        names = "quantity", "unit", "confidence_level", "side", "method", "simultaneous", "span"
        return {name: getattr(self, name) for name in names}

    def _columns(self) -> dict[str, Any]:
        return {"time": self.time, "estimate": self.estimate, "low": self.low, "high": self.high}


def _age_text(age: float) -> str:
    return f"{age:,.0f}" if 1e4 <= age < 1e15 else f"{age:,.5g}"


def band_figure(
    bands: Mapping[str, Band],
    scale: tuple[float, str],
    weibull: Callable[[Floats], Floats] | None = None,
    by: str | None = None,
    order: Sequence[str] = ("",),
    noun: str = "group",
) -> Figure:
    """Bands of one quantity on shared axes. Rates are multiplied by `scale`, which has words.

    A group's place in `order` gives it the same look in every figure.
    """
    first = next(iter(bands.values()))
    is_rate, alone = first.quantity == "failure rate", list(bands) == [""]
    factor = scale[0] if is_rate else 1.0
    shown = {name: _thinned(band, factor) for name, band in bands.items()}

    def draw(ax: Axes) -> None:
        for name, band in shown.items():
            band.plot(ax, label=None if alone else name)
            index = order.index(name)
            colour = COLOURS[index % len(COLOURS)]
            # The line differs too, so that groups can be told apart in black and white.
            ax.lines[-1].set(color=colour, linestyle=LINE_STYLES[index % len(LINE_STYLES)])
            ax.collections[-1].set_color(colour)
        if weibull is not None:
            ages = np.linspace(first.time[0], first.time[-1], 200)
            values = factor * weibull(ages)
            ax.plot(ages, values, "k--", linewidth=1.2, label="Best Weibull", scaley=False)
            ax.legend(frameon=False)
        if is_rate:
            ax.set_ylabel(as_typed(f"Failures per {scale[1]}"))
        if not alone:
            title_legend(ax, by or "")

    promise = first.meaning
    if is_crowded(len(bands)):
        promise = "The limits are in the tables."
    elif not alone:
        promise = (
            f"With {say.level(first.confidence_level)} confidence, a {noun}'s true "
            f"{first.quantity} lies within its shading at all the shaded ages at once."
        )
    words = f"{say.capital(first.quantity)}.", _WHAT.get(first.quantity), promise
    return Figure(" ".join(filter(None, words)), draw)


def _thinned(band: Band, factor: float) -> Band:
    rows = np.argsort(band.time, kind="stable")
    if len(rows) > _POINTS:
        time = band.time[rows]
        after = np.searchsorted(time, np.linspace(time[0], np.nanmax(time), _POINTS), "right")
        rows = rows[np.unique(np.r_[0, after - 1])]
    with np.errstate(over="ignore"):
        estimate, low, high = factor * np.array([band.estimate, band.low, band.high])[:, rows]
    return replace(band, time=band.time[rows], estimate=estimate, low=low, high=high)
