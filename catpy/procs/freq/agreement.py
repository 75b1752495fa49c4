"""AGREE: symmetry and kappa in each square stratum, and their summaries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.core.wording import listing
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables import matched
from catpy.estimators.tables.association import Association
from catpy.estimators.tables.coefficients import agreement_weights
from catpy.estimators.tables.exact import Linear
from catpy.estimators.tables.normal import Tails, Wald
from catpy.estimators.tables.proportions import Proportion
from catpy.procs.freq import exactness, figures
from catpy.procs.freq.counting import Axis, Crossing
from catpy.procs.freq.settings import AgreeSettings
from catpy.procs.freq.sheet import Remarks, Sheet
from catpy.procs.freq.stratum import TwoWay


class Kappa(NamedTuple):
    """One of the two kappas, under its names."""

    label: str
    keyword: str
    test_table: str
    equality_keyword: str


SIMPLE = Kappa("Simple Kappa", "KAPPA", "KappaTest", "EQKAP")
WEIGHTED = Kappa("Weighted Kappa", "WTKAP", "WtKappaTest", "EQWKP")


def kappa_weights(table: TwoWay, settings: AgreeSettings | None) -> dict[Kappa, Array]:
    """The weights of each kappa that one stratum has."""
    weights = {SIMPLE: np.eye(len(table.columns))}
    if not table.is_fourfold:
        weighting = (settings or AgreeSettings()).wt
        weights[WEIGHTED] = agreement_weights(table.column_scores, weighting)
    return weights


def check_pairing(remarks: Remarks, rows: Axis, columns: Axis) -> None:
    """Warn if the diagonal, which is taken for agreement, pairs levels that differ."""
    down, across = (axis.labels(np.arange(len(axis))) for axis in (rows, columns))
    if down == across or not set(down) & set(across):
        return
    pairs = [
        f"{rows.condition(level)} with {columns.condition(level)}"
        for level in range(len(down))
        if down[level] != across[level]
    ]
    fix = f"Put both in one order, with ORDER=INTERNAL or LEVELS {rows.name} {columns.name} = ...;"
    if set(down) != set(across):
        fix = "Give each level that one lacks a row of weight 0, and add / ZEROS to WEIGHT."
    remarks.warn(f"AGREE takes the diagonal for agreement, which pairs {listing(pairs, 3)}. {fix}")


def add_agreement(sheet: Sheet, table: TwoWay) -> None:
    """Add the test of symmetry and the kappas, with the tests that TEST and EXACT ask for."""
    _add_symmetry(sheet, table)
    settings = sheet.plan.settings.agree or AgreeSettings()
    weights = kappa_weights(table, settings)
    results = {kappa: matched.kappa(table.counts, each) for kappa, each in weights.items()}
    user = f"The weights are {settings.wt} in"
    note = "" if table.is_fourfold else table.scores_note(user, table.columns)
    estimates = {kappa: result.estimate for kappa, result in results.items()}
    _add_kappas(sheet, "KappaStatistics", "Kappa", estimates, note)
    for kappa, result in results.items():
        if sheet.plan.asks("TEST", kappa.keyword) or sheet.plan.asks("EXACT", kappa.keyword):
            _add_kappa_test(sheet, table, kappa, result, weights[kappa])


def _add_symmetry(sheet: Sheet, table: TwoWay) -> None:
    test = matched.bowker(table.counts)
    if not table.is_fourfold:
        _add_test(sheet, "SymmetryTest", "Bowker's Test of Symmetry", "TSYMM", test)
        return

    def sign_test(counts: Array) -> float:
        return Proportion(counts[0, 1], counts[0, 1] + counts[1, 0]).exact_test(0.5).two_sided

    is_exact = sheet.plan.asks("EXACT", "MCNEM")
    p = exactness.exactly(sheet, "MCNEM", table.counts, sign_test) if is_exact else None
    _add_test(sheet, "McNemarsTest", "McNemar's Test", "MCNEM", test, p)


def _add_test(
    sheet: Sheet, name: str, title: str, keyword: str, test: ChiSquare, exact: float | None = None
) -> None:
    sheet.record(keyword, figures.of_chi_square(keyword, test))
    columns, row = "ChiSquare DF Prob", [test.value, test.df, test.p]
    if exact is not None:
        sheet.record(keyword, [figures.Figure(f"XP_{keyword}", "Exact P", exact)])
        columns, row = f"{columns} ExactProb", [*row, exact]
    note = "No subject has ratings that differ." if np.isnan(test.value) else ""
    sheet.add_rows(name, title, {}, columns, [row], note)


def _add_kappas(sheet: Sheet, name: str, title: str, kappas: dict[Kappa, Wald], note: str) -> None:
    rows = []
    for kappa, estimate in kappas.items():
        limits = estimate.limits(sheet.alpha).within(-1, 1)
        sheet.record(kappa.keyword, figures.of_estimate(kappa.keyword, kappa.label, estimate))
        sheet.record(kappa.keyword, figures.of_limits(kappa.keyword, limits, sheet.alpha))
        rows.append((*estimate, *limits))
    labels = {"Statistic": [kappa.label for kappa in kappas]}
    sheet.add_rows(name, title, labels, "Value ASE LowerCL UpperCL", rows, note)


def _add_kappa_test(
    sheet: Sheet, table: TwoWay, kappa: Kappa, result: Association, weights: Array
) -> None:
    null, keyword = result.null, kappa.keyword
    tails = Tails.of_z(null.z)
    columns = ["Estimate", "StdErr", "Z", "Prob1", "Prob2"]
    row = [*null, null.z, tails.one_sided, tails.two_sided]
    exact = []
    if np.isfinite(null.value):
        exact = exactness.tail_figures(sheet, keyword, table.counts, lambda n: Linear(n, weights))
    if exact:
        kind = "MC" if sheet.plan.exact.is_sampled else "Exact"
        columns += [f"{kind}Prob1", f"{kind}Prob2"]
        row += [figure.value for figure in exact if not figure.name.startswith(("L_", "U_"))]
    sheet.record(keyword, [*figures.of_z_test(keyword, null), *exact])
    title, note = f"Test of {kappa.label} = 0", exactness.sampling_note(sheet, exact)
    sheet.add_rows(kappa.test_table, title, {}, " ".join(columns), [row], note)


def add_overall_kappas(sheet: Sheet, strata: Sequence[TwoWay]) -> None:
    """Add the mean kappas of several strata, and the tests that they are equal."""
    estimates: dict[Kappa, list[Wald]] = {}
    for table in strata:
        for kappa, weights in kappa_weights(table, sheet.plan.settings.agree).items():
            estimates.setdefault(kappa, []).append(matched.kappa(table.counts, weights).estimate)
    results = {kappa: matched.overall_kappa(each) for kappa, each in estimates.items()}
    results = {kappa: result for kappa, result in results.items() if result[1].df}
    if len(results) < len(estimates):
        sheet.remarks.note("there is no overall kappa where a stratum's has no ASE, or one of 0.")
    if not results:
        return
    ending = "" if strata[0].is_fourfold else "s"
    means = {kappa: mean for kappa, (mean, _) in results.items()}
    _add_kappas(sheet, f"OverallKappa{ending}", "Overall Kappa", means, "")
    for kappa, (_, test) in results.items():
        sheet.record(kappa.equality_keyword, figures.of_chi_square(kappa.equality_keyword, test))
    sheet.add_rows(
        f"EqualKappaTest{ending}",
        "Test of Equal Kappas",
        {"Statistic": [kappa.label for kappa in results]},
        "ChiSquare DF Prob",
        [(test.value, test.df, test.p) for _, test in results.values()],
    )


def add_cochran_q(sheet: Sheet, crossing: Crossing) -> None:
    """Add the test that some binary variables, those of the strata too, have the same margin."""
    for axis in crossing.axes[:-2]:
        ours, theirs = (each.labels(np.arange(2)) for each in (axis, crossing.axes[-1]))
        if ours == theirs[::-1]:
            check_pairing(sheet.remarks, axis, crossing.axes[-1])
    test = matched.cochran_q(crossing.codes.T, crossing.counts)
    names = listing(axis.name for axis in crossing.axes)
    _add_test(sheet, "CochransQ", f"Cochran's Q, with {names} as responses", "COCHQ", test)
