"""The design of CATMOD's drop-out model, with a row for each cell and occasion at risk.

Its effects are the occasion, the last level answered, and the main effects of the model's
between-subject variables. An occasion at which nobody drops out has no rows: its chance of staying
is 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from catpy.compiler.catmod.model import TableModel
from catpy.compiler.coding import Coding, Regressor
from catpy.compiler.contingency import Contingency
from catpy.compiler.design import Design, design_of
from catpy.compiler.effects import Effect
from catpy.core.arrays import Array
from catpy.data.levels import Factor
from catpy.estimators.dropout import RiskSet

# With their blanks, these are no variable's name.
_OCCASION, _LAST_RESPONSE = "At occasion", "Last response"


@dataclass(frozen=True)
class DropoutModel:
    """Who is at risk of dropping out, and the design for their log odds of staying."""

    risk: RiskSet
    design: Design

    @classmethod
    def of(cls, model: TableModel) -> DropoutModel:
        """The drop-out model for a table whose responses are listed in order of time."""
        table, counts = model.table, model.table.counts
        risk = RiskSet.of(counts.levels >= 0, counts.weight).where_some_leave()
        cell, occasion = risk.at_risk.nonzero()
        if not len(cell):
            return cls(risk, Design.empty())
        levels, last_level = _last_levels(table)
        names = [factor.name for factor in table.responses]
        regressors = [
            _of_levels_present(_labelled(_OCCASION, names), occasion),
            _of_levels_present(_labelled(_LAST_RESPONSE, levels), last_level[cell, occasion - 1]),
            *_between_subjects(model, counts.population[cell]),
        ]
        varying = {regressor.factor.name: regressor for regressor in regressors if regressor.width}
        effects = [Effect((), (), model.span), *(Effect((n,), (), model.span) for n in varying)]
        return cls(risk, design_of(effects, varying, len(cell), 1, model.span))


def _last_levels(table: Contingency) -> tuple[list[str], Array]:
    """The labels of all the responses' levels, and each cell's latest at each occasion."""
    labels = list(dict.fromkeys(label for factor in table.responses for label in factor.labels))
    latest = np.full(table.counts.levels.shape, -1)
    for t, factor in enumerate(table.responses):
        level = table.counts.levels[:, t]
        position = np.array([labels.index(label) for label in factor.labels])
        latest[:, t] = np.where(level >= 0, position[level], latest[:, t - 1])
    return labels, latest


def _between_subjects(model: TableModel, population: Array) -> list[Regressor]:
    """The model's variables in some populations. A typed design is taken to use them all."""
    table, effects = model.table, [term.effect for term in model.design.effect_terms]
    used = {name for effect in effects for name in effect.variables}
    regressors = []
    for factor, codes in zip(table.predictors, table.populations[population].T, strict=True):
        if effects and factor.name not in used:
            continue
        in_model = model.design.regressors.get(factor.name)
        if in_model and not in_model.categorical:
            regressors.append(Regressor(factor, codes, Coding.DIRECT))
        else:
            regressors.append(_of_levels_present(factor, codes))
    return regressors


def _labelled(name: str, labels: list[str]) -> Factor:
    return Factor(name, np.array(labels, object), np.array(labels, object))


def _of_levels_present(factor: Factor, codes: Array) -> Regressor:
    """A categorical variable without the levels that no row has."""
    present, codes = np.unique(codes, return_inverse=True)
    factor = Factor(factor.name, factor.values[present], factor.shown[present])
    return Regressor(factor, codes, Coding.REFERENCE)
