"""PROC LOGISTIC."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from catpy.compiler.regression.glm import Glm, GlmRequest
from catpy.compiler.regression.long_format import Ordering
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data.dataset import Dataset
from catpy.estimators import linalg
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.likelihood.likelihood import Multinomial
from catpy.procs.base import Takes
from catpy.procs.inference import columns, contrasts
from catpy.procs.regression import base
from catpy.procs.regression.result import GlmResult
from catpy.procs.regression.tables import convergence, level_columns, parameter_table
from catpy.report.table import Cells, Style, Table
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Node
from catpy.syntax.options import Options, OptionSet, either, flags, number, word
from catpy.syntax.settings import switch

_MODEL = OptionSet(
    "LOGISTIC's MODEL",
    base.MODEL
    | flags("expb risklimits")
    | {
        "aggregate": either(
            options.flag,
            options.flag,
            wanted="no list of variables here. Alone, it groups rows by the predictors in MODEL",
        )
    }
    | dict.fromkeys(["clodds", "clparm"], word("wald"))  # the odds ratios always have Wald limits
    | {
        "link": word(
            "logit probit cloglog glogit", normit="probit", clogit="logit", cumlogit="logit"
        ),
        "scale": either(
            word("none deviance pearson", n="none", d="deviance", p="pearson"),
            number(0),
            wanted="NONE, DEVIANCE, PEARSON or a positive number",
        ),
    },
    {"rl": "risklimits", "l": "link", "expest": "expb"},
)


class LogisticSettings(base.RegressionSettings, owner="PROC LOGISTIC"):
    """The options of the PROC LOGISTIC statement."""

    noprint: bool = switch()


class ProcLogistic(base.Regression[LogisticSettings]):
    settings_type = LogisticSettings
    model_options = _MODEL
    heading = "The LOGISTIC Procedure"
    statements = (
        *base.STATEMENTS,
        Takes("model", nodes.Regression, _MODEL),
        Takes("contrast", nodes.Contrast, contrasts.ContrastSettings),
    )

    def class_defaults(self) -> Ordering:
        return Ordering(param="effect")

    def request(
        self, model: nodes.Regression, given: Options, statements: Sequence[Node], dataset: Dataset
    ) -> GlmRequest:
        ordering = Ordering(self.settings.order, self.settings.descending)
        return GlmRequest(model, given, "categorical", given.get("link", "logit"), ordering)

    def analyse(self, model: Glm, statements: Sequence[Node]) -> tuple[GlmResult, list[Table]]:
        fit, given = GlmResult.by_ml(model, self.log, observed=False), model.request.options
        tables, scale = [convergence(fit)], given.get("scale", "none")
        if "aggregate" in given or ("scale" in given and model.request.model.trials):
            tests = _goodness_of_fit(fit, aggregate="aggregate" in given)
            data: dict[str, Cells] = {
                "Criterion": list(tests),
                **columns.test_columns(list(tests.values())),
            }
            tables.append(
                Table("GoodnessOfFit", "Deviance and Pearson Goodness-of-Fit Statistics", data)
            )
            if (
                scale in ("deviance", "pearson")
                and tests["Deviance"].df
                and tests[scale.title()].value
            ):
                scale = np.sqrt(tests[scale.title()].value / tests["Deviance"].df)
        elif "scale" in given and scale == "none":
            self.log.note(
                "With one trial a row, tests of fit need the AGGREGATE option.",
                given.spans["scale"],
            )
        if scale in ("deviance", "pearson"):
            raise CatpyError(
                "The scale cannot be estimated without a test of fit. Add AGGREGATE, or simplify "
                "the model.",
                given.spans["scale"],
            )
        fit = fit if scale == "none" else fit.scaled(scale**2)
        tables += [*_global_tables(fit), *_effect_tests(fit), _estimates(fit), *_odds_ratios(fit)]
        asked = [
            contrasts.ContrastRequest(fit.hypothesis(s), contrasts.ContrastSettings.read(s.options))
            for s in statements
            if isinstance(s, nodes.Contrast)
        ]
        fit.contrasts.update({each.hypothesis.label: each.hypothesis.C for each in asked})
        return fit, [
            *tables,
            *contrasts.contrast_tables(asked, fit, "Contrast Test Results", self.log),
        ]


def _goodness_of_fit(fit: GlmResult, *, aggregate: bool) -> dict[str, ChiSquare]:
    model, units = fit.model, fit.units
    if isinstance(units, Multinomial):
        y, pi = units.y, units.link.probabilities(fit.eta)
    else:
        y, pi = units.w * np.hstack([units.y, 1 - units.y]), np.hstack(fit.scalar[1][:2])
    groups = int(model.freq.sum())
    if aggregate:
        _, first, cell = np.unique(
            np.column_stack([model.design.X[:, 0], model.offset]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        y = np.column_stack([np.bincount(cell, column) for column in y.T])
        pi = pi[first]
        groups = len(first)
    fitted = np.maximum(pi * y.sum(axis=1, keepdims=True), 1e-300)
    df = groups * (y.shape[1] - 1) - len(fit.estimate.coefficients)
    return {
        "Deviance": ChiSquare.of(df, 2 * special.rel_entr(y, fitted).sum()),
        "Pearson": ChiSquare.of(df, ((y - fitted) ** 2 / fitted).sum()),
    }


def _global_tables(fit: GlmResult) -> Iterator[Table]:
    model, estimate = fit.model, fit.estimate
    slopes = [p.effect != "Intercept" for p in fit.design.parameters]
    L = np.eye(len(slopes))[slopes & ~estimate.design.redundant]
    df, null, maximum, free = fit.submodel(L)
    deviances = -2 * np.array([null.loglik(maximum.coefficients), fit.loglik]) / fit.phi
    p = np.array([free.shape[1], len(estimate.coefficients)])
    values = np.array(
        [deviances + 2 * p, deviances + p * np.log(model.freq @ model.trials), deviances]
    )
    data: dict[str, Cells] = {
        "Criterion": ["AIC", "SC", "-2 Log L"],
        "InterceptOnly": values[:, 0],
        "InterceptAndCovariates": values[:, 1],
    }
    names = (
        ("Intercept Only", "Intercept and Covariates")
        if not all(slopes)
        else ("Without Covariates", "With Covariates")
    )
    yield Table(
        "FitStatistics",
        "Model Fit Statistics",
        data,
        style=Style(1, dict(zip(list(data)[1:], names, strict=True))),
    )
    if df:
        score, information = model.likelihood.derivatives(free @ maximum.coefficients)
        statistics = [
            deviances[0] - deviances[1],
            score @ linalg.solve(information, score) / fit.phi,
        ]
        tests = [*(ChiSquare.of(df, value) for value in statistics), estimate.wald(L)]
        yield Table(
            "GlobalTests",
            "Testing Global Null Hypothesis: BETA=0",
            {"Test": ["Likelihood Ratio", "Score", "Wald"], **columns.test_columns(tests)},
        )


def _effect_tests(fit: GlmResult) -> Iterator[Table]:
    if fit.type3 and (
        fit.model.link == "glogit" or any(r.categorical for r in fit.design.regressors.values())
    ):
        tests = [fit.estimate.wald(L) for L in fit.type3.values()]
        # Under full-rank coding, an effect inside an interaction is not averaged over it.
        joint = any(len(e.variables) > 1 for e in fit.model.predictors.effects) and any(
            r.coding not in ("direct", "glm") for r in fit.design.regressors.values()
        )
        yield Table(
            "ModelANOVA",
            "Joint Tests" if joint else "Type 3 Analysis of Effects",
            {"Effect": list(fit.type3), **columns.test_columns(tests, "WaldChiSq")},
        )


def _estimates(fit: GlmResult) -> Table:
    model, parameters, found = fit.model, fit.design.parameters, fit.estimate.parameters
    given, levels = model.request.options, level_columns(fit, "Variable")
    logits = [model.predictors.logits[p.function - 1] if p.function else "" for p in parameters]
    labels: dict[str, Cells] = {"Variable": [p.effect for p in parameters]}
    labels |= {f"ClassVal{place}": cells for place, cells in enumerate(list(levels.values())[1:])}
    if model.link == "glogit":
        labels["Response"] = logits
    else:
        labels["ClassVal0"] = [
            logit or level for logit, level in zip(logits, labels["ClassVal0"], strict=True)
        ]
    data = labels | {
        "DF": (~fit.estimate.design.redundant).astype(int),
        "Estimate": found.value,
        "StdErr": found.se,
    }
    data |= {"WaldChiSq": found.chisq, "ProbChiSq": found.p} | (
        {"ExpEst": np.exp(found.value)} if "expb" in given else {}
    )
    notes = [] if fit.phi == 1 else [f"The covariance is multiplied by {fit.phi:.4f}, for SCALE=."]
    if "clparm" in given:
        data["LowerCL"], data["UpperCL"] = found.limits(given.get("alpha", 0.05))
        notes.append(columns.limits_note(given.get("alpha", 0.05)))
    return parameter_table(
        "ParameterEstimates",
        "Analysis of Maximum Likelihood Estimates",
        fit,
        data,
        len(labels),
        notes,
    )


def _odds_ratios(fit: GlmResult) -> Iterator[Table]:
    """For each variable in no other effect: a unit's rise, or each level against the reference."""
    model, design = fit.model, fit.design
    mentions = [name for effect in model.predictors.effects for name in effect.variables]
    names: list[str] = []
    rows: list[Array] = []
    for term in design.terms:
        if term.name not in design.regressors or mentions.count(term.name) > 1:
            continue
        regressor, factor = design.regressors[term.name], design.regressors[term.name].factor
        steps, labels = np.ones((1, 1)), [term.name]
        if regressor.categorical:
            coded = replace(regressor, codes=np.arange(len(factor))).columns()
            steps = np.delete(coded - coded[regressor.reference], regressor.reference, axis=0)
            others = np.delete(np.array(factor.labels, object), regressor.reference)
            labels = [
                f"{term.name} {level} vs {factor.labels[regressor.reference]}" for level in others
            ]
        rows.append(np.zeros((len(steps) * design.copies, len(design.parameters))))
        rows[-1][:, term.columns] = np.kron(steps, np.eye(design.copies))
        names += [label for label in labels for _ in range(design.copies)]
    if not names or "logit" not in model.link:
        return
    alpha = model.request.options.get("alpha", 0.05)
    found = fit.values(np.vstack(rows))
    data: dict[str, Cells] = {"Effect": names}
    if model.link == "glogit":
        data["Response"] = list(model.predictors.logits) * (len(names) // design.copies)
    style = Style(len(data), {"OddsRatioEst": "Odds Ratio"})
    data |= dict(
        zip(
            ("OddsRatioEst", "LowerCL", "UpperCL"),
            np.exp([found.value, *found.limits(alpha)]),
            strict=True,
        )
    )
    yield Table("OddsRatios", "Odds Ratio Estimates", data, [columns.limits_note(alpha)], style)
