"""The smooth rate of repairs: the local fit of a failure rate, with a variance between systems."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._errors import warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import number
from lifeband.data._repair_log import RepairLog, as_repair_log
from lifeband.data._risk_table import RiskTable
from lifeband.rates._local import LocalCurve
from lifeband.results._band import Band
from lifeband.results._recipe import savable
from lifeband.results._section import About, Finding, Settings
from lifeband.results._trend import NO_PROOF, moves

from ._scatter import Scatter, variance_ratio

_FEW_STOPS, _FEW_AGES = 20, 5
# The variance between systems is worked out at this many of the fit's nodes, at most.
_NODES = 24
# On rounded ages the fit allows for a unit leaving when it fails, which a repaired system does not.
# It is shown this many times the systems, so that the allowance vanishes, and then scaled back.
_CROWD = 2.0**20


class RepairRate(LocalCurve):
    """Repairs per system and unit of time: the rate of occurrence of failures (ROCOF).

    Attributes
    ----------
    data : RepairLog
    bandwidth : float or None
        The window's half-width in the unit of time, or None where it adapts to the data.

    See Also
    --------
    repair_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.repair_rate(lb.datasets.load("valve_seat_repairs")).quantity
    'repair rate'
    """

    quantity = "repair rate"
    data: RepairLog

    _about = About(
        "Repair rate",
        "The logarithm of the rate is fitted by a quadratic in a moving window, whose width comes "
        "from the data. Its band allows for systems that differ and for repairs that cluster. It "
        "can miss beside a sudden jump. Trust a bump in the curve only if no flatter curve fits "
        "inside the band.",
    )

    def __init__(self, log: RepairLog, bandwidth: float | None) -> None:
        history = log._history
        repairs = history.by_age(history.stops.repairs)
        fit = _core.local_rate(_table(log, repairs, _CROWD), "biweight", bandwidth)
        fit["log_rate"] += np.log(_CROWD)
        fit["exposure"] /= _CROWD
        fit["cell_exposure"] /= _CROWD
        self._set(data=log, unit=log.unit, _support=history.span, _risk=_table(log, repairs, 1.0))
        self._keep(fit, "biweight", bandwidth)
        if repairs[0]:
            warn(f"{repairs[0]:,.0f} of the repairs came at age 0, and are left out of the rate")
        stops, ages = np.count_nonzero(history.stops.age), np.count_nonzero(repairs[1:])
        if stops < _FEW_STOPS or ages < _FEW_AGES:
            warn(
                f"there are too few stops for repair ({stops:,}), or too few distinct ages of them "
                f"({ages}), to show the shape of the rate, so its band is only approximate; it "
                f"needs about {_FEW_STOPS} stops, at {_FEW_AGES} ages or more"
            )

    @cached_property
    def _scatter(self) -> tuple[Floats, Scatter]:
        """Positions on the fit's axis, and the variance at each over that of a Poisson process."""
        fit, history = self._fit, self.data._history
        nodes = np.unique(np.linspace(0, len(fit["position"]) - 1, _NODES).round().astype(int))
        cells = self._position((fit["cell_left"] + fit["cell_right"]) / 2)
        expected = fit["cell_exposure"] * self._fitted(cells)
        ages, repairs = history.ages[history.stops.age], history.stops.repairs
        cell = np.searchsorted(fit["cell_right"], ages).clip(max=len(cells) - 1)
        share = history.share[history.stops.age]
        watched = fit["cell_exposure"] / (fit["cell_right"] - fit["cell_left"])
        within = max(fit["dispersion"], variance_ratio(history))
        between, systems = np.zeros(len(nodes)), np.ones(len(nodes))
        for row, node in enumerate(nodes):
            u = (cells - fit["position"][node]) / fit["half_width"][node]
            load = _loads(u, expected)
            values = load[cell] * repairs * (ages > 0)
            # As a ratio to its value among like systems, in which the chance count cancels.
            if (alike := np.sum(values**2 / repairs * (1 - share))) > 0:
                weights = load**2 * expected
                systems[row] = weights.sum() / np.sum(weights / np.maximum(watched, 1))
                ratio = np.sum(history.residuals(values) ** 2) / alike
                between[row] = ratio * (1 - 1 / systems[row])
        return fit["position"][nodes], Scatter(between, within, systems, systems)

    def _dispersion(self, position: Floats, critical: float) -> Any:
        nodes, scatter = self._scatter
        return np.interp(position, nodes, scatter.variance(critical))

    def _finding(self, band: Band) -> Finding:
        basis = f"The {say.level(band.confidence_level)} simultaneous band on the repair rate."
        if found := moves(band.time, band.low, band.high):
            headline = f"The repair rate {', then '.join(move.words(self.unit) for move in found)}."
            return Finding("rate moves", headline, "The change need not be steady.", basis)
        detail = f"A constant fits inside the band. {NO_PROOF}, and a trend test sees more."
        return Finding("rate", "The repair rate cannot be told from constant.", detail, basis)

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        return [self._finding(band)] if band.span else []

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), **self.data._summary(), "bandwidth": self.bandwidth}


def _loads(u: Floats, expected: Floats) -> Floats:
    """What a repair in each cell adds to the log rate at u = 0, in a biweight's quadratic fit."""
    powers = u ** np.arange(3)[:, None]
    weighted = np.maximum(1 - u * u, 0) ** 2 * powers
    return np.linalg.pinv((weighted * expected) @ powers.T, hermitian=True)[0] @ weighted


def _table(log: RepairLog, repairs: Floats, scale: float) -> RiskTable:
    """The log as a risk table, in which a system stays at risk after it fails."""
    history, table = log._history, RiskTable.__new__(RiskTable)
    entries = np.bincount(history.spells.start, minlength=len(repairs)).astype(float)
    columns = np.array([history.ages, repairs, entries, scale * history.watched])
    columns = columns[:, history.spells.start.min() :]
    if history.step:
        # A rounded age stands for a whole step of watching, which the fit centres on that age.
        columns = np.repeat(columns, 2, axis=1)
        columns[0, 1::2] += history.step / 2
        columns[1:3, 1::2] = 0.0
        columns[3, 1] = columns[3, 2]
    time, failures, entries, at_risk = columns
    table._set(time=time, failures=failures, entries=entries, at_risk=at_risk)
    return table


@savable()
def repair_rate(log: RepairLog, *, bandwidth: float | None = None) -> RepairRate:
    """The smooth rate of repairs per system against age (ROCOF), with no formula assumed.

    It is the slope of the mean cumulative function, and one over it is the MTBF at that age. It is
    not a failure rate (hazard), which is about a unit's first and only failure.

    Parameters
    ----------
    log : RepairLog
        One system or many.
    bandwidth : float, optional
        The half-width of the smoothing window, in the unit of time. By default it adapts to the
        data, and the limits allow for that.

    Returns
    -------
    RepairRate
        Its `interval` has the one method "local", and its `band` has "tube". Both allow for
        systems that differ. It is NaN at ages when no system was watched.

    See Also
    --------
    trend_test : A more powerful answer to whether the rate moves steadily one way.
    power_law : A formula for the rate.

    Examples
    --------
    >>> import lifeband as lb
    >>> rate = lb.repair_rate(lb.datasets.load("valve_seat_repairs"))
    >>> round(rate(300), 3)
    0.002
    """
    if bandwidth is not None:
        bandwidth = number(bandwidth, "bandwidth", above=0)
    return RepairRate(as_repair_log(log), bandwidth)
