"""MEASURES with its tests, TREND and JT, for one stratum."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tables.association import Association, Measure, measures
from catpy.estimators.tables.exact import ConcordantExcess, Linear, Statistic
from catpy.estimators.tables.independence import cochran_armitage, jonckheere_terpstra
from catpy.estimators.tables.normal import Limits, Tails
from catpy.estimators.tables.scores import Scoring
from catpy.procs.freq import exactness, figures
from catpy.procs.freq.figures import Figure
from catpy.procs.freq.sheet import Sheet
from catpy.procs.freq.stratum import TwoWay, order_of

_LABELS = {
    Measure.GAMMA: "Gamma",
    Measure.TAU_B: "Kendall's Tau-b",
    Measure.TAU_C: "Stuart's Tau-c",
    Measure.SOMERS_CR: "Somers' D C|R",
    Measure.SOMERS_RC: "Somers' D R|C",
    Measure.PEARSON: "Pearson Correlation",
    Measure.SPEARMAN: "Spearman Correlation",
    Measure.LAMBDA_CR: "Lambda Asymmetric C|R",
    Measure.LAMBDA_RC: "Lambda Asymmetric R|C",
    Measure.LAMBDA: "Lambda Symmetric",
    Measure.UNCERTAINTY_CR: "Uncertainty Coefficient C|R",
    Measure.UNCERTAINTY_RC: "Uncertainty Coefficient R|C",
    Measure.UNCERTAINTY: "Uncertainty Coefficient Symmetric",
}
ORDINAL = {  # the measures that have a sign and a test, with the names of their tables
    Measure.GAMMA: "Gamma",
    Measure.TAU_B: "TauB",
    Measure.TAU_C: "TauC",
    Measure.SOMERS_CR: "SomersDCR",
    Measure.SOMERS_RC: "SomersDRC",
    Measure.PEARSON: "PearsonCorr",
    Measure.SPEARMAN: "SpearmanCorr",
}


def add_measures(sheet: Sheet, table: TwoWay) -> None:
    """Add the measures of association, and then the tests that TEST and EXACT ask for."""
    results = measures(table.counts, table.row_scores, table.column_scores)
    has_limits, rows = sheet.plan.settings.cl, []
    for measure, (estimate, _) in results.items():
        limits = _limits(measure, results[measure], sheet.alpha)
        sheet.record(measure, figures.of_estimate(measure, _LABELS[measure], estimate))
        sheet.record(measure, figures.of_limits(measure, limits, sheet.alpha) * has_limits)
        rows.append((*estimate, *limits) if has_limits else estimate)
    sheet.add_rows(
        "Measures",
        "Measures of Association",
        {"Statistic": [_LABELS[measure] for measure in results]},
        "Value ASE LowerCL UpperCL" if has_limits else "Value ASE",
        rows,
        f"The first seven take the order of {_orders(table)}. C|R is {table.columns.name} given "
        f"{table.rows.name}.",
        table.scores_note("Pearson's correlation has"),
    )
    for measure in ORDINAL:
        if sheet.plan.asks("TEST", measure) or sheet.plan.asks("EXACT", measure):
            _add_test(sheet, table, measure, results[measure])


def _orders(table: TwoWay) -> str:
    return f"{order_of(table.rows)}; {order_of(table.columns)}"


def _limits(measure: Measure, result: Association, alpha: float) -> Limits:
    return result.estimate.limits(alpha).within(-1 if measure in ORDINAL else 0, 1)


def _add_test(sheet: Sheet, table: TwoWay, measure: Measure, result: Association) -> None:
    name, label = ORDINAL[measure], _LABELS[measure]
    rows = figures.of_estimate(measure, label, result.estimate)
    rows += figures.of_limits(measure, _limits(measure, result, sheet.alpha), sheet.alpha)
    sheet.add_figures(name, label, measure, rows)
    rows = figures.of_z_test(measure, result.null)
    if np.isfinite(result.estimate.value):
        statistic = partial(_exact_statistic, measure, table)
        rows += exactness.tail_figures(sheet, measure, table.counts, statistic)
    note = exactness.sampling_note(sheet, rows)
    sheet.add_figures(f"{name}Test", f"Test of {label} = 0", measure, rows, note)


def _exact_statistic(measure: Measure, table: TwoWay, counts: Array) -> Statistic:
    """A measure's numerator. Given the margins, its denominator is fixed."""
    if measure is Measure.SPEARMAN:
        table = replace(table, scoring=Scoring.RANK)
    elif measure is not Measure.PEARSON:
        return ConcordantExcess(counts)
    return Linear(counts, exactness.products(table.row_scores, table.column_scores))


def add_trend(sheet: Sheet, table: TwoWay) -> None:
    """Add the Cochran-Armitage test, along whichever variable is not the one of two levels."""
    if len(table.columns) != 2:
        table = TwoWay(table.counts.T, table.columns, table.rows, table.scoring)
    z = cochran_armitage(table.counts, table.row_scores)
    rows = [Figure("_TREND_", "Statistic (Z)", z), *figures.of_tails("TREND", Tails.of_z(z))]
    if np.isfinite(z):
        weights = exactness.products(table.row_scores, np.array([1.0, 0.0]))
        rows += exactness.tail_figures(sheet, "TREND", table.counts, lambda n: Linear(n, weights))
    sign = f"Z is positive if the share of {table.columns.condition(0)} rises with"
    notes = table.scores_note(sign, table.rows), exactness.sampling_note(sheet, rows)
    sheet.add_figures("TrendTest", "Cochran-Armitage Trend Test", "TREND", rows, *notes)


def add_jonckheere(sheet: Sheet, table: TwoWay) -> None:
    """Add the Jonckheere-Terpstra test, for rows that are ordered groups."""
    J, z = jonckheere_terpstra(table.counts)
    rows = [Figure("_JT_", "Statistic (JT)", J), Figure("Z_JT", "Z", z)]
    rows += figures.of_tails("JT", Tails.of_z(z))
    rows += exactness.tail_figures(sheet, "JT", table.counts, ConcordantExcess)
    sign = f"Z is positive if both rise together, in the order of {_orders(table)}."
    notes = sign, exactness.sampling_note(sheet, rows)
    sheet.add_figures("JTTest", "Jonckheere-Terpstra Test", "JT", rows, *notes)
