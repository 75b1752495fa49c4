"""The back ends. Each is a function from a Job to a Solution, and is registered in BACKENDS."""

from __future__ import annotations

from collections.abc import Callable

from catpy.compiler.catmod.model import Compiled, ReadModel
from catpy.core.log import Log
from catpy.estimators.estimate import Estimate
from catpy.procs.catmod.backends import least_squares, margins, profiles, survey
from catpy.procs.catmod.backends.job import Backend, Job, Solution
from catpy.procs.catmod.backends.refusals import explained

BACKENDS: dict[Backend, Callable[[Job], Solution]] = {
    Backend.WLS: least_squares.weighted,
    Backend.PWLS: least_squares.pseudo_weighted,
    Backend.PML: margins.pseudo_ml,
    Backend.MARGINS_ML: margins.ml,
    Backend.LOGIT_ML: profiles.newton_raphson,
    Backend.IPF: profiles.proportional_fitting,
}


def solve(model: Compiled, backend: Backend, log: Log, previous: Estimate | None) -> Solution:
    """Fit a model by a back end that supports it, or say why the data gives no estimate."""
    if isinstance(model, ReadModel):
        return least_squares.of_read_functions(model)
    job = Job(model, backend, log, model.population_name, previous)
    with explained(job):
        if model.survey:
            return survey.BACKENDS[backend](job, model.survey.sample)
        return BACKENDS[backend](job)
