"""The binding of a DATA step, without running it."""

import pytest
from support import failure

from catpy.core.log import Log
from catpy.data.expressions import tree
from catpy.data.library import Library
from catpy.data.paths import Paths
from catpy.data.step import program
from catpy.data.step.binding.statements import bind_step
from catpy.syntax.nodes import walk

LEFT, RIGHT = {"id": [1, 1, 3], "x": [10, 11, 30]}, {"id": [1, 2], "y": [7, 8]}


@pytest.fixture
def bound(parsed):
    def bind(statements):
        header, *rest = parsed(f"data a b; {statements}")
        return bind_step(header, rest, Library(Paths(Log(), {}), Log()))

    return bind


def test_declarations_and_plain_blocks_leave_no_instruction(bound):
    step = bound("length g $ 3; retain k 5; do; g = k; keep g; end;")
    (first_value,), (assignment,) = step.setup, step.body
    assert (first_value.target.slot.name, first_value.value.value) == ("k", 5)
    assert isinstance(assignment.value, tree.TextFromNumber) and assignment.value.length == 3
    assert step.writes_at_end and len(step.changes) == 1


def test_a_chain_of_else_if_is_one_branch(bound):
    (branch,) = bound("if x then output a; else if y then output b; else output;").body
    bodies = [*(case.body for case in branch.cases), branch.otherwise]
    assert [write.outputs for (write,) in bodies] == [(0,), (1,), (0, 1)]


def test_column_input_is_a_move_and_a_width(bound):
    ((move, field),) = [read.items for read in bound("input x 3-6;").body]
    assert (move.motion, move.amount.value, field.width) == (program.Motion.TO_COLUMN, 3, 4)


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("input x; if x > 1 then y = log(x);", False),
        ("input x; do i = 1 to 2; y = dif(x); end;", True),
        ("input x; if ranuni(1) < x;", True),
        ("input x; total + x;", True),
        ("input x; retain top;", True),
        ("array t{2} _temporary_;", True),
    ],
)
def test_the_tree_tells_whether_a_row_depends_on_another(bound, statements, expected):
    step = bound(statements)
    retains = any(slot.retained for slot in step.scope.slots.values())
    assert (retains or any(walk(step.body, tree.Sequential))) == expected


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("array v{2}; v{3} = 1;", "outside v"),
        ("x = lgo(2);", "Did you mean LOG"),
        ("do i = 1 to 2;", "never closed"),
        ("select (1); when (2) x = 1; end;", "OTHERWISE"),
        ("set r l; by y;", "no variable y"),
        ("set l; by descending id;", "PROC SORT"),
        ("length x $ 3; set l;", "text earlier"),
        ("call system('ls');", "runs no commands"),
        ("x = first.id;", "BY statement"),
    ],
)
def test_refusals(statements, words):
    assert words in failure(f"data out; {statements} run;", l=LEFT, r=RIGHT).message


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("proc format; value $f a = Very good b = Very bad c = no;", "in quotes"),
        ("data b; infile cards; input x; infile cards; input y; cards;\n1\n2\n;", "same data"),
    ],
)
def test_what_would_differ_from_sas_is_refused(program, words):
    assert words in failure(program).message
