"""Coefficients of agreement and association, for a stack of two-way tables of proportions.

p is ... x R x C, and each table sums to 1. A coefficient gives a value for each table, which is NaN
where it does not exist, and its gradient g in the cell proportions. From n subjects its variance by
the delta method is (sum p g^2 - (sum p g)^2) / n.

Source: Goodman and Kruskal (1972); Fleiss, Cohen and Everitt (1969); Gwet (2008).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tolerances import CANCELLATION

_CELLS = (-2, -1)  # the axes of one table


class Tangent(NamedTuple):
    """A function of each table, with its gradient in the cell proportions.

    The proportions have a fixed sum, so a constant added to a table's gradient changes nothing.
    """

    value: Array  # ...
    gradient: Array  # ... x R x C


class Coefficient(ABC):
    """A smooth function of a two-way table. A subclass gives its `_tangent`."""

    @abstractmethod
    def _tangent(self, p: Array) -> Tangent:
        """Return the value and gradient, which may divide by zero."""

    def __call__(self, p: Array) -> Tangent:
        """Return the coefficient of each table and its gradient, both NaN where there is none."""
        with np.errstate(all="ignore"):
            value, gradient = self._tangent(p)
        exists = np.isfinite(value)
        return Tangent(
            np.where(exists, value, np.nan), np.where(_over_cells(exists), gradient, np.nan)
        )

    def variance(self, p: Array) -> Array:
        """Return n times the variance of the coefficient of n subjects, by the delta method."""
        return variance_over_cells(p, self(p).gradient)

    def null_variance(self, p: Array) -> Array:
        """Return the same at the table that has p's margins, and independent rows and columns."""
        return self.variance(independence(p))


def independence(p: Array) -> Array:
    """Return the products of each table's margins."""
    return np.asarray(p.sum(axis=-1, keepdims=True) * p.sum(axis=-2, keepdims=True))


def variance_over_cells(p: Array, g: Array) -> Array:
    """Return the variance of g under each table p. It is exactly 0 if g is constant where p > 0."""
    deviations = g - (p * g).sum(axis=_CELLS, keepdims=True)
    variance = (p * deviations**2).sum(axis=_CELLS)
    return np.where(np.sqrt(variance) < CANCELLATION * abs(g).max(axis=_CELLS), 0.0, variance)


def ratio(numerator: Tangent, denominator: Tangent) -> Tangent:
    """Return the quotient of two functions of a table."""
    value = numerator.value / denominator.value
    change = numerator.gradient - _over_cells(value) * denominator.gradient
    return Tangent(value, change / _over_cells(denominator.value))


def _over_cells(values: Array) -> Array:
    """Return a value for each table in a shape that broadcasts over its cells."""
    return np.asarray(values)[..., None, None]


# ---- Agreement


class Weighting(StrEnum):
    """How the credit for two ratings falls with the distance between their scores."""

    LINEAR = "linear"  # Cicchetti and Allison's
    QUADRATIC = "quadratic"  # Fleiss and Cohen's


def agreement_weights(scores: Array, weighting: Weighting | None) -> Array:
    """Return the I x I weights: 1 less the distance between scores over their range, or its square.

    Without a weighting they are the identity, so that only equal ratings agree.
    """
    if weighting is None:
        return np.eye(len(scores))
    distance = abs(np.subtract.outer(scores, scores)) / (np.ptp(scores) or 1)
    return np.asarray(1 - (distance if weighting is Weighting.LINEAR else distance**2))


@dataclass(frozen=True)
class Agreement(Coefficient):
    """(p_o - p_e) / (1 - p_e) for square tables, where p_o = sum w p for symmetric `weights` w.

    It is computed as 1 - q_o / q_e from the disagreements q = 1 - p, so that perfect agreement is
    exactly 1, and no disagreement by chance is exactly 0 / 0.
    """

    weights: Array

    @abstractmethod
    def _chance_disagreement(self, rows: Array, columns: Array) -> Tangent:
        """Return 1 - p_e, from the two margins: ... x I."""

    def _tangent(self, p: Array) -> Tangent:
        penalty = 1 - self.weights
        observed = Tangent((penalty * p).sum(axis=_CELLS), penalty)
        share = ratio(observed, self._chance_disagreement(p.sum(axis=-1), p.sum(axis=-2)))
        return Tangent(1 - share.value, -share.gradient)


class CohenKappa(Agreement):
    """Cohen's (1960, 1968) kappa, in which each rater has a margin of their own: p_e = r' w c."""

    def _chance_disagreement(self, rows: Array, columns: Array) -> Tangent:
        by_row, by_column = columns @ (1 - self.weights), rows @ (1 - self.weights)
        return Tangent((rows * by_row).sum(axis=-1), _outer_sum(by_row, by_column))


class FleissKappa(Agreement):
    """Scott's pi, with the mean m of the two margins: p_e = m' w m.

    Of the mean table over all pairs of raters, it is Fleiss's (1971) kappa.
    """

    def _chance_disagreement(self, rows: Array, columns: Array) -> Tangent:
        mean = (rows + columns) / 2
        by_level = mean @ (1 - self.weights)
        return Tangent((mean * by_level).sum(axis=-1), _outer_sum(by_level, by_level))


