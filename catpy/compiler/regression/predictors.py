"""The right side of MODEL as a design: n rows x k logits x parameters, in SAS's order.

Each logit has its own intercept, and its own slopes unless the response is ordinal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from catpy.compiler.coding import Coding, Regressor, Regressors, width_of
from catpy.compiler.design import CodedDesign, design_of
from catpy.compiler.effects import Effect, mentioned
from catpy.compiler.regression.request import RegressionRequest
from catpy.compiler.regression.response import (
    MeasuredResponse,
    PolytomousResponse,
    RegressionResponse,
)
from catpy.compiler.regression.rows import Rows
from catpy.compiler.regression.size import LevelCounts, ModelSize
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.estimators.likelihood.distributions import Observations


def regression_design(
    request: RegressionRequest,
    effects: Sequence[Effect],
    response: RegressionResponse,
    rows: Rows,
    data: Observations,
    log: Log,
) -> CodedDesign:
    """The design of the effects and any intercept, on the rows in use."""
    logits, ordinal = 1, False
    if isinstance(response, PolytomousResponse):
        logits, ordinal = len(response.factor) - 1, response.distribution.link.ordinal
    if ordinal and request.noint:
        raise CatpyError("A cumulative model needs its intercepts. Remove NOINT.", request.noint)
    if not request.noint:
        effects = [Effect((), (), request.span), *effects]

    def shared(effect: Effect) -> bool:
        return ordinal and bool(effect.variables)

    regressors = {name: regressor_of(request, name, rows, data.freq) for name in mentioned(effects)}
    parameters = sum(width_of(e, regressors) * (1 if shared(e) else logits) for e in effects)
    size = ModelSize(len(rows), logits, parameters, request.span)
    _check_size(size, response, regressors, data, log)
    design = design_of(effects, regressors, len(rows), logits, request.span, shared=shared)
    # Only generalized logits take a contrast for each logit, or @n to pick one.
    separate = logits > 1 and not ordinal
    return replace(design, copies=logits if separate else 1, separate=separate)


def _check_size(
    size: ModelSize,
    response: RegressionResponse,
    regressors: Regressors,
    data: Observations,
    log: Log,
) -> None:
    if classes := [regressor for regressor in regressors.values() if regressor.categorical]:
        largest = max(classes, key=lambda regressor: len(regressor.factor))
        levels = LevelCounts(largest.factor.name, np.bincount(largest.codes, data.freq))
        size.check_class(levels, log, measured=isinstance(response, MeasuredResponse))
    if isinstance(response, PolytomousResponse):
        size.check_response(LevelCounts(response.factor.name, data.freq @ data.y), log)


def regressor_of(request: RegressionRequest, name: str, rows: Rows, freq: Array) -> Regressor:
    """A variable on some rows: by its value, or by its levels if it is in CLASS."""
    if name not in request.classes:
        role = "a continuous predictor. Name it in a CLASS statement"
        return Regressor.continuous(name, rows.numbers(name, role, request.span))
    ordering, coding = request.classes[name].ordering, request.classes[name].coding
    levels = rows.classified(name, ordering, freq)
    reference = levels.level(ordering.ref) if ordering.ref else len(levels.factor) - 1
    if coding is Coding.GLM:
        # The last indicator is the one that comes out redundant.
        levels, reference = levels.with_last(reference), -1
    return Regressor(levels.factor, levels.codes, coding, reference)
