"""The colours of text at the prompt."""

from catpy.frontends.repl.highlighting import KEYWORD, SPECIAL, STYLES, highlighted
from catpy.syntax.tokens import Kind


def styled(text, style):
    return "|".join(piece for each, piece in highlighted(text) if each == style)


def test_keywords_are_the_words_that_start_statements():
    text = "proc catmod; /* a */ model y = _response_; run = 1; cards;\nrun 'x\n;"
    text += "%macro m; by &a; %mend;"
    assert "".join(piece for _, piece in highlighted(text)) == text
    assert styled(text, KEYWORD) == "proc|catmod|model|cards|by"
    assert styled(text, SPECIAL) == "_response_|%macro|&a|%mend"


def test_an_open_quote_colours_all_that_follows():
    assert styled("title 'a; run", STYLES[Kind.STRING]) == "'|a|;| |run"
