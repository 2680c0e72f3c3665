"""Files of inspections and repair logs, and the commands that take them."""

import io
import math
import sys
from math import inf
from pathlib import Path

import pytest

import lifeband as lb

from .test_layouts import file, follow, values
from .test_warranty import rows

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")

PARTS = {(0, 10): 1, (10, 20): 3, (20, inf): 16}
THREE = {(0, 10): 1, (10, 20): 1, (20, inf): 1}
LOOKS = {(0, 40): 1, (40, inf): 9, (0, 90): 4, (90, inf): 8}
DATES = "|2024-01-01,,2024-01-11|2024-01-01,2024-01-11,2024-01-21|2024-02-01,2024-02-21,"
INSPECTIONS = {
    "bounds": ("lower,upper,count|0,10,1|10,20,3|20,,16", [], PARTS),
    "infinity": ("right,left,n|10,-Inf,1|20,10,3|Inf,20,16", [], PARTS),
    "unknown names": ("von,bis,anzahl|0,10,1|10,20,3|20,,16", [], PARTS),
    "unknown count": ("lower,upper,stk|0,10,1|10,20,3|20,,16", [{"count": "stk"}], PARTS),
    "status": ("lower,upper,status|0,10,1|10,20,1|20,20,0", [], THREE),
    "reversed status": ("lower,upper,censored|0,10,0|10,20,0|20,20,1", [values(0)], THREE),
    "kinds": ("lower,upper,type|10,10,left|10,20,interval|20,20,right", [], THREE),
    "codes of kinds": ("lower,upper,event|0,10,2|10,20,3|20,,0", [{"ignore": ["event"]}], THREE),
    "last inspected": (
        "Number in State,Last Inspected,State,State End Time|1,0,F,10|3,10,F,20|16,10,S,20",
        [],
        PARTS,
    ),
    "a row for each interval": ("lower,upper,failures,removed|0,10,1,0|10,20,3,16", [], PARTS),
    "ranges": ("hours,failures|<10,1|10-20,3|>20,16", [], PARTS),
    "brackets": ('age|"(0,10]"|"(10, 20]"|"(20,Inf)"', [], THREE),
    "marks": ("hours|<5|7|9+", [], {(0, 5): 1, (7, 7): 1, (9, inf): 1}),
    "one age and its kind": ("hours,status|5,left|7,failed", [], {(0, 5): 1, (7, 7): 1}),
    "tallies": ("hours,inspected,cracked|40,10,1|90,12,4", [], LOOKS),
    "dates": ("installed,last ok,found failed" + DATES, [], THREE),
    "nothing failed": ("lower,upper|5,|8,", [], {(5, inf): 1, (8, inf): 1}),
}


@pytest.mark.parametrize("name", INSPECTIONS)
def test_inspections_are_read_and_are_never_lifetimes(name):
    text, chosen, expected = INSPECTIONS[name]
    assert rows(follow(text, *chosen, reader=lb.read_intervals)) == expected
    with pytest.raises(lb.DataError, match="read_intervals"):
        lb.read_lifetimes(file(text))


@pytest.mark.parametrize(
    ("text", "chosen", "expected"),
    [
        ("hours,failed,n|40,1,1|40,0,9|90,1,4|90,0,8", [], LOOKS),
        ("hours,failures,n|40,1,10|90,4,12|95,0,0|99,2,2", [], LOOKS | {(0, 99): 2}),
        ("a,b|1.5,10|10.5,20", [{"lower": "a", "upper": "b"}], {(1.5, 10): 1, (10.5, 20): 1}),
        ("x,a,b" + DATES, [{"lower": "a", "upper": "b"}, {"start": "x"}], THREE),
        (
            "installed,date,failed|2024-01-01,2024-01-11,yes|2024-01-01,2024-01-21,no",
            [],
            {(0, 10): 1, (20, inf): 1},
        ),
        (
            "hours,inspected,failed|1,9,0|2,7,2|3,3,3",
            [{"time": "hours"}],
            {(1, inf): 9, (0, 2): 2, (2, inf): 5, (0, 3): 3},
        ),
    ],
)
def test_inspections_that_the_user_says_are_such(text, chosen, expected):
    assert rows(follow(text, *chosen, reader=lb.read_intervals)) == expected


