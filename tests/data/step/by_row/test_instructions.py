"""OUTPUT, SELECT, CALL and PUT. Expected values are worked by hand from SAS's rules."""

import pytest
from support import made, said

import catpy

LEFT, RIGHT = {"id": [1, 1, 3], "x": [10, 11, 30]}, {"id": [1, 2], "y": [7, 8]}


def test_several_outputs():
    report = catpy.run(
        "data a(keep=x) b(where=(x > 10)); set l; if id = 1 then output a b; run;", {"l": LEFT}
    )
    assert report.datasets["a"].to_dict("list") == {"x": [10, 11]}
    assert report.datasets["b"].to_dict("list") == {"id": [1], "x": [11]}


ROWS = "data a; input id x c $ @@; cards;\n1 1 ab  1 . cd  2 3 ab  2 3 ef\n;"


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("set a; select (lag(id)); when (2) k = 2; when (1) k = 1; otherwise; end;",
         [None, 1, 1, 2]),
        ("%let i = 1; %let v1 = ab; k = \"&&v&i..x\";", ["abx"]),
        ("%let d = 1; %macro m(d, o=&d); k = &o; %mend; %m(2)", [2]),
    ],
)  # fmt: skip
def test_select_and_macro_variables(step, expected):
    assert made(f"{ROWS} data out; {step}; run;")["k"] == expected


def test_leave_outside_a_loop_leaves_the_select():
    step = "data out; select; when (1) do; a = 1; leave; a = 2; end; end; b = 3; run;"
    assert made(step) == {"a": [1], "b": [3]}


def test_symput_keeps_blanks_and_symputx_strips_them():
    step = "data _null_; call symput('a', 7); call symputx('b', 7); run;"
    assert made(step + 'data out; x = "<&a><&b>"; run;')["x"] == [f"<{7:12}><7>"]


def test_put_sees_the_text_that_macro_variables_give():
    start = "%let name = x; %let named = x=; %let layout = 5.2;"
    step = "data out; x = 1.5; put &name= &named &name &layout; y = put(x, &layout); run;"
    report = catpy.run(start + step)
    assert "x=1.5 x=1.5  1.50" in said(report, "note") and report.datasets["out"].y[0] == " 1.50"
