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
from catpy.estimators.pairs import PairTables
from catpy.estimators.tolerances import ZERO_EIGENVALUE


class DeletedMeans(NamedTuple):
    """For each cell, its population's means and sample sizes without one of the cell's subjects."""

    a: Array  # cells x width; not finite where nobody is left
    n: Array  # cells x width, or cells x 1 if no response is missing


class _Sums(NamedTuple):
    """What one pass over the cells' vectors z gives."""

    totals: Array  # s x width: sum w z
    weighted_deviations: Array  # cells x width: sqrt(w) (z - a)


class Moments:
    """The first two moments of z in each of s populations.

    A mean that nobody contributes to is 1, so that its logarithm exists, with variance 0.
    """

    _MEAN_OF_NOBODY = 1.0

    def __init__(self, counts: Counts, first: Indicators) -> None:
        self.counts, self._first = counts, first

    @cached_property
    def n(self) -> Array:
        """The subjects behind each mean: s x width, or s x 1 if no response is missing."""
        counts = self.counts
        if counts.complete:
            return counts.n[:, None]
        return counts.populations.sum(self._answered, counts.weight)

    @cached_property
    def a(self) -> Array:
        """The mean of z: s x width."""
        return np.where(self.n > 0, self._totals / self._divisor, self._MEAN_OF_NOBODY)

    @property
    def se(self) -> Array:
        """The standard error of each mean: s x width."""
        return np.asarray(np.sqrt(np.diagonal(self.V, axis1=1, axis2=2)))

    def covariance_of(self, H: Array) -> Array:
        """Return the covariance of H a, for H of s x q x width: s x q x q."""
        return np.asarray(H @ self.V @ H.mT)

    def influence_on(self, H: Array) -> Array:
        """Return the influence on H a of one subject of each cell: cells x q."""
        return self.counts.populations.apply(H, self.influence)

    @cached_property
    def V(self) -> Array:
        """The covariance of a: s x width x width."""
        squares = self.counts.populations.gram(self._sums.weighted_deviations)
        return np.asarray(squares / self._divisor[..., None] / self._divisor[:, None])

    @cached_property
    def influence(self) -> Array:
        """The influence on a of one subject of each cell, (z - a) / n: cells x width."""
        deviations = self._sums.weighted_deviations / np.sqrt(self.counts.weight)[:, None]
        return np.asarray(deviations / self.counts.populations.spread(self._divisor))

    def deleted(self, cells: slice = slice(None)) -> DeletedMeans:
        """Return a and n without one subject of each of some cells, by default all."""
        population, levels = self.counts.population[cells], self.counts.levels[cells]
        answered = self._answered_by(levels)
        Z = self._first(levels, self.counts.profile[cells]) * answered
        n = self.n[population] - answered
        with np.errstate(all="ignore"):
            a = (self._totals[population] - Z) / n
        return DeletedMeans(np.where(self.n[population] > 0, a, self._MEAN_OF_NOBODY), n)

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

    @cached_property
    def _divisor(self) -> Array:
        return np.where(self.n > 0, self.n, 1)

    @property
    def _totals(self) -> Array:
        return self._sums.totals

    @cached_property
    def _sums(self) -> _Sums:
        counts = self.counts
        populations, w = counts.populations, counts.weight
        Z = self._first(counts.levels, counts.profile)
        self._zero_missing(Z)
        totals = populations.sum(Z, w)

        # Measured from the heaviest cell, a constant is exactly 0 and a weight of 1E-20 survives.
        Z -= populations.spread(Z[_heaviest_cells(counts)])
        self._zero_missing(Z)
        Z -= populations.spread(populations.sum(Z, w) / self._divisor)
        self._zero_missing(Z)
        Z *= np.sqrt(w)[:, None]
        return _Sums(totals, Z)

    def _zero_missing(self, Z: Array) -> None:
        if not self.counts.complete:
            Z *= self._answered

    @cached_property
    def _answered(self) -> Array:
        return self._answered_by(self.counts.levels)

    def _answered_by(self, levels: Array) -> Array:
        """Return 1 where a cell has an element of z, else 0, to broadcast to cells x width."""
        if self.counts.complete:
            return np.ones((1, 1))
        if not isinstance(self._first, AllowsMissing):
            raise TypeError(f"{type(self._first).__name__} needs complete responses.")
        return self._first.answered(levels).astype(float)


class PairMoments(Moments):
    """The same for the tables of pairs, whose z is very wide but has just one 1 for each pair.

    The functions and their covariance need neither z nor V_a. A table of nobody is all zeros.
    """

    _MEAN_OF_NOBODY = 0.0

    def __init__(self, counts: Counts, first: PairTables) -> None:
        super().__init__(counts, first)
        self._pairs = first
        self._frequencies = first.frequencies(counts)
        self.subjects = self._frequencies.sum(axis=(2, 3))  # s x K: those who have both

    @cached_property
    def n(self) -> Array:
        """The subjects behind each proportion: s x width."""
        return np.repeat(self.subjects, self._pairs.size**2, axis=1)

    @property
    def se(self) -> Array:
        """The standard error of each proportion: s x width."""
        return np.asarray(np.sqrt(self.a * (1 - self.a) / self._divisor))

    def covariance_of(self, H: Array) -> Array:
        """Return the covariance of H a, as the sum of the subjects' squared influences."""
        influence = self.influence_on(H)
        influence *= np.sqrt(self.counts.weight)[:, None]
        return self.counts.populations.gram(influence)

    def influence_on(self, H: Array) -> Array:
        """Return the influence on H a of one subject of each cell, summed pair by pair."""
        counts, (s, q, _), pairs = self.counts, H.shape, self._pairs
        slopes = H.reshape(s, q, pairs.count, -1)
        p = self.a.reshape(s, pairs.count, -1, 1)
        n = np.where(self.subjects > 0, self.subjects, 1)
        influence = np.zeros((q, len(counts.weight)))
        levels = np.asfortranarray(counts.levels)
        for k in range(pairs.count):
            functions = np.flatnonzero(slopes[:, :, k].any(axis=(0, 2)))
            g = slopes[:, functions, k]
            by_cell = np.zeros((len(functions), s, pairs.size**2 + 1))  # the last is UNANSWERED
            by_cell[..., :-1] = ((g - g @ p[:, k]) / n[:, k, None, None]).swapaxes(0, 1)
            influence[functions] += by_cell[:, counts.population, pairs.cells(levels, k)]
        return influence.T

    @property
    def _totals(self) -> Array:
        return self._frequencies.reshape(len(self._frequencies), -1)


def moments_of(counts: Counts, first: Indicators) -> Moments:
    """Return the moments of a first operator, of the class that suits it."""
    return PairMoments(counts, first) if isinstance(first, PairTables) else Moments(counts, first)


def _heaviest_cells(counts: Counts) -> Array:
    """Return the first cell of the greatest weight in each population."""
    greatest = np.maximum.reduceat(counts.weight, counts.populations.starts)
    candidates = np.flatnonzero(counts.weight == counts.populations.spread(greatest))
    first_of_each = np.unique(counts.population[candidates], return_index=True)[1]
    return candidates[first_of_each]
