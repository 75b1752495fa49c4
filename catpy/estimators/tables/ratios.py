"""Odds ratios and risk ratios of 2 x 2 tables a b / c d: in one table, and common to K strata.

Source: Mantel and Haenszel (1959); Robins, Breslow and Greenland (1986); Greenland and Robins
(1985); Woolf (1955); Breslow and Day (1980).
"""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import NO_TEST, ChiSquare
from catpy.estimators.tables.independence import likelihood_ratio, pearson
from catpy.estimators.tables.normal import NO_ESTIMATE, Limits, Wald, quantile, root

_NEAR_END = 1e-12  # the share of a cell that is left at the far end of the search for a limit


class Ratio(StrEnum):
    """What compares row 1 with row 2, by the name that it is reported under."""

    ODDS = "Odds Ratio"
    RISK_1 = "Relative Risk (Column 1)"
    RISK_2 = "Relative Risk (Column 2)"


def _cells(counts: Array, kind: Ratio = Ratio.ODDS) -> tuple[Array, Array, Array, Array]:
    """Return a, b, c and d of ... x 2 x 2 counts, with the column of interest first."""
    counts = counts[..., ::-1] if kind is Ratio.RISK_2 else counts
    return counts[..., 0, 0], counts[..., 0, 1], counts[..., 1, 0], counts[..., 1, 1]


def _log_ratios(counts: Array, kind: Ratio) -> tuple[Array, Array]:
    """Return each table's log ratio and its variance, which a zero makes infinite or NaN."""
    a, b, c, d = _cells(counts, kind)
    with np.errstate(all="ignore"):
        if kind is Ratio.ODDS:
            return np.log(a / b) - np.log(c / d), 1 / a + 1 / b + 1 / c + 1 / d
        return np.log(a / (a + b)) - np.log(c / (c + d)), b / (a * (a + b)) + d / (c * (c + d))


def log_ratio(counts: Array, kind: Ratio) -> Wald:
    """Return the logarithm of one table's ratio, or no estimate if a zero spoils it."""
    value, variance = _log_ratios(counts, kind)
    return Wald(float(value), float(np.sqrt(variance))) if np.isfinite(value) else NO_ESTIMATE


def odds_ratio(counts: Array) -> float:
    """Return ad / bc, which may be 0 or infinite."""
    return float(np.exp(_log_ratios(counts, Ratio.ODDS)[0]))


def score_limits(counts: Array, alpha: float) -> Limits:
    """Return the odds ratios at which Q (n - 1) / n is z^2."""
    return _inverted(counts, alpha, lambda table, e: pearson(table, e) * (1 - 1 / table.sum()))


def likelihood_limits(counts: Array, alpha: float) -> Limits:
    """Return the odds ratios at which G2 is z^2."""
    return _inverted(counts, alpha, likelihood_ratio)


def _inverted(counts: Array, alpha: float, statistic: Callable[[Array, Array], float]) -> Limits:
    """Search among the tables with these margins, moving counts off one diagonal to the other."""

    def lower(table: Array) -> float:
        room = min(table[0, 0], table[1, 1])
        if room == 0:
            return 0.0
        step = room * np.array([[-1, 1], [1, -1]])
        share = root(
            lambda share: statistic(table, table + share * step) - quantile(alpha) ** 2,
            _NEAR_END,
            1 - _NEAR_END,
        )
        return odds_ratio(table + share * step)

    inverse = lower(counts[::-1])
    return Limits(lower(counts), 1 / inverse if inverse else np.inf)


def has_both_margins(strata: Array) -> Array:
    """Return whether each of K x R x C strata has no empty row or column."""
    return np.asarray(
        np.all(strata.sum(axis=1) > 0, axis=1) & np.all(strata.sum(axis=2) > 0, axis=1)
    )


def mantel_haenszel(strata: Array, kind: Ratio) -> Wald:
    """Return the log of the common ratio of K x 2 x 2 strata. It may be infinite."""
    strata = strata[strata.any(axis=(1, 2))]
    a, b, c, d = _cells(strata, kind)
    n = a + b + c + d
    with np.errstate(all="ignore"):
        if kind is Ratio.ODDS:
            R, S, U = a * d / n, b * c / n, (a + d) / n
            top, bottom = R.sum(), S.sum()
            mixed = (U @ S + (1 - U) @ R) / (top * bottom)
            variance = (U @ R / top**2 + mixed + (1 - U) @ S / bottom**2) / 2
        else:
            top, bottom = (a * (c + d) / n).sum(), (c * (a + b) / n).sum()
            variance = ((a * d * (a + b) + b * c * (c + d)) / n**2).sum() / (top * bottom)
        return Wald(np.log(top / bottom), np.sqrt(variance) if top * bottom else np.nan)


def logit_estimate(strata: Array, kind: Ratio) -> tuple[Wald, int]:
    """Return the inverse-variance mean of the log ratios, and how many strata had 0.5 added.

    A stratum with an empty margin is left out.
    """
    strata = strata[has_both_margins(strata)]
    if not len(strata):
        return NO_ESTIMATE, 0
    spoilt = ~np.isfinite(_log_ratios(strata, kind)[0])
    values, variances = _log_ratios(strata + 0.5 * spoilt[:, None, None], kind)
    precision = (1 / variances).sum()
    return Wald((values / variances).sum() / precision, precision**-0.5), int(spoilt.sum())


def breslow_day(strata: Array, *, tarone: bool = False) -> ChiSquare:
    """Return the test that K x 2 x 2 strata have one odds ratio, with Tarone's term if asked."""
    strata = strata[has_both_margins(strata)]
    psi = np.exp(mantel_haenszel(strata, Ratio.ODDS).value)
    if len(strata) < 2 or not 0 < psi < np.inf:
        return NO_TEST
    a, b, c, d = _cells(strata)
    # The excess x in cell a solves (a - x)(d - x) = psi (b + x)(c + x).
    linear, constant = a + d + psi * (b + c), a * d - psi * b * c
    excess = 2 * constant / (linear + np.sqrt(linear**2 - 4 * (1 - psi) * constant))
    variance = 1 / (1 / (a - excess) + 1 / (b + excess) + 1 / (c + excess) + 1 / (d - excess))
    correction = excess.sum() ** 2 / variance.sum() if tarone else 0
    return ChiSquare.of(len(strata) - 1, (excess**2 / variance).sum() - correction)
