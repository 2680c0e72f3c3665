"""Nevada charts, from arrays and as people keep them in spreadsheets."""

import datetime as dt
import io
from collections import Counter
from math import inf, nan
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lifeband as lb

from .test_layouts import answers, file, follow

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")

from_warranty = lb.IntervalLifetimes.from_warranty
SOLD = [100, 140, 150]
# Worked by hand from the returns [3, 3, 5], [2, 4] and [4].
CHART = {(0, 1): 9, (1, 2): 7, (2, 3): 5, (1, inf): 146, (2, inf): 134, (3, inf): 89}


def rows(data):
    found = Counter()
    counts = np.ones(len(data.lower)) if data.count is None else data.count
    for lower, upper, count in zip(data.lower, data.upper, counts, strict=True):
        found[lower, upper] += count
    return dict(found)


@pytest.mark.parametrize(
    ("returns", "layout"),
    [
        ([[3, 3, 5], [2, 4], [4]], None),
        ([[3, 3, 5], [2, 4, None], [4, None, None]], None),
        (np.array([[3, 3, 5], [nan, 2, 4], [nan, nan, 4]]), None),
        (pd.DataFrame([[3, 3, 5], [None, 2, 4], [None, None, 4]]), None),
        ([[3, 3, 5], [0, 2, 4], [0, 0, 4]], "calendar"),
    ],
)
def test_arrays(returns, layout):
    assert rows(from_warranty(SOLD, returns, layout=layout)) == CHART


def test_the_curve_is_the_life_table():
    curve = lb.turnbull(from_warranty(SOLD, [[3, 3, 5], [2, 4], [4]]))
    assert curve([1, 2, 3]) == pytest.approx(np.cumprod([381 / 390, 228 / 235, 89 / 94]))


def test_returns_at_exactly_k_and_removals():
    chart = [10], [[1, 2]]
    within = {(0, 1): 1, (1, 2): 2, (1, inf): 3, (2, inf): 4}
    assert rows(from_warranty(*chart, removed=[[0, 3]])) == within
    at_k = {(1, 1): 1, (2, 2): 2, (2, inf): 7}
    assert rows(from_warranty(*chart, removed=[[0, 3]], timing="end")) == at_k


def test_a_gap_inside_the_chart_is_pointed_out():
    with pytest.warns(lb.DataWarning, match="1 empty cell inside"):
        data = from_warranty([10, 10], [[1, None, 2], [1, 1]])
    assert data.n_failures == 5


@pytest.mark.parametrize(
    ("sold", "returns", "options", "message"),
    [
        (SOLD, [[3, 3, 5], [2, 139], [4]], {}, r"row 2, column 2 .* 141 of the 140"),
        (SOLD, [[3, 3, 5], [1, 2, 4], [nan, nan, 4]], {}, r"row 2, column 1 .* before the sale"),
        (SOLD, [[3, 3, 5], [0, 2, 4], [0, 0, 4]], {}, 'layout="calendar" if'),
        (SOLD, [[3, 3, 5], [2, 0.4], [4]], {}, r"row 2, column 2 .* whole number"),
        (SOLD, [[3, 3, 5], [2, 4], [4]], {"layout": "calendar"}, 'layout="age"'),
        (SOLD, [3, 2, 4], {}, "a row for each period"),
        (SOLD, [[3], [2]], {}, "2 rows and shipped 3"),
        ([5, -1], [[1, 1], [0]], {}, r"shipped\[1\]"),
        ([0], [[0]], {}, "no unit was in service"),
        ([5], [[1, 1]], {"removed": [[1]]}, "laid out as returns"),
    ],
)
def test_impossible_arrays(sold, returns, options, message):
    with pytest.raises(lb.DataError, match=message):
        from_warranty(sold, returns, **options)


def wide(sales, heads, layout="calendar", blank="", first="month,shipped"):
    lines = [f"{first},{','.join(heads)}"]
    for row, (sale, cells) in enumerate(zip(sales, ("3,3,5", "2,4", "4"), strict=True)):
        padded = f"{blank}," * row + cells if layout == "calendar" else cells + f",{blank}" * row
        lines.append(f"{sale},{SOLD[row]},{padded}")
    return "|".join(lines)


def long(header, sales, periods, by_age=False):
    cells = [(0, 0, 3), (0, 1, 3), (0, 2, 5), (1, 1, 2), (1, 2, 4), (2, 2, 4)]
    return "|".join(
        [header, *(f"{sales[i]},{SOLD[i]},{periods[j - i * by_age]},{n}" for i, j, n in cells)]
    )


