"""`lifeband regress`."""

from pathlib import Path

import pytest

import lifeband as lb

GLASS = "regress", "--example", "glass_capacitors"


def test_json_holds_what_python_gives(run):
    options = "--side", "lower", "--given", "volts=250,celsius=170", "--format", "json"
    record = run(*GLASS, "--terms", "volts:power", "--strata", "celsius", *options).record
    fit = lb.cox(lb.datasets.load("glass_capacitors"), {"volts": "power"}, strata="celsius")
    life = fit.given({"volts": 250, "celsius": 170}).quantile(0.1, side="lower")
    assert record["coefficients"]["volts"] == fit.coefficient("volts", side="lower").to_dict()
    assert record["proportional_hazards"] == fit.proportional_hazards_test().to_dict()
    assert record["given"][0]["b_lives"]["B10"] == life.to_dict()


def test_the_table_the_plot_and_the_report(run):
    files = "--plot", "a.svg", "--report", "a.html", "-o", "a.csv"
    assert run(*GLASS, "--terms", "celsius,volts", *files).code == 0
    assert Path("a.csv").read_text().startswith("name,coefficient,standard_error,low,high,hazard")
    assert "<svg" in Path("a.svg").read_text(encoding="utf-8")
    assert "For each 100 more of volts" in Path("a.html").read_text(encoding="utf-8")


def test_the_cage_on_titan(run, shared):
    file = shared / "data/titan_gpu_locations.csv"
    said = run("regress", file, "--terms", "batch,cage:categorical,node")
    assert "Where cage is 2, units fail sooner than where it is 0." in said.prose
    assert "The effect of “cage” changes with age" in said.prose
    assert "The effect of “node” changes" not in said.prose
    assert "write node:categorical" in said.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--ties efron", "name the columns that may drive life"),
        ("--terms volt", "did you mean 'volts'"),
        ("--terms volts --given volts", "give each term one value"),
        ("--terms volts --given volts=high", "'volts' must be a finite number"),
        ("--terms volts --at 5", "need conditions"),
        ("--terms volts --report a.csv", "end its name in .html"),
    ],
)
def test_errors(run, options, message):
    said = run(*GLASS, *options.split())
    assert (said.code, said.out) == (2, "")
    assert message in said.err


def test_a_warranty_chart_is_sent_to_the_commands_that_compare_its_groups(run):
    rows = [f"{plant},Jan,100,3,5\n{plant},Feb,90,,4\n" for plant in "AB"]
    Path("chart.csv").write_text("plant,month,sold,Feb,Mar\n" + "".join(rows))
    assert (
        "a warranty chart has no covariates" in run("regress", "chart.csv", "--terms", "plant").err
    )
    assert "plant: B" in run("reliability", "chart.csv", "--by", "plant").out


def test_a_stress_term_chooses_accelerated_life(run):
    motors = "regress", "--example", "motor_insulation", "--terms", "celsius:arrhenius"
    record = run(*motors, "--given", "celsius=130", "--format", "json").record
    fit = lb.accelerated_life(lb.datasets.load("motor_insulation"), {"celsius": "arrhenius"})
    assert record["coefficients"]["celsius"] == fit.coefficients["celsius"].to_dict()
    assert (
        record["given"][0]["b_lives"]["B10"] == fit.given({"celsius": 130}).quantile(0.1).to_dict()
    )
    assert run(*motors, "--distribution", "cox", "--format", "json").record["model"] == "cox"
    assert run(*motors, "--distribution", "weibull", "--ties", "breslow").code == 2
