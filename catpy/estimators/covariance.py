"""The covariance V_F of an s x q array of functions, q in each of s populations.

Least squares needs only to whiten: to multiply by L^-1, where L L' = V_F, which leaves the
functions with unit variances and no correlation. How V_F is stored is this module's concern.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import NoEstimateError

# A function takes part in a linear dependence if this much of it lies in the null space of the
# correlations. Rounding alone can put about the root of ZERO_EIGENVALUE there.
_IN_NULL_SPACE = 1e-4


@dataclass(eq=False)
class SingularError(NoEstimateError):
    """The block of V_F for `population` is singular, as are those of `others` more."""

    population: int
    others: int
    rank: int
    size: int  # the number of functions that the population has
    dependent: list[int]  # the functions in some combination that does not vary
    constant: list[int]  # those among them that do not vary themselves


@dataclass(eq=False)
class DependentPopulationsError(NoEstimateError):
    """Each block of V_F is regular, but some combination across `populations` does not vary."""

    populations: list[int]
    rank: int
    size: int


class Covariance(ABC):
    """The covariance of an s x q array of functions."""

    @property
    @abstractmethod
    def blocks(self) -> Array:
        """The covariance within each population: s x q x q."""

    @property
    def variances(self) -> Array:
        """The variance of each function: s x q."""
        return np.diagonal(self.blocks, axis1=1, axis2=2)

    @property
    def present(self) -> Array:
        """Whether each population has data on each function: s x q."""
        return np.broadcast_to(True, self.variances.shape)

    @abstractmethod
    def whiten(self, rows: Array) -> Array:
        """Return L^-1 times `rows`, both s x q x k, with zeros for absent functions.

        Raises `SingularError` or `DependentPopulationsError` if V_F has no inverse.
        """

    @abstractmethod
    def solve(self, rows: Array) -> Array:
        """Return V_F^-1 times `rows`, with the shapes, zeros and errors of `whiten`."""

    def within(self, group: Array) -> BlockCovariance:
        """Return the covariance as if populations, and groups of functions, were independent.

        `group` numbers the group, such as the occasion, of each of the q functions.
        """
        return BlockCovariance(self.blocks * np.equal.outer(group, group), self.present)


class BlockCovariance(Covariance):
    """The covariance of independent populations, given as s x q x q `blocks`.

    A function that is not `present` (s x q; by default all are) takes no part in a fit.
    """

    def __init__(self, blocks: Array, present: Array | None = None) -> None:
        self._blocks = blocks
        self._present = np.broadcast_to(True, blocks.shape[:2]) if present is None else present

    @property
    def blocks(self) -> Array:
        """The covariance within each population: s x q x q."""
        return self._blocks

    @property
    def present(self) -> Array:
        """Whether each population has data on each function: s x q."""
        return self._present

    def whiten(self, rows: Array) -> Array:
        """Return L^-1 times `rows`, where L is the Cholesky factor of each block."""
        return _whiten(self.regular_blocks(), self._without_absent(rows))

    def solve(self, rows: Array) -> Array:
        """Return the inverse of each block times its `rows`."""
        return _solve(self.regular_blocks(), self._without_absent(rows))

    def regular_blocks(self) -> Array:
        """Return the blocks with unit variances for absent functions, or raise `SingularError`."""
        return self._regular_blocks

    @cached_property
    def _regular_blocks(self) -> Array:
        blocks, q = self.blocks, self.blocks.shape[1]
        if not self.present.all():
            both_present = self.present[..., None] & self.present[:, None]
            blocks = np.where(both_present, blocks, np.eye(q))
        ranks = linalg.ranks(blocks)
        singular = np.flatnonzero(ranks < q)
        if not singular.size:
            return blocks
        first = int(singular[0])
        nullity, size = q - int(ranks[first]), int(self.present[first].sum())
        raise SingularError(
            population=first,
            others=len(singular) - 1,
            rank=size - nullity,
            size=size,
            dependent=_dependent(blocks[first], nullity).tolist(),
            constant=np.flatnonzero(np.diagonal(blocks[first]) == 0).tolist(),
        )

    def _without_absent(self, rows: Array) -> Array:
        return rows if self.present.all() else rows * self.present[..., None]


class DenseCovariance(Covariance):
    """The covariance of populations that may be correlated, given as one sq x sq `matrix`.

    Its rows run over the q functions of the first of the `populations`, then of the second.
    """

    def __init__(self, matrix: Array, populations: int = 1) -> None:
        self.matrix = matrix
        self._shape = (populations, len(matrix) // populations)

    @property
    def blocks(self) -> Array:
        """The covariance within each population: s x q x q."""
        each = np.arange(self._shape[0])
        return self.matrix.reshape(*self._shape, *self._shape)[each, :, each]

    def whiten(self, rows: Array) -> Array:
        """Return L^-1 times `rows`. A row of the result mixes the populations up to its own."""
        stacked = rows.reshape(len(self.matrix), rows.shape[2])
        return _whiten(self._regular_matrix(), stacked).reshape(rows.shape)

    def solve(self, rows: Array) -> Array:
        """Return the inverse of the matrix times `rows`."""
        stacked = rows.reshape(len(self.matrix), rows.shape[2])
        return _solve(self._regular_matrix(), stacked).reshape(rows.shape)

    def _regular_matrix(self) -> Array:
        rank, size = int(linalg.ranks(self.matrix)), len(self.matrix)
        if rank == size:
            return self.matrix
        BlockCovariance(self.blocks).regular_blocks()  # one population's fault is plainer to tell
        populations = np.unique(_dependent(self.matrix, size - rank) // self._shape[1])
        raise DependentPopulationsError(populations.tolist(), rank, size)


def _whiten(V: Array, rows: Array) -> Array:
    """Solve on the scale of correlations, so that pivoting is not misled by the units."""
    lower = np.linalg.cholesky(V)
    sd = np.linalg.norm(lower, axis=-1, keepdims=True)
    return np.asarray(np.linalg.solve(lower / sd, rows / sd))


def _solve(V: Array, rows: Array) -> Array:
    correlations, sd = linalg.correlation(V)
    return np.asarray(np.linalg.solve(correlations, rows / sd[..., None]) / sd[..., None])


def _dependent(V: Array, nullity: int) -> Array:
    """Return the functions that have a part in the null space of one singular matrix."""
    eigenvectors = np.linalg.eigh(linalg.correlation(V)[0])[1]
    share = np.linalg.norm(eigenvectors[:, :nullity], axis=1)
    return np.flatnonzero(share > _IN_NULL_SPACE)
