"""Parses one statement with the grammar of its step. Lark ends here."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from lark import Token, Tree, UnexpectedInput, UnexpectedToken

from catpy.core import limits
from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, near_miss, suggestion
from catpy.syntax import datastep, nodes
from catpy.syntax.grammars import parser_of
from catpy.syntax.nodes import FormatName, Name, Node, Number, String
from catpy.syntax.statement import Statement

_CLASSES: dict[str, Callable[..., Node]] = {
    re.sub(r"(?<=.)([A-Z])", r"_\1", name).lower(): value
    for module in (nodes, datastep)
    for name, value in vars(module).items()
    if isinstance(value, type) and issubclass(value, Node)
}
_CLASSES["matrix"] = lambda span, *rows: nodes.Matrix(span, rows)
_CLASSES["named_item"] = lambda _, name: datastep.NamedItem(name.span, name.text)


def parse(statement: Statement, language: str, step: str) -> Node:
    """The statement as a node. `step` names the step in messages."""
    text = statement.text
    _check_brackets(statement)
    try:
        tree = parser_of(language).parse(text, on_error=partial(_reread, set()))
    except UnexpectedInput as error:
        raise _explain(error, statement, language, step) from None
    node = _build(tree, statement)
    assert isinstance(node, Node)
    return node


@cache
def keywords(language: str) -> list[str]:
    """The words that may start a statement."""
    parser = parser_of(language)
    patterns = (
        parser.get_terminal(name).pattern for name in _acceptable(parser.parse_interactive())
    )
    words = {w for p in patterns for w in re.findall(r"(?<!\\)[a-z]{2,}", p.value)}
    return sorted(words - {"also", "same", "and", "proc"})


def _acceptable(parser: Any) -> set[str]:
    """The terminals that may come next."""
    return set(parser.accepts())


def _reread(tried: set[tuple[int | None, str]], error: UnexpectedInput) -> bool:
    """Lex a rejected word again, now that the parser has moved on far enough to say what it wants.

    LALR merges contexts, so the lexer can take the 0.5 of `retain x 0.5` for a format.
    """
    if not isinstance(error, UnexpectedToken) or error.token.type == "$END":
        return False
    attempt = (error.token.start_pos, error.token.type)
    if attempt in tried:
        return False
    tried.add(attempt)
    lexer: Any = error.interactive_parser.lexer_thread.state
    lexer.line_ctr.char_pos = error.token.start_pos
    return True


def _build(part: Tree[Token] | Token | None, statement: Statement) -> object:
    if part is None:
        return None
    if isinstance(part, Token):
        span = statement.locate(part.start_pos or 0, part.end_pos or 0)
        make = _WORDS.get(part.type)
        return make(span, str(part)) if make else part.lower()
    children = [_build(child, statement) for child in part.children]
    if part.data not in _CLASSES:
        return tuple(children)
    return _CLASSES[part.data](statement.locate(part.meta.start_pos, part.meta.end_pos), *children)


def _number(span: Span, text: str) -> Number:
    if math.isinf(float(text)):
        raise CatpyError(f"{text} is too large. Numbers go up to about 1E308.", span)
    return Number(span, float(text), text)


def _string(span: Span, text: str) -> String:
    quote = text[0]
    if text[-1] == quote:
        return String(span, text[1:-1].replace(quote * 2, quote))
    try:
        return String(span, bytes.fromhex(text[1:-2]).decode("latin-1"))
    except ValueError:
        raise CatpyError("Write a hexadecimal constant in pairs, as in '09'x.", span) from None


def _date(span: Span, text: str) -> Number:
    try:
        day = datetime.datetime.strptime(text[1:-2], "%d%b%Y")
        return Number(span, float((day - EPOCH).days), text)
    except ValueError:
        raise CatpyError("This is not a date. Write it as '31JAN2020'd.", span) from None


def format_name(span: Span, text: str) -> FormatName:
    stem, _, decimals = text.replace(" ", "").lower().partition(".")
    name = stem.rstrip("0123456789")
    sizes = [float(digits) if digits else None for digits in (stem[len(name) :], decimals)]
    if (sizes[0] or 0) > limits.TEXT_LENGTH or (sizes[1] or 0) > 31:
        raise CatpyError(
            f"{text} is too wide. A format has at most {limits.TEXT_LENGTH:,} columns and 31 "
            "decimals.",
            span,
        )
    return FormatName(span, name, *(None if size is None else int(size) for size in sizes))


_NAMES = "NAME KEY DATA_KEY DOTTED DOTTED_FLAG SUBSCRIPTED RESPONSE_KEY PROFILE_KEY ODS_NAME"
_WORDS: dict[str, Callable[[Span, str], Node]] = {
    **dict.fromkeys(_NAMES.split(), Name),
    "FORMAT_NAME": lambda span, text: Name(span, "".join(text.split())),
    **dict.fromkeys(["NUMBER", "SIGNED", "INTEGER"], _number),
    **dict.fromkeys(["FORMAT", "FORMAT_ARGUMENT"], format_name),
    "MISSING": lambda span, text: Number(span, math.nan, text),
    "STRING": _string,
    "BARE_LABEL": lambda span, text: String(span, text.strip()),
    "DATE": _date,
}

# ---- Syntax errors, in the user's terms

_DESCRIPTIONS: dict[Any, str] = {Name: "a name", _number: "a number", _string: "quoted text"}
_OPERATORS = {"OR", "AND", "COMPARE", "SIGN", "TIMES", "POWER", "CONCATENATE", "MATCH", "NEGATION"}

# SAS that catpy lacks, known by the text before and after the place where the parser stops.
_LACKING = {
    (r"", r"(?i:min|max)\b"): "The MIN and MAX operators are not supported. Use MIN(a, b).",
    (r"^\s*\w+\s*$", r":"): "Statement labels and GOTO are not supported. Use IF and DO.",
    (r"^\s*ods\s.*\w\s*$", r"\("): "Options on an ODS table are not supported. Remove them.",
    (r">$", r"<"): "The >< operator is not supported. Use MIN(a, b).",
    (r"@\s*$", r"['\"]"): "The pointer @'text' is not supported. Use FIND on _INFILE_.",
    (r"\bin\s+$", r"\w"): "IN an array is not supported. List the values in brackets.",
    (r"(\w+)\s*\([^()]*\)\s*$", r"="): "{0}(...)= is not supported. Remove it.",
}


def _check_brackets(statement: Statement) -> None:
    opened: list[int] = []
    for found in re.finditer(r"""'[^']*'|"[^"]*"|[()]""", statement.text):
        if found[0] == "(":
            opened.append(found.start())
        elif found[0] == ")" and opened:
            opened.pop()
        if len(opened) > limits.NESTING:
            raise CatpyError(
                f"Brackets are nested more than {limits.NESTING} deep, which is the limit. "
                "Split the expression.",
                statement.locate(*found.span()),
            )
    if opened:
        span = statement.locate(opened[-1], opened[-1] + 1)
        raise CatpyError("Syntax error: this bracket is never closed. Add a ).", span)


