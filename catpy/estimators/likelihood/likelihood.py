"""Likelihoods of independent units with linear predictors, and their maximum by Fisher scoring.

Pseudo-ML, GENMOD and LOGISTIC all fit this; they differ in the units and the covariance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg, newton
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.newton import BoundaryError, Cone, Maximum


class Units(Protocol):
    """Responses. eta is units x k, and the derivatives are with respect to it."""

    def loglik(self, eta: Array) -> Array:
        """Summed over the units; minus infinity outside the domain."""

    def derivatives(self, eta: Array, *, observed: bool = False) -> tuple[Array, Array]:
        """Each unit's score (k) and information (k x k)."""

    def start(self) -> Array:
        """A guess at eta that is well inside the domain, and alike for all units."""

    def is_interior(self, eta: Array) -> bool: ...

    def domain(self) -> tuple[Array, Array]:
        """A and b such that a unit's eta is valid where A eta + b > 0."""

    def cone(self, Z: Array) -> Cone: ...


@dataclass(frozen=True)
class Multinomial:
    """y is units x levels. Axes before those give a batch of data sets."""

    y: Array
    link: Link

    def loglik(self, eta: Array) -> Array:
        pi = self.link.probabilities(eta)
        total = special.xlogy(self.y, np.maximum(pi, 0)).sum(axis=(-2, -1))
        return np.where((pi >= 0).all(axis=(-2, -1)), total, -np.inf)

    def scores(self, eta: Array) -> tuple[Array, Array]:
        """The probabilities, and the score of one response at each level."""
        pi = self.link.probabilities(eta)
        return pi, self.link.jacobian(eta, pi) / np.maximum(pi, 1e-300)[..., None]

    def derivatives(self, eta: Array, *, observed: bool = False) -> tuple[Array, Array]:
        pi, G = self.scores(eta)
        weights = self.y if observed else self.y.sum(axis=-1, keepdims=True) * pi
        information = G.mT @ (weights[..., None] * G)
        if observed:
            information -= self.link.curvature(eta, pi, self.y / np.maximum(pi, 1e-300))
        return (self.y[..., None, :] @ G)[..., 0, :], information

    def start(self) -> Array:
        pooled = self.y.sum(axis=0) + 0.01 * self.y.sum() / self.y.shape[1] + 1e-300
        return np.tile(self.link.predictors(pooled / pooled.sum()), (len(self.y), 1))

    def is_interior(self, eta: Array) -> bool:
        # Far out on a logit scale a probability is small but sound; at a boundary it is steep.
        pi, G = self.scores(eta)
        return bool(pi.min() >= 0 and abs(G).max() < 1e7)

    def domain(self) -> tuple[Array, Array]:
        return self.link.domain(self.y.shape[-1] - 1)

    def cone(self, Z: Array) -> Cone:
        return self.link.cone(Z, self.y)


class Block(NamedTuple):
    units: Units
    Z: Array  # units x k x parameters
    offset: Array

    @property
    def rows(self) -> Array:
        return self.Z.reshape(self.offset.size, self.Z.shape[2])

    def eta(self, c: Array) -> Array:
        return self.offset + (c @ self.rows.T).reshape(*c.shape[:-1], *self.offset.shape)

    def derivatives(self, c: Array, *, observed: bool = False) -> tuple[Array, Array]:
        u, W = self.units.derivatives(self.eta(c), observed=observed)
        weighted = W * self.Z if W.shape[-1] == 1 else W @ self.Z
        batch = c.shape[:-1]
        return u.reshape(*batch, -1) @ self.rows, self.rows.T @ weighted.reshape(
            *batch, *self.rows.shape
        )


@dataclass(frozen=True)
class Likelihood:
    blocks: Sequence[Block]

    def logliks(self, c: Array) -> Array:
        return np.asarray(
            np.sum([block.units.loglik(block.eta(c)) for block in self.blocks], axis=0)
        )

    def loglik(self, c: Array) -> float:
        return float(self.logliks(c))

    def derivatives(self, c: Array, *, observed: bool = False) -> tuple[Array, Array]:
        scores, informations = zip(
            *(b.derivatives(c, observed=observed) for b in self.blocks), strict=True
        )
        return np.sum(scores, axis=0), np.sum(informations, axis=0)

    def shift(self, step: Array) -> float:
        return max(float(abs(step @ block.rows.T).max()) for block in self.blocks)

    def cone(self) -> Cone:
        level, rising = zip(*(block.units.cone(block.Z) for block in self.blocks), strict=True)
        return Cone(np.vstack(level), np.vstack(rising))

    def start(self) -> Array:
        """The least squares fit to a guess at eta, or failing that any point in the domain."""
        gram = np.sum([block.rows.T @ block.rows for block in self.blocks], axis=0)
        guesses = [
            (block.units.start() - block.offset).ravel() @ block.rows for block in self.blocks
        ]
        c = linalg.solve(gram, np.sum(guesses, axis=0))
        return c if self.is_interior(c) else self._feasible()

    def _feasible(self) -> Array:
        """A point as deep inside the links' domains as a linear program can find."""
        from scipy.optimize import linprog

        rows, bounds = [], []
        for units, Z, offset in self.blocks:
            A, b = units.domain()
            rows.append((A @ Z).reshape(len(Z) * len(A), Z.shape[2]))
            bounds.append((offset @ A.T + b).ravel())
        A = np.vstack(rows)
        costs, limits = [0] * A.shape[1] + [-1], [(None, None)] * A.shape[1] + [(None, 1)]
        found = linprog(
            costs, np.column_stack([-A, np.ones(len(A))]), np.hstack(bounds), bounds=limits
        )
        if found.x is None or found.x[-1] < 1e-9:
            raise BoundaryError
        return found.x[:-1]

    def within(self, basis: Array) -> Likelihood:
        """The submodel c = basis g."""
        return Likelihood([block._replace(Z=block.Z @ basis) for block in self.blocks])

    def is_interior(self, c: Array) -> bool:
        return all(block.units.is_interior(block.eta(c)) for block in self.blocks)

    def maximise(self, *, iterations: int = newton.ITERATIONS) -> Maximum:
        maximum = newton.maximise(self, self.start(), iterations)
        if maximum.unbounded is None and not self.is_interior(maximum.coefficients):
            raise BoundaryError
        return maximum
