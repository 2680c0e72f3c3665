"""A failure rate that is a polynomial in age (Csenki, 2012)."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any, Literal

import numpy as np

from lifeband._base._arrays import Floats, Limits, Span, read_only
from lifeband._base._display import p_value
from lifeband._base._errors import DataError, warn
from lifeband._base._lazy import cached_property
from lifeband._base._options import choice, whole_number
from lifeband.data._lifetimes import Data, as_lifetimes
from lifeband.inference._confidence import Confidence, Side
from lifeband.inference._exact import normal_tail
from lifeband.inference._scales import linear_limits
from lifeband.results._estimate import Estimate, Test, build_estimate
from lifeband.results._recipe import savable

from ._base import ASSUMED_FORM, FittedRate
from ._model import band_critical
from ._poisson import rate_limits
from ._polynomial_basis import Basis, ill_posed, quadrature
from ._polynomial_likelihood import PolynomialLikelihood, condensed_failures
from ._polynomial_moments import fit_moments
from ._region import Ellipsoid

_MOST_DEGREE, _MOST_AUTO = 10, 6
# Likelihood-ratio limits are solved at this many ages at most. At more, they are the envelope of
# the polynomials found on a grid.
_MOST_SOLVED = 256


class PolynomialRate(FittedRate):
    """The rate ``a[0] + a[1] * t + a[2] * t**2 + ...``, over the ages observed.

    Attributes
    ----------
    degree : int
    coefficients : tuple of Estimate
        From the constant up, in the unit of the ages.
    covariance : ndarray
        Of the coefficients.
    log_likelihood : float or None
        None for a fit by moments.

    See Also
    --------
    polynomial_failure_rate : Makes one.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
    >>> fit.degree
    1
    """

    degree: int
    log_likelihood: float | None
    _basis: Basis
    _likelihood: PolynomialLikelihood | None
    _confidence: Confidence
    # The methods for the coefficients. Those for the curve may be a wider fit's.
    _own_methods: tuple[str, ...]
    # In the basis and on scaled ages: the coefficients, and L for their covariance L Lᵀ.
    _c: Floats
    _root: Floats
    # For a degree that the data chose, the fit whose limits are used for the curve.
    _wider: PolynomialRate | None = None
    _about = ASSUMED_FORM
    _parameters_heading = "coefficient of"

    def _fit(self, degree: int, method: str, confidence: Confidence) -> PolynomialRate:
        """A copy of this blank curve, fitted."""
        table = self.data._risk
        if abs(math.log10(table.span[1])) * (degree + 1) > 120:
            raise DataError(
                f"with ages up to {table.span[1]:.3g}, the coefficients of degree {degree} are "
                "beyond the range of a float; change the unit of time"
            )
        basis, likelihood, log_likelihood = Basis(table, degree), None, None
        if method == "moments":
            c, root = fit_moments(self.data, basis)
        else:
            likelihood = PolynomialLikelihood(basis, self._failures, basis.integrals())
            c, root = likelihood.c, likelihood.root()
            jacobian = float(likelihood.weight.sum()) * math.log(basis.last)
            log_likelihood = likelihood.log_likelihood - jacobian
        by_likelihood = ("exact",) * (degree == 0) + ("likelihood-ratio", "wald")
        methods = ("wald",) if likelihood is None else by_likelihood
        fit = copy.copy(self)
        fit._set(
            method=f"polynomial by {method}",
            degree=degree,
            log_likelihood=log_likelihood,
            _basis=basis,
            _likelihood=likelihood,
            _confidence=confidence,
            _c=c,
            _root=root,
            _own_methods=methods,
            _interval_methods=methods,
            _band_methods=methods,
        )
        return fit

    @cached_property
    def _failures(self) -> tuple[Floats, Floats]:
        return condensed_failures(self.data._risk)

    @cached_property
    def _to_powers(self) -> Floats:
        return self._basis.powers() / self._basis.last ** np.arange(1, self.degree + 2)[:, None]

    @cached_property
    def coefficients(self) -> tuple[Estimate, ...]:
        """The coefficients with their limits, from the constant up."""
        rows, method = self._to_powers, self._own_methods[0]
        low, high = self._limits_on(rows, self._confidence.normal, method)
        found = zip(
            rows @ self._c, _lengths(rows @ self._root), zip(low, high, strict=True), strict=True
        )
        return tuple(
            build_estimate(value, error, limits, self._confidence, method, (-math.inf, math.inf))
            for value, error, limits in found
        )

    @property
    def covariance(self) -> Floats:
        """The large-sample covariance matrix of the coefficients."""
        root = self._to_powers @ self._root
        return read_only(root @ root.T)

    def degree_test(self) -> Test:
        """Test the hypothesis that one degree less would do: that the top coefficient is 0.

        The statistic is chi-squared with one degree of freedom for a fit by likelihood. For a fit
        by moments it is the standard normal one of the paper's (13).

        Returns
        -------
        Test
            A small p-value shows that the top coefficient is needed.

        References
        ----------
        Csenki (2012).

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
        >>> round(fit.degree_test().pvalue, 2)
        0.07
        """
        if self.degree == 0:
            raise DataError("there is no degree below 0 to test against; fit degree 1")
        if self._likelihood is None:
            error = float(_lengths(self._root[-1]))
            if error == 0:
                raise ill_posed(self.degree)
            statistic = float(self._c[-1]) / error
            return Test(statistic, 2 * normal_tail(abs(statistic)), "wald")
        # The terms of a lower degree are the first terms of this one.
        basis = self._basis.up_to(self.degree - 1)
        lower = PolynomialLikelihood(basis, self._failures, self._likelihood.exposure[:-1])
        statistic = 2 * self._likelihood.gain_over(lower.c)
        return Test(statistic, 2 * normal_tail(math.sqrt(statistic)), "likelihood-ratio")

    def region(
        self,
        indices: Sequence[int] | None = None,
        *,
        confidence_level: float = 0.95,
        method: str | None = None,
    ) -> Ellipsoid:
        """A joint confidence region for some or all of the coefficients.

        Parameters
        ----------
        indices : sequence of int, optional
            The powers of age whose coefficients it holds together. By default, all.
        confidence_level : float, optional
            The confidence level, as a fraction.
        method : {"likelihood-ratio", "wald"}, optional
            "likelihood-ratio" is moved and stretched to match the likelihood's region, and so suits
            a fit by likelihood. "wald" is the paper's, from `covariance`, and needs a large sample.

        Returns
        -------
        Ellipsoid
            It has `contains(point)` and, for two indices, `plot()`.

        References
        ----------
        Csenki (2012).

        Examples
        --------
        >>> import lifeband as lb
        >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
        >>> fit.region([0, 1]).indices
        (0, 1)
        """
        from scipy.special import chdtri

        wanted = range(self.degree + 1) if indices is None else indices
        chosen = [
            whole_number(index, "each of indices", least=0, most=self.degree)
            for index in (wanted if np.iterable(wanted) else [wanted])
        ]
        if not chosen or len(set(chosen)) < len(chosen):
            raise DataError("indices must name one or more different powers, such as [0, 1]")
        level = Confidence.of(confidence_level).level
        method = choice(method, [name for name in self._own_methods if name != "exact"], "method")
        radius = max(math.sqrt(chdtri(len(chosen), 1 - level)), 1e-4)
        rows = self._to_powers[chosen]
        # The chosen coefficients are their estimates plus `stretch` times a standard normal vector.
        turn, upper = np.linalg.qr((rows @ self._root).T)
        stretch = upper.T
        if not np.all(np.abs(np.diag(stretch)) > 1e-15 * _lengths(stretch)):
            raise ill_posed(self.degree)
        shift, axes = np.zeros(len(chosen)), radius * np.eye(len(chosen))
        if method != "wald":
            shift, axes = self._matched(np.linalg.solve(self._root.T, turn).T, radius)
        return Ellipsoid(
            indices=tuple(chosen),
            estimate=rows @ self._c,
            centre=rows @ self._c + stretch @ shift,
            axes=stretch @ axes,
            confidence_level=level,
            method=method,
            unit=self.unit,
        )

    def _matched(self, standard: Floats, radius: float) -> tuple[Floats, Floats]:
        """The centre and axes of the ellipsoid whose shadows best match the likelihood region's."""
        size = len(standard)
        own = np.eye(size)
        pairs = [(a + sign * b) / math.sqrt(2) for a, b in combinations(own, 2) for sign in (1, -1)]
        directions = np.array([*own, *pairs])
        rows = directions @ standard
        low, high = np.array(self._limits_on(rows, radius, "likelihood-ratio")) - rows @ self._c
        shift = np.linalg.lstsq(directions, (low + high) / 2, rcond=None)[0]
        products = np.einsum("ij,ik->ijk", directions, directions).reshape(len(rows), -1)
        spread = np.linalg.lstsq(products, ((high - low) / 2) ** 2, rcond=None)[0]
        values, vectors = np.linalg.eigh(spread.reshape(size, size))
        return shift, vectors * np.sqrt(np.maximum(values, max(values[-1] / 25, 1e-30)))

    def _limits_on(self, rows: Floats, critical: float, method: str) -> Limits:
        """Limits on linear functions of the coefficients."""
        if method == "wald" or self._likelihood is None:
            return linear_limits(rows @ self._c, max(critical, 0.0) * _lengths(rows @ self._root))
        if method == "exact":
            # A constant rate, whose limits are those of a Poisson count.
            failures = self._failures[1].sum()
            low, high = rate_limits(failures, failures, normal_tail(critical), method)
            return low * (rows @ self._c), high * (rows @ self._c)
        low, high = (self._extremes(rows, critical) * rows).sum(axis=-1)
        return low, high

    def _extremes(self, rows: Floats, critical: float) -> Floats:
        assert self._likelihood is not None
        unit = rows / _lengths(rows @ self._root)[:, None]
        return self._likelihood.extremes(np.array([-unit, unit]), critical)

    def _terms(self, t: Floats) -> Floats:
        return self._basis(t / self._basis.last) / self._basis.last

    def _values(self, t: Floats) -> Floats:
        return np.maximum(self._terms(t) @ self._c, self._bounds[0])

    def _integral(self, t: Floats) -> Floats:
        ages, weights = quadrature(np.full(len(t), self._support[0]), t, self.degree)
        return (weights * self._values(ages)).sum(axis=1)

    def _curve_limits(self, t: Floats, critical: float, method: str) -> Limits:
        if method != "likelihood-ratio" or len(t) <= _MOST_SOLVED:
            return self._limits_on(self._terms(t), critical, method)
        terms, grid = self._terms(t), self._fine_ages((t.min(), t.max()))
        lows, highs = self._extremes(self._terms(grid), critical)
        after = np.searchsorted(grid, t).clip(0, len(grid) - 1)
        near = np.array([np.maximum(after - 1, 0), after])
        return (lows[near] * terms).sum(-1).min(axis=0), (highs[near] * terms).sum(-1).max(axis=0)

    def _fine_ages(self, span: Span) -> Floats:
        """Ages across `span`, closer at its ends and where the failures are."""
        turns = np.sin(np.linspace(0, np.pi / 2, 3 * _MOST_SOLVED // 4)) ** 2
        among = self._basis.last * np.quantile(self._failures[0], turns[::3])
        return np.unique(np.r_[span[0] + (span[1] - span[0]) * turns, among].clip(*span))

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        return (self._wider or self)._curve_limits(t, confidence.normal, method)

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        fit = self._wider or self
        path = fit._terms(fit._fine_ages(span)) @ fit._root
        path /= np.maximum(_lengths(path), 1e-300)[:, None]
        length = float(_lengths(np.diff(path, axis=0)).sum())
        return fit._curve_limits(t, band_critical(length, fit.degree + 1, confidence), method)

    def _estimates(self) -> dict[str, Estimate]:
        return {f"age^{power}": each for power, each in enumerate(self.coefficients)}

    def _remarks(self) -> list[str]:
        if not self.degree:
            return []
        test = f"Degree {self.degree} against {self.degree - 1}"
        return [f"{test}: {p_value(self.degree_test().pvalue)}."]

    def _summary(self) -> dict[str, Any]:
        return {
            **super()._summary(),
            "degree": self.degree,
            "coefficients": self.coefficients,
            "covariance": self.covariance.tolist(),
            "log_likelihood": self.log_likelihood,
        }

    def _shown(self) -> dict[str, Any]:
        values = tuple((self._to_powers @ self._c).tolist())
        fitted = {**super()._summary(), "degree": self.degree, "coefficients": values}
        return {name: value for name, value in fitted.items() if value is not None}


def _lengths(rows: Floats) -> Floats:
    return np.hypot.reduce(np.abs(rows), axis=-1)


def _by_schwarz(blank: PolynomialRate, most: int, confidence: Confidence) -> list[PolynomialRate]:
    """The fit by likelihood with the best Schwarz criterion, and those of the degrees above it."""
    fits = [blank._fit(0, "likelihood", confidence)]
    for degree in range(1, most + 1):
        try:
            fits.append(blank._fit(degree, "likelihood", confidence))
        except DataError:
            break
    price = math.log(max(blank._failures[1].sum(), math.e**2)) / 2
    best = max(fits[: _MOST_AUTO + 1], key=lambda f: (f.log_likelihood or 0) - price * f.degree)
    return fits[best.degree :]


@savable(data=as_lifetimes)
def polynomial_failure_rate(
    data: Data,
    degree: int | Literal["auto"],
    *,
    method: str = "likelihood",
    confidence_level: float = 0.95,
    side: Side = "two-sided",
) -> PolynomialRate:
    """A failure rate (hazard) that is a polynomial in age. Degree 2 is the simplest bathtub.

    Parameters
    ----------
    data : Lifetimes, array_like or scipy.stats.CensoredData
        Life data, which may be right-censored and left-truncated. Plain ages are all failures.
    degree : int or "auto"
        From 0 to 10. "auto" takes the degree up to 6 with the best Schwarz criterion. Its limits on
        the curve allow for that choice; those on the coefficients do not.
    method : {"likelihood", "moments"}
        The likelihood fit is never negative, and has likelihood-ratio limits, or chi-squared ones
        at degree 0. The moment fit is the paper's: it may go negative, and its limits need a large
        sample.
    confidence_level : float, optional
        The level of the limits on `coefficients`.
    side : {"two-sided", "lower", "upper"}, optional
        The side of the limits on `coefficients`.

    Returns
    -------
    PolynomialRate
        With `coefficients`, `covariance`, `degree_test()` and `region(indices)`.

    See Also
    --------
    failure_rate, monotone_failure_rate : Rates that assume less.

    References
    ----------
    Csenki (2012), Reliability Engineering and System Safety: Asymptotics for continuous lifetime
    distributions with polynomial failure rate.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.polynomial_failure_rate(lb.datasets.load("air_conditioners"), 1)
    >>> print(f"{fit.coefficients[0].value:.4f} an hour when new")
    0.0118 an hour when new
    """
    method = choice(method, ("likelihood", "moments"), "method")
    confidence = Confidence.of(confidence_level, side)
    is_auto = isinstance(degree, str) and degree == "auto"
    least = (
        0 if is_auto else whole_number(degree, "degree, unless 'auto',", least=0, most=_MOST_DEGREE)
    )
    blank = PolynomialRate(as_lifetimes(data))
    ages = len(blank._failures[0])
    if ages <= least:
        remedy = "use a lower degree" if ages else "proportional_failure_rate gives an upper limit"
        raise DataError(
            f"degree {least} needs failures at {least + 1} or more different ages above 0, and "
            f"there are {ages}; {remedy}"
        )
    if not is_auto:
        fit = blank._fit(least, method, confidence)
    else:
        fits = _by_schwarz(blank, min(ages - 1, _MOST_AUTO + 1), confidence)
        # A term too small to be chosen can still be too large to ignore.
        fit, wider = fits[0], fits[: max(2, 3 - fits[0].degree)][-1]
        if method == "moments":
            fit, wider = (blank._fit(one.degree, method, confidence) for one in (fit, wider))
        if wider is not fit:
            methods = wider._own_methods
            fit._set(_wider=wider, _interval_methods=methods, _band_methods=methods)
    if method == "moments":
        _warn_if_negative(fit)
    return fit


def _warn_if_negative(fit: PolynomialRate) -> None:
    ages = fit._basis.turning_ages(fit._c)
    rates = fit._basis(ages) @ fit._c
    if rates.min() < -1e-12 * np.abs(rates).max():
        warn(
            f"the moment fit is negative near age {fit._basis.last * ages[rates.argmin()]:.4g}, "
            "which no failure rate can be; the fit by likelihood is never negative"
        )
        fit._set(_bounds=(-math.inf, math.inf))
