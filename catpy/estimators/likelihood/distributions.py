"""The distributions of a generalized linear model (McCullagh and Nelder 1989, table 2.1).

A response y with prior weight w has mean mu and variance phi V(mu) / w, where the dispersion phi
is the square of the scale. Its log likelihood is w kernel(y, mu) / phi, plus a constant.

Whatever differs between distributions is in their classes. A new one is a subclass of
`ScalarDistribution`, added to `DISTRIBUTIONS`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators.likelihood.links import (
    CloglogLink,
    CumulativeLogitLink,
    GeneralizedLogitLink,
    IdentityLink,
    LogitLink,
    LogLink,
    Mean,
    NamedLink,
    PolytomousLink,
    ProbitLink,
    ScalarLink,
)
from catpy.estimators.tolerances import TINY

_START_MARGIN = 0.01  # how far inside its range the first guess at a mean is kept

L = TypeVar("L", bound=NamedLink)


class Observations(NamedTuple):
    """The responses in n rows. All but y are vectors of length n."""

    y: Array  # n x 1 proportions, counts or measurements, or n x levels indicators
    trials: Array  # behind a proportion, and otherwise 1
    weight: Array  # which divides the variance
    freq: Array  # the number of such rows

    def take(self, rows: Array) -> Observations:
        """Some of the rows."""
        return Observations(*(values[rows] for values in self))

    @property
    def prior_weight(self) -> Array:
        """The w of one copy of each row, n x 1."""
        return np.asarray(self.trials * self.weight)[:, None]


class MeanRange(Enum):
    """The values that a mean can take."""

    REAL = (-np.inf, np.inf)
    POSITIVE = (0, np.inf)
    PROBABILITY = (0, 1)

    @property
    def stops_at_zero(self) -> bool:
        """Whether no mean is under 0."""
        return self is not MeanRange.REAL

    @property
    def stops_at_one(self) -> bool:
        """Whether no mean is over 1."""
        return self is MeanRange.PROBABILITY


class ScaleMethod(Enum):
    """The ways in which the data or the distribution can decide the scale."""

    NOMINAL = auto()  # 1, as the distribution has it
    ML = auto()
    PEARSON = auto()  # from Pearson's chi-square over its df
    DEVIANCE = auto()  # from the deviance over its df


@dataclass(frozen=True)
class FixedScale:
    """A scale that is held at the root of `phi`."""

    phi: float


ScaleRule = ScaleMethod | FixedScale


class Dispersion(NamedTuple):
    """The dispersion phi, and the rule that gave it."""

    phi: float
    rule: ScaleRule
    log_scale_se: float = 0.0  # the standard error of log(scale), if it is estimated by ML

    @property
    def scale(self) -> float:
        """The root of the dispersion."""
        return float(np.sqrt(self.phi))

    @property
    def parameters(self) -> int:
        """The number of parameters that it adds to the likelihood."""
        return int(self.rule is ScaleMethod.ML)


@dataclass(frozen=True)
class Distribution(ABC, Generic[L]):
    """A kind of response, with the link that has been chosen for it."""

    link: L

    name: ClassVar[str]  # in DIST=
    aliases: ClassVar[tuple[str, ...]] = ()
    links: ClassVar[tuple[NamedLink, ...]]  # that GENMOD offers, the default first
    scale_rule: ClassVar[ScaleMethod] = ScaleMethod.NOMINAL  # unless another is asked for
    categorical: ClassVar[bool] = False  # a lone response variable is read as levels

    @property
    def title(self) -> str:
        """The name as a report has it."""
        return self.name.title()

    @abstractmethod
    def constant(self, data: Observations, phi: float) -> float:
        """The part of the whole log likelihood that is free of the means."""


class ScalarDistribution(Distribution[ScalarLink]):
    """A distribution of one number. Arrays of responses and means are n x 1."""

    mean_range: ClassVar[MeanRange]
    response_kind: ClassVar[str]  # the noun for a response, in messages
    canonical_link: ClassVar[ScalarLink | None] = None  # whose slope is the variance

    @abstractmethod
    def variance(self, mean: Mean) -> Array:
        """The variance function V(mu), which is never quite zero."""

    @abstractmethod
    def variance_derivative(self, mean: Mean) -> Array:
        """The derivative of V in mu."""

    @abstractmethod
    def kernel(self, y: Array, mean: Mean) -> Array:
        """Each response's log likelihood, without its weight, the dispersion or the constant."""

    def deviances(self, y: Array, mean: Mean) -> Array:
        """Each response's deviance, without its weight: twice the kernel's fall from mu = y."""
        saturated = self.kernel(y, IdentityLink().mean(y))
        return np.asarray(np.maximum(2 * (saturated - self.kernel(y, mean)), 0))

    def residual(self, y: Array, mean: Mean) -> Array:
        """The difference y - mu."""
        return np.asarray(y - mean.mu)

    def admits(self, y: Array) -> Array:
        """Which responses are possible."""
        lowest, highest = self.mean_range.value
        return np.asarray((y >= lowest) & (y <= highest))

    def start(self, average: float) -> float:
        """A first guess at all the means: the average, kept inside the range and the link's."""
        if self.mean_range.stops_at_zero or self.link.infinite_at_zero:
            average = max(average, _START_MARGIN)
        if self.mean_range.stops_at_one or self.link.infinite_at_one:
            average = min(average, 1 - _START_MARGIN)
        return average

    def ml_dispersion(self, deviance: float, data: Observations) -> Dispersion:
        """The ML estimate of phi, which a distribution must define if that is its rule."""
        raise NotImplementedError(f"The {self.name} distribution has no ML estimate of its scale.")


