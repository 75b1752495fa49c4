"""Cuts a program into statements, with its macros expanded and its data lines set aside.

    text -> tokenizer -> macro processor -> scanner -> statements

Every stage is lazy, so a step has run before the text after it is expanded.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from catpy.core.log import Log
from catpy.core.source import Source, Span
from catpy.syntax.macro import tree
from catpy.syntax.macro.context import StepFunctions
from catpy.syntax.macro.parser import parse
from catpy.syntax.macro.processor import Includer, MacroProcessor
from catpy.syntax.macro.unexpanded import UnexpandedMacro
from catpy.syntax.statement import Draft, Statement
from catpy.syntax.tokens import BLANKS, PLAIN, Kind, Token, tokenize, tokenize_text


class Scanner:
    """Reads programs one after another. Macros and their variables last from each to the next."""

    def __init__(
        self, log: Log, include: Includer, step_functions: StepFunctions | None = None
    ) -> None:
        self._log = log
        self._macros = MacroProcessor(log, include, step_functions)
        self.symbols = self._macros.symbols

    def scan(self, source: Source) -> Iterator[Statement | UnexpandedMacro]:
        """Each statement that is not empty, and each piece of macro code that could not be run."""
        draft = Draft()
        for item in self._macros.expand(tokenize(source.whole), draft):
            if isinstance(item, UnexpandedMacro):
                # The statement that it stands in is lost with it.
                yield replace(item, tokens=[*draft.take(), *item.tokens])
            elif item.kind in PLAIN:
                draft.add(item)
            elif item.kind is Kind.SEMICOLON:
                if not item.lexeme:
                    message = "This title has no semicolon. One is assumed; add it."
                    self._log.warn(message, item.span)
                yield from _finished(draft)
            elif item.kind is Kind.DATA:
                yield from _finished(draft, item.span)
            elif item.kind is not Kind.DATA_START:
                draft.add(item)
        yield from _finished(draft)


def _finished(draft: Draft, data: Span | None = None) -> Iterator[Statement]:
    if pieces := draft.take():
        yield Statement(pieces, data)


def is_complete(text: str) -> bool:
    """Whether typed text stops between statements, so that a prompt can hand it over."""
    tokens = tokenize_text(text + "\n")
    if tokens[-1].kind is not Kind.SPACE:  # a comment or data lines have taken in the line break
        return False
    between = True
    for element in parse(tokens):
        match element:
            case Token(kind=Kind.OPEN_QUOTE) | tree.Malformed(unfinished=True):
                return False
            case Token() if element.kind not in BLANKS:
                between = element.kind is Kind.SEMICOLON
            case tree.MacroStatement() | tree.Unsupported():
                between = element.finished
            case tree.Conditional() | tree.Block():
                between = between and tree.is_semicolon(element.tokens[-1])
    return between
