"""Facts about the bytes of some text, as one bit for each byte and 64 bits to a word.

Whole blocks of text are checked this way at a small part of the cost of parsing them. The method
is that of Langdale and Lemire (2019), The VLDB Journal 28, 941-960.
"""

from __future__ import annotations

import numpy as np

from catpy.core.arrays import Array

_PIECE = 2**17  # bytes compared at a time, which stay in the processor's cache


def where(text: bytes, wanted: bytes) -> list[Array]:
    """For each of the `wanted` bytes, the words whose bits say where the text has it."""
    octets = np.frombuffer(text, np.uint8)
    flags = np.zeros((len(wanted), 8 * -(-len(text) // 64)), np.uint8)
    for start in range(0, len(text), _PIECE):
        piece = octets[start : start + _PIECE]
        for row, byte in zip(flags, wanted, strict=True):
            packed = np.packbits(piece == byte, bitorder="little")
            row[start // 8 : start // 8 + len(packed)] = packed
    return list(flags.view("<u8"))


def count(text: bytes, byte: int) -> int:
    """How often a byte occurs, several times as fast as `bytes.count` finds it."""
    octets = np.frombuffer(text, np.uint8)
    pieces = (octets[start : start + _PIECE] for start in range(0, len(text), _PIECE))
    return sum(int(np.count_nonzero(piece == byte)) for piece in pieces)


def unpacked(words: Array, length: int) -> Array:
    """The bits as booleans, for text of a given length."""
    return np.unpackbits(words.view(np.uint8), count=length, bitorder="little").view(bool)


def delayed(words: Array) -> Array:
    """Each byte's bit, moved on to the next byte."""
    moved: Array = words << 1
    moved[1:] |= words[:-1] >> 63
    return moved


def running_parity(words: Array) -> Array:
    """At each bit, whether an odd number of the bits up to it are set."""
    parity = words.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        parity ^= parity << shift
    odd_before = np.bitwise_xor.accumulate(parity[:-1] >> 63)
    parity[1:] ^= odd_before * np.iinfo(np.uint64).max
    return parity