@pytest.mark.parametrize(
    ("text", "message", "mended"),
    [
        ("lower,upper|0,10|25,10|20,", "crossed.*line 3", ("25,10", "10,20")),
        ("lower,upper|0,10|10,20|20,9999", "line 4 has 9999", ("9999", "")),
        ("lower,upper,status|0,10,F|10,,F|20,,S", "line 3 failed, but", ("10,,", "10,20,")),
        ("lower,upper,status|0,10,F|10,20,F|20,50,S", "line 4 has not failed", ("50", "")),
        ("lower,upper,c|0,10,left|10,,interval|20,,right", "line 3 needs two", ("10,,", "10,20,")),
        ("lower days,upper hours|0,10|10,20|20,", "differ in unit", ("days", "hours")),
    ],
)
def test_impossible_inspections(text, message, mended):
    with pytest.raises(lb.DataError, match=message):
        lb.read_intervals(file(text))
    assert rows(lb.read_intervals(file(text.replace(*mended)))) == THREE


def test_survivors_are_not_counted_twice():
    text = "lower,upper,failures,survivors|0,10,1,19|10,20,3,16"
    with pytest.raises(lb.DataError, match="keep there only those that left"):
        lb.read_intervals(file(text))
    assert rows(lb.read_intervals(file(text.replace("19", "0")))) == PARTS
    with pytest.raises(lb.DataError, match="none counts all that were inspected"):
        lb.read_intervals(file("hours,failures,survivors|40,11,9|90,4,8"))


def test_limits_of_something_else_are_not_taken_for_the_ages(run):
    text = "hours,status,temp min,temp max|3,F,10.5,40.5|8,S,12.5,44.5|9,F,9.5,30.5"
    Path("in.csv").write_text(text.replace("|", "\n"))
    assert "--time hours if" in run("reliability", "in.csv").err
    assert follow(text, {"time": "hours"}).time.tolist() == [3, 8, 9]


def test_entry_groups_and_covariates():
    text = "site,entry,lower,upper,volts|n,5,5,10,1.5|n,0,10,,2.5|s,2,4,8,1.5"
    groups = lb.read_intervals(file(text), by="site", covariates="volts")
    assert (groups["n"].entry.tolist(), rows(groups["s"])) == ([5, 0], {(4, 8): 1})
    assert groups["n"].covariates["volts"].tolist() == [1.5, 2.5]


def test_ages_of_inspection_are_asked_about(run):
    text = "age at inspection,failed|40,1|50,0|90,1"
    assert follow(text, {"time": "age at inspection"}).time.tolist() == [40, 50, 90]
    Path("in.csv").write_text(text.replace("|", "\n"))
    assert "--kind intervals" in run("reliability", "in.csv").err
    record = run("reliability", "in.csv", "--kind", "intervals", "--format", "json").record
    assert record["curve"]["method"] == "turnbull"


def history(log):
    return sorted(zip(log.system.tolist(), log.time.tolist(), log.failed.tolist(), strict=True))


PUMPS = [("A", 10, 1), ("A", 30, 1), ("A", 40, 0), ("B", 5, 1), ("B", 40, 0)]
DATED = "machine,date|A,2021-01-11|B,2021-01-06|A,2021-01-31"
BETWEEN = {"times": "between"}


@pytest.mark.parametrize(
    ("text", "chosen", "options"),
    [
        ("pump,days,status|A,10,1|A,30,1|A,40,0|B,5,1|B,40,0", [{"system": "pump"}], {}),
        ("unit,days,status|B,40,0|A,30,1|A,40,0|A,10,1|B,5,1", [], {}),
        ("unit,days,event|A,10,fix|A,30,fix|A,40,end|B,5,fix|B,40,end", [values("fix")], {}),
        ("unit,days|A,10|A,30|B,5", [], {"duration": 40}),
        ("unit,tbf,status|A,10,1|B,5,1|A,20,1|A,10,0|B,35,0", [], {}),
        ("unit,days,status|A,10,1|A,20,1|A,10,0|B,5,1|B,35,0", [BETWEEN], {}),
        ("unit,failure no,tbf|A,2,20|A,1,10|B,1,5", [{"all_failed": True}], {"duration": 40}),
        (
            "unit,start,stop,status|A,0,10,1|A,10,30,1|A,30,40,0|B,0,5,1|B,5,40,0",
            [{"entry": "start"}],
            {},
        ),
        (DATED, [], {"start": "2021-01-01", "as_of": "2021-02-10"}),
    ],
)
def test_one_log_in_many_layouts(text, chosen, options):
    assert history(follow(text, *chosen, reader=lb.read_repairs, **options)) == PUMPS


