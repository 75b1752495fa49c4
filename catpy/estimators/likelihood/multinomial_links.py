"""Links between the probabilities of k + 1 levels and k linear predictors, on the last axis."""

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
    def predictors(self, pi: Array) -> Array: ...

    def probabilities(self, eta: Array) -> Array:
        """Some are negative if eta is outside the link's domain."""

    def jacobian(self, eta: Array, pi: Array) -> Array:
        """Levels x predictors."""

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        """The Hessian of the weighted sum of the probabilities."""

    def domain(self, k: int) -> tuple[Array, Array]:
        """A and b such that eta gives probabilities where A eta + b > 0."""

    def cone(self, Z: Array, y: Array) -> Cone: ...


@dataclass(frozen=True)
class Proportions:
    """eta = A pi."""

    A: Array

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.solve(
            np.vstack([self.A, np.ones(len(self.A) + 1)]), np.eye(len(self.A) + 1)
        )

    def predictors(self, pi: Array) -> Array:
        return pi @ self.A.T

    def probabilities(self, eta: Array) -> Array:
        return np.asarray(eta @ self._inverse[:, :-1].T + self._inverse[:, -1])

    def jacobian(self, eta: Array, pi: Array) -> Array:
        return np.broadcast_to(self._inverse[:, :-1], (*pi.shape, len(self.A)))

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        return np.zeros((*eta.shape, len(self.A)))

    def domain(self, k: int) -> tuple[Array, Array]:
        return self._inverse[:, :-1], self._inverse[:, -1]

    def cone(self, Z: Array, y: Array) -> Cone:
        return Cone(Z.reshape(-1, Z.shape[2]), Z[:0, 0])


class LogRatios:
    """eta = A log(pi), where each row of A sums to 0: baseline and adjacent-category logits."""

    def __init__(self, A: Array) -> None:
        self._A = A
        self._inverse = np.vstack([np.linalg.solve(A[:, :-1], np.eye(len(A))), np.zeros(len(A))])

    @classmethod
    def baseline(cls, size: int) -> LogRatios:
        return cls(np.eye(size)[:-1] - np.eye(size)[-1])

    def predictors(self, pi: Array) -> Array:
        return np.log(pi) @ self._A.T

    def probabilities(self, eta: Array) -> Array:
        return special.softmax(eta @ self._inverse.T, axis=-1)

    def _centred(self, pi: Array) -> Array:
        return np.asarray(self._inverse - (pi @ self._inverse)[..., None, :])

    def jacobian(self, eta: Array, pi: Array) -> Array:
        return pi[..., None] * self._centred(pi)

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        centred = self._centred(pi)
        excess = pi * (weights - (pi * weights).sum(axis=-1, keepdims=True))
        return np.asarray(centred.mT @ (excess[..., None] * centred))

    def domain(self, k: int) -> tuple[Array, Array]:
        return np.zeros((1, k)), np.ones(1)

    def cone(self, Z: Array, y: Array) -> Cone:
        return newton.multinomial_cone(self._inverse @ Z, y)


@dataclass(frozen=True)
class CumulativeLogits:
    """eta = sign * logit P(Y <= j). CATMOD's sign is -1, and GENMOD's and LOGISTIC's is 1."""

    sign: int

    def predictors(self, pi: Array) -> Array:
        return np.asarray(self.sign * special.logit(np.cumsum(pi, axis=-1)[..., :-1]))

    def probabilities(self, eta: Array) -> Array:
        edge = np.full((*eta.shape[:-1], 1), np.inf)
        cuts = np.concatenate([-edge, self.sign * eta, edge], axis=-1)
        low, high = cuts[..., :-1], cuts[..., 1:]
        # The difference of two logistic functions, as a product that is exact in both tails.
        return np.asarray(
            -np.expm1(np.minimum(low - high, 1)) * special.expit(high) * special.expit(-low)
        )

    def jacobian(self, eta: Array, pi: Array) -> Array:
        k = eta.shape[-1]
        density = self.sign * special.expit(eta) * special.expit(-eta)
        return (np.eye(k + 1, k) - np.eye(k + 1, k, -1)) * density[..., None, :]

    def curvature(self, eta: Array, pi: Array, weights: Array) -> Array:
        bend = special.expit(eta) * special.expit(-eta) * np.tanh(self.sign * eta / 2)
        return np.asarray(np.eye(eta.shape[-1]) * (bend * np.diff(weights, axis=-1))[..., None])

    def domain(self, k: int) -> tuple[Array, Array]:
        return self.sign * np.diff(np.eye(k), axis=0), np.zeros(k - 1)

    def cone(self, Z: Array, y: Array) -> Cone:
        # The cuts around an observed level may move apart, and no two cuts may cross.
        Z, seen = self.sign * Z, ~newton.negligible(y)
        order = np.diff(Z, axis=1).reshape(-1, Z.shape[2])
        return Cone(Z[:0, 0], np.vstack([Z[seen[:, :-1]], -Z[seen[:, 1:]], order]))
