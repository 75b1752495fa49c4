"""Tests and kappas for square tables, in which each subject is rated more than once.

Source: McNemar (1947); Bowker (1948); Cochran (1950); Fleiss, Levin and Paik (2003), chapter 18.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import NO_TEST, ChiSquare
from catpy.estimators.tables.association import Association
from catpy.estimators.tables.coefficients import CohenKappa
from catpy.estimators.tables.normal import NO_ESTIMATE, Wald


def bowker(counts: Array) -> ChiSquare:
    """Return the test of symmetry, which for 2 x 2 is McNemar's. An empty pair keeps its df."""
    upper = np.triu_indices(len(counts), 1)
    above, below = counts[upper], counts.T[upper]
    used = above + below > 0
    terms = (above - below)[used] ** 2 / (above + below)[used]
    return ChiSquare(len(above), float(terms.sum()) if used.any() else np.nan)


def kappa(counts: Array, weights: Array) -> Association:
    """Return Cohen's kappa of one table, for some weights of agreement."""
    coefficient, n = CohenKappa(weights), counts.sum()
    p = counts / n
    value = float(coefficient(p).value)
    variances = coefficient.variance(p), coefficient.null_variance(p)
    return Association(*(Wald(value, float(np.sqrt(variance / n))) for variance in variances))


def overall_kappa(kappas: Sequence[Wald]) -> tuple[Wald, ChiSquare]:
    """Return the strata's inverse-variance mean, and the test that their kappas are equal.

    There is neither if a stratum has no kappa, or one without variance.
    """
    values, errors = np.array(kappas).T
    if not (errors > 0).all():
        return NO_ESTIMATE, NO_TEST
    weights = errors**-2
    mean = weights @ values / weights.sum()
    equality = ChiSquare.of(len(values) - 1, weights @ (values - mean) ** 2)
    return Wald(mean, weights.sum() ** -0.5), equality


def cochran_q(responses: Array, counts: Array) -> ChiSquare:
    """Return Cochran's Q for profiles x k binary responses, and the count of each profile."""
    k = responses.shape[1]
    by_response, by_subject = counts @ responses, responses.sum(axis=1)
    discordance = counts @ (by_subject * (k - by_subject))
    spread = k * ((by_response - by_response.mean()) ** 2).sum()
    return ChiSquare(k - 1, (k - 1) * spread / discordance if discordance > 0 else np.nan)
