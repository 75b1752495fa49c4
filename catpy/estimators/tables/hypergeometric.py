"""Exact inference for 2 x 2 tables of whole counts, from the law of cell a given the margins.

Source: Fisher (1935); Cornfield (1956); Mehta, Patel and Gray (1985).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from catpy.core.arrays import Array, group_rows
from catpy.estimators.tables.network import TIES, TooLargeError
from catpy.estimators.tables.normal import Limits, root
from catpy.estimators.tables.ratios import has_both_margins

# Counts this many standard deviations from the centre, and this many more, are too rare to matter.
_DEVIATIONS, _SLACK = 40, 300
_MOST_COUNTS = 2_000_000  # in the range of one cell
_MOST_STRATA = 50_000
_MOST_PRODUCTS = 4e9  # in adding up the strata
_NEGLIGIBLE = 1e-200  # a probability that is dropped from the ends of a sum's distribution
_LOG_ODDS_RANGE = 100.0  # on each side, in the search for a limit


def _log_weights(table: Array, centre: float) -> tuple[Array, Array]:
    """Return the likely excesses of cell a over its count, near a `centre`, and their log odds."""
    a, b, c, d = table.ravel()
    cells = np.array([a + centre, b - centre, c - centre, d + centre])
    reach = _DEVIATIONS / np.sqrt((1 / (cells + 1)).sum()) + _SLACK
    low, high = max(-min(a, d), np.floor(centre - reach)), min(b, c, np.ceil(centre + reach))
    if high - low > _MOST_COUNTS:
        raise TooLargeError
    excess = np.arange(low, high + 1)
    x = excess[1:]
    steps = np.log((b - x + 1) / (a + x) * (c - x + 1) / (d + x))
    return excess, np.concatenate([[0], np.cumsum(steps)])


class FisherTest(NamedTuple):
    """The chances of cell a or fewer, of a or more, of a itself, and of any no more probable."""

    left: float
    right: float
    table: float
    two_sided: float

    @classmethod
    def of(cls, table: Array) -> FisherTest:
        """Return Fisher's exact test of a 2 x 2 table."""
        expected = table[0].sum() * table[:, 0].sum() / table.sum()
        excess, log_weights = _log_weights(table, expected - table[0, 0])
        p = softmax(log_weights)
        observed = p[excess == 0].sum()
        tails = p[excess <= 0], p[excess >= 0], p[p <= observed * (1 + TIES)]
        left, right, two_sided = (min(1.0, float(tail.sum())) for tail in tails)
        return cls(left, right, float(observed), two_sided)


@dataclass(frozen=True)
class CellSum:
    """The law of the sum of cell a over strata, as its excess over the sum that was observed."""

    excess: Array
    log_weights: Array  # under an odds ratio of 1

    @classmethod
    def of(cls, strata: Array) -> CellSum:
        """Return the law for K x 2 x 2 strata."""
        strata = strata[has_both_margins(strata)]
        if len(strata) > _MOST_STRATA:
            raise TooLargeError
        # Working near the estimated odds ratio keeps the counts that matter from underflowing.
        n = strata.sum(axis=(1, 2))
        diagonal, off = strata[:, 0, 0] * strata[:, 1, 1], strata[:, 0, 1] * strata[:, 1, 0]
        tilt = np.log(((diagonal / n).sum() + 0.5) / ((off / n).sum() + 0.5))
        kinds, examples = group_rows(np.unique(strata, return_inverse=True)[1].reshape(-1, 4))
        p, low, products = np.ones(1), 0.0, 0
        for table, copies in zip(strata[examples], np.bincount(kinds), strict=True):
            excess, log_weights = _log_weights(table, 0)
            term = softmax(log_weights + tilt * excess)
            if len(strata) > 1 and max(term[[0, -1]] * _is_cut(table, excess)) > TIES**2:
                raise TooLargeError
            for _ in range(copies):
                products += len(p) * len(term)
                if products > _MOST_PRODUCTS:
                    raise TooLargeError
                p = np.convolve(p, term)
                first, last = np.flatnonzero(p > _NEGLIGIBLE)[[0, -1]]
                p, low = p[first : last + 1], low + excess[0] + first
        excess = low + np.arange(len(p))
        return cls(excess, np.log(p) - tilt * excess)

    def limits(self, alpha: float, *, mid_p: bool = False) -> Limits:
        """Return the odds ratios that leave alpha / 2 in each tail.

        If the sum is at an end of its range one limit is 0 or infinite, and the other takes alpha.
        """
        if len(self.excess) < 2:
            return Limits(np.nan, np.nan)
        level = alpha if 0 in (self.excess[0], self.excess[-1]) else alpha / 2

        def lower(excess: Array) -> float:
            if excess.min() == 0:
                return -np.inf
            share = (excess > 0) + (excess == 0) * (0.5 if mid_p else 1)

            def surplus(log_odds: float) -> float:
                tilted = self.log_weights + log_odds * excess
                return float(logsumexp(tilted, b=share) - logsumexp(tilted) - np.log(level))

            return root(surplus, -_LOG_ODDS_RANGE, _LOG_ODDS_RANGE)

        return Limits(np.exp(lower(self.excess)), np.exp(-lower(-self.excess)))


def _is_cut(table: Array, excess: Array) -> Array:
    """Return whether each end of some excesses falls short of what the margins allow."""
    a, b, c, d = table.ravel()
    return np.array([excess[0] > -min(a, d), excess[-1] < min(b, c)])
