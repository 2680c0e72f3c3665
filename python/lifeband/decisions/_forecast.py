"""How many of the units in service will fail."""

from __future__ import annotations

import math
from dataclasses import dataclass
from dataclasses import replace as changed
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base import _options as check
from lifeband._base._arrays import Flags, Floats
from lifeband._base._errors import DataError, held_warnings, warn
from lifeband.data._intervals import Inspections, as_either
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._repair_log import RepairLog
from lifeband.distributions._fit import FittedDistribution, fitted
from lifeband.inference._confidence import Confidence, Side
from lifeband.repairable._scatter import variance_ratio
from lifeband.results._estimate import Estimate
from lifeband.results._recipe import savable

from . import _counts, _hazards, _pieces
from ._backtest import Backtest, replay, widened
from ._calendar import Calendar, Life, as_marks, column_of, last_ages, running_rows
from ._counts import Count
from ._forecast_options import Horizon, shipments_of, usage_of, warranty_of
from ._hazards import Cumulative, Hazards
from ._in_service import InService
from ._outlook import Forecast, ForecastTable

_DRAWS, _RENEWAL_DRAWS, _REPLAY_DRAWS = 2000, 1000, 400


def _checked_data(data: Any) -> Life | RepairLog:
    return data if isinstance(data, RepairLog) else as_either(data)


