"""What all commands share: groups of options, one way to answer, and one way to fail.

A command is a function that returns an `Answer`. A parameter whose type is a dataclass stands for
all of that class's fields, each of which becomes an option.
"""

from __future__ import annotations

import dataclasses
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, get_type_hints

import typer

from lifeband._base._errors import DataError, DataWarning

from ._input import InputFile
from ._messages import in_flags, say
from ._output import Answer, Output

_OUTPUT = "_output"


def as_command(function: Callable[..., Any], flags: Mapping[str, str]) -> Callable[..., None]:
    """`function` as Typer needs it.

    Messages from the library speak of `some_option=`, which is shown as `--some-option`. `flags`
    lists the arguments whose flag has another name.
    """
    parameters = _parameters(function)
    answer = get_type_hints(function).get("return")
    if isinstance(answer, type) and issubclass(answer, Answer):
        # A kind of answer may bring its own options for where it goes.
        parameters[_OUTPUT] = _keyword(_OUTPUT, getattr(answer, "options", Output))
    groups = {n: p.annotation for n, p in parameters.items() if _is_group(p.annotation)}
    # In --help, the options that settle how a file is read come last: few users need them.
    options: dict[str, inspect.Parameter] = {}
    for name, parameter in parameters.items():
        options |= _parameters(groups[name]) if name in groups else {name: parameter}
    rare = {field.name for field in dataclasses.fields(InputFile)} - {"file"}
    ordered = sorted(options.values(), key=lambda parameter: parameter.name in rare)

    def run(**values: Any) -> None:
        def spell(message: object) -> str:
            return in_flags(str(message), options, flags)

        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            arguments = {
                name: groups[name](**{field: values[field] for field in _parameters(groups[name])})
                if name in groups
                else values[name]
                for name in parameters
            }
            _run(function, arguments, spell)
        except BrokenPipeError:
            # The reader has seen enough, as `head` does. Python would complain again on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (DataError, ImportError, OSError, MemoryError) as error:
            say("error", spell(error) or "there is not enough memory for this file")
            raise typer.Exit(2) from None

    run.__doc__ = function.__doc__
    run.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in ordered}
    return run


def _run(
    function: Callable[..., Any], arguments: dict[str, Any], spell: Callable[[object], str]
) -> None:
    """Messages are held back until the work is done, so that a failure prints only its cause."""
    output: Output | None = arguments.pop(_OUTPUT, None)
    # A command may ask where its answer goes, to spare work on forms that are not wanted.
    if _OUTPUT in inspect.signature(function).parameters:
        arguments[_OUTPUT] = output
    inputs = [value for value in arguments.values() if isinstance(value, InputFile)]
    if output is not None:
        output.check([path for source in inputs for path in source.paths])

    def messages(kind: type[Warning]) -> list[str]:
        return list(dict.fromkeys(spell(w.message) for w in caught if w.category is kind))

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answer = function(**arguments)
        text = "" if output is None else output.deliver(answer, messages(DataWarning))
    for note in dict.fromkeys(note for source in inputs for note in source.notes):
        say("note", spell(note))
    for kind in (DataWarning, UserWarning, RuntimeWarning):
        for warning in messages(kind):
            say("warning", warning)
    sys.stdout.write(text)
    sys.stdout.flush()


def _is_group(annotation: Any) -> bool:
    return isinstance(annotation, type) and dataclasses.is_dataclass(annotation)


def _keyword(
    name: str, annotation: Any, default: Any = inspect.Parameter.empty
) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def _parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    hints = get_type_hints(function, include_extras=True)
    return {
        name: _keyword(name, hints[name], parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
    }
