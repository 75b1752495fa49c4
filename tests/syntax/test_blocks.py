"""Flat statements to blocks."""

import pytest

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Source
from catpy.syntax.blocks import nest
from catpy.syntax.parser import parse
from catpy.syntax.scanner import Scanner


def nested(text):
    statements = Scanner(Log(), include=None).scan(Source("", text))
    return nest(parse(statement, "data", "the step") for statement in statements)


def test_else_belongs_to_the_nearest_if():
    outer, last = nested("if a then if b then do; x=1; y=2; end; else z=3; output;")
    assert outer.otherwise is None and len(outer.then.then.body) == 2
    assert outer.then.otherwise.target.text == "z" and last.span.text == "output"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("do; x=1;", "never closed"),
        ("end;", "closes no DO"),
        ("x=1; else y=1;", "does not follow an IF"),
        ("select; x=1; end;", "Only WHEN and OTHERWISE"),
        ("when (1) x=1;", "no SELECT"),
    ],
)
def test_misplaced_statements(text, words):
    with pytest.raises(CatpyError, match=words):
        nested(text)
