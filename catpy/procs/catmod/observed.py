"""The observed functions, for display beside a fit that may not have needed them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from catpy.compiler.catmod.model import CatmodModel
from catpy.core.errors import CatpyError
from catpy.estimators.chain import UndefinedError
from catpy.estimators.gsk import moments
from catpy.estimators.gsk.moments import Functions
from catpy.procs.catmod.backends.job import check_moments
from catpy.procs.catmod.backends.refusals import explain
from catpy.procs.catmod.methods import is_logit


def observed(model: CatmodModel, *, covariance: bool = True) -> Functions:
    """A function that does not exist is NaN, except that logits take SAS's 0.5 for a zero.

    Without `covariance`, V may hold only its diagonal, as a column.
    """
    if model.given is not None:
        return model.given
    table, chain = model.table, model.response.chain
    assert table is not None
    counts = table.counts
    if model.response.kind == "default" and not covariance:
        y = counts.table(len(table.profiles))
        logs, inverse = np.log(np.where(y > 0, y, 0.5)), 1 / np.where(y > 0, y, np.nan)
        return Functions(
            logs[:, :-1] - logs[:, -1:], (inverse[:, :-1] + inverse[:, -1:])[..., None]
        )
    check_moments(model, counts)
    try:
        functions = moments.observe(counts, chain)
    except UndefinedError as error:
        raise CatpyError(
            explain(error, model, "", table.population_name), model.request.model.span
        ) from None
    assert functions.moments is not None
    exists = chain.defined(functions.moments.a)
    if model.response.occasion is not None:
        answered = np.column_stack([counts.margin(t).any(axis=1) for t in range(len(counts.sizes))])
        exists &= answered[:, model.response.occasion]
    known = np.where(exists, 1.0, np.nan)
    return replace(
        functions,
        F=functions.F if is_logit(model) else functions.F * known,
        V=functions.V * known[..., None] * known[:, None],
    )
