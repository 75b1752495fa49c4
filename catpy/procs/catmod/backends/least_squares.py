"""WLS and pseudo-WLS, with ADDCELL=, SMOOTH and INCOMPLETE=."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import ReadModel
from catpy.compiler.catmod.settings import Incomplete, Method
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.estimators import linalg
from catpy.estimators.counts import Counts
from catpy.estimators.covariance import SingularError
from catpy.estimators.estimate import Estimate
from catpy.estimators.gsk import incomplete
from catpy.estimators.gsk.functions import (
    ChainFunctions,
    Functions,
    ObservedFunctions,
    jackknifed,
    observe,
)
from catpy.estimators.gsk.pwls import PseudoWLS
from catpy.estimators.gsk.smoothing import Smoothing, smooth
from catpy.estimators.gsk.wls import wls
from catpy.estimators.robust import CovarianceEstimator
from catpy.procs.catmod.backends.job import (
    COVARIANCE_NOTES,
    Job,
    SmoothedSolution,
    Solution,
    check_size_of_moments,
)
from catpy.procs.catmod.backends.refusals import explained, singular_covariance
from catpy.procs.catmod.backends.rules import with_rao, with_sandwich


def of_read_functions(model: ReadModel) -> Solution:
    """WLS on functions that came with their covariance."""
    try:
        estimate = wls(model.functions, model.reduced)
    except SingularError as error:
        message = singular_covariance(error, model.response, "the data", ["read fewer functions"])
        raise CatpyError(message, model.span) from None
    return Solution(method=Method.WLS, estimate=estimate, functions=model.functions)


def weighted(job: Job) -> Solution:
    """WLS on the functions of the table."""
    counts, settings, design = _counts(job), job.settings, job.model.reduced
    if settings.incomplete is Incomplete.PATTERNS and not counts.complete:
        return _by_pattern(job, counts)
    if settings.incomplete is Incomplete.EM and not counts.complete:
        _check(job, counts)
        functions = incomplete.em(counts, job.model.response.chain)
        _warn_of_zeros(job, functions)
        estimate = with_rao(job, wls(functions, design), functions, counts)
        return _solution(job, functions, estimate, job.assumptions())
    observed, smoothing = _observe(job, counts)
    observed, notes = _jackknifed_if_asked(job, observed)
    estimate = with_rao(job, wls(observed, design), observed, counts)
    solution = _solution(job, observed, estimate, notes)
    return _with_smoothing(job, solution, smoothing, lambda functions: wls(functions, design))


def pseudo_weighted(job: Job) -> Solution:
    """WLS as if the occasions were independent, with a covariance that allows for dependence."""
    occasion = _occasion(job)
    observed, smoothing = _observe(job, _counts(job), occasion)
    estimator = job.covariance_estimator(observed.moments.counts)

    def fit(functions: ObservedFunctions) -> Estimate:
        pseudo = PseudoWLS(functions, occasion, job.model.reduced)
        return with_sandwich(job, pseudo.estimate(estimator), pseudo)

    notes = [COVARIANCE_NOTES[estimator], *job.assumptions()]
    return _with_smoothing(job, _solution(job, observed, fit(observed), notes), smoothing, fit)


def observed_functions(job: Job) -> ObservedFunctions:
    """The functions of the table as it stands, with the usual checks and warnings."""
    return _observe(job, job.table.counts)[0]


def _by_pattern(job: Job, counts: Counts) -> Solution:
    """WLS with each pattern of missing responses as a stratum, which has the rows of X it can."""
    model = job.model
    strata, population, answered = incomplete.by_pattern(counts)
    present = answered[:, _occasion(job)]
    design = linalg.reduce(model.design.X[population] * present[..., None], model.restrictions)
    names = np.array([factor.name for factor in job.table.responses])

    def stratum_name(k: int) -> str:
        subjects = f"subjects with just {listing(names[answered[k]])}"
        return f"{model.population_name(population[k])} among {subjects}"

    job = replace(job, population_name=stratum_name)
    with explained(job):
        check_size_of_moments(model, strata)
        functions = observe(strata, model.response.chain, present)
        _warn_of_zeros(job, functions)
        functions, notes = _jackknifed_if_asked(job, functions)
        estimate = with_rao(job, wls(functions, design), functions, strata)
        return Solution(method=Method.WLS, estimate=estimate, notes=notes)


def _counts(job: Job) -> Counts:
    """The table's counts, with ADDCELL='s addition."""
    if not (added := job.settings.addcell):
        return job.table.counts
    counts = job.table.with_added(added)
    job.note(
        f"ADDCELL= adds {added:g} to each of the {len(counts.weight):,} cells, so "
        f"{job.backend.method.upper()} is fitted to {counts.n.sum():,.10g} subjects in place of "
        f"{job.table.counts.n.sum():,.10g}."
    )
    return counts


def _occasion(job: Job) -> Array:
    """Each function's occasion, without which `methods.choose` does not come here."""
    return cast(Array, job.model.response.occasion)


