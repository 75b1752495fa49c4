"""GENMOD's REPEATED statement: clusters, the GEE fit, and its tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from catpy.compiler.regression.glm import Glm
from catpy.compiler.regression.long_format import Ordering, Rows
from catpy.core import limits
from catpy.core.arrays import Array, Segments, group
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.data.dataset import Dataset
from catpy.data.formats import plain
from catpy.data.view import require_order
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gee import correlation
from catpy.estimators.gee import equations as gee
from catpy.estimators.gee.correlation import Clusters, CorrelationError
from catpy.estimators.robust import PivotalError
from catpy.procs.inference import columns, diagnostics
from catpy.procs.regression.result import GlmResult
from catpy.procs.regression.tables import convergence, facts_table, level_columns, parameter_table
from catpy.report.table import Cells, Style, Table, numbered
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Number, Option
from catpy.syntax.options import OptionSet

FEW_CLUSTERS = 40
_NAMES = {
    "ind": "Independent",
    "exch": "Exchangeable",
    "ar": "AR(1)",
    "mdep": "m-Dependent",
    "un": "Unstructured",
}
_COVARIANCES = {"sandwich": "Empirical", "jackknife": "Jackknife", "md": "Mancl-DeRouen"}
_WORD = options.word(
    " ".join(_NAMES),
    cs="exch",
    indep="ind",
    independent="ind",
    exchangeable="exch",
    unstr="un",
    ar1="ar",
)


def _type(option: Option) -> tuple[str, int]:
    """The structure, and the number in brackets after it."""
    value = option.value
    if not isinstance(value, Option):
        return _WORD(option), 1
    kind = _WORD(replace(option, value=value.name))
    order, *rest = value.value if isinstance(value.value, tuple) and value.value else [None]
    if (
        rest
        or not isinstance(order, Number)
        or order.value < 1
        or order.value % 1
        or (kind != "mdep" and (kind, order.value) != ("ar", 1))
    ):
        raise options.wrong(option, "IND, EXCH, AR(1), MDEP(m) or UN")
    return kind, int(order.value)


REPEATED = OptionSet(
    "GENMOD's REPEATED",
    options.flags("corrw modelse covb")
    | {
        "type": _type,
        "within": options.variable,
        "covest": options.word(
            " ".join(_COVARIANCES), empirical="sandwich", mancl="md", manclderouen="md"
        ),
        "maxiter": options.whole(1),
    },
    {"corr": "type", "withinsubject": "within", "maxit": "maxiter", "ecovb": "covb"},
)


class Repeated:
    def __init__(self, statement: nodes.Subject, dataset: Dataset) -> None:
        self._span, self._given = statement.span, REPEATED.read(statement.options)
        self._kind, self._reach = self._given.get("type", ("ind", 1))
        self._subject = list(
            map(
                dataset.find,
                [*statement.term.crossed, *(n.variable for n in statement.term.nested)],
            )
        )
        self._within = dataset.find(self._given["within"]) if "within" in self._given else None
        self.variables = [*self._subject, *filter(None, [self._within])]

    def analyse(
        self, model: Glm, scale: str | float, log: Log
    ) -> tuple[GlmResult, list[Table], Callable[[Array], ChiSquare]]:
        """The fit, its tables, and its score test."""
        if model.family == "multinomial" and self._kind != "ind":
            raise CatpyError(
                "A multinomial response takes only TYPE=IND, as in SAS.", self._given.spans["type"]
            )
        if scale == "deviance":
            raise CatpyError(
                "GEE estimates the scale from Pearson residuals. Use SCALE=PEARSON.",
                model.request.model.span,
            )
        model, clusters = self._clustered(model, log)
        start = GlmResult.by_ml(model, Log(), observed=False)
        if start.estimate.unbounded is not None:
            raise CatpyError(
                f"{start.separation()}. So GEE has no finite estimate. Pool levels, or drop the "
                "effect.",
                model.request.model.span,
            )
        block, structure = model.block(1.0), self._structure(clusters)
        maxiter, covest = self._given.get("maxiter", 100), self._given.get("covest", "sandwich")
        try:
            equations, converged = gee.solve(
                block, clusters, structure, start.estimate.coefficients, maxiter
            )
            root = equations.root(covest)
        except (CorrelationError, PivotalError) as error:
            raise self._refusal(error) from None
        fixed = 1.0 if model.factor and scale == "default" else scale
        phi = equations.phi if isinstance(fixed, str) else fixed
        fit = GlmResult.of(
            model,
            Estimate(model.reduced, equations.coefficients, root, converged=converged),
            "GEE",
            phi,
        )
        self._caution(fit, clusters, covest, log)

        def score_test(L: Array) -> ChiSquare:
            _, _, maximum, free = fit.submodel(L)
            try:
                null, done = gee.solve(
                    block, clusters, structure, free @ maximum.coefficients, maxiter, free
                )
            except CorrelationError:
                done = False
            if not done:
                log.warn(
                    "The fit under a null hypothesis failed, so it has no score test. Use the "
                    "WALD option.",
                    self._span,
                )
                return ChiSquare(0, np.nan)
            return null.score_test(fit.null_space(L)[0])

        return fit, list(self._tables(fit, equations, covest)), score_test

    def _clustered(self, model: Glm, log: Log) -> tuple[Glm, Clusters]:
        """Occasions are numbered before rows are dropped, so a missing response leaves a gap."""
        all_rows = model.all_rows
        keys = [all_rows.factor(name, Ordering("internal")) for name in self._subject]
        subject = group(
            [codes + 1 for codes, _ in keys], [len(factor) + 1 for _, factor in keys], len(all_rows)
        )[0]
        if self._within:
            occasion = all_rows.factor(
                self._within, model.request.classes.get(self._within, Ordering())
            )[0]
        else:
            order, occasion = np.argsort(subject, kind="stable"), np.empty(len(subject), int)
            occasion[order] = (
                np.arange(len(subject)) - Segments(subject[order]).starts[subject[order]]
            )
            if self._kind not in ("ind", "exch"):
                require_order(all_rows.dataset, f"Without WITHIN=, TYPE={self._kind.upper()} needs")
                log.note(
                    "There is no WITHIN=, so a subject's occasions are taken in the order of the "
                    "rows.",
                    self._span,
                )
        if len(model.rows) < len(all_rows):
            used = np.searchsorted(all_rows.index, model.rows.index)
            subject, occasion = subject[used], occasion[used]
        key = subject * (occasion.max() + 1) + occasion
        if (np.diff(key) < 0).any():
            order = np.argsort(key)
            model = model.sorted(order)
            key = key[order]
            subject = subject[order]
            occasion = occasion[order]
        starts = np.diff(subject, prepend=-1) != 0
        groups = Segments(np.cumsum(starts) - 1)
        if (twice := np.flatnonzero(np.diff(key) == 0)).size:
            raise CatpyError(
                f"There are two rows with {_values(model.rows, self.variables, twice[0])}. If "
                "subjects in different groups share a number, write subject=id(group); otherwise "
                "remove the duplicate.",
                self._span,
            )
        if (varying := np.flatnonzero(model.freq != model.freq[groups.starts][groups.of])).size:
            raise CatpyError(
                "With REPEATED, FREQ counts whole subjects, but it varies within "
                f"{_values(model.rows, self._subject, varying[0])}. Give all of a subject's rows "
                "one frequency, or use WEIGHT.",
                self._span,
            )
        return model, Clusters(groups, occasion, model.freq[groups.starts])

    def _structure(self, clusters: Clusters) -> correlation.Structure:
        if self._kind in ("un", "mdep") or "corrw" in self._given:
            copies = len(clusters.groups) if self._kind in ("un", "mdep") else 20
            limits.check_size(
                float(copies) * clusters.occasions**2,
                "The working correlation",
                "Use TYPE=EXCH or AR(1), without CORRW.",
                self._span,
            )
        if self._kind in ("un", "mdep"):
            return correlation.Unstructured(clusters, self._reach if self._kind == "mdep" else None)
        if self._kind == "ar":
            return correlation.Autoregressive(clusters)
        return (correlation.Exchangeable if self._kind == "exch" else correlation.Independent)(
            clusters
        )

    def _refusal(self, error: CorrelationError | PivotalError) -> CatpyError:
        if isinstance(error, PivotalError):
            message = (
                "Without one of the subjects, some parameter has no estimate, so this covariance "
                "does not exist. Use COVEST=SANDWICH, or simplify the model."
            )
        elif error.cause == "pairs":
            message = (
                "There are no more pairs of responses than parameters, so the working correlation "
                "cannot be estimated. Check SUBJECT=, or use a simpler TYPE=."
            )
        else:
            message = (
                "The estimated working correlation is not positive definite. Use a simpler TYPE=, "
                "such as IND; the standard errors remain valid."
            )
        return CatpyError(message, self._span)

    def _caution(self, fit: GlmResult, clusters: Clusters, covest: str, log: Log) -> None:
        count, estimate = clusters.copies.sum(), fit.estimate
        if count < 2:
            raise CatpyError(
                "All the rows belong to one subject, and GEE needs several. Check SUBJECT=.",
                self._span,
            )
        if not fit.estimate.converged:
            log.warn(
                "GEE did not converge. The results are those of the last iteration, and are not "
                "to be trusted. Raise MAXITER=, or use a simpler TYPE=.",
                self._span,
            )
        diagnostics.check_rank(estimate, log, self._span)
        if count < FEW_CLUSTERS and covest == "sandwich":
            log.note(
                f"With only {plural(count, 'cluster')}, empirical standard errors tend to be too "
                "small. COVEST=MD (Mancl-DeRouen) or COVEST=JACKKNIFE in REPEATED corrects for "
                "that.",
                self._span,
            )

    def _tables(self, fit: GlmResult, equations: gee.Equations, covest: str) -> Iterator[Table]:
        clusters, alpha = equations.clusters, fit.model.request.options.get("alpha", 0.05)
        facts = {
            "Correlation Structure": _NAMES[self._kind].replace("m-", f"{self._reach}-"),
            "Subject Effect": "*".join(self._subject),
        }
        facts |= {"Within-Subject Effect": self._within} if self._within else {}
        sizes = {
            "Number of Clusters": clusters.copies.sum(),
            "Maximum Cluster Size": clusters.groups.sizes.max(),
            "Minimum Cluster Size": clusters.groups.sizes.min(),
        }
        yield facts_table(
            "GEEModInfo",
            "GEE Model Information",
            facts | {name: str(int(size)) for name, size in sizes.items()},
        )
        yield convergence(fit)
        if "corrw" in self._given:
            R = equations.structure.matrix(equations.alpha)
            yield Table(
                "GEEWCorr",
                "Working Correlation Matrix",
                {"RowName": [f"Row{k + 1}" for k in range(len(R))], **numbered(R)},
                style=Style(1, {"RowName": ""}),
            )
        if self._kind == "exch":
            yield Table(
                "GEEExchCorr",
                "Exchangeable Working Correlation",
                {"Correlation": [float(equations.alpha)]},
                style=Style(0),
            )

        # Pan (2001): the quasi-likelihood is that of independence, at this estimate.
        root, quasi = fit.estimate.cov_factor, fit.loglik / fit.phi
        penalty = np.vdot(root, equations.independence_information @ root) / fit.phi
        values = [2 * penalty - 2 * quasi, 2 * len(equations.coefficients) - 2 * quasi]
        yield Table(
            "GEEFitCriteria", "GEE Fit Criteria", {"Criterion": ["QIC", "QICu"], "Value": values}
        )
        if "covb" in self._given:
            data: dict[str, Cells] = {
                "Parameter": fit.design.labels,
                **numbered(fit.estimate.covariance),
            }
            yield Table("GEERCov", f"Covariance Matrix ({_COVARIANCES[covest]})", data)
        yield _estimates("GEEEmpPEst", _COVARIANCES[covest], fit, fit.estimate, alpha, [])
        if "modelse" in self._given:
            naive = replace(fit.estimate, cov_factor=equations.root("model") * np.sqrt(fit.phi))
            note = f"These trust the working correlation. The scale is {np.sqrt(fit.phi):.4f}."
            yield _estimates("GEEModPEst", "Model-Based", fit, naive, alpha, [note])


def _estimates(
    name: str, kind: str, fit: GlmResult, estimate: Estimate, alpha: float, notes: list[str]
) -> Table:
    labels, found = level_columns(fit, "Parm"), estimate.parameters
    low, high = found.limits(alpha)
    data = labels | {
        "Estimate": found.value,
        "Stderr": found.se,
        "LowerCL": low,
        "UpperCL": high,
        "Z": found.z,
        "ProbZ": found.p,
    }
    title = f"Analysis of GEE Parameter Estimates, with {kind} Standard Errors"
    return parameter_table(
        name, title, fit, data, len(labels), [columns.limits_note(alpha), *notes]
    )


def _values(rows: Rows, names: list[str], place: int) -> str:
    return ", ".join(
        f"{name}={plain(rows.columns[name].take(rows.index[place : place + 1]).dense()[0])}"
        for name in names
    )
