"""A picture of a structure: its block diagram, or the network that it was made from."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._axes import COLOURS, new_axes, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The components; for each gate, how many of its inputs must fail, and those inputs; the top gate.
Gates: TypeAlias = tuple[tuple[str, ...], tuple[tuple[int, tuple[int, ...]], ...], int]
# The junctions, from the source; each link's ends and name; the sink; whether links are one-way.
Network: TypeAlias = tuple[tuple[str, ...], tuple[tuple[int, int, str], ...], int, bool]

# More than this cannot be read, so deeper groups are drawn as one grey block each.
_MOST_BLOCKS = 48
_MOST_DEPTH = 12
_MOST_LINKS = 60
_LONGEST_NAME = 22
# Lengths are in widths of a letter.
_ROW, _LEAD = 4.0, 1.5
_WIRE: dict[str, Any] = {"color": "0.25", "linewidth": 1.1, "zorder": 1}
_FILLS = {"once": "#DCECF6", "repeated": "#FBE5C4", "group": "0.9", "vote": "white"}


@dataclass
class _Block:
    """A labelled box, or `parts` in series, in parallel, or under a vote."""

    label: str = ""
    kind: str = "series"
    parts: list[_Block] = field(default_factory=list)

    @property
    def size(self) -> tuple[float, float]:
        if not self.parts:
            return max(len(self.label), 3) + 2 + 2 * _LEAD, _ROW
        widths, heights = zip(*(part.size for part in self.parts), strict=True)
        if self.kind == "series":
            return sum(widths), max(heights)
        return max(widths) + 2 * _LEAD + (len(self.label) + 3) * bool(self.label), sum(heights)

    def boxes(self) -> list[_Block]:
        return [box for part in self.parts for box in part.boxes()] if self.parts else [self]


def plot_structure(gates: Gates, network: Network | None, ax: Axes | None = None) -> Axes:
    ax = new_axes() if ax is None else ax
    ax.set_axis_off()
    if network is not None:
        _draw_network(ax, network)
        return ax
    top = _blocks(*gates)
    width, height = top.size
    ax.set(xlim=(-1, width + 1), ylim=(-height / 2 - 1, height / 2 + 1), aspect="equal")
    assert ax.figure is not None
    room = ax.get_position(original=True).transformed(ax.figure.transFigure)
    letter = min(room.width / (width + 2), room.height / (height + 2)) * 72 / ax.figure.dpi
    _draw(ax, top, 0.0, 0.0, min(1.5 * letter, 13.0))
    ax.plot([0, width], [0, 0], "o", **_WIRE)
    kinds = {box.kind for box in top.boxes()}
    notes = ["Orange: one component, drawn more than once."] * ("repeated" in kinds)
    notes += ["Grey: a group too large to draw."] * ("group" in kinds)
    ax.set_title(" ".join(notes), fontsize=9, color="0.3")
    return ax


def _blocks(components: tuple[str, ...], gates: Any, top_gate: int) -> _Block:
    """Open the gates level by level, for as long as the picture stays readable."""
    first_gate = len(components)
    top, blocks = _Block(), 1
    waiting: list[tuple[_Block, int, int]] = [(top, top_gate, 0)]
    for block, number, depth in waiting:
        if number < first_gate:
            block.label, block.kind = short(components[number], _LONGEST_NAME), "once"
            continue
        needed, inputs = gates[number - first_gate]
        count, working = len(inputs), len(inputs) - needed + 1
        if blocks + count - 1 > _MOST_BLOCKS or depth == _MOST_DEPTH:
            how = "all" if needed == 1 else f"{working:,}"
            block.label, block.kind = f"{how} of {count:,}", "group"
            continue
        blocks += count - 1
        block.kind = "series" if needed == 1 else "parallel"
        block.label = f"{working} of {count}" if 1 < working < count else ""
        block.parts = [_Block() for _ in inputs]
        waiting += [(part, n, depth + 1) for part, n in zip(block.parts, inputs, strict=True)]
    drawn = Counter(number for _, number, _ in waiting)
    for block, number, _ in waiting:
        if number < first_gate and drawn[number] > 1:
            block.kind = "repeated"
    return top


def _box(ax: Axes, label: str, kind: str, left: float, y: float, width: float, font: float) -> None:
    x = [left, left + width, left + width, left]
    corners = [y - 1.4, y - 1.4, y + 1.4, y + 1.4]
    ax.fill(x, corners, facecolor=_FILLS[kind], edgecolor="0.25", linewidth=0.9, zorder=2)
    ax.text(left + width / 2, y, label, ha="center", va="center", fontsize=font, zorder=3)


def _draw(ax: Axes, block: _Block, left: float, y: float, font: float) -> None:
    width, height = block.size
    if not block.parts:
        ax.plot([left, left + width], [y, y], **_WIRE)
        _box(ax, block.label, block.kind, left + _LEAD, y, width - 2 * _LEAD, font)
    elif block.kind == "series":
        for part in block.parts:
            _draw(ax, part, left, y, font)
            left += part.size[0]
    else:
        widest = max(part.size[0] for part in block.parts)
        split, join, above = left + _LEAD, left + _LEAD + widest, y + height / 2
        for part in block.parts:
            own_width, own_height = part.size
            start, row = split + (widest - own_width) / 2, above - own_height / 2
            ax.plot([left, split, split, start], [y, y, row, row], **_WIRE)
            ax.plot([start + own_width, join, join, left + width], [row, row, y, y], **_WIRE)
            _draw(ax, part, start, row, font)
            above -= own_height
        if block.label:
            _box(ax, block.label, "vote", join + 1, y, len(block.label) + 2, font)


def _places(network: Network) -> np.ndarray:
    """Junctions in columns by their distance from the source, with the sink alone at the end."""
    junctions, links, sink, _ = network
    count = len(junctions)
    column = np.full(count, count)
    column[0] = 0
    for start, end, _ in links:
        near, far = sorted((start, end))
        column[far] = min(column[far], column[near] + 1)
    column[sink] = -1
    column[sink] = column.max() + 1
    places = np.zeros((count, 2))
    for x, value in enumerate(np.unique(column)):
        members = np.flatnonzero(column == value)
        places[members] = np.c_[
            np.full(len(members), x), (len(members) - 1) / 2 - np.arange(len(members))
        ]
    return places


def _draw_network(ax: Axes, network: Network) -> None:
    junctions, links, sink, directed = network
    places, earlier = _places(network), Counter[tuple[int, int]]()
    labelled = len(links) <= _MOST_LINKS
    font = 10 if len(links) <= 15 else 7
    along = np.linspace(0, 1, 21)[:, None]
    for start, end, name in links:
        pair = min(start, end), max(start, end)
        first, last = places[start], places[end]
        across = (places[pair[1]] - places[pair[0]])[::-1] * [-1, 1]
        # Bend a link that would lie on another, or run through a junction.
        turn = earlier[pair] + int(0 in across and np.abs(across).max() > 1)
        earlier[pair] += 1
        bend = 0.7 * ((turn + 1) // 2) * (-1) ** turn * across / max(np.hypot(*across), 1)
        path = first + along * (last - first) + along * (1 - along) * bend
        ax.plot(*path.T, **_WIRE)
        if labelled and start != end:
            box = {"facecolor": _FILLS["once"], "edgecolor": "0.25", "boxstyle": "square,pad=0.35"}
            label = short(name, _LONGEST_NAME)
            x, y = path[9]
            ax.text(x, y, label, ha="center", va="center", fontsize=font, bbox=box)
            if directed:
                ax.annotate("", path[17], path[16], arrowprops={"arrowstyle": "-|>", **_WIRE})
    ax.plot(*places.T, "o", color="0.25", markersize=5)
    for junction, shift, side in (0, -10, "right"), (sink, 10, "left"):
        ax.plot(*places[junction], "o", color=COLOURS[0], markersize=10)
        name = short(junctions[junction], _LONGEST_NAME)
        ax.annotate(
            name, places[junction], (shift, 0), textcoords="offset points", ha=side, va="center"
        )
    ax.margins(0.12)
