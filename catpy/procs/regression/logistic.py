"""PROC LOGISTIC."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from catpy.compiler.coding import Coding
from catpy.compiler.design import Design, EffectTerm
from catpy.compiler.hypotheses import LinearHypothesis, terms_named
from catpy.compiler.regression.model import RegressionModel
from catpy.compiler.regression.request import ClassVariable
from catpy.compiler.regression.response import EventsTrials
from catpy.compiler.regression.rows import Ordering
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.estimators.likelihood import links
from catpy.estimators.likelihood.criteria import GoodnessOfFit
from catpy.estimators.likelihood.distributions import (
    Binomial,
    Distribution,
    FixedScale,
    MultinomialDistribution,
    ScaleMethod,
    ScaleRule,
)
from catpy.estimators.likelihood.glm import GlmFit
from catpy.procs.base import Takes
from catpy.procs.inference.contrasts import ContrastRequest, ContrastSettings, contrast_tables
from catpy.procs.regression import logistic_tables
from catpy.procs.regression.base import STATEMENTS, RegressionAnalysis, RegressionProcedure
from catpy.procs.regression.ml import LikelihoodFit, maximise
from catpy.procs.regression.odds_ratios import odds_ratio_table, odds_ratios
from catpy.procs.regression.settings import (
    ESTIMATED_SCALES,
    SCALE_INITIALS,
    RegressionModelSettings,
    RegressionSettings,
)
from catpy.procs.regression.survey import SurveyFit, fit_survey
from catpy.procs.regression.tables import convergence_status
from catpy.report.table import Table
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Name, Node, Option
from catpy.syntax.settings import option, switch

# LINK= chooses the distribution too. The multinomial ones serve two levels as well.
_LOGIT = MultinomialDistribution(links.CumulativeLogitLink())
_PROBIT = Binomial(links.ProbitLink())
_LINK = options.Keyword[Distribution[Any]](
    {
        "logit": _LOGIT,
        "probit": _PROBIT,
        "cloglog": Binomial(links.CloglogLink()),
        "glogit": MultinomialDistribution(links.GeneralizedLogitLink()),
    },
    {"normit": _PROBIT, "clogit": _LOGIT, "cumlogit": _LOGIT},
)
_SCALE = options.either(
    options.Keyword(
        {"none": ScaleMethod.NOMINAL, **ESTIMATED_SCALES},
        {"n": ScaleMethod.NOMINAL, **SCALE_INITIALS},
    ),
    options.number(0),
    wanted="NONE, DEVIANCE, PEARSON or a positive number",
)


def _read_aggregate(typed: Option) -> bool:
    if typed.value is not None:
        raise options.wrong(
            typed, "no list of variables here. Alone, it groups rows by the predictors in MODEL"
        )
    return True


class LogisticSettings(RegressionSettings, owner="PROC LOGISTIC"):
    """The options of PROC LOGISTIC. ORDER= is for the response."""

    noprint: bool = switch()

    @property
    def silent(self) -> bool:
        """Whether NOPRINT is given."""
        return self.noprint


class LogisticModelSettings(RegressionModelSettings, owner="LOGISTIC's MODEL"):
    """The options of LOGISTIC's MODEL."""

    distribution: Distribution[Any] = option(_LINK, _LOGIT, name="link", aliases="l")
    scale: ScaleMethod | float | None = option(_SCALE, None)
    aggregate: bool = option(_read_aggregate, False)
    expb: bool = switch(aliases="expest")
    clparm: str | None = option(options.word("wald"), None)
    # These ask for the Wald limits that the odds ratios always have.
    clodds: str | None = option(options.word("wald"), None)
    risklimits: bool = switch(aliases="rl")


