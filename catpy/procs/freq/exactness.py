"""Exact p-values as the EXACT statement asks for them, or a warning of why there are none."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tables.exact import Enumeration, MonteCarlo, Reference, Statistic
from catpy.estimators.tables.network import OutOfTimeError, TooLargeError
from catpy.estimators.tables.proportions import Proportion
from catpy.procs.freq import figures
from catpy.procs.freq.figures import Figure
from catpy.procs.freq.sheet import Sheet

T = TypeVar("T")
_NEARLY_WHOLE = 1e-9  # what adding up weights may leave beside a whole number
_LARGEST_TOTAL = 2.0**53  # beyond which a float does not hold every whole number


def is_whole(counts: Array) -> bool:
    """Whether some counts are whole numbers."""
    return bool((abs(counts - counts.round()) <= _NEARLY_WHOLE * counts).all())


def exactly(
    sheet: Sheet, keyword: str, counts: Array, compute: Callable[[Array], T], instead: str = ""
) -> T | None:
    """What `compute` makes of whole counts, or None with a warning of what to do `instead`."""
    absent = f"the exact result for {keyword} is left out, since"
    if not is_whole(counts):
        sheet.remarks.warn(f"{absent} it needs whole counts, and the weights are not whole.")
        return None
    instead = instead or "Use the large-sample result."
    try:
        if counts.sum() >= _LARGEST_TOTAL:
            raise TooLargeError
        return compute(counts.round())
    except TooLargeError:
        sheet.remarks.warn(f"{absent} the table is past the limit of the calculation. {instead}")
    except OutOfTimeError:
        sheet.remarks.warn(f"{absent} it would take longer than MAXTIME= allows. {instead}")
    return None


def from_reference(
    sheet: Sheet, keyword: str, counts: Array, compute: Callable[[Reference, Array], T]
) -> T | None:
    """A result from all the tables like this one, or under MC from a sample of them."""
    settings = sheet.plan.exact
    reference: Reference = Enumeration(settings.maxtime)
    instead = f"For a Monte Carlo estimate, write: exact {keyword.lower()} / mc;"
    if settings.is_sampled:
        reference = MonteCarlo(settings.n, settings.seed, settings.maxtime)
        instead = "Lower N=, or use the large-sample result."
    return exactly(sheet, keyword, counts, lambda whole: compute(reference, whole), instead)


def p_figures(sheet: Sheet, name: str, label: str, p: float | None) -> list[Figure]:
    """A p-value from `from_reference`, whose name has yet to say which kind it is."""
    settings = sheet.plan.exact
    if p is None:
        return []
    if not settings.is_sampled:
        return [Figure(f"X{name}", f"Exact {label}", p, figures.p_value)]
    limits = Proportion(round(p * settings.n), settings.n).clopper_pearson(settings.alpha)
    level = figures.coverage(settings.alpha)
    return [
        Figure(f"MC{name}", f"Monte Carlo {label}", p),
        Figure(f"L_MC{name}", f"Its {level} Lower Limit", limits.lower),
        Figure(f"U_MC{name}", f"Its {level} Upper Limit", limits.upper),
    ]


def tail_figures(
    sheet: Sheet, keyword: str, counts: Array, statistic: Callable[[Array], Statistic]
) -> list[Figure]:
    """The one- and two-sided p-values of a signed statistic, if EXACT asks for them."""
    if not sheet.plan.asks("EXACT", keyword):
        return []
    tails = from_reference(
        sheet, keyword, counts, lambda reference, whole: reference.tails(statistic(whole))
    )
    asymptotic_names = figures.of_tails(keyword, tails) if tails else []
    return [
        row for name, label, p, _ in asymptotic_names for row in p_figures(sheet, name, label, p)
    ]


def sampling_note(sheet: Sheet, rows: list[Figure]) -> str:
    """How any Monte Carlo estimates among some figures were made."""
    settings = sheet.plan.exact
    if not any(row.name.startswith("MC") for row in rows):
        return ""
    return f"Monte Carlo estimates are from {settings.n:,} tables, with SEED={settings.seed}."


def products(row_scores: Array, column_scores: Array) -> Array:
    """The weights of the cells in a correlation. Centring first keeps large scores accurate."""
    return np.outer(row_scores - row_scores.mean(), column_scores - column_scores.mean())
