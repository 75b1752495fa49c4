"""What decides whether a loop ends."""

import pytest

from catpy.core.log import Log
from catpy.data.library import Library
from catpy.data.paths import Paths
from catpy.data.step.binding.statements import bind_step
from catpy.data.step.termination import termination


@pytest.mark.parametrize(
    ("loop", "names", "is_closed"),
    [
        ("do while (x < 1); n + 1; u = ranuni(1); output; end;", "", True),
        ("do while (x < 1); x = y; y = z + k; n + 1; z = 2; end;", "x y z", True),
        ("do i = 1 by 1; n + 1; end;", "", True),
        ("do i = 1 to 5; do i = 1 to 2; end; end;", "i", True),
        ("do while (1); n + 1; m + 1; if n > 5 then leave; end;", "n", True),
        ("do until (x); n + 1; if n < 5 then continue; x = 1; end;", "x n", True),
        ("do until (x); n + 1; if n < 5 then y = 1; else x = 1; end;", "x n", True),
        ("do until (x); n + 1; do j = 5 to n; x = 1; end; end;", "x n j", True),
        ("array v{2}; do until (v2); n + 1; v{1 + (n > 5)} = 1; end;", "v1 v2 n", True),
        ("do until (x); x = ranuni(1) < 0.1; end;", "x", False),
        ("do until (lag9(1)); end;", "", False),
        ("do until (_error_); n + 1; y = 1 / (n - 5); end;", "", False),
        ("do while (1); input x; end;", "", False),
    ],
)
def test_the_slice_of_a_loop(parsed, loop, names, is_closed):
    header, *statements = parsed(f"data a; {loop}")
    (bound,) = bind_step(header, statements, Library(Paths(Log(), {}), Log())).body
    ending = termination(bound.ranges[0], bound.body)
    assert ([slot.name for slot in ending.slots], ending.is_closed) == (names.split(), is_closed)
