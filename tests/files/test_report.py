import json
import os
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lifeband as lb
from lifeband._base import _phrases
from lifeband.reporting import _page
from lifeband.reporting._contents import sections_of
from lifeband.results._section import Settings
from lifeband.results._trend import Move, moves

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
FANS = lb.datasets.load("generator_fans")
TYPED = ["<script>", "=1+1", "$x^$", "[red]", '" id="a', "{{ 7 * 7 }}", "\u6cf5"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text, self.in_figures, self._inside = [], [], "", [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._inside = tag

    def handle_data(self, text):
        if self._inside == "text":
            self.in_figures.append(text)
        elif self._inside != "style":
            self.text += text


def spread(law, n=400):
    """Ages at even steps of probability, so that no seed is chosen."""
    return law.ppf((np.arange(n) + 0.5) / n)


def findings(given, **options):
    settings = Settings.of(0.95, options.get("at"), options.get("start"))
    return {f.topic: f for section in sections_of(given, settings) for f in section.findings}


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(_page, "as_svg", lambda *_: "")


def test_the_page_stands_alone_and_is_in_order(tmp_path):
    page = Page(lb.report(FANS, tmp_path / "fans.html"))
    chapters = ["Findings", "Figures", "Numbers at risk", "Data\n", "Warnings", "Methods"]
    places = [page.text.index(f" {chapter}") for chapter in chapters]
    assert places == sorted(places)
    assert "The B10 life is 2,080 hours." in page.text
    assert "between 1,150 and 6,100 hours" in page.text
    assert "Too few failures (12)" in page.text
    assert {"Age (hours)", "Reliability", "Failures per million hours"} <= set(page.in_figures)
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    ids = [value for name, value in page.attributes if name == "id"]
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert len(ids) == len(set(ids))
    assert {link.removeprefix("#") for link in links} <= set(ids)
    assert "://" not in (tmp_path / "fans.html").read_text(encoding="utf-8")


BATHTUB = np.r_[spread(stats.expon(scale=0.1), 200), spread(stats.weibull_min(8, scale=3))]


@pytest.mark.parametrize(
    ("ages", "trend", "weibull"),
    [
        (spread(stats.expon()), "cannot be told from constant", "A Weibull fits"),
        (spread(stats.weibull_min(2)), "rises #", "A Weibull fits"),
        (spread(stats.weibull_min(2), 15), "rises somewhere #", "A Weibull fits"),
        (spread(stats.weibull_min(0.6)), "falls #", "A Weibull fits"),
        (spread(stats.exponnorm(8, loc=4)), "rises #", "does not fit"),
        (BATHTUB, "falls #, then rises #", "does not fit"),
        (spread(stats.lognorm(1), 5000), "rises #, then falls #", "does not fit"),
        (np.ceil(spread(stats.weibull_min(2, scale=60), 10**5)), "rises #", "A Weibull fits"),
    ],
)
def test_findings_on_known_laws(ages, trend, weibull):
    found = findings(ages)
    pattern = trend.replace("#", r"between ages \S+ and \S+")
    assert re.fullmatch(rf"The failure rate {pattern}\.", found["trend"].headline)
    assert weibull in found["weibull"].headline


def test_a_censored_lognormal_is_said_to_rise_only_before_its_peak():
    ages = spread(stats.lognorm(1), 1000)
    found = findings(lb.Lifetimes(np.minimum(ages, 1.5), ages < 1.5))["trend"]
    last = re.fullmatch(r"The failure rate rises between ages \S+ and (\S+)\.", found.headline)[1]
    # The rate is highest at age 0.62.
    assert float(last) < 0.62
    assert "At other ages the rate may rise, fall or stay level." in found.detail


def test_a_handful_of_units_is_not_singled_out():
    def fleet(failures, units):
        return lb.Lifetimes([1, 1000], [1, 0], count=[failures, units - failures])

    assert "too few failures" in findings(fleet(1, 50))["trend"].headline
    found = findings({"good": fleet(10, 5000), "bad": fleet(200, 5000), "new": fleet(0, 3)})
    assert "shortfall is in group \u201cgood\u201d" in found["groups"].detail


def test_a_band_shows_only_the_moves_that_it_forces():
    def band(middle):
        middle = np.array(middle, dtype=float)
        return np.arange(len(middle)), middle - 1, middle + 1

    assert moves(*band([5, 6, 7, 5])) == []
    assert moves(*band([5, 4, 7, 6, 9, 8, 3, 2, 3])) == [Move("rises", 1, 4), Move("falls", 5, 6)]
    # The slow creep at each end is within the band, so it is no part of the rise.
    assert moves(*band([1, 1.1, 1.2, 5, 9, 9.1, 9.2])) == [Move("rises", 2, 4)]


def test_a_demonstration_test_with_no_failures():
    found = findings(lb.Lifetimes([100], [0], count=[59], unit="hours"))
    assert found["trend"].headline == "No unit failed."
    # 0.05 ** (1 / 59) is 0.9505.
    assert found["at 100"].headline == "At least 95.0% survive to 100 hours."
    assert found["median"].headline == "The median life is not reached."


def test_promises_are_rounded_down_and_kept_within_the_data():
    assert [_phrases.percent(p, np.floor) for p in (0.8999, 0.999999, 1)] == [
        "89.9%",
        "99.99990%",
        "100%",
    ]
    for given in FANS, lb.kaplan_meier(FANS), lb.nelson_aalen(FANS):
        found = findings(given, at=[5000, 1e6])
        low = lb.kaplan_meier(FANS).interval(5000, side="lower", method="beta-product").low[0]
        assert f"At least {np.floor(1000 * low) / 10}% survive" in found["at 5000"].headline
        assert found["at 1000000"].headline == "Nothing can be promised at 1,000,000 hours."


def test_a_starting_age_is_stated():
    found = findings(range(1, 41), start=20, at=10)
    assert found["median"].headline == "The median life is 30.5."
    assert "among units that reach age 20" in found["median"].detail
    assert "Nothing can be promised" in found["at 10"].headline


@pytest.mark.parametrize(
    "data",
    [
        [5],
        [0, 0],
        [7] * 30,
        [0, 0, 1, 2],
        [1e-300, 2e-300, 3e-300],
        [1e300, 2e300, 3e300],
        lb.Lifetimes([1, 2, 3], [1, 1, 0], count=[0.3, 2.5, 1.5]),
        lb.Lifetimes([1, 2, 3], [1, 1, 0], count=[1e9, 3e9, 9e9]),
        lb.Lifetimes([2, 9], entry=[1, 7]),
    ],
)
def test_awkward_data(data, tmp_path, no_figures):
    text = Page(lb.report(data, tmp_path / "a.html", at=1)).text
    assert "median life" in text
    assert not re.search(r"\b(nan|inf)\b", text)


def test_what_the_reader_left_out_reaches_the_page(tmp_path, no_figures):
    (file := tmp_path / "in.csv").write_text("hours\n500\n-7\nx\n900\n")
    data = lb.read_lifetimes(file, invalid="drop", resolution=10)
    text = Page(lb.report(data, tmp_path / "a.html")).text
    for note in "Guessed time='hours'", "when the data were read: 2", "multiples of 10":
        assert note in text
    data = lb.Lifetimes.from_frame(pl.LazyFrame({"t": [5, -1, -1]}), time="t", invalid="drop")
    assert "when the data were read: 2" in Page(lb.report(data, tmp_path / "a.html")).text


def test_warnings_are_raised_as_well(tmp_path, no_figures):
    with pytest.warns(lb.DataWarning, match="group 'fans': too few failures"):
        lb.report({"fans": FANS, "other": range(100, 9000, 100)}, tmp_path / "a.html")


def test_systems_bundles_and_availability():
    ages = spread(stats.weibull_min(2), 40)
    parts = {"pump": ages, "a": 3 * ages, "b": 3 * ages}
    system = lb.system_reliability(lb.Structure.parse("pump & (a | b)"), parts)
    assert "most important component is \u201cpump\u201d" in findings(system)["importance"].headline
    assert "carries a load of 9." in findings(lb.bundle_strength([1, 3, 4, 5]))["total"].headline
    assert findings(lb.k_of_n_life([10, 20, 40, 80], 2, 3))["mean"].headline.endswith("is 30.")
    spare = lb.availability(ages, ages / 2)
    share = f"up {100 * spare.availability.value:.1f}% of the time"
    assert share in findings(spare)["availability"].headline
    assert "No repair in the data" in findings(lb.availability(ages + 9, ages))["outages"].headline


def test_any_result_can_go_in(tmp_path, no_figures):
    curve, structure = lb.kaplan_meier(FANS), lb.Structure.parse("a & b")
    rate = lb.failure_rate(FANS)
    results = [FANS, curve, curve.band(), curve.interval(1e9), curve.quantile(0.1), rate]
    results += [rate.band(), lb.weibull(FANS), lb.ageing_test(FANS), lb.total_time_on_test(FANS)]
    results += [structure, structure.observe({"a": [1, 4], "b": [2, 3]})]
    results += [lb.log_rank_test({"a": FANS, "b": [5, 6]}), lb.naive_failure_rate(FANS)]
    results += [lb.monotone_failure_rate(FANS, "increasing"), lb.polynomial_failure_rate(FANS, 1)]
    results += [results[-1].region([0, 1]), lb.piecewise_failure_rate(FANS, [0, 2000, 12000])]
    results += [lb.proportional_failure_rate(FANS, np.square)]
    text = Page(lb.report(results, tmp_path / "a.html")).text
    for number in range(1, len(results) + 1):
        assert re.search(rf"Part {number}: [A-Z]", text)
    assert "If life is Weibull, the failure rate cannot be told from constant." in text


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ("fans.csv", {}, "read a file with read_lifetimes"),
        ({}, {}, "nothing to report on"),
        ([lb.kaplan_meier(FANS)] * 51, {}, "not 51"),
        ({"a": FANS, "b": lb.Lifetimes([1], unit="km")}, {}, "different units"),
        (FANS, {"path": "fans.csv"}, "end its name in .html"),
        (FANS, {"path": "none/a.html"}, "folder does not exist"),
        (FANS, {"confidence_level": 95}, "0.95 for 95%"),
        (FANS, {"at": -1}, "at is an age"),
        (lb.kaplan_meier(FANS), {"start": 5}, "give it when fitting"),
    ],
)
def test_refusals_write_nothing(given, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lb.DataError, match=message):
        lb.report(given, **{"path": "a.html", **options})
    assert os.listdir() == []


