"""A forecast's own track record."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Flags, Floats
from lifeband._base._display import number
from lifeband._base._progress import with_progress
from lifeband._base._wording import counted
from lifeband.inference._confidence import Confidence
from lifeband.plotting._forecasts import plot_backtest
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table

from ._calendar import Calendar, Life, last_ages
from ._counts import Count
from ._drift import Drift, log_error

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_MOST_REPLAYS, _ENOUGH_REPLAYS = 12, 8


class Replay(NamedTuple):
    """A forecast that was made `ago`, for so many `units`, and what happened."""

    ago: float
    units: float
    forecast: Count
    actual: float


class Backtest(Result):
    """Forecasts from earlier dates, each on only what was then known, beside what happened.

    A replay counts the first failures of the units that were then running. Its limits allow for the
    drift that the replays before it had shown.

    Attributes
    ----------
    origin : tuple
        The date of each replay as ISO text, oldest first. For a warranty chart, it is the number of
        periods before the chart's end, as a negative number.
    horizon : float
        That of each replay. It is the forecast's own, unless the records are too short for that.
    n_running, expected, low, high, actual : ndarray
    held : ndarray of bool
        Whether the outcome was within the limits.
    drift : float
        The standard deviation of the log of the factor by which the rate strays from its forecast.

    See Also
    --------
    forecast : Makes one, as its `backtest`.

    Examples
    --------
    >>> import lifeband as lb
    >>> returns = [[2, 3, 4, 2, 5], [3, 2, 4, 3], [1, 4, 2], [2, 3], [3]]
    >>> chart = lb.IntervalLifetimes.from_warranty([200] * 5, returns)
    >>> lb.forecast(chart, 1).backtest.actual.tolist()
    [3.0, 6.0, 10.0, 13.0]
    """

    origin: tuple[Any, ...]
    horizon: float
    n_running: Floats
    expected: Floats
    low: Floats
    high: Floats
    actual: Floats
    held: Flags
    drift: float
    _drift: Drift
    _level: float
    _about = About(
        "Backtest",
        "The forecast is made again from earlier dates, on only what was then known. Errors beyond "
        "what chance and the estimate explain are taken as drift of the rate with the calendar, "
        "and widen the limits. A change unlike any in the past is not allowed for.",
    )

    def __init__(
        self,
        replays: Sequence[Replay],
        calendar: Calendar,
        horizon: float,
        confidence: Confidence,
        rng: np.random.Generator,
    ) -> None:
        draws = [each.forecast.rows(slice(1, None)) for each in replays]
        errors = [log_error(own, it.actual) for own, it in zip(draws, replays, strict=True)]
        agos = np.array([each.ago for each in replays])
        step = -np.diff(agos).max(initial=-horizon)
        overlap = max(horizon / step, 1.0)
        limits = []
        for each, own in zip(replays, draws, strict=True):
            known = errors[: np.sum(agos - horizon >= each.ago * (1 - 1e-9))]
            limits.append(widened(own, Drift.of(known, overlap), confidence, rng)[1])
        expected = np.array([each.forecast.mean[0] for each in replays])
        low, high = confidence.close(expected, tuple(np.transpose(limits)), (0.0, np.inf))
        actual = np.array([each.actual for each in replays])
        drift = Drift.of(errors, overlap)
        self._set(
            origin=tuple(calendar.label(ago, step) for ago in agos.tolist()),
            horizon=horizon,
            n_running=np.array([each.units for each in replays]),
            expected=expected,
            low=np.floor(low),
            high=np.ceil(high),
            actual=actual,
            drift=drift.size,
            _drift=drift,
            _level=confidence.level,
        )
        self._set(held=(self.low <= actual) & (actual <= self.high))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each replay's forecast and limits, and the number that failed.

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
        >>> returns = [[2, 3, 4, 2, 5], [3, 2, 4, 3], [1, 4, 2], [2, 3], [3]]
        >>> chart = lb.IntervalLifetimes.from_warranty([200] * 5, returns)
        >>> ax = lb.forecast(chart, 1).backtest.plot()
        """
        columns = self.expected, self.low, self.high, self.actual
        return plot_backtest(self._origins(), *columns, level=say.level(self._level), ax=ax)

    def _origins(self) -> list[str]:
        return [
            each if isinstance(each, str) else f"{counted(-each, 'period')} ago"
            for each in self.origin
        ]

    def _finding(self) -> Finding:
        headline = f"The limits held in {self.held.sum()} of {counted(len(self.held), 'replay')}."
        detail = (
            "Each is a forecast from an earlier date, on what was then known. On that record, the "
            f"limits allow for the rate to drift by a factor of about {np.exp(self.drift):.2f} "
            "either way."
        )
        return Finding("backtest", headline, detail, "The backtest.")

    def _describe(self, settings: Settings) -> Section:
        columns = {
            "Forecast from": self._origins(),
            "Running": [number(each, 9) for each in self.n_running],
            "Expected": [number(each) for each in self.expected],
            "Limits": [say.interval(*each, 9) for each in zip(self.low, self.high, strict=True)],
            "Failed": [number(each, 9) for each in self.actual],
            "Held": ["yes" if each else "no" for each in self.held],
        }
        return Section(
            "Backtest",
            [self._finding()],
            figures=[Figure("Earlier forecasts, and what happened.", self.plot)],
            tables=[Table.of(columns, "Backtest")],
            methods=[self._about],
        )

    def _summary(self) -> dict[str, Any]:
        return {"horizon": self.horizon, "drift": self.drift, "share_held": self.held.mean().item()}

    def _columns(self) -> dict[str, Any]:
        names = "n_running", "expected", "low", "high", "actual", "held"
        return {"origin": list(self.origin), **{name: getattr(self, name) for name in names}}


