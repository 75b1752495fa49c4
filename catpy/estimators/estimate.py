"""What every estimator returns, and the Wald inference that is written once for all of them.

A model has d parameters b. An estimator finds p <= d coefficients c of the full-rank design that
`linalg.reduce` makes, and `Estimate` turns those back into b.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators.linalg import Reduced

ALPHA = 0.05  # the default error rate of confidence limits

_ALONG_UNBOUNDED = 1e-7  # the share of a row that may lie along an unbounded direction
_ALONG_ALIAS = 1e-5  # the same for an alias; loose, since users type a third as .33333
_CONSTANT = 1e-12  # a standard error under this share of its terms' errors is zero
_DEPENDENT = 1e-11  # a singular value of a hypothesis under this share of the largest is zero
_CONTRADICTION = 1e-8  # the share of the restricted values that a hypothesis may leave unmet


class NoEstimateError(Exception):
    """The data gives no estimate by this method. A procedure says why in the user's terms."""


class ChiSquare(NamedTuple):
    """A test statistic that has a chi-square distribution under its hypothesis."""

    df: int
    value: float

    @classmethod
    def of(cls, df: int, value: float) -> ChiSquare:
        """A test whose statistic is never negative by rounding. On 0 df it has none."""
        return cls(int(df), max(float(value), 0.0) if df > 0 else np.nan)

    @property
    def p(self) -> float:
        """The chance of a larger statistic under the hypothesis."""
        return float(special.chdtrc(self.df, self.value))


NO_TEST = ChiSquare(0, np.nan)


class FTest(NamedTuple):
    """A test statistic that has an F distribution, on `df` and `den_df`, under its hypothesis."""

    df: int
    value: float
    den_df: float

    @property
    def p(self) -> float:
        """The chance of a larger statistic under the hypothesis."""
        return float(special.fdtrc(self.df, self.den_df, self.value))


class SmallSampleRule(ABC):
    """Inference that allows for the error in an estimated covariance. C is rows x d.

    A rule computes nothing until it is asked, since a large sample seldom needs it.
    """

    name: str  # of its F tests, in tables
    description: str  # a footnote that says what they are
    obstacle = "there are too few subjects for so many functions"  # wherever it has no test
    # A footnote for the chi-square tests that are printed beside its own.
    caution = "The chi-squares suppose a large sample. Report the tests in SmallSample."

    @abstractmethod
    def test(self, C: Array) -> FTest | ChiSquare:
        """Return the test of C b = 0, whose value is NaN if there is none."""

    @abstractmethod
    def errors(self, C: Array) -> tuple[Array, Array]:
        """Return the standard error of each row of C b, and the df of its t distribution."""

    def test_of_fit(self) -> FTest | ChiSquare:
        """Return the test of fit, for a method that has one."""
        return NO_TEST

    def excessive_level(self, C: Array | None, tolerated: float) -> float | None:
        """Return the true level of the 5% chi-square test, if it is more than is `tolerated`.

        The test is of C b = 0, or without a C, of fit.
        """
        return None


@dataclass(frozen=True)
class EstimatedValues:
    """Estimates with their standard errors, in arrays of one shape. NaN is no estimate.

    With `df`, tests and limits are from the t distribution in place of the normal.
    """

    value: Array
    se: Array
    df: Array | None = None

    def _each(self, change: Callable[[Array], Array]) -> EstimatedValues:
        df = None if self.df is None else change(self.df)
        return EstimatedValues(change(self.value), change(self.se), df)

    def __getitem__(self, index: Any) -> EstimatedValues:
        return self._each(lambda array: array[index])

    def reshape(self, shape: tuple[int, ...]) -> EstimatedValues:
        """The same, in arrays of another shape."""
        return self._each(lambda array: array.reshape(shape))

    def where(self, known: Array) -> EstimatedValues:
        """The same, with NaN wherever `known` is false."""
        return self._each(lambda array: np.where(known, array, np.nan))

    @property
    def z(self) -> Array:
        """Each estimate over its standard error."""
        return self.value / np.where(self.se > 0, self.se, np.nan)

    @property
    def chisq(self) -> Array:
        """The Wald statistic, on 1 df, for each value's being zero."""
        return self.z**2

    @property
    def p(self) -> Array:
        """The two-sided p-value of that statistic."""
        if self.df is None:
            return special.chdtrc(1, self.chisq)
        return np.asarray(2 * special.stdtr(self.df, -abs(self.z)))

    def limits(self, alpha: float = ALPHA) -> tuple[Array, Array]:
        """The lower and upper limits that cover with probability 1 - alpha."""
        tail = alpha / 2
        quantile = special.ndtri(tail) if self.df is None else special.stdtrit(self.df, tail)
        margin = -quantile * self.se
        return self.value - margin, self.value + margin


