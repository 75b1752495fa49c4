"""Pseudo-ML and full ML, for models of the margins."""

from catpy.core import limits
from catpy.estimators import newton
from catpy.estimators.gsk.full_ml import full_ml
from catpy.estimators.gsk.pseudo import pml
from catpy.procs.catmod.backends.job import COVARIANCES, Job, Solution, check_moments


def pseudo_ml(job: Job) -> Solution:
    model, counts = job.model, job.table.counts
    assert model.response.links is not None
    covest, maxiter = job.covest(counts), job.options.get("maxiter", newton.ITERATIONS)
    if "jackknife" in covest:
        size = 3.0 * len(counts.n) * len(model.design.parameters) ** 2
        limits.check_size(size, "The jackknife", "Use COVEST=SANDWICH.", job.span)
    estimate = pml(counts, model.response.links, model.reduced, covest, maxiter)
    notes = [COVARIANCES[covest], *job.assumptions()]
    return Solution("PML", estimate, notes=notes, algorithm="Pseudo-likelihood computations")


def ml(job: Job) -> Solution:
    response = job.model.response
    counts = job.table.counts
    maxiter = job.options.get("maxiter", 500)
    assert response.links is not None
    check_moments(job.model, counts)
    found = full_ml(counts, response.links, response.chain, job.model.reduced, maxiter)
    if found.singular:
        job.warn(
            "V_F is singular at the fitted table, which is too sparse for the usual theory. "
            "The standard errors are a limit, and may be much too small; compare METHOD=PML."
        )
    return Solution("ML", found.estimate, algorithm="Maximum likelihood computations")
