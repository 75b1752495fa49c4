"""Endless loops are refused, and long ones are not."""

import itertools
from types import SimpleNamespace

import pytest
from support import failure, made

from catpy.core import limits
from catpy.data.step.by_row import watch


@pytest.fixture(autouse=True)
def hurried_clock(monkeypatch):
    """A clock that moves on half a second each time that it is read."""
    clock = SimpleNamespace(process_time=itertools.count(step=0.5).__next__)
    monkeypatch.setattr(watch, "time", clock)


@pytest.mark.parametrize(
    ("loop", "words"),
    [
        ("do while (x < 1); n + 1; output; end;", "nothing in it changes"),
        ("do i = 1 by 1; u = ranuni(1); end;", "nothing in it changes"),
        ("do i = 1 to 9; do i = 1 to 3; end; end;", "on i, whose values only repeat"),
        ("do until (x > 5); x = x + 1; end;", "on x, whose values only repeat"),
        ("x = 1; do while (x > 0); x + 1; end;", "no sign of ending"),
        ("x = 0; do until (x = 10); x + 3; end;", "Check its condition on x"),
        ("do until (x > 5); x = ranuni(1); end;", "no sign of ending"),
        ("do i = 1 to 1e12; end;", "no sign of ending"),
        ("do while (1); input @1 x @; end; cards;\n1\n", "no sign of ending"),
        ("input @1 x @@; cards;\n1\n", "same data over and over"),
    ],
)
def test_an_endless_loop_is_refused(loop, words):
    assert words in failure(f"data out; {loop}; run;").message


@pytest.mark.parametrize(
    "loop",
    [
        "do i = 1 to 2e4; n + 1; end;",
        "do i = 1 to 100; do j = 1 to 200; n + 1; end; end;",
        "k = 2e4; do i = 1 to k; k + 1; n + 1; end;",
        "do while (n < 2e4); n + 1; end;",
        "k = 2e4; do while (k); k = k - 1; n + 1; end;",
        "do until (n in (20000)); n + 1; end;",
        "do until (done); n + 1; if n >= 2e4 then done = 1; end;",
        "do i = 1 to 1e12; n + 1; if n = 2e4 then leave; end;",
        "do until (n = 2e4); if ranuni(1) < 0.8 then n + 1; end;",
        "do try = 1 to 2e4 until (ranuni(1) > 2); n + 1; end;",
        "do until (done); set d end=done; n + 1; end;",
        "do until (x); input x @@; n + 1; end; output; stop; cards;\n" + "0 " * 19_999 + "1\n",
    ],
    ids=lambda loop: loop[:40],
)
def test_a_long_loop_that_nears_its_end_runs(loop):
    assert made(f"data out; {loop}; run;", d={"y": range(20_000)})["n"] == [20_000]


def test_the_limit_on_passes_holds_for_a_loop_that_nears_its_end(monkeypatch):
    monkeypatch.setattr(limits, "LOOP_PASSES", 5000)
    assert "over 5,000 passes" in failure("data out; do i = 1 to 6000; end; run;").message
