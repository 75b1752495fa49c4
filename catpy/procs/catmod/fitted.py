"""A fitted CATMOD model: its tests, and its observed and fitted functions and cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.catmod.settings import CellScale, Method
from catpy.compiler.contingency import Contingency
from catpy.compiler.response import ResponseKind
from catpy.core.arrays import Array
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.gsk import logit
from catpy.estimators.survey.fits import proportion_errors
from catpy.procs.catmod import predictions
from catpy.procs.catmod.anova import anova_table
from catpy.procs.catmod.backends.job import CellSolution, Solution
from catpy.procs.catmod.observed import observed, observed_values
from catpy.procs.catmod.operators import operators_of
from catpy.procs.catmod.surface import surface_of
from catpy.procs.inference.fitted import FittedModel
from catpy.procs.inference.operators import Operators
from catpy.procs.inference.surface import Surface
from catpy.report.table import Table

FEW_SUBJECTS = 5  # in most populations, under which their observed functions say little

_METHOD_NAMES = {
    Method.WLS: "Weighted Least Squares",
    Method.ML: "Maximum Likelihood",
    Method.PML: "Pseudo-Maximum Likelihood",
    Method.PWLS: "Pseudo-Weighted Least Squares",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class CatmodFit(FittedModel):
    """A CATMOD model, with what one back end made of it."""

    model: Compiled
    solution: Solution

    @classmethod
    def of(cls, model: Compiled, solution: Solution) -> CatmodFit:
        """The fit that a solution gives."""
        return cls(
            method=solution.method.upper(),
            by=model.by,
            design=model.design,
            estimate=solution.estimate,
            model=model,
            solution=solution,
        )

    @property
    def method_name(self) -> str:
        """The method in full, for titles."""
        return _METHOD_NAMES[self.solution.method]

    def titled(self, title: str) -> str:
        """A title with the method in front, as SAS has it for every method but WLS."""
        return title if self.solution.method is Method.WLS else f"{self.method_name} {title}"

    @property
    def has_parameters(self) -> bool:
        """Whether there are parameters to show. IPF has none, unless PARM asks for them."""
        ipf = self.model.settings.ipf
        shown = ipf is None or ipf.parm or self.solution.method is Method.WLS
        return shown and bool(self.design.parameters)

    @property
    def has_small_populations(self) -> bool:
        """Whether most populations have only a few subjects."""
        model = self.model
        return isinstance(model, TableModel) and np.median(model.subjects).item() < FEW_SUBJECTS

    @cached_property
    def observed(self) -> EstimatedValues:
        """The observed functions: populations x functions."""
        if functions := self.solution.functions:
            return EstimatedValues(functions.F, functions.se)
        return observed_values(self.model)

    @cached_property
    def fitted(self) -> EstimatedValues:
        """The fitted functions: populations x functions."""
        return self.values(self.design.X)

    @cached_property
    def cells(self) -> FittedCells | None:
        """The cells of the table, if the fit determines them."""
        kind = self.model.response.kind
        determined = kind == ResponseKind.GENERALIZED_LOGITS or (
            kind == ResponseKind.LOGITS and isinstance(self.solution, CellSolution)
        )
        if determined and isinstance(self.model, TableModel):
            return FittedCells(self, self.model.table)
        return None

    @cached_property
    def surface(self) -> Surface | str:
        """What the functions stand for, unless the design is typed or log-linear."""
        return surface_of(self.model)

    def anova(self) -> Table:
        """A Wald test of each effect, and then the test of fit if the method has one."""
        return anova_table(
            self.design.terms if self.has_parameters else [],
            self.estimate,
            self.titled("Analysis of Variance"),
            self.test_of_fit,
            self._anova_notes(),
        )

    @property
    def test_of_fit(self) -> str:
        """What tables call the test of fit."""
        return "Residual" if self.solution.method is Method.WLS else "Likelihood Ratio"

    def _anova_notes(self) -> Sequence[str]:
        notes, test = list(self.solution.notes), self.estimate.fit
        if test and test.df and len(self.design.X) > 1 and self.has_small_populations:
            notes.append(
                f"Most populations have under {FEW_SUBJECTS} subjects, so the {self.test_of_fit} "
                "row is not a valid test of fit."
            )
        if not self.estimate.converged:
            notes.append("WARNING: the fit did not converge.")
        return notes

    def predicted(self) -> Table:
        """The observed and fitted functions of each population, and what each function is."""
        return predictions.with_definitions(self)

    def operators(self, contrasts: Mapping[str, Array]) -> Operators:
        """A1, A2, ..., F, V_F and X, with the matrices of some contrasts."""
        functions = self.solution.functions or observed(self.model)
        return operators_of(self.model, contrasts, functions)


@dataclass(frozen=True)
class FittedCells:
    """The populations x profiles of a table under a fit, as probabilities or as counts."""

    fit: CatmodFit
    table: Contingency

    def observed(self, scale: CellScale) -> EstimatedValues:
        """The observed cells, with binomial standard errors, or those of the survey design."""
        n = self.table.counts.n[:, None]
        p = self.table.counts.table(len(self.table.profiles)) / n
        if isinstance(model := self.fit.model, TableModel) and model.survey:
            se = proportion_errors(self.table.counts, p.shape[1], model.survey.sample)
            return self._scaled(p, se, scale)
        return self._scaled(p, np.sqrt(p * np.maximum(1 - p, 0) / n), scale)

    def fitted(self, scale: CellScale) -> EstimatedValues:
        """The fitted cells, with standard errors by the delta method."""
        fit = self.fit
        if isinstance(fit.solution, CellSolution):
            pi = fit.solution.probabilities
        else:
            pi = softmax(np.pad(fit.fitted.value, ((0, 0), (0, 1))), axis=1)
        if fit.has_parameters:
            return self._scaled(pi, logit.probability_errors(fit.estimate, pi), scale)
        return self._scaled(pi, np.full(pi.shape, np.nan), scale)

    def _scaled(self, p: Array, se: Array, scale: CellScale) -> EstimatedValues:
        n = self.table.counts.n[:, None] if scale is CellScale.FREQ else 1
        return EstimatedValues(p * n, se * n)
