"""The OUT= and OUTEST= data sets."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from catpy.compiler.catmod.model import TableModel
from catpy.compiler.catmod.settings import CellScale, ResponseSettings
from catpy.core.arrays import Array
from catpy.data.dataset import Dataset
from catpy.data.levels import MISSING, Factor
from catpy.data.library import Library
from catpy.procs.catmod.fitted import CatmodFit
from catpy.procs.datasets import dataset_of
from catpy.report.table import Cells, Table, beside, numbered


def write(
    settings: ResponseSettings,
    groups: Sequence[Sequence[CatmodFit]],
    source: Dataset,
    library: Library,
) -> None:
    """Store the data sets that RESPONSE asks for, from the fits of each BY group."""
    for name in settings.spans:  # as they were typed, which decides the newest data set
        if name == "out" and settings.out:
            parts = [_predictions(fits[-1]) for fits in groups]
            variables = {k: v for k, v in source.variables.items() if k not in parts[0].by}
            library.store(settings.out, dataset_of(parts, variables))
        elif name == "outest" and settings.outest:
            parts = [_estimates(fit) for fits in groups for fit in fits]
            library.store(settings.outest, dataset_of(parts))


def _predictions(fit: CatmodFit) -> Table:
    """For each population, its functions, and then its cells if the fit determines them."""
    model, (s, q, _) = fit.model, fit.design.X.shape
    kinds, observed, fitted = ["FUNCTION"], [fit.observed], [fit.fitted]
    if fit.cells:
        scale = model.settings.predict or CellScale.PROB
        kinds.append(scale.upper())
        observed.append(fit.cells.observed(scale))
        fitted.append(fit.cells.fitted(scale))
    sizes = [part.value.shape[1] for part in observed]
    population = np.repeat(np.arange(s), sum(sizes))

    variables: dict[str, Cells] = {}
    if isinstance(model, TableModel):
        variables |= _values(model.table.predictors, model.table.populations[population])
        if model.occasions and model.response.occasion is not None:
            levels = model.occasions.codes[model.response.occasion]
            levels = np.pad(levels, ((0, sum(sizes) - q), (0, 0)), constant_values=MISSING)
            variables |= _values(model.occasions.factors, np.tile(levels, (s, 1)))
    if fit.cells:
        table = fit.cells.table
        levels = np.pad(table.profiles, ((q, 0), (0, 0)), constant_values=MISSING)
        variables |= _values(table.responses, np.tile(levels, (s, 1)))

    observed_value = np.hstack([part.value for part in observed]).ravel()
    fitted_value = np.hstack([part.value for part in fitted]).ravel()
    statistics: dict[str, Cells] = {
        "_SAMPLE_": population + 1,
        "_TYPE_": np.repeat(kinds, sizes).tolist() * s,
        "_NUMBER_": np.tile(np.concatenate([np.arange(1, size + 1) for size in sizes]), s),
        "_OBS_": observed_value,
        "_SEOBS_": np.hstack([part.se for part in observed]).ravel(),
        "_PRED_": fitted_value,
        "_SEPRED_": np.hstack([part.se for part in fitted]).ravel(),
        "_RESID_": observed_value - fitted_value,
    }
    return Table("OUT", "", beside({}, variables, statistics), by=model.by)


def _values(factors: Sequence[Factor], levels: Array) -> dict[str, Cells]:
    """A column for each factor, with its values and not their formatted text."""
    return {
        _as_name(f.name): np.where(codes == MISSING, "" if f.character else np.nan, f.values[codes])
        for f, codes in zip(factors, levels.T, strict=True)
    }


def _as_name(name: str) -> str:
    """A name that a program can use, such as pain_week_4 for the pain[week=4] of long data."""
    return re.sub(r"\W+", "_", name.removesuffix("]"))


def _estimates(fit: CatmodFit) -> Table:
    """A PARMS row and the COV rows, which RESPONSE READ can take back."""
    estimate, d = fit.estimate, len(fit.estimate.b)
    b = np.where(estimate.infinite, np.nan, estimate.b)
    values = numbered(np.vstack([b, estimate.covariance]), "B")
    labels: dict[str, Cells] = {
        "_METHOD_": [fit.method] * (d + 1),
        "_TYPE_": ["PARMS"] + ["COV"] * d,
        "_NAME_": ["", *values],
    }
    return Table("OUTEST", "", labels | values, by=fit.by)
