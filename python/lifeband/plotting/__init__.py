"""Drawing from plain arrays. Matplotlib is imported only here, and only when a figure is made."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
