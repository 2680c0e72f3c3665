"""Reading a fault tree in the Open-PSA Model Exchange Format.

A document type is refused, so no entity can be declared, let alone expanded or fetched.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any, NoReturn
from xml.parsers import expat

from lifeband._base._errors import DataError

from ._gates import GateBuilder, Gates
from ._names import named

_OPERATORS = ("and", "or", "atleast")
_REFERENCES = ("gate", "basic-event", "event")
_NOT_COHERENT = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")
_REMARKS = ("label", "attributes")
# Each of these changes the top event's chance, so passing over it would give a wrong answer.
_UNSUPPORTED = {
    "define-CCF-group": "write each common cause as a basic event of its own",
    "define-substitution": "write its effect into the gates",
    "include": "put the whole tree in one file",
}


@dataclass
class _Formula:
    tag: str
    line: int
    name: str = ""
    least: str = ""
    parts: list[_Formula] = field(default_factory=list)
    # The builder's number for it, once it has one.
    number: int | None = None
    entered: bool = False


def _refuse(line: int, problem: str) -> NoReturn:
    raise DataError(f"the fault tree cannot be read at line {line}: {problem}")


class _Document:
    def __init__(self, content: bytes | str) -> None:
        self.gates: dict[str, _Formula] = {}
        self.events: set[str] = set()
        self.used: set[str] = set()
        self._open: list[_Formula] = []
        self._depth_in_remark = 0
        self._started = False
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = lambda *_: _refuse(
            parser.CurrentLineNumber, "a DOCTYPE and its entities are not read; remove it"
        )
        try:
            parser.Parse(content, True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            _refuse(error.lineno, f"it is not valid XML at column {error.offset + 1} ({reason})")
        except DataError:
            raise
        except UnicodeEncodeError:
            raise DataError(
                "the fault tree is not valid text; open the file in binary mode"
            ) from None
        except (LookupError, ValueError):
            _refuse(1, "its encoding is not supported; save it as UTF-8")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        line, tag = self._parser.CurrentLineNumber, tag.rpartition(":")[2]
        if not self._started and tag != "opsa-mef":
            _refuse(line, f"an Open-PSA file starts with <opsa-mef>, not {tag!r:.60}")
        self._started = True
        if self._depth_in_remark or tag in _REMARKS:
            self._depth_in_remark += 1
            return
        name = attributes.get("name", "").strip()
        if not name and (tag == "define-gate" or (self._open and tag in _REFERENCES)):
            _refuse(line, f"<{tag}> has no name")
        if self._open:
            self._start_formula(_Formula(tag, line, name, attributes.get("min", "")))
        elif tag in _UNSUPPORTED:
            _refuse(line, f"<{tag}> is not supported; {_UNSUPPORTED[tag]}")
        elif tag in ("define-gate", "define-basic-event"):
            if name in self.gates or name in self.events:
                _refuse(line, f"{name!r:.60} is defined twice; give each its own name")
            if tag == "define-gate":
                self.gates[name] = _Formula(tag, line, name)
                self._open.append(self.gates[name])
            else:
                self.events.add(name)

    def _start_formula(self, formula: _Formula) -> None:
        tag, line, gate = formula.tag, formula.line, self._open[0].name
        if tag in _NOT_COHERENT:
            _refuse(
                line,
                f"gate {gate!r:.60} uses <{tag}>, by which a failure could mend the system; only "
                "and, or and atleast are allowed",
            )
        if tag not in _OPERATORS + _REFERENCES or self._open[-1].tag in _REFERENCES:
            _refuse(
                line,
                f"gate {gate!r:.60} holds {tag!r:.60} where only and, or, atleast, gates and basic "
                "events are supported",
            )
        if tag in _REFERENCES:
            self.used.add(formula.name)
        self._open[-1].parts.append(formula)
        self._open.append(formula)

    def _end(self, tag: str) -> None:
        if self._depth_in_remark:
            self._depth_in_remark -= 1
        elif self._open:
            formula = self._open.pop()
            if formula.tag == "define-gate" and len(formula.parts) != 1:
                _refuse(formula.line, f"gate {formula.name!r:.60} must hold exactly one formula")
            if formula.tag in _OPERATORS and not formula.parts:
                _refuse(formula.line, f"<{formula.tag}> is empty; give it at least one event")

    def top(self, name: Any) -> _Formula:
        if not self.gates:
            raise DataError("the file defines no gate; give an Open-PSA file with a fault tree")
        unused = [gate for gate in self.gates if gate not in self.used]
        if name is None and len(unused) <= 1:
            # If every gate is used there is a cycle, which is refused once it is found.
            return self.gates[unused[0] if unused else next(iter(self.gates))]
        if isinstance(name, str) and name in self.gates:
            return self.gates[name]
        problem = "has more than one top gate" if name is None else f"has no gate {name!r:.60}"
        choices = unused or list(self.gates)
        raise DataError(
            f"the file {problem}; choose among {named(choices)}, as in top={choices[0]!r:.60}"
        )

    def build(self, top: _Formula, builder: GateBuilder) -> int:
        """Number `top` and all below it, each after its parts."""
        waiting = [top]
        while waiting:
            formula = waiting[-1]
            if formula.number is not None:
                waiting.pop()
            elif formula.entered:
                inputs = [part.number for part in formula.parts if part.number is not None]
                formula.number = builder.fails_with(_needed(formula), inputs)
            elif formula.tag in _REFERENCES and not self._names_gate(formula):
                formula.number = builder.component(formula.name)
            else:
                if formula.tag in _REFERENCES:
                    formula.parts = [gate := self.gates[formula.name]]
                    if gate.entered and gate.number is None:
                        _refuse(
                            formula.line, f"gate {gate.name!r:.60} depends on itself, in a cycle"
                        )
                formula.entered = True
                waiting.extend(reversed(formula.parts))
        assert top.number is not None
        return top.number

    def _names_gate(self, reference: _Formula) -> bool:
        tag, name = reference.tag, reference.name
        if name in self.gates:
            if tag == "basic-event":
                _refuse(reference.line, f"{name!r:.60} is a gate, but is used as a basic event")
            return True
        # A file of gates alone leaves its basic events to be declared by use.
        if tag == "gate" or (name not in self.events and (self.events or tag == "event")):
            _refuse(
                reference.line, f"{tag} {name!r:.60} is not defined; define it or mend the name"
            )
        return False


def _needed(formula: _Formula) -> int:
    count, least = len(formula.parts), formula.least.strip()
    if formula.tag != "atleast":
        return count if formula.tag == "and" else 1
    if not (least.isdecimal() and len(least) < 10 and 1 <= int(least) <= count):
        _refuse(formula.line, f"<atleast> needs a min from 1 to {count}, not {least!r:.60}")
    return int(least)


def read_file(path: Any) -> bytes | str:
    if hasattr(path, "read"):
        return path.read()
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"expected a path or an open file, not a {type(path).__name__}")
    try:
        with open(os.path.expanduser(path), "rb") as stream:
            return stream.read()
    except (OSError, ValueError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).lower()
        raise DataError(f"cannot read {os.fspath(path)!r:.200}: {reason}") from None


def read_open_psa(path: Any, top: Any) -> Gates:
    document, builder = _Document(read_file(path)), GateBuilder()
    gates = builder.finish(document.build(document.top(top), builder))
    # A fault in a gate that the top does not reach may be why it is not reached.
    for gate in document.gates.values():
        document.build(gate, builder)
    return gates
