"""One compiled model: fitted by each method asked for, with its output in print order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Any

from catpy.compiler.catmod.model import Compiled
from catpy.compiler.catmod.settings import Method
from catpy.compiler.hypotheses import LinearHypothesis, contrast_matrix
from catpy.core.arrays import Array
from catpy.procs.base import Procedure
from catpy.procs.catmod import (
    charts,
    coefficient_charts,
    description,
    homogeneity,
    methods,
    predictions,
    small_sample,
    tables,
)
from catpy.procs.catmod.backends import solve
from catpy.procs.catmod.backends.job import Backend, WeightedSolution
from catpy.procs.catmod.by_groups import check_numbers
from catpy.procs.catmod.coefficients import ObservedCoefficients
from catpy.procs.catmod.fitted import CatmodFit
from catpy.procs.catmod.operators import operators_of
from catpy.procs.catmod.surface import surface_of
from catpy.procs.environment import FitRecord
from catpy.procs.inference import lsmeans
from catpy.procs.inference.by_groups import PositionalNumbers
from catpy.procs.inference.comparison_chart import comparison_charts
from catpy.procs.inference.comparisons import CompareRequest
from catpy.procs.inference.contrasts import ContrastRequest, ContrastSettings, contrast_tables
from catpy.procs.inference.lsmeans_tables import CellAnswers
from catpy.procs.inference.operators import operator_tables
from catpy.procs.inference.profile_chart import probability_charts
from catpy.procs.inference.small_sample import with_caution
from catpy.report.chart import ChartMaker, Plot
from catpy.report.document import Output
from catpy.report.table import Table
from catpy.syntax import nodes


@dataclass(frozen=True)
class PostFitRequests:
    """What a RUN group asks of a fit. It is compiled first, so a mistake shows before fitting."""

    contrasts: list[ContrastRequest]
    comparisons: list[CompareRequest]
    means: list[lsmeans.Request]
    homogeneity: list[nodes.Homogeneity]

    @classmethod
    def of(cls, statements: Sequence[nodes.Node], model: Compiled) -> PostFitRequests:
        """The CONTRAST, COMPARE, LSMEANS, SLICE and HOMOGENEITY among some statements."""
        means = lsmeans.requests_among(statements, surface_of(model), model.settings.alpha)
        requests = cls([], [], means, [])
        for statement in statements:
            if isinstance(statement, nodes.Contrast):
                C = contrast_matrix(statement.rows, model.design)
                hypothesis = LinearHypothesis(statement.label.value, C, statement.span)
                settings = ContrastSettings.read(statement.options)
                requests.contrasts.append(ContrastRequest(hypothesis, settings))
            elif isinstance(statement, nodes.Compare):
                comparison = CompareRequest.of(statement, model.design, model.settings.alpha)
                requests.comparisons.append(comparison)
            elif isinstance(statement, nodes.Homogeneity):
                requests.homogeneity.append(statement)
        return requests

    def __add__(self, later: PostFitRequests) -> PostFitRequests:
        return PostFitRequests(
            self.contrasts + later.contrasts,
            self.comparisons + later.comparisons,
            self.means + later.means,
            self.homogeneity + later.homogeneity,
        )

    def charts(self, fit: CatmodFit) -> dict[str, ChartMaker]:
        """The charts of what is asked for, by kind."""
        functions = () if isinstance(fit.surface, str) else fit.surface.functions
        groups = [group for each in self.means for group in CellAnswers(each, fit).comparisons()]
        groups += [group for each in self.comparisons for group in each.comparisons(functions)]
        groups += [group for each in self.contrasts for group in each.comparisons()]
        asked = lsmeans.with_prob(self.means)
        return (probability_charts(fit, asked) if asked else {}) | comparison_charts(fit, groups)

    @property
    def hypotheses(self) -> list[LinearHypothesis]:
        """What the contrasts test."""
        return [each.hypothesis for each in self.contrasts]

    @property
    def matrices(self) -> dict[str, Array]:
        """Each contrast's C, by its label."""
        return {each.hypothesis.label: each.hypothesis.C for each in self.contrasts}


