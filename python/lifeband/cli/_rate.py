"""`lifeband rate`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np
import typer

from lifeband._base._display import rate_scale
from lifeband._base._groups import for_each
from lifeband._base._options import choice
from lifeband._base._wording import counted
from lifeband.data._lifetimes import Lifetimes
from lifeband.io._questions import tally
from lifeband.results._band import Band
from lifeband.results._rate_curve import RateCurve

from . import _text
from ._by import By, combined
from ._input import LifetimesFile
from ._options import At, BandSpan, Level, number_list
from ._output import Answer
from ._rate_methods import RateMethod


class _Fit(NamedTuple):
    data: Lifetimes
    curve: RateCurve
    band: Band
    # The same band at the ages of the table.
    shown: Band


def rate(
    source: LifetimesFile,
    level: Level,
    method: RateMethod,
    by: By = None,
    at: At = None,
    span: BandSpan = None,
    band_method: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as gumbel, for the 1978 band.")
    ] = None,
) -> Answer:
    """The failure rate by age, with a confidence band."""
    return rate_answer(source.groups(by), level, method, by, at, span, band_method)


def rate_answer(
    groups: Mapping[str, Lifetimes],
    level: Level,
    method: RateMethod,
    by: str | None = None,
    at: At = None,
    span: BandSpan = None,
    band_method: str | None = None,
) -> Answer:
    """The rate of each group, on one scale."""
    ages = number_list(at, "--at")

    def fit(data: Lifetimes) -> _Fit:
        curve = method.fit(data, level)
        name = choice(band_method, curve._band_methods, "band_method")
        band = curve.band(span=span, method=name, **level.keywords)
        rows = _text.round_ages(band.span or data._risk.span) if ages is None else ages
        shown = curve.band(rows, span=band.span or span, method=name, **level.keywords)
        return _Fit(data, curve, band, shown)

    fits = for_each(groups, fit)
    rates = np.concatenate([each.shown.estimate for each in fits.values()])
    scale = rate_scale(rates, next(iter(fits.values())).band.unit)
    answers = {
        name: _answer(each, *scale, ages_given=ages is not None, span_given=span is not None)
        for name, each in fits.items()
    }
    return combined(by, answers, {name: each.data for name, each in fits.items()})


def _answer(fit: _Fit, scale: float, per: str, *, ages_given: bool, span_given: bool) -> Answer:
    data, curve, band, shown = fit
    fitted = curve.parameters
    full = shown if ages_given else band
    at_risk = data.at_risk(full.time)
    values = {"rate": shown.estimate} | {n: getattr(shown, n) for n in _text.limit_names(band.side)}
    table = {
        _text.with_unit("age", data.unit): _text.numbers(shown.time, 5),
        **_text.aligned({name: scale * column for name, column in values.items()}),
        "at risk": _text.numbers(data.at_risk(shown.time)),
    }
    remarks = [band.meaning]
    if not span_given and np.any(np.isnan(shown.high) & ~np.isnan(shown.estimate)):
        remarks.append("To make it hold over more ages, pass --span FIRST LAST.")
    if curve.failures_at_zero:
        remarks.append(
            f"The rate leaves out {counted(curve.failures_at_zero, 'failure')} at age 0."
        )
    return Answer(
        blocks=[
            _text.paragraph(f"Failure rate of {tally(data)}"),
            _text.table(table),
            _text.paragraph(" ".join(remarks)),
            *([_text.estimates(fitted, curve._parameters_heading)] if fitted else []),
            *map(_text.paragraph, curve._remarks()),
        ],
        remarks=[
            _text.paragraph(
                f"The rate is in failures per {per} of service, among the units that reach "
                "each age."
            ),
            _text.paragraph(f"Method: {curve.method}. Band: {band.method}."),
        ],
        record={
            "data": data._summary(),
            "curve": curve._summary(),
            "band": full,
            "at_risk": at_risk,
            "meaning": band.meaning,
        },
        columns={**full._columns(), "at_risk": at_risk},
        draw=band.plot,
    )
