"""Several drawings in the room of one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ._axes import short

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_panels(
    ax: Axes, drawings: Mapping[str, Callable[[Axes], object]], pad: float | None = None
) -> None:
    """Replace `ax` by a titled panel for each drawing, one under another, in a taller figure.

    `pad` lifts the titles, in points, over legends that stand above the panels.
    """
    figure: Any = ax.figure
    place: Any = ax.get_subplotspec()
    grid = place.subgridspec(len(drawings), 1)
    ax.remove()
    figure.set_figheight(figure.get_figheight() * math.sqrt(len(drawings)) * 1.1)
    for cell, (title, draw) in zip(grid, drawings.items(), strict=True):
        panel = figure.add_subplot(cell)
        draw(panel)
        panel.set_title(short(title, 60), loc="left", fontsize="medium", pad=pad)
