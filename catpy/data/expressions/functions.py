"""The DATA step's numeric, character and random functions."""

from __future__ import annotations

import datetime
import math
import random
import re
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.column import Value
from catpy.data.expressions.pdv import Pdv
from catpy.data.formats import best
from catpy.data.informats import full_year, number

NAN = math.nan
SAME, LONG = 0, 200  # a character result is as long as the first argument, or SAS's default


@dataclass(frozen=True)
class Function:
    """`signature` has a letter for each argument: n(umeric), c(haracter) or a(ny).

    Those after a "?" are optional, and a "+" repeats the last.
    """

    signature: str
    apply: Callable[..., Value]
    length: int | None = None  # of a character result
    propagates: bool = True  # a missing argument gives a missing result

    def kinds(self, count: int) -> str | None:
        letters = self.signature.replace("?", "").rstrip("+")
        if self.signature.endswith("+"):
            letters = letters.ljust(count, letters[-1])
        return letters[:count] if self._least <= count <= len(letters) else None

    @property
    def _least(self) -> int:
        return len(self.signature.rstrip("+").partition("?")[0])

    @property
    def arity(self) -> str:
        if self.signature.endswith("+"):
            return f"at least {plural(self._least, 'argument')}"
        most = plural(len(self.signature.replace("?", "")), "argument")
        return f"{self._least} to {most}" if "?" in self.signature else most


def _fuzzed(x: float) -> float:
    """CEIL, FLOOR and INT take a number within 1E-12 of an integer for that integer."""
    return round(x) if abs(x - round(x)) < 1e-12 else x


def _round(x: float, unit: float = 1.0) -> float:
    steps = abs(x / unit)
    steps = math.floor((float(f"{steps:.14g}") if steps < 1e12 else steps) + 0.5)
    return float(f"{math.copysign(steps * unit, x):.15g}") + 0.0


def _mod(x: float, y: float) -> float:
    return 0.0 if _fuzzed(x / y) % 1 == 0 and abs(x) >= abs(y) / 2 else math.fmod(x, y)


def _of_present(summary: Callable[[Sequence[float]], float], least: int = 1) -> Function:
    def apply(*values: float) -> float:
        present = [value for value in values if value == value]
        return summary(present) if len(present) >= least else NAN

    return Function("n+", apply, propagates=False)


def _is_missing(value: Value) -> bool:
    return not value.strip() if isinstance(value, str) else value != value


def _substr(text: str, start: float, count: float | None = None) -> str:
    if not 1 <= start <= len(text):
        raise ValueError
    return text[int(start) - 1 :][: int(count) if count and count > 0 else None]


def _scan(text: str, place: float, delimiters: str = " !$%&()*+,-./;<^|") -> str:
    words = re.findall(f"[^{re.escape(delimiters or ' ')}]+", text)
    return words[int(place) - (place > 0)] if 1 <= abs(place) <= len(words) else " "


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


def _probability(p: float) -> float:
    if not 0 <= p <= 1:
        raise ValueError
    return p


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
    "nmiss": Function("n+", lambda *values: sum(map(_is_missing, values)), propagates=False),
    "cmiss": Function("a+", lambda *values: sum(map(_is_missing, values)), propagates=False),
    "missing": Function("a", _is_missing, propagates=False),
    "ifn": Function("nnn", lambda test, a, b: a if abs(test) > 0 else b, propagates=False),
    "ifc": Function("ncc", lambda test, a, b: a if abs(test) > 0 else b, LONG, propagates=False),
    "upcase": Function("c", str.upper, SAME),
    "lowcase": Function("c", str.lower, SAME),
    "trim": Function("c", lambda text: text.rstrip(" ") or " ", SAME),
    "trimn": Function("c", lambda text: text.rstrip(" "), SAME),
    "strip": Function("c", lambda text: text.strip(" "), SAME),
    "left": Function("c", lambda text: text.lstrip(" ").ljust(len(text)), SAME),
    "right": Function("c", lambda text: text.rstrip(" ").rjust(len(text)), SAME),
    "reverse": Function("c", lambda text: text[::-1], SAME),
    "compbl": Function("c", lambda text: re.sub(" +", " ", text), SAME),
    "compress": Function(
        "c?c", lambda t, drop=" ": t.translate(dict.fromkeys(map(ord, drop))), SAME
    ),
    "substr": Function("cn?n", _substr, SAME),
    "scan": Function("cn?c", _scan, SAME),
    "translate": Function(
        "ccc", lambda t, to, of: t.translate(str.maketrans(of, to.ljust(len(of))[: len(of)])), SAME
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


# ---- Random numbers. A step has one stream, which is not SAS's.


def _table(rng: random.Random, *chances: float) -> int:
    draw = rng.random()
    for level, chance in enumerate(chances, 1):
        if (draw := draw - _probability(chance)) < 0:
            return level
    return len(chances) + 1


def _from_numpy(name: str) -> Callable[..., float]:
    def draw(rng: random.Random, *parameters: float) -> float:
        import numpy as np

        return float(getattr(np.random.default_rng(rng.getrandbits(64)), name)(*parameters))

    return draw


_DISTRIBUTIONS: dict[str, Callable[..., float]] = {
    "uniform": lambda rng, low=0.0, high=1.0: rng.uniform(low, high),
    "normal": lambda rng, mean=0.0, sd=1.0: rng.gauss(mean, sd),
    "exponential": lambda rng, scale=1.0: scale * rng.expovariate(1),
    "bernoulli": lambda rng, p: rng.random() < _probability(p),
    "binomial": lambda rng, p, n: _from_numpy("binomial")(rng, int(n), p),
    "poisson": _from_numpy("poisson"),
    "integer": lambda rng, a, b=1.0: rng.randint(*sorted((int(a), int(b)))),
    "table": _table,
}
RANDOM = ("rand",)
SEEDED: dict[str, tuple[str, Callable[..., float]]] = {
    **dict.fromkeys(["ranuni", "uniform"], ("n", _DISTRIBUTIONS["uniform"])),
    **dict.fromkeys(["rannor", "normal"], ("n", _DISTRIBUTIONS["normal"])),
    "ranexp": ("n", _DISTRIBUTIONS["exponential"]),
    "ranpoi": ("nn", _DISTRIBUTIONS["poisson"]),
    "ranbin": ("nnn", lambda rng, n, p: _DISTRIBUTIONS["binomial"](rng, p, n)),
    "rantbl": ("nn+", _table),
}


def stream(pdv: Pdv, seed: float) -> random.Random:
    """The step's generator. As in SAS, the first seed counts, and 0 means an arbitrary one."""
    if pdv.random is None:
        pdv.random = random.Random(int(seed) if seed > 0 else None)
    return pdv.random


def seeded(name: str, pdv: Pdv, span: Span) -> Function:
    """A random function that draws from the step's stream."""
    if name in SEEDED:
        signature, draw = SEEDED[name]
        return Function(signature, lambda seed, *rest: draw(stream(pdv, seed), *rest))

    def rand(distribution: str, *parameters: Any) -> float:
        start = distribution.strip().lower()[:4]
        found = [draw for key, draw in _DISTRIBUTIONS.items() if key[:4] == start]
        try:
            return found[0](stream(pdv, 0), *parameters)
        except (IndexError, TypeError):
            raise CatpyError(
                f"RAND cannot draw from '{distribution.strip()}' with "
                f"{plural(len(parameters), 'parameter')}. It knows {listing(_DISTRIBUTIONS)}.",
                span,
            ) from None

    return Function("c?n+", rand)
