"""The tables of PREDICT: observed and fitted functions, cells and margins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.catmod.settings import CellScale
from catpy.compiler.contingency import level_columns
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.estimators.estimate import EstimatedValues
from catpy.procs.catmod.predicted_margins import predicted_margins
from catpy.report.table import Cells, Style, Table, beside

if TYPE_CHECKING:
    from catpy.procs.catmod.fitted import CatmodFit, FittedCells

# A fitted value this near the observed one, relatively and absolutely, equals it but for rounding.
_EXACT_RELATIVE, _EXACT_ABSOLUTE = 1e-12, 1e-14


def tables(fit: CatmodFit, log: Log) -> Iterator[Table]:
    """Those that MODEL asks for."""
    settings = fit.model.settings
    if settings.predict is None:
        return
    yield of_functions(fit)
    if fit.cells:
        yield _of_cells(fit.cells, settings.predict)
    elif settings.predict is CellScale.FREQ:
        log.warn(
            "This fit does not predict cells, so PRED=FREQ gives just the functions. For "
            "frequencies, use the default response functions.",
            settings.span_of("predict"),
        )
    model = fit.model
    if isinstance(model, TableModel) and model.response.links and _asks_for_prob(model):
        yield predicted_margins(fit, model, log)


def _asks_for_prob(model: Compiled) -> bool:
    """Whether MODEL has PRED=PROB in full. A bare PREDICT gives just SAS's tables."""
    span = model.settings.span_of("predict")
    has_value = any(typed.value for typed in model.request.model.options if typed.span == span)
    return has_value and model.settings.predict is CellScale.PROB


def of_functions(fit: CatmodFit) -> Table:
    """PredictedValues: a row for each function of each population."""
    s, q, _ = fit.design.X.shape
    sample, variables = _populations(fit.model, q)
    numbers: dict[str, Cells] = {"FunctionNum": np.tile(np.arange(1, q + 1), s)}
    compared = _compared("Function", fit.observed, fit.fitted)
    data = beside(sample, variables, numbers | compared)
    title = fit.titled("Predicted Values for Response Functions")
    return Table("PredictedValues", title, data, style=Style(len(data) - len(compared)))


def with_definitions(fit: CatmodFit) -> Table:
    """PredictedValues, and then each function's levels of the repeated factors, and its meaning."""
    model, table = fit.model, of_functions(fit)
    s, q, _ = fit.design.X.shape
    factors: dict[str, Array] = {}
    if model.within and not model.loglinear:
        levels = np.repeat(model.within.codes, q // len(model.within.codes), axis=0)
        factors = level_columns(model.within.factors, np.tile(levels, (s, 1)))
    definitions = {"Definition": list(map(model.response.label, range(q))) * s}
    return replace(table, data=beside(table.data, factors, definitions))


def _of_cells(cells: FittedCells, scale: CellScale) -> Table:
    fit, table = cells.fit, cells.table
    sample, variables = _populations(fit.model, len(table.profiles))
    profile = np.tile(np.arange(len(table.profiles)), len(table.populations))
    if fit.model.settings.nopredvar:
        variables["Response"] = profile + 1
    else:
        variables |= table.profile_columns(profile)
    compared = _compared(scale.title(), cells.observed(scale), cells.fitted(scale))
    data = beside(sample, variables, compared)
    what = "Frequencies" if scale is CellScale.FREQ else "Probabilities"
    title, style = fit.titled(f"Predicted Values for {what}"), Style(len(data) - len(compared))
    return Table(f"Predicted{scale.title()}s", title, data, style=style)


def _populations(model: Compiled, times: int) -> tuple[dict[str, Cells], dict[str, Cells]]:
    """Each population's number, and its levels unless NOPREDVAR hides them, `times` over."""
    population = np.repeat(np.arange(len(model.design.X)), times)
    variables: dict[str, Cells] = {}
    if isinstance(model, TableModel) and not model.settings.nopredvar:
        variables |= model.table.population_columns(population)
    return {"Sample": population + 1}, variables


def _compared(what: str, observed: EstimatedValues, fitted: EstimatedValues) -> dict[str, Cells]:
    exact = np.isclose(observed.value, fitted.value, _EXACT_RELATIVE, _EXACT_ABSOLUTE)
    return {
        f"Obs{what}": observed.value.ravel(),
        "ObsStdErr": observed.se.ravel(),
        f"Pred{what}": fitted.value.ravel(),
        "PredStdErr": fitted.se.ravel(),
        "Residual": np.where(exact, 0, observed.value - fitted.value).ravel(),
    }
