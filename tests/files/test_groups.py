import csv
import io
import json
from pathlib import Path

import pytest

import lifeband as lb

TYPED = ["<script>", "=1+1", "$x^$", "[red]", "_low", "a\\$b"]


def write(groups):
    with open("in.csv", "w", encoding="utf-8", newline="") as file:
        rows = [(age, name) for name, ages in groups.items() for age in ages]
        csv.writer(file).writerows([("hours", "maker"), *rows])
    return "in.csv", "--time", "hours", "--by", "maker"


@pytest.mark.parametrize(
    ("command", "estimator"), [("rate", lb.failure_rate), ("reliability", lb.kaplan_meier)]
)
def test_each_group_has_the_answer_of_the_library(run, command, estimator):
    groups = {"lot 10": range(1, 61), "lot 9": range(5, 200, 3)}
    record = json.loads(run(command, *write(groups), "--format", "json").out)
    assert (record["by"], list(record["groups"])) == ("maker", ["lot 9", "lot 10"])
    for name, ages in groups.items():
        band = estimator(lb.Lifetimes(ages, unit="hours")).band()
        assert record["groups"][name]["band"] == band.to_dict()
    assert record["log_rank"]["pvalue"] == pytest.approx(lb.log_rank_test(groups).pvalue)


def test_the_groups_share_one_scale(run):
    result = run("rate", *write({"a": range(1, 31), "b": range(1000, 31000, 1000)}))
    assert result.prose.count("failures per") == 1


def test_the_test_is_conditioned_as_the_curves_are(run):
    file = write({"a": [1, 1, 1, 5, 6], "b": [5, 6]})
    record = json.loads(run("reliability", *file, "--from-age", 2, "--format", "json").out)
    assert record["log_rank"]["statistic"] == 0


def test_a_warning_or_refusal_names_its_group(run):
    result = run("rate", *write({"few": [3, 5], "dead": [0, 0], "many": range(1, 40)}))
    assert result.code == 0
    assert "warning: group 'few': too few failures" in result.err
    assert "warning: left out group 'dead': every age is 0" in result.err
    assert run("rate", *write({"a": [0], "b": [0]})).code == 2


def test_one_group_has_no_test(run):
    assert json.loads(run("rate", *write({"a": [1]}), "--format", "json").out)["log_rank"] is None


def test_only_a_figure_is_cut_to_the_largest_groups(run):
    import matplotlib

    file = write({f"g{n}x": [5, 6] if n >= 2 else [5] for n in range(52)})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result = run("reliability", *file, "--format", "json", "--plot", "a.svg")
    assert len(result.record["groups"]) == len(result.record["log_rank"]["groups"]) == 52
    assert "the figure shows the 50 largest of the 52 groups" in result.err
    picture = Path("a.svg").read_text(encoding="utf-8")
    assert [n for n in range(52) if f">g{n}x<" not in picture] == [0, 1]


def test_very_many_groups(run, monkeypatch):
    assert "as if by serial number" in run("rate", *write({n: [5] for n in range(1001)})).err
    monkeypatch.setattr("lifeband.cli._by.MOST_GROUPS", 2)
    result = run("reliability", *write({n: [5] for n in "abc"}), "--format", "json")
    assert (len(result.record["groups"]), result.record["log_rank"]) == (3, None)
    assert "were not compared" in result.err


def test_a_report_shows_the_largest_groups(tmp_path, monkeypatch):
    monkeypatch.setattr("lifeband._base._groups.MOST_SHOWN", 2)
    groups = {"big": lb.Lifetimes([5], [0], count=[9]), "tiny": [5], "fair": [5, 6]}
    with pytest.warns(lb.DataWarning) as caught:
        page = lb.report(groups, tmp_path / "a.html").read_text(encoding="utf-8")
    assert "the 2 largest of the 3 groups" in str(caught[0].message)
    assert "The 2 largest of 3 groups" in page
    assert "tiny" not in page


def test_names_stay_text(run):
    import matplotlib

    file = write({name: [3, 5, 8] for name in TYPED})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        lines = run("reliability", *file, "--plot", "a.svg").out.splitlines()
    picture = Path("a.svg").read_text(encoding="utf-8")
    for name in TYPED:
        assert f"maker: {name}" in lines
        assert f"{name.replace('<', '&lt;').replace('>', '&gt;')}</text>" in picture
    table = csv.DictReader(io.StringIO(run("reliability", *file, "--format", "csv").out))
    assert {row["group"] for row in table} == {*TYPED, "'=1+1"} - {"=1+1"}


@pytest.mark.parametrize("by", [(), ("--by", "sex")])
def test_the_example_with_faulty_rows_says_so_once(run, by):
    result = run("reliability", "--example", "channing_house", "--from-age", 816, *by)
    assert result.err.count("left out") == 1
    assert "left out 5 of the 462 units in this example" in result.err


def test_a_log_of_renewals_is_not_split_as_if_it_held_ages(run):
    result = run("rate", "--example", "valve_seats", "--by", "engine")
    assert result.code == 2
    assert "leave out --by" in result.err
