"""Generalized estimating equations (Liang and Zeger 1986), with no loop over clusters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array, Segments
from catpy.estimators import linalg, robust
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.gee.correlation import Clusters, CorrelationError, Structure
from catpy.estimators.likelihood.likelihood import Block
from catpy.estimators.newton import BoundaryError


@dataclass(frozen=True)
class Equations:
    """The estimating equations at `c`. The block's units have no frequencies; the clusters do."""

    block: Block
    clusters: Clusters
    structure: Structure
    coefficients: Array
    parameters: int  # that the moment estimates allow for

    @cached_property
    def standardised(self) -> Array:
        """V^-1/2 [D, y - mu] under independence, with k rows for each unit."""
        u, W = self.block.units.derivatives(self.block.eta(self.coefficients))
        rows = np.empty((self.block.Z.shape[2] + 1, u.size)).T
        if W.shape[1] == 1:
            root = np.sqrt(np.maximum(W[:, 0], 1e-300))
            np.multiply(self.block.rows, root, out=rows[:, :-1])
            rows[:, -1:] = u / root
        else:
            lower = np.linalg.cholesky(W)
            rows[:, :-1] = (lower.mT @ self.block.Z).reshape(u.size, -1)
            rows[:, -1] = np.linalg.solve(lower, u[..., None]).ravel()
        return rows

    @cached_property
    def _groups(self) -> Segments:
        k = self.block.offset.shape[1]
        return self.clusters.groups if k == 1 else Segments(np.repeat(self.clusters.groups.of, k))

    def _gram(self, rows: Array) -> Array:
        copies = self.clusters.copies
        return rows.T @ (rows if (copies == 1).all() else rows * copies[self._groups.of, None])

    @cached_property
    def phi(self) -> float:
        df = self.clusters.copies @ self._groups.sizes - self.parameters
        if df <= 0:
            raise CorrelationError("pairs")
        return float(self._gram(self.standardised[:, -1:])[0, 0] / df)

    @cached_property
    def alpha(self) -> Array:
        return self.structure.estimate(
            self.standardised[:, -1] / np.sqrt(self.phi or 1), self.parameters
        )

    @cached_property
    def _whitened(self) -> Array:
        return self.structure.whiten(self.standardised, self.alpha)

    @cached_property
    def _normal(self) -> Array:
        return self._gram(self._whitened)

    @property
    def J(self) -> Array:
        return self._normal[:-1, :-1]

    @property
    def score(self) -> Array:
        return self._normal[:-1, -1]

    @property
    def independence_information(self) -> Array:
        return self._gram(self.standardised[:, :-1])

    def root(self, covest: str) -> Array:
        """Of the covariance: "model" (for phi = 1), "sandwich", "jackknife" or "md"."""
        bread, copies = linalg.inverse_root(self.J), self.clusters.copies
        if covest == "model":
            return bread
        u = self._groups.sum(self._whitened[:, :-1] * self._whitened[:, -1:])
        if covest == "sandwich":
            return robust.sandwich(bread, u, copies)
        d = robust.deletions(
            self.J, self._groups.gram(self._whitened[:, :-1]), u, np.arange(len(u))
        )
        if covest == "jackknife":
            return robust.jackknife(d, copies, float(copies @ self.clusters.groups.sizes))
        # Mancl and DeRouen (2001): J^-1 D'V^-1 (I - H)^-1 (y - mu) is the one-step deletion.
        return robust.factor_of_squares(d, copies)

    def score_test(self, L: Array) -> ChiSquare:
        """The generalized score test of L c = 0 (Boos 1992), at the estimate that obeys it."""
        M = L @ self.root("sandwich")
        W, rank = linalg.whitener(M @ M.T)
        z = W @ L @ linalg.solve(self.J, self.score)
        return ChiSquare.of(int(rank), z @ z)


def solve(
    block: Block,
    clusters: Clusters,
    structure: Structure,
    c: Array,
    maxiter: int,
    basis: Array | None = None,
) -> tuple[Equations, bool]:
    """Iterate from `c` within the span of `basis`. Also returns whether that converged."""
    basis = np.eye(len(c)) if basis is None else basis
    for _ in range(maxiter):
        equations = Equations(block, clusters, structure, c, basis.shape[1])
        try:
            step = basis @ linalg.solve(basis.T @ equations.J @ basis, equations.score @ basis)
        except np.linalg.LinAlgError:
            raise BoundaryError from None
        if step @ equations.score <= 1e-13 * equations.phi:
            return equations, True
        for _ in range(40):
            if block.units.is_interior(block.eta(c + step)):
                break
            step /= 2
        else:
            raise BoundaryError
        c = c + step
    return equations, False
