"""CMH: the tests over all strata, and the ratios that 2 x 2 strata have in common."""

from __future__ import annotations

import numpy as np

from catpy.core.wording import plural
from catpy.estimators.tables import ratios
from catpy.estimators.tables.cmh import MOST_DF, cmh
from catpy.estimators.tables.ratios import Ratio
from catpy.procs.freq import figures
from catpy.procs.freq.risks import exact_limits, one_sided_note, ratio_figures
from catpy.procs.freq.settings import CmhSettings, TablesSettings
from catpy.procs.freq.sheet import Sheet
from catpy.procs.freq.stratum import TwoWay

_SUFFIXES = {Ratio.ODDS: "OR", Ratio.RISK_1: "RRC1", Ratio.RISK_2: "RRC2"}
_LEAST_MEAN_SIZE = 10  # of strata, under which statistics that need large strata are unsound


def cmh_count(settings: TablesSettings) -> int:
    """How many of the three statistics are asked for."""
    if settings.cmh or not (settings.cmh1 or settings.cmh2):
        return 3
    return 2 if settings.cmh2 else 1


def add_cmh(sheet: Sheet, strata: TwoWay) -> None:
    """Add the Cochran-Mantel-Haenszel tests, and for 2 x 2 strata the common ratios."""
    row_scores, column_scores = strata.row_scores, strata.column_scores
    alternatives = [
        ("CMHCOR", "Nonzero Correlation", row_scores, column_scores),
        ("CMHRMS", "Row Mean Scores Differ", None, column_scores),
        ("CMHGA", "General Association", None, None),
    ][: cmh_count(sheet.plan.settings)]
    tests = {}
    for keyword, hypothesis, *scores in alternatives:
        tests[hypothesis] = test = cmh(strata.counts, *scores)
        sheet.record(keyword, figures.of_chi_square(keyword, test))
        if np.isnan(test.value):
            sheet.remarks.warn(
                f'there is no CMH statistic for "{hypothesis}". It needs scores that are not '
                f"missing, levels that vary together within strata, and at most {MOST_DF:,} df. "
                "Merge rare levels with a format, or use fewer strata."
            )
    sheet.add_rows(
        "CMH",
        "Cochran-Mantel-Haenszel Tests",
        {"Statistic": list(range(1, len(tests) + 1)), "AltHypothesis": list(tests)},
        "DF Value Prob",
        [(test.df, test.value, test.p) for test in tests.values()],
        f"Total sample size = {figures.count(strata.counts.sum())}.",
        "" if strata.is_fourfold else strata.scores_note("Correlation and mean scores have"),
    )
    if strata.is_fourfold:
        _add_common_ratios(sheet, strata)
        if len(strata.counts) > 1:
            _add_breslow_day(sheet, strata)
        if sheet.plan.asks("EXACT", "COMOR"):
            _add_exact_limits(sheet, strata)


def _small_strata_note(strata: TwoWay, subject: str) -> str:
    size = strata.counts.sum() / len(strata.counts)
    if len(strata.counts) == 1 or size >= _LEAST_MEAN_SIZE:
        return ""
    return f"Do not rely on {subject}: the strata are too small, at {size:.3g} subjects on average."


def _add_common_ratios(sheet: Sheet, strata: TwoWay) -> None:
    labels, rows, corrected = [], [], 0
    for kind, suffix in _SUFFIXES.items():
        logit, spoilt = ratios.logit_estimate(strata.counts, kind)
        corrected = max(corrected, spoilt)
        for prefix, method, logarithm in (
            ("MH", "Mantel-Haenszel", ratios.mantel_haenszel(strata.counts, kind)),
            ("LG", "Logit", logit),
        ):
            keyword = prefix + suffix
            sheet.record(keyword, ratio_figures(keyword, kind, logarithm, sheet.alpha))
            labels.append((str(kind), method))
            rows.append(logarithm.ratio(sheet.alpha))
    statistics, methods = zip(*labels, strict=True)
    correction = (
        f"The logit estimates add 0.5 to each cell of {plural(corrected, 'stratum', 'strata')} "
        "where a zero would spoil the ratio."
    )
    sheet.add_rows(
        "CommonRelRisks",
        "Common Odds Ratio and Relative Risks",
        {"Statistic": statistics, "Method": methods},
        "Value LowerCL UpperCL",
        rows,
        strata.ratios_note,
        correction if corrected else "",
        _small_strata_note(strata, "the logit estimates"),
    )


def _add_breslow_day(sheet: Sheet, strata: TwoWay) -> None:
    settings = sheet.plan.settings
    tarone = settings.bdt or (settings.cmh or CmhSettings()).bdt
    test = ratios.breslow_day(strata.counts, tarone=tarone)
    if not test.df:
        sheet.remarks.note(
            "there is no Breslow-Day test. It needs two strata without an empty row or column, and "
            "a common odds ratio that is neither 0 nor infinite."
        )
        return
    title = f"Breslow-Day{'-Tarone' * tarone} Test of Equal Odds Ratios"
    rows, note = figures.of_chi_square("BDCHI", test), _small_strata_note(strata, "this test")
    sheet.add_figures("BreslowDayTest", title, "BDCHI", rows, note)


def _add_exact_limits(sheet: Sheet, strata: TwoWay) -> None:
    estimate = ratios.mantel_haenszel(strata.counts, Ratio.ODDS)
    exact = exact_limits(sheet, "COMOR", strata.counts)
    rows = ratio_figures("MHOR", "Mantel-Haenszel Estimate", estimate, sheet.alpha)
    rows += figures.of_limits("MHOR", exact, sheet.alpha, exact=True)
    note = one_sided_note(exact, sheet.alpha)
    sheet.add_figures("CommonOddsRatioCL", "Common Odds Ratio", "MHOR", rows, note)
