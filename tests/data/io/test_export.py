"""PROC EXPORT's text comes back through PROC IMPORT, and runs no formula on the way."""

import csv
from pathlib import Path

import pytest
from support import failure, made, said

import catpy
from catpy.data import missing

LEVELS = ["+", "-", "++", "+/-", "-ve", "=1+1", "'=1+1", "@risk", "it's", 'a "b", c', None]
NUMBERS = [-1.5, 1.125, 1e300, 0.1 + 0.2, 2.0**53, 1e-7, -3, 4, 5, None, 6]


@pytest.mark.parametrize("delimiter", [",", ";", " ", "\t", "|"])
def test_a_round_trip(delimiter):
    columns = {"y": LEVELS, "x": NUMBERS, "dose": [1.125] * len(LEVELS)}
    steps = ("export data=d outfile='t.txt'", "import datafile='t.txt' out=out")
    mark = f"'{ord(delimiter):02x}'x"
    program = "".join(f"proc {step} dbms=dlm; delimiter={mark}; run;" for step in steps)
    assert made(program, d=columns) == columns
    assert "Add REPLACE" in failure(program, d=columns).message


def test_only_formulas_gain_an_apostrophe_and_the_log_says_so():
    report = catpy.run("proc export data=d outfile='t.csv'; run;", {"d": {"y": LEVELS[:-1]}})
    with Path("t.csv").open(newline="") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert cells[1:9] == ["+", "-", "++", "+/-", "'-ve", "'=1+1", "''=1+1", "'@risk"]
    assert 'apostrophe is put before "-ve"' in said(report, "note")


def test_an_apostrophe_that_tells_levels_apart_is_kept(read):
    assert read("y\n=a\n'=a\n")[0] == {"y": ["=a", "'=a"]}


def test_special_missing_values_come_back():
    program = "proc export data=d outfile='t.csv'; run; data out; set 't.csv'; run;"
    report = catpy.run(program, {"d": {"y": [1, *missing.from_letters("R.")], "g": [*"abc"]}})
    assert missing.letters(report.datasets["out"].y.to_numpy()).tolist() == ["", "R", "."]


def test_import_takes_an_encoding():
    Path("t.csv").write_bytes(b"y,n\n\xe4\xe0,1\n")
    for ending in ("encoding=wcyrillic;", "; encoding='windows-1251';"):
        assert made(f"proc import datafile='t.csv' out=out {ending} run;") == {
            "y": ["да"],
            "n": [1],
        }
    Path("t.parquet").touch()
    assert "no meaning" in failure("proc import datafile='t.parquet' out=o encoding=gbk;").message
