"""Systems with life data for some components, and stated values for the rest."""

import json
import math
import pickle
import re

import numpy as np
import pytest
from scipy import stats

import lifeband as lb
from tests.reference import systems as slow

parse = lb.Structure.parse
WEAR = {"distribution": "weibull", "shape": 2.0, "scale": 10.0}
A = np.array([2.0, 3, 5, 7, 11]), np.array([True, False, True, True, False])
B = np.array([1.0, 4, 6, 12]), np.array([True, True, False, False])


def exponential(rate, **more):
    return {"distribution": "exponential", "rate": rate, **more}


@pytest.fixture(scope="module")
def mixed():
    """A fit, and the same system for the slow reference."""
    early = {"distribution": "weibull", "shape": 0.5, "scale": 300, "location": 1.5}
    stated = {"c": stats.lognorm(0.5, scale=8), "d": 0.02, "e": early}
    data = {"a": lb.Lifetimes(*A), "b": lb.Lifetimes(*B)}
    fit = lb.system_reliability(parse("2of(a, c, b) & d & e"), data, stated=stated)

    def lognormal(t):
        return math.erfc(math.log(t / 8) / 0.5 / math.sqrt(2)) / 2 if t else 1.0

    parts = [A, lognormal, B, lambda t: 0.98, lambda t: math.exp(-((max(t - 1.5, 0) / 300) ** 0.5))]
    return fit, lambda s: sum(s[:3]) >= 2 and s[3] and s[4], parts


def test_the_curve_and_its_error_match_the_reference_between_ages_too(mixed):
    fit, *system = mixed
    ages = [0, 0.5, 1, 1.7, 2, 4.5, 6.999, 7, 10.2, 11]
    value, variance = np.transpose([slow.partly_stated(*system, t) for t in ages])
    np.testing.assert_allclose(fit(ages), value, rtol=1e-12)
    np.testing.assert_allclose(fit.standard_error(ages) ** 2, variance, atol=1e-14)
    np.testing.assert_allclose(np.diag(fit.covariance(ages)), variance, atol=1e-14)
    assert math.isnan(fit(11.5))


@pytest.mark.parametrize("p", [0.01, 0.03, 0.05, 0.1, 0.25, 0.5, 0.7])
def test_b_lives_are_where_the_curve_and_its_limits_cross(mixed, p):
    fit, *system = mixed
    curves = (
        lambda t: slow.partly_stated(*system, t)[0],
        lambda t: fit.at(t).low,
        lambda t: fit.at(t).high,
    )
    value, low, high = (slow.first_age_down_to(curve, 1 - p, 11) for curve in curves)
    found = fit.quantile(p)
    assert (found.value, found.low, min(found.high, 11)) == pytest.approx(
        (value, low, high), rel=1e-6, abs=1e-8
    )


def test_the_mean_and_its_error_match_the_reference(mixed):
    fit, *system = mixed
    area, variance = slow.partly_stated_mean(*system, 9.5)
    found = fit.mean(9.5)
    assert (found.value, found.standard_error**2) == pytest.approx((area, variance), rel=1e-7)
    assert found.low < area < found.high < 9.5 * 0.98


def test_the_ranking_has_every_component(mixed):
    fit, works, parts = mixed
    chances = [p(4.5) if callable(p) else slow.component(*p, None, 4.5, False)[0] for p in parts]
    expected = {name: slow.derivative(works, chances, j) for j, name in enumerate("acbde")}
    ranking = fit.ranking(4.5)
    assert dict(zip(ranking.component, ranking.importance, strict=True)) == pytest.approx(expected)
    for name, low, high in zip(ranking.component, ranking.low, ranking.high, strict=True):
        alone = fit.importance(name).at(4.5)
        assert (alone.value, alone.low, alone.high) == pytest.approx((expected[name], low, high))


@pytest.mark.parametrize("failures", [0, 3])
@pytest.mark.parametrize("sign", "&|")
def test_one_tested_component_gets_clopper_and_pearsons_limits(sign, failures):
    test = lb.Lifetimes([1, 9], [1, 0], count=[failures, 20 - failures])
    structure = parse(f"(a {sign} b) & c").with_stated({"b": WEAR, "c": 0.3})
    fit = lb.system_reliability(structure, {"a": test})
    exact = {"a": stats.binomtest(20 - failures, 20).proportion_ci()}
    found, weight = fit.at(4), fit.importance("c").at(4)
    assert [found.low, found.high] == pytest.approx(structure.reliability(exact, mission_time=4))
    assert [weight.low, weight.high] == pytest.approx(
        structure.importance(exact, mission_time=4)["c"]
    )


def test_the_band_falls_between_the_datas_ages_and_holds_the_limits(mixed):
    fit, ages = mixed[0], np.linspace(0, 11, 300)
    band, limits = fit.band(ages), fit.interval(ages)
    assert band.contains(fit)
    assert (np.diff([band.low, band.high]) <= 0).all()
    assert (band.low <= limits.low + 1e-12).all()
    assert len(np.unique(band.low)) > 200


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_stated_spare_carries_the_curve_beyond_the_data(scale):
    lives = scale * np.array([1.0, 2, 4, 5])
    fit = lb.system_reliability(
        parse("a | b"), {"a": lives}, stated={"b": exponential(0.1 / scale)}
    )
    mean = fit.mean()
    assert mean.value == pytest.approx(np.mean(lives + 10 * scale * np.exp(-0.1 * lives / scale)))
    assert 10 * scale < mean.low < mean.value < mean.high < 20 * scale
    assert fit.quantile(0.99).value == pytest.approx(10 * scale * math.log(100))


