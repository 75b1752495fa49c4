"""What every estimator returns, and the Wald inference that is written once for all of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators.linalg import Reduced


class ChiSquare(NamedTuple):
    df: int
    value: float

    @classmethod
    def of(cls, df: int, value: float) -> ChiSquare:
        """A test on 0 df has no statistic."""
        return cls(int(df), max(float(value), 0.0) if df > 0 else np.nan)

    @property
    def p(self) -> float:
        return float(special.chdtrc(self.df, self.value))


class EstimatedValues(NamedTuple):
    """Some linear functions of the parameters, each with its own test."""

    value: Array
    se: Array

    @property
    def z(self) -> Array:
        return self.value / np.where(self.se > 0, self.se, np.nan)

    @property
    def chisq(self) -> Array:
        return self.z**2

    @property
    def p(self) -> Array:
        return special.chdtrc(1, self.chisq)

    def limits(self, alpha: float) -> tuple[Array, Array]:
        margin = -special.ndtri(alpha / 2) * self.se
        return self.value - margin, self.value + margin


class NoEstimateError(Exception):
    """The data gives no estimate by this method. A procedure says why in the user's terms."""


@dataclass(frozen=True)
class Estimate:
    """`c` and its covariance root, in the coordinates of `design`.

    Along the columns of `unbounded` the likelihood rises for ever, so nothing that changes
    along them has an estimate. `fit` is the test of fit, if the method has one.
    """

    design: Reduced
    coefficients: Array
    cov_factor: Array
    fit: ChiSquare | None = None
    unbounded: Array | None = None
    converged: bool = True

    @cached_property
    def b(self) -> Array:
        return np.asarray(self.design.start + self.design.transform @ self.coefficients)

    @cached_property
    def root(self) -> Array:
        return self.design.transform @ self.cov_factor

    @cached_property
    def infinite(self) -> Array:
        return ~self.exists(np.eye(len(self.b)))

    @property
    def free(self) -> Array:
        return ~(self.design.restricted | self.design.redundant | self.infinite)

    @property
    def covariance(self) -> Array:
        known = np.where(self.infinite, np.nan, 1.0)
        return np.asarray(self.root @ self.root.T * known * known[:, None])

    @property
    def parameters(self) -> EstimatedValues:
        """Redundant and infinite parameters have no value, and only free ones an error."""
        value = np.where(self.design.redundant | self.infinite, np.nan, self.b)
        return EstimatedValues(
            value, np.where(self.free, np.linalg.norm(self.root, axis=1), np.nan)
        )

    def exists(self, C: Array) -> Array:
        if self.unbounded is None:
            return np.ones(len(C), bool)
        rows = C @ self.design.transform
        return np.asarray(
            np.linalg.norm(rows @ self.unbounded, axis=1) <= 1e-7 * np.linalg.norm(rows, axis=1)
        )

    def is_estimable(self, C: Array) -> Array:
        """Whether a row's value is free of the choice of which parameters are redundant."""
        aliases = self.design.aliases
        return np.asarray((abs(C @ aliases) <= 1e-5 * (abs(C) @ abs(aliases))).all(axis=1))

    def linear(self, C: Array) -> EstimatedValues:
        known = np.where(self.exists(C), 1.0, np.nan)
        return EstimatedValues(C @ self.b * known, np.linalg.norm(C @ self.root, axis=1) * known)

    def wald(self, C: Array) -> ChiSquare:
        """The test of C b = 0, with one df for each independent row that can vary."""
        if not self.exists(C).all():
            return ChiSquare(0, np.nan)
        M = C @ self.root
        sd = np.linalg.norm(M, axis=1)
        varies = sd > 1e-12 * (abs(C) @ np.linalg.norm(self.root, axis=1))
        if not varies.any():
            return ChiSquare(0, np.nan)
        U, values, _ = np.linalg.svd(M[varies] / sd[varies, None], full_matrices=False)
        kept = values > 1e-11 * values[0]
        z = U[:, kept].T @ (C[varies] @ self.b / sd[varies]) / values[kept]
        return ChiSquare.of(kept.sum(), z @ z)


def adjusted(p: Array, method: str) -> Array:
    """P-values adjusted for their number, by "bonferroni" or by "holm"."""
    count = np.isfinite(p).sum()
    if method == "bonferroni":
        return np.asarray(np.minimum(p * count, 1))
    order, result = np.argsort(p), np.empty(len(p))
    result[order] = np.maximum.accumulate(p[order] * (count - np.arange(len(p))))
    return np.minimum(result, 1)
