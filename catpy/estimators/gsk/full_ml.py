"""Exact multinomial ML for a model of the margins, on the observed cells alone.

Empty cells add nothing to the likelihood, and mass left over can always complete the margins. So,
with m(b) the model's margins, n_c a cell's count and z_c its indicators, the problem is exactly

    maximise  sum n_c log pi_c   subject to   sum pi_c z_c <= m(b),

which `interior_point` solves. The design is s x q x p. The test of fit is the likelihood ratio G2,
and cov(b) = (X' V_F^-1 X)^-1 at the fitted table.

Source: for the model, Agresti, Lipsitz and Lang (1992); for homogeneity, Madansky (1963).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.chain import ByOccasion, Chain
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk import wls
from catpy.estimators.gsk.interior_point import LAST_BARRIER, MarginalProblem, Point
from catpy.estimators.gsk.margins import MarginalLikelihood, VanishingError
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced

# Many times the usual number of interior point steps.
MAXITER = 500

# The barrier keeps a slack that should be 0 at about its own size, so one under this is 0.
# So is an eigenvalue of the correlations of F, which such slacks hold off 0 by as much.
_NO_SLACK = 1e4 * LAST_BARRIER

# The least left-over mass to divide by. Any less comes with no slack to divide.
_LEAST_LEFT_OVER = 1e-9


@dataclass(frozen=True)
class FullFit:
    """The ML estimates of a model for the margins."""

    estimate: Estimate
    singular: bool  # whether V_F is singular at the fitted table


def full_ml(
    counts: Counts, links: Sequence[Link], chain: Chain, design: Reduced, maxiter: int = MAXITER
) -> FullFit:
    """Return the ML fit to complete responses, or raise `VanishingError` if it is on the boundary.

    `chain` takes the margins to the functions, and each occasion's link takes them back.
    """
    likelihood = MarginalLikelihood(counts, links, design)
    problem = MarginalProblem(counts, likelihood)
    point = problem.solve(maxiter)
    if not likelihood.is_interior(point.coefficients):
        raise VanishingError(likelihood.probabilities(point.coefficients))

    m = problem.margins(point.coefficients)
    H = chain(m, floor=np.ones(len(m))).H  # no margin is zero
    V_F = H @ margin_covariance(problem, point) @ H.mT
    whitener = linalg.whitener(V_F, floor=True)[0]
    least_eigenvalue = np.linalg.eigvalsh(linalg.correlation(V_F)[0]).min()
    regression = wls.Whitened(
        whitener @ design.Z, np.zeros(design.offset.shape), design.offset.size
    )
    cov_factor = wls.least_squares(regression, design).cov_factor

    fitted = counts.populations.spread(counts.n) * point.pi
    df = design.offset.size - len(point.coefficients)
    G2 = ChiSquare.of(df, 2 * special.rel_entr(counts.weight, fitted).sum())
    converged = problem.is_optimal(point)
    estimate = Estimate(design, point.coefficients, cov_factor, G2, converged=converged)
    return FullFit(estimate, singular=bool(least_eigenvalue < _NO_SLACK))


def margin_covariance(problem: MarginalProblem, point: Point) -> Array:
    """Return the covariance of the k sample margins under the fitted table: s x k x k.

    The mass that is left over for unobserved cells is spread independently across occasions.
    """
    counts, m = problem.counts, problem.margins(point.coefficients)
    slack = np.where(point.slack > _NO_SLACK, point.slack, 0)
    left_over = np.maximum(1 - counts.populations.sum(point.pi), _LEAST_LEFT_OVER)

    # E[z z'] is the two-way margins between occasions, and diag(m) within one.
    between = counts.populations.gram(problem.Z * np.sqrt(point.pi)[:, None])
    between += slack[..., None] * slack[:, None] / left_over[:, None, None]
    occasion = ByOccasion.margins(counts.sizes).occasion
    within = np.eye(len(occasion)) * m[..., None]
    products = np.where(np.equal.outer(occasion, occasion), within, between)
    return np.asarray((products - m[..., None] * m[:, None]) / counts.n[:, None, None])
