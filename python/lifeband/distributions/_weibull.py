"""The two-parameter Weibull's failure rate, to set beside those that assume no distribution."""

from __future__ import annotations

from typing import Any

from lifeband._base import _phrases as say
from lifeband._base._errors import DataError
from lifeband.data._intervals import Inspections, as_either
from lifeband.inference._confidence import Confidence, Side
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate
from lifeband.results._recipe import savable
from lifeband.results._section import Finding, Settings

from ._curves import DistributionRate
from ._fit import FittedDistribution, fitted, no_maximum
from ._likelihood import MODIFIED


class WeibullRate(DistributionRate):
    """The failure rate (shape / scale) (t / scale) ** (shape - 1), at any age.

    See Also
    --------
    weibull : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> data = lb.datasets.load("generator_fans")
    >>> list(lb.weibull(data).parameters)
    ['shape', 'scale']
    """

    _curve: FittedDistribution
    _parameters_heading = "Weibull"

    @property
    def shape(self) -> Estimate:
        """Above 1 the part wears out; below 1 it improves with age."""
        return self._curve._parameters["shape"]

    @property
    def scale(self) -> Estimate:
        """The characteristic life, by which 63.2% have failed."""
        return self._curve._parameters["scale"]

    @property
    def log_likelihood(self) -> float:
        """Of the units that survived age 0."""
        return self._curve.log_likelihood

    def _findings(self, band: Band, settings: Settings) -> list[Finding]:
        verdict = "cannot be told from constant"
        if self.shape.low > 1 or self.shape.high < 1:
            verdict = f"{'rises' if self.shape.low > 1 else 'falls'} with age"
        b10 = self.quantile(0.1, confidence_level=settings.level)
        return [
            Finding(
                "trend",
                f"If life is Weibull, the failure rate {verdict}.",
                self._curve._parameters_text(),
                f"Whether the limits on the shape ({self.shape.method}) take in 1.",
            ),
            Finding(
                "b10",
                f"If life is Weibull, the B10 life is {say.amount(b10.value, self.unit)}.",
                b10._limits_text(self.unit),
                b10._basis(),
            ),
        ]

    def _summary(self) -> dict[str, Any]:
        fitted = {"shape": self.shape, "scale": self.scale, "log_likelihood": self.log_likelihood}
        return {**super()._summary(), **fitted}


@savable(data=as_either)
def weibull(
    data: Inspections,
    *,
    confidence_level: float = 0.95,
    side: Side = "two-sided",
    method: str = MODIFIED,
) -> WeibullRate:
    """The two-parameter Weibull distribution, fitted by maximum likelihood.

    To ask whether a Weibull is good enough, see if a band that assumes none holds it:
    ``failure_rate(data).band().contains(fit)``, or the same with `kaplan_meier`.

    Parameters
    ----------
    data : Lifetimes, IntervalLifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be censored and left-truncated. Plain ages are all failures.
    confidence_level : float, optional
        The level of the limits on `shape` and `scale`.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on `shape` and `scale`.
    method : {"modified-likelihood-ratio", "likelihood-ratio", "wald"}, optional
        Keep the first, which holds its level with few failures. Choose the plain profile
        likelihood, or normal limits on the log scale, to match other software. `quantile`, `mean`,
        `interval` and `band` take all three too.

    Returns
    -------
    WeibullRate
        It extends beyond the data, and so do its `reliability`, `quantile` and `mean`.

    Raises
    ------
    DataError
        If the likelihood has no maximum. `fit_distribution` then gives the limits that exist.

    See Also
    --------
    fit_distribution : The same fit as a reliability curve, other distributions, and a known shape.
    kaplan_meier, failure_rate : Reliability and hazard with no distribution assumed.

    References
    ----------
    Weibull (1951); Meeker and Escobar (1998).

    Examples
    --------
    >>> import lifeband as lb
    >>> fans = lb.datasets.load("generator_fans")
    >>> fit = lb.weibull(fans)
    >>> print(f"{fit.shape.value:.2f} ({fit.shape.low:.2f} to {fit.shape.high:.2f})")
    1.06 (0.58 to 1.64)
    >>> lb.kaplan_meier(fans).band().contains(fit)
    True
    """
    data = as_either(data)
    curve = fitted(data, "weibull", None, Confidence.of(confidence_level, side), method)
    if not curve.has_maximum:
        raise DataError(
            f"{no_maximum(curve._life.fit, data)}; fit_distribution(data, 'weibull') gives the "
            "limits that exist, and takes a known shape as fixed={'shape': ...}"
        )
    return WeibullRate(curve)
