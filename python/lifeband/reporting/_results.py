"""A section for any result. Those of a known kind get findings of their own."""

from __future__ import annotations

import math
import re
from functools import singledispatch
from numbers import Real
from typing import Any

import numpy as np

from lifeband._base._display import number, p_value, rate_scale, round_ages
from lifeband.data._grouping import notes_of
from lifeband.data._lifetimes import Lifetimes
from lifeband.distributions._weibull import WeibullRate
from lifeband.rates._base import ModelRate
from lifeband.results._band import Band
from lifeband.results._curve import Curve
from lifeband.results._estimate import Estimate, Test
from lifeband.results._rate_curve import RateCurve
from lifeband.results._reliability_curve import ReliabilityCurve
from lifeband.results._result import Result
from lifeband.survival._log_rank import LogRankTest

from . import _phrases as say
from ._ageing import parameters, trend_from_band
from ._curves import age_column, at_risk_columns, band_figure, reliability_columns
from ._lives import life_finding, lives, promise
from ._methods import methods
from ._parts import Figure, Finding, Section, Settings, Table
from ._sample import comparison, facts

_MOST_ROWS = 25


@singledispatch
def describe(result: Result, settings: Settings) -> Section:
    """What the interface common to all results gives: estimates, a picture, a table and facts."""
    name = say.capital(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(result).__name__).lower())
    section = Section(name, overview=estimates_in(result), facts=facts_of(result))
    if columns := result._columns():
        section.tables.append(table_of(columns))
    if hasattr(result, "plot"):
        section.figures.append(Figure(f"{name}.", result.plot))
    return section


@describe.register
def _estimate(result: Estimate, settings: Settings) -> Section:
    headline = f"The estimate is {number(result.value)}."
    return Section("Estimate", [Finding("estimate", headline, say.limits(result), basis(result))])


@describe.register
def _test(result: Test, settings: Settings) -> Section:
    rejects = "rejects" if result.pvalue < 1 - settings.level else "does not reject"
    headline = f"The test {rejects} its null hypothesis at {1 - settings.level:.3g}."
    detail = f"The statistic is {number(result.statistic)}, and {p_value(result.pvalue)}."
    return Section("Test", [Finding("test", headline, detail, f"The {result.method} test.")])


@describe.register
def _log_rank(result: LogRankTest, settings: Settings) -> Section:
    return Section(
        "Comparison of groups",
        [comparison(result, settings.level)],
        tables=[table_of(result._table())],
        methods=methods("log-rank"),
    )


@describe.register
def _band(result: Band, settings: Settings) -> Section:
    section = Section(say.capital(result.quantity), tables=[table_of(result._columns())])
    section.facts = facts_of(result)
    if np.isfinite(result.estimate).any():
        section.figures.append(band_figure({"": result}, rate_scale(result.estimate, result.unit)))
    if result.quantity == "failure rate" and result.span and result.side == "two-sided":
        section.findings.append(trend_from_band(result))
    return section


@describe.register
def curve_section(curve: Curve, settings: Settings) -> Section:
    level = settings.level
    band = curve.band(confidence_level=level)
    scale = rate_scale(band.estimate, curve.unit) if isinstance(curve, RateCurve) else (1.0, "")
    ages = round_ages(band.span or curve._shown_span(), 10)
    limits = curve.interval(ages, confidence_level=level)
    data = getattr(curve, "data", None)
    columns = age_column(ages, curve.unit) if data is None else at_risk_columns(data, ages)
    note = limits.meaning
    if curve.quantity == "reliability":
        columns |= reliability_columns(limits)
    else:
        estimate, *ends = scale[0] * np.array([limits.estimate, limits.low, limits.high])
        columns[say.capital(curve.quantity)] = [_cell(value, 4) for value in estimate]
        columns[f"{say.level(level)} limits"] = list(map(say.interval, *ends))
        note += f" The rate is in failures per {scale[1]}." * bool(scale[1])
    section = Section(
        f"{say.capital(curve.quantity)} ({say.method(curve.method)})",
        overview=estimates_in(curve),
        figures=[band_figure({"": band}, scale)],
        tables=[Table.of(columns, note=note)],
        facts=facts_of(curve),
        notes=notes_of(data),
        methods=methods(*["lifetimes"] * (data is not None), curve.method.split()[0]),
    )
    if isinstance(curve, ReliabilityCurve):
        first = 0.0 if data is None else data._risk.span[0]
        found = lives(curve, level).items()
        section.findings = [life_finding(p, life, curve, first) for p, life in found]
        section.findings += [promise(curve, age, level, first) for age in settings.at]
    elif isinstance(curve, RateCurve) and band.span and not isinstance(curve, ModelRate):
        # The shape of a formula was assumed, and is no finding.
        section.findings = [trend_from_band(band, curve)]
    return section


@describe.register
def _weibull(fit: WeibullRate, settings: Settings) -> Section:
    section = curve_section(fit, settings)
    verdict = "cannot be told from constant"
    if fit.shape.low > 1 or fit.shape.high < 1:
        verdict = f"{'rises' if fit.shape.low > 1 else 'falls'} with age"
    b10 = fit.quantile(0.1, confidence_level=settings.level)
    section.overview, section.methods = None, methods("lifetimes")
    section.findings = [
        Finding(
            "trend",
            f"If life is Weibull, the failure rate {verdict}.",
            parameters(fit),
            f"Whether the limits on the shape ({fit.shape.method}) take in 1.",
        ),
        Finding(
            "b10",
            f"If life is Weibull, the B10 life is {say.amount(b10.value, fit.unit)}.",
            say.limits(b10, fit.unit),
            basis(b10),
        ),
    ]
    return section


def basis(estimate: Estimate, source: str = "") -> str:
    return say.capital(f"{source}{', with ' * bool(source)}{estimate.method} limits.")


def estimates_in(result: Result) -> Table | None:
    """A row for each `Estimate` that the result holds, alone or in a sequence."""
    found: dict[str, Estimate] = {}
    for name, value in result._shown().items():
        if isinstance(value, Estimate):
            found[_label(name)] = value
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Estimate):
            found |= {f"{_label(name)} [{index}]": item for index, item in enumerate(value)}
    rows = [
        [name, number(e.value, 6), say.interval(e.low, e.high, 6), say.level(e.confidence_level)]
        for name, e in found.items()
    ]
    return Table("", ["", "Estimate", "Limits", "Confidence"], rows) if rows else None


def facts_of(result: Result) -> dict[str, str]:
    """The single values of a result, and those of the sample that it was fitted to."""
    data = getattr(result, "data", None)
    found = facts(data) if isinstance(data, Lifetimes) else {}
    repeated = {"quantity", "unit", "failures_at_zero", "n_units", "n_failures"} if found else set()
    for name, value in result._shown().items():
        if name not in repeated and isinstance(value, str | Real):
            found[_label(name)] = _cell(value)
    return found


def table_of(columns: dict[str, Any], caption: str = "") -> Table:
    """Rows spread evenly over a long table."""
    length = len(next(iter(columns.values())))
    rows = np.unique(np.linspace(0, length - 1, min(length, _MOST_ROWS)).astype(int))
    note = f"These are {len(rows)} of {length:,} rows." if len(rows) < length else ""
    cells = {_label(name): [_cell(column[row]) for row in rows] for name, column in columns.items()}
    return Table.of(cells, caption, note)


def _label(name: str) -> str:
    return say.capital(re.sub("^n_", "", name).replace("_", " "))


def _cell(value: Any, digits: int = 5) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return "infinite" if math.isinf(value) else number(float(value), digits)
    return "-" if value is None else str(value)
