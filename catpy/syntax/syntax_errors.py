"""Explains in the user's terms why a statement does not parse."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import pairwise

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, suggestion
from catpy.syntax.statement import Statement
from catpy.syntax.tokens import Kind, Token, significant

_CURLY_QUOTES = frozenset("\u2018\u2019\u201c\u201d")
_LONGEST_QUOTED = 40  # characters of a token that a message repeats


def check_brackets(statement: Statement) -> None:
    """Refuse a bracket that is never closed, or nesting that would exhaust the stack."""
    opened: list[Token] = []
    for token in statement.tokens:
        if token.lexeme == "(":
            opened.append(token)
        elif token.lexeme == ")" and opened:
            opened.pop()
        if len(opened) > limits.NESTING:
            raise CatpyError(
                f"Brackets are nested more than {limits.NESTING} deep, which is the limit. "
                "Split the expression.",
                token.span,
            )
    if opened:
        raise CatpyError("Syntax error: this bracket is never closed. Add a ).", opened[-1].span)


def unknown_statement(statement: Statement, step: str, supported: Collection[str]) -> CatpyError:
    """The error for a statement whose first word starts none of those that a step supports."""
    word, span = statement.words[0], statement.tokens[0].span
    if statement.tokens[0].kind is Kind.NUMBER or word[0].isdigit():
        return CatpyError(
            "This looks like data, not a statement. Data lines stop at the first line that "
            "has a semicolon, so put the semicolon on a line of its own.",
            span,
        )
    choices = [choice.upper() for choice in supported]
    hint = suggestion(word, choices, "statements") if choices else "Remove it."
    return CatpyError(f"{word.upper()} is not a statement that {step} supports. {hint}", span)


def misplaced_token(
    statement: Statement, offset: int, expected: Collection[str], keywords: Collection[str]
) -> CatpyError:
    """The error for a parser that stopped at an offset in the text, wanting what is `expected`."""
    read, unread = statement.split_at(offset)
    before, after = significant(read), significant(unread)
    choices = sorted(expected, key=lambda choice: (not choice[0].islower(), choice))
    wanted = f"Expected {listing(choices, 10, 'or') or 'something else'}."
    if not after:
        end = len(statement.text.rstrip())
        message = f"Syntax error: the statement ends too soon. {wanted}"
        return CatpyError(message + _lost_semicolon(read, keywords), statement.locate(end - 1, end))
    token = after[0]
    if lack := _unsupported_feature(before, token):
        return CatpyError(lack, token.span)
    hint = _hint(statement.words[0], before, token) or _lost_semicolon([*read, token], keywords)
    problem = f'"{token.lexeme[:_LONGEST_QUOTED]}" cannot stand here'
    return CatpyError(f"Syntax error: {problem}. {wanted}{hint}", token.span)


def with_swallowed_run(error: CatpyError) -> CatpyError:
    """An error that names its likely cause, if it is at or beside a RUN that ends its statement."""
    span = error.span
    if span is None or "semicolon" in error.message:
        return error
    text = span.source.text
    start, end = text.rfind(";", 0, span.start) + 1, text.find(";", span.start)
    words = text[start:end].upper().split() if end >= 0 else []
    if (
        len(words) < 2
        or words[-1] not in ("RUN", "QUIT")
        or len(text[span.start : end].split()) > 2
    ):
        return error
    return type(error)(f"Is a semicolon missing before {words[-1]}? {error.message}", span)


def _unsupported_feature(before: Sequence[Token], token: Token) -> str:
    """Valid SAS that catpy lacks, known by the tokens where the parser stops."""
    match [each.key for each in before], token.key:
        case _, "min" | "max":
            return "The MIN and MAX operators are not supported. Use MIN(a, b)."
        case [_], ":":
            return "Statement labels and GOTO are not supported. Use IF and DO."
        case ["ods", _, *_], "(" if before[-1].kind is Kind.WORD:
            return "Options on an ODS table are not supported. Remove them."
        case [*_, ">"], "<":
            return "The >< operator is not supported. Use MIN(a, b)."
        case [*_, "@"], _ if token.kind is Kind.STRING:
            return "The pointer @'text' is not supported. Use FIND on _INFILE_."
        case [*_, "in"], _ if token.kind in (Kind.WORD, Kind.NUMBER):
            return "IN an array is not supported. List the values in brackets."
        case [*_, ")"], "=" if name := _name_before_brackets(before):
            return f"{name.upper()}(...)= is not supported. Remove it."
    return ""


def _name_before_brackets(tokens: Sequence[Token]) -> str:
    """The `plots` of tokens that end in `plots(only)`."""
    for following, token in pairwise(reversed(tokens[:-1])):
        if following.lexeme in ("(", ")"):
            return token.lexeme if following.lexeme == "(" and token.kind is Kind.WORD else ""
    return ""


def _hint(keyword: str, before: Sequence[Token], token: Token) -> str:
    if token.lexeme in _CURLY_QUOTES:
        return " Replace curly quotes with straight ones."
    if keyword in ("model", "loglin") and token.lexeme in ("+", ","):
        return " Separate effects with blanks."
    among_responses = keyword == "model" and all(each.lexeme != "=" for each in before)
    if among_responses and token.kind is Kind.WORD:
        return " Join the responses with *."
    return ""


def _lost_semicolon(pieces: Sequence[Token], keywords: Collection[str]) -> str:
    """A question about the first word that looks like the start of another statement."""
    starts = {*keywords, "run", "proc", "data"}
    for space, word in pairwise(pieces):
        stands_out = "\n" in space.lexeme or word.key in ("model", "repeated")
        if space.kind is Kind.SPACE and stands_out and word.key in starts:
            return f" Is a semicolon missing before {word.lexeme.upper()}?"
    return ""
