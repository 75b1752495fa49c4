"""Rank decisions and factorisations. All are made on unit scales, so units never matter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tolerances import COLLINEAR, ZERO_EIGENVALUE


def correlation(V: Array) -> tuple[Array, Array]:
    """A stack of covariances as correlations, and their scales. A constant has a row of zeros."""
    sd = np.sqrt(np.maximum(np.diagonal(V, axis1=-2, axis2=-1), 0))
    sd = np.where(sd > 0, sd, 1.0)
    return V / sd[..., None] / sd[..., None, :], sd


def ranks(V: Array) -> Array:
    values = np.linalg.eigvalsh(correlation(V)[0])
    return np.asarray((values > ZERO_EIGENVALUE * values[..., -1:]).sum(axis=-1))


def whitener(V: Array, *, floor: bool = False) -> tuple[Array, Array]:
    """W with W'W a generalised inverse of each V, and the ranks.

    With `floor`, directions without variance get the least that counts, in place of no weight.
    """
    R, sd = correlation(V)
    values, vectors = np.linalg.eigh(R)
    least = ZERO_EIGENVALUE * np.maximum(values[..., -1:], 1)
    scale = np.where((values > least) | floor, np.maximum(values, least) ** -0.5, 0)
    return (vectors * scale[..., None, :] / sd[..., None]).mT, (values > least).sum(axis=-1)


def inverse_root(information: Array) -> Array:
    """R with R R' the inverse. Raises LinAlgError unless the matrix is positive definite."""
    lower = np.linalg.cholesky(information)
    return np.linalg.solve(lower, np.eye(len(lower))).T


def solve(information: Array, score: Array) -> Array:
    """A Newton step, for one system or a stack. Scaling lets through weights of 1E-20."""
    R, sd = correlation(information)
    return np.asarray(np.linalg.solve(R, (score / sd)[..., None])[..., 0] / sd)


def qr_r(rows: Array) -> Array:
    """The R of a QR decomposition."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def split_space(rows: Array) -> tuple[Array, Array]:
    """Orthonormal bases for the span of the rows, and for its complement."""
    if len(rows) > rows.shape[1]:
        rows = qr_r(rows)
    _, values, vectors = np.linalg.svd(rows)
    rank = int((values > 1e-9 * values.max(initial=0)).sum())
    return vectors[:rank].T, vectors[rank:].T


@dataclass(frozen=True)
class Reduced:
    """A design in the coordinates that estimators work in: X b = offset + Z c, b = start + T c.

    Z has full rank and is well conditioned, whatever was redundant, restricted or nearly
    collinear in X.
    """

    Z: Array
    offset: Array
    transform: Array
    start: Array
    restricted: Array
    redundant: Array
    aliases: Array  # directions of b that leave X b as it is


def reduce(X: Array, restrictions: Mapping[int, float] | None = None) -> Reduced:
    """X's last axis runs over the parameters. One that depends on earlier ones is held at 0."""
    d = X.shape[-1]
    start, restricted = np.zeros(d), np.zeros(d, bool)
    for place, value in (restrictions or {}).items():
        start[place], restricted[place] = value, True
    offset = X @ start if start.any() else np.zeros(X.shape[:-1])
    rows = X.reshape(offset.size, d)
    gram = rows.T @ rows
    norms = np.sqrt(np.diagonal(gram))
    free = ~restricted & (norms > 0)
    aliases = np.eye(d)[:, ~restricted & ~free]

    # Most designs are sound as they stand, which their Gram matrix shows at little cost.
    if free.any() and np.linalg.eigvalsh(correlation(gram[np.ix_(free, free)])[0])[0] < 1e-4:
        R = np.zeros((min(len(rows), free.sum()), d))
        R[:, free] = qr_r(rows[:, free] / norms[free])
        kept = _independent(R)
        Q, upper = np.linalg.qr(R[:, kept])
        T = np.zeros((d, kept.sum()))
        T[kept] = np.linalg.solve(upper, np.eye(len(upper))) / norms[kept, None]
        lost = free & ~kept
        found = np.eye(d)[:, lost] - T @ Q.T @ R[:, lost] * norms[lost]
        # Indicators depend on one another by whole numbers, and rounding must not hide that.
        whole = np.round(found)
        found = np.where(abs(found - whole) * norms[:, None] < 1e-6 * norms[lost], whole, found)
        aliases, free = np.hstack([aliases, found]), kept
        Z = (rows @ T).reshape(*offset.shape, -1)
    elif free.all() and norms.max(initial=1) < 1e3 * norms.min(initial=1):
        Z, T = X, np.eye(d)
    else:
        Z, T = X[..., free] / norms[free], np.eye(d)[:, free] / norms[free]
    return Reduced(Z, offset, T, start, restricted, ~restricted & ~free, aliases)


def _independent(columns: Array) -> Array:
    """Which unit columns are not spanned by those before them."""
    basis = np.zeros((len(columns), len(columns)))
    kept, rank = np.zeros(columns.shape[1], bool), 0
    for place, column in enumerate(columns.T):
        for _ in range(2):  # twice is enough to keep Gram-Schmidt orthogonal
            column = column - (basis[:rank] @ column) @ basis[:rank]
        if (size := np.linalg.norm(column)) > COLLINEAR:
            basis[rank], kept[place] = column / size, True
            rank += 1
    return kept
