import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lifeband as lb
from lifeband.data._dates import from_dates

DATES = {"start": "in", "end": "out"}
STARTS = ["2021-03-08", "2021-03-09", "2021-03-10"]
ENDS = ["2021-03-10", "2021-03-12", "2021-03-15"]

CONTAINERS = {
    "text": list,
    "dates": lambda days: [day and dt.date.fromisoformat(day) for day in days],
    "numpy": lambda days: np.array(days, "datetime64[D]"),
    "pandas": lambda days: pd.Series(pd.to_datetime(days), index=[7, 3, 5]),
    "pandas text": pd.Series,
    "pandas index": lambda days: pd.to_datetime(days).tz_localize("Asia/Tokyo"),
    "pandas zoned": lambda days: pd.Series(pd.to_datetime(days)).dt.tz_localize("Asia/Tokyo"),
    "polars": lambda days: pl.Series(days).str.to_date(),
    "polars zoned": lambda days: pl.Series(days).str.to_datetime(time_zone="Asia/Tokyo"),
    "arrow": lambda days: pa.array(np.array(days, "datetime64[D]"), from_pandas=True),
    "arrow dictionary": lambda days: pa.chunked_array([pa.array(days).dictionary_encode()]),
    "arrow dictionary of zoned times": lambda days: pa.chunked_array(
        [pa.array(pd.to_datetime(days).tz_localize("Asia/Tokyo")).dictionary_encode()]
    ),
    "arrow chunks": lambda days: pa.chunked_array([pa.array(pd.to_datetime(days))]),
}


@pytest.mark.parametrize("kind", CONTAINERS)
@pytest.mark.parametrize("last", [ENDS[-1], None])
def test_a_unit_still_running_at_the_cut_off_is_a_removal(kind, last):
    make = CONTAINERS[kind]
    ages = from_dates(make(STARTS), make([*ENDS[:2], last]), as_of="2021-03-12")
    assert ages.time.tolist() == [2, 3, 2]
    assert ages.failed.tolist() == [True, True, False]


def test_time_is_elapsed_time_across_a_change_of_clocks():
    zone = ZoneInfo("America/New_York")
    start, end = (dt.datetime(2021, 3, day, 12, tzinfo=zone) for day in (13, 14))
    assert from_dates([start], [end], unit="hours").time.tolist() == [23]
    with pytest.warns(lb.DataWarning, match="read as America/New_York"):
        assert from_dates([start], ["2021-03-14 12:00"], unit="hours").time.tolist() == [23]


@pytest.mark.parametrize("library", ["pandas", "pytz", "zoneinfo", "polars"])
@pytest.mark.parametrize(("day", "as_of"), [("2021-03-28", "02:30"), ("2021-10-31", "02:30")])
def test_a_cut_off_that_daylight_saving_skips_or_repeats(library, day, as_of):
    zone, midnight = "Europe/Berlin", dt.datetime.fromisoformat(day)
    start = {
        "pandas": lambda: pd.Series([midnight]).dt.tz_localize(zone),
        "pytz": lambda: [pytest.importorskip("pytz").timezone(zone).localize(midnight)],
        "zoneinfo": lambda: [midnight.replace(tzinfo=ZoneInfo(zone))],
        "polars": lambda: pl.Series([midnight]).dt.replace_time_zone(zone),
    }[library]()
    data = lb.Lifetimes.from_dates(start, [None], as_of=f"{day} {as_of}", unit="hours")
    assert data.time.tolist() == [2.5]


def test_rows_keep_their_columns_and_learn_when_they_were_last_seen():
    with pytest.warns(lb.DataWarning, match="starting after"):
        data = lb.Lifetimes.from_dates(
            ["2021-04-01", *STARTS, "2021-03-01"],
            [None, *ENDS, None],
            mode=[None, "wear", None, "seal", None],
            covariates={"serial": [1, 2, 3, 4, 5]},
            as_of="2021-03-13",
        )
    assert (data.mode.tolist(), data.n_failures) == (["wear", "", "", ""], 1)
    assert data.covariates["serial"].tolist() == [2, 3, 4, 5]
    assert [moment.day for moment in data.last_seen.tolist()] == [10, 12, 13, 13]


@pytest.mark.parametrize("form", [list, np.array])
def test_numpy_months_are_months(form):
    ends = form([np.timedelta64(6, "M"), np.timedelta64(1, "Y")])
    assert lb.Lifetimes.from_dates("2021-01-01", ends, unit="months").time.tolist() == [6, 12]


@pytest.mark.parametrize(
    ("end", "failed", "remedy", "mended"),
    [
        ("1900-01-01", [1, 1, 0], "if 1900-01-01 stands for .* empty; [a-z ]*$", None),
        (None, [1, 0, 1], "give the date of each failure, [a-z ]*$", ENDS[2]),
    ],
)
def test_ends_that_follow_a_pattern_are_to_be_mended_and_not_dropped(end, failed, remedy, mended):
    options = {"failed": failed, "as_of": ENDS[2]}
    with pytest.raises(lb.DataError, match=remedy):
        lb.Lifetimes.from_dates(STARTS, [*ENDS[:2], end], **options)
    data = lb.Lifetimes.from_dates(STARTS, [*ENDS[:2], mended], **options)
    assert (data.time.tolist(), data.n_failures) == ([2, 3, 5], 2)


def test_series_of_dates_whose_labels_are_in_another_order():
    with pytest.warns(lb.DataWarning, match="end has the index labels of start in another order"):
        lb.Lifetimes.from_dates(pd.Series(STARTS), pd.Series(ENDS, index=[2, 0, 1]))


