"""Between results and the JSON document of a saved file, as docs/saving.md specifies it."""

from __future__ import annotations

import datetime as dt
import inspect
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from lifeband._base._errors import DataError
from lifeband._base._seed import Seed
from lifeband.data._columns import factorized
from lifeband.results._recipe import SAVABLE, Tabulated, recipe_of
from lifeband.results._result import Result

from ._answer import answer_of, differences
from ._archive import ArchiveReader, ArchiveWriter
from ._kinds import KINDS


class UnknownName(Exception):
    """The file names something that this release does not have."""


class Encoder:
    """Lists each result once in `objects`, after all those that it refers to."""

    def __init__(self, archive: ArchiveWriter) -> None:
        self.objects: list[dict[str, Any]] = []
        self._archive = archive
        # By id. The result is kept too, so that its id cannot pass to another.
        self._listed: dict[int, tuple[int, Result]] = {}

    def encode(self, value: Any) -> Any:
        match value:
            case None | bool() | str():
                return value
            case Result():
                if id(value) not in self._listed:
                    self.objects.append(self._object(value))
                    self._listed[id(value)] = len(self.objects) - 1, value
                return {"object": self._listed[id(value)][0]}
            case Seed():
                return {"seed": str(int(value))}
            case np.bool_():
                return bool(value)
            case Integral() if not isinstance(value, np.timedelta64):
                return int(value)
            case Real() if not isinstance(value, np.timedelta64):
                return float(value) if math.isfinite(value) else {"float": str(float(value))}
            case dt.datetime():
                return {"datetime": value.isoformat()}
            case dt.date():
                return {"date": value.isoformat()}
            case list():
                return [self.encode(item) for item in value]
            case tuple():
                return {"tuple": self.encode(list(value))}
            case Mapping():
                return {"dict": [self.encode(list(pair)) for pair in value.items()]}
            case np.ndarray() if type(value) is np.ndarray and value.dtype.kind != "O":
                return {"array": self._archive.add(value)}
            case np.ndarray(ndim=1) if set(map(type, value)) <= {str, type(None)}:
                labels, codes = factorized(value)
                return {"text": {"labels": labels, "codes": self._archive.add(codes)}}
            case Tabulated():
                return {"function": {k: self._archive.add(v) for k, v in value.table.items()}}
        raise DataError(
            f"a {type(value).__name__} cannot be saved; give lifeband's data and results, numbers, "
            "text, or dicts and lists of them"
        )

    def _object(self, result: Result) -> dict[str, Any]:
        for name, kind in KINDS.items():
            if type(result) is kind.of:
                if fault := kind.fault(values := kind.values(result)):
                    raise DataError(f"{fault}, so it cannot be saved")
                return {"kind": name, "fields": self._each(values)}
        if (recipe := recipe_of(result)) is None:
            raise DataError(
                f"this {type(result).__name__} cannot be saved, because it was not made by one of "
                "lifeband's functions; make it with one, such as kaplan_meier(data)"
            )
        call, arguments = recipe
        return {"call": call, "arguments": self._each(arguments), "answer": answer_of(result)}

    def _each(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in values.items()}


class Decoder:
    """Makes the objects in order. `changes` says where a refit differs from its stored answer."""

    def __init__(self, archive: ArchiveReader, objects: list[Any]) -> None:
        self.changes: list[str] = []
        self._archive = archive
        self._objects: dict[int, Result] = {}
        for index, entry in enumerate(objects):
            self._objects[index] = self._refit(entry) if "call" in entry else self._built(entry)

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        [(tag, content)] = value.items()
        match tag:
            case "object":
                return self._objects[content]
            case "seed":
                return Seed(content)
            case "float":
                return float(content)
            case "datetime":
                return dt.datetime.fromisoformat(content)
            case "date":
                return dt.date.fromisoformat(content)
            case "tuple":
                return tuple(self.decode(content))
            case "dict":
                return dict(self.decode(content))
            case "array":
                return self._archive.array(content)
            case "text":
                labels, codes = content["labels"], self._archive.array(content["codes"])
                if (codes < 0).any() or not all(isinstance(each, str | None) for each in labels):
                    raise ValueError("a column of text holds something else")
                return np.array(labels, dtype=object)[codes]
            case "function":
                return Tabulated(
                    (self._archive.array(content["x"]), self._archive.array(content["y"]))
                )
        raise UnknownName(tag)

    def _built(self, entry: dict[str, Any]) -> Result:
        if (kind := KINDS.get(entry["kind"])) is None:
            raise UnknownName(entry["kind"])
        values = self._each(entry["fields"])
        if unknown := values.keys() - kind.fields.keys():
            raise UnknownName(min(unknown))
        if fault := kind.fault(values):
            raise ValueError(fault)
        return (kind.build or kind.of)(**values)

    def _refit(self, entry: dict[str, Any]) -> Result:
        name, arguments = entry["call"], self._each(entry["arguments"])
        if "self" in arguments:
            owner = arguments.pop("self")
            methods = {known.partition(".")[2] for known in SAVABLE if "." in known}
            if name not in methods or not isinstance(owner, Result):
                raise UnknownName(name)
            call = getattr(owner, name)
        elif "." in name or (call := SAVABLE.get(name)) is None:
            raise UnknownName(name)
        if isinstance(call, Result):  # A property, such as `reliability`.
            result = call
        elif unknown := arguments.keys() - inspect.signature(call).parameters.keys():
            raise UnknownName(min(unknown))
        else:
            result = call(**arguments)
        saved = entry["answer"]
        now = answer_of(result, saved.get("curve", {}).get("time"))
        self.changes += [f"in {name}, {change}" for change in differences(saved, now)]
        return result

    def _each(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: self.decode(value) for name, value in values.items()}
