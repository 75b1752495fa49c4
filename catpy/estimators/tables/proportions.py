"""Confidence limits for one binomial proportion, and for the difference of two.

Source: Brown, Cai and DasGupta (2001); Newcombe (1998); Agresti and Caffo (2000); Miettinen and
Nurminen (1985).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from catpy.estimators.tables.normal import Limits, Tails, Wald, quantile, root

_NEAR_END = 1e-15  # how close to the end of its range the search for a limit goes


@dataclass(frozen=True)
class Proportion:
    """x events in n trials. Neither need be whole, but n is positive."""

    x: float
    n: float

    @property
    def estimate(self) -> Wald:
        """The proportion, with the standard error that divides by n."""
        p = self.x / self.n
        return Wald(p, np.sqrt(p * (1 - p) / self.n))

    def wald(self, alpha: float, corrected: bool = False) -> Limits:
        """Return Wald's limits, which a continuity correction widens by 1 / 2n."""
        return self.estimate.limits(alpha, corrected / (2 * self.n)).within(0, 1)

    def wilson(self, alpha: float, corrected: bool = False) -> Limits:
        """Return the limits that invert the score test."""
        z, n = quantile(alpha), self.n

        def lower(x: float) -> float:
            x -= corrected / 2
            if x <= 0:
                return 0.0
            return float((x + z**2 / 2 - z * np.sqrt(x * (n - x) / n + z**2 / 4)) / (n + z**2))

        return self._mirrored(lower)

    def agresti_coull(self, alpha: float) -> Limits:
        """Return Wald's limits after z^2 / 2 is added to each count."""
        added = quantile(alpha) ** 2
        return Proportion(self.x + added / 2, self.n + added).wald(alpha)

    def clopper_pearson(self, alpha: float) -> Limits:
        """Return the limits that invert each exact tail at alpha / 2."""
        return self._mirrored(lambda x: _beta_quantile(x, self.n - x + 1, alpha / 2))

    def jeffreys(self, alpha: float) -> Limits:
        """Return the central interval of the posterior under Jeffreys's prior."""
        return self._mirrored(lambda x: _beta_quantile(x + 0.5, self.n - x + 0.5, alpha / 2))

    def logit(self, alpha: float) -> Limits:
        """Return Wald's limits for the logit, transformed back. A zero count leaves none."""
        x, rest = self.x, self.n - self.x
        if min(x, rest) <= 0:
            return Limits(np.nan, np.nan)
        logit = Wald(np.log(x / rest), np.sqrt(1 / x + 1 / rest))
        return Limits(*special.expit(np.array(logit.limits(alpha))))

    def mid_p(self, alpha: float) -> Limits:
        """Return the limits that invert each tail less half of the observed count's chance."""

        def tail(x: float, p: float) -> float:
            return (_at_least(x, self.n, p) + _at_least(x + 1, self.n, p)) / 2

        return self._mirrored(lambda x: root(lambda p: tail(x, p) - alpha / 2, 0, 1))

    def likelihood_ratio(self, alpha: float) -> Limits:
        """Return the limits at which G2 is z^2."""
        n, critical = self.n, quantile(alpha) ** 2

        def G2(x: float, p: float) -> float:
            return float(2 * (special.rel_entr(x, n * p) + special.rel_entr(n - x, n * (1 - p))))

        return self._mirrored(lambda x: root(lambda p: G2(x, p) - critical, _NEAR_END, x / n))

    def score_test(self, null: float, corrected: bool = False) -> Wald:
        """Return the excess over a null proportion, with its standard error under that."""
        excess = self.x / self.n - null
        excess = np.sign(excess) * max(abs(excess) - corrected / (2 * self.n), 0)
        return Wald(excess, np.sqrt(null * (1 - null) / self.n))

    def exact_test(self, null: float) -> Tails:
        """Return the smaller binomial tail, and twice that."""
        right = _at_least(self.x, self.n, null)
        left = _at_least(self.n - self.x, self.n, 1 - null)
        return Tails(right < left, min(left, right), min(1.0, 2 * min(left, right)))

    def _mirrored(self, lower: Callable[[float], float]) -> Limits:
        """Return both limits from the lower one of any positive count of events."""
        events, others = (float(lower(x)) if x > 0 else 0.0 for x in (self.x, self.n - self.x))
        return Limits(events, 1 - others)


