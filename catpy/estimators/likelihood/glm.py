"""A generalized linear model on arrays: its ML fit, residuals, dispersion and tests.

There are n rows, each with k linear predictors: one, or for a multinomial response one fewer than
its levels. The design is `Reduced`, with Z of n x k x p. A hypothesis L b = 0 has a column for
each of the design's original parameters. The formulas are those of McCullagh and Nelder (1989),
chapters 2 and 12.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg, newton
from catpy.estimators.estimate import ChiSquare, Estimate, NoEstimateError
from catpy.estimators.likelihood.criteria import GoodnessOfFit, InformationCriteria
from catpy.estimators.likelihood.distributions import (
    Dispersion,
    Distribution,
    FixedScale,
    Observations,
    ScalarDistribution,
    ScaleMethod,
    ScaleRule,
)
from catpy.estimators.likelihood.likelihood import Likelihood, Multinomial, UnitBlock
from catpy.estimators.likelihood.links import Mean
from catpy.estimators.likelihood.scalar_units import ScalarUnits
from catpy.estimators.tolerances import ZERO_SINGULAR_VALUE

_EXACT_FIT = 1e-20  # residuals with under this share of the sum of squares are rounding error
_FULL_LEVERAGE = 1 - 1e-9  # a row over this decides its own fit, and its residual cannot vary


class ExactFitError(NoEstimateError):
    """No residual is left from which to estimate the scale."""


class Constraint(NamedTuple):
    """L b = 0 in the estimator's coordinates c. The two matrices together are orthonormal."""

    rows: Array  # df x p: the hypothesis is rows c = 0
    basis: Array  # p x (p - df): the submodel is c = basis g

    @property
    def df(self) -> int:
        """The number of independent constraints."""
        return len(self.rows)


@dataclass(frozen=True)
class Glm:
    """A distribution with its link, the responses, and a design that includes any offset."""

    distribution: Distribution[Any]
    data: Observations
    design: linalg.Reduced

    def units(self, freq: Array) -> ScalarUnits | Multinomial:
        """The responses, each counted `freq` times."""
        y, w = self.data.y, self.data.prior_weight * freq[:, None]
        if isinstance(self.distribution, ScalarDistribution):
            return ScalarUnits(y, w, self.distribution)
        return Multinomial(y * w, self.distribution.link.for_levels(y.shape[1]))

    @cached_property
    def counted_units(self) -> ScalarUnits | Multinomial:
        """The responses, with their own frequencies."""
        return self.units(self.data.freq)

    @cached_property
    def likelihood(self) -> Likelihood:
        """The likelihood at a dispersion of 1."""
        return Likelihood([UnitBlock(self.counted_units, self.design.Z, self.design.offset)])

    def fit(self, *, iterations: int = newton.ITERATIONS, observed: bool = False) -> GlmFit:
        """Fit by ML. The covariance inverts the expected or the observed information."""
        maximum = self.likelihood.maximise(iterations=iterations)
        self._check_means(maximum)
        _, information = self.likelihood.derivatives(maximum.coefficients, observed=observed)
        estimate = Estimate(
            self.design,
            maximum.coefficients,
            maximum.cov_factor(information),
            unbounded=maximum.unbounded,
            converged=maximum.converged,
        )
        return self.at(estimate)

    def _check_means(self, maximum: newton.Maximum) -> None:
        """Refuse a fit in which some coefficient rests only on means that would pass below 0."""
        units = self.counted_units
        if isinstance(units, ScalarUnits):
            stranded = units.stranded(self.likelihood.blocks[0].eta(maximum.coefficients))
            if stranded.any():
                spanned, _ = linalg.split_space(self.design.Z[~stranded, 0])
                if spanned.shape[1] < maximum.basis.shape[1]:
                    raise newton.BoundaryError

    def at(self, estimate: Estimate) -> GlmFit:
        """The fitted values at an estimate, however it was found."""
        units = self.counted_units
        if isinstance(units, ScalarUnits):
            return ScalarFit(self, estimate, units)
        return MultinomialFit(self, estimate, units)

    def hypothesis(self, L: Array) -> Constraint:
        """Split the coefficients' space into what L b = 0 constrains and what it leaves free."""
        rows = L @ self.design.transform
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        constrained, free = linalg.split_space(rows / np.where(lengths > 0, lengths, 1))
        return Constraint(constrained.T, free)

    def fit_under(self, hypothesis: Constraint) -> GlmFit:
        """Fit the submodel of a hypothesis by ML, for its likelihood: it has no covariance."""
        maximum = self.likelihood.within(hypothesis.basis).maximise()
        c = hypothesis.basis @ maximum.coefficients
        no_covariance = np.zeros((len(c), 0))
        return self.at(Estimate(self.design, c, no_covariance, converged=maximum.converged))


