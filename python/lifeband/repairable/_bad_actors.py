"""The systems that are repaired more often than chance explains."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lifeband._base import _phrases as say
from lifeband._base._arrays import Floats
from lifeband._base._display import number, p_value
from lifeband._base._errors import DataError
from lifeband._base._wording import counted, listed
from lifeband.data._repair_log import RepairLog, as_repair_log
from lifeband.inference._confidence import Confidence
from lifeband.results._recipe import savable
from lifeband.results._result import Result
from lifeband.results._section import About, Finding, Section, Settings, Table

from ._scatter import clustering

_MOST_NAMED, _MOST_ROWS = 5, 10
# Over the root of the number of stops, about two standard errors of the measure of clustering.
_CLEAR_CLUSTERING = 4.0


class BadActors(Result):
    """Every system's repairs beside its even share, with the clearest excess first.

    Attributes
    ----------
    flagged : tuple of str
        The systems that are repaired more often than chance explains.
    system : tuple of str
        All the systems, in the order of the other columns.
    observed, expected : ndarray
        Each system's stops for repair, in which several repairs at once count as one, and how
        many it would have had if all the systems watched at each age were alike.
    pvalue : ndarray
        For a system that was chosen before looking at the data.
    adjusted_pvalue : ndarray
        Allowing for the number of systems (Holm, 1979). It decides which are flagged.
    confidence_level : float
    data : RepairLog

    See Also
    --------
    bad_actors : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.bad_actors(lb.RepairLog(["a", "a", "b"], [5, 8, 9], [1, 0, 0])).expected.tolist()
    [0.5, 0.5]
    """

    flagged: tuple[str, ...]
    system: tuple[str, ...]
    observed: Floats
    expected: Floats
    pvalue: Floats
    adjusted_pvalue: Floats
    confidence_level: float
    data: RepairLog

    _about = About(
        "Systems that fail often",
        "Each system's stops for repair are compared with its even share of the fleet's, at the "
        "ages when it was watched. The p-values allow for clustering, and for the number of "
        "systems (Holm, 1979). The cause may lie in the system's duty, or in its records.",
    )

    def __init__(self, log: RepairLog, level: float) -> None:
        history = log._history
        stops = np.ones(len(history.stops.age))
        shares = history.by_age(stops) * history.share
        observed, expected = history.by_system(stops), history.over_spells(shares)
        squares = history.over_spells(shares * history.share)
        cluster = clustering(history)
        # So far out in the tail, clustering that is only chance would hide real excesses.
        clear = (cluster - 1) ** 2 * len(stops) > _CLEAR_CLUSTERING**2
        pvalue = _excess_pvalues(observed, expected, squares, cluster if clear else 1.0)
        order = np.lexsort((expected - observed, pvalue))
        holm = np.maximum.accumulate(pvalue[order] * np.arange(len(order), 0, -1)).clip(max=1.0)
        names = tuple(log.systems[row] for row in order)
        self._set(
            system=names, flagged=names[: int(np.sum(holm < 1 - level))], adjusted_pvalue=holm
        )
        self._set(observed=observed[order], expected=expected[order], pvalue=pvalue[order])
        self._set(data=log, confidence_level=level)

    def _finding(self) -> Finding:
        def told(row: int) -> str:
            seen, due = counted(self.observed[row], "stop"), number(self.expected[row], 3)
            return f"{say.name(self.system[row])} ({seen} for repair where {due} are expected)"

        basis = (
            f"Each system against the fleet, allowing for there being {len(self.system):,}: for "
            f"the clearest, {p_value(self.adjusted_pvalue[0])}, judged at "
            f"{1 - self.confidence_level:.3g}."
        )
        if not (many := len(self.flagged)):
            detail = f"The nearest is {told(0)}. That does not prove the systems alike."
            return Finding("systems", "No system fails more than chance explains.", detail, basis)
        headline = f"{counted(many, 'system')} fail{'s' * (many == 1)} more than chance explains."
        detail = f"Look first at {listed(map(told, range(many)), _MOST_NAMED)}."
        return Finding("systems", headline, detail, basis)

    def _ranking(self) -> Table:
        rows = range(min(max(_MOST_ROWS, len(self.flagged)), 5 * _MOST_ROWS, len(self.system)))
        columns = {
            "System": [self.system[row] for row in rows],
            "Stops for repair": [number(self.observed[row]) for row in rows],
            "Expected": [number(self.expected[row], 3) for row in rows],
            "Allowing for their number": [p_value(self.adjusted_pvalue[row]) for row in rows],
        }
        note = f"These are {len(rows)} of {len(self.system):,} systems."
        return Table.of(columns, "The clearest excesses", note * (len(rows) < len(self.system)))

    def _describe(self, settings: Settings) -> Section:
        section = super()._describe(settings)
        return replace(section, findings=[self._finding()], tables=[self._ranking()])

    def _summary(self) -> dict[str, Any]:
        return {"flagged": self.flagged, "confidence_level": self.confidence_level}

    def _columns(self) -> dict[str, Any]:
        names = "observed", "expected", "pvalue", "adjusted_pvalue"
        return {"system": list(self.system), **{name: getattr(self, name) for name in names}}


def _excess_pvalues(observed: Floats, expected: Floats, squares: Floats, cluster: float) -> Floats:
    """Mid-p values, from the binomial with each count's mean and variance, in whole clusters.

    Each stop falls to one of the systems watched, by chances that sum to `expected`, and whose
    squares sum to `squares`. The binomial is exact where as many are watched at every age.
    """
    from scipy.special import betainc

    pvalue = np.ones(len(observed))
    # A system that was only ever watched alone has none to be compared with.
    judged = (observed > 0) & (expected - squares > 1e-9 * expected)
    chance = squares[judged] / expected[judged]
    count, trials = observed[judged] / cluster, expected[judged] / chance / cluster

    def at_least(k: Floats) -> Floats:
        rest = trials - k + 1
        return np.where(rest > 1e-9, betainc(k, np.maximum(rest, 1e-9), chance), 0.0)

    # Unequal chances can give a count beyond the binomial's last.
    count = np.minimum(count, trials)
    pvalue[judged] = (at_least(count) + at_least(count + 1)) / 2
    return pvalue


@savable()
def bad_actors(log: RepairLog, *, confidence_level: float = 0.95) -> BadActors:
    """Find the systems that are repaired more often than chance explains.

    In any fleet some system is worst by luck. This allows for how many systems there are, for how
    long and at which ages each was watched, and for repairs that come in clusters.

    Parameters
    ----------
    log : RepairLog
        Two systems or more.
    confidence_level : float, optional
        If all the systems are alike, none is flagged with this chance.

    Returns
    -------
    BadActors
        Its `flagged` names them, and `to_frame` ranks every system.

    See Also
    --------
    RepairLog.plot : The event plot.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.bad_actors(lb.datasets.load("valve_seat_repairs")).flagged
    ()
    """
    if as_repair_log(log).n_systems < 2:
        raise DataError("one system has none to be compared with; give a log of two or more")
    return BadActors(log, Confidence.of(confidence_level).level)
