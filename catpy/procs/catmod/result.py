"""A fitted CATMOD model: its tests, predictions and operators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from catpy.compiler.catmod.model import CatmodModel
from catpy.core.arrays import Array
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.gsk import logit
from catpy.estimators.gsk.moments import Functions
from catpy.procs.catmod.backends.job import Solution
from catpy.procs.catmod.observed import observed
from catpy.procs.catmod.operators import operators_of
from catpy.procs.catmod.settings import METHODS
from catpy.procs.inference import contrasts
from catpy.procs.inference import tables as inference
from catpy.procs.inference.fitted import FittedModel
from catpy.procs.inference.operators import Operators
from catpy.report.table import Cells, Style, Table, beside


class CatmodResult(FittedModel):
    def __init__(
        self, model: CatmodModel, solution: Solution, siblings: Sequence[CatmodResult]
    ) -> None:
        super().__init__(solution.method, model.by, model.design, solution.estimate)
        self.model, self.solution, self.name = model, solution, METHODS[solution.method.lower()]
        self.siblings = siblings  # the fits of the same model, by every method
        ipf = model.request.options.get("ml")
        shown = ipf is None or "parm" in ipf or self.method == "WLS"
        self.has_parameters = shown and bool(model.design.parameters)
        self.has_cells = model.response.kind == "default" or (
            model.response.kind == "logits" and solution.probabilities is not None
        )

    def anova(self) -> Table:
        title = (
            "Analysis of Variance" if self.method == "WLS" else f"{self.name} Analysis of Variance"
        )
        last = "Residual" if self.method == "WLS" else "Likelihood Ratio"
        notes = list(self.solution.notes)
        table, fit = self.model.table, self.estimate.fit
        if (
            table
            and fit
            and fit.df
            and len(table.populations) > 1
            and np.median(table.counts.n) < 5
        ):
            notes.append(
                f"Most populations have under 5 subjects, so the {last} row is not a valid test of "
                "fit."
            )
        if not self.estimate.converged:
            notes.append("WARNING: the fit did not converge.")
        design = self.design if self.has_parameters else replace(self.design, terms=[])
        return inference.anova(design, self.estimate, title, last, notes)

    @cached_property
    def observed(self) -> Functions:
        return self.solution.functions or observed(self.model, covariance=False)

    @cached_property
    def fitted(self) -> EstimatedValues:
        s, q, d = self.design.X.shape
        found = contrasts.estimable(self.design.X.reshape(s * q, d), self.estimate)
        return EstimatedValues(found.value.reshape(s, q), found.se.reshape(s, q))

    def _rows(self, count: int) -> tuple[dict[str, Cells], dict[str, Cells]]:
        """Each population's number and levels, `count` times over."""
        table = self.model.table
        population = np.repeat(np.arange(len(self.design.X)), count)
        named = table and "nopredvar" not in self.model.request.options
        return {"Sample": population + 1}, dict(
            table.population_columns(population)
        ) if table and named else {}

    def predicted(self) -> Table:
        s, q, _ = self.design.X.shape
        number = {"FunctionNum": np.tile(np.arange(1, q + 1), s)}
        values = _compared(
            "Function", EstimatedValues(self.observed.F, self.observed.se), self.fitted
        )
        data = beside(*self._rows(q), number | values)
        return Table(
            "PredictedValues", self._title("Response Functions"), data, style=Style(len(data) - 5)
        )

    def cells(self, kind: str) -> tuple[EstimatedValues, EstimatedValues]:
        """The observed and fitted "prob" or "freq" of every profile."""
        table, pi = self.model.table, self.solution.probabilities
        assert table is not None
        if pi is None:
            pi = softmax(np.pad(self.fitted.value, ((0, 0), (0, 1))), axis=1)
        n = table.counts.n[:, None]
        p, scale = table.counts.table(len(table.profiles)) / n, n if kind == "freq" else 1
        se = logit.probability_errors(self.estimate, pi) if self.has_parameters else pi * np.nan
        return EstimatedValues(
            p * scale, np.sqrt(p * np.maximum(1 - p, 0) / n) * scale
        ), EstimatedValues(pi * scale, se * scale)

    def predicted_cells(self, kind: str) -> Table:
        table = self.model.table
        assert table is not None
        s, r = len(table.populations), len(table.profiles)
        sample, variables = self._rows(r)
        profile = np.tile(np.arange(r), s)
        variables |= (
            {"Response": profile + 1}
            if "nopredvar" in self.model.request.options
            else table.profile_columns(profile)
        )
        data = beside(sample, variables, _compared(kind.title(), *self.cells(kind)))
        title = self._title("Frequencies" if kind == "freq" else "Probabilities")
        return Table(f"Predicted{kind.title()}s", title, data, style=Style(len(data) - 5))

    def _title(self, what: str) -> str:
        return f"{'' if self.method == 'WLS' else self.name + ' '}Predicted Values for {what}"

    def operators(self, contrasts: Mapping[str, Array]) -> Operators:
        return operators_of(self.model, contrasts, self.solution.functions or observed(self.model))


def _compared(what: str, seen: EstimatedValues, fitted: EstimatedValues) -> dict[str, Cells]:
    exact = np.isclose(seen.value, fitted.value, rtol=1e-12, atol=1e-14)  # but for rounding
    values = (*seen, *fitted, np.where(exact, 0, seen.value - fitted.value))
    names = (f"Obs{what}", "ObsStdErr", f"Pred{what}", "PredStdErr", "Residual")
    return {name: column.ravel() for name, column in zip(names, values, strict=True)}
