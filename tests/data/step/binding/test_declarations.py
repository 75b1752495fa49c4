"""ARRAY, RETAIN, ATTRIB and their like. Expected values are worked by hand from SAS's rules."""

import pytest
from support import made, said

import catpy


def test_declarations():
    report = catpy.run("""data b1; array q{3} (2*0 5); run; data b2; q1 = 7; run;
        data out(compress=yes); attrib s length=$3 label='Site' q1 format=4.1; set b1-b2;
        s = 'abc'; label q2=Second one q3='Third'; file print; put s= q1 3.; run;
        proc print split='*' n; sum q1;""")
    assert report.datasets["out"].loc[0].tolist() == ["abc", 0, 0, 5]
    assert "s=abc   7" in said(report, "note")
    for words in ("Site", "Second one", "Third", "7.0", "N = 2", "Sum of q1 = 7"):
        assert words in report.render()


def test_a_retained_variable_takes_the_type_that_it_is_compared_with():
    program = "data out; set d; retain prev; if id ne prev then k + 1; prev = id; run;"
    assert made(program, d={"id": list("aabbc")})["k"] == [1, 1, 2, 2, 3]


ROWS = "data a; input id x c $ @@; cards;\n1 1 ab  1 . cd  2 3 ab  2 3 ef\n;"


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("retain k '    '; set a; if x = 3 then k = 'high';", [None, None, "high", "high"]),
        ("set a; retain _all_; if id = 1 then k = 1;", [1, 1, None, None]),
        ("set a; drop _numeric_; k = id;", [1, 1, 2, 2]),
    ],
)  # fmt: skip
def test_retain_and_drop(step, expected):
    assert made(f"{ROWS} data out; {step}; run;")["k"] == expected
