"""Working correlations for GEE, estimated by moments with SAS's divisors.

Rows are sorted by cluster and occasion. `whiten` multiplies every cluster's rows by a root of R^-1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from catpy.core.arrays import Array, Segments, group_rows
from catpy.estimators.estimate import NoEstimateError


class CorrelationError(NoEstimateError):
    """`cause` is "pairs" if there are too few, or "definite" if R is not positive definite."""

    def __init__(self, cause: str) -> None:
        self.cause = cause


@dataclass(frozen=True)
class Clusters:
    groups: Segments
    occasion: Array  # of each row, from 0
    copies: Array  # of each cluster

    @cached_property
    def row_copies(self) -> Array:
        return self.copies[self.groups.of]

    @property
    def occasions(self) -> int:
        return int(self.occasion.max()) + 1

    @cached_property
    def gaps(self) -> Array:
        """Occasions since the cluster's row before; infinite for its first."""
        gaps = np.diff(self.occasion, prepend=0).astype(float)
        gaps[self.groups.starts] = np.inf
        return gaps


class Structure(Protocol):
    def estimate(self, e: Array, p: int) -> Array:
        """The parameters, from Pearson residuals that have been divided by the root of phi."""

    def whiten(self, rows: Array, alpha: Array) -> Array: ...

    def matrix(self, alpha: Array) -> Array: ...


def _average(products: Array | float, pairs: Array | float, p: int) -> Array:
    if np.any(np.less_equal(pairs, p)):
        raise CorrelationError("pairs")
    return np.asarray(products / (pairs - p))


@dataclass(frozen=True)
class Independent:
    clusters: Clusters

    def estimate(self, e: Array, p: int) -> Array:
        return np.zeros(())

    def whiten(self, rows: Array, alpha: Array) -> Array:
        return rows

    def matrix(self, alpha: Array) -> Array:
        return np.eye(self.clusters.occasions)


@dataclass(frozen=True)
class Exchangeable:
    clusters: Clusters

    def estimate(self, e: Array, p: int) -> Array:
        groups, copies = self.clusters.groups, self.clusters.copies
        products = copies @ groups.sum(e) ** 2 - self.clusters.row_copies @ e**2
        return _average(products / 2, copies @ (groups.sizes * (groups.sizes - 1)) / 2, p)

    def whiten(self, rows: Array, alpha: Array) -> Array:
        # R has the eigenvalue 1 + (n - 1) alpha along the cluster's mean, and 1 - alpha across it.
        groups = self.clusters.groups
        along = 1 + (groups.sizes - 1) * alpha
        if min(along.min(), 1 - alpha) < 1e-8:
            raise CorrelationError("definite")
        shrink = (1 - np.sqrt((1 - alpha) / along)) / groups.sizes
        result = np.repeat(groups.sum(rows).T * shrink, groups.sizes, axis=1).T
        np.subtract(rows, result, out=result)
        result /= np.sqrt(1 - alpha)
        return result

    def matrix(self, alpha: Array) -> Array:
        return np.where(np.eye(self.clusters.occasions), 1, alpha)


@dataclass(frozen=True)
class Autoregressive:
    clusters: Clusters

    def estimate(self, e: Array, p: int) -> Array:
        adjacent = (self.clusters.row_copies * (self.clusters.gaps == 1))[1:]
        return _average(adjacent @ (e[1:] * e[:-1]), adjacent.sum(), p)

    def whiten(self, rows: Array, alpha: Array) -> Array:
        if abs(alpha) > 1 - 1e-8:
            raise CorrelationError("definite")
        gaps = self.clusters.gaps
        carried = np.where(np.isinf(gaps), 0, alpha ** np.nan_to_num(gaps, posinf=1))[:, None]
        return np.asarray((rows - carried * np.roll(rows, 1, axis=0)) / np.sqrt(1 - carried**2))

    def matrix(self, alpha: Array) -> Array:
        return alpha ** _lags(self.clusters.occasions)


@dataclass(frozen=True)
class Unstructured:
    """With a `reach`, the m-dependent structure: one correlation for each lag up to m."""

    clusters: Clusters
    reach: int | None = None

    def _wide(self, rows: Array) -> Array:
        wide = np.zeros((len(self.clusters.groups), self.clusters.occasions, *rows.shape[1:]))
        wide[self.clusters.groups.of, self.clusters.occasion] = rows
        return wide

    @cached_property
    def _seen(self) -> Array:
        return self._wide(np.ones(len(self.clusters.occasion)))

    @cached_property
    def _patterns(self) -> tuple[Array, Array]:
        return group_rows(self._seen > 0)

    def estimate(self, e: Array, p: int) -> Array:
        copies, lags = self.clusters.copies[:, None], _lags(self.clusters.occasions)
        products, pairs = (wide.T @ (wide * copies) for wide in (self._wide(e), self._seen))
        used = (lags > 0) & (lags <= (self.reach or len(lags)))
        if self.reach is not None:
            products, pairs = (
                np.bincount(lags.ravel(), total.ravel())[lags] / 2 for total in (products, pairs)
            )
        R, used = np.eye(len(lags)), used & (pairs > 0)
        R[used] = _average(products[used], pairs[used], p)
        return R

    def whiten(self, rows: Array, alpha: Array) -> Array:
        pattern, first = self._patterns
        both = self._seen[first, :, None] * self._seen[first, None] > 0
        R = np.where(both, alpha, np.eye(len(alpha)))
        if np.linalg.eigvalsh(R).min() < 1e-8:
            raise CorrelationError("definite")
        roots = np.linalg.solve(np.linalg.cholesky(R), np.eye(len(alpha))[None])
        wide = (roots if len(first) == 1 else roots[pattern]) @ self._wide(rows)
        return np.asarray(wide[self.clusters.groups.of, self.clusters.occasion])

    def matrix(self, alpha: Array) -> Array:
        return alpha


def _lags(size: int) -> Array:
    return abs(np.subtract.outer(np.arange(size), np.arange(size)))
