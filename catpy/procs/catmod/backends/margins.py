"""Pseudo-ML and full ML, for models of the margins."""

from catpy.compiler.catmod.settings import Method
from catpy.core import limits
from catpy.estimators import newton
from catpy.estimators.gsk.full_ml import full_ml
from catpy.estimators.gsk.pml import PseudoML
from catpy.procs.catmod.backends.job import (
    COVARIANCE_NOTES,
    IterativeSolution,
    Job,
    Solution,
    check_size_of_moments,
)

_ML_ITERATIONS = 500  # an interior point method takes several steps at each barrier


def pseudo_ml(job: Job) -> Solution:
    """ML as if the occasions were independent, with a covariance that allows for dependence."""
    model, counts = job.model, job.table.counts
    estimator = job.covariance_estimator(counts)
    if estimator.deletes_subjects:
        size = 3.0 * len(counts.n) * len(model.design.parameters) ** 2
        limits.check_size(size, "The jackknife", "Use COVEST=SANDWICH.", model.span)
    maxiter = job.settings.maxiter or newton.ITERATIONS
    return IterativeSolution(
        method=Method.PML,
        estimate=PseudoML(counts, model.response.links, model.reduced, maxiter).estimate(estimator),
        notes=[COVARIANCE_NOTES[estimator], *job.assumptions()],
        algorithm="Pseudo-likelihood computations",
    )


def ml(job: Job) -> Solution:
    """ML of each population's joint table, under the model of its margins."""
    model, counts, response = job.model, job.table.counts, job.model.response
    check_size_of_moments(model, counts)
    maxiter = job.settings.maxiter or _ML_ITERATIONS
    fit = full_ml(counts, response.links, response.chain, model.reduced, maxiter)
    if fit.singular:
        job.warn(
            "V_F is singular at the fitted table, which is too sparse for the usual theory. "
            "The standard errors are a limit, and may be much too small; compare METHOD=PML."
        )
    return IterativeSolution(
        method=Method.ML, estimate=fit.estimate, algorithm="Maximum likelihood computations"
    )
