"""The public call that made a result, which `save` stores in place of its private state."""

from __future__ import annotations

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from lifeband._base._arrays import Floats, as_floats
from lifeband._base._lazy import cached_property
from lifeband._base._seed import Seed

from ._result import Result

_Call = TypeVar("_Call", bound=Callable[..., Any])

# Every savable function, and every savable method as "Class.name". `load` calls nothing else.
SAVABLE: dict[str, Callable[..., Any]] = {}
_UNCHANGING = (Result, str, int, float, type(None))


def savable(
    *, as_fitted: Callable[..., dict[str, Any]] | None = None, **convert: Callable[[Any], Any]
) -> Callable[[_Call], _Call]:
    """Make the new result of a public function, method or property remember how it was made.

    `convert` names the arguments that come in many forms, each with the function that gives its
    checked form, as in ``@savable(data=as_lifetimes)``. The call gets that form, so what is stored
    is what ran. An `rng` becomes a `Seed` unasked. Where only the call itself can check an
    argument, ``as_fitted(result, arguments)`` gives the values to store in its place.
    """

    def decorate(function: _Call) -> _Call:
        parameters = inspect.signature(function).parameters
        positional = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        chance = parameters.get("rng")

        @functools.wraps(function)
        def remembering(*args: Any, **options: Any) -> Any:
            given = dict(zip(positional, args, strict=False), **options)
            if len(given) < len(args) + len(options):
                return function(*args, **options)  # Raises Python's own TypeError.
            if chance is not None:
                given["rng"] = Seed.of(given.get("rng", chance.default))
            for name, checked in convert.items():
                if name in given:
                    given[name] = checked(given[name])
            result = function(**given)
            if result is None:
                return None
            if as_fitted is not None:
                given |= as_fitted(result, given)
            for name, value in given.items():
                if not isinstance(value, _UNCHANGING):
                    given[name] = _snapshot(value)
            result._set(_recipe=(function.__qualname__, given))
            return result

        SAVABLE[function.__qualname__] = remembering
        return cast(_Call, remembering)

    return decorate


def recipe_of(result: Result) -> tuple[str, dict[str, Any]] | None:
    """The name of the call and all its arguments, with a method's owner as "self"."""
    if (recipe := getattr(result, "_recipe", None)) is None:
        return None
    function = SAVABLE[recipe[0]]
    call = inspect.signature(function).bind(**recipe[1])
    call.apply_defaults()
    # The number of threads suits one machine, and never changes a result.
    return function.__name__, {k: v for k, v in call.arguments.items() if k != "workers"}


def _snapshot(value: Any) -> Any:
    """A copy that the caller's later changes do not reach."""
    if isinstance(value, Recorder):
        return value.tabulated()
    if isinstance(value, Mapping):
        return {key: _snapshot(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_snapshot(item) for item in value]
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return array.copy() if array.ndim and array.dtype.kind == "f" else array.tolist()
    return value


class Tabulated:
    """A user's function, known at some points: linear between, and NaN beyond."""

    def __init__(self, *seen: tuple[Floats, Floats]) -> None:
        self._seen = seen

    @cached_property
    def table(self) -> dict[str, Floats]:
        """The points `x` in ascending order, and the values `y`. Most results never need it."""
        x, y = (np.concatenate(column) for column in zip(*self._seen, strict=True))
        x, first = np.unique(x, return_index=True)
        return {"x": x, "y": y[first]}

    def __call__(self, asked: Floats) -> Floats:
        x, y = self.table.values()
        # Another machine may round the outermost points differently.
        known = (asked >= x[0] * (1 - 1e-12)) & (asked <= x[-1] * (1 + 1e-12))
        return np.where(known, np.interp(asked, x, y), np.nan)

    # A tabulated quantile function stands in for its distribution.
    ppf = __call__


class Recorder:
    """Passes calls on to a user's function of one variable, and keeps the answers."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._seen = [(np.empty(0), np.empty(0))]

    @classmethod
    def of(cls, function: Any) -> Any:
        """What is not a function is left for the estimator to refuse."""
        return cls(function) if callable(function) else function

    def __call__(self, x: Any) -> Any:
        asked = np.array(x, float)  # A copy, since the function may work in place.
        answer = self._function(x)
        # An answer that is not one number a point is left for the estimator to refuse.
        with contextlib.suppress(ValueError):
            if (values := as_floats(answer, "")).shape == asked.shape:
                self._seen.append((asked.ravel(), values.ravel()))
        return answer

    def tabulated(self) -> Tabulated:
        return Tabulated(*self._seen)
