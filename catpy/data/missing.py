"""SAS's 28 missing numbers, in their order: `._` < `.` < `.A` < ... < `.Z`.

Each is a quiet NaN whose payload is the ASCII code of its letter, so a column of float64 holds
them with no mask beside it, and `np.isnan` finds them all. Any other NaN is the plain missing
value. Copying keeps a payload and single precision loses it. Arithmetic may pass it on, so a
computed value goes through `without_letter`.
"""

from __future__ import annotations

import math
import string
import struct
from collections.abc import Iterable

import numpy as np

from catpy.core.arrays import Array

PLAIN = "."  # stands for the letter of the plain missing value
LETTERS = ("_", PLAIN, *string.ascii_uppercase)  # in order: a missing value's rank indexes this
PLAIN_RANK = LETTERS.index(PLAIN)
NUMBER_RANK = len(LETTERS)  # the rank of every number that is not missing

_QUIET_NAN = 0x7FF8_0000_0000_0000
_UNSIGNED = 0x7FFF_FFFF_FFFF_FFFF  # the sign of a NaN means nothing
_DOUBLE, _BITS = struct.Struct("d"), struct.Struct("Q")

_PATTERNS = [_QUIET_NAN if letter == PLAIN else _QUIET_NAN | ord(letter) for letter in LETTERS]
_RANK_OF_PATTERN = {pattern: rank for rank, pattern in enumerate(_PATTERNS)}
_VALUE_OF_RANK = np.array(_PATTERNS, dtype=np.uint64).view(np.float64)
_VALUE_OF_LETTER: dict[str, float] = dict(zip(LETTERS, _VALUE_OF_RANK.tolist(), strict=True))


def from_letter(letter: str) -> float:
    """The missing value of a letter in either case, or of `_`. Other text gives the plain one."""
    return _VALUE_OF_LETTER.get(letter.upper(), math.nan) if letter.isascii() else math.nan


def from_letters(letters: Iterable[str]) -> Array:
    """The missing value of each letter, as `from_letter` gives it."""
    return np.array([from_letter(letter) for letter in letters], dtype=float)


def from_ranks(ranks: Array) -> Array:
    """The missing value of each rank. Every rank must be below `NUMBER_RANK`."""
    return _VALUE_OF_RANK[ranks]


def from_constant(text: str) -> float:
    """The missing value that a program or a line of data spells as `.`, `.A` or `._`."""
    return from_letter(text.removeprefix("."))


def rank(value: float) -> int:
    """The position of a missing value in `LETTERS`, or `NUMBER_RANK` for any other number."""
    if not math.isnan(value):
        return NUMBER_RANK
    (pattern,) = _BITS.unpack(_DOUBLE.pack(value))
    return _RANK_OF_PATTERN.get(pattern & _UNSIGNED, PLAIN_RANK)


def ranks(values: Array) -> Array:
    """The `rank` of each value, as bytes."""
    values = np.asarray(values, dtype=np.float64)
    absent = np.isnan(values)
    patterns = values[absent].view(np.uint64) & np.uint64(_UNSIGNED)
    of_absent = np.full(len(patterns), PLAIN_RANK, dtype=np.uint8)
    for pattern in np.unique(patterns[patterns != _QUIET_NAN]).tolist():
        of_absent[patterns == pattern] = _RANK_OF_PATTERN.get(pattern, PLAIN_RANK)
    of_all = np.full(values.shape, NUMBER_RANK, dtype=np.uint8)
    of_all[absent] = of_absent
    return of_all


def letter(value: float) -> str:
    """What SAS prints for a missing value: its letter, `_` or `.`. Any other number has none."""
    return (*LETTERS, "")[rank(value)]


def letters(values: Array) -> Array:
    """The `letter` of each value, as an array of objects."""
    return np.array([*LETTERS, ""], dtype=object)[ranks(values)]


def is_special(values: Array) -> Array:
    """Whether each value is a missing value other than the plain one."""
    of_values = ranks(values)
    special: Array = (of_values != PLAIN_RANK) & (of_values != NUMBER_RANK)
    return special


def without_letter(value: float) -> float:
    """The value itself, or the plain missing value in place of any missing one."""
    return math.nan if math.isnan(value) else value
