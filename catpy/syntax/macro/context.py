"""What conditions, loops and built-in functions need of the macro processor."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.syntax.macro import arithmetic, tree
from catpy.syntax.macro.symbols import Symbols

# Gives the result of a DATA step function, from its name, its arguments and a format or "".
StepFunctions = Callable[[str, Sequence[str], str, Span], str]


@dataclass(frozen=True)
class Context:
    """The macro variables, and the means to expand code, to warn, and to serve %SYSFUNC.

    The text that `expand` gives may have masked characters, and keeps the blanks at its ends.
    """

    symbols: Symbols
    expand: Callable[[tree.Code, Span], str]
    warn: Callable[[str, Span], None]
    step_functions: StepFunctions | None

    def text(self, code: tree.Code, span: Span) -> str:
        """The text that code expands to, without unmasked blanks at its ends."""
        return self.expand(code, span).strip()

    def integer(self, expression: str, span: Span) -> int:
        """The value of an expanded expression, by %EVAL's rules."""
        with blaming(span):
            return arithmetic.integer(expression, lambda message: self.warn(message, span))

    def evaluate(self, code: tree.Code, span: Span) -> int:
        """The value of the expression that code expands to, by %EVAL's rules."""
        return self.integer(self.text(code, span), span)


@contextmanager
def blaming(span: Span) -> Iterator[None]:
    """Give a place to any error that has none."""
    try:
        yield
    except CatpyError as error:
        error.span = error.span or span
        raise
