"""Working correlations for GEE, estimated by moments (Liang and Zeger 1986, section 4).

With e the N Pearson residuals over the root of the dispersion, a correlation is the sum of the
products e_j e_k that estimate it, over their number less the p parameters, as in SAS. `alpha` is
whatever a structure needs to give its T x T matrix R.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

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


class TooFewPairsError(CorrelationError):
    """A moment estimate has no more terms than the model has parameters."""


class TooManyCorrelationsError(CorrelationError):
    """There are more correlations to estimate than responses."""


class NotPositiveDefiniteError(CorrelationError):
    """The estimates do not form a correlation matrix."""


class WorkingCorrelation(NamedStructure, WorkingStructure):
    """A structure whose correlations do not depend on the means."""

    option = "type"

    def size(self, clusters: Clusters) -> float:
        """The number of values in the largest array that it needs, beyond copies of the rows."""
        return 0

    @abstractmethod
    def matrix(self, alpha: Array, occasions: int) -> Array:
        """The correlation matrix R of the first so many occasions."""

    @abstractmethod
    def whiten(self, clusters: Clusters, rows: Array, alpha: Array) -> Array:
        """Multiply each cluster's part of an N x m matrix by a W for which W'W is its R^-1."""

    def whiten_at(
        self, fitted: FittedUnits, clusters: Clusters, rows: Array, alpha: Array
    ) -> Array:
        """Whiten, which needs nothing of the fitted means."""
        return self.whiten(clusters, rows, alpha)


class Independent(WorkingCorrelation):
    """No correlation."""

    name, aliases = "ind", ("indep", "independent")

    @property
    def title(self) -> str:
        """The name as a report has it."""
        return "Independent"

    def estimate(self, clusters: Clusters, e: Array, p: int) -> Array:
        """Zero."""
        return np.zeros(())

    def matrix(self, alpha: Array, occasions: int) -> Array:
        """The identity."""
        return np.eye(occasions)

    def whiten(self, clusters: Clusters, rows: Array, alpha: Array) -> Array:
        """The rows as they are."""
        return rows


class Exchangeable(WorkingCorrelation):
    """One correlation, alpha, between any two occasions."""

    name, aliases = "exch", ("cs", "exchangeable")

    @property
    def title(self) -> str:
        """The name as a report has it."""
        return "Exchangeable"

    def estimate(self, clusters: Clusters, e: Array, p: int) -> Array:
        """The average product over all the pairs within clusters."""
        groups, copies = clusters.groups, clusters.copies
        products = (copies @ groups.sum(e) ** 2 - clusters.row_copies @ e**2) / 2
        pairs = copies @ (groups.sizes * (groups.sizes - 1)) / 2
        return _average(products, pairs, p)

    def matrix(self, alpha: Array, occasions: int) -> Array:
        """The matrix with alpha everywhere off its diagonal."""
        return np.where(np.eye(occasions), 1, alpha)

    def whiten(self, clusters: Clusters, rows: Array, alpha: Array) -> Array:
        """Take a share of its cluster's sum from each row."""
        groups = clusters.groups
        # These are R's eigenvalues, along the cluster's mean and across it.
        along, across = 1 + (groups.sizes - 1) * alpha, 1 - alpha
        if min(along.min(), across) < LEAST_EIGENVALUE:
            raise NotPositiveDefiniteError
        share = (1 - np.sqrt(across / along)) / groups.sizes
        # The transposes keep each column contiguous, and the rest is done in place, for speed.
        whitened = np.repeat(groups.sum(rows).T * share, groups.sizes, axis=1).T
        np.subtract(rows, whitened, out=whitened)
        whitened /= np.sqrt(across)
        return whitened


class Autoregressive(WorkingCorrelation):
    """A correlation of alpha to the power of the lag."""

    name, aliases = "ar", ("ar1",)
    uses_occasions = uses_lags = True

    @property
    def title(self) -> str:
        """The name as a report has it."""
        return "AR(1)"

    def estimate(self, clusters: Clusters, e: Array, p: int) -> Array:
        """The average product over the pairs of adjacent occasions."""
        adjacent = (clusters.row_copies * (clusters.gaps == 1))[1:]
        return _average(adjacent @ (e[1:] * e[:-1]), adjacent.sum(), p)

    def matrix(self, alpha: Array, occasions: int) -> Array:
        """The powers of alpha."""
        return alpha ** _lags(occasions)

    def whiten(self, clusters: Clusters, rows: Array, alpha: Array) -> Array:
        """Take from each row what the row before predicts of it, and rescale."""
        if 1 - abs(alpha) < LEAST_EIGENVALUE:
            raise NotPositiveDefiniteError
        first = np.isinf(clusters.gaps)
        carried = np.where(first, 0, alpha ** np.where(first, 1, clusters.gaps))[:, None]
        return np.asarray((rows - carried * np.roll(rows, 1, axis=0)) / np.sqrt(1 - carried**2))


