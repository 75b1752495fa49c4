"""LOGISTIC's odds ratios, for each variable that is in no interaction or nesting."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from catpy.compiler.design import CodedDesign
from catpy.core.arrays import Array
from catpy.procs.inference import columns
from catpy.procs.inference.columns import Statistic
from catpy.procs.regression.result import RegressionFit
from catpy.report.table import Cells, Style, Table

_LAYOUT = {"OddsRatioEst": Statistic.EXP} | columns.EXP_LIMITS


class _Change(NamedTuple):
    """A move of one variable, between two levels or two values."""

    label: str
    variable: str
    start: int
    end: int


def odds_ratio_tables(fit: RegressionFit, alpha: float) -> Iterator[Table]:
    """The table OddsRatios, if the link gives any."""
    design, changes = fit.design, list(_changes(fit.design))
    if not (changes and fit.model.distribution.link.is_log_odds):
        return
    # Logits that share their slopes share their odds ratios.
    rows = _differences(design, changes)[:, : design.copies]
    labels: dict[str, Cells] = {"Effect": [c.label for c in changes for _ in range(design.copies)]}
    if design.separate:
        labels["Response"] = fit.model.logits * len(changes)
    data = labels | columns.estimate_columns(fit.values(rows), _LAYOUT, alpha)
    style = Style(len(labels), {"OddsRatioEst": "Odds Ratio"})
    yield Table("OddsRatios", "Odds Ratio Estimates", data, [columns.limits_note(alpha)], style)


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
