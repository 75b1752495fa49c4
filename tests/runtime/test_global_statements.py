"""TITLE, OPTIONS, ODS and the other statements that may stand anywhere."""

import pytest
from support import DRUGS, HOMOGENEOUS, failure, said

import catpy
from catpy.core.source import Source
from catpy.runtime.interpreter import Interpreter


@pytest.mark.parametrize(
    "program",
    ["x 'ls';", "filename f pipe 'ls';", "filename f url 'http://example.invalid';",
     "libname l odbc dsn=x;", "proc catmod data='https://example.invalid/a.csv'; model a = ;"],
)  # fmt: skip
def test_commands_and_connections_are_refused(program):
    assert "refused" in failure(program).message


def workspace_after(program):
    interpreter = Interpreter()
    interpreter.run(Source.of_text(program, "<program>"))
    return interpreter.workspace


@pytest.mark.parametrize(
    ("program", "titles"),
    [
        ("title c=red 'It''s ' h=2 \"red\";", {1: "It's red"}),
        ("%let n = 3; title2 Week &n, by arm;", {2: "Week 3, by arm"}),
        ("title a; title2 b; title3 c; title2 d;", {1: "a", 2: "d"}),
        ("title a; title2 b; title;", {}),
    ],
)
def test_titles(program, titles):
    assert workspace_after(program).lines["title"] == titles


def test_options_are_told_from_their_values():
    workspace = workspace_after(
        "options sasautos=(obs user) OBS = 5 missing='obs=1' nodate firstobs=2 fmtsearch=a.user;"
    )
    assert workspace.library.rows == {"obs": 5, "firstobs": 2}
    assert "SASAUTOS, MISSING, NODATE and FMTSEARCH" in workspace.log.entries[0].message


@pytest.mark.parametrize("option", ["obs=1.5", "obs=-1", "obs", "firstobs=0", "yearcutoff=1900"])
def test_options_that_cannot_be_honoured_are_errors(option):
    assert option.partition("=")[0].upper() in failure(f"options {option};").message


@pytest.mark.parametrize(
    ("statements", "shown"),
    [
        ("ods html select anova; ods select estimates;", ["ANOVA", "Estimates"]),
        ("ods exclude anova; ods select estimates;", ["Estimates"]),
        ("ods select none; ods output anova=a;", []),
    ],
)
def test_ods_chooses_the_tables(statements, shown):
    report = catpy.run(f"{DRUGS} {statements} {HOMOGENEOUS}")
    assert [table.name for table in report.tables] == shown
    assert ("a" in report.datasets) == ("output" in statements)


@pytest.mark.parametrize("start", ["missing r; missing D _; data out;", "data out; missing R d _;"])
def test_missing_names_the_letters_that_input_reads_as_missing_values(start):
    report = catpy.run(
        f"{start} input y @@; kind = (y = .R) + 2 * (y = .D) + 3 * (y = ._); cards;\n1 R d _ .\n;"
    )
    assert report.datasets["out"].kind.tolist() == [0, 1, 2, 3, 0]
    assert not said(report, "warning")


def test_missing_leaves_other_letters_invalid_and_takes_only_letters():
    assert "X" in said(catpy.run("missing r; data a; input y; cards;\nX\n;"), "warning")
    assert failure("missing r 9;").span.text == "9"
