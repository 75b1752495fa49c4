"""The Cochran-Mantel-Haenszel statistics of K x R x C strata.

Source: Landis, Heyman and Koch (1978).
"""

from __future__ import annotations

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables.independence import expected_counts

MOST_DF = 1_000  # beyond which the covariance is too large to be worth forming
_MOST_TERMS = 20_000_000  # in the covariances of one margin, over all strata


def cmh(strata: Array, row_scores: Array | None, column_scores: Array | None) -> ChiSquare:
    """Return G' V^-1 G, which is NaN if V is singular or too large.

    Scores are K x R and K x C. A side that has none is nominal, and takes indicators of its levels.
    """
    row_df = strata.shape[1] - 1 if row_scores is None else 1
    column_df = strata.shape[2] - 1 if column_scores is None else 1
    df = row_df * column_df
    informative = strata.sum(axis=(1, 2)) > 1
    strata = strata[informative]
    if df > MOST_DF or not 0 < len(strata) * max(row_df, column_df) ** 2 <= _MOST_TERMS:
        return ChiSquare(df, np.nan)

    n = strata.sum(axis=(1, 2))
    G, covariances = strata - expected_counts(strata), []
    for scores, margin in ((row_scores, strata.sum(axis=2)), (column_scores, strata.sum(axis=1))):
        own_scores = None if scores is None else scores[informative]
        G, covariance = _contrasted(G, margin / n[:, None], own_scores)
        G = G.mT
        covariances.append(covariance)
    V = np.einsum("k,kab,kcd->acbd", n**2 / (n - 1), *covariances, optimize=True).reshape(df, df)
    if not np.isfinite(V).all():
        return ChiSquare(df, np.nan)
    W, rank = linalg.whitener(V)
    return ChiSquare(df, float(((W @ G.sum(axis=0).ravel()) ** 2).sum()) if rank == df else np.nan)


def _contrasted(deviations: Array, shares: Array, scores: Array | None) -> tuple[Array, Array]:
    """Return A times each stratum's deviations, and the covariance of A under its `shares`."""
    if scores is None:
        shares = shares[:, :-1, None]
        return deviations[:, :-1], shares * (np.eye(shares.shape[1]) - shares.mT)
    centred = scores - (shares * scores).sum(axis=1, keepdims=True)
    return centred[:, None, :] @ deviations, (shares * centred**2).sum(axis=1)[:, None, None]
