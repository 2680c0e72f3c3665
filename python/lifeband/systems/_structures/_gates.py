"""What every description of a structure is turned into."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from lifeband._base._errors import DataError

# Building a diagram recurses once for each component, on a stack with room for this many.
MOST_COMPONENTS = 500_000


class Gate(NamedTuple):
    """Fails when `needed` of its inputs have. Inputs number the components, and then the gates."""

    needed: int
    inputs: tuple[int, ...]


class Gates(NamedTuple):
    """Each gate comes after its inputs."""

    components: tuple[str, ...]
    gates: tuple[Gate, ...]
    top: int


class GateBuilder:
    """Hands out a number for each component and gate; those of gates are negative until the end."""

    def __init__(self) -> None:
        self._components: dict[str, int] = {}
        self._gates: list[tuple[int, list[int]]] = []

    def component(self, name: Any) -> int:
        if not isinstance(name, str) or not name.strip():
            raise DataError(f"a component's name must be text that is not blank, not {name!r:.60}")
        return self._components.setdefault(str(name), len(self._components))

    def fails_with(self, needed: int, inputs: Iterable[int]) -> int:
        inputs = list(inputs)
        if len(inputs) == 1:
            return inputs[0]
        self._gates.append((needed, inputs))
        return -len(self._gates)

    def series(self, inputs: list[int]) -> int:
        return self.fails_with(1, inputs)

    def parallel(self, inputs: list[int]) -> int:
        return self.fails_with(len(inputs), inputs)

    def finish(self, top: int) -> Gates:
        count = len(self._components)
        if count > MOST_COMPONENTS:
            raise DataError(
                f"the structure has {count:,} components, and the most is {MOST_COMPONENTS:,}; "
                "treat each independent part as one component"
            )

        def final(number: int) -> int:
            return number if number >= 0 else count - number - 1

        gates = tuple(Gate(needed, tuple(map(final, inputs))) for needed, inputs in self._gates)
        return Gates(tuple(self._components), gates, final(top))


def gates_of_sets(sets: Any, *, paths: bool) -> Gates:
    """A system works while all of any path set does, and fails once all of any cut set has."""
    kind = "path" if paths else "cut"
    builder = GateBuilder()
    within, between = builder.series, builder.parallel
    if not paths:
        within, between = between, within
    example = "give a list of lists of names, such as [['a', 'b'], ['a', 'c']]"
    groups = []
    for position, names in enumerate(in_order(sets, f"the {kind} sets", example), 1):
        members = in_order(names, f"{kind} set {position}", example)
        groups.append(within([builder.component(name) for name in members]))
    return builder.finish(between(groups))


def in_order(items: Any, what: str, remedy: str) -> list[Any]:
    """A collection that is not empty as a list. A set is sorted, so that every run is the same."""
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise DataError(f"{what} cannot be {items!r:.60}; {remedy}")
    listed = list(items)
    if not listed:
        raise DataError(f"{what} cannot be empty; {remedy}")
    if isinstance(items, set | frozenset):
        listed.sort(
            key=lambda item: repr(sorted(item, key=repr) if isinstance(item, frozenset) else item)
        )
    return listed
