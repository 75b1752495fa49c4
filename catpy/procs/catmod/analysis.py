"""One compiled model: fitted by each method asked for, with its tables in print order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.design import Design
from catpy.compiler.hypotheses import contrast_matrix
from catpy.procs.base import Procedure
from catpy.procs.catmod import charts, description, homogeneity, methods, tables
from catpy.procs.catmod.backends import solve
from catpy.procs.catmod.backends.job import Job
from catpy.procs.catmod.operators import operators_of
from catpy.procs.catmod.result import CatmodResult
from catpy.procs.environment import FitRecord
from catpy.procs.inference.contrasts import Comparison, Contrast, contrast_tables
from catpy.procs.inference.operators import operator_tables
from catpy.report.chart import Plot
from catpy.report.document import Output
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
    def __init__(self, model: CatmodModel, procedure: Procedure[Any], silent: bool) -> None:
        self.results: list[CatmodResult] = []
        self._records: list[FitRecord] = []
        self._silent = silent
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
            self.results.append(result)
            output = opening + self._show(tables.of_fit(result, self._log))
            output += self._ask(result, asked) + self._show(tables.closing(result, self._log))
            is_last = len(self.results) == len(chosen)
            if is_last and len(given.get("method", ())) > 1:
                output += self._show([tables.comparison(self.results)])
            drawable = charts.available(result)
            unwanted = set() if is_last else {"estimates", "margins"}
            unwanted.add("margins" if model.loglinear else "residuals")
            output += self._show(Plot(k, c) for k, c in drawable.items() if k not in unwanted)
            matrices = {c.label: c.C for c in asked.contrasts}
            log = self._log.entries[log_start:]
            self._records.append(FitRecord(result, output, log, drawable, matrices))
        for record in self._records:
            self._procedure.environment.record(record)

    def answer(self, statements: Sequence[nodes.Node]) -> None:
        """A RUN group that only asks more of the same fit."""
        asked = _Questions(statements, self._model.design)
        self._homogeneity(asked)
        for k, result in enumerate(self.results):
            matrices = {c.label: c.C for c in asked.contrasts}
            earlier = self._records[k]
            self._records[k] = earlier.extended(self._ask(result, asked), matrices)
            self._procedure.environment.record(self._records[k], earlier)

    def _homogeneity(self, asked: _Questions) -> list[Output]:
        made = (
            homogeneity.tables(statement, self._model, self._log) for statement in asked.homogeneity
        )
        return self._show(table for each in made for table in each)

    def _ask(self, result: CatmodResult, asked: _Questions) -> list[Output]:
        title = f"Contrasts of {result.name} Estimates"
        if result.method == "WLS":
            title = "Analysis of Contrasts"
        output = self._show(contrast_tables(asked.contrasts, result.estimate, title, self._log))
        alpha = self._options.get("alpha", 0.05)
        for comparison in asked.comparisons:
            output += self._show(comparison.tables(result.design, result.estimate, alpha))
        return output

    def _show(self, made: Iterable[Output]) -> list[Output]:
        silent = self._silent or "noprint" in self._options
        return self._procedure.show(made, self._model.by, *self._titles, silent=silent)
