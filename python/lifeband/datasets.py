"""Data sets that come with lifeband. They are real, unless their name says simulated.

air_conditioners
    213 intervals between failures of aircraft air conditioners, in hours. Proschan (1963),
    Technometrics 5, 375-383; as `acfail` in the R package npsurv.
generator_fans
    70 diesel generator fans, of which 12 failed, in hours. Nelson (1982), Applied Life Data
    Analysis; as `genfan` in the R package survival.
channing_house
    462 residents of a retirement home, with delayed entry, in months. Hyde (1980); as `channing`
    in the R package boot. Five rows have no time at risk and are left out, with a warning.
valve_seats
    48 replacements of valve seats in 41 diesel engines, in days, read as a renewal test with a
    position for each engine. Nelson and Doganaksoy (1989); as `valveSeat` in the R package
    survival. Two engines had two replacements on one day, which makes two failures at age 0.
valve_seat_repairs
    The same records as a `RepairLog`, which does not assume that a repair renews the engine.
turbine_wheels
    432 turbine wheels, each inspected once for cracks, in hours. Nelson (1982), Applied Life Data
    Analysis; as `turbine` in the R package survival.
turbine_part_cracks
    167 turbine parts, all inspected for cracks at the same eight ages, in days. Nelson (1982); as
    `cracks` in the R package survival.
glass_capacitors
    64 glass capacitors tested at two temperatures and four voltages, with the covariates "celsius"
    and "volts", in hours. Each group of eight was stopped at its fourth failure. Zelen (1959); as
    `capacitor` in the R package survival.
motor_insulation
    40 specimens of motor insulation tested at four temperatures, with the covariate "celsius", in
    hours. None failed at 150. As `imotor` in the R package survival.
simulated_pumps
    400 pumps that never existed, with a failure mode and the covariate "site", in hours. Bearings
    have a Weibull life of shape 3.5 and scale 16,000, and motors a mean life of 200,000 at a
    constant rate. Seals have the cumulative hazard k (t / 10,000)^0.6, where k is 0.2 on the coast
    and 0.08 inland. The modes are independent, and units are censored evenly from 4,000 to 20,000.
simulated_drives
    1,500 disk drives that never existed, in hours, with the date on which each was last seen and
    the covariates "serial" and "model". They were installed evenly from 2021 on and ran day and
    night, and the records end on 2025-01-01. Life is Weibull of shape 2.5, with a scale of 70,000
    for model A and 45,000 for model B.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal, overload

import numpy as np

from lifeband._base._errors import held_warnings, warn
from lifeband._base._options import choice
from lifeband.data._intervals import IntervalLifetimes
from lifeband.data._lifetimes import Lifetimes
from lifeband.data._renewals import from_log
from lifeband.data._repair_log import RepairLog

__all__ = ["load", "names"]

# The unit of each data set, and the column that each argument of its type is in.
_LAYOUTS = {
    "air_conditioners": ("hours", {"time": "hours"}),
    "generator_fans": ("hours", {"time": "hours", "failed": "status"}),
    "channing_house": (
        "months",
        {"time": "exit_months", "failed": "status", "entry": "entry_months"},
    ),
    "valve_seats": ("days", {"time": "days", "failed": "status"}),
    "turbine_wheels": ("hours", {"lower": "lower", "upper": "upper", "count": "count"}),
    "turbine_part_cracks": ("days", {"lower": "lower", "upper": "upper", "count": "count"}),
    "glass_capacitors": ("hours", {"time": "hours", "failed": "status"}),
    "motor_insulation": ("hours", {"time": "hours", "failed": "status"}),
    "simulated_pumps": ("hours", {"time": "hours", "failed": "status", "mode": "mode"}),
    "simulated_drives": ("hours", {"time": "hours", "failed": "status", "last_seen": "last_seen"}),
}
_COVARIATES = {
    "glass_capacitors": ("celsius", "volts"),
    "motor_insulation": ("celsius",),
    "simulated_pumps": ("site",),
    "simulated_drives": ("serial", "model"),
}
# The renewal logs, whose times are clock times, and the column that names the position.
_POSITIONS = {"valve_seats": "engine"}
# The repair logs, and the renewal log that has the same records.
_REPAIR_LOGS = {"valve_seat_repairs": "valve_seats"}


def names() -> list[str]:
    """The names of the bundled data sets.

    Returns
    -------
    list of str
        The names that `load` takes.

    Examples
    --------
    >>> "generator_fans" in names()
    True
    """
    return [*_LAYOUTS, *_REPAIR_LOGS]


@overload
def load(name: Literal["turbine_wheels", "turbine_part_cracks"]) -> IntervalLifetimes: ...  # type: ignore[overload-overlap]
@overload
def load(name: Literal["valve_seat_repairs"]) -> RepairLog: ...  # type: ignore[overload-overlap]
@overload
def load(name: str) -> Lifetimes: ...
def load(name: str) -> Lifetimes | IntervalLifetimes | RepairLog:
    """One of the bundled data sets.

    Parameters
    ----------
    name : str
        "air_conditioners" is a complete sample, "generator_fans" a right-censored one,
        "channing_house" a left-truncated one, and "valve_seats" a renewal test. "turbine_wheels"
        and "turbine_part_cracks" are from inspections, and "valve_seat_repairs" is a repair log.
        "simulated_pumps" has failure modes, and "simulated_drives" dates. "glass_capacitors" and
        "motor_insulation" have stresses as covariates. The module's description gives the
        sources.

    Returns
    -------
    Lifetimes, IntervalLifetimes or RepairLog

    Examples
    --------
    >>> load("generator_fans")
    Lifetimes(n_units=70, n_failures=12, unit='hours')
    """
    asked = choice(name, names(), "name")
    name = _REPAIR_LOGS.get(asked, asked)
    unit, layout = _LAYOUTS[name]
    # Left to choose, NumPy would read a gap among whole numbers as -1.
    kind = None if layout.keys() & {"mode", "last_seen"} else float
    table = np.genfromtxt(_path(name), kind, delimiter=",", names=True, encoding="utf-8")
    columns: dict[str, Any] = {argument: table[column] for argument, column in layout.items()}
    columns["covariates"] = {column: table[column] for column in _COVARIATES.get(name, ())}
    if "lower" in layout:
        return IntervalLifetimes(**columns, unit=unit)
    if asked in _REPAIR_LOGS:
        system = table[_POSITIONS[name]].astype(int)
        return RepairLog(system, columns["time"], columns["failed"], unit=unit)
    if name in _POSITIONS:
        log = from_log(table[_POSITIONS[name]], columns["time"], columns["failed"] == 1)
        return Lifetimes._from_gaps(log, unit)
    with held_warnings():
        data = Lifetimes(**columns, invalid="drop", unit=unit)
    _warn_of_unused(name, len(data.time))
    return data


def _warn_of_unused(name: str, used: int) -> None:
    """The user never sees the file, so its rows and columns would mean nothing in a warning."""
    rows = len(_path(name).read_bytes().splitlines()) - 1
    if used < rows:
        warn(
            f"left out {rows - used} of the {rows} units in this example, whose recorded age at "
            "exit is not above their age at entry"
        )


def _path(name: str) -> Path:
    return Path(__file__).parent / "data" / "examples" / f"{name}.csv"
