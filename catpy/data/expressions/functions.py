"""The numeric and character functions, whose results depend on their arguments alone."""

from __future__ import annotations

import datetime
import math
import re
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

from catpy.core.dates import EPOCH
from catpy.core.wording import plural
from catpy.data.column import Value
from catpy.data.formats import best
from catpy.data.informats import full_year, number

AS_FIRST = 0  # the length of a character result that is as long as the first argument
LONG = 200  # SAS's length for the other character results

_DELIMITERS = " !$%&()*+,-./;<^|"  # of words, unless a function is given others
_INTEGER_FUZZ = 1e-12  # SAS's: CEIL, FLOOR and INT take a number this near an integer for it


class ParameterType(Enum):
    """What a function takes in one position, under its letter in a signature."""

    NUMERIC = "n"
    CHARACTER = "c"
    EITHER = "a"


@dataclass(frozen=True)
class Function:
    """A function of values. `apply` raises an arithmetic or value error if it has no result.

    The `signature` has a letter for each `ParameterType`. Those after a "?" are optional, and a "+"
    repeats the last.
    """

    signature: str
    apply: Callable[..., Value]
    length: int | None = None  # of a character result; None if the result is a number
    propagates: bool = True  # a missing number among the arguments gives a missing result

    def parameters(self, count: int) -> list[ParameterType] | None:
        """The parameters of a call with this many arguments, or None if it cannot have so many."""
        letters = self.signature.replace("?", "").rstrip("+")
        if self.signature.endswith("+"):
            letters = letters.ljust(count, letters[-1])
        if not self._least <= count <= len(letters):
            return None
        return [ParameterType(letter) for letter in letters[:count]]

    @property
    def arity(self) -> str:
        """How many arguments it takes, in words."""
        if self.signature.endswith("+"):
            return f"at least {plural(self._least, 'argument')}"
        most = plural(len(self.signature.replace("?", "")), "argument")
        return f"{self._least} to {most}" if "?" in self.signature else most

    @property
    def _least(self) -> int:
        return len(self.signature.rstrip("+").partition("?")[0])


def _fuzzed(x: float) -> float:
    return round(x) if abs(x - round(x)) < _INTEGER_FUZZ else x


def _round(x: float, unit: float = 1.0) -> float:
    """The nearest multiple of the unit, with halves away from 0 and binary noise removed."""
    steps = abs(x / unit)
    steps = math.floor((float(f"{steps:.14g}") if steps < 1e12 else steps) + 0.5)
    return float(f"{math.copysign(steps * unit, x):.15g}") + 0.0


def _mod(x: float, y: float) -> float:
    return 0.0 if _fuzzed(x / y) % 1 == 0 and abs(x) >= abs(y) / 2 else math.fmod(x, y)


def _of_present(summary: Callable[[Sequence[float]], float], least: int = 1) -> Function:
    """A summary of the arguments that are not missing, if there are `least` of them."""

    def apply(*values: float) -> float:
        present = [value for value in values if value == value]
        return summary(present) if len(present) >= least else math.nan

    return Function("n+", apply, propagates=False)


def is_missing(value: Value) -> bool:
    """Whether a value is blank text or a missing number."""
    return not value.strip() if isinstance(value, str) else value != value


def _substr(text: str, start: float, count: float | None = None) -> str:
    if not 1 <= start <= len(text):
        raise ValueError
    return text[int(start) - 1 :][: int(count) if count and count > 0 else None]


def _words(text: str, delimiters: str = _DELIMITERS) -> list[str]:
    return re.findall(f"[^{re.escape(delimiters or ' ')}]+", text)


def _scan(text: str, position: float, delimiters: str = _DELIMITERS) -> str:
    words = _words(text, delimiters)
    return words[int(position) - (position > 0)] if 1 <= abs(position) <= len(words) else " "


def _texts(values: Sequence[Value]) -> list[str]:
    return [value.strip() if isinstance(value, str) else best(value) for value in values]


def _day(days: float) -> datetime.datetime:
    return EPOCH + datetime.timedelta(days)


def _unaligned(text: str) -> str:
    """CAT keeps the blanks of text, but not those before a number that became text."""
    return text.lstrip() if len(text) == 12 and number(text) is not None else text


def _chi_square_quantile(p: float, df: float) -> float:
    from scipy.special import chdtri

    return float(chdtri(df, 1 - p))


