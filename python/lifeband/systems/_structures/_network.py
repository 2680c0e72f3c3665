"""A network whose links are components, as gates."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from itertools import permutations
from typing import Any, NamedTuple, TypeAlias

from lifeband._base._errors import DataError

from ._gates import GateBuilder, Gates, in_order

# What one pattern of connections costs, in nodes of a diagram.
_NODES_A_PATTERN = 25
_EXAMPLE = "give (from, to, component) for each link, or a dict of component: (from, to)"

# The builder's number for the link from one junction to another.
_Ways: TypeAlias = dict[tuple[int, int], int]


class Network(NamedTuple):
    """Junctions are numbered as a search from the source, which is 0, meets them."""

    junctions: tuple[str, ...]
    links: tuple[tuple[int, int, str], ...]
    sink: int
    directed: bool


def read_network(edges: Any, source: Any, sink: Any, directed: bool) -> Network:
    if isinstance(edges, Mapping):
        edges = [
            (*in_order(ends, f"the ends of {name!r:.60}", _EXAMPLE), name)
            for name, ends in edges.items()
        ]
    links = [in_order(edge, "a link", _EXAMPLE) for edge in in_order(edges, "edges", _EXAMPLE)]
    onward: dict[Hashable, list[Hashable]] = {}
    try:
        for start, end, _ in links:
            onward.setdefault(start, []).append(end)
            onward.setdefault(end, []).extend([] if directed else [start])
        absent = [end for end in (source, sink) if end not in onward]
    except (TypeError, ValueError):
        raise DataError(f"the network cannot be read; {_EXAMPLE}") from None
    if absent:
        raise DataError(f"no link touches {absent[0]!r:.60}; check the source and the sink")
    if source == sink:
        raise DataError("the source is also the sink, so nothing can fail; name two junctions")
    numbers, found = {source: 0}, [source]
    for junction in found:
        for neighbour in onward[junction]:
            if neighbour not in numbers:
                numbers[neighbour] = len(found)
                found.append(neighbour)
    if sink not in numbers:
        raise DataError(f"no path leads from {source!r:.60} to {sink!r:.60}; add the missing links")
    for junction in onward:
        numbers.setdefault(junction, len(numbers))
    numbered = [(numbers[start], numbers[end], name) for start, end, name in links]
    # Links that are close in the network are then close in the diagram, which keeps it small.
    numbered.sort(key=lambda link: sorted(link[:2]))
    return Network(tuple(map(str, numbers)), tuple(numbered), numbers[sink], directed)


def gates_of_network(network: Network, node_limit: int) -> Gates:
    builder = GateBuilder()
    ways = _reduced(network, builder)
    links = _in_sweep_order(ways, network.directed)
    return builder.finish(_sweep(links, network, builder, node_limit))


def _reduced(network: Network, builder: GateBuilder) -> _Ways:
    """The network with links in series or in parallel made one, and without dead ends."""
    ways: _Ways = {}
    neighbours: list[set[int]] = [set() for _ in network.junctions]

    def join(start: int, end: int, way: int) -> None:
        if (start, end) in ways:
            way = builder.parallel([ways[start, end], way])
        ways[start, end] = way
        if not network.directed:
            ways[end, start] = way
        neighbours[start].add(end)
        neighbours[end].add(start)

    for start, end, name in network.links:
        component = builder.component(name)
        if start != end:
            join(start, end, component)
    waiting = list(range(len(neighbours)))
    while waiting:
        junction = waiting.pop()
        if junction in (0, network.sink) or len(neighbours[junction]) > 2:
            continue
        around, neighbours[junction] = sorted(neighbours[junction]), set()
        for start, end in permutations(around, 2):
            through = (start, junction) in ways and (junction, end) in ways
            if through and (start < end or network.directed):
                join(start, end, builder.series([ways[start, junction], ways[junction, end]]))
        for other in around:
            neighbours[other].remove(junction)
            ways.pop((other, junction), None)
            ways.pop((junction, other), None)
        waiting += around
    return ways


def _in_sweep_order(ways: _Ways, directed: bool) -> list[tuple[int, int, int]]:
    """(start, end, way) for each link, outwards from the source."""
    links = [(start, end, way) for (start, end), way in ways.items() if directed or start < end]
    return sorted(links, key=lambda link: sorted(link[:2]))


def _sweep(
    links: list[tuple[int, int, int]], network: Network, builder: GateBuilder, node_limit: int
) -> int:
    """Decide the links one by one.

    What is left to happen depends only on which of the junctions with links still open can reach
    which. Such a pattern is, for each of them, the set of those that it reaches, as bits.
    """
    last_link = {junction: i for i, link in enumerate(links) for junction in link[:2]}
    last_link[0] = last_link[network.sink] = len(links)
    # Source and sink hold the first two places. A junction that is done gives its place up.
    places: list[int | None] = [0, network.sink]
    patterns: dict[tuple[int, ...], int] = {(1, 2): 0}
    levels, total = [], 0
    for index, (*ends, _) in enumerate(links):
        width = len(places)
        for junction in ends:
            if junction not in places:
                if None not in places:
                    places.append(None)
                places[places.index(None)] = junction
        start, end = map(places.index, ends)
        fresh = tuple(1 << place for place in range(width, len(places)))
        done = [place for place in (start, end) if last_link[ends[place == end]] == index]
        kept = ~sum(1 << place for place in done)
        following: dict[tuple[int, ...], int] = {}
        level = []
        for pattern in patterns:
            before = pattern + fresh
            gained, touching = before[end], 1 << start
            if not network.directed:
                gained, touching = gained | before[start], touching | 1 << end
            after = [row | gained if row & touching else row for row in before]
            outcomes = []
            for rows in before, after:
                left = [row & kept for row in rows]
                for place in done:
                    left[place] = 1 << place
                joined = rows[0] & 2
                outcomes.append(-1 if joined else following.setdefault(tuple(left), len(following)))
            level.append(outcomes)
            if (total + len(level)) * _NODES_A_PATTERN > node_limit:
                raise DataError(
                    f"the network is too densely linked for {node_limit:,} nodes; simplify it, or "
                    "raise node_limit="
                )
        levels.append(level)
        patterns, total = following, total + len(level)
        for place in done:
            places[place] = None

    # Back from the end: the gate that completes each pattern, or None where nothing can.
    gates: list[int | None] = [None] * len(patterns)
    for (*_, way), level in zip(reversed(links), reversed(levels), strict=True):
        later, gates = gates, []
        for without, within in level:
            spare, rest = later[without], None if within < 0 else later[within]
            if within >= 0 and rest == spare:
                gates.append(spare)
            else:
                path = way if rest is None else builder.series([way, rest])
                gates.append(path if spare is None else builder.parallel([path, spare]))
    assert gates[0] is not None
    return gates[0]
