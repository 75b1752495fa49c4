"""Operators and functions. Expected values are worked by hand from SAS's rules."""

import pytest
from support import made, said

import catpy


def value(expression, setup=""):
    return made(f"data out; {setup} x = {expression}; run;")["x"][0]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("2 + 3 * 4 - 6 / 2", 11), ("-2 ** 2", -4), ("2 ** 3 ** 2", 512), ("1 + .", None),
        (". < -1e300", 1), (". = .", 1), ("1 < 2 < 3", 1), ("3 > 2 > 1", 1), ("not 0 and 2", 1),
        ("2 in (1, 2)", 1), ("5 not in (1:4)", 1), ("'ab' = 'ab  '", 1), ("'abc' =: 'ab'", 1),
        ("sum(1, ., 2)", 3), ("mean(1, ., 3)", 2), ("n(1, ., 3)", 2), ("nmiss(1, .)", 1),
        ("min(4, ., 2)", 2), ("round(2.5)", 3), ("round(-2.5)", -3), ("round(1234, 100)", 1200),
        ("int(-1.7)", -1), ("mod(-7, 3)", -1), ("ceil(1.2)", 2), ("floor(-1.2)", -2),
        ("log(0)", None), ("1 / 0", None), ("sqrt(16)", 4), ("'3' + 4", 7), ("'01JAN1961'd", 366),
        ("1 in ('02JAN1960'd, .)", 1),
        ("mdy(1, 1, 61)", 366), (".a =< 0", 1), ("cat('a ', 1, 'b')", "a 1b"),
        ("put(1234.5, 3.)", "1E3"), ("put(10, 1.)", "*"), ("round(cinv(0.95, 1), 0.01)", 3.84),
        ("substr('abcdef', 2, 3)", "bcd"), ("upcase('ab')", "AB"), ("scan('a b,c', 3)", "c"),
        ("index('abc', 'c')", 3), ("length('ab  ')", 2), ("catx('-', 'a ', '', 2)", "a-2"),
        ("put(3.14159, 5.2)", " 3.14"), ("put(7, z3.)", "007"), ("input('1,200', comma5.)", 1200),
    ],
)  # fmt: skip
def test_expressions(expression, expected):
    assert value(expression) == expected


def test_text_is_padded_and_cut_to_its_length():
    assert value("a || 'z'", "length a $ 3; a = 'x';") == "x  z"
    report = catpy.run("data out; g = 'low'; output; g = 'medium'; output; run;")
    assert report.datasets["out"].g.tolist() == ["low", "med"]
    assert "LENGTH" in said(report, "warning")


ROWS = "data a; input id x c $ @@; cards;\n1 1 ab  1 . cd  2 3 ab  2 3 ef\n;"


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("set a; k = id = lag(id) and x = lag(x);", [0, 0, 0, 1]),
        ("set a; k = _n_ = 1 or id ne lag(id);", [1, 0, 1, 0]),
        ("d = '15jan2020'd; k = put(d, year.) || put(d, yymmdd6.) || put(d, date5.);",
         ["202020011515JAN"]),
        ("k = round(123456789012345);", [123456789012345]),
    ],
)  # fmt: skip
def test_lags_dates_and_rounding(step, expected):
    assert made(f"{ROWS} data out; {step}; run;")["k"] == expected
