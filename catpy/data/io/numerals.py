"""Numbers as people write them: with a point or a comma, thousands marked, or in wide digits."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from catpy.data import informats
from catpy.data.io.convert import LARGEST_EXACT

NOT_AVAILABLE = frozenset({"na", "n/a", "#n/a", "nan", "null"})  # missing, but only among numbers

_OTHER = {",": ".", ".": ","}
_PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_COUNTING = re.compile(r"0|[1-9][0-9]{0,14}|")  # which is exact, and has one spelling; or empty
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([\s'\u2019]\d{3})+([.,]\d+)?")  # 1 500, or 1'500
_WIDE = re.compile(r"[-\u2212\u2013\uff0d]?[\d.,\uff0e]+")  # full-width digits, or a true minus
_AMBIGUOUS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or over a thousand
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{_OTHER[mark]}\d+)?") for mark in ",."
}


@dataclass(frozen=True)
class Notation:
    """How the numbers of one column are written."""

    decimal: str  # a point or a comma
    grouped: bool = True  # whether the other mark may be taken to part thousands
    settled: bool = True  # whether a cell of the column shows which mark is which

    @classmethod
    def of(cls, texts: Iterable[str], delimiter: str) -> Notation:
        """The notation that the first telling cell shows, or else the usual one for a delimiter."""
        for text in texts:
            if has_mark(text) and not is_ambiguous(text):
                for notation in (cls("."), cls(",")):
                    number = notation.number(text)
                    if number is not None and not math.isnan(number):
                        return notation
        # Semicolons part the values where commas mark decimals.
        return cls("," if delimiter == ";" else ".", grouped=delimiter == ",", settled=False)

    def number(self, text: str) -> float | None:
        """The number that a cell holds, NaN if it is missing, or None if it is no number."""
        if self.decimal == "." and _PLAIN.fullmatch(text):
            return float(text)
        if text.lower() in NOT_AVAILABLE:
            return math.nan
        if text[:1].isalpha():
            return None
        spelling = self.spelling(text)
        return None if spelling is None else informats.number(spelling)

    def spelling(self, text: str) -> str | None:
        """A number in ASCII, with a point and no thousands marked. None if it is no number."""
        if len(text) <= 2 and text[:1] in ("", ".") and not text[1:].isdigit():
            return text if informats.number(text) is not None else None  # a missing value
        if not text.isascii() and _WIDE.fullmatch(text):
            text = re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text))
        if _SPACED.fullmatch(text):
            text = re.sub(r"[\s'\u2019]", "", text)
        elif self.marks_thousands(text):
            text = text.replace(_OTHER[self.decimal], "")
        # 1D5 is a number to SAS's INPUT, and a code to everyone else.
        if _OTHER[self.decimal] in text or "d" in text.lower():
            return None
        text = text.replace(",", ".")
        return text if informats.number(text) is not None else None

    def marks_thousands(self, text: str) -> bool:
        """Whether a cell is read as a number whose thousands are parted by a point or a comma."""
        mark = _OTHER[self.decimal]
        return self.grouped and mark in text and bool(_GROUPED[mark].fullmatch(text))


def as_counting_numbers(texts: Sequence[str]) -> list[float] | None:
    """Cells such as ids as numbers, if all are empty or so plain that they can raise no doubt."""
    if not all(map(_COUNTING.fullmatch, texts)):
        return None
    return [float(text) if text else math.nan for text in texts]


def has_mark(text: str) -> bool:
    """Whether a cell has a point or a comma, and is more than the dot of a missing value."""
    return ("." in text or "," in text or "\uff0e" in text) and text != "."


def is_ambiguous(text: str) -> bool:
    """Whether a cell is a number with one mark, which could be for decimals or for thousands."""
    return bool(_AMBIGUOUS.fullmatch(text))


def too_long(texts: Sequence[str], numbers: Sequence[float], notation: Notation) -> int | None:
    """The index of the first whole number that has more digits than a float can keep."""
    for index, number in enumerate(numbers):
        if abs(number) >= LARGEST_EXACT:
            digits = re.fullmatch(r"[-+]?(\d+)(\.0*)?", notation.spelling(texts[index]) or "")
            if digits and int(digits[1].lstrip("0")) > LARGEST_EXACT:
                return index
    return None


def collision(
    texts: Sequence[str], numbers: Sequence[float], notation: Notation
) -> tuple[int, int] | None:
    """The indexes of the first two cells that are equal as numbers, but may be different codes.

    1.1 and 1.10 are such a pair, and so are 038 and 38. 1 and 1.0 are one number.
    """
    earliest: dict[float, int] = {}
    for index, number in enumerate(numbers):
        other = earliest.setdefault(number, index) if number == number else index
        if other != index and _as_code(texts[other], notation) != _as_code(texts[index], notation):
            return other, index
    return None


def _as_code(text: str, notation: Notation) -> str:
    """A number's spelling, less what never tells two codes apart. Equal numbers are compared."""
    spelling = (notation.spelling(text) or "").lower()
    if "e+" in spelling or "e-" in spelling:  # a program's own way of writing it
        spelling = repr(float(spelling))
    spelling = re.sub(r"^\.", "0.", spelling.lstrip("+-"))
    return re.sub(r"\.0*$", "", spelling)


def as_distinct_numbers(texts: Sequence[str]) -> list[float] | None:
    """Text that a program wrote, as numbers, unless some is no number or would merge as one."""
    notation = Notation(".", grouped=False)
    numbers = [number for number in map(notation.number, texts) if number is not None]
    if len(numbers) < len(texts) or too_long(texts, numbers, notation) is not None:
        return None
    return None if collision(texts, numbers, notation) else numbers
