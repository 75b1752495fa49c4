"""The colours of text at the prompt."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from catpy.syntax.outline import keyword, outline
from catpy.syntax.tokens import Kind, Token, retokenize, tokenize_text

KEYWORD = "ansiblue bold"
SPECIAL = "ansiyellow"
STYLES = {
    **dict.fromkeys([Kind.COMMENT, Kind.COMMENT_STATEMENT], "ansibrightblack italic"),
    **dict.fromkeys([Kind.STRING, Kind.OPEN_QUOTE], "ansimagenta"),
    **dict.fromkeys([Kind.MACRO, Kind.REFERENCE], SPECIAL),
    Kind.NUMBER: "ansicyan",
}


def highlighted(text: str) -> list[tuple[str, str]]:
    """The text in pieces, each after its style."""
    return list(_styled(tokenize_text(text)))


def _styled(tokens: Sequence[Token]) -> Iterator[tuple[str, str]]:
    keywords = {
        word
        for words in outline(tokens)
        if keyword(words)
        for word in words[: 2 if keyword(words) == "proc" else 1]
    }
    in_open_quote = False
    for token in tokens:
        in_open_quote = in_open_quote or token.kind is Kind.OPEN_QUOTE
        if in_open_quote:
            yield STYLES[Kind.STRING], token.lexeme
        elif token.kind is Kind.MACRO_BODY:
            yield from _styled(retokenize(token))
        elif token.kind is not Kind.WORD:
            yield STYLES.get(token.kind, ""), token.lexeme
        elif token in keywords:
            yield KEYWORD, token.lexeme
        else:
            is_automatic = token.lexeme[0] == token.lexeme[-1] == "_"  # as _RESPONSE_ is
            yield SPECIAL if is_automatic else "", token.lexeme
