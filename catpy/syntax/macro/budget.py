"""Stops macro code that would never end, or would fill the memory."""

from __future__ import annotations

import time

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.source import Span


class RunawayError(CatpyError):
    """Expansion that has passed a limit, and must be abandoned all the way out."""


class Budget:
    """What the macros of one program have spent of the limits."""

    def __init__(self) -> None:
        self._calls = self._characters = self._passes = 0
        self._busy_since: float | None = None  # processor time, since a statement was last ended

    def start_construct(self) -> None:
        """Give a piece of open code, such as a call, its own allowance of passes and time."""
        self._passes, self._busy_since = 0, None

    def end_statement(self) -> None:
        """Note that a statement has come out. The time that its step took is not the macro's."""
        self._busy_since = None

    def enter(self, depth: int, span: Span) -> None:
        """Count a call or a %INCLUDE, made within `depth` others."""
        self._calls += 1
        if depth >= limits.MACRO_DEPTH or self._calls > limits.MACRO_CALLS:
            raise too_deep(span)

    def repeat(self, span: Span) -> None:
        """Count a pass of a %DO loop."""
        self._passes += 1
        if self._passes > limits.MACRO_PASSES:
            raise too_many_passes(span)

    def spend(self, characters: int, span: Span) -> None:
        """Count text that is added to the program."""
        self._characters += characters
        if self._characters > limits.MACRO_TEXT:
            raise RunawayError(
                f"Macros add more than {limits.MACRO_TEXT:,} characters, which is the limit. "
                "Look for a macro, a %DO loop or a macro variable that repeats itself.",
                span,
            )
        now = time.process_time()
        if self._busy_since is None:
            self._busy_since = now
        elif now - self._busy_since > limits.LOOP_SECONDS:
            raise RunawayError(
                f"Macro code has run for {limits.LOOP_SECONDS:g} seconds without ending a "
                "statement, which is the limit. Look for a %DO loop or a macro that never ends.",
                span,
            )


def check_length(text: str, span: Span) -> None:
    """Refuse a value that is longer than a macro variable or an argument may be."""
    if len(text) > limits.MACRO_VALUE:
        raise RunawayError(
            f"This macro value is longer than {limits.MACRO_VALUE:,} characters, which is the "
            "limit. Look for a macro variable that repeats itself.",
            span,
        )


def too_deep(span: Span) -> RunawayError:
    """The error for calls that are too many, or too far inside one another."""
    return RunawayError(
        f"Macros and %INCLUDE may go {limits.MACRO_DEPTH} deep and be used "
        f"{limits.MACRO_CALLS:,} times; this is past the limit. Look for a macro that "
        "calls itself or a file that includes itself.",
        span,
    )


def too_many_passes(span: Span) -> RunawayError:
    """The error for %DO loops that go round too often."""
    return RunawayError(
        f"%DO loops may make {limits.MACRO_PASSES:,} passes; this is past the limit. Check what "
        "should end the loop, or use a DO loop in a DATA step.",
        span,
    )
