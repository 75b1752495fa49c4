"""RELRISK and RISKDIFF, for one 2 x 2 stratum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tables import ratios
from catpy.estimators.tables.hypergeometric import CellSum
from catpy.estimators.tables.normal import Limits, Wald
from catpy.estimators.tables.proportions import Proportion, RiskDifference
from catpy.estimators.tables.ratios import Ratio
from catpy.procs.freq import exactness, figures
from catpy.procs.freq.figures import Figure
from catpy.procs.freq.settings import DifferenceSettings, Method, OddsRatioSettings
from catpy.procs.freq.sheet import Sheet
from catpy.procs.freq.stratum import TwoWay

_KEYWORDS = {Ratio.ODDS: "RROR", Ratio.RISK_1: "RRC1", Ratio.RISK_2: "RRC2"}
_NO_LIMITS = Limits(np.nan, np.nan)


def ratio_figures(keyword: str, label: str, logarithm: Wald, alpha: float) -> list[Figure]:
    """A ratio and its limits, from the estimate of its logarithm."""
    value, *limits = logarithm.ratio(alpha)
    estimate = Figure(f"_{keyword}_", label, value, figures.ratio)
    return [estimate, *figures.of_limits(keyword, Limits(*limits), alpha)]


def exact_limits(sheet: Sheet, keyword: str, strata: Array, *, mid_p: bool = False) -> Limits:
    """The exact limits of the odds ratio that K x 2 x 2 strata have in common, or NaNs."""
    law = exactness.exactly(sheet, keyword, strata, CellSum.of)
    return law.limits(sheet.alpha, mid_p=mid_p) if law else _NO_LIMITS


def one_sided_note(limits: Limits, alpha: float) -> str:
    """What to make of exact limits of which one is 0 or infinite."""
    if limits.lower != 0 and limits.upper != np.inf:
        return ""
    return f"With a zero count, the one exact limit is a one-sided {figures.coverage(alpha)} bound."


def add_relative_risks(sheet: Sheet, table: TwoWay) -> None:
    """Add the odds ratio and the relative risks, and any other limits for the odds ratio."""
    logarithms = {kind: ratios.log_ratio(table.counts, kind) for kind in Ratio}
    for kind, logarithm in logarithms.items():
        sheet.record(_KEYWORDS[kind], ratio_figures(_KEYWORDS[kind], kind, logarithm, sheet.alpha))
    shown = {kind: each for kind, each in logarithms.items() if np.isfinite(each.value)}
    spoilt = "a ratio with a zero count in it is left out. EXACT OR; gives the odds ratio limits."
    if len(shown) < len(logarithms):
        sheet.remarks.note(spoilt)
    if shown:
        sheet.add_rows(
            "RelativeRisks",
            "Odds Ratio and Relative Risks",
            {"Statistic": list(map(str, shown))},
            "Value LowerCL UpperCL",
            [each.ratio(sheet.alpha) for each in shown.values()],
            table.ratios_note,
            f"A{spoilt[1:]}" * (len(shown) < len(logarithms)),
        )
    _add_odds_ratio_limits(sheet, table, logarithms[Ratio.ODDS])


def _add_odds_ratio_limits(sheet: Sheet, table: TwoWay, logarithm: Wald) -> None:
    counts, alpha = table.counts, sheet.alpha
    odds_ratio = ratios.odds_ratio(counts)
    direction = f"of {table.columns.condition(0)}, {table.comparison('over')}"
    methods: dict[Method, Callable[[], Limits]] = {
        Method.EXACT: lambda: exact_limits(sheet, "OR", counts[None]),
        Method.LIKELIHOOD: lambda: ratios.likelihood_limits(counts, alpha),
        Method.MID_P: lambda: exact_limits(sheet, "OR", counts[None], mid_p=True),
        Method.SCORE: lambda: ratios.score_limits(counts, alpha),
        Method.WALD: lambda: Limits(*logarithm.ratio(alpha)[1:]),
    }
    settings = sheet.plan.settings.oddsratio or OddsRatioSettings()
    chosen = {method: methods[method]() for method in settings.cl}
    note = f"The odds ratio {direction}, is {figures.ratio(odds_ratio)}."
    if tails := chosen.get(Method.EXACT) or chosen.get(Method.MID_P):
        note = f"{note} {one_sided_note(tails, alpha)}".strip()
    sheet.add_limits("OddsRatioCLs", "Limits of the Odds Ratio", chosen, False, note)
    if sheet.plan.asks("EXACT", "OR"):
        exact = methods[Method.EXACT]()
        rows = [Figure("_RROR_", "Odds Ratio", odds_ratio, figures.ratio)]
        rows += figures.of_limits("RROR", methods[Method.WALD](), alpha)
        rows += figures.of_limits("RROR", exact, alpha, exact=True)
        notes = f"The odds are {direction}.", one_sided_note(exact, alpha)
        sheet.add_figures("OddsRatioExactCL", "Odds Ratio", "RROR", rows, *notes)


def risk_difference(counts: Array, column: int) -> RiskDifference:
    """The share of a column in row 1, less that in row 2."""
    return RiskDifference(*(Proportion(row[column], row.sum()) for row in counts))


def add_risk_differences(sheet: Sheet, table: TwoWay) -> None:
    """Add each column's risks and their difference, and any other limits for that of COLUMN=."""
    settings, alpha = sheet.plan.settings.riskdiff or DifferenceSettings(), sheet.alpha
    for column in (0, 1):
        _add_risks(sheet, table, column, settings.correct)
    difference = risk_difference(table.counts, settings.column - 1)
    methods: dict[Method, Callable[[float], Limits]] = {
        Method.AGRESTI_CAFFO: difference.agresti_caffo,
        Method.MIETTINEN_NURMINEN: difference.miettinen_nurminen,
        Method.NEWCOMBE: lambda alpha: difference.newcombe(alpha, settings.correct),
        Method.WALD: lambda alpha: difference.wald(alpha, settings.correct),
    }
    chosen = {method: methods[method](alpha) for method in settings.cl}
    event = table.columns.condition(settings.column - 1)
    note = (
        f"The difference in the risk of {event}, {table.comparison('less')}, "
        f"is {figures.decimal(difference.estimate.value)}."
    )
    sheet.add_limits("PdiffCLs", "Limits of the Risk Difference", chosen, settings.correct, note)


