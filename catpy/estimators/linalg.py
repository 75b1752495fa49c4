"""Rank decisions and factorisations. All are made on unit scales, so units never matter.

Where a function takes a covariance V, leading axes may hold a stack of them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tolerances import COLLINEAR, ZERO_EIGENVALUE, ZERO_SINGULAR_VALUE

_WELL_CONDITIONED = 1e-4  # the least eigenvalue of X'X, as correlations, at which X is used as is
_UNEQUAL_SCALES = 1e3  # the ratio of column norms from which the columns are rescaled
_NEARLY_WHOLE = 1e-6  # how far a coefficient of an alias may be from a whole number, relatively


def correlation(V: Array) -> tuple[Array, Array]:
    """V as correlations, and its standard deviations. A constant has zeros, and a scale of 1."""
    sd = np.sqrt(np.maximum(np.diagonal(V, axis1=-2, axis2=-1), 0))
    sd = np.where(sd > 0, sd, 1.0)
    return V / sd[..., None] / sd[..., None, :], sd


def ranks(V: Array) -> Array:
    """The rank of each covariance."""
    values = np.linalg.eigvalsh(correlation(V)[0])
    return np.asarray((values > ZERO_EIGENVALUE * values[..., -1:]).sum(axis=-1))


def whitener(V: Array, *, floor: bool = False) -> tuple[Array, Array]:
    """W such that W'W is a generalised inverse of each V, and the ranks.

    With `floor`, directions without variance get the least that counts, in place of no weight.
    """
    R, sd = correlation(V)
    values, vectors = np.linalg.eigh(R)
    least = ZERO_EIGENVALUE * np.maximum(values[..., -1:], 1)
    scale = np.where((values > least) | floor, np.maximum(values, least) ** -0.5, 0)
    return (vectors * scale[..., None, :] / sd[..., None]).mT, (values > least).sum(axis=-1)


def inverse_root(information: Array) -> Array:
    """R such that R R' is the inverse. Raises LinAlgError unless it is positive definite."""
    lower = np.linalg.cholesky(information)
    return np.linalg.solve(lower, np.eye(len(lower))).T


def solve(information: Array, score: Array) -> Array:
    """The Newton step information^-1 score. Scaling lets through weights of 1E-20."""
    R, sd = correlation(information)
    return np.asarray(np.linalg.solve(R, (score / sd)[..., None])[..., 0] / sd)


def qr_r(rows: Array) -> Array:
    """The upper triangle R of a QR decomposition."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def split_space(rows: Array) -> tuple[Array, Array]:
    """Orthonormal bases, as columns, for the span of the rows and for its complement."""
    if len(rows) > rows.shape[1]:
        rows = qr_r(rows)
    _, values, vectors = np.linalg.svd(rows)
    rank = int((values > ZERO_SINGULAR_VALUE * values.max(initial=0)).sum())
    return vectors[:rank].T, vectors[rank:].T


@dataclass(frozen=True)
class Reduced:
    """A design X with d parameters b, in the p coefficients c that estimators work with:

        X b = offset + Z c,    b = start + transform c.

    Z has full rank and is well conditioned, whatever was redundant, restricted or nearly
    collinear in X.
    """

    Z: Array  # the shape of X, with p in place of d
    offset: Array  # the shape of X, without its last axis
    transform: Array  # d x p
    start: Array  # d: the values of the restricted parameters, and otherwise 0
    restricted: Array  # d, boolean
    redundant: Array  # d, boolean
    aliases: Array  # d x redundant ones: for each, a direction of b that leaves X b as it is

    def parameters_at(self, coefficients: Array) -> Array:
        """The parameters b that some coefficients stand for."""
        return np.asarray(self.start + self.transform @ coefficients)


def reduce(X: Array, restrictions: Mapping[int, float] | None = None) -> Reduced:
    """Take the restricted and the redundant parameters out of a design.

    X's last axis runs over the parameters, and `restrictions` has the fixed values of some. As in
    SAS, a parameter whose column depends on earlier ones is redundant, and is held at 0.
    """
    d = X.shape[-1]
    start, restricted = np.zeros(d), np.zeros(d, bool)
    for parameter, value in (restrictions or {}).items():
        start[parameter], restricted[parameter] = value, True
    offset = X @ start if start.any() else np.zeros(X.shape[:-1])
    rows = X.reshape(offset.size, d)
    gram = rows.T @ rows
    norms = np.sqrt(np.diagonal(gram))
    free = ~restricted & (norms > 0)
    aliases = np.eye(d)[:, ~restricted & ~free]

    # Most designs are sound as they stand, which their Gram matrix shows at little cost.
    correlations = correlation(gram[np.ix_(free, free)])[0]
    if free.any() and np.linalg.eigvalsh(correlations)[0] < _WELL_CONDITIONED:
        transform, free, dependencies = _orthonormalise(rows, norms, free)
        aliases = np.hstack([aliases, dependencies])
        Z = (rows @ transform).reshape(*offset.shape, -1)
    elif free.all() and norms.max(initial=1) < _UNEQUAL_SCALES * norms.min(initial=1):
        Z, transform = X, np.eye(d)
    else:
        Z, transform = X[..., free] / norms[free], np.eye(d)[:, free] / norms[free]
    return Reduced(Z, offset, transform, start, restricted, ~restricted & ~free, aliases)


def _orthonormalise(rows: Array, norms: Array, free: Array) -> tuple[Array, Array, Array]:
    """The transform that makes the independent free columns orthonormal, which those are, and an
    alias for each of the other free ones.
    """
    d = rows.shape[1]
    R = np.zeros((min(len(rows), free.sum()), d))
    R[:, free] = qr_r(rows[:, free] / norms[free])
    kept = _independent(R)
    Q, upper = np.linalg.qr(R[:, kept])
    transform = np.zeros((d, kept.sum()))
    transform[kept] = np.linalg.solve(upper, np.eye(len(upper))) / norms[kept, None]

    lost = free & ~kept
    aliases = np.eye(d)[:, lost] - transform @ Q.T @ R[:, lost] * norms[lost]
    # Indicators depend on one another by whole numbers, and rounding must not hide that.
    whole = np.round(aliases)
    is_whole = abs(aliases - whole) * norms[:, None] < _NEARLY_WHOLE * norms[lost]
    return transform, kept, np.where(is_whole, whole, aliases)


def _independent(columns: Array) -> Array:
    """Which unit columns are not spanned by those before them."""
    basis = np.zeros((len(columns), len(columns)))
    kept, rank = np.zeros(columns.shape[1], bool), 0
    for position, column in enumerate(columns.T):
        for _ in range(2):  # twice is enough to keep Gram-Schmidt orthogonal
            column = column - (basis[:rank] @ column) @ basis[:rank]
        if (size := np.linalg.norm(column)) > COLLINEAR:
            basis[rank], kept[position] = column / size, True
            rank += 1
    return kept
