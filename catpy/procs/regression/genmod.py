"""PROC GENMOD."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from catpy.compiler.coding import Coding
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.request import ClassVariable
from catpy.compiler.regression.rows import Ordering
from catpy.core.errors import CatpyError
from catpy.data.dataset import Dataset
from catpy.estimators.likelihood.distributions import Distribution
from catpy.procs.base import Takes
from catpy.procs.inference.columns import test_columns
from catpy.procs.inference.comparison_chart import Comparisons
from catpy.procs.inference.small_sample import with_caution
from catpy.procs.regression.base import STATEMENTS, RegressionAnalysis, RegressionProcedure
from catpy.procs.regression.estimates import EstimateSettings, estimate_table
from catpy.procs.regression.gee_tables import gee_tables
from catpy.procs.regression.genmod_settings import (
    GenmodContrastSettings,
    GenmodModelSettings,
    GenmodSettings,
)
from catpy.procs.regression.genmod_tables import likelihood_tables, survey_parameters
from catpy.procs.regression.ml import LikelihoodFit, maximise
from catpy.procs.regression.repeated import GeeFit, GeeRequest, GeeSettings, fit_gee
from catpy.procs.regression.result import RegressionFit
from catpy.procs.regression.survey import SurveyFit, fit_survey
from catpy.report.table import Cells, Style, Table
from catpy.syntax import nodes
from catpy.syntax.nodes import Node


class ProcGenmod(RegressionProcedure[GenmodSettings, GenmodModelSettings]):
    """Generalized linear models, fitted by ML or, with a REPEATED statement, by GEE."""

    settings_type = GenmodSettings
    model_settings_type = GenmodModelSettings
    heading = "The GENMOD Procedure"
    polytomous_advice = "Use DIST=MULTINOMIAL without EVENT= for ordered levels"
    statements: ClassVar[Sequence[Takes]] = (
        *STATEMENTS,
        Takes("model", nodes.Regression, GenmodModelSettings),
        Takes("repeated", nodes.Subject, GeeSettings),
        Takes("contrast", nodes.Contrast, GenmodContrastSettings),
        Takes("estimate", nodes.Estimate, EstimateSettings),
    )

    @property
    def default_class(self) -> ClassVariable:
        """An indicator for every level, in the order of ORDER=."""
        return ClassVariable(Ordering(self.settings.order), Coding.GLM)

    @property
    def default_response_ordering(self) -> Ordering:
        """The order of RORDER= and DESCENDING."""
        return Ordering(self.settings.rorder, self.settings.descending)

    def distribution(
        self, statement: nodes.Regression, settings: GenmodModelSettings
    ) -> Distribution[Any]:
        """The distribution of DIST= and LINK=. The log notes a default that may surprise."""
        distribution = settings.distribution(events_and_trials=bool(statement.trials))
        if not (settings.dist or statement.trials):
            self.log.note(
                "There is no DIST=, so the response is taken as normal, as in SAS.", statement.span
            )
        return distribution

    def other_variables(self, statements: Sequence[Node], dataset: Dataset) -> Sequence[str]:
        """The variables of SUBJECT= and WITHIN=."""
        repeated = self.last(statements, nodes.Subject)
        if repeated and any(isinstance(each, nodes.Survey) for each in statements):
            raise CatpyError(
                "REPEATED does not go with SURVEY, whose covariance allows for any correlation "
                "within a cluster. Use PROC GENMOD without REPEATED. If subjects were not sampled "
                "in clusters, name them in SURVEY's CLUSTER=.",
                repeated.span,
            )
        return GeeRequest.of(repeated, dataset).subjects.variables if repeated else ()

    def analyse(
        self, model: RegressionModel, settings: GenmodModelSettings, statements: Sequence[Node]
    ) -> RegressionAnalysis:
        """Fit the model, and then test its effects, contrasts and estimates."""
        fit, tables = self._fit_with_tables(model, settings, statements)
        tables += self._type3(fit, settings)
        contrasts = [
            (fit.hypothesis(statement), GenmodContrastSettings.read(statement.options))
            for statement in statements
            if isinstance(statement, nodes.Contrast)
        ]
        if contrasts:
            tables.append(self._contrasts(fit, contrasts))
        if isinstance(fit, GeeFit):
            tables = [with_caution(table, fit.estimate) for table in tables]
            tables += fit.small_sample_tables([hypothesis for hypothesis, _ in contrasts], self.log)
        estimates = [
            (fit.hypothesis(statement), EstimateSettings.read(statement.options))
            for statement in statements
            if isinstance(statement, nodes.Estimate)
        ]
        if estimates:
            tables.append(estimate_table(fit, estimates, self.log))
        if isinstance(fit, SurveyFit):
            tables = fit.with_f_tests(tables, [hypothesis for hypothesis, _ in contrasts], self.log)
        hypotheses = [hypothesis for hypothesis, _ in [*contrasts, *estimates]]
        comparisons = [
            Comparisons.of_contrast(hypothesis, typed.alpha, exp=typed.exp)
            for hypothesis, typed in estimates
        ]
        return RegressionAnalysis(fit, tables, hypotheses, comparisons)

    def _fit_with_tables(
        self, model: RegressionModel, settings: GenmodModelSettings, statements: Sequence[Node]
    ) -> tuple[RegressionFit, list[Table]]:
        if model.survey:
            survey = fit_survey(model, model.survey, settings, settings.maxiter, self.log)
            return survey, [*survey.opening_tables(), survey_parameters(survey, settings.alpha)]
        rule = settings.scale_rule(model)
        if repeated := [each for each in statements if isinstance(each, nodes.Subject)]:
            missmodels = [each for each in statements if isinstance(each, nodes.MissModel)]
            request = GeeRequest.of(
                repeated[-1], model.rows.dataset, missmodels[-1] if missmodels else None
            )
            gee = fit_gee(model, request, rule, settings.maxiter, self.log)
            return gee, list(gee_tables(gee, settings.alpha, self.log))
        fitted = maximise(model, settings.maxiter, self.log, observed=True)
        fit = LikelihoodFit.of(model, fitted, rule)
        return fit, list(likelihood_tables(fit, settings.alpha))

    def _type3(self, fit: RegressionFit, settings: GenmodModelSettings) -> Iterator[Table]:
        if not settings.type3:
            if settings.wald:
                self.log.warn("WALD has no effect without TYPE3.", settings.span_of("wald"))
            return
        method = fit.wald if settings.wald else fit.refit_test(self.log)
        tests = [method.of(L) for L in fit.model.type3.values()]
        if any(test.df and np.isnan(test.value) for test in tests):
            self.log.warn(
                "The fit without some effect failed, so it has no test. Add the WALD option.",
                settings.span_of("type3"),
            )
        data: dict[str, Cells] = {
            "Source": list(fit.model.type3),
            **test_columns(tests),
            "Method": [method.name] * len(tests),
        }
        analysis = "GEE Analysis" if isinstance(fit, GeeFit) else "Analysis"
        title = f"{method.name} Statistics for Type 3 {analysis}"
        yield Table("Type3", title, data, style=Style(hidden=("Method",)))

    def _contrasts(
        self,
        fit: RegressionFit,
        requests: Sequence[tuple[LinearHypothesis, GenmodContrastSettings]],
    ) -> Table:
        labels, tests, names = [], [], []
        for hypothesis, settings in requests:
            method = fit.wald if settings.wald else fit.refit_test(self.log)
            labels.append(hypothesis.label)
            tests.append(fit.test(hypothesis, self.log, method))
            names.append(method.name)
        data: dict[str, Cells] = {"Contrast": labels, **test_columns(tests), "Type": names}
        return Table("Contrasts", "Contrast Results", data)
