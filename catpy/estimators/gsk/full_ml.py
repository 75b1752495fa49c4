"""Exact multinomial ML for a model of the margins, on the observed cells alone.

Empty cells add nothing to the likelihood, and mass left over can always complete the margins. So,
with m(b) the model's margins, n_c a cell's count and z_c its indicators, the problem is exactly

    maximise  sum n_c log pi_c   subject to   sum pi_c z_c <= m(b),

which `interior_point` solves. The design is s x q x p. The test of fit is the likelihood ratio G2,
and cov(b) = (X' V_F^-1 X)^-1 at the fitted table. The maximum may be on the `boundary`.

Source: for the model, Agresti, Lipsitz and Lang (1992); for homogeneity, Madansky (1963).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.chain import ByOccasion
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk.interior_point import LAST_BARRIER, MarginalProblem, Point
from catpy.estimators.gsk.margins import MarginalCell, MarginalLikelihood, marked_cells
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced

# Many times the usual number of interior point steps.
MAXITER = 500

# The barrier keeps a slack that should be 0 at about its own size, so one under this is 0.
# So is an eigenvalue of the correlations of the margins, which such slacks hold off 0 by as much.
_NO_SLACK = 1e4 * LAST_BARRIER

# The least left-over mass to divide by. Any less comes with no slack to divide.
_LEAST_LEFT_OVER = 1e-9

# Just short of the edge, constraints that are the same on it still differ by up to this share.
_SAME_EDGE = 1e-5


@dataclass(frozen=True)
class FullFit:
    """The ML estimates of a model for the margins."""

    estimate: Estimate
    singular: bool  # whether V_F is singular at the fitted table, even without the `zeros`
    zeros: Sequence[MarginalCell]  # those whose fitted probability is 0
    adjusted: ChiSquare | None  # G2 without their df or the parameters that they settle, if any
    sizes: Array  # the number of free marginal cells in each population
    whitened: Array  # s x k x rank: their whitened derivative, times the estimate's `cov_factor`


class _Covariance(NamedTuple):
    factor: Array
    singular: bool  # whether V_F is
    sizes: Array
    whitened: Array  # M, whitened by V


def full_ml(
    counts: Counts, links: Sequence[Link], design: Reduced, maxiter: int = MAXITER
) -> FullFit:
    """Return the ML fit to complete responses. Each occasion's link gives its margin.

    On the boundary the covariance is that of a model in which the zeros are known to be 0.
    """
    likelihood = MarginalLikelihood(counts, links, design)
    problem = MarginalProblem(counts, likelihood)
    point, face = problem.solve(maxiter), problem.face
    M = problem.margin_derivatives(point)[0]
    edge = likelihood.at_edge(point.coefficients) & ~face.vanished
    zeros = edge | face.vanished

    # The barrier stops just short of the edge, and one linear step goes the rest of the way.
    step = np.linalg.lstsq(M[edge], problem.margins(point.coefficients)[edge], _SAME_EDGE)[0]
    coefficients = point.coefficients - face.basis @ step
    along_edge = _null_space(M[edge])
    factor, singular, sizes, whitened = _covariance(problem, point, M @ along_edge, zeros)

    fitted = counts.populations.spread(counts.n) * point.pi
    G2 = 2 * special.rel_entr(counts.weight, fitted).sum()
    test = ChiSquare.of(design.offset.size - len(coefficients), G2)
    adjusted_df = design.offset.size - int(zeros.sum()) - along_edge.shape[1]
    cov_factor = face.basis @ along_edge @ factor
    converged = problem.is_optimal(point)
    return FullFit(
        Estimate(design, coefficients, cov_factor, test, face.unbounded, converged),
        singular,
        marked_cells(np.split(zeros, np.cumsum(counts.sizes)[:-1], axis=1)),
        ChiSquare.of(adjusted_df, G2) if zeros.any() else None,
        sizes,
        whitened @ factor,
    )


def _null_space(rows: Array) -> Array:
    """Return a basis of the directions that change no row, exactly 0 in a coordinate they fix."""
    if not len(rows):
        return np.eye(rows.shape[1])
    _, values, vectors = np.linalg.svd(linalg.qr_r(rows))
    basis = vectors[(values > _SAME_EDGE * values.max(initial=0)).sum() :].T
    return np.where(np.linalg.norm(basis, axis=1, keepdims=True) > _SAME_EDGE, basis, 0)


def _covariance(problem: MarginalProblem, point: Point, M: Array, zeros: Array) -> _Covariance:
    """Return (M' V^- M)^-1, which is (X' V_F^-1 X)^-1.

    V is the covariance of the margins, and M their derivative (s x k x p). Unlike F, the margins
    exist on the boundary. V's inverse leaves out the `zeros`, and one cell of each occasion.
    """
    sizes = problem.counts.sizes
    m = np.where(zeros, 0, problem.margins(point.coefficients))
    by_occasion = np.split(m, np.cumsum(sizes)[:-1], axis=1)
    largest = np.hstack([np.eye(each.shape[1])[each.argmax(axis=1)] for each in by_occasion])
    kept = ~zeros & (largest == 0)
    V = np.where(kept[..., None] & kept[:, None], margin_covariance(problem, point), 0)
    V += np.eye(sum(sizes)) * ~kept[..., None]

    whitened = linalg.whitener(V, floor=True)[0] @ (M * kept[..., None])
    rows = whitened.reshape(kept.size, M.shape[2])
    # Heavy rows first: Householder QR is then accurate however unequal the weights are.
    R = linalg.qr_r(rows[np.argsort(-abs(rows).max(axis=1, initial=0))])
    least_eigenvalue = np.linalg.eigvalsh(linalg.correlation(V)[0]).min()
    return _Covariance(
        np.linalg.inv(R), bool(least_eigenvalue < _NO_SLACK), kept.sum(axis=1), whitened
    )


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
