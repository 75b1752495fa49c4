"""A regression by maximum likelihood, and the words for one that has no finite estimate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from catpy.compiler.contingency import describe
from catpy.compiler.design import EffectTerm
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import MeasuredResponse
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.estimators.likelihood.distributions import ScaleRule
from catpy.estimators.likelihood.glm import ExactFitError, GlmFit
from catpy.procs.inference.fitted import HypothesisTest
from catpy.procs.regression.result import RegressionFit

_MOST_NAMED = 6  # cells or rows in a message


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodFit(RegressionFit):
    """A fit by ML, whose covariance is multiplied by its dispersion."""

    @classmethod
    def of(cls, model: RegressionModel, fitted: GlmFit, rule: ScaleRule) -> LikelihoodFit:
        """Complete a fit with the dispersion that a rule gives."""
        try:
            dispersion = fitted.dispersion(rule)
        except ExactFitError:
            raise CatpyError(
                "The model fits exactly, so the scale cannot be estimated. Remove an effect, or "
                "add NOSCALE.",
                model.request.span,
            ) from None
        return cls(
            method="ML",
            by=model.by,
            design=model.design,
            estimate=fitted.scaled(dispersion.phi),
            model=model,
            fitted=fitted,
            dispersion=dispersion,
        )

    def refit_test(self, log: Log) -> HypothesisTest:
        """The likelihood-ratio test, which exists even where the estimate is infinite."""
        test = partial(self.fitted.likelihood_ratio, dispersion=self.dispersion)
        return HypothesisTest("LR", test, needs_estimate=False)


def maximise(model: RegressionModel, iterations: int, log: Log, *, observed: bool) -> GlmFit:
    """Fit by ML, and warn if the maximum is at infinity or was not reached."""
    fitted = model.glm.fit(iterations=iterations, observed=observed)
    if fitted.estimate.unbounded is not None:
        count = plural(fitted.estimate.infinite.sum(), "parameter has", "parameters have")
        log.warn(
            f"{describe_separation(model, fitted)}. So {count} no finite estimate; they are marked "
            "#, and the rest of the results stand. To estimate them, pool levels or drop the "
            "effect.",
            model.request.span,
        )
    if not fitted.estimate.converged:
        log.warn(
            "The fit did not converge. The results are those of the last iteration, and are not "
            "to be trusted. Raise MAXITER=, or simplify the model.",
            model.request.span,
        )
    return fitted


def describe_separation(model: RegressionModel, fitted: GlmFit) -> str:
    """Say which rows are fitted only in the limit, by their levels if those account for them."""
    limiting, infinite, response = fitted.limiting, fitted.estimate.infinite, model.response
    terms = [t for t in model.design.terms if t.effect.variables and infinite[t.columns].any()]
    cells = listing(_limiting_cells(model, limiting, terms), _MOST_NAMED)
    if isinstance(response, MeasuredResponse):
        where = cells or f"rows {listing(np.sort(model.rows.index[limiting]) + 1, _MOST_NAMED)}"
        return (
            f"The fitted {response.distribution.response_kind}s are zero for {where}, where "
            f"{model.response_name} is always 0"
        )
    where = cells or f"{plural(limiting.sum(), 'row')}, through {listing(t.name for t in terms)}"
    complete = limiting.all() and not fitted.estimate.cov_factor.size
    return (
        f"{'Complete' if complete else 'Quasi-complete'} separation: some outcome of "
        f"{model.response_name} has a fitted probability of zero for {where}"
    )


def _limiting_cells(model: RegressionModel, limiting: Array, terms: list[EffectTerm]) -> list[str]:
    """The simplest combinations of levels that make up the limiting rows, or none if none do."""
    regressors = model.design.regressors
    # Last come all the variables together, since zeros can form a pattern with no empty margin.
    candidates = [*sorted((term.effect.variables for term in terms), key=len), list(regressors)]
    cells, covered = [], np.zeros(len(limiting), bool)
    for names in candidates:
        if names and all(regressors[name].categorical for name in names):
            codes = [regressors[name].codes for name in names]
            levels, cell = np.unique(codes, axis=1, return_inverse=True)
            all_limiting = np.bincount(cell, ~limiting) == 0
            telling = all_limiting & (np.bincount(cell, ~covered) > 0)
            factors = [regressors[name].factor for name in names]
            cells += [f"({describe(factors, at)})" for at in levels.T[telling]]
            covered |= telling[cell]
    return cells if covered[limiting].all() else []
