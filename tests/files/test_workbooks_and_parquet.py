import datetime as dt
import io
import re
import zipfile

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.table import Table

import lifeband as lb
from lifeband.io import _parquet, _workbook

TABLE = [["hours", "status"], [1.125, True], [1e-12, False], [1234567.123456789, True]]
ROWS = ([1.125, 1e-12, 1234567.123456789], [1, 0, 1])


def workbook(epoch=None, merged=(), change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for block in merged:
            sheet.merge_cells(block)
        if change:
            change(sheet)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def rewritten(book, pattern, replacement):
    """With its XML as another program would write it."""
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name)))
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pl.DataFrame(columns).write_parquet(file)
    return file.getvalue()


def test_numbers_keep_every_digit(read):
    assert read(workbook(data=TABLE))[:2] == ROWS


def test_a_table_away_from_the_corner_and_behind_notes(read):
    moved = [[], [None, "Pumps"], [], *([None, *row] for row in TABLE)]
    result = read(workbook(notes=[["Read me"], ["Made in hall 2"]], empty=[], data=moved))
    assert result[:2] == ROWS
    assert "'data' was read" in result.said


def test_two_tables_need_a_choice(read):
    book = workbook(old=TABLE, new=[["hours"], [5], [7]])
    with pytest.raises(lb.DataError, match=r"'old' and 'new'.*sheet="):
        read(book)
    assert read(book, sheet="NEW").time == read(book, sheet=2).time == [5, 7]
    with pytest.raises(lb.DataError, match="no sheet 'x'"):
        read(book, sheet="x")


def test_a_sheet_with_one_row_is_a_table_too(read):
    with pytest.raises(lb.DataError, match="sheet="):
        read(workbook(old=TABLE, new=[["hours", "status"], [5, 1]]))


def test_numbers_stored_as_text(read):
    assert read(workbook(data=[["hours"], [1.125], ["12,5"]])).time == [1.125, 12.5]
    with pytest.raises(lb.DataError, match="'1,250' on row 3"):
        read(workbook(data=[["hours"], [1.125], ["1,250"]]))


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_dates_and_durations(read, epoch):
    rows = [
        ["in", "out", "meter"],
        [dt.date(2021, 3, 4), dt.datetime(2021, 3, 5, 12), dt.timedelta(hours=5000, minutes=30)],
        ["2021-03-04", None, dt.timedelta(hours=2)],
    ]
    book = workbook(epoch, data=rows)
    assert read(book, start="in", end="out", as_of="2021-03-14")[:2] == ([1.5, 10], [1, 0])
    assert read(book, time="meter", all_failed=True).time == [5000.5, 2]


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "=B3+1"])
def test_a_broken_end_date_is_not_a_running_unit(read, cell):
    day = dt.date(2021, 3, 4)
    rows = [[], [None, "in", "out"], [None, day, day], [None, day, cell]]
    with pytest.raises(lb.DataError, match=r"column 'out' has '#.*' on row 4"):
        read(workbook(data=rows), start="in", end="out", as_of="2021-03-14")


def test_a_last_row_of_errors_is_not_lost(read):
    with pytest.raises(lb.DataError, match="row 4"):
        read(workbook(data=[["hours"], [5], [7], ["=A3+1"]]))


def with_cached(rows, value=b"0"):
    return rewritten(workbook(data=rows), rb"</f><v ?/>|</f><v></v>", b"</f><v>%s</v>" % value)


@pytest.mark.parametrize("name", ["status", "Kaputt?"])
@pytest.mark.parametrize("options", [{}, {"time": "hours", "failed": "2"}, {"invalid": "drop"}])
def test_formulas_that_were_never_calculated_are_refused(read, name, options):
    book = with_cached([["hours", name], [5, "=IF(A2<6,1,0)"], [7, "=IF(A3<6,1,0)"]])
    with pytest.raises(lb.DataError, match=r"on row 2, .* open it in Excel and save it"):
        read(book, **options)
    saved = rewritten(book, b'fullCalcOnLoad="1"', b"")
    assert read(saved, time="hours", failed="2").failed == [0, 0]


def test_formulas_with_results_or_in_an_unused_column_are_read(read):
    rows = [["hours", "status", "price"], [5, 1, "=A2*2"], [7, 0, "=A3*2"]]
    assert read(with_cached(rows))[:2] == ([5, 7], [1, 0])
    assert read(with_cached(rows, b"9"), time="price", failed="status").time == [9, 9]


def test_cells_merged_down_give_every_row_their_value(read):
    start, end = dt.date(2021, 3, 4), dt.date(2021, 3, 9)
    rows = [[None, "in", "out"], *([None, start, end] for _ in range(3)), [None, start]]
    found = read(workbook(merged=["C2:C4"], data=rows), start="in", end="out", as_of="2021-03-14")
    assert found[:2] == ([5, 5, 5, 10], [1, 1, 1, 0])
    rows = [["hours", "status"], [1.125, "F"], [None, "S"], [3], [4, "F"]]
    assert read(workbook(merged=["A2:A3", "B3:B4"], data=rows))[:2] == (
        [1.125, 1.125, 3, 4],
        [1, 0, 0, 1],
    )


