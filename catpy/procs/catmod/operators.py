"""A CATMOD model's matrices, written out over the observed profiles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.contingency import Contingency
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.estimators.chain import ByOccasion
from catpy.estimators.gsk.functions import Functions
from catpy.estimators.pairs import PairTables
from catpy.procs.inference.operators import Operator, Operators


def operators_of(
    model: Compiled, contrasts: Mapping[str, Array], functions: Functions | None = None
) -> Operators:
    """A1, A2, ..., X and the contrasts, with F and V_F if `functions` are given."""
    design, (s, q, d) = model.design, model.design.X.shape
    names = list(map(model.response.label, range(q)))
    rows = [f"{i + 1}: {name}" if s > 1 else name for i in range(s) for name in names]
    formula, operators = "F is read from the data", list[Operator]()
    if isinstance(model, TableModel):
        formula, operators = _chain_of(model, names)
    if functions is not None:
        F, V = functions.F.reshape(-1, 1), functions.covariance.blocks.reshape(-1, q)
        operators += [
            Operator("F", "the observed functions", F, rows, ["F"]),
            Operator("V_F", "their covariance, a block for each population", V, rows, names),
        ]
    operators.append(Operator("X", "the design", design.X.reshape(s * q, d), rows, design.labels))
    return Operators(formula, operators, contrasts, design.labels)


def _chain_of(model: TableModel, names: list[str]) -> tuple[str, list[Operator]]:
    """The formula for the functions, whose `names` are given, and the matrices in it."""
    A1 = _first_operator(model)
    formula = model.response.chain.formula(A1.rows)
    operators = [A1, *(Operator(*operand) for operand in formula.operands)]
    if formula.text.startswith("A"):  # the last step is a matrix, so its rows are the functions
        operators[-1] = replace(operators[-1], rows=names)
    return f"F = {formula.text}", operators


def _first_operator(model: TableModel) -> Operator:
    table, first = model.table, model.response.chain.first
    r = len(table.profiles)
    limits.check_size(float(r) * first.width, "A1", "Leave out OPERATORS.", model.span)
    A1 = first(table.profiles, np.arange(r)).T
    rows = [str(row + 1) for row in range(len(A1))]
    if isinstance(first, ByOccasion):
        A1 *= first.answered(table.profiles).T
        if first.gives_margins:
            rows = [f"P({f.name}={label})" for f in table.responses for label in f.labels]
    elif isinstance(first, PairTables):
        rows = _cells_of_pairs(table, first)
    profiles = [
        " ".join(factor.label(j) for factor, j in zip(table.responses, levels, strict=True))
        for levels in table.profiles
    ]
    return Operator("A1", "applied to the observed profiles' proportions p", A1, rows, profiles)


def _cells_of_pairs(table: Contingency, first: PairTables) -> list[str]:
    """The name of each cell of each pair's table. One that only pads a table has none."""
    events = [[f"{factor.name}={label}" for label in factor.labels] for factor in table.responses]
    padded = [each + [""] * (first.size - len(each)) for each in events]
    return [
        f"P({row}, {column})" if row and column else "unused"
        for t, u in first.pairs.T
        for row in padded[t]
        for column in padded[u]
    ]