@dataclass(frozen=True)
class GlmFit(ABC):
    """A model at an estimate. An ML estimate's covariance is for a dispersion of 1."""

    glm: Glm
    estimate: Estimate

    @cached_property
    def eta(self) -> Array:
        """The linear predictors, n x k."""
        return self.glm.likelihood.blocks[0].eta(self.estimate.coefficients)

    @cached_property
    def kernel(self) -> float:
        """The log likelihood at a dispersion of 1, without its constant."""
        return float(self.glm.counted_units.loglik(self.eta))

    @cached_property
    def limiting(self) -> Array:
        """Which rows have an infinite linear predictor."""
        Z, unbounded = self.glm.design.Z, self.estimate.unbounded
        if unbounded is None:
            return np.zeros(len(Z), bool)
        moved = abs(Z @ unbounded) > ZERO_SINGULAR_VALUE * abs(Z).max()
        return np.asarray(moved.any(axis=(1, 2)))

    @property
    @abstractmethod
    def outcomes(self) -> tuple[Array, Array]:
        """The counts and the fitted probabilities of a categorical response, both n x levels."""

    def grouped_fit(self, group: Array | None = None) -> GoodnessOfFit:
        """Test a categorical response's fit, on rows or on numbered groups of like rows."""
        counts, probabilities = self.outcomes
        groups = int(self.glm.data.freq.sum())
        if group is not None:
            _, first = np.unique(group, return_index=True)
            counts = np.column_stack([np.bincount(group, level) for level in counts.T])
            probabilities, groups = probabilities[first], len(first)
        df = groups * (counts.shape[1] - 1) - len(self.estimate.coefficients)
        return GoodnessOfFit.of_counts(counts, probabilities, df)

    def dispersion(self, rule: ScaleRule) -> Dispersion:
        """The dispersion under a rule."""
        if isinstance(rule, FixedScale):
            return Dispersion(rule.phi, rule)
        return (
            Dispersion(1.0, rule)
            if rule is ScaleMethod.NOMINAL
            else self._estimate_dispersion(rule)
        )

    @abstractmethod
    def _estimate_dispersion(self, rule: ScaleMethod) -> Dispersion: ...

    def scaled(self, phi: float) -> Estimate:
        """The estimate, with its covariance multiplied by a dispersion."""
        return replace(self.estimate, cov_factor=self.estimate.cov_factor * np.sqrt(phi))

    def loglik(self, phi: float) -> float:
        """The log likelihood as SAS prints it, which has its constant only if that holds phi."""
        if self.glm.distribution.scale_rule is ScaleMethod.ML:
            return self.full_loglik(phi)
        return self.kernel / phi

    def full_loglik(self, phi: float) -> float:
        """The log likelihood with its constant. It ignores a phi that the distribution lacks."""
        distribution = self.glm.distribution
        kernel = self.kernel / phi if distribution.scale_rule is ScaleMethod.ML else self.kernel
        return kernel + distribution.constant(self.glm.data, phi)

    def criteria(self, dispersion: Dispersion) -> InformationCriteria:
        """The information criteria of the full log likelihood, with a row as an observation."""
        parameters = len(self.estimate.coefficients) + dispersion.parameters
        rows = float(self.glm.data.freq.sum())
        return InformationCriteria(self.full_loglik(dispersion.phi), parameters, rows)

    def likelihood_ratio(self, L: Array, dispersion: Dispersion) -> ChiSquare:
        """Test L b = 0 by fitting again. The statistic is NaN if that fit fails."""
        hypothesis = self.glm.hypothesis(L)
        try:
            null = self.glm.fit_under(hypothesis)
        except newton.BoundaryError:
            return ChiSquare(hypothesis.df, np.nan)
        if not null.estimate.converged:
            return ChiSquare(hypothesis.df, np.nan)
        if dispersion.rule is ScaleMethod.ML:
            null_phi = null.dispersion(ScaleMethod.ML).phi
            fall = self.full_loglik(dispersion.phi) - null.full_loglik(null_phi)
        else:
            fall = (self.kernel - null.kernel) / dispersion.phi
        return ChiSquare.of(hypothesis.df, 2 * fall)

    def score_statistic(self, phi: float) -> float:
        """Rao's statistic for the submodel that this is the fit of, on the expected information."""
        score, information = self.glm.likelihood.derivatives(self.estimate.coefficients)
        try:
            return float(score @ linalg.solve(information, score)) / phi
        except np.linalg.LinAlgError:  # the submodel itself is fitted only in the limit
            return np.nan


