"""How the rows of a GEE fall into clusters and occasions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array, Segments, group_rows


@dataclass(frozen=True)
class Clusters:
    """N rows, sorted by cluster and then by occasion. A cluster may lack any of the T occasions."""

    groups: Segments
    occasion: Array  # of each row, from 0
    copies: Array  # the frequency of each cluster

    @cached_property
    def row_copies(self) -> Array:
        """The frequency of each row."""
        return self.copies[self.groups.of]

    @property
    def count(self) -> float:
        """The number of clusters, with their copies."""
        return float(self.copies.sum())

    @property
    def responses(self) -> float:
        """The number of rows, with their copies."""
        return float(self.copies @ self.groups.sizes)

    @cached_property
    def occasions(self) -> int:
        """The number T of occasions."""
        return int(self.occasion.max()) + 1

    @cached_property
    def gaps(self) -> Array:
        """Each row's distance in occasions from the row before; infinite for a cluster's first."""
        gaps = np.diff(self.occasion, prepend=0).astype(float)
        gaps[self.groups.starts] = np.inf
        return gaps

    def lags(self, distance: int, most: int) -> Array:
        """The lag from each row to that `distance` later; 0 across clusters or beyond `most`."""
        cluster, lags = self.groups.of, self.occasion[distance:] - self.occasion[:-distance]
        return np.where((cluster[distance:] == cluster[:-distance]) & (lags <= most), lags, 0)

    def wide(self, rows: Array) -> Array:
        """Lay rows out as clusters x T, with zeros at the occasions that a cluster lacks."""
        wide = np.zeros((len(self.groups), self.occasions, *rows.shape[1:]))
        wide[self.groups.of, self.occasion] = rows
        return wide

    def long(self, wide: Array) -> Array:
        """Take the rows back from their wide layout."""
        return np.asarray(wide[self.groups.of, self.occasion])

    def cross_products(self, values: Array) -> Array:
        """For each pair of occasions, the sum over clusters of the product of their values."""
        wide = self.wide(values)
        return np.asarray(wide.T @ (wide * self.copies[:, None]))

    @cached_property
    def pairs(self) -> Array:
        """For each pair of occasions, the number of clusters that have both, T x T."""
        return self.cross_products(np.ones(len(self.occasion)))

    @cached_property
    def patterns(self) -> tuple[Array, Array]:
        """Each cluster's pattern of occasions by number, and the patterns as rows of T booleans."""
        present = self.wide(np.ones(len(self.occasion))) > 0
        pattern, first = group_rows(present)
        return pattern, present[first]
