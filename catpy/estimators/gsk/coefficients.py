"""Tests and limits for the coefficients of pairs of responses, each by itself.

A Wald test of zero is far too liberal for these, so the test takes the variance that independent
responses with the observed margins would give. The limits are made on the scale of Fisher's z.

Source: Fleiss, Cohen and Everitt (1969); Fleiss, Nee and Landis (1979); Fisher (1925), chapter 7.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array, Segments
from catpy.estimators.chain import FirstStep
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.pairs import OfMeanTable, PairCoefficients, PairTables
from catpy.estimators.tables.coefficients import independence, variance_over_cells


@dataclass(frozen=True)
class ZeroIfUndefined(FirstStep):
    """The coefficients of `step`, with a constant 0 for any that does not exist.

    One that is missing then costs the others nothing.
    """

    step: PairCoefficients

    def value(self, G: Array) -> Array:
        """Return the coefficients: s x q."""
        return np.nan_to_num(self.step.value(G))

    def jacobian(self, G: Array) -> Array:
        """Return their Jacobian: s x q x width."""
        return np.nan_to_num(self.step.jacobian(G), copy=False)


def limits_in_range(values: EstimatedValues, least: float, alpha: float) -> tuple[Array, Array]:
    """Return limits between `least` and 1, from the log odds of each value's place in that range.

    For a range of -1 to 1 that scale is twice Fisher's z. A value that does not vary has none.
    """
    above, below = values.value - least, 1 - values.value
    with np.errstate(all="ignore"):
        se = np.where(values.se > 0, values.se, np.nan) * (1 / above + 1 / below)
        log_odds = EstimatedValues(np.log(above / below), se, values.df)
        lower, upper = (1 - (1 - least) / (1 + np.exp(limit)) for limit in log_odds.limits(alpha))
    return lower, upper


def null_errors(step: PairCoefficients, counts: Counts) -> Array:
    """Return the standard errors if the responses were independent: s x q.

    A pair's gradient is a row effect, a column effect and an interaction. Under independence the
    only correlations between pairs are those among the effects of a response that they share.
    """
    frequencies = step.source.frequencies(counts)
    n = frequencies.sum(axis=(2, 3))
    n = np.where(n > 0, n, np.inf)
    p = independence(frequencies / n[..., None, None])
    gradient = step.tangent(p).gradient
    if not isinstance(step, OfMeanTable):
        return np.asarray(np.sqrt(variance_over_cells(p, gradient) / n))

    row_effect = (gradient * p.sum(axis=2, keepdims=True)).sum(axis=3)
    column_effect = (gradient * p.sum(axis=3, keepdims=True)).sum(axis=2)
    interaction = gradient - row_effect[..., None] - column_effect[..., None, :]
    variance = (variance_over_cells(p, interaction) / n).sum(axis=1)
    effects = np.stack([row_effect, column_effect]) / n[..., None]
    variance += _variance_of_effects(effects, step.source, counts)
    return np.asarray(np.sqrt(variance)[:, None])


def _variance_of_effects(effects: Array, source: PairTables, counts: Counts) -> Array:
    """Return the variance of the sum of all subjects' row and column effects (2 x s x K x I)."""
    strata, (earlier, later) = counts.strata(), source.pairs
    populations, subjects = Segments(strata.population), np.bincount(strata.of_cell, counts.weight)
    answered = strata.answered.astype(float)

    # by_partner[i, t, level, u] is the effect of response t in its pair with u, in population i.
    by_partner = np.zeros((len(counts.n), source.occasions, source.size, source.occasions))
    by_partner[:, earlier, :, later] = effects[0].swapaxes(0, 1)
    by_partner[:, later, :, earlier] = effects[1].swapaxes(0, 1)

    variance = np.zeros(len(subjects))
    for t in range(source.occasions):
        margin = counts.margin(t)
        total = margin.sum(axis=1, keepdims=True)
        margin = (margin / np.where(total > 0, total, 1))[strata.population]
        effect = populations.apply(by_partner[:, t], answered * answered[:, [t]])
        effect -= (margin * effect).sum(axis=1, keepdims=True)
        variance += (margin * effect**2).sum(axis=1)
    return populations.sum(subjects * variance)