def _beta_quantile(a: float, b: float, level: float) -> float:
    return float(special.betaincinv(a, b, level))


def _at_least(x: float, n: float, p: float) -> float:
    return 1.0 if x <= 0 else 0.0 if x >= n + 1 else float(special.betainc(x, n - x + 1, p))


@dataclass(frozen=True)
class RiskDifference:
    """One proportion less another, from independent samples."""

    first: Proportion
    second: Proportion

    @property
    def estimate(self) -> Wald:
        """The difference, with its unpooled standard error."""
        first, second = self.first.estimate, self.second.estimate
        return Wald(first.value - second.value, np.hypot(first.se, second.se))

    def wald(self, alpha: float, corrected: bool = False) -> Limits:
        """Return Wald's limits, which a continuity correction widens by that of each risk."""
        widening = corrected * (1 / self.first.n + 1 / self.second.n) / 2
        return self.estimate.limits(alpha, widening).within(-1, 1)

    def agresti_caffo(self, alpha: float) -> Limits:
        """Return Wald's limits after 1 is added to each cell."""
        first, second = (Proportion(each.x + 1, each.n + 2) for each in (self.first, self.second))
        return RiskDifference(first, second).wald(alpha)

    def newcombe(self, alpha: float, corrected: bool = False) -> Limits:
        """Return the limits that combine Wilson's for the two risks."""
        p1, p2 = self.first.estimate.value, self.second.estimate.value
        low1, high1 = self.first.wilson(alpha, corrected)
        low2, high2 = self.second.wilson(alpha, corrected)
        below, above = np.hypot(p1 - low1, high2 - p2), np.hypot(high1 - p1, p2 - low2)
        return Limits(p1 - p2 - below, p1 - p2 + above)

    def miettinen_nurminen(self, alpha: float) -> Limits:
        """Return the limits that invert the score test, whose variance is times n / (n - 1)."""
        if self.first.n + self.second.n <= 1:
            return Limits(np.nan, np.nan)
        swapped = RiskDifference(self.second, self.first)
        return Limits(self._lower_score_limit(alpha), -swapped._lower_score_limit(alpha))

    def _lower_score_limit(self, alpha: float) -> float:
        difference, n = self.estimate.value, self.first.n + self.second.n

        def shortfall(trial: float) -> float:
            p1 = self._restricted_risk(trial)
            p2 = p1 - trial
            variance = p1 * (1 - p1) / self.first.n + p2 * (1 - p2) / self.second.n
            reach = quantile(alpha) * np.sqrt(max(variance, 0) * n / (n - 1))
            return float(difference - trial - reach)

        # With no events at all the variance is 0 at the estimate, which is then a false root.
        nearest = difference - 1e-6 / n
        return -1.0 if nearest <= -1 else root(shortfall, -1, nearest)

    def _restricted_risk(self, delta: float) -> float:
        """Return the first risk's ML estimate given the difference: the root of a cubic."""
        p1, p2 = self.first.estimate.value, self.second.estimate.value
        theta = self.second.n / self.first.n
        a = 1 + theta
        b = -(1 + theta + p1 + theta * p2 + delta * (theta + 2))
        c = delta**2 + delta * (2 * p1 + theta + 1) + p1 + theta * p2
        d = -p1 * delta * (1 + delta)
        v = (b / (3 * a)) ** 3 - b * c / (6 * a**2) + d / (2 * a)
        u = np.copysign(np.sqrt(max((b / (3 * a)) ** 2 - c / (3 * a), 0)), v)
        angle = (np.pi + np.arccos(np.clip(v / u**3, -1, 1) if u else 0)) / 3
        risk = 2 * u * np.cos(angle) - b / (3 * a)
        return float(np.clip(risk, max(delta, 0), min(1 + delta, 1)))
