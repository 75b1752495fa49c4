"""Pseudo-ML, and the observed functions, with each response weighted for drop-out.

The subjects of the drop-out model are the cells of the table. Every covariance is of the subjects'
scores after their regression on that model's scores.

Source: Robins, Rotnitzky and Zhao (1995).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import newton
from catpy.estimators.chain import ByOccasion, Chain
from catpy.estimators.counts import Counts
from catpy.estimators.covariance import BlockCovariance
from catpy.estimators.dropout import DropoutFit
from catpy.estimators.gsk.functions import ZERO_COUNT, Functions, delta_method
from catpy.estimators.gsk.pml import PseudoML
from catpy.estimators.gsk.pseudo import SubjectInformation
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced


class WeightedPseudoML(PseudoML):
    """The pseudo-ML fit to the weighted margins. It has a sandwich and a one-step jackknife."""

    def __init__(
        self,
        counts: Counts,
        links: Sequence[Link],
        design: Reduced,
        dropout: DropoutFit,
        maxiter: int = newton.ITERATIONS,
    ) -> None:
        self.dropout = dropout
        super().__init__(counts, links, design, maxiter, dropout.weights)

    def response_scores(self, occasion: int) -> Array:
        """Return the weighted score of each subject's response on one occasion: cells x p."""
        return np.asarray(super().response_scores(occasion) * self.dropout.weights[:, [occasion]])

    def scores(self) -> Array:
        """Return each subject's score, less what the drop-out model's explain: cells x p."""
        return self.dropout.residuals(super().scores())

    def subject_information(self) -> SubjectInformation:
        """Return each subject's weighted information. No two cells share it."""
        population, p = self.counts.population, len(self.coefficients)
        matrices = np.zeros((len(population), p, p))
        for factor, weights in zip(self.information_factors(), self.dropout.weights.T, strict=True):
            matrices += (factor.mT @ factor)[population] * weights[:, None, None]
        return SubjectInformation(matrices, np.arange(len(population)))


def weighted_functions(counts: Counts, chain: Chain, dropout: DropoutFit) -> Functions:
    """Return the functions of the weighted margins, with each population's block of V_F.

    `chain` must treat each occasion by itself. A function of an occasion that nobody answered, or
    of the logarithm of zero, is that of a placeholder.
    """
    populations, indicators = counts.populations, cast(ByOccasion, chain.first)
    z, weights = indicators(counts.levels, counts.profile), dropout.weights[:, indicators.occasion]
    totals = populations.sum(weights, counts.weight)
    shares = weights / populations.spread(np.where(totals > 0, totals, 1))
    a = np.where(totals > 0, populations.sum(shares * z, counts.weight), 1)

    influences = shares * (z - populations.spread(a))
    both = np.hstack([influences, dropout.scores]) * np.sqrt(counts.weight)[:, None]
    products, k = populations.gram(both), z.shape[1]
    squares, slopes = products[:, :k, :k], products[:, k:, :k]
    linearization = chain(a, ZERO_COUNT / counts.n)
    V_F = delta_method(linearization.H, squares - slopes.mT @ slopes)
    return Functions(linearization.F, BlockCovariance(V_F))
