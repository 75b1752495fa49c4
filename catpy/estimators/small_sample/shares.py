"""The effective degrees of freedom of a covariance that is a sum of independent parts.

For independent m x m matrices B_i on f_i df, which sum to the identity,

    nu = m (m + 1) / sum_i [ tr(B_i^2) + tr(B_i)^2 ] / f_i.

Source: Nel and van der Merwe (1986).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import robust
from catpy.estimators.counts import Counts
from catpy.estimators.tolerances import TINY, ZERO_EIGENVALUE


def effective_df(m: int, spread: Array | float) -> Array:
    """Return nu for m x m matrices, from the sum in its denominator."""
    return np.asarray(m * (m + 1) / np.maximum(spread, TINY))


@dataclass(frozen=True)
class Shares:
    """The share U_i'U_i that each of s independent parts has of the information on p parameters.

    `U` is s x q x p, in coordinates that make the information the identity. `weight` is 1 / f_i,
    times the number of parts that are alike.
    """

    U: Array
    weight: Array

    @classmethod
    def of(cls, information: Array, bread: Array, weight: Array) -> Shares:
        """The shares of parts with some `information` (s x p x p). `bread` is a factor of J^-1."""
        values, vectors = np.linalg.eigh(bread.T @ information @ bread)
        rank = (values > ZERO_EIGENVALUE * values.max(initial=0)).sum(axis=1).max()
        return cls((vectors * np.sqrt(np.maximum(values, 0))[:, None]).mT[:, -rank:], weight)

    def spread(self, directions: Array) -> float:
        """Return the denominator of nu for the information on some `directions`: p x m."""
        G = self.U @ directions
        # G'G and G G' have the same traces, so the smaller serves.
        B = G.mT @ G if G.shape[2] < G.shape[1] else G @ G.mT
        traces = np.trace(B, axis1=1, axis2=2)
        return float(self.weight @ (np.sum(B**2, axis=(1, 2)) + traces**2))

    def spread_of_each(self, rows: Array) -> Array:
        """Return that denominator for each of k `rows` of unit length by itself: k x p to k."""
        s, q, p = self.U.shape
        spread = np.empty(len(rows))
        if min(s, len(rows)) > p**2 > 0:
            # It is a quartic form in a row, whose coefficients need be summed only once.
            quartic = self._quartic()
            for batch in robust.batches(len(rows), p**2):
                pairs = (rows[batch, :, None] * rows[batch, None]).reshape(-1, p**2)
                spread[batch] = np.sum(pairs @ quartic * pairs, axis=1)
        else:
            for batch in robust.batches(len(rows), s * q):
                spread[batch] = self.weight @ np.sum((self.U @ rows[batch].T) ** 2, axis=1) ** 2
        return 2 * spread

    def _quartic(self) -> Array:
        """Return the weighted sum of vec(U_i'U_i) vec(U_i'U_i)': p^2 x p^2."""
        s, _, p = self.U.shape
        total = np.zeros((p**2, p**2))
        for batch in robust.batches(s, p**2):
            flat = (self.U[batch].mT @ self.U[batch]).reshape(-1, p**2)
            total += flat.T @ (flat * self.weight[batch, None])
        return total


def least_answering(counts: Counts) -> Array:
    """Return each population's number of subjects on the occasion that the fewest answered."""
    if counts.complete:
        return counts.n
    answering = counts.populations.sum((counts.levels >= 0).astype(float), counts.weight)
    return np.asarray(answering.min(axis=1))


def unit_rows(rows: Array) -> Array:
    """Return the rows at unit length. A row of zeros stays so."""
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), TINY))
