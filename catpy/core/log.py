"""The log: the notes, warnings and errors of a run."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from catpy.core.source import Span

Severity = Literal["note", "warning", "error"]


@dataclass(frozen=True, repr=False)
class LogEntry:
    """A note, warning or error, and the place that it is about."""

    level: Severity
    message: str
    span: Span | None = None
    needs_data: bool = False  # in a dry run, an error that the program's own data would not give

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
        return f"{text}\n  at {self.file}:{self.line}:{self.column}\n{self.span.excerpt()}"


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
