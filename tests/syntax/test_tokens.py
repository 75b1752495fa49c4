"""The tokenizer alone."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catpy.core.source import Source
from catpy.syntax.tokens import Kind, joined, split_quoted, text_of, tokenize, tokenize_text

FRAGMENTS = [
    *["x", "1.5", " ", "\n", ";", "'", '"', "/*", "*/", "*", "%*", "(", ")", "&a", "&&", "%m"],
    *["%macro m", "%mend", "%let", "datalines", "cards4", ";;;;", "title", "comment ", "é"],
]


def lexed(text):
    return [(t.kind.name, t.lexeme) for t in tokenize_text(text) if t.kind is not Kind.SPACE]


def lexemes(text, kind):
    return [token.lexeme for token in tokenize_text(text) if token.kind is kind]


def test_each_kind_of_token():
    assert lexed("x1=1.5e-3+&&v&i..y 'it''s;' /* ' */ %m %* no;;\"") == [
        ("WORD", "x1"),
        ("SYMBOL", "="),
        ("NUMBER", "1.5e-3"),
        ("SYMBOL", "+"),
        ("REFERENCE", "&&v&i.."),
        ("WORD", "y"),
        ("STRING", "'it''s;'"),
        ("COMMENT", "/* ' */"),
        ("MACRO", "%m"),
        ("COMMENT", "%* no;"),
        ("SEMICOLON", ";"),
        ("OPEN_QUOTE", '"'),
    ]


@given(st.lists(st.sampled_from(FRAGMENTS), max_size=25).map("".join))
def test_tokens_add_up_to_the_text_and_know_their_places(text):
    tokens = list(tokenize(Source("", text).whole))
    assert text_of(tokens) == text
    assert all(token.span.text == token.lexeme for token in tokens if token.lexeme)


@pytest.mark.parametrize(
    ("text", "comments"),
    [
        ("* it's one; x = 2 * 3;", ["* it's one"]),
        ("run; /* a */ COMMENT don't; comment = 1;", ["COMMENT don't"]),
        ("%fit(a) * it's one;", ["* it's one"]),
        ("%put *** done ***;", []),
        ("%fit(a; * b)", []),
    ],
)
def test_a_star_starts_a_comment_only_where_a_statement_starts(text, comments):
    assert lexemes(text, Kind.COMMENT_STATEMENT) == comments


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("CARDS; ignored\nO'Neil &x /*\n2\nrun; x", ["O'Neil &x /*\n2\n"]),
        ("datalines4;\na;b\n;;;;\n", ["a;b\n"]),
        ("lines;\n1", ["1"]),
        ("datalines;", [""]),
        ("keep cards;\n1\n;", []),
    ],
)
def test_data_lines_are_one_token(text, data):
    assert lexemes(text, Kind.DATA) == data


def test_a_macro_body_runs_to_its_own_mend_whatever_quotes_it_holds():
    body = " %str(%') /* %mend */ %macro inner; %mend; "
    assert lexemes(f"%macro m(a=%str(;));{body}%mend; x = 'a';", Kind.MACRO_BODY) == [body]
    assert lexemes("%macro m; x = 1;", Kind.MACRO_BODY) == []


@pytest.mark.parametrize(
    ("text", "semicolons"),
    [
        ("title2 'a'\nproc print;", ["", ";"]),
        ("title 'a'\n  color=red 'b';", [";"]),
        ("title = 'a'\nproc print;", [";"]),
    ],
)
def test_a_semicolon_is_assumed_after_a_title_that_lacks_one(text, semicolons):
    assert lexemes(text, Kind.SEMICOLON) == semicolons


def test_a_string_is_unquoted_and_split_at_its_macro_triggers():
    single, _, double = tokenize_text("'it''s' \"5% of &n. & %m\"")
    assert single.unquoted == "it's"
    triggers = [
        part.lexeme for part in split_quoted(double) if part.kind in (Kind.REFERENCE, Kind.MACRO)
    ]
    assert triggers == ["&n.", "%m"] and text_of(split_quoted(double)) == double.lexeme


def test_touching_tokens_join_into_a_word_or_a_number():
    x, _, one, _, half = tokenize_text("x 1 .5")
    assert joined(x, one)[:2] == (Kind.WORD, "x1")
    assert joined(one, half)[:2] == (Kind.NUMBER, "1.5")
    assert joined(x, half) is None