def widened(
    draws: Count, drift: Drift | None, confidence: Confidence, rng: np.random.Generator
) -> tuple[float, tuple[float, float]]:
    """The standard deviation and limits of a count, with any drift allowed for."""
    low, high = draws.limits(confidence.tail)
    if drift is None:
        return draws.spread, (low, high)
    drifted = draws.scaled(drift.factors(len(draws.mean), rng))
    wider = drifted.limits(confidence.tail)
    return drifted.spread, (min(low, wider[0]), max(high, wider[1]))


def replay(
    data: Life,
    calendar: Calendar,
    usage: Floats,
    horizon: float,
    last_age: float,
    predict: Callable[[Life, Flags, Floats, float], Count | None],
) -> tuple[list[Replay], float]:
    """The replays, oldest first, and their horizon.

    `predict(data, running, usage, horizon)` forecasts a total, or gives None if it cannot.
    Neither it nor the outcome counts a failure after `last_age`.
    """
    history = calendar.history(data, usage)
    if horizon > history * 2 / 3:
        horizon = history / 3
    step = min(horizon, (history - horizon) / _ENOUGH_REPLAYS)
    if calendar.as_of is None:
        # A chart knows only whole periods.
        horizon, step = max(float(round(horizon)), 1.0), max(float(round(step)), 1.0)
    agos = horizon + step * np.arange(_MOST_REPLAYS)[::-1]
    agos = agos[(agos < history) & (step > 0)].tolist()
    failed, replays = last_ages(data)[1], []
    weights = np.ones(len(failed)) if data.count is None else data.count
    counting = weights * _share_before(data, last_age)
    for ago in with_progress(agos, len(agos), "Backtest"):
        known, rows, running = calendar.earlier(data, usage, ago)
        if running.any() and (count := predict(known, running, usage[rows], horizon)) is not None:
            within = failed & (calendar.ago >= ago * (1 - 1e-9) - horizon)
            actual = counting[rows][running & within[rows]].sum()
            covered = weights[rows][running & (last_ages(known)[0] < last_age)].sum()
            actual = actual if last_age == np.inf else actual.round()
            if covered:
                replays.append(Replay(ago, covered, count, actual))
    return replays, horizon


def _share_before(data: Life, age: float) -> Floats:
    """The share of each row's failures that came by `age`, if they are even over an interval."""
    ends = last_ages(data)[0]
    starts = getattr(data, "lower", ends)
    inside = (starts < age) & (age < ends)
    return np.divide(age - starts, ends - starts, out=1.0 * (ends <= age), where=inside)
