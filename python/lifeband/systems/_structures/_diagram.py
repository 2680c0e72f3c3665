"""A structure's binary decision diagram (BDD), which the core builds and evaluates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifeband import _core
from lifeband._base._arrays import Floats

Ranks: TypeAlias = NDArray[np.uint32]


class Chances(NamedTuple):
    """A probability, its complement, and its derivative in each component's reliability."""

    value: Floats
    complement: Floats
    slopes: Floats


class Diagram(NamedTuple):
    """A BDD. rust/core/src/systems/structures/bdd.rs explains a node's four numbers.

    The arrays that its methods take have a row for each component.
    """

    n_components: int
    nodes: Ranks
    root: int

    def reliability(self, works: Floats, fails: Floats, *, slopes: bool = True) -> Chances:
        value, complement, found = _core.evaluate_structure(
            self, works.ravel(), fails.ravel(), slopes
        )
        # Rounding can take a sum of products a hair above 1.
        return Chances(
            np.minimum(value, 1.0),
            np.minimum(complement, 1.0),
            np.minimum(found, 1.0).reshape(self.n_components * slopes, len(value)),
        )

    def importance(self, component: int, works: Floats, fails: Floats) -> Chances:
        """A component's Birnbaum importance.

        Reliability is linear in each component, so its second derivatives are differences.
        """
        works, fails = works.copy(), fails.copy()
        works[component], fails[component] = 1.0, 0.0
        working = self.reliability(works, fails)
        works[component], fails[component] = 0.0, 1.0
        failed = self.reliability(works, fails)
        slopes = working.slopes - failed.slopes
        slopes[component] = 0.0
        complement = np.minimum(working.complement + failed.value, 1.0)
        return Chances(working.slopes[component], complement, slopes)

    def lives(self, lives: Floats) -> Floats:
        return _core.system_lives(self, lives.ravel())


class CutSets:
    """The minimal cut sets, in the form of rust/core/src/systems/structures/cut_sets.rs."""

    def __init__(self, diagram: Diagram, node_limit: int) -> None:
        nodes, self._root = _core.cut_set_family(diagram, node_limit)
        self._nodes: list[list[int]] = nodes.reshape(-1, 4)[:, :3].tolist()
        self._first_node = 2 + diagram.n_components
        # Python's integers, since a count can pass any fixed width.
        counts = [0] + [1] * (self._first_node - 1)
        self._shortest = shortest = [math.inf, 0] + [1] * diagram.n_components
        for on, low, high in self._nodes:
            counts.append(counts[low] + counts[on] * counts[high])
            shortest.append(min(shortest[low], shortest[on] + shortest[high]))
        self.count = counts[self._root]
        self.least_order = int(shortest[self._root])

    def up_to(self, order: int) -> Iterator[list[int]]:
        """The components of each set with no more than `order` of them."""
        shortest = self._shortest
        # Each task is the components chosen and the families still to choose from, both as linked
        # lists, and how many components it has to spare beyond the shortest way to finish.
        tasks: list[tuple[Any, Any, float]] = [(None, (self._root, None), order - self.least_order)]
        while tasks:
            chosen, families, spare = tasks.pop()
            if spare < 0:
                continue
            if families is None:
                members = []
                while chosen is not None:
                    member, chosen = chosen
                    members.append(member)
                yield members
                continue
            slot, rest = families
            if slot < self._first_node:
                tasks.append((chosen if slot == 1 else (slot - 2, chosen), rest, spare))
                continue
            on, low, high = self._nodes[slot - self._first_node]
            spare += shortest[slot]
            tasks.append((chosen, (low, rest), spare - shortest[low]))
            tasks.append((chosen, (on, (high, rest)), spare - shortest[on] - shortest[high]))