class Unstructured(WorkingCorrelation):
    """A correlation for each pair of occasions. alpha is R itself."""

    name, aliases = "un", ("unstr",)
    uses_occasions = True

    @property
    def title(self) -> str:
        """The name as a report has it."""
        return "Unstructured"

    def size(self, clusters: Clusters) -> float:
        """The number of values in a T x T matrix for each cluster."""
        return float(len(clusters.groups)) * clusters.occasions**2

    def estimate(self, clusters: Clusters, e: Array, p: int) -> Array:
        """The average product for each pair of occasions, and 0 if no cluster has the pair."""
        largest = clusters.groups.sizes.max()
        if largest * (largest - 1) / 2 > clusters.responses:
            raise TooManyCorrelationsError
        R = np.eye(clusters.occasions)
        estimated = (R == 0) & (clusters.pairs > 0)
        R[estimated] = _average(clusters.cross_products(e)[estimated], clusters.pairs[estimated], p)
        return R

    def matrix(self, alpha: Array, occasions: int) -> Array:
        """The estimate as it is."""
        return alpha[:occasions, :occasions]

    def whiten(self, clusters: Clusters, rows: Array, alpha: Array) -> Array:
        """Apply the inverse Cholesky factor of R, which is found once for each pattern."""
        pattern, present = clusters.patterns
        identity = np.eye(clusters.occasions)
        fullest = present[present.sum(axis=1).argmax()]
        _check_definite(alpha[np.ix_(fullest, fullest)])  # the likeliest to fail, and soon done
        R = np.where(present[:, :, None] & present[:, None], alpha, identity)
        if not fullest.all():  # or else every other R is a part of that one
            _check_definite(R)
        W = np.linalg.solve(np.linalg.cholesky(R), identity[None])
        return clusters.long((W if len(W) == 1 else W[pattern]) @ clusters.wide(rows))


@dataclass(frozen=True)
class MDependent(WorkingCorrelation):
    """A correlation for each lag up to `max_lag`, and none beyond. alpha has them from lag 0."""

    max_lag: int = 1

    name = "mdep"
    uses_occasions = uses_lags = True

    @property
    def title(self) -> str:
        """The name as a report has it, such as 2-Dependent."""
        return f"{self.max_lag}-Dependent"

    def _distances(self, clusters: Clusters) -> range:
        """How many rows apart two correlated responses can be."""
        return range(1, min(self.max_lag + 1, clusters.groups.sizes.max()))

    def size(self, clusters: Clusters) -> float:
        """The number of values in the bands of all the clusters' matrices."""
        return float(len(clusters.occasion)) * len(self._distances(clusters))

    def estimate(self, clusters: Clusters, e: Array, p: int) -> Array:
        """The average product at each lag, and 0 if no cluster has the lag."""
        size = min(self.max_lag + 1, clusters.occasions)
        products, pairs = np.zeros((2, size))
        for distance in self._distances(clusters):
            lags, copies = clusters.lags(distance, size - 1), clusters.row_copies[distance:]
            products += np.bincount(lags, copies * e[distance:] * e[:-distance], size)
            pairs += np.bincount(lags, copies, size)
        alpha, estimated = np.zeros(size), np.flatnonzero(pairs[1:]) + 1
        alpha[0], alpha[estimated] = 1, _average(products[estimated], pairs[estimated], p)
        return alpha

    def matrix(self, alpha: Array, occasions: int) -> Array:
        """The banded matrix."""
        return np.asarray(np.append(alpha, np.zeros(occasions))[_lags(occasions)])

    def whiten(self, clusters: Clusters, rows: Array, alpha: Array) -> Array:
        """Solve with the Cholesky factor of all the clusters' R, which form one banded matrix."""
        from scipy.linalg import lapack

        distances, by_lag = self._distances(clusters), np.append(0, alpha[1:])
        bands = np.zeros((len(distances) + 1, len(rows)), order="F")
        bands[0] = 1
        for distance in distances:
            bands[distance, :-distance] = by_lag[clusters.lags(distance, len(alpha) - 1)]
        factor, failed = lapack.dpbtrf(bands, lower=1)
        if failed or factor[0].min() ** 2 < LEAST_EIGENVALUE:
            raise NotPositiveDefiniteError
        return np.asarray(lapack.dtbtrs(factor, rows, uplo="L")[0])


def _check_definite(R: Array) -> None:
    if np.linalg.eigvalsh(R).min() < LEAST_EIGENVALUE:
        raise NotPositiveDefiniteError


def _average(products: Array | float, pairs: Array | float, p: int) -> Array:
    if np.any(np.less_equal(pairs, p)):
        raise TooFewPairsError
    return np.asarray(products / (pairs - p))


def _lags(occasions: int) -> Array:
    return abs(np.subtract.outer(np.arange(occasions), np.arange(occasions)))
