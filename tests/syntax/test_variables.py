"""Variable lists."""

import pytest

from catpy.core.errors import CatpyError
from catpy.core.source import Source
from catpy.syntax.parser import parse
from catpy.syntax.statement import Statement
from catpy.syntax.variables import expand

KNOWN = ["id", "Age", "arm", "y"]


def names(text):
    keep = parse(Statement.of(f"keep {text}", Source("", "").whole), "data", "the step")
    return [name.text for name in expand(keep.variables, KNOWN, lambda name: name == "arm")]


@pytest.mark.parametrize(
    ("text", "members"),
    [
        ("x08-x10", "x08 x09 x10"),
        ("x2-x1 z", "x2 x1 z"),
        ("age--y", "Age arm y"),
        ("a:", "Age arm"),
        ("_character_ _numeric_", "arm id Age y"),
    ],
)
def test_lists(text, members):
    assert names(text) == members.split()


@pytest.mark.parametrize(
    ("text", "words"),
    [("y--id", "Swap them"), ("a1-b2", "one stem"), ("aeg--y", "Did you mean Age")],
)
def test_bad_lists(text, words):
    with pytest.raises(CatpyError, match=words):
        names(text)
