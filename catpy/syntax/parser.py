"""Parses one statement with the grammar of its step. Lark ends here.

Within a statement Lark's lexer reads the text again, since only the grammar knows whether 5.2 is
a number or a format. `Statement.locate` leads from its offsets back to the tokens.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from lark import Token, Tree, UnexpectedInput, UnexpectedToken

from catpy.core import limits
from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.syntax import datastep, freq, nodes, syntax_errors
from catpy.syntax.formulas import formula_error
from catpy.syntax.grammars import keywords, parser_of
from catpy.syntax.nodes import FormatName, Name, Node, Number, String
from catpy.syntax.statement import Statement

__all__ = ["format_name", "keywords", "parse"]

_CLASSES: dict[str, Callable[..., Node]] = {
    re.sub(r"(?<=.)([A-Z])", r"_\1", name).lower(): value
    for module in (nodes, datastep, freq)
    for name, value in vars(module).items()
    if isinstance(value, type) and issubclass(value, Node)
}
_CLASSES["matrix"] = lambda span, *rows: nodes.Matrix(span, rows)
_CLASSES["named_item"] = lambda _, name: datastep.NamedItem(name.span, name.text)


def parse(
    statement: Statement, language: str, step: str, supported: Collection[str] | None = None
) -> Node:
    """The statement as a node of the grammar called `language`.

    `step` names the step in messages. `supported` is the keywords of the statements that they may
    suggest, by default all of the grammar's.
    """
    syntax_errors.check_brackets(statement)
    try:
        tree = parser_of(language).parse(statement.text, on_error=partial(_reread, set()))
    except UnexpectedInput as error:
        raise _explain(error, statement, language, step, supported) from None
    return _node(tree, statement)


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


def _node(tree: Tree[Token], statement: Statement) -> Node:
    children = [_build(child, statement) for child in tree.children]
    return _CLASSES[tree.data](statement.locate(tree.meta.start_pos, tree.meta.end_pos), *children)


def _build(part: Tree[Token] | Token | None, statement: Statement) -> object:
    """A node for a rule or terminal that has a class, or else a tuple or a lower-case word."""
    if part is None:
        return None
    if isinstance(part, Token):
        make = _WORDS.get(part.type)
        if make is None:
            return part.lower()
        return make(statement.locate(part.start_pos or 0, part.end_pos or 0), str(part))
    if part.data in _CLASSES:
        return _node(part, statement)
    return tuple(_build(child, statement) for child in part.children)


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
    """The node for a format as it is spelt, such as $char8. or 5.2."""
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


_NAMES = """NAME KEY DATA_KEY DOTTED DOTTED_FLAG SUBSCRIPTED RESPONSE_KEY PROFILE_KEY SUBJECT_KEY
    ODS_NAME QUALIFIED_KEY FORMAT_KEY"""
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


def _explain(
    error: UnexpectedInput,
    statement: Statement,
    language: str,
    step: str,
    supported: Collection[str] | None,
) -> CatpyError:
    if formula := formula_error(statement, language):
        return formula
    known, first = keywords(language), statement.words[0]
    is_subscripted = [token.lexeme for token in statement.tokens[1:2]] == ["("]
    if first and first not in (*known, "proc") and not is_subscripted:
        choices = known if supported is None else supported
        return syntax_errors.unknown_statement(statement, step, choices)
    ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    offset = len(statement.text) if ended else error.pos_in_stream or 0
    parser: Any = error.interactive_parser
    expected = {_describe(terminal, language) for terminal in parser.accepts()} - {""}
    return syntax_errors.misplaced_token(statement, offset, expected, known)


def _describe(terminal: str, language: str) -> str:
    """A terminal as a message lists it, or nothing for one that has no plain name."""
    if terminal == "$END":
        return '";"'
    if terminal in _OPERATORS:
        return "an operator"
    if _WORDS.get(terminal) in _DESCRIPTIONS:
        return _DESCRIPTIONS[_WORDS[terminal]]
    if terminal in ("FORMAT", "FORMAT_NAME"):
        return "a format"
    pattern = parser_of(language).get_terminal(terminal).pattern
    if pattern.type == "str":
        return f'"{pattern.value}"'
    word = pattern.value.removesuffix(r"\b")
    return word.upper() if word.isalpha() else ""
