"""What PROC GENMOD and PROC LOGISTIC do alike: read their statements, and fit each BY group."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.regression.model import RegressionModel, compile_models
from catpy.compiler.regression.request import ClassVariable, RegressionRequest
from catpy.compiler.regression.response import (
    CategoricalRequest,
    CategoricalResponse,
    EventsTrials,
    MeasuredResponse,
    ResponseRequest,
    for_two_levels,
)
from catpy.compiler.regression.rows import Ordering
from catpy.compiler.survey import SurveySettings
from catpy.core.errors import CatpyError
from catpy.data.dataset import Dataset
from catpy.estimators.likelihood.distributions import Distribution, ScalarDistribution
from catpy.estimators.newton import BoundaryError
from catpy.procs.base import COMMON, DataProcedure, Takes
from catpy.procs.environment import FitRecord
from catpy.procs.inference import lsmeans
from catpy.procs.inference.by_groups import PositionalNumbers
from catpy.procs.inference.comparison_chart import Comparisons, comparison_charts
from catpy.procs.inference.lsmeans_tables import CellAnswers
from catpy.procs.inference.parameters import correlation_table, covariance_table
from catpy.procs.inference.profile_chart import probability_charts
from catpy.procs.inference.subject_rows import SubjectRowsCheck
from catpy.procs.regression.checks import check_fit
from catpy.procs.regression.levels import check_levels
from catpy.procs.regression.output import OutputSettings, OutputWriter
from catpy.procs.regression.result import RegressionFit
from catpy.procs.regression.settings import (
    ClassSettings,
    RegressionModelSettings,
    RegressionSettings,
    ResponseLevelSettings,
)
from catpy.procs.regression.surface import surface_of
from catpy.procs.regression.survey import sampling_weight_checks
from catpy.procs.regression.tables import description_tables
from catpy.report.chart import Plot
from catpy.report.table import Table
from catpy.syntax import nodes
from catpy.syntax.nodes import Name, Node
from catpy.syntax.variables import expand

STATEMENTS = (
    *COMMON,
    Takes("class classes", nodes.Class, ClassSettings),
    Takes("freq frequency", nodes.Freq),
    Takes("weight scwgt", nodes.Weight),
    Takes("survey", nodes.Survey, SurveySettings),
    *lsmeans.STATEMENTS,
    Takes("output", nodes.OutputTo, OutputSettings),
)

S = TypeVar("S", bound=RegressionSettings)
M = TypeVar("M", bound=RegressionModelSettings)


class RegressionAnalysis(NamedTuple):
    """A BY group's fit, its tables, and the hypotheses of its CONTRAST and ESTIMATE statements."""

    fit: RegressionFit
    tables: Sequence[Table]
    hypotheses: Sequence[LinearHypothesis]
    comparisons: Sequence[Comparisons]  # those that its tables estimate


