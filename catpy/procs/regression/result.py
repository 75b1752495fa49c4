"""A fitted regression, as the inference layer and Python users see it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from catpy.compiler.design import CodedDesign
from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.response import PolytomousResponse
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.estimators.likelihood.distributions import Dispersion, MeanRange
from catpy.estimators.likelihood.glm import GlmFit, ScalarFit
from catpy.procs.inference.charts import forest
from catpy.procs.inference.columns import test_columns
from catpy.procs.inference.fitted import FittedModel, HypothesisTest
from catpy.procs.inference.operators import Operator, Operators
from catpy.procs.inference.surface import Surface
from catpy.procs.regression.surface import surface_of
from catpy.report.chart import Chart, ChartMaker, ResidualChart
from catpy.report.table import Table, beside
from catpy.syntax import nodes


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionFit(FittedModel):
    """A fit by ML or by GEE. The covariance in `estimate` is the one that is reported."""

    design: CodedDesign
    model: RegressionModel
    fitted: GlmFit
    dispersion: Dispersion

    @abstractmethod
    def refit_test(self, log: Log) -> HypothesisTest:
        """The test that fits the model again under the hypothesis, which is GENMOD's default."""

    def hypothesis(self, statement: nodes.Hypothesis) -> LinearHypothesis:
        """The matrix of a CONTRAST or an ESTIMATE statement, filled in as SAS does."""
        C = self.model.contrast_matrix(statement.rows)
        return LinearHypothesis(statement.label.value, C, statement.span)

    @property
    def surface(self) -> Surface:
        """What the linear predictors stand for."""
        return surface_of(self.model)

    def anova(self) -> Table:
        """The Wald test of each effect's Type 3 hypothesis."""
        tests = [self.estimate.wald(L) for L in self.model.type3.values()]
        data = {
            "Source": list(self.model.type3),
            **test_columns(tests),
            "Test": [self.wald.name] * len(tests),
        }
        return Table("ANOVA", "Wald Tests of Effects", data)

    def predicted(self) -> Table:
        """Each row's fitted mean and residual, or probability of each level, and its predictors."""
        fitted, response = self.fitted, self.model.response
        data = {"Obs": self.model.rows.index + 1}
        if isinstance(fitted, ScalarFit):
            data["Observed"], data["Predicted"] = fitted.units.y[:, 0], fitted.mean.mu[:, 0]
            data["Residual"] = fitted.residuals
        elif isinstance(response, PolytomousResponse):
            _, probabilities = fitted.outcomes
            names = [f"P({label})" for label in response.factor.labels]
            data |= dict(zip(names, probabilities.T, strict=True))
        sequence = np.argsort(data["Obs"])
        in_order = {name: column[sequence] for name, column in data.items()}
        rows, surface = self.model.rows.take(sequence), self.surface
        names = [*surface.grid.variables, *filter(None, [surface.offset])]
        predictors = {name: rows.values(name) for name in names}
        return Table("Predicted", "Predicted Values", beside(in_order, predictors, {}))

    def operators(self, contrasts: Mapping[str, Array]) -> Operators:
        """The design matrix, with a row for each linear predictor, and some contrasts."""
        logits, labels = self.model.logits, self.design.labels
        rows = [f"{row + 1} {logit}".strip() for row in self.model.rows.index for logit in logits]
        X = Operator("X", "the design", self.design.X.reshape(len(rows), -1), rows, labels)
        return Operators("", [X], contrasts, labels)

    def charts(self) -> dict[str, ChartMaker]:
        """A forest plot of the estimates, and for counts a plot of the residuals."""
        logits = [f"{self.model.response_name}={level}" for level in self.model.logits]
        estimates = {self.method: self.estimate}
        charts: dict[str, ChartMaker] = {
            "estimates": partial(forest, self.design, estimates, logits.__getitem__)
        }
        fitted = self.fitted
        if (
            isinstance(fitted, ScalarFit)
            and fitted.units.distribution.mean_range is MeanRange.POSITIVE
        ):
            charts["residuals"] = partial(self._residual_chart, fitted)
        return charts

    def _residual_chart(self, fitted: ScalarFit) -> Chart:
        return ResidualChart(
            title="Residuals",
            x=fitted.mean.mu[:, 0],
            y=fitted.pearson_residuals,
            x_label=f"Fitted {fitted.units.distribution.response_kind}",
            y_label="Pearson residual",
            names=[f"row {row + 1}" for row in self.model.rows.index],
        )
