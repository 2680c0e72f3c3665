"""What `forecast` returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._display import number, with_unit
from lifeband._base._lazy import cached_property
from lifeband._base._units import UNITS
from lifeband._base._wording import counted
from lifeband.data._repair_log import RepairLog
from lifeband.plotting._forecasts import plot_periods
from lifeband.results._estimate import Estimate
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Figure, Finding, Section, Settings, Table, cell, label

from ._backtest import Backtest

if TYPE_CHECKING:
    from lifeband.plotting import Axes

_UNITS_LISTED = 10
# Ages in these units are usually of running, and not of the calendar.
_CLOCK = {word for word, unit in UNITS.items() if unit in ("seconds", "minutes", "hours")}


class ForecastTable(Result):
    """Rows of a forecast. ``table["expected"]`` is a column, and `to_frame` gives them all.

    See Also
    --------
    Forecast : Has two, as `by_period` and `units`.

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.datasets.load("generator_fans")
    >>> lb.forecast(fans, 1000, periods=2).by_period["end"].tolist()
    [500.0, 1000.0]
    """

    _data: dict[str, Any]

    def __init__(self, **columns: Any) -> None:
        self._set(_data=columns)

    def __getitem__(self, name: str) -> Any:
        return self._data[name].copy()

    def __len__(self) -> int:
        return len(next(iter(self._data.values())))

    def _summary(self) -> dict[str, Any]:
        return {"n_rows": len(self)}

    def _columns(self) -> dict[str, Any]:
        return {name: self[name] for name in self._data}


class Forecast(Result):
    """The failures to come among the units in service.

    Attributes
    ----------
    count : Estimate
        The expected number within the horizon. Its limits are prediction limits, which hold the
        number that will fail, and its standard error is that of the prediction. With
        ``replace=True``, the upper limit is the stock of spares.
    reserve : Estimate or None
        `count` times the cost of a failure, where that was given.
    extrapolated_share : float
        The share of the forecast that comes from ages which the data do not reach, or barely reach.
    n_running : float
        The units in service now, less any whose warranty has ended.
    horizon : float
        In the unit that it was given in or, for a warranty chart, in the chart's periods.
    distribution : str or None
    data : Lifetimes, IntervalLifetimes or RepairLog

    See Also
    --------
    forecast : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> ahead = lb.forecast(lb.datasets.load("generator_fans"), 1000)
    >>> ahead.n_running, round(ahead.count.value, 1)
    (58, 1.9)
    """

    count: Estimate
    _by_period: ForecastTable
    reserve: Estimate | None
    _backtest: Backtest | None
    extrapolated_share: float
    n_running: float
    horizon: float
    distribution: str | None
    data: Any
    _time_unit: str | None
    # The age that units gain, where the horizon was given in another unit and there is no usage.
    _running_time: float | None
    _under_warranty: bool
    _replaced: bool
    _shipped: float
    # The distribution's name in a sentence, and the reason that there is no backtest.
    _assumed: str | None
    _unreplayed: str
    _rank: Callable[[], ForecastTable]
    _about = About(
        "Forecast",
        "Each running unit's chance of failing follows from its age. The prediction limits take in "
        "chance and the error of the estimate. They assume that the units stay in service, and are "
        "used as before.",
    )

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    @cached_property
    @savable()
    def by_period(self) -> ForecastTable:
        """The `start`, `end`, `expected`, `low` and `high` of each period.

        A period's limits hold for that period alone, so they do not add up to those of `count`.
        """
        return self._by_period

    @cached_property
    @savable()
    def backtest(self) -> Backtest | None:
        """The forecast's track record. With none, the limits do not allow for drift."""
        return self._backtest

    @cached_property
    @savable()
    def units(self) -> ForecastTable:
        """The running units, with the likeliest to fail first.

        The columns are the `row` of the data from 0, its `age` and `count`, and each unit's
        `chance` of failing within the horizon. For a repair log they are the `system`, its `age`,
        and the `expected` number of repairs. With no distribution, neighbouring ages are pooled to
        steady the ranking, so it need not add up to the forecast.
        """
        return self._rank()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the failures expected in each period, with their prediction limits.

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
        >>> ax = lb.forecast(lb.datasets.load("generator_fans"), 1000).plot()
        """
        table = self.by_period
        return plot_periods(
            np.r_[0.0, table["end"]],
            *(table[name] for name in ("expected", "low", "high")),
            level=say.level(self.count.confidence_level),
            labels=(with_unit("Time from now", self._time_unit), f"{self._event.title()}s"),
            ax=ax,
        )

    @property
    def _event(self) -> str:
        return "repair" if isinstance(self.data, RepairLog) else "failure"

    def _duration(self, length: float) -> str:
        return say.amount(length, self._time_unit or "units of age")

    @property
    def _within(self) -> str:
        """What follows 'in the next'."""
        return self._duration(self.horizon).removeprefix("1 " * (self._time_unit in UNITS))

    @property
    def _share_text(self) -> str:
        share = self.extrapolated_share
        return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"

    def _running_text(self) -> str:
        if self._running_time is None or self.data.unit.lower() not in _CLOCK:
            return ""
        return f", if they run day and night ({say.amount(self._running_time, self.data.unit)})"

    def _findings(self) -> list[Finding]:
        count, noun = self.count, "system" if self._event == "repair" else "unit"
        among = f"That is among {counted(self.n_running, noun)} in service"
        among += " under warranty" * self._under_warranty
        among += f" and {self._shipped:,.15g} to be shipped" * bool(self._shipped)
        among += ", each replaced when it fails" * self._replaced
        among += self._running_text()
        within, expected = self._within, number(count.value, 3)
        headline = f"Expect {expected} {self._event}{'s' * (expected != '1')} in the next {within}."
        if count.value == 0 and 0 < count.high < math.inf:
            headline = f"Allow for up to {counted(count.high, self._event)} in the next {within}."
            among += ". None has been seen at the ages that matter"
        basis = "Prediction limits, for chance and the error of the estimate"
        basis = "The estimate is taken as true" if count.method == "plug-in" else basis
        basis += ", and for drift" * bool(self.backtest)
        found = [Finding("forecast", headline, f"{among}. {count._limits_text()}", f"{basis}.")]
        if self._replaced and count.side != "lower" and count.high < math.inf:
            sure = say.level(1 - (1 - count.confidence_level) / (1 + (count.side == "two-sided")))
            detail = f"That many last the whole {within} with {sure} confidence."
            stock = f"Stock {counted(count.high, 'spare')}."
            found.append(Finding("spares", stock, detail, "The upper prediction limit."))
        if (reserve := self.reserve) is not None:
            headline = f"Expect the {self._event}s to cost {number(reserve.value)}."
            found.append(Finding("reserve", headline, reserve._limits_text(), "A fixed cost each."))
        found += self._assumption()
        if self.backtest is not None:
            record = self.backtest._finding()
            if (reach := self.backtest.horizon) != self.horizon:
                other = f" The records allow only replays of {self._duration(reach)}."
                record = record._replace(detail=record.detail + other)
            return [*found, record]
        detail = (
            f"There is no backtest, since {self._unreplayed}. Real fleets change with the "
            "calendar, so the count may leave these limits more often than their level says."
        )
        return [*found, Finding("backtest", "Drift is not allowed for.", detail, "No backtest.")]

    def _assumption(self) -> list[Finding]:
        share = say.capital(self._share_text)
        if self._assumed:
            headline = f"The forecast assumes that life is {self._assumed}."
            detail = f"{share} of it comes from ages beyond the data, where that cannot be checked."
        elif self.extrapolated_share > 0:
            headline = f"{share} of the forecast rests on an assumption."
            detail = (
                "That part comes from ages that the data do not reach, or barely reach. There the "
                "rate is taken to keep the trend of the nearest ages, as a power of age, and the "
                "limits allow for that power to change. A new cause of failure is not allowed for."
            )
        else:
            return []
        return [Finding("assumption", headline, detail, "The ages that the units will pass.")]

    def _periods_table(self) -> Table:
        table, level = self.by_period, say.level(self.count.confidence_level)
        periods = {
            with_unit("Period", self._time_unit): [
                say.interval(*ends, 5) for ends in zip(table["start"], table["end"], strict=True)
            ],
            "Expected": [number(each) for each in table["expected"]],
            f"{level} prediction limits": [
                say.interval(*ends, 9) for ends in zip(table["low"], table["high"], strict=True)
            ],
        }
        note = "Each period's limits hold for that period alone."
        return Table.of(periods, f"{self._event.title()}s by period", note)

    def _ranked(self, identifier: str | None = None) -> dict[str, Any]:
        """The columns of `units` for a reader, who knows a unit by a covariate and not its row."""
        columns = self.units._columns()
        if (rows := columns.pop("row", None)) is None or identifier is None:
            return columns
        return {"id": self.data._covariate(identifier)[rows], **columns}

    def _units_table(self, identifier: str | None = None) -> Table:
        shown: dict[str, Any] = {"chance": say.percent, "expected": number, "id": _as_typed}
        first = {
            with_unit(label(name), self.data.unit if name == "age" else None): [
                shown.get(name, cell)(value) for value in column[:_UNITS_LISTED].tolist()
            ]
            for name, column in self._ranked(identifier).items()
        }
        return Table.of(first, "The likeliest to fail")

    def _describe(self, settings: Settings) -> Section:
        section = super()._describe(settings)
        past = Section() if self.backtest is None else self.backtest._describe(settings)
        ranking = [self._units_table()] if len(self.units) else []
        return replace(
            section,
            findings=self._findings(),
            overview=None,
            figures=[Figure(f"{self._event.title()}s to come.", self.plot), *past.figures],
            tables=[self._periods_table(), *ranking, *past.tables],
            methods=section.methods + past.methods,
        )

    def _summary(self) -> dict[str, Any]:
        names = "horizon", "n_running", "distribution", "extrapolated_share", "count", "reserve"
        own = {name: getattr(self, name) for name in (*names, "backtest")}
        return own | {"allows_for_drift": self.backtest is not None}

    def _columns(self) -> dict[str, Any]:
        return self.by_period._columns()


def _as_typed(value: Any) -> str:
    """A serial number has no thousands commas."""
    return "-" if value is None else str(value).removesuffix(".0" * isinstance(value, float))
