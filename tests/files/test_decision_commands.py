"""`lifeband replace` and `lifeband plan`."""

import pytest

import lifeband as lb

COSTS = "--planned-cost", "1", "--failure-cost", "10"
PUMPS = "replace", "--example", "simulated_pumps", "--only", "bearing", *COSTS


def test_replace_gives_what_python_does(run):
    bearings = lb.datasets.load("simulated_pumps").only("bearing")
    policy = lb.replacement(bearings, planned_cost=1, failure_cost=10, distribution="weibull")
    record = run(*PUMPS, "--distribution", "weibull", "--format", "json").record
    assert (record["age"], record["saving"]) == (policy.age.to_dict(), policy.saving.to_dict())


def test_replace_answers_each_group(run, tmp_path):
    rows = [f"worn,{100 + i}\nchance,{1.07**i}" for i in range(100)]
    (file := tmp_path / "parts.csv").write_text("\n".join(["maker,hours", *rows]))
    done = run("replace", str(file), "--by", "maker", *COSTS, "--plot", str(tmp_path / "a.png"))
    assert "Replace at 100 hours" in done.prose
    assert "Run to failure" in done.prose
    assert (tmp_path / "a.png").stat().st_size


def test_plan(run):
    claim = "plan", "--confidence-level", "0.9", "--reliability", "0.9"
    assert "Test 22 units for one life, with no failure." in run(*claim).prose
    assert "Test 10 units for 1.479 lives" in run(*claim, "--units", "10", "--shape", "2").prose
    record = run(*claim, "--true", "0.99", "--format", "json").record
    assert record["chance_of_passing"] == pytest.approx([0.99**22])
    assert "total time of 2,303" in run(*claim[:3], "--mtbf", "1000").prose


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "give one claim"),
        (("--mtbf", "5", "--reliability", "0.9"), "give one claim"),
        (("--mtbf", "5", "--units", "3"), "go with --reliability"),
        (("--reliability", "0.9", "--lives", "2"), "give the Weibull --shape"),
        (("--reliability", "0.9", "--true", "95"), "fraction from 0 to 1"),
    ],
)
def test_plan_refuses(run, options, message):
    done = run("plan", "--confidence-level", "0.9", *options)
    assert done.code == 2
    assert message in done.err
