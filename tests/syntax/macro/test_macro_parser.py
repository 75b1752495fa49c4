"""Tokens to the constructs of the macro language."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catpy.syntax.macro import tree
from catpy.syntax.macro.parser import parse
from catpy.syntax.tokens import text_of, tokenize_text

FRAGMENTS = ["a", " ", ";", "(", ")", ",", "=", "'", "%m", "%let ", "%macro ", "%mend", "%do "]
FRAGMENTS += ["%if ", "%then ", "%else ", "%end", "%to ", "%while", "%str(", "%", "*"]


def first(text):
    return next(parse(tokenize_text(text)))


def spelt(code):
    return text_of(tree.tokens_of(code))


def test_arguments_are_split_at_the_outermost_commas():
    call = first("%fit(f(a, b),',', /* c */ How=%g(1, 2))")
    assert [(argument.name, spelt(argument.value)) for argument in call.arguments] == [
        (None, "f(a, b)"),
        (None, "','"),
        ("how", "%g(1, 2)"),
    ]
    assert len(call.arguments[2].value[0].arguments) == 2


def test_a_statement_runs_past_a_semicolon_in_the_brackets_of_a_call():
    assert spelt(first("%let a = %str(b; c); d;").operand) == " a = %str(b; c)"


def test_a_definition():
    definition = first("%macro Fit(y, k=3) / des='x'; model &y; %mend fit; run;")
    assert (definition.name, definition.body.lexeme) == ("fit", " model &y; ")
    assert [parameter.name for parameter in definition.parameters] == [None, "k"]


def test_a_condition_takes_its_whole_block():
    block = "%if 1 %then %do; a; %do; b; %end; %end;"
    assert text_of(first(f"{block} c;").tokens) == block


@pytest.mark.parametrize(
    ("text", "words"),
    [("%macro;", "needs a name"), ("%macro m; a;", "Add %MEND"), ("%m(a; b;", "Add a )")],
)
def test_mistakes(text, words):
    assert words in first(text).message


@given(st.lists(st.sampled_from(FRAGMENTS), max_size=25).map("".join))
def test_no_token_is_lost(text):
    assert spelt(parse(tokenize_text(text))) == text
