"""A statement's text once macros are expanded, with the way back to what the user wrote."""

from __future__ import annotations

import re
from bisect import bisect_right

from catpy.core.source import Span

_FIRST_WORDS = re.compile(r"\s*(\w*)\s*(\w*)")
_ASSIGNMENT = re.compile(r"\s*\w+\s*[=\[{+:]")


class Statement:
    """The text before a semicolon, gathered piece by piece."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._offsets: list[int] = []
        self._origins: list[Span] = []
        self._length = 0
        self.blank = True
        self.data: Span | None = None  # the lines after a DATALINES statement

    @classmethod
    def of(cls, text: str, origin: Span) -> Statement:
        statement = cls()
        statement.append(text, origin)
        return statement

    def append(self, text: str, origin: Span) -> None:
        if text:
            self._pieces.append(text)
            self._offsets.append(self._length)
            self._origins.append(origin)
            self._length += len(text)
            self.blank = self.blank and text.isspace()

    @property
    def text(self) -> str:
        return "".join(self._pieces)

    @property
    def words(self) -> tuple[str, str]:
        """The first two words in lower case; none for an assignment, whose target may be any."""
        text = self.text
        found = _FIRST_WORDS.match(text)
        if found is None or _ASSIGNMENT.match(text):
            return "", ""
        return found[1].lower(), found[2].lower()

    @property
    def span(self) -> Span:
        text = self.text
        return self.locate(len(text) - len(text.lstrip()), len(text.rstrip()))

    def locate(self, start: int, end: int) -> Span:
        """Where the characters start..end of the text came from."""
        first, last = self._origin(start), self._origin(max(start, end - 1))
        if first.source is last.source and first.start <= last.start:
            return Span(first.source, first.start, last.end)
        return first

    def _origin(self, offset: int) -> Span:
        piece = bisect_right(self._offsets, offset) - 1
        origin = self._origins[piece]
        if len(self._pieces[piece]) != origin.end - origin.start:
            return origin  # substituted text points at the whole reference
        start = origin.start + offset - self._offsets[piece]
        return Span(origin.source, start, start + 1)
