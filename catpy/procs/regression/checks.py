"""Warnings for a regression whose results could mean something other than their labels."""

from __future__ import annotations

import math

import numpy as np

from catpy.compiler.coding import Coding, nest_levels
from catpy.compiler.design import Design, EffectTerm
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import MeasuredResponse
from catpy.compiler.regression.rows import Rows
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.estimators.likelihood.distributions import MeanRange, ScalarDistribution
from catpy.estimators.likelihood.glm import ScalarFit
from catpy.procs.inference.diagnostics import check_lost_terms
from catpy.procs.regression.result import RegressionFit

_ROUNDING = 1e-9  # by which a mean at the end of its range may pass it


def check_fit(fit: RegressionFit, log: Log) -> None:
    """Warn of effects that the data cannot tell apart, and of impossible fitted proportions."""
    model, redundant = fit.model, fit.estimate.design.redundant
    terms = [term for term in fit.design.terms if term.effect.variables and term.columns]
    if any(redundant[term.columns].all() for term in terms):
        check_lost_terms(fit.design, fit.estimate, log)
    else:
        for term in _confounded(fit, terms)[:1]:
            log.warn(
                f"{term.name} is not fully estimable: in this data it cannot be told apart from "
                "other effects, so its estimates depend on which parameters are set to 0, and its "
                "test may not be the one meant. Remove one of those effects, or pool levels. If "
                "one is nested in another, write it as b(a) with PARAM=GLM.",
                term.effect.span,
            )
    if isinstance(fit.fitted, ScalarFit) and _is_linear_probability(model):
        _check_range(model, fit.fitted.mean.mu, model.rows, MeanRange.PROBABILITY, log)


def _confounded(fit: RegressionFit, terms: list[EffectTerm]) -> list[EffectTerm]:
    """The effects that have estimates, but not all those that their labels promise."""
    design, redundant = fit.design, fit.estimate.design.redundant
    if not any(regressor.coding is Coding.GLM for regressor in design.regressors.values()):
        # In a full-rank coding, each parameter should be estimable as it stands.
        estimable = fit.estimate.is_estimable(np.eye(len(redundant)))
        return [term for term in terms if not estimable[term.columns].all()]
    # Most models have just the rank that their effects promise, and need no closer look.
    rank = sum(np.count_nonzero(~redundant[term.columns]) for term in terms)
    for_intercept = design.copies if fit.model.request.noint else 0
    if rank == sum(_usual_df(term, design) for term in terms) + for_intercept:
        return []
    main_effects = [term for term in terms if term.name in design.regressors]
    return [t for t in main_effects if len(fit.model.type3[t.name]) < _usual_df(t, design)]


def _usual_df(term: EffectTerm, design: Design) -> int:
    """An effect's df when every combination of levels is in the data."""
    crossed = [design.regressors[name] for name in term.effect.crossed]
    sizes = [len(regressor.factor) - 1 for regressor in crossed if regressor.categorical]
    sizes += map(len, nest_levels(term.effect, design.regressors))
    return math.prod(sizes) * design.copies


def _is_linear_probability(model: RegressionModel) -> bool:
    """Whether a response of 0 and 1 is taken as a measurement."""
    response, y = model.response, model.data.y
    return (
        isinstance(response, MeasuredResponse)
        and response.distribution.mean_range is MeanRange.REAL
        and bool(((y == 0) | (y == 1)).all())
    )


def check_means(model: RegressionModel, means: Array, rows: Rows, log: Log) -> None:
    """Warn of predictions that the distribution cannot have, as at new values of a predictor."""
    if isinstance(model.distribution, ScalarDistribution):
        _check_range(model, means, rows, model.distribution.mean_range, log)


def _check_range(
    model: RegressionModel, means: Array, rows: Rows, limits: MeanRange, log: Log
) -> None:
    lowest, highest = limits.value
    outside = np.flatnonzero((means < lowest - _ROUNDING) | (means > highest + _ROUNDING))
    if outside.size:
        first = outside[rows.index[outside].argmin()]
        bounds = "outside 0 to 1" if limits.stops_at_one else "under 0"
        remedy = "DIST=BINOMIAL with LINK=LOGIT" if limits.stops_at_one else "LINK=LOG"
        log.warn(
            f"The fitted mean of {model.response_name} is {bounds} in "
            f"{plural(outside.size, 'row')}: in row {rows.index[first] + 1:,} it is "
            f"{means[first, 0]:.4g}. The model cannot hold there. To keep the means in range, use "
            f"{remedy}.",
            model.request.span,
        )
