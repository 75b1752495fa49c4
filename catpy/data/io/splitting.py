"""Splits delimited text into rows and cells, and knows the line on which each row starts.

Arrow's parser is quicker, but gives no line numbers and lets a stray quote swallow rows. So it is
used only as a short cut, for lines that are shown to leave it no room to differ.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data.column import Column
from catpy.data.io.cells import Block, could_be_blank, decoded
from catpy.data.io.quotes import Quotes, find_quotes, is_plainly_quoted
from catpy.data.io.remarks import Remark, Remarks
from catpy.data.io.text import LONGEST_ROW

_LINE_FEED, _BLANK = b"\n "
_STAND_IN = b"\x1f"  # ASCII's unit separator, for a delimiter of more than one byte


@dataclass(frozen=True)
class PlainLines:
    """Lines that are each one row, and hold no quote that needs a remark."""

    text: bytes
    first_line: int
    delimiter: bytes

    def split(self) -> Block:
        """The rows, with all their cells."""
        text = self.text.replace(b"\r", b"")
        quotes = find_quotes(text, self.delimiter[0])
        return _whole_rows(text, self.delimiter, quotes, self.first_line, Remarks())

    def columns(self, width: int, positions: Sequence[int]) -> list[Column] | None:
        """Some columns by the short cut, or None if a row is of another width or may be blank."""
        from pyarrow import csv

        # Words are hashed as they are parsed. Cells of one byte have a quicker way, in `decoded`.
        example = self.text[: self.text.index(b"\n")].rstrip().split(self.delimiter)
        words = {position for position, cell in enumerate(example) if len(cell.strip(b'"')) > 1}
        hashed = pa.dictionary(pa.int32(), pa.binary())
        types = {str(at): hashed if at in words else pa.binary() for at in positions}
        try:
            table = csv.read_csv(
                pa.py_buffer(self.text),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(self.text) + 1,
                    column_names=list(map(str, range(width))),
                ),
                csv.ParseOptions(delimiter=self.delimiter.decode(), ignore_empty_lines=False),
                csv.ConvertOptions(include_columns=list(types), column_types=types),
            )
        except pa.ArrowInvalid:
            return None
        columns = [decoded(table[name]) for name in types]
        if all("" in column.values for column in columns):
            octets = np.frombuffer(self.text, np.uint8)
            ends = np.flatnonzero(octets == _LINE_FEED)
            if len(could_be_blank(octets, np.append(0, ends[:-1] + 1), ends, self.delimiter)):
                return None
        return columns


def split(
    texts: Iterable[tuple[int, bytes]], delimiter: str, file: str, remarks: Remarks
) -> Iterator[Block | PlainLines]:
    """Split runs of whole lines, each with its first line's number, into runs of whole rows."""
    spelt = delimiter.encode()
    mark = spelt if len(spelt) == 1 else _STAND_IN
    rest = b""  # the start of a row whose quotation is still open
    opened = 0  # the line on which it opens
    for line, more in texts:
        if more and not rest and spelt == mark != b" " and is_plainly_quoted(more, mark[0]):
            yield PlainLines(more, line, mark)
            continue
        text = rest + more.replace(b"\r", b"").replace(spelt, mark)
        line -= rest.count(b"\n")
        quotes = find_quotes(text, mark[0])
        block = _whole_rows(text, mark, quotes, line, remarks)
        if len(block):
            yield block if spelt == mark else _restored(block, spelt)
        if rest := text[block.bounds[-1] + 1 :]:
            opened = line + text.count(b"\n", 0, quotes.unclosed)
        if quotes.hopeless or len(rest) > LONGEST_ROW:
            break
    if rest:
        raise CatpyError(
            f"A quotation in row {opened} of {file} is never closed. Close it, or remove the quote."
        )


def _whole_rows(
    text: bytes, delimiter: bytes, quotes: Quotes, line: int, remarks: Remarks
) -> Block:
    """The rows that end within some text, which starts on `line`."""
    octets = np.frombuffer(text, np.uint8)
    line_feeds = octets == _LINE_FEED
    ends = np.flatnonzero((line_feeds | (octets == delimiter[0])) & ~quotes.inside)
    if delimiter[0] == _BLANK:
        ends = _one_for_each_gap(ends, octets)
    last_cells = np.flatnonzero(line_feeds.take(ends))
    widths = np.diff(last_cells, prepend=-1)
    bounds = np.append(-1, ends[: widths.sum()])
    firsts = last_cells + 1 - widths
    if np.count_nonzero(line_feeds) == len(firsts) and not quotes.stray:
        return Block(text, bounds, firsts, widths, line + np.arange(len(firsts)), delimiter)

    line_ends = np.flatnonzero(line_feeds)
    lines = line + np.searchsorted(line_ends, bounds[firsts] + 1)
    block = Block(text, bounds, firsts, widths, lines, delimiter)
    _remark_on_line_breaks(block, line_ends, remarks)
    for remark, positions in quotes.stray.items():
        settled = [position for position in positions if position < bounds[-1]]
        remarks.add(remark, line + np.unique(np.searchsorted(line_ends, settled)))
    return block


def _one_for_each_gap(ends: Array, octets: Array) -> Array:
    """Let a run of blanks part two cells, and blanks at either end of a line part none."""
    # The text ends in a line feed, which index -1 finds before its first byte.
    after_text = ~np.isin(octets[ends - 1], (_BLANK, _LINE_FEED))
    ends = ends[after_text | (octets[ends] == _LINE_FEED)]
    blank_to_the_end = (octets[ends] == _LINE_FEED) & (octets[ends - 1] == _BLANK)
    trailing = (octets[ends] == _BLANK) & np.roll(blank_to_the_end, -1)
    return np.compress(~trailing, ends)


def _remark_on_line_breaks(block: Block, line_ends: Array, remarks: Remarks) -> None:
    """Note the rows of several lines. Two stray quotes make one, whose lines are each a row."""
    starts, ends = block.bounds[block.firsts] + 1, block.bounds[block.firsts + block.widths]
    first, last = np.searchsorted(line_ends, starts), np.searchsorted(line_ends, ends)
    delimiters = np.flatnonzero(np.frombuffer(block.text, np.uint8) == block.delimiter[0])
    cells_in_line = np.diff(np.searchsorted(delimiters, line_ends), prepend=0) + 1
    like_rows = np.minimum(cells_in_line[first], cells_in_line[last]) >= block.widths
    remarks.add(Remark.LINE_BREAK, block.lines[(last > first) & ~like_rows])
    remarks.add(Remark.ROWS_IN_QUOTES, block.lines[(last > first) & like_rows])


def _restored(block: Block, delimiter: bytes) -> Block:
    """Put a delimiter of several bytes back where it stood inside quotes."""
    inside = np.frombuffer(block.text, np.uint8) == _STAND_IN[0]
    inside[block.bounds[1:]] = False
    cuts = np.flatnonzero(inside)
    pieces = zip([-1, *cuts], [*cuts, len(block.text)], strict=True)
    text = delimiter.join(block.text[start + 1 : end] for start, end in pieces)
    bounds = block.bounds + (len(delimiter) - 1) * np.searchsorted(cuts, block.bounds)
    return Block(text, bounds, block.firsts, block.widths, block.lines, block.delimiter)
