"""Formats, which turn values into text and so group them into levels."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cached_property
from typing import NamedTuple

from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import suggestion
from catpy.data import missing
from catpy.data.column import Value
from catpy.syntax.nodes import FormatName

_FUZZ = 1e-12  # SAS's, within which a number is taken for the end of a range


class Range(NamedTuple):
    """Values that share a label. An end of None is LOW or HIGH, and an end may be missing."""

    low: Value
    high: Value
    label: str
    open_low: bool = False
    open_high: bool = False

    def holds(self, value: Value) -> bool:
        """Whether a value is in the range. As in SAS, LOW lies above every missing number."""
        if self.low is None:
            above = value == value
        else:
            above = _precedes(self.low, value, or_equals=not self.open_low)
        if not above or self.high is None:
            return bool(above)
        return _precedes(value, self.high, or_equals=not self.open_high)


def _precedes(a: Value, b: Value, *, or_equals: bool) -> bool:
    """Whether a sorts before b, or if that is enough, is equal to it."""
    if a != a or b != b:
        a, b = missing.rank(a), missing.rank(b)
    return bool(a < b) or (or_equals and _near(a, b))


def _near(a: Value, b: Value) -> bool:
    """Whether two values are equal within the fuzz, so that 0.1 + 0.2 has the label of 0.3."""
    return bool(a == b if isinstance(a, str) else abs(a - b) <= _FUZZ)


@dataclass(frozen=True)
class Labels:
    """What a VALUE statement defines, or a file's value labels."""

    ranges: tuple[Range, ...]
    other: str | None = None

    @cached_property
    def _single(self) -> dict[Value, str]:
        return {r.low: r.label for r in self.ranges if r.low == r.high}

    def get(self, value: Value) -> str | None:
        """A value's label, if it has one."""
        if value in self._single:
            return self._single[value]
        return next((r.label for r in self.ranges if r.holds(value)), self.other)


@dataclass(frozen=True)
class Format:
    """A format as a variable carries it. A character format's name starts with $."""

    name: str
    width: int | None = None
    decimals: int | None = None
    labels: Labels | None = None

    def __str__(self) -> str:
        return f"{self.name.upper()}{self.width or ''}.{self.decimals or ''}"

    def __call__(self, value: Value) -> str:
        """A value as text."""
        if self.labels is not None:
            label = self.labels.get(value)
            if label is None and not isinstance(value, str):
                return plain(value)
            return str(value if label is None else label)[: self.width].rstrip()
        if value != value:
            return missing.letter(value)
        try:
            return _BUILT_IN[self.name](value, self.width, self.decimals or 0)
        except OverflowError:
            return plain(value)  # a number that is no date

    def check_type(self, variable: str, character: bool) -> None:
        """Refuse a character format for a numeric variable, or the reverse."""
        if self.name.startswith("$") != character:
            kind = "character" if character else "numeric"
            raise CatpyError(
                f"The format {self} does not suit {variable}, which is {kind}. Character formats, "
                "and only they, start with $."
            )


class Formats:
    """The formats that PROC FORMAT has defined. None stands for a definition that failed."""

    def __init__(self, log: Log) -> None:
        self.defined: dict[str, Labels | None] = {}
        self.strict = True  # OPTIONS FMTERR
        self._log = log

    def named(self, name: FormatName) -> Format:
        """The format that a program names, which must be defined or built in."""
        format_ = Format(name.name, name.width, name.decimals, self.defined.get(name.name))
        if format_.labels is None and name.name in self.defined:
            raise CatpyError(
                f"The PROC FORMAT that defines {format_} failed. Mend that first.", name.span
            )
        if format_.labels is None and name.name not in _BUILT_IN and self.strict:
            known = [key for key, labels in self.defined.items() if labels]
            hint = suggestion(name.name, known, "formats defined") if known else ""
            raise CatpyError(
                f"The format {format_} is not defined, or built into catpy. Define it with PROC "
                f"FORMAT, or remove it. {hint}".strip(),
                name.span,
            )
        return format_

    def current(self, attached: Format | None, variable: str) -> Format | None:
        """A variable's format as it is defined now, which may not be as it was when attached."""
        if attached is None:
            return None
        if attached.name in self.defined:
            if self.defined[attached.name] is None:
                raise CatpyError(
                    f"{variable} has the format {attached}, whose VALUE failed. Mend it."
                )
            return replace(attached, labels=self.defined[attached.name])
        if attached.labels is None and attached.name not in _BUILT_IN:
            self._log.warn(
                f"{variable} has the format {attached}, which is not defined, so its values are "
                "taken as they are and not grouped. Define it with PROC FORMAT."
            )
            return None
        return attached


def fitted(value: float, text: str, width: int) -> str:
    """A number's text, or as in SAS if that is too wide, what of the number fits."""
    for candidate in (text, best(value, width)):
        if len(candidate) <= width:
            return candidate
    return "*" * width


