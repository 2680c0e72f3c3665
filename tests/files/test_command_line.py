import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import lifeband as lb
from lifeband.cli._messages import in_flags
from lifeband.cli._output import _csv
from lifeband.cli._rate_methods import METHODS

FANS = ("--example", "generator_fans")
COOLERS = ("--example", "air_conditioners")


def write(text, name="in.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_the_main_job(run):
    result = run("rate", *COOLERS, "--plot", "rate.png")
    band = lb.failure_rate(lb.datasets.load("air_conditioners")).band()
    assert result.code == 0
    assert band.meaning in result.prose
    assert "213 units: 213 failures and 0 removals" in result.prose
    assert Path("rate.png").read_bytes().startswith(b"\x89PNG")
    assert os.listdir() == ["rate.png"]


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].required])
def test_every_rate_method_gives_the_band_of_the_library(run, method):
    result = run("rate", *COOLERS, "--method", method, "--format", "json", "--side", "upper")
    curve = METHODS[method].fit(lb.datasets.load("air_conditioners"))
    assert json.loads(result.out)["band"] == curve.band(side="upper").to_dict()


def test_the_rate_table_states_its_scale(run):
    options = ("rate", *COOLERS, "--method", "spacings", "--bandwidth", 30, "--at", 100)
    rate = float(run(*options, "--format", "csv").out.splitlines()[1].split(",")[1])
    result = run(*options)
    assert "failures per 1,000 hours" in result.prose
    assert float(result.out.splitlines()[4].split()[1]) == pytest.approx(1000 * rate, rel=0.01)


@pytest.mark.parametrize("options", [(), ("--method", "spacings", "--band-method", "gumbel")])
def test_the_rate_at_chosen_ages_is_from_the_same_band(run, options):
    command = ("rate", *COOLERS, "--format", "csv", *options)
    row = run(*command).out.splitlines()[50].split(",")
    again = run(*command, "--at", row[0]).out.splitlines()[1].split(",")
    assert list(map(float, again)) == pytest.approx(list(map(float, row)))


def test_reliability_of_a_sample_worked_by_hand(run):
    file = write("hours\n" + "\n".join(map(str, range(1, 11))))
    result = run("reliability", file, "--at", "2,5", "--b-life", 50, "--format", "json")
    record = json.loads(result.out)
    assert record["interval"]["estimate"] == pytest.approx([0.8, 0.5])
    assert record["at_risk"] == [9, 6]
    assert record["b_lives"]["B50"]["value"] == record["mean"]["value"] == pytest.approx(5.5)
    assert (
        result.err
        == "note: guessed --time hours\nnote: read 10 units: 10 failures and 0 removals\n"
    )


def test_a_demonstration_test_with_no_failures(run):
    file = write("hours,status,count\n100,0,59\n")
    result = run("reliability", file, "--at", 100, "--side", "lower")
    assert result.out.splitlines()[4].split()[:3] == ["100", "1.0000", "0.9505"]
    assert "high" not in result.out
    assert "mean life up to 100" in result.out


def test_ages_to_report_at_do_not_change_the_band(run):
    whole, one = (
        list(csv.DictReader(io.StringIO(run("reliability", *FANS, "--format", "csv", *at).out)))
        for at in ((), ("--at", 4600))
    )
    assert one[0] in whole


def test_from_age_conditions_on_survival(run):
    file = write("hours\n1\n2\n3\n4\n")
    result = run("reliability", file, "--from-age", 2, "--at", 3, "--format", "json")
    assert json.loads(result.out)["band"]["estimate"] == [0.5]


def test_warnings_go_to_standard_error_and_into_json(run):
    result = run("reliability", "--example", "channing_house", "--format", "json")
    assert "warning: left out" in result.err
    assert json.loads(result.out)["warnings"][0] in result.err


