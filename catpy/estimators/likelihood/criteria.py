"""Statistics that judge a fit: the deviance, Pearson's chi-square and information criteria."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tolerances import TINY


class GoodnessOfFit(NamedTuple):
    """The two measures of a fit's distance from the data, and their degrees of freedom."""

    deviance: float
    pearson: float
    df: int

    @classmethod
    def of_counts(cls, counts: Array, probabilities: Array, df: int) -> GoodnessOfFit:
        """Compare counts with fitted probabilities, both groups x levels (Agresti 2013, 4.5)."""
        expected = np.maximum(probabilities * counts.sum(axis=1, keepdims=True), TINY)
        deviance = 2 * special.rel_entr(counts, expected).sum()
        pearson = ((counts - expected) ** 2 / expected).sum()
        return cls(float(deviance), float(pearson), df)

    @property
    def tests(self) -> tuple[ChiSquare, ChiSquare]:
        """The deviance and Pearson's statistic, as chi-square tests."""
        return ChiSquare.of(self.df, self.deviance), ChiSquare.of(self.df, self.pearson)


class InformationCriteria(NamedTuple):
    """A log likelihood, and its penalised forms. For each of those, smaller is better."""

    loglik: float
    parameters: int
    observations: float

    @property
    def minus_twice_loglik(self) -> float:
        """The criterion with no penalty."""
        return -2 * self.loglik

    @property
    def aic(self) -> float:
        """Akaike's (1974) criterion."""
        return self.minus_twice_loglik + 2 * self.parameters

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples (Hurvich and Tsai 1989), or NaN in too small a one."""
        spare = self.observations - self.parameters - 1
        if spare <= 0:
            return np.nan
        return self.minus_twice_loglik + 2 * self.parameters * self.observations / spare

    @property
    def bic(self) -> float:
        """Schwarz's (1978) criterion."""
        return self.minus_twice_loglik + self.parameters * float(np.log(self.observations))
