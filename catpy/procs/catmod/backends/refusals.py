"""Why a method gives no estimate, in terms of the user's variables, and what to try instead."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.settings import Incomplete
from catpy.compiler.design import MANY_LEVELS
from catpy.compiler.response import Response, ResponseKind
from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.estimators.chain import UndefinedError
from catpy.estimators.covariance import DependentPopulationsError, SingularError
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk.functions import DeletionError
from catpy.estimators.gsk.incomplete import EmConvergenceError, EmError, EmSizeError
from catpy.estimators.gsk.margins import VanishingError
from catpy.estimators.gsk.smoothing import IrreparableError
from catpy.estimators.robust import PivotalError
from catpy.procs.catmod.backends.job import Job

_MANY_PAIRS = 10  # whose coefficients SMOOTH cannot usefully repair, if they outnumber the subjects


@contextmanager
def explained(job: Job) -> Iterator[None]:
    """Turn an estimator's refusal, which has only indices, into an error with names."""
    try:
        yield
    except NoEstimateError as error:
        raise CatpyError(_explain(error, job), job.model.span) from None


def _explain(error: NoEstimateError, job: Job) -> str:
    advice = job.model.adviser.advice
    match error:
        case SingularError():
            population = job.population_name(error.population)
            if job.model.survey:
                population += ", which may lie in too few clusters"
            return singular_covariance(error, job.model.response, population, _offers(job))
        case DependentPopulationsError():
            return (
                f"The covariance V_F of the response functions has rank {error.rank} and size "
                f"{error.size}: some combination of those of "
                f"{listing(map(job.population_name, error.populations), 4)} does not vary, since "
                f"they share too few clusters. To go on, {'; or '.join(_offers(job))}."
            )
        case IrreparableError():
            return (
                "V_F is singular whatever the data, since some response functions are determined "
                "by the others: there are more of them than free cells, or one repeats another. "
                "SMOOTH cannot repair that. Remove the surplus functions."
            )
        case DeletionError():
            return (
                f"Without one of the subjects of {job.population_name(error.population)}, a "
                "response function is undefined, so there is no jackknife. "
                + advice(remedies.removing("covest"), remedies.PML, otherwise="pool sparse levels")
            )
        case UndefinedError():
            return _undefined(error.population, job)
        case PivotalError():
            return _pivotal_subject(error, job)
        case VanishingError() if error.cells:
            return _vanishing_margins(error, job)
        case EmError():
            return _em_failure(error, job)
    return (
        f"{job.backend.method.upper()} has no estimate inside the model's range: some fitted "
        "probability would be 0 or less. "
        + advice(
            remedies.ML, otherwise="pool sparse levels; or model logits, with fewer parameters"
        )
    )


def _undefined(population: int, job: Job) -> str:
    """Name the coefficients that a population lacks, if it is they that are undefined."""
    name, coefficients = job.population_name(population), job.model.response.coefficients
    if coefficients is None:
        return undefined_function(name)
    lacking = np.flatnonzero(np.isnan(coefficients.step.of_counts(job.table.counts)[population]))
    if not lacking.size:
        return undefined_function(name)
    labels = listing((coefficients.labels[j] for j in lacking), 6)
    cause = "a response is the same for every subject"
    if not job.table.counts.complete:
        cause = f"nobody has both responses of a pair, or {cause} who does"
    return (
        f"There is no model, since {labels} {'is' if lacking.size == 1 else 'are'} undefined in "
        f"{name}: {cause}. Leave that response out, or pool populations."
    )


def undefined_function(population: str) -> str:
    """The message for a chain that has no finite value in a population."""
    return (
        f"A response function is undefined in {population}: it takes the log of a negative number, "
        "divides by zero or overflows. Check the RESPONSE statement, and whether every subject "
        "there gave the same answers."
    )


def singular_covariance(
    error: SingularError, response: Response, population: str, offers: Sequence[str]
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
    if response.coefficients:
        causes.append("The Coefficients table stands, but no model is fitted.")
    return (
        f"The covariance V_F of the response functions is singular in {population}{others}: it has "
        f"rank {error.rank} and size {error.size}. {' '.join(causes)} To go on, "
        f"{'; or '.join(offers)}."
    )


def _offers(job: Job) -> list[str]:
    """What would make V_F regular, or do without it."""
    response, r = job.model.response, len(job.table.profiles)
    if response.coefficients and response.size >= max(job.table.counts.n.min(), _MANY_PAIRS):
        return ["model fewer pairs, or one coefficient for them all such as FLEISS"]
    # The methods come first, since neither SMOOTH nor ADDCELL= mends the tests of a sparse table.
    candidates = [remedies.ML if response.kind == ResponseKind.GENERALIZED_LOGITS else remedies.PML]
    if job.settings.incomplete in (Incomplete.EM, Incomplete.PATTERNS):
        candidates.append(remedies.AVAILABLE)
    offers = job.model.adviser.working(*candidates) or job.model.adviser.working(remedies.ML)
    offers += job.model.adviser.working(*_repairs(job))
    if response.kind == ResponseKind.CHAIN and response.size >= r:
        return [f"use fewer functions, since {r} profiles allow only {r - 1}", *offers]
    return [*_continuous_predictors(job), *offers, "pool levels or populations"]


def _repairs(job: Job) -> list[remedies.Ways]:
    smooth = remedies.HEAVIER_SMOOTH if job.settings.smooth else remedies.SMOOTH
    of_profiles = job.model.response.kind == ResponseKind.GENERALIZED_LOGITS
    return [remedies.ADDCELL, smooth] if of_profiles else [smooth]


def _continuous_predictors(job: Job) -> Iterator[str]:
    for factor in job.table.predictors:
        regressor = job.model.design.regressors.get(factor.name)
        has_many_numbers = len(factor) > MANY_LEVELS and not factor.character
        if regressor and regressor.categorical and has_many_numbers:
            yield f"name {factor.name} in DIRECT if it is continuous"


def _pivotal_subject(error: PivotalError, job: Job) -> str:
    counts = job.table.counts
    cell = min(error.row, len(counts.weight) - 1)
    subject = job.table.cell_name(counts.population[cell], counts.profile[cell])
    advice = job.model.adviser.advice(
        [*remedies.JACKKNIFE, *remedies.SANDWICH] if job.settings.covest else remedies.SANDWICH,
        otherwise="pool levels; or simplify the model",
    )
    return (
        f"The jackknife does not exist: without the subject with {subject}, some parameter has no "
        f"estimate. {advice}"
    )


def _vanishing_margins(error: VanishingError, job: Job) -> str:
    offers = job.model.adviser.working(remedies.ML)
    return (
        "The estimates do not exist: the fit takes the probability of "
        f"{job.marginal_cell_names(error.cells)} to zero. Pool those levels, or let the model "
        "share more parameters among the responses."
        + (f" For a fit on that boundary, {offers[0]}." if offers else "")
    )


def _em_failure(error: EmError, job: Job) -> str:
    population = job.population_name(error.population)
    advice = job.model.adviser.advice(remedies.AVAILABLE, otherwise="pool levels")
    if isinstance(error, EmSizeError):
        return (
            f"The incomplete profiles of {population} can reach more than {limits.EM_CELLS:,} "
            f"cells, which is EM's limit. {advice}"
        )
    slow = isinstance(error, EmConvergenceError)
    return (
        f"EM {'does not converge' if slow else 'cannot identify the margins'} in {population}, "
        f"where some incomplete profiles have too few complete ones like them. {advice}"
    )
