"""The outline of code that is not parsed."""

from catpy.syntax.outline import before, keys, keyword, names_after, outline, outside_brackets
from catpy.syntax.tokens import tokenize_text


def outlined(text):
    return outline(tokenize_text(text))


def test_statements_and_two_level_names():
    statements = outlined("* no; %if 1 %then Set lib.a b . c; x = ';'; mod")
    assert list(map(keys, statements)) == [
        [],
        ["%if", "1"],
        ["set", "lib.a", "b", ".", "c"],
        ["x", "=", "';'"],
        ["mod"],
    ]
    assert list(map(keyword, statements)) == ["", "%if", "set", "", "mod"]


def test_finding_words():
    (words,) = outlined("proc x DATA=a(where=(data=1)) title='data=b' / data='c'")
    assert keys(names_after(words, "data =")) == ["a", "'c'"]
    outer = before(list(outside_brackets(words)), "title")
    assert keys(outer) == ["proc", "x", "data", "=", "a", "("]
