"""The special missing values through programs. SAS orders them ._ < . < .A < ... < .Z < numbers."""

import operator

import pytest
from support import made, said

import catpy
from catpy.core.log import Log
from catpy.data import missing
from catpy.data.library import Library
from catpy.data.paths import Paths
from catpy.data.step import run_step
from catpy.syntax.datastep import Datalines
from catpy.syntax.macro.symbols import Symbols

IN_ORDER = ["._", ".", ".a", ".R", ".Z", "-1e300", "0"]
ROWS = "data d; input y @@; cards;\n.R 1 . .d .r ._\n;"


def shown(statements, start=ROWS):
    """The values of y, as text."""
    return made(f"{start} data out; {statements} text = cats(y); run;")["text"]


@pytest.mark.parametrize("relation", ["eq", "ne", "lt", "le", "gt", "ge"])
def test_comparisons_follow_the_order(relation):
    values = ", ".join(IN_ORDER)
    step = f"data out; do a = {values}; do b = {values}; k = a {relation} b; output; end; end;"
    positions = range(len(IN_ORDER))
    expected = [getattr(operator, relation)(i, j) for i in positions for j in positions]
    assert made(step)["k"] == expected


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("set d;", "R1.DR_"),
        ("set d; if y in (.r, ._, 1);", "R1R_"),
        ("set d; if y not in (.);", "R1DR_"),
        ("set d; if missing(y);", "R.DR_"),
        ("set d; where y = .R;", "RR"),
        ("set d; where y between .a and .z;", "RDR"),
        ("set d(where=(y is missing and y ne .));", "RDR_"),
        ("set d; select (y); when (.d, .) y = 2; otherwise; end;", "R122R_"),
        ("set d; y = lag(y);", ".R1.DR"),
        ("retain y .q;", "Q"),
        ("array v{2} x y (2*.b);", "B"),
        ("y = input('.c', 2.);", "C"),
        ("%let code = .k; y = &code;", "K"),
    ],
)
def test_they_are_told_apart(statements, expected):
    assert shown(statements) == list(expected)


@pytest.mark.parametrize(
    "statement",
    ["y = y + 0", "y = -y", "y = +y", "y = abs(y)", "y = sum(y)", "y = max(y, .a)", "y + .a"],
)
def test_arithmetic_and_functions_give_the_plain_one(statement):
    assert shown(f"y = .r; {statement};") == ["."]


def test_formats_print_the_letter():
    step = "data out; y = .r; a = put(y, 4.1); b = put(y, date9.); c = y || ''; put y=; run;"
    report = catpy.run(step)
    assert report.datasets["out"].loc[0].tolist()[1:] == [f"{'R':>{w}}" for w in (4, 9, 12)]
    assert "y=R" in said(report, "note")


def test_they_sort_and_group_apart():
    start = ROWS + "proc sort; by y; run;"
    assert shown("set d;", start) == list("_.DRR1")
    assert shown("set d; by y; if first.y and last.y;", start) == list("_.D1")
    assert shown("set d;", ROWS + "proc sort nodupkey; by descending y; run;") == list("1RD._")
    reasons = "data r; input y why $; cards;\n.D unsure\n.R refused\n;"
    merged = made(f"{start} {reasons} data out; merge d r; by y; run;")
    assert merged["why"] == [None, None, "unsure", "refused", "refused", None]


def test_where_tells_them_apart_in_a_tally():
    rows = "data d; input why y n @@; cards;\n.R 1 3 .R 2 4 .D 1 50 . 2 60 1 1 70\n;"
    report = catpy.run(rows + "proc catmod; where why = .R; weight n; model y = / oneway;")
    assert report.table("OneWayFreqs").Frequency.tolist() == [3, 4]


def test_input_obeys_the_missing_letters(parsed):
    library = Library(Paths(Log(), {}), Log())
    library.missing_letters |= {"R"}
    header, *statements, lines = parsed("data out; input y @@; z = input('R', 1.); x = 'r 1 D';")
    data = lines.value.span._replace(start=lines.value.span.start + 1, end=lines.value.span.end - 1)
    run_step(header, [*statements, Datalines(data)], library, Symbols())
    columns = library.sets["out"].load()
    assert missing.letters(columns["y"].dense()).tolist() == ["R", "", "."]
    assert missing.letters(columns["z"].dense()).tolist() == ["R"] * 3


def test_every_kind_is_missing_for_an_analysis():
    rows = "data d; input y n @@; cards;\n1 3 2 4 .R 50 .D 60 . 70\n;"
    report = catpy.run(rows + "proc catmod; weight n; model y = / oneway;")
    assert report.table("OneWayFreqs").Frequency.tolist() == [3, 4]


def test_a_value_statement_labels_each_kind():
    start = ROWS + "proc format; value why .r = 'refused' .a-.d = 'unsure' low-high = 'answered';"
    labels = made(f"{start} data out; set d; text = put(y, why.); run;")["text"]
    assert labels == ["refused", "answered", ".", "unsure", "refused", "_"]
