"""One statement to its node."""

import math

import pytest

from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.syntax.datastep import NamedItem
from catpy.syntax.nodes import Number, walk
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement


def parsed(text, language="data"):
    return parse(Statement.of(text, Source("", text).whole), language, "the step")


def test_a_number_keeps_its_spelling():
    numbers = list(walk(parsed("x = sum(1.50, .R, ._, .)"), Number))
    assert [number.text for number in numbers] == ["1.50", ".R", "._", "."]
    assert numbers[0].value == 1.5 and all(math.isnan(number.value) for number in numbers[1:])


def test_put_tells_named_items_from_others():
    items = [item for item, _ in parsed("put a b= c = 5.2").items]
    assert [item.text for item in items] == ["a", "b", "c"]
    assert [isinstance(item, NamedItem) for item in items] == [False, True, True]


@pytest.mark.parametrize(
    ("text", "language", "tree"),
    [
        ("x = -a ** 2", "data",
         "Assignment(Name('x'), Unary('-', Binary(Name('a'), '**', Number(2.0, '2'))))"),
        ("if = a or b and c", "data",
         "Assignment(Name('if'), Binary(Name('a'), 'or', Binary(Name('b'), 'and', Name('c'))))"),
        ("x = '02JAN1960'd", "data", "Assignment(Name('x'), Number(1.0, \"'02JAN1960'd\"))"),
        ("x = '41'x", "data", "Assignment(Name('x'), String('A'))"),
        ("retain x 0.5", "data", "Retain((((Name('x'),), Number(0.5, '0.5')),))"),
        ("format x 8.2", "data", "Format((((Name('x'),), FormatName('', 8, 2)),))"),
        ("loglin a*b", "catmod", "Loglin((Bar((Term((Name('a'), Name('b')), ()),), None),), ())"),
    ],
)  # fmt: skip
def test_trees(text, language, tree):
    assert repr(parsed(text, language)) == tree


@pytest.mark.parametrize(
    ("text", "language", "place", "words"),
    [
        ("x = (1 + (2)", "data", "(", "never closed"),
        ("x = ')' + 1 +", "data", "+", "ends too soon"),
        ("x = 1e999", "data", "1e999", "too large"),
        ("x = '31FEB2020'd", "data", "'31FEB2020'd", "not a date"),
        ("x = \u2018a\u2019", "data", "\u2018", "curly quotes"),
        ("12 3.5", "data", "12", "looks like data"),
        ("x = a max b", "data", "max", "MIN and MAX"),
        ("x = a >< b", "data", "<", "The >< operator"),
        ("x = a in b", "data", "b", "IN an array"),
        ("top: x = 1", "data", ":", "labels and GOTO"),
        ("input @'a' x", "data", "'a'", "@'text'"),
        ("ods output anova(persist)=o", "utility", "(", "Options on an ODS table"),
        ("proc logistic plots(only)=roc", "regression", "=", "PLOTS(...)="),
        ("modle a = b", "catmod", "modle", "Did you mean MODEL?"),
        ("model a = b + c", "catmod", "+", "Separate effects with blanks"),
        ("model a b = c", "catmod", "b", "Join the responses"),
        ("weight n\n model a = b", "catmod", "model", "semicolon missing before MODEL"),
    ],
)
def test_an_error_has_its_place_and_cause(text, language, place, words):
    with pytest.raises(CatpyError) as caught:
        parsed(text, language)
    assert caught.value.span.text == place and words in caught.value.message


def test_only_the_statements_of_the_step_are_suggested():
    statement = Statement.of("tables a", Source("", "tables a").whole)
    with pytest.raises(CatpyError, match=r"The statements are: BY and WHERE\."):
        parse(statement, "utility", "PROC SORT", ["by", "where"])
