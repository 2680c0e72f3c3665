"""The ages at which repairable systems were repaired, and the ages over which each was watched."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifeband._base import _phrases as say
from lifeband._base._arrays import Flags, Floats, as_floats
from lifeband._base._display import number
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import whole_number
from lifeband._base._wording import listed, quoted
from lifeband.inference._steps import step_at
from lifeband.plotting._repairs import plot_events
from lifeband.results._section import About

from ._checks import _column, carried, failure_flags, impossible_numbers, numbers
from ._columns import as_covariate, factorized, missing, named_columns
from ._faults import Fault, Source, screen, warn_if_misaligned
from ._history import History, arrange
from ._lifetimes import _checked_unit
from ._rows import Columns, RowData, take

if TYPE_CHECKING:
    from lifeband.plotting import Axes


class RepairLog(RowData):
    """The checked repair histories (recurrent events) of one repairable system or many.

    A row is a repair, or the end of a system's record. Rows may come in any order. A system with
    no end row is taken to have been watched until its last repair (failure truncation).

    Parameters
    ----------
    system : array_like or None
        The machine that each row is about, as a name or a number. None for one machine alone.
    time : array_like
        The system's age, counted from new and not from its last repair.
    failed : array_like, optional
        1 or True for a repair, and 0 or False for the end of observation. By default every row is
        a repair. A system that was never repaired has only its end row, and must not be left out.
    entry : array_like, optional
        The age at which the row's spell of observation began: the system was watched on
        ``(entry, time]``. A late start is the same `entry` on all of a system's rows. A gap is an
        end row, and then rows with a later `entry`. Rows in (start, stop] form work as they are.
    count : array_like, optional
        The number of repairs made at once. It is not read on end rows. A row with a count of 0
        says only that the system was watched.
    cost : array_like, optional
        The cost, downtime or other amount of all the row's repairs together.
    covariates : dict of array_like, or data frame, optional
        Columns that describe the systems, for `split`.
    failure_values : sequence, optional
        The values of `failed` that mean a repair, where it is coded in another way.
    invalid : {"raise", "drop"}
        Whether a missing or impossible value is an error, or leaves its row out with a warning.
    unit : str, optional
        The unit of time, for labels.

    Attributes
    ----------
    system, time, failed : ndarray
        The rows that were kept, in their order. Every column is a read-only copy.
    entry, count, cost : ndarray or None
        `count` and `cost` are 0 on end rows.
    covariates : mapping of ndarray
    unit : str or None

    Raises
    ------
    DataError
        If a value cannot be right, or a repair comes after the end of its system's record.

    See Also
    --------
    mean_cumulative_function, repair_rate, trend_test, power_law, bad_actors : Its estimators.
    Lifetimes.from_renewals : When each repair is known to leave the system as good as new.

    Examples
    --------
    >>> RepairLog(["a", "a", "a", "b"], [120, 410, 500, 450], [1, 1, 0, 0], unit="hours")
    RepairLog(n_systems=2, n_repairs=2, unit='hours')
    >>> gap = RepairLog(None, [40, 100, 260, 300], [1, 0, 1, 0], entry=[0, 0, 200, 200])
    >>> gap.at_risk([50, 150, 250])
    array([1., 0., 1.])
    """

    _FILLS: ClassVar[dict[str, Any]] = {
        "system": None,
        "time": None,
        "failed": None,
        "entry": 0.0,
        "count": 1.0,
        "cost": 0.0,
    }

    system: NDArray[Any]
    time: Floats
    failed: Flags
    entry: Floats | None = None
    cost: Floats | None = None
    _not_lifetimes = (
        "a RepairLog holds the repairs of systems, not lifetimes; use mean_cumulative_function, "
        "repair_rate, trend_test or power_law or, if each repair leaves a system as good as new, "
        "Lifetimes.from_renewals"
    )
    _about = About(
        "What is assumed of a repair log",
        "Systems are independent of each other, though they need not be alike. When a system is "
        "watched does not depend on how often it fails: if the worst are retired first, the later "
        "ages look too good. Repairs take no time on the scale of age. Each limit and finding has "
        "its own chance of error.",
    )

    def __init__(
        self,
        system: Any,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        cost: ArrayLike | None = None,
        covariates: Any = None,
        failure_values: Any = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
        _source: Source | None = None,
    ) -> None:
        source = _source or Source()
        given = {"time": time, "system": system, "failed": failed, "entry": entry}
        given |= {"count": count, "cost": cost}
        rows = _checked(given, named_columns(covariates), failure_values, invalid, source)
        history, unseen = arrange(rows, source)
        if unseen.all():
            raise DataError("no system was watched for any time; give ages above their entry")
        if unseen.any():
            warn(
                f"left out {source.tally(unseen)} at the very age at which observation began, "
                f"with no time watched before: {source.places(unseen)}"
            )
            rows = take(rows, ~unseen)
            history, _ = arrange(dict.fromkeys(self._FILLS) | rows, source)
        self._set(**rows, unit=_checked_unit(unit), _history=history)
        _warn_if_open(history)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: str,
        system: str | None = None,
        failed: str | None = None,
        entry: str | None = None,
        count: str | None = None,
        cost: str | None = None,
        covariates: str | Iterable[str] | None = None,
        failure_values: Any = None,
        invalid: Literal["raise", "drop"] = "raise",
        unit: str | None = None,
    ) -> RepairLog:
        """A repair log from the named columns of a data frame.

        Parameters
        ----------
        frame : pandas, Polars or Arrow table; or a lazy Polars, DuckDB or Dask frame
            Of a lazy frame, only the named columns are fetched.
        time, system, failed, entry, count, cost : str
            The columns that hold these arguments of `RepairLog`. Ages may be durations.
        covariates : str or sequence of str, optional
            The columns to keep as covariates.
        failure_values, invalid, unit
            As for `RepairLog`.

        Returns
        -------
        RepairLog

        Examples
        --------
        >>> import polars
        >>> frame = polars.DataFrame({"pump": [1, 1, 2], "h": [90, 200, 150], "repair": [1, 0, 0]})
        >>> RepairLog.from_frame(frame, system="pump", time="h", failed="repair")
        RepairLog(n_systems=2, n_repairs=1)
        """
        from ._frames import fetch_columns

        columns = {"system": system, "time": time, "failed": failed, "entry": entry}
        columns |= {"count": count, "cost": cost}
        arrays, extra, unit, source = fetch_columns(frame, columns, covariates, _checked_unit(unit))
        options: dict[str, Any] = {"failure_values": failure_values, "invalid": invalid}
        return cls(**arrays, covariates=extra, **options, unit=unit, _source=source)

    @cached_property
    def _history(self) -> History:
        return arrange(self._row_columns, Source())[0]

    @property
    def systems(self) -> tuple[str, ...]:
        """The names of the systems as text, in ascending order."""
        return self._history.names

    @property
    def n_systems(self) -> int:
        """The number of systems, with those that were never repaired."""
        return len(self._history.systems)

    @property
    def n_repairs(self) -> int:
        """The number of repairs, each of several at once included."""
        return int(self._history.stops.repairs.sum())

    def at_risk(self, t: ArrayLike) -> Floats:
        """How many systems were under observation at each age.

        Parameters
        ----------
        t : float or array_like
            The ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        Examples
        --------
        >>> RepairLog([1, 2], [300, 500], [0, 0]).at_risk([100, 400])
        array([2., 1.])
        """
        ages = as_floats(t, "t")
        return np.where(ages < 0, 0.0, self._history.watched_at(ages))[()]

    def split(self, covariate: str) -> dict[Any, RepairLog]:
        """The log of the systems that have each value of a covariate.

        Parameters
        ----------
        covariate : str
            The name of one of `covariates`. It must be the same on all the rows of a system.

        Returns
        -------
        dict of RepairLog
            The log for each value, in ascending order, and under None for a missing value.

        Examples
        --------
        >>> log = RepairLog([1, 1, 2], [5, 8, 9], [1, 0, 0], covariates={"site": ["n", "n", "e"]})
        >>> log.split("site")["n"]
        RepairLog(n_systems=1, n_repairs=1)
        """
        values, system = factorized(self._covariate(covariate))[1], factorized(self.system)[1]
        own = np.empty(self.n_systems, np.intp)
        own[system] = values
        if (mixed := own[system] != values).any():
            raise DataError(
                f"covariate {quoted(covariate)} changes within system "
                f"{self.systems[system[mixed.argmax()]]!r}, so it cannot sort whole systems into "
                "groups; give it the same value on all of a system's rows, its end row included"
            )
        return super().split(covariate)

    def plot(self, ax: Axes | None = None, *, most: int = 50) -> Axes:
        """Draw the event plot: a line for each system while it was watched, and its repairs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        most : int, optional
            How many systems to show. Of a larger fleet, those with the most repairs are shown,
            and the figure says so.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> ax = RepairLog(["a", "a", "b"], [120, 500, 450], [1, 0, 0]).plot()
        """
        history = self._history
        ages, spells, stops = history.ages, history.spells, history.stops
        most = whole_number(most, "most", least=1, most=10**9)
        shown = np.argsort(-history.by_system(stops.repairs), kind="stable")[:most]
        line = np.full(self.n_systems, -1)
        line[shown] = np.arange(len(shown))
        watched = np.array([line[spells.system], ages[spells.start], ages[spells.end]])
        repairs = np.array([line[stops.system], ages[stops.age], stops.repairs])
        names = [self.systems[system] for system in shown]
        watched, repairs = watched[:, watched[0] >= 0], repairs[:, repairs[0] >= 0]
        return plot_events(names, watched, repairs, self.n_systems, self.unit, ax)

    def _facts(self) -> dict[str, str]:
        history = self._history
        spells, cost = history.spells, history.stops.cost
        first = np.diff(spells.system, prepend=-1) > 0
        found = {
            "Systems": number(self.n_systems),
            "Repairs": number(self.n_repairs),
            "Ages observed": say.ages(*history.span, self.unit),
            "Total time watched": say.amount(float(history.lengths.sum()), self.unit),
        }
        others = {
            "Systems never repaired": np.sum(history.by_system(history.stops.repairs) == 0),
            "Systems first watched after age 0": np.sum(spells.start[first] > 0),
            "Gaps in observation": np.sum(~first),
            "Records that end at a repair": np.sum(history.final),
            "Total cost": 0 if cost is None else cost.sum(),
        }
        return found | {name: number(float(value)) for name, value in others.items() if value}

    def _counts_at(self, ages: Floats) -> dict[str, list[str]]:
        """The first columns of a table in a report."""
        history = self._history
        so_far = step_at(history.ages, np.cumsum(history.by_age(history.stops.repairs)), ages, 0.0)
        # At the first entry itself nobody is watched yet, so the count is of those who then enter.
        watched = history.watched_at(np.maximum(ages, history.ages[history.first_rows.min()]))
        return {"At risk": list(map(number, watched)), "Repairs so far": list(map(number, so_far))}

    def _summary(self) -> dict[str, Any]:
        return {"n_systems": self.n_systems, "n_repairs": self.n_repairs, "unit": self.unit}

    def _columns(self) -> dict[str, Any]:
        return {name: own for name in self._FILLS if (own := getattr(self, name)) is not None}


def _checked(
    given: Columns, covariates: Columns, failure_values: Any, invalid: str, source: Source
) -> Columns:
    """The columns as arrays, with every value possible on its own."""
    warn_if_misaligned(given | covariates)
    time = numbers(given["time"], "time", None, source)
    if (size := len(time)) == 0:
        raise DataError(f"{source.name('time')} has no rows; give at least one")
    system = np.ones(size, np.int64) if given["system"] is None else given["system"]
    system = _column(as_covariate(system, source.name("system")), "system", size, source)
    failed, faults = failure_flags(given["failed"], failure_values, size, source)
    rows: Columns = {"system": system, "time": time, "failed": failed}
    for role in "entry", "count", "cost":
        rows[role] = None if given[role] is None else numbers(given[role], role, size, source)
    rows["_covariates"] = carried(covariates, None, size, source)["_covariates"]

    faults += impossible_numbers(rows | {"count": None}, False, source)
    remedy = "name the system on every row"
    faults.append(Fault(missing(system), f"{source.name('system')} is missing", remedy))
    repaired = failed
    for role, least_read in ("count", 1), ("cost", 0):
        if (values := rows[role]) is None:
            continue
        if (unread := ~repaired & (values > least_read)).any():
            warn(
                f"{source.name(role)} is not read on a row without a repair, in "
                f"{source.places(unread)}; give each repair, and each system's end, its own row"
            )
        rows[role] = values = np.where(repaired, values, 0.0)
        bad, wanted = ~((values >= 0) & (values < 1e100)), "a number of 0 or more"
        if role == "count":
            bad, wanted = bad | (values != np.round(values)), "a whole number of 0 or more"
            repaired = values != 0
        remedy = f"give each repair its {role}, since leaving repairs out would bias the result"
        faults.append(Fault(bad, f"{source.name(role)} is not {wanted}", remedy))
    keep = screen(faults, np.full(size, True), invalid, source)
    if not keep.any():
        raise DataError("no rows are left; check that the columns are the ones you meant")
    return rows if keep.all() else dict.fromkeys(rows) | take(rows, keep)


def _warn_if_open(history: History) -> None:
    """One system may well have been run to its last failure. A fleet seldom is."""
    spells = history.spells
    unended = np.unique(spells.system[~spells.closed])
    if len(unended) and len(spells.system) > 1:
        names = listed((repr(history.names[system]) for system in unended), 3)
        warn(
            f"no row ends the observation of {len(unended):,} of {len(history.systems):,} systems "
            f"({names}), so it is taken to end at a repair; if they ran on, or others were never "
            "repaired, repair rates are overstated: add a row with the last age of each"
        )


def as_repair_log(log: Any) -> RepairLog:
    """What an estimator for repairable systems makes of its `log`."""
    if not isinstance(log, RepairLog):
        raise DataError(
            f"log must be a RepairLog, not a {type(log).__name__}; make one with RepairLog(system, "
            "time, failed), or for units that fail only once use kaplan_meier or failure_rate"
        )
    return log
