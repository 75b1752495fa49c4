"""Weighted least squares (Grizzle, Starmer and Koch 1969)."""

from __future__ import annotations

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import ChiSquare, Estimate, NoEstimateError
from catpy.estimators.gsk.moments import Functions
from catpy.estimators.linalg import Reduced


class SingularError(NoEstimateError):
    """V_F is singular in `population`, and in `others` more."""

    def __init__(self, V: Array, ranks: Array, present: Array | None) -> None:
        singular = np.flatnonzero(ranks < V.shape[1])
        self.population, self.others = int(singular[0]), len(singular) - 1
        absent = 0 if present is None else int((~present[self.population]).sum())
        self.rank, self.size = int(ranks[self.population]) - absent, V.shape[1] - absent
        vectors = np.linalg.eigh(linalg.correlation(V[self.population])[0])[1]
        share = np.linalg.norm(vectors[:, : self.size - self.rank], axis=1)
        self.dependent = np.flatnonzero(share > 1e-4).tolist()
        self.constant = np.flatnonzero(np.diagonal(V[self.population]) == 0).tolist()


def padded(functions: Functions) -> Array:
    """V_F with a unit variance for each absent function, which then takes no part in a fit."""
    if functions.present is None:
        return functions.V
    both = functions.present[..., None] & functions.present[:, None]
    return np.where(both, functions.V, np.eye(both.shape[1]))


def factor(functions: Functions) -> Array:
    """The Cholesky factor of each block of V_F."""
    V = padded(functions)
    if ((ranks := linalg.ranks(V)) < V.shape[1]).any():
        raise SingularError(V, ranks, functions.present)
    return np.linalg.cholesky(V)


def whitened(functions: Functions, design: Reduced) -> tuple[Array, Array]:
    """The design and the functions, transformed to have unit variance and no correlation."""
    both = np.concatenate([design.Z, (functions.F - design.offset)[..., None]], axis=2)
    if functions.present is not None:
        both *= functions.present[..., None]
    lower = factor(functions)
    sd = np.linalg.norm(lower, axis=2, keepdims=True)
    both = np.linalg.solve(lower / sd, both / sd)
    return both[..., :-1], both[..., -1]


def least_squares(Z: Array, y: Array, design: Reduced, rows: int) -> Estimate:
    p = Z.shape[2]
    both = np.column_stack([Z.reshape(y.size, p), y.ravel()])
    # Heavy rows first: Householder QR is then accurate however unequal the weights are.
    R = linalg.qr_r(both[np.argsort(-abs(both[:, :p]).max(axis=1, initial=0))])
    root = np.linalg.solve(R[:p, :p], np.eye(p))
    return Estimate(design, root @ R[:p, p], root, ChiSquare.of(rows - p, np.sum(R[p:, p] ** 2)))


def wls(functions: Functions, design: Reduced) -> Estimate:
    rows = functions.F.size if functions.present is None else int(functions.present.sum())
    return least_squares(*whitened(functions, design), design, rows)
