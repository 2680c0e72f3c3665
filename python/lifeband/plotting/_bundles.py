"""The load that a bundle carries as its filaments break."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifeband._base._arrays import Floats, Span
from lifeband._base._display import with_unit

from ._axes import COLOURS, as_typed, label_axes, new_axes, next_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODEL_STYLES = {"weibull": (COLOURS[2], "--"), "exponential": (COLOURS[3], ":")}


def plot_bundle(
    load: Floats,
    carried: Floats,
    *,
    peak: Span,
    ends: Span,
    limits: str,
    models: dict[str, tuple[Floats, Floats]],
    unit: str | None,
    ax: Axes | None,
    label: str | None,
) -> Axes:
    """`peak` is the critical load and the strength, whose limits are `ends`."""
    ax = new_axes() if ax is None else ax
    earlier_top, style = ax.get_ylim()[1] if ax.has_data() else 0.0, next_style(ax)
    name = "Filaments" if label is None else as_typed(label)
    ax.plot(np.r_[0, load], np.r_[0, carried], linewidth=1.6, label=name, **style)
    for model, curve in models.items() if label is None else ():
        colour, dashes = _MODEL_STYLES[model]
        ax.plot(*curve, color=colour, linestyle=dashes, label=f"{model.title()} model")

    top = 1.3 * max(float(carried.max()), peak[1])
    colour = COLOURS[1] if label is None else style["color"]
    named = f"Strength {peak[1]:.4g} at load {peak[0]:.4g}"
    shaded = ends[0], min(ends[1], 1e3 * top)
    ax.axhspan(*shaded, color=colour, alpha=0.15, linewidth=0, label=None if label else limits)
    ax.scatter(*peak, color=colour, zorder=3, label=None if label else named)
    ax.set_xlim(0, 1.02 * ax.dataLim.x1)
    ax.set_ylim(0, max(earlier_top, top, min(1.25 * ends[1], 1.5 * top)))
    names = "Load on each intact filament", "Load carried per filament"
    label_axes(ax, *(with_unit(name, unit) for name in names))
    if label is None:
        ax.legend(frameon=False, loc="upper left", ncols=3, fontsize="small")
    else:
        ax.legend(frameon=False, title=f"Shaded: {limits}")
    return ax
