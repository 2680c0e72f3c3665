"""The definitions in a model's Open-PSA files, and what each name refers to.

No entity can be declared or used, so none is expanded or fetched.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NoReturn
from xml.parsers import expat

from lifeband._base._errors import DataError

from ._names import named

EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component")
_REMARKS = ("label", "attributes")
# Each of these changes the top event's chance, so passing over it would give a wrong answer.
_UNSUPPORTED = {
    "define-CCF-group": "write each common cause as a basic event of its own",
    "define-substitution": "write its effect into the gates",
    "include": "remove it, and give all the model's files together",
}
_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|apos|quot);)[^#\s&;<]+;")


@dataclass(eq=False)
class Element:
    """`scope` is the dotted path of the fault tree and components that it lies in."""

    tag: str
    attributes: dict[str, str]
    place: str
    scope: str = ""
    private: bool = False
    parts: list[Element] = field(default_factory=list, repr=False)

    @property
    def name(self) -> str:
        return self.attributes.get("name", "").strip()

    @property
    def path(self) -> str:
        return f"{self.scope}.{self.name}" if self.scope else self.name

    @property
    def kind(self) -> str:
        return self.tag.removeprefix("define-")

    def refuse(self, problem: str) -> NoReturn:
        _refuse(self.place, problem)


def _refuse(place: str, problem: str) -> NoReturn:
    raise DataError(f"the fault tree cannot be read at {place}: {problem}")


class Namespace:
    """A public definition goes by its name anywhere, and a private one only where it lies."""

    def __init__(self) -> None:
        self.by_path: dict[str, Element] = {}
        self._public: dict[str, Element] = {}
        self._repeated: set[Element] = set()

    def add(self, definition: Element) -> Element | None:
        """Returns the earlier definition that has the same name, if there is one."""
        first = self.by_path.setdefault(definition.path, definition)
        if first is definition and not definition.private:
            first = self._public.setdefault(definition.name, definition)
        if first is definition:
            return None
        self._repeated |= {first, definition}
        return first

    def find(self, reference: Element, kind: str | None = None) -> Element | None:
        """The definition in the reference's own scope, or else the only other one in sight."""
        name, scope = reference.name, reference.scope
        local = self.by_path.get(f"{scope}.{name}") if scope else None
        seen = [local, self._public.get(name), self.by_path.get(name)]
        while scope := scope.rpartition(".")[0]:
            seen.append(self.by_path.get(f"{scope}.{name}"))
        found = [each for each in dict.fromkeys(seen) if each is not None]
        found = [each for each in found if each.kind == kind] or found
        if len(found) > 1 and found[0] is not local:
            paths = named(each.path for each in found)
            reference.refuse(f"{name!r:.60} could be any of {paths}; write its whole path")
        if found and found[0] in self._repeated:
            reference.refuse(f"{name!r:.60} is defined twice; give each its own name")
        return found[0] if found else None

    def ending_in(self, name: str) -> list[Element]:
        return [each for path, each in self.by_path.items() if f".{path}".endswith(f".{name}")]

    def refuse_undefined(self, reference: Element) -> NoReturn:
        what = f"{reference.tag} {reference.name!r:.60}"
        if hidden := self.ending_in(reference.name):
            paths = named(each.path for each in hidden)
            reference.refuse(f"{what} is private to another place; write its path, as in {paths}")
        reference.refuse(
            f"{what} is not defined; define it, mend the name, or give the file that defines it too"
        )


class Model:
    def __init__(self, files: Any) -> None:
        self.events, self.parameters = Namespace(), Namespace()
        # An alignment splits the mission into phases, each with its own house events.
        self.alignment: Element | None = None
        one = isinstance(files, str | bytes) or hasattr(files, "read")
        sources = [files] if one or not isinstance(files, Iterable) else list(files)
        for position, source in enumerate(sources, 1):
            name = getattr(source, "name", None) if hasattr(source, "read") else source
            label = repr(os.fspath(name)) if isinstance(name, str | os.PathLike) else ""
            where = f" of {label or f'file {position}'}" if len(sources) > 1 else ""
            _Reader(self, where).read(read_file(source))

    def defined(self, kind: str) -> list[Element]:
        return [each for each in self.events.by_path.values() if each.kind == kind]

    def define(self, element: Element) -> None:
        if element.tag in _UNSUPPORTED:
            element.refuse(f"<{element.tag}> is not supported; {_UNSUPPORTED[element.tag]}")
        if element.tag == "define-alignment":
            self.alignment = element
        elif element.tag == "define-parameter":
            self.parameters.add(element)
        elif element.tag.startswith("define-") and element.kind in EVENTS:
            if not element.name:
                element.refuse(f"<{element.tag}> has no name")
            if (first := self.events.add(element)) is not None:
                element.refuse(
                    f"{element.name!r:.60} is defined twice, first at {first.place}; give each "
                    'its own name, or role="private" in a component of its own'
                )


class _Reader:
    def __init__(self, model: Model, where: str) -> None:
        self._model, self._where = model, where
        self._open: list[Element] = []
        self._depth_in_remark = 0
        self._has_doctype = False
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._start_doctype
        parser.EntityDeclHandler = lambda *_: self._refuse(
            parser.CurrentLineNumber, "a DOCTYPE may not declare entities; write out their text"
        )

    def _refuse(self, line: int, problem: str) -> NoReturn:
        _refuse(f"line {line}{self._where}", problem)

    def read(self, content: bytes | str) -> None:
        try:
            self._parser.Parse(content, True)
        except expat.ExpatError as error:
            column, reason = error.offset + 1, expat.ErrorString(error.code)
            self._refuse(error.lineno, f"it is not valid XML at column {column} ({reason})")
        except DataError:
            raise
        except UnicodeEncodeError:
            raise DataError(
                "the fault tree is not valid text; open the file in binary mode"
            ) from None
        except (LookupError, ValueError):
            self._refuse(1, "its encoding is not supported; save it as UTF-8")
        if self._has_doctype:
            # Expat drops an unknown entity in silence where an outside DTD might declare it.
            raw = content.encode() if isinstance(content, str) else content.replace(b"\0", b"")
            if used := _ENTITY.search(raw):
                line = raw.count(b"\n", 0, used.start()) + 1
                self._refuse(line, "entities are not read; write out their text")

    def _start_doctype(self, _: str, outside: str | None, __: str | None, inside: int) -> None:
        self._has_doctype = bool(outside or inside)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, place = tag.rpartition(":")[2], f"line {self._parser.CurrentLineNumber}{self._where}"
        element = Element(tag, attributes, place)
        if not self._open and tag != "opsa-mef":
            element.refuse(f"an Open-PSA file starts with <opsa-mef>, not {tag!r:.60}")
        if self._depth_in_remark or tag in _REMARKS:
            self._depth_in_remark += 1
            return
        if self._open:
            parent = self._open[-1]
            element.scope = parent.path if parent.tag in _CONTAINERS else parent.scope
            role = attributes.get("role", "private" if parent.private else "public").strip()
            if role not in ("public", "private"):
                element.refuse(f"a role is public or private, not {role!r:.60}")
            element.private = role == "private"
            parent.parts.append(element)
        self._model.define(element)
        self._open.append(element)

    def _end(self, _: str) -> None:
        if self._depth_in_remark:
            self._depth_in_remark -= 1
        else:
            self._open.pop()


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
