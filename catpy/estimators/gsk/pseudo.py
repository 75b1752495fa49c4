"""Pseudo-ML and pseudo-WLS: fit as if the occasions were independent, then repair the covariance.

Agresti, Lipsitz and Lang (1992). `covest` is "jackknife", "fulljackknife", "sandwich" or "naive".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from catpy.core.arrays import Array
from catpy.core.progress import Progress
from catpy.estimators import linalg, robust
from catpy.estimators.chain import Chain
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import Estimate, NoEstimateError
from catpy.estimators.gsk import wls
from catpy.estimators.gsk.moments import Functions, delta
from catpy.estimators.likelihood.likelihood import Block, Likelihood, Multinomial
from catpy.estimators.likelihood.multinomial_links import Link
from catpy.estimators.linalg import Reduced
from catpy.estimators.robust import PivotalError


class VanishingError(NoEstimateError):
    """The fit drives some marginal probabilities to 0: rows of (population, occasion, level)."""

    def __init__(self, margins: Sequence[Array]) -> None:
        self.cells = [(i, t, j) for t, m in enumerate(margins) for i, j in np.argwhere(m < 1e-6)]


class Margins(Likelihood):
    """The likelihood of the margins, with a block for each occasion."""

    def __init__(self, counts: Counts, links: Sequence[Link], design: Reduced) -> None:
        cuts = np.cumsum([size - 1 for size in counts.sizes])[:-1]
        self.units = [Multinomial(counts.margin(t), link) for t, link in enumerate(links)]
        parts = (
            map(np.ascontiguousarray, np.split(a, cuts, axis=1)) for a in (design.Z, design.offset)
        )
        super().__init__(list(map(Block, self.units, *parts)))

    def probabilities(self, c: Array) -> list[Array]:
        return [
            u.link.probabilities(b.eta(c)) for u, b in zip(self.units, self.blocks, strict=True)
        ]


def pml(
    counts: Counts, links: Sequence[Link], design: Reduced, covest: str, maxiter: int
) -> Estimate:
    margins = Margins(counts, links, design)
    maximum = margins.maximise(iterations=maxiter)
    c = maximum.coefficients
    if maximum.unbounded is not None:
        raise VanishingError(margins.probabilities(c))
    J = margins.derivatives(c, observed=covest == "naive")[1]
    root = maximum.cov_factor(J)
    if covest != "naive":
        u, shares = np.zeros((len(counts.weight), len(c))), []
        for t, (units, block) in enumerate(zip(margins.units, margins.blocks, strict=True)):
            pi, G = units.scores(block.eta(c))
            scores = np.pad(G @ block.Z, ((0, 0), (0, 1), (0, 0)))  # a missing response scores 0
            u += scores[counts.population, counts.levels[:, t]]
            shares.append(scores[:, :-1] * np.sqrt(pi)[..., None])
        if covest == "sandwich":
            root = robust.sandwich(root, u, counts.weight)
        else:
            d = _one_step(counts, J, shares, u)
            root = _jackknife(
                counts, _refits(margins, counts, c, d) if covest == "fulljackknife" else d
            )
    return Estimate(design, c, root, converged=maximum.converged)


def _one_step(counts: Counts, J: Array, shares: Sequence[Array], u: Array) -> Array:
    """One response on occasion t has the information `shares[t]' shares[t]`, by population."""
    group, first = counts.strata()
    own = np.zeros((len(first), *J.shape))
    for t, share in enumerate(shares):
        rows = share[counts.population[first]] * (counts.levels[first, t] >= 0)[:, None, None]
        own += rows.mT @ rows
    return robust.deletions(J, own, u, group)


def _jackknife(counts: Counts, d: Array) -> Array:
    return robust.jackknife(d, counts.weight, counts.weight @ (counts.levels >= 0).sum(axis=1))


def _refits(margins: Margins, counts: Counts, c: Array, d: Array) -> Array:
    """Carry each one-step deletion on to convergence, many at a time."""
    size = sum(block.Z.size + block.offset.size * block.Z.shape[1] for block in margins.blocks)
    with Progress("Jackknife", len(d)) as progress:
        for rows in robust.batches(len(d), size):
            blocks = []
            for t, (units, block) in enumerate(zip(margins.units, margins.blocks, strict=True)):
                levels = counts.levels[rows, t]
                y = np.repeat(units.y[None], len(levels), axis=0)
                y[np.arange(len(y)), counts.population[rows], levels] -= levels >= 0
                blocks.append(block._replace(units=replace(units, y=np.maximum(y, 0))))
            d[rows] = _score_together(Likelihood(blocks), c, d[rows], rows.start) - c
            progress.update(rows.stop)
    return d


def _score_together(batch: Likelihood, start: Array, step: Array, first_row: int) -> Array:
    c = np.broadcast_to(start, step.shape)
    loglik = batch.logliks(c)
    for _ in range(100):
        for _ in range(30):
            trial = batch.logliks(c + step)
            if not (worse := ~(trial >= loglik - 1e-12 * abs(loglik))).any():
                break
            step = np.where(worse[:, None], step / 2, step)
        else:
            break
        c, loglik = c + step, trial
        try:
            score, information = batch.derivatives(c)
            step = linalg.solve(information, score)
        except np.linalg.LinAlgError:
            break
        if batch.shift(c - start) > 20:  # one subject moves no finite estimate so far
            break
        if batch.shift(step) < 1e-9 and batch.is_interior(c):
            return np.asarray(c + step)
    raise PivotalError(
        first_row + int(np.nan_to_num(abs(c - start).max(axis=1), nan=np.inf).argmax())
    )


def pwls(
    functions: Functions, chain: Chain, occasion: Array, design: Reduced, covest: str
) -> Estimate:
    """`occasion` says which occasion each function belongs to."""
    working = replace(functions, V=functions.V * np.equal.outer(occasion, occasion))
    Z, y = wls.whitened(working, design)
    estimate = replace(wls.least_squares(Z, y, design, y.size), fit=None)
    if covest == "naive":
        return estimate
    assert functions.moments is not None and functions.value is not None
    counts, moments = functions.moments.counts, functions.moments
    XW = np.linalg.solve(wls.factor(working).mT, Z).mT
    u = counts.populations.apply(XW @ functions.value.H, moments.influence)
    if covest == "sandwich":
        return replace(estimate, cov_factor=robust.sandwich(estimate.cov_factor, u, counts.weight))
    if covest == "fulljackknife":
        d = _pwls_refits(functions, chain, occasion, design, Z, y) - estimate.coefficients
    else:
        n = (counts.margin(t).sum(axis=1)[:, None, None] for t in range(len(counts.sizes)))
        shares = [Z[:, occasion == t] / np.sqrt(size) for t, size in enumerate(n)]
        d = _one_step(counts, (Z.mT @ Z).sum(axis=0), shares, u)
    return replace(estimate, cov_factor=_jackknife(counts, d))


def _pwls_refits(
    functions: Functions, chain: Chain, occasion: Array, design: Reduced, Z: Array, y: Array
) -> Array:
    """Each deletion changes F and W in one population, and so one term of the normal equations."""
    assert functions.moments is not None
    moments, counts = functions.moments, functions.moments.counts
    a, n = moments.deleted()
    J, g = Z.mT @ Z, (Z.mT @ y[..., None])[..., 0]
    result = np.empty((len(a), Z.shape[2]))
    for rows in robust.batches(len(a), 4 * a.shape[1] ** 2 + J[0].size):
        own = counts.population[rows]
        if (alone := ~np.isfinite(chain.values(a[rows])).all(axis=1)).any():
            raise PivotalError(rows.start + int(alone.argmax()))
        before, e = moments.n[own] / n[rows], moments.influence[rows]
        V_a = (
            (moments.V[own] - before[..., None] * e[..., None] * e[:, None])
            * before[..., None]
            * before[:, None]
        )
        V_a[abs(V_a) < 1e-12 * abs(moments.V[own])] = 0
        value = chain(a[rows], np.ones(len(own)))
        rest = Functions(value.F, delta(value.H, V_a) * np.equal.outer(occasion, occasion))
        try:
            Zj, yj = wls.whitened(rest, replace(design, Z=design.Z[own], offset=design.offset[own]))
        except wls.SingularError as error:
            raise PivotalError(rows.start + error.population) from None
        score = g.sum(axis=0) - g[own] + (Zj.mT @ yj[..., None])[..., 0]
        result[rows] = linalg.solve(J.sum(axis=0) - J[own] + Zj.mT @ Zj, score)
    return result
