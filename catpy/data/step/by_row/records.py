"""Lines of data, and the pointer that INPUT moves through them."""

from __future__ import annotations

import re
from itertools import accumulate

from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.expressions.pdv import Pdv
from catpy.data.step.infile import DataFile, ShortLine
from catpy.data.step.program import Hold, ReadLine

_HARD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")  # they look like blanks
_CARD = 80  # SAS pads in-stream lines to a multiple of this
# An enum's members are slow to look up, and these are needed for every line.
_NOT_HELD, _WITHIN_PASS, _ACROSS_PASSES = Hold.NOT, Hold.WITHIN_PASS, Hold.ACROSS_PASSES


class EndOfDataError(Exception):
    """INPUT asked for a line after the last."""


class Records:
    """The lines of one file, with the current `line` and the `column` in it, from 0.

    `#n` counts from a row's first line, and a flow-over among `lines_per_row` does not change that.
    """

    def __init__(self, file: DataFile, lines_per_row: float, pdv: Pdv) -> None:
        self.file, self._lines_per_row, self._pdv = file, lines_per_row, pdv
        settings, text = file.settings, file.region.text
        lines = text.removesuffix("\n").split("\n") if text else []
        starts = accumulate((len(line) + 1 for line in lines), initial=file.region.start)
        self._starts = list(starts)[file.lines]
        self._lines = lines[file.lines]
        if settings.expandtabs:
            self._lines = [line.expandtabs() for line in self._lines]
        if settings.linesize:
            self._lines = [line[: settings.linesize] for line in self._lines]

        self.line, self.column = "", 0
        self.values_read = 0  # by the INPUT in progress
        self._row = 0  # the number of the current line
        self._row_start = 0  # of the line on which the values of this row began
        self._first = 0  # of the line that #1 means
        self._next = 0  # of the first line that has not been read
        self._hold = _NOT_HELD  # of the latest INPUT
        self._spread = 1  # the lines over which its values are meant to flow
        self._carried = False  # @@ held the line from the last pass, and none of it is read in this
        self._blamed = -1  # the latest line whose non-breaking spaces were warned of

        self._short_line = settings.short_line
        self._stays_on_line = self._short_line in (ShortLine.MISSOVER, ShortLine.TRUNCOVER)
        self._padded = settings.pad or self._short_line is ShortLine.TRUNCOVER
        self._quoted = settings.dsd
        marks = re.escape(settings.dlm or ("," if settings.dsd else " \t"))
        self._word, self._phrase, self._cell = _value_patterns(marks)
        self._blank_delimits = " " in marks
        self._has_hard_spaces = not text.isascii() and bool(_HARD_SPACE.search(text))

    @property
    def exhausted(self) -> bool:
        """Whether the last line has been reached."""
        return self._next >= len(self._lines)

    @property
    def position(self) -> tuple[int, int]:
        """How many lines have been reached, and the column in the current one."""
        return self._next, self.column

    @property
    def line_span(self) -> Span:
        """Where the current line is in its file."""
        start = self._starts[self._row]
        return Span(self.file.region.source, start, start + len(self.line))

    @property
    def has_known_fault(self) -> bool:
        """Whether a warning of non-breaking spaces explains whatever goes wrong in this row."""
        return self._blamed >= self._row_start

    def warn(self, message: str, span: Span, example: str = "") -> None:
        """Count a runtime warning about the item at `span`, to be shown at the current line."""
        self._pdv.warn(message, span, example, self.line_span)

    def warn_of_value(self, message: str, span: Span, text: str) -> None:
        """Warn of text that is not valid, or of the non-breaking spaces that made it so."""
        if self.has_known_fault or _HARD_SPACE.search(text):
            self._warn_of_hard_spaces(text)
        else:
            self.warn(message, span, text)

    def _warn_of_hard_spaces(self, text: str) -> None:
        if self._blamed != self._row:
            self._blamed = self._row
            self.warn(
                "A line of data has non-breaking spaces, as text from a web page often does. They "
                "look like blanks but do not separate values, so the line was misread. Replace "
                "them with ordinary blanks.",
                self.file.region,
                _HARD_SPACE.sub(lambda space: f"<U+{ord(space[0]):04X}>", text),
            )

    # ---- The pointer

    def begin_pass(self) -> None:
        """Release a line that a single @ holds. One that @@ holds is carried into the pass."""
        if self._hold is _WITHIN_PASS:
            self._hold = _NOT_HELD
        elif self._hold is _ACROSS_PASSES:
            self._carried, self._row_start = True, self._row

    def begin(self, statement: ReadLine) -> None:
        """Start an INPUT statement, on a new line unless one is held."""
        self.values_read = 0
        if self._hold is _NOT_HELD:
            self._first = self._row_start = self._next
            self._carried = False
            self._move(self._next)
        self._hold, self._spread = statement.hold, statement.spread

    def go_to_column(self, column: int) -> None:
        """@n."""
        self.column = max(0, column - 1)

    def skip_columns(self, count: int) -> None:
        """+n."""
        self.column = max(0, self.column + count)

    def go_to_line(self, line: int) -> None:
        """#n."""
        self._move(self._first + max(line, 1) - 1)

    def next_line(self) -> None:
        """/."""
        self._move(self._row + 1)

    def _move(self, row: int) -> None:
        if row >= len(self._lines):
            raise EndOfDataError
        self._row, self.line, self.column = row, self._lines[row], 0
        if row >= self._next:
            self._next = row + 1

    # ---- Values

    def word(self, span: Span, *, phrase: bool = False) -> str:
        """The next value of list input."""
        while True:
            if self._quoted:
                if (cell := self._next_cell()) is not None:
                    self._carried = False
                    return cell
            elif match := (self._phrase if phrase else self._word).search(self.line, self.column):
                self.column, self._carried = match.end() + 1, False
                if self._has_hard_spaces and self._blank_delimits and not phrase:
                    self._check_word(match[0])
                return match[0]
            if not self._flow_over(span):
                return ""

    def _check_word(self, word: str) -> None:
        """Warn of a word that is really several values, or none. Spaces at its ends do no harm."""
        if word.isspace() or _HARD_SPACE.search(word.strip()):
            self._warn_of_hard_spaces(word)

    def _next_cell(self) -> str | None:
        """The next value under DSD, if the line has one. Under @@, a last delimiter starts none."""
        length = len(self.line.rstrip(" "))
        if not length or self.column + (self._hold is _ACROSS_PASSES) > length:
            return None
        match = self._cell.match(self.line, self.column)
        if match is None:
            return None
        ends_line = match.end(match.lastindex or 0) == len(self.line)
        self.column = match.end() + ends_line
        in_double_quotes, in_single_quotes, bare = match.groups("")
        return in_double_quotes.replace('""', '"') or in_single_quotes or bare

    def columns(self, width: int, span: Span) -> str:
        """The next `width` columns."""
        while self._is_used_up():
            self._flow_over(span)
        self._carried = False
        while self.column + width > len(self.line) and not self._is_padded_to(self.column + width):
            if self._short_line is ShortLine.MISSOVER and self.line[self.column :].strip():
                self.warn(
                    "A line ended inside a value, which MISSOVER reads as missing. TRUNCOVER "
                    "would keep it.",
                    span,
                )
            if not self._flow_over(span):
                return ""
        start, self.column = self.column, self.column + width
        if "\t" in self.line[: self.column]:
            self.warn(
                "Columns were counted on a line with tabs, each as one column, so values may be "
                "misplaced. Use list input, or INFILE with EXPANDTABS.",
                span,
            )
        return self.line[start : self.column]

    def _is_used_up(self) -> bool:
        """Whether @@ has carried over a line with nothing left, which no flow-over would end."""
        return self._carried and self._stays_on_line and not self.line[self.column :].strip()

    def _is_padded_to(self, length: int) -> bool:
        """Whether the line counts as having blanks up to this length."""
        cards = max(1, -(-len(self.line) // _CARD))
        return self._padded or (self.file.inline and length <= cards * _CARD)

    def _flow_over(self, span: Span) -> bool:
        """Go on to the next line for a value, if the file's rule for short lines says so.

        Under MISSOVER and TRUNCOVER a row never does, but a new row leaves a line that is used up.
        """
        if self._short_line is ShortLine.STOPOVER:
            raise CatpyError(
                "This line is too short for INPUT, and STOPOVER is set.", self.line_span
            )
        if self._stays_on_line and not self._carried:
            self.column = len(self.line) + 1
            return False
        if self._hold is not _ACROSS_PASSES and self._is_surprise():
            self.warn(
                "A line ran out of values, so INPUT went on to the next, as SAS does. If a value "
                "is missing, write a dot for it or use INFILE with TRUNCOVER.",
                span,
            )
        self.next_line()
        if self._carried:
            self._first = self._row_start = self._row
        elif self._row - self._first >= self._lines_per_row:
            self._first += 1  # the row has outrun the lines that #n can name
        return True

    def _is_surprise(self) -> bool:
        """Whether a flow-over from here suggests a value left out, and has no other warning."""
        is_planned = self._row + 1 - self._first < self._spread
        if is_planned or self.has_known_fault or (self._carried and self._stays_on_line):
            return False
        return bool(self.line.strip()) and self._row + 1 < len(self._lines)


def _value_patterns(marks: str) -> tuple[re.Pattern[str], re.Pattern[str], re.Pattern[str]]:
    """The patterns of a word, a phrase and a DSD cell, between the delimiters `marks`."""
    blank_delimits = " " in marks
    gap = "" if blank_delimits else f"| +(?=[{marks}])"  # a missing value between delimiters
    word = f"[^{marks} ][^{marks}]*{gap}"
    phrase = f"[^{marks}]+(?:[{marks}][^{marks}]+)*"
    blanks = "" if blank_delimits else " *"
    quoted = f""""((?:[^"]|"")*)"{blanks}|'([^']*)'{blanks}"""
    cell = f"{blanks}(?:{quoted}|([^{marks}]*))(?:[{marks}]|$)"
    return re.compile(word), re.compile(phrase), re.compile(cell)
