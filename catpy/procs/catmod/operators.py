"""A CATMOD model's matrices, written out over the observed profiles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.contingency import describe
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.estimators import chain
from catpy.estimators.gsk.moments import Functions
from catpy.procs.inference.operators import Operator, Operators


def operators_of(
    model: CatmodModel, contrasts: Mapping[str, Array], functions: Functions | None = None
) -> Operators:
    s, q, d = model.design.X.shape
    names = list(map(model.response.label, range(q)))
    rows = [f"{i + 1}: {name}" if s > 1 else name for i in range(s) for name in names]
    formula, operators = _chain_of(model, names)
    if functions is not None:
        operators.append(
            Operator("F", "the observed functions", functions.F.reshape(-1, 1), rows, ["F"])
        )
        operators.append(
            Operator(
                "V_F",
                "their covariance, a block for each population",
                functions.V.reshape(-1, q),
                rows,
                names,
            )
        )
    operators.append(
        Operator("X", "the design", model.design.X.reshape(s * q, d), rows, model.design.labels)
    )
    return Operators(formula, operators, contrasts, model.design.labels)


def _chain_of(model: CatmodModel, names: list[str]) -> tuple[str, list[Operator]]:
    table, first = model.table, model.response.chain.first
    if table is None:
        return "F is read from the data", []
    r = len(table.profiles)
    limits.check_size(
        float(r) * first.width, "A1", "Leave out OPERATORS.", model.request.model.span
    )
    A1 = first(table.profiles, np.arange(r)).T
    rows = [str(row + 1) for row in range(len(A1))]
    if isinstance(first, chain.ByOccasion):
        A1 *= (table.profiles >= 0)[:, first.occasion].T
        if all(np.array_equal(t, np.eye(len(t))) for t in first.tables):
            rows = [
                f"P({describe([f], np.array([j]))})" for f in table.responses for j in range(len(f))
            ]
    profiles = [
        " ".join(f.label(j) for f, j in zip(table.responses, levels, strict=True))
        for levels in table.profiles
    ]
    operators = [
        Operator("A1", "applied to the observed profiles' proportions p", A1, rows, profiles)
    ]
    formula = "A1 p"
    for step in model.response.chain.steps:
        name, before = f"A{len(operators) + 1}", rows
        if isinstance(step, chain.Linear | chain.AgainstLast):
            matrix = step.derivative(A1, np.eye(len(before)))
            rows, formula = [str(row + 1) for row in range(len(matrix))], f"{name} {formula}"
            operators.append(Operator(name, "a linear step", matrix, rows, before))
        elif isinstance(step, chain.Add):
            operators.append(
                Operator(name, "a constant that is added", step.constant[:, None], rows, ["+"])
            )
            formula = f"({formula} + {name})"
        else:
            formula = f"{type(step).__name__.lower()}({formula})"
            rows = (
                [str(row + 1) for row in range(len(step.source.pairs.T))]
                if isinstance(step, chain.Kappa)
                else rows
            )
    if formula.startswith("A"):
        operators[-1] = replace(operators[-1], rows=names)
    return f"F = {formula}", operators