def test_a_row_that_is_merged_throughout_is_one_unit(read):
    rows = [["hours", "status"], [5, 1], [], [7, 0]]
    assert read(workbook(merged=["A2:A3", "B2:B3"], data=rows))[:2] == ([5, 7], [1, 0])


@pytest.mark.parametrize(
    ("head", "merged", "options"),
    [
        ([["Hours", "Result"], [None, "Status", "Site"]], ["A1:A2", "B1:C1"], {}),
        ([["Hours", "Result"], [None, "Status", "Site"]], ["A1:A2", "B1:C1"], {"header_line": 1}),
        ([["Hours", "Status", "Site"], []], ["A1:A2", "B1:B2", "C1:C2"], {}),
        ([["Pumps"], ["Life", None, "Site"], ["Hours", "Status"]], ["A1:C1", "A2:B2", "C2:C3"], {}),
        ([["Life", None, "Site"], ["Hours", "Status"]], ["A1:B1"], {"time": "Life hours"}),
        ([["Time", "Status", "Site"], ["h"]], ["B1:B2", "C1:C2"], {"time": "Time"}),
        ([["Pump", None, "Fan"], ["Hours", "Status", "Hours"]], ["A1:B1"], {"time": "Pump hours"}),
    ],
)
def test_a_merged_header_of_two_rows(read, head, merged, options):
    book = workbook(merged=merged, data=[*head, [5, 1, "north"], [7, 0, "north"], [9, 1, "north"]])
    found = read(book, **{"time": "hours", "failed": "status", **options})
    assert (*found[:2], found.data.unit) == ([5, 7, 9], [1, 0, 1], "hours")


@pytest.mark.parametrize("second", ["Hours", "Time"])
def test_merged_headings_tell_failures_from_suspensions(read, second):
    head = [["Failures", None, "Suspensions"], ["Hours", "Count", second, "Qty"]]
    data = read(workbook(merged=["A1:B1", "C1:D1"], data=[*head, [5, 1, 10, 2], [7, 3]])).data
    assert (data.n_failures, data.n_units) == (4, 6)


@pytest.mark.parametrize("last", [[7], ["=SUBTOTAL(101,A2:A4)"], [21, 2]])
def test_the_totals_row_of_an_excel_table_is_skipped(read, last):
    def add_table(sheet):
        sheet.add_table(Table(displayName="Pumps", ref="A1:B5", totalsRowCount=1))

    rows = [["hours", "status"], [5, 1], [7, 0], [9, 1], last]
    found = read(workbook(change=add_table, data=rows))
    assert found[:2] == ([5, 7, 9], [1, 0, 1])
    assert "row 5 was skipped as the totals row" in found.said


@pytest.mark.parametrize("style", [0, 27, 31, 55, 57, 58])
@pytest.mark.parametrize(("epoch", "serial"), [(None, 44259), (CALENDAR_MAC_1904, 42797)])
def test_serial_dates_count_from_the_workbooks_origin(read, style, epoch, serial):
    def as_dates(sheet):
        sheet["A2"].number_format = sheet["A3"].number_format = "0.00"

    book = workbook(epoch, change=as_dates, data=[["in", "out"], [serial, serial + 2], [serial]])
    book = rewritten(book, b'numFmtId="2"', b'numFmtId="%d"' % style)
    assert read(book, start="in", end="out", as_of="2021-03-14").time == [2, 10]


@pytest.mark.parametrize("error", [b"#SPILL!", b"#CALC!", b"#GETTING_DATA"])
def test_a_newer_error_matters_only_where_it_is_used(read, error):
    rows = [["hours", "status", "note"], [5, 1, "#REF!"], [7, 0, 3]]
    book = rewritten(workbook(data=rows), b"#REF!", error)
    assert read(book, time="hours", failed="status")[:2] == ([5, 7], [1, 0])
    with pytest.raises(lb.DataError, match=f"'{error.decode()}' on row 2"):
        read(book, time="note", failed="status")


def test_the_limit_on_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(_workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    file = io.BytesIO(workbook(data=TABLE))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3_000_000))
    with pytest.raises(lb.DataError, match="unpacks to 3 MB, and the limit is 1 MB"):
        read(file.getvalue())


def test_a_stray_cell_in_the_far_corner_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "hours", 1
    book.save(file := io.BytesIO())
    with pytest.raises(lb.DataError, match="stray cells"):
        read(file.getvalue())


def test_parquet_types(read, tmp_path):
    content = parquet(
        hours=pl.Series([1.5, 2], dtype=pl.Float32),
        whole=pl.Series([1, 2], dtype=pl.Decimal(9, 2)),
        ran=[dt.timedelta(hours=36), dt.timedelta(hours=48)],
        failed=[True, False],
        code=pl.Series(["F", "S"], dtype=pl.Categorical),
        tags=[[1], [2]],
    )
    (path := tmp_path / "a[1].parquet").write_bytes(content)
    assert read(path)[:2] == read(content, time="ran", failed="code")[:2] == ([1.5, 2], [1, 0])
    assert read(path, time="ran", unit="hours").time == [36, 48]
    assert read(path, time="whole").time == [1, 2]
    with pytest.raises(lb.DataError, match="type List"):
        read(path, time="tags")


