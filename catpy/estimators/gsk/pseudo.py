"""What pseudo-ML and pseudo-WLS share: the repair of a covariance that assumes independence.

Both fit p parameters as if the occasions were independent. The estimates are consistent, and their
covariance comes from what each subject contributes. The subjects of a cell contribute alike, so
arrays have a row for each cell, which stands for one of its subjects. All are in the coordinates
of the reduced design.

Source: Agresti, Lipsitz and Lang (1992).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import robust
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import Estimate
from catpy.estimators.linalg import Reduced
from catpy.estimators.robust import CovarianceEstimator


class SubjectInformation(NamedTuple):
    """Each subject's part J_j of the information, which is `matrices[stratum[j]]`."""

    matrices: Array  # strata x p x p
    stratum: Array  # of each cell


@dataclass(eq=False)
class IndependenceFit(ABC):
    """A fit that treats the occasions as independent, with each stage of its covariance."""

    counts: Counts
    design: Reduced
    coefficients: Array
    converged: bool

    @property
    @abstractmethod
    def information(self) -> Array:
        """The expected information J, were the occasions independent: p x p."""

    @abstractmethod
    def bread(self) -> Array:
        """Return a factor of J^-1."""

    @abstractmethod
    def naive_factor(self) -> Array:
        """Return a factor of the covariance that ignores the dependence between occasions."""

    @abstractmethod
    def scores(self) -> Array:
        """Return each subject's score u_j: cells x p."""

    @abstractmethod
    def information_factors(self) -> Iterator[Array]:
        """Yield B (s x k x p) for each occasion, where B'B is the information in one response."""

    @abstractmethod
    def full_deletions(self) -> Array:
        """Return the change in the estimates on a refit without each subject: cells x p."""

    def subject_information(self) -> SubjectInformation:
        """Return each subject's information J_j, summed over the occasions that it answered."""
        strata, p = self.counts.strata(), len(self.coefficients)
        matrices = np.zeros((len(strata.population), p, p))
        for factor, answered in zip(self.information_factors(), strata.answered.T, strict=True):
            rows = factor[strata.population] * answered[:, None, None]
            matrices += rows.mT @ rows
        return SubjectInformation(matrices, strata.of_cell)

    def influences(self) -> Array:
        """Return each subject's influence on the estimates, J^-1 u_j: cells x p."""
        bread = self.bread()
        return np.asarray(self.scores() @ bread @ bread.T)

    def one_step_deletions(self) -> Array:
        """Return -(J - J_j)^-1 u_j, one scoring step without each subject: cells x p."""
        self.bread()  # which refuses an information that is singular even with every subject
        scores = self.scores()
        matrices, stratum = self.subject_information()
        return robust.deletions(self.information, matrices, scores, stratum)

    def estimate(self, covest: CovarianceEstimator) -> Estimate:
        """Return the estimates with a covariance. There is no test of fit."""
        weight = self.counts.weight
        match covest:
            case CovarianceEstimator.NAIVE:
                factor = self.naive_factor()
            case CovarianceEstimator.SANDWICH:
                factor = robust.sandwich(self.bread(), self.scores(), weight)
            case CovarianceEstimator.JACKKNIFE:
                factor = robust.jackknife(self.one_step_deletions(), weight, self.counts.responses)
            case CovarianceEstimator.FULLJACKKNIFE:
                factor = robust.jackknife(self.full_deletions(), weight, self.counts.responses)
        return Estimate(self.design, self.coefficients, factor, converged=self.converged)
