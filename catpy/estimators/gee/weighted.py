"""GEE with each response weighted for drop-out (Robins, Rotnitzky and Zhao 1995).

The p coefficients solve sum D'V^-1 W (y - mu) = 0. D and V are over all T planned occasions, and W
is diagonal, with 0 for a missing response. So J = sum D'V^-1 W D is not symmetric. The dispersion
and the working correlation come from the unweighted residuals of the responses that there are.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg, robust
from catpy.estimators.dropout import DropoutFit
from catpy.estimators.gee.equations import Equations, Gee, GeeCovariance
from catpy.estimators.newton import BoundaryError

# A cluster that leaves a singular value under this, of the identity, had all of some information.
_NO_INFORMATION = 1e-9


@dataclass(frozen=True, kw_only=True)
class WeightedGee(Gee):
    """The GEE of the responses that there are, with what weighting them needs."""

    planned: Gee  # with a row for every occasion of every cluster; a missing response is junk
    dropout: DropoutFit
    weights: Array  # clusters x T

    def equations(self, c: Array, basis: Array | None = None) -> WeightedEquations:
        """The weighted equations at some coefficients."""
        if not self.planned.block.units.is_interior(self.planned.block.eta(c)):
            raise BoundaryError
        return WeightedEquations(self, c, basis)


@dataclass(frozen=True)
class WeightedEquations(Equations):
    """The weighted estimating equations at some coefficients."""

    gee: WeightedGee

    @cached_property
    def _by_cluster(self) -> Array:
        """Each cluster's D'V^-1 W [D, y - mu]: clusters x p x (p + 1)."""
        (n, T), p = self.gee.weights.shape, self.parameters
        planned = self.gee.planned.equations(self.coefficients)
        rows = planned._standardised
        weights = np.repeat(self.gee.weights.ravel(), len(rows) // (n * T))
        both = np.hstack([rows[:, :p], rows * weights[:, None]])
        whitened = planned.whiten(both, self.alpha)
        whitened = whitened.reshape(n, -1, 2 * p + 1)
        return np.asarray(whitened[..., :p].mT @ whitened[..., p:])

    @cached_property
    def information(self) -> Array:
        """J = sum D'V^-1 W D, p x p."""
        return np.tensordot(self.gee.clusters.copies, self._by_cluster[..., :-1], 1)

    @property
    def score(self) -> Array:
        """The left side of the equations, sum D'V^-1 W (y - mu)."""
        return np.asarray(self.gee.clusters.copies @ self._by_cluster[..., -1])

    def model_cov_factor(self, phi: float) -> Array:
        """A factor of the inverse of J's symmetric part. It is a metric, and no covariance."""
        try:
            return linalg.inverse_root((self.information + self.information.T) / (2 * phi))
        except np.linalg.LinAlgError:
            raise BoundaryError from None

    def cluster_information(self) -> Array:
        """The symmetric part of each cluster's part of J: clusters x p x p."""
        parts = self._by_cluster[..., :-1]
        return np.asarray((parts + parts.mT) / 2)

    def leverages(self) -> Array:
        """The trace of J^-1 times each cluster's part of J, in their symmetric parts."""
        bread = self.model_cov_factor(1)
        return np.tensordot(self._by_cluster[..., :-1], bread @ bread.T)

    def cov_factor(self, covariance: GeeCovariance) -> Array:
        """A factor of a robust covariance, of the scores less what the drop-out model's explain."""
        clusters, bread = self.gee.clusters, self.model_cov_factor(1)
        scores = self.gee.dropout.residuals(self._by_cluster[..., -1]) @ bread
        J = bread.T @ self.information @ bread
        if covariance is GeeCovariance.SANDWICH:
            influences = np.linalg.solve(J, scores.T).T @ bread.T
            return robust.factor_of_squares(influences, clusters.copies)
        remaining = J - bread.T @ self._by_cluster[..., :-1] @ bread
        least = np.linalg.svd(remaining, compute_uv=False)[:, -1]
        if least.min() < _NO_INFORMATION:
            raise robust.PivotalError(int(least.argmin()))
        deletions = -np.linalg.solve(remaining, scores[..., None])[..., 0] @ bread.T
        if covariance is GeeCovariance.JACKKNIFE:
            return robust.jackknife(deletions, clusters.copies, clusters.responses)
        return robust.factor_of_squares(deletions, clusters.copies)
