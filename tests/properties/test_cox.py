"""Cox's model against its definition."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import lifeband as lb
from tests.reference import cox as reference

from .strategies import one_row_a_unit, samples

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
Z = stats.norm.ppf(0.975)


@st.composite
def fits(draw, sizes=(8, 30), finite=True):
    """A model, and its data as the reference takes them."""
    sample = draw(samples(min_size=sizes[0], max_size=sizes[1]))
    rng, size = np.random.default_rng(draw(st.integers(0, 999))), len(sample["time"])
    columns = {"new": rng.random(size) < 0.5, "load": rng.normal(3, 2, size)}
    site = rng.integers(draw(st.integers(1, 2)), size=size)
    ties = draw(st.sampled_from(["efron", "breslow"]))
    data = lb.Lifetimes(**sample, covariates=columns | {"site": site})
    try:
        fit = lb.cox(data, list(columns), strata="site", ties=ties)
    except lb.DataError as error:
        assume(not any(cause in str(error) for cause in ("constant", "collinear", "no unit fail")))
        raise
    assume(not finite or all(each.standard_error < 5 for each in fit.coefficients.values()))
    repeats = 1 if sample["count"] is None else sample["count"]
    x = np.repeat(np.column_stack(list(columns.values())), repeats, axis=0)
    more = {"x": x, "strata": np.repeat(site, repeats), "efron": ties == "efron"}
    return fit, one_row_a_unit(sample) | more


def beta_of(fit):
    return np.array([each.value for each in fit.coefficients.values()])


@given(fits())
def test_the_maximum_its_test_and_its_curve(model):
    (fit, units), beta = model, beta_of(model[0])
    value, score, information = reference.likelihood(units, beta)
    assert_allclose(fit.log_likelihood, value, atol=1e-9)
    assert_allclose(fit.null_log_likelihood, reference.likelihood(units, 0 * beta)[0], atol=1e-9)
    assert_allclose(score, 0, atol=1e-5)
    assert_allclose(fit.covariance, np.linalg.inv(information), rtol=1e-4, atol=1e-7)

    test = fit.proportional_hazards_test(transform="identity")
    if test.degrees_of_freedom == 2:
        for found, columns in (test, [0, 1]), (test.terms["load"], [1]):
            assert_allclose(found.statistic, reference.age_test(units, beta, columns), 1e-3, 1e-5)

    stratum = units["strata"][0]
    age = np.median(units["time"][units["strata"] == stratum])
    hazard, variance = reference.cumulative_hazard(units, beta, stratum, np.array([1, 2.5]), age)
    found = fit.given({"new": True, "load": 2.5, "site": stratum}).at(age, method="log-log")
    assert_allclose(found.value, np.exp(-hazard), rtol=1e-5)
    if hazard:
        factor = np.exp(Z * np.sqrt(variance) / hazard)
        limits = np.exp([-hazard * factor, -hazard / factor])
        assert_allclose([found.low, found.high], limits, atol=1e-4)


@settings(max_examples=settings.default.max_examples // 6)
@given(fits(sizes=(14, 24)))
def test_limits_are_where_the_roots_reach_the_normal_point(model):
    fit, units = model
    plain, modified = (
        fit.coefficient("new=True", method="likelihood-ratio"),
        fit.coefficient("new=True"),
    )
    assume(plain.standard_error < 1)
    for end, tilt in ("low", -0.5), ("high", 0.5):
        root = reference.roots(units, beta_of(fit), getattr(plain, end), 0)[0]
        assert root == pytest.approx(Z, abs=1e-3)
        limit = getattr(modified, end)
        # A limit that excludes 0 was moved towards it.
        limit *= reference.inflation(units, beta_of(fit)) if limit * tilt < 0 else 1
        root = reference.roots(units, beta_of(fit), limit, tilt)[1]
        assert root == pytest.approx(Z, abs=3e-3)


@given(fits(sizes=(3, 7), finite=False))
def test_a_limit_is_open_only_on_the_side_of_a_separation(model):
    fit = model[0]
    for each in fit.coefficients.values():
        assert np.isinf(each.low) == (not each.value > -np.inf)
        assert np.isinf(each.high) == (not each.value < np.inf)
        assert each.low < each.high


@given(fits(), st.sampled_from([1e-6, 1e6]))
def test_units_and_counts_change_nothing(model, factor):
    fit, units = model
    entry = None if units["entry"] is None else units["entry"] * factor
    columns = {
        "new": units["x"][:, 0] > 0,
        "load": units["x"][:, 1] / factor,
        "site": units["strata"],
    }
    data = lb.Lifetimes(units["time"] * factor, units["failed"], entry=entry, covariates=columns)
    other = lb.cox(data, fit.terms, strata="site", ties=fit.ties)
    for name, scale in ("new=True", 1), ("load", factor):
        ours, theirs = fit.coefficients[name], other.coefficients[name]
        for field in "value", "low", "high":
            expected = pytest.approx(getattr(ours, field), rel=1e-3, abs=1e-3)
            assert getattr(theirs, field) / scale == expected
