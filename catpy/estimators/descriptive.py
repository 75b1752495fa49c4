"""Descriptive statistics of one variable within groups, by the definitions of SAS's PROC MEANS."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from catpy.core.arrays import Array

_TIE = 1e-12  # a cumulative weight this near, relatively, to a percentile's share is equal to it


class GroupedSample:
    """The values of n rows in `size` groups. Every statistic has the shape (size,).

    `values`, `groups`, `counts` and `weights` have the shape (n,). A row stands for `counts`
    observations, each with its weight. A statistic that a group cannot give is NaN.
    """

    def __init__(
        self, values: Array, groups: Array, size: int, counts: Array, weights: Array
    ) -> None:
        present = ~np.isnan(values)
        self._size = size
        self._values, self._groups = values[present], groups[present]
        self._mass = (counts * weights)[present]
        self.n = self._total(counts[present])
        self.n_missing = np.bincount(groups[~present], counts[~present], size).astype(float)

    def _total(self, terms: Array) -> Array:
        return np.bincount(self._groups, terms, self._size).astype(float)

    def _sum(self, terms: Array | float) -> Array:
        """The weighted sum, which is missing for a group without values."""
        return np.where(self.n > 0, self._total(self._mass * terms), np.nan)

    @cached_property
    def weight(self) -> Array:
        """The sum of the weights."""
        return self._total(self._mass)

    @cached_property
    def sum(self) -> Array:
        """The weighted sum."""
        return self._sum(self._values)

    @cached_property
    def mean(self) -> Array:
        """The weighted mean. A second pass removes the rounding error of the first."""
        rough = ratio(self.sum, self.weight)
        return rough + ratio(self._sum(self._values - rough[self._groups]), self.weight)

    @cached_property
    def squares(self) -> Array:
        """The weighted sum of squares about 0."""
        return self._sum(self._values**2)

    @cached_property
    def corrected_squares(self) -> Array:
        """The weighted sum of squares about the mean."""
        return self._sum((self._values - self.mean[self._groups]) ** 2)

    @cached_property
    def variance(self) -> Array:
        """The variance of an observation of weight 1, with the divisor n - 1."""
        return ratio(self.corrected_squares, self.n - 1)

    @cached_property
    def standard_error(self) -> Array:
        """The standard error of the mean."""
        return np.sqrt(ratio(self.variance, self.weight))

    @cached_property
    def t(self) -> Array:
        """Student's statistic for a mean of 0."""
        return ratio(self.mean, self.standard_error)

    @cached_property
    def p_value(self) -> Array:
        """The two-sided probability of `t`."""
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.n - 1, -abs(self.t)))

    def margin(self, tail: float) -> Array:
        """The distance from the mean to a confidence limit with this probability beyond it."""
        from scipy.special import stdtrit

        return np.asarray(stdtrit(self.n - 1, 1 - tail) * self.standard_error)

    def extreme(self, choose: np.ufunc) -> Array:
        """The least or the greatest value, as `choose` is np.fmin or np.fmax."""
        extremes = np.full(self._size, np.nan)
        choose.at(extremes, self._groups, self._values)
        return extremes

    def percentile(self, percent: float) -> Array:
        """The first value at which the cumulative weight passes a share of the whole.

        Where it meets that share exactly, the value is averaged with the next: SAS's definition 5.
        """
        values, groups, cumulative = self._ordered
        share = self.weight[groups] * percent / 100
        neighbours = np.full((2, self._size), np.nan)
        for first, slack in zip(neighbours, (-_TIE, _TIE), strict=True):
            passed = cumulative > share * (1 + slack)
            np.fmin.at(first, groups[passed], values[passed])
        return np.asarray(neighbours.mean(axis=0))

    @cached_property
    def _ordered(self) -> tuple[Array, Array, Array]:
        """The values in order within their groups, those groups, and the weight so far in each."""
        import pandas as pd

        order = np.lexsort([self._values, self._groups])
        groups = self._groups[order]
        cumulative = pd.Series(self._mass[order]).groupby(groups).cumsum().to_numpy()
        return self._values[order], groups, cumulative


def ratio(numerator: Array, denominator: Array) -> Array:
    """A quotient, which is NaN where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))
