"""Program text, and places in it."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS = "cp1252"
_EXCERPT_WIDTH = 88
_CALLS_SHOWN = 3  # under a message: the innermost ones, and the one in open code


def detect_encoding(start: bytes, *, whole: bool = True) -> str:
    """The encoding that a file's first bytes declare or suggest."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:4096]
    if sample.count(0) * 4 > len(sample):
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start, final=whole)
    except UnicodeDecodeError:
        return WINDOWS
    return "utf-8"


@dataclass(frozen=True, eq=False)
class Source:
    """A program or data file. Relative paths in it start at `folder`.

    Each call of a macro reads the body from a copy of its file, whose `call` is that call.
    """

    name: str
    text: str
    folder: Path = Path()
    encoding: str = "utf-8"
    call: Span | None = None

    @classmethod
    def of_text(
        cls, text: str, name: str, folder: Path = Path(), encoding: str = "utf-8"
    ) -> Source:
        """A source of text, with its line endings made plain."""
        text = re.sub(r"\r\r?\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
        return cls(name, text, folder, encoding)

    @classmethod
    def of_bytes(
        cls, data: bytes, name: str, folder: Path = Path(), encoding: str | None = None
    ) -> Source:
        """A source of bytes, in the encoding that is named or else the one they suggest."""
        encoding = encoding or detect_encoding(data)
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            # Latin-1 keeps distinct bytes distinct, so two levels never merge.
            text = data.decode("latin-1" if encoding == WINDOWS else encoding, "backslashreplace")
        return cls.of_text(text, name, folder, encoding)

    @classmethod
    def of_file(cls, path: Path, encoding: str | None = None) -> Source:
        """A source read from a file."""
        return cls.of_bytes(path.read_bytes(), str(path), path.parent, encoding)

    @property
    def whole(self) -> Span:
        """The span of all the text."""
        return Span(self, 0, len(self.text))


class Span(NamedTuple):
    """The characters start..end of a source."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        """The characters as they were written, before any macro was expanded."""
        return self.source.text[self.start : self.end]

    @property
    def is_empty(self) -> bool:
        """Whether it has no characters, like the span of a statement that is only implied."""
        return self.start == self.end

    @property
    def line(self) -> int:
        """The line on which it starts, from 1."""
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        """The column in which it starts, from 1."""
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def covers(self, other: Span) -> bool:
        """Whether another span starts within this one."""
        return self.source is other.source and self.start <= other.start <= self.end

    @property
    def calls(self) -> list[Span]:
        """The macro calls that led to this place, the innermost first."""
        call = self.source.call
        return [call, *call.calls] if call else []

    def excerpt(self) -> str:
        """The span's first line with carets under the span, and so for the calls that led to it."""
        calls = self.calls
        if len(calls) > _CALLS_SHOWN:
            calls = [*calls[: _CALLS_SHOWN - 1], calls[-1]]
        lines = [self._marked_line()]
        for call in calls:
            place = f"in {call.text}, called at {call.source.name}:{call.line}:{call.column}"
            lines += [f"  {_blanked(place)}", call._marked_line()]
        return "\n".join(lines)

    def _marked_line(self) -> str:
        at, width = self.column - 1, _EXCERPT_WIDTH
        line = self.source.text[self.start - at : self.start + width].partition("\n")[0]
        skipped = max(0, at - width + 20)
        line, at = line[skipped : skipped + width], at - skipped
        line = _blanked(line)
        carets = "^" * max(1, min(self.end - self.start, len(line) - at))
        number = str(self.line)
        return f"  {number} | {line}\n  {' ' * len(number)} | {' ' * at}{carets}"


def _blanked(text: str) -> str:
    """Text with a blank for each character that cannot be shown."""
    return "".join(character if character.isprintable() else " " for character in text)
