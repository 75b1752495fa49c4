"""Normal tests and confidence limits, which the statistics of a table have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

_ROOT_TOLERANCE = 1e-13  # of a confidence limit that is found by search


class Limits(NamedTuple):
    """The ends of a confidence interval."""

    lower: float
    upper: float

    def within(self, low: float, high: float) -> Limits:
        """Return the limits, clipped to the range of what they estimate."""
        return Limits(float(np.clip(self.lower, low, high)), float(np.clip(self.upper, low, high)))


class Wald(NamedTuple):
    """An estimate with its standard error. Either is NaN if it does not exist."""

    value: float
    se: float

    def limits(self, alpha: float, widening: float = 0.0) -> Limits:
        """Return the estimate less and plus z standard errors and a continuity correction."""
        reach = quantile(alpha) * self.se + widening
        return Limits(self.value - reach, self.value + reach)

    def ratio(self, alpha: float) -> tuple[float, float, float]:
        """Return the ratio of which this is the logarithm, and its two limits."""
        value, lower, upper = np.exp([self.value, *self.limits(alpha)])
        return value, lower, upper

    @property
    def z(self) -> float:
        """The estimate over its standard error, or NaN if that is 0."""
        return self.value / self.se if self.se > 0 else np.nan


NO_ESTIMATE = Wald(np.nan, np.nan)


class Tails(NamedTuple):
    """The p-values of a signed statistic. One side is the tail that it lies in, the left at 0."""

    is_right: bool
    one_sided: float
    two_sided: float

    @classmethod
    def of_z(cls, z: float) -> Tails:
        """Return those of a standard normal statistic."""
        tail = float(special.ndtr(-abs(z)))
        return cls(bool(z > 0), tail, 2 * tail)


def quantile(alpha: float) -> float:
    """Return the z that leaves alpha / 2 in each tail."""
    return float(-special.ndtri(alpha / 2))


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """Return where a function changes sign between two points, or NaN if it does not."""
    from scipy.optimize import brentq  # slow to import, and seldom needed

    if not np.sign(function(low)) * np.sign(function(high)) <= 0:
        return np.nan
    return float(brentq(function, low, high, xtol=_ROOT_TOLERANCE, disp=False))
