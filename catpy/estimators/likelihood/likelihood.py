"""Likelihoods of independent units with linear predictors, and their maximum by Fisher scoring.

Each unit has k linear predictors eta = offset + Z c, where Z is units x k x p. If its score and
information in eta are u and W, those in c are sum Z'u and sum Z'W Z (Fahrmeir and Tutz 2001,
section 3.4). Pseudo-ML, GENMOD and LOGISTIC all fit this, and differ in their units.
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
from catpy.estimators.tolerances import TINY

_START_SHARE = 0.01  # of the counts, spread evenly so that no level starts at a probability of 0
_STEEPEST_SCORE = 1e7  # of one response; 1 / pi passes this only at a boundary
_LEAST_DEPTH = 1e-9  # a domain that is thinner than this has no inside


class Units(Protocol):
    """Independent responses. eta is units x k, and the derivatives are with respect to it."""

    def loglik(self, eta: Array) -> Array:
        """The log likelihood, summed over the units; minus infinity outside the domain."""

    def derivatives(self, eta: Array, *, observed: bool = False) -> tuple[Array, Array]:
        """Each unit's score (k), and its expected or observed information (k x k)."""

    def start(self) -> Array:
        """A guess at eta that is well inside the domain, and alike for all units."""

    def is_interior(self, eta: Array) -> bool:
        """Whether eta is inside the domain, and clear of its boundary."""

    def domain(self) -> tuple[Array, Array]:
        """A and b such that a unit's eta is valid where A eta + b > 0."""

    def cone(self, Z: Array) -> Cone:
        """The directions of c along which the likelihood never falls, if eta = offset + Z c."""


@dataclass(frozen=True)
class Multinomial:
    """Counts y of units x levels, as `Units`. Axes before those give a batch of data sets."""

    y: Array
    link: Link

    def loglik(self, eta: Array) -> Array:
        """The sum of y log(pi), for each data set."""
        pi = self.link.probabilities(eta)
        total = special.xlogy(self.y, np.maximum(pi, 0)).sum(axis=(-2, -1))
        return np.where((pi >= 0).all(axis=(-2, -1)), total, -np.inf)

    def scores(self, eta: Array) -> tuple[Array, Array]:
        """The probabilities, and the score of one response at each level (units x levels x k)."""
        pi = self.link.probabilities(eta)
        return pi, self.link.jacobian(eta, pi) / np.maximum(pi, TINY)[..., None]

    def derivatives(self, eta: Array, *, observed: bool = False) -> tuple[Array, Array]:
        """Each unit's score (k), and its expected or observed information (k x k)."""
        pi, scores = self.scores(eta)
        counts = self.y if observed else self.y.sum(axis=-1, keepdims=True) * pi
        information = scores.mT @ (counts[..., None] * scores)
        if observed:
            information -= self.link.curvature(eta, pi, self.y / np.maximum(pi, TINY))
        return (self.y[..., None, :] @ scores)[..., 0, :], information

    def start(self) -> Array:
        """The predictors of the pooled proportions, for every unit."""
        units, levels = self.y.shape
        pooled = self.y.sum(axis=0) + _START_SHARE * self.y.sum() / levels + TINY
        return np.tile(self.link.predictors(pooled / pooled.sum()), (units, 1))

    def is_interior(self, eta: Array) -> bool:
        """Whether every probability is clear of a zero that finite predictors can reach."""
        # Far out on a logit scale a probability is small but sound; at a boundary it is steep.
        pi, scores = self.scores(eta)
        return bool(pi.min() >= 0 and abs(scores).max() < _STEEPEST_SCORE)

    def domain(self) -> tuple[Array, Array]:
        """The link's A and b, such that eta is valid where A eta + b > 0."""
        return self.link.domain(self.y.shape[-1] - 1)

    def cone(self, Z: Array) -> Cone:
        """The directions that take probability only from empty cells."""
        return self.link.cone(Z, self.y)


