"""Hotelling's F, for a Wald statistic whose covariance is estimated on nu degrees of freedom.

With d constraints, F = W (nu - d + 1) / (nu d), on d and nu - d + 1 df.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.estimate import ALPHA, ChiSquare, Estimate, FTest, SmallSampleRule

# Under one denominator df there is no test. Rounding must not take away a df of exactly 1.
_LEAST_DF = 1 - 1e-9


def usable(den_df: Array | float) -> Array:
    """Return the denominator df, with NaN wherever they are too few for a test."""
    return np.where(den_df >= _LEAST_DF, den_df, np.nan)


def hotelling(wald: ChiSquare, nu: float) -> FTest:
    """Return the F test for a Wald statistic. It has no value if nu is under the df."""
    if not wald.df:
        return FTest(0, np.nan, np.nan)
    den_df = float(usable(nu - wald.df + 1))
    return FTest(wald.df, wald.value * den_df / (nu * wald.df), den_df)


def chi_square_level(df: int, nu: float, inflation: float = 1.0) -> float:
    """Return the true level of a 5% chi-square test of `inflation` times Hotelling's statistic.

    It is 1 if nu is too small for the statistic to have a distribution.
    """
    critical = ChiSquare(df, float(special.chdtri(df, ALPHA)) / inflation)
    return float(np.nan_to_num(hotelling(critical, nu).p, nan=1.0))


def variance_ratio(C: Array, corrected: Estimate, uncorrected: Estimate) -> float:
    """Return the mean eigenvalue of one covariance of C b, in the metric of the other."""
    factor = C @ uncorrected.design.transform @ uncorrected.cov_factor
    whitener, rank = linalg.whitener(factor @ factor.T)
    ratios = whitener @ C @ corrected.design.transform @ corrected.cov_factor
    return float(np.sum(ratios**2) / rank)


@dataclass(frozen=True)
class FixedDf(SmallSampleRule):
    """The rule for an `estimate` whose covariance has `nu` df in every direction."""

    estimate: Estimate
    nu: float
    name: str = "F"
    description: str = "Each F is a Wald statistic, adjusted for the df of its covariance."

    def test(self, C: Array) -> FTest:
        """Return Hotelling's F test of C b = 0."""
        return hotelling(self.estimate.wald(C), self.nu)

    def errors(self, C: Array) -> tuple[Array, Array]:
        """Return the estimate's own standard errors, each on nu df."""
        return self.estimate.linear(C).se, usable(np.full(len(C), self.nu))
