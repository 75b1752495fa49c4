"""The likelihood of a model for the margins, as if the occasions were independent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import newton
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.likelihood.likelihood import Likelihood, Multinomial, UnitBlock
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced

# Once a fit is known to run to a boundary, the probabilities under this are those that take it
# there. It only decides which cells a message names.
_VANISHED = 1e-6

# An empty cell is at the edge of the model's range if a predictor is within the first of these of
# taking it to 0, and the whole sample would expect under the second number of subjects there. A
# barrier of 1E-12 can hold such a cell as far off as its root.
_NEAR_EDGE, _NO_SUBJECTS = 1e-5, 0.01


class MarginalCell(NamedTuple):
    """One level of the response on one occasion, in one population."""

    population: int
    occasion: int
    level: int


def marked_cells(marks: Sequence[Array]) -> list[MarginalCell]:
    """Return the cells that are true in each occasion's array of populations x levels."""
    return [
        MarginalCell(population, occasion, level)
        for occasion, marked in enumerate(marks)
        for population, level in np.argwhere(marked).tolist()
    ]


class VanishingError(NoEstimateError):
    """The fit drives the marginal probabilities of `cells` to 0."""

    def __init__(self, margins: Sequence[Array]) -> None:
        self.cells = marked_cells([margin < _VANISHED for margin in margins])


class MarginalLikelihood(Likelihood):
    """The product over occasions of the multinomial likelihoods of their margins.

    An occasion with I levels has a link, and I - 1 consecutive functions of the design. `weights`
    (cells x occasions) says how many times each response counts, if not once.
    """

    def __init__(
        self, counts: Counts, links: Sequence[Link], design: Reduced, weights: Array | None = None
    ) -> None:
        self.multinomials = [
            Multinomial(counts.margin(t, weights), link) for t, link in enumerate(links)
        ]
        cuts = np.cumsum([size - 1 for size in counts.sizes])[:-1]
        designs = map(np.ascontiguousarray, np.split(design.Z, cuts, axis=1))
        offsets = map(np.ascontiguousarray, np.split(design.offset, cuts, axis=1))
        super().__init__(list(map(UnitBlock, self.multinomials, designs, offsets)))

    @property
    def occasions(self) -> list[tuple[Multinomial, UnitBlock]]:
        """Each occasion's counts and link, with its part of the design."""
        return list(zip(self.multinomials, self.blocks, strict=True))

    def probabilities(self, coefficients: Array) -> list[Array]:
        """Return the model's margin on each occasion: populations x levels."""
        return [
            multinomial.link.probabilities(block.eta(coefficients))
            for multinomial, block in self.occasions
        ]

    def margins(self, coefficients: Array) -> Array:
        """Return the model's margins side by side: s populations x k marginal cells."""
        return np.hstack(self.probabilities(coefficients))

    def at_edge(self, coefficients: Array) -> Array:
        """Return which empty cells have a probability of 0 at finite predictors: s x k."""
        marks = []
        for multinomial, block in self.occasions:
            probabilities, scores = multinomial.scores(block.eta(coefficients))
            steep = abs(scores).max(axis=-1, initial=0) > 1 / _NEAR_EDGE
            unexpected = probabilities * multinomial.y.sum() < _NO_SUBJECTS
            marks.append(steep & unexpected & newton.negligible(multinomial.y))
        return np.hstack(marks)
