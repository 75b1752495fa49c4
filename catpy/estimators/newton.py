"""Newton's method with step halving, for any likelihood, and its limit if it has no maximum.

The p coefficients c move by information^-1 score, halved until the likelihood does not fall. With
the expected information that is Fisher scoring (McCullagh and Nelder 1989, section 2.5).

Under separation the likelihood rises for ever along some directions. A linear program finds them
all (Albert and Anderson 1984), and the rest of the model is fitted in the limit (Geyer 2009).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.tolerances import CANCELLATION

ITERATIONS = 200
HALVINGS = 40  # leave 1E-12 of a step

_FAR = 50.0  # a linear predictor at which a probability is nothing

# A step's gain, as a share of the log likelihood, and its change in a linear predictor:
_SMALL_GAIN = 1e-9  # over this, the fit is still climbing
_DRIFT_SHIFT = 1e-2  # a small gain from a step this long suggests a maximum at infinity
_SETTLED_GAIN, _SETTLED_SHIFT = 1e-12, 1e-5  # the likelihood can hardly tell such steps apart
_EXACT_GAIN, _EXACT_SHIFT = 1e-15, 1e-7  # the next step would be lost to rounding
_MOST_SETTLED, _MOST_DRIFTS = 10, 30  # how many steps of those kinds decide the matter

# In the linear program, whose rows have length 1:
_ZERO_ENTRY = 1e-11  # what projection leaves of a zero
_LEAST_RISE = 1e-7  # the solver's own tolerance

_NEGLIGIBLE_WEIGHT = 1e-5  # far under any real count, and far over stand-ins such as 1E-20


class Cone(NamedTuple):
    """The directions v along which a likelihood never falls: `level` v = 0 and `rising` v >= 0.

    Each matrix has a row for each constraint, and p columns.
    """

    level: Array
    rising: Array


class Objective(Protocol):
    """A log likelihood of p coefficients."""

    def loglik(self, c: Array) -> float:
        """The log likelihood, which is minus infinity outside the model's domain."""

    def derivatives(self, c: Array) -> tuple[Array, Array]:
        """The score (p) and the information (p x p)."""

    def shift(self, step: Array) -> float:
        """The most that a step changes a linear predictor."""

    def cone(self) -> Cone:
        """The directions along which the likelihood never falls."""


class Iterate(NamedTuple):
    """Where one Newton step arrived, and how."""

    coefficients: Array
    loglik: float
    halvings: int
    information: Array  # at the iterate before
    step: Array  # the whole step from there
    gain: float  # score'step: twice the rise that the step promised


class BoundaryError(NoEstimateError):
    """The likelihood is greatest where a fitted probability or mean leaves its range."""


@dataclass(frozen=True)
class Maximum:
    """Where a likelihood is greatest.

    The columns of `basis` span the directions that have an estimate. If there are others, they are
    the columns of `unbounded`: the coefficients are far along them, and otherwise at their limit.
    """

    coefficients: Array
    converged: bool
    basis: Array
    unbounded: Array | None = None

    def cov_factor(self, information: Array) -> Array:
        """R with R R' the inverse of the information, in the directions that have an estimate."""
        try:
            return self.basis @ linalg.inverse_root(self.basis.T @ information @ self.basis)
        except np.linalg.LinAlgError:
            raise BoundaryError from None


def maximise(objective: Objective, start: Array, iterations: int = ITERATIONS) -> Maximum:
    """Find the maximum, at infinity if that is where it is."""
    climb = _climb(objective, start, None, iterations)
    if (climb.drifted or not climb.converged) and (limit := limit_of(objective, start)):
        return limit
    return Maximum(climb.coefficients, climb.converged, np.eye(len(start)))


def ascend(objective: Objective, c: Array, basis: Array | None = None) -> Iterator[Iterate]:
    """Yield iterates for as long as a step can be found. They move within the span of `basis`."""
    loglik = objective.loglik(c)
    while True:
        score, information = objective.derivatives(c)
        try:
            step = newton_step(score, information, basis)
        except np.linalg.LinAlgError:
            return
        if not np.isfinite(step).all():
            return
        lowest = loglik - CANCELLATION * abs(loglik)
        for halvings in range(HALVINGS):
            trial = c + step / 2**halvings
            if (loglik := objective.loglik(trial)) >= lowest:
                break
        else:
            return
        c = trial
        yield Iterate(c, loglik, halvings, information, step, float(score @ step))