def _check(job: Job, counts: Counts) -> None:
    check_size_of_moments(job.model, counts)
    if unanswered := counts.unanswered():
        advice = job.model.adviser.advice(
            remedies.AVAILABLE, remedies.PATTERNS, otherwise="leave that response out"
        )
        raise CatpyError(
            f"Nobody in {job.population_name(unanswered.population)} has a value of "
            f"{job.table.responses[unanswered.occasion].name}. {advice}",
            job.model.span,
        )


def _observe(
    job: Job, counts: Counts, occasion: Array | None = None
) -> tuple[ObservedFunctions, Smoothing | None]:
    """The functions, and SMOOTH's pseudo-subjects if it is on. PWLS gives each one's `occasion`."""
    _check(job, counts)
    chain = job.model.response.chain
    if weight := job.settings.smooth:
        smoothing = smooth(counts, chain, weight, occasion)
        return smoothing.functions(weight), smoothing
    functions = observe(counts, chain)
    _warn_of_zeros(job, functions)
    return functions, None


def _warn_of_zeros(job: Job, functions: ChainFunctions) -> None:
    if (zeros := functions.linearization.zeros).any():
        job.warn(
            f"The log of zero was needed {plural(zeros.sum(), 'time')}, first in "
            f"{job.population_name(int((zeros > 0).argmax()))}. As in SAS, 0.5/n is used in place "
            "of each zero proportion."
        )


def _jackknifed_if_asked(
    job: Job, functions: ObservedFunctions
) -> tuple[ObservedFunctions, list[str]]:
    """The functions with the covariance that WLS is to use, and the footnotes for its tests."""
    jackknife, counts = CovarianceEstimator.JACKKNIFE, functions.moments.counts
    asked = job.settings.covest is jackknife
    if asked and job.covariance_estimator(counts, instead="the delta method") is jackknife:
        note = "The covariance of the functions is from the jackknife over subjects."
        return jackknifed(functions), [*job.assumptions(), note]
    return functions, job.assumptions()


def _solution(job: Job, functions: Functions, estimate: Estimate, notes: list[str]) -> Solution:
    # F and V_F alone are kept, since the moments behind them are as large as the data.
    kept = Functions(functions.F, functions.covariance)
    return Solution(method=job.backend.method, estimate=estimate, notes=notes, functions=kept)


def _with_smoothing(
    job: Job,
    solution: Solution,
    smoothing: Smoothing | None,
    fit: Callable[[ObservedFunctions], Estimate],
) -> Solution:
    """Say what SMOOTH did, and keep its pseudo-subjects with the solution if it added any."""
    if smoothing is None:
        return solution
    added = len(smoothing.filling.weight) + len(smoothing.spreading.weight)
    if not added:
        job.note("V_F is regular as it stands, so SMOOTH added nothing.")
        return solution
    for population, function in np.argwhere(smoothing.unspread().se == 0)[:1]:
        job.warn(
            f"{job.model.response.label(function)} does not vary in "
            f"{job.population_name(population)}, so the pseudo-subjects alone set its weight, and "
            f"it may dominate the fit. Read the Sensitivity table.{job.comparison_with_pml()}"
        )
    job.note(f"SMOOTH added {plural(added, 'pseudo-subject')}. The PseudoData table lists them.")
    return SmoothedSolution(
        **vars(solution),
        table=job.table,
        smoothing=smoothing,
        refit=lambda weight: fit(smoothing.functions(weight)),
    )
