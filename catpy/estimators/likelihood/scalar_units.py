"""The likelihood of responses that have one linear predictor each, under any scalar distribution.

The score in eta is w (y - mu) mu' / V, and the expected information w mu'^2 / V, with mu' the
slope of the mean (McCullagh and Nelder 1989, section 2.5). y, w and eta are units x 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.likelihood.distributions import ScalarDistribution
from catpy.estimators.newton import Cone, negligible

_BOUNDARY = 1e-7  # a mean this near an end of its range has been stopped by that end


@dataclass(frozen=True)
class ScalarUnits:
    """Proportions, counts or measurements y with variance V(mu) / w, as `likelihood.Units`."""

    y: Array
    w: Array
    distribution: ScalarDistribution

    def loglik(self, eta: Array) -> Array:
        """The weighted sum of the kernels, or minus infinity if a mean is out of its range."""
        mean, limits = self.distribution.link.mean(eta), self.distribution.mean_range
        too_low = limits.stops_at_zero and mean.mu.min() < 0
        too_high = limits.stops_at_one and mean.complement.min() < 0
        if too_low or too_high:
            return np.array(-np.inf)
        return np.array(np.vdot(self.w, self.distribution.kernel(self.y, mean)))

    def derivatives(self, eta: Array, *, observed: bool = False) -> tuple[Array, Array]:
        """Each unit's score (units x 1) and information (units x 1 x 1)."""
        distribution, link = self.distribution, self.distribution.link
        mean = link.mean(eta)
        residual = distribution.residual(self.y, mean)
        if link == distribution.canonical_link:  # mu' = V, so the two informations agree
            return self.w * residual, (self.w * mean.slope)[..., None]
        variance = distribution.variance(mean)
        ratio = mean.slope / variance
        information = ratio * mean.slope
        if observed:
            ratio_derivative = link.second_derivative(eta, mean) / variance
            ratio_derivative -= ratio**2 * distribution.variance_derivative(mean)
            information -= residual * ratio_derivative
        return self.w * residual * ratio, (self.w * information)[..., None]

    def start(self) -> Array:
        """The linear predictor of the average response, for every unit."""
        mean = self.distribution.start(float(np.vdot(self.w, self.y) / self.w.sum()))
        return np.full(self.y.shape, self.distribution.link.predictor(np.array(mean)))

    @property
    def _finite_ends(self) -> tuple[bool, bool]:
        """Whether a finite predictor can take a mean out of its range: under 0, and over 1."""
        limits, link = self.distribution.mean_range, self.distribution.link
        return (
            limits.stops_at_zero and not link.infinite_at_zero,
            limits.stops_at_one and not link.infinite_at_one,
        )

    def is_interior(self, eta: Array) -> bool:
        """Whether every mean is clear of the ends that a finite predictor can reach."""
        ends_at_zero, ends_at_one = self._finite_ends
        if not (ends_at_zero or ends_at_one):
            return True
        mean = self.distribution.link.mean(eta)
        clear_of_zero = not ends_at_zero or mean.mu.min() > _BOUNDARY * mean.mu.max()
        clear_of_one = not ends_at_one or mean.complement.min() > _BOUNDARY
        return bool(clear_of_zero and clear_of_one)

    def stranded(self, eta: Array) -> Array:
        """Which units have a vanishing mean, if the link keeps it from following y below 0."""
        link = self.distribution.link
        if not link.infinite_at_zero or self.y.min() >= 0:
            return np.zeros(len(eta), bool)
        return np.asarray(link.inverse(eta) < _BOUNDARY * abs(self.y).max())[:, 0]

    def domain(self) -> tuple[Array, Array]:
        """A and b such that a mean is in its range where A eta + b > 0."""
        ends_at_zero, ends_at_one = self._finite_ends
        predictor, sides = self.distribution.link.predictor, []
        if ends_at_zero:
            sides.append((1.0, -float(predictor(np.zeros(())))))
        if ends_at_one:
            sides.append((-1.0, float(predictor(np.ones(())))))
        slopes, bounds = np.array(sides or [(0.0, 1.0)]).T
        return slopes[:, None], bounds

    def cone(self, Z: Array) -> Cone:
        """The directions that move means only towards responses at an end of the range."""
        limits, link = self.distribution.mean_range, self.distribution.link
        at_zero, at_one = negligible(self.w * np.hstack([self.y, abs(1 - self.y)])).T
        if not limits.stops_at_zero:  # a measurement has no stand-in for zero
            at_zero = self.y[:, 0] == 0
        may_fall = at_zero & link.infinite_at_zero
        may_rise = at_one & (limits.stops_at_one and link.infinite_at_one)
        rows = Z[:, 0]
        rising = np.vstack([-rows[may_fall & ~may_rise], rows[may_rise & ~may_fall]])
        return Cone(rows[~may_fall & ~may_rise], rising)