def _explain(error: UnexpectedInput, statement: Statement, language: str, step: str) -> CatpyError:
    text = statement.text.rstrip()
    begin = len(text) - len(text.lstrip())
    ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    at = len(text) if ended else error.pos_in_stream or 0
    known = keywords(language)
    first = statement.words[0]
    if first and first not in (*known, "proc") and not re.match(r"\s*\w+\s*\(", text):
        span = statement.locate(begin, begin + len(first))
        if first[0].isdigit():
            return CatpyError(
                "This looks like data, not a statement. Data lines stop at the first line that "
                "has a semicolon, so put the semicolon on a line of its own.",
                span,
            )
        hint = suggestion(first, map(str.upper, known), "statements")
        if language == "utility":  # the grammar is shared, so its list would mislead
            hint = near_miss(first, map(str.upper, known)) or "Remove it."
        return CatpyError(f"{first.upper()} is not a statement that {step} supports. {hint}", span)

    word = re.compile(r"""\w+|'[^']*'|"[^"]*"|\S""").match(text, at)
    span = statement.locate(*(word.span() if word else (max(begin, at - 1), at)))
    for (before, here), lack in _LACKING.items():
        if re.match(here, text[at:]) and (found := re.search(before, text[:at][-200:], re.I)):
            return CatpyError(lack.format(*map(str.upper, found.groups())), span)
    problem = f'"{word[0][:40]}" cannot stand here' if word else "the statement ends too soon"
    message = f"Syntax error: {problem}. Expected {_expected(error, language)}."
    if word and word[0] in "\u2018\u2019\u201c\u201d":
        message += " Replace curly quotes with straight ones."
    elif first in ("model", "loglin") and word and word[0] in "+,":
        message += " Separate effects with blanks."
    elif first == "model" and word and word[0].isidentifier() and "=" not in text[:at]:
        message += " Join the responses with *."
    elif missing := _lost_semicolon(text, begin, word.end() if word else at, known):
        message += f" Is a semicolon missing before {missing}?"
    return CatpyError(message, span)


def _lost_semicolon(text: str, begin: int, end: int, known: list[str]) -> str | None:
    starts = re.findall(r"(?:\n\s*|\s(?=model\s|repeated\s))(\w+)", text[begin:end], re.I)
    return next((w.upper() for w in starts if w.lower() in (*known, "run", "proc", "data")), None)


def _expected(error: UnexpectedInput, language: str) -> str:
    choices = set()
    for name in _acceptable(error.interactive_parser):
        if name == "$END":
            choices.add('";"')
        elif name in _OPERATORS:
            choices.add("an operator")
        elif _WORDS.get(name) in _DESCRIPTIONS:
            choices.add(_DESCRIPTIONS[_WORDS[name]])
        elif name in ("FORMAT", "FORMAT_NAME"):
            choices.add("a format")
        else:
            pattern = parser_of(language).get_terminal(name).pattern
            if pattern.type == "str":
                choices.add(f'"{pattern.value}"')
            elif (word := pattern.value.removesuffix(r"\b")).isalpha():
                choices.add(word.upper())
    ordered = sorted(choices, key=lambda choice: (not choice[0].islower(), choice))
    return listing(ordered, 10, "or") or "something else"
