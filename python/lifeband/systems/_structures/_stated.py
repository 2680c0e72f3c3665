"""Probabilities of failure that are stated, and not estimated from life data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError
from lifeband._base._options import number

from ._names import named

# A fixed probability of failure, or the name and the parameters of a life distribution.
Stated: TypeAlias = float | dict[str, Any]

# The parameters that each distribution needs, and those that it may have.
_OWN = {"exponential": (("rate",), ()), "weibull": (("shape", "scale"), ("location",))}
_FORMS = (
    "give a probability of failure, a frozen continuous SciPy distribution, or a dict such as "
    "{'distribution': 'weibull', 'shape': 2, 'scale': 900}"
)


def as_stated(given: Any) -> Stated:
    """What a user states, checked and as plain data."""
    if isinstance(given, Real) and not isinstance(given, bool):
        if not 0 <= float(given) <= 1:
            raise DataError(f"a probability of failure must be from 0 to 1, not {float(given):g}")
        return float(given)
    law = dict(given) if isinstance(given, Mapping) else _of_frozen(given)
    name, unit = law.pop("distribution", None), law.pop("unit", None)
    if not isinstance(unit, str | None):
        raise DataError(f"the unit must be text such as 'hours', not {unit!r:.60}")
    needed, optional = _parameters(name)
    if not set(needed) <= law.keys() <= {*needed, *optional}:
        raise DataError(
            f"the {name} distribution takes {named((*needed, *optional))}, but was given "
            f"{named(law) or 'nothing'}"
        )
    for key, value in law.items():
        positive = name in _OWN and key in needed
        law[key] = number(value, key, above=0 if positive else -math.inf)
    if name not in _OWN and np.isnan(_family(name).support(**law)).any():
        raise DataError(f"SciPy's {name} distribution cannot have the parameters {law}")
    return {"distribution": name, **law, **({"unit": unit} if unit else {})}


def _family(name: Any) -> Any:
    from scipy import stats

    family = getattr(stats, name, None) if isinstance(name, str) else None
    if not isinstance(family, stats.rv_continuous):
        raise DataError(
            f"the distribution {name!r:.60} is not known; use 'exponential', 'weibull' or the "
            "name of a continuous one in scipy.stats, such as 'lognorm'"
        )
    return family


def _parameters(name: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if isinstance(name, str) and name in _OWN:
        return _OWN[name]
    return tuple((_family(name).shapes or "").replace(",", " ").split()), ("loc", "scale")


def _of_frozen(given: Any) -> dict[str, Any]:
    from scipy import stats

    family: Any = getattr(given, "dist", None)
    name = getattr(family, "name", None) or ""
    # A user's own subclass has code that a name and parameters would not bring back.
    if not isinstance(family, stats.rv_continuous) or type(family) is not type(
        getattr(stats, name, None)
    ):
        raise DataError(f"a {type(given).__name__} cannot be a stated value; {_FORMS}")
    shapes, rest = _parameters(name)
    return {
        "distribution": name,
        **dict(zip((*shapes, *rest), given.args, strict=False)),
        **given.kwds,
    }


def in_words(value: Stated) -> str:
    """Such as '0.01' or 'weibull(shape=2, scale=900)'."""
    if not isinstance(value, dict):
        return f"{value:.6g}"
    numbers = (f"{key}={item:.6g}" for key, item in value.items() if not isinstance(item, str))
    return f"{value['distribution']}({', '.join(numbers)})"


class Laws:
    """Stated values as functions of age. A fixed probability holds from age 0."""

    def __init__(self, values: Sequence[Stated]) -> None:
        laws = {row: value for row, value in enumerate(values) if isinstance(value, dict)}
        self.vary = bool(laws)
        units = list(dict.fromkeys(law["unit"] for law in laws.values() if "unit" in law))
        if len(units) > 1:
            raise DataError(f"the stated values are in {named(units)}; give them all in one unit")
        self.unit: str | None = units[0] if units else None
        self._fixed = np.array([0.0 if isinstance(value, dict) else value for value in values])
        own = {row: law for row, law in laws.items() if law["distribution"] in _OWN}
        self._scipy = {row: law for row, law in laws.items() if row not in own}
        self._weibull_rows = list(own)
        each = np.array(
            [
                (law.get("shape", 1.0), law.get("rate") or 1 / law["scale"], law.get("location", 0))
                for law in own.values()
            ]
        ).reshape(-1, 3)
        # Many components of a large model share one distribution.
        self._weibull, which = np.unique(each, axis=0, return_inverse=True)
        self._which = which.ravel()

    @property
    def corners(self) -> Floats:
        """The ages at which a distribution starts or ends, and so is not smooth."""
        ends = [family.support(**numbers) for _, family, numbers in self._families()]
        return np.r_[self._weibull[:, 2], np.ravel(ends)]

    def _families(self) -> list[tuple[int, Any, dict[str, float]]]:
        return [
            (row, _family(law["distribution"]), {k: v for k, v in law.items() if type(v) is float})
            for row, law in self._scipy.items()
        ]

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """Reliability and unreliability, with a row for each value and a column for each age."""
        fails = np.repeat(self._fixed[:, None], len(t), axis=1)
        works = 1 - fails
        shape, rate, location = self._weibull.T[:, :, None]
        with np.errstate(over="ignore", under="ignore"):
            hazard = (rate * np.maximum(t - location, 0.0)) ** shape
            works[self._weibull_rows] = np.exp(-hazard)[self._which]
            fails[self._weibull_rows] = -np.expm1(-hazard)[self._which]
            for row, family, numbers in self._families():
                works[row], fails[row] = family.sf(t, **numbers), family.cdf(t, **numbers)
        return works, fails
