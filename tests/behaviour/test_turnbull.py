import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lifeband as lb
from lifeband.survival import _cells

from ..reference import inspections as reference

INF = np.inf
NPSURV = json.loads((Path(__file__).parents[1] / "published" / "r_npsurv.json").read_text())


def cracks():
    return lb.turnbull(lb.datasets.load("turbine_part_cracks"))


def one_look(failed, units):
    return lb.turnbull(lb.IntervalLifetimes([0, 1], [1, INF], count=[failed, units - failed]))


def assert_as_in_r(curve, expected):
    table, size = curve.to_dict(), sum(end is not None for end in expected["support_upper"])
    assert table["lower"] == expected["support_lower"][:size]
    assert table["upper"] == expected["support_upper"][:size]
    np.testing.assert_allclose(table["mass"], expected["mass"][:size], rtol=1e-6)
    assert curve.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-8)


def shared_data(shared, name, rows=None):
    frame = pytest.importorskip("pandas").read_csv(next((shared / "data").rglob(name)))
    return lb.IntervalLifetimes.from_frame(
        frame.query(rows) if rows else frame,
        lower="lower",
        upper="upper",
        count="count" if "count" in frame else None,
    )


@pytest.mark.parametrize("name", ["turbine_wheels", "turbine_part_cracks"])
def test_the_bundled_data_give_what_r_gives(name):
    assert_as_in_r(lb.turnbull(lb.datasets.load(name)), NPSURV[name])


def test_the_other_field_data_give_what_r_gives(shared):
    for case in json.loads((shared / "expected/r_field_data.json").read_text())["npmle"].values():
        assert_as_in_r(lb.turnbull(shared_data(shared, case["file"], case.get("rows"))), case)


def test_between_inspections_the_curve_is_straight_and_the_limits_take_in_both_ends():
    curve = cracks()
    limits = curve.interval([186, 396, 606])
    assert curve(396) == pytest.approx((162 + 146) / 2 / 167)
    assert (limits.low[1], limits.high[1]) == (limits.low[2], limits.high[0])
    life = curve.quantile(0.1)
    assert (life.value, life.low, life.high) == pytest.approx((186 + 420 * 11.7 / 16, 186, 902))
    assert np.isnan(curve(2000))
    assert (curve.quantile(0.9).value, curve.quantile(0.9).low) == (INF, 1932)


def test_a_band_is_wider_than_the_limits_at_one_age_and_level_between_inspections():
    curve = cracks()
    band, limits = curve.band(), curve.interval()
    assert (curve.band(limits.time).low <= limits.low).all()
    assert (curve.band(limits.time).high >= limits.high).all()
    assert np.interp(200, band.time, band.low) == pytest.approx(band.low[band.time == 606][0])


@pytest.mark.parametrize("units", [10, 30, 50, 200])
def test_on_one_common_inspection_each_side_holds_for_every_true_value(units):
    limits = [one_look(k, units).at(1, confidence_level=0.9) for k in range(units + 1)]
    truth = np.linspace(0.001, 0.999, 999)[:, None]
    chance = stats.binom.pmf(np.arange(units + 1), units, 1 - truth)
    assert (chance * ([each.low for each in limits] <= truth)).sum(axis=1).min() > 0.93
    assert (chance * ([each.high for each in limits] >= truth)).sum(axis=1).min() > 0.93


def test_mean_rate_and_mean_life_by_hand():
    curve = cracks()
    assert curve.mean_rate(186, 902).value == pytest.approx(np.log(162 / 134) / 716)
    # No inspection lies between these ages, so nothing shows that any unit failed there.
    assert curve.mean_rate(200, 600).low == 0
    mean = curve.mean(606)
    assert mean.value == pytest.approx((186 * 164.5 + 420 * 154) / 167)
    ends = curve.interval([186, 606])
    assert (mean.low, mean.high) == pytest.approx((ends.low @ [186, 420], 186 + 420 * ends.high[0]))
    with pytest.warns(lb.DataWarning, match="mean life up to age 1932"):
        assert curve.mean().high == INF
    with pytest.raises(lb.DataError, match="within the data"):
        curve.mean_rate(0, 2000)


def test_from_age_conditions_on_survival():
    curve = lb.turnbull(lb.datasets.load("turbine_part_cracks"), from_age=396)
    assert curve([100, 606, 902]) == pytest.approx([1, 146 / 154, 134 / 154])
    assert curve.band().span == (396, 1932)
    with pytest.raises(lb.DataError, match="no unit outlives"):
        lb.turnbull(curve.data, from_age=1932)


