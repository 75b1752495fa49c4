"""Links between the probabilities pi of k + 1 levels and k linear predictors eta.

Levels and predictors are on the last axis, and any axes before it run over units. The links are
those of Agresti (2013, chapter 8).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import newton
from catpy.estimators.newton import Cone


class Link(Protocol):
    """A one-to-one map between pi and eta, with its first two derivatives."""

    def predictors(self, pi: Array) -> Array:
        """The linear predictors that give these probabilities."""

    def probabilities(self, eta: Array) -> Array:
        """The probabilities, of which some are negative if eta is outside the link's domain."""

    def jacobian(self, eta: Array, pi: Array) -> Array:
        """The derivative of pi in eta, levels x predictors."""

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        """The Hessian in eta of the weighted sum of the probabilities, k x k."""

    def domain(self, k: int) -> tuple[Array, Array]:
        """A and b such that eta gives probabilities where A eta + b > 0."""

    def cone(self, Z: Array, y: Array) -> Cone:
        """The directions of c along which the likelihood of counts y never falls, if eta = Z c."""


@dataclass(frozen=True)
class Proportions:
    """The linear link eta = A pi, with A of k x (k + 1)."""

    A: Array

    @cached_property
    def _inverse(self) -> Array:
        """The matrix that takes (eta, 1) to pi, since the probabilities sum to 1."""
        levels = len(self.A) + 1
        return np.linalg.solve(np.vstack([self.A, np.ones(levels)]), np.eye(levels))

    def predictors(self, pi: Array) -> Array:
        """The linear functions A pi."""
        return pi @ self.A.T

    def probabilities(self, eta: Array) -> Array:
        """The solution of A pi = eta that sums to 1."""
        return np.asarray(eta @ self._inverse[:, :-1].T + self._inverse[:, -1])

    def jacobian(self, eta: Array, pi: Array) -> Array:
        """The derivative of pi, which is the same for all units."""
        return np.broadcast_to(self._inverse[:, :-1], (*pi.shape, len(self.A)))

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        """Zeros, since the link is linear."""
        return np.zeros((*eta.shape, len(self.A)))

    def domain(self, k: int) -> tuple[Array, Array]:
        """The condition that each probability is positive."""
        return self._inverse[:, :-1], self._inverse[:, -1]

    def cone(self, Z: Array, y: Array) -> Cone:
        """A cone with no direction, since every predictor is bounded."""
        return Cone(level=Z.reshape(-1, Z.shape[2]), rising=Z[:0, 0])


class LogRatios:
    """Baseline and adjacent-category logits: eta = A log(pi), where each row of A sums to 0."""

    def __init__(self, A: Array) -> None:
        self._A = A
        # This takes eta to log(pi / pi_last).
        self._inverse = np.vstack([np.linalg.solve(A[:, :-1], np.eye(len(A))), np.zeros(len(A))])

    @classmethod
    def baseline(cls, size: int) -> LogRatios:
        """The logits of each of `size` levels against the last."""
        return cls(np.eye(size)[:-1] - np.eye(size)[-1])

    def predictors(self, pi: Array) -> Array:
        """The logits A log(pi)."""
        return np.log(pi) @ self._A.T

    def probabilities(self, eta: Array) -> Array:
        """The probabilities that have these logits."""
        return special.softmax(eta @ self._inverse.T, axis=-1)

    def _log_jacobian(self, pi: Array) -> Array:
        return np.asarray(self._inverse - (pi @ self._inverse)[..., None, :])

    def jacobian(self, eta: Array, pi: Array) -> Array:
        """The derivative of pi, which is pi times that of log(pi)."""
        return pi[..., None] * self._log_jacobian(pi)

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        """The Hessian sum_j pi_j (w_j - pi'w) g_j g_j', with g_j the gradient of log(pi_j)."""
        gradients = self._log_jacobian(pi)
        excess = pi * (weights - (pi * weights).sum(axis=-1, keepdims=True))
        return np.asarray(gradients.mT @ (excess[..., None] * gradients))

    def domain(self, k: int) -> tuple[Array, Array]:
        """A condition that every eta meets."""
        return np.zeros((1, k)), np.ones(1)

    def cone(self, Z: Array, y: Array) -> Cone:
        """The directions that lower only the probabilities of empty cells."""
        return newton.multinomial_cone(self._inverse @ Z, y)


@dataclass(frozen=True)
class CumulativeLogits:
    """The link eta_j = sign * logit P(Y <= j). The sign is -1 in CATMOD, and otherwise 1."""

    sign: int

    def predictors(self, pi: Array) -> Array:
        """The logits of the cumulative probabilities."""
        return np.asarray(self.sign * special.logit(np.cumsum(pi, axis=-1)[..., :-1]))

    def probabilities(self, eta: Array) -> Array:
        """The differences of the cumulative probabilities."""
        edge = np.full((*eta.shape[:-1], 1), np.inf)
        cuts = np.concatenate([-edge, self.sign * eta, edge], axis=-1)
        low, high = cuts[..., :-1], cuts[..., 1:]
        # The difference of two logistic functions, as a product that is exact in both tails.
        # Where cuts cross only its sign matters, so the exponent is kept from overflowing.
        gap = -np.expm1(np.minimum(low - high, 1))
        return np.asarray(gap * special.expit(high) * special.expit(-low))

    def jacobian(self, eta: Array, pi: Array) -> Array:
        """The derivative of pi: a cut moves probability between the two levels beside it."""
        k = eta.shape[-1]
        density = self.sign * special.expit(eta) * special.expit(-eta)
        return (np.eye(k + 1, k) - np.eye(k + 1, k, -1)) * density[..., None, :]

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        """The Hessian, which is diagonal since each cumulative probability has its own cut."""
        density = special.expit(eta) * special.expit(-eta)
        second_derivative = -density * np.tanh(self.sign * eta / 2)
        diagonal = second_derivative * (weights[..., :-1] - weights[..., 1:])
        return np.asarray(np.eye(eta.shape[-1]) * diagonal[..., None])

    def domain(self, k: int) -> tuple[Array, Array]:
        """The condition that the cuts are in order."""
        return self.sign * np.diff(np.eye(k), axis=0), np.zeros(k - 1)

    def cone(self, Z: Array, y: Array) -> Cone:
        """The directions that move the cuts around each observed level apart, and cross none."""
        cuts, observed = self.sign * Z, ~newton.negligible(y)
        above, below = cuts[observed[:, :-1]], cuts[observed[:, 1:]]
        gaps = np.diff(cuts, axis=1).reshape(-1, Z.shape[2])
        return Cone(level=Z[:0, 0], rising=np.vstack([above, -below, gaps]))