def plain(value: Value) -> str:
    """The text of a value that has no format."""
    return value if isinstance(value, str) else best(value, 16)


def best(value: float, width: int | None = 12, decimals: int = 0) -> str:
    """A number with as many digits as fit, as the format BEST writes it."""
    if value != value:
        return missing.letter(value)
    if value % 1 == 0 and len(text := f"{int(value)}") <= (width or 12):
        return text
    for digits in range(15, 0, -1):
        text = f"{value:.{digits}G}".replace("E+", "E").replace("E0", "E").replace("E-0", "E-")
        if len(text) <= (width or 12):
            break
    return text


def _rounded(value: float, decimals: int) -> Decimal:
    if math.isinf(value):
        raise OverflowError
    exact = Decimal(f"{value:.15g}").quantize(Decimal(10) ** -decimals, ROUND_HALF_UP, Context(400))
    return exact if exact else abs(exact)


def _fixed(value: float, width: int | None, decimals: int) -> str:
    # SAS gives up decimals to make a number fit. It never merges whole numbers here.
    texts = (f"{_rounded(value, places):f}" for places in range(decimals, -1, -1))
    fits = (text for text in texts if len(text.replace("0.", ".", abs(value) < 1)) <= (width or 32))
    return next(fits, f"{_rounded(value, 0):f}")


def _date(patterns: dict[int, str], usual: int, scale: int) -> Writer:
    """A writer of dates, or of times in units of `scale` seconds.

    `patterns` has each layout under the least width that shows it.
    """

    def write(value: float, width: int | None, decimals: int) -> str:
        moment = EPOCH + datetime.timedelta(seconds=math.floor(value) * scale)
        fitting = [least for least in patterns if least <= (width or usual)]
        pattern = patterns[max(fitting, default=min(patterns))]
        return moment.strftime(pattern.replace("%q", str((moment.month + 2) // 3))).upper()

    return write


def _numerals(order: str, mark: str) -> dict[int, str]:
    """The layouts of YYMMDD, MMDDYY and DDMMYY."""
    parts = [f"%{letter}" for letter in order]
    return {
        2: parts[0],
        4: "".join(parts[:2]),
        5: mark.join(parts[:2]),
        6: "".join(parts),
        8: mark.join(parts),
        10: mark.join(parts).replace("y", "Y"),
    }


def _moment(value: float, width: int | None, decimals: int) -> str:
    """A date whose time of day is a fraction: catpy's own format, for the dates of a frame."""
    moment = EPOCH + datetime.timedelta(milliseconds=round(value * 86_400_000))
    return str(moment).removesuffix(" 00:00:00")


_DATES = {
    "date": {5: "%d%b", 7: "%d%b%y", 9: "%d%b%Y", 11: "%d-%b-%Y"},
    "yymmdd": _numerals("ymd", "-"),
    "mmddyy": _numerals("mdy", "/"),
    "ddmmyy": _numerals("dmy", "/"),
    "monyy": {5: "%b%y", 7: "%b%Y"},
    "year": {2: "%y", 4: "%Y"},
    "qtr": {1: "%q"},
    "datetime": {
        7: "%d%b%y",
        9: "%d%b%Y",
        10: "%d%b%y:%H",
        13: "%d%b%y:%H:%M",
        16: "%d%b%y:%H:%M:%S",
        19: "%d%b%Y:%H:%M:%S",
    },
}
DEFAULT_WIDTHS = {
    **dict.fromkeys(["yymmdd", "mmddyy", "ddmmyy"], 8),
    **dict.fromkeys(["comma", "dollar", "percent", "pvalue"], 6),
    "date": 7,
    "monyy": 5,
    "year": 4,
    "qtr": 1,
    "datetime": 16,
    "z": 1,
}
Writer = Callable[[Value, int | None, int], str]
_BUILT_IN: dict[str, Writer] = {
    "": _fixed,
    "f": _fixed,
    "best": best,
    "z": lambda value, w, d: f"{_rounded(value, d):0{w or 1}f}",
    "comma": lambda value, w, d: f"{_rounded(value, d):,f}",
    "dollar": lambda value, w, d: f"${_rounded(value, d):,f}",
    "percent": lambda value, w, d: f"{_rounded(100 * value, d):f}%",
    "pvalue": lambda value, w, d: "<.0001" if value < 1e-4 else f"{value:.{d or 4}f}",
    "$": lambda value, w, d: value[:w].rstrip(),
    "$char": lambda value, w, d: value[:w].rstrip(),
    "$upcase": lambda value, w, d: value[:w].rstrip().upper(),
    **{
        name: _date(patterns, DEFAULT_WIDTHS[name], 1 if name == "datetime" else 86400)
        for name, patterns in _DATES.items()
    },
    "moment": _moment,
}
MOMENT = Format("moment")
