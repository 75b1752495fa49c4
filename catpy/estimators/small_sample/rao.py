"""Rao's F test of additional information, for weighted least squares.

Population i's block of V_F is made unbiased, and has f_i = n_i - 1 df. Let Q be the residual
statistic, on r df, and Q0 that of the model under a hypothesis of d df, on m = r + d. With nu the
effective df of the covariance of those m constraints,

    F = (nu - m + 1) / d * (Q0 - Q) / (nu + Q),   on d and nu - m + 1 df.

With one population and no residual this is Hotelling's exact test. The constraints are never
formed: in whitened coordinates their projection has the blocks A_i + G_i G_i', where A_i is that of
the residuals and G_i is population i's rows of the directions tested.

Source: Rao (1973), section 8c.4.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import ChiSquare, Estimate, FTest, SmallSampleRule
from catpy.estimators.gsk import wls
from catpy.estimators.gsk.functions import Functions
from catpy.estimators.small_sample.hotelling import (
    chi_square_level,
    hotelling,
    usable,
    variance_ratio,
)
from catpy.estimators.small_sample.shares import Shares, effective_df, unit_rows

# The df of a population of one subject or less: so few that no test which involves it has any.
_NO_DF = 1e-6


class _Refit(NamedTuple):
    estimate: Estimate
    shares: Shares


@dataclass(frozen=True, eq=False)
class RaoRule(SmallSampleRule):
    """The rule for an `estimate` whose covariance is (X' V_F^-1 X)^-1. A subclass knows V_F."""

    estimate: Estimate
    n: Array  # the subjects in each population
    sizes: Array  # the functions that each has
    unbiased: bool  # whether V_F is, as the jackknife's is. If not, its divisor is n

    name = "Rao F"
    description = "Rao's F allows for the error in the estimated covariance of the functions."

    @abstractmethod
    def _residual_regression(self) -> wls.Whitened:
        """Return the whitened design times the estimate's `cov_factor`, and the residuals."""

    def test(self, C: Array) -> FTest | ChiSquare:
        """Return the test of C b = 0."""
        wald, nu, r = self._corrected.wald(C), self._nu(C), self._residual_df
        # It is Hotelling's test on the df that the residuals leave, of a statistic they shrink.
        return hotelling(ChiSquare(wald.df, wald.value * (nu - r) / (nu + self._Q)), nu - r)

    def test_of_fit(self) -> FTest | ChiSquare:
        """Return Hotelling's test of the residuals."""
        return hotelling(ChiSquare(self._residual_df, self._Q), self._nu(None))

    def errors(self, C: Array) -> tuple[Array, Array]:
        """Return standard errors and df such that the square of t is each row's F."""
        factor = C @ self.estimate.design.transform @ self._corrected.cov_factor
        rows, r = unit_rows(factor), self._residual_df
        cross_terms = np.sum(rows @ self._cross_terms * rows, axis=1)
        spread = self._residual_spread + 2 * cross_terms + self._shares.spread_of_each(rows)
        nu = effective_df(r + 1, spread)
        df = usable(nu - r)
        return np.linalg.norm(factor, axis=1) * np.sqrt((nu + self._Q) / df), df

    def excessive_level(self, C: Array | None, tolerated: float) -> float | None:
        """Return the true level of the chi-square test if it is excessive, supposing a true model.

        The residual statistic is taken at its expectation, so that lack of fit is not mistaken
        for a lack of subjects.
        """
        d = self._residual_df if C is None else len(C)
        r = 0 if C is None else self._residual_df
        if _level(d, r, self._least_nu(r + d), self._bias.max()) <= tolerated:
            return None
        if C is None:
            bias = np.average(self._bias, weights=self._residual_traces)
        elif self.estimate.is_testable(C):
            d, bias = self.estimate.wald(C).df, variance_ratio(C, self._corrected, self.estimate)
        else:
            return None
        level = _level(d, r, self._nu(C), float(bias))
        return level if level > tolerated else None

    def _least_nu(self, m: int) -> float:
        """Return a lower bound that needs only the sample sizes: no B_i exceeds the identity."""
        rank = np.minimum(self.sizes, m)
        return max(self._f.min(), float(effective_df(m, np.sum(rank * (rank + 1) / self._f))))

    def _nu(self, C: Array | None) -> float:
        """Return the effective df of the residuals, together with C b if there is a C."""
        if C is None:
            return float(effective_df(self._residual_df, self._residual_spread))
        K = self._corrected.directions(C)
        cross_terms = np.vdot(K, self._cross_terms @ K)
        spread = self._residual_spread + 2 * cross_terms + self._shares.spread(K)
        return float(effective_df(self._residual_df + K.shape[1], spread))

    @cached_property
    def _f(self) -> Array:
        return np.asarray(np.maximum(self.n - 1, _NO_DF))

    @cached_property
    def _bias(self) -> Array:
        """The factor that makes each population's block of V_F unbiased."""
        return np.ones(len(self.n)) if self.unbiased else (self._f + 1) / self._f

    @property
    def _residual_df(self) -> int:
        return int(self.sizes.sum() - self.estimate.cov_factor.shape[1])

    @property
    def _Q(self) -> float:
        residual = self._corrected.fit
        return residual.value if residual and residual.df else 0.0

    @cached_property
    def _refit(self) -> _Refit:
        """Least squares again, with V_F made unbiased."""
        Z, residuals, observations = self._residual_regression()
        scale, estimate = self._bias[:, None] ** -0.5, self.estimate
        Z = Z * scale[..., None]
        step = wls.least_squares(wls.Whitened(Z, residuals * scale, observations), estimate.design)
        corrected = replace(
            estimate,
            coefficients=estimate.coefficients + estimate.cov_factor @ step.coefficients,
            cov_factor=estimate.cov_factor @ step.cov_factor,
            fit=step.fit,
        )
        return _Refit(corrected, Shares(Z @ step.cov_factor, 1 / self._f))

    @property
    def _corrected(self) -> Estimate:
        return self._refit.estimate

    @property
    def _shares(self) -> Shares:
        return self._refit.shares

    @cached_property
    def _hat(self) -> Array:
        """The diagonal blocks I - A_i of the projection on the design: s x q x q."""
        return np.asarray(self._shares.U @ self._shares.U.mT)

    @cached_property
    def _residual_traces(self) -> Array:
        """Each population's part of the residual df, tr(A_i)."""
        return np.asarray(self.sizes - np.trace(self._hat, axis1=1, axis2=2))

    @cached_property
    def _residual_spread(self) -> float:
        """The denominator of nu for the residuals alone."""
        traces = self._residual_traces
        traces_of_squares = 2 * traces - self.sizes + np.sum(self._hat**2, axis=(1, 2))
        return float(np.sum((traces_of_squares + traces**2) / self._f))

    @cached_property
    def _cross_terms(self) -> Array:
        """The sum of U_i' [A_i + tr(A_i)] U_i / f_i, which joins residuals and directions."""
        U = self._shares.U
        joined = (1 + self._residual_traces)[:, None, None] * U - self._hat @ U
        return np.tensordot(U / self._f[:, None, None], joined, axes=([0, 1], [0, 1]))


@dataclass(frozen=True, eq=False)
class RaoF(RaoRule):
    """The rule for the WLS fit to some `functions`."""

    functions: Functions

    def _residual_regression(self) -> wls.Whitened:
        Z, y, observations = wls.whitened(self.functions, self.estimate.design)
        residuals = y - Z @ self.estimate.coefficients
        return wls.Whitened(Z @ self.estimate.cov_factor, residuals, observations)


def _level(d: int, r: int, nu: float, bias: float) -> float:
    """Return the true level of a chi-square test of d df, beside a residual of r df."""
    if nu <= r:
        return 1.0
    return chi_square_level(d, nu - r, bias * (nu / (nu - r)) ** 2)
