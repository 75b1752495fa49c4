"""LOGISTIC's odds ratios, for each variable that is in no interaction or nesting."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from catpy.compiler.design import CodedDesign
from catpy.core.arrays import Array
from catpy.core.wording import listing
from catpy.procs.inference import columns
from catpy.procs.inference.columns import Statistic
from catpy.procs.inference.comparison_chart import Comparisons
from catpy.procs.regression.result import RegressionFit
from catpy.procs.regression.tables import what_is_modelled
from catpy.report.table import Cells, Style, Table

_LAYOUT = {"OddsRatioEst": Statistic.EXP} | columns.EXP_LIMITS


class _Change(NamedTuple):
    """A move of one variable, between two levels or two values."""

    label: str
    variable: str
    start: int
    end: int


def odds_ratios(fit: RegressionFit, alpha: float) -> list[Comparisons]:
    """The differences of logits that LOGISTIC reports unasked, if the link gives any."""
    design, changes = fit.design, list(_changes(fit.design))
    if not (changes and fit.model.distribution.link.is_log_odds):
        return []
    # Logits that share their slopes share their odds ratios.
    rows = _differences(design, changes)[:, : design.copies]
    slopes = [c.variable for c in changes if not design.regressors[c.variable].categorical]
    notes = [f"For {listing(slopes)}, the ratio is for a rise of 1."] if slopes else []
    labels = [change.label for change in changes]
    return [Comparisons("Effects", labels, rows, alpha, fit.surface.functions, notes)]


def odds_ratio_table(fit: RegressionFit, ratios: Comparisons) -> Table:
    """The table OddsRatios."""
    design, alpha = fit.design, ratios.alpha
    labels: dict[str, Cells] = {"Effect": np.repeat(ratios.labels, design.copies).tolist()}
    if design.separate:
        labels["Response"] = fit.model.logits * len(ratios.labels)
    data = labels | columns.estimate_columns(fit.values(ratios.rows), _LAYOUT, alpha)
    style = Style(len(labels), {"OddsRatioEst": "Odds Ratio"})
    return Table(
        "OddsRatios",
        "Odds Ratio Estimates",
        data,
        [*what_is_modelled(fit.model.response), columns.limits_note(alpha, fit.estimate)],
        style,
    )


def _changes(design: CodedDesign) -> Iterator[_Change]:
    """A rise of one unit in a continuous variable, and each level against the reference."""
    mentions = Counter(name for term in design.terms for name in term.effect.variables)
    for name in (term.name for term in design.terms if mentions[term.name] == 1):
        regressor = design.regressors[name]
        if not regressor.categorical:
            yield _Change(name, name, 0, 1)
            continue
        labels = regressor.factor.labels
        reference = regressor.reference % len(labels)
        for level, label in enumerate(labels):
            if level != reference:
                yield _Change(f"{name} {label} vs {labels[reference]}", name, reference, level)


def _differences(design: CodedDesign, changes: list[_Change]) -> Array:
    """What each change does to the design's rows: changes x logits x parameters."""
    size, variables = len(changes), {change.variable for change in changes}
    before = {name: np.zeros(size, int) for name in variables}
    after = {name: np.zeros(size, int) for name in variables}
    for row, change in enumerate(changes):
        before[change.variable][row], after[change.variable][row] = change.start, change.end
    return design.differences(after, before, size)
