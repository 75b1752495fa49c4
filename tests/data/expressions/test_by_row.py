"""The evaluation of typed trees that are built by hand."""

import math
import operator
import random

import pytest

from catpy.core.log import Log
from catpy.core.source import Source
from catpy.data.expressions import tree
from catpy.data.expressions.by_row import setter, thunk
from catpy.data.expressions.pdv import Pdv
from catpy.data.expressions.scope import Scope, SlotArray
from catpy.syntax.nodes import Name

SPAN = Source.of_text("", "program").whole
SCOPE = Scope()
X, Y = (tree.NumberVariable(SPAN, SCOPE.declare(Name(SPAN, n), character=False)) for n in "xy")
G = tree.TextVariable(SPAN, 3, SCOPE.declare(Name(SPAN, "g"), character=True, length=3))


def number(value):
    return tree.NumberConstant(SPAN, float(value))


def over(node, xs):
    """The node's value in rows that have these values of x, and the warnings that they give."""
    pdv, log, results = Pdv(SCOPE), Log(), []
    evaluate = thunk(node, pdv)
    for x in xs:
        pdv.values[X.slot.index] = x
        results.append(evaluate())
    pdv.report(log)
    return [None if r != r else r for r in results], [entry.message for entry in log.entries]


def random_arithmetic(rng, depth):
    """A tree in x, and the same function in Python."""
    if depth == 0:
        constant = rng.randint(-3, 3)
        return rng.choice([(X, lambda x: x), (number(constant), lambda x: constant)])
    symbol, apply = rng.choice([("+", operator.add), ("-", operator.sub), ("*", operator.mul)])
    (left, f), (right, g) = (random_arithmetic(rng, depth - 1) for _ in range(2))
    return tree.Arithmetic(SPAN, tree.Operation(symbol), left, right), lambda x: apply(f(x), g(x))


@pytest.mark.parametrize("seed", range(10))
def test_arithmetic_agrees_with_python(seed):
    node, function = random_arithmetic(random.Random(seed), 4)
    xs = [-2.5, 0.0, 7.0]
    assert over(node, xs) == ([function(x) for x in xs], [])


def test_a_missing_operand_is_silent_and_an_impossible_result_is_counted():
    node = tree.Arithmetic(SPAN, tree.Operation.DIVIDE, number(1), X)
    results, (warning,) = over(node, [4.0, math.nan, 0.0, 0.0])
    assert results == [0.25, None, None, None] and "happened 2 times" in warning


def test_each_lag_has_a_queue_of_its_own():
    lag = tree.NumberLag(SPAN, X, 2)
    node = tree.Arithmetic(SPAN, tree.Operation.ADD, lag, lag)
    assert over(node, [1.0, 2.0, 3.0, 4.0])[0] == [None, None, 2, 4]
    assert over(tree.Difference(SPAN, X, 1), [1.0, 4.0, 9.0])[0] == [None, 3, 5]


@pytest.mark.parametrize(("exhaustive", "warnings"), [(False, 0), (True, 1)])
def test_and_stops_early_unless_it_is_exhaustive(exhaustive, warnings):
    inverse = tree.Arithmetic(SPAN, tree.Operation.DIVIDE, number(1), X)
    node = tree.AllOf(SPAN, (tree.NonZero(SPAN, X), tree.NonZero(SPAN, inverse)), exhaustive)
    results, said = over(node, [0.0, 2.0])
    assert results == [False, True] and len(said) == warnings


def test_text_is_stored_without_blanks_and_padded_on_request():
    pdv = Pdv(SCOPE)
    for text, stored, padded in [("a ", "a", "a  "), ("ab de", "ab", "ab ")]:
        setter(G, pdv)(text)
        assert (thunk(G, pdv)(), thunk(tree.Padded(SPAN, 3, G), pdv)()) == (stored, padded)


def test_subscripts_count_from_the_low_bound():
    array = SlotArray((X.slot, Y.slot), ((5, 6),))
    element = tree.NumberElement(SPAN, tree.Subscripts(SPAN, "v", array, (number(6),)))
    pdv = Pdv(SCOPE)
    setter(element, pdv)(9.0)
    assert thunk(Y, pdv)() == thunk(element, pdv)() == 9
