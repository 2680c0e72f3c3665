"""The data types and plain records, which a saved file holds by their values.

The names of the kinds and of their fields are the file format, which docs/saving.md specifies.
They stay as they are when the classes change.
"""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from lifeband._base._errors import held_warnings
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._repair_log import RepairLog
from lifeband.rates._region import Ellipsoid
from lifeband.repairable._trend import TrendTest
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate, Test
from lifeband.survival._gray import GrayTest
from lifeband.survival._log_rank import LogRankTest
from lifeband.systems._components._importance import Ranking
from lifeband.systems._structures._gates import Gate, Gates
from lifeband.systems._structures._network import Network
from lifeband.systems._structures._records import SystemRecords
from lifeband.systems._structures._structure import Structure


class Kind(NamedTuple):
    """How one class is stored."""

    of: type
    # The type of each field.
    fields: dict[str, Any]
    # Makes the object from its fields, where the class itself does not take them.
    build: Callable[..., Any] | None = None
    # Gives the fields that are not attributes of the same name.
    others: Callable[[Any], dict[str, Any]] = lambda _: {}

    def values(self, item: Any) -> dict[str, Any]:
        others = self.others(item)
        return {
            name: others[name] if name in others else getattr(item, name) for name in self.fields
        }

    def fault(self, values: dict[str, Any]) -> str | None:
        """What is wrong with these fields, if anything is."""
        for name in (*self.fields, *values):
            if name not in values or not isinstance(values[name], self.fields.get(name, ())):
                return f"the {name!r:.60} of a {self.of.__name__} is missing, unknown or mistyped"
        # The arrays of a kind are the columns of one table.
        if len({len(value) for value in values.values() if isinstance(value, ndarray)}) > 1:
            return f"the columns of a {self.of.__name__} differ in length"
        return None


def _lifetimes(
    *, covariates: Any, position: Any, unit: Any, modes: Any, notes: Any, **columns: Any
) -> Lifetimes:
    size = len(columns["time"])
    kinds = {"failed": "b", "mode": "O", "last_seen": "M"}
    typed = [(column, kinds.get(name, "f")) for name, column in columns.items()]
    for column, allowed in (*typed, (position, "i"), *((c, "bifMO") for c in covariates.values())):
        if column is not None and (column.shape != (size,) or column.dtype.kind not in allowed):
            raise ValueError("a column of lifetimes has the wrong length or type")
    if position is not None and position.min() < 0:
        raise ValueError("a test position is negative")
    # The constructor is only a check, since it may tidy rows and stored rows must stay as they are.
    Lifetimes(columns["time"], columns["failed"], entry=columns["entry"], count=columns["count"])
    columns |= {"_covariates": covariates or None, "_positions": position}
    return Lifetimes._from_columns(columns, unit=unit, _modes=modes, _notes=notes)


def _of_lifetimes(data: Lifetimes) -> dict[str, Any]:
    return {
        "covariates": dict(data.covariates),
        "position": data._positions,
        "modes": data._modes,
        "notes": data._notes,
    }


def _intervals(*, covariates: Any, unit: Any, notes: Any, **columns: Any) -> IntervalLifetimes:
    checked = IntervalLifetimes(**columns, covariates=covariates)
    if not all(np.array_equal(getattr(checked, name), own) for name, own in columns.items()):
        raise ValueError("the columns of interval lifetimes are not as they were checked")
    return IntervalLifetimes._from_columns(checked._row_columns, unit=unit, _notes=notes)


def _repair_log(notes: Any, **columns: Any) -> RepairLog:
    # Its warnings were given when it was first made.
    with held_warnings():
        log = RepairLog(**columns)
    log._set(_notes=notes)
    return log


def _records(time: Any, failed: Any, ties: Any, **options: Any) -> SystemRecords:
    if ties not in (None, "rounded", "simultaneous"):
        raise ValueError(f"{ties!r:.60} is no rule for tied ages")
    records = SystemRecords(time, failed, **options)
    records._set(_ties=ties)
    return records


