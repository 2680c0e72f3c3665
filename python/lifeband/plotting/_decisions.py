"""The cost of a replacement policy, and the chance of passing a test."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifeband._base._arrays import Floats

from ._axes import COLOURS, as_typed, label_axes, new_axes, next_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_costs(
    ax: Axes, least: float, baseline: tuple[float, str], best: tuple[float, str] | None, y: str
) -> Axes:
    """Add the cost of running to failure and the `best` age to a cost rate whose least is given."""
    ax.axhline(baseline[0], color="black", linestyle="--", linewidth=1.2, label=baseline[1])
    if best is not None:
        ax.axvline(best[0], color=COLOURS[1], linestyle=":", label=as_typed(best[1]))
    # The cost rate is infinite at age 0.
    ax.set_ylim(0, max(1.6 * baseline[0], 3 * least))
    ax.set(xlabel=ax.get_xlabel().replace("Age", "Age at replacement", 1), ylabel=as_typed(y))
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_passing(
    truth: Floats, chance: Floats, claim: float, x: str, label: str, ax: Axes | None
) -> Axes:
    """The operating characteristic of a test of `claim`."""
    ax = new_axes() if ax is None else ax
    ax.plot(truth, chance, linewidth=1.8, label=as_typed(label), **next_style(ax))
    ax.vlines(claim, 0, 1, color="black", linestyle=":", linewidth=1)
    ax.set_ylim(0, 1.02)
    ax.margins(x=0.01)
    label_axes(ax, x, "Chance of passing")
    ax.legend(frameon=False, title="Dotted: the claim", fontsize="small")
    return ax
