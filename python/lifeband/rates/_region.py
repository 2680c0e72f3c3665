"""A joint confidence region for several coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifeband._base._arrays import Floats, as_floats
from lifeband._base._errors import DataError
from lifeband.plotting._rates import plot_ellipse
from lifeband.results._result import Result

if TYPE_CHECKING:
    from lifeband.plotting import Axes


class Ellipsoid(Result):
    """The points ``centre + axes @ u``, for all `u` of length 1 or less.

    Attributes
    ----------
    indices : tuple of int
        The powers of age whose coefficients these are.
    estimate, centre : ndarray
        They differ where the likelihood is lopsided.
    axes : ndarray
        A square matrix.
    confidence_level : float
    method : str

    See Also
    --------
    PolynomialRate.region : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
    >>> fit.region().axes.shape
    (2, 2)
    """

    indices: tuple[int, ...]
    estimate: Floats
    centre: Floats
    axes: Floats
    confidence_level: float
    method: str
    unit: str | None

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    def contains(self, point: ArrayLike) -> bool:
        """Whether these values, one for each index, lie in the region.

        Parameters
        ----------
        point : array_like
            A value for each of `indices`.

        Returns
        -------
        bool
            False rules these coefficients out together.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
        >>> fit.region().contains([0.02, 0])
        False
        """
        values = np.atleast_1d(as_floats(point, "point"))
        if values.shape != self.centre.shape or not np.isfinite(values).all():
            raise DataError(f"point must be {len(self.centre)} finite values, one for each index")
        with np.errstate(over="ignore", invalid="ignore"):
            u = np.linalg.solve(
                self.axes / self._reach[:, None], (values - self.centre) / self._reach
            )
            return bool(u @ u <= 1)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the ellipse of two coefficients on `ax`, or on a new figure.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            A name for the legend.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
        >>> ax = fit.region().plot()
        """
        if len(self.indices) != 2:
            raise DataError(
                "only a region of two coefficients can be drawn, such as region([0, 1])"
            )
        names = [_coefficient_label(power, self.unit) for power in self.indices]
        meaning = f"{100 * self.confidence_level:.10g}% joint region"
        return plot_ellipse(self.estimate, self.centre, self.axes, names, meaning, ax, label)

    @property
    def _reach(self) -> Floats:
        return np.hypot.reduce(np.abs(self.axes), axis=1)

    def _summary(self) -> dict[str, Any]:
        names = "indices", "confidence_level", "method", "unit"
        return {name: getattr(self, name) for name in names}

    def _columns(self) -> dict[str, Any]:
        return {
            "index": np.array(self.indices),
            "estimate": self.estimate,
            "centre": self.centre,
            "low": self.centre - self._reach,
            "high": self.centre + self._reach,
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON. `low` and `high` are the region's shadow on each axis.

        Returns
        -------
        dict
            It has the matrix `axes` too.

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
        >>> len(fit.region().to_dict()["axes"])
        2
        """
        return {**super().to_dict(), "axes": self.axes.tolist()}


def _coefficient_label(power: int, unit: str | None) -> str:
    term = {0: "Constant term", 1: "Coefficient of age"}.get(power, f"Coefficient of age^{power}")
    return f"{term} (ages in {unit})" if unit else term
