"""What a user must know of any fit before trusting it: convergence, rank and lost terms."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from catpy.compiler.design import Design, EffectTerm
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.core.wording import listing
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.procs.inference.columns import test_columns
from catpy.report.table import Cells, Style, Table

_FAR_FROM_ZERO = 10  # standard deviations, from which a variable's powers are nearly collinear


def check_rank(estimate: Estimate, log: Log, span: Span) -> None:
    """Warn if the covariance of the estimates is singular."""
    size, rank = estimate.cov_factor.shape
    if estimate.unbounded is None and rank < size:
        log.warn(
            f"The covariance of the estimates has rank {rank}, not {size}: there are too few "
            "subjects, or too little variation, for it. Tests lose df, and are not reliable.",
            span,
        )


def check_lost_terms(design: Design, estimate: Estimate, log: Log) -> None:
    """Warn of each effect that is left out of the fit because all its parameters are redundant."""
    for term in design.effect_terms:
        if not (term.columns and estimate.design.redundant[term.columns].all()):
            continue
        if centres := _centres(term, design):
            log.warn(
                f"{term.name} is left out of the fit, since within rounding error it is determined "
                "by the effects before it. To keep it, centre its variables in a DATA step, as in: "
                f"{' '.join(centres)}",
                term.effect.span,
            )
        else:
            earlier = _determining(term, design, estimate)
            cause = f"is determined by {listing(earlier)}" if earlier else "is 0"
            log.warn(
                f"{term.name} is left out of the fit, since in this data it {cause}. Remove it, or "
                "check that its variables are what you meant.",
                term.effect.span,
            )


def _centres(term: EffectTerm, design: Design) -> list[str]:
    """Assignments that would centre the continuous variables of a product, if they need it."""
    assignments = []
    for name in dict.fromkeys(term.effect.crossed):
        regressor = design.regressors[name]
        if not regressor.categorical:
            values = regressor.factor.values
            if 0 < _FAR_FROM_ZERO * values.std() < abs(values.mean()):
                middle = values[abs(values - values.mean()).argmin()]
                assignments.append(f"{name} = {name} {'+-'[int(middle > 0)]} {abs(middle):.12g};")
    return assignments


def _determining(term: EffectTerm, design: Design, estimate: Estimate) -> list[str]:
    """The other terms in the linear dependencies of a term's parameters."""
    aliases = estimate.design.aliases
    involved = np.asarray(aliases[:, aliases[term.columns].any(axis=0)].any(axis=1))
    others = [t for t in design.effect_terms if t is not term and np.any(involved[t.columns])]
    return [t.name for t in others if t.effect.variables] or [t.name.lower() for t in others]


def convergence_table(reason: str, converged: bool) -> Table:
    """The status of an iterative fit."""
    data: dict[str, Cells] = {"Reason": [reason], "Status": [int(not converged)]}
    style = Style(1, {"Reason": ""}, hidden=("Status",), housekeeping=converged)
    return Table("ConvergenceStatus", "Convergence Status", data, style=style)


def adjusted_fit_table(tests: Mapping[str, ChiSquare]) -> Table:
    """Tests of fit whose df leave out the cells that are fitted as zero."""
    notes = [
        "Cells fitted as zero carry no information: DF = (cells - zero cells) - (parameters - "
        "inestimable parameters)."
    ]
    data = {"Criterion": list(tests), **test_columns(list(tests.values()), "Value")}
    return Table("AdjustedFit", "Goodness of Fit, Adjusted for Fitted Zeros", data, notes)
