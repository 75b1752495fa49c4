"""Reads the outline of code that no grammar parses: a skipped step, or text still being typed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from catpy.syntax.tokens import BLANKS, Kind, Token, span_from

Words = Sequence[Token]  # one statement without its blanks, in which lib.name is a single word

_IGNORED = (*BLANKS, Kind.COMMENT_STATEMENT, Kind.DATA_START, Kind.MACRO_BODY)
_ENDS = (Kind.SEMICOLON, Kind.DATA)


def outline(tokens: Iterable[Token]) -> list[Words]:
    """The statements in some code. The last is what follows the last semicolon, and may be empty.

    %THEN and %ELSE end a statement too, since another starts after them.
    """
    statements: list[list[Token]] = [[]]
    touching = 0  # how many of the last words have no blank after them
    for token in tokens:
        words = statements[-1]
        if token.kind in _IGNORED:
            touching = 0
        elif token.kind in _ENDS or token.key in ("%then", "%else"):
            statements.append([])
            touching = 0
        elif (
            touching >= 2 and words[-1].lexeme == "." and words[-2].kind is token.kind is Kind.WORD
        ):
            first = words[-2]
            name = f"{first.lexeme}.{token.lexeme}"
            words[-2:] = [Token(Kind.WORD, name, span_from(first.span, token.span))]
            touching = 1
        else:
            words.append(token)
            touching += 1
    return list(statements)


def keys(words: Words) -> list[str]:
    """The words in lower case."""
    return [word.lexeme.lower() for word in words]


def keyword(words: Words) -> str:
    """The first word in lower case, or nothing if the statement is empty or an assignment."""
    return words[0].key if words and keys(words[1:2]) != ["="] else ""


def is_name(token: Token) -> bool:
    """Whether a token could name a data set or a file: a word, or text in quotes."""
    return token.kind in (Kind.WORD, Kind.STRING)


def names_after(words: Words, *phrases: str) -> list[Token]:
    """The names that directly follow any of some phrases, such as "data =" or "create table"."""
    spelt = keys(words)
    wanted = [phrase.split() for phrase in phrases]
    last_words = {phrase[-1] for phrase in wanted}
    return [
        words[index]
        for index, previous in enumerate(spelt[:-1], 1)
        if previous in last_words
        and is_name(words[index])
        and any(spelt[max(0, index - len(phrase)) : index] == phrase for phrase in wanted)
    ]


def before(words: Words, key: str) -> Words:
    """The words before the first that is spelt `key`, or all of them if none is."""
    return words[: [*keys(words), key].index(key)]


def outside_brackets(tokens: Iterable[Token]) -> Iterator[Token]:
    """The tokens without what round brackets hold. An opening bracket stands for each group."""
    depth = 0
    for token in tokens:
        if depth == 0:
            yield token
        depth = max(0, depth + (token.lexeme == "(") - (token.lexeme == ")"))
