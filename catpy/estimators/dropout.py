"""Inverse-probability weights for drop-out, from a logistic model of staying in a study.

There are n subjects and T occasions. A subject is in the study from the first occasion answered to
the last, and at risk of leaving at each occasion that follows one in the study. A response has the
weight 1 / (the product of the chances of staying up to it), so that those who stay stand in for
those like them who left. Subjects that are alike may share a row, which `copies` counts.

Source: Robins, Rotnitzky and Zhao (1995).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import Estimate
from catpy.estimators.likelihood.likelihood import Likelihood, Multinomial, UnitBlock
from catpy.estimators.likelihood.multinomial_links import LogRatios
from catpy.estimators.tolerances import ZERO_SINGULAR_VALUE


@dataclass(frozen=True)
class RiskSet:
    """When each subject answered, and when it could have dropped out."""

    answered: Array  # n x T, with a response in every row
    at_risk: Array  # n x T
    copies: Array  # n

    @classmethod
    def of(cls, answered: Array, copies: Array) -> RiskSet:
        """Return the risk set of subjects who answered on these occasions."""
        has_entered = np.logical_or.accumulate(answered, axis=1)
        at_risk = np.zeros(answered.shape, bool)
        at_risk[:, 1:] = (has_entered & _answers_later(answered))[:, :-1]
        return cls(answered, at_risk, copies)

    @cached_property
    def remains(self) -> Array:
        """Whether each subject has yet to drop out at each occasion: n x T."""
        return _answers_later(self.answered)

    @property
    def leaves(self) -> Array:
        """Whether each subject drops out at each occasion, being absent from then on: n x T."""
        return np.asarray(self.at_risk & ~self.remains)

    @property
    def gaps(self) -> Array:
        """Whether each response is missing although a later one is not: n x T."""
        return np.asarray(self.remains & ~self.answered)

    def where_some_leave(self) -> RiskSet:
        """Return the risk set without the occasions at which everybody stays."""
        return replace(self, at_risk=self.at_risk & self.leaves.any(axis=0))


def _answers_later(answered: Array) -> Array:
    """Return whether each subject answers at each occasion or after it."""
    return np.logical_or.accumulate(answered[:, ::-1], axis=1)[:, ::-1]


@dataclass(frozen=True)
class DropoutFit:
    """A model for the log odds of staying, with a row for each true entry of `risk.at_risk`.

    Under separation it is the limit of the fit, in which some chances are 0 or 1.
    """

    risk: RiskSet
    estimate: Estimate

    @classmethod
    def of(cls, risk: RiskSet, X: Array) -> DropoutFit:
        """Fit the design X (rows x parameters) by ML."""
        design = linalg.reduce(X[:, None])
        if not design.Z.size:
            return cls(risk, Estimate(design, np.zeros(0), np.zeros((0, 0))))
        stays, copies = risk.remains[risk.at_risk], risk.copies[risk.at_risk.nonzero()[0]]
        outcomes = Multinomial(
            np.column_stack([stays, ~stays]) * copies[:, None], LogRatios.baseline(2)
        )
        likelihood = Likelihood([UnitBlock(outcomes, design.Z, design.offset)])
        maximum = likelihood.maximise()
        c = maximum.coefficients
        factor = maximum.cov_factor(likelihood.derivatives(c)[1])
        return cls(risk, Estimate(design, c, factor, None, maximum.unbounded, maximum.converged))

    @cached_property
    def _log_odds(self) -> Array:
        """The log odds of staying, which are infinite where a subject is not at risk: n x T."""
        log_odds = np.full(self.risk.at_risk.shape, np.inf)
        log_odds[self.risk.at_risk] = self.estimate.design.Z[:, 0] @ self.estimate.coefficients
        return log_odds

    @cached_property
    def weights(self) -> Array:
        """The weight of each response, which is 0 if it is missing: n x T."""
        log_chance = np.cumsum(special.log_expit(self._log_odds), axis=1)
        return np.asarray(np.exp(np.where(self.risk.answered, -log_chance, -np.inf)))

    @property
    def unrepresented(self) -> Array:
        """Where a subject leaves with no chance of staying, so that nobody stands in: n x T."""
        unbounded, limiting = self.estimate.unbounded, np.zeros(self.risk.at_risk.shape, bool)
        if unbounded is not None:
            rows = self.estimate.design.Z[:, 0]
            limiting[self.risk.at_risk] = ~_orthogonal(rows, unbounded)
        return np.asarray(limiting & self.risk.leaves)

    @cached_property
    def scores(self) -> Array:
        """Each subject's score, in coordinates where their sum of squares is I: n x rank."""
        risk, estimate = self.risk, self.estimate
        residuals = (risk.remains - special.expit(self._log_odds))[risk.at_risk]
        # The covariance's factor spans just the directions that have a finite estimate.
        by_row = estimate.design.Z[:, 0] @ estimate.cov_factor * residuals[:, None]
        scores = np.zeros((len(risk.copies), by_row.shape[1]))
        np.add.at(scores, risk.at_risk.nonzero()[0], by_row)
        roots = np.sqrt(risk.copies)[:, None]
        spanned = linalg.split_space(scores * roots)[0]
        independent = scores @ spanned
        return np.asarray(independent @ np.linalg.inv(linalg.qr_r(independent * roots)))

    def residuals(self, scores: Array) -> Array:
        """Return the residuals of some scores (n x p) from their regression on this model's.

        A sandwich of these allows for the weights' being estimated, which makes it smaller.
        """
        slopes = self.scores.T @ (scores * self.risk.copies[:, None])
        return np.asarray(scores - self.scores @ slopes)


def _orthogonal(rows: Array, directions: Array) -> Array:
    along = np.linalg.norm(rows @ directions, axis=1)
    return np.asarray(along <= ZERO_SINGULAR_VALUE * np.linalg.norm(rows, axis=1))
