"""What GENMOD refuses to fit."""

import pytest
from support import failure, visits


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("model grade = x / dist=bin;", "has 3 levels"),
        ("model negative = x / dist=poisson;", "must be a count"),
        ("model poisson/h = x;", "from 0 to the number of trials"),
        ("model normal = text;", "CLASS"),
        ("model normal = x / dist=gamma;", "not gamma"),
        ("model normal = x / lrci;", "LRCI"),
        ("model normal = x; lsmestimate g 1 -1;", "LSMESTIMATE"),
        ("model grade = x / dist=mult; repeated subject=id / type=exch;", "TYPE=IND"),
        ("model normal = x; repeated subject=g / within=t;", "two rows"),
        ("freq poisson; model normal = x; repeated subject=id;", "whole subjects"),
    ],
)
def test_refusals(statements, words):
    frame = visits(16).assign(negative=-1, text="a")
    assert words in failure(f"proc genmod; {statements}", d=frame).message
