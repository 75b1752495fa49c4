"""The observed functions, for display beside a fit that may not have needed them."""

from __future__ import annotations

import numpy as np

from catpy.compiler.catmod.model import Compiled, ReadModel, TableModel
from catpy.compiler.catmod.settings import Incomplete
from catpy.compiler.response import ResponseKind
from catpy.core.errors import CatpyError
from catpy.estimators.chain import UndefinedError
from catpy.estimators.covariance import BlockCovariance
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.gsk.functions import ZERO_COUNT, Functions, observe
from catpy.estimators.gsk.weighted import weighted_functions
from catpy.estimators.survey.fits import within_populations
from catpy.procs.catmod.backends.job import check_size_of_moments
from catpy.procs.catmod.backends.refusals import undefined_function
from catpy.procs.catmod.dropout import TableWeighting
from catpy.procs.catmod.methods import is_logit


def observed(model: Compiled) -> Functions:
    """F and V_F. A function that does not exist is NaN, but logits take SAS's 0.5 for a zero.

    Under INCOMPLETE=WEIGHTED they are of the weighted margins, as the fit is. Under SURVEY the
    covariance is the design's.
    """
    if isinstance(model, ReadModel):
        return model.functions
    counts, chain = model.table.counts, model.response.chain
    check_size_of_moments(model, counts)
    functions: Functions
    try:
        functions = available = observe(counts, chain)
        if model.survey:
            functions = within_populations(available, model.survey.sample)
        elif model.settings.incomplete is Incomplete.WEIGHTED and not counts.complete:
            functions = weighted_functions(counts, chain, TableWeighting.of(model).fit)
    except UndefinedError as error:
        message = undefined_function(model.population_name(error.population))
        raise CatpyError(message, model.span) from None
    exists = chain.defined(available.moments.a)
    if model.response.occasion is not None:
        answered = np.column_stack([counts.margin(t).any(axis=1) for t in range(len(counts.sizes))])
        exists &= answered[:, model.response.occasion]
    F = functions.F if is_logit(model) else np.where(exists, functions.F, np.nan)
    both_exist = exists[..., None] & exists[:, None]
    return Functions(F, BlockCovariance(np.where(both_exist, functions.covariance.blocks, np.nan)))


def observed_values(model: Compiled) -> EstimatedValues:
    """F and its standard errors. For generalized logits, whose V_F is large, that is not formed."""
    if isinstance(model, TableModel) and model.response.kind == ResponseKind.GENERALIZED_LOGITS:
        y = model.table.counts.table(len(model.table.profiles))
        logs, inverses = np.log(np.where(y > 0, y, ZERO_COUNT)), 1 / np.where(y > 0, y, np.nan)
        variances = inverses[:, :-1] + inverses[:, -1:]
        if model.survey:
            variances = np.where(np.isnan(variances), np.nan, observed(model).covariance.variances)
        return EstimatedValues(logs[:, :-1] - logs[:, -1:], np.sqrt(variances))
    functions = observed(model)
    return EstimatedValues(functions.F, functions.se)
