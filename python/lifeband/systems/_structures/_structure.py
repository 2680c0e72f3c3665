"""Which components must work for a system to work."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base._arrays import Floats, as_floats, read_only
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._options import flag, whole_number
from lifeband.plotting._structures import plot_structure
from lifeband.results._result import Result

from ._diagram import Chances, CutSets, Diagram
from ._expression import parse
from ._gates import Gates, gates_of_sets
from ._names import by_component
from ._network import Network, gates_of_network, read_network
from ._open_psa import read_open_psa
from ._records import SystemRecords, observe

if TYPE_CHECKING:
    from lifeband.plotting import Axes

NODE_LIMIT = 5_000_000
_MOST_LISTED = 1_000_000


class Structure(Result):
    """A coherent system of independent components, evaluated exactly.

    Make one with `parse`, `from_path_sets`, `from_cut_sets`, `from_network` or `from_open_psa`. A
    name that appears more than once is one component. Each of these takes a `node_limit`, and
    refuses a structure whose decision diagram needs more nodes than that.

    Attributes
    ----------
    components : tuple of str

    Examples
    --------
    >>> shared = Structure.parse("(a & b) | (a & c)")
    >>> round(shared.reliability({"a": 0.9, "b": 0.9, "c": 0.9}), 6)
    0.891
    >>> shared.minimal_cut_sets()
    [('a',), ('b', 'c')]
    """

    components: tuple[str, ...]
    _gates: Gates
    _diagram: Diagram
    _node_limit: int
    _network: Network | None

    def __init__(self, *_: Any, **__: Any) -> None:
        raise TypeError("make a Structure with Structure.parse or one of Structure.from_*")

    @classmethod
    def _of(cls, gates: Gates, node_limit: Any, network: Network | None = None) -> Structure:
        limit, keep_order = _checked(node_limit), network is not None
        nodes, root = _core.compile_structure(
            len(gates.components), gates.gates, gates.top, keep_order, limit
        )
        structure = cls.__new__(cls)
        structure._set(components=gates.components, _gates=gates, _network=network)
        structure._set(_diagram=Diagram(len(gates.components), read_only(nodes), root))
        structure._set(_node_limit=limit)
        return structure

    @classmethod
    def parse(cls, expression: str, *, node_limit: int = NODE_LIMIT) -> Structure:
        """From an expression that is true while the system works.

        ``a & b`` needs both, ``a | b`` either, and ``2of(a, b, c)`` at least two. ``&`` binds
        tighter than ``|``. A name with spaces or signs goes in quotes, and ``#`` starts a comment.
        """
        return cls._of(parse(expression), node_limit)

    @classmethod
    def from_path_sets(
        cls, sets: Iterable[Iterable[str]], *, node_limit: int = NODE_LIMIT
    ) -> Structure:
        """A system that works while all the components of any one set do."""
        return cls._of(gates_of_sets(sets, paths=True), node_limit)

    @classmethod
    def from_cut_sets(
        cls, sets: Iterable[Iterable[str]], *, node_limit: int = NODE_LIMIT
    ) -> Structure:
        """A system that fails when all the components of any one set have."""
        return cls._of(gates_of_sets(sets, paths=False), node_limit)

    @classmethod
    def from_network(
        cls,
        edges: Any,
        source: Any,
        sink: Any,
        *,
        directed: bool = False,
        node_limit: int = NODE_LIMIT,
    ) -> Structure:
        """A system that works while working links join `source` to `sink`.

        `edges` is a list of ``(from, to, component)``, or a dict of ``component: (from, to)``.
        Links carry both ways unless `directed`. Junctions do not fail.

        Examples
        --------
        >>> links = {"a": "sx", "b": "sy", "c": "xy", "d": "xt", "e": "yt"}
        >>> bridge = Structure.from_network({k: tuple(v) for k, v in links.items()}, "s", "t")
        >>> round(bridge.reliability(0.9), 6)
        0.97848
        """
        network = read_network(edges, source, sink, flag(directed, "directed"))
        return cls._of(gates_of_network(network, _checked(node_limit)), node_limit, network)

    @classmethod
    def from_open_psa(
        cls, path: Any, *, top: str | None = None, node_limit: int = NODE_LIMIT
    ) -> Structure:
        """From an Open-PSA fault tree of and, or and atleast gates, in a file or an open file.

        The basic events are the components' failures; probabilities in the file are not read.
        `top` names the gate that is the system's failure, by default the one that no other uses.
        """
        return cls._of(read_open_psa(path, top), node_limit)

    def _chances(self, given: Any, *, failing: bool, slopes: bool) -> tuple[Chances, Any]:
        """The system at the user's probabilities, and the shape that they share."""
        what = "unreliabilities" if failing else "reliabilities"
        if isinstance(given, Real):
            given = dict.fromkeys(self.components, given)
        entries = by_component(self.components, given, what)
        try:
            rows = np.array(np.broadcast_arrays(*(as_floats(entry, what) for entry in entries)))
        except DataError:
            raise
        except ValueError:
            raise DataError(f"{what} has arrays of different lengths; give them one") from None
        if (bad := np.argwhere(~((rows >= 0) & (rows <= 1)))).size:
            raise DataError(
                f"{what} has {rows[tuple(bad[0])]:g} for {self.components[bad[0, 0]]!r:.60}; "
                "give probabilities from 0 to 1"
            )
        works, fails = (1 - rows, rows) if failing else (rows, 1 - rows)
        return self._diagram.reliability(works, fails, slopes=slopes), rows.shape[1:]

    def reliability(self, reliabilities: Mapping[str, ArrayLike] | float) -> Any:
        """The chance that the system works, from each component's, or from one for them all.

        Arrays of chances give an array.
        """
        chances, shape = self._chances(reliabilities, failing=False, slopes=False)
        return _shaped(chances.value, shape)

    def unreliability(self, unreliabilities: Mapping[str, ArrayLike] | float) -> Any:
        """The chance that the system has failed, to full precision however small it is."""
        chances, shape = self._chances(unreliabilities, failing=True, slopes=False)
        return _shaped(chances.complement, shape)

    def importance(self, reliabilities: Mapping[str, ArrayLike] | float) -> dict[str, Any]:
        """For each component, the gain in system reliability per unit gain in its own."""
        chances, shape = self._chances(reliabilities, failing=False, slopes=True)
        rows = zip(self.components, chances.slopes, strict=True)
        return {name: _shaped(row, shape) for name, row in rows}

    def observe(self, lifetimes: Mapping[str, ArrayLike], *, until: Any = None) -> SystemRecords:
        """What is seen of systems whose components have these full lives, which may be `inf`.

        Each system is watched until it fails or reaches the age `until`: one age, or one for each.
        Every component that fails at that very age is seen to, so ties are simultaneous.
        """
        return observe(self._diagram, self.components, lifetimes, until)

    @cached_property
    def _cut_sets(self) -> CutSets:
        return CutSets(self._diagram, self._node_limit)

    @property
    def n_minimal_cut_sets(self) -> int:
        """How many minimal cut sets there are, found without listing them."""
        return self._cut_sets.count

    def minimal_cut_sets(self, max_order: int | None = None) -> list[tuple[str, ...]]:
        """The least sets of failures that stop the system, smallest first.

        `max_order` leaves out those with more components. A list of over a million is refused.
        """
        order = len(self.components)
        if max_order is not None:
            order = whole_number(max_order, "max_order", least=1, most=10**18)
        family = self._cut_sets
        hopeless = order >= len(self.components) and family.count > _MOST_LISTED
        if (
            hopeless
            or len(sets := list(islice(family.up_to(order), _MOST_LISTED + 1))) > _MOST_LISTED
        ):
            raise DataError(
                f"there are more than {_MOST_LISTED:,} minimal cut sets to list; pass a lower "
                f"max_order (the least is {family.least_order}), or use n_minimal_cut_sets"
            )
        ordered = sorted(map(sorted, sets), key=lambda members: (len(members), members))
        return [tuple(self.components[member] for member in members) for members in ordered]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the block diagram, or the network, on `ax` or on a new figure."""
        return plot_structure(self._gates, self._network, ax)

    def _summary(self) -> dict[str, Any]:
        return {"n_components": len(self.components)}

    def _columns(self) -> dict[str, Any]:
        return {"component": list(self.components)}


def _checked(node_limit: Any) -> int:
    return whole_number(node_limit, "node_limit", least=1, most=10**9)


def _shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])