@savable(data=_checked_data)
def forecast(
    data: Inspections | RepairLog,
    horizon: float | str,
    *,
    running: ArrayLike | str | None = None,
    distribution: str | FittedDistribution | None = None,
    replace: bool = False,
    periods: int | None = None,
    shipments: ArrayLike | None = None,
    warranty: float | str | None = None,
    usage: ArrayLike | str | None = None,
    usage_per: str | None = None,
    cost: float | None = None,
    backtest: bool = True,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = "predictive",
) -> Forecast:
    """Forecast the failures among the units in service, with prediction limits.

    Where the data have dates, the forecast is replayed from earlier ones, and its limits are
    widened by the drift that this shows. Dates are `last_seen` in `Lifetimes`, or a warranty
    chart's periods.

    Parameters
    ----------
    data : Lifetimes, IntervalLifetimes or RepairLog
        Each unit goes on from the last age at which it was seen working.
    horizon : float or str
        How far ahead to look, in the data's unit of age or, with `usage`, in units of time. Text
        such as "90 days" has its own unit, which the result then uses; a chart keeps its periods.
        Without `usage`, units are taken to run day and night.
    running : array_like of bool or str, optional
        Which rows are in service, or the name of a covariate that says so. For a repair log, one
        value for each of its `systems`. By default it is every unit that has not failed, but with
        dates only those seen in the last day or tenth of a horizon.
    distribution : str or FittedDistribution, optional
        Assume this distribution at every age: a name that `fit_distribution` takes, or a fit from
        it or from a regression's `given`. By default none is assumed at ages that the data reach.
        Beyond them, the rate keeps its latest trend as a power of age, and the limits are wider.
    replace : bool, optional
        Whether each failed unit gives way at once to a new one, which may fail too. The upper limit
        is then the stock of spares.
    periods : int, optional
        The number of equal periods in `by_period`. By default it is that of `shipments`, a chart's
        own, or three to six.
    shipments : array_like, optional
        The new units that enter service at the start of each period.
    warranty : float or str, optional
        The age after which a unit's failure is not counted, as a number or as text such as
        "2 years". A replacement has what was left of it.
    usage : float, array_like or str, optional
        The age that a unit gains in a unit of time, such as km a month: one value, one for each
        row, or the name of a covariate. Units still to be shipped take the mean of the running
        ones.
    usage_per : {"days", "weeks", "months", "years", "hours", "minutes", "seconds"}, optional
        That unit of time. With `usage`, a backtest on dates needs it.
    cost : float, optional
        The cost of a failure, which gives the `reserve`.
    backtest : bool, optional
        False skips the replays, and then drift is not allowed for.
    confidence_level : float, optional
        The chance that the limits hold the number that will fail.
    side : {"two-sided", "lower", "upper"}, optional
        Which limits to give. For spares or a reserve, choose "upper".
    method : {"predictive", "plug-in"}, optional
        Keep the first. The second takes the estimate as true and allows only for chance, as other
        software does, so its limits are too narrow.

    Returns
    -------
    Forecast
        With the `count`, `by_period`, the ranking of `units` and the `backtest`.

    Warns
    -----
    DataWarning
        If units are taken to be retired because their records stop early, or if the data have
        dates that a backtest cannot use.

    See Also
    --------
    fit_distribution : Look at a distribution before you assume it.

    References
    ----------
    Escobar and Meeker (1999); Tian et al. (2022).

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.datasets.load("generator_fans")
    >>> count = lb.forecast(fans, 1000, distribution="weibull").count
    >>> round(count.value, 1), count.low, count.high
    (2.1, 0.0, 6.0)
    """
    data = _checked_data(data)
    ahead = Horizon.of(horizon, data, usage, usage_per)
    horizon = ahead.length
    confidence = Confidence.of(confidence_level, side)
    method = check.choice(method, ("predictive", "plug-in"), "method")
    replace, backtest = check.flag(replace, "replace"), check.flag(backtest, "backtest")
    cost = None if cost is None else check.number(cost, "cost", above=0)
    last_age, shipped = warranty_of(warranty, data), shipments_of(shipments)
    times = ahead.times(periods, shipped)
    first, last = data._history.span if isinstance(data, RepairLog) else data._span
    if not 1e-100 < last < 1e100 and last:
        raise DataError("these ages are too large or small for a forecast; change the unit of time")
    if not last > first:
        raise DataError("the data have no exposure, so they show no rate; give ages above 0")
    model, rng = _Model(distribution, last_age), np.random.default_rng(0)
    size = _RENEWAL_DRAWS if replace else _DRAWS

    calendar: Calendar | str
    if isinstance(data, RepairLog):
        if replace or distribution is not None or len(shipped):
            raise DataError(
                "the systems of a repair log go on after each repair, so leave out replace=, "
                "distribution= and shipments=; power_law fits a formula to a log"
            )
        calendar, (pieces, factor, doubt) = "a log keeps only ages", _pieces.of_repairs(data)
        history, ages = data._history, np.zeros(data.n_systems)
        np.maximum.at(ages, history.spells.system, history.ages[history.spells.end])
        rows = as_marks(True if running is None else column_of(data, running), len(ages), "system")
        rates = ahead.scale * usage_of(column_of(data, usage), len(ages))
        units = model.units(ages, None, rows, rates)
        units = changed(units, factor=factor[rows], doubt=doubt[rows])
        cohorts = units.pooled()
        hazards = _hazards.distribution_free(pieces, cohorts, horizon, size, rng)
        clump = variance_ratio(history)
        counts = _counts.repairs(hazards.cumulative(), cohorts, times, clump)
        names = np.array(data.systems, object)[rows]
    else:
        calendar, ages = Calendar.of(data, ahead), last_ages(data)[0]
        rates = ahead.scale * usage_of(column_of(data, usage), len(ages))
        rows = running_rows(data, running, ahead, last_age)
        units, names = model.units(ages, data.count, rows, rates), np.flatnonzero(rows)
        cohorts = units.with_shipments(shipped, times, rates).pooled()
        hazards = model.hazards(data, cohorts, horizon, size, rng, from_new=replace)
        counting = _counts.renewals if replace else _counts.first_failures
        counts = counting(hazards.cumulative(), cohorts, times)

    if not (covered := units.age < last_age).any() and not shipped.any():
        raise DataError(
            "every unit in service is past the end of its warranty, so there is nothing to "
            "forecast; check warranty=, which is an age, or pass shipments= for new units"
        )
    past, reason = None, calendar if isinstance(calendar, str) else ""
    if not backtest or method == "plug-in":
        reason = "none was asked for"
    elif isinstance(distribution, FittedDistribution):
        reason = "a fit that is given cannot be made again on earlier data"
    elif not isinstance(calendar, str) and not isinstance(data, RepairLog):
        predict = partial(model.total, rng=rng)
        replays, reach = replay(data, calendar, rates, horizon, last_age, predict)
        past = Backtest(replays, calendar, reach, confidence, rng) if replays else None
        reason = "the records are too short to replay"
    elif getattr(data, "last_seen", None) is not None:
        warn(
            f"the data have dates, but the limits do not allow for drift, since {reason}; give "
            "every row a date and the data a unit of time, or pass usage= with usage_per="
        )
    count = _estimate(counts.pop(), past, confidence, method, rng)
    by_period = [
        _estimate(each, past, confidence, method, rng) if len(counts) > 1 else count
        for each in counts
    ]
    return Forecast(
        count=count,
        _by_period=ForecastTable(
            start=times[:-1],
            end=times[1:],
            **{
                name: np.array([getattr(each, field) for each in by_period])
                for name, field in {"expected": "value", "low": "low", "high": "high"}.items()
            },
        ),
        reserve=None if cost is None else _priced(count, cost),
        _backtest=past,
        extrapolated_share=_extrapolated_share(hazards, cohorts, horizon),
        n_running=int(total)
        if (total := float(units.count[covered].sum())).is_integer()
        else total,
        horizon=horizon,
        distribution=model.fit and model.fit.name,
        data=data,
        _time_unit=ahead.unit,
        _running_time=horizon * ahead.scale if usage is None and ahead.scale != 1 else None,
        _under_warranty=last_age < math.inf,
        _replaced=replace,
        _shipped=float(shipped.sum()),
        _assumed=model.fit and model.fit._life.distribution.title,
        _unreplayed=reason,
        _rank=partial(
            _ranking, hazards._replace(rates=hazards.smooth[None]), units, names, horizon
        ),
    )


