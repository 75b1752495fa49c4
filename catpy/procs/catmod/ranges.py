"""Least squares knows nothing of the range of a function, so its fit can leave that range."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.model import TableModel
from catpy.compiler.catmod.settings import Method
from catpy.compiler.response import ResponseKind
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.procs.catmod.fitted import CatmodFit

_ROUNDING = 1e-8  # of a range's width, by which a fit at its very edge may pass it
_UNBOUNDED = (ResponseKind.GENERALIZED_LOGITS, ResponseKind.LOGITS, ResponseKind.ALOGITS)


def check_fitted_range(fit: CatmodFit, log: Log) -> None:
    """Warn of the first fitted value that no table could give."""
    model = fit.model
    least_squares = fit.solution.method in (Method.WLS, Method.PWLS)
    if not least_squares or not isinstance(model, TableModel) or model.response.kind in _UNBOUNDED:
        return
    for name, values, low, high in _bounded(model, fit):
        excess = np.nan_to_num(np.maximum(low - values, values - high)) / ((high - low) or 1)
        if excess.max() > _ROUNDING:
            i = int(excess.argmax())
            fix = "Add effects, or model another function"
            if model.response.links:
                offers = ["model LOGITS or ALOGITS", *model.adviser.working(remedies.PML)]
                fix = f"Add effects. Or, to stay in range, {'; or '.join(offers)}"
            log.warn(
                f"The fitted {name} is {values[i]:.4g} in {model.population_name(i)}, which is "
                f"outside its range of {low:g} to {high:g}. The model does not suit the data "
                f"there. {fix}.",
                model.span,
            )
            return


def _bounded(model: TableModel, fit: CatmodFit) -> Iterator[tuple[str, Array, float, float]]:
    """Each quantity that has a range: its name, its fit in each population, and the range."""
    response, factors = model.response, model.table.responses
    if response.links:
        for t, (factor, link) in enumerate(zip(factors, response.links, strict=True)):
            margin = link.probabilities(fit.fitted.value[:, response.occasion == t])
            for label, values in zip(factor.labels, margin.T, strict=True):
                yield f"P({factor.name}={label})", values, 0, 1
        return
    for j, (low, high) in enumerate(response.ranges):
        yield response.label(j), fit.fitted.value[:, j], low, high
    if response.kind == ResponseKind.JOINT:
        yield "probability of the last profile", 1 - fit.fitted.value.sum(axis=1), 0, 1