def _structure(
    components: Any, gates: Any, top: int, network: Any, node_limit: int, stated: Any, unread: Any
) -> Structure:
    tree = Gates(components, tuple(Gate(needed, tuple(inputs)) for needed, inputs in gates), top)
    sound = all(
        1 <= gate.needed <= len(gate.inputs) and all(0 <= each < number for each in gate.inputs)
        for number, gate in enumerate(tree.gates, len(components))
    )
    names = {name for name in components if isinstance(name, str)}
    if not sound or len(names) < len(components) or not 0 <= top < len(components) + len(gates):
        raise ValueError("the gates and components of a structure do not fit together")
    structure = Structure._of(tree, node_limit, network and Network(**network))
    structure._set(_unread=unread)
    return structure.with_stated(stated)


def _of_structure(structure: Structure) -> dict[str, Any]:
    return {
        "gates": [[gate.needed, list(gate.inputs)] for gate in structure._gates.gates],
        "top": structure._gates.top,
        "network": structure._network and structure._network._asdict(),
        "node_limit": structure._node_limit,
        "unread": dict(structure._unread),
    }


def _all(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


_FLAG = bool | np.bool_
_UNIT = {"unit": str | None}
_TEST = _all(Real, "statistic pvalue") | {"method": str}
_GROUP_TEST = (
    _TEST
    | _all(tuple, "groups observed expected")
    | {"degrees_of_freedom": Real, "pvalue_method": str}
)

KINDS = {
    "Lifetimes": Kind(
        Lifetimes,
        _all(ndarray, "time failed")
        | _all(ndarray | None, "entry count mode last_seen position")
        | {"covariates": dict, "modes": tuple, "notes": tuple, **_UNIT},
        _lifetimes,
        _of_lifetimes,
    ),
    "IntervalLifetimes": Kind(
        IntervalLifetimes,
        _all(ndarray, "lower upper")
        | _all(ndarray | None, "entry count")
        | {"covariates": dict, "notes": tuple, **_UNIT},
        _intervals,
        lambda data: {"covariates": dict(data.covariates), "notes": data._notes},
    ),
    "RepairLog": Kind(
        RepairLog,
        _all(ndarray, "system time failed")
        | _all(ndarray | None, "entry count cost")
        | {"covariates": dict, "notes": tuple, **_UNIT},
        _repair_log,
        lambda log: {"covariates": dict(log.covariates), "notes": log._notes},
    ),
    "SystemRecords": Kind(
        SystemRecords,
        {
            "time": dict,
            "failed": dict,
            "system_failed": ndarray | None,
            "ties": str | None,
            **_UNIT,
        },
        _records,
        lambda records: {"system_failed": records._system_failed, "ties": records._ties},
    ),
    "Structure": Kind(
        Structure,
        {"components": tuple, "gates": list, "top": int, "network": dict | None}
        | {"node_limit": int, "stated": dict, "unread": dict},
        _structure,
        _of_structure,
    ),
    "Estimate": Kind(
        Estimate,
        _all(Real, "value standard_error low high confidence_level") | _all(str, "method side"),
    ),
    "Test": Kind(Test, _TEST),
    "LogRankTest": Kind(LogRankTest, _GROUP_TEST),
    "GrayTest": Kind(GrayTest, _GROUP_TEST | {"mode": str}),
    "TrendTest": Kind(
        TrendTest,
        _TEST
        | _all(str, "direction alternative")
        | {"degrees_of_freedom": int | None, "constant_rate": TrendTest | None},
    ),
    "Band": Kind(
        Band,
        _all(ndarray, "time estimate low high")
        | _all(str, "method side quantity")
        | _all(_FLAG, "simultaneous steps spiky")
        | {"confidence_level": Real, "span": tuple | None, **_UNIT},
        lambda steps, spiky, **fields: Band(**fields, _steps=steps, _spiky=spiky),
        lambda band: {"steps": band._steps, "spiky": band._spiky},
    ),
    "Ellipsoid": Kind(
        Ellipsoid,
        _all(ndarray, "estimate centre axes")
        | {"indices": tuple, "confidence_level": Real, "method": str, **_UNIT},
    ),
    "Ranking": Kind(
        Ranking,
        _all(ndarray, "importance low high reliability gain")
        | _all(Real, "time confidence_level pvalue")
        | {"component": tuple, "lead": Estimate | None, "first_is_clear": _FLAG}
        | {"side": str, **_UNIT},
    ),
}