class ProcLogistic(RegressionProcedure[LogisticSettings, LogisticModelSettings]):
    """Models for a binary, ordinal or nominal response, fitted by Fisher scoring."""

    settings_type = LogisticSettings
    model_settings_type = LogisticModelSettings
    heading = "The LOGISTIC Procedure"
    polytomous_advice = "Use LINK=LOGIT without EVENT= for ordered levels"
    skips_negative_weights = names_event_in_output = True
    statements = (
        *STATEMENTS,
        Takes("model", nodes.Regression, LogisticModelSettings),
        Takes("contrast", nodes.Contrast, ContrastSettings),
    )

    @property
    def default_class(self) -> ClassVariable:
        """Effect coding, in formatted order."""
        return ClassVariable(Ordering(), Coding.EFFECT)

    @property
    def default_response_ordering(self) -> Ordering:
        """The order of ORDER= and DESCENDING."""
        return Ordering(self.settings.order, self.settings.descending)

    def distribution(
        self, statement: nodes.Regression, settings: LogisticModelSettings
    ) -> Distribution[Any]:
        """The distribution that LINK= implies."""
        return settings.distribution

    def row_weight(
        self, statements: Sequence[Node], kind: type[nodes.Freq | nodes.Weight]
    ) -> Name | None:
        """The variable of the first FREQ or WEIGHT statement. Warns of any others."""
        rivals = [statement for statement in statements if isinstance(statement, kind)]
        for ignored in rivals[1:]:
            self.log.warn(
                f"This {self.keyword_of(ignored)} statement is ignored, as in SAS: LOGISTIC uses "
                f"the first, with {rivals[0].variable.text}. Remove one of them.",
                ignored.span,
            )
        return rivals[0].variable if rivals else None

    def analyse(
        self, model: RegressionModel, settings: LogisticModelSettings, statements: Sequence[Node]
    ) -> RegressionAnalysis:
        """Fit the model, and then test its fit, its effects and any contrasts."""
        fit, tables = self._fit_with_tables(model, settings)
        contrasts = [
            self._contrast(statement, fit)
            for statement in statements
            if isinstance(statement, nodes.Contrast)
        ]
        ratios = odds_ratios(fit, settings.alpha)
        tables += [
            *logistic_tables.effect_tables(fit),
            logistic_tables.estimates_table(
                fit, settings.alpha, exp=settings.expb, limits=bool(settings.clparm)
            ),
            *(odds_ratio_table(fit, each) for each in ratios),
            *contrast_tables(contrasts, fit, "Contrast Test Results", self.log),
        ]
        hypotheses = [contrast.hypothesis for contrast in contrasts]
        if isinstance(fit, SurveyFit):
            overall = LinearHypothesis("Global", logistic_tables.slopes(fit), model.request.span)
            several = len(model.type3) > 1
            tables = fit.with_f_tests(tables, [overall] * several + hypotheses, self.log)
        estimated = [each for contrast in contrasts for each in contrast.comparisons()]
        return RegressionAnalysis(fit, tables, hypotheses, [*ratios, *estimated])

    def _fit_with_tables(
        self, model: RegressionModel, settings: LogisticModelSettings
    ) -> tuple[LikelihoodFit, list[Table]]:
        if model.survey:
            survey = fit_survey(model, model.survey, settings, settings.maxiter, self.log)
            return survey, list(survey.opening_tables())
        fitted = maximise(model, settings.maxiter, self.log, observed=False)
        goodness = self._goodness_of_fit(model, fitted, settings)
        fit = LikelihoodFit.of(model, fitted, _scale_rule(settings, goodness))
        return fit, [
            convergence_status(fit.estimate),
            *([logistic_tables.goodness_of_fit_table(goodness)] if goodness else []),
            *logistic_tables.global_tables(fit),
        ]

    def _contrast(self, statement: nodes.Contrast, fit: LikelihoodFit) -> ContrastRequest:
        rows = tuple(
            tuple(self._without_surplus(part, fit.design) for part in row) for row in statement.rows
        )
        hypothesis = fit.hypothesis(replace(statement, rows=rows))
        return ContrastRequest(hypothesis, ContrastSettings.read(statement.options))

    def _without_surplus(self, part: nodes.Coefficients, design: Design) -> nodes.Coefficients:
        """An effect's numbers, of which SAS ignores any beyond its parameters."""
        term, *_ = terms_named(part.term, design)
        parameters = [design.parameters[k] for k in term.columns[:: design.copies]]
        if not isinstance(term, EffectTerm) or len(part.values) <= len(parameters):
            return part
        labels = listing(replace(parameter, function=None).label for parameter in parameters)
        self.log.warn(
            f"{term.name} has {plural(len(parameters), 'parameter')} ({labels}), and this gives it "
            f"{plural(len(part.values), 'number')}. The rest are ignored, as in SAS, so the test "
            "may not be the one meant. For a number at each level, add / PARAM=GLM to CLASS.",
            part.span,
        )
        return replace(part, values=part.values[: len(parameters)])

    def _goodness_of_fit(
        self, model: RegressionModel, fitted: GlmFit, settings: LogisticModelSettings
    ) -> GoodnessOfFit | None:
        """The tests of fit, if they are asked for and the rows form groups."""
        if settings.aggregate:
            predictors = np.column_stack([model.design.X[:, 0], model.offset])
            return fitted.grouped_fit(np.unique(predictors, axis=0, return_inverse=True)[1])
        if settings.scale and isinstance(model.response, EventsTrials):
            return fitted.grouped_fit()
        if settings.scale is ScaleMethod.NOMINAL:
            self.log.note(
                "With one trial a row, tests of fit need the AGGREGATE option.",
                settings.span_of("scale"),
            )
        return None


def _scale_rule(settings: LogisticModelSettings, goodness: GoodnessOfFit | None) -> ScaleRule:
    """LOGISTIC estimates a scale from its tests of fit, and then holds it fixed."""
    if isinstance(settings.scale, float):
        return FixedScale(settings.scale**2)
    if settings.scale in (None, ScaleMethod.NOMINAL):
        return ScaleMethod.NOMINAL
    if goodness and goodness.df > 0:
        statistic = goodness.pearson if settings.scale is ScaleMethod.PEARSON else goodness.deviance
        if statistic > 0:
            return FixedScale(statistic / goodness.df)
    raise CatpyError(
        "The scale cannot be estimated without a test of fit. Add AGGREGATE, or simplify the "
        "model.",
        settings.span_of("scale"),
    )
