"""The probability plot of one sample, or of several groups."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lifeband._base._errors import DataError
from lifeband._base._groups import for_each, largest
from lifeband.data._intervals import Inspections, as_either

from ._beside_band import Evidence, draw_fits
from ._families import distribution_called
from ._fit import FittedDistribution, fit_distribution

if TYPE_CHECKING:
    from lifeband.plotting import Axes


def probability_plot(
    data: Inspections | Mapping[Any, Inspections],
    name: str = "weibull",
    *,
    fixed: Mapping[str, float] | None = None,
    from_age: float | None = None,
    confidence_level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the data and a fitted distribution on paper that makes that distribution straight.

    The shading is the simultaneous band of `kaplan_meier` or `turnbull`, which assumes no
    distribution. A line that leaves it does not fit. The line is dashed before the first failure
    and after the last age, where it is extrapolated.

    Parameters
    ----------
    data : Lifetimes, IntervalLifetimes, array_like, scipy.stats.CensoredData or dict
        Any life data, or a dict of them by group. If they are left-truncated, the points, the band
        and the line are all about units that reach the first age of entry, so the line bends.
    name : {"weibull", "exponential", "lognormal", "loglogistic", "gamma", "normal", "sev"}
        The distribution. Gamma paper is drawn for the fitted shape, of the first group if there
        are several.
    fixed : dict, optional
        Parameters that are known, such as ``{"shape": 2.5}``.
    from_age : float, optional
        Show only units that survive this age, to step over early ages with few units at risk.
        Inspections are still fitted at all ages, since an interval may straddle this one.
    confidence_level : float, optional
        The level of the band.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its coordinates are ages and fractions failed, which the ticks show in percent. A failure
        is plotted at the middle of the estimate's jump, and an interval at its end.

    Warns
    -----
    DataWarning
        If the likelihood has no maximum. The points and the band are then drawn without a line.

    See Also
    --------
    fit_distribution : The fit, with its limits.
    compare_distributions : Several distributions against the same band.

    References
    ----------
    Meeker and Escobar (1998).

    Examples
    --------
    >>> import lifeband as lb
    >>> ax = lb.probability_plot(lb.datasets.load("generator_fans"), "weibull")
    >>> ax.get_ylabel()
    'Percent failed'
    """
    distribution_called(name).checked(fixed)
    given = data if isinstance(data, Mapping) else {"": data}
    groups = {str(group): as_either(each) for group, each in given.items()}
    if not groups or len(groups) < len(given):
        raise DataError("give at least one group, and each a name that differs as text")

    def fitted(sample: Any) -> tuple[Evidence, FittedDistribution]:
        evidence = Evidence.of(sample, confidence_level, from_age)
        return evidence, fit_distribution(evidence.curve.data, name, fixed=fixed)

    shown = largest({group: each.n_units for group, each in groups.items()}, "figure")
    return draw_fits(for_each({group: groups[group] for group in shown}, fitted), ax)
