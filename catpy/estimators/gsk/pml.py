"""Pseudo-ML: maximise the likelihood of the margins as if the occasions were independent.

The design is s x q x p, with I - 1 functions for each occasion of I levels. The fit is by Fisher
scoring. It needs no observed F or V_F, so it serves empty margins, missing responses and
populations of one subject.

Source: Agresti, Lipsitz and Lang (1992).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.core.progress import Progress
from catpy.estimators import linalg, newton, robust
from catpy.estimators.counts import Counts
from catpy.estimators.gsk.margins import MarginalLikelihood, VanishingError
from catpy.estimators.gsk.pseudo import IndependenceFit
from catpy.estimators.likelihood.likelihood import Likelihood
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced
from catpy.estimators.robust import PivotalError

# A refit starts one subject away from its maximum, so one that uses up either of these has none.
_REFIT_ITERATIONS = 100
_REFIT_HALVINGS = 30

# A log likelihood that falls by less than this share has only been rounded.
_LOGLIK_ROUNDING = 1e-12

# A refit has converged when no linear predictor moves by this much, far below a deletion's effect.
_CONVERGED_SHIFT = 1e-9

# One subject moves no finite linear predictor so far.
_DIVERGED_SHIFT = 20


class _LevelScores(NamedTuple):
    """One occasion's fitted margin, and the score of a response at each level."""

    probabilities: Array  # s x levels
    scores: Array  # s x (levels + 1) x p; the last, which level -1 picks, is zero


class PseudoML(IndependenceFit):
    """The pseudo-ML fit. Raises `VanishingError` or `BoundaryError` if it does not exist."""

    def __init__(
        self,
        counts: Counts,
        links: Sequence[Link],
        design: Reduced,
        maxiter: int = newton.ITERATIONS,
        weights: Array | None = None,
    ) -> None:
        self.likelihood = MarginalLikelihood(counts, links, design, weights)
        self._maximum = maximum = self.likelihood.maximise(iterations=maxiter)
        if maximum.unbounded is not None:
            raise VanishingError(self.likelihood.probabilities(maximum.coefficients))
        super().__init__(counts, design, maximum.coefficients, maximum.converged)

    @cached_property
    def information(self) -> Array:
        """The expected information J: p x p."""
        return self.likelihood.derivatives(self.coefficients)[1]

    def bread(self) -> Array:
        """Return a factor of J^-1."""
        return self._maximum.cov_factor(self.information)

    def naive_factor(self) -> Array:
        """Return a factor of the inverse of the observed information."""
        observed = self.likelihood.derivatives(self.coefficients, observed=True)[1]
        return self._maximum.cov_factor(observed)

    def response_scores(self, occasion: int) -> Array:
        """Return the score of each subject's response on one occasion, 0 if missing: cells x p."""
        scores = self._level_scores[occasion].scores
        return np.asarray(scores[self.counts.population, self.counts.levels[:, occasion]])

    def scores(self) -> Array:
        """Return each subject's score, the sum of those of its responses: cells x p."""
        total = np.zeros((len(self.counts.weight), len(self.coefficients)))
        for occasion in range(len(self.counts.sizes)):
            total += self.response_scores(occasion)
        return total

    def information_factors(self) -> Iterator[Array]:
        """Yield each occasion's scores by level, times the roots of their probabilities."""
        for probabilities, scores in self._level_scores:
            yield scores[:, :-1] * np.sqrt(probabilities)[..., None]

    def full_deletions(self) -> Array:
        """Return the one-step deletions carried on to convergence, many at a time: cells x p."""
        d = self.one_step_deletions()
        values_each = 2 * self.design.Z.size  # the design, and its product with the weights
        with Progress("Jackknife", len(d)) as progress:
            for cells in robust.batches(len(d), values_each):
                refits = _refit(self._without(cells), self.coefficients, d[cells], cells.start)
                d[cells] = refits - self.coefficients
                progress.update(cells.stop)
        return d

    @cached_property
    def _level_scores(self) -> list[_LevelScores]:
        by_occasion = []
        for multinomial, block in self.likelihood.occasions:
            probabilities, by_predictor = multinomial.scores(block.eta(self.coefficients))
            scores = np.pad(by_predictor @ block.Z, ((0, 0), (0, 1), (0, 0)))
            by_occasion.append(_LevelScores(probabilities, scores))
        return by_occasion

    def _without(self, cells: slice) -> Likelihood:
        """Return a batch of likelihoods, each without one subject of one of `cells`."""
        population, blocks = self.counts.population[cells], []
        for t, (multinomial, block) in enumerate(self.likelihood.occasions):
            level = self.counts.levels[cells, t]
            y = np.repeat(multinomial.y[None], len(level), axis=0)
            y[np.arange(len(y)), population, level] -= level >= 0
            blocks.append(block._replace(units=replace(multinomial, y=np.maximum(y, 0))))
        return Likelihood(blocks)


def _refit(batch: Likelihood, start: Array, step: Array, first_cell: int) -> Array:
    """Return the maximum of each likelihood in a batch, by scoring from `start` plus its `step`."""
    coefficients = np.broadcast_to(start, step.shape)
    loglik = batch.logliks(coefficients)
    for _ in range(_REFIT_ITERATIONS):
        try:
            coefficients, loglik = _ascend(batch, coefficients, loglik, step)
            score, information = batch.derivatives(coefficients)
            step = linalg.solve(information, score)
        except (newton.BoundaryError, np.linalg.LinAlgError):
            break
        if batch.shift(coefficients - start) > _DIVERGED_SHIFT:
            break
        if batch.shift(step) < _CONVERGED_SHIFT and batch.is_interior(coefficients):
            return np.asarray(coefficients + step)
    distance = np.nan_to_num(abs(coefficients - start).max(axis=1), nan=np.inf)
    raise PivotalError(first_cell + int(distance.argmax()))


def _ascend(
    batch: Likelihood, coefficients: Array, loglik: Array, step: Array
) -> tuple[Array, Array]:
    """Return the next coefficients and log likelihoods, halving each step that does harm."""
    for _ in range(_REFIT_HALVINGS):
        trial = batch.logliks(coefficients + step)
        no_worse = trial >= loglik - _LOGLIK_ROUNDING * abs(loglik)
        if no_worse.all():
            return coefficients + step, trial
        step = np.where(no_worse[:, None], step, step / 2)
    raise newton.BoundaryError
