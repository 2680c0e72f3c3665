"""The probabilities that an Open-PSA model states for its basic events."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

from lifeband._base._errors import DataError

from ._psa_model import Element, Model
from ._stated import Stated, as_stated

_ARITHMETIC: dict[str, Callable[..., float]] = {
    "pi": lambda: math.pi,
    "neg": operator.neg,
    "abs": abs,
    "add": lambda first, *rest: math.fsum([first, *rest]),
    "sub": lambda first, *rest: first - math.fsum(rest),
    "mul": lambda first, *rest: math.prod(rest, start=first),
    "div": lambda first, *rest: reduce(operator.truediv, rest, first),
    "pow": math.pow,
    "exp": math.exp,
    "log": lambda x: math.log(x),
    "log10": math.log10,
    "sqrt": math.sqrt,
    "min": lambda *all_: min(all_),
    "max": lambda *all_: max(all_),
    "mean": lambda *all_: math.fsum(all_) / len(all_),
}
_ARGUMENTS = {"exponential": 2, "Weibull": 4}
_TIME_UNITS = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years"}


class _Linear(NamedTuple):
    """`constant` plus `slope` times the mission time, in the unit that the model declares."""

    constant: float
    slope: float = 0.0
    unit: str | None = None


class Values:
    def __init__(self, model: Model) -> None:
        self._model = model
        # None marks a parameter that is being worked out.
        self._parameters: dict[Element, _Linear | dict[str, Any] | None] = {}

    def of(self, event: Element) -> Stated:
        if (alignment := self._model.alignment) is not None:
            alignment.refuse("<define-alignment>, a mission in phases, is not supported")
        try:
            value = self._held_by(event)
        except RecursionError:
            event.refuse("its expression is nested too deeply")
        if isinstance(value, _Linear) and value.slope:
            event.refuse("<system-mission-time> is supported only in <exponential> and <Weibull>")
        try:
            return as_stated(value.constant if isinstance(value, _Linear) else value)
        except DataError as error:
            event.refuse(str(error))

    def _held_by(self, definition: Element) -> _Linear | dict[str, Any]:
        if len(definition.parts) != 1:
            definition.refuse(f"{definition.name!r:.60} must hold exactly one expression")
        return self._value(definition.parts[0])

    def _value(self, element: Element) -> _Linear | dict[str, Any]:
        tag = element.tag
        if tag in ("float", "int", "bool"):
            return _Linear(_constant(element))
        if tag in ("system-mission-time", "mission-time"):
            return _Linear(0.0, 1.0, element.attributes.get("unit"))
        if tag == "parameter":
            return self._parameter(element)
        if tag not in _ARITHMETIC and tag not in _ARGUMENTS:
            element.refuse(f"<{tag:.60}> is not supported")
        parts = [self._value(part) for part in element.parts]
        numbers = [part for part in parts if isinstance(part, _Linear)]
        if len(numbers) < len(parts):
            element.refuse(f"<{tag}> of a probability that changes with time is not supported")
        try:
            return (_law if tag in _ARGUMENTS else _arithmetic)(element, numbers)
        except DataError:
            raise
        except (ArithmeticError, TypeError, ValueError):
            element.refuse(f"<{tag}> cannot be worked out from its {len(parts)} arguments")

    def _parameter(self, reference: Element) -> _Linear | dict[str, Any]:
        definition = self._model.parameters.find(reference)
        if definition is None:
            self._model.parameters.refuse_undefined(reference)
        if definition not in self._parameters:
            self._parameters[definition] = None
            try:
                self._parameters[definition] = self._held_by(definition)
            except (DataError, RecursionError):
                del self._parameters[definition]
                raise
        if (value := self._parameters[definition]) is None:
            reference.refuse(f"parameter {reference.name!r:.60} depends on itself, in a cycle")
        unit = definition.attributes.get("unit") or reference.attributes.get("unit")
        return value._replace(unit=unit) if unit and isinstance(value, _Linear) else value


def _constant(element: Element) -> float:
    text = element.attributes.get("value", "").strip()
    try:
        value = float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        element.refuse(f"<{element.tag}> has the value {text!r:.60}, which is not a number")
    return value


def _arithmetic(element: Element, parts: list[_Linear]) -> _Linear:
    """The mission time may be shifted or scaled, as for a component that runs part of the time."""
    tag, work_out = element.tag, _ARITHMETIC[element.tag]
    constant = work_out(*(part.constant for part in parts))
    timed = [part for part in parts if part.slope]
    if not timed:
        return _Linear(constant)
    if tag in ("add", "sub", "neg"):
        return _Linear(constant, work_out(*(part.slope for part in parts)))
    if len(timed) > 1 or not (tag == "mul" or (tag == "div" and parts[0].slope)):
        element.refuse(f"<{tag}> of the mission time is not supported")
    return _Linear(constant, work_out(*(part.slope or part.constant for part in parts)))


def _law(element: Element, parts: list[_Linear]) -> _Linear | dict[str, Any]:
    """The format's arguments are a rate and a time, or a scale, a shape, a delay and a time."""
    tag = element.tag
    if len(parts) != _ARGUMENTS[tag]:
        element.refuse(f"<{tag}> takes {_ARGUMENTS[tag]} arguments, not {len(parts)}")
    *parameters, time = parts
    if any(part.slope for part in parameters):
        element.refuse(f"only the last argument of <{tag}> may hold the mission time")
    if time.slope < 0 or any(part.constant < 0 for part in parts if not part.slope):
        element.refuse(f"<{tag}> has a negative argument")
    unit = _common_unit(element, parts)
    if tag == "exponential":
        if (rate := parameters[0].constant) == 0:
            return _Linear(0.0)
        if time.slope and not time.constant:
            return {"distribution": "exponential", "rate": rate * time.slope, "unit": unit}
        scale, shape, delay = 1 / rate, 1.0, 0.0
    else:
        scale, shape, delay = (part.constant for part in parameters)
        if not (scale and shape):
            element.refuse("<Weibull> needs a scale and a shape above 0")
    if not time.slope:
        return _Linear(-math.expm1(-((max(time.constant - delay, 0.0) / scale) ** shape)))
    law = {"distribution": "weibull", "shape": shape, "scale": scale / time.slope, "unit": unit}
    location = (delay - time.constant) / time.slope
    return {**law, "location": location} if location else law


def _common_unit(element: Element, parts: list[_Linear]) -> str | None:
    """The unit of the mission time, if declared. Tools differ on whether they convert units."""
    declared = [part.unit for part in parts if part.unit in (*_TIME_UNITS, "fit")]
    units = {_TIME_UNITS.get(unit or "") for unit in declared}
    if None in units or len(units) > 1:
        element.refuse(
            f"<{element.tag}> has arguments in {' and '.join(map(str, declared))}, and units are "
            "not converted; give its rate and times all in hours, or all in years"
        )
    # A scaled mission time may have been converted from another unit.
    return units.pop() if units and parts[-1].slope == 1 else None
