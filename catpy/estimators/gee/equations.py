"""Generalized estimating equations (Liang and Zeger 1986), with no loop over clusters.

The p coefficients solve sum D'V^-1 (y - mu) = 0 over clusters, where D is the derivative of a
cluster's means, V = A^1/2 R A^1/2, A holds its variances and R is the working correlation.

Everything comes from one matrix [D, y - mu], with p + 1 columns and a row for each linear
predictor. Multiplied by A^-1/2 it is *standardised*, and then by R^-1/2 *whitened*, so that its
cross products are the information J = sum D'V^-1 D and the score.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array, Segments
from catpy.estimators import linalg, newton, robust
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.gee.correlation import TooFewPairsError
from catpy.estimators.gee.structure import CorrelationError, FittedUnits, WorkingStructure
from catpy.estimators.likelihood.glm import Glm, GlmFit
from catpy.estimators.likelihood.likelihood import UnitBlock
from catpy.estimators.newton import BoundaryError
from catpy.estimators.tolerances import TINY

ITERATIONS = 100
_CONVERGED = 1e-13  # the squared length of a step, in model-based standard errors


class GeeCovariance(Enum):
    """The covariances that hold whether or not the working correlation is right."""

    SANDWICH = "sandwich"
    JACKKNIFE = "jackknife"  # of one-step deletions of clusters
    MANCL_DEROUEN = "md"


@dataclass(frozen=True)
class Gee:
    """A model for the means, whose rows are those of `clusters`, and a working correlation."""

    glm: Glm
    clusters: Clusters
    correlation: WorkingStructure
    iterations: int = ITERATIONS

    @cached_property
    def block(self) -> UnitBlock:
        """The responses and their design. They have no frequencies, since the clusters do."""
        design = self.glm.design
        return UnitBlock(self.glm.units(np.ones(len(design.Z))), design.Z, design.offset)

    def equations(self, c: Array, basis: Array | None = None) -> Equations:
        """The equations at some coefficients, which may move within the span of `basis`."""
        return Equations(self, c, basis)

    def solve(self, start: Array, basis: Array | None = None) -> Equations:
        """Iterate from `start` within the span of `basis`, and return the last equations."""
        equations = self.equations(start, basis)
        for _ in range(self.iterations - 1):
            if equations.solved:
                break
            c = self._inside(equations.coefficients, equations.step)
            equations = self.equations(c, basis)
        return equations

    def _inside(self, c: Array, step: Array) -> Array:
        """Take a step, halved until every mean is in its range."""
        for halvings in range(newton.HALVINGS):
            trial = c + step / 2**halvings
            if self.block.units.is_interior(self.block.eta(trial)):
                return np.asarray(trial)
        raise BoundaryError

    def score_test(self, L: Array) -> ChiSquare | None:
        """The generalized score test of L b = 0 (Boos 1992), or None if the fit under it fails."""
        hypothesis = self.glm.hypothesis(L)
        try:
            start = self.glm.fit_under(hypothesis).estimate.coefficients
            null = self.solve(start, hypothesis.basis)
            if not null.solved:
                return None
            factor = hypothesis.rows @ null.cov_factor(GeeCovariance.SANDWICH)
        except (CorrelationError, BoundaryError):
            return None
        # The Wald statistic of one unrestricted step from the null fit, on the sandwich there.
        W, rank = linalg.whitener(factor @ factor.T)
        z = W @ hypothesis.rows @ linalg.solve(null.information, null.score)
        return ChiSquare.of(int(rank), z @ z)


class QuasiCriteria(NamedTuple):
    """Pan's (2001) criteria, from the quasi-likelihood of independence at a GEE estimate."""

    qic: float
    qicu: float  # with the number of parameters for its penalty


