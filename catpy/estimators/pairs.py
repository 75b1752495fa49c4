"""The two-way tables of all pairs of responses, and their coefficients, as parts of a chain.

With T responses there are K = T (T - 1) / 2 pairs. The first operator gives a = A1 p as the K
tables side by side, each padded with empty cells to I x I. A pair that nobody answered has a table
of zeros.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.chain import FirstStep
from catpy.estimators.counts import Counts
from catpy.estimators.formula import Formula
from catpy.estimators.tables.coefficients import Coefficient, Tangent
from catpy.estimators.tolerances import CANCELLATION

UNANSWERED = -1  # the cell of a subject who lacks one of a pair's responses


@dataclass(frozen=True)
class PairTables:
    """A first operator: the cell indicators of each pair of `occasions` with `size` levels."""

    occasions: int
    size: int

    @cached_property
    def pairs(self) -> Array:
        """The earlier and the later occasion of each pair: 2 x K."""
        return np.array(np.triu_indices(self.occasions, 1))

    @property
    def count(self) -> int:
        """The number of pairs, K."""
        return self.occasions * (self.occasions - 1) // 2

    @property
    def width(self) -> int:
        """The number of rows of A1."""
        return self.count * self.size**2

    def tables(self, a: Array) -> Array:
        """Return ... x width as tables: ... x K x I x I."""
        return a.reshape(*a.shape[:-1], self.count, self.size, self.size)

    def cells(self, levels: Array, pairs: int | slice = slice(None)) -> Array:
        """Return where each row of `levels` falls in each pair's table, or UNANSWERED: K x rows."""
        row, column = levels.T[self.pairs[:, pairs]]
        return np.where((row >= 0) & (column >= 0), row * self.size + column, UNANSWERED)

    def frequencies(self, counts: Counts) -> Array:
        """Return each population's tables of counts: s x K x I x I."""
        s, slots = len(counts.n), self.size**2 + 1  # the first slot gathers the unanswered
        levels, start = np.asfortranarray(counts.levels), counts.population * slots + 1
        sums = np.empty((s, self.count, slots))
        for k in range(self.count):
            slot = start + self.cells(levels, k)
            sums[:, k] = np.bincount(slot, counts.weight, s * slots).reshape(s, slots)
        return sums[..., 1:].reshape(s, self.count, self.size, self.size)

    def answered(self, levels: Array) -> Array:
        """Return whether each cell has both responses that each row of A1 needs: cells x width."""
        return np.repeat(self.cells(levels).T != UNANSWERED, self.size**2, axis=1)

    def __call__(self, levels: Array, profile: Array) -> Array:
        """Return each cell's column of A1, as a row."""
        indicators = self.cells(levels).T[..., None] == np.arange(self.size**2)
        return np.asarray(indicators.reshape(len(levels), self.width), float)


@dataclass(frozen=True)
class PairCoefficients(FirstStep, ABC):
    """A step from the tables of `source` to q values of a `coefficient`, which is called `name`."""

    source: PairTables
    coefficient: Coefficient
    name: str

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of coefficients, q."""

    @abstractmethod
    def tangent(self, tables: Array) -> Tangent:
        """Return the s x q values, and the gradient of each pair's own in its table."""

    def value(self, G: Array) -> Array:
        """Return the coefficients: s x q."""
        return self.tangent(self.source.tables(G)).value

    def of_counts(self, counts: Counts) -> Array:
        """Return the coefficients of a table of counts, NaN where there is none: s x q."""
        return self._of_frequencies(self.source.frequencies(counts))

    def _of_frequencies(self, frequencies: Array) -> Array:
        n = frequencies.sum(axis=(2, 3), keepdims=True)
        return self.tangent(frequencies / np.where(n > 0, n, 1)).value

    def write(self, argument: Formula) -> Formula:
        """Return the formula for the coefficients."""
        return argument.inside(self.name, self.size)

    def gradients(self, G: Array) -> Array:
        """Return the gradient in each table, about its mean there: s x K x I^2.

        It is exactly 0 in the occupied cells of a coefficient that does not vary.
        """
        tables = self.source.tables(G)
        gradient = self.tangent(tables).gradient
        gradient = gradient - (tables * gradient).sum(axis=(2, 3), keepdims=True)
        largest = abs(gradient).max(axis=(2, 3), keepdims=True)
        gradient[abs(gradient) < CANCELLATION * largest] = 0
        return np.asarray(gradient.reshape(len(G), self.source.count, -1))


class OfEachPair(PairCoefficients):
    """A coefficient for each pair."""

    @property
    def size(self) -> int:
        """The number of pairs."""
        return self.source.count

    def tangent(self, tables: Array) -> Tangent:
        """Return the coefficient of each table, with its gradient."""
        return self.coefficient(tables)

    def without_each(self, counts: Counts) -> Array:
        """Return the coefficients without one subject of each cell of `counts`: cells x K.

        All the subjects in one cell of a pair's table leave the same table behind.
        """
        source, levels = self.source, np.asfortranarray(counts.levels)
        frequencies = source.frequencies(counts)
        # The last deletion takes nobody away, and so serves those who are UNANSWERED.
        deletions = np.eye(source.size**2 + 1, source.size**2).reshape(-1, source.size, source.size)
        values = np.array([self._of_frequencies(frequencies - each) for each in deletions])
        pairs = range(source.count)
        return np.transpose([values[source.cells(levels, k), counts.population, k] for k in pairs])

    def jacobian(self, G: Array) -> Array:
        """Return the gradients as a block-diagonal matrix for each population: s x K x width."""
        gradients, pair = self.gradients(G), np.arange(self.size)
        blocks = np.zeros((len(G), self.size, *gradients.shape[1:]))
        blocks[:, pair, pair] = gradients
        return blocks.reshape(len(G), self.size, -1)


class OfMeanTable(PairCoefficients):
    """One coefficient, of the mean table over the pairs that anybody answered."""

    @property
    def size(self) -> int:
        """One."""
        return 1

    def tangent(self, tables: Array) -> Tangent:
        """Return the coefficient of the mean table, and its gradient in each pair's table."""
        total = tables.sum(axis=1, keepdims=True)
        answered_pairs = total.sum(axis=(2, 3), keepdims=True)
        with np.errstate(all="ignore"):
            value, gradient = self.coefficient(total / answered_pairs)
            return Tangent(value, np.broadcast_to(gradient / answered_pairs, tables.shape))

    def jacobian(self, G: Array) -> Array:
        """Return the gradients side by side: s x 1 x width."""
        return self.gradients(G).reshape(len(G), 1, -1)
