"""The back ends under SURVEY, which fit the weighted table and use the design's covariance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.settings import Method
from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.wording import plural
from catpy.estimators import newton
from catpy.estimators.gsk.pml import PseudoML
from catpy.estimators.robust import CovarianceEstimator
from catpy.estimators.survey import fits
from catpy.estimators.survey.sample import Sample
from catpy.procs.catmod.backends import least_squares, profiles
from catpy.procs.catmod.backends.job import Backend, IterativeSolution, Job, Solution
from catpy.procs.inference.survey import NO_LIKELIHOOD_NOTE


def weighted(job: Job, sample: Sample) -> Solution:
    """WLS with the design's V_F, in which the populations are correlated."""
    _check_df(job, sample)
    observed = least_squares.observed_functions(job)
    functions, fit = fits.least_squares(observed, job.model.reduced, sample)
    return Solution(
        method=Method.WLS,
        estimate=fit.estimate,
        design_effects=fit.design_effects,
        notes=job.assumptions(),
        functions=functions,
    )


def _check_df(job: Job, sample: Sample) -> None:
    s, q, _ = job.model.design.X.shape
    if s * q > sample.df:
        advice = job.model.adviser.advice(
            remedies.PML, remedies.ML, otherwise="use fewer functions or populations"
        )
        raise CatpyError(
            f"WLS needs a degree of freedom for each of its {s * q:,} functions ({q} in each of "
            f"{plural(s, 'population')}), and the design has {sample.df:,}: "
            f"{plural(sample.clusters, 'cluster')} less "
            f"{plural(len(sample.sampled), 'stratum', 'strata')}. {advice}",
            job.model.span,
        )
    advice = "Use fewer functions or populations."
    limits.check_size(3.0 * len(sample.cell) * s * q, "SURVEY's V_F", advice, job.model.span)


def pseudo_ml(job: Job, sample: Sample) -> Solution:
    """PML of the weighted margins."""
    model, maxiter = job.model, job.settings.maxiter or newton.ITERATIONS
    pml = PseudoML(job.table.counts, model.response.links, model.reduced, maxiter)
    fitted = pml.estimate(CovarianceEstimator.NAIVE)
    fit = fits.sandwich(fitted, pml.information, pml.scores(), sample)
    return IterativeSolution(
        method=Method.PML,
        estimate=fit.estimate,
        design_effects=fit.design_effects,
        notes=job.assumptions(),
        algorithm="Pseudo-likelihood computations",
    )


def newton_raphson(job: Job, sample: Sample) -> Solution:
    """ML of the weighted table, for generalized logits and log-linear models."""
    solution = profiles.newton_raphson(job)
    fit = fits.of_logits(solution.estimate, job.table.counts, profiles.logit_order(job), sample)
    return replace(
        solution,
        estimate=fit.estimate,
        design_effects=fit.design_effects,
        notes=[NO_LIKELIHOOD_NOTE],
        adjusted=None,
    )


BACKENDS: dict[Backend, Callable[[Job, Sample], Solution]] = {
    Backend.WLS: weighted,
    Backend.PML: pseudo_ml,
    Backend.LOGIT_ML: newton_raphson,
}
