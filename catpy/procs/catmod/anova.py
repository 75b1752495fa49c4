"""CATMOD's analysis of variance: a Wald test of each effect, and the test of fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.compiler.design import HypothesisTerm, Term
from catpy.core.arrays import Array
from catpy.estimators.estimate import Estimate
from catpy.procs.inference.columns import test_columns
from catpy.report.table import Style, Table

_FOOTNOTES = {
    "*": "* The effect has parameters that are redundant, restricted or infinite; the rest are "
    "tested.",
    "?": "? The effect is not estimable: its test depends on which parameters of other effects are "
    "taken as redundant.",
}


def term_hypothesis(term: Term, estimate: Estimate) -> Array:
    """The matrix C that a term's row tests: as in SAS, that its free parameters are 0."""
    if isinstance(term, HypothesisTerm):
        return term.C
    free = [column for column in term.columns if estimate.free[column]]
    return np.equal.outer(free, np.arange(len(estimate.b))).astype(float)


def anova_table(
    terms: Sequence[Term],
    estimate: Estimate,
    title: str,
    test_of_fit: str,
    notes: Sequence[str] = (),
) -> Table:
    """A row for each term, and one called `test_of_fit` if the estimate has such a test."""
    names = [term.name for term in terms]
    tests = [estimate.wald(term_hypothesis(term, estimate)) for term in terms]
    marks = [_mark(term, estimate) for term in terms]
    if estimate.fit is not None:
        names, tests, marks = [*names, test_of_fit], [*tests, estimate.fit], [*marks, ""]
    footnotes = [footnote for mark, footnote in _FOOTNOTES.items() if mark in marks]
    data = {"Source": names, **test_columns(tests)}
    return Table("ANOVA", title, data, [*footnotes, *notes], Style(marks={"DF": marks}))


def is_estimable(term: Term, estimate: Estimate) -> bool:
    """Whether a term's test is the same whichever parameters of other terms are held at 0."""
    design = estimate.design
    if isinstance(term, HypothesisTerm) or not design.aliases.size:
        return True
    elsewhere = design.redundant.copy()
    elsewhere[list(term.columns)] = False
    aliases = design.aliases[:, design.aliases[elsewhere].any(axis=0)]
    return not aliases[[column for column in term.columns if estimate.free[column]]].any()


def _mark(term: Term, estimate: Estimate) -> str:
    if not is_estimable(term, estimate):
        return "?"
    return "" if estimate.free[list(term.columns)].all() else "*"
