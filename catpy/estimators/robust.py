"""Covariances from each subject's contribution to a fit: the sandwich and the jackknife.

With p parameters, J is the p x p information, u_j is subject j's score and J_j is its part of J.
Subjects that are alike share a row, and w_j counts them. Each covariance is returned as a factor
R, p x rank, such that R R' is the covariance.

Source: Agresti, Lipsitz and Lang (1992).
"""

from __future__ import annotations

from enum import StrEnum

import numpy as np

from catpy.core.arrays import Array, Segments
from catpy.estimators import linalg
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.tolerances import ZERO_EIGENVALUE

# The values in the arrays of one batch of deletions: 32 MB, enough to make the loop cheap.
_BATCH_VALUES = 4_000_000

# A subject that leaves less than this share of the information in some direction has all of it.
_NO_INFORMATION = 1e-9

# Leverages that sum to less than this are all safely below 1.
_SAFE_LEVERAGE = 0.99


class CovarianceEstimator(StrEnum):
    """A way to estimate the covariance of a fit that treats the occasions as independent."""

    JACKKNIFE = "jackknife"  # one scoring step without each subject
    FULLJACKKNIFE = "fulljackknife"  # a refit without each subject
    SANDWICH = "sandwich"
    NAIVE = "naive"  # as if the occasions were indeed independent

    @property
    def deletes_subjects(self) -> bool:
        """Whether it is a jackknife, and so needs weights that are whole numbers."""
        return self in (CovarianceEstimator.JACKKNIFE, CovarianceEstimator.FULLJACKKNIFE)


class PivotalError(NoEstimateError):
    """Without the subject in `row`, some parameter has no estimate."""

    def __init__(self, row: int) -> None:
        self.row = row


def factor_of_squares(rows: Array, w: Array) -> Array:
    """Return a factor of sum w_j d_j d_j', where the d_j are the `rows`."""
    correlations, sd = linalg.correlation(rows.T @ (rows * w[:, None]))
    return np.asarray(sd[:, None] * _factor(correlations))


def sandwich(bread: Array, u: Array, w: Array) -> Array:
    """Return a factor of J^-1 (sum w_j u_j u_j') J^-1, where `bread` is a factor of J^-1."""
    # In the metric of J, a variance that is only rounding error can be told from a real one.
    standardized = u @ bread
    meat = standardized.T @ (standardized * w[:, None])
    return np.asarray(bread @ _factor(meat))


def deletions(J: Array, own: Array, u: Array, group: Array) -> Array:
    """Return d_j = -(J - J_j)^-1 u_j, one scoring step without subject j: subjects x p.

    J_j is `own[group[j]]`. Raises `PivotalError` if J - J_j is singular.
    """
    bread = linalg.inverse_root(J)
    remaining = np.eye(len(J)) - bread.T @ own @ bread  # J - J_j, in the metric of J
    _check_regular(remaining, group)
    inverses = bread @ np.linalg.solve(remaining, np.broadcast_to(bread.T, remaining.shape))
    order, d = np.argsort(group, kind="stable"), np.empty(u.shape)
    d[order] = -Segments(group[order]).apply(inverses, u[order])
    return d


def jackknife(d: Array, w: Array, responses: float) -> Array:
    """Return a factor of (1 - p/N) sum w_j (d_j - mean d)(d_j - mean d)'.

    d_j is the change in the estimates without subject j, and N is the number of `responses`.
    """
    p = d.shape[1]
    if responses <= p:
        raise PivotalError(0)
    mean = w @ d / w.sum()
    return factor_of_squares(d - mean, w * (1 - p / responses))


def batches(count: int, values_each: int) -> list[slice]:
    """Split `count` deletions, each needing `values_each` numbers, into runs that fit in memory."""
    size = max(1, _BATCH_VALUES // max(1, values_each))
    return [slice(start, min(count, start + size)) for start in range(0, count, size)]


def _factor(matrix: Array) -> Array:
    """Return R with R R' equal to a semi-definite matrix, and as many columns as that has rank."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > ZERO_EIGENVALUE * values.max(initial=0)
    return np.asarray(vectors[:, kept] * np.sqrt(values[kept]))


def _check_regular(remaining: Array, group: Array) -> None:
    """Raise `PivotalError` if some group leaves no information on a combination of parameters."""
    # The trace bounds the leverage, so only the few groups that fail it need eigenvalues.
    total_leverage = remaining.shape[1] - np.trace(remaining, axis1=1, axis2=2)
    doubtful = np.flatnonzero(total_leverage > _SAFE_LEVERAGE)
    if not doubtful.size:
        return
    least = np.linalg.eigvalsh(remaining[doubtful])[:, 0]
    if (pivotal := doubtful[least < _NO_INFORMATION]).size:
        raise PivotalError(int(np.argmax(group == pivotal[0])))
