"""`lifeband system` with stated values and models of several files."""

import math
from pathlib import Path

import pytest

TREE = """<opsa-mef><define-gate name="top"><or><event name="pump"/><event name="Data.fan"/>
<event name="seal"/></or></define-gate></opsa-mef>"""
VALUES = """<opsa-mef><define-fault-tree name="Data">
<define-basic-event name="pump"><float value="0.5"/></define-basic-event>
<define-basic-event name="seal"><float value="0.1"/></define-basic-event>
<define-basic-event name="fan"><exponential><float value="1e-3"/><system-mission-time/>
</exponential></define-basic-event></define-fault-tree></opsa-mef>"""
JSON = "--at", "100", "--format", "json"
PUMPS = {
    (): "system,component,hours,status\n1,pump,50,1\n2,pump,150,1\n3,pump,200,0\n4,pump,200,0\n",
    (
        "--separate-tests",
    ): "component,hours,status\npump,50,1\npump,150,1\npump,200,0\npump,200,0\n",
    ("--mode", "cause"): "hours,cause\n50,pump\n150,pump\n200,\n200,\n",
}


@pytest.fixture
def system(run):
    Path("tree.xml").write_text(TREE)
    Path("values.xml").write_text(VALUES)
    return lambda *more: run(
        "system", "--structure", "tree.xml", "--structure", "values.xml", *more
    )


def test_a_model_needs_no_data_file(system):
    assert system(*JSON).record["unreliability"] == [pytest.approx(1 - 0.45 * math.exp(-0.1))]
    found = system(*JSON, "--stated", "pump=weibull(shape=2, scale=200)", "--stated", "seal=0")
    assert found.record["reliability"] == [pytest.approx(math.exp(-0.35))]
    assert found.record["ranking"]["time"] == 100
    assert "from stated values alone" in system().prose


@pytest.mark.parametrize("options", PUMPS)
def test_life_data_take_the_place_of_the_models_values(system, options):
    Path("pumps.csv").write_text(PUMPS[options])
    found = system("pumps.csv", *options, *JSON).record
    assert found["interval"]["estimate"] == [pytest.approx(0.75 * 0.9 * math.exp(-0.1))]
    assert (found["curve"]["uncertainty_from"], list(found["stated"])) == (
        ["pump"],
        ["fan", "seal"],
    )
    assert "Only the 1 component with life data ('pump')" in system("pumps.csv", *options).prose
    assert "life data and a stated value" in system("pumps.csv", *options, "--stated", "pump=0").err


@pytest.mark.parametrize(
    ("value", "message"),
    [("pump", "cannot read"), ("pump=weibull(2, 9)", "cannot read"), ("pmp=0.1", "lacks")],
)
def test_a_bad_stated_value_is_refused(system, value, message):
    assert message in system("--stated", value).err
