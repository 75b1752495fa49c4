"""Tests of marginal homogeneity (Agresti, Lipsitz and Lang 1992), for all populations at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array, Segments, group_rows
from catpy.estimators import linalg
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import ChiSquare
from catpy.estimators.tables.ipf import deviance, ipf


class Statistics(NamedTuple):
    """One test, in each population. `df` is below `nominal` where a covariance is singular."""

    df: Array
    value: Array
    nominal: int


def tests(counts: Counts, z: Array) -> dict[str, Statistics]:
    """z is cells x occasions x k: scores (k = 1), or the indicators of all levels but one."""
    groups, w = counts.populations, counts.weight
    _, T, k = z.shape
    seen = (counts.levels >= 0)[..., None]
    z = (z - z[seen[..., 0]][0]) * seen
    n = groups.sum(seen[..., 0].astype(float), w)[..., None]
    totals = groups.sum(z.reshape(len(z), -1), w).reshape(-1, T, k)
    n = np.where(n > 0, n, np.nan)
    means = totals / n
    pooled = totals.sum(axis=1, keepdims=True) / n.sum(axis=1, keepdims=True)

    def wald(centre: Array) -> Statistics:
        influence = (z - groups.spread(centre)) * seen / groups.spread(n)
        d = (influence[:, :-1] - influence[:, -1:]).reshape(len(z), -1)
        d[abs(d) < 1e-13 * abs(influence).max(axis=(1, 2))[:, None]] = 0
        V = groups.gram(np.nan_to_num(d) * np.sqrt(w)[:, None])
        return _quadratic((means[:, :-1] - means[:, -1:]).reshape(len(n), -1), V)

    return {"Score": wald(means), "Null score": wald(pooled), "CMH": _cmh(counts, z, seen)}


def _cmh(counts: Counts, z: Array, seen: Array) -> Statistics:
    """Each subject is a stratum, whose responses are permuted among its occasions."""
    groups, (cells, T, k) = counts.populations, z.shape
    visits = seen.sum(axis=1, keepdims=True)
    r = (z - z.sum(axis=1, keepdims=True) / visits) * seen
    r[abs(r) < 1e-13 * abs(z).max()] = 0
    stratum, first = counts.strata()
    order = np.argsort(stratum, kind="stable")
    rows = (r * np.sqrt(counts.weight)[:, None, None])[order].reshape(cells * T, k)
    R = Segments(np.repeat(stratum[order], T)).gram(rows)
    m = seen[first, :-1].astype(float)
    P = (np.eye(T - 1) * m - m * m.mT / visits[first]) / np.maximum(visits[first] - 1, 1)
    V = np.einsum("gtu,gab->gtaub", P, R).reshape(len(first), (T - 1) * k, -1)
    g = groups.sum(r[:, :-1].reshape(cells, -1), counts.weight)
    return _quadratic(g, Segments(counts.population[first]).sum(V))


def _quadratic(d: Array, V: Array) -> Statistics:
    W, ranks = linalg.whitener(V)
    value = ((W @ d[..., None]) ** 2).sum(axis=(1, 2))
    return Statistics(ranks, np.where(ranks > 0, value, np.nan), d.shape[1])


def indicators(counts: Counts) -> Array:
    return np.equal.outer(counts.levels, np.arange(counts.sizes[0] - 1)).astype(float)


def ridits(counts: Counts) -> Array:
    """The midranks of all a population's responses, over their number."""
    pooled = np.sum([counts.margin(t) for t in range(len(counts.sizes))], axis=0)
    scores = (np.cumsum(pooled, axis=1) - pooled / 2) / pooled.sum(axis=1, keepdims=True)
    return np.asarray(scores[counts.population[:, None], counts.levels])


def within_ranks(counts: Counts) -> Array:
    """Midranks within each subject, which make CMH Friedman's test."""
    tied = np.equal.outer(counts.levels, np.arange(counts.sizes[0])).sum(axis=1)
    return np.take_along_axis(np.cumsum(tied, axis=1) - (tied - 1) / 2, counts.levels, axis=1)


def symmetry(levels: Array, w: Array, size: int) -> dict[str, ChiSquare]:
    """Likelihood-ratio tests for one population. An empty set of permuted cells has no df."""
    shape = (size,) * levels.shape[1]
    cells = np.indices(shape).reshape(len(shape), -1).T
    y = np.bincount(np.ravel_multi_index(tuple(levels.T), shape), w, len(cells))
    orbit = group_rows(np.sort(cells, axis=1))[0]
    totals = np.bincount(orbit, y)
    used = totals[orbit] > 0
    cells, y, orbit = cells[used], y[used], orbit[used]
    symmetric = ChiSquare.of(
        len(y) - (totals > 0).sum(), deviance(y, totals[orbit] / np.bincount(orbit)[orbit])
    )

    quasi = ipf(y, [orbit, *cells.T], "logl", 1e-13, 20_000)
    X = np.equal.outer(cells, np.arange(size)).reshape(len(y), -1).astype(float)
    _, first, own = np.unique(orbit, return_index=True, return_inverse=True)
    free = linalg.split_space(X - X[first[own]])[0].shape[1]  # parameters beyond symmetry's
    if not quasi.converged or quasi.fitted.min() < 1e-3 * min(1, y[y > 0].min()):
        return {"Symmetry": symmetric}  # quasi-symmetry has no finite estimate
    G2 = deviance(y, quasi.fitted)
    return {
        "Symmetry": symmetric,
        "Quasi-symmetry": ChiSquare.of(symmetric.df - free, G2),
        "Difference": ChiSquare.of(free, symmetric.value - G2),
    }
