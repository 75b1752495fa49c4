"""An F test on the corrected sandwich, for estimating equations that sum over subjects.

The covariance is the sum of the squared changes in the estimates as each subject is deleted
(Mancl and DeRouen 2001). For a hypothesis C b = 0, subject j gives C J^-1 J_j J^-1 C' on 1 df,
where J_j is its part of the information J. The test is Hotelling's, on the effective df of the sum.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import robust
from catpy.estimators.estimate import Estimate, FTest, SmallSampleRule
from catpy.estimators.gsk.pseudo import IndependenceFit
from catpy.estimators.robust import PivotalError
from catpy.estimators.small_sample.hotelling import (
    chi_square_level,
    hotelling,
    usable,
    variance_ratio,
)
from catpy.estimators.small_sample.shares import Shares, effective_df, least_answering, unit_rows


class Leverage(NamedTuple):
    """Upper bounds, over all subjects, on J^-1 J_j."""

    eigenvalue: float
    trace: float


@dataclass(frozen=True, eq=False)
class SandwichF(SmallSampleRule):
    """The rule for an `estimate` with a robust covariance. A subclass knows the subjects."""

    estimate: Estimate

    name = "Sandwich F"
    description = "Each F is on the sandwich covariance, corrected for each subject's leverage."

    @property
    @abstractmethod
    def _bread(self) -> Array:
        """A factor of J^-1."""

    @property
    @abstractmethod
    def _shares(self) -> Shares:
        """Each subject's part of the information, in the coordinates of `_bread`."""

    @property
    @abstractmethod
    def _leverage(self) -> Leverage:
        """Bounds that cost less than the deletions."""

    @abstractmethod
    def _cov_factor(self) -> Array:
        """Return a factor of the corrected covariance, or raise `PivotalError`."""

    @property
    def obstacle(self) -> str:  # type: ignore[override]
        """Why a hypothesis has no test."""
        if self._corrected is None:
            return "some parameter rests on a single subject"
        return "there are too few subjects for so many parameters"

    def test(self, C: Array) -> FTest:
        """Return the test of C b = 0."""
        K = self._working.directions(C)
        nu = self._nu(K)
        if self._corrected is None or np.isnan(usable(nu - K.shape[1] + 1)):
            return FTest(K.shape[1], np.nan, np.nan)
        return hotelling(self._corrected.wald(C), nu)

    def errors(self, C: Array) -> tuple[Array, Array]:
        """Return the corrected standard errors, and their effective df."""
        if self._corrected is None:
            return np.full(len(C), np.nan), np.full(len(C), np.nan)
        rows = unit_rows(C @ self.estimate.design.transform @ self._bread)
        df = usable(effective_df(1, self._shares.spread_of_each(rows)))
        return self._corrected.linear(C).se, df

    def excessive_level(self, C: Array | None, tolerated: float) -> float | None:
        """Return the true level of the chi-square test, if it is excessive."""
        if C is None or self._greatest_level(len(C)) <= tolerated:
            return None
        if not self.estimate.is_testable(C):
            return None
        if self._corrected is None:
            return 1.0
        K = self._working.directions(C)
        inflation = variance_ratio(C, self._corrected, self.estimate)
        level = chi_square_level(K.shape[1], self._nu(K), inflation)
        return level if level > tolerated else None

    def _greatest_level(self, d: int) -> float:
        """Return a bound on the level: a leverage h lengthens a deletion by at most 1 / (1 - h)."""
        h, trace = self._leverage
        if h >= 1:
            return 1.0
        return chi_square_level(d, (d + 1) / (h + min(trace, d * h)), (1 - h) ** -2)

    def _nu(self, directions: Array) -> float:
        return float(effective_df(directions.shape[1], self._shares.spread(directions)))

    @cached_property
    def _working(self) -> Estimate:
        return replace(self.estimate, cov_factor=self._bread)

    @cached_property
    def _corrected(self) -> Estimate | None:
        try:
            return replace(self.estimate, cov_factor=self._cov_factor())
        except (PivotalError, np.linalg.LinAlgError):  # the latter, on one of negligible weight
            return None


@dataclass(frozen=True, eq=False)
class IndependenceF(SandwichF):
    """The rule for pseudo-ML and pseudo-WLS."""

    fit: IndependenceFit
    heaviest: float = 1.0  # the greatest weight of a response

    @cached_property
    def _bread(self) -> Array:
        return self.fit.bread()

    @cached_property
    def _shares(self) -> Shares:
        matrices, stratum = self.fit.subject_information()
        return Shares.of(matrices, self._bread, np.bincount(stratum, self.fit.counts.weight))

    @cached_property
    def _leverage(self) -> Leverage:
        counts, factors = self.fit.counts, self.fit.information_factors()
        traces = sum(np.sum((factor @ self._bread) ** 2, axis=(1, 2)) for factor in factors)
        # Subjects who are alike can have no more than all the information between them.
        eigenvalues = np.minimum(traces, 1 / np.maximum(least_answering(counts), 1))
        return Leverage(self.heaviest * eigenvalues.max(), self.heaviest * float(np.max(traces)))

    def _cov_factor(self) -> Array:
        return robust.factor_of_squares(self.fit.one_step_deletions(), self.fit.counts.weight)
