"""The one exception that reaches users."""

from __future__ import annotations

import os
from typing import Any

from catpy.core.log import LogEntry, printable
from catpy.core.source import Span


class CatpyError(Exception):
    """Something in a program or its data that catpy refuses.

    The `message` gives the cause and the fix, and the `span` the place. When `catpy.run` raises
    it, `report` is the `Report` with the log and whatever the other steps produced.

    >>> import catpy
    >>> try:
    ...     catpy.catmod({"y": [1, 2, 2]}, "model z = ;")
    ... except catpy.CatpyError as error:
    ...     print(error.report.log[-1].message)
    There is no variable z in data. The variables are: y.
    """

    report: Any = None  # not typed, since reports are built on this module

    def __init__(self, message: str, span: Span | None = None) -> None:
        self.message = printable(message)
        super().__init__(self.message)
        self.span = span

    @property
    def entry(self) -> LogEntry:
        """The error as the log has it."""
        return LogEntry("error", self.message, self.span, isinstance(self, NeedsDataError))

    def __str__(self) -> str:
        if self.span is None:
            return self.message
        place = f"{self.span.source.name}:{self.span.line}:{self.span.column}"
        return f"{place}: {self.message}\n{self.span.excerpt()}"

    def _render_traceback_(self) -> list[str]:
        """What IPython shows in place of a traceback through catpy's own code."""
        return [f"CatpyError: {self}"]


class NeedsDataError(CatpyError):
    """The program may be right, but data from outside it is not at hand."""


def as_error(caught: Exception) -> CatpyError:
    """Turn any exception into a CatpyError, so that no traceback reaches a user."""
    if isinstance(caught, CatpyError):
        return caught
    if isinstance(caught, RecursionError):
        return CatpyError(
            "This has too long a chain of operators or of ELSE IF. Split it, or use SUM, IN or "
            "SELECT."
        )
    if isinstance(caught, MemoryError):
        return CatpyError(
            "There is not enough memory for this. Use fewer variables, levels or rows."
        )
    if os.environ.get("CATPY_DEBUG"):
        raise caught
    return CatpyError(
        f"catpy met a fault of its own here ({type(caught).__name__}: {caught}). Please report it; "
        "setting CATPY_DEBUG=1 shows the details."
    )
