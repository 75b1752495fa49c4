"""Pseudo-WLS: weighted least squares with the covariances between occasions set to zero.

F is s x q and the design is s x q x p. With W the inverse of that working covariance, the
information is J = X'WX, and subject j's score is X'W H (z_j - a) / n. Only each occasion's own
block of V_F need be regular.

Source: Agresti, Lipsitz and Lang (1992).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg, robust
from catpy.estimators.covariance import BlockCovariance, SingularError
from catpy.estimators.gsk import wls
from catpy.estimators.gsk.functions import Functions, ObservedFunctions, delta_method
from catpy.estimators.gsk.moments import DeletedMeans
from catpy.estimators.gsk.pseudo import IndependenceFit
from catpy.estimators.linalg import Reduced
from catpy.estimators.robust import PivotalError


class PseudoWLS(IndependenceFit):
    """The pseudo-WLS fit. `occasion` says which occasion each of the q functions belongs to."""

    def __init__(self, functions: ObservedFunctions, occasion: Array, design: Reduced) -> None:
        self._functions, self._occasion = functions, occasion
        self._working = functions.covariance.within(occasion)
        self._whitened = wls.whitened(Functions(functions.F, self._working), design)
        self._fit = wls.least_squares(self._whitened, design)
        super().__init__(functions.moments.counts, design, self._fit.coefficients, converged=True)

    @cached_property
    def information(self) -> Array:
        """The information J = X'WX: p x p."""
        Z = self._whitened.Z
        return np.asarray((Z.mT @ Z).sum(axis=0))

    def bread(self) -> Array:
        """Return a factor of J^-1."""
        return self._fit.cov_factor

    def naive_factor(self) -> Array:
        """Return a factor of J^-1, the covariance if the occasions were independent."""
        return self._fit.cov_factor

    def scores(self) -> Array:
        """Return each subject's score, X'W H (z_j - a) / n: cells x p."""
        XW = self._working.solve(self.design.Z).mT
        H, moments = self._functions.linearization.H, self._functions.moments
        return self.counts.populations.apply(XW @ H, moments.influence)

    def information_factors(self) -> Iterator[Array]:
        """Yield each occasion's whitened design, over the root of the number who answered."""
        for t in range(len(self.counts.sizes)):
            n = self.counts.margin(t).sum(axis=1)
            yield self._whitened.Z[:, self._occasion == t] / np.sqrt(n)[:, None, None]

    def full_deletions(self) -> Array:
        """Return the change in the estimates when F and W are found without each subject.

        A deletion changes one population, and so one term of each side of the normal equations.
        """
        deleted = self._functions.moments.deleted()
        XWX, XWF = _normal_equations(self._whitened)
        count, width = deleted.a.shape
        refits = np.empty((count, len(self.coefficients)))
        for cells in robust.batches(count, 4 * width**2 + XWX[0].size):
            population = self.counts.population[cells]
            new_XWX, new_XWF = _normal_equations(self._whitened_without(cells, deleted))
            refits[cells] = linalg.solve(
                XWX.sum(axis=0) - XWX[population] + new_XWX,
                XWF.sum(axis=0) - XWF[population] + new_XWF,
            )
        return np.asarray(refits - self.coefficients)

    def _whitened_without(self, cells: slice, deleted: DeletedMeans) -> wls.Whitened:
        """Return the regression of each cell's population, without one subject of that cell."""
        chain, a = self._functions.chain, deleted.a[cells]
        defined = np.isfinite(chain.values(a)).all(axis=1)
        if not defined.all():
            raise PivotalError(cells.start + int(defined.argmin()))
        linearization = chain(a, floor=np.ones(len(a)))  # no logarithm is of zero
        V_a = self._functions.moments.deleted_covariances(cells, deleted.n[cells])
        working = BlockCovariance(delta_method(linearization.H, V_a)).within(self._occasion)

        design, population = self.design, self.counts.population[cells]
        design = replace(design, Z=design.Z[population], offset=design.offset[population])
        try:
            return wls.whitened(Functions(linearization.F, working), design)
        except SingularError as error:
            raise PivotalError(cells.start + error.population) from None


def _normal_equations(regression: wls.Whitened) -> tuple[Array, Array]:
    """Return each population's terms of X'WX (s x p x p) and of X'WF (s x p)."""
    Z, y, _ = regression
    return Z.mT @ Z, (Z.mT @ y[..., None])[..., 0]
