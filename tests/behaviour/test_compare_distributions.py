"""Probability plots, and the comparison of distributions."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifeband as lb

FANS = lb.datasets.load("generator_fans")
NAMES = "exponential", "weibull", "lognormal", "loglogistic", "gamma", "normal", "sev"


def plot(data, *arguments, **options):
    return lb.probability_plot(data, *arguments, ax=Figure().subplots(), **options)


def drawn(ax, linestyle):
    lines = [each for each in ax.lines if each.get_linestyle() == linestyle]
    return np.concatenate([each.get_xydata() for each in lines])


def legend(ax):
    return " ".join(text.get_text() for text in ax.get_legend().get_texts())


def quantiles(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize("name", NAMES)
def test_the_line_is_the_fit_and_is_straight_on_its_own_paper(name):
    ax = plot(FANS, name)
    solid = drawn(ax, "-")
    assert solid[:, 1] == pytest.approx(lb.fit_distribution(FANS, name).to_scipy().cdf(solid[:, 0]))
    assert np.corrcoef(ax.transScale.transform(solid).T)[0, 1] == pytest.approx(1, abs=1e-9)
    assert solid[[0, -1], 0] == pytest.approx([450, 11500])
    assert drawn(ax, "--")[:, 0].max() > 11500
    marks = [float(text.get_text()) / 100 for text in ax.get_yticklabels()]
    assert marks == pytest.approx(ax.get_yticks())


def test_points_are_the_middles_of_jumps_and_the_ends_of_intervals():
    points = drawn(plot([1, 2, 4, 8]), "None")
    assert points.tolist() == [[1, 0.125], [2, 0.375], [4, 0.625], [8, 0.875]]
    parts = lb.IntervalLifetimes([0, 10, 20], [10, 20, None], count=[1, 1, 2])
    assert drawn(plot(parts), "None") == pytest.approx(np.array([[10, 0.25], [20, 0.5]]))


@pytest.mark.filterwarnings("ignore:.*at age 0")
def test_the_line_counts_the_same_units_as_the_points():
    ages = quantiles(stats.weibull_min(2), 2000)
    late = lb.Lifetimes(ages[ages > 0.8], entry=np.full((ages > 0.8).sum(), 0.8))
    for data in late, np.r_[np.zeros(300), ages]:
        ax = plot(data)
        points, line = drawn(ax, "None"), drawn(ax, "-")
        assert np.interp(points[:, 0], *line.T) == pytest.approx(points[:, 1], abs=0.005)
    assert "reach age 0.8" in plot(late).get_ylabel()


def test_groups_fixed_parameters_and_no_maximum():
    with pytest.warns(lb.DataWarning, match="group 'new'"):
        ax = plot({"$old$": FANS, "new": lb.Lifetimes([900], [0])}, fixed={"shape": 2})
    assert r"\$old\$: 12 of 70 failed" in legend(ax)
    assert "shape 2," in legend(ax)
    assert "no maximum" in legend(ax)
    assert len(drawn(plot(quantiles(stats.expon(), 50_000)), "None")) < 1000


def test_the_ranking_and_the_envelope_are_those_of_the_single_fits():
    found = lb.compare_distributions(FANS, b_life=50, at=20000, side="lower")
    fits = {name: lb.fit_distribution(FANS, name) for name in NAMES}
    assert list(found.aic.items()) == sorted(
        ((n, f.aic) for n, f in fits.items()), key=lambda x: x[1]
    )
    lows = [fit.quantile(0.5, side="lower").low for fit in fits.values()]
    assert (found.envelope["B50"].low, found.envelope["B50"].high) == (min(lows), np.inf)
    assert found.estimates["R(20000)"]["gamma"].low == fits["gamma"].at(20000, side="lower").low


def test_a_wrong_distribution_is_ruled_out_and_stays_out_of_the_envelope():
    found = lb.compare_distributions(quantiles(stats.lognorm(1), 3000), ["weibull", "lognormal"])
    assert (found.best, found.ruled_out) == ("lognormal", ("weibull",))
    assert found.envelope["B10"].low == found.estimates["B10"]["lognormal"].low
    two_modes = np.r_[quantiles(stats.expon(), 300), quantiles(stats.norm(50), 300)]
    found = lb.compare_distributions(two_modes, ["weibull", "normal"])
    assert found.best is None
    assert np.isnan(found.envelope["B10"].low)


def test_failures_at_age_0_leave_the_ranking_alone_in_any_unit():
    ages = quantiles(stats.norm(10, 2), 60)
    expected = np.array(list(lb.compare_distributions(ages).aic.values()))
    for unit in 1, 1e6:
        with pytest.warns(lb.DataWarning, match="age 0"):
            found = lb.compare_distributions(unit * np.r_[0, 0, 0, ages])
        aic = np.array(list(found.aic.values()))
        assert aic - aic[0] == pytest.approx(expected - expected[0], abs=1e-5)
        assert found.best == "normal"


@pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
@pytest.mark.parametrize("rounding", [np.ceil, np.round, np.floor])
def test_rounding_does_not_rule_out_the_truth(rounding):
    ages, count = np.unique(
        rounding(quantiles(stats.weibull_min(0.7, 0, 3), 20_000)), return_counts=True
    )
    assert lb.compare_distributions(lb.Lifetimes(ages, count=count), ["weibull"]).best == "weibull"


def test_the_exponential_does_not_speak_for_those_with_no_maximum():
    found = lb.compare_distributions(lb.Lifetimes([50, 100], [0, 1], count=[20, 1]), at=500)
    assert found.allowed == ("exponential",)
    assert found.envelope["R(500)"].low == 0 < found.estimates["R(500)"]["exponential"].low


def test_from_age_conditions_the_answers():
    found = lb.compare_distributions(FANS, ["weibull"], from_age=1000, at=5000, b_life=10)
    fit = found.fit("weibull")
    assert found.envelope["R(5000)"].value == pytest.approx(fit(5000) / fit(1000))
    assert fit(found.envelope["B10"].value) == pytest.approx(0.9 * fit(1000))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"b_life": 100}, "percentages"),
        ({"names": "weibull"}, "list"),
        ({"names": ["weibul"]}, "weibull"),
        ({"at": 5, "from_age": 10}, "before from_age"),
        ({"data": lb.Lifetimes([5], [0])}, "known shape"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(lb.DataError, match=words):
        lb.compare_distributions(**{"data": FANS, **options})
