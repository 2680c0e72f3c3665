"""`lifeband modes`, finding the column of modes, and modes in a report."""

import csv
import io
import warnings
from pathlib import Path

import pytest

import lifeband as lb

PUMPS = "--example", "simulated_pumps"
ROWS = "hours,status,cause\n10,1,seal\n20,1,wear\n30,0,\n40,1,seal\n"


def findings(result):
    return {row["topic"]: f"{row['headline']} {row['detail']}" for row in result.record["findings"]}


def test_the_answer_is_the_librarys(run):
    record = run("modes", *PUMPS, "--at", "9000", "--side", "upper", "--format", "json").record
    data, seal = lb.datasets.load("simulated_pumps"), record["modes"]["seal"]
    upper = {"t": 9000, "side": "upper"}
    assert seal["incidence_high"] == [lb.cumulative_incidence(data)["seal"].at(**upper).high]
    assert seal["without_high"] == [lb.kaplan_meier(data.without("seal")).at(**upper).high]
    assert record["modes"]["bearing"]["rate"] == [lb.failure_rate(data.only("bearing"))(9000)]
    assert record["shares"]["leader"] == "bearing"
    assert "independent" in record["assumption"]


def test_groups_are_compared_and_drawn(run):
    result = run("modes", *PUMPS, "--by", "site", "--plot", "a.svg")
    assert "The groups differ in mode “seal”" in result.prose
    assert "cannot be told apart in mode “bearing”" in result.prose
    assert "assumes that the modes are independent" in result.prose
    assert "Mode: motor" in Path("a.svg").read_text("utf-8")


def test_a_group_with_no_failure_has_rows_and_a_label_is_no_formula(run):
    Path("a.csv").write_text("hours,status,mode,lot\n5,1,=1+1,x\n8,1,wear,x\n9,0,,y\n")
    result = run("modes", "a.csv", "--by", "lot", "--at", "6", "--format", "csv")
    rows = {
        (r["group"], r["mode"]): r["incidence"] for r in csv.DictReader(io.StringIO(result.out))
    }
    assert (rows["x", "'=1+1"], rows["y", "wear"], len(rows)) == ("0.5", "0", 4)


def test_a_failure_with_no_mode_is_unknown_if_guessed_and_refused_if_named(run):
    Path("a.csv").write_text(ROWS + "50,1,\n")
    guessed = run("modes", "a.csv", "--format", "json")
    assert guessed.record["shares"]["failures"] == {"seal": 2, "unknown": 1, "wear": 1}
    assert "empty for 1 failure, now given the mode 'unknown'" in guessed.err
    named = run("modes", "a.csv", "--mode", "cause")
    assert named.code == 2
    assert "such as 'unknown'" in named.err


def test_a_file_without_modes_is_told_how_to_name_them(run):
    result = run("modes", "--example", "generator_fans")
    assert result.code == 2
    assert "--mode COLUMN" in result.err


def test_a_column_of_operating_modes_is_not_taken(read):
    found = read("hours,status,mode\n1,1,eco\n2,0,eco\n3,1,boost\n", guess_mode=True)
    assert (found.data.mode, dict(found.data.covariates)) == (None, {})
    assert "was not taken for failure modes" in found.said
    assert read(ROWS).data.mode is None
    assert read(ROWS, guess_mode=True).data.mode.tolist() == ["seal", "wear", "", "seal"]


def test_the_report_of_groups_compares_their_modes(tmp_path):
    groups = {
        "x": lb.Lifetimes([1, 2, 3], mode=["<b>", "<b>", "wear"], count=[9, 9, 1]),
        "y": lb.Lifetimes([3, 4], mode=["wear", None], count=[1, 19]),
        "z": lb.Lifetimes([9], [0]),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.DataWarning)
        page = lb.report(groups, tmp_path / "a.html").read_text("utf-8")
    assert "The groups differ in mode “&lt;b&gt;”" in page
    assert "Only mode “wear” was seen" in page


def test_the_report_tells_the_modes_of_real_data_apart(run, shared):
    def report(name):
        path = shared / "data" / f"{name}.csv"
        return findings(run("report", path, "-o", "a.html", "--format", "json"))

    titan, shocks = report("titan_gpu_lifetimes"), report("shock_absorbers")
    assert "“DBE” causes more failures than any other" in titan["leading mode"]
    assert "“DBE” come later than the rest" in titan["ages of modes"]
    assert titan["mode OTB trend"].count("rises") < titan["mode DBE trend"].count("rises")
    assert "“Mode1” caused 7 and “Mode2” 4" in shocks["leading mode"]
    assert "rises" in shocks["mode Mode1 trend"]
    assert "too few failures" in shocks["mode Mode2 trend"]
    assert "Cumulative incidence" in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize("rows", ["5,1,a\n", "0,1,a\n0,1,b\n", "5,1,a\n5,1,b\n5,0,\n"])
def test_the_smallest_files_get_an_answer(run, rows):
    Path("a.csv").write_text("hours,status,mode\n" + rows)
    assert run("modes", "a.csv", "--format", "json").record["shares"]["leader"] is None


def test_a_burst_of_failures_is_named_and_steady_modes_have_none(run, tmp_path):
    ages = [*range(5, 1000, 5), *(502 + step / 1000 for step in range(40))]
    rows = [f"{age},1,seal" for age in ages] + [f"{age},1,wear" for age in range(3, 1000, 7)]
    path = tmp_path / "burst.csv"
    path.write_text("\n".join(["hours,status,cause", *rows, *["1000,0,"] * 500]))
    found = findings(run("modes", str(path), "--format", "json"))
    assert "burst of failures at 502" in found["mode seal burst"]
    assert "mode wear burst" not in found
    assert not any("burst" in topic for topic in findings(run("modes", *PUMPS, "--format", "json")))
