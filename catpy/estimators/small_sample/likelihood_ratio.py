"""Likelihood-ratio tests for ML of the margins: the rise in G2 when a hypothesis is imposed.

The estimates vary much as those of WLS do. So their standard errors, and the true level of their
Wald tests, are from Rao's F at the fitted table, with G2 as the residual statistic.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import NO_TEST, ChiSquare, Estimate, FTest, NoEstimateError
from catpy.estimators.gsk import wls
from catpy.estimators.linalg import Reduced
from catpy.estimators.small_sample.rao import RaoRule
from catpy.estimators.small_sample.shares import unit_rows


@dataclass(frozen=True, eq=False)
class LikelihoodRatio(RaoRule):
    """The rule for an ML estimate, which `refit` finds for any other design."""

    whitened: Array  # s x q x rank: the whitened design, times the estimate's `cov_factor`
    refit: Callable[[Reduced], Estimate]

    description = "LR is the rise in G2 under the hypothesis. Rao F stands in if that has no fit."

    def test(self, C: Array) -> FTest | ChiSquare:
        """Return the test of C b = 0. Some hypotheses, such as equal cut points, have no fit."""
        design = constrained(self.estimate.design, C)
        try:
            null = self.refit(design)
        except NoEstimateError:
            return super().test(C)
        if not null.converged:
            return super().test(C)
        df = len(self.estimate.coefficients) - len(null.coefficients)
        return ChiSquare.of(df, _G2(null) - _G2(self.estimate))

    def test_of_fit(self) -> ChiSquare:
        """Return G2, which is a likelihood-ratio test as it stands."""
        return self.estimate.fit or NO_TEST

    def excessive_level(self, C: Array | None, tolerated: float) -> float | None:
        """Return the true level of a Wald test, if it is excessive. G2 is taken as sound."""
        return None if C is None else super().excessive_level(C, tolerated)

    @property
    def _Q(self) -> float:
        return _G2(self.estimate)

    def _residual_regression(self) -> wls.Whitened:
        return wls.Whitened(self.whitened, np.zeros(self.whitened.shape[:2]), self.sizes.sum())


def constrained(design: Reduced, C: Array) -> Reduced:
    """Return the design of the submodel in which C b = 0."""
    rows = C @ design.transform
    free = linalg.split_space(unit_rows(rows))[1]
    origin = -np.linalg.lstsq(rows, C @ design.start)[0]  # not 0 if RESTRICT has a part in C b
    return replace(
        design,
        Z=design.Z @ free,
        offset=design.offset + design.Z @ origin,
        transform=design.transform @ free,
        start=design.parameters_at(origin),
    )


def _G2(estimate: Estimate) -> float:
    """Return the statistic of the test of fit, which is 0 for a saturated model."""
    return estimate.fit.value if estimate.fit and estimate.fit.df else 0.0
