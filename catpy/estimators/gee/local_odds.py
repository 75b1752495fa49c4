"""Working local odds ratios for a multinomial response (Touloumis, Agresti and Kateri 2013).

The response has I levels, so each of the N rows has k = I - 1 linear predictors. The log odds ratio
phi of adjacent levels at two occasions is estimated once, from the tables of pairs of occasions and
without regard to the covariates. With a subject's fitted margins at occasions s and t it fixes
their joint table P. If B is the I x k matrix of the standardised residuals that each level would
have, the block of the working correlation R for the two occasions is B_s' P B_t.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.gee.clusters import Clusters
from catpy.estimators.gee.structure import (
    LEAST_EIGENVALUE,
    CorrelationError,
    FittedUnits,
    NamedStructure,
    WorkingStructure,
)
from catpy.estimators.gee.uniform_association import estimate_phi, tables_with_margins
from catpy.estimators.likelihood.likelihood import Multinomial

_BATCH = 2**19  # values in the matrices R of the subjects that are whitened together


class IncompatibleTablesError(CorrelationError):
    """The tables of some subject's pairs of occasions give an R that is not positive definite."""


class LocalOddsModel(NamedStructure):
    """A rule for which pairs of occasions share their local odds ratio."""

    option = "logor"
    uses_occasions = True

    @abstractmethod
    def estimate(self, tables: Array) -> Array:
        """The phi of each of a stack of tables, which is infinite or NaN as in `estimate_phi`."""


class Uniform(LocalOddsModel):
    """One local odds ratio in all."""

    name = "uniform"

    @property
    def title(self) -> str:
        """The name as a report has it."""
        return "Uniform Local Odds Ratios"

    def estimate(self, tables: Array) -> Array:
        """The estimate from all the tables together, for each of them."""
        return np.full(len(tables), estimate_phi(tables))


class CategoryExchangeable(LocalOddsModel):
    """One local odds ratio for each pair of occasions."""

    name = "catexch"

    @property
    def title(self) -> str:
        """The name as a report has it."""
        return "Category-Exchangeable Local Odds Ratios"

    def estimate(self, tables: Array) -> Array:
        """The estimate from each table alone."""
        return np.array([estimate_phi(table[None]) for table in tables])


class OccasionPairs(NamedTuple):
    """The two-way tables of the pairs of occasions that some subject has."""

    earlier: Array
    later: Array
    counts: Array  # pairs x I x I

    @classmethod
    def of(cls, clusters: Clusters, y: Array) -> OccasionPairs:
        """Count the subjects, from the N x I indicators of their responses."""
        wide = clusters.wide(y)
        products = np.tensordot(wide, wide * clusters.copies[:, None, None], (0, 0))
        earlier, later = np.nonzero(np.triu(clusters.pairs, 1))
        return cls(earlier, later, products[earlier, :, later])


@dataclass(frozen=True, eq=False)
class LocalOddsRatios(WorkingStructure):
    """Fixed local odds ratios, of which those that are NaN count as no association."""

    tables: OccasionPairs
    phi: Array  # of each table
    scale: Array  # the response's levels, in the order in which they are adjacent

    def estimate(self, clusters: Clusters, e: Array, p: int) -> Array:
        """The phi above the diagonal of a T x T matrix. They do not change with the residuals."""
        alpha = np.zeros((clusters.occasions, clusters.occasions))
        alpha[self.tables.earlier, self.tables.later] = np.nan_to_num(self.phi)
        return alpha

    def whiten_at(
        self, fitted: FittedUnits, clusters: Clusters, rows: Array, alpha: Array
    ) -> Array:
        """Solve with the Cholesky factor of each subject's R. There are k rows to a response."""
        if not isinstance(fitted.units, Multinomial):
            raise TypeError("Local odds ratios need a multinomial response.")
        pi, scores = fitted.units.scores(fitted.eta)
        pi, scores, k = pi[:, self.scale], scores[:, self.scale], fitted.eta.shape[1]
        whitened = rows.reshape(len(pi), k, -1).copy()
        for batch in _batches(clusters, k):
            occasions = clusters.occasion[batch]
            kind, examples = _kinds(occasions, pi[batch])
            distinct = batch[examples]
            R = _correlations(alpha, occasions[examples], pi[distinct], scores[distinct])
            stack = whitened[batch].reshape(len(batch), -1, rows.shape[1])
            solved = _forward_substitution(_cholesky(R)[kind], stack)
            whitened[batch] = solved.reshape(*batch.shape, k, -1)
        return whitened.reshape(rows.shape)


def _batches(clusters: Clusters, k: int) -> Iterator[Array]:
    """Yield the numbers of the responses, subjects x m, of subjects who all have m > 1."""
    groups = clusters.groups
    for m in np.unique(groups.sizes[groups.sizes > 1]):
        starts, step = groups.starts[groups.sizes == m], max(1, _BATCH // (m * k) ** 2)
        for first in range(0, len(starts), step):
            yield starts[first : first + step, None] + np.arange(m)


def _kinds(occasions: Array, pi: Array) -> tuple[Array, Array]:
    """Number the subjects that have the same occasions and margins, and give one of each kind."""
    records = np.hstack([occasions, pi.reshape(len(pi), -1)])
    as_bytes = np.ascontiguousarray(records).view(f"V{records[0].nbytes}")[:, 0]
    _, examples, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
    return kind, examples


def _correlations(phi: Array, occasions: Array, pi: Array, scores: Array) -> Array:
    """The lower triangles of R for subjects with m responses, subjects x mk x mk.

    `occasions` is subjects x m. Each response has I probabilities `pi`, and I x k `scores`.
    """
    subjects, m, levels, k = scores.shape
    # This is the factor with which the equations standardise the residuals.
    lower = np.linalg.cholesky(scores.mT @ (pi[..., None] * scores))
    B_transposed = _forward_substitution(lower, scores.mT)
    later, earlier = np.tril_indices(m, -1)
    pair_phi = phi[occasions[:, earlier], occasions[:, later]]
    rows, columns = pi[:, later], pi[:, earlier]
    joint = np.empty((*pair_phi.shape, levels, levels))
    for value in np.unique(pair_phi):
        sharing = pair_phi == value
        joint[sharing] = tables_with_margins(value, rows[sharing], columns[sharing])
    blocks = B_transposed[:, later] @ joint @ B_transposed[:, earlier].mT
    R = np.tile(np.eye(m * k), (subjects, 1, 1))
    R.reshape(subjects, m, k, m, k).swapaxes(2, 3)[:, later, earlier] = blocks
    return R


def _cholesky(R: Array) -> Array:
    try:
        lower = np.linalg.cholesky(R)
    except np.linalg.LinAlgError:
        raise IncompatibleTablesError from None
    if np.diagonal(lower, axis1=1, axis2=2).min() ** 2 < LEAST_EIGENVALUE:
        raise IncompatibleTablesError
    return lower


def _forward_substitution(lower: Array, right: Array) -> Array:
    """Solve a stack of small triangular systems, a row of all of them at a time."""
    solution = np.empty(right.shape)
    for row in range(lower.shape[-1]):
        known = (lower[..., row, None, :row] @ solution[..., :row, :])[..., 0, :]
        solution[..., row, :] = (right[..., row, :] - known) / lower[..., row, row, None]
    return solution
