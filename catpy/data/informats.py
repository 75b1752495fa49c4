"""Informats, which turn text into values."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Set
from functools import lru_cache
from typing import TypeGuard

from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.core.wording import suggestion
from catpy.data import missing
from catpy.data.column import Value
from catpy.syntax.nodes import FormatName

Informat = Callable[[str], Value]  # returns None for text that is not valid

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?", re.I | re.ASCII)
_MISSING = re.compile(r"(\.[a-z_]?)?", re.I)
_DATES = {"date": "%d%b%Y", "yymmdd": "%Y%m%d", "mmddyy": "%m%d%Y", "ddmmyy": "%d%m%Y"}
WIDTHS = {"date": 7, "yymmdd": 6, "mmddyy": 6, "ddmmyy": 6, "percent": 6}  # if none is given
_YEAR_CUTOFF = 1926  # two-digit years fall in the century that starts here, as in SAS 9.4


@lru_cache(maxsize=4096)
def number(text: str) -> float | None:
    """The number that text spells: missing for a blank, `.` or `.A`, and None if invalid."""
    text = text.strip()
    if _NUMBER.fullmatch(text):
        value = float(text.lower().replace("d", "e"))
        return value if math.isfinite(value) else None
    return missing.from_constant(text) if _MISSING.fullmatch(text) else None


def character(text: str) -> str:
    """Text without the blanks around it. A lone dot is missing."""
    text = text.strip()
    return "" if text == "." else text


def _punctuated(text: str) -> float | None:
    """A number that may have commas, $ and %, and brackets for a minus sign."""
    return number(re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"[,$%\s]", "", text)))


def _is_present(value: float | None) -> TypeGuard[float]:
    return value is not None and not math.isnan(value)


def _percent(text: str) -> float | None:
    value = _punctuated(text)
    return value / 100 if _is_present(value) and "%" in text else value


def full_year(year: int) -> int:
    """A year with its century, if it has only two digits."""
    return _YEAR_CUTOFF + (year - _YEAR_CUTOFF) % 100 if 0 <= year < 100 else year


def _date(pattern: str) -> Informat:
    def read(text: str) -> float | None:
        if _MISSING.fullmatch(text := text.strip()):
            return missing.from_constant(text)
        parts = re.findall(r"\d+|[a-z]+", text, re.I)
        layout = "-".join(re.findall("%.", pattern)) if len(parts) == 3 else pattern
        short = len(parts[pattern.index("%Y") // 2]) <= 2 if len(parts) == 3 else len(text) <= 6
        try:
            day = datetime.datetime.strptime("-".join(parts), layout.replace("Y", "Yy"[short]))
            if short:
                day = day.replace(year=full_year(day.year % 100))
        except ValueError:
            return None
        return float((day - EPOCH).days)

    return read


_INFORMATS: dict[str, Informat] = {
    **dict.fromkeys(["", "f", "best", "e"], number),
    **dict.fromkeys(["comma", "dollar"], _punctuated),
    "percent": _percent,
    "$": character,
    "$char": str.rstrip,
    "$upcase": lambda text: character(text).upper(),
    **{name: _date(pattern) for name, pattern in _DATES.items()},
}


def informat(name: FormatName, missing_letters: Set[str] = frozenset()) -> Informat:
    """The function that reads text as an informat does.

    A numeric one reads each of `missing_letters`, with no dot before it, as a missing value.
    """
    if name.name not in _INFORMATS:
        hint = suggestion(name.name, (n.upper() or "w.d" for n in _INFORMATS), "informats")
        raise CatpyError(f"The informat {name.name.upper()} is not supported. {hint}", name.span)
    read = _INFORMATS[name.name]
    if name.name.startswith("$"):
        return read
    if name.decimals:
        read = _with_implied_point(read, name.decimals)
    return _with_letters(read, missing_letters) if missing_letters else read


def _with_implied_point(read: Informat, decimals: int) -> Informat:
    scale = 10**decimals

    def read_scaled(text: str) -> Value:
        value = read(text)
        return value / scale if _is_present(value) and "." not in text else value

    return read_scaled


def _with_letters(read: Informat, letters: Set[str]) -> Informat:
    values = {
        spelling: missing.from_letter(letter)
        for letter in letters
        for spelling in (letter.lower(), letter.upper())
    }
    return lambda text: values[word] if (word := text.strip()) in values else read(text)
