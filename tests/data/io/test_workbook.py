"""Workbooks, whose cells have types."""

import datetime
from pathlib import Path

import openpyxl
import pandas as pd
from support import made, said

import catpy

COPY = "data out; set 't.xlsx'; run;"


def save(columns, **options):
    pd.DataFrame(columns, dtype=object).to_excel("t.xlsx", index=False, **options)


def test_cells_keep_their_types():
    columns = {
        "dose": [1.125, 2.375, 1e-20],
        "visits": ["1,2", "3", "4"],
        "code": ["007", "7", "1.10"],
        "id": [str(2**60), str(2**60 + 1), "1"],
        "rank": ["1", "2", "3"],
    }
    save(columns | {"mixed": [1, "\u22122", "NA"]})
    assert made(COPY) == columns | {"mixed": [1, -2, None]}
    assert "rank has numbers that are stored as text" in said(catpy.run(COPY), "note")


def test_dates_are_days_since_1960():
    save({"day": [datetime.date(1960, 1, 3), datetime.datetime(1960, 1, 1, 12), "NA"]})
    assert made(COPY) == {"day": [2, 0.5, None]}
    assert "1960-01-03" in catpy.run("proc print data='t.xlsx';").render()


def test_doubtful_cells_are_warned_of():
    save({"day": [datetime.date(2020, 1, 3), "soon"], "id": [2.0**60, 1], "rank": ["2", "10"]})
    warnings = said(catpy.run(COPY), "warning")
    assert "day has cells that are dates and cells that are not" in warnings
    assert "id has numbers with more digits" in warnings and "rank has numbers that" in warnings


def test_a_table_far_down_the_sheet():
    save({"y": ["a", "b"], "n": [1, 2]}, startrow=700, startcol=3)
    assert made(COPY) == {"y": ["a", "b"], "n": [1, 2]}


def test_a_hidden_sheet_is_read_only_by_name():
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1), (book.create_sheet("shown"), 2)):
        sheet.append(["x"])
        sheet.append([value])
    book.active = 1
    book["Sheet"].sheet_state = "hidden"
    book.save(Path("t.xlsx"))
    assert made(COPY) == {"x": [2]}
    assert made("proc import datafile='t.xlsx' out=out; sheet='sheet'; run;") == {"x": [1]}


def test_a_cover_sheet_is_passed_over():
    with pd.ExcelWriter("t.xlsx") as book:
        pd.DataFrame(columns=["Exported in May"]).to_excel(book, sheet_name="cover", index=False)
        pd.DataFrame({"day": ["15 Jan 2024"]}).to_excel(book, sheet_name="data", index=False)
    report = catpy.run(COPY)
    assert "its sheet data" in said(report, "note")
    assert "day looks like dates" in said(report, "warning")


def test_a_merged_cell_holds_for_each_of_its_rows():
    columns = {"arm": ["a", "a", "b"], "y": ["p", "q", "p"], "n": [1, 2, 3]}
    pd.DataFrame(columns).set_index(["arm", "y"]).to_excel("t.xlsx", merge_cells=True)
    assert made(COPY) == columns