@pytest.mark.parametrize(
    "law",
    [stats.weibull_min(0.3, scale=1e5), stats.weibull_min(40, scale=1e-4), stats.uniform(3, 2)],
)
def test_with_no_data_the_curve_is_the_stated_one(law):
    fit = lb.system_reliability(parse("a"), stated={"a": law})
    for found, expected in (fit.mean(), law.mean()), (fit.quantile(0.1), law.ppf(0.1)):
        assert (found.low, found.value, found.high) == pytest.approx([expected] * 3, rel=1e-6)
    assert fit.band().contains(fit)


def test_a_system_that_may_never_fail_has_no_finite_mean():
    fit = lb.system_reliability(parse("a | b"), {"a": [1, 2, 3]}, stated={"b": 0.25})
    assert (fit(50), fit.mean().value, fit.quantile(0.5).value) == (0.75, math.inf, math.inf)
    assert fit.mean(10).value == pytest.approx(7.5 + 0.25 * 2)


def test_failure_modes_in_series_with_a_stated_component():
    records = lb.SystemRecords.from_modes([1, 1, 2, 3, 4], ["a", "b", "a", None, "b"])
    fit = lb.system_reliability(parse("a & c & b"), records, stated={"c": WEAR})
    assert fit(2.5) == pytest.approx(0.4 * math.exp(-0.0625))
    assert (fit.empirical, list(fit.components), fit.stated) == (None, ["a", "b"], {"c": WEAR})
    areas = [5 * math.sqrt(math.pi) * math.erf(life / 10) for life in (1, 1, 2, 4, 4)]
    assert fit.mean(4).value == pytest.approx(np.mean(areas))


def test_like_stated_components_have_no_clear_first():
    names = [f"c{i}" for i in range(30)]
    fit = lb.system_reliability(parse(" & ".join(names)), stated=dict.fromkeys(names, 0.013))
    assert not fit.ranking().first_is_clear


def test_five_parts_of_three_hundred():
    rng = np.random.default_rng(0)
    structure = lb.Structure.from_cut_sets([[f"x{i}", f"y{i}"] for i in range(150)])
    structure = structure.with_stated(dict.fromkeys(structure.components, exponential(1e-3)))
    data = {f"x{i}": rng.exponential(30, 40) for i in range(5)}
    fit = lb.system_reliability(structure, data)
    q = -math.expm1(-0.02)
    pairs = [1 - q * np.mean(lives <= 20) for lives in data.values()]
    assert fit(20) == pytest.approx((1 - q * q) ** 145 * math.prod(pairs))
    assert set(fit.ranking(20).component[:5]) == {f"y{i}" for i in range(5)}
    assert fit.to_dict()["uncertainty_from"] == list(data)
    assert fit.to_dict()["n_stated"] == len(fit.stated) == 295


def test_the_report_says_which_components_add_uncertainty(mixed, tmp_path):
    lb.report(mixed[0], tmp_path / "page.html")
    page = " ".join((tmp_path / "page.html").read_text().split())
    assert "Only the 2 components with life data" in page
    assert "lognorm(s=0.5, scale=8)" in page


def test_stated_values_are_plain_data(mixed):
    fit = pickle.loads(pickle.dumps(mixed[0]))
    again = parse("2of(a, c, b) & d & e").with_stated(json.loads(json.dumps(fit.stated)))
    assert again.stated == fit.structure.stated
    again.stated["c"]["s"] = 9
    assert again.reliability({"a": 0.8, "b": 0.75}, mission_time=2) == pytest.approx(fit(2))


def test_a_number_that_looks_like_a_reliability_is_questioned():
    with pytest.warns(lb.DataWarning, match="probability of failure, so 'b'"):
        lb.system_reliability(parse("a & b"), {"a": [1, 2]}, stated={"b": 0.99})


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"b": 1.5}, "from 0 to 1, not 1.5"),
        ({"b": "0.1"}, "a str cannot be a stated value"),
        ({"b": stats.poisson(3)}, "continuous"),
        ({"b": stats.gamma(-1)}, "cannot have the parameters"),
        ({"b": exponential(-1)}, "rate must be a finite number above 0"),
        ({"b": {"distribution": "weibull", "scale": 1}}, "takes 'shape', 'scale'"),
        ({"b": {"distribution": "bathtub"}}, "'bathtub' is not known"),
        ({"b": exponential(1, unit="years")}, "life data are in h but the stated values in years"),
        ({"a": 0.1, "b": 0.1}, "life data and a stated value for 'a'"),
        ({"z": 0.1}, "stated for 'z', which the structure lacks"),
        ({}, "has nothing for 'b'"),
    ],
)
def test_a_bad_stated_value_is_refused(stated, message):
    with pytest.raises(lb.DataError, match=re.escape(message)):
        lb.system_reliability(parse("a & b"), {"a": lb.Lifetimes([1, 2], unit="h")}, stated=stated)


def test_other_mistakes_are_refused(mixed):
    with pytest.raises(lb.DataError, match="needs life data for every component"):
        mixed[0].interval(1, method="bca")
    with pytest.raises(lb.DataError, match="move it to stated="):
        lb.system_reliability(parse("a & b"), {"a": [1, 2], "b": stats.expon()})
    with pytest.raises(lb.DataError, match="has 'A', which the structure lacks"):
        lb.system_reliability(parse("a").with_stated({"a": 0.1}), {"A": [1, 2]})
    with pytest.raises(lb.DataError, match="pass mission_time="):
        parse("a").with_stated({"a": WEAR}).reliability()
