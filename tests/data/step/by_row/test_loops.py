"""DO, IF and SELECT. Expected values are worked by hand from SAS's rules."""

import pytest
from support import made


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        ("do i = 1 to 3; output; end; output;", [1, 2, 3, 4]),
        ("do i = 5 to 1 by -2, 10; output; end;", [5, 3, 1, 10]),
        ("do i = 'a', 'b'; output; end;", ["a", "b"]),
        ("i = 1; do while (i < 4); output; i = i * 2; end;", [1, 2]),
        ("i = 9; do until (i > 0); output; end;", [9]),
        ("do i = 1 to 9 until (i = 2); end; output;", [2]),
        ("do i = 7, 8, 1 to 9 while (i < 3); output; end;", [7, 8, 1, 2]),
        ("do i = 1 to 9 until (i = 2), 5 while (0), 6; output; end;", [1, 2, 6]),
        ("do i = 1 to 9; if i = 2 then continue; if i = 4 then leave; output; end;", [1, 3]),
        ("do i = 1 to 4; select; when (i < 2) output; when (i > 3) output; otherwise; end; end;",
         [1, 4]),
        ("array v a b (3 4); do over v; i = v; output; end;", [3, 4]),
        ("array t{2, 0:1} _temporary_ (1 2 3 4); i = t{2, 0} + dim(t) + sum(of t{*}); output;",
         [15]),
        ("do i = 1 to 3; if i = 1 then output; else if i = 2 then do; end; else output; end;",
         [1, 3]),
    ],
)  # fmt: skip
def test_control(loop, expected):
    assert made(f"data out; {loop} run;")["i"] == expected
