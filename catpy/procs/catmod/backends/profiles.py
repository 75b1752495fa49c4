"""SAS's ML, for generalized logits of the profiles and for log-linear models."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from catpy.core.arrays import Array, group
from catpy.core.wording import listing, plural
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk import logit
from catpy.estimators.tables import ipf
from catpy.procs.catmod.backends.job import Job, Solution
from catpy.report.table import Cells, numbered


def newton_raphson(job: Job) -> Solution:
    # The adjacent and cumulative logits of a binary response are its logit with the levels turned.
    profiles = np.arange(len(job.table.profiles))
    if job.model.response.kind in ("alogits", "clogits"):
        profiles = profiles[::-1]
    y = job.table.counts.table(len(profiles))[:, profiles]
    start = job.previous.coefficients if job.previous and "wls" in job.options else None
    epsilon, maxiter = job.options.get("epsilon", 1e-8), job.options.get("maxiter", 20)
    found = logit.fit_logits(y, job.model.reduced, start, epsilon, maxiter)

    halvings, objective, criterion, b = zip(*found.history, strict=True)
    history: dict[str, Cells] = {"Iteration": range(len(b)), "SubIteration": halvings}
    history |= {"Neg2LogLike": objective, "Criterion": criterion, **numbered(np.array(b), "B")}
    return Solution(
        "ML",
        found.estimate,
        algorithm="Maximum likelihood computations",
        history=history,
        probabilities=found.probabilities[:, profiles],
        adjusted=_adjusted(job, found.estimate, found.vanishing, profiles),
    )


def proportional_fitting(job: Job) -> Solution:
    own, y = job.options["ml"], job.table.counts.table(len(job.table.profiles))[0]
    criterion = own.get("convcrit", "logl")
    epsilon = job.options.get("epsilon", 1e-8 if criterion == "logl" else 1e-3)
    scaled = ipf.ipf(y, _fitted_margins(job), criterion, epsilon, job.options.get("maxiter", 100))

    # Scaling gives no parameters, and cannot tell a count that tends to zero from a small one.
    found = logit.fit_logits(y[None], job.model.reduced, epsilon=1e-13, maxiter=100)
    df = _ipf_df(job, own.get("df", "adj"), found.vanishing)
    fit = ChiSquare.of(df, ipf.deviance(y, scaled.fitted))
    estimate = replace(found.estimate, fit=fit, converged=scaled.converged)
    objective, change = zip(*scaled.history, strict=True)
    return Solution(
        "ML",
        estimate,
        algorithm="The IPF algorithm",
        history={"Iteration": range(len(change)), "Neg2LogLike": objective, "Criterion": change},
        probabilities=scaled.fitted[None] / y.sum(),
        adjusted=_adjusted(job, estimate, found.vanishing, np.arange(len(y))),
    )


def _fitted_margins(job: Job) -> list[Array]:
    """For each effect that no other contains, the marginal cell of every profile."""
    table, margins = job.table, []
    effects = [set(term.effect.crossed) for term in job.model.design.terms if term.effect]
    for effect in effects:
        if not any(effect < other for other in effects):
            own = [t for t, factor in enumerate(table.responses) if factor.name in effect]
            sizes = [table.counts.sizes[t] for t in own]
            margins.append(group(list(table.profiles[:, own].T), sizes, len(table.profiles))[0])
    return margins


def _ipf_df(job: Job, rule: str, vanishing: Array) -> int:
    if rule == "adj":
        return logit.adjusted_df(job.model.reduced, vanishing)
    cells = math.prod(job.table.counts.sizes) if rule == "unadj" else int((~vanishing).sum())
    df = cells - len(job.model.design.parameters) - 1
    if df < 0:
        job.warn(
            "The adjusted degrees of freedom are negative, so there is no test of fit. The "
            "model may not suit so sparse a table."
        )
    return max(df, 0)


def _adjusted(job: Job, estimate: Estimate, vanishing: Array, profiles: Array) -> ChiSquare | None:
    """If some cells are fitted as zero, name them, and return the test of fit without them."""
    if estimate.unbounded is None or estimate.fit is None:
        return None
    cells = np.argwhere(vanishing)
    names = [f"({job.table.cell_name(i, profiles[j])})" for i, j in cells[:8]]
    if len(cells) > 8:
        names.append(f"{len(cells) - 8:,} more")
    job.warn(
        f"{plural(estimate.infinite.sum(), 'parameter has', 'parameters have')} no finite "
        f"estimate, because the fit takes {plural(len(cells), 'empty cell')} to zero: "
        f"{listing(names, 9)}. They are marked #, and the rest of the results stand. To estimate "
        "them, pool levels or drop the effect."
    )
    return ChiSquare.of(logit.adjusted_df(job.model.reduced, vanishing), estimate.fit.value)
