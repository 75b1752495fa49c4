"""The log: the notes, warnings and errors of a run."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from catpy.core.source import Span

Severity = Literal["note", "warning", "error"]

# Data can put any text in a message. These are the characters that steer a terminal or turn the
# direction of a line, and the halves of characters that cannot be written.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_LONGEST_WORD = 300  # characters without a blank: more than any likely path
_LONGEST_MESSAGE = 2_000
_LONG_WORD = re.compile(rf"(?<!\S)\S{{{_LONGEST_WORD + 1},}}")


def printable(message: str) -> str:
    """A message cut to a readable length, with its control characters spelt out as in \\x1b."""
    message = _LONG_WORD.sub(lambda word: _shortened(word[0], _LONGEST_WORD), message)
    return _spelt_out(_shortened(message, _LONGEST_MESSAGE))


def _shortened(text: str, longest: int) -> str:
    """Text without its middle, since a message starts with the cause and ends with the fix."""
    if len(text) <= longest:
        return text
    kept = longest // 4  # at each end
    return f"{text[:kept]} [{len(text) - 2 * kept:,} characters left out] {text[-kept:]}"


def _spelt_out(text: str) -> str:
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


@dataclass(frozen=True, repr=False)
class LogEntry:
    """A note, warning or error, and the place that it is about. Its message is made `printable`."""

    level: Severity
    message: str
    span: Span | None = None
    needs_data: bool = False  # in a dry run, an error that the program's own data would not give

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", printable(self.message))

    @property
    def file(self) -> str | None:
        """The name of the program or data file that the entry points into, if any."""
        return self.span.source.name if self.span else None

    @property
    def line(self) -> int | None:
        """The line in that file, from 1."""
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        """The column in that line, from 1."""
        return self.span.column if self.span else None

    def __repr__(self) -> str:
        return f"LogEntry({self.level!r}, {self.message!r}, line={self.line})"

    def __str__(self) -> str:
        text = textwrap.fill(
            f"{self.level.upper()}: {self.message}",
            100,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        if self.span is None or self.level == "note":
            return text
        location = _spelt_out(f"{self.file}:{self.line}:{self.column}")
        return f"{text}\n  at {location}\n{self.span.excerpt()}"


class Log:
    """Everything said during a run, in order. The `listener` hears each entry as it is made."""

    def __init__(self, listener: Callable[[LogEntry], None] | None = None) -> None:
        self.entries: list[LogEntry] = []
        self.listener = listener

    def add(self, entry: LogEntry) -> None:
        """Record an entry."""
        self.entries.append(entry)
        if self.listener:
            self.listener(entry)

    def note(self, message: str, span: Span | None = None) -> None:
        """Say what was done."""
        self.add(LogEntry("note", message, span))

    def warn(self, message: str, span: Span | None = None) -> None:
        """Say why a result may not be what the user meant, and what to type instead."""
        self.add(LogEntry("warning", message, span))
