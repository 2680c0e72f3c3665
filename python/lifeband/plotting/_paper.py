"""Probability paper: axes on which one distribution is a straight line."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Span
from lifeband._base._display import number, with_unit

from ._axes import COLOURS, as_typed, is_crowded, label_axes, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^vP<X"
# Points and steps of a band closer than this share of the axes cannot be told apart.
_GRAIN = 1 / 300
# The shares that may be marked, in the order in which they get the room.
_TICKS = np.r_[
    [0.1, 0.5, 0.9, 0.99],
    10.0 ** -np.arange(2, 13),
    1 - 10.0 ** -np.arange(3, 8),
    np.outer([5, 2], 10.0 ** -np.arange(2, 13)).ravel(),
    [0.2, 0.3, 0.7, 0.95, 0.8, 0.4, 0.6, 0.98, 0.03],
]
_TICK_GAP = 0.05
_LEGEND_INCHES, _DIGITS_AN_INCH = 2.0, 11
_CHARACTERISTIC = 1 - math.exp(-1)
_SERIES = "lifeband-series"


class Paper(NamedTuple):
    """`height` takes shares failed to places on the paper, and `share` takes them back."""

    title: str
    log_age: bool
    height: Callable[[Floats], Floats]
    share: Callable[[Floats], Floats]


class Series(NamedTuple):
    """Points, a band and a line, any of which may be missing. All are in shares failed."""

    label: str
    # Rows of ages and shares.
    points: Floats = np.empty((2, 0))
    # Rows of ascending ages, low limits and high limits, which hold until the next age.
    band: Floats = np.empty((3, 0))
    line: Callable[[Floats], Floats] | None = None
    # The line is solid over these ages, and dashed elsewhere.
    seen: Span = (0.0, 0.0)
    # For Matplotlib, in place of the next colour.
    style: dict[str, Any] | None = None


def draw_paper(
    paper: Paper,
    series: Sequence[Series],
    ax: Axes | None = None,
    *,
    unit: str | None = None,
    shading: str = "",
    among: str = "",
    reach: Sequence[float] = (),
) -> Axes:
    """`shading` names the bands, `among` the units counted, and `reach` has ages to take in."""
    ax = new_axes() if ax is None else ax
    earlier = sum(line.get_gid() == _SERIES for line in ax.lines)
    ages = _age_range(paper, series, reach)
    shares = _share_range(paper, series, ages)
    if earlier:
        ages, shares = _union(ages, ax.get_xlim()), _union(shares, ax.get_ylim())
    ax.set_xscale("log" if paper.log_age else "linear")
    ax.set_yscale("function", functions=(paper.height, paper.share))
    ax.set(xlim=ages, ylim=shares)
    crowded = is_crowded(earlier + sum(each.band.size > 0 for each in series))
    for index, each in enumerate(series, earlier):
        _draw(ax, paper, each._replace(band=np.empty((3, 0))) if crowded else each, index)

    label_axes(ax, with_unit("Age", unit), f"Percent failed{among}")
    beside = earlier + len(series) > 3
    _mark(ax, paper, ax.bbox.width / ax.figure.dpi - _LEGEND_INCHES * beside)
    ax.set_title(f"{paper.title} probability plot", loc="left", fontsize="medium")
    notes = [f"Shaded: {shading}"] * (bool(shading) and not crowded)
    notes += ["Dashed: extrapolated"] * any(each.line is not None for each in series)
    place: dict[str, Any] = {"loc": "upper left" if paper.log_age else "lower right"}
    if beside:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        place["ncols"] = math.ceil((earlier + len(series)) / 25)
    ax.legend(
        title="\n".join(notes),
        fontsize="x-small" if crowded else "small",
        title_fontsize="small",
        alignment="left",
        edgecolor="none",
        **place,
    )
    return ax


def _union(one: Span, other: Span) -> Span:
    return min(one[0], other[0]), max(one[1], other[1])


def _spread(paper: Paper, first: float, last: float) -> Floats:
    return (np.geomspace if paper.log_age else np.linspace)(first, last, 200)


def _age_range(paper: Paper, series: Sequence[Series], reach: Sequence[float]) -> Span:
    """The data, and on towards the age by which each line has 63.2% failed."""
    ends = [(each.seen[1], *each.band[0, -1:]) for each in series]
    ages = np.concatenate([reach, *ends, *(each.points[0] for each in series)])
    ages = ages[(ages > 0) & (ages < math.inf)]
    first, last = (ages.min(), ages.max()) if len(ages) else (1.0, 1.0)
    further = last * (np.geomspace(1.5, 10, 30) if paper.log_age else np.linspace(1.1, 2, 30))
    lines = [each.line(further) for each in series if each.line is not None and not reach]
    short = np.sum(np.min(lines, axis=0) < _CHARACTERISTIC) if lines else 0
    end = float(further[min(short, len(further) - 1)])
    if paper.log_age:
        return float(first / (2 if end > 10 * first else 1.3)), end
    return max(float(first - 0.15 * (end - first)), 0.0), end


def _share_range(paper: Paper, series: Sequence[Series], ages: Span) -> Span:
    points = np.concatenate([each.points[1] for each in series])
    ends = [each.line(np.array(ages[1:])) for each in series if each.line is not None]
    highs = np.concatenate([[], *(each.band[2, :1] for each in series)])
    tops = np.concatenate([points, np.minimum(np.concatenate([highs, *ends]), 0.99)])
    top = max(tops[tops < 1].max(initial=0.0), 1e-12) if len(tops) else 0.99
    bottom = min(points.min() / 2 if len(points) else top / 100, top / 10)
    low, high = paper.height(np.array([bottom, top]))
    margin = 0.05 * (high - low)
    least, most = paper.share(np.array([low - margin, high + 2 * margin]))
    return max(float(least), 0.0), min(float(most), 1 - 1e-12)


def _distinct(ax: Axes, ages: Floats, *shares: Floats) -> Any:
    """The rows that open a new cell of a fine grid over the axes, and the last row."""
    moved = np.zeros(len(ages) - 1, bool)
    to_axes = ax.transScale + ax.transLimits
    for each in shares:
        cells = np.floor(np.clip(to_axes.transform(np.c_[ages, each]), -1, 2) / _GRAIN)
        moved |= np.diff(cells, axis=0).any(axis=1)
    moved[-1:] = True
    return np.r_[True, moved]


def _draw(ax: Axes, paper: Paper, series: Series, index: int) -> None:
    style = series.style or {"color": COLOURS[index % len(COLOURS)]}
    (first, last), marker = ax.get_xlim(), _MARKERS[index % len(_MARKERS)]
    if series.band.size:
        # Limits of 0 and 1 are off the paper, and stay so if a later plot widens it.
        time, (low, high) = series.band[0], np.clip(series.band[1:], 1e-30, 1 - 1e-15)
        time = np.maximum(time, first / 1e3) if paper.log_age else time
        rows = _distinct(ax, time, low, high)
        shade = {"color": style["color"], "alpha": 0.17, "linewidth": 0}
        ax.fill_between(time[rows], low[rows], high[rows], step="post", **shade)
    if series.points.size:
        ages, shares = series.points[:, _distinct(ax, *series.points)]
        size = 4.5 if len(ages) < 100 else 2.5
        ax.plot(ages, shares, marker, markersize=size, markerfacecolor="none", zorder=3, **style)
    if series.line is not None:
        start, end = np.clip(series.seen, first, last)
        for ends, dashes in ((first, start), "--"), ((start, end), "-"), ((end, last), "--"):
            if ends[0] < ends[1]:
                ages = _spread(paper, *ends)
                ax.plot(ages, series.line(ages), linestyle=dashes, **{"linewidth": 1.4, **style})
    key = {"marker": marker if series.points.size else "", "markerfacecolor": "none", **style}
    dashes = "" if series.line is None else "-" if series.seen[1] else "--"
    label = "\n".join(map(as_typed, series.label.split("\n")))
    ax.plot([], [], linestyle=dashes, label=label, gid=_SERIES, **key)


def _mark(ax: Axes, paper: Paper, inches: float) -> None:
    """Ticks in percent, as many as have room, and ages as plain numbers."""
    low, high = paper.height(np.array(ax.get_ylim()))
    marked: dict[float, float] = {}
    for share, height in zip(_TICKS, paper.height(_TICKS), strict=True):
        clear = all(abs(height - other) > _TICK_GAP * (high - low) for other in marked.values())
        if low <= height <= high and clear:
            marked[share] = height
    shares = sorted(marked)
    ax.set_yticks(shares, [f"{100 * share:.10f}".rstrip("0").rstrip(".") for share in shares])
    ax.set_yticks([], minor=True)
    if paper.log_age:
        first, last = ax.get_xlim()
        longest = max(len(number(age, 1)) for age in (first, last))
        room = max(int(inches * _DIGITS_AN_INCH / (longest + 1)), 3)
        if last < 5 * first:
            ax.set_xticks([age for age in _round_steps(first, last, room) if first <= age <= last])
        else:
            decades = math.log10(last / first)
            subs = (1, 2, 5) if 3.3 * decades < room else (1, 3) if 2.1 * decades < room else (1,)
            locator: Any = ax.xaxis.get_major_locator()
            locator.set_params(subs=subs, numticks=room + 2)
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        ax.grid(axis="x", which="minor", color="0.95", linewidth=0.6)
    ax.xaxis.set_major_formatter(lambda age, _: number(age, 6))


def _round_steps(first: float, last: float, room: int) -> Floats:
    step = 10.0 ** math.floor(math.log10((last - first) / 3))
    step *= next(size for size in (1, 2, 5, 10) if last - first <= size * step * min(room, 8))
    return step * np.arange(math.floor(first / step), last / step + 1)