@dataclass(frozen=True)
class Estimate:
    """A fit, in the coordinates of `design`. In the methods, C is rows x d.

    coefficients: p.
    cov_factor: p x rank, a matrix R such that R R' is the covariance of the coefficients.
    fit: the test of fit, if the method has one.
    unbounded: p x k, directions along which the likelihood rises for ever, so that nothing
        which changes along them has an estimate.
    rule: the small-sample rule, if the method has one.
    follows_rule: whether `linear` and `parameters` take their errors from it. `wald` and
        `covariance` never do.
    """

    design: Reduced
    coefficients: Array
    cov_factor: Array
    fit: ChiSquare | None = None
    unbounded: Array | None = None
    converged: bool = True
    rule: SmallSampleRule | None = None
    follows_rule: bool = False

    @property
    def followed_rule(self) -> SmallSampleRule | None:
        """The rule that standard errors and limits follow, if they follow one."""
        return self.rule if self.follows_rule else None

    @cached_property
    def b(self) -> Array:
        """The d parameters. A redundant one is 0, and an infinite one is merely large."""
        return self.design.parameters_at(self.coefficients)

    @cached_property
    def _b_factor(self) -> Array:
        return self.design.transform @ self.cov_factor

    @cached_property
    def infinite(self) -> Array:
        """Which parameters have no finite estimate."""
        return ~self.exists(np.eye(len(self.b)))

    @cached_property
    def free(self) -> Array:
        """Which parameters are estimated: not restricted, redundant or infinite."""
        return ~(self.design.restricted | self.design.redundant | self.infinite)

    @property
    def covariance(self) -> Array:
        """The d x d covariance of b, with NaN in the row and column of an infinite parameter."""
        finite = np.outer(~self.infinite, ~self.infinite)
        return np.where(finite, self._b_factor @ self._b_factor.T, np.nan)

    @property
    def parameters(self) -> EstimatedValues:
        """b, in which redundant and infinite parameters have no value, and free ones an error."""
        value = np.where(self.design.redundant | self.infinite, np.nan, self.b)
        return replace(self.linear(np.eye(len(value))).where(self.free), value=value)

    def exists(self, C: Array) -> Array:
        """Whether each row of C b has a finite estimate."""
        if self.unbounded is None:
            return np.ones(len(C), bool)
        rows = C @ self.design.transform
        along = np.linalg.norm(rows @ self.unbounded, axis=1)
        return np.asarray(along <= _ALONG_UNBOUNDED * np.linalg.norm(rows, axis=1))

    def is_estimable(self, C: Array) -> Array:
        """Whether each row of C b is the same whichever parameters are taken as redundant."""
        aliases = self.design.aliases
        return np.asarray((abs(C @ aliases) <= _ALONG_ALIAS * (abs(C) @ abs(aliases))).all(axis=1))

    def contradicts_restrictions(self, C: Array) -> bool:
        """Whether the restricted parameters make C b = 0 impossible."""
        fixed = C @ self.design.start
        if not fixed.any():
            return False
        free = C[:, ~self.design.restricted]
        unmet = fixed - free @ np.linalg.lstsq(free, fixed)[0]
        return bool(abs(unmet).max() > _CONTRADICTION * (abs(C) @ abs(self.design.start)).max())

    def is_testable(self, C: Array) -> bool:
        """Whether C b = 0 has a test: it is finite, estimable, possible and not a constant."""
        defined = self.is_estimable(C).all() and not self.contradicts_restrictions(C)
        return bool(defined and self.wald(C).df)

    def linear(self, C: Array) -> EstimatedValues:
        """C b and its standard errors, with NaN for a row that has no finite estimate."""
        if rule := self.followed_rule:
            values = EstimatedValues(C @ self.b, *rule.errors(C))
        else:
            values = EstimatedValues(C @ self.b, np.linalg.norm(C @ self._b_factor, axis=1))
        return values.where(self.exists(C))

    def wald(self, C: Array) -> ChiSquare:
        """The Wald test of C b = 0, with one df for each independent row that can vary.

        The statistic (C b)' (C cov(b) C')^- (C b) comes from the SVD of a factor of that
        covariance, which keeps twice the digits that its inverse would.
        """
        if not self.exists(C).all():
            return NO_TEST
        z, _ = self._standardised(C)
        return ChiSquare.of(len(z), float(z @ z))

    def directions(self, C: Array) -> Array:
        """An orthonormal basis for what C b = 0 constrains, among the columns of `cov_factor`."""
        return self._standardised(C)[1]

    def _standardised(self, C: Array) -> tuple[Array, Array]:
        """C b as independent values of unit variance, and the direction of each as a column."""
        factor = C @ self._b_factor
        se = np.linalg.norm(factor, axis=1)
        varies = se > _CONSTANT * (abs(C) @ np.linalg.norm(self._b_factor, axis=1))
        U, values, Vt = np.linalg.svd(factor[varies] / se[varies, None], full_matrices=False)
        kept = values > _DEPENDENT * values.max(initial=0)
        return U[:, kept].T @ (C[varies] @ self.b / se[varies]) / values[kept], Vt[kept].T


class Adjustment(StrEnum):
    """A way of allowing for the number of tests."""

    HOLM = "holm"
    BONFERRONI = "bonferroni"


def adjusted(p: Array, method: Adjustment) -> Array:
    """P-values adjusted for their number (Holm 1979). A NaN is not counted, and stays NaN."""
    count = np.isfinite(p).sum()
    if method is Adjustment.BONFERRONI:
        return np.asarray(np.minimum(p * count, 1))
    order, result = np.argsort(p), np.empty(len(p))
    result[order] = np.maximum.accumulate(p[order] * (count - np.arange(len(p))))
    return np.minimum(result, 1)
