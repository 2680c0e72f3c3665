"""Plug-in forecasts against R."""

import json

import polars as pl
import pytest

import lifeband as lb


@pytest.fixture
def expected(shared):
    text = (shared / "expected" / "r_field_data.json").read_text(encoding="utf-8")
    return json.loads(text)["forecast"]


def check(data, wanted):
    def forecast(level):
        options = {"distribution": "weibull", "method": "plug-in", "confidence_level": level}
        return lb.forecast(data, wanted["ahead"], **options)

    counts = [forecast(level).count for level in (0.95, 0.9, 0.8)]
    assert forecast(0.95).n_running == wanted["at_risk"]
    assert counts[0].value == pytest.approx(wanted["expected"], rel=1e-6)
    assert counts[0].standard_error == pytest.approx(wanted["standard_deviation"], rel=1e-6)
    assert [each.low for each in counts] == wanted["plug_in_quantile"][:3]
    assert [each.high for each in counts] == wanted["plug_in_quantile"][:3:-1]


@pytest.mark.parametrize("name", ["bearing_cage", "heat_exchanger_tubes", "device_n_warranty"])
def test_lifetimes_and_inspections(shared, expected, name):
    wanted = expected[name]
    first, second, count = pl.read_csv(shared / "data" / wanted["file"])[wanted["columns"]]
    kind = lb.IntervalLifetimes if first.name == "lower" else lb.Lifetimes
    check(kind(first, second, count=count), wanted)


@pytest.mark.filterwarnings("ignore:the forecast leaves out:lifeband.DataWarning")
@pytest.mark.parametrize("end", ["2015-03", "2015-09"])
def test_the_drives_chart(shared, expected, end):
    cells = pl.read_csv(shared / "data" / "drive_nevada_chart.csv").filter(pl.col("month") <= end)
    cohorts = cells.partition_by("installed_month")
    sold, returns, removed = (
        [own[name].to_list() for own in cohorts] for name in ("installed", "failed", "removed")
    )
    chart = lb.IntervalLifetimes.from_warranty([n[0] for n in sold], returns, removed=removed)
    # R's fit counts a removed drive as working to the end of its last month.
    gone = (chart.upper == float("inf")) & (chart.covariates["periods_ago"] > 0)
    same = lb.IntervalLifetimes(
        chart.lower + gone, chart.upper, count=chart.count, covariates=dict(chart.covariates)
    )
    check(same, expected[f"drive_nevada_chart_{end}"])


@pytest.mark.filterwarnings("ignore:many failures are tied:lifeband.DataWarning")
@pytest.mark.parametrize(("name", "timing"), [("exact", "end"), ("interval", "within")])
def test_a_small_chart(expected, name, timing):
    wanted = expected[f"reliasoft_nevada_{name}"]
    check(
        lb.IntervalLifetimes.from_warranty(wanted["shipped"], wanted["returns"], timing=timing),
        wanted,
    )
