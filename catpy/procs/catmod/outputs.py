"""The OUT= and OUTEST= data sets, as tables."""

from __future__ import annotations

import numpy as np

from catpy.core.arrays import Array
from catpy.data.levels import Factor
from catpy.estimators.estimate import EstimatedValues
from catpy.procs.catmod.result import CatmodResult
from catpy.report.table import Cells, Table, beside, numbered


def predictions(fit: CatmodResult) -> Table:
    """For each population, its functions, and then for generalized logits its cells."""
    model, table = fit.model, fit.model.table
    s, q, _ = model.design.X.shape
    parts = {"FUNCTION": (EstimatedValues(fit.observed.F, fit.observed.se), fit.fitted)}
    if fit.has_cells:
        kind = model.request.options.get("predict", "prob")
        parts[kind.upper()] = fit.cells(kind)
    obs, se_obs, pred, se_pred = (
        np.hstack(each).ravel() for each in zip(*((*a, *b) for a, b in parts.values()), strict=True)
    )
    sizes = [seen.value.shape[1] for seen, _ in parts.values()]
    population = np.repeat(np.arange(s), sum(sizes))
    variables: dict[str, Cells] = {}
    if table:
        variables = {
            f.name: _values(f, c)
            for f, c in zip(table.predictors, table.populations[population].T, strict=True)
        }
        if fit.has_cells:
            levels = np.tile(np.pad(table.profiles, ((q, 0), (0, 0)), constant_values=-1), (s, 1))
            variables |= {
                f.name: _values(f, c) for f, c in zip(table.responses, levels.T, strict=True)
            }
    own: dict[str, Cells] = {
        "_SAMPLE_": population + 1,
        "_TYPE_": np.repeat(list(parts), sizes).tolist() * s,
        "_NUMBER_": np.tile(np.concatenate([np.arange(1, size + 1) for size in sizes]), s),
    }
    own |= {
        "_OBS_": obs,
        "_SEOBS_": se_obs,
        "_PRED_": pred,
        "_SEPRED_": se_pred,
        "_RESID_": obs - pred,
    }
    return Table("OUT", "", beside({}, variables, own), by=model.by)


def _values(factor: Factor, codes: Array) -> Array:
    return np.where(codes < 0, "" if factor.character else np.nan, factor.values[codes])


def estimates(fit: CatmodResult) -> Table:
    estimate, d = fit.estimate, len(fit.estimate.b)
    values = numbered(
        np.vstack([np.where(estimate.infinite, np.nan, estimate.b), estimate.covariance]), "B"
    )
    labels: dict[str, Cells] = {
        "_METHOD_": [fit.method] * (d + 1),
        "_TYPE_": ["PARMS"] + ["COV"] * d,
        "_NAME_": ["", *values],
    }
    return Table("OUTEST", "", labels | values, by=fit.by)
