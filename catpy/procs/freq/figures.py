"""Single figures under SAS's names, which fill the tables of two columns and OUTPUT's data set."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables.normal import Limits, Tails, Wald

Writer = Callable[[float], str]
_HUGE = 1e12  # from which a number is written with an exponent
_LEAST_SHOWN = 1e-4


def decimal(value: float) -> str:
    """A statistic, to four decimals."""
    if not math.isfinite(value):
        return "." if math.isnan(value) else "Infinity"
    return f"{value:z.4f}" if abs(value) < _HUGE else f"{value:.4E}"


def ratio(value: float) -> str:
    """A ratio, which is shown as 0 only if it is 0."""
    return f"{value:.2E}" if 0 < value < _LEAST_SHOWN else decimal(value)


def count(value: float) -> str:
    """A count, with decimals only if it has them."""
    if not abs(value) < _HUGE:
        return decimal(value)
    return f"{value:z.0f}" if value % 1 == 0 else f"{value:.6g}" if value < 1e4 else f"{value:.2f}"


def percent(value: float) -> str:
    """A percentage, to two decimals."""
    return f"{value:.2f}" if math.isfinite(value) else "."


def p_value(value: float) -> str:
    """A p-value, to four decimals."""
    return "<.0001" if value < _LEAST_SHOWN else decimal(value)


def coverage(alpha: float) -> str:
    """The level of some confidence limits, as in "95%"."""
    return f"{100 * (1 - alpha):.10g}%"


class Figure(NamedTuple):
    """A number with its name in a data set, and its label and form in a table."""

    name: str
    label: str
    value: float
    write: Writer = decimal


def of_chi_square(keyword: str, test: ChiSquare) -> list[Figure]:
    """A chi-square, with its df and p-value."""
    return [
        Figure(f"_{keyword}_", "Chi-Square", test.value),
        Figure(f"DF_{keyword}", "DF", test.df, count),
        Figure(f"P_{keyword}", "Pr > ChiSq", test.p, p_value),
    ]


def of_estimate(keyword: str, label: str, estimate: Wald) -> list[Figure]:
    """An estimate and its standard error."""
    return [
        Figure(f"_{keyword}_", label, estimate.value),
        Figure(f"E_{keyword}", "ASE", estimate.se),
    ]


def of_limits(keyword: str, limits: Limits, alpha: float, *, exact: bool = False) -> list[Figure]:
    """Two confidence limits."""
    prefix, kind = ("X", "Exact ") if exact else ("", "")
    return [
        Figure(f"{prefix}{end[0]}_{keyword}", f"{kind}{coverage(alpha)} {end} Limit", limit, ratio)
        for end, limit in zip(("Lower", "Upper"), limits, strict=True)
    ]


def of_tails(keyword: str, tails: Tails, prefix: str = "", kind: str = "") -> list[Figure]:
    """The one- and two-sided p-values. Their names start with `prefix`, and labels with `kind`."""
    letter, side = ("R", "right") if tails.is_right else ("L", "left")
    one_sided = f"{kind}One-sided P ({side} tail)"
    return [
        Figure(f"{prefix}P{letter}_{keyword}", one_sided, tails.one_sided, p_value),
        Figure(f"{prefix}P2_{keyword}", f"{kind}Two-sided P", tails.two_sided, p_value),
    ]


def of_z_test(keyword: str, null: Wald) -> list[Figure]:
    """The test of an estimate against its standard error under the null hypothesis."""
    return [
        Figure(f"E0_{keyword}", "ASE under H0", null.se),
        Figure(f"Z_{keyword}", "Z", null.z),
        *of_tails(keyword, Tails.of_z(null.z)),
    ]
