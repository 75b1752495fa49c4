"""Tests of marginal homogeneity over T occasions, for all s populations at once.

Each response is coded as k numbers: a score (k = 1), or the indicators of all levels but one. Each
test is a quadratic form d' V^- d on (T - 1) k degrees of freedom, or on the rank of V if that is
less. If d lies outside the span of a singular V, the form depends on which generalised inverse is
taken, and there is no statistic. With missing responses, each mean and product uses the subjects
who have it.

Source: Agresti, Lipsitz and Lang (1992).
"""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array, Segments
from catpy.estimators import linalg
from catpy.estimators.counts import Counts
from catpy.estimators.tolerances import CANCELLATION

# A direction whose variance counts as zero may still have a millionth of a standard deviation (the
# root of ZERO_EIGENVALUE). A part of d that is ten times what that explains is outside the span.
_OUTSIDE_SPAN = 1e-5

# A part of d under this share of the terms that were summed to give it is their rounding error.
_SUM_ROUNDING = 1e-11


class HomogeneityTest(StrEnum):
    """The tests, by the names that they are reported under."""

    SCORE = "Score"  # V from products about each occasion's mean: Bhapkar's test
    NULL_SCORE = "Null score"  # about the pooled mean: for two occasions, Stuart and Maxwell's
    CMH = "CMH"  # Cochran, Mantel and Haenszel's, with each subject a stratum


class Statistics(NamedTuple):
    """One test, in each population."""

    df: Array  # the rank of V
    value: Array  # NaN if there is no statistic
    nominal: int  # the df if V is regular
    outside_span: Array  # whether some contrast is not 0 and yet has no variance


def tests(counts: Counts, z: Array) -> dict[HomogeneityTest, Statistics]:
    """Return each test, for the coded responses z: cells x T x k."""
    populations, w = counts.populations, counts.weight
    cells, T, k = z.shape
    answered = counts.levels >= 0
    # Measured from one of the responses, large scores lose no digits in the sums.
    z = (z - z[answered][0]) * answered[..., None]

    n = populations.sum(answered.astype(float), w)[..., None]
    n = np.where(n > 0, n, np.nan)
    totals = populations.sum(z.reshape(cells, -1), w).reshape(-1, T, k)
    means = totals / n
    pooled_mean = totals.sum(axis=1, keepdims=True) / n.sum(axis=1, keepdims=True)
    d, scale = _against_last(means), abs(z).max()
    return {
        HomogeneityTest.SCORE: _quadratic_form(d, _covariance(counts, z, means, n), scale),
        HomogeneityTest.NULL_SCORE: _quadratic_form(
            d, _covariance(counts, z, pooled_mean, n), scale
        ),
        HomogeneityTest.CMH: _cmh(counts, z),
    }


def _against_last(x: Array) -> Array:
    """Return each occasion's differences from the last: rows x T x k to rows x (T - 1) k."""
    return np.asarray(x[:, :-1] - x[:, -1:]).reshape(len(x), -1)


def _covariance(counts: Counts, z: Array, centre: Array, n: Array) -> Array:
    """Return the covariance of the differences of means, from products about `centre`."""
    populations, answered = counts.populations, (counts.levels >= 0)[..., None]
    on_means = (z - populations.spread(centre)) * answered / populations.spread(n)
    influence = _against_last(on_means)
    influence[abs(influence) < CANCELLATION * abs(on_means).max(axis=(1, 2))[:, None]] = 0
    return populations.gram(np.nan_to_num(influence) * np.sqrt(counts.weight)[:, None])


def _cmh(counts: Counts, z: Array) -> Statistics:
    """Return the test that permutes each subject's responses among the occasions it answered."""
    cells, T, k = z.shape
    answered = (counts.levels >= 0)[..., None]
    subject_means = z.sum(axis=1, keepdims=True) / answered.sum(axis=1, keepdims=True)
    residuals = (z - subject_means) * answered
    residuals[abs(residuals) < CANCELLATION * abs(z).max()] = 0
    d = counts.populations.sum(residuals[:, :-1].reshape(cells, -1), counts.weight)

    # Subjects who answered on the same m occasions add up to one Kronecker product: of
    # (I - 11'/m) / (m - 1) over those occasions, and their residuals' squares and products.
    strata = counts.strata()
    order = np.argsort(strata.of_cell, kind="stable")
    rows = (residuals * np.sqrt(counts.weight)[:, None, None])[order].reshape(cells * T, k)
    squares = Segments(np.repeat(strata.of_cell[order], T)).gram(rows)
    m = strata.answered.sum(axis=1)[:, None, None]
    ones = strata.answered[:, :-1, None].astype(float)
    centring = (np.eye(T - 1) * ones - ones * ones.mT / m) / np.maximum(m - 1, 1)
    by_stratum = np.einsum("gtu,gab->gtaub", centring, squares).reshape(len(m), (T - 1) * k, -1)
    return _quadratic_form(
        d, Segments(strata.population).sum(by_stratum), scale=abs(z).max() * counts.n[:, None]
    )


def _quadratic_form(d: Array, V: Array, scale: Array) -> Statistics:
    """Return d' V^- d for each population. `scale` bounds the sums that d is a difference of."""
    whitener, ranks = linalg.whitener(V)
    whitened = whitener @ d[..., None]
    value = (whitened**2).sum(axis=(1, 2))

    # V V^- d = d just when d is in the span of V.
    remainder = d - (V @ (whitener.mT @ whitened))[..., 0]
    sd = np.sqrt(np.maximum(np.diagonal(V, axis1=1, axis2=2), 0))
    noise = _OUTSIDE_SPAN * sd * (1 + np.sqrt(value))[:, None] + _SUM_ROUNDING * scale
    outside_span = (ranks < d.shape[1]) & (abs(remainder) > noise).any(axis=1)
    exists = (ranks > 0) & ~outside_span
    return Statistics(ranks, np.where(exists, value, np.nan), d.shape[1], outside_span)


def indicators(counts: Counts) -> Array:
    """Return the indicators of all levels but the last: cells x T x (levels - 1)."""
    return np.equal.outer(counts.levels, np.arange(counts.sizes[0] - 1)).astype(float)


def ridits(counts: Counts) -> Array:
    """Return each response's ridit among all those of its population: cells x T."""
    pooled = np.sum([counts.margin(t) for t in range(len(counts.sizes))], axis=0)
    scores = (np.cumsum(pooled, axis=1) - pooled / 2) / pooled.sum(axis=1, keepdims=True)
    return np.asarray(scores[counts.population[:, None], counts.levels])


def within_ranks(counts: Counts) -> Array:
    """Return the midranks within each subject, which make CMH Friedman's test: cells x T."""
    ties = np.equal.outer(counts.levels, np.arange(counts.sizes[0])).sum(axis=1)
    midranks = np.cumsum(ties, axis=1) - (ties - 1) / 2
    return np.take_along_axis(midranks, counts.levels, axis=1)
