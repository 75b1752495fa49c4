"""The tables of GENMOD's fit by maximum likelihood."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from catpy.compiler.regression.response import BinaryResponse
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.likelihood.distributions import Dispersion, ScaleMethod, ScaleRule
from catpy.estimators.likelihood.glm import ScalarFit
from catpy.procs.inference import columns
from catpy.procs.inference.diagnostics import adjusted_fit_table
from catpy.procs.inference.parameters import ParameterTable
from catpy.procs.regression.ml import LikelihoodFit
from catpy.procs.regression.tables import convergence_status, model_labels, parameter_table
from catpy.report.table import Cells, Style, Table

_PARAMETERS = ParameterTable(
    name="ParameterEstimates",
    title="Analysis of Maximum Likelihood Parameter Estimates",
    layout=columns.ESTIMATE | columns.LIMITS | columns.WALD,
    with_df=True,
    aliases={"LowerWaldCL": "LowerCL", "UpperWaldCL": "UpperCL"},
)
_SCALE_SOURCES: dict[ScaleRule, str] = {
    ScaleMethod.ML: "estimated by maximum likelihood",
    ScaleMethod.PEARSON: "the root of Pearson's chi-square over its DF",
    ScaleMethod.DEVIANCE: "the root of the deviance over its DF",
}


def likelihood_tables(fit: LikelihoodFit, alpha: float) -> Iterator[Table]:
    """The tables that GENMOD always prints of an ML fit, in order. `alpha` is for the limits."""
    yield convergence_status(fit.estimate)
    yield _model_fit(fit)
    grouped = not isinstance(fit.model.response, BinaryResponse)
    if fit.estimate.unbounded is not None and isinstance(fit.fitted, ScalarFit) and grouped:
        deviance, pearson = fit.fitted.adjusted_fit.tests
        yield adjusted_fit_table({"Deviance": deviance, "Pearson Chi-Square": pearson})
    source = _SCALE_SOURCES.get(fit.dispersion.rule, "held fixed")
    notes = [columns.limits_note(alpha), f"The scale is {source}."]
    labels, scale = model_labels(fit.model, "Parameter"), _scale_row(fit.dispersion, alpha)
    yield parameter_table(_PARAMETERS, fit.model, fit.estimate, labels, alpha, notes, [scale])


def survey_parameters(fit: LikelihoodFit, alpha: float) -> Table:
    """The parameters under SURVEY, where there is no scale."""
    labels, notes = (
        model_labels(fit.model, "Parameter"),
        [columns.limits_note(alpha, fit.estimate)],
    )
    return parameter_table(_PARAMETERS, fit.model, fit.estimate, labels, alpha, notes)


def _model_fit(fit: LikelihoodFit) -> Table:
    fitted, phi = fit.fitted, fit.dispersion.phi
    rows: list[tuple[str, int | None, float]] = []
    if isinstance(fitted, ScalarFit):
        deviance, pearson, df = fitted.goodness_of_fit
        rows += [
            ("Deviance", df, deviance),
            ("Scaled Deviance", df, deviance / phi),
            ("Pearson Chi-Square", df, pearson),
            ("Scaled Pearson X2", df, pearson / phi),
        ]
    criteria = fitted.criteria(fit.dispersion)
    rows += [
        ("Log Likelihood", None, fitted.loglik(phi)),
        ("Full Log Likelihood", None, criteria.loglik),
        ("AIC (smaller is better)", None, criteria.aic),
        ("AICC (smaller is better)", None, criteria.aicc),
        ("BIC (smaller is better)", None, criteria.bic),
    ]
    data: dict[str, Cells] = {
        "Criterion": [name for name, _, _ in rows],
        "DF": [df for _, df, _ in rows],
        "Value": [value for _, _, value in rows],
        "ValueDF": [value / df if df and df > 0 else np.nan for _, df, value in rows],
    }
    caution = "With one trial a row, the deviance and Pearson's chi-square are not tests of fit."
    notes = [caution] if isinstance(fit.model.response, BinaryResponse) else []
    title = "Criteria for Assessing Goodness of Fit"
    return Table("ModelFit", title, data, notes, Style(1, {"ValueDF": "Value/DF"}))


def _scale_row(dispersion: Dispersion, alpha: float) -> dict[str, object]:
    """The scale, with limits that are symmetric in its logarithm."""
    log_scale = EstimatedValues(np.log(dispersion.scale), np.array(dispersion.log_scale_se))
    lower, upper = np.exp(log_scale.limits(alpha))
    return {
        "Parameter": "Scale",
        "DF": dispersion.parameters,
        "Estimate": dispersion.scale,
        "StdErr": dispersion.scale * dispersion.log_scale_se,
        "LowerCL": lower,
        "UpperCL": upper,
    }