@dataclass(frozen=True)
class GwetAC1(Agreement):
    """Gwet's coefficient, with the mean margin m: p_e = sum(w) / (I (I - 1)) sum m (1 - m).

    Here w is `scale_weights`, for all I levels of the scale, though the tables may lack some.
    """

    scale_weights: Array

    @property
    def least(self) -> float:
        """A bound below which no table takes it: that of p_o = 0 with the greatest p_e."""
        return float(1 - 1 / (1 - self.scale_weights.mean()))

    def _chance_disagreement(self, rows: Array, columns: Array) -> Tangent:
        size, mean = len(self.scale_weights), (rows + columns) / 2
        factor = self.scale_weights.sum() / (size * (size - 1))
        chance = factor * (mean * (1 - mean)).sum(axis=-1)
        return Tangent(1 - chance, factor * _outer_sum(mean, mean))


def _outer_sum(by_row: Array, by_column: Array) -> Array:
    return np.asarray(by_row[..., :, None] + by_column[..., None, :])


# ---- Association


class Concordance(NamedTuple):
    """The chances that two subjects are in the same order on rows and columns, or the opposite."""

    concordant: Tangent
    discordant: Tangent

    @classmethod
    def of(cls, p: Array) -> Concordance:
        """Return both chances for each table."""
        above, below = _before(p, -2), _after(p, -2)
        agreeing = _before(above, -1) + _after(below, -1)
        opposing = _after(above, -1) + _before(below, -1)
        return cls(
            Tangent((p * agreeing).sum(axis=_CELLS), 2 * agreeing),
            Tangent((p * opposing).sum(axis=_CELLS), 2 * opposing),
        )

    @property
    def excess(self) -> Tangent:
        """The chance of concordance less that of discordance."""
        (P, by_P), (Q, by_Q) = self
        return Tangent(P - Q, by_P - by_Q)

    @property
    def untied(self) -> Tangent:
        """The chance of either."""
        (P, by_P), (Q, by_Q) = self
        return Tangent(P + Q, by_P + by_Q)


def _before(p: Array, axis: int) -> Array:
    """Return the sum of the elements before each one along an axis, without any subtraction."""
    sums = np.zeros(p.shape)
    np.moveaxis(sums, axis, 0)[1:] = np.cumsum(np.moveaxis(p, axis, 0)[:-1], axis=0)
    return sums


def _after(p: Array, axis: int) -> Array:
    return np.flip(_before(np.flip(p, axis), axis), axis)


def untied_on(p: Array, axis: int) -> Tangent:
    """Return the chance that two subjects are in different rows (axis -2) or columns (-1)."""
    margin = p.sum(axis=-1 if axis == -2 else -2, keepdims=True)
    others = margin.sum(axis=axis, keepdims=True) - margin
    return Tangent((margin * others).sum(axis=_CELLS), 2 * others)


def _geometric_mean(first: Tangent, second: Tangent) -> Tangent:
    value = np.sqrt(first.value * second.value)
    change = first.gradient * _over_cells(second.value) + second.gradient * _over_cells(first.value)
    return Tangent(value, change / _over_cells(2 * value))


def _within_one(coefficient: Tangent) -> Tangent:
    """Return a coefficient without the rounding error that can take it past 1 or -1."""
    return Tangent(np.clip(coefficient.value, -1, 1), coefficient.gradient)


class Gamma(Coefficient):
    """Goodman and Kruskal's gamma: the excess of concordant pairs, among the pairs without ties."""

    def _tangent(self, p: Array) -> Tangent:
        pairs = Concordance.of(p)
        return ratio(pairs.excess, pairs.untied)


class TauB(Coefficient):
    """Kendall's tau-b: the same excess, over the geometric mean of the pairs untied each way."""

    def _tangent(self, p: Array) -> Tangent:
        untied = _geometric_mean(untied_on(p, -2), untied_on(p, -1))
        return _within_one(ratio(Concordance.of(p).excess, untied))


@dataclass(frozen=True)
class Correlation(Coefficient):
    """Pearson's correlation of fixed scores: ... x R for the rows, and ... x C for the columns."""

    row_scores: Array
    column_scores: Array

    def _tangent(self, p: Array) -> Tangent:
        x = _standardized(self.row_scores, p.sum(axis=-1))[..., :, None]
        y = _standardized(self.column_scores, p.sum(axis=-2))[..., None, :]
        r = (p * x * y).sum(axis=_CELLS)
        return _within_one(Tangent(r, x * y - _over_cells(r) * (x**2 + y**2) / 2))


def _standardized(scores: Array, margin: Array) -> Array:
    """Return the scores with mean 0 and variance 1 under a margin, or NaN if they do not vary."""
    deviations = scores - (margin * scores).sum(axis=-1, keepdims=True)
    sd = np.sqrt((margin * deviations**2).sum(axis=-1, keepdims=True))
    varies = sd > CANCELLATION * abs(scores).max(axis=-1, keepdims=True)
    return np.where(varies, deviations / sd, np.nan)
