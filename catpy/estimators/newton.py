"""Newton's method with step halving, for any likelihood, and what to do if it has no maximum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import NoEstimateError

ITERATIONS = 200
_HALVINGS = 40
_FAR = 50.0  # a linear predictor at which a probability is nothing


class Cone(NamedTuple):
    """The likelihood never falls along a direction v with `level` v = 0 and `rising` v >= 0."""

    level: Array
    rising: Array


class Objective(Protocol):
    def loglik(self, c: Array) -> float:
        """Minus infinity outside the model's domain."""

    def derivatives(self, c: Array) -> tuple[Array, Array]:
        """The score and the information."""

    def shift(self, step: Array) -> float:
        """The most that a step changes a linear predictor."""

    def cone(self) -> Cone: ...


class Iterate(NamedTuple):
    coefficients: Array
    loglik: float
    halvings: int
    information: Array  # at the iterate before
    step: Array  # the whole step from there
    gain: float  # score'step: twice the rise that the step promised


class BoundaryError(NoEstimateError):
    """The likelihood is greatest where a fitted probability or mean leaves its range."""


def ascend(objective: Objective, c: Array, basis: Array | None = None) -> Iterator[Iterate]:
    """Iterates, for as long as a step can be found. They move within the span of `basis`."""
    loglik = objective.loglik(c)
    while True:
        score, information = objective.derivatives(c)
        try:
            if basis is None:
                step = linalg.solve(information, score)
            else:
                step = basis @ linalg.solve(basis.T @ information @ basis, score @ basis)
        except np.linalg.LinAlgError:
            return
        for halvings in range(_HALVINGS if np.isfinite(step).all() else 0):
            trial = c + step / 2**halvings
            if (value := objective.loglik(trial)) >= loglik - 1e-13 * abs(loglik):
                break
        else:
            return
        c, loglik = trial, value
        yield Iterate(c, loglik, halvings, information, step, float(score @ step))


@dataclass(frozen=True)
class Maximum:
    """If `unbounded` has columns, `c` is far along them, and the rest of it is at its limit."""

    coefficients: Array
    converged: bool
    basis: Array
    unbounded: Array | None = None

    def cov_factor(self, information: Array) -> Array:
        try:
            return self.basis @ linalg.inverse_root(self.basis.T @ information @ self.basis)
        except np.linalg.LinAlgError:
            raise BoundaryError from None


def maximise(objective: Objective, start: Array, iterations: int = ITERATIONS) -> Maximum:
    c, converged, drifted = _climb(objective, start, None, iterations)
    if (drifted or not converged) and (limit := limit_of(objective, start)):
        return limit
    return Maximum(c, converged, np.eye(len(c)))


def _climb(
    objective: Objective, c: Array, basis: Array | None, iterations: int
) -> tuple[Array, bool, bool]:
    """The last iterate, whether the steps died away, and whether that may be only underflow.

    On the way to infinity the gains vanish while the steps stay long, until the score rounds to 0.
    """
    scale, drifts, settled = 0.0, 0, 0
    for iterate in islice(ascend(objective, c, basis), iterations):
        c, scale = iterate.coefficients, max(scale, abs(iterate.loglik))
        if abs(iterate.step).max(initial=0) <= 1e-13 * abs(c).max(initial=0):
            return c, True, drifts > 0 or objective.shift(c) > _FAR / 2
        if iterate.gain > 1e-9 * scale:
            continue
        shift = objective.shift(iterate.step)
        drifts += shift > 1e-2
        # Scoring can circle a maximum at the limit of what the likelihood can tell apart.
        settled += iterate.gain < 1e-12 * scale and shift < 1e-5
        exact = iterate.gain < 1e-15 * scale and not iterate.halvings and shift < 1e-7
        if exact or settled > 10:
            return c, True, drifts > 0
        if drifts > 30:
            break
    return c, False, drifts > 0


def limit_of(objective: Objective, start: Array) -> Maximum | None:
    """The maximum at infinity, if that is where it is (Albert and Anderson 1984; Geyer 2009)."""
    cone = objective.cone()
    direction, strict = _recession(cone)
    if not strict.any():
        return None
    basis, unbounded = linalg.split_space(np.vstack([cone.level, cone.rising[~strict]]))
    direction = unbounded @ (direction @ unbounded)
    direction *= (_FAR + objective.shift(start)) / (cone.rising[strict] @ direction).min()
    c, converged = start + direction, True
    if basis.size:
        c, converged, _ = _climb(objective, c, basis, ITERATIONS)
    return Maximum(c, converged, basis, unbounded)


def _recession(cone: Cone) -> tuple[Array, Array]:
    """A direction in the cone along which as many rows rise as can, and those rows."""
    from scipy.optimize import linprog

    room = linalg.split_space(cone.level)[1]
    sizes = np.linalg.norm(cone.rising, axis=1, keepdims=True)
    rows = cone.rising @ room / np.where(sizes > 0, sizes, 1)
    rows[abs(rows) < 1e-11] = 0
    direction, strict = np.zeros(room.shape[1]), np.zeros(len(rows), bool)
    while room.size and not strict.all():
        found = linprog(-rows[~strict].sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1))
        if found.x is None or not ((rises := rows @ found.x > 1e-7) & ~strict).any():
            break
        direction, strict = direction + found.x, strict | rises
    return room @ direction, strict


def negligible(weights: Array) -> Array:
    """The stand-ins for zero, such as 1E-20, that keep a cell in a table."""
    return weights < 1e-5 * min(1.0, weights.max(initial=0))


def multinomial_cone(U: Array, y: Array) -> Cone:
    """For log probabilities U c + constant: observed cells keep level, and empty ones may fall."""
    gaps = U[np.arange(len(y)), y.argmax(axis=1)][:, None] - U
    empty = negligible(y)
    used = ~empty.all(axis=1, keepdims=True)
    return Cone(gaps[~empty], gaps[empty & used])