class UnitBlock(NamedTuple):
    """Units of one kind, with their design. Axes of c before its last give a batch."""

    units: Units
    Z: Array  # units x k x p
    offset: Array  # units x k

    @property
    def rows(self) -> Array:
        """The design as a matrix, with a row for each linear predictor."""
        return self.Z.reshape(self.offset.size, self.Z.shape[2])

    def eta(self, c: Array) -> Array:
        """The linear predictors, units x k."""
        return self.offset + (c @ self.rows.T).reshape(*c.shape[:-1], *self.offset.shape)

    def derivatives(self, c: Array, *, observed: bool = False) -> tuple[Array, Array]:
        """The score (p) and the information (p x p)."""
        u, W = self.units.derivatives(self.eta(c), observed=observed)
        WZ = W * self.Z if W.shape[-1] == 1 else W @ self.Z
        batch, rows = c.shape[:-1], self.rows
        return u.reshape(*batch, -1) @ rows, rows.T @ WZ.reshape(*batch, *rows.shape)


@dataclass(frozen=True)
class Likelihood:
    """The product of the likelihoods of blocks that share coefficients: a `newton.Objective`."""

    blocks: Sequence[UnitBlock]

    def logliks(self, c: Array) -> Array:
        """The log likelihood of each data set in a batch."""
        parts = [block.units.loglik(block.eta(c)) for block in self.blocks]
        return np.asarray(np.sum(parts, axis=0))

    def loglik(self, c: Array) -> float:
        """The log likelihood, which is minus infinity outside the domain."""
        return float(self.logliks(c))

    def derivatives(self, c: Array, *, observed: bool = False) -> tuple[Array, Array]:
        """The score (p), and the expected or observed information (p x p)."""
        parts = [block.derivatives(c, observed=observed) for block in self.blocks]
        scores, informations = zip(*parts, strict=True)
        return np.sum(scores, axis=0), np.sum(informations, axis=0)

    def shift(self, step: Array) -> float:
        """The most that a step changes a linear predictor."""
        return max(float(abs(step @ block.rows.T).max()) for block in self.blocks)

    def cone(self) -> Cone:
        """The directions along which no block's likelihood ever falls."""
        level, rising = zip(*(block.units.cone(block.Z) for block in self.blocks), strict=True)
        return Cone(np.vstack(level), np.vstack(rising))

    def is_interior(self, c: Array) -> bool:
        """Whether c is inside the domain, and clear of its boundary."""
        return all(block.units.is_interior(block.eta(c)) for block in self.blocks)

    def within(self, basis: Array) -> Likelihood:
        """The likelihood of g in the submodel c = basis g."""
        return Likelihood([block._replace(Z=block.Z @ basis) for block in self.blocks])

    def start(self) -> Array:
        """The least squares fit to a guess at eta, or failing that any point in the domain."""
        gram = np.sum([block.rows.T @ block.rows for block in self.blocks], axis=0)
        guesses = [
            (block.units.start() - block.offset).ravel() @ block.rows for block in self.blocks
        ]
        c = linalg.solve(gram, np.sum(guesses, axis=0))
        return c if self.is_interior(c) else self._deepest_point()

    def _deepest_point(self) -> Array:
        """Maximise the depth d, up to 1, subject to A eta + b >= d for every unit."""
        from scipy.optimize import linprog

        slopes, bounds = [], []
        for units, Z, offset in self.blocks:
            A, b = units.domain()
            slopes.append((A @ Z).reshape(len(Z) * len(A), Z.shape[2]))
            bounds.append((offset @ A.T + b).ravel())
        rows = np.vstack(slopes)
        p = rows.shape[1]
        solution: Array | None = linprog(
            c=[0] * p + [-1],
            A_ub=np.column_stack([-rows, np.ones(len(rows))]),
            b_ub=np.hstack(bounds),
            bounds=[(None, None)] * p + [(None, 1)],
        ).x
        if solution is None or solution[-1] < _LEAST_DEPTH:
            raise BoundaryError
        return solution[:-1]

    def maximise(self, *, iterations: int = newton.ITERATIONS) -> Maximum:
        """Find the maximum, which may be at infinity. One on the boundary is a BoundaryError."""
        maximum = newton.maximise(self, self.start(), iterations)
        if maximum.unbounded is None and not self.is_interior(maximum.coefficients):
            raise BoundaryError
        return maximum
