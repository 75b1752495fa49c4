"""CATMOD's SmallSample table, and the data on which not even its tests hold their level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import TableModel
from catpy.compiler.catmod.settings import Incomplete, Method
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.response import ResponseKind
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.estimators.small_sample.shares import least_answering
from catpy.procs.catmod.anova import term_hypothesis
from catpy.procs.catmod.backends.job import SmoothedSolution
from catpy.procs.catmod.diagnostics import check_margins, offers_of_pml
from catpy.procs.catmod.fitted import CatmodFit
from catpy.procs.catmod.methods import is_logit
from catpy.procs.inference.small_sample import SmallSampleReport
from catpy.report.table import Table

# Weights that are estimated in many small populations bias the estimates, by an amount that more
# populations do not lessen. With 30 populations of 30 subjects and 9 functions, a simulated slope
# of 1 came out as 0.87 by WLS and 0.89 by PWLS. With 20 of 25, ML's G2 rejected 16% of true models.
_SEVERAL_POPULATIONS = 5
_SUBJECTS_FOR_WEIGHTS = 4  # in a population, times one more than the number of functions

# The bias, in standard errors, goes as the residual df over the root of the sample size (Newey and
# Smith 2004). 95% limits covered 93% of the time when that was 5, and 84% to 91% when it was 9.
_MOST_RESIDUAL_DF = 6

# Where V_F is pieced together, or is taken as known by PWLS, F tests reject too often under this
# many subjects for each function: up to 9% of the time with SMOOTH.
_SUBJECTS_PER_FUNCTION = 2
_HANDFUL = 10

# The deletions of PWLS keep its weights fixed. Its F rejected 8% with 10 subjects an arm, and 12%
# with 20 for 12 functions.
_SUBJECTS_FOR_PWLS = 15

# ADDCELL= pulls every estimate towards a uniform table, which shows once it adds this share.
_MOST_ADDED = 0.2

_OTHERWISE = "pool levels or populations"


def of_fit(fit: CatmodFit, contrasts: Sequence[LinearHypothesis], log: Log) -> list[Table]:
    """The tests of the effects, of the contrasts that came with the model, and of fit."""
    model, report = fit.model, _report(fit, log)
    effects = [
        LinearHypothesis(term.name, term_hypothesis(term, fit.estimate), model.span)
        for term in fit.design.terms
    ]
    tables = list(report.tables([*effects, *contrasts], fit.test_of_fit))
    if not tables and isinstance(model, TableModel) and not model.survey:
        if bias := _bias(fit, model):
            log.warn(f"{bias} {report.remedy()}", model.span)
        elif fit.solution.method is Method.WLS:
            check_margins(model, log)
    return tables


def of_contrasts(fit: CatmodFit, contrasts: Sequence[LinearHypothesis], log: Log) -> list[Table]:
    """The tests of the contrasts of a later RUN group."""
    return list(_report(fit, log).tables(contrasts))


def _report(fit: CatmodFit, log: Log) -> SmallSampleReport:
    model, title = fit.model, fit.titled("Small-Sample Tests")
    report = SmallSampleReport(fit.estimate, log, model.span, "MODEL", title)
    if not isinstance(model, TableModel) or model.survey:
        return report
    return replace(report, caveat=caveat(fit, model), remedy=partial(_remedy, fit, model))


def caveat(fit: CatmodFit, model: TableModel) -> str:
    """Why not even the small-sample tests of a fit can be relied on, or nothing if they can."""
    return _bias(fit, model) or _patched_covariance(fit, model) or _scant_data(fit, model)


def _remedy(fit: CatmodFit, model: TableModel) -> str:
    """What to do where the tests of this fit fail: PML, if it works on these data."""
    if fit.solution.method is Method.PML:
        return "Pool levels, or let the model share more parameters."
    if offers := offers_of_pml(model):
        return f"For tests that hold their level, {offers[0]}."
    if model.settings.incomplete is Incomplete.PATTERNS:
        return model.adviser.advice(remedies.AVAILABLE, otherwise=_OTHERWISE)
    if model.request.keyword == ResponseKind.MEANS:
        return "Pool populations, or model the means by PROC GENMOD with a REPEATED statement."
    return remedies.sentence([_OTHERWISE])


def _bias(fit: CatmodFit, model: TableModel) -> str:
    """A sentence on populations too many and too small for the method, or nothing."""
    n, q, method = model.table.counts.n, model.response.size, fit.solution.method
    estimates_weights = method in (Method.WLS, Method.PWLS) or (
        method is Method.ML and len(model.table.responses) > 1 and not is_logit(model)
    )
    residual_df = len(n) * q - len(fit.estimate.coefficients)
    # With nearly a parameter for each function, the weights hardly matter.
    if not estimates_weights or len(n) < _SEVERAL_POPULATIONS or 2 * residual_df < len(n):
        return ""
    small = n.mean() <= _SUBJECTS_FOR_WEIGHTS * (q + 1)
    if not small and residual_df <= _MOST_RESIDUAL_DF * np.sqrt(n.sum()):
        return ""
    what = "a joint table" if method is Method.ML else "weights"
    return (
        f"{fit.method} estimates {what} for each of the {len(n):,} populations, which have on "
        f"average {n.mean():.3g} subjects for {plural(q, 'function')}. So its estimates may be "
        "biased, and no test or limit of it can be relied on."
    )


def _patched_covariance(fit: CatmodFit, model: TableModel) -> str:
    """A sentence on SMOOTH, EM or PATTERNS with very few subjects somewhere, or nothing."""
    counts, incomplete = model.table.counts, model.settings.incomplete
    if incomplete is Incomplete.PATTERNS and not counts.complete:
        strata = counts.strata()
        n = np.bincount(strata.of_cell, counts.weight)
        option, where = "INCOMPLETE=PATTERNS", "a stratum of "
        population = int(strata.population[n.argmin()])
    elif isinstance(fit.solution, SmoothedSolution):
        n, option, where, population = counts.n, "SMOOTH", "", int(counts.n.argmin())
    elif incomplete is Incomplete.EM and not counts.complete:
        n = least_answering(counts)
        option, where, population = "INCOMPLETE=EM", "some occasion in ", int(n.argmin())
    else:
        return ""
    if n.min() >= max(_HANDFUL, _SUBJECTS_PER_FUNCTION * model.response.size):
        return ""
    return (
        f"Under {option} no test can be relied on here, since {where}"
        f"{model.population_name(population)} has only {plural(n.min(), 'subject')}."
    )


def _scant_data(fit: CatmodFit, model: TableModel) -> str:
    """A sentence on too few subjects for ADDCELL= or for the weights of PWLS, or nothing."""
    table, method = model.table, fit.solution.method
    n = least_answering(table.counts)
    i = int(n.argmin())
    subjects = f"{model.population_name(i)} has only {plural(n[i], 'subject')}"
    added = (model.settings.addcell or 0) * len(table.profiles)
    if method in (Method.WLS, Method.PWLS) and added > _MOST_ADDED * n[i]:
        return f"ADDCELL= biases every test here, since {subjects} and it adds {added:g} more."
    least = max(_SUBJECTS_FOR_PWLS, _SUBJECTS_PER_FUNCTION * model.response.size)
    if method is Method.PWLS and n[i] < least:
        return f"Even the F tests of PWLS may reject too often here, since {subjects}."
    return ""
