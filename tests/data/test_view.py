"""Data set options and WHERE. Expected values are worked by hand from SAS's rules."""

import pytest
from support import made

ROWS = "data a; input id x c $ @@; cards;\n1 1 ab  1 . cd  2 3 ab  2 3 ef\n;"


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("set a; where not x is missing; k = x;", [1, 3, 3]),
        ("set a; where not x between 2 and 4 and not c like 'a%'; k = c;", ["cd"]),
    ],
)  # fmt: skip
def test_not_in_where_negates_the_whole_predicate(step, expected):
    assert made(f"{ROWS} data out; {step}; run;")["k"] == expected