def test_names_stay_text(run):
    rows = {"hours": [0] * len(TYPED) + [5] * len(TYPED), "<b>": TYPED * 2, "status": 0}
    pl.DataFrame(rows).write_csv("<i>.csv")
    options = "--time", "hours", "--failed", "status", "--by", "<b>", "--title", "</title><u>"
    result = run("report", "<i>.csv", *options, "--unit", "$<em>$")
    page = Page("report.html")
    assert not {"script", "b", "i", "u", "em"} & set(page.tags)
    for name in TYPED:
        assert f"<b>: {name}" in page.text
        assert f"<b>: {name}" in result.out
        assert name in page.in_figures
    assert "Age ($<em>$)" in page.in_figures
    assert "glyph" not in result.err.lower()


def test_the_command(run, no_figures):
    Path("in.csv").write_text("hours\n5\n-7\n9\n")
    command = "report", "in.csv", "--invalid", "drop"
    record = json.loads(run(*command, "--format", "json").out)
    assert [row["topic"] for row in record["findings"]] == [
        "trend",
        "b10",
        "median",
        "mtbf",
        "weibull",
    ]
    text = Page("report.html").text
    assert "Left out 1 row where column 'hours' is negative: line 3." in text
    assert "Guessed --time hours." in text
    assert "report.html exists; pass -o" in run(*command).err
    assert run(*command, "-o", "report.html").code == 0
    os.link("in.csv", "twin.html")
    assert "is the input file" in run(*command, "-o", "twin.html").err
    assert "end its name in .html" in run(*command, "-o", "a.pdf").err
    assert sorted(os.listdir()) == ["in.csv", "report.html", "twin.html"]
