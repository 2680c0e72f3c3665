"""`lifeband renewal`, and the shaped methods of `lifeband rate`."""

import math
from pathlib import Path

import numpy as np
import pytest

import lifeband as lb

LOG = "rig,hours,status\nA,30,1\nB,100,0\nA,100,0\nA,70,1\nC,100,1\nC,100,0\n"


@pytest.fixture
def renewal(run):
    def renewal(text, *options):
        Path("log.csv").write_text(text)
        return run("renewal", "log.csv", *options)

    return renewal


def test_a_log_in_any_order(renewal):
    found = renewal(LOG, "--format", "json").record
    assert (found["n_positions"], found["total_time_on_test"]) == (3, 300)
    assert found["data"] == {"n_units": 5, "n_failures": 3, "unit": "hours"}
    assert found["mean_life"]["value"] == pytest.approx(100)
    assert found["mean_life"]["low"] == pytest.approx(1 / found["constant_rate"]["high"])


def test_a_demonstration_with_no_failures(renewal):
    log = "rig,hours,status\nA,500,0\nB,500,0\n"
    options = "--side", "upper", "--test-rate", 0.004, "--method", "proportional"
    found = renewal(log, *options, "--format", "json").record
    assert found["mean_life"]["low"] == pytest.approx(1000 / math.log(20))
    assert found["rate_test"]["pvalue"] == pytest.approx(math.exp(-4))
    assert "too few failures" in renewal(log, *options).prose


def test_a_demonstration_has_the_chi_squared_limit_everywhere(renewal):
    # With 3 failures in 300 hours, the 90% point of chi-squared on 8 degrees of freedom.
    high = 13.361566 / 600
    options = "--side", "upper", "--confidence-level", 0.9, "--test-rate", high, "--format", "json"
    found = renewal(LOG, *options, "--method", "proportional").record
    assert found["mean_life"]["low"] == pytest.approx(1 / high)
    assert found["band"]["high"] == pytest.approx([high] * len(found["band"]["high"]))
    assert found["rate_test"]["pvalue"] == pytest.approx(0.1)


@pytest.mark.parametrize(("duration", "total"), [("100", 200), ("last", 90)])
def test_a_log_of_failures_alone_needs_a_duration(renewal, duration, total):
    log = "rig,hours\nA,30\nA,70\nB,20\n"
    assert "--duration last" in renewal(log).err
    assert (
        renewal(log, "--duration", duration, "--format", "json").record["total_time_on_test"]
        == total
    )


def test_groups(renewal):
    log = "rig,hours,status,make\nA,5,1,x\nA,9,0,x\nA,2,1,y\nA,4,0,y\n"
    groups = renewal(log, "--by", "make", "--format", "json").record["groups"]
    assert [each["total_time_on_test"] for each in groups.values()] == [9, 4]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (LOG + "B,120,1\n", "position 'B' has a failure at 120, after its test ended at 100"),
        (LOG + "B,50,0\n", "position 'B' has 2 rows that are not failures"),
        (LOG + "B,-5,1\n", "negative in line 8"),
        (LOG.replace("rig", "where"), "--position where"),
    ],
)
def test_refusals(renewal, log, message):
    outcome = renewal(log)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_example_with_a_picture(run):
    outcome = run("renewal", "--example", "valve_seats", "--method", "weibull", "--plot", "a.svg")
    assert "41 positions: 48 failures in 25,363 days" in outcome.prose
    assert "shape 1.065" in outcome.prose
    assert "Failure rate (per day)" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("options", "fit"),
    [
        ("increasing", lambda data: lb.monotone_failure_rate(data, "increasing")),
        ("decreasing", lambda data: lb.monotone_failure_rate(data, "decreasing")),
        ("bathtub", lambda data: lb.monotone_failure_rate(data, "bathtub")),
        (
            "piecewise --breaks 50,200 --shape decreasing",
            lambda data: lb.piecewise_failure_rate(data, [0, 50, 200, np.inf], shape="decreasing"),
        ),
        (
            "proportional --baseline weibull:0.9",
            lambda data: lb.proportional_failure_rate(data, lambda t: t**0.9),
        ),
        (
            "proportional --baseline extreme-value:900",
            lambda data: lb.proportional_failure_rate(data, lambda t: np.expm1(t / 900)),
        ),
        ("polynomial", lambda data: lb.polynomial_failure_rate(data, "auto")),
        (
            "polynomial-moments --degree 1",
            lambda data: lb.polynomial_failure_rate(data, 1, method="moments"),
        ),
        ("weibull", lb.weibull),
    ],
)
def test_rate_reaches_every_estimator(run, options, fit):
    given = f"rate --example air_conditioners --at 20,300 --format json --method {options}"
    band = fit(lb.datasets.load("air_conditioners")).band([20, 300])
    assert run(*given.split()).record["band"]["estimate"] == pytest.approx(band.estimate)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("piecewise", "needs --breaks"),
        ("piecewise --breaks inf", "--breaks cannot take"),
        ("weibull --degree 2", "--degree does not apply"),
        ("polynomial --degree two", "whole number"),
        ("proportional --baseline weibull", "weibull:SHAPE"),
    ],
)
def test_rate_refuses_options_that_do_not_fit(run, options, message):
    outcome = run("rate", "--example", "air_conditioners", "--method", *options.split())
    assert outcome.code == 2
    assert message in outcome.err
