"""`lifeband fit`, and distributions in a report."""

from pathlib import Path

import pytest

import lifeband as lb

FANS = "--example", "generator_fans"


def test_one_fit_is_the_librarys(run):
    options = "--distribution", "weibull", "--fixed", "shape=1.5", "--side", "lower"
    record = run("fit", *FANS, *options, "--at", "20000", "--format", "json").record
    fit = lb.fit_distribution(lb.datasets.load("generator_fans"), "weibull", fixed={"shape": 1.5})
    assert record["b_lives"]["B10"] == fit.quantile(0.1, side="lower").to_dict()
    assert record["reliability"]["R(20000)"]["low"] == fit.at(20000, side="lower").low
    assert (record["extrapolated"], record["ruled_out"]) == (["B50", "R(20000)"], False)


def test_inspections_are_compared(run):
    record = run("fit", "--example", "turbine_wheels", "--b-life", "10", "--format", "json").record
    found = lb.compare_distributions(lb.datasets.load("turbine_wheels"))
    assert (record["aic"], record["envelope"]["B10"]) == (
        found.aic,
        found.envelope["B10"].to_dict(),
    )


def test_a_few_are_compared_and_a_poor_one_is_named(run):
    result = run("fit", "--example", "channing_house", "--distribution", "weibull,exponential")
    assert "AIC is over 10 higher for the exponential" in result.prose
    assert "lognormal" not in result.out


def test_one_mode_by_group(run):
    options = "--only", "bearing", "--by", "site", "--distribution", "weibull", "--plot", "a.svg"
    record = run("fit", "--example", "simulated_pumps", *options, "--format", "json").record
    failures = sum(group["data"]["n_failures"] for group in record["groups"].values())
    assert failures == lb.datasets.load("simulated_pumps").only("bearing").n_failures
    assert "Weibull probability plot" in Path("a.svg").read_text("utf-8")


def test_no_failures(run):
    Path("a.csv").write_text("hours,status,count\n1500,suspended,20\n")
    assert "--fixed" in run("fit", "a.csv").err
    options = "--distribution", "weibull", "--b-life", "10", "--side", "lower"
    assert "1,258" in run("fit", "a.csv", *options, "--fixed", "shape=2").out
    assert "assume no distribution" in run("fit", "a.csv", *options).prose


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--fixed", "shape=2"), "--distribution"),
        (("--distribution", "weibull", "--fixed", "2"), "shape=2"),
        (("--distribution", "weibull", "--fixed", "beta=2"), "no parameter"),
        (("--only", "seal"), "--mode"),
    ],
)
def test_refusals(run, options, words):
    result = run("fit", *FANS, *options)
    assert (result.code, words in result.err) == (2, True)


@pytest.mark.filterwarnings("ignore:too few failures")
def test_the_report_extrapolates_only_where_the_data_stop_short(tmp_path):
    data = lb.datasets.load("generator_fans")
    page = lb.report(data, tmp_path / "a.html", at=[5000, 20000]).read_text("utf-8")
    assert "Weibull probability plot" in page
    assert "Extrapolated, estimates of the median life run from 11," in page
    assert "Extrapolated, estimates of the reliability at 20,000 hours" in page
    assert page.count("Extrapolated, ") == 2
