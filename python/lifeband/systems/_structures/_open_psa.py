"""From a model in the Open-PSA Model Exchange Format to a fault tree's gates and stated values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lifeband._base._errors import DataError

from ._gates import GateBuilder, Gates
from ._names import named
from ._psa_model import EVENTS, Element, Model
from ._psa_values import Values
from ._stated import Stated

_OPERATORS = ("and", "or", "atleast")
_REFERENCES = (*EVENTS, "event")
_NOT_COHERENT = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")


class FaultTree(NamedTuple):
    gates: Gates
    stated: dict[str, Stated]
    # Why a basic event's probability could not be read. That matters only if it is needed.
    unread: dict[str, str]


def read_open_psa(files: Any, top: Any) -> FaultTree:
    model = Model(files)
    logic = _Logic(model)
    gates, events = logic.build(logic.top(top))
    values, stated, unread = Values(model), {}, {}
    for name, event in events.items():
        try:
            if event.parts:
                stated[name] = values.of(event)
        except DataError as error:
            unread[name] = str(error)
    return FaultTree(gates, stated, unread)


class _Logic:
    """The model's formulas as one graph, with every reference followed and house events applied."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._gates = model.defined("gate")
        # A model of gates alone leaves its basic events to be declared by use.
        self._by_use: dict[str, Element] | None = None if model.defined("basic-event") else {}
        self._inputs: dict[Element, list[Element]] = {}
        self._gate_of: dict[Element, Element] = {}
        for gate in self._gates:
            self._link(gate)
        self._refuse_aliases()
        # The formulas that house events make always true or always false.
        self._settled: dict[Element, bool] = {}
        # A fault in a gate that the top does not reach may be why it is not reached.
        for element in self._bottom_up(self._gates, lambda each: self._inputs.get(each, [])):
            if (value := self._settle(element)) is not None:
                self._settled[element] = value

    def _link(self, gate: Element) -> None:
        if len(gate.parts) != 1:
            gate.refuse(f"gate {gate.name!r:.60} must hold exactly one formula")
        self._inputs[gate], waiting = gate.parts, gate.parts.copy()
        while waiting:
            formula = waiting.pop()
            tag, self._gate_of[formula] = formula.tag, gate
            if tag in _OPERATORS + _NOT_COHERENT:
                if not formula.parts:
                    formula.refuse(f"<{tag}> is empty; give it at least one event")
                self._inputs[formula] = formula.parts
                waiting.extend(reversed(formula.parts))
            elif formula.parts or tag not in (*_REFERENCES, "constant"):
                stray = formula.parts[0] if tag in (*_REFERENCES, "constant") else formula
                stray.refuse(
                    f"gate {gate.name!r:.60} holds {stray.tag!r:.60} where only and, or, atleast, "
                    "constants and events are supported"
                )
            elif tag != "constant":
                self._inputs[formula] = [self._target(formula)]

    def _target(self, reference: Element) -> Element:
        if not (name := reference.name):
            reference.refuse(f"<{reference.tag}> has no name")
        kind = reference.attributes.get("type") if reference.tag == "event" else reference.tag
        if kind not in (None, *EVENTS):
            reference.refuse(f"the type of an event is one of {named(EVENTS)}, not {kind!r:.60}")
        target = self._model.events.find(reference, kind)
        if target is None:
            if self._by_use is None or kind != "basic-event":
                self._model.events.refuse_undefined(reference)
            new = Element("define-basic-event", {"name": name}, reference.place)
            return self._by_use.setdefault(name, new)
        if kind not in (None, target.kind):
            problem = f"is a {target.kind}, but is used as a {kind}".replace("-", " ")
            reference.refuse(f"{name!r:.60} {problem}")
        return target

    def _refuse_aliases(self) -> None:
        """Without definitions, 'Data.power' and 'power' may be one event or two."""
        for name, event in (by_use := self._by_use or {}).items():
            rest = name
            while rest := rest.partition(".")[2]:
                if rest in by_use:
                    event.refuse(
                        f"basic-event {name!r:.60} is not defined, and may be the same as "
                        f"{rest!r:.60}; give the file that defines the basic events too"
                    )

    def _bottom_up(
        self, roots: list[Element], inputs: Callable[[Element], list[Element]]
    ) -> Iterator[Element]:
        """Each element once, after its inputs. A tree may be too deep for recursion."""
        done: dict[Element, bool] = {}
        waiting = roots[::-1]
        while waiting:
            element = waiting[-1]
            if element not in done:
                done[element] = False
                for part in inputs(element):
                    if done.get(part) is False:
                        element.refuse(f"gate {part.name!r:.60} depends on itself, in a cycle")
                waiting.extend(reversed(inputs(element)))
            elif not done[waiting.pop()]:
                done[element] = True
                yield element

    def _settle(self, element: Element) -> bool | None:
        if element.tag == "constant":
            return _truth(element)
        if element.tag == "define-house-event":
            if (alignment := self._model.alignment) is not None:
                alignment.refuse("<define-alignment>, a mission in phases, is not supported")
            if [part.tag for part in element.parts] not in ([], ["constant"], ["bool"]):
                element.refuse(f"house event {element.name!r:.60} must hold one <constant>")
            # The format makes a house event false unless it is set.
            return any(map(_truth, element.parts))
        if element.tag in _NOT_COHERENT:
            given = [self._settled.get(part) for part in element.parts]
            return not given[0] if element.tag == "not" and given in ([True], [False]) else None
        if element not in self._inputs:
            return None
        needed, open_ = self._remaining(element)
        return True if needed <= 0 else False if needed > len(open_) else None

    def _remaining(self, element: Element) -> tuple[int, list[Element]]:
        """How many more inputs must occur, and those that house events leave open."""
        inputs = self._inputs.get(element, [])
        occurred = sum(self._settled.get(part, False) for part in inputs)
        return _needed(element) - occurred, [part for part in inputs if part not in self._settled]

    def top(self, name: Any) -> Element:
        if not self._gates:
            raise DataError("the file defines no gate; give an Open-PSA file with a fault tree")
        used = {part for inputs in self._inputs.values() for part in inputs}
        unused = [gate for gate in self._gates if gate not in used]
        names, found = _short_names(self._gates), unused
        if name is not None:
            ends = self._model.events.ending_in(name) if isinstance(name, str) else []
            found = [gate for gate in self._gates if name in (names[gate], gate.path)]
            found = found or [each for each in ends if each.kind == "gate"]
        if len(found) == 1:
            return found[0]
        problem = "more than one top gate" if found else f"no gate {name!r:.60}"
        choices = [names[gate] for gate in found or unused]
        raise DataError(
            f"the file has {problem}; choose among {named(choices)}, as in top={choices[0]!r:.60}"
        )

    def build(self, top: Element) -> tuple[Gates, dict[str, Element]]:
        """The gates below `top`, and the basic events by their names as components."""
        if (value := self._settled.get(top)) is not None:
            top.refuse(
                f"house events and constants make gate {top.name!r:.60} "
                f"{'certain' if value else 'impossible'}, so its probability is {value:d} whatever "
                "fails; change them, or choose another gate with top="
            )
        names = _short_names([*self._model.defined("basic-event"), *(self._by_use or {}).values()])
        builder, numbers, events = GateBuilder(), dict[Element, int](), {}
        for element in self._bottom_up([top], lambda each: self._remaining(each)[1]):
            if element.tag in _NOT_COHERENT:
                element.refuse(
                    f"gate {self._gate_of[element].name!r:.60} uses <{element.tag}>, by which a "
                    "failure could mend the system; only and, or and atleast are allowed"
                )
            if element in names:
                numbers[element] = builder.component(names[element])
                events[names[element]] = element
            else:
                needed, inputs = self._remaining(element)
                numbers[element] = builder.fails_with(needed, [numbers[part] for part in inputs])
        return builder.finish(numbers[top]), events


def _short_names(definitions: list[Element]) -> dict[Element, str]:
    """A private definition goes by its path if another has its name."""
    uses = Counter(each.name for each in definitions)
    uses.update(each.path for each in definitions if each.scope)
    return {
        each: each.path if uses[each.name] > 1 and (each.private or "." in each.name) else each.name
        for each in definitions
    }


def _truth(constant: Element) -> bool:
    text = constant.attributes.get("value", "").strip()
    if text.lower() not in ("true", "false", "1", "0"):
        constant.refuse(f"a constant is true or false, not {text!r:.60}")
    return text.lower() in ("true", "1")


def _needed(formula: Element) -> int:
    count, least = len(formula.parts), formula.attributes.get("min", "").strip()
    if formula.tag != "atleast":
        return count if formula.tag == "and" else 1
    if not (least.isdecimal() and len(least) < 10 and 1 <= int(least) <= count):
        formula.refuse(f"<atleast> needs a min from 1 to {count}, not {least!r:.60}")
    return int(least)
