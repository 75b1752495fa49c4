"""Informats, which turn text into values."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable
from functools import lru_cache

from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.core.wording import suggestion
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
    """The number that text spells: NaN for a blank or a dot, and None if it spells none."""
    text = text.strip()
    if _NUMBER.fullmatch(text):
        value = float(text.lower().replace("d", "e"))
        return value if math.isfinite(value) else None
    return math.nan if _MISSING.fullmatch(text) else None


def character(text: str) -> str:
    """Text without the blanks around it. A lone dot is missing."""
    text = text.strip()
    return "" if text == "." else text


def _punctuated(text: str) -> float | None:
    """A number that may have commas, $ and %, and brackets for a minus sign."""
    return number(re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"[,$%\s]", "", text)))


def _percent(text: str) -> float | None:
    value = _punctuated(text)
    return value / 100 if value and "%" in text else value


def full_year(year: int) -> int:
    """A year with its century, if it has only two digits."""
    return _YEAR_CUTOFF + (year - _YEAR_CUTOFF) % 100 if 0 <= year < 100 else year


def _date(pattern: str) -> Informat:
    def read(text: str) -> float | None:
        if _MISSING.fullmatch(text := text.strip()):
            return math.nan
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


def informat(name: FormatName) -> Informat:
    """The function that reads text as an informat does, with any implied decimal point."""
    if name.name not in _INFORMATS:
        hint = suggestion(name.name, (n.upper() or "w.d" for n in _INFORMATS), "informats")
        raise CatpyError(f"The informat {name.name.upper()} is not supported. {hint}", name.span)
    read, scale = _INFORMATS[name.name], 10 ** (name.decimals or 0)
    if scale == 1 or name.name.startswith("$"):
        return read

    def with_implied_point(text: str) -> Value:
        value = read(text)
        return value if value is None or "." in text else value / scale

    return with_implied_point