@dataclass(frozen=True)
class Equations:
    """The estimating equations at some coefficients, which may move within the span of `basis`."""

    gee: Gee
    coefficients: Array
    basis: Array | None = None

    @property
    def parameters(self) -> int:
        """The p of the moment estimates: as in SAS the whole model's, even under a hypothesis."""
        return len(self.coefficients)

    @cached_property
    def _eta(self) -> Array:
        return self.gee.block.eta(self.coefficients)

    @cached_property
    def _standardised(self) -> Array:
        """A^-1/2 [D, y - mu], from the score u and information W of each unit's predictors."""
        block = self.gee.block
        u, W = block.units.derivatives(self._eta)
        rows = np.empty((block.Z.shape[2] + 1, u.size)).T  # with contiguous columns, for speed
        if W.shape[1] == 1:
            root = np.sqrt(np.maximum(W[:, 0], TINY))
            np.multiply(block.rows, root, out=rows[:, :-1])
            rows[:, -1:] = u / root
        else:
            lower = np.linalg.cholesky(W)
            rows[:, :-1] = (lower.mT @ block.Z).reshape(u.size, -1)
            rows[:, -1] = np.linalg.solve(lower, u[..., None]).ravel()
        return rows

    @cached_property
    def _groups(self) -> Segments:
        """The cluster of each linear predictor."""
        groups, k = self.gee.clusters.groups, self.gee.block.offset.shape[1]
        return groups if k == 1 else Segments(np.repeat(groups.of, k))

    def _cross_products(self, rows: Array) -> Array:
        copies = self.gee.clusters.copies
        counted = rows if (copies == 1).all() else rows * copies[self._groups.of, None]
        return rows.T @ counted

    @cached_property
    def phi(self) -> float:
        """The dispersion: the sum of the squared Pearson residuals, over their df."""
        df = self.gee.clusters.copies @ self._groups.sizes - self.parameters
        if df <= 0:
            raise TooFewPairsError
        return float(self._cross_products(self._standardised[:, -1:])[0, 0] / df)

    @cached_property
    def alpha(self) -> Array:
        """The parameters of the working correlation."""
        residuals = self._standardised[:, -1] / np.sqrt(self.phi or 1)
        return self.gee.correlation.estimate(self.gee.clusters, residuals, self.parameters)

    def whiten(self, rows: Array, alpha: Array) -> Array:
        """Multiply each cluster's part of some standardised rows by R^-1/2."""
        fitted = FittedUnits(self.gee.block.units, self._eta)
        return self.gee.correlation.whiten_at(fitted, self.gee.clusters, rows, alpha)

    @cached_property
    def _whitened(self) -> Array:
        return self.whiten(self._standardised, self.alpha)

    @cached_property
    def _normal_equations(self) -> Array:
        return self._cross_products(self._whitened)

    @property
    def information(self) -> Array:
        """J = sum D'V^-1 D, p x p."""
        return self._normal_equations[:-1, :-1]

    @property
    def score(self) -> Array:
        """The left side of the equations, sum D'V^-1 (y - mu)."""
        return self._normal_equations[:-1, -1]

    @cached_property
    def step(self) -> Array:
        """The scoring step towards the solution."""
        try:
            return newton.newton_step(self.score, self.information, self.basis)
        except np.linalg.LinAlgError:
            raise BoundaryError from None

    @property
    def solved(self) -> bool:
        """Whether the step that is left is negligible."""
        return bool(self.step @ self.score <= _CONVERGED * self.phi)

    def model_cov_factor(self, phi: float) -> Array:
        """A factor of phi J^-1, which is the covariance if the working correlation is right."""
        try:
            return np.asarray(linalg.inverse_root(self.information) * np.sqrt(phi))
        except np.linalg.LinAlgError:
            raise BoundaryError from None

    def cluster_information(self) -> Array:
        """Each cluster's part of J: clusters x p x p."""
        return self._groups.gram(self._whitened[:, :-1])

    def leverages(self) -> Array:
        """The trace of J^-1 times each cluster's part of J."""
        rows = self._whitened[:, :-1] @ self.model_cov_factor(1)
        return self._groups.sum(np.einsum("ij,ij->i", rows, rows))

    def cov_factor(self, covariance: GeeCovariance) -> Array:
        """A factor F of a robust covariance F F'."""
        clusters = self.gee.clusters
        D, residuals = self._whitened[:, :-1], self._whitened[:, -1:]
        scores = self._groups.sum(D * residuals)
        bread = self.model_cov_factor(1)
        if covariance is GeeCovariance.SANDWICH:
            return robust.sandwich(bread, scores, clusters.copies)
        shares = self.cluster_information()
        deletions = robust.deletions(self.information, shares, scores, np.arange(len(scores)))
        if covariance is GeeCovariance.JACKKNIFE:
            return robust.jackknife(deletions, clusters.copies, clusters.responses)
        # Mancl and DeRouen (2001): J^-1 D'V^-1 (I - H)^-1 (y - mu) is the one-step deletion.
        return robust.factor_of_squares(deletions, clusters.copies)

    def fit(self, covariance: GeeCovariance) -> GlmFit:
        """The model at these coefficients, with a robust covariance."""
        glm, solved = self.gee.glm, self.solved
        factor = self.cov_factor(covariance)
        return glm.at(Estimate(glm.design, self.coefficients, factor, converged=solved))

    def criteria(self, fit: GlmFit, phi: float) -> QuasiCriteria:
        """QIC and QICu, for the fit at these coefficients and a dispersion."""
        independence = self._cross_products(self._standardised[:, :-1]) / phi
        factor = fit.estimate.cov_factor
        trace = float(np.vdot(factor, independence @ factor))
        misfit = -2 * fit.kernel / phi
        return QuasiCriteria(misfit + 2 * trace, misfit + 2 * len(self.coefficients))
