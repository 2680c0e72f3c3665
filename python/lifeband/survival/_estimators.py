"""Kaplan-Meier and Nelson-Aalen."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from lifeband import _core
from lifeband._base._arrays import Floats, Limits
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import starting_age
from lifeband.data._lifetimes import Data, Lifetimes, as_lifetimes
from lifeband.inference._confidence import Confidence
from lifeband.inference._steps import falling_life_at, step_at
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._recipe import savable
from lifeband.results._reliability_curve import ReliabilityCurve, hazard_of
from lifeband.results._section import About

from ._beta_product import BetaProduct
from ._early_rows import early_table
from ._step_estimate import BETA_METHODS, StepEstimate


class KaplanMeier(StepEstimate):
    """The reliability curve that `kaplan_meier` returns.

    See Also
    --------
    kaplan_meier : Makes one, and lists the methods for its limits.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.kaplan_meier([2, 4, 5, 9])(4)
    0.5
    """

    method = "kaplan-meier"
    _interval_methods = (*BETA_METHODS, "log-log", "arcsine", "linear")
    _about = About(
        "Reliability and B-lives",
        "The estimate is that of Kaplan and Meier (1958), and assumes no distribution. Limits at "
        "one age, and the band, come from the beta-product limits of Fay, Brittain and Proschan "
        "(2013), which widen as the units at risk run out. Limits on a B-life are the ages at "
        "which those cross its level.",
    )

    def __init__(self, data: Lifetimes) -> None:
        self._set(data=data)

    @property
    def _reliability(self) -> Floats:  # type: ignore[override]
        return self.data._risk.product_limit[0]

    @property
    def _variance(self) -> Floats:  # type: ignore[override]
        return self.data._risk.product_limit[1]

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        if method in BETA_METHODS and (table := early_table(self.data, p)) is not None:
            value = falling_life_at(table.time, table.product_limit[0], p)
            mid_p = method != "beta-product"
            limits = BetaProduct(table).life_limits(p, confidence.tail, mid_p=mid_p)
            # The curve is past 1 - p before the last row, so the later ages can change nothing.
            past = table.product_limit[0][-2:][0] < 1 - p - 1e-8
            if past and max(limits) < table.time[-2:][0]:
                return build_estimate(value, math.nan, limits, confidence, method)
        return super()._quantile(p, confidence, method)

    @property
    def _ends_at_zero(self) -> bool:
        return self._reliability.item(-1) == 0

    def standard_error(self, t: ArrayLike) -> Floats:
        """Greenwood's standard error at `t`. It is 0 where the curve is 1 or 0.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        See Also
        --------
        interval : Limits, which hold better than a multiple of this.

        References
        ----------
        Greenwood (1926).

        Examples
        --------
        >>> import lifeband as lb
        >>> round(lb.kaplan_meier([2, 4, 5, 9]).standard_error(4), 3)
        0.25
        """

        def greenwood(ages: Floats) -> Floats:
            reliability, variance = self._at(ages)
            return reliability * np.sqrt(np.where(reliability > 0, variance, 0.0))

        return self._evaluate(greenwood, t)


class HazardReliability(StepEstimate):
    """The reliability exp(-hazard) of a Nelson-Aalen estimate (Fleming and Harrington, 1984).

    See Also
    --------
    NelsonAalen.reliability : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> round(lb.nelson_aalen([2, 4, 5, 9]).reliability(2), 3)
    0.779
    """

    method = "nelson-aalen"
    _interval_methods = (*BETA_METHODS, "log", "arcsine")
    _ends_at_zero = False
    _hazard: Floats

    def __init__(self, data: Lifetimes) -> None:
        hazard, variance = _core.nelson_aalen(data._risk)
        self._set(data=data, _hazard=hazard, _variance=variance)

    @cached_property
    def _reliability(self) -> Floats:  # type: ignore[override]
        return np.exp(-self._hazard)


class NelsonAalen(HazardReliability):
    """The cumulative hazard that `nelson_aalen` returns.

    See Also
    --------
    nelson_aalen : Makes one, and lists the methods for its limits.

    Examples
    --------
    >>> import lifeband as lb
    >>> lb.nelson_aalen([2, 4, 5, 9])(2)
    0.25
    """

    quantity = "cumulative hazard"
    _bounds = (0.0, np.inf)

    @cached_property
    @savable()
    def reliability(self) -> ReliabilityCurve:
        """The chance of surviving to each age, exp(-hazard), as a curve with limits."""
        return HazardReliability(self.data)

    def _values(self, t: Floats) -> Floats:
        return step_at(self.data._risk.time, self._hazard, t, 0.0)

    def _from_reliability(self, limits: Limits) -> Limits:
        return hazard_of(limits[1]), hazard_of(limits[0])

    def standard_error(self, t: ArrayLike) -> Floats:
        """The standard error at `t`. It is 0 before the first failure.

        Parameters
        ----------
        t : float or array_like
            The age or ages.

        Returns
        -------
        float or ndarray
            In the shape of `t`.

        See Also
        --------
        interval : Limits, which hold better than a multiple of this.

        Examples
        --------
        >>> import lifeband as lb
        >>> round(lb.nelson_aalen([2, 4, 5, 9]).standard_error(4), 3)
        0.417
        """
        return self._evaluate(lambda ages: np.sqrt(self._at(ages)[1]), t)


@savable(data=as_lifetimes)
def kaplan_meier(
    data: Data, *, from_age: float | None = None, start: float | None = None
) -> KaplanMeier:
    """The Kaplan-Meier (product-limit) estimate of reliability, or survival.

    It assumes no distribution. Units may be right-censored (removed or still running) and
    left-truncated (delayed entry). Choose it for reliability at an age, B-lives and mean life.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    from_age, start : float, optional
        Give the reliability of units that have survived this age. With left-truncated data, this
        steps over early ages at which few units were at risk. `start` is another name for it.

    Returns
    -------
    KaplanMeier
        It also has `standard_error(t)`. The methods, default first, are

        - `interval`, `quantile`: "guarded-mid-p", which holds its level with few failures or few
          units at risk; "beta-product", which is exact and a little wider; and the normal limits
          "log-log", "arcsine" and "linear", to compare with other software;
        - `band`: "beta-product", which holds with few failures; and the large-sample bands
          "equal-precision" and "hall-wellner", to compare with other software;
        - `mean`: "tail-guarded", which holds on small and skewed samples; and the normal limits
          "skew-corrected" and "linear", which suit large ones.

    See Also
    --------
    nelson_aalen : The cumulative hazard.
    failure_rate : The hazard rate, to see whether units wear out.
    log_rank_test : Compare groups.

    References
    ----------
    Kaplan and Meier (1958); Greenwood (1926).

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.kaplan_meier(lb.datasets.load("generator_fans"))
    >>> round(fans(5000), 3)
    0.827
    >>> b10 = fans.quantile(0.1)
    >>> b10.value, b10.low, b10.high
    (2080.0, 1150.0, 6100.0)
    """
    return KaplanMeier(observed_from(as_lifetimes(data), from_age, start))


@savable(data=as_lifetimes)
def nelson_aalen(
    data: Data, *, from_age: float | None = None, start: float | None = None
) -> NelsonAalen:
    """The Nelson-Aalen estimate of the cumulative hazard.

    Its slope is the failure rate, so choose it to see ageing with no smoothing. The data may be
    right-censored and left-truncated.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    from_age : float, optional
        Analyse only the units that survive this age, as in `kaplan_meier`.
    start : float, optional
        Another name for `from_age`.

    Returns
    -------
    NelsonAalen
        Its methods for limits are those of `kaplan_meier`, but that `interval` and `quantile` have
        "log" and "arcsine" as their normal limits. B-lives and mean life are those of the
        reliability exp(-hazard).

    See Also
    --------
    kaplan_meier : Reliability.
    failure_rate : The hazard rate itself.

    References
    ----------
    Nelson (1972); Aalen (1978).

    Examples
    --------
    >>> nelson_aalen([1, 1, 1, 2])(1)
    0.75
    """
    return NelsonAalen(observed_from(as_lifetimes(data), from_age, start))


def observed_from(data: Lifetimes, from_age: float | None, start: float | None) -> Lifetimes:
    """`data` as if observation began at the age given, with a warning if the risk set empties."""
    if given := starting_age(from_age, start):
        name, start = given
        kept = data.time * (1 - _core.TIE) > start
        if not kept.any():
            raise DataError(
                f"no unit outlives {name}={start:.6g}; choose an age below {data.time.max():.6g}"
            )
        entry = np.zeros(len(kept)) if data.entry is None else data.entry
        data = data._take(kept, entry=np.maximum(start, entry[kept]))
    if data.entry is not None:
        table = data._risk
        exhausted = table.failures[1:-1] == table.at_risk[1:-1]
        if exhausted.any():
            row = exhausted.argmax() + 1
            if table.at_risk[row] > 0:
                cause = f"every unit at risk fails at age {table.time[row]:.6g}, so reliability "
                cause += "is estimated as 0 from there, although more units enter later"
            else:
                cause = f"no unit is at risk between ages {table.time[row - 1]:.6g} and "
                cause += f"{table.time[row]:.6g}, so failures there cannot be seen"
            remedy = f"pass start={table.time[row]:.10g} or later to condition on survival"
            # Conditioning would throw nearly everything away for the sake of a few old units.
            if (later := table.entries[row - 1 :].sum()) < 0.1 * table.entries.sum():
                remedy = f"earlier ages are unaffected, but check the {later:,.6g} late entry ages"
            warn(f"{cause}; {remedy}")
    return data
