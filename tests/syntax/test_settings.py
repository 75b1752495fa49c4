import dataclasses
from enum import StrEnum

import pytest

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Source
from catpy.syntax import options
from catpy.syntax.parser import parse
from catpy.syntax.settings import Settings, option, switch
from catpy.syntax.statement import Statement


class Colour(StrEnum):
    RED = "red"
    BLUE = "blue"


class Example(Settings, owner="EXAMPLE"):
    colour: Colour | None = option(options.choice(Colour, Colour.RED, b=Colour.BLUE), None)
    alpha: float = option(options.probability, 0.05, aliases="a")
    quiet: bool = switch(name="noprint")


def read(text, log=None):
    source = Source.of_text(f"proc example {text}", "<test>")
    node = parse(Statement.of(source.text, source.whole), "utility", "EXAMPLE")
    return Example.read(node.options, log)


def test_options_fill_a_frozen_record():
    settings = read("A=0.1 colour=B NOPRINT")
    assert (settings.colour, settings.alpha, settings.quiet) == (Colour.BLUE, 0.1, True)
    assert settings.span_of("alpha").text == "A=0.1"
    with pytest.raises(dataclasses.FrozenInstanceError):
        settings.alpha = 0.2


def test_defaults_have_no_place():
    settings = read("colour")
    assert (settings.colour, settings.alpha, settings.span_of("alpha")) == (Colour.RED, 0.05, None)
    assert Example.choices("colour") == ["red", "blue"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("alpah=0.1", "Did you mean ALPHA?"),
        ("alpha=1", "above 0 and below 1"),
        ("colour=green", "RED or BLUE, not green"),
        ("noprint=1", "no value"),
        ("quiet", "does not support"),
    ],
)
def test_nothing_is_accepted_and_ignored(text, words):
    with pytest.raises(CatpyError) as caught:
        read(text)
    assert words in caught.value.message


def test_the_last_of_two_counts_with_a_warning():
    log = Log()
    assert read("alpha=0.1 a=0.2 noprint noprint", log).alpha == 0.2
    assert [entry.message for entry in log.entries] == [
        "alpha=0.1 is ignored, since a=0.2 follows."
    ]