class Binomial(ScalarDistribution):
    """The proportion of events in some trials."""

    name, aliases = "binomial", ("bin", "b")
    links = (LogitLink(), ProbitLink(), CloglogLink(), LogLink(), IdentityLink())
    canonical_link = LogitLink()
    mean_range, response_kind = MeanRange.PROBABILITY, "proportion"
    categorical = True

    def variance(self, mean: Mean) -> Array:
        """The variance mu (1 - mu)."""
        return np.asarray(np.maximum(mean.mu * mean.complement, TINY))

    def variance_derivative(self, mean: Mean) -> Array:
        """The derivative 1 - 2 mu."""
        return np.asarray(mean.complement - mean.mu)

    def kernel(self, y: Array, mean: Mean) -> Array:
        """The kernel y log(mu) + (1 - y) log(1 - mu)."""
        return np.asarray(y * _log(mean.mu) + (1 - y) * _log(mean.complement))

    def residual(self, y: Array, mean: Mean) -> Array:
        """The difference y - mu, in a form that is exact in both tails."""
        return np.asarray(y * mean.complement - (1 - y) * mean.mu)

    def constant(self, data: Observations, phi: float) -> float:
        """The sum of the logs of the binomial coefficients."""
        events = data.y[:, 0] * data.trials
        orders = _log_factorial(events) + _log_factorial(data.trials - events)
        return float((data.freq * data.weight) @ (_log_factorial(data.trials) - orders))


class Poisson(ScalarDistribution):
    """A count."""

    name, aliases = "poisson", ("poi", "p")
    links = (LogLink(), IdentityLink())
    canonical_link = LogLink()
    mean_range, response_kind = MeanRange.POSITIVE, "count"

    def variance(self, mean: Mean) -> Array:
        """The variance mu."""
        return np.asarray(np.maximum(mean.mu, TINY))

    def variance_derivative(self, mean: Mean) -> Array:
        """Ones."""
        return np.ones(mean.mu.shape)

    def kernel(self, y: Array, mean: Mean) -> Array:
        """The kernel y log(mu) - mu."""
        return np.asarray(y * _log(mean.mu) - mean.mu)

    def constant(self, data: Observations, phi: float) -> float:
        """Minus the sum of log(y!)."""
        return -float((data.freq * data.weight) @ _log_factorial(data.y[:, 0]))


class Normal(ScalarDistribution):
    """A measurement."""

    name, aliases = "normal", ("nor", "n")
    links = (IdentityLink(), LogLink())
    canonical_link = IdentityLink()
    mean_range, response_kind = MeanRange.REAL, "number"
    scale_rule = ScaleMethod.ML

    def variance(self, mean: Mean) -> Array:
        """Ones."""
        return np.ones(mean.mu.shape)

    def variance_derivative(self, mean: Mean) -> Array:
        """Zeros."""
        return np.zeros(mean.mu.shape)

    def kernel(self, y: Array, mean: Mean) -> Array:
        """The kernel -(y - mu)^2 / 2."""
        return np.asarray(-((y - mean.mu) ** 2) / 2)

    def constant(self, data: Observations, phi: float) -> float:
        """Minus half the sum of log(2 pi phi / w)."""
        return -float(data.freq @ np.log(2 * np.pi * phi / data.weight)) / 2

    def ml_dispersion(self, deviance: float, data: Observations) -> Dispersion:
        """The mean squared residual. The information about log(scale) is 2 a row."""
        rows = float(data.freq.sum())
        return Dispersion(deviance / rows, ScaleMethod.ML, 1 / np.sqrt(2 * rows))


class MultinomialDistribution(Distribution[PolytomousLink]):
    """One of three or more levels. Its likelihood and derivatives are `likelihood.Multinomial`."""

    name, aliases = "multinomial", ("mult",)
    links = (CumulativeLogitLink(), GeneralizedLogitLink())
    categorical = True

    def constant(self, data: Observations, phi: float) -> float:
        """Zero, since each row is one trial."""
        return 0.0


DistributionType = type[Distribution[Any]]
DISTRIBUTIONS: list[DistributionType] = [Binomial, Poisson, Normal, MultinomialDistribution]


def _log(values: Array) -> Array:
    """The logarithm, kept finite at 0, where a response of 0 will multiply it."""
    return np.asarray(np.log(np.maximum(values, TINY)))


def _log_factorial(values: Array) -> Array:
    return np.asarray(special.gammaln(values + 1))
