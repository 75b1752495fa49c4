"""The binding of expressions, without evaluating them."""

import pytest

from catpy import CatpyError
from catpy.core.log import Log
from catpy.data.expressions import tree
from catpy.data.expressions.binder import ExpressionBinder
from catpy.data.expressions.scope import Scope
from catpy.data.formats import Formats
from catpy.syntax.nodes import Name, Node, walk


@pytest.fixture
def scope():
    """A numeric x, and a character g of length 5."""
    scope = Scope()
    scope.declare(Name(None, "x"), character=False)
    scope.declare(Name(None, "g"), character=True, length=5)
    return scope


@pytest.fixture
def bound(parsed, scope):
    def bind(expression, in_where=False):
        node = parsed(f"result = {expression};")[0].value
        binder = ExpressionBinder(scope, Formats(Log()), in_where=in_where)
        return binder.condition(node) if in_where else binder.value(node)

    return bind


def outline(expression):
    return " ".join(type(node).__name__ for node in walk(expression, Node))


@pytest.mark.parametrize(
    ("expression", "nodes"),
    [
        ("x + g", "Arithmetic NumberVariable NumberFromText TextVariable"),
        ("g || x", "Concatenation Padded TextVariable TextFromNumber NumberVariable"),
        ("g = 'a'", "NumberFromLogical TextComparison TextVariable Trimmed TextConstant"),
        ("g < 1", "NumberFromLogical NumberComparison NumberFromText TextVariable NumberConstant"),
        ("not x", "NumberFromLogical Not NonZero NumberVariable"),
        ("upcase(lag(g))", "TextCall Padded TextLag TextVariable"),
        ("missing(g)", "NumberCall TextVariable"),
    ],
)
def test_every_conversion_is_a_node(bound, expression, nodes):
    assert outline(bound(expression)) == nodes


@pytest.mark.parametrize(
    ("expression", "length"),
    [
        ("''", 1),
        ("g || 'ab' || x", 5 + 2 + 12),
        ("substr(g, 2, 1)", 5),
        ("left(x)", 12),
        ("cats(g)", 200),
        ("lag2(g)", 5),
        ("put(x, 7.2)", 7),
        ("put(x, date.)", 7),
        ("input(g, $3.)", 3),
    ],
)
def test_text_has_the_length_that_sas_gives_it(bound, expression, length):
    assert bound(expression).length == length


def test_names_are_resolved_to_slots_in_the_order_of_their_mention(bound, scope):
    variables = walk(bound("b * X + (a = g)"), tree.NumberVariable)
    assert [variable.slot for variable in variables] == [scope.slots["b"], scope.slots["x"]]
    assert [slot.name for slot in scope.slots.values()] == ["x", "g", "b", "a"]
    assert scope.slots["a"].character and scope.slots["a"].length == 5


def test_not_takes_the_whole_predicate_only_in_where(bound):
    assert isinstance(bound("not x = 1", in_where=True), tree.Not)
    assert isinstance(bound("not x = 1").condition, tree.NumberComparison)


@pytest.mark.parametrize(("right", "exhaustive"), [("lag(x) > 1", True), ("ranuni(1) > x", False)])
def test_a_lag_makes_and_evaluate_both_sides(bound, right, exhaustive):
    assert bound(f"x and {right}").condition.exhaustive == exhaustive


@pytest.mark.parametrize(
    ("expression", "in_where", "words", "at"),
    [
        ("1 + lgo(x)", False, "Did you mean LOG", "lgo"),
        ("1 + mod(x)", False, "takes 2 arguments", "mod(x)"),
        ("x in ('a')", False, "Remove the quotes", "x in ('a')"),
        ("x like 'a'", False, "character values only", "x like 'a'"),
        ("put(x, 5)", False, "a value and a format", "put(x, 5)"),
        ("dim(x)", False, "No ARRAY statement", "x"),
        ("x = g", True, "cannot mix", "g"),
        ("x > ranuni(1)", True, "cannot draw", "ranuni(1)"),
        ("x > lag(x)", True, "cannot be in WHERE", "lag(x)"),
    ],
)
def test_errors_are_raised_at_their_place(bound, expression, in_where, words, at):
    with pytest.raises(CatpyError, match=words) as caught:
        bound(expression, in_where)
    assert caught.value.span.text == at


def test_the_tree_cannot_be_changed(bound):
    with pytest.raises(AttributeError):
        bound("x + 1").left = None