def newton_step(score: Array, information: Array, basis: Array | None = None) -> Array:
    """The step to the top of the quadratic approximation, within the span of `basis`."""
    if basis is None:
        return linalg.solve(information, score)
    return np.asarray(basis @ linalg.solve(basis.T @ information @ basis, score @ basis))


class _Climb(NamedTuple):
    coefficients: Array
    converged: bool  # the steps died away
    drifted: bool  # which may be only underflow, on the way to infinity


def _climb(objective: Objective, c: Array, basis: Array | None, iterations: int) -> _Climb:
    """Iterate until the steps die away, or clearly never will.

    On the way to infinity the gains vanish while the steps stay long, until the score rounds to 0.
    """
    size, drifts, settled = 0.0, 0, 0
    for iterate in islice(ascend(objective, c, basis), iterations):
        c, size = iterate.coefficients, max(size, abs(iterate.loglik))
        if abs(iterate.step).max(initial=0) <= CANCELLATION * abs(c).max(initial=0):
            return _Climb(c, True, drifts > 0 or objective.shift(c) > _FAR / 2)
        if iterate.gain > _SMALL_GAIN * size:
            continue
        shift = objective.shift(iterate.step)
        drifts += shift > _DRIFT_SHIFT
        # Scoring can circle a maximum at the limit of what the likelihood can tell apart.
        settled += iterate.gain < _SETTLED_GAIN * size and shift < _SETTLED_SHIFT
        exact = iterate.gain < _EXACT_GAIN * size and shift < _EXACT_SHIFT and not iterate.halvings
        if exact or settled > _MOST_SETTLED:
            return _Climb(c, True, drifts > 0)
        if drifts > _MOST_DRIFTS:
            break
    return _Climb(c, False, drifts > 0)


def limit_of(objective: Objective, start: Array) -> Maximum | None:
    """The maximum at infinity, or None if the likelihood has no direction of endless rise."""
    cone = objective.cone()
    direction, rises = _recession(cone)
    if not rises.any():
        return None
    basis, unbounded = linalg.split_space(np.vstack([cone.level, cone.rising[~rises]]))
    direction = unbounded @ (direction @ unbounded)
    slowest_rise = (cone.rising[rises] @ direction).min()
    far = start + direction * ((_FAR + objective.shift(start)) / slowest_rise)
    if not basis.size:
        return Maximum(far, True, basis, unbounded)
    climb = _climb(objective, far, basis, ITERATIONS)
    return Maximum(climb.coefficients, climb.converged, basis, unbounded)


def _recession(cone: Cone) -> tuple[Array, Array]:
    """A direction in the cone along which as many rows rise as can, and which rows those are."""
    from scipy.optimize import linprog

    _, level_space = linalg.split_space(cone.level)
    lengths = np.linalg.norm(cone.rising, axis=1, keepdims=True)
    rows = cone.rising @ level_space / np.where(lengths > 0, lengths, 1)
    rows[abs(rows) < _ZERO_ENTRY] = 0
    direction, rises = np.zeros(level_space.shape[1]), np.zeros(len(rows), bool)
    while level_space.size and not rises.all():
        # Raise the rows that have not risen yet, and let none fall.
        ray = linprog(-rows[~rises].sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1)).x
        if ray is None or not (more := (rows @ ray > _LEAST_RISE) & ~rises).any():
            break
        direction, rises = direction + ray, rises | more
    return level_space @ direction, rises


def negligible(weights: Array) -> Array:
    """Which weights are zero, or stand-ins for it such as 1E-20 that keep a cell in a table."""
    return weights < _NEGLIGIBLE_WEIGHT * min(1.0, weights.max(initial=0))


def multinomial_cone(U: Array, y: Array) -> Cone:
    """The cone of log probabilities U c + constant: observed cells keep level, and others may fall.

    U is populations x levels x p, and the counts y are populations x levels.
    """
    commonest = U[np.arange(len(y)), y.argmax(axis=1)]
    gaps = commonest[:, None] - U
    empty = negligible(y)
    populated = ~empty.all(axis=1, keepdims=True)
    return Cone(gaps[~empty], gaps[empty & populated])
