"""One statement to its node."""

import math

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