MONTHS, LATER, AGES = ["Nov", "Dec", "Jan"], ["Dec", "Jan", "Feb"], ["1", "2", "3"]
ISO = ["2023-11", "2023-12", "2024-01"]
DAYS = ["15/11/2023", "15/12/2023", "15/01/2024"]
QUARTERS = ["Q3 2023", "Q4 2023", "Q1 2024"]
TOTALS = (
    "Pump returns||Sold in,Units sold,Dec,Jan,Feb,Total,% returned|Nov,100,3,3,5,11,11.0"
    "|Dec,140,,2,4,6,4.3|Jan,150,,,4,4,2.7|Total,390,3,5,13,21,5.4"
)
RUNNING = "month,sold,1,2,3|Nov,100,3,6,11|Dec,140,2,6,|Jan,150,4,,"
FILES = {
    "month names": (wide(MONTHS, LATER), [], "months"),
    "from the month of sale": (wide(MONTHS, MONTHS), [], "months"),
    "years on one side": (wide(ISO, ["December", "January", "February"]), [], "months"),
    "short years": (
        wide(["Nov-23", "Dec-23", "Jan-24"], ["Dec-23", "Jan-24", "Feb-24"]),
        [],
        "months",
    ),
    "month ends": (
        wide([f"{m}-01" for m in ISO], ["2023-11-30", "2023-12-31", "2024-01-31"]),
        [],
        "months",
    ),
    "day first": (wide(DAYS, DAYS), [], "months"),
    "serial dates": (wide(*[["45231", "45261", "45292"]] * 2), [], "months"),
    "quarters": (wide(QUARTERS, QUARTERS), [], "quarters"),
    "weeks": (wide(*[["2023-W51", "2023-W52", "2024-W01"]] * 2), [], "weeks"),
    "years": (
        wide(["2020", "2021", "2022"], ["2021", "2022", "2023"], first="year,sold"),
        [],
        "years",
    ),
    "dashes": (wide(MONTHS, LATER, blank="-"), [], "months"),
    "zeros before the sale": (wide(MONTHS, LATER, blank="0"), [], "months"),
    "totals": (TOTALS, [], "months"),
    "no corner": (wide(MONTHS, LATER, first=",Qty"), [], "months"),
    "newest first": ("month,sold,Dec,Jan,Feb|Jan,150,,,4|Dec,140,,2,4|Nov,100,3,3,5", [], "months"),
    "still to come": (
        "month,sold,Dec,Jan,Feb,Mar|Nov,100,3,3,5,|Dec,140,,2,4,|Jan,150,,,4,|Feb,,,,,",
        [],
        "months",
    ),
    "ages": (wide(ISO, AGES, "age"), [], "months"),
    "spans of age": (wide(ISO, ["0-1", "1-2", "2-3"], "age"), [], "months"),
    "ages in quarters": (wide(QUARTERS, AGES, "age"), [], "quarters"),
    "ages from 0": (wide(ISO, ["MIS 0", "MIS 1", "MIS 2"], "age"), [], "months"),
    "lots": (wide("ABC", ["Week 1", "Week 2", "Week 3"], "age", first="lot,sold"), [], "weeks"),
    "numbered calendar": (wide(AGES, AGES, first="period,sold"), [], "periods"),
    "numbers and zeros": (wide(ISO, AGES, blank="0"), [{"layout": "calendar"}], "months"),
    "padded ages": (wide(ISO, AGES, "age", "0"), [{"zeros": "padding"}], "months"),
    "cumulative": (f"Cumulative returns|{RUNNING}", [{"cells": "cumulative"}], "months"),
    "long": (long("ship month,shipped,return month,returns", ISO, ISO), [], "months"),
    "long, by name": (long("sold in,sold,returned in,claims", MONTHS, LATER), [], "months"),
    "long, by age": (long("month,sold,months in service,failed", ISO, AGES, True), [], "months"),
    "long, numbered": (
        long("cohort,sold,period,failed", ISO, AGES, True),
        [{"layout": "age"}],
        "months",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_one_chart_in_many_layouts(name):
    text, chosen, unit = FILES[name]
    data = follow(text, *chosen, reader=lb.read_warranty)
    assert (rows(data), data.unit) == (CHART, unit)
    with pytest.raises(lb.DataError, match=r"Nevada chart.*read_warranty"):
        lb.read_lifetimes(file(text))


def test_a_workbook_with_dates_for_headings():
    book, months = openpyxl.Workbook(), [dt.date(2024, month, 1) for month in range(1, 5)]
    book.active.append(["Warranty returns"])
    book.active.append(["Ship month", "Shipped", *months[1:], "Total"])
    for row, cells in enumerate(([3, 3, 5], [None, 2, 4], [None, None, 4])):
        book.active.append([months[row], SOLD[row], *cells, sum(filter(None, cells))])
    book.active.append(["Total", 390, 3, 5, 13, 21])
    book.save(content := io.BytesIO())
    assert rows(lb.read_warranty(io.BytesIO(content.getvalue()))) == CHART


@pytest.mark.parametrize(
    ("wrong", "right", "message"),
    [
        (",2,4", ",2,139", "line 3 under 'Feb' makes more returns than units: 141 of the 140"),
        ("150,,,4", "150,1,,4", "line 4 under 'Dec' has a return before the sale"),
        ("140,,2", "140,1,2", "line 3 under 'Dec' has a return in the period of its sale"),
        (",2,4", ",2,x", "'Feb' has 'x' on line 3"),
        ("140", "", "number sold, in line 3"),
        ("Jan,Feb", "Jan,Mar", "not evenly spaced"),
        ("Dec,Jan,Feb", "Feb,Mar,Apr", "begin long after the first sales"),
        ("|Dec", "|Dez.", "'Dez.' on line 3 is not a period"),
    ],
)
def test_an_impossible_cell_is_named(wrong, right, message):
    with pytest.raises(lb.DataError, match=message):
        lb.read_warranty(file(wide(MONTHS, LATER).replace(wrong, right)))


def test_the_other_answers():
    read = lb.read_warranty
    data = follow(wide(ISO, AGES, "age", "0"), {"zeros": "real"}, reader=read)
    assert rows(data) == {(0, 1): 9, (1, 2): 7, (2, 3): 5, (3, inf): 369}
    data = follow(f"Cumulative|{RUNNING}", {"cells": "per-period"}, reader=read)
    assert data.n_failures == 32
    data = follow("month,sold,Feb,Mar|Jan,10,1,2|Feb,20,3,4", {"first_period": "sale"}, reader=read)
    assert rows(data) == {(0, 1): 3, (1, 2): 5, (2, 3): 2, (2, inf): 13, (3, inf): 7}
    text = "made,sold,month,failed,scrapped|Jan,10,Jan,1,0|Jan,10,Feb,2,3"
    data = follow(text, {"removed": "scrapped"}, reader=read)
    assert rows(data) == {(0, 1): 1, (1, 2): 2, (1, inf): 3, (2, inf): 4}


def test_no_cohort_is_watched_beyond_its_warranty():
    text = "month,sold,Jan,Feb,Mar,Apr|Jan,10,1,2,,|Feb,10,,1,1,|Mar,10,,,,1|Apr,10,,,,"
    expected = {(0, 1): 2, (1, 2): 4, (1, inf): 10, (2, inf): 24}
    assert rows(lb.read_warranty(file(text))) == expected


def test_sales_by_quarter_with_ages_in_months():
    data = lb.read_warranty(file("quarter,sold,1,2,3,4|Q1 2024,10,1,0,0,2|Q2 2024,10,1,,,"))
    assert (rows(data), data.unit) == ({(0, 1): 2, (3, 4): 2, (1, inf): 9, (4, inf): 7}, "months")


def test_months_without_years_hide_no_return_before_the_sale():
    text = "made,sold,month,failed|Feb,10,Jan,3|Feb,10,Mar,2"
    with pytest.raises(lb.DataError, match="write each month with its year"):
        lb.read_warranty(file(text))
    dated = text.replace("Feb", "Feb 2023").replace("Mar", "Mar 2023").replace("Jan", "Jan 2024")
    assert rows(lb.read_warranty(file(dated))) == {(0, 1): 2, (10, 11): 3, (11, inf): 5}


def test_several_products():
    text = (
        "model,made,sold,month,failed|A,Jan,10,Jan,1|A,Jan,10,Feb,2|B,Jan,30,Jan,0|B,Jan,30,Feb,1"
    )
    with pytest.raises(lb.DataError, match="by="):
        lb.read_warranty(file(text))
    with pytest.raises(lb.DataError, match=r"repeats another.*by="):
        lb.read_warranty(file(text.replace("30", "10")))
    groups = lb.read_warranty(file(text), by="model")
    assert [(g.n_units, g.n_failures) for g in groups.values()] == [(10, 3), (30, 1)]


@pytest.mark.parametrize("seed", range(3))
def test_a_random_chart_is_never_read_as_another(seed):
    rng = np.random.default_rng(seed)
    for _ in range(12):
        size, by_age = rng.integers(3, 8), rng.random() < 0.5
        sold = rng.integers(60, 900, size)
        returns = [rng.poisson(rng.choice([1, 6]), size - row).tolist() for row in range(size)]
        returns[0][0] += 1
        returns[0][-1] += 1
        months = np.datetime64("2023-09") + np.arange(size)
        spelling = rng.choice(["%b", "%b %Y", "%Y-%m", "%Y-%m-%d", "%B-%y"])
        names = [f"{month.item():{spelling}}" for month in months]
        heads = range(1, size + 1) if by_age or rng.random() < 0.3 else names
        outside, zero = rng.choice(["", "-", "0"]), rng.choice(["", "0"])
        lines = [["month", "sold", *heads]]
        for row, cells in enumerate(returns):
            cells, pad = [n or zero for n in cells], [outside] * row
            lines.append([names[row], sold[row], *(cells + pad if by_age else pad + cells)])
        text = "|".join(",".join(map(str, line)) for line in lines)
        truth = {
            "layout": "age" if by_age else "calendar",
            "zeros": "padding",
            "cells": "per-period",
        }
        options = {}
        for _ in truth:
            try:
                lb.read_warranty(file(text), **options)
            except lb.DataError as error:
                options |= next(a for a in answers(error) if a.items() <= truth.items())
        assert rows(lb.read_warranty(file(text), **options)) == rows(from_warranty(sold, returns))


def test_the_commands(run):
    Path("chart.csv").write_text(TOTALS.replace("|", "\n"))
    asked = "reliability", "chart.csv", "--at", "0.5,1", "--format", "json"
    assert run(*asked).record["interval"]["estimate"][1] == pytest.approx(381 / 390)
    assert run(*asked, "--timing", "end").record["interval"]["estimate"][0] == 1
    assert "390 units: 21 failures" in run("report", "chart.csv").err
    for command in "rate", "renewal", "repairs", "availability", "bundle":
        assert "`lifeband reliability`" in run(command, "chart.csv").err
    assert "--entry does not apply" in run(*asked, "--kind", "warranty", "--entry", "x").err


def test_the_real_chart(shared, run):
    path = shared / "data/drive_nevada_chart.csv"
    table = pd.read_csv(path)
    cohorts = [part for _, part in table.groupby("installed_month")]
    expected = from_warranty(
        [part["installed"].iloc[0] for part in cohorts],
        [part["failed"].tolist() for part in cohorts],
        removed=[part["removed"].tolist() for part in cohorts],
    )
    assert rows(lb.read_warranty(path)) == rows(expected)
    record = run("reliability", path, "--at", 12, "--format", "json").record
    assert record["data"] == {"n_units": 34_338, "n_failures": 991, "unit": "months"}


@pytest.mark.parametrize(
    "text",
    [
        "month,Jan,Feb,Mar\nsold,100,140,150\nFeb,3,,\nMar,3,2,\nApr,5,4,4\n",
        "month,Jan,Feb,Mar,Total\nsold,100,140,150,390\nFeb,3,,,3\nMar,3,2,,5\nApr,5,4,4,13\n"
        "Total,11,6,4,21\n",
        "months in service,2024-01,2024-02,2024-03\n1,3,2,4\n2,3,4,\n3,5,,\nshipped,100,140,150\n",
        "month,sold,Nov 2023,Dec 2023,Total 2023,Jan 2024\nOct 2023,100,3,3,6,5\n"
        "Nov 2023,140,,2,2,4\nDec 2023,150,,,0,4\n",
        "month,sold,1,2,Subtotal,3\nJan,100,3,3,6,5\nFeb,140,2,4,6,\nMar,150,4,,4,\n",
    ],
)
def test_transposed_charts_and_subtotals_between_periods(text):
    assert rows(lb.read_warranty(io.StringIO(text))) == CHART
    with pytest.raises(lb.DataError, match="Nevada chart"):
        lb.read_lifetimes(io.StringIO(text))


def test_a_transposed_chart_names_the_cell_of_a_return_before_the_sale():
    text = "month,Jan,Feb,Mar\nsold,100,140,150\nJan,3,1,\nFeb,3,2,\nMar,5,4,4\n"
    with pytest.raises(lb.DataError, match="column 3 beside 'Jan' has a return before the sale"):
        lb.read_warranty(io.StringIO(text))


def test_a_misspelt_month_does_not_cut_the_chart_short():
    text = "month,sold,Jan,Feb,Mrch,Apr\nJan,100,3,3,5,1\nFeb,140,,2,4,2\n"
    with pytest.raises(lb.DataError, match="not evenly spaced"):
        lb.read_warranty(io.StringIO(text))