def test_parquet_dates_with_a_zone(read):
    def zoned(*days):
        return pl.Series(days, dtype=pl.Datetime).dt.replace_time_zone("America/New_York")

    noon = dt.datetime(2021, 3, 13, 12)
    content = parquet(a=zoned(noon, noon), b=zoned(noon + dt.timedelta(days=1), None))
    result = read(content, start="a", end="b", as_of="2021-03-15", unit="hours")
    assert result[:2] == ([23, 35], [1, 0])


def test_a_large_parquet_file_is_grouped_in_the_engine(read, monkeypatch):
    content = parquet(hours=[5, 7, 5, 5, 9], status=[1, 0, 1, 0, 1], count=[1, 2, 1, 4, 1])
    whole = read(content).data
    monkeypatch.setattr(_parquet, "CONDENSE_ABOVE_ROWS", 2)
    grouped = read(content).data
    assert len(grouped.time) == 4
    assert grouped.to_dict() == whole.to_dict()
    for bad in (None, -1.0, float("nan")):
        with pytest.raises(lb.DataError, match=r"row 4\b"):
            read(parquet(hours=[5.0, 5.0, 7.0, bad, bad]))


def test_unused_parquet_columns_may_be_of_any_type(read, tmp_path, capfd, monkeypatch):
    frame = pd.DataFrame({"hours": [5, 7], "status": [1, 0]})
    frame.assign(
        seen=pd.to_datetime(["2021-03-04 10:00+05:30"] * 2),
        month=pd.period_range("2021-01", periods=2, freq="M"),
        size=pd.interval_range(0, 2),
    ).to_parquet(tmp_path / "pandas.parquet")
    query = "select *, interval 3 month as term, timetz '10:00:00+05:30' as shift from frame"
    duckdb.sql(query).write_parquet(str(tmp_path / "duckdb.parquet"))
    for most in 100, 1:
        monkeypatch.setattr(_parquet, "CONDENSE_ABOVE_ROWS", most)
        for path in tmp_path.iterdir():
            assert read(path)[:2] == read(path.read_bytes())[:2] == ([5, 7], [1, 0])
    assert not capfd.readouterr().err
    with pytest.raises(lb.DataError, match="cannot be used"):
        read(tmp_path / "pandas.parquet", time="month")


def test_the_year_9999_in_an_int96_column_is_still_running(read):
    ends = [dt.datetime(2021, 3, 9), dt.datetime(9999, 12, 31), None]
    table = pa.table({"a": [dt.datetime(2021, 3, 4)] * 3, "b": ends})
    pq.write_table(table, file := io.BytesIO(), use_deprecated_int96_timestamps=True)
    found = read(file.getvalue(), start="a", end="b", as_of="2021-03-14")
    assert found[:2] == ([5, 10, 10], [1, 0, 0])


def folder(path, parts):
    for name, content in parts.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content)
    return path


def test_a_folder_of_parts(read, tmp_path):
    parts = {
        "part-0.parquet": parquet(hours=[5, 7], status=[1, 0]),
        "part-1": parquet(status=[1], hours=[9.5]),
        "_SUCCESS": b"",
        ".part-0.parquet.crc": b"crc",
        "_temporary/part-2.parquet": parquet(hours=[1], status=[1]),
    }
    assert read(folder(tmp_path, parts))[:2] == ([5, 7, 9.5], [1, 0, 1])


def test_hive_partitions_become_columns(run, tmp_path):
    parts = {
        "site=New%20York/failed=0/a.parquet": parquet(hours=[5, 7]),
        "site=New%20York/failed=1/a.parquet": parquet(hours=[2]),
        "site=007/failed=1/a.parquet": parquet(hours=[3, 4]),
    }
    path = folder(tmp_path / "fleet", parts)
    done = run("reliability", path, "--by", "site", "--at", "3", "--format", "csv")
    rows = pl.read_csv(done.out.encode(), infer_schema=False)
    found = dict(zip(rows[:, 0], map(float, rows["estimate"]), strict=True))
    assert found == pytest.approx({"007": 1 / 2, "New York": 2 / 3})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"b.parquet": parquet(hours=[1])}, "only one of the parts .* 'status'"),
        ({"b.parquet": parquet(hours=[dt.timedelta(1)], status=[1])}, "of type Int64 in 'a.parq"),
        ({"b.parquet": b""}, "in 'b.parquet', the Parquet file is damaged"),
        ({"_delta_log/0.json": b"{}"}, "Delta Lake"),
    ],
)
def test_a_folder_that_is_not_one_table_is_refused(read, tmp_path, other, message):
    with pytest.raises(lb.DataError, match=message):
        read(folder(tmp_path, {"a.parquet": parquet(hours=[5], status=[1]), **other}))
