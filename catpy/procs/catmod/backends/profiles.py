"""SAS's ML, for generalized logits of the profiles and for log-linear models."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from catpy.compiler.catmod.settings import IpfDf, IpfSettings, Method
from catpy.compiler.response import ResponseKind
from catpy.core.arrays import Array, group
from catpy.core.wording import listing, plural
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk import logit
from catpy.estimators.tables import ipf
from catpy.procs.catmod.backends.job import CellSolution, Job, Solution
from catpy.report.table import Cells, numbered

# SAS's defaults. EPSILON= is a relative change in the log likelihood, or a change in a count.
_EPSILON, _COUNT_EPSILON = 1e-8, 1e-3
_NEWTON_ITERATIONS, _IPF_ITERATIONS = 20, 100

_EXACT = 1e-13  # an EPSILON= that leaves only rounding error
_CELLS_NAMED = 8  # in a message


def logit_order(job: Job) -> Array:
    """The profiles, in the order in which the functions are their generalized logits."""
    profiles = np.arange(len(job.table.profiles))
    # Of a binary response, these are its logit with the levels turned.
    turned = job.model.response.kind in (ResponseKind.ALOGITS, ResponseKind.CLOGITS)
    return profiles[::-1] if turned else profiles


def newton_raphson(job: Job) -> CellSolution:
    """ML by Newton's method, from the WLS estimates if MODEL has the option WLS."""
    settings, profiles = job.settings, logit_order(job)
    fit = logit.fit_logits(
        job.table.counts.table(len(profiles))[:, profiles],
        job.model.reduced,
        job.previous.coefficients if job.previous and settings.wls else None,
        settings.epsilon or _EPSILON,
        settings.maxiter or _NEWTON_ITERATIONS,
    )
    halvings, objective, criterion, b = zip(*fit.history, strict=True)
    history: dict[str, Cells] = {
        "Iteration": range(len(fit.history)),
        "SubIteration": halvings,
        "Neg2LogLike": objective,
        "Criterion": criterion,
        **numbered(np.array(b), "B"),
    }
    return CellSolution(
        method=Method.ML,
        estimate=fit.estimate,
        algorithm="Maximum likelihood computations",
        history=history,
        probabilities=fit.probabilities[:, profiles],
        adjusted=_adjusted_fit(job, fit.estimate, fit.vanishing, profiles),
    )


def proportional_fitting(job: Job) -> Solution:
    """ML of a hierarchical log-linear model, by iterative proportional fitting."""
    settings, options = job.settings, job.settings.ipf or IpfSettings()
    y = job.table.counts.table(len(job.table.profiles))[0]
    usual = _EPSILON if options.convcrit is ipf.IpfCriterion.LOGL else _COUNT_EPSILON
    epsilon, maxiter = settings.epsilon or usual, settings.maxiter or _IPF_ITERATIONS
    scaled = ipf.ipf(y, _fitted_margins(job), options.convcrit, epsilon, maxiter)

    # Scaling gives no parameters, and cannot tell a count that tends to zero from a small one.
    exact = logit.fit_logits(y[None], job.model.reduced, epsilon=_EXACT, maxiter=_IPF_ITERATIONS)
    test = ChiSquare.of(_ipf_df(job, options.df, exact.vanishing), ipf.deviance(y, scaled.fitted))
    estimate = replace(exact.estimate, fit=test, converged=scaled.converged)
    objective, change = zip(*scaled.history, strict=True)
    return CellSolution(
        method=Method.ML,
        estimate=estimate,
        algorithm="The IPF algorithm",
        history={"Iteration": range(len(change)), "Neg2LogLike": objective, "Criterion": change},
        probabilities=scaled.fitted[None] / y.sum(),
        adjusted=_adjusted_fit(job, estimate, exact.vanishing, np.arange(len(y))),
    )


def _fitted_margins(job: Job) -> list[Array]:
    """For each effect that no other contains, the marginal cell of every profile."""
    table, margins = job.table, []
    effects = [set(term.effect.crossed) for term in job.model.design.effect_terms]
    for effect in effects:
        if not any(effect < other for other in effects):
            axes = [t for t, factor in enumerate(table.responses) if factor.name in effect]
            sizes = [table.counts.sizes[t] for t in axes]
            margins.append(group(list(table.profiles[:, axes].T), sizes, len(table.profiles))[0])
    return margins


def _ipf_df(job: Job, rule: IpfDf, vanishing: Array) -> int:
    if rule is IpfDf.ADJ:
        return logit.adjusted_df(job.model.reduced, vanishing)
    cells = math.prod(job.table.counts.sizes) if rule is IpfDf.UNADJ else int((~vanishing).sum())
    df = cells - len(job.model.design.parameters) - 1
    if df < 0:
        job.warn(
            "The adjusted degrees of freedom are negative, so there is no test of fit. The "
            "model may not suit so sparse a table."
        )
    return max(df, 0)


def _adjusted_fit(
    job: Job, estimate: Estimate, vanishing: Array, profiles: Array
) -> ChiSquare | None:
    """If some cells are fitted as zero, name them, and return the test of fit without them.

    `vanishing` marks those cells, and `profiles` says which profile each of its columns is.
    """
    if estimate.unbounded is None or estimate.fit is None:
        return None
    cells = np.argwhere(vanishing)
    names = [f"({job.table.cell_name(i, profiles[j])})" for i, j in cells[:_CELLS_NAMED]]
    if len(cells) > _CELLS_NAMED:
        names.append(f"{len(cells) - _CELLS_NAMED:,} more")
    job.warn(
        f"{plural(estimate.infinite.sum(), 'parameter has', 'parameters have')} no finite "
        f"estimate, because the fit takes {plural(len(cells), 'empty cell')} to zero: "
        f"{listing(names, len(names))}. They are marked #, and the rest of the results stand. To "
        "estimate them, pool levels or drop the effect."
    )
    return ChiSquare.of(logit.adjusted_df(job.model.reduced, vanishing), estimate.fit.value)
