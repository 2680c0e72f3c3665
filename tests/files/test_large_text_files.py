"""A text file that is streamed reads as it does whole. Blocks are made small to show it."""

import warnings
from collections import Counter

import numpy as np
import pytest

import lifeband as lb
from lifeband.io import _open, _parquet, _stream

ROWS = 2_400
DAYS = [f"{1 + row * 7 % 23},{row % 3 % 2}" for row in range(ROWS)]
DISTINCT = [f"{1 + row * 7919 % 5000 / 8},{row % 3 % 2}" for row in range(ROWS)]
SITES = [f"{row},{'ab'[number % 2]}" for number, row in enumerate(DAYS)]


def text(rows=DAYS, late=(), header="days,failed", end="\n"):
    return end.join([header, *rows[:2_200], *late, *rows[2_200:], ""]).encode()


def semicolons(content):
    return content.replace(b",", b";").replace(b".", b",")


DROP = {"invalid": "drop"}
SITE = "days,failed,site"
STREAMED = {
    "whole days": (text(), {}),
    "distinct ages": (text(DISTINCT), {}),
    "rounded": (text(DISTINCT), {"resolution": 5}),
    "rounded with a bad age": (text(DISTINCT, ["soon,1"]), {"resolution": 5, **DROP}),
    "windows": (b"\xef\xbb\xbf" + text(end="\r\n")[:-2], {}),
    "title and units": (text(header="Pumps\n\nage,failed\n(hours),"), {}),
    "joined files": (text(late=["", " , ", "\ufeffdays,failed", "5,1"]), {}),
    "a bad age after gaps": (text(DISTINCT, ["", "", "soon,1"]), {}),
    "bad ages": (text(late=["soon,1"] * 3), {}),
    "bad ages dropped": (text(late=["soon,1", "inf,0", ",1"] * 2), DROP),
    "bad ages in a pattern": (text(late=["5 d,1"] * 900), {}),
    "an empty age": (text(DISTINCT, [",1"]), {}),
    "a minus sign": (text(DISTINCT, ["-5,1"]), {}),
    "one negative age many times": (text(late=["-5,0"] * 3), {}),
    "marks": (text([row.split(",")[0] for row in DISTINCT], ["7+", "", "9+"], "days"), {}),
    "an age that only starts as a number": (text(DISTINCT, ["5.5x,1", "1e,0", "1_0,1"]), DROP),
    "padded cells": (text(DISTINCT, ["5 , 1", "6,+1", "7,00", "8, ", "9,1.0"]), DROP),
    "a short row": (text(DISTINCT, ["5"]), {}),
    "the header again": (text(DISTINCT, ["days,failed"]), {}),
    "empty fields": (text(DISTINCT, [","]), {}),
    "another code": (text(DISTINCT, ["5,2"]), {}),
    "a word for a code": (text(DISTINCT, ["5,yes"]), {}),
    "thousands": (text(DISTINCT, ['"1,250.5",1']), {}),
    "decimal commas": (semicolons(text(DISTINCT)), {}),
    "mixed decimal marks": (semicolons(text(DISTINCT, ["@,1"])).replace(b"@", b"2.5"), {}),
    "groups": (text(SITES, ['5,1,"c\nd"'] * 1_000, SITE), {"by": "site"}),
    "an unnamed column": (text([f"{row}," for row in DAYS], ["5,1,x"], "days,failed,"), {}),
    "a named code page": (
        text(SITES, ["5,1,@"], SITE).replace(b"@", b"\xe9"),
        {"by": "site", "encoding": "cp1252"},
    ),
}
WHOLE = {
    "a total": (text(late=["Subtotal,"]), {}),
    "a bare sum": (text() + f"{sum(int(row.split(',')[0]) for row in DAYS)},\n".encode(), {}),
    "a field too many": (text(late=["5,1,9"]), {}),
    "a short row beside a long one": (text(late=["5", "5,1,9"]), {}),
    "a stray quote": (text(late=['"5,1']), {}),
    "a code page": (text(SITES, ["5,1,@"], SITE).replace(b"@", b"\xe9"), {}),
    "utf-16": (text().decode().encode("utf-16"), {}),
}


def outcome(path, options):
    """The units by group, age and status, or the refusal; and all that was said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            read = lb.read_lifetimes(path, **options)
        except lb.DataError as error:
            return str(error)
    units = Counter()
    for name, data in (read if "by" in options else {"": read}).items():
        counts = np.ones(len(data.time)) if data.count is None else data.count
        for age, failed, count in zip(data.time, data.failed, counts, strict=True):
            units[name, data.unit, age, failed] += count
    return units, [str(each.message) for each in said]


def stream(monkeypatch, merge_above=0):
    monkeypatch.setattr(_open, "STREAM_ABOVE_BYTES", 0)
    monkeypatch.setattr(_stream, "BLOCK_BYTES", 3_001)
    monkeypatch.setattr(_parquet, "CONDENSE_ABOVE_ROWS", merge_above)


@pytest.mark.parametrize("case", STREAMED | WHOLE)
def test_streaming_changes_no_answer_refusal_or_note(case, tmp_path, monkeypatch):
    content, options = (STREAMED | WHOLE)[case]
    path = tmp_path / "units.csv"
    path.write_bytes(content)
    expected = outcome(path, options)
    for merge_above in 0, 10 * ROWS:
        stream(monkeypatch, merge_above)
        assert outcome(path, options) == expected
        assert outcome(path, options | {"merge_rows": True}) == expected
    if case in STREAMED:
        reading = _open.FileOptions(encoding=options.get("encoding"))
        assert isinstance(_open.read_table(path, reading), _stream._StreamedTable)


def test_equal_rows_are_held_once_only_on_request(tmp_path, monkeypatch):
    (path := tmp_path / "units.csv").write_bytes(text())
    stream(monkeypatch)
    data = lb.read_lifetimes(path, time="days", failed="failed")
    assert data.count is None
    assert data.time.tolist() == [float(row.split(",")[0]) for row in DAYS]
    data = lb.read_lifetimes(path, time="days", failed="failed", merge_rows=True)
    assert (len(data.time), data.n_units) == (len(set(DAYS)), ROWS)


def test_other_readers_get_every_row_with_its_line(tmp_path, monkeypatch):
    (path := tmp_path / "spells.csv").write_bytes(text(late=["", "5,x"], header="up,down"))
    stream(monkeypatch)
    with pytest.raises(lb.DataError, match="'x' on line 2203"):
        lb.read_spells(path, life="up", repair="down")


def test_a_file_that_changes_between_passes_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "units.csv").write_bytes(text())
    stream(monkeypatch)
    table = _open.read_table(path)
    path.write_bytes(text(DISTINCT))
    with pytest.raises(lb.DataError, match="changed while it was being read"):
        table.numbers("days")
