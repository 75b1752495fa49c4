"""CHISQ and Fisher's exact test, for one stratum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables.exact import Improbability, LikelihoodG2, Linear, PearsonQ, Reference
from catpy.estimators.tables.hypergeometric import FisherTest
from catpy.estimators.tables.independence import ChiSquares, expected_counts
from catpy.procs.freq import exactness, figures
from catpy.procs.freq.figures import Figure
from catpy.procs.freq.plan import Family
from catpy.procs.freq.sheet import Sheet
from catpy.procs.freq.stratum import TwoWay

_SMALL_COUNT, _MOST_SMALL = 5, 0.2  # Cochran's rule for expected counts
_LARGEST_UNASKED = 1e8  # subjects, beyond which Fisher's test is not added to CHISQ


def add_chi_squares(sheet: Sheet, table: TwoWay) -> None:
    """Add the tests of independence, and the measures that are made from Pearson's."""
    results = ChiSquares.of(table.counts, table.row_scores, table.column_scores)
    tests = {
        "PCHI": ("Chi-Square", results.pearson),
        "LRCHI": ("Likelihood Ratio Chi-Square", results.likelihood_ratio),
        "AJCHI": ("Continuity Adj. Chi-Square", results.continuity_adjusted),
        "MHCHI": ("Mantel-Haenszel Chi-Square", results.mantel_haenszel),
    }
    if not table.is_fourfold:
        del tests["AJCHI"]
    measures = {
        "PHI": ("Phi Coefficient", results.phi),
        "CONTGY": ("Contingency Coefficient", results.contingency),
        "CRAMV": ("Cramer's V", results.cramers_v),
    }
    rows: dict[str, tuple[float, ...]] = {}
    for keyword, (label, test) in tests.items():
        sheet.record(keyword, figures.of_chi_square(keyword, test))
        rows[label] = (test.df, test.value, test.p)
    for keyword, (label, value) in measures.items():
        sheet.record(keyword, [Figure(f"_{keyword}_", label, value)])
        rows[label] = (np.nan, value, np.nan)
    exact = "Fisher's exact test, below" if table.is_fourfold else "an exact test: add FISHER"
    sheet.add_rows(
        "ChiSq",
        "Chi-Square Tests",
        {"Statistic": list(rows)},
        "DF Value Prob",
        list(rows.values()),
        f"Sample size = {figures.count(table.counts.sum())}.",
        "" if table.is_fourfold else table.scores_note("Mantel-Haenszel tests a trend, with"),
        small_counts_note(sheet, expected_counts(table.counts), exact),
    )
    _add_exact_chi_squares(sheet, table, results)


def small_counts_note(sheet: Sheet, expected: Array, instead: str) -> str:
    """The note on small expected counts. It is a warning too, if no exact test is asked for."""
    plan, share = sheet.plan, (expected < _SMALL_COUNT).mean()
    if share <= _MOST_SMALL or plan.settings.nowarn:
        return ""
    if not (plan.wants(Family.FISHER) or plan.asks("EXACT", "PCHI") or plan.asks("EXACT", "LRCHI")):
        sheet.remarks.warn(
            f"over {_MOST_SMALL:.0%} of the expected counts are under {_SMALL_COUNT}"
            f"{' in a stratum' if sheet.stratum else ''}, so the chi-square's p-value may be "
            f"wrong. Use {instead}."
        )
    return (
        f"{share:.0%} of the cells have expected counts under {_SMALL_COUNT}, so the chi-square "
        "may not be a valid test."
    )


def _add_exact_chi_squares(sheet: Sheet, table: TwoWay, results: ChiSquares) -> None:
    def add(
        keyword: str,
        name: str,
        title: str,
        test: ChiSquare,
        p_value: Callable[[Reference, Array], float],
    ) -> None:
        if sheet.plan.asks("EXACT", keyword) and np.isfinite(test.value):
            p = exactness.from_reference(sheet, keyword, table.counts, p_value)
            rows = figures.of_chi_square(keyword, test)
            rows += exactness.p_figures(sheet, f"P_{keyword}", "Pr >= ChiSq", p)
            note = exactness.sampling_note(sheet, rows)
            sheet.add_figures(name, f"{title} Chi-Square Test", keyword, rows, note)

    def of_pearson(reference: Reference, counts: Array) -> float:
        return reference.upper_tail(PearsonQ(counts))

    def of_likelihood(reference: Reference, counts: Array) -> float:
        return reference.upper_tail(LikelihoodG2(counts))

    def of_correlation(reference: Reference, counts: Array) -> float:
        weights = exactness.products(table.row_scores, table.column_scores)
        return reference.tails(Linear(counts, weights)).two_sided

    add("PCHI", "PearsonChiSq", "Pearson", results.pearson, of_pearson)
    add("LRCHI", "LRChiSq", "Likelihood Ratio", results.likelihood_ratio, of_likelihood)
    add("MHCHI", "MHChiSq", "Mantel-Haenszel", results.mantel_haenszel, of_correlation)


def has_fisher_unasked(table: TwoWay) -> bool:
    """Whether CHISQ brings Fisher's test with it."""
    counts = table.counts
    return table.is_fourfold and exactness.is_whole(counts) and counts.sum() <= _LARGEST_UNASKED


def add_fisher(sheet: Sheet, table: TwoWay) -> None:
    """Add Fisher's exact test."""
    rows = _fourfold_fisher(sheet, table) if table.is_fourfold else _general_fisher(sheet, table)
    if rows:
        note = exactness.sampling_note(sheet, rows)
        sheet.add_figures("FishersExact", "Fisher's Exact Test", "FISHER", rows, note)
        sheet.figures["FISHER"] = [row for row in rows if row.name.endswith("_FISH")]


def _fourfold_fisher(sheet: Sheet, table: TwoWay) -> list[Figure]:
    test = exactness.exactly(sheet, "FISHER", table.counts, FisherTest.of)
    if test is None:
        return []
    return [
        Figure("Cell1_FREQ", "Cell (1,1) Frequency (F)", table.counts[0, 0], figures.count),
        Figure("XPL_FISH", "Left-sided Pr <= F", test.left, figures.p_value),
        Figure("XPR_FISH", "Right-sided Pr >= F", test.right, figures.p_value),
        Figure("P_TABLE", "Table Probability (not a p-value)", test.table, figures.p_value),
        Figure("XP2_FISH", "Two-sided P", test.two_sided, figures.p_value),
    ]


def _general_fisher(sheet: Sheet, table: TwoWay) -> list[Figure]:
    def p_value(reference: Reference, counts: Array) -> float:
        return reference.upper_tail(Improbability(counts))

    p = exactness.from_reference(sheet, "FISHER", table.counts, p_value)
    if p is None:
        return []
    probability = Improbability(table.counts.round()).probability
    return [
        Figure("P_TABLE", "Table Probability (not a p-value)", probability, figures.p_value),
        *exactness.p_figures(sheet, "P2_FISH", "P", p),
    ]
