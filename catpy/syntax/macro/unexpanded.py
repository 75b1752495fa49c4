"""Macro code that could not be run, and the tokens that tell what it would have made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.syntax.macro.definitions import Macro
from catpy.syntax.macro.quoting import unmask
from catpy.syntax.macro.symbols import Symbols
from catpy.syntax.tokens import Kind, Token, significant, split_quoted, tokenize_text


@dataclass(frozen=True)
class UnexpandedMacro:
    """Macro code that could not be run. Its `tokens` may tell which data sets it would have made.

    It is `harmless` if it is an unknown macro between statements, which is only stepped over.
    """

    problem: CatpyError
    span: Span
    tokens: Sequence[Token]
    harmless: bool = False


def resolved(tokens: Iterable[Token], symbols: Symbols) -> list[Token]:
    """Code that will not run, with its macro variables filled in where they have values."""
    filled: list[Token] = []
    room = limits.MACRO_VALUE  # so that the values of a runaway macro cannot fill the memory

    def value(reference: Token) -> str:
        nonlocal room
        text = unmask(symbols.resolve(reference.lexeme)[0])
        if len(text) > room:
            return reference.lexeme
        room -= len(text)
        return text

    for token in tokens:
        if token.kind is Kind.REFERENCE:
            filled += tokenize_text(value(token), token.span, at_start=False)
        elif token.kind is Kind.STRING and token.lexeme.startswith('"'):
            texts = (
                value(p) if p.kind is Kind.REFERENCE else p.lexeme for p in split_quoted(token)
            )
            filled.append(token._replace(lexeme="".join(texts)))
        else:
            filled.append(token)
    return filled


def with_bodies(
    code: Sequence[Token],
    abandoned: Mapping[str, Sequence[Token]],
    macros: Mapping[str, Macro],
    symbols: Symbols,
) -> list[Token]:
    """Code that will not run, and after it the body of each macro that it would have reached.

    `abandoned` has the bodies of those that had begun, already filled in with their own variables.
    """
    tokens = resolved(code, symbols)
    end = Token(Kind.SEMICOLON, ";", code[0].span)
    for body in abandoned.values():
        tokens += [end, *body]
    reached = set(abandoned)
    for token in tokens:  # which grows as it is read
        name = token.key[1:]
        if token.kind is Kind.MACRO and name in macros and name not in reached:
            reached.add(name)
            tokens += [end, *resolved(macros[name].tokens, symbols)]
    return list(_with_steps_set_off(tokens))


def _with_steps_set_off(tokens: Sequence[Token]) -> Iterator[Token]:
    """Tokens with a semicolon before each step that follows a call or a label without one."""
    words = significant(tokens)
    starts = {
        id(word)
        for before, word, after in zip(words, words[1:], words[2:], strict=False)
        if word.key in ("data", "proc")
        and after.kind is Kind.WORD
        and (before.kind is Kind.MACRO or before.lexeme in (")", ":"))
    }
    for token in tokens:
        if id(token) in starts:
            yield token._replace(kind=Kind.SEMICOLON, lexeme=";")
        yield token
