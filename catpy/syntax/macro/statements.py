"""The macro statements that generate no code: %LET, %PUT, %GLOBAL, %LOCAL and %SYMDEL.

%INCLUDE does, and only its operand is read here.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.syntax.macro.quoting import unmask
from catpy.syntax.macro.symbols import Symbols, variable_name
from catpy.syntax.nodes import Name, String
from catpy.syntax.tokens import Kind, Token, tokenize_text

_NAMED_VALUE = re.compile(r"&=(\w+)")  # %put &=k; writes K=3


def run_statement(keyword: Token, operand: str, symbols: Symbols, log: Log) -> None:
    """Run a statement whose operand has been expanded."""
    span = keyword.span
    if keyword.key == "%let":
        name, equals, value = operand.partition("=")
        if not equals or not unmask(name).strip().isidentifier():
            raise CatpyError("%LET needs a name and a value, as in %let k = 3;", span)
        symbols.assign(unmask(name), value.strip())
    elif keyword.key == "%put":
        text = _NAMED_VALUE.sub(
            lambda named: f"{named[1].upper()}={symbols.resolve('&' + named[1])[0]}", operand
        )
        log.note(unmask(text), span)
    elif keyword.key == "%symdel":  # its one option, NOWARN, silences what catpy never says
        for name in operand.partition("/")[0].split():
            symbols.delete_global(variable_name(name, span))
    else:
        for name in unmask(operand).split():
            symbols.declare(variable_name(name, span), local=keyword.key == "%local")


def included_files(operand: str, span: Span) -> Iterator[Name | String]:
    """The paths and FILENAMEs of a %INCLUDE. Options after a slash only affect SAS's log."""
    tokens = tokenize_text(operand, at_start=False)
    for token in takewhile(lambda token: token.lexeme != "/", tokens):
        if token.kind is Kind.STRING:
            yield String(span, token.unquoted)
        elif token.kind is Kind.WORD:
            yield Name(span, token.lexeme)
