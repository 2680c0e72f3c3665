"""Total time on test, and the test of ageing that is built on it.

Under a constant rate, failures come as a Poisson process in total time on test, whatever the
censoring and truncation. Their shares of the total are then uniform.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifeband._base._arrays import Floats, Indices, batches
from lifeband._base._errors import DataError
from lifeband._base._options import choice
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._exact import normal_tail
from lifeband.plotting._rates import plot_time_on_test
from lifeband.results._estimate import Test
from lifeband.results._recipe import savable
from lifeband.results._result import Result

from ._base import failures_at_zero, require_exposure_in_range
from ._naive import Spacings
from ._ties import rounding_steps

if TYPE_CHECKING:
    from lifeband.plotting import Axes

# Ties take variance away. Where they take nearly all, what is left is too uncertain to divide by.
_LEAST_VARIANCE = 0.25
# The tests are large-sample ones: a single early failure would pass for a change.
_FAILURES_TO_TEST = 5


class TotalTimeOnTest(Result):
    """The scaled total time on test, with a row for the first age, each failure age and the last.

    Attributes
    ----------
    time : ndarray
    exposure : ndarray
        The time that all units together had spent on test by each age.
    failure_fraction, exposure_fraction : ndarray
        The shares of all failures and of all exposure by each age.
    total : float
    failures_at_zero : float
        Units dead on arrival, which are left out.

    See Also
    --------
    total_time_on_test : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.total_time_on_test([1, 3, 6]).total
    10.0
    """

    data: Lifetimes
    time: Floats
    exposure: Floats
    failure_fraction: Floats
    exposure_fraction: Floats
    total: float
    failures_at_zero: float

    def __init__(self, data: Lifetimes) -> None:
        dead, spacings = _spacings(data, "total_time_on_test")
        rows = slice(None if spacings.edges[-1] > spacings.edges[-2] else -1)
        exposure = np.r_[0.0, np.cumsum(spacings.exposure)][rows]
        failures = np.r_[0.0, np.cumsum(spacings.failures)][rows]
        self._set(
            data=data,
            time=spacings.edges[rows],
            exposure=exposure,
            failure_fraction=failures / failures[-1],
            exposure_fraction=exposure / exposure[-1],
            total=float(exposure[-1]),
            failures_at_zero=dead,
        )

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the curve beside the diagonal, which a constant rate follows.

        An increasing rate bows above the diagonal and a decreasing one below. A bathtub starts
        below and ends above.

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
        >>> ax = lb.total_time_on_test([1, 3, 6]).plot()
        """
        return plot_time_on_test(self.failure_fraction, self.exposure_fraction, ax, label)

    def _summary(self) -> dict[str, Any]:
        own = {"total": self.total, "failures_at_zero": self.failures_at_zero}
        return {**own, **self.data._summary()}

    def _columns(self) -> dict[str, Any]:
        names = "time", "exposure", "failure_fraction", "exposure_fraction"
        return {name: getattr(self, name) for name in names}


def _spacings(data: Lifetimes, caller: str) -> tuple[float, Spacings]:
    require_exposure_in_range(data._risk)
    dead, spacings = failures_at_zero(data._risk), Spacings.of(data._risk)
    if len(spacings.failures) == 1:
        raise DataError(
            f"{caller} needs failures after age 0, and there are none; kaplan_meier and "
            "proportional_failure_rate give limits without any"
        )
    return dead, spacings


@savable(data=as_lifetimes)
def total_time_on_test(data: Data) -> TotalTimeOnTest:
    """The share of all time on test against the share of all failures, age by age.

    Its `plot()`, the TTT plot, shows the shape of the failure rate with no smoothing and no model.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.

    Returns
    -------
    TotalTimeOnTest
        The two shares at each failure age.

    See Also
    --------
    ageing_test : Whether the departure from the diagonal is more than chance.

    References
    ----------
    Barlow and Campo (1975).

    Examples
    --------
    >>> total_time_on_test([1, 3, 6]).exposure_fraction
    array([0. , 0.3, 0.7, 1. ])
    """
    return TotalTimeOnTest(as_lifetimes(data))


