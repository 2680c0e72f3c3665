"""The way in to the smoothed failure rates."""

from __future__ import annotations

from lifeband._base._options import choice, number
from lifeband.data._lifetimes import Data, as_lifetimes
from lifeband.results._recipe import savable

from ._local import LocalRate
from ._windowed import DEFAULT_WINDOWS, WINDOWS, WindowedRate


@savable(data=as_lifetimes)
def failure_rate(
    data: Data,
    *,
    method: str = "local",
    window: str | None = None,
    bandwidth: float | None = None,
) -> LocalRate | WindowedRate:
    """A smooth failure rate (hazard rate) that assumes no distribution.

    The default needs no tuning, and its band allows for the smoothing. The other methods are the
    fixed-window estimators of Sethuraman and Singpurwalla (1978), whose limits ignore bias.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    method : str, optional
        Keep "local", a local likelihood fit whose window adapts to the data, for limits that must
        hold. Choose another to repeat published work. "spacings" smooths the rates between
        neighbouring failures, "counts" compares the survivors at the ends of the window,
        "density-ratio" divides a smoothed density by reliability, and "nelson-aalen" and
        "log-survival" smooth the steps of the cumulative hazard.
    window : {"uniform", "triangular", "epanechnikov", "biweight"}, optional
        The shape of the smoothing window (kernel).
    bandwidth : float, optional
        The window's half-width, in the unit of time. By default it comes from the data. For
        "local" on rounded ages it is at least two steps of the rounding.

    Returns
    -------
    LocalRate or WindowedRate
        For "local", `interval` has the one method "local" and `band` has "tube". For the others,
        `interval` takes "gamma" (the default) or "linear", and `band` takes "gamma" (the default)
        or "gumbel", which is the band of the paper.

    See Also
    --------
    monotone_failure_rate : When the rate is known to rise or to fall.
    piecewise_failure_rate, weibull : When its form is known.
    ageing_test : Test for a constant rate.

    References
    ----------
    Sethuraman and Singpurwalla (1978).

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("air_conditioners")
    >>> lb.failure_rate(data).band().contains(1 / 93)  # Could the rate be constant?
    True
    >>> lb.failure_rate(data, method="spacings", bandwidth=30).band(method="gumbel").span
    (30.0, 225.0)
    """
    method = choice(method, ("local", *DEFAULT_WINDOWS), "method")
    if window is not None:
        window = choice(window, WINDOWS, "window")
    if bandwidth is not None:
        bandwidth = number(bandwidth, "bandwidth", above=0)
    if method == "local":
        return LocalRate(as_lifetimes(data), window or "biweight", bandwidth)
    return WindowedRate(as_lifetimes(data), method, window, bandwidth)
