"""Works out what each quote in delimited text does.

The rules are those of RFC 4180, and blanks may stand around a quotation. A quote opens one only at
the start of a cell. Any other is part of its value, and is reported.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from catpy.core.arrays import Array
from catpy.data.io import bits
from catpy.data.io.remarks import Remark

_QUOTE, _LINE_FEED, _BLANK = b'"\n '
_QUOTATION = re.compile(rb'"(?:[^"]++|"")*+"')


@dataclass(frozen=True)
class Quotes:
    """The quotes of some whole lines of text."""

    inside: Array  # whether each byte is in a quotation
    stray: dict[Remark, list[int]] = field(default_factory=dict)  # their positions
    unclosed: int = -1  # the position of a quote that opens and is not closed, if there is one
    hopeless: bool = False  # whether no more text could close it


def find_quotes(text: bytes, delimiter: int) -> Quotes:
    """Sort the quotes of lines that start outside any quotation."""
    if _QUOTE not in text:
        return Quotes(np.zeros(len(text), bool))
    kinds = _ByteKinds.of(text, delimiter)
    if not kinds.alternate():
        return _follow(text, delimiter)
    inside = bits.unpacked(kinds.inside, len(text))
    if not inside[-1]:
        return Quotes(inside)
    openings = bits.unpacked(kinds.quotes & kinds.inside & ~bits.delayed(kinds.quotes), len(text))
    return Quotes(inside, unclosed=int(np.flatnonzero(openings)[-1]))


def is_plainly_quoted(text: bytes, delimiter: int) -> bool:
    """Whether every quotation is a whole cell on one line, so that all parsers read it alike."""
    if _QUOTE not in text:
        return True
    kinds = _ByteKinds.of(text, delimiter)
    return kinds.alternate() and not (kinds.inside & kinds.line_feeds).any()


@dataclass(frozen=True)
class _ByteKinds:
    """Which bytes of some text are of each kind, as words of `bits`."""

    quotes: Array
    line_feeds: Array
    edges: Array  # the bytes that may stand next to a quote which opens or closes
    inside: Array  # after an odd number of quotes

    @classmethod
    def of(cls, text: bytes, delimiter: int) -> _ByteKinds:
        """Classify the bytes of some text."""
        quotes, line_feeds, returns, delimiters = bits.where(text, b'"\n\r%c' % delimiter)
        edges = quotes | line_feeds | returns | delimiters
        return cls(quotes, line_feeds, edges, bits.running_parity(quotes))

    def alternate(self) -> bool:
        """Whether quotes open and close in turn at the edges of cells. A doubled one does both."""
        opening_within = self.quotes & self.inside & bits.delayed(~self.edges)
        closing_within = bits.delayed(self.quotes & ~self.inside) & ~self.edges
        return not (opening_within | closing_within).any()


def _follow(text: bytes, delimiter: int) -> Quotes:
    """Take the quotes one at a time, where some are not at the edges of cells."""
    end_of_cell = re.compile(rb" *[\n" + re.escape(bytes([delimiter])) + rb"]")
    toggles = np.zeros(len(text), bool)
    stray: dict[Remark, list[int]] = {Remark.QUOTE_INSIDE: [], Remark.QUOTE_ENDS_EARLY: []}
    hopeless = False
    position = text.find(_QUOTE)
    while position >= 0:
        resume = position + 1
        if not _starts_cell(text, position, delimiter):
            stray[Remark.QUOTE_INSIDE].append(position)
        elif (quotation := _QUOTATION.match(text, position)) is None:
            break
        elif end_of_cell.match(text, quotation.end()):
            resume = quotation.end()
            toggles[position] = toggles[resume - 1] = True
        elif hopeless := _LINE_FEED in quotation[0]:
            break
        else:
            stray[Remark.QUOTE_ENDS_EARLY].append(position)
        position = text.find(_QUOTE, resume)
    if position >= 0:
        toggles[position] = True
    inside = np.logical_xor.accumulate(toggles)
    return Quotes(inside, stray, position, hopeless)


def _starts_cell(text: bytes, position: int, delimiter: int) -> bool:
    while position and text[position - 1] == _BLANK != delimiter:
        position -= 1
    return position == 0 or text[position - 1] in (delimiter, _LINE_FEED)
