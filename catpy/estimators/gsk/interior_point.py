"""A primal-dual interior point method for ML under a model of the margins.

Over the coefficients b and the probabilities pi_c of the observed cells, it maximises

    sum n_c log pi_c + mu sum log slack,   where   slack = m(b) - sum pi_c z_c,

while the barrier mu falls toward 0. Each of the s populations has k marginal cells, each with a
slack and a Lagrange multiplier l. At the maximum,

    pi_c l'z_c = n_c,    l slack = mu,    M'l = 0,    where M = dm/db.

A Newton step for these needs only a k x k system in each population and a p x p one overall, and
every iterate is feasible.

Source: Nocedal and Wright (2006), Numerical Optimization, chapter 19.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.chain import ByOccasion
from catpy.estimators.counts import Counts
from catpy.estimators.gsk.boundary import Face
from catpy.estimators.gsk.margins import MarginalLikelihood
from catpy.estimators.tolerances import TINY

# The barrier is mu / n. It starts at the first of these, shared among the k marginal cells, and
# ends at the second, where it biases no printed digit and the slacks still stand above rounding.
_FIRST_BARRIER = 0.1
LAST_BARRIER = 1e-12

# The barrier falls by this factor, or to this power once that is faster.
_BARRIER_FACTOR = 5
_BARRIER_POWER = 1.2

# The most that an optimality condition may be off, relatively, in a fit that counts as converged.
# The iterations aim a hundred times closer.
_OPTIMAL = 1e-6
_AIM = 1e-8

# A count is raised to this share of mu, so that one of 1E-20 does not hug the boundary at once.
_LEAST_COUNT = 1e-3

# A step goes at most this share of the way to where a positive variable would be 0.
_TO_BOUNDARY = 0.995

# Armijo's rule: a step must bring this share of the rise that its slope promises.
_SUFFICIENT_RISE = 1e-4
_HALVINGS = 40  # which leave about 1E-12 of a step

# Rounding error, in the objective for each subject and in the eigenvalues of a scaled Hessian.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Point:
    """The primal and dual variables, or a change in them."""

    coefficients: Array  # p
    pi: Array  # of each observed cell
    slack: Array  # s x k
    multiplier: Array  # s x k


class BarrierObjective(NamedTuple):
    """The weights in sum n_c log pi_c + mu sum log slack."""

    counts: Array  # of each observed cell
    mu: Array  # s x 1

    def rise(self, old: Point, new: Point) -> float:
        """Return the change in the objective between two points."""
        of_cells = self.counts @ np.log(new.pi / old.pi)
        return float(of_cells + (self.mu * np.log(new.slack / old.slack)).sum())

    def slope(self, point: Point, direction: Point) -> float:
        """Return the derivative of the objective along a direction."""
        of_cells = self.counts @ (direction.pi / point.pi)
        return float(of_cells + (self.mu * direction.slack / point.slack).sum())


class MarginalProblem:
    """The problem for one table and model. `Z` holds the indicators z_c: cells x k.

    The coefficients move within a `face`, which is all of their space unless some are infinite.
    """

    def __init__(self, counts: Counts, likelihood: MarginalLikelihood) -> None:
        self.counts, self.likelihood = counts, likelihood
        self.face = Face.of(likelihood)
        self.Z = ByOccasion.margins(counts.sizes)(counts.levels, counts.profile)
        self._populations, self._n = counts.populations, counts.n[:, None]

    def solve(self, maxiter: int) -> Point:
        """Return the maximum, or the point that `maxiter` steps reach."""
        barrier = _FIRST_BARRIER / self.Z.shape[1]
        point = self.start(barrier)
        for _ in range(maxiter):
            objective = self.objective(barrier)
            direction = self.newton_direction(point, objective)
            promised = objective.slope(point, direction)
            point = self.line_search(point, direction, objective)
            if barrier == LAST_BARRIER and self.violation(point) < _AIM:
                break
            if promised < barrier * self._n.sum():
                lower = min(barrier / _BARRIER_FACTOR, barrier**_BARRIER_POWER)
                barrier = max(lower, LAST_BARRIER)
        return point

    def margins(self, coefficients: Array) -> Array:
        """Return the model's margins m(b): s x k. One that vanishes binds no cell, and so is 1."""
        return np.where(self.face.vanished, 1, self.likelihood.margins(coefficients))

    def objective(self, barrier: float) -> BarrierObjective:
        """Return the objective whose mu is `barrier` times each population's size."""
        mu = barrier * self._n
        least = _LEAST_COUNT * self._populations.spread(mu[:, 0])
        return BarrierObjective(np.maximum(self.counts.weight, least), mu)

    def start(self, barrier: float) -> Point:
        """Return pseudo-ML's margins, with the observed proportions shrunk to fill half of them."""
        coefficients = self.face.start
        m = self.margins(coefficients)
        proportions = self.counts.weight / self._populations.spread(self.counts.n)
        observed_over_fitted = self._populations.spread(self._margins_of(proportions) / m)
        pi = 0.5 * proportions / (self.Z * observed_over_fitted).max(axis=1)
        slack = m - self._margins_of(pi)
        return Point(coefficients, pi, slack, barrier * self._n / slack)

    def newton_direction(self, point: Point, objective: BarrierObjective) -> Point:
        """Return Newton's step for the optimality conditions.

        The changes in pi and the slacks are eliminated, which leaves A dl = r - M db in each
        population, and then (M'A^-1 M - curvature) db = M'(l + A^-1 r).
        """
        M, curvature = self.margin_derivatives(point)
        multiplier_sums = self._cell_sums(point.multiplier)
        sensitivity = point.pi / multiplier_sums  # of pi_c to l'z_c
        shortfall = objective.counts / multiplier_sums - point.pi

        A = self._populations.gram(self.Z * np.sqrt(sensitivity)[:, None])
        A += np.eye(A.shape[1]) * (point.slack / point.multiplier)[..., None]
        r = objective.mu / point.multiplier - point.slack + self._margins_of(shortfall)
        scaled, sd = linalg.correlation(A)
        right = np.concatenate([M, r[..., None]], axis=2)
        solved = np.linalg.solve(scaled, right / sd[..., None]) / sd[..., None]
        solved_M, solved_r = solved[..., :-1], solved[..., -1]

        score = np.einsum("skp,sk->p", M, point.multiplier + solved_r)
        d_coefficients = ascent_step((M.mT @ solved_M).sum(axis=0), curvature, score)
        d_multiplier = solved_r - solved_M @ d_coefficients
        d_pi = shortfall - sensitivity * self._cell_sums(d_multiplier)
        d_slack = M @ d_coefficients - self._margins_of(d_pi)
        return Point(self.face.basis @ d_coefficients, d_pi, d_slack, d_multiplier)

    def line_search(self, point: Point, direction: Point, objective: BarrierObjective) -> Point:
        """Return the next point. The multipliers take a step of their own, even if none else do."""
        dual_size = max_step(point.multiplier, direction.multiplier)
        point = replace(point, multiplier=point.multiplier + dual_size * direction.multiplier)

        slope = objective.slope(point, direction)
        size = min(max_step(point.pi, direction.pi), max_step(point.slack, direction.slack))
        for _ in range(_HALVINGS):
            trial = self.moved(point, direction, size)
            feasible = (trial.slack > 0).all() and (trial.pi > 0).all()
            required = _SUFFICIENT_RISE * size * slope - _ROUNDING * self._n.sum()
            if feasible and objective.rise(point, trial) >= required:
                return trial
            size /= 2
        return point

    def moved(self, point: Point, direction: Point, size: float) -> Point:
        """Return the point after a primal step of this size.

        The margins are curved in b. Where that would take more than half of a slack, all the
        population's cells shrink to make room, so that long steps survive.
        """
        coefficients = point.coefficients + size * direction.coefficients
        pi = point.pi + size * direction.pi
        planned_slack = point.slack + size * direction.slack
        m, used = self.margins(coefficients), self._margins_of(pi)
        excess = np.maximum(used + planned_slack / 2 - m, 0)
        shrinkage = np.where(used > 0, excess / np.maximum(used, TINY), 0).max(axis=1)
        pi = pi * (1 - self._populations.spread(shrinkage))
        return Point(coefficients, pi, m - self._margins_of(pi), point.multiplier)

    def margin_derivatives(self, point: Point) -> tuple[Array, Array]:
        """Return M = dm/db (s x k x p), and the Hessian of l'm(b) (p x p), within the face."""
        p = len(point.coefficients)
        jacobians, curvature = [], np.zeros((p, p))
        multipliers = np.split(point.multiplier, np.cumsum(self.counts.sizes)[:-1], axis=1)
        for (multinomial, block), weights in zip(
            self.likelihood.occasions, multipliers, strict=True
        ):
            link, eta = multinomial.link, block.eta(point.coefficients)
            margin = link.probabilities(eta)
            jacobians.append(link.jacobian(eta, margin) @ block.Z)
            curvature += (block.Z.mT @ link.curvature(eta, margin, weights) @ block.Z).sum(axis=0)
        basis = self.face.basis
        return np.concatenate(jacobians, axis=1) @ basis, basis.T @ curvature @ basis

    def violation(self, point: Point) -> float:
        """Return how far a point is from the optimality conditions at mu = 0, relatively."""
        cell_errors = abs(self.counts.weight - point.pi * self._cell_sums(point.multiplier))
        gap = self._populations.sum(cell_errors) + (point.multiplier * point.slack).sum(axis=1)
        M = self.margin_derivatives(point)[0]
        score = np.einsum("skp,sk->p", M, point.multiplier)
        score_scale = np.einsum("skp,sk->p", abs(M), point.multiplier + self._n)
        return float(max((gap / self.counts.n).max(), (abs(score) / score_scale).max(initial=0)))

    def is_optimal(self, point: Point) -> bool:
        """Return whether a point meets the optimality conditions."""
        return self.violation(point) < _OPTIMAL

    def _margins_of(self, by_cell: Array) -> Array:
        """Return sum x_c z_c in each population, for a value x_c of each cell: s x k."""
        return self._populations.sum(self.Z, by_cell)

    def _cell_sums(self, by_margin: Array) -> Array:
        """Return x'z_c for each cell, for values x (s x k) of the marginal cells."""
        rows = np.broadcast_to(self._populations.spread(by_margin), self.Z.shape)
        return np.asarray(np.einsum("ck,ck->c", self.Z, rows))


def ascent_step(information: Array, curvature: Array, score: Array) -> Array:
    """Solve (information - curvature) x = score, with any negative eigenvalue made positive.

    The step then leads uphill even where the curvature of the margins spoils concavity.
    """
    scale = np.sqrt(np.diagonal(information))
    values, vectors = np.linalg.eigh((information - curvature) / scale / scale[:, None])
    components = (score / scale) @ vectors / np.maximum(abs(values), _ROUNDING)
    return np.asarray(vectors @ components / scale)


def max_step(x: Array, dx: Array) -> float:
    """Return the longest step along dx, up to 1, that keeps the positive x clear of 0."""
    fastest_fall = (-dx / x).max()
    return float(_TO_BOUNDARY / max(_TO_BOUNDARY, fastest_fall))
