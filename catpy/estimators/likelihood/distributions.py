"""Binomial, Poisson and normal responses (McCullagh and Nelder 1989), as `likelihood.Units`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators.newton import Cone, negligible

_TINY = 1e-300


class Mean(NamedTuple):
    mu: Array
    rest: Array  # 1 - mu, which subtraction would lose in the upper tail
    slope: Array  # d mu / d eta


@dataclass(frozen=True)
class ScalarLink:
    predictor: Callable[[Array], Array]
    mean: Callable[[Array], Mean]
    bend: Callable[[Array, Mean], Array]  # d slope / d eta
    reaches: tuple[bool, bool]  # whether eta is infinite at a mean of 0, and of 1


def _logit(eta: Array) -> Mean:
    mu = np.exp(np.minimum(eta, 700))
    rest = 1 / (1 + mu)
    mu *= rest
    return Mean(mu, rest, mu * rest)


def _probit(eta: Array) -> Mean:
    return Mean(special.ndtr(eta), special.ndtr(-eta), np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi))


def _cloglog(eta: Array) -> Mean:
    hazard = np.exp(np.minimum(eta, 700))
    return Mean(-np.expm1(-hazard), np.exp(-hazard), hazard * np.exp(-hazard))


def _log(eta: Array) -> Mean:
    mu = np.exp(np.minimum(eta, 300))
    return Mean(mu, 1 - mu, mu)


CANONICAL = {"binomial": "logit", "poisson": "log", "normal": "identity"}
LINKS = {
    "logit": ScalarLink(
        special.logit, _logit, lambda eta, m: m.slope * (m.rest - m.mu), (True, True)
    ),
    "probit": ScalarLink(special.ndtri, _probit, lambda eta, m: -eta * m.slope, (True, True)),
    "cloglog": ScalarLink(
        lambda mu: np.log(-np.log1p(-mu)),
        _cloglog,
        lambda eta, m: -m.slope * np.expm1(np.minimum(eta, 700)),
        (True, True),
    ),
    "log": ScalarLink(np.log, _log, lambda eta, m: m.slope, (True, False)),
    "identity": ScalarLink(
        lambda mu: mu,
        lambda eta: Mean(eta, 1 - eta, np.ones(eta.shape)),
        lambda eta, m: 0 * eta,
        (False, False),
    ),
}


@dataclass(frozen=True)
class Scalar:
    """The column y holds proportions, counts or measurements, with variance V(mu) / w."""

    y: Array
    w: Array
    family: str
    link: ScalarLink

    def variance(self, m: Mean) -> Array:
        if self.family == "normal":
            return np.ones(m.mu.shape)
        return np.asarray(np.maximum(m.mu * m.rest if self.family == "binomial" else m.mu, _TINY))

    def residual(self, m: Mean) -> Array:
        return self.y * m.rest - (1 - self.y) * m.mu if self.family == "binomial" else self.y - m.mu

    def kernel(self, m: Mean) -> Array:
        """Each unit's log likelihood, without w, the scale or constants."""
        if self.family == "normal":
            return np.asarray(-((self.y - m.mu) ** 2) / 2)
        first = self.y * np.log(np.maximum(m.mu, _TINY))
        return np.asarray(
            first
            + (
                (1 - self.y) * np.log(np.maximum(m.rest, _TINY))
                if self.family == "binomial"
                else -m.mu
            )
        )

    def deviances(self, m: Mean) -> Array:
        """Each unit's, without w."""
        return np.asarray(
            np.maximum(2 * (self.kernel(Mean(self.y, 1 - self.y, self.y)) - self.kernel(m)), 0)
        )

    def loglik(self, eta: Array) -> Array:
        m = self.link.mean(eta)
        outside = self.family != "normal" and (
            m.mu.min() < 0 or (self.family == "binomial" and m.rest.min() < 0)
        )
        return np.array(-np.inf if outside else np.vdot(self.w, self.kernel(m)))

    def derivatives(self, eta: Array, *, observed: bool = False) -> tuple[Array, Array]:
        m = self.link.mean(eta)
        residual = self.residual(m)
        if self.link is LINKS[CANONICAL[self.family]]:  # the slope is the variance
            return self.w * residual, (self.w * m.slope)[..., None]
        V = self.variance(m)
        ratio = m.slope / V
        information = ratio * m.slope
        if observed:
            growth = (
                m.rest - m.mu if self.family == "binomial" else self.family == "poisson"
            )  # dV/dmu
            information = information - residual * (self.link.bend(eta, m) / V - ratio**2 * growth)
        return self.w * residual * ratio, (self.w * information)[..., None]

    def start(self) -> Array:
        mean = np.vdot(self.w, self.y) / self.w.sum()
        if self.family == "binomial" or self.link.reaches[1]:
            mean = np.clip(mean, 0.01, 0.99)
        elif self.family == "poisson" or self.link.reaches[0]:
            mean = max(mean, 0.01)
        return np.full(self.y.shape, self.link.predictor(mean))

    def is_interior(self, eta: Array) -> bool:
        low, high = self.link.reaches
        if self.family == "normal" or (low and high):
            return True
        m = self.link.mean(eta)
        return bool(
            (low or m.mu.min() > 1e-7 * m.mu.max())
            and (high or self.family != "binomial" or m.rest.min() > 1e-7)
        )

    def domain(self) -> tuple[Array, Array]:
        low, high = self.link.reaches
        sides = [] if low or self.family == "normal" else [(1.0, 0.0)]
        if self.family == "binomial" and not high:
            sides.append((-1.0, float(self.link.predictor(np.ones(())))))
        slopes, bounds = np.array(sides or [(0.0, 1.0)]).T
        return slopes[:, None], bounds

    def cone(self, Z: Array) -> Cone:
        low, high = self.link.reaches if self.family != "normal" else (False, False)
        empty = negligible(self.w * np.hstack([self.y, abs(1 - self.y)]))
        falls = low & empty[:, 0]
        rises = (high and self.family == "binomial") & empty[:, 1]
        return Cone(Z[~falls & ~rises, 0], np.vstack([-Z[falls & ~rises, 0], Z[rises & ~falls, 0]]))