def ageing_test(data: Data, *, alternative: str = "any") -> Test:
    """Test the hypothesis that the failure rate (hazard) is constant.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    alternative : {"any", "increasing", "decreasing"}
        "any" finds bathtubs and humps as well as trends. Its statistic is chi-squared with three
        degrees of freedom. The others use the cumulative total time on test, as a standard normal
        statistic that is positive for a rising rate.

    Returns
    -------
    Test
        A small p-value shows that the rate changes, though not at which ages.

    See Also
    --------
    total_time_on_test : The plot behind the test.
    failure_rate : Where the rate rises or falls.

    References
    ----------
    Barlow, Bartholomew, Bremner and Brunk (1972).

    Examples
    --------
    >>> import lifeband as lb
    >>> test = lb.ageing_test(lb.datasets.load("air_conditioners"), alternative="decreasing")
    >>> test.pvalue < 0.05
    True
    """
    from scipy.special import chdtrc

    alternative = choice(alternative, ("any", "increasing", "decreasing"), "alternative")
    scores = _scores(as_lifetimes(data))
    if alternative == "any":
        statistic = float(scores @ scores)
        return Test(statistic, float(chdtrc(len(scores), statistic)), "smooth total time on test")
    trend = float(scores[0])
    pvalue = normal_tail(trend if alternative == "increasing" else -trend)
    return Test(trend, pvalue, "cumulative total time on test")


def _scores(data: Lifetimes) -> Floats:
    """The first three Legendre components of the failures' shares, each standard normal."""
    table, (_, spacings) = data._risk, _spacings(data, "ageing_test")
    tied = np.flatnonzero(spacings.failures[:-1] > 1)
    others, failures = spacings.failures[tied] - 1, spacings.failures[:-1].sum()
    # The long columns of the spacings are written over, since fresh memory costs more than a pass.
    first = np.minimum(spacings.failures, 1.0, out=spacings.failures)[:-1]
    # A failure that ends the observation has the share 1 by construction.
    if spacings.exposure[-1] == 0:
        first[-1] = 0.0
    reached = np.cumsum(spacings.exposure, out=spacings.exposure)
    count = first.sum() + others.sum()
    if count == 0:
        raise DataError(
            "the only failure ends the observation, so it says nothing about ageing; "
            "ageing_test needs more failures"
        )

    def spread(pieces: slice | Indices, weight: Floats, step: float) -> Floats:
        """The sums for failures that are spread over the `step` which ends at their age."""
        x = 2 * (reached[:-1][pieces] / reached[-1]) - 1
        if not step:
            return _legendre_sums(x, weight)
        rows = table.time.searchsorted(spacings.edges[1:-1][pieces])
        half = table.at_risk[rows] * np.minimum(table.widths(rows), step) / reached[-1]
        # Two Gauss points average a cubic exactly.
        early, late = (_legendre_sums(x - k * half, weight) for k in (1 + 3**-0.5, 1 - 3**-0.5))
        return (early + late) / 2

    least, usual = rounding_steps(table)
    sums = spread(tied, others, usual)
    for pieces in batches(len(first)):
        sums += spread(pieces, first[pieces], least)
    # Failures within one step are binomial, with less variance than a Poisson count.
    at_risk = table.at_risk_at(spacings.edges[1:-1][tied])
    chance = others / np.maximum(at_risk - 1, others)
    variance = max(1 - ((others + 1) * chance).sum() / failures, _LEAST_VARIANCE)
    return sums / math.sqrt(count * variance)


def _legendre_sums(x: Floats, weight: Floats) -> Floats:
    m0, m1, m2 = weight.sum(), (term := weight * x).sum(), (term := term * x).sum()
    m3 = (term * x).sum()
    return np.sqrt([3, 5, 7]) * [m1, (3 * m2 - m0) / 2, (5 * m3 - 3 * m1) / 2]


class Change(NamedTuple):
    """The p-values for a trend in the rate and for any change, and the way of the trend."""

    trend: float
    smooth: float
    rises: bool

    @classmethod
    def of(cls, data: Lifetimes) -> Change:
        if data.n_failures - data._risk.failures_at_zero < _FAILURES_TO_TEST:
            raise DataError(f"the tests need {_FAILURES_TO_TEST} failures after age 0")
        smooth, rising = ageing_test(data), ageing_test(data, alternative="increasing")
        return cls(2 * min(rising.pvalue, 1 - rising.pvalue), smooth.pvalue, rising.statistic > 0)

    def shown(self, level: float) -> bool:
        """The two tests share the allowed error equally."""
        return bool(min(self.trend, self.smooth) < (1 - level) / 2)