class RegressionProcedure(DataProcedure[S], Generic[S, M]):
    """A procedure that fits one generalized linear model. M holds the options of its MODEL."""

    language = "regression"
    prints = True
    model_settings_type: type[M]
    polytomous_advice: ClassVar[str]  # how to ask for a response with more than two levels
    skips_negative_weights: ClassVar[bool] = False  # or else refuses them
    names_event_in_output: ClassVar[bool] = False  # so that a binary response has _LEVEL_ too

    @property
    @abstractmethod
    def default_class(self) -> ClassVariable:
        """The order and the coding of a CLASS variable that has no options."""

    @property
    @abstractmethod
    def default_response_ordering(self) -> Ordering:
        """The order of a categorical response that has no options."""

    @abstractmethod
    def distribution(self, statement: nodes.Regression, settings: M) -> Distribution[Any]:
        """The distribution and the link that MODEL asks for."""

    @abstractmethod
    def analyse(
        self, model: RegressionModel, settings: M, statements: Sequence[Node]
    ) -> RegressionAnalysis:
        """Fit one BY group, and make the tables that are this procedure's own."""

    def other_variables(self, statements: Sequence[Node], dataset: Dataset) -> Sequence[str]:
        """The variables that a row needs for the statements that are this procedure's own."""
        return ()

    def run(self, statements: Sequence[Node]) -> None:
        """Fit the model to each BY group, and then write any OUTPUT."""
        statement = self.last(statements, nodes.Regression)
        if statement is None:
            raise CatpyError(
                f"{self.settings.owner} needs a MODEL statement, such as: model y = x;",
                self.header.span,
            )
        dataset = self.dataset(statements)
        settings = self.model_settings_type.read(statement.options)
        request = self.request(statement, settings, statements, dataset)
        check_levels(statements, request, dataset, self.log)
        models = compile_models(request, dataset, self.library.formats, self.log)
        numbers = PositionalNumbers(self.log)
        weights = sampling_weight_checks(request, statements, dataset, self.log)
        rows = SubjectRowsCheck(dataset, statements, "freq", self.log)

        def analyse(model: RegressionModel, log_start: int) -> RegressionFit:
            categorical = isinstance(model.response, CategoricalResponse)
            responses = [model.response_name] if categorical else []
            rows.check(responses, len(model.all_rows), statement.span)
            for check in weights:
                values = model.rows.values(dataset.find(check.variable))
                check.check(values, len(values))
            return self._fit(settings, statements, numbers, model, log_start)

        fits = self.each_group(models, analyse)
        for each in statements:
            if isinstance(each, nodes.OutputTo):
                writer = OutputWriter(each, settings.alpha, self.names_event_in_output, self.log)
                writer.write(fits, self.library)

    def _fit(
        self,
        settings: M,
        statements: Sequence[Node],
        numbers: PositionalNumbers,
        model: RegressionModel,
        log_start: int,
    ) -> RegressionFit:
        """Analyse a BY group, show its output, and record its fit."""
        silent = self.settings.silent
        requests = lsmeans.requests_among(statements, surface_of(model), settings.alpha)
        shown = self.show(description_tables(model), model.by, silent=silent)
        try:
            fit, tables, hypotheses, comparisons = self.analyse(model, settings, statements)
        except BoundaryError:
            raise _out_of_range(model) from None
        check_fit(fit, self.log)
        for hypothesis in hypotheses:
            numbers.check(hypothesis, fit.design, model.by, model.response_levels)
        results: list[Table | Plot] = list(tables)
        if settings.covb:
            results.append(covariance_table(fit.design, fit.estimate, "Parameter Estimates"))
        if settings.corrb:
            results.append(correlation_table(fit.design, fit.estimate, "Parameter Estimates"))
        answers = [CellAnswers(request, fit) for request in requests]
        results += [table for each in answers for table in each.tables(self.log)]
        comparisons = [*(group for each in answers for group in each.comparisons()), *comparisons]
        charts = fit.charts() | probability_charts(fit, requests)
        charts |= comparison_charts(fit, comparisons)
        results += [Plot(kind, chart) for kind, chart in charts.items()]
        shown += self.show(results, model.by, silent=silent)
        matrices = {hypothesis.label: hypothesis.C for hypothesis in hypotheses}
        self.environment.record(
            FitRecord(fit, shown, self.log.entries[log_start:], charts, matrices)
        )
        return fit

    def request(
        self, statement: nodes.Regression, settings: M, statements: Sequence[Node], dataset: Dataset
    ) -> RegressionRequest:
        """What MODEL and the statements that go with it ask for."""
        distribution = self.distribution(statement, settings)
        needed = self.other_variables(statements, dataset)
        classes, default = _class_settings(statements, dataset), self.default_class
        # As in SAS, a response that is in CLASS takes its order and reference from there too.
        in_class = classes.get(dataset.find(statement.response), ClassSettings())
        return RegressionRequest(
            statement=statement,
            response=self._response(statement, distribution, in_class),
            classes={
                name: ClassVariable(typed.over(default.ordering), typed.param or default.coding)
                for name, typed in classes.items()
            },
            noint=settings.span_of("noint"),
            offset=settings.offset,
            freq=self.row_weight(statements, nodes.Freq),
            weight=self.row_weight(statements, nodes.Weight),
            skips_negative_weights=self.skips_negative_weights,
            survey=self.last(statements, nodes.Survey),
            by=self.last(statements, nodes.By),
            needed=needed,
        )

    def row_weight(
        self, statements: Sequence[Node], kind: type[nodes.Freq | nodes.Weight]
    ) -> Name | None:
        """The variable of the FREQ or the WEIGHT statement that counts."""
        statement = self.last(statements, kind)
        return statement.variable if statement else None

    def _response(
        self, statement: nodes.Regression, distribution: Distribution[Any], in_class: ClassSettings
    ) -> ResponseRequest:
        variable, typed = statement.response, ResponseLevelSettings.read(statement.response_options)
        response: ResponseRequest
        if statement.trials:
            response = EventsTrials(variable, statement.trials, for_two_levels(distribution))
        elif isinstance(distribution, ScalarDistribution) and not distribution.categorical:
            response = MeasuredResponse(variable, distribution)
        else:
            ordering = typed.over(in_class.over(self.default_response_ordering))
            advice = self.polytomous_advice
            return CategoricalRequest(variable, distribution, ordering, typed.event, advice)
        if typed.spans or self.settings.descending:
            self.log.warn(
                "EVENT=, REF=, ORDER= and DESCENDING have no effect on a response that is a "
                "number or a count of events.",
                variable.span,
            )
        return response


def _class_settings(statements: Sequence[Node], dataset: Dataset) -> dict[str, ClassSettings]:
    """Each CLASS variable's options. Those after the slash of any statement apply to all."""
    declared = [statement for statement in statements if isinstance(statement, nodes.Class)]
    shared = [option for statement in declared for option in statement.options]
    return {
        dataset.find(name): ClassSettings.read([*shared, *(bracketed or ())])
        for statement in declared
        for variables, bracketed in statement.items
        for name in expand([variables], list(dataset.variables), dataset.is_character)
    }


def _out_of_range(model: RegressionModel) -> CatpyError:
    return CatpyError(
        f"With LINK={model.distribution.link.name.upper()} there is no estimate inside the model's "
        f"range: some fitted mean of {model.response_name} would be at its limit or past it. Use "
        "the distribution's usual link, or pool sparse levels.",
        model.request.span,
    )
