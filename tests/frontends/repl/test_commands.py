"""The REPL with piped input, and its commands."""

import io
import sys
from pathlib import Path

import pytest
from support import DRUGS, HOMOGENEOUS, ratings

import catpy
from catpy.frontends.cli import main


@pytest.fixture
def piped(monkeypatch, capsys):
    def run(text, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return main(arguments), *capsys.readouterr()

    return run


def test_save_reproduces_the_results_from_another_folder(piped):
    ratings(1).to_csv("trial.csv", index=False)
    Path("kept").mkdir()
    status, out, _ = piped(
        "load trial.csv\nresponse means;\nmodel y1*y2\n = arm;\nrun;\nmodel oops;\ncompare arm; "
        f"run;\n{DRUGS}{HOMOGENEOUS} run;\nproc catmod data='trial.csv'; model y1 = ; run;\nsave "
        "kept/work.cat\n"
    )
    again = catpy.run(Path("kept/work.cat"))
    assert status == 1 and len(again.fits) == 3
    assert all(repr(table) in out for table in again.tables if table.name != "DataSummary")


def test_a_piped_data_step_does_not_run_without_its_bad_line(piped):
    _, out, _ = piped(f"{DRUGS}data drugs; set drugs; n = 0;\nif n >> 1;\nrun;\n{HOMOGENEOUS}")
    assert "6.58" in out


def test_save_keeps_files_that_it_did_not_write(piped):
    Path("old.cat").write_text("mine")
    assert piped(f"save new.cat\n{DRUGS}save old.cat\n")[0] == 1
    assert Path("old.cat").read_text() == "mine" and not Path("new.cat").exists()
    assert piped(f"{DRUGS}save old.cat replace\nsave old.cat\n")[0] == 0


def test_commands(piped):
    Path("start.cat").write_text(DRUGS + HOMOGENEOUS)
    status, out, _ = piped(
        "datasets\nshow drugs 2\nstatements\noperators\nplot margins m.svg\nhelp model\nsave "
        "r.html\n",
        "-i",
        "start.cat",
    )
    for words in ("a b c n", "2 of 8 rows", "repeated drug 3;", "F = A2 A1 p", "SMOOTH"):
        assert words in out
    assert status == 0 and Path("m.svg").exists() and "6.58" in Path("r.html").read_text()


def test_save_does_not_blank_a_report(piped):
    Path("old.txt").write_text("mine")
    assert piped(f"{DRUGS}save old.txt replace\n")[0] == 1
    assert Path("old.txt").read_text() == "mine"