def test_ages_out_of_order():
    log = follow("hours|30|10|20", {"times": "ages"}, reader=lb.read_repairs)
    assert (log.n_systems, sorted(log.time)) == (1, [10, 20, 30])


def test_lifetimes_are_no_log_and_times_between_repairs_are_doubted(read):
    for text in "hours,status|5,0|7,1|9,0", "unit,hours,status|a,5,0|b,7,1|c,9,0":
        with pytest.raises(lb.DataError, match="read_lifetimes"):
            lb.read_repairs(file(text))
    assert lb.read_repairs(file(text), system="unit").n_systems == 3
    gaps = "machine,tbf,cum hours\nA,50,50\nA,30,80\nA,95,175\nB,70,70\nB,22,92"
    assert "`lifeband repairs` tests" in read(gaps).said


def test_counts_and_costs():
    text = "unit,days,status,qty,cost|A,10,1,2,300|A,40,0,0,|B,5,1,1,50.5|B,40,0,0,"
    log = lb.read_repairs(file(text))
    assert (log.n_repairs, lb.mean_cumulative_function(log, of="cost")(40)) == (3, 175.25)
    text = "machine,date,cost|A,2021-01-11,7|A,2021-01-31,9"
    log = lb.read_repairs(file(text), start="2021-01-01", as_of="2021-02-10")
    assert (log.cost.tolist(), log.time.tolist()) == ([7, 9, 0], [10, 30, 40])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("unit,days,status|A,40,0|A,50,1", {}, "repair after the row that ends.*line 3"),
        ("unit,days|A,10|A,50", {"duration": 40}, "repair after"),
        ("unit,tbf|A,10|A,x|A,3", {"invalid": "drop"}, "cannot be left out"),
        ("unit,days,status,part|A,5,1,p|A,9,0,q", {"by": "part"}, "changes within system 'A'"),
        (DATED, {"start": "2021-01-01", "duration": "last", **BETWEEN}, "leave out times"),
    ],
)
def test_impossible_logs(text, options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.read_repairs(file(text), **options)


def test_reliability_from_inspections(run, monkeypatch):
    piped = io.BufferedReader(io.BytesIO(b"lower,upper,count\n0,10,1\n10,20,3\n20,,16\n"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    record = run("reliability", "-", "--at", "10,20", "--format", "json", "--plot", "a.png").record
    assert record["interval"]["estimate"] == pytest.approx([0.95, 0.8])
    assert "at_risk" not in record
    assert record["mean_rates"]["10 to 20"]["value"] == pytest.approx(math.log(19 / 16) / 10)
    example = "--example", "turbine_part_cracks"
    assert "167 units: 94 failures" in run("reliability", *example).prose
    assert (
        "leave out --estimator" in run("reliability", *example, "--estimator", "nelson-aalen").err
    )
    assert "`lifeband reliability`" in run("rate", *example).err
    assert "`lifeband repairs`" in run("reliability", "--example", "valve_seat_repairs").err


def test_groups_of_inspections_are_compared(run):
    rows = "site,lower,upper,count|n,0,10,1|n,10,,30|s,0,10,20|s,10,,9"
    Path("in.csv").write_text(rows.replace("|", "\n"))
    expected = lb.log_rank_test(lb.read_intervals("in.csv", by="site")).pvalue
    record = run(
        "reliability", "in.csv", "--by", "site", "--format", "json", "--plot", "a.svg"
    ).record
    assert record["log_rank"]["pvalue"] == expected < 0.001
    findings = run("report", "in.csv", "--by", "site", "--format", "json").record["findings"]
    assert {"site: n", "site: s"} < {finding["section"] for finding in findings}


def test_the_repairs_command(run):
    log, example = lb.datasets.load("valve_seat_repairs"), ("--example", "valve_seat_repairs")
    record = run("repairs", *example, "--at", "200,400", "--format", "json").record
    limits = lb.mean_cumulative_function(log).interval([200, 400])
    assert (record["curve"]["estimate"], record["curve"]["high"]) == (
        limits.estimate.tolist(),
        limits.high.tolist(),
    )
    assert record["trend_test"]["pvalue"] == lb.trend_test(log).pvalue
    assert record["power_law"]["shape"]["value"] == lb.power_law(log).shape.value
    assert record["bad_actors"]["flagged"] == []
    lines = run("repairs", *example, "--at", 400, "--format", "csv").out.splitlines()
    assert (lines[0][:23], len(lines)) == ("time,estimate,low,high,", 2)
    assert "--cost" in run("repairs", *example, "--figure", "cost", "--plot", "a.png").err


FLEET = ["unit,site,days,status,cost", *(f"bad,n,{day},1,20" for day in range(5, 100, 6))]
FLEET += [f"{unit},{'ns'[unit % 2]},100,0," for unit in range(8)] + ["bad,n,100,0,", "1,s,50,1,9"]


@pytest.mark.parametrize("figure", ["mcf", "rate", "cost", "events", "duane"])
def test_each_figure_and_a_bad_actor(run, figure):
    Path("log.csv").write_text("\n".join(FLEET))
    done = run("repairs", "log.csv", "--figure", figure, "--plot", "a.svg")
    assert "1 system fails more than chance explains" in done.prose
    assert "mean cost" in done.prose
    assert Path("a.svg").stat().st_size > 5_000


def test_two_fleets_are_compared(run):
    Path("log.csv").write_text("\n".join(FLEET))
    record = run("repairs", "log.csv", "--by", "site", "--format", "json", "--plot", "a.svg").record
    expected = lb.mean_cumulative_difference(*lb.read_repairs("log.csv", by="site").values())
    assert record["difference"]["pvalue"] == expected.test.pvalue
    assert record["groups"]["s"]["data"]["n_repairs"] == 1


def test_three_fleets_are_each_shown_with_no_difference(run):
    lines = [f"{site}{n},{site},{end}" for site in "abc" for n in "12" for end in ("40,F", "90,S")]
    Path("log.csv").write_text("\n".join(["unit,site,days,status", *lines]))
    record = run("repairs", "log.csv", "--by", "site", "--format", "json").record
    assert [group["data"]["n_repairs"] for group in record["groups"].values()] == [2, 2, 2]
    assert record["difference"] is None


def test_a_log_with_no_repairs(run):
    Path("log.csv").write_text("unit,days,status\nA,10,S\nB,20,S\n")
    assert run("repairs", "log.csv", "--format", "json").record["power_law"] is None


def test_the_report_recognises_a_log_and_can_be_told(run):
    Path("log.csv").write_text("\n".join(FLEET))
    assert "1 system fails more" in run("report", "log.csv", "-o", "a.html").prose
    Path("one.csv").write_text("hours\n10\n30\n70\n150\n")
    assert "4 repairs of 1 system" in run("report", "one.csv", "--kind", "repairs").err


# The units or systems, and the failures or repairs, after the answers to any questions.
REAL = {
    "shippable/turbine_wheels": (432, 106),
    "shippable/turbine_part_cracks": (167, 94),
    "breast_cosmesis": (94, 56),
    "device_n_warranty": (526_298, 7_586),
    "heat_exchanger_tubes": (300, 11),
}
LOGS = {
    "shippable/valve_seats": (41, 48),
    "braking_grids": (33, 50),
    "engine_cylinders": (120, 206),
    "grampus_engine": (1, 56),
    "halfbeak_engine": (1, 71),
    "growth_test": (1, 22),
    "lhd_failures": (3, 138),
    "proschan_aircondit": (13, 213, "--times between"),
}


@pytest.mark.parametrize("name", REAL)
def test_real_inspections(shared, run, name):
    record = run("reliability", shared / f"data/{name}.csv", "--at", 2, "--format", "json").record
    assert (record["data"]["n_units"], record["data"]["n_failures"]) == REAL[name]
    assert record["curve"]["method"] == "turnbull"


@pytest.mark.parametrize("name", LOGS)
def test_real_logs(shared, run, name):
    asked = ["repairs", shared / f"data/{name}.csv", "--at", 100, "--format", "json"]
    for answer in LOGS[name][2:]:
        assert f"{answer} if" in run(*asked).err
        asked += answer.split()
    data = run(*asked).record["data"]
    assert (data["n_systems"], data["n_repairs"]) == LOGS[name][:2]


@pytest.mark.parametrize(("name", "trend"), [("halfbeak", True), ("grampus", False)])
def test_halfbeak_shows_a_trend_and_grampus_none(shared, run, name, trend):
    path = shared / f"data/{name}_engine.csv"
    said = "Repairs come more often with age" if trend else "The repairs show no trend"
    assert said in run("repairs", path).prose
    assert ("not renewals" in run("renewal", path).err) == trend


def test_renewal_warns_of_a_trend(run):
    clock = [round(1000 * (n / 30) ** 3, 2) for n in range(1, 31)]
    Path("log.csv").write_text("\n".join(["hours", *map(str, clock)]))
    assert "come less often" in run("renewal", "log.csv", "--duration", "last").err
