"""Every place in CATMOD's statements where numbers stand for levels, checked under BY."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.response import ResponseKind
from catpy.procs.inference.by_groups import PositionalNumbers
from catpy.syntax import nodes


def check_numbers(
    model: Compiled, contrasts: Iterable[LinearHypothesis], numbers: PositionalNumbers
) -> None:
    """Warn of contrasts, restrictions, scores and matrices that meet other levels in this group."""
    if not model.by or not isinstance(model, TableModel):
        return
    request, table = model.request, model.table
    responses = {factor.name: tuple(factor.labels) for factor in table.responses}
    if span := request.response_settings.span_of("scores"):
        numbers.check_meaning("SCORES=", span, responses, model.by)
    if request.keyword == ResponseKind.MEANS:
        responses = {}  # there is one function for each response, whatever its levels
    if request.response and any(not isinstance(part, nodes.Name) for part in request.parts):
        numbers.check_meaning("the RESPONSE matrix", request.response.span, responses, model.by)
    if isinstance(request.model.design, nodes.TypedDesign):
        predictors = {
            factor.name: tuple(map(factor.label, levels))
            for factor, levels in zip(table.predictors, table.populations.T, strict=True)
        }
        span = request.model.design.span
        numbers.check_meaning("the design matrix", span, predictors | responses, model.by)
    hypotheses = list(contrasts)
    if request.restrict:
        C = np.equal.outer(list(model.restrictions), np.arange(len(model.design.parameters)))
        hypotheses.append(LinearHypothesis("RESTRICT", C, request.restrict.span))
    for hypothesis in hypotheses:
        numbers.check(hypothesis, model.design, model.by, responses)
