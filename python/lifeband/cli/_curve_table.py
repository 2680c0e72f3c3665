"""What `reliability`, `chain` and `system` show of a reliability curve."""

from __future__ import annotations

import math
from typing import Any

from lifeband._base._arrays import Floats, Span
from lifeband.results._band import Band
from lifeband.results._estimate import Estimate
from lifeband.results._reliability_curve import ReliabilityCurve

from . import _text


class CurveTable:
    """Pointwise limits and a band, at the user's `ages` or else at two sets of ages.

    These are a few round ones for the eye, and all the steps of `band` for JSON and CSV.
    `span` is what the user asked for, and `pointwise` are further options of `interval`.
    """

    def __init__(
        self,
        curve: ReliabilityCurve,
        band: Band,
        span: Span | None,
        ages: Floats | None,
        **pointwise: Any,
    ) -> None:
        level: dict[str, Any] = {"confidence_level": band.confidence_level, "side": band.side}
        self._curve = curve
        self.shown = _text.round_ages(band.span or curve._default_span()) if ages is None else ages
        self._shown_limits = curve.interval(self.shown, **level, **pointwise)
        self._shown_band = curve.band(
            self.shown, span=band.span or span, method=band.method, **level
        )
        self.limits, self.band = self._shown_limits, self._shown_band
        if ages is None:
            self.limits, self.band = curve.interval(band.time, **level, **pointwise), band
        self.meaning = band.meaning

    @property
    def age_column(self) -> dict[str, list[str]]:
        return {_text.with_unit("age", self._curve.unit): _text.numbers(self.shown, 5)}

    @property
    def shown_columns(self) -> dict[str, Floats]:
        limits, band = self._shown_limits, self._shown_band
        names = _text.limit_names(limits.side)
        return {
            limits.quantity: limits.estimate,
            **{name: getattr(limits, name) for name in names},
            **{f"band {name}": getattr(band, name) for name in names},
        }

    @property
    def record(self) -> dict[str, Any]:
        limits = {"interval": self.limits, "band": self.band, "meaning": self.meaning}
        return {"curve": self._curve._summary(), **limits}

    @property
    def columns(self) -> dict[str, Any]:
        return {**self.limits._columns(), "band_low": self.band.low, "band_high": self.band.high}

    def methods(self, mean: Estimate) -> str:
        return (
            f"Method: {self._curve.method}. Limits: {self.limits.method}. "
            f"Band: {self.band.method}. Mean: {mean.method}."
        )


def mean_limit(curve: ReliabilityCurve, given: float | None) -> float | None:
    """The age that a mean runs up to, which the table names in place of a warning."""
    return curve._cut_off if given is None and 0 < curve._cut_off < math.inf else given


def mean_name(limit: float | None) -> str:
    return "mean life" if limit is None else f"mean life up to {_text.number(limit, 5)}"