def _chi_square(x: float, df: float) -> float:
    from scipy.special import chdtr

    return float(chdtr(df, x))


_NORMAL = statistics.NormalDist()
_MATH: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("exp", "log2", "log10", "sqrt", "gamma", "lgamma")},
    **{name: getattr(math, name) for name in ("log", "sin", "cos", "tan", "atan", "tanh")},
    "arsin": math.asin,
    "arcos": math.acos,
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "ceil": lambda x: math.ceil(_fuzzed(x)),
    "floor": lambda x: math.floor(_fuzzed(x)),
    "int": lambda x: math.trunc(_fuzzed(x)),
    "fact": lambda x: math.gamma(x + 1),
    "logistic": lambda x: 0.5 + math.tanh(x / 2) / 2,
    "probnorm": _NORMAL.cdf,
    "probit": _NORMAL.inv_cdf,
    "year": lambda x: _day(x).year,
    "month": lambda x: _day(x).month,
    "day": lambda x: _day(x).day,
}
FUNCTIONS: dict[str, Function] = {
    **{name: Function("n", apply) for name, apply in _MATH.items()},
    "round": Function("n?n", _round),
    "mod": Function("nn", _mod),
    "probchi": Function("nn", _chi_square),
    "cinv": Function("nn", _chi_square_quantile),
    "mdy": Function(
        "nnn", lambda m, d, y: (datetime.datetime(full_year(int(y)), int(m), int(d)) - EPOCH).days
    ),
    "sum": _of_present(math.fsum),
    "mean": _of_present(statistics.fmean),
    "median": _of_present(statistics.median),
    "min": _of_present(min),
    "max": _of_present(max),
    "std": _of_present(statistics.stdev, 2),
    "var": _of_present(statistics.variance, 2),
    "n": _of_present(len, 0),
    "coalesce": _of_present(lambda present: present[0]),
    "nmiss": Function("n+", lambda *values: sum(map(is_missing, values)), propagates=False),
    "cmiss": Function("a+", lambda *values: sum(map(is_missing, values)), propagates=False),
    "missing": Function("a", is_missing, propagates=False),
    "ifn": Function("nnn", lambda test, a, b: a if abs(test) > 0 else b, propagates=False),
    "ifc": Function("ncc", lambda test, a, b: a if abs(test) > 0 else b, LONG, propagates=False),
    "upcase": Function("c", str.upper, AS_FIRST),
    "lowcase": Function("c", str.lower, AS_FIRST),
    "trim": Function("c", lambda text: text.rstrip(" ") or " ", AS_FIRST),
    "trimn": Function("c", lambda text: text.rstrip(" "), AS_FIRST),
    "strip": Function("c", lambda text: text.strip(" "), AS_FIRST),
    "left": Function("c", lambda text: text.lstrip(" ").ljust(len(text)), AS_FIRST),
    "right": Function("c", lambda text: text.rstrip(" ").rjust(len(text)), AS_FIRST),
    "reverse": Function("c", lambda text: text[::-1], AS_FIRST),
    "compbl": Function("c", lambda text: re.sub(" +", " ", text), AS_FIRST),
    "compress": Function(
        "c?c", lambda t, drop=" ": t.translate(dict.fromkeys(map(ord, drop))), AS_FIRST
    ),
    "substr": Function("cn?n", _substr, AS_FIRST),
    "scan": Function("cn?c", _scan, AS_FIRST),
    "countw": Function("c?c", lambda *arguments: len(_words(*arguments))),
    "translate": Function(
        "ccc",
        lambda t, to, of: t.translate(str.maketrans(of, to.ljust(len(of))[: len(of)])),
        AS_FIRST,
    ),
    "tranwrd": Function("ccc", lambda text, old, new: text.replace(old or " ", new[:LONG]), LONG),
    "cat": Function("c+", lambda *texts: "".join(map(_unaligned, texts)), LONG),
    "cats": Function("a+", lambda *values: "".join(_texts(values)), LONG, propagates=False),
    "catx": Function(
        "ca+", lambda glue, *values: glue.join(filter(None, _texts(values))), LONG, propagates=False
    ),
    "length": Function("c", lambda text: max(1, len(text.rstrip(" ")))),
    "lengthn": Function("c", lambda text: len(text.rstrip(" "))),
    "index": Function("cc", lambda text, part: text.find(part) + 1),
    "find": Function("cc", lambda text, part: text.find(part) + 1),
}
