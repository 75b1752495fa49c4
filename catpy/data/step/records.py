"""Lines of data, and the pointer that INPUT moves through them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.expressions.pdv import Pdv

_CARD = 80  # SAS pads in-stream lines to a multiple of this


class EndOfDataError(Exception):
    """INPUT asked for a line after the last."""


class Records:
    """`options` are those of INFILE."""

    def __init__(self, region: Span, options: Mapping[str, Any], pdv: Pdv, *, inline: bool) -> None:
        lines = region.text.removesuffix("\n").split("\n") if region.text else []
        self._region, self._pdv, self._inline = region, pdv, inline
        self._starts = list(accumulate((len(line) + 1 for line in lines), initial=region.start))
        if options.get("expandtabs"):
            lines = [line.expandtabs() for line in lines]
        if width := options.get("linesize"):
            lines = [line[:width] for line in lines]
        self.lines = lines[: options.get("obs")]
        self._next = options.get("firstobs", 1) - 1
        self._first = self._row = 0  # of the lines that make one observation, and the current one
        self.line, self.column = "", 0
        self.held = ""  # "@" or "@@"
        self.crossing = False  # whether the INPUT in progress ends in @@
        self.fields = 0  # that it has read

        self._short = next((o for o in ("truncover", "missover", "stopover") if o in options), "")
        self._padded = "pad" in options or self._short == "truncover"
        self._quoted = "dsd" in options
        marks = re.escape(options.get("dlm") or ("," if self._quoted else " \t"))
        gap = "" if " " in marks else f"| +(?=[{marks}])"  # a missing value between delimiters
        self._word = re.compile(f"[^{marks} ][^{marks}]*{gap}")
        self._phrase = re.compile(f"[^{marks}]+(?:[{marks}][^{marks}]+)*")
        blanks = "" if " " in marks else " *"
        self._cell = re.compile(
            f"""{blanks}(?:"((?:[^"]|"")*)"{blanks}|'([^']*)'{blanks}|([^{marks}]*))(?:[{marks}]|$)"""
        )

    @property
    def exhausted(self) -> bool:
        return bool(self._next >= len(self.lines))

    @property
    def place(self) -> Span:
        start = self._starts[self._row]
        return Span(self._region.source, start, start + len(self.line))

    def begin(self, crossing: bool) -> None:
        self.crossing, self.fields = crossing, 0
        if not self.held:
            self._first = self._next
            self._move(self._next)

    def go_to(self, line: int) -> None:
        """#n."""
        self._move(self._first + max(line, 1) - 1)

    def advance(self) -> None:
        self._move(self._row + 1)

    def _move(self, row: int) -> None:
        if row >= len(self.lines):
            raise EndOfDataError
        self._row, self.line, self.column = row, self.lines[row], 0
        if row >= self._next:
            self._next = row + 1

    def word(self, span: Span, *, phrase: bool = False) -> str:
        """The next value of list input."""
        while True:
            if not self._quoted:
                if found := (self._phrase if phrase else self._word).search(self.line, self.column):
                    self.column = found.end() + 1
                    return found[0]
            elif self.column + self.crossing <= len(self.line.rstrip(" ")) and self.line.strip(" "):
                found = self._cell.match(self.line, self.column)
                assert found is not None
                self.column = found.end() + (found.end(found.lastindex or 0) == len(self.line))
                return found[1].replace('""', '"') if found[1] else found[2] or found[3] or ""
            if not self._flow_over(span):
                return ""

    def fixed(self, width: int, span: Span) -> str:
        """The next `width` columns."""
        while True:
            length = len(self.line)
            if self._inline:
                length = max(1, -(-length // _CARD)) * _CARD
            if self.column + width <= length or self._padded:
                break
            if self.line[self.column :].strip() and self._short == "missover":
                self._mishap(
                    "A line ended inside a value, which MISSOVER reads as missing. TRUNCOVER "
                    "would keep it.",
                    span,
                )
            if not self._flow_over(span):
                return ""
        if "\t" in self.line[: self.column + width]:
            self._mishap(
                "Columns were counted on a line with tabs, each as one column, so values may be "
                "misplaced. Use list input, or INFILE with EXPANDTABS.",
                span,
            )
        self.column += width
        return self.line[self.column - width : self.column]

    def _flow_over(self, span: Span) -> bool:
        if self._short == "stopover":
            raise CatpyError("This line is too short for INPUT, and STOPOVER is set.", self.place)
        if self._short and not self.crossing:
            self.column = len(self.line) + 1
            return False
        if not self.crossing and self.line.strip() and self._row + 1 < len(self.lines):
            self._mishap(
                "A line ran out of values, so INPUT went on to the next, as SAS does. If a value "
                "is missing, write a dot for it or use INFILE with TRUNCOVER.",
                span,
            )
        self._first += 1
        self.advance()
        return True

    def _mishap(self, message: str, span: Span) -> None:
        self._pdv.mishap(message, span, at=self.place)
