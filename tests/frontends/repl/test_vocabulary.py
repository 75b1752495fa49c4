"""Completion."""

import pytest
from support import DRUGS

from catpy.core.source import Source
from catpy.frontends.repl.vocabulary import candidates
from catpy.runtime.interactive import Interactive


def interpreter_after(*submissions):
    interpreter = Interactive()
    for text in submissions:
        interpreter.submit(Source.of_text(text, "<input>"))
    return interpreter


@pytest.mark.parametrize(
    ("text", "fits", "does_not"),
    [
        ("", "repeated", "a"),
        ("proc ", "genmod", "model"),
        ("proc catmod data=", "drugs", "order"),
        ("proc catmod ", "order", "drugs"),
        ("response ", "clogits", "a"),
        ("model a*", "b", "smooth"),
        ("model a = b / ", "smooth", "b"),
        ("model a = b / covest=", "sandwich", "smooth"),
        ("proc genmod; model a = b / dist=", "poisson", "smooth"),
        ("data x; ", "retain", "model"),
    ],
)
def test_completion_fits_the_place(text, fits, does_not):
    words = candidates(text, interpreter_after(DRUGS))
    assert fits in words and does_not not in words
