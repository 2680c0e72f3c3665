"""What was seen of the components of whole systems."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base._arrays import Flags, Floats, Indices, as_array, as_floats
from lifeband._base._errors import DataError
from lifeband._core import TIE
from lifeband.data._checks import Source
from lifeband.data._columns import label
from lifeband.data._lifetimes import Lifetimes
from lifeband.resampling._units import Records
from lifeband.results._result import Result

from ._diagram import Diagram
from ._gates import in_order
from ._names import by_component, by_name, named


class SystemRecords(Result, Records):
    """Systems that were each watched until they failed or the watch ended.

    Row i of every array is system i. A component that failed has its age at failure. One that was
    still working has the age at which its system failed or was last seen.

    Parameters
    ----------
    time, failed : dict of array_like
        For each component, the ages, and 1 or True where it had failed. A data frame with a column
        for each component serves too.
    system_failed : array_like, optional
        Which systems had failed. The structure settles that, so this only checks the records.
    unit : str, optional
        The unit of time, for labels.

    Attributes
    ----------
    components : tuple of str
    n_systems : int
    time, failed : dict of ndarray

    Examples
    --------
    >>> SystemRecords(time={"a": [5, 9], "b": [5, 4]}, failed={"a": [1, 0], "b": [0, 1]})
    SystemRecords(n_systems=2, components=('a', 'b'))
    """

    components: tuple[str, ...]
    n_systems: int
    unit: str | None
    _lifetimes: dict[str, Lifetimes]
    _system_failed: Flags | None
    # What tied ages mean, where the way that the records were made settles it.
    _ties: str | None = None
    # The records that a resample was drawn from.
    _origin: SystemRecords | None = None

    def __init__(
        self,
        time: Mapping[str, ArrayLike],
        failed: Mapping[str, ArrayLike],
        *,
        system_failed: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        ages, flags = by_name(time, "time"), by_name(failed, "failed")
        if not ages or ages.keys() != flags.keys():
            raise DataError(
                f"time has {named(ages) or 'nothing'} and failed has "
                f"{named(flags) or 'nothing'}; give each an entry for every component"
            )
        lifetimes = {}
        for name in ages:
            source = Source({role: f"{role}[{name!r:.60}]" for role in ("time", "failed")})
            lifetimes[name] = _whole(ages[name], flags[name], unit, source)
        (first, size), *others = ((name, len(data.time)) for name, data in lifetimes.items())
        for name, own in others:
            if own != size:
                raise DataError(
                    f"{name!r:.60} has {own:,} rows but {first!r:.60} has {size:,}; give one for "
                    "each system or, for separate tests, pass a dict of Lifetimes"
                )
        stated = None
        if system_failed is not None:
            source = Source({"failed": "system_failed"})
            stated = _whole(lifetimes[first].time, system_failed, None, source).failed
        self._set(components=tuple(lifetimes), n_systems=size, unit=unit)
        self._set(_lifetimes=lifetimes, _system_failed=stated)

    @classmethod
    def from_modes(
        cls,
        time: ArrayLike,
        mode: Any,
        failed: ArrayLike | None = None,
        *,
        modes: Iterable[str] | None = None,
        unit: str | None = None,
    ) -> SystemRecords:
        """Series systems, from one age and one failure mode for each.

        One mode cannot show components that fail together, so tied ages are taken as rounded. The
        system's curve is then that of the systems' own lives, whatever caused the ties.

        Parameters
        ----------
        time : array_like
            Each system's age at failure, or when last seen.
        mode : array_like
            The component that failed; None, NaN or '' for a system that was still running.
        failed : array_like, optional
            Which systems failed. With it, the mode of those that did not is passed over.
        modes : sequence of str, optional
            All the components, if some never failed. By default, the modes that occur.
        unit : str, optional
            The unit of time, for labels.

        Returns
        -------
        SystemRecords
            The failure of one component right-censors the others.

        Examples
        --------
        >>> SystemRecords.from_modes([275, 13, 300], ["wear", "surge", None])
        SystemRecords(n_systems=3, components=('wear', 'surge'))
        """
        return from_modes(_whole(time, failed, unit, Source()), mode, failed is not None, modes)

    @property
    def time(self) -> dict[str, Floats]:
        """For each component, its age in each system."""
        return {name: data.time for name, data in self._lifetimes.items()}

    @property
    def failed(self) -> dict[str, Flags]:
        """For each component, whether it had failed in each system."""
        return {name: data.failed for name, data in self._lifetimes.items()}

    @property
    def _n_rows(self) -> int:
        return self.n_systems

    def _take(self, rows: Indices) -> SystemRecords:
        lifetimes = {name: data._take(rows) for name, data in self._lifetimes.items()}
        stated = None if self._system_failed is None else self._system_failed[rows]
        part = copy.copy(self)
        part._set(n_systems=len(rows), _lifetimes=lifetimes, _system_failed=stated)
        part._set(_origin=self._origin or self)
        return part

    def _arrays(self, components: tuple[str, ...]) -> tuple[Floats, Flags]:
        """The ages and which are failures, with a row for each component."""
        parts = by_component(components, self._lifetimes, "the data")
        return np.array([p.time for p in parts]), np.array([p.failed for p in parts])

    def _systems(
        self, diagram: Diagram, components: tuple[str, ...], source: Source, *, whole: bool = True
    ) -> Lifetimes:
        """The systems' own lives, if these records can have come from this structure.

        Unless they are `whole`, a system may have failed by components that they leave out.
        """
        time, failed = self._arrays(components)
        life, last = diagram.lives(np.where(failed, time, np.inf)), time.max(axis=0)
        dead = np.isfinite(life)

        def refuse(cells: Flags, problem: str, remedy: str) -> None:
            if (rows := cells.any(axis=0)).any():
                row = int(rows.argmax())
                part = int(cells[:, row].argmax())
                name, age = f"{components[part]!r:.60}", time[part, row]
                first = problem.format(name=name, age=age, life=life[row], last=last[row])
                others = int(rows.sum()) - 1
                more = f" (and so in {others:,} more)" if others else ""
                raise DataError(f"in {source.locate(row)}, {first}{more}; {remedy}")

        check = "check the records and the structure"
        refuse(
            time * (1 - 2 * TIE) > life,
            "{name} is seen at age {age:.10g}, after the system failed at {life:.10g}",
            f"{check}, or treat the components as separate tests",
        )
        if self._system_failed is not None:
            stated = self._system_failed[None]
            dead |= self._system_failed & (not whole)
            refuse(stated & ~dead, "the system is marked as failed, but no cut set has", check)
            refuse(
                ~stated & dead, "the system is marked as running, but a cut set had failed", check
            )
        refuse(
            ~failed & (time < last * (1 - 2 * TIE)),
            "{name} is last seen working at age {age:.10g}, but the system is seen at {last:.10g}",
            "give working components the system's last age, or treat the components as separate "
            "tests",
        )
        return Lifetimes(last, dead, unit=self.unit)

    def _summary(self) -> dict[str, Any]:
        return {"n_systems": self.n_systems, "components": self.components, "unit": self.unit}

    def _columns(self) -> dict[str, Any]:
        return {
            "system": np.tile(np.arange(self.n_systems), len(self.components)),
            "component": [name for name in self.components for _ in range(self.n_systems)],
            "time": np.concatenate(list(self.time.values())),
            "failed": np.concatenate(list(self.failed.values())),
        }


def _whole(time: Any, failed: Any, unit: str | None, source: Source) -> Lifetimes:
    """Checked lifetimes with every row kept, since the rows of the components go together."""
    try:
        return Lifetimes(time, failed, unit=unit, _source=source)
    except DataError as error:
        message = str(error).partition(', or pass invalid="drop"')[0]
        raise DataError(message.partition(", or name the failures")[0]) from None


def from_modes(
    systems: Lifetimes, mode: Any, has_status: bool, modes: Any, source: Source | None = None
) -> SystemRecords:
    source = source or Source()
    given = as_array(mode if hasattr(mode, "__array__") else np.array(mode, dtype=object), "mode")
    if given.shape != systems.time.shape:
        raise DataError(f"mode must have one value for each of the {len(systems.time):,} ages")
    labels = np.array([label(value) for value in given.tolist()], dtype=object)
    failed = systems.failed if has_status else labels != ""
    if (unnamed := failed & (labels == "")).any():
        raise DataError(
            f"a failure has no mode in {source.places(unnamed)}; give it one, such as 'unknown'"
        )
    names = list(dict.fromkeys(labels[failed]))
    if modes is not None:
        seen, names = names, [label(name) for name in in_order(modes, "modes", "list the names")]
        if unknown := [name for name in seen if name not in names]:
            raise DataError(
                f"the mode {unknown[0]!r:.60} in {source.places(failed & (labels == unknown[0]))} "
                f"is not one of {named(names)}; add it or mend its spelling"
            )
    if not names:
        raise DataError("no system failed, so the data name no failure mode; list the components")
    records = SystemRecords(
        dict.fromkeys(names, systems.time),
        {name: failed & (labels == name) for name in names},
        system_failed=failed,
        unit=systems.unit,
    )
    records._set(_ties="rounded")
    return records


def observe(diagram: Diagram, components: tuple[str, ...], given: Any, until: Any) -> SystemRecords:
    entries = zip(components, by_component(components, given, "lifetimes"), strict=True)
    rows = [_ages_or_never(entry, f"lifetimes[{name!r:.60}]") for name, entry in entries]
    if len({len(row) for row in rows}) > 1:
        raise DataError("the lifetimes differ in length; give each component one for each system")
    lives = np.array(rows)
    watch = _ages_or_never(
        np.atleast_1d(as_floats(math.inf if until is None else until, "until")), "until"
    )
    if len(watch) not in (1, lives.shape[1]):
        raise DataError(f"until must be one age, or one for each of the {lives.shape[1]:,} systems")
    end = np.minimum(diagram.lives(lives), watch)
    if np.isinf(end).any():
        raise DataError(f"the system never fails in {Source().places(np.isinf(end))}; pass until=")
    records = SystemRecords(
        dict(zip(components, np.minimum(lives, end), strict=True)),
        dict(zip(components, lives * (1 - TIE) <= end, strict=True)),
    )
    records._set(_ties="simultaneous")
    return records


def _ages_or_never(values: Any, name: str) -> Floats:
    ages = as_floats(values, name)
    _whole(np.where(ages == np.inf, 0.0, ages), None, None, Source({"time": name}))
    return ages
