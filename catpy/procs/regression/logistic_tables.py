"""LOGISTIC's tables of fit, of tests and of parameters."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from catpy.compiler.coding import Coding
from catpy.compiler.design import INTERCEPT
from catpy.compiler.regression.model import RegressionModel
from catpy.core.arrays import Array
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.likelihood.criteria import GoodnessOfFit, InformationCriteria
from catpy.procs.inference import columns
from catpy.procs.inference.columns import Statistic, test_columns
from catpy.procs.inference.parameters import ParameterTable
from catpy.procs.regression.ml import LikelihoodFit
from catpy.procs.regression.tables import parameter_levels, parameter_table
from catpy.report.table import Cells, Style, Table


def goodness_of_fit_table(goodness: GoodnessOfFit) -> Table:
    """The deviance and Pearson's statistic, with their tests."""
    data = {"Criterion": ["Deviance", "Pearson"], **test_columns(goodness.tests)}
    return Table("GoodnessOfFit", "Deviance and Pearson Goodness-of-Fit Statistics", data)


def slopes(fit: LikelihoodFit) -> Array:
    """The matrix of the global hypothesis, that all but the intercepts are 0."""
    is_slope = np.array([p.effect != INTERCEPT for p in fit.design.parameters], bool)
    return np.asarray(np.eye(len(is_slope))[is_slope & ~fit.estimate.design.redundant])


def global_tables(fit: LikelihoodFit) -> Iterator[Table]:
    """FitStatistics and GlobalTests, which compare the model with that of no covariates."""
    glm, phi, L = fit.model.glm, fit.dispersion.phi, slopes(fit)
    hypothesis = glm.hypothesis(L)
    null_fit = glm.fit_under(hypothesis)
    parameters, trials = len(fit.estimate.coefficients), float(glm.data.freq @ glm.data.trials)
    null = InformationCriteria(null_fit.kernel / phi, parameters - hypothesis.df, trials)
    full = InformationCriteria(fit.fitted.kernel / phi, parameters, trials)
    intercept = any(p.effect == INTERCEPT for p in fit.design.parameters)
    yield _fit_statistics(null, full, intercept)
    if hypothesis.df:
        tests = {
            "Likelihood Ratio": ChiSquare.of(hypothesis.df, 2 * (full.loglik - null.loglik)),
            "Score": ChiSquare.of(hypothesis.df, null_fit.score_statistic(phi)),
            "Wald": fit.estimate.wald(L),
        }
        data = {"Test": list(tests), **test_columns(list(tests.values()))}
        yield Table("GlobalTests", "Testing Global Null Hypothesis: BETA=0", data)


def _fit_statistics(null: InformationCriteria, full: InformationCriteria, intercept: bool) -> Table:
    data: dict[str, Cells] = {
        "Criterion": ["AIC", "SC", "-2 Log L"],
        "InterceptOnly": [null.aic, null.bic, null.minus_twice_loglik],
        "InterceptAndCovariates": [full.aic, full.bic, full.minus_twice_loglik],
    }
    headers = {
        "InterceptOnly": "Intercept Only" if intercept else "Without Covariates",
        "InterceptAndCovariates": "Intercept and Covariates" if intercept else "With Covariates",
    }
    return Table("FitStatistics", "Model Fit Statistics", data, style=Style(1, headers))


def effect_tables(fit: LikelihoodFit) -> Iterator[Table]:
    """The Wald test of each effect, unless the table of parameters has them all."""
    design, type3 = fit.design, fit.model.type3
    codings = {r.coding for r in design.regressors.values() if r.categorical}
    if type3 and (design.separate or codings):
        tests = [fit.estimate.wald(L) for L in type3.values()]
        # Under full-rank coding, an effect inside an interaction is not averaged over it.
        interactions = any(len(term.effect.variables) > 1 for term in design.terms)
        joint = interactions and codings - {Coding.GLM}
        data = {"Effect": list(type3), **test_columns(tests, "WaldChiSq")}
        yield Table("ModelANOVA", "Joint Tests" if joint else "Type 3 Analysis of Effects", data)


def estimates_table(fit: LikelihoodFit, alpha: float, *, exp: bool, limits: bool) -> Table:
    """The parameters, with their exponentials and their limits if those are asked for."""
    layout = columns.ESTIMATE | {"WaldChiSq": Statistic.CHISQ, "ProbChiSq": Statistic.P}
    phi = fit.dispersion.phi
    notes = [] if phi == 1 else [f"The covariance is multiplied by {phi:.4f}, for SCALE=."]
    if exp:
        layout["ExpEst"] = Statistic.EXP
    if limits:
        layout |= columns.LIMITS
        notes.append(columns.limits_note(alpha, fit.estimate))
    title = "Analysis of Maximum Likelihood Estimates"
    table = ParameterTable(name="ParameterEstimates", title=title, layout=layout, with_df=True)
    return parameter_table(table, fit.model, fit.estimate, _labels(fit.model), alpha, notes)


def _labels(model: RegressionModel) -> dict[str, Cells]:
    """Each parameter's effect and levels. A cumulative logit is the level of its intercept."""
    parameters, levels, names = (
        model.design.parameters,
        parameter_levels(model.design),
        model.logits,
    )
    logits = [names[p.function - 1] if p.function else "" for p in parameters]
    labels: dict[str, Cells] = {"Variable": [p.effect for p in parameters]}
    labels |= {f"ClassVal{k}": cells for k, cells in enumerate(levels)}
    if model.design.separate:
        labels["Response"] = logits
    else:
        labels["ClassVal0"] = [a or b for a, b in zip(logits, levels[0], strict=True)]
    return labels
