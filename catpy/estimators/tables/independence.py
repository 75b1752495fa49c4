"""Large-sample tests that the rows and columns of one R x C table of counts are independent.

Source: Agresti (2013), chapter 3; Armitage (1955); Jonckheere (1954).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from catpy.core.arrays import Array
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables.coefficients import Concordance, Correlation, independence
from catpy.estimators.tables.normal import Wald
from catpy.estimators.tolerances import CANCELLATION


def expected_counts(counts: Array) -> Array:
    """Return r_i c_j / n for each table: ... x R x C."""
    return np.asarray(independence(counts) / counts.sum(axis=(-2, -1), keepdims=True))


def standardized_residuals(counts: Array) -> Array:
    """Return each cell's deviation from independence, over the standard error of that."""
    n, expected = counts.sum(), expected_counts(counts)
    unexplained = np.outer(1 - counts.sum(axis=1) / n, 1 - counts.sum(axis=0) / n)
    variance = np.where(unexplained > CANCELLATION, expected * unexplained, np.nan)
    return np.asarray((counts - expected) / np.sqrt(variance))


def pearson(counts: Array, expected: Array) -> float:
    """Return Pearson's Q."""
    return float(((counts - expected) ** 2 / expected).sum())


def likelihood_ratio(counts: Array, expected: Array) -> float:
    """Return G2, for expected counts that have the same total."""
    return float(2 * xlogy(counts, counts / expected).sum())


class ChiSquares(NamedTuple):
    """The chi-square tests of a table that has no empty margin, and the measures made from Q."""

    pearson: ChiSquare
    likelihood_ratio: ChiSquare
    continuity_adjusted: ChiSquare  # which is meant for a 2 x 2 table
    mantel_haenszel: ChiSquare
    phi: float
    contingency: float
    cramers_v: float

    @classmethod
    def of(cls, counts: Array, row_scores: Array, column_scores: Array) -> ChiSquares:
        """Return them all. In a 2 x 2 table phi and V have the sign of ad - bc."""
        n, expected = counts.sum(), expected_counts(counts)
        df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
        Q = pearson(counts, expected)
        adjusted = (np.maximum(abs(counts - expected) - 0.5, 0) ** 2 / expected).sum()
        r = float(Correlation(row_scores, column_scores)(counts / n).value)
        sign = -1 if df == 1 and counts[0, 0] < expected[0, 0] else 1
        return cls(
            ChiSquare.of(df, Q),
            ChiSquare.of(df, likelihood_ratio(counts, expected)),
            ChiSquare.of(df, adjusted),
            ChiSquare(1, (n - 1) * r**2 if n > 1 else np.nan),
            sign * np.sqrt(Q / n),
            np.sqrt(Q / (Q + n)),
            sign * np.sqrt(Q / (n * (min(counts.shape) - 1))),
        )


def cochran_armitage(counts: Array, scores: Array) -> float:
    """Return the Z for trend in an R x 2 table. It is positive if column 1's share rises."""
    n = counts.sum()
    return float(np.sqrt(n) * Correlation(scores, np.array([1.0, 0.0]))(counts / n).value)


def jonckheere_terpstra(counts: Array) -> tuple[float, float]:
    """Return J, for rows that are ordered groups, and its Z with the variance for ties."""
    n, rows, columns = counts.sum(keepdims=True), counts.sum(axis=1), counts.sum(axis=0)

    def pairs(x: Array) -> float:
        return float((x * (x - 1)).sum())

    def triples(x: Array) -> float:
        return float((x * (x - 1) * (x - 2)).sum())

    def spread(x: Array) -> float:
        return float((x * (x - 1) * (2 * x + 5)).sum())

    variance = (spread(n) - spread(rows) - spread(columns)) / 72
    if triples(n) > 0:
        variance += triples(rows) * triples(columns) / (36 * triples(n))
    if pairs(n) > 0:
        variance += pairs(rows) * pairs(columns) / (8 * pairs(n))
    excess = float(Concordance.of(counts).excess.value) / 4
    mean = float(counts.sum() ** 2 - (rows**2).sum()) / 4
    return mean + excess, Wald(excess, np.sqrt(max(variance, 0))).z
