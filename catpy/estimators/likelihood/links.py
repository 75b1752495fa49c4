"""The links that a generalized linear model can name (McCullagh and Nelder 1989, chapters 2 and 5).

A scalar link maps a mean mu to a linear predictor eta, element by element. A polytomous link
stands for a map of `multinomial_links` at any number of levels.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators.likelihood.multinomial_links import CumulativeLogits, Link, LogRatios

_LARGEST_EXPONENT = 700  # exp of this is still finite
_LARGEST_LOG_MEAN = 300  # and so is the square of exp of this


class Mean(NamedTuple):
    """The means at some linear predictors."""

    mu: Array
    complement: Array  # 1 - mu, which subtraction would lose in the upper tail
    slope: Array  # d mu / d eta


@dataclass(frozen=True)
class NamedLink(ABC):
    """A link as programs and reports know it."""

    name: ClassVar[str]  # in LINK=
    aliases: ClassVar[tuple[str, ...]] = ()
    title: ClassVar[str]
    is_log_odds: ClassVar[bool] = False  # so that exp of a difference is an odds ratio

    @abstractmethod
    def inverse(self, eta: Array) -> Array:
        """The mean or probability that each linear predictor stands for, taken alone."""


class ScalarLink(NamedLink):
    """A link between one mean and one linear predictor."""

    infinite_at_zero: ClassVar[bool] = False  # a mean of 0 is reached only in the limit
    infinite_at_one: ClassVar[bool] = False  # and likewise a mean of 1

    @abstractmethod
    def predictor(self, mu: Array) -> Array:
        """The linear predictors that give these means."""

    @abstractmethod
    def mean(self, eta: Array) -> Mean:
        """The means, with their complements and first derivatives."""

    @abstractmethod
    def second_derivative(self, eta: Array, mean: Mean) -> Array:
        """The second derivative of mu in eta."""

    def inverse(self, eta: Array) -> Array:
        """The means alone."""
        return self.mean(eta).mu


class LogitLink(ScalarLink):
    """The link eta = log(mu / (1 - mu))."""

    name, title = "logit", "Logit"
    is_log_odds = infinite_at_zero = infinite_at_one = True

    def predictor(self, mu: Array) -> Array:
        """The log odds."""
        return np.asarray(special.logit(mu))

    def mean(self, eta: Array) -> Mean:
        """The logistic function, whose slope is mu (1 - mu)."""
        mu = np.exp(np.minimum(eta, _LARGEST_EXPONENT))  # the odds, until divided in place
        complement = 1 / (1 + mu)
        mu *= complement
        return Mean(mu, complement, mu * complement)

    def second_derivative(self, eta: Array, mean: Mean) -> Array:
        """The slope times 1 - 2 mu."""
        return np.asarray(mean.slope * (mean.complement - mean.mu))


class ProbitLink(ScalarLink):
    """The link whose inverse is the standard normal distribution function."""

    name, title = "probit", "Probit"
    infinite_at_zero = infinite_at_one = True

    def predictor(self, mu: Array) -> Array:
        """The normal quantiles."""
        return np.asarray(special.ndtri(mu))

    def mean(self, eta: Array) -> Mean:
        """The two normal tails, and the density."""
        density = np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi)
        return Mean(special.ndtr(eta), special.ndtr(-eta), density)

    def second_derivative(self, eta: Array, mean: Mean) -> Array:
        """The density times -eta."""
        return np.asarray(-eta * mean.slope)


class CloglogLink(ScalarLink):
    """The link eta = log(-log(1 - mu))."""

    name, aliases, title = "cloglog", ("cll",), "Complementary log-log"
    infinite_at_zero = infinite_at_one = True

    def predictor(self, mu: Array) -> Array:
        """The log of the cumulative hazard."""
        return np.asarray(np.log(-np.log1p(-mu)))

    def mean(self, eta: Array) -> Mean:
        """The chance of an event, at a cumulative hazard of exp(eta)."""
        hazard = np.exp(np.minimum(eta, _LARGEST_EXPONENT))
        survival = np.exp(-hazard)
        return Mean(-np.expm1(-hazard), survival, hazard * survival)

    def second_derivative(self, eta: Array, mean: Mean) -> Array:
        """The slope times 1 - exp(eta)."""
        return np.asarray(-mean.slope * np.expm1(np.minimum(eta, _LARGEST_EXPONENT)))


class LogLink(ScalarLink):
    """The link eta = log(mu)."""

    name, title = "log", "Log"
    infinite_at_zero = True

    def predictor(self, mu: Array) -> Array:
        """The logarithms."""
        return np.asarray(np.log(mu))

    def mean(self, eta: Array) -> Mean:
        """The exponential function, which is its own slope."""
        mu = np.exp(np.minimum(eta, _LARGEST_LOG_MEAN))
        return Mean(mu, 1 - mu, mu)

    def second_derivative(self, eta: Array, mean: Mean) -> Array:
        """The mean again."""
        return mean.mu


class IdentityLink(ScalarLink):
    """The link eta = mu."""

    name, aliases, title = "identity", ("id",), "Identity"

    def predictor(self, mu: Array) -> Array:
        """The means themselves."""
        return mu

    def mean(self, eta: Array) -> Mean:
        """The linear predictors themselves, with a slope of 1."""
        return Mean(eta, 1 - eta, np.ones(eta.shape))

    def second_derivative(self, eta: Array, mean: Mean) -> Array:
        """Zeros."""
        return np.zeros(eta.shape)


class PolytomousLink(NamedLink):
    """A link between the probabilities of k + 1 levels and k logits."""

    is_log_odds = True
    ordinal: ClassVar[bool]  # the order of the levels matters, and the logits share their slopes
    binary: ClassVar[ScalarLink] = LogitLink()  # what it comes to with two levels

    @abstractmethod
    def for_levels(self, levels: int) -> Link:
        """The map between probabilities and logits, at this number of levels."""

    def inverse(self, eta: Array) -> Array:
        """The probability that each logit stands for, taken alone."""
        return self.binary.inverse(eta)


class CumulativeLogitLink(PolytomousLink):
    """The link eta_j = logit P(Y <= j), of proportional odds."""

    name, aliases, title = "cumlogit", ("clogit",), "Cumulative logit"
    ordinal = True

    def for_levels(self, levels: int) -> Link:
        """The logits that cumulate from the first level."""
        return CumulativeLogits(1)


class GeneralizedLogitLink(PolytomousLink):
    """The link eta_j = log(P(Y = j) / P(Y = last))."""

    name, title = "glogit", "Generalized logit"
    ordinal = False

    def for_levels(self, levels: int) -> Link:
        """The logits against the last level."""
        return LogRatios.baseline(levels)
