"""PROC GENMOD."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from catpy.compiler.regression.glm import Glm, GlmRequest
from catpy.compiler.regression.long_format import Ordering
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data.dataset import Dataset
from catpy.data.levels import Order
from catpy.estimators.estimate import ChiSquare, EstimatedValues
from catpy.procs.base import Takes
from catpy.procs.inference import columns
from catpy.procs.inference.fitted import HypothesisTest
from catpy.procs.regression import base
from catpy.procs.regression.dispersion import dispersed, fit_tables, scale_rule
from catpy.procs.regression.estimates import ESTIMATE, estimate_table
from catpy.procs.regression.repeated import REPEATED, Repeated
from catpy.procs.regression.result import GlmResult
from catpy.procs.regression.tables import convergence, level_columns, parameter_table
from catpy.report.table import Cells, Style, Table
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Node
from catpy.syntax.options import Options, OptionSet, either, flags, number, word
from catpy.syntax.settings import option

_LINKS = {  # the default first
    "binomial": ("logit", "probit", "cloglog", "log", "identity"),
    "poisson": ("log", "identity"),
    "normal": ("identity", "log"),
    "multinomial": ("cumlogit",),
}
_CONTRAST = OptionSet("CONTRAST", flags("wald"))
Test = Callable[[Array], ChiSquare]

_MODEL = OptionSet(
    "GENMOD's MODEL",
    base.MODEL
    | flags("type3 wald pscale dscale noscale waldci")
    | {
        "dist": word(
            " ".join(_LINKS),
            bin="binomial",
            b="binomial",
            poi="poisson",
            p="poisson",
            nor="normal",
            n="normal",
            mult="multinomial",
        ),
        "link": word(
            "logit probit cloglog log identity cumlogit",
            cll="cloglog",
            id="identity",
            clogit="cumlogit",
        ),
        "scale": either(
            word("deviance pearson", d="deviance", p="pearson"),
            number(0),
            wanted="DEVIANCE, PEARSON or a positive number",
        ),
    },
    dict.fromkeys(["d", "dis", "distribution", "err", "error"], "dist") | {"maxit": "maxiter"},
)


class GenmodSettings(base.RegressionSettings, owner="PROC GENMOD"):
    """The options of the PROC GENMOD statement."""

    rorder: Order = option(options.choice(Order), Order.FORMATTED)


class ProcGenmod(base.Regression[GenmodSettings]):
    settings_type = GenmodSettings
    model_options = _MODEL
    heading = "The GENMOD Procedure"
    statements = (
        *base.STATEMENTS,
        Takes("model", nodes.Regression, _MODEL),
        Takes("repeated", nodes.Subject, REPEATED),
        Takes("contrast", nodes.Contrast, _CONTRAST),
        Takes("estimate", nodes.Estimate, ESTIMATE),
    )

    def class_defaults(self) -> Ordering:
        return Ordering(self.settings.order)

    def request(
        self, model: nodes.Regression, given: Options, statements: Sequence[Node], dataset: Dataset
    ) -> GlmRequest:
        family = given.get("dist", "binomial" if model.trials else "normal")
        link = given.get("link", _LINKS[family][0])
        if model.trials and family != "binomial":
            raise CatpyError(
                "events/trials is a binomial response. Use DIST=BINOMIAL.", given.spans["dist"]
            )
        if link not in _LINKS[family]:
            raise CatpyError(
                f"LINK={link.upper()} does not suit a {family} response. Check DIST=, or use "
                f"LINK={_LINKS[family][0].upper()}.",
                given.spans["link"],
            )
        if "dist" not in given and not model.trials:
            self.log.note(
                "There is no DIST=, so the response is taken as normal, as in SAS.", model.span
            )
        subject = self.last(statements, nodes.Subject)
        needed = Repeated(subject, dataset).variables if subject else []
        ordering = Ordering(self.settings.rorder, self.settings.descending)
        return GlmRequest(model, given, family, link, ordering, needed=needed)

    def analyse(self, model: Glm, statements: Sequence[Node]) -> tuple[GlmResult, list[Table]]:
        given = model.request.options
        subjects = [s for s in statements if isinstance(s, nodes.Subject)]
        rule = scale_rule(model)
        test: Test
        if subjects:
            kind, repeated = "Score", Repeated(subjects[-1], model.rows.dataset)
            fit, tables, test = repeated.analyse(model, rule, self.log)
        else:
            kind, fit = "LR", dispersed(GlmResult.by_ml(model, self.log, observed=True))
            tables = [convergence(fit), *fit_tables(fit), _estimates(fit)]
            test = partial(fit.likelihood_ratio, profile_scale=rule == "ml")
        tests = {"Wald": fit.estimate.wald, kind: test}
        if "type3" in given:
            own = "Wald" if "wald" in given else kind
            found = [tests[own](L) for L in fit.type3.values()]
            if own == "LR" and any(np.isnan(each.value) and each.df for each in found):
                self.log.warn(
                    "The fit without some effect failed, so it has no test. Add the WALD option.",
                    given.spans["type3"],
                )
            title = f"{own} Statistics for Type 3 {'GEE ' if subjects else ''}Analysis"
            data = {"Source": list(fit.type3), **columns.test_columns(found)}
            data["Method"] = [own] * len(found)
            tables.append(Table("Type3", title, data, style=Style(hidden=("Method",))))
        elif "wald" in given:
            self.log.warn("WALD has no effect without TYPE3.", given.spans["wald"])
        tables += self._contrasts(
            fit, [s for s in statements if isinstance(s, nodes.Contrast)], tests, kind
        )
        if estimates := [s for s in statements if isinstance(s, nodes.Estimate)]:
            tables.append(estimate_table(fit, estimates, self.log))
        return fit, tables

    def _contrasts(
        self,
        fit: GlmResult,
        statements: Sequence[nodes.Contrast],
        tests: dict[str, Test],
        usual: str,
    ) -> Iterator[Table]:
        kinds, found = [], []
        for statement in statements:
            label = statement.label.value
            hypothesis = fit.hypothesis(statement)
            fit.contrasts[label] = hypothesis.C
            kind = "Wald" if _CONTRAST.read(statement.options) else usual
            kinds.append(kind)
            found.append(
                fit.test(hypothesis, self.log, HypothesisTest(kind, tests[kind], kind != "LR"))
            )
        if statements:
            data: dict[str, Cells] = {
                "Contrast": [s.label.value for s in statements],
                **columns.test_columns(found),
                "Type": kinds,
            }
            yield Table("Contrasts", "Contrast Results", data)


def _estimates(fit: GlmResult) -> Table:
    rule, alpha = scale_rule(fit.model), fit.model.request.options.get("alpha", 0.05)
    scale = np.sqrt(fit.phi)
    error = scale / np.sqrt(2 * fit.model.freq.sum()) if rule == "ml" else 0.0
    labels = {
        name: [*cells, "Scale" if name == "Parameter" else ""]
        for name, cells in level_columns(fit, "Parameter").items()
    }
    data: dict[str, Cells] = {
        **labels,
        "DF": [*(~fit.estimate.design.redundant).astype(int), int(rule == "ml")],
    }
    limits = np.exp(EstimatedValues(np.log(scale), np.array(error / scale)).limits(alpha))
    own = columns.estimate_columns(
        fit.estimate.parameters, columns.ESTIMATE | columns.LIMITS | columns.WALD, alpha
    )
    data |= {
        name: np.append(own[name], last)
        for name, last in zip(own, (scale, error, *limits, np.nan, np.nan), strict=True)
    }
    how = {
        "ml": "estimated by maximum likelihood",
        "pearson": "the root of Pearson's chi-square over its DF",
        "deviance": "the root of the deviance over its DF",
    }
    notes = [columns.limits_note(alpha), f"The scale is {how.get(str(rule), 'held fixed')}."]
    table = parameter_table(
        "ParameterEstimates",
        "Analysis of Maximum Likelihood Parameter Estimates",
        fit,
        data,
        len(labels),
        notes,
    )
    aliases = {"LowerWaldCL": "LowerCL", "UpperWaldCL": "UpperCL"}
    return replace(table, style=replace(table.style, aliases=aliases))
