"""GENMOD's scale parameter, and its criteria of fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from catpy.compiler.regression.glm import Glm
from catpy.core.errors import CatpyError
from catpy.estimators.estimate import ChiSquare
from catpy.procs.inference import diagnostics
from catpy.procs.regression.result import GlmResult
from catpy.report.table import Cells, Style, Table


def scale_rule(model: Glm) -> str | float:
    """One of "pearson", "deviance", "ml" and "default", or a fixed dispersion."""
    given = model.request.options
    rules = [
        rule
        for name, rule in (
            ("pscale", "pearson"),
            ("dscale", "deviance"),
            ("scale", given.get("scale")),
        )
        if name in given
    ]
    if len(rules) > 1 or (rules and model.family == "multinomial" and isinstance(rules[0], str)):
        raise CatpyError(
            "Give one rule for the scale, and for a multinomial response only a number.",
            model.request.model.span,
        )
    if rules and isinstance(rules[0], str):
        return rules[0]
    if "noscale" in given or (rules and model.family != "normal"):
        return float(given.get("scale", 1.0)) ** 2
    if rules:
        raise CatpyError(
            "For a normal response, SAS takes SCALE= only as a start. Add NOSCALE to fix it.",
            given.spans["scale"],
        )
    return "ml" if model.family == "normal" else "default"


def _discrepancies(fit: GlmResult) -> tuple[float, float, int]:
    """The deviance, Pearson's chi-square, and their df."""
    units, mean = fit.scalar
    pearson = np.vdot(units.w, units.residual(mean) ** 2 / units.variance(mean))
    return (
        float(np.vdot(units.w, units.deviances(mean))),
        float(pearson),
        int(fit.model.freq.sum()) - len(fit.estimate.coefficients),
    )


def _adjusted_df(fit: GlmResult) -> int:
    """Rows that are fitted in the limit, and parameters that have no estimate, do not count."""
    return int(fit.model.freq @ ~fit.limiting) - int(fit.estimate.cov_factor.shape[1])


def dispersed(fit: GlmResult) -> GlmResult:
    rule = scale_rule(fit.model)
    if not isinstance(rule, str) or rule == "default":
        return fit.scaled(1.0 if isinstance(rule, str) else rule)
    deviance, pearson, df = _discrepancies(fit)
    if fit.estimate.unbounded is not None:
        df = _adjusted_df(fit)
    if df <= 0 or deviance <= 1e-20 * np.vdot(fit.scalar[0].w, fit.model.y**2):
        raise CatpyError(
            "The model fits exactly, so the scale cannot be estimated. Remove an effect, or add "
            "NOSCALE.",
            fit.model.request.model.span,
        )
    return fit.scaled(
        {
            "ml": deviance / fit.model.freq.sum(),
            "deviance": deviance / df,
            "pearson": pearson / df,
        }[rule]
    )


def fit_tables(fit: GlmResult) -> Iterator[Table]:
    model, phi = fit.model, fit.phi
    rows: dict[str, tuple[float, float]] = {}
    kernel, full, notes = fit.loglik / phi, fit.loglik, []
    if model.family != "multinomial":
        deviance, pearson, df = _discrepancies(fit)
        rows = {"Deviance": (df, deviance), "Scaled Deviance": (df, deviance / phi)}
        rows |= {"Pearson Chi-Square": (df, pearson), "Scaled Pearson X2": (df, pearson / phi)}
        y, n, w = model.y[:, 0] * model.trials, model.trials, model.freq * model.weight
        if model.family == "normal":
            kernel = full = kernel - model.freq @ np.log(2 * np.pi * phi / model.weight) / 2
        elif model.family == "poisson":
            full -= w @ special.gammaln(y + 1)
        else:
            full += w @ (
                special.gammaln(n + 1) - special.gammaln(y + 1) - special.gammaln(n - y + 1)
            )
        if model.factor:
            notes = [
                "With one trial a row, the deviance and Pearson's chi-square are not tests of fit."
            ]
    p, n_used = len(fit.estimate.coefficients) + (scale_rule(model) == "ml"), model.freq.sum()
    criteria = {
        "Log Likelihood": kernel,
        "Full Log Likelihood": full,
        "AIC (smaller is better)": 2 * p - 2 * full,
    }
    criteria["AICC (smaller is better)"] = (
        2 * p * n_used / (n_used - p - 1) - 2 * full if n_used > p + 1 else np.nan
    )
    criteria["BIC (smaller is better)"] = p * np.log(n_used) - 2 * full
    rows |= {name: (np.nan, value) for name, value in criteria.items()}
    dfs, values = np.array(list(rows.values())).T
    data: dict[str, Cells] = {
        "Criterion": list(rows),
        "DF": [None if d != d else int(d) for d in dfs],
        "Value": values,
        "ValueDF": values / np.where(dfs > 0, dfs, np.nan),
    }
    yield Table(
        "ModelFit",
        "Criteria for Assessing Goodness of Fit",
        data,
        notes,
        Style(1, {"ValueDF": "Value/DF"}),
    )
    if fit.estimate.unbounded is not None and model.family != "multinomial" and not model.factor:
        df = _adjusted_df(fit)
        tests = {
            "Deviance": ChiSquare.of(df, deviance),
            "Pearson Chi-Square": ChiSquare.of(df, pearson),
        }
        yield diagnostics.adjusted_fit_table(tests)
