"""`lifeband bundle`, `chain` and `availability`."""

import csv
import io
from pathlib import Path

import pytest

import lifeband as lb

CYCLES = "run_hours,repair_hours,status\n120,8,F\n30,45,F\n400,12,S\n250,,F\n,20,\n510,6,F\n"


def record(run, *arguments):
    return run(*arguments, "--format", "json").record


def test_bundle_gives_the_librarys_answer_for_each_group(run):
    Path("f.csv").write_text("lot,length,strength\n" + "a,9,1\na,9,3\na,9,4\na,9,5\nb,8,2\nb,8,3\n")
    groups = record(run, "bundle", "f.csv", "--by", "lot", "--plot", "f.svg")["groups"]
    assert groups["a"] == lb.bundle_strength([1, 3, 4, 5]).to_dict()
    assert groups["b"]["total"] == 4
    assert "Load carried per filament" in Path("f.svg").read_text()
    (row,) = csv.DictReader(io.StringIO(run("bundle", "f.csv", "--format", "csv").out))
    assert (row["total"], row["critical_load"]) == ("12", "3")
    assert "Weibull model" in run("bundle", "f.csv").out


def test_bundle_refuses_filaments_that_did_not_break(run):
    Path("f.csv").write_text("strength,status\n1,failed\n3,suspended\n")
    done = run("bundle", "f.csv")
    assert (done.code, done.out) == (2, "")
    assert "censored" in done.err


@pytest.mark.parametrize(
    ("need", "words", "mean"),
    [([], "3 in series", 27.11226169500), (["--need", 1], "3 in parallel", 180.47699727831)],
)
def test_chain_is_in_series_unless_told_how_many_must_work(run, need, words, mean):
    arguments = "chain", "--example", "air_conditioners", "--size", 3, *need
    assert record(run, *arguments)["mean"]["value"] == pytest.approx(mean)
    assert words in run(*arguments).prose


def test_chain_restricts_the_mean_of_censored_data_and_repeats_its_bootstrap(run):
    arguments = "chain", "--example", "generator_fans", "--size", 4, "--need", 3, "--at", 2000
    found = record(run, *arguments, "--method", "bca", "--n-resamples", 99, "--seed", 7)
    curve = lb.k_of_n_life(lb.datasets.load("generator_fans"), 3, 4)
    assert found["mean"] == curve.mean(11500, method="bca", n_resamples=99, rng=7).to_dict()
    assert found["interval"] == curve.interval(2000).to_dict()


def test_chain_gives_standard_errors_and_the_unbiased_variance(run):
    arguments = "chain", "--example", "air_conditioners", "--size", 3, "--at", "10,50"
    curve = lb.series_life(lb.datasets.load("air_conditioners"), 3)
    errors = curve.standard_error([10, 50])
    found = record(run, *arguments, "--method", "unbiased-variance")
    assert found["mean"] == curve.mean(method="unbiased-variance").to_dict()
    assert found["standard_error"] == errors.tolist()
    rows = csv.DictReader(io.StringIO(run(*arguments, "--format", "csv").out))
    assert [float(row["standard_error"]) for row in rows] == pytest.approx(errors)
    assert f"{errors[0]:.4f}" in run(*arguments).out


def test_availability_takes_several_planned_ages_and_shows_the_plain_ratios(run):
    Path("f.csv").write_text("life,repair\n10,4\n30,25\n50,12\n")
    arguments = "availability", "f.csv", "--replace-at", "5,40"
    expected = lb.availability([10, 30, 50], [4, 25, 12], replace_at=[5, 40]).to_dict()
    assert record(run, *arguments, "--plot", "f.png") == {**expected, "warnings": []}
    done = run(*arguments, "--model", "mean-residual")
    for words in "random ages that average 22.5", "plain ratio", "before bias correction":
        assert words in done.prose


def test_availability_takes_columns_with_gaps_as_separate_samples(run):
    Path("f.csv").write_text(CYCLES)
    lives = lb.Lifetimes([120, 30, 400, 250, 510], [1, 1, 0, 1, 1], unit="hours")
    expected = lb.availability(lives, [8, 45, 12, 20, 6], replace_at=200).to_dict()
    found = record(run, "availability", "f.csv", "--replace-at", 200, "--plot", "f.png")
    assert found == {**expected, "warnings": []}
    done = run("availability", "f.csv")
    assert "5 lives (1 censored) and 5 repairs" in done.prose
    assert "1 gap in column 'run_hours'" in done.err


def test_availability_takes_repairs_from_a_second_file_and_never_writes_over_it(run):
    Path("r.csv").write_text("hours\n4\n9\n30\n")
    arguments = "availability", "--example", "air_conditioners", "--repair-file", "r.csv"
    expected = lb.availability(lb.datasets.load("air_conditioners"), [4, 9, 30])
    assert record(run, *arguments)["availability"] == expected.availability.to_dict()
    assert run(*arguments, "--output", "r.csv").code == 2
    assert Path("r.csv").read_text() == "hours\n4\n9\n30\n"


def test_the_option_that_settles_a_doubt_reaches_the_repair_file(run):
    Path("f.csv").write_text("hours\n9000\n7000\n")
    Path("r.csv").write_text("hours\n1,250\n2,500\n")
    arguments = "availability", "f.csv", "--repair-file", "r.csv"
    assert "--decimal" in run(*arguments).err
    expected = lb.availability([9000, 7000], [1.25, 2.5]).availability
    assert record(run, *arguments, "--decimal", ",")["availability"] == expected.to_dict()


def test_availability_says_when_no_repair_was_late(run):
    Path("f.csv").write_text("life,repair\n100,1\n200,2\n300,3\n")
    done = run("availability", "f.csv", "--paired", "--side", "lower")
    assert "quote the lower limit" in done.prose


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("hours\n1\n2\n", ["chain", "--size", 3], "--size 3 is above the number of units"),
        ("hours\n1\n2\n", ["chain", "--size", 2, "--need", 3], "--need must be"),
        ("hours\n1\n2\n", ["availability"], "needs two"),
        (CYCLES, ["availability", "--entry", "n"], "--entry needs the repairs on their own"),
        (CYCLES, ["availability", "--paired"], "line 5"),
        ("life_days,repair_hours\n1,2\n", ["availability"], "convert to one"),
        ("life,repair\n1,\n3,-2\n", ["availability"], "'repair' is negative in line 3"),
        ("strength\n1\n-2\n", ["bundle"], "negative in line 3"),
    ],
)
def test_bad_input_gives_one_message(run, text, arguments, message):
    Path("f.csv").write_text(text)
    done = run(*arguments, "f.csv")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
