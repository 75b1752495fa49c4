"""Exact multinomial ML for a model of the margins, on the observed cells alone.

Empty cells add nothing to the likelihood, and mass left over can always complete the margins. So,
with m(b) the model's margins and z_c a cell's indicators, the problem is exactly

    maximise  sum n_c log pi_c   subject to   sum pi_c z_c <= m(b).

It is solved by a primal-dual interior point method. Each step needs only a system in the
multipliers, one for each marginal cell, and every iterate is feasible.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.chain import ByOccasion, Chain
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import ChiSquare, Estimate
from catpy.estimators.gsk import wls
from catpy.estimators.gsk.pseudo import Margins, VanishingError
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced
from catpy.estimators.newton import BoundaryError

_LAST_BARRIER = 1e-12
_OPTIMAL = 1e-6  # the most that an optimality condition may be off, relatively


@dataclass(frozen=True)
class _Point:
    coefficients: Array
    pi: Array
    slack: Array  # m(b) - sum pi_c z_c
    multiplier: Array


@dataclass(frozen=True)
class FullFit:
    estimate: Estimate
    singular: bool  # whether V_F is singular at the fitted table


def full_ml(
    counts: Counts, links: Sequence[Link], chain: Chain, design: Reduced, maxiter: int
) -> FullFit:
    problem = _Problem(counts, Margins(counts, links, design))
    point, barrier = problem.start()
    for _ in range(maxiter):
        point, gain = problem.step(point, barrier)
        if barrier == _LAST_BARRIER and problem.violation(point) < _OPTIMAL / 100:
            break
        if gain < barrier * counts.n.sum():
            barrier = max(_LAST_BARRIER, min(barrier / 5, barrier**1.2))
    margins = problem.margins.probabilities(point.coefficients)
    if not problem.margins.is_interior(point.coefficients):
        raise VanishingError(margins)

    # cov(b) = (X' V_F^-1 X)^-1 at the fitted table.
    m = np.hstack(margins)
    H = chain(m, np.ones(len(m))).H
    W, ranks = linalg.whitener(H @ problem.covariance(point, m) @ H.mT, floor=True)
    root = wls.least_squares(W @ design.Z, design.offset * 0, design, design.offset.size).cov_factor
    G2 = 2 * special.rel_entr(counts.weight, counts.populations.spread(counts.n) * point.pi).sum()
    fit = ChiSquare.of(design.offset.size - len(point.coefficients), G2)
    converged = problem.violation(point) < _OPTIMAL
    singular = bool((ranks < H.shape[1]).any())
    return FullFit(Estimate(design, point.coefficients, root, fit, converged=converged), singular)


class _Problem:
    def __init__(self, counts: Counts, margins: Margins) -> None:
        self.counts, self.margins, self.groups = counts, margins, counts.populations
        first = ByOccasion.margins(counts.sizes)
        self.Z, self.occasion = first(counts.levels, counts.profile), first.occasion
        self.cuts = np.cumsum(counts.sizes)[:-1]
        self.n = counts.n[:, None]

    def start(self) -> tuple[_Point, float]:
        """Pseudo-ML's margins, and observed proportions shrunk to fit well inside them."""
        try:
            maximum = self.margins.maximise()
            if maximum.unbounded is not None:
                raise VanishingError(self.margins.probabilities(maximum.coefficients))
            c = maximum.coefficients if maximum.converged else self.margins.start()
        except BoundaryError:
            c = self.margins.start()
        m = np.hstack(self.margins.probabilities(c))
        p = self.counts.weight / self.groups.spread(self.counts.n)
        excess = self.groups.spread(self.groups.sum(self.Z, p) / m)
        pi = 0.5 * p / (self.Z * excess).max(axis=1)
        slack, barrier = m - self.groups.sum(self.Z, pi), 0.1 / m.shape[1]
        return _Point(c, pi, slack, barrier * self.n / slack), barrier

    def _prices(self, multiplier: Array) -> Array:
        """l'z_c for each cell."""
        return np.asarray(
            np.einsum(
                "ck,ck->c", self.Z, np.broadcast_to(self.groups.spread(multiplier), self.Z.shape)
            )
        )

    def _derivatives(self, point: _Point) -> tuple[Array, Array]:
        """dm/db, and the Hessian of l'm(b)."""
        slopes, bend = [], np.zeros((len(point.coefficients),) * 2)
        multipliers = np.split(point.multiplier, self.cuts, axis=1)
        for units, block, weights in zip(
            self.margins.units, self.margins.blocks, multipliers, strict=True
        ):
            eta = block.eta(point.coefficients)
            pi = units.link.probabilities(eta)
            slopes.append(units.link.jacobian(eta, pi) @ block.Z)
            bend += (block.Z.mT @ units.link.curvature(eta, pi, weights) @ block.Z).sum(axis=0)
        return np.concatenate(slopes, axis=1), bend

    def step(self, point: _Point, barrier: float) -> tuple[_Point, float]:
        """A Newton step for sum n_c log pi_c + mu sum log slack, and the rise that it promised."""
        groups, mu, multiplier = self.groups, barrier * self.n, point.multiplier
        w = np.maximum(self.counts.weight, groups.spread(mu[:, 0]) / 1e3)
        M, bend = self._derivatives(point)
        prices = self._prices(multiplier)
        D, shortfall = point.pi / prices, w / prices - point.pi
        A = groups.gram(self.Z * np.sqrt(D)[:, None])
        A += np.eye(A.shape[1]) * (point.slack / multiplier)[..., None]
        r = mu / multiplier - point.slack + groups.sum(self.Z, shortfall)
        scaled, sd = linalg.correlation(A)
        solved = (
            np.linalg.solve(scaled, np.concatenate([M, r[..., None]], axis=2) / sd[..., None])
            / sd[..., None]
        )
        AM, Ar = solved[..., :-1], solved[..., -1]

        # The margins are curved in b, so the Hessian is mirrored wherever it is not concave.
        hessian = (M.mT @ AM).sum(axis=0)
        scale = np.sqrt(np.diagonal(hessian))
        values, vectors = np.linalg.eigh((hessian - bend) / scale / scale[:, None])
        score = np.einsum("skp,sk->p", M, multiplier + Ar) / scale
        dc = vectors @ (score @ vectors / np.maximum(abs(values), 1e-14)) / scale
        dl = Ar - AM @ dc
        dpi = shortfall - D * self._prices(dl)
        ds = M @ dc - groups.sum(self.Z, dpi)
        gain = float(w @ (dpi / point.pi) + (mu * ds / point.slack).sum())

        size = min(_room(point.pi, dpi), _room(point.slack, ds))
        multiplier = multiplier + _room(multiplier, dl) * dl
        for _ in range(40):
            trial = self._moved(point, size * dc, size * dpi, size * ds)
            if (trial.slack > 0).all() and (trial.pi > 0).all():
                rise = (
                    w @ np.log(trial.pi / point.pi) + (mu * np.log(trial.slack / point.slack)).sum()
                )
                if rise >= 1e-4 * size * gain - 1e-14 * self.n.sum():
                    return replace(trial, multiplier=multiplier), gain
            size /= 2
        return replace(point, multiplier=multiplier), gain

    def _moved(self, point: _Point, dc: Array, dpi: Array, ds: Array) -> _Point:
        """Where curvature would eat a slack, the cells give way, so that long steps survive."""
        m = np.hstack(self.margins.probabilities(point.coefficients + dc))
        pi = point.pi + dpi
        used = self.groups.sum(self.Z, pi)
        over = np.maximum(used + (point.slack + ds) / 2 - m, 0) / np.maximum(used, 1e-300)
        pi = pi * (1 - self.groups.spread(np.where(used > 0, over, 0).max(axis=1)))
        return _Point(
            point.coefficients + dc, pi, m - self.groups.sum(self.Z, pi), point.multiplier
        )

    def violation(self, point: _Point) -> float:
        """How far the point is from the Karush-Kuhn-Tucker conditions, relative to the sample."""
        M = self._derivatives(point)[0]
        cells = abs(self.counts.weight - point.pi * self._prices(point.multiplier))
        score = np.einsum("skp,sk->p", M, point.multiplier)
        scale = np.einsum("skp,sk->p", abs(M), point.multiplier + self.n)
        gap = self.groups.sum(cells) + (point.multiplier * point.slack).sum(axis=1)
        return float(max((gap / self.counts.n).max(), (abs(score) / scale).max(initial=0)))

    def covariance(self, point: _Point, m: Array) -> Array:
        """Of the margins, with the mass left over spread independently across occasions."""
        slack = np.where(point.slack > 1e4 * _LAST_BARRIER, point.slack, 0)
        left = np.maximum(1 - self.groups.sum(point.pi), 1e-9)[:, None, None]
        same = np.equal.outer(self.occasion, self.occasion)
        products = self.groups.gram(self.Z * np.sqrt(point.pi)[:, None])
        products += slack[..., None] * slack[:, None] / left
        products = np.where(same, np.eye(len(same)) * m[..., None], products)
        return np.asarray((products - m[..., None] * m[:, None]) / self.n[..., None])


def _room(x: Array, dx: Array) -> float:
    """The longest step, up to 1, that keeps x well above 0."""
    return float(0.995 / max(0.995, (-dx / x).max()))
