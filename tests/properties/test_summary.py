"""`summarize` against the one-sample calls, and its expected failures against the reference."""

import contextlib
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifeband as lb
from lifeband.decisions._summary_flags import _chance_sums
from tests.reference import fleet as reference

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")


@st.composite
def fleets(draw, counts=(1, 2, 30, 0.5)):
    rng, size = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 60))
    time = 8 * rng.weibull(draw(st.sampled_from([0.7, 3])), size)
    rows = {"part": rng.integers(0, 3, size), "failed": rng.random(size) < draw(st.floats(0, 1))}
    rows["time"] = np.round(time) if draw(st.booleans()) else time
    if draw(st.booleans()):
        rows["time"] = rows["time"] + 1
        rows["entry"] = np.floor(time * rng.choice([0, 0.3, 0.9], size))
    if draw(st.booleans()):
        rows["count"] = rng.choice(counts[: draw(st.integers(2, len(counts)))], size)
    return pl.DataFrame(rows)


def roles(frame):
    return {name: name for name in frame.columns if name != "part"}


def same(row, name, estimate):
    found = [row[name + end] for end in ("", "_low", "_high")]
    wanted = [estimate.value, estimate.low, estimate.high]
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-12, err_msg=name)


@given(fleets(), st.sampled_from(["two-sided", "lower", "upper"]), st.sampled_from([0.8, 0.95]))
def test_every_number_is_that_of_the_one_sample_call(frame, side, level):
    limits = {"side": side, "confidence_level": level}
    asked = {"at": [0, 3, 9.5], "b_life": [10, 50], "weibull": True, "trend": True}
    summary = lb.summarize(frame, by="part", **roles(frame), **asked, **limits)
    assert summary["part"].to_list() == sorted(set(frame["part"]))
    for row in summary.iter_rows(named=True):
        data = lb.Lifetimes.from_frame(frame.filter(part=row["part"]), **roles(frame))
        assert (row["units"], row["failures"]) == (data.n_units, data.n_failures)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            curve = lb.kaplan_meier(data)
            assert bool(said) == ("risk set empties" in row["note"])
            fit = lb.fit_distribution(data, "weibull", **limits) if data.time.max() else None
        assert any("are tied" in str(each.message) for each in said) == ("tied" in row["note"])
        for age in asked["at"]:
            same(row, f"reliability_{age}", curve.at(age, **limits))
        for percent in asked["b_life"]:
            same(row, f"b{percent}", curve.quantile(percent / 100, **limits))
        if fit is None:
            assert "no exposure" in row["note"]
            continue
        same(row, "rate", lb.mtbf(data, **limits).rate)
        assert ("no Weibull" in row["note"]) == (not fit.has_maximum)
        for name in ("shape", "scale") if fit.has_maximum else ():
            same(row, f"weibull_{name}", fit.parameters[name])
        trend = np.nan
        with contextlib.suppress(lb.DataError):
            trend = lb.ageing_test(data, alternative="increasing").statistic
        np.testing.assert_allclose(row["trend"], trend)


@given(fleets(counts=(1, 2, 5)))
def test_expected_failures_are_the_sum_of_the_chances(frame):
    data, part = lb.Lifetimes.from_frame(frame, **roles(frame)), frame["part"].to_numpy()
    count = np.ones(len(part), int) if data.count is None else data.count.astype(int)
    chances = reference.chances(part, data.time, data.failed, data.entry, count)
    summary = lb.summarize(frame, by="part", **roles(frame), flags=True)
    sums = _chance_sums(data, part.astype(np.uint32), 3)
    for row in summary.iter_rows(named=True):
        own = chances[row["part"]]
        assert row["expected"] == pytest.approx(own.sum(), abs=1e-9)
        assert sums[:, row["part"]] == pytest.approx([np.sum(own**k) for k in (1, 2, 3)], abs=1e-9)
        assert row["pvalue"] == pytest.approx(
            reference.at_least(int(row["failures"]), own), abs=0.05
        )


@given(fleets(), st.sampled_from([1e-6, 1e6]))
def test_the_unit_of_time_changes_no_flag(frame, factor):
    scaled = frame.with_columns(pl.col("^(time|entry)$") * factor)
    first, second = (lb.summarize(f, by="part", **roles(f), flags=True) for f in (frame, scaled))
    np.testing.assert_allclose(first["pvalue"], second["pvalue"], rtol=1e-9)
    np.testing.assert_allclose(first["rate_high"], second["rate_high"] * factor, rtol=1e-9)
