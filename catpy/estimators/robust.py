"""Covariances from each subject's contribution: the sandwich and the jackknife."""

from __future__ import annotations

import numpy as np

from catpy.core.arrays import Array, Segments
from catpy.estimators import linalg
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.tolerances import ZERO_EIGENVALUE

_CHUNK = 4_000_000  # values in the arrays of one batch of deletions


class PivotalError(NoEstimateError):
    """Without the subject in `row`, some parameter has no estimate."""

    def __init__(self, row: int) -> None:
        self.row = row


def factor_of_squares(rows: Array, w: Array) -> Array:
    """R with R R' = sum w_j d_j d_j', and as many columns as that has rank."""
    R, sd = linalg.correlation(rows.T @ (rows * w[:, None]))
    values, vectors = np.linalg.eigh(R)
    kept = values > ZERO_EIGENVALUE * values.max(initial=0)
    return np.asarray(sd[:, None] * vectors[:, kept] * np.sqrt(values[kept]))


def sandwich(bread: Array, u: Array, w: Array) -> Array:
    """J^-1 (sum w_j u_j u_j') J^-1, from a root of J^-1."""
    # In the metric of J, a variance that is only rounding error can be told from a real one.
    meat = (u @ bread).T @ ((u @ bread) * w[:, None])
    values, vectors = np.linalg.eigh(meat)
    kept = values > ZERO_EIGENVALUE * values.max(initial=0)
    return np.asarray(bread @ vectors[:, kept] * np.sqrt(values[kept]))


def deletions(J: Array, own: Array, u: Array, group: Array) -> Array:
    """d_j = -(J - J_j)^-1 u_j: one scoring step without subject j. J_j is `own[group[j]]`."""
    bread = linalg.inverse_root(J)
    rest = np.eye(len(J)) - bread.T @ own @ bread
    # The trace bounds the leverage, so only the few groups that fail it need eigenvalues.
    doubtful = np.flatnonzero(np.trace(rest, axis1=1, axis2=2) < len(J) - 0.99)
    if len(J) and (pivotal := np.linalg.eigvalsh(rest[doubtful])[:, 0] < 1e-9).any():
        raise PivotalError(int(np.argmax(group == doubtful[pivotal.argmax()])))
    steps = -bread @ np.linalg.solve(rest, np.broadcast_to(bread.T, rest.shape))
    order, d = np.argsort(group, kind="stable"), np.empty(u.shape)
    d[order] = Segments(group[order]).apply(steps, u[order])
    return d


def jackknife(d: Array, w: Array, responses: float) -> Array:
    """(1 - p/N) sum w_j (d_j - mean d)(d_j - mean d)' (Agresti, Lipsitz and Lang 1992)."""
    if responses <= d.shape[1]:
        raise PivotalError(0)
    return factor_of_squares(d - w @ d / w.sum(), w * (1 - d.shape[1] / responses))


def batches(count: int, values_each: int) -> list[slice]:
    size = max(1, _CHUNK // max(1, values_each))
    return [slice(start, min(count, start + size)) for start in range(0, count, size)]