def test_one_start_for_all_and_durations_for_ends():
    assert from_dates("2021-03-08", ENDS, unit="weeks").time.tolist() == [2 / 7, 4 / 7, 1]
    ends = [dt.timedelta(hours=36), None, dt.timedelta(days=1)]
    assert from_dates(STARTS, ends, as_of="2021-03-12").time.tolist() == [1.5, 3, 1]


def test_units_that_start_after_the_cut_off_are_left_out():
    with pytest.warns(lb.DataWarning, match="1 row starting after"):
        ages = from_dates(STARTS, ENDS, as_of="2021-03-09")
    assert (ages.time.tolist(), ages.kept.tolist()) == ([1, 0], [0, 1])


@pytest.mark.parametrize(
    ("start", "end", "options", "message"),
    [
        (STARTS, [*ENDS[:2], None], {}, "row 3.*as_of="),
        (STARTS, [*ENDS[:2], "9999-12-31"], {}, "row 3.*as_of="),
        (ENDS, STARTS, {}, "end is before start"),
        ([None, *STARTS[1:]], ENDS, {}, "start is missing in row 1"),
        (STARTS, [*ENDS[:2], None], {"failed": [1, 1, 1]}, "failed but end has no date"),
        (STARTS, ENDS[:2], {}, "length"),
        ([1, 2, 3], ENDS, {}, "not a date"),
        (["03/04/2021"], ENDS[:1], {}, "not a date"),
        (STARTS, ENDS, {"unit": "km"}, "unit"),
        (STARTS, ENDS, {"as_of": ENDS}, "one date"),
        (STARTS[:2], ["2021-04-01", "2021-04-01T00:00Z"], {}, "with and without a zone"),
    ],
)
def test_refusals(start, end, options, message):
    with pytest.raises(lb.DataError, match=message):
        from_dates(start, end, **options)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y",
        "%m/%d/%y", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%a, %d %b %Y", "%d%b%Y",
        "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S.%f+05:30", "%m/%d/%Y %I:%M %p", "%Y年%m月%d日",
    ],
)  # fmt: skip
def test_spellings(read, form):
    days = [dt.datetime(2021, *day) for day in ((3, 4), (3, 25), (1, 2), (2, 3))]
    text = "in;out\n{};{}\n{};{}\n".format(*(day.strftime(form) for day in days))
    assert read(text, **DATES).time == [21, 32]


def test_clock_times_and_offsets(read):
    text = "in,out\n2021-03-04T12:00:00Z,2021-03-04 18:00+0530\n"
    text += "2021-03-04 12:00 AM UTC,2021-03-04T1:30 pm -01:00\n"
    assert read(text, **DATES, unit="hours").time == [0.5, 14.5]


def test_serial_numbers(read):
    result = read("in,out\n44259,44260.5\n44259,\n", **DATES, as_of="2021-03-14")
    assert result[:2] == ([1.5, 10], [1, 0])
    assert "days since" in result.said


def test_day_and_month_that_could_be_either(read):
    text = "in,out\n03/04/2021,05/04/2021\n"
    with pytest.raises(lb.DataError, match=r"'03/04/2021' on line 2.*date_order="):
        read(text, **DATES, as_of="25/12/2021")
    assert read(text, **DATES, date_order="dmy").time == [2]
    assert read(text, **DATES, date_order="mdy").time == [61]


def test_a_short_year_that_could_come_first(read):
    text = "in,out\n21/03/04,21/03/09\n21/03/05,21/03/25\n"
    with pytest.raises(lb.DataError, match='date_order="ymd"'):
        read(text, **DATES)
    assert read(text, **DATES, date_order="ymd").time == [5, 20]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("25/03/2021,03/26/2021", {}, "mix two orders"),
        ("2021-03-01,2021-02-30", {}, "'2021-02-30' on line 3"),
        ("2021-03-01,#N/A", {"as_of": "2022-01-01"}, "'#N/A' on line 3"),
        ("2021-03-01,2021-03-02 25:00", {}, "line 3"),
        ("2021-03-01,", {}, "column 'out' has no date in line 3.*as_of="),
        ("2021-03-05,2021-03-01", {}, "column 'out' is before column 'in' in line 3"),
        ("2021-03-01,", {"as_of": "03/04/2022"}, "not one clear date"),
    ],
)
def test_refusals_in_files(read, rows, options, message):
    with pytest.raises(lb.DataError, match=message):
        read(f"in,out\n2021-01-01,2021-01-02\n{rows}\n", **DATES, **options)


def test_status_and_counts_beside_dates(read):
    text = "in,out,status,n\n2022-01-01,,,9\n2021-03-01,2021-03-03,F,1\n"
    text += "2021-03-01,2021-03-04,S,2\n2021-03-01,,,3\n"
    result = read(text, **DATES, count="n", as_of=dt.date(2021, 3, 11))
    assert result[:2] == ([2, 3, 10], [1, 0, 0])
    assert result.data.count.tolist() == [1, 2, 3]


def test_backblaze_dates_give_its_days(read, shared):
    path = shared / "data/backblaze_2013_drives.csv"
    from_file = read(path, start="first_seen", end="last_seen", failed="status")
    frame = pd.read_csv(path, parse_dates=["first_seen", "last_seen"])
    assert from_file.time == (frame.last_seen - frame.first_seen).dt.days.tolist()