@dataclass(frozen=True)
class MultinomialFit(GlmFit):
    """The fit of a response with three or more levels."""

    units: Multinomial

    @property
    def outcomes(self) -> tuple[Array, Array]:
        """The weighted counts and the fitted probabilities, both n x levels."""
        return self.units.y, self.units.link.probabilities(self.eta)

    def _estimate_dispersion(self, rule: ScaleMethod) -> Dispersion:
        raise ValueError("Single multinomial trials say nothing of the dispersion.")


@dataclass(frozen=True)
class ScalarFit(GlmFit):
    """The fit of a response with one mean. Residuals are vectors, for one copy of each row."""

    units: ScalarUnits

    @cached_property
    def mean(self) -> Mean:
        """The fitted means, n x 1."""
        return self.units.distribution.link.mean(self.eta)

    @property
    def outcomes(self) -> tuple[Array, Array]:
        """The weighted counts of events and of others, and their probabilities, both n x 2."""
        y, w = self.units.y, self.units.w
        return w * np.hstack([y, 1 - y]), np.hstack([self.mean.mu, self.mean.complement])

    @cached_property
    def residuals(self) -> Array:
        """The differences y - mu, which for events and trials are of proportions."""
        return self.units.distribution.residual(self.units.y, self.mean)[:, 0]

    @cached_property
    def _precisions(self) -> Array:
        """The reciprocals w / V(mu) of the variances."""
        variance = self.units.distribution.variance(self.mean)
        return np.asarray(self.glm.data.prior_weight / variance)[:, 0]

    @cached_property
    def _deviances(self) -> Array:
        deviances = self.units.distribution.deviances(self.units.y, self.mean)
        return np.asarray(self.glm.data.prior_weight * deviances)[:, 0]

    @property
    def pearson_residuals(self) -> Array:
        """The residuals over their standard deviations at a dispersion of 1."""
        return np.asarray(self.residuals * np.sqrt(self._precisions))

    @property
    def deviance_residuals(self) -> Array:
        """The signed roots of the rows' shares of the deviance."""
        return np.asarray(np.sign(self.residuals) * np.sqrt(self._deviances))

    @cached_property
    def leverages(self) -> Array:
        """The diagonal of an ML fit's hat matrix, from the expected information as in SAS."""
        # The covariance's factor serves only as a basis of the directions that have an estimate.
        roots = np.sqrt(self._precisions)[:, None] * self.mean.slope
        rows = roots * (self.glm.design.Z[:, 0] @ self.estimate.cov_factor)
        information = rows.T @ (rows * self.glm.data.freq[:, None])
        return np.asarray(((rows @ linalg.inverse_root(information)) ** 2).sum(axis=1))

    def standardised(self, residuals: Array, phi: float) -> Array:
        """An ML fit's residuals over sqrt(phi (1 - leverage)), and NaN at a leverage of 1."""
        share = np.where(self.leverages < _FULL_LEVERAGE, 1 - self.leverages, np.nan)
        return np.asarray(residuals / np.sqrt(phi * share))

    @cached_property
    def goodness_of_fit(self) -> GoodnessOfFit:
        """The deviance and Pearson's chi-square, on rows less parameters df."""
        freq = self.glm.data.freq
        return GoodnessOfFit(
            deviance=float(freq @ self._deviances),
            pearson=float(freq @ self.pearson_residuals**2),
            df=int(freq.sum()) - len(self.estimate.coefficients),
        )

    @property
    def adjusted_fit(self) -> GoodnessOfFit:
        """The same, with no df for rows fitted in the limit or parameters without an estimate."""
        if self.estimate.unbounded is None:
            return self.goodness_of_fit
        rows = int(self.glm.data.freq @ ~self.limiting)
        return self.goodness_of_fit._replace(df=rows - self.estimate.cov_factor.shape[1])

    @property
    def is_exact(self) -> bool:
        """Whether the fitted means are the responses, but for rounding."""
        y, w = self.units.y[:, 0], self.units.w[:, 0]
        if self.estimate.unbounded is not None and self.limiting.all():
            return True
        return bool(w @ self.residuals**2 <= _EXACT_FIT * (w @ y**2))

    def _estimate_dispersion(self, rule: ScaleMethod) -> Dispersion:
        deviance, pearson, df = self.adjusted_fit
        if df <= 0 or self.is_exact:
            raise ExactFitError
        if rule is ScaleMethod.ML:
            return self.units.distribution.ml_dispersion(deviance, self.glm.data)
        return Dispersion((pearson if rule is ScaleMethod.PEARSON else deviance) / df, rule)
