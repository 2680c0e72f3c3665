"""`lifeband system`."""

from pathlib import Path

import pytest

LONG = """system,component,hours,status
s1,a,3,0
s1,b,2,1
s1,c,3,1
s2,a,4,1
s2,b,4,0
s2,c,4,0
s3,c,6,1
s3,b,5,1
s3,a,6,0
s4,a,7,1
s4,b,1,1
s4,c,7,0
"""
MIXED = "--structure", "a & (b | c)"
TREE = """<opsa-mef><define-gate name="top"><or><basic-event name="a"/>
<and><basic-event name="b"/><basic-event name="c"/></and></or></define-gate></opsa-mef>"""


@pytest.fixture
def system(run):
    def system(content, *arguments):
        Path("data.csv").write_text(content)
        return run("system", "data.csv", *arguments)

    return system


@pytest.mark.parametrize(
    "content",
    [None, b"a & # the pump\r\n(b | c)", "a & (b | c)".encode("utf-16"), TREE.encode("utf-16")],
)
def test_a_long_file_with_an_expression_or_a_structure_file(system, content):
    if content:
        Path("structure").write_bytes(content)
    structure = "structure" if content else MIXED[1]
    found = system(LONG, "--structure", structure, "--at", "3", "--format", "json").record
    assert found["interval"]["estimate"] == [pytest.approx(1 - 1 / 2 * 1 / 4)]
    assert found["empirical"] == [0.75]
    assert found["ranking"]["component"] == ["a", "c", "b"]
    assert found["curve"]["unit"] == "hours"


def test_the_table_and_csv(system):
    done = system(LONG, *MIXED, "--side", "lower")
    assert "4 systems of 3 components: 4 failed and 0 still running" in done.prose
    assert "Components at age 3 hours" in done.prose
    lines = system(LONG, *MIXED, "--format", "csv").out.splitlines()
    assert lines[0] == "time,estimate,low,high,band_low,band_high,empirical"
    assert len(lines) == 9


def test_a_bootstrap_repeats_itself_until_the_seed_changes(system):
    options = *MIXED, "--method", "normal", "--scheme", "systems", "--format", "json"
    first, again, other = (system(LONG, *options, "--seed", n).record for n in (1, 1, 2))
    assert first == again != other
    assert first["mean"]["method"] == "normal"


def test_separate_tests(system):
    content = "part,hours,failed,n\na,5,1,1\na,9,0,9\nb,2,1,1\nb,9,0,1\n"
    options = "--structure", "a | b", "--separate-tests", "--count", "n", "--format", "json"
    found = system(content, *options, "--at", "6").record
    assert found["interval"]["estimate"] == [pytest.approx(0.95)]
    assert (found["empirical"], found["mean_up_to"]) == (None, 9)


def test_separate_tests_may_have_more_components_than_a_plot_has_groups(system):
    names = [f"c{number}" for number in range(120)]
    content = "part,hours,failed\n" + "".join(f"{name},5,1\n{name},9,0\n" for name in names)
    options = "--structure", " & ".join(names), "--separate-tests", "--at", "6", "--format", "json"
    assert system(content, *options).record["interval"]["estimate"] == [
        pytest.approx(0.5**120, rel=1e-9, abs=0)
    ]


def test_the_file_of_the_structure_is_never_written_over(system):
    Path("tree.xml").write_text(TREE)
    assert "is the input file" in system(LONG, "--structure", "tree.xml", "-o", "tree.xml").err
    assert Path("tree.xml").read_text() == TREE


def test_modes_need_no_status_and_no_structure(system):
    found = system("age,why\n1,x\n2,y\n3,\n4,n/a\n", "--mode", "why", "--format", "json").record
    assert found["interval"]["estimate"] == pytest.approx([1, 0.75, 0.5, 0.5, 0.5])
    assert list(found["components"]) == ["x", "y"]


def test_device_g(run, shared):
    file = shared / "data" / "device_g.csv"
    found = run("system", file, "--mode", "mode", "--at", "100,300", "--format", "json").record
    assert found["interval"]["estimate"] == pytest.approx([20 / 30, 8 / 30])
    failures = {name: part["n_failures"] for name, part in found["components"].items()}
    assert failures == {"Surge": 15, "Wearout": 7}


@pytest.mark.parametrize("picture", ["reliability", "importance", "structure"])
def test_pictures(system, picture):
    assert system(LONG, *MIXED, "--plot", "out.svg", "--picture", picture).code == 0
    assert "<svg" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (LONG, (), "say what must work"),
        (LONG, ("--structure", "a & (b"), "column 5"),
        (LONG, ("--structure", "tree.xml"), "cannot read 'tree.xml'"),
        (LONG, ("--structure", "a & b"), "line 4 has the component 'c'"),
        (LONG, (*MIXED, "--scheme", "systems"), "pass --method bca"),
        (LONG + "s2,b,1,1\n", MIXED, "line 14 is a second row for 'b' in system 's2'"),
        (LONG.replace("s3,b,5,1\n", ""), MIXED, "system 's3' (from line 8) has no row for 'b'"),
        (
            LONG.replace("s2,b,4", "s2,b,8"),
            MIXED,
            "system 's2' (from line 5), 'b' is seen at age 8",
        ),
        (LONG.replace("system,", "rig,"), MIXED, "pass --system rig"),
        (
            "system,part,age,failed,down\n1,a,4,0,1\n1,b,4,1,1\n1,c,4,0,1\n",
            (*MIXED, "--failed", "failed", "--system-failed", "down"),
            "system '1' (from line 2), the system is marked as failed, but no cut set has",
        ),
        ("age,status,why\n1,1,x\n2,0,\n3,1,\n", ("--mode", "why"), "no mode in line 4"),
    ],
    ids=range(11),
)
def test_bad_input_gets_one_message(system, content, arguments, message):
    done = system(content, *arguments)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


TIED = "system,component,hours,status\n1,a,1,1\n1,b,1,0\n2,a,1,0\n2,b,1,1\n3,a,2,1\n3,b,2,0\n"


def test_ties_are_assumed_aloud_or_settled_by_a_flag(system):
    options = "--structure", "a & b", "--at", "1"
    assert "It is assumed that each system stopped" in system(TIED, *options).prose
    assert "--ties simultaneous" in system(TIED, *options).err
    for ties, expected in ("rounded", 1 / 3), ("simultaneous", 4 / 9):
        found = system(TIED, *options, "--ties", ties, "--format", "json").record
        assert found["interval"]["estimate"] == [pytest.approx(expected)]
        assert (found["curve"]["ties"], found["warnings"]) == (ties, [])


def test_the_ranking_comes_with_a_verdict(system):
    assert "do not show that 'a' is more important than every" in system(LONG, *MIXED).prose
    ranking = system(LONG, *MIXED, "--format", "json").record["ranking"]
    assert ranking["first_is_clear"] is False
    assert ranking["lead"]["value"] == ranking["importance"][0] - ranking["importance"][1]
