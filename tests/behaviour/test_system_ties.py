"""Systems whose components fail in the same cycle, and systems whose ages were rounded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifeband as lb
from calibration._systems import STRUCTURES, Model, tied_records

SERIES = lb.Structure.parse("a & b")
LIVES = {"a": [1, 1, 2, 3], "b": [1, 2, 1, 3]}
# No system has two failures, so either rule could hold.
UNCLEAR = lb.SystemRecords(
    dict.fromkeys("ab", (1, 1, 2, 2)), {"a": [1, 0, 1, 0], "b": [0, 1, 0, 0]}
)


def test_components_that_fail_in_the_same_cycle():
    seen = SERIES.observe(LIVES)
    for records in seen, lb.SystemRecords(seen.time, seen.failed):
        fit = lb.system_reliability(SERIES, records)
        assert fit(1) == pytest.approx(0.25)
        assert (fit.ties, fit.ties_assumed) == ("simultaneous", False)


def test_geometric_components_in_series():
    structure, rng = STRUCTURES["series of 3"], np.random.default_rng(0)
    records = structure.observe({name: rng.geometric(0.3, 200_000) for name in "abc"})
    assert lb.system_reliability(structure, records)(2) == pytest.approx(0.7**6, abs=0.002)


@pytest.mark.filterwarnings("ignore:the records cannot tell")
@pytest.mark.parametrize("ties", ["simultaneous", "rounded"])
@pytest.mark.parametrize("name", STRUCTURES)
def test_a_large_sample_finds_the_truth_with_no_argument(name, ties):
    model = Model(name, "unlike")
    step = model.ages([0.5])[0] / 4
    lives = model.lives(50_000, np.random.default_rng(0))
    fit = lb.system_reliability(model.structure, tied_records(model.structure, lives, step, ties))
    ages = step * np.arange(2, 8)
    assert fit.ties == (None if name == "parallel of 3" else ties)
    assert_allclose(fit(ages), model.reliability(ages), atol=0.008)
    assert fit.interval(ages, confidence_level=0.999).contains(model.reliability)


def test_what_is_assumed_is_said_and_can_be_settled():
    with pytest.warns(lb.DataWarning, match=r"assumed.*ties='simultaneous'.*from 0\.5 to 0\.5625"):
        fit = lb.system_reliability(SERIES, UNCLEAR)
    assert (fit.to_dict()["ties"], fit.to_dict()["ties_assumed"]) == ("rounded", True)
    for ties, expected in ("rounded", 1 / 2), ("simultaneous", 9 / 16):
        fit = lb.system_reliability(SERIES, UNCLEAR, ties=ties)
        assert (fit(1), fit.ties, fit.ties_assumed) == (pytest.approx(expected), ties, False)


def test_one_odd_record_does_not_silently_lift_a_rounded_curve():
    lives = dict(zip("ab", np.random.default_rng(0).exponential(size=(2, 3000)), strict=True))
    rounded = tied_records(SERIES, lives, 0.5, "rounded")
    failed = {name: np.r_[True, flags[1:]] for name, flags in rounded.failed.items()}
    with pytest.warns(lb.DataWarning, match="own lives give .*ties='rounded'"):
        lb.system_reliability(SERIES, lb.SystemRecords(rounded.time, failed))


@pytest.mark.parametrize(
    ("records", "ties", "message"),
    [
        (UNCLEAR, "efron", "use one of 'simultaneous', 'rounded'"),
        (SERIES.observe(LIVES), "rounded", "always simultaneous"),
        (lb.SystemRecords.from_modes([1, 1], ["a", "b"]), "simultaneous", "always rounded"),
        (LIVES, "rounded", "separate tests"),
    ],
)
def test_a_rule_that_cannot_apply_is_refused(records, ties, message):
    with pytest.raises(lb.DataError, match=message):
        lb.system_reliability(SERIES, records, ties=ties)


@pytest.mark.parametrize("scheme", ["systems", "components"])
@pytest.mark.parametrize("ties", ["simultaneous", "rounded"])
def test_a_bootstrap_has_the_centre_and_spread_of_its_own_rule(ties, scheme):
    lives = dict(zip("ab", np.random.default_rng(0).exponential(size=(2, 2000)), strict=True))
    fit = lb.system_reliability(SERIES, tied_records(SERIES, lives, 0.7, ties), ties=ties)
    normal = fit.interval(0.7, method="linear")
    found = fit.interval(0.7, method="percentile", scheme=scheme, rng=0)
    slack = 0.2 * fit.standard_error(0.7)
    assert_allclose([found.low, found.high], [normal.low, normal.high], atol=slack)


def test_resamples_keep_the_rule_of_their_records():
    seen = SERIES.observe({"a": [1, 1, 2, 2, 3], "b": [1, 2, 1, 3, 2]})
    rules = set()

    def reliability(records):
        fit = lb.system_reliability(SERIES, records)
        rules.add(fit.ties)
        return fit(1)

    # Only the first system shows that the ties are simultaneous.
    found = lb.jackknife(lb.SystemRecords(seen.time, seen.failed), reliability)
    assert rules == {"simultaneous"}
    assert found == lb.jackknife(seen, reliability)
