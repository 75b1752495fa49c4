"""WLS and pseudo-WLS, with ADDCELL=, SMOOTH and INCOMPLETE=."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.estimators import linalg
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import Estimate
from catpy.estimators.gsk import incomplete, moments, pseudo, wls
from catpy.estimators.gsk.moments import Functions
from catpy.estimators.gsk.smoothing import Smoothing, smooth
from catpy.procs.catmod.backends.job import COVARIANCES, Job, Smoothed, Solution, check_moments


def weighted(job: Job) -> Solution:
    model = job.model
    if model.given is not None:
        return Solution("WLS", wls.wls(model.given, model.reduced), model.given)
    counts, design, notes = _counts(job), model.reduced, job.assumptions()
    present = None
    if job.options.get("incomplete") == "patterns" and not counts.complete:
        counts, population, attended = incomplete.by_pattern(counts)
        present = attended[:, model.response.occasion]
        design = linalg.reduce(model.design.X[population] * present[..., None], model.restrictions)
        job.name_of = lambda k: _stratum_name(job, population[k], attended[k])

    functions, smoothing = _observe(job, counts, present)
    jackknife = job.options.get("covest") == "jackknife"
    if jackknife and job.covest(counts, instead="the delta method") == "jackknife":
        functions = moments.jackknifed(functions, model.response.chain)
        notes.append("The covariance of the functions is from the jackknife over subjects.")

    def fit(functions: Functions) -> Estimate:
        return wls.wls(functions, design)

    # F and V alone are kept, since the indicators behind them are as large as the data.
    kept = Functions(functions.F, functions.V) if present is None else None
    return Solution("WLS", fit(functions), kept, notes, smoothed=_smoothed(job, smoothing, fit))


def pseudo_weighted(job: Job) -> Solution:
    counts, chain, occasion = _counts(job), job.model.response.chain, job.model.response.occasion
    assert occasion is not None
    functions, smoothing = _observe(job, counts, within=np.equal.outer(occasion, occasion))
    assert functions.moments is not None
    covest = job.covest(functions.moments.counts)

    def fit(functions: Functions) -> Estimate:
        return pseudo.pwls(functions, chain, occasion, job.model.reduced, covest)

    kept, notes = Functions(functions.F, functions.V), [COVARIANCES[covest], *job.assumptions()]
    estimate = fit(functions)
    smoothed = _smoothed(job, smoothing, fit)
    return Solution("PWLS", estimate, kept, notes, smoothed=smoothed)


def _counts(job: Job) -> Counts:
    added = job.options.get("addcell")
    return job.table.with_added(added) if added else job.table.counts


def _stratum_name(job: Job, population: int, attended: Array) -> str:
    names = np.array([factor.name for factor in job.table.responses])[attended]
    return f"{job.table.population_name(population)} among subjects with just {listing(names)}"


def _observe(
    job: Job, counts: Counts, present: Array | None = None, within: Array | None = None
) -> tuple[Functions, Smoothing | None]:
    chain = job.model.response.chain
    check_moments(job.model, counts)
    if present is None and (unanswered := counts.unanswered()):
        raise CatpyError(
            f"Nobody in {job.name_of(unanswered[0])} has a value of "
            f"{job.table.responses[unanswered[1]].name}. Use INCOMPLETE=PATTERNS, or "
            "INCOMPLETE=AVAILABLE with METHOD=PML.",
            job.span,
        )
    if weight := job.options.get("smooth"):
        smoothing = smooth(counts, chain, weight, within)
        return smoothing.functions(weight), smoothing
    em = job.options.get("incomplete") == "em" and not counts.complete
    functions = incomplete.em(counts, chain) if em else moments.observe(counts, chain)
    assert functions.value is not None
    if (zeros := functions.value.zeros).any():
        job.warn(
            f"The log of zero was needed {plural(zeros.sum(), 'time')}, first in "
            f"{job.name_of(int((zeros > 0).argmax()))}. As in SAS, 0.5/n is used in place of each "
            "zero proportion."
        )
    return replace(functions, present=present), None


def _smoothed(
    job: Job, smoothing: Smoothing | None, fit: Callable[[Functions], Estimate]
) -> Smoothed | None:
    if smoothing is None:
        return None
    added = len(smoothing.filling.weight) + len(smoothing.spreading.weight)
    if not added:
        job.note("V_F is regular as it stands, so SMOOTH added nothing.")
        return None
    filled = smoothing.counts.plus(smoothing.filling)
    if len(constant := np.argwhere(moments.observe(filled, smoothing.chain).se == 0)):
        job.warn(
            f"{job.model.response.label(constant[0, 1])} does not vary in "
            f"{job.name_of(constant[0, 0])}, so the pseudo-subjects alone set its weight, and it "
            "may dominate the fit. Read the Sensitivity table, and compare METHOD=PML."
        )
    job.note(f"SMOOTH added {plural(added, 'pseudo-subject')}. The PseudoData table lists them.")
    return Smoothed(smoothing, lambda weight: fit(smoothing.functions(weight)))
