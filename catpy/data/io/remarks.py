"""What the log says about the lines of a file, gathered over a whole pass and said at its end."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import Enum

from catpy.core.arrays import Array
from catpy.core.log import Log, LogEntry, Severity
from catpy.core.wording import listing

ROWS_NAMED = 3  # in one message
_LONGEST_QUOTED = 60  # characters of a cell that a message shows


class Remark(Enum):
    """Something odd about a row, with its severity and its message."""

    WINDOWS_TEXT = (
        "note",
        "{file} is read as cp1252 text, since it is not UTF-8 in {rows}.",
    )
    GARBLED_TEXT = (
        "warning",
        "{file} has text in {rows} that seems to be in neither UTF-8 nor a Western code page, and "
        "may be garbled. Name its encoding, as in --encoding wcyrillic, or ENCODING='gbk' in "
        "PROC IMPORT.",
    )
    BEFORE_DATA = ("note", "In {file}, DATAROW= passes over {rows}.")
    BLANK = ("note", "{file} has nothing in {rows}. Blank rows are not read as data.")
    SHORT = (
        "warning",
        "{file} has fewer values than names in {rows}. The rest are taken as missing; check that "
        "nothing was cut off.",
    )
    NAMES_AGAIN = (
        "warning",
        "{file} gives its names again in {rows}, where they are read as data. Remove them.",
    )
    QUOTE_INSIDE = (
        "note",
        "{file} has a quote inside a value in {rows}. It is read as part of the value.",
    )
    QUOTE_ENDS_EARLY = (
        "warning",
        "{file} has a quotation that ends before its value does in {rows}, so the quotes are read "
        "as part of the value. Remove any stray quote, and double those inside a quotation.",
    )
    LINE_BREAK = (
        "note",
        "{file} has a quoted value that runs over more than one line in {rows}.",
    )
    ROWS_IN_QUOTES = (
        "warning",
        "{file} has a quotation that opens in {rows} and takes in lines that look like rows of "
        "data. They are read as one value. If the quote is a stray one, remove it.",
    )

    def __init__(self, level: Severity, message: str) -> None:
        self.level = level
        self.message = message


class Remarks:
    """The rows that each remark applies to: how many they are, and the first few."""

    def __init__(self) -> None:
        self._counts: Counter[Remark] = Counter()
        self._first: defaultdict[Remark, list[int]] = defaultdict(list)

    def add(self, remark: Remark, lines: Array | Sequence[int]) -> None:
        """Record the lines of the file, in order, on which some rows start."""
        if len(lines):
            self._counts[remark] += len(lines)
            self._first[remark] = [*self._first[remark], *lines[:ROWS_NAMED]][:ROWS_NAMED]

    def report(self, file: str, log: Log) -> None:
        """Log the remarks, in an order that does not depend on how the file was cut into blocks."""
        for remark in Remark:
            if count := self._counts[remark]:
                rows = name_rows(self._first[remark], count)
                log.add(LogEntry(remark.level, remark.message.format(file=file, rows=rows)))


def without_repeats(log: Log) -> Log:
    """A log that passes each message on only once, however often a file is read."""
    said: set[str] = set()

    def pass_on(entry: LogEntry) -> None:
        if entry.message not in said:
            said.add(entry.message)
            log.add(entry)

    return Log(pass_on)


def name_rows(lines: Sequence[int], count: int) -> str:
    """Some rows of `count`, as in "row 3" or "rows 3, 8, 9 and 40 more"."""
    more = [f"{count - ROWS_NAMED:,} more"] if count > ROWS_NAMED else []
    return f"{'row' if count == 1 else 'rows'} {listing([*lines[:ROWS_NAMED], *more])}"


def quoted(cell: str) -> str:
    """A cell in quotes, cut short if it is long."""
    return f'"{cell}"' if len(cell) <= _LONGEST_QUOTED else f'"{cell[:_LONGEST_QUOTED]}..."'
