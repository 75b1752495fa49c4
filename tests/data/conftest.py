"""Syntax trees, for the tests of the stages that come after the parser."""

import pytest

from catpy.core.log import Log
from catpy.core.source import Source
from catpy.syntax.parser import parse
from catpy.syntax.scanner import Scanner


@pytest.fixture
def parsed():
    """A function from the statements of a DATA step to their nodes."""

    def nodes_of(text):
        statements = Scanner(Log(), None).scan(Source.of_text(text, "program"))
        return [parse(statement, "data", "the DATA step") for statement in statements]

    return nodes_of
