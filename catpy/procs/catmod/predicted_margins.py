"""The table PredictedMargins: the fitted distribution of each response in each population."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from catpy.compiler.catmod.model import TableModel
from catpy.compiler.contingency import level_columns
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.procs.catmod.dropout import observed_margins
from catpy.procs.catmod.surface import ignores_dropout
from catpy.procs.inference.probabilities import Probabilities, check_range, limits_note
from catpy.procs.inference.surface import DROPOUT_NOTE
from catpy.report.table import Cells, Style, Table, beside

if TYPE_CHECKING:
    from catpy.procs.catmod.fitted import CatmodFit


def predicted_margins(fit: CatmodFit, model: TableModel, log: Log) -> Table:
    """A row for each population, response and level, for functions that have `links`."""
    table, alpha = model.table, model.settings.alpha
    by_response = [_of_response(fit, model, *each) for each in enumerate(observed_margins(model))]
    statistics = {name: np.hstack([each[name] for each in by_response]) for name in by_response[0]}
    check_range(statistics["Predicted"], log, model.settings.span_of("predict"))

    s, sizes = len(table.populations), table.counts.sizes
    population = np.repeat(np.arange(s), sum(sizes))
    response = np.tile(np.repeat(np.arange(len(sizes)), sizes), s)
    variables: dict[str, Cells] = {}
    if not model.settings.nopredvar:
        variables |= table.population_columns(population)
    labels: dict[str, Cells] = {}
    if occasions := model.occasions or (model.within.occasions if model.within else None):
        variables |= level_columns(occasions.factors, occasions.codes[response])
    elif len(sizes) > 1:
        labels["Response"] = np.array([factor.name for factor in table.responses], object)[response]
    levels = [level for factor in table.responses for level in factor.shown.tolist()]
    labels["Level"] = levels * s
    flat = {name: cells.ravel() for name, cells in statistics.items()}
    data = beside({"Sample": population + 1}, variables, labels | flat)
    style = Style(len(data) - len(flat), brief=True)
    title = fit.titled("Predicted Marginal Probabilities")
    notes = [limits_note(alpha), *([DROPOUT_NOTE] if ignores_dropout(model) else [])]
    return Table("PredictedMargins", title, data, notes, style)


def _of_response(fit: CatmodFit, model: TableModel, t: int, counts: Array) -> dict[str, Array]:
    """The statistics of one response with these observed `counts`, each populations x levels."""
    response = model.response
    fitted = Probabilities.of(fit, fit.design.X[:, response.occasion == t], response.links[t])
    answered = counts.sum(axis=1, keepdims=True)
    columns = fitted.columns("Predicted", model.settings.alpha)
    return {
        "Observed": counts / np.where(answered > 0, answered, np.nan),
        **{name: np.reshape(cells, counts.shape) for name, cells in columns.items()},
    }
