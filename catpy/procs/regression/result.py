"""A fitted generalized linear model, and the tests that both procedures make of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from catpy.compiler import estimable
from catpy.compiler.contingency import describe
from catpy.compiler.design import CodedDesign
from catpy.compiler.hypotheses import LinearHypothesis, contrast_matrix, terms_named
from catpy.compiler.regression.glm import Glm
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.estimators import linalg, newton
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.likelihood.distributions import Mean, Scalar
from catpy.estimators.likelihood.likelihood import Likelihood, Multinomial
from catpy.procs.inference import columns
from catpy.procs.inference.charts import forest
from catpy.procs.inference.fitted import FittedModel
from catpy.procs.inference.operators import Operator, Operators
from catpy.report.chart import Chart, ChartMaker, ResidualChart
from catpy.report.table import Table
from catpy.syntax import nodes


@dataclass(frozen=True, eq=False, kw_only=True)
class GlmResult(FittedModel):
    """`phi` is the dispersion that the estimate's covariance has been multiplied by."""

    design: CodedDesign
    model: Glm
    phi: float
    contrasts: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Glm, estimate: Estimate, method: str = "ML", phi: float = 1.0) -> GlmResult:
        return cls(
            method=method,
            by=model.by,
            design=model.design,
            estimate=estimate,
            model=model,
            phi=float(phi),
        )

    @cached_property
    def units(self) -> Scalar | Multinomial:
        return self.model.units(self.model.freq)

    @classmethod
    def by_ml(cls, model: Glm, log: Log, *, observed: bool) -> GlmResult:
        likelihood, span = model.likelihood, model.request.model.span
        maximum = likelihood.maximise(
            iterations=model.request.options.get("maxiter", newton.ITERATIONS)
        )
        root = maximum.cov_factor(
            likelihood.derivatives(maximum.coefficients, observed=observed)[1]
        )
        fit = cls.of(
            model,
            Estimate(
                model.reduced,
                maximum.coefficients,
                root,
                None,
                maximum.unbounded,
                maximum.converged,
            ),
        )
        if maximum.unbounded is not None:
            count = plural(fit.estimate.infinite.sum(), "parameter has", "parameters have")
            log.warn(
                f"{fit.separation()}. So {count} no finite estimate; they are marked #, and the "
                "rest of the results stand. To estimate them, pool levels or drop the effect.",
                span,
            )
        if not maximum.converged:
            log.warn(
                "The fit did not converge. The results are those of the last iteration, and are "
                "not to be trusted. Raise MAXITER=, or simplify the model.",
                span,
            )
        return fit

    def scaled(self, phi: float) -> GlmResult:
        return GlmResult.of(
            self.model,
            replace(self.estimate, cov_factor=self.estimate.cov_factor * np.sqrt(phi)),
            self.method,
            phi,
        )

    @cached_property
    def eta(self) -> Array:
        return self.model.likelihood.blocks[0].eta(self.estimate.coefficients)

    @cached_property
    def loglik(self) -> float:
        return float(self.units.loglik(self.eta))

    @cached_property
    def scalar(self) -> tuple[Scalar, Mean]:
        assert isinstance(self.units, Scalar)
        return self.units, self.units.link.mean(self.eta)

    @cached_property
    def limiting(self) -> Array:
        """The rows whose linear predictor is infinite."""
        if self.estimate.unbounded is None:
            return np.zeros(len(self.eta), bool)
        return np.asarray(
            (
                abs(self.model.reduced.Z @ self.estimate.unbounded)
                > 1e-9 * abs(self.model.reduced.Z).max()
            ).any(axis=(1, 2))
        )

    def separation(self) -> str:
        """Name the simplest effect whose levels account for the infinite predictors."""
        model, limiting = self.model, self.limiting
        regressors, infinite = model.design.regressors, self.estimate.infinite
        terms = [
            t
            for t in model.design.terms
            if t.effect and t.effect.variables and infinite[t.columns].any()
        ]
        places, covered = [], np.zeros(len(limiting), bool)
        # Zero cells can also form a pattern in which no margin is empty.
        cells = [list(regressors)] if regressors else []
        for names in sorted((t.effect.variables for t in terms if t.effect), key=len) + cells:
            if all(regressors[name].categorical for name in names):
                levels, cell = np.unique(
                    [regressors[name].codes for name in names], axis=1, return_inverse=True
                )
                whole = (np.bincount(cell, ~limiting) == 0) & (np.bincount(cell, ~covered) > 0)
                places += [
                    f"({describe([regressors[n].factor for n in names], at)})"
                    for at in levels.T[whole]
                ]
                covered |= whole[cell]
        if covered[limiting].all():
            where = listing(places, 6)
        elif model.family == "poisson":
            where = f"rows {listing(np.sort(model.rows.index[limiting]) + 1, 6)}"
        else:
            where = f"{plural(limiting.sum(), 'row')}, through {listing(t.name for t in terms)}"
        if model.family == "poisson":
            return f"The fitted counts are zero for {where}, where {model.name} is always 0"
        kind = (
            "Complete" if limiting.all() and not self.estimate.cov_factor.size else "Quasi-complete"
        )
        return (
            f"{kind} separation: some outcome of {model.name} has a fitted probability of zero "
            f"for {where}"
        )

    # ---- Tests

    @cached_property
    def type3(self) -> dict[str, Array]:
        terms = [term for term in self.design.terms if term.effect and term.effect.variables]
        return {
            term.name: estimable.type3(term, self.design, self.model.reduced.aliases)
            for term in terms
        }

    def null_space(self, L: Array) -> tuple[Array, Array]:
        """In the estimator's coordinates: the independent rows of L, and the submodel L b = 0."""
        rows = L @ self.model.reduced.transform
        sizes = np.linalg.norm(rows, axis=1, keepdims=True)
        tested, free = linalg.split_space(rows / np.where(sizes > 0, sizes, 1))
        return tested.T, free

    def submodel(self, L: Array) -> tuple[int, Likelihood, newton.Maximum, Array]:
        tested, free = self.null_space(L)
        likelihood = self.model.likelihood.within(free)
        return len(tested), likelihood, likelihood.maximise(), free

    def likelihood_ratio(self, L: Array, *, profile_scale: bool = False) -> ChiSquare:
        """With `profile_scale`, the normal variance is estimated again in the submodel."""
        try:
            df, likelihood, maximum, _ = self.submodel(L)
        except newton.BoundaryError:
            return ChiSquare(len(self.null_space(L)[0]), np.nan)
        loglik = likelihood.loglik(maximum.coefficients) if maximum.converged else np.nan
        if profile_scale:
            return ChiSquare.of(df, self.model.freq.sum() * np.log(np.divide(loglik, self.loglik)))
        return ChiSquare.of(df, 2 * (self.loglik - loglik) / self.phi)

    def hypothesis(self, node: nodes.Hypothesis) -> LinearHypothesis:
        design = self.design
        # With a combination of levels absent, an even spread is not defined, and SAS makes none.
        complete = (
            all(e.nested or len(e.crossed) < 2 for e in self.model.predictors.effects)
            or not design.expansion.absent.any()
        )
        rows = []
        for row in node.rows:
            C = contrast_matrix([row], design)
            named = {term.name for part in row for term in terms_named(part.term, design)}
            rows.append(
                estimable.filled_in(C, named, design, self.model.reduced.aliases) if complete else C
            )
        return LinearHypothesis(node.label.value, np.vstack(rows), node.span)

    # ---- For Python users

    def anova(self) -> Table:
        tests = [self.estimate.wald(L) for L in self.type3.values()]
        return Table(
            "ANOVA",
            "Wald Tests of Effects",
            {"Source": list(self.type3), **columns.test_columns(tests)},
        )

    def predicted(self) -> Table:
        data = {"Obs": self.model.rows.index + 1}
        if isinstance(self.units, Multinomial):
            assert self.model.factor is not None
            pi = self.units.link.probabilities(self.eta)
            data |= {
                f"P({label})": column
                for label, column in zip(self.model.factor.labels, pi.T, strict=True)
            }
        else:
            units, mean = self.scalar
            data |= {
                "Observed": units.y[:, 0],
                "Predicted": mean.mu[:, 0],
                "Residual": units.residual(mean)[:, 0],
            }
        order = np.argsort(data["Obs"])
        return Table(
            "Predicted", "Predicted Values", {name: column[order] for name, column in data.items()}
        )

    def operators(self, contrasts: Mapping[str, Array]) -> Operators:
        X, logits = self.design.X, self.model.predictors.logits
        rows = [f"{row + 1} {logit}".strip() for row in self.model.rows.index for logit in logits]
        design = Operator("X", "the design", X.reshape(len(rows), -1), rows, self.design.labels)
        return Operators("", [design], contrasts, self.design.labels)

    def charts(self) -> dict[str, ChartMaker]:
        estimates = {self.method: self.estimate}
        logits = [f"{self.model.name}={level}" for level in self.model.predictors.logits]
        charts: dict[str, ChartMaker] = {
            "estimates": lambda: forest(self.design, estimates, logits.__getitem__)
        }
        return charts | ({"residuals": self._residuals} if self.model.family == "poisson" else {})

    def _residuals(self) -> Chart:
        units, mean = self.scalar
        pearson = units.residual(mean) * np.sqrt(self.model.weight[:, None] / units.variance(mean))
        names = [f"row {row + 1}" for row in self.model.rows.index]
        return ResidualChart(
            title="Residuals",
            x=mean.mu[:, 0],
            y=pearson[:, 0],
            x_label="Fitted count",
            y_label="Pearson residual",
            names=names,
        )


def refusal(model: Glm) -> CatpyError:
    return CatpyError(
        f"With LINK={model.link.upper()} there is no estimate inside the model's range: some "
        f"fitted mean of {model.name} would be at its limit or past it. Use the distribution's "
        "usual link, or pool sparse levels.",
        model.request.model.span,
    )
