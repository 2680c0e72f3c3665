"""`lifeband fleet`, its files, and the report of a summary."""

from pathlib import Path

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeband as lb
from lifeband.io import _parquet

BAD = "=1+1 <b>$x$"
PARTS = [(name, 100 + 10 * i, int(i % 10 == 0)) for name in ("007", "7", "") for i in range(40)]
ROWS = [*PARTS, *((BAD, 95 + 10 * i, 1) for i in range(20))]
FRAME = pl.DataFrame(ROWS, ["part", "hours", "status"], orient="row")
COLUMNS = {"by": "part", "time": "hours", "failed": "status"}


@pytest.fixture
def fleet(run):
    FRAME.write_csv("parts.csv")
    return lambda *flags: run("fleet", "parts.csv", "--by", "part", *flags)


def test_the_worst_comes_first_and_part_numbers_stay_text(fleet):
    assert fleet().prose.startswith("1 of 4 groups fails more than the fleet")
    groups = fleet("--format", "json").record["groups"]
    assert [(row["part"], row["flagged"]) for row in groups] == [
        (BAD, True),
        ("007", False),
        ("7", False),
        (None, False),
    ]


def test_every_kind_of_file_has_the_numbers_of_summarize(fleet):
    for name in "a.csv", "a.parquet", "a.xlsx", "a.html":
        assert fleet("-o", name, "--b-life", "10,90", "--weibull", "--plot", "a.png").code == 0
    wanted = lb.summarize(FRAME, **COLUMNS, b_life=[10, 90], weibull=True, flags=True)
    wanted = wanted.with_columns(pl.col("part").replace("", None)).sort("part")
    assert_frame_equal(pl.read_parquet("a.parquet").sort("part"), wanted)
    assert Path("a.csv").read_text().splitlines()[1].startswith(f"'{BAD},20,20,")
    sheet = openpyxl.load_workbook("a.xlsx").active
    assert [cell.value for cell in sheet[1]] == wanted.columns
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["A3"].value) == (BAD, "s", "007")
    assert sheet["C2"].value == 20
    assert "<b>$x$" not in Path("a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("row", ["7,-5,1", "7,,1", "7,soon,0", "7,5,"])
def test_a_bad_row_costs_only_its_own_group(fleet, row):
    with open("parts.csv", "a") as file:
        print(row, file=file)
    result = fleet("--format", "json")
    assert "line 142" in result.err
    last = result.record["groups"][-1]
    assert (last["part"], last["units"], last["note"][:12]) == ("7", None, "not analysed")
    assert all(g["units"] for g in fleet("--invalid", "drop", "--format", "json").record["groups"])
    assert fleet("--invalid", "raise").code == 2


def test_keys_that_differ_only_in_case_spaces_or_a_full_stop_get_a_warning(fleet):
    assert "warning" not in fleet().err
    Path("parts.csv").write_text("part,hours,status\nfan,5,1\nFan,7,0\n")
    assert "'Fan' and 'fan' in column 'part' count as separate groups" in fleet().err
    Path("parts.csv").write_text("part,hours,status\nAB 1,5,1\nAB1.,7,0\n1.10,4,1\n11.0,3,0\n")
    assert "warning: 'AB 1' and 'AB1.' in column 'part' count as separate" in fleet().err
    Path("parts.csv").write_text("part,hours,status\nA1,5,1\n\uff211,7,0\n", encoding="utf-8")
    assert "count as separate groups" in fleet().err


def test_a_parquet_file_that_is_grouped_as_it_is_read_gives_the_same(run, monkeypatch):
    pl.concat([FRAME] * 2).with_columns(site=pl.col("hours") % 20).write_parquet("parts.parquet")
    command = "fleet", "parts.parquet", "--by", "part", "--by", "site", "--format", "csv"
    whole = run(*command, "--resolution", 30)
    monkeypatch.setattr(_parquet, "CONDENSE_ABOVE_ROWS", 0)
    assert run(*command, "--resolution", 30).out == whole.out
    assert len(whole.out.splitlines()) == 9


@pytest.mark.parametrize("convert", [pl.DataFrame, pl.DataFrame.to_pandas, pl.DataFrame.to_arrow])
def test_the_report_takes_a_summary(tmp_path, convert):
    for flags, said in (True, "1 of 4 groups fails more"), (False, "The fleet has 4 groups"):
        summary = lb.summarize(convert(FRAME), **COLUMNS, at=200, flags=flags)
        assert said in lb.report(summary, tmp_path / "a.html").read_text(encoding="utf-8")
    with pytest.raises(lb.DataError, match="pass flags=True"):
        lb.funnel_plot(summary)
