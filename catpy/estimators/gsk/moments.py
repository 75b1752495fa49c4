"""The mean a = A1 p of the subjects' vectors z under the first operator, and its covariance.

In a population of n subjects, V_a = sum w (z - a)(z - a)' / n^2 over the observed cells, whose
counts are w. With missing responses each element of a is the mean of those who have it, and each
element of V_a is divided by its own two sample sizes.

Source: Koch et al. (1977), Appendix 2; Woolson and Clarke (1984).
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.chain import AllowsMissing, Indicators
from catpy.estimators.counts import Counts
from catpy.estimators.tolerances import ZERO_EIGENVALUE


class DeletedMeans(NamedTuple):
    """For each cell, its population's means and sample sizes without one of the cell's subjects."""

    a: Array  # cells x width; not finite where nobody is left
    n: Array  # cells x width, or cells x 1 if no response is missing


class Moments:
    """The first two moments of z in each of s populations.

    `a` is s x width. `n` counts the subjects behind each mean, and is s x 1 if no response is
    missing. A mean that nobody contributes to is 1, so that its logarithm exists, with variance 0.
    """

    def __init__(self, counts: Counts, first: Indicators) -> None:
        self.counts, self._first = counts, first
        populations, w = counts.populations, counts.weight
        self._answered = _answered(counts, first)
        self.n = counts.n[:, None] if counts.complete else populations.sum(self._answered, w)
        self._divisor = np.where(self.n > 0, self.n, 1)

        Z = first(counts.levels, counts.profile)
        self._zero_missing(Z)
        self._totals = populations.sum(Z, w)
        self.a = np.where(self.n > 0, self._totals / self._divisor, 1)

        # Measured from the heaviest cell, a constant is exactly 0 and a weight of 1E-20 survives.
        Z -= populations.spread(Z[_heaviest_cells(counts)])
        self._zero_missing(Z)
        Z -= populations.spread(populations.sum(Z, w) / self._divisor)
        self._zero_missing(Z)
        Z *= np.sqrt(w)[:, None]
        self._weighted_deviations = Z

    @cached_property
    def V(self) -> Array:
        """The covariance of a: s x width x width."""
        squares = self.counts.populations.gram(self._weighted_deviations)
        return np.asarray(squares / self._divisor[..., None] / self._divisor[:, None])

    @cached_property
    def influence(self) -> Array:
        """The influence on a of one subject of each cell, (z - a) / n: cells x width."""
        deviations = self._weighted_deviations / np.sqrt(self.counts.weight)[:, None]
        return np.asarray(deviations / self.counts.populations.spread(self._divisor))

    def deleted(self) -> DeletedMeans:
        """Return a and n without one subject of each cell."""
        counts = self.counts
        Z = self._first(counts.levels, counts.profile) * self._answered
        n = self.n[counts.population] - self._answered
        with np.errstate(all="ignore"):
            a = (self._totals[counts.population] - Z) / n
        return DeletedMeans(np.where(self.n[counts.population] > 0, a, 1), n)

    def deleted_covariances(self, cells: slice, n_without: Array) -> Array:
        """Return V_a without one subject of each of `cells`, which leaves `n_without` subjects.

        With missing responses only the covariances within an occasion are exact.
        """
        population, influence = self.counts.population[cells], self.influence[cells]
        V, growth = self.V[population], self.n[population] / n_without
        # A deletion takes n / (n - 1) (z - a)(z - a)' from the sums of squares and products.
        V_without = V - growth[..., None] * influence[..., None] * influence[:, None]
        V_without *= growth[..., None]
        V_without *= growth[:, None]
        V_without[abs(V_without) < ZERO_EIGENVALUE * abs(V)] = 0
        return np.asarray(V_without)

    def _zero_missing(self, Z: Array) -> None:
        if not self.counts.complete:
            Z *= self._answered


def _answered(counts: Counts, first: Indicators) -> Array:
    """Return 1 where a cell has an element of z and 0 elsewhere, to broadcast to cells x width."""
    if counts.complete:
        return np.ones((1, 1))
    if not isinstance(first, AllowsMissing):
        raise TypeError(f"{type(first).__name__} needs complete responses.")
    return first.answered(counts.levels).astype(float)


def _heaviest_cells(counts: Counts) -> Array:
    """Return the first cell of the greatest weight in each population."""
    greatest = np.maximum.reduceat(counts.weight, counts.populations.starts)
    candidates = np.flatnonzero(counts.weight == counts.populations.spread(greatest))
    first_of_each = np.unique(counts.population[candidates], return_index=True)[1]
    return candidates[first_of_each]
