"""GENMOD and LOGISTIC under SURVEY: the weighted fit, and the tables that both print of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler.hypotheses import LinearHypothesis
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.request import RegressionRequest
from catpy.compiler.regression.response import EventsTrials
from catpy.compiler.survey import SurveyDomain, is_weighted
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.estimators.likelihood.distributions import Dispersion, FixedScale, ScaleMethod
from catpy.estimators.survey import fits
from catpy.procs.inference import survey
from catpy.procs.inference.fitted import HypothesisTest
from catpy.procs.inference.sampling_weights import SamplingWeightCheck
from catpy.procs.inference.small_sample import SmallSampleReport, with_caution
from catpy.procs.regression.ml import LikelihoodFit, maximise
from catpy.procs.regression.settings import RegressionModelSettings
from catpy.procs.regression.tables import convergence_status
from catpy.report.chart import ChartMaker
from catpy.report.table import Table
from catpy.syntax import nodes

_OF_DISPERSION = ("scale", "pscale", "dscale", "noscale", "aggregate")


@dataclass(frozen=True, eq=False, kw_only=True)
class SurveyFit(LikelihoodFit):
    """The maximum of a weighted likelihood, with the covariance of the survey design."""

    domain: SurveyDomain
    design_effects: Array

    def refit_test(self, log: Log) -> HypothesisTest:
        """Wald's test, since a weighted sample has no likelihood ratio."""
        return self.wald

    def charts(self) -> dict[str, ChartMaker]:
        """The usual charts, but for Pearson's residuals, which would take weights for counts."""
        return {kind: chart for kind, chart in super().charts().items() if kind != "residuals"}

    def opening_tables(self) -> Iterator[Table]:
        """The design and the status of the fit, which stand where the criteria of fit would."""
        yield from survey.design_tables(self.domain, self.design, self.design_effects)
        yield replace(convergence_status(self.estimate), notes=[survey.NO_LIKELIHOOD_NOTE])

    def with_f_tests(
        self, tables: Sequence[Table], hypotheses: Sequence[LinearHypothesis], log: Log
    ) -> list[Table]:
        """Some tables, and then SmallSample, for every effect and for some more hypotheses."""
        span = self.model.request.span
        effects = [LinearHypothesis(name, L, span) for name, L in self.model.type3.items()]
        if not effects:
            effects = [LinearHypothesis("Intercept", self.estimate.design.transform.T, span)]
        report = SmallSampleReport(self.estimate, log, span, "MODEL")
        cautioned = [with_caution(table, self.estimate) for table in tables]
        return [*cautioned, *report.tables([*effects, *hypotheses])]


def fit_survey(
    model: RegressionModel,
    domain: SurveyDomain,
    settings: RegressionModelSettings,
    iterations: int,
    log: Log,
) -> SurveyFit:
    """Fit a model whose observations carry the sampling weights of a domain."""
    for name in _OF_DISPERSION:
        if span := settings.spans.get(name):
            raise CatpyError(
                f"Under SURVEY the design gives the variance, and there is no test of fit, so "
                f"{name.upper()} has no use. Remove it.",
                span,
            )
    fitted = maximise(model, iterations, log, observed=False)
    by_trial = isinstance(model.response, EventsTrials)
    estimate, design_effects = fits.of_glm(fitted, domain.sample, by_trial=by_trial)
    groups = [
        (regressor.factor, np.tile(regressor.codes, 2 if by_trial else 1))
        for regressor in model.design.regressors.values()
        if regressor.categorical
    ]
    survey.check_clusters(domain, estimate, groups, log)
    return SurveyFit(
        method="ML",
        by=model.by,
        design=model.design,
        estimate=estimate,
        model=model,
        fitted=fitted,
        dispersion=Dispersion(1.0, FixedScale(1.0)),
        domain=domain,
        design_effects=design_effects,
    )


def sampling_weight_checks(
    request: RegressionRequest, statements: Sequence[nodes.Node], dataset: Dataset, log: Log
) -> list[SamplingWeightCheck]:
    """A check of FREQ, and one of WEIGHT wherever the standard errors would take it for a count.

    They do not with REPEATED, or for a distribution whose scale is estimated.
    """
    if is_weighted(request.survey):
        return []
    scale_free = request.response.distribution.scale_rule is ScaleMethod.ML or any(
        isinstance(statement, nodes.Subject) for statement in statements
    )
    variables = {"FREQ": request.freq, "WEIGHT": None if scale_free else request.weight}
    return [
        SamplingWeightCheck(dataset, name, word, log) for word, name in variables.items() if name
    ]
