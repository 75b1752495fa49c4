"""Works out what each quote in delimited text does.

The rules are those of RFC 4180, and blanks may stand around a quotation. A quote opens one only at
the start of a cell. Any other is part of its value, and is reported.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from catpy.core.arrays import Array
from catpy.data.io.remarks import Remark

_QUOTE, _LINE_FEED, _RETURN, _BLANK = b'"\n\r '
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
    bits = _Bits.of(text, delimiter)
    if not bits.alternate():
        return _follow(text, delimiter)
    inside = _unpacked(bits.inside, len(text))
    if not inside[-1]:
        return Quotes(inside)
    openings = _unpacked(bits.quotes & bits.inside & ~_delayed(bits.quotes), len(text))
    return Quotes(inside, unclosed=int(np.flatnonzero(openings)[-1]))


def is_plainly_quoted(text: bytes, delimiter: int) -> bool:
    """Whether every quotation is a whole cell on one line, so that all parsers read it alike."""
    if _QUOTE not in text:
        return True
    bits = _Bits.of(text, delimiter)
    return bits.alternate() and not (bits.inside & bits.line_feeds).any()


@dataclass(frozen=True)
class _Bits:
    """Kinds of byte, with a bit for each byte of the text, 64 to a word.

    The method is that of Langdale and Lemire (2019), The VLDB Journal 28, 941-960.
    """

    quotes: Array
    line_feeds: Array
    edges: Array  # the bytes that may stand next to a quote which opens or closes
    inside: Array  # after an odd number of quotes

    @classmethod
    def of(cls, text: bytes, delimiter: int) -> _Bits:
        """Classify the bytes of some text."""
        octets = np.frombuffer(text, np.uint8)
        quotes, line_feeds = _packed(octets == _QUOTE), _packed(octets == _LINE_FEED)
        edges = quotes | line_feeds | _packed(octets == delimiter)
        if _RETURN in text:
            edges |= _packed(octets == _RETURN)
        return cls(quotes, line_feeds, edges, _running_parity(quotes))

    def alternate(self) -> bool:
        """Whether quotes open and close in turn at the edges of cells. A doubled one does both."""
        opening_within = self.quotes & self.inside & _delayed(~self.edges)
        closing_within = _delayed(self.quotes & ~self.inside) & ~self.edges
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
    inside = _unpacked(_running_parity(_packed(toggles)), len(text))
    return Quotes(inside, stray, position, hopeless)


def _starts_cell(text: bytes, position: int, delimiter: int) -> bool:
    while position and text[position - 1] == _BLANK != delimiter:
        position -= 1
    return position == 0 or text[position - 1] in (delimiter, _LINE_FEED)


def _packed(flags: Array) -> Array:
    octets = np.packbits(flags, bitorder="little")
    return np.append(octets, np.zeros(-len(octets) % 8, np.uint8)).view("<u8")


def _unpacked(words: Array, count: int) -> Array:
    return np.unpackbits(words.view(np.uint8), count=count, bitorder="little").view(bool)


def _delayed(words: Array) -> Array:
    """Each byte's bit, moved on to the next byte."""
    moved: Array = words << 1
    moved[1:] |= words[:-1] >> 63
    return moved


def _running_parity(words: Array) -> Array:
    """At each bit, whether an odd number of the bits up to it are set."""
    parity = words.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        parity ^= parity << shift
    odd_before = np.bitwise_xor.accumulate(parity[:-1] >> 63)
    parity[1:] ^= odd_before * np.iinfo(np.uint64).max
    return parity
