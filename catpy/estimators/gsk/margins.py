"""The likelihood of a model for the margins, as if the occasions were independent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.likelihood.likelihood import Block, Likelihood, Multinomial
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced

# Once a fit is known to run to a boundary, the probabilities under this are those that take it
# there. It only decides which cells a message names.
_VANISHED = 1e-6


class MarginalCell(NamedTuple):
    """One level of the response on one occasion, in one population."""

    population: int
    occasion: int
    level: int


class VanishingError(NoEstimateError):
    """The fit drives the marginal probabilities of `cells` to 0."""

    def __init__(self, margins: Sequence[Array]) -> None:
        self.cells = [
            MarginalCell(population, occasion, level)
            for occasion, margin in enumerate(margins)
            for population, level in np.argwhere(margin < _VANISHED).tolist()
        ]


class MarginalLikelihood(Likelihood):
    """The product over occasions of the multinomial likelihoods of their margins.

    An occasion with I levels has a link, and I - 1 consecutive functions of the design.
    """

    def __init__(self, counts: Counts, links: Sequence[Link], design: Reduced) -> None:
        self.multinomials = [Multinomial(counts.margin(t), link) for t, link in enumerate(links)]
        cuts = np.cumsum([size - 1 for size in counts.sizes])[:-1]
        designs = map(np.ascontiguousarray, np.split(design.Z, cuts, axis=1))
        offsets = map(np.ascontiguousarray, np.split(design.offset, cuts, axis=1))
        super().__init__(list(map(Block, self.multinomials, designs, offsets)))

    @property
    def occasions(self) -> list[tuple[Multinomial, Block]]:
        """Each occasion's counts and link, with its part of the design."""
        return list(zip(self.multinomials, self.blocks, strict=True))

    def probabilities(self, coefficients: Array) -> list[Array]:
        """Return the model's margin on each occasion: populations x levels."""
        return [
            multinomial.link.probabilities(block.eta(coefficients))
            for multinomial, block in self.occasions
        ]
