"""One compiled model: fitted by each method asked for, with its tables in print order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.design import Design
from catpy.compiler.hypotheses import contrast_matrix
from catpy.procs.base import Procedure
from catpy.procs.catmod import description, homogeneity, methods, tables
from catpy.procs.catmod.backends import solve
from catpy.procs.catmod.backends.job import Job
from catpy.procs.catmod.operators import operators_of
from catpy.procs.catmod.result import CatmodResult
from catpy.procs.inference.contrasts import Comparison, Contrast, contrast_tables
from catpy.procs.inference.operators import operator_tables
from catpy.report.table import Table
from catpy.syntax import nodes, options


class _Questions:
    """They are compiled first, so that a mistake in one shows before any fitting."""

    def __init__(self, statements: Sequence[nodes.Node], design: Design) -> None:
        self.contrasts = [
            Contrast.of(s, contrast_matrix(s.rows, design))
            for s in statements
            if isinstance(s, nodes.Contrast)
        ]
        self.comparisons = [
            Comparison.of(s, design) for s in statements if isinstance(s, nodes.Compare)
        ]
        self.homogeneity = [s for s in statements if isinstance(s, nodes.Homogeneity)]


class Analysis:
    def __init__(self, model: CatmodModel, procedure: Procedure) -> None:
        self.results: list[CatmodResult] = []
        self._model, self._procedure = model, procedure
        self._log, self._options = procedure.log, model.request.options
        request = model.request
        written = nodes.walk((request.model, request.response, request.within), nodes.Option)
        self._titles = [options.text(option) for option in written if option.name.key == "title"]

    def run(self, source: str, statements: Sequence[nodes.Node], log_start: int) -> None:
        model, given = self._model, self._options
        chosen, asked = methods.choose(model, self._log), _Questions(statements, model.design)
        opening = self._show(description.tables(model, source))
        opening += self._homogeneity(asked)
        if "operators" in given:
            operators = operators_of(model, {c.label: c.C for c in asked.contrasts})
            opening += self._show(operator_tables(operators))
        for method in chosen:
            previous = self.results[-1].estimate if self.results else None
            functions = None
            try:
                solution = solve(Job(model, self._log, previous), method)
                functions = solution.functions
            finally:
                if not self.results:  # even if there is no fit, since COV helps to show why
                    opening += self._show(description.function_tables(model, functions))
            result = CatmodResult(model, solution, self.results)
            result.tables = opening + self._show(tables.of_fit(result, self._log))
            self._ask(result, asked)
            result.tables += self._show(tables.closing(result, self._log))
            result.log = self._log.entries[log_start:]
            self.results.append(result)
        if len(given.get("method", ())) > 1:
            self.results[-1].tables += self._show([tables.comparison(self.results)])

    def answer(self, statements: Sequence[nodes.Node]) -> None:
        """A RUN group that only asks more of the same fit."""
        asked = _Questions(statements, self._model.design)
        self._homogeneity(asked)
        for result in self.results:
            self._ask(result, asked)

    def _homogeneity(self, asked: _Questions) -> list[Table]:
        made = (
            homogeneity.tables(statement, self._model, self._log) for statement in asked.homogeneity
        )
        return self._show(table for each in made for table in each)

    def _ask(self, result: CatmodResult, asked: _Questions) -> None:
        title = f"Contrasts of {result.name} Estimates"
        if result.method == "WLS":
            title = "Analysis of Contrasts"
        result.tables += self._show(
            contrast_tables(asked.contrasts, result.estimate, title, self._log)
        )
        result.contrasts |= {contrast.label: contrast.C for contrast in asked.contrasts}
        alpha = self._options.get("alpha", 0.05)
        for comparison in asked.comparisons:
            result.tables += self._show(comparison.tables(result.design, result.estimate, alpha))

    def _show(self, made: Iterable[Table]) -> list[Table]:
        silent = "noprint" in self._options
        return self._procedure.show(made, self._model.by, *self._titles, silent=silent)