def test_a_thin_start_is_named_with_a_remedy_that_works():
    data = lb.IntervalLifetimes([0, 5, 8], [2, 8, INF], entry=[0, 5, 5], count=[1, 10, 90])
    with pytest.warns(lb.DataWarning, match="pass from_age=5 "):
        assert lb.turnbull(data).at(8).low == 0
    assert lb.turnbull(data, from_age=5)(8) == pytest.approx(0.9)


def test_a_fit_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(_cells, "MOST_STEPS", 1)
    with pytest.warns(lb.DataWarning, match="did not converge"):
        curve = lb.turnbull(lb.datasets.load("turbine_wheels"))
    assert curve.to_dict()["converged"] is False


@pytest.mark.parametrize("units", [1e9, 1e13])
def test_huge_counts_give_poisson_limits(units):
    found = one_look(3, units).at(1, method="likelihood-ratio")
    for limit in found.low, found.high:
        mean = (1 - limit) * units
        assert 2 * (mean - 3 - 3 * np.log(mean / 3)) == pytest.approx(3.84, abs=0.03)


def test_a_curve_survives_pickling():
    assert pickle.loads(pickle.dumps(cracks())).at(606).low == cracks().at(606).low


def test_the_plot_has_a_box_for_each_interval_with_mass():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = cracks().plot(figure.subplots())
    boxes = ax.collections[-1].get_paths()
    assert len(boxes) == 8
    np.testing.assert_allclose(boxes[1].get_extents(), [[186, 146 / 167], [606, 162 / 167]])


@pytest.mark.filterwarnings("ignore:group .* expects only")
def test_the_test_between_groups_is_finkelstein_s():
    lower = np.array([0, 1, 1, 2, 0, 2, 3, 3, 4.0])
    upper = np.array([1, 2, 3, 4, 2, 3, INF, 4, INF])
    second = np.arange(9) >= 5
    score, statistic = reference.score_test(lower, upper, second)
    test = lb.log_rank_test(
        lb.IntervalLifetimes(lower, upper, covariates={"second": second}).split("second")
    )
    assert test.method == "interval log-rank"
    assert test.observed[1] - test.expected[1] == pytest.approx(score, rel=1e-4)
    assert test.statistic == pytest.approx(statistic, rel=1e-3)


def test_groups_of_exact_ages_get_mantel_s_test():
    groups = {"a": lb.IntervalLifetimes([1, 2, 4], [1, 2, INF]), "b": [3, 5, 6]}
    exact = groups | {"a": lb.Lifetimes([1, 2, 4], [1, 1, 0])}
    assert lb.log_rank_test(groups) == lb.log_rank_test(exact)


def test_the_two_treatments_of_the_cosmesis_study_differ(shared):
    name = "breast_cosmesis.csv"
    groups = {own: shared_data(shared, name, f"group == '{own}'") for own in ("RT", "RCT")}
    assert 0.002 < lb.log_rank_test(groups).pvalue < 0.01


def page(tmp_path, given, **options):
    return lb.report(given, tmp_path / "page.html", **options).read_text(encoding="utf-8")


def test_a_report_of_inspections(tmp_path):
    text = page(tmp_path, lb.datasets.load("turbine_wheels"), at=1000)
    for words in "higher at the later ages", "B10 life is about 1,823", "survive to 1,000 hours":
        assert words in text
    assert "hatched box" in page(tmp_path, cracks())


def test_a_report_of_groups_one_of_which_has_no_failure(tmp_path):
    groups = {"worn": cracks().data, "sound": lb.IntervalLifetimes([1900], [INF], count=[60])}
    text = page(tmp_path, groups)
    for words in "The groups fail at different rates", "No unit was found failed", "Finkelstein":
        assert words in text


def test_the_lower_limit_allows_for_failure_at_the_very_start():
    for limits in cracks().band(), cracks().interval():
        assert (limits.low[limits.time <= 186] == limits.low[limits.time == 186]).all()


def test_limits_hold_at_the_first_and_last_of_many_scattered_ages():
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        ages = rng.uniform(0.5, 1.5, 200)
        curve = lb.turnbull(lb.IntervalLifetimes.from_inspections(ages, rng.random(200) < 0.5))
        limits = curve.interval([ages.min(), ages.max()], confidence_level=0.9)
        held.append([limits.low[0] <= 0.5, limits.high[1] >= 0.5])
    assert (np.mean(held, axis=0) >= 0.92).all()
