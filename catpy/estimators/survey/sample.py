"""A weighted, stratified sample of clusters, and the covariance of any statistic of it.

To first order a statistic is a weighted sum of its subjects' influences. With t_c the total of
cluster c, and m_h the mean total of the n_h clusters of stratum h, its covariance is

    sum_h n_h / (n_h - 1) sum_c (t_c - m_h)(t_c - m_h)'.

Clusters are taken as drawn with replacement. One with nobody in the analysis has a total of 0.
Subjects who have the same influence form a cell, so `influence` is always cells x k.

Source: Koch, Freeman and Freeman (1975); Binder (1983).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array, Segments, group


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The subjects of an analysis. All but `sampled` have a row for each group of like subjects.

    The weights add up to the number of subjects, so nothing depends on their original scale.
    """

    cell: Array
    subjects: Array  # in the row
    weight: Array  # of them all
    spread: Array | None = None  # the sum of squares of their weights about the mean, if they vary
    stratum: Array  # numbered from 0, without gaps
    cluster: Array | None  # numbered likewise, across the strata; None if each subject is one
    sampled: Array  # n_h: each stratum's clusters, with those that have nobody in the analysis

    @property
    def size(self) -> float:
        """The number of subjects."""
        return float(self.subjects.sum())

    @cached_property
    def clusters(self) -> int:
        """The number of clusters that have somebody in the analysis."""
        return round(self.size) if self.cluster is None else int(self.cluster.max()) + 1

    @property
    def df(self) -> int:
        """The df of a covariance: those clusters less their strata (Korn and Graubard 1999)."""
        return self.clusters - len(self.sampled)

    def deviations(self, influence: Array) -> Array:
        """Return D, of k columns, such that D'D is the covariance of the statistic."""
        return self._deviations(influence, np.zeros(len(influence), np.intp))[0]

    def blocks(self, influence: Array, population: Array) -> Array:
        """Return the covariance of a statistic that each population has: populations x k x k.

        `population` is that of each cell, whose influence is on its own population's statistic.
        """
        rows, of_row = self._deviations(influence, population)
        order = np.argsort(of_row, kind="stable")
        return Segments(of_row[order]).gram(rows[order])

    def simple_random_covariance(self, influence: Array) -> Array:
        """Return the covariance (k x k) that a simple random sample of this size would give."""
        weight = np.bincount(self.cell, self.weight, len(influence))
        squares = influence.T @ (influence * weight[:, None])
        return np.asarray(squares * self.size / (self.size - 1))

    def _deviations(self, influence: Array, population: Array) -> tuple[Array, Array]:
        """Return the rows of D for each population by itself, and the population of each row."""
        s, of_row = int(population.max()) + 1, population[self.cell]
        if self.cluster is None:  # a row stands for as many clusters as it has subjects
            first, copies = np.arange(len(self.cell)), self.subjects
            totals = influence[self.cell] * (self.weight / copies)[:, None]
        else:
            total, first = group([of_row, self.cluster], [s, self.clusters], len(self.cell))
            copies = np.ones(len(first))
            totals = _sums(total, influence[self.cell], self.weight)

        of_total, stratum = of_row[first], self.stratum[first]
        mean, example = group([of_total, stratum], [s, len(self.sampled)], len(first))
        n = self.sampled[stratum[example]]
        means = _sums(mean, totals, copies) / n[:, None]
        empty, correction = n - np.bincount(mean, copies), n / (n - 1)
        rows = np.vstack([totals - means[mean], -means])
        rows *= np.sqrt(np.concatenate([copies * correction[mean], empty * correction]))[:, None]
        of_rows = np.concatenate([of_total, of_total[example]])
        if self.cluster is not None or self.spread is None:
            return rows, of_rows
        # The totals of a row's subjects also vary about their own mean, as their weights do.
        within_rows = influence[self.cell] * np.sqrt(self.spread * correction[mean])[:, None]
        return np.vstack([rows, within_rows]), np.concatenate([of_rows, of_row])


def _sums(groups: Array, rows: Array, weight: Array) -> Array:
    """Return each group's weighted sum of its rows, which may be in any order."""
    sums = np.empty((groups.max() + 1, rows.shape[1]))
    for j, column in enumerate(rows.T):
        sums[:, j] = np.bincount(groups, column * weight)
    return sums