def _add_risks(sheet: Sheet, table: TwoWay, column: int, corrected: bool) -> None:
    counts, alpha, number = table.counts, sheet.alpha, column + 1
    difference = risk_difference(counts, column)
    risks: dict[str, Proportion | RiskDifference] = {
        f"RSK1{number}": difference.first,
        f"RSK2{number}": difference.second,
        f"RSK{number}": Proportion(counts[:, column].sum(), counts.sum()),
        f"RDIF{number}": difference,
    }
    rows = []
    for keyword, risk in risks.items():
        wald, exact = risk.wald(alpha, corrected), _NO_LIMITS
        sheet.record(keyword, figures.of_estimate(keyword, "Risk", risk.estimate))
        sheet.record(keyword, figures.of_limits(keyword, wald, alpha))
        if isinstance(risk, Proportion):
            exact = risk.clopper_pearson(alpha)
            sheet.record(keyword, figures.of_limits(keyword, exact, alpha, exact=True))
        rows.append((*risk.estimate, *wald, *exact))
    sheet.add_rows(
        f"RiskDiffCol{number}",
        f"Risks of {table.columns.condition(column)}",
        {"Row": ["Row 1", "Row 2", "Total", "Difference"]},
        "Risk ASE LowerCL UpperCL ExactLowerCL ExactUpperCL",
        rows,
        f"The difference is row 1 less row 2: {table.comparison('less')}.",
        "The large-sample limits have a continuity correction." * corrected,
    )
