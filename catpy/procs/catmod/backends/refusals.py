"""Why a method gives no estimate, in terms of the user's variables, and what to try instead."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from catpy.compiler.catmod.settings import Incomplete
from catpy.compiler.design import MANY_LEVELS
from catpy.compiler.response import Response, ResponseKind
from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.estimators.chain import UndefinedError
from catpy.estimators.covariance import SingularError
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk.functions import DeletionError
from catpy.estimators.gsk.incomplete import EmConvergenceError, EmError, EmSizeError
from catpy.estimators.gsk.margins import VanishingError
from catpy.estimators.gsk.smoothing import IrreparableError
from catpy.estimators.robust import CovarianceEstimator, PivotalError
from catpy.procs.catmod.backends.job import Job


@contextmanager
def explained(job: Job) -> Iterator[None]:
    """Turn an estimator's refusal, which has only indices, into an error with names."""
    try:
        yield
    except NoEstimateError as error:
        raise CatpyError(_explain(error, job), job.model.span) from None


def _explain(error: NoEstimateError, job: Job) -> str:
    match error:
        case SingularError():
            population = job.population_name(error.population)
            return singular_covariance(error, job.model.response, population, _remedies(job))
        case IrreparableError():
            return (
                "V_F is singular whatever the data, since some response functions are determined "
                "by the others: there are more of them than free cells, or one repeats another. "
                "SMOOTH cannot repair that. Remove the surplus functions."
            )
        case DeletionError():
            return (
                f"Without one of the subjects of {job.population_name(error.population)}, a "
                "response function is undefined, so there is no jackknife. Remove COVEST=, or pool "
                "the sparse levels."
            )
        case UndefinedError():
            return undefined_function(job.population_name(error.population))
        case PivotalError():
            return _pivotal_subject(error, job)
        case VanishingError() if error.cells:
            return _vanishing_margins(error, job)
        case EmError():
            return _em_failure(error, job.population_name(error.population))
    return (
        f"{job.backend.method.upper()} has no estimate inside the model's range: some fitted "
        "probability would be 0 or less. Pool sparse levels, or use a model on a logit scale with "
        "fewer parameters."
    )


def undefined_function(population: str) -> str:
    """The message for a chain that has no finite value in a population."""
    return (
        f"A response function is undefined in {population}: it takes the log of a negative number, "
        "divides by zero or overflows. Check the RESPONSE statement, and whether every subject "
        "there gave the same answers."
    )


def singular_covariance(
    error: SingularError, response: Response, population: str, remedies: Sequence[str]
) -> str:
    """The message for a V_F that has no inverse, naming the functions that are to blame."""
    others = f", and in {plural(error.others, 'other')}" if error.others else ""
    causes = []
    if error.constant:
        causes.append(f"These do not vary: {listing(map(response.label, error.constant), 6)}.")
    if dependent := [j for j in error.dependent if j not in error.constant]:
        causes.append(
            f"These are linearly dependent: {listing(map(response.label, dependent), 6)}."
        )
    return (
        f"The covariance V_F of the response functions is singular in {population}{others}: it has "
        f"rank {error.rank} and size {error.size}. {' '.join(causes)} To go on, "
        f"{listing(remedies, last='or')}."
    )


def _remedies(job: Job) -> list[str]:
    """What would make V_F regular, or do without it."""
    response, r = job.model.response, len(job.table.profiles)
    remedies = ["pool levels or populations"]
    if response.kind == ResponseKind.CHAIN and response.size >= r:
        remedies = [f"use fewer functions, since {r} profiles allow only {r - 1}"]
    elif job.settings.smooth:
        remedies.append("give SMOOTH= a larger weight")
    elif job.settings.incomplete in (Incomplete.EM, Incomplete.PATTERNS):
        remedies.append("use INCOMPLETE=AVAILABLE")
    else:
        remedies.append("add SMOOTH to the MODEL options")
    for factor in job.table.predictors:
        regressor = job.model.design.regressors.get(factor.name)
        if (
            regressor
            and regressor.categorical
            and len(factor) > MANY_LEVELS
            and not factor.character
        ):
            remedies.insert(0, f"name {factor.name} in DIRECT if it is continuous")
    if response.kind == ResponseKind.GENERALIZED_LOGITS:
        remedies.append("use ML or ADDCELL=")
    elif response.links:
        remedies.append("use METHOD=PML, which needs no V_F")
    return remedies


def _pivotal_subject(error: PivotalError, job: Job) -> str:
    counts = job.table.counts
    cell = min(error.row, len(counts.weight) - 1)
    subject = job.table.cell_name(counts.population[cell], counts.profile[cell])
    iterated = job.settings.covest is CovarianceEstimator.FULLJACKKNIFE
    return (
        f"The jackknife does not exist: without the subject with {subject}, some parameter has no "
        f"estimate. Use COVEST={'JACKKNIFE' if iterated else 'SANDWICH'}, pool levels, or simplify "
        "the model."
    )


def _vanishing_margins(error: VanishingError, job: Job) -> str:
    cells = []
    for population, occasion, level in error.cells:
        factor = job.table.responses[occasion]
        where = f" in {job.population_name(population)}" if len(job.table.populations) > 1 else ""
        cells.append(f"{factor.name}={factor.label(level)}{where}")
    return (
        f"The estimates do not exist: the fit takes the probability of {listing(cells, 5)} to "
        "zero. Pool those levels, or let the model share more parameters among the responses."
    )


def _em_failure(error: EmError, population: str) -> str:
    if isinstance(error, EmSizeError):
        return (
            f"The incomplete profiles of {population} can reach more than {limits.EM_CELLS:,} "
            "cells, which is EM's limit. Use INCOMPLETE=AVAILABLE, or pool levels."
        )
    slow = isinstance(error, EmConvergenceError)
    return (
        f"EM {'does not converge' if slow else 'cannot identify the margins'} in {population}, "
        "where some incomplete profiles have too few complete ones like them. Pool levels, or use "
        "INCOMPLETE=AVAILABLE."
    )
