"""Which components must work for a system to work."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base._arrays import Flags, Floats, as_floats, read_only
from lifeband._base._errors import DataError
from lifeband._base._lazy import cached_property
from lifeband._base._options import flag, whole_number
from lifeband.plotting._structures import plot_structure
from lifeband.results._result import Result

from ._diagram import Chances, CutSets, Diagram
from ._expression import parse
from ._gates import Gates, gates_of_sets
from ._names import by_component, by_name, named
from ._network import Network, gates_of_network, read_network
from ._open_psa import read_open_psa
from ._records import SystemRecords, observe
from ._stated import Laws, Stated, as_stated

if TYPE_CHECKING:
    from lifeband.plotting import Axes

NODE_LIMIT = 5_000_000
_MOST_LISTED = 1_000_000


class Structure(Result):
    """A coherent system of independent components, evaluated exactly.

    Make one with `parse`, `from_path_sets`, `from_cut_sets`, `from_network` or `from_open_psa`. A
    name that appears more than once is one component. Each of these takes a `node_limit`, and
    refuses a structure whose binary decision diagram (BDD) needs more nodes than that.

    Attributes
    ----------
    components : tuple of str
    stated : dict
        The stated probabilities of failure, from an Open-PSA model or from `with_stated`.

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
    _stated: Mapping[str, Stated] = {}
    # Why the probability that a model gives for a component could not be read.
    _unread: Mapping[str, str] = {}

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

        Parameters
        ----------
        expression : str
            The components' names, joined as above.
        node_limit : int, optional
            The most nodes for the binary decision diagram (BDD).

        Returns
        -------
        Structure
            The system, compiled to a BDD.

        Examples
        --------
        >>> import lifeband as lb
        >>> round(lb.Structure.parse("2of(a, b, c)").reliability(0.9), 3)
        0.972
        """
        return cls._of(parse(expression), node_limit)

    @classmethod
    def from_path_sets(
        cls, sets: Iterable[Iterable[str]], *, node_limit: int = NODE_LIMIT
    ) -> Structure:
        """A system that works while all the components of any one set do.

        Parameters
        ----------
        sets : iterable of iterables of str
            The path sets, which need not be minimal.
        node_limit : int, optional
            The most nodes for the binary decision diagram (BDD).

        Returns
        -------
        Structure
            The system, compiled to a BDD.

        Examples
        --------
        >>> import lifeband as lb
        >>> lb.Structure.from_path_sets([["a", "b"], ["a", "c"]]).minimal_cut_sets()
        [('a',), ('b', 'c')]
        """
        return cls._of(gates_of_sets(sets, paths=True), node_limit)

    @classmethod
    def from_cut_sets(
        cls, sets: Iterable[Iterable[str]], *, node_limit: int = NODE_LIMIT
    ) -> Structure:
        """A system that fails when all the components of any one set have.

        Parameters
        ----------
        sets : iterable of iterables of str
            The cut sets, which need not be minimal.
        node_limit : int, optional
            The most nodes for the binary decision diagram (BDD).

        Returns
        -------
        Structure
            The system, compiled to a BDD.

        Examples
        --------
        >>> import lifeband as lb
        >>> round(lb.Structure.from_cut_sets([["a"], ["b", "c"]]).reliability(0.9), 3)
        0.891
        """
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
        """A system that works while working links join `source` to `sink`. Junctions do not fail.

        Parameters
        ----------
        edges : list or dict
            A list of ``(from, to, component)``, or a dict of ``component: (from, to)``.
        source, sink : hashable
            The two junctions that must be joined.
        directed : bool, optional
            Whether links carry one way only. By default they carry both ways.
        node_limit : int, optional
            The most nodes for the binary decision diagram (BDD).

        Returns
        -------
        Structure
            The system, compiled to a BDD.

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
        """From a coherent fault tree in the Open-PSA Model Exchange Format.

        The basic events are the components' failures, and their probabilities become `stated`:
        constants, parameters and arithmetic on them, `exponential` and `Weibull`. Any other
        expression is refused only when its value is needed. House events are applied, and basic
        events that they switch off are left out.

        Parameters
        ----------
        path : path or open file, or a list of them
            All the files of the model. A private basic event whose name is used elsewhere too is
            named by its dotted path, such as ``"plant.train_a.pump"``.
        top : str, optional
            The name or path of the gate that is the system's failure. By default, the one gate that
            no other uses.
        node_limit : int
            The most nodes for the BDD.

        Returns
        -------
        Structure

        Examples
        --------
        >>> import io
        >>> model = io.StringIO('''<opsa-mef>
        ...   <define-gate name="top"><event name="pump"/></define-gate>
        ...   <define-basic-event name="pump">
        ...     <exponential><float value="1e-4"/><system-mission-time/></exponential>
        ...   </define-basic-event></opsa-mef>''')
        >>> round(Structure.from_open_psa(model).unreliability(mission_time=1000), 7)
        0.0951626
        """
        tree = read_open_psa(path, top)
        structure = cls._of(tree.gates, node_limit)
        structure._set(_stated=tree.stated, _unread=tree.unread)
        return structure

    @property
    def stated(self) -> dict[str, Any]:
        """The stated values by component, as the numbers and dicts that `with_stated` takes."""
        return copy.deepcopy(dict(self._stated))

    def with_stated(self, stated: Mapping[str, Any]) -> Structure:
        """A copy that knows these probabilities of failure, beside those that it had.

        Parameters
        ----------
        stated : dict
            For any of the components, one of:

            - a number: the probability that it has *failed*, the same at every age, as for a
              failure on demand;
            - ``{"distribution": "exponential", "rate": ...}``;
            - ``{"distribution": "weibull", "shape": ..., "scale": ...}``, with a ``"location"`` if
              it cannot fail before some age;
            - a frozen continuous SciPy distribution of its life, or a dict of that one's name and
              parameters, such as ``{"distribution": "lognorm", "s": 0.5, "scale": 900}``.

            A dict may have a ``"unit"`` of time, which life data must then share.

        Returns
        -------
        Structure

        See Also
        --------
        system_reliability : Life data for some components, and stated values for the rest.

        Examples
        --------
        >>> wear = {"distribution": "weibull", "shape": 2, "scale": 1000}
        >>> skid = Structure.parse("pump & valve").with_stated({"pump": wear, "valve": 0.01})
        >>> round(skid.reliability(mission_time=100), 5)
        0.98015
        """
        given, known = by_name(stated, "stated"), set(self.components)
        if extra := [name for name in given if name not in known]:
            raise DataError(
                f"a value is stated for {named(extra)}, which the structure lacks; it has "
                f"{named(self.components)}"
            )
        values = dict(self._stated)
        for name, value in given.items():
            try:
                values[name] = as_stated(value)
            except DataError as error:
                raise DataError(f"for component {name!r:.60}, {error}") from None
        structure = copy.copy(self)
        structure._set(_stated={name: values[name] for name in self.components if name in values})
        return structure

    def _split(self, given: Mapping[str, Any], what: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """The entries of `given`, and the stated values of the other components, each in order."""
        rest = {name: value for name, value in self._stated.items() if name not in given}
        for name, reason in self._unread.items():
            if name not in given and name not in rest:
                raise DataError(
                    f"the probability of {name!r:.60} is needed, but {reason}; mend that, or state "
                    "its value yourself"
                )
        missing = [name for name in self.components if name not in given and name not in rest]
        if missing and not given:
            raise DataError(
                f"no probability is stated for {named(missing)}; state one for each, or give {what}"
            )
        needed = tuple(name for name in self.components if name not in rest)
        extra = [name for name in given if name not in needed] if rest else []
        if extra:
            raise DataError(
                f"{what} has {named(extra)}, which the structure lacks; it has "
                f"{named(self.components)}"
            )
        return dict(zip(needed, by_component(needed, given, what), strict=True)), rest

    def _chances(
        self, given: Any, mission_time: Any, *, failing: bool, slopes: bool
    ) -> tuple[Chances, Any]:
        """The system at the user's and the stated probabilities, and the shape that they share."""
        what = "unreliabilities" if failing else "reliabilities"
        if isinstance(given, Real):
            given = dict.fromkeys(self.components, given)
        own, rest = self._split({} if given is None else by_name(given, what), what)
        ages = _mission_times(mission_time, rest)
        try:
            ages, *entries = np.broadcast_arrays(ages, *(as_floats(e, what) for e in own.values()))
        except DataError:
            raise
        except ValueError:
            raise DataError(f"{what} has arrays of different lengths; give them one") from None
        rows = np.array(entries).reshape(len(own), ages.size)
        if (bad := np.argwhere(~((rows >= 0) & (rows <= 1)))).size:
            raise DataError(
                f"{what} has {rows[tuple(bad[0])]:g} for {list(own)[bad[0, 0]]!r:.60}; "
                "give probabilities from 0 to 1"
            )
        works, fails = both = np.empty((2, len(self.components), ages.size))
        is_own = self._among(own)
        both[:, is_own] = (1 - rows, rows) if failing else (rows, 1 - rows)
        both[:, ~is_own] = Laws(list(rest.values())).at(ages.ravel())
        return self._diagram.reliability(works, fails, slopes=slopes), ages.shape

    def _to_record(self, seen: Iterable[str]) -> tuple[str, ...]:
        """The components that records must cover: those `seen`, and those with no stated value."""
        chosen = set(seen)
        return tuple(name for name in self.components if name in chosen or name not in self._stated)

    def _among(self, names: Iterable[str]) -> Flags:
        chosen = set(names)
        return np.array([name in chosen for name in self.components])

    def reliability(
        self,
        reliabilities: Mapping[str, ArrayLike] | float | None = None,
        *,
        mission_time: ArrayLike | None = None,
    ) -> Any:
        """The exact probability that the system works.

        Parameters
        ----------
        reliabilities : dict or float, optional
            The probability that each component works, or one for them all. A component that is left
            out takes its stated value.
        mission_time : float or array_like, optional
            The age at which stated life distributions are taken.

        Returns
        -------
        float or ndarray
            An array if any probability or the mission time is one.

        Examples
        --------
        >>> Structure.parse("a | b").reliability({"a": 0.5, "b": [0.5, 0.75]}).tolist()
        [0.75, 0.875]
        """
        chances, shape = self._chances(reliabilities, mission_time, failing=False, slopes=False)
        return _shaped(chances.value, shape)

    def unreliability(
        self,
        unreliabilities: Mapping[str, ArrayLike] | float | None = None,
        *,
        mission_time: ArrayLike | None = None,
    ) -> Any:
        """The probability of the top event, to full precision however small it is.

        Parameters
        ----------
        unreliabilities : dict or float, optional
            The probability that each component has failed, or one for them all. A component that is
            left out takes its stated value.
        mission_time : float or array_like, optional
            The age at which stated life distributions are taken.

        Returns
        -------
        float or ndarray
            An array if any probability or the mission time is one.

        Examples
        --------
        >>> f"{Structure.parse('a | b').unreliability(1e-12):.3g}"
        '1e-24'
        """
        chances, shape = self._chances(unreliabilities, mission_time, failing=True, slopes=False)
        return _shaped(chances.complement, shape)

    def importance(
        self,
        reliabilities: Mapping[str, ArrayLike] | float | None = None,
        *,
        mission_time: ArrayLike | None = None,
    ) -> dict[str, Any]:
        """Birnbaum importance: the gain in system reliability per unit gain in a component's.

        Parameters
        ----------
        reliabilities, mission_time
            As for `reliability`.

        Returns
        -------
        dict
            A float or an array for each component.

        Examples
        --------
        >>> Structure.parse("a & b").importance({"a": 0.5, "b": 0.75})
        {'a': 0.75, 'b': 0.5}
        """
        chances, shape = self._chances(reliabilities, mission_time, failing=False, slopes=True)
        rows = zip(self.components, chances.slopes, strict=True)
        return {name: _shaped(row, shape) for name, row in rows}

    def observe(self, lifetimes: Mapping[str, ArrayLike], *, until: Any = None) -> SystemRecords:
        """What is seen of systems whose components have these full lives.

        Each system is watched until it fails or reaches the age `until`. Every component that fails
        at that very age is seen to, so ties are simultaneous.

        Parameters
        ----------
        lifetimes : dict of array_like
            For each component, its life in each system, which may be `inf`.
        until : float or array_like, optional
            The age at which the watch ends: one age, or one for each system.

        Returns
        -------
        SystemRecords
            Components that outlive their system or the watch are right-censored.

        Examples
        --------
        >>> import lifeband as lb
        >>> lb.Structure.parse("a & b").observe({"a": [5, 9], "b": [7, 4]}).time["a"].tolist()
        [5.0, 4.0]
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

        Parameters
        ----------
        max_order : int, optional
            Leave out those with more components than this.

        Returns
        -------
        list of tuple of str
            A list of over a million is refused.

        Examples
        --------
        >>> import lifeband as lb
        >>> lb.Structure.parse("a & (b | c)").minimal_cut_sets()
        [('a',), ('b', 'c')]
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
        """Draw the block diagram, or the network, on `ax` or on a new figure.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> ax = lb.Structure.parse("a & (b | c)").plot()
        """
        return plot_structure(self._gates, self._network, ax)

    def _summary(self) -> dict[str, Any]:
        return {"n_components": len(self.components)}

    def _columns(self) -> dict[str, Any]:
        return {"component": list(self.components)}


def _checked(node_limit: Any) -> int:
    return whole_number(node_limit, "node_limit", least=1, most=10**9)


def _mission_times(given: Any, stated: Mapping[str, Stated]) -> Floats:
    if given is None:
        if timed := [name for name, value in stated.items() if isinstance(value, dict)]:
            raise DataError(
                f"the probability of {named(timed)} changes with age; pass mission_time=AGE"
            )
        return np.zeros(())
    ages = as_floats(given, "mission_time")
    if not (ages >= 0).all():
        raise DataError(f"mission_time must be an age of 0 or more, not {given!r:.60}")
    return ages


def _shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])
