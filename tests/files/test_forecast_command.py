"""`lifeband forecast`, and the decisions at the top of a report."""

from pathlib import Path

import pytest

import lifeband as lb

DRIVES = "forecast", "--example", "simulated_drives", "--horizon", "6 months"
FLEET = """serial,model,days,status,last seen,used
007,old,100,1,2023-01-01,no
008,old,300,0,2023-06-01,yes
009,new,50,1,2024-01-01,no
010,new,200,0,2024-06-01,yes
011,new,400,0,2024-06-01,no
"""


def test_json_holds_what_python_gives(run):
    options = "--replace", "--side", "upper", "--failure-cost", "150", "--shipments", "50,50"
    record = run(*DRIVES, *options, "--format", "json").record
    drives = lb.datasets.load("simulated_drives")
    found = lb.forecast(
        drives, "6 months", replace=True, side="upper", cost=150, shipments=[50] * 2
    )
    assert record["count"] == found.count.to_dict()
    assert record["reserve"] == found.reserve.to_dict()
    assert record["backtest"]["actual"] == found.backtest.actual.tolist()
    assert record["by_period"]["end"] == [1, 2, 3, 4, 5, 6]


def test_the_ranking_names_the_units_that_run(run):
    Path("fleet.csv").write_text(FLEET)
    options = "--id", "serial", "--running", "used", "--table", "units", "--format", "csv"
    header, *rows = run("forecast", "fleet.csv", "--horizon", "30", *options).out.splitlines()
    assert header == "id,age,count,chance"
    assert sorted(row[:7] for row in rows) == ["008,300", "010,200"]


def test_a_group_that_was_retired_long_ago_is_not_in_service(run):
    Path("fleet.csv").write_text(FLEET)
    said = run("forecast", "fleet.csv", "--horizon", "30", "--by", "model", "--format", "json")
    assert list(said.record["groups"]) == ["new"]
    assert "no unit is in service in 1 group: 'old'" in said.err


def test_a_log_whose_machines_are_taken_for_names_is_pointed_out(run):
    Path("log.csv").write_text("engine,days,status\nA,100,1\nA,300,0\nB,50,1\nB,200,0\n")
    assert "is a repair log" in run("forecast", "log.csv", "--horizon", "9", "--id", "engine").err


def test_start_and_end_dates_give_a_backtest(run):
    rows = [f"2023-{month:02}-01,{f'2024-{month:02}-09' * (month % 2)}" for month in range(1, 13)]
    Path("fleet.csv").write_text("\n".join(["in,out", *rows]))
    dates = "--start", "in", "--end", "out", "--as-of", "2025-01-01"
    said = run("forecast", "fleet.csv", *dates, "--horizon", "3 months", "--plot", "a.svg")
    assert "among 6 units in service" in said.prose
    assert "The limits held in" in said.prose
    assert "Time from now (months)" in Path("a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("example", ["turbine_wheels", "valve_seat_repairs"])
def test_other_kinds_of_data(run, example):
    record = run("forecast", "--example", example, "--horizon", "90", "--format", "json").record
    assert record["count"] == lb.forecast(lb.datasets.load(example), 90).count.to_dict()


def test_the_bearing_cage(run, shared):
    options = "--horizon", "300", "--distribution", "weibull"
    said = run("forecast", shared / "data/bearing_cage.csv", *options)
    assert "Expect 5.06 failures in the next 300 hours." in said.prose


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "say how far ahead"),
        ("--horizon soon", "as in --horizon '90 days'"),
        ("--horizon 9 --table backtest", "no backtest, since the data have no dates"),
        ("--horizon 9 --failure-cost 0", "above 0"),
        ("--horizon 9 --by a --shipments 5", "one group"),
    ],
)
def test_refusals(run, options, message):
    said = run("forecast", "--example", "generator_fans", *options.split())
    assert said.code == 2
    assert message in said.err


def test_a_report_opens_with_the_decisions(run):
    options = "--horizon", "6 months", "--planned-cost", "1", "--failure-cost", "20"
    said = run("report", "--example", "simulated_drives", *options, "--format", "json")
    sections = list(dict.fromkeys(row["section"] for row in said.record["findings"]))
    assert sections == ["Forecast", "Replacement", "What the data show"]
    page = Path("report.html").read_text(encoding="utf-8")
    assert (
        page.index("Expect the failures to cost")
        < page.index("Weibull, replace at")
        < page.index("B10")
    )


@pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
def test_the_analysis_of_one_sample_is_no_part_of_its_forecast(tmp_path):
    page = lb.report(lb.datasets.load("generator_fans"), tmp_path / "a.html", horizon=90)
    assert ">What the data show<" in page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
@pytest.mark.parametrize("example", ["turbine_wheels", "valve_seat_repairs"])
def test_a_report_forecasts_groups_of_each_kind(example, tmp_path):
    data = lb.datasets.load(example)
    page = lb.report({"<a>": data, "b": data}, tmp_path / "a.html", horizon=90).read_text("utf-8")
    assert f"Expect {2 * lb.forecast(data, 90).count.value:.3g} " in page
    assert "Forecast for &lt;a&gt;" in page


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ([1, 2], {"planned_cost": 1}, "failure_cost= too"),
        ([1, 2], {"failure_cost": 1}, "planned_cost= too"),
        (lb.kaplan_meier([1, 2]), {"horizon": 1}, "apply to data"),
    ],
)
def test_a_report_refuses_half_a_question(given, options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.report(given, "a.html", **options)
