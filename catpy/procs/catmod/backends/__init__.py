"""The back ends. Each is a function from a Job to a Solution, and is registered in BACKENDS."""

from __future__ import annotations

from collections.abc import Callable

from catpy.core.errors import CatpyError
from catpy.estimators.estimate import NoEstimateError
from catpy.procs.catmod.backends import least_squares, margins, profiles
from catpy.procs.catmod.backends.job import Job, Solution
from catpy.procs.catmod.backends.refusals import explain

BACKENDS: dict[str, Callable[[Job], Solution]] = {
    "wls": least_squares.weighted,
    "pwls": least_squares.pseudo_weighted,
    "pml": margins.pseudo_ml,
    "ml": margins.ml,
    "logit": profiles.newton_raphson,
    "ipf": profiles.proportional_fitting,
}


def solve(job: Job, method: str) -> Solution:
    try:
        return BACKENDS[method](job)
    except NoEstimateError as error:
        raise CatpyError(explain(error, job.model, method, job.name_of), job.span) from None