@dataclass
class _Model:
    """How life data become hazards. `fit` is the first distribution that was fitted or given."""

    distribution: Any
    last_age: float
    fit: FittedDistribution | None = None

    def units(self, ages: Floats, count: Floats | None, rows: Flags, usage: Floats) -> InService:
        own = ages[rows]
        count = np.ones(len(own)) if count is None else count[rows]
        return InService(own, count, usage[rows], np.zeros(len(own)), self.last_age)

    def hazards(
        self,
        data: Life,
        units: InService,
        horizon: float,
        size: int,
        rng: np.random.Generator,
        *,
        from_new: bool = False,
    ) -> Hazards:
        if (fit := self.distribution) is None:
            if isinstance(data, Lifetimes):
                pieces = _pieces.of_lifetimes(data)
            else:
                pieces = _pieces.of_inspections(data)
            return _hazards.distribution_free(pieces, units, horizon, size, rng, from_new=from_new)
        if not isinstance(fit, FittedDistribution):
            fit = fitted(data, fit, None, Confidence.of(0.95), None)
        elif None not in (fit.unit, data.unit) and fit.unit != data.unit:
            raise DataError(f"the fit is in {fit.unit} and the data in {data.unit}; use one unit")
        fit._require_estimates("forecast from it; leave distribution= out")
        self.fit = self.fit or fit
        return _hazards.of_distribution(fit, units, horizon, size, rng, from_new=from_new)

    def total(
        self, data: Life, running: Flags, usage: Floats, horizon: float, rng: np.random.Generator
    ) -> Count | None:
        """For a replay, which is passed over if the data of its day allowed no forecast."""
        units = self.units(last_ages(data)[0], data.count, running, usage).pooled()
        if not data._span[1] > data._span[0]:
            return None
        try:
            with held_warnings():
                hazards = self.hazards(data, units, horizon, _REPLAY_DRAWS, rng)
        except DataError:
            return None
        return _counts.first_failures(hazards.cumulative(), units, np.array([0.0, horizon]))[-1]


def _estimate(
    count: Count,
    past: Backtest | None,
    confidence: Confidence,
    method: str,
    rng: np.random.Generator,
) -> Estimate:
    draws = count.rows(slice(1) if method == "plug-in" else slice(1, None))
    spread, (low, high) = widened(draws, None if past is None else past._drift, confidence, rng)
    value = float(count.mean[0])
    low = 0.0 if confidence.side == "upper" else min(low, math.floor(value))
    high = count.most if confidence.side == "lower" else max(high, math.ceil(value - 1e-9))
    return Estimate(
        value, spread, float(low), float(high), confidence.level, method, confidence.side
    )


def _priced(count: Estimate, cost: float) -> Estimate:
    names = "value", "standard_error", "low", "high"
    return changed(count, **{name: cost * getattr(count, name) for name in names})


def _extrapolated_share(hazards: Hazards, units: InService, horizon: float) -> float:
    """Of the hazard that the units now in service, or to be shipped, will meet."""
    # The mean of the draws is above 0 even where no unit has failed.
    rate = hazards.rates[0] if hazards.rates[0].any() else hazards.rates.mean(axis=0)
    hazard = Cumulative(hazards.edges, np.array([rate * hazards.assumed, rate]))
    assumed, whole = hazard(units.ages_at(horizon)) - hazard(units.age)
    weight = units.count * (1.0 if units.factor is not None else _chance_per_hazard(whole))
    return float(np.clip(assumed @ weight / (whole @ weight), 0, 1)) if whole.any() else 0.0


def _chance_per_hazard(hazard: Floats) -> Floats:
    return -np.expm1(-np.maximum(hazard, 1e-300)) / np.maximum(hazard, 1e-300)


def _ranking(hazards: Hazards, units: InService, names: Any, horizon: float) -> ForecastTable:
    hazard = Cumulative(hazards.edges, hazards.rates, hazards.at_zero[0])
    gain = np.maximum(hazard(units.ages_at(horizon)) - hazard(units.age), 0.0)[0]
    if units.factor is None:
        columns = {"row": names, "age": units.age, "count": units.count, "chance": -np.expm1(-gain)}
    else:
        columns = {"system": names, "age": units.age, "expected": (gain := gain * units.factor)}
    order = np.argsort(-gain, kind="stable")
    order = order[units.age[order] < units.last_age]
    return ForecastTable(**{name: column[order] for name, column in columns.items()})
