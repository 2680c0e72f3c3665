"""The reliability that a Cox model gives to a unit under stated conditions."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lifeband import _core
from lifeband._base._arrays import Floats, Limits, Span
from lifeband._base._errors import DataError
from lifeband.data._columns import label
from lifeband.data._lifetimes import Lifetimes
from lifeband.inference._brownian import equal_precision_critical
from lifeband.inference._confidence import Confidence
from lifeband.inference._exact import gamma_limits, normal_tail
from lifeband.inference._steps import (
    areas_after,
    just_after,
    life_at,
    never_rising,
    rows_before,
    rows_through,
)
from lifeband.results._estimate import Estimate, build_estimate
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._section import About, Section, Settings

from ._cox_likelihood import Maximum, SortedRows

# Hazards are kept within this power of e, so that their squares are numbers.
_MOST_POWER = 200.0
# Margins on the log hazard add in squares up to this one, and beyond it in full.
_WIDE = 2.0
# A standard error of a log hazard above this is that of a separated group.
_SEPARATED = 100.0


class CoxCurve(ReliabilityCurve):
    """The reliability of a unit under given conditions, by a Cox model.

    It is exp(-H), where H is the baseline cumulative hazard of Breslow (1972), with the model's
    rule for ties, times the unit's hazard ratio. It says nothing beyond the oldest unit.

    Attributes
    ----------
    conditions : dict
        The value of each term, and of each covariate that defines the strata.

    See Also
    --------
    CoxModel.given : Makes one, and lists the methods for its limits.

    Examples
    --------
    >>> import lifeband as lb
    >>> fit = lb.cox(lb.datasets.load("glass_capacitors"), ["celsius", "volts"])
    >>> fit.given({"celsius": 170, "volts": 250}).conditions
    {'celsius': 170.0, 'volts': 250.0}
    """

    method = "cox"
    _interval_methods = _band_methods = _mean_methods = ("guarded", "log-log")
    _about = About(
        "Reliability under given conditions",
        "All units share one curve of hazard against age, of no assumed form, which the conditions "
        "multiply. The limits allow for the error of that curve, with one unseen failure, and for "
        "the error of the coefficients. They do not allow for hazards that are not proportional.",
    )
    conditions: dict[str, Any]
    _sample: Lifetimes
    _maximum: Maximum
    _jumps: Floats
    # From age 0, and then from each age of the risk table: the cumulative hazard, its variance if
    # the coefficients were known, and its gradient in them.
    _hazard: Floats
    _variance: Floats
    _gradient: Floats
    # For each row of the risk table, what one more failure would add to the first and the last.
    _unseen: Floats
    _offsets: Floats
    _cautions: tuple[str, ...]
    _stretches: dict[float, Floats]

    def __init__(
        self,
        sample: Lifetimes,
        x: Floats,
        maximum: Maximum,
        row: Floats,
        conditions: dict[str, Any],
        cautions: tuple[str, ...],
    ) -> None:
        """`sample` is the unit's stratum, `x` its scaled design matrix and `row` the unit's."""
        rows, table = SortedRows.of(sample, x, maximum.rows.efron, every_age=True), sample._risk
        log_risk, rises, means = _core.cox_baseline(rows, maximum.beta.tolist())
        first, second = rises.reshape(-1, 2).T
        # The unit's share of the risk at each age.
        share = np.exp(np.clip(row @ maximum.beta - log_risk, -_MOST_POWER, _MOST_POWER))
        offsets = np.nan_to_num(row - means.reshape(len(share), -1))
        unseen = np.where(table.at_risk > 0, share, 0.0)
        if table.thinnest is not None:
            unseen *= np.maximum(table.at_risk / table.thinnest, 1.0)
        unseen[table.at_risk == 0] = math.exp(_MOST_POWER)
        gradient = np.cumsum((share * first)[:, None] * offsets, axis=0)
        self._set(
            conditions=conditions,
            unit=sample.unit,
            _sample=sample,
            _maximum=maximum,
            _cautions=cautions,
            _jumps=table.time,
            _support=(-math.inf, table.span[1]),
            _hazard=np.r_[0.0, np.cumsum(share * first)],
            _variance=np.r_[0.0, np.cumsum(share**2 * second)],
            _gradient=np.vstack([np.zeros(len(row)), gradient]),
            _unseen=unseen,
            _offsets=offsets,
            _stretches={},
        )
        if not maximum.finite.all() and np.isinf(self._stretch(1.0)).all():
            raise DataError(
                "the data say nothing of a unit under these conditions, since its group is "
                "separated from those with failures; merge that level with another"
            )

    @property
    def _first_age(self) -> float:
        return self._sample._risk.span[0]

    def _band_range(self) -> Span:
        return self._sample._risk.span

    def _values(self, t: Floats) -> Floats:
        return np.exp(-self._hazard[rows_through(self._jumps, t)])

    def _errors(self, contrasts: Floats) -> Floats:
        return np.sqrt(np.abs(((contrasts @ self._maximum.covariance) * contrasts).sum(axis=-1)))

    @property
    def _contrast(self) -> Floats:
        """The gradient of the log hazard at the last age."""
        return self._gradient[-1] / self._hazard[-1] if self._hazard[-1] else self._offsets[-1]

    def _stretch(self, critical: float) -> Floats:
        """How many standard errors below and above `_contrast` its likelihood limits lie."""
        if critical not in self._stretches:
            contrast, found = self._contrast, np.full(2, critical)
            if (error := self._errors(contrast)) > 1e-3:
                limits = self._maximum.searched(contrast[None], critical)[:, 0]
                found = np.maximum((limits - contrast @ self._maximum.beta) * [-1, 1], 0) / error
            self._stretches[critical] = found
        return self._stretches[critical]

    def _limits(self, t: Floats, critical: float, method: str) -> Limits:
        through = rows_through(self._jumps, t)
        hazard, variance = self._hazard[through], self._variance[through]
        entering = min(len(self._sample._risk.entries), 1)
        row = np.clip(rows_before(self._jumps, t), entering, len(self._jumps) - 1)
        unseen, critical = self._unseen[row], max(critical, 0.0)
        with np.errstate(all="ignore"):
            # The gamma limits of Fay and Feuer (1997) on a weighted sum of Poisson counts.
            mean, scale = hazard + unseen, (variance + unseen**2) / (hazard + unseen)
            shape = np.where(hazard > 0, hazard**2 / variance, 0.0)
            low, high = gamma_limits(shape, mean / scale, normal_tail(critical))
            centre = hazard + unseen / 2
            gradient = self._gradient[through]
            errors = (
                self._errors(gradient) / hazard,
                self._errors(gradient + unseen[:, None] / 2 * self._offsets[row]) / centre,
            )
            down, up = (
                _margin(own, self._moved(error, critical, upper))
                for own, error, upper in zip(
                    (np.log(shape / low), np.log(high * scale / centre)),
                    errors,
                    (0, 1),
                    strict=True,
                )
            )
            least, most = np.where(hazard > 0, hazard * np.exp(-down), 0.0), centre * np.exp(up)
            if not self._maximum.finite.all():
                # The hazard so far and the unseen failure may lie in different separated groups.
                seen, one = (gamma_limits(0, n + 1, normal_tail(critical))[1] for n in (shape, 0))
                wide = _margin(np.log(seen / shape), self._moved(errors[0], critical, 1))
                last = self._moved(self._errors(self._offsets[row]), critical, 1)
                most = np.fmin(most, hazard * np.exp(wide) + one * unseen * np.exp(last))
            if method == "log-log":
                factor = np.exp(critical * np.sqrt(1 / shape + errors[0] ** 2))
                least = np.where(hazard > 0, hazard / factor, least)
                most = np.where(hazard > 0, hazard * factor, most)
        return np.exp(-most), np.exp(-least)

    def _moved(self, errors: Floats, critical: float, upper: int) -> Floats:
        """How far the error of the coefficients can move the log hazard on one side."""
        stretch = self._stretch(critical)[upper]
        if self._maximum.finite.all():
            return errors * stretch
        # Along a separated direction errors are arbitrary, and carry over only if they are equal.
        last = self._errors(self._contrast)
        alike = (np.abs(errors - last) < 1e-3 * last) | (np.maximum(errors, last) < _SEPARATED)
        return np.select(
            [alike, errors < _SEPARATED], [errors * stretch, errors * critical], np.inf
        )

    def _steps(self, critical: float, method: str) -> tuple[Floats, Limits]:
        """The ages at which the limits change, and the limits from each on."""
        ages = np.r_[self._first_age, self._jumps]
        limits = self._limits(just_after(self._jumps, ages), critical, method)
        return ages, never_rising(ages, limits, ages)

    def _pointwise(self, t: Floats, confidence: Confidence, method: str) -> Limits:
        low, high = self._limits(t, confidence.normal, method)
        if method == "guarded" and (self._sample._risk.delayed or not self._maximum.finite.all()):
            # Early ages can then be the most doubtful, and a later limit binds them.
            ages, (later, _) = self._steps(confidence.normal, method)
            low = np.maximum(low, later[np.maximum(rows_through(ages, t) - 1, 0)])
        return low, high

    def _simultaneous(self, t: Floats, span: Span, confidence: Confidence, method: str) -> Limits:
        usable = self._variance[self._variance > 0] if self._variance[-1] else [1.0]
        ends = self._variance[rows_through(self._jumps, np.array(span))]
        first, last = np.clip(ends, usable[0], usable[-1]).tolist()
        critical, ages = equal_precision_critical(first, last, confidence), self._grid(span)
        return never_rising(ages, self._limits(just_after(self._jumps, ages), critical, method), t)

    def _quantile(self, p: float, confidence: Confidence, method: str) -> Estimate:
        ages, (low, high) = self._steps(confidence.normal, method)
        end = self._support[1]
        limits = min(life_at(ages, low, p, end), end), life_at(ages, high, p, end)
        value = life_at(self._jumps, np.exp(-self._hazard[1:]), p, end)
        return build_estimate(value, math.nan, limits, confidence, method)

    def _mean(self, limit: float, confidence: Confidence, method: str) -> Estimate:
        ages, limits = self._steps(confidence.normal, method)
        value, low, high = (
            min(areas_after(ages, curve, limit, 1.0)[0], limit)
            for curve in (self._values(ages), *limits)
        )
        return build_estimate(value, math.nan, (low, high), confidence, method, (0.0, limit))

    @property
    def _where(self) -> str:
        return ", ".join(f"{name}={label(value)}" for name, value in self.conditions.items())

    @property
    def _title(self) -> str:
        return f"Reliability at {self._where} (Cox)"

    def _describe(self, settings: Settings) -> Section:
        return replace(super()._describe(settings), notes=list(self._cautions))

    def _summary(self) -> dict[str, Any]:
        return {**super()._summary(), "conditions": self.conditions}


def _margin(baseline: Floats, coefficients: Floats) -> Floats:
    """The margin from two independent sources (Zou and Donner, 2008).

    A separated group's estimate lies arbitrarily far out, so its margin must not hide the other.
    """
    near = np.minimum(coefficients, _WIDE)
    return np.hypot(baseline, near) + coefficients - near
