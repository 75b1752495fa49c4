"""Program text to statements."""

import pytest

from catpy.core.log import Log
from catpy.core.source import Source
from catpy.syntax.scanner import Scanner, is_complete


def scanned(text, log=None):
    return list(Scanner(log or Log(), include=None).scan(Source("p", text)))


def test_statements_come_without_comments_and_the_last_needs_no_semicolon():
    statements = scanned("* it's; a/* ; */b;; c ';'; d")
    assert [statement.text for statement in statements] == ["a b", "c ';'", "d"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("PROC /* x */ Print data=a", ("proc", "print")),
        ("title2 'a'", ("title2", "")),
        ("data = 1", ("", "")),
        ("run{1} = 2", ("", "")),
        ("%let n = 2; title&n x&n", ("title2", "x2")),
    ],
)
def test_first_words(text, words):
    assert scanned(text)[0].words == words


def test_data_lines_are_set_aside_untouched():
    _, datalines, run = scanned("%let x = 1; input a; datalines;\n&x 'b\nrun;")
    assert datalines.data.text == "&x 'b\n" and run.text == "run" and run.data is None


def test_a_token_has_the_expanded_text_and_the_place_of_its_reference():
    (statement,) = scanned("%let v = a b;\nkeep &v c;")
    assert [(token.lexeme, token.span.text) for token in statement.tokens] == [
        ("keep", "keep"),
        ("a", "&v"),
        ("b", "&v"),
        ("c", "c"),
    ]
    assert statement.span.text == "keep &v c" and statement.locate(9, 10).text == "c"


def test_scanning_is_lazy_so_a_step_can_set_a_variable_for_the_next():
    scanner = Scanner(Log(), include=None)
    statements = scanner.scan(Source("", "run; &k; %let k = 0;"))
    assert next(statements).text == "run"
    scanner.symbols.assign("k", "quit")
    assert next(statements).text == "quit"


@pytest.mark.parametrize(
    ("text", "warning", "statements"),
    [
        ("title 'a'\nproc print;", "no semicolon", ["title 'a'", "proc print"]),
        ("a; /* b;", "end of the file", ["a"]),
        ("/* a; /* b */ c;", "none of them run", ["c"]),
    ],
)
def test_likely_slips_are_warned_of(text, warning, statements):
    log = Log()
    assert [statement.text for statement in scanned(text, log)] == statements
    assert [warning in entry.message for entry in log.entries] == [True]


def test_an_open_quote_loses_only_its_statement():
    lost, run = scanned("label a = 'b; run;")
    assert "never closed" in lost.problem.message and lost.span.column == 11
    assert lost.tokens[0].lexeme == "label" and run.text == "run"


@pytest.mark.parametrize(
    "text",
    ["", "run;", "a; /* b */", "* it's;", "%fit(a, b)", "%let a = 1;", "cards;\n1\n;",
     "%macro m; a %mend;", "title '%macro';", "%if 1 %then %do; a; %end;", "%let q = %str(%');"],
)  # fmt: skip
def test_complete_text(text):
    assert is_complete(text)


@pytest.mark.parametrize(
    "text",
    ["run", "title 'a;", "a; /* b;", "* note", "%fit(a,", "%let a = 1", "cards;", "cards;\n1",
     "cards4;\n1;", "%macro m; a;", "model y = %terms()",
     "%do i = 1 %to 2; a;", "%if 1", "%if 1 %then", "%if 1 %then %do; a;",
     "%if 1 %then a; %else", "%if 1 %then a; %else %do; b;", "keep %do i = 1 %to 2; x&i %end;"],
)  # fmt: skip
def test_incomplete_text(text):
    assert not is_complete(text)
