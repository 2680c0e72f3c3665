"""Figures of the total time on test, and of joint confidence regions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats

from ._axes import as_typed, label_axes, new_axes, next_style, visible_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_time_on_test(
    failures: Floats, exposure: Floats, ax: Axes | None, label: str | None
) -> Axes:
    ax = new_axes() if ax is None else ax
    rows = visible_rows(exposure)
    failures, exposure = failures[rows], exposure[rows]
    if not ax.has_data():
        # Not a line, so that the first curve still takes the first colour.
        ax.fill([0, 1], [0, 1], fill=False, edgecolor="0.45", linewidth=1, closed=False)
        for x, y, text in (0.03, 0.95, "Above: rate rises"), (0.97, 0.03, "Below: rate falls"):
            ax.text(x, y, text, color="0.35", ha="left" if x < 0.5 else "right")
    ax.plot(
        failures,
        exposure,
        marker="o" if len(failures) <= 60 else "",
        markersize=3.5,
        linewidth=1.8,
        label=None if label is None else as_typed(label),
        **next_style(ax),
    )
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01))
    label_axes(ax, "Share of failures", "Share of total time on test")
    if label is not None:
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.08))
    return ax


def plot_ellipse(
    estimate: Floats,
    centre: Floats,
    axes: Floats,
    names: list[str],
    meaning: str,
    ax: Axes | None,
    label: str | None,
) -> Axes:
    ax = new_axes() if ax is None else ax
    turn = np.linspace(0, 2 * np.pi, 361)
    x, y = centre[:, None] + axes @ np.array([np.cos(turn), np.sin(turn)])
    colour = next_style(ax)["color"]
    name = "Estimate" if label is None else as_typed(label)
    ax.plot(*estimate, marker="o", linestyle="", color=colour, label=name)
    ax.fill(x, y, facecolor=f"{colour}33", edgecolor=colour, label=None if label else meaning)
    label_axes(ax, *names)
    ax.ticklabel_format(scilimits=(-3, 4))
    ax.legend(frameon=False, title=f"Shaded: {meaning}" if label else None)
    return ax
