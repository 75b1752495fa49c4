"""Pseudo-ML and full ML, for models of the margins."""

from functools import partial

from catpy.compiler.catmod.settings import Incomplete, Method
from catpy.core import limits
from catpy.core.wording import plural
from catpy.estimators import newton
from catpy.estimators.gsk.full_ml import FullFit, full_ml
from catpy.estimators.gsk.pml import PseudoML
from catpy.estimators.gsk.weighted import WeightedPseudoML
from catpy.procs.catmod.backends.job import (
    COVARIANCE_NOTES,
    IterativeSolution,
    Job,
    Solution,
    WeightedSolution,
    check_size_of_moments,
)
from catpy.procs.catmod.backends.rules import with_likelihood_ratio, with_sandwich
from catpy.procs.catmod.dropout import TableWeighting

_ML_ITERATIONS = 500  # an interior point method takes several steps at each barrier
_BOUNDARY_NOTE = "Some marginal probabilities are fitted as 0, and Wald tests take them as known."


def pseudo_ml(job: Job) -> Solution:
    """ML as if the occasions were independent, with a covariance that allows for dependence."""
    model, counts = job.model, job.table.counts
    links, maxiter = model.response.links, job.settings.maxiter or newton.ITERATIONS
    if job.settings.incomplete is not Incomplete.WEIGHTED:
        return _with_covariance(job, PseudoML(counts, links, model.reduced, maxiter), len(counts.n))
    weighting = TableWeighting.of(model)
    weighting.check_table(model, job.log)
    fit = WeightedPseudoML(counts, links, model.reduced, weighting.fit, maxiter)
    solution = _with_covariance(job, fit, len(counts.weight), float(fit.dropout.weights.max()))
    return WeightedSolution(**vars(solution), weighting=weighting)


def _with_covariance(
    job: Job, fit: PseudoML, strata: int, heaviest: float = 1.0
) -> IterativeSolution:
    """The solution under COVEST=. Subjects in one of the `strata` have the same information.

    No response has more weight than the `heaviest`.
    """
    estimator = job.covariance_estimator(fit.counts)
    if estimator.deletes_subjects:
        size = 3.0 * strata * len(job.model.design.parameters) ** 2
        limits.check_size(size, "The jackknife", "Use COVEST=SANDWICH.", job.model.span)
    return IterativeSolution(
        method=Method.PML,
        estimate=with_sandwich(job, fit.estimate(estimator), fit, heaviest),
        notes=[COVARIANCE_NOTES[estimator], *job.assumptions()],
        algorithm="Pseudo-likelihood computations",
    )


def ml(job: Job) -> Solution:
    """ML of each population's joint table, under the model of its margins."""
    model, counts = job.model, job.table.counts
    check_size_of_moments(model, counts)
    maxiter = job.settings.maxiter or _ML_ITERATIONS
    fit_to = partial(full_ml, counts, model.response.links, maxiter=maxiter)
    fit = fit_to(model.reduced)
    if fit.zeros:
        _warn_of_boundary(job, fit)
    if fit.singular:
        job.warn(
            "V_F is singular at the fitted table, which is too sparse for the usual theory. "
            "The standard errors are a limit, and may be much too small."
            + job.comparison_with_pml()
        )
    return IterativeSolution(
        method=Method.ML,
        estimate=with_likelihood_ratio(job, fit, lambda design: fit_to(design).estimate),
        notes=[_BOUNDARY_NOTE] if fit.zeros else [],
        algorithm="Maximum likelihood computations",
        adjusted=fit.adjusted,
    )


def _warn_of_boundary(job: Job, fit: FullFit) -> None:
    infinite = ""
    if count := fit.estimate.infinite.sum():
        have = plural(count, "parameter has", "parameters have")
        infinite = f" So {have} no finite estimate, which # marks."
    job.warn(
        "The ML estimate is on the boundary: the fit takes the probability of "
        f"{job.marginal_cell_names(fit.zeros)} to zero.{infinite} G2 is exact, but is only roughly "
        "chi-square; AdjustedFit takes the zeros out of its df. Standard errors treat those "
        "probabilities as known to be 0, so Wald tests and limits that involve them overstate the "
        "evidence. To avoid this, pool those levels, or let the model share more parameters."
    )
