"""The statistics of one variable: goodness of fit, and a binomial proportion."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables.exact import Discrepancy, LikelihoodG2, PearsonQ
from catpy.estimators.tables.normal import Limits
from catpy.estimators.tables.proportions import Proportion
from catpy.procs.freq import exactness, figures
from catpy.procs.freq.chi_square import small_counts_note
from catpy.procs.freq.counting import Axis
from catpy.procs.freq.settings import BinomialSettings, ChiSquareSettings, Method
from catpy.procs.freq.sheet import Sheet

_ROUNDING = 0.005  # the share by which typed proportions may miss their total


def add_goodness_of_fit(sheet: Sheet, axis: Axis, counts: Array) -> None:
    """Add the test of equal shares, or of those in TESTP= or TESTF=."""
    shares = _null_shares(sheet, axis, counts.sum())
    if len(axis) < 2:
        sheet.remarks.note("there is no chi-square, since there is only one level.")
        return
    expected = counts.sum() * (np.full(len(axis), 1 / len(axis)) if shares is None else shares)
    hypothesis = "The hypothesis is that the levels are equally common."
    if shares is not None:
        percents = (f"{axis.caption(k)} {100 * share:.4g}%" for k, share in enumerate(shares))
        hypothesis = f"The hypothesis is {listing(percents, 20)}."
    notes = [hypothesis, small_counts_note(sheet, expected, "an exact test: add EXACT PCHI;")]

    def add(keyword: str, name: str, title: str, kind: type[Discrepancy]) -> None:
        test = ChiSquare.of(len(axis) - 1, kind.of_cells(counts, expected).sum())
        rows = figures.of_chi_square(keyword, test)
        if sheet.plan.asks("EXACT", keyword):
            p = exactness.from_reference(
                sheet,
                keyword,
                counts,
                lambda way, whole: way.goodness_of_fit(kind, whole, expected),
            )
            rows += exactness.p_figures(sheet, f"P_{keyword}", "Pr >= ChiSq", p)
        sheet.add_figures(name, title, keyword, rows, *notes, exactness.sampling_note(sheet, rows))

    add("PCHI", "OneWayChiSq", "Chi-Square Test of Fit", PearsonQ)
    if sheet.plan.asks("EXACT", "LRCHI"):
        add("LRCHI", "OneWayLRChiSq", "Likelihood Ratio Test of Fit", LikelihoodG2)


def _null_shares(sheet: Sheet, axis: Axis, n: float) -> Array | None:
    """The proportions of TESTP= or TESTF=, if either is given."""
    settings = sheet.plan.settings
    nested = settings.chisq or ChiSquareSettings()
    proportions, frequencies = settings.testp or nested.testp, settings.testf or nested.testf
    if proportions and frequencies:
        raise CatpyError("Give TESTP= or TESTF=, and not both.", sheet.plan.span)
    if not (proportions or frequencies):
        return None
    field, totals = ("testp", [1.0, 100.0]) if proportions else ("testf", [n])
    values = np.array(proportions or frequencies)
    option, span = f"{field.upper()}=", settings.span_of(field) or nested.span_of(field)
    if len(values) != len(axis):
        raise CatpyError(
            f"{option} has {plural(len(values), 'number')}, and {axis.name} has "
            f"{plural(len(axis), 'level')}. Give one for each of {_levels(axis)}, in that order.",
            span,
        )
    if values.min() <= 0 or not np.isclose(values.sum(), totals, _ROUNDING, 0).any():
        raise CatpyError(
            f"The numbers of {option} must be positive and add up to "
            f"{listing(map(figures.count, totals), last='or')}. These add up to {values.sum():g}.",
            span,
        )
    return np.asarray(values / values.sum())


def _levels(axis: Axis) -> str:
    return listing(map(axis.caption, range(len(axis))))


def add_binomial(sheet: Sheet, axis: Axis, counts: Array) -> None:
    """Add the share of one level, with its limits and the test of a null proportion."""
    settings, alpha = sheet.plan.settings.binomial or BinomialSettings(), sheet.alpha
    level = _chosen_level(settings, axis)
    proportion = Proportion(counts[level], counts.sum())
    note = f"The proportion is that of {axis.condition(level)}."
    if settings.correct:
        note += " Wald's and Wilson's limits and Z have a continuity correction."

    rows = figures.of_estimate("BIN", "Proportion", proportion.estimate)
    limits = figures.of_limits("BIN", proportion.wald(alpha, settings.correct), alpha)
    limits += figures.of_limits("BIN", proportion.clopper_pearson(alpha), alpha, exact=True)
    shown = rows if settings.methods else rows + limits
    sheet.add_figures("Binomial", "Binomial Proportion", "BIN", shown, note)
    sheet.record("BIN", limits)
    methods: dict[Method, Callable[[float], Limits]] = {
        Method.AGRESTI_COULL: proportion.agresti_coull,
        Method.CLOPPER_PEARSON: proportion.clopper_pearson,
        Method.JEFFREYS: proportion.jeffreys,
        Method.LIKELIHOOD: proportion.likelihood_ratio,
        Method.LOGIT: proportion.logit,
        Method.MID_P: proportion.mid_p,
        Method.WALD: lambda alpha: proportion.wald(alpha, settings.correct),
        Method.WILSON: lambda alpha: proportion.wilson(alpha, settings.correct),
    }
    chosen = {method: methods[method](alpha) for method in settings.methods}
    sheet.add_limits("BinomialCLs", "Limits of the Proportion", chosen, settings.correct, note)

    rows = figures.of_z_test("BIN", proportion.score_test(settings.p, settings.correct))
    if sheet.plan.asks("EXACT", "BINOMIAL"):
        tails = exactness.exactly(
            sheet,
            "BINOMIAL",
            counts,
            lambda n: Proportion(n[level], n.sum()).exact_test(settings.p),
        )
        rows += figures.of_tails("BIN", tails, "X", "Exact ") if tails else []
    sheet.add_figures("BinomialTest", f"Test of Proportion = {settings.p:g}", "BIN", rows)


def _chosen_level(settings: BinomialSettings, axis: Axis) -> int:
    """The level that LEVEL= names, by its position or by its formatted value."""
    wanted, span = settings.level, settings.span_of("level")
    if isinstance(wanted, int):
        if wanted > len(axis):
            raise CatpyError(
                f"LEVEL={wanted} is a position, and {axis.name} has {plural(len(axis), 'level')}. "
                f"To name a value, put it in quotes: LEVEL='{axis.caption(len(axis) - 1)}'.",
                span,
            )
        return wanted - 1
    labels = axis.labels(np.arange(len(axis)))
    if wanted.strip() not in labels:
        raise CatpyError(
            f"{axis.name} has no level '{wanted}'. Its levels are {_levels(axis)}. To keep a level "
            "that nobody has, give it a row of weight 0, and add / ZEROS to WEIGHT.",
            span,
        )
    return labels.index(wanted.strip())
