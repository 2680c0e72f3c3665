"""A file as people save it gives the result of a clean one, or a message that settles it."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifeband as lb
from lifeband.io._open import read_table

CLEAN = "hours,status,note\n1250.5,1,a\n980,0,b\n12.25,1,c\n"
ROWS = ([1250.5, 980, 12.25], [1, 0, 1])
NAMED = {"time": "hours", "failed": "status"}

SAME = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.replace(",a", ",Düse").encode("cp1252"),
    "cp932": CLEAN.replace(",a", ",表示ポンプ").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "pipes": CLEAN.replace(",", "|"),
    "markdown": "|hours|status|\n|---|--:|\n|1250.5|1|\n|980|0|\n|12.25|1|\n",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands points": "hours;status\n1.250,5;1\n980;0\n12,25;1\n",
    "thousands spaces": "hours;status\n1\u202f250,5;1\n980;0\n12,25;1\n",
    "apostrophes": CLEAN.replace("1250.5", "1'250.5"),
    "exponents": CLEAN.replace("1250.5", "1.2505E+03"),
    "full-width": CLEAN.replace("980", "\uff19\uff18\uff10"),
    "titles": "Pump test, hall 2\n\nUnits tested,3\n" + CLEAN,
    "comments": "# Exported: 2023-08-02\n# hours: running time\n" + CLEAN,
    "two-row header": "Values,,Details\n" + CLEAN,
    "units row": CLEAN.replace("note\n", "note\n[h],-,\n"),
    "empty rows": "\n" + CLEAN.replace("a\n", "a\n\n  \n,,\n") + ",,\n\n",
    "names": CLEAN.replace("hours,status", " HOURS ,Status "),
    "padded": CLEAN.replace(",", " , "),
    "space before a quote": CLEAN.replace(",a", ', "a,b"'),
    "inch marks": CLEAN.replace(",a", ',5" fan').replace(",b", ',3" fan'),
    "line break in a value": CLEAN.replace(",a", ',"a\nb"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",b", ""),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "joined files": CLEAN.replace("a\n", "a\n\ufeffhours,status,note\n"),
    "semicolons in text": "hours,status,note\n1250.5,1,a;b\n980,0,b;c\n12.25,1,c;d\n",
    "index column": ",hours,status\n0,1250.5,1\n1,980,0\n2,12.25,1\n",
}


@pytest.mark.parametrize("options", [NAMED, {}], ids=["named", "guessed"])
@pytest.mark.parametrize("form", SAME)
def test_saved_forms_give_the_same_rows(read, form, options):
    assert read(SAME[form], **options)[:2] == ROWS


def test_a_clean_file_with_named_columns_says_nothing(read):
    result = read(CLEAN, **NAMED)
    assert (result.said, result.data.unit) == ("", "hours")


def test_guesses_and_counts_are_stated(read):
    said = read("Report\n" + CLEAN).said
    for part in ("3 units: 2 failures and 1 removal", "time='hours'", "failed='status'", "line 2"):
        assert part in said


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("hours\n0,5\n12\n3,25\n", [0.5, 12, 3.25]),
        ("hours\n1.901\n2.132\n", [1.901, 2.132]),
        ("hours\n1 250\n2 500\n", [1250, 2500]),
        ("Pump report\n\nhours\n5\n7\n", [5, 7]),
        ("Life of pumps, hall 2\nx\n5\n7\n", [5, 7]),
        ("life\n(h)\n5\n7\n", [5, 7]),
        ("5\n7\n9\n", [5, 7, 9]),
        ("hours\n5\n", [5]),
        ("meter\n100:30\n2:15:36\n", [100.5, 2.26]),
    ],
)
def test_one_column(read, text, ages):
    assert read(text).time == pytest.approx(ages)


@pytest.mark.parametrize("name", ["hours", "x"])
@pytest.mark.parametrize("cell", ["about 5", "n/a", "#REF!", "-", "unknown", "inf"])
def test_a_bad_first_value_is_not_taken_for_the_header(read, name, cell):
    with pytest.raises(lb.DataError, match="line 2"):
        read(f"{name}\n{cell}\n7\n9\n11\n")


def test_a_gap_in_a_single_column_is_stated(read):
    assert "1 empty line" in read("hours\n5\n\n7\n\n\n", time="hours").said


def test_units_that_disagree(read):
    assert "not converted" in read(CLEAN, **NAMED, unit="days").said
    assert read(CLEAN, **NAMED, unit="h").said == ""
    with pytest.raises(lb.DataError, match="entry are in months"):
        read("entry_months,days\n1,50\n")


def test_columns_without_a_header_go_by_number(read):
    assert read("5,1\n7,0\n", time="1", failed="2")[:2] == ([5, 7], [1, 0])
    assert read("10,20\n5,1\n7,0\n", time="10", failed="20", header_line=1).time == [5, 7]


AMBIGUOUS = [
    ('hours\n"1,250"\n980\n', r"'1,250' on line 2.*decimal=", {"decimal": "."}, [1250, 980]),
    ("hours\n1,250\n2,500\n", "1.25 or 1250", {"decimal": ","}, [1.25, 2.5]),
    ("km;x\n6.700;a\n980;b\n", "6.7 or 6700", {"decimal": ","}, [6700, 980]),
    ("id,hours\na,5\nb,7\nTotal,12\n", "line 4.*totals=", {"totals": "drop"}, [5, 7]),
    ("id,hours\na,5\nb,7\nTotal,12\n", "line 4.*totals=", {"totals": "keep"}, [5, 7, 12]),
    ("id,hours\na,5\nA Total,5\n" + "b,7\n" * 6, "line 3", {"totals": "drop"}, [5] + [7] * 6),
    ("hours\n1\n2\n3\n4\n5\n15\n", "line 7.*sum", {"totals": "drop"}, [1, 2, 3, 4, 5]),
    ("id,hours\na,5\nb,7\n,12\n", "line 4.*sum", {"totals": "drop"}, [5, 7]),
    ("hours,km\n1,2\n3,4\n", "'hours' and 'km'.*time=", {"time": "km"}, [2, 4]),
    ("hours,x\n1,0\n3,1\n", "'x' may tell.*all_failed", {"all_failed": True}, [1, 3]),
    ("hours,hours\n1,2\n3,4\n", "columns 1 and 2", {"time": "2"}, [2, 4]),
]


@pytest.mark.parametrize(("text", "message", "options", "ages"), AMBIGUOUS)
def test_ambiguity_names_the_option_that_settles_it(read, text, message, options, ages):
    with pytest.raises(lb.DataError, match=message):
        read(text)
    assert read(text, **options).time == ages


def test_the_word_total_in_ordinary_rows_is_no_total(read):
    assert read("hours,cause\n5,wear\n7,Total loss\n").time == [5, 7]
    assert read("site,hours\n" + "Total,5\nShell,7\n" * 4).time == [5, 7] * 4


@pytest.mark.parametrize(
    "pair",
    ["1 0", "1.0 0.0", "TRUE false", "Yes no", "F S", "T F", "Failed suspended", "failed CENSORED"],
)
def test_status_spellings(read, pair):
    failed, removed = pair.split()
    assert read(f"hours,status\n1,{failed}\n2,{removed}\n3, {failed}\n").failed == [1, 0, 1]


def test_status_coded_1_and_2(read):
    text = "hours,status\n5,1\n7,2\n"
    with pytest.raises(lb.DataError, match=r"holds 1 and 2.*failure_values=\[2\]"):
        read(text, **NAMED)
    assert read(text, **NAMED, failure_values=[2]).failed == [0, 1]
    with pytest.raises(lb.DataError, match="never holds '3'"):
        read(text, **NAMED, failure_values=3)
    with pytest.raises(lb.DataError, match="empty on line 4"):
        read(text + "9,\n", **NAMED, failure_values=2)


@pytest.mark.parametrize("name", ["censored", "Is_Censored", "suspended", "alive"])
@pytest.mark.parametrize("named", [True, False])
def test_a_column_that_may_mark_removals(read, name, named):
    text = f"hours,{name}\n5,true\n7,false\n"
    options = {"failed": name} if named else {}
    with pytest.raises(lb.DataError, match=r"failure_values=|failed="):
        read(text, **options)
    assert read(text, failed=name, failure_values=[0]).failed == [0, 1]
    assert read(f"hours,{name}\n5,S\n7,F\n", **options).failed == [0, 1]


def test_a_column_of_modes_is_empty_for_removals(read):
    text = "km,failure mode\n5,wear\n7,\n9,crack\n"
    with pytest.raises(lb.DataError, match="may tell failures"):
        read(text)
    result = read(text, failed="failure mode", failure_values=["Wear"])
    assert result.failed == [1, 0, 0]
    assert "empty cells" in result.said


@pytest.mark.parametrize("options", [{}, {"time": "exit_age", "failed": "status"}])
def test_counts_and_entry_are_found_whatever_else_is_named(read, options):
    result = read("entry_age,exit_age,status,qty\n1,5,1,3\n2,7,0,4\n", **options)
    assert (result.data.n_units, result.data.entry.tolist()) == (7, [1, 2])
    assert "count='qty'" in result.said
    assert "entry='entry_age'" in result.said


@pytest.mark.parametrize(
    "cell", ["", "n/a", "NaN", "inf", "#DIV/0!", "ca. 5", "-5", ">500", "1,2,3"]
)
@pytest.mark.parametrize("note", ["a", '"a\nb"'])
def test_errors_give_the_line_of_the_file(read, cell, note):
    text = f'Title\n\nhours,status,note\n5,1,{note}\n\n"{cell}",0,b\n7,0,c\n'
    line = 6 + note.count("\n")
    with pytest.raises(lb.DataError, match=rf"column 'hours'.* line {line}\b.*invalid="):
        read(text, **NAMED)
    result = read(text, **NAMED, invalid="drop")
    assert result.time == [5, 7]
    assert "left out 1 row" in result.said


def test_lines_stay_right_after_rows_are_dropped(read):
    said = read("hours\n5\nx1\n7\n-1\n", invalid="drop").said
    assert "'x1' on line 3" in said
    assert "negative: line 5" in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("hours,status\n", "no rows"),
        ("huors,status\n1,1\n", "did you mean 'huors'"),
        ("hours,status\n5,1\n1,250,1\n", "line 3 has more fields"),
        ("hours,status\n" + "5,1\n" * 400 + "1,250,1\n", "line 402 has more fields"),
        ('hours,status,n\n5,1,"a\n7,0,b\n9,0,c\n', "line 2 has a quotation mark"),
        ("hours;status\n1,5;1\n2.5;0\n", "mixes decimal marks"),
        ('{"hours": [1, 2]}', "JSON"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"\xd0\xcf\x11\xe0\xa1", "xls"),
        (bytes(range(256)), "not text"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"PAR1\x15\x00 and no more", "damaged"),
        (CLEAN.encode("utf-16")[:-1], "line 4 is not valid utf-16"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(lb.DataError, match=message):
        read(content, **NAMED)


def test_ditto_marks_that_swallow_a_row_are_reported(read):
    assert "line 3" in read('hours,status,n\n5,1,a\n7,0,"\n9,0,"\n', **NAMED).said


@pytest.mark.parametrize(
    ("name", "encoding"), [("Laufzeit Ø", "cp1252"), ("Наработка", "cp1251"), ("寿命", "gbk")]
)
def test_names_in_a_code_page(read, name, encoding):
    result = read(f"{name},status\n5,1\n7,0\n".encode(encoding), time=name)
    assert result.time == [5, 7]
    assert encoding in result.said


def test_paths(read, tmp_path):
    path = tmp_path / "données [1]*.xlsx"
    path.write_text(CLEAN)
    assert read(path)[:2] == ROWS
    for missing, message in ((tmp_path / "none.csv", "no such file"), (tmp_path, "folder")):
        with pytest.raises(lb.DataError, match=message):
            lb.read_lifetimes(missing)


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"encoding": "hex"},
        {"separator": "ab"},
        {"header_line": 99},
        {"sheet": "a"},
        {"start": "hours"},
        {"as_of": "2020-01-01"},
        {"time": "hours", "failed": "hours"},
        {"time": 0},
    ],
)
def test_bad_options(read, options):
    with pytest.raises(lb.DataError):
        read(CLEAN, **options)


def test_groups_keep_their_text_and_lines():
    table = read_table(io.StringIO("g,hours\n=1+1,5\n007,7\n\n=1+1,9\n"))
    rows = table.rows(group=table.text("g"), time=table.numbers("hours"))
    groups = rows.split("group")
    assert {name: part["time"].tolist() for name, part in groups.items()} == {
        "=1+1": [5, 9],
        "007": [7],
    }
    assert groups["=1+1"].where(1) == "line 5"


@given(
    rows=st.lists(
        st.tuples(st.integers(1, 10**6), st.booleans(), st.text("ab ,;\t|\"'é\n", max_size=6)),
        min_size=1,
        max_size=5,
    ),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
@pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
def test_whatever_a_csv_writer_writes_is_read_back(rows, separator, quoting):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=quoting)
    writer.writerow(["note", "hours", "status"])
    writer.writerows((note, age / 4, int(failed)) for age, failed, note in rows)
    file.seek(0)
    data = lb.read_lifetimes(file, **NAMED)
    assert data.time.tolist() == [age / 4 for age, _, _ in rows]
    assert data.failed.tolist() == [failed for _, failed, _ in rows]


@given(
    st.lists(
        st.sampled_from([*"10,;\t\n\n\"' .-:#\0é", "hours", "status", "Total", "F", "2021-03-04"]),
        max_size=30,
    ),
    st.sampled_from([{}, NAMED, {"start": "1", "end": "2"}, {"invalid": "drop"}]),
)
@pytest.mark.filterwarnings("ignore::lifeband.DataWarning")
def test_any_text_gives_lifetimes_or_a_data_error(pieces, options):
    try:
        data = lb.read_lifetimes(io.StringIO("".join(pieces)), **options)
    except lb.DataError:
        return
    assert data.n_units >= 1


def test_titan(read, shared):
    data = read(shared / "data/titan_gpu_lifetimes.csv").data
    assert (data.n_units, data.n_failures, data.unit) == (30_207, 5_089, "days")


def test_the_separator_is_the_one_that_shows_the_columns_asked_for(read):
    found = read("note,hours,status\r\n;a,0.25,0\r\n;,0.5,1\r\n", time="hours", failed="status")
    assert (found.time, found.failed) == ([0.25, 0.5], [0, 1])
