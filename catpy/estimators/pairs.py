"""Coefficients of each pair of responses, as a first operator and a transformation for a chain."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.chain import ByOccasion


@dataclass(frozen=True)
class Agreement:
    """A first operator: the margins of all occasions, and then whether each pair agrees.

    The occasions have the same `size` levels.
    """

    occasions: int
    size: int

    @property
    def pairs(self) -> Array:
        """The earlier and the later occasion of each pair: 2 x pairs."""
        return np.array(list(combinations(range(self.occasions), 2))).T

    @property
    def width(self) -> int:
        """The number of rows of A1."""
        return self.occasions * self.size + len(self.pairs.T)

    def __call__(self, levels: Array, profile: Array) -> Array:
        """Return each cell's column of A1, as a row."""
        margins = ByOccasion.margins([self.size] * self.occasions)(levels, profile)
        earlier, later = self.pairs
        return np.hstack([margins, levels[:, earlier] == levels[:, later]])


class _PairProportions(NamedTuple):
    """What kappa needs of each pair's two-way table."""

    row_margin: Array  # s x pairs x levels
    column_margin: Array
    observed: Array  # s x pairs: p_o, the proportion who agree
    chance: Array  # p_e, the proportion who would if the two were independent


@dataclass(frozen=True)
class Kappa:
    """Cohen's (1960) kappa of each pair, (p_o - p_e) / (1 - p_e), from the means of `source`.

    It takes no logarithm of a margin, so a level that a rater never uses does no harm.
    """

    source: Agreement

    def value(self, G: Array) -> Array:
        """Return the kappas: s x pairs."""
        table = self._proportions(G)
        return np.asarray((table.observed - table.chance) / (1 - table.chance))

    def derivative(self, G: Array, D: Array) -> Array:
        """Return the Jacobian of the kappas at G, times D."""
        table = self._proportions(G)
        s, count = table.chance.shape
        pair = np.arange(count)
        earlier, later = self.source.pairs

        by_chance = ((table.observed - 1) / (1 - table.chance) ** 2)[..., None]
        by_margin = np.zeros((s, count, self.source.occasions, self.source.size))
        by_margin[:, pair, earlier] = by_chance * table.column_margin
        by_margin[:, pair, later] = by_chance * table.row_margin
        by_agreement = np.eye(count) / (1 - table.chance)[..., None]
        jacobian = np.concatenate([by_margin.reshape(s, count, -1), by_agreement], axis=2)
        return np.asarray(jacobian @ D)

    def _proportions(self, G: Array) -> _PairProportions:
        split = self.source.occasions * self.source.size
        margins = G[:, :split].reshape(len(G), self.source.occasions, -1)
        rows, columns = (margins[:, occasions] for occasions in self.source.pairs)
        return _PairProportions(rows, columns, G[:, split:], (rows * columns).sum(axis=2))
