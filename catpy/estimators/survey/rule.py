"""F tests and t limits for a covariance that a survey design gives on nu degrees of freedom.

For a Wald statistic W on d df, beside a residual statistic Q of WLS on r df,

    F = (nu - r - d + 1) / d * W / (nu + Q),   on d and nu - r - d + 1 df.

The factor allows for the weights' being estimated. Without a residual this is the adjusted Wald
test.

Source: Rao (1973), section 8c.4; Korn and Graubard (1990).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import ChiSquare, Estimate, FTest, SmallSampleRule
from catpy.estimators.small_sample.hotelling import hotelling, usable


@dataclass(frozen=True, eq=False)
class SurveyF(SmallSampleRule):
    """The rule for an `estimate` whose covariance is from the design.

    `unclustered` has a covariance of full rank, and so knows how many df a hypothesis has.
    """

    estimate: Estimate
    unclustered: Estimate
    nu: int

    name = "Survey F"
    description = "Each F is a Wald test, adjusted for the degrees of freedom of the design."
    obstacle = "there are too few clusters for so many parameters"
    caution = (
        "The chi-squares use the survey design's covariance, but suppose very many clusters. "
        "Report the F tests in SmallSample."
    )

    def test(self, C: Array) -> FTest:
        """Return the test of C b = 0. There is none if the clusters do not vary in all of it."""
        wald, df = self.estimate.wald(C), self.unclustered.wald(C).df
        if wald.df < df:
            return FTest(df, np.nan, np.nan)
        return hotelling(ChiSquare(df, wald.value / self._inflation), self._df_left)

    def test_of_fit(self) -> FTest:
        """Return Hotelling's test of the residuals."""
        return hotelling(self._residual, self.nu)

    def errors(self, C: Array) -> tuple[Array, Array]:
        """Return standard errors and df such that the square of t is each row's F."""
        se = self.estimate.linear(C).se * np.sqrt(self._inflation)
        return se, usable(np.full(len(C), float(self._df_left)))

    @property
    def _residual(self) -> ChiSquare:
        fit = self.estimate.fit
        return fit if fit and fit.df else ChiSquare(0, 0.0)

    @property
    def _df_left(self) -> int:
        return self.nu - self._residual.df

    @property
    def _inflation(self) -> float:
        return (self.nu + self._residual.value) / self._df_left