class Analysis:
    """The fits of one model, which later RUN groups may ask more of."""

    def __init__(
        self,
        model: Compiled,
        procedure: Procedure[Any],
        numbers: PositionalNumbers,
        *,
        silent: bool,
    ) -> None:
        self.model = model
        self.fits: list[CatmodFit] = []
        self._records: list[FitRecord] = []
        self._requests = PostFitRequests([], [], [], [])  # of every RUN group so far
        self._observed_charts: dict[str, ChartMaker] = {}  # which need no fit
        self._procedure = procedure
        self._log = procedure.log
        self._numbers = numbers  # shared with the other BY groups
        self._silent = silent or model.settings.noprint

    def run(self, source: str, requests: PostFitRequests, log_start: int) -> None:
        """Describe the data set `source`, fit by each method in turn, and record the fits."""
        model, log = self.model, self._log
        backends, self._requests = methods.choose(model, log), requests
        self._check_numbers(requests)
        opening = self._show(self._coefficients())
        opening += self._show(description.tables(model, source)) + self._homogeneity(requests)
        if model.settings.operators:
            opening += self._show(operator_tables(operators_of(model, requests.matrices)))

        outputs = []
        for backend in backends:
            fit = self._fit(backend, opening)
            output = list(opening)
            if isinstance(fit.solution, WeightedSolution):
                output += self._show(fit.solution.weighting.tables())
            output += self._show(tables.of_fit(fit, log))
            output += self._show(self._answers(fit, requests))
            output += self._show(small_sample.of_fit(fit, requests.hypotheses, log))
            output += self._show(tables.sensitivity(fit))
            output += self._show(predictions.tables(fit, log))
            is_last = backend is backends[-1]
            if is_last and len(model.settings.method) > 1:
                output += self._show([tables.comparison(self.fits)])
            output += self._show(
                charts.for_report(fit, self.fits, requests.charts(fit), is_last=is_last)
            )
            outputs.append((output, log.entries[log_start:]))

        for fit, (output, entries) in zip(self.fits, outputs, strict=True):
            drawable = (
                charts.available(fit, self.fits) | requests.charts(fit) | self._observed_charts
            )
            self._records.append(FitRecord(fit, output, entries, drawable, requests.matrices))
            self._procedure.environment.record(self._records[-1])

    def answer(self, requests: PostFitRequests) -> None:
        """Serve a RUN group that only asks more of the same fits."""
        self._check_numbers(requests)
        self._homogeneity(requests)
        self._requests += requests
        for k, fit in enumerate(self.fits):
            earlier = self._records[k]
            output = self._show(self._answers(fit, requests))
            output += self._show(small_sample.of_contrasts(fit, requests.hypotheses, self._log))
            output += self._show(starmap(Plot, requests.charts(fit).items()))
            drawable = self._requests.charts(fit)
            self._records[k] = earlier.extended(output, drawable, requests.matrices)
            self._procedure.environment.record(self._records[k], replacing=earlier)

    def _coefficients(self) -> list[Output]:
        """The table and the plot of any coefficients, which stand even if the model has no fit."""
        observed = ObservedCoefficients.of(self.model)
        if observed is None:
            return []
        observed.check_overlap(self._log)
        self._observed_charts = coefficient_charts.available(observed)
        return [observed.table(), *(Plot(*each) for each in self._observed_charts.items())]

    def _fit(self, backend: Backend, opening: list[Output]) -> CatmodFit:
        """Fit by one more method. The first adds the tables of its functions to the opening."""
        previous = self.fits[-1].estimate if self.fits else None
        functions = None
        try:
            solution = solve(self.model, backend, self._log, previous)
            functions = solution.functions
        finally:
            if not self.fits:  # even if there is no fit, since COV helps to show why
                opening += self._show(description.function_tables(self.model, functions))
        self.fits.append(CatmodFit.of(self.model, solution))
        return self.fits[-1]

    def _check_numbers(self, requests: PostFitRequests) -> None:
        check_numbers(self.model, requests.hypotheses, self._numbers)

    def _homogeneity(self, requests: PostFitRequests) -> list[Output]:
        return self._show(
            table
            for statement in requests.homogeneity
            for table in homogeneity.tables(statement, self.model, self._log)
        )

    def _answers(self, fit: CatmodFit, requests: PostFitRequests) -> Iterator[Table]:
        title = f"Contrasts of {fit.method_name} Estimates"
        if fit.solution.method is Method.WLS:
            title = "Analysis of Contrasts"
        for table in contrast_tables(requests.contrasts, fit, title, self._log):
            yield with_caution(table, fit.estimate)
        for comparison in requests.comparisons:
            yield from comparison.tables(fit)
        for request in requests.means:
            yield from CellAnswers(request, fit).tables(self._log)

    def _show(self, output: Iterable[Output]) -> list[Output]:
        titles = self.model.request.titles
        return self._procedure.show(output, self.model.by, *titles, silent=self._silent)