def test_dates(run):
    file = write("in,out\n8.3.2021,10.3.2021\n9.3.2021,12.3.2021\n10.3.2021,\n")
    result = run("reliability", file, "--start", "in", "--end", "out", "--as-of", "2021-03-12")
    assert "3 units: 2 failures and 1 removal" in result.out
    assert "age (days)" in result.out


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("hours,status\n5,1\n7,2\n", (), "--failure-values 2"),
        ("hours\n1,250\n2,500\n", (), "--decimal ',' for the first"),
        ("hours\n5\n-7\n", (), "pass --marks suspensions if that marks a right-censored"),
        ("a,b\n2021-01-01,\n", ("--start", "a", "--end", "b"), "--as-of 2024-12-31"),
        ("a,b\n2021-01-01,2021-01-02\n", (), "--start a and --end b"),
        ("hours\n5\n", ("--from-age", 9), "--from-age 9"),
        ("hours\n5\n", ("--at", "1,000"), "--at cannot take"),
        ("hours\n5\n", ("--b-life", 100), "--b-life"),
        ("hours\n5\n", ("--confidence-level", 95), "--confidence-level"),
        ("hours\n5\n", ("--band-method", "x"), "--band-method x"),
        ("hours\n5\n", ("--format", "xml"), "--format xml"),
        ("hours\n5\n", ("--plot", "a.txt"), ".png"),
        ("hours\n5\n", ("--plot", "none/a.png"), "folder does not exist"),
        ("hours\n5\n", FANS, "--example takes no file"),
    ],
)
def test_bad_input_is_one_plain_message(run, text, options, message):
    result = run("reliability", write(text), *options)
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith("error: ")
    assert result.err.count("\n") == 1
    assert message in result.err


def test_an_option_of_another_method_is_refused(run):
    result = run("rate", *FANS, "--method", "naive", "--bandwidth", 3)
    assert "--bandwidth does not apply to --method naive" in result.err


def test_the_input_is_never_overwritten(run):
    file = write("hours\n5\n7\n")
    os.link(file, "twin.csv")
    os.symlink(file, "link.png")
    for option in (("-o", file), ("-o", "twin.csv"), ("--plot", "link.png")):
        assert "is the input file" in run("reliability", file, *option).err
    assert Path(file).read_text() == "hours\n5\n7\n"


def test_a_failed_write_leaves_the_old_file(run, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    write("old", "out.csv")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        result = run("reliability", *FANS, "-o", "out.csv")
    assert (result.code, Path("out.csv").read_text(), os.listdir()) == (2, "old", ["out.csv"])
    assert run("reliability", *FANS, "-o", "out.csv").out == ""
    assert Path("out.csv").read_text().startswith("time,estimate,low,high,band_low")


@pytest.mark.parametrize("text", ["<script>", "=1+1", "$x^$", "[red]", "a\\b"])
def test_text_is_shown_as_typed(run, text):
    result = run("reliability", write("t\n5\n7\n"), "--unit", text, "--plot", "a.svg")
    assert f"age ({text})" in result.out
    assert "<script>" not in Path("a.svg").read_text().replace("<!-- Age (<script>) -->", "")


def test_text_cannot_steer_the_terminal(run):
    assert "\\x1b[2J" in run("reliability", write("t\n5\n7\n"), "--unit", "\x1b[2J").out
    assert "\x1b" not in run("reliability", write("t\n5\n\x1b[2J7\n")).err


def test_text_cannot_run_as_a_formula():
    text = _csv({"=name": ["=1+1", " @a", "-x", "plain"], "value": [-1.5, 2.0, float("nan"), 1]})
    assert text == "'=name,value\n'=1+1,-1.5\n' @a,2\n'-x,\nplain,1\n"


def test_only_this_commands_options_are_reworded():
    message = "column 'time=3' isn't good; pass time='a b', span=(1, 2) or other=1"
    assert in_flags(message, {"time", "span"}, {}) == (
        "column 'time=3' isn't good; pass --time 'a b', --span 1 2 or other=1"
    )


def test_standard_input():
    command = [sys.executable, "-m", "lifeband", "reliability", "-", "--at", "5", "--format", "csv"]
    result = subprocess.run(command, input="hours\n5\n7\n".encode("utf-16"), capture_output=True)
    assert result.stdout.splitlines()[1].startswith(b"5,0.5,")


def test_help_imports_nothing_heavy():
    result = python(
        "import sys, contextlib, lifeband.cli\n"
        "with contextlib.suppress(SystemExit): lifeband.cli.main(['rate', '--help'])\n"
        "print({'polars', 'scipy', 'matplotlib', 'narwhals', 'fastexcel'} & set(sys.modules))"
    )
    assert "--failure-values" in result.stdout
    assert result.stdout.endswith("set()\n")


def test_without_the_extra_the_install_command_is_given():
    hide = "import sys; sys.modules.update(polars=None, typer=None); import lifeband.cli; "
    for call in ("lifeband.read_lifetimes('a.csv')", "lifeband.cli.main()"):
        assert 'pip install "lifeband[cli]"' in python(hide + call).stderr
