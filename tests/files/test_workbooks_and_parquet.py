import datetime as dt
import io
import zipfile

import openpyxl
import polars as pl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import lifeband as lb
from lifeband.io import _parquet, _workbook

TABLE = [["hours", "status"], [1.125, True], [1e-12, False], [1234567.123456789, True]]
ROWS = ([1.125, 1e-12, 1234567.123456789], [1, 0, 1])


def workbook(epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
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
