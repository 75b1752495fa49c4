"""Incomplete responses: strata by pattern, and the EM algorithm."""

from __future__ import annotations

import numpy as np

from catpy.core import limits
from catpy.core.arrays import Array, group_rows
from catpy.estimators.chain import Chain, Indicators
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk.moments import Functions, delta

_ITERATIONS = 50_000


class EmError(NoEstimateError):
    """`cause` is "size", "convergence" or "identity"."""

    def __init__(self, cause: str, population: int = 0) -> None:
        self.cause, self.population = cause, population


def by_pattern(counts: Counts) -> tuple[Counts, Array, Array]:
    """Each pattern of missingness as a population of its own (Koch, Imrey and Reinfurt 1972).

    Also returns the population that each came from, and the occasions that it has.
    """
    stratum, first = counts.strata()
    rows = np.argsort(stratum, kind="stable")
    split = Counts(
        stratum[rows], counts.levels[rows], counts.profile[rows], counts.weight[rows], counts.sizes
    )
    return split, counts.population[first], counts.levels[first] >= 0


def em(counts: Counts, chain: Chain) -> Functions:
    """F at the ML joint table, and V_F from its observed information (Lipsitz et al. 1994)."""
    moments = []
    for population in range(len(counts.n)):
        rows = counts.populations.rows(population)
        try:
            moments.append(
                _joint(counts.levels[rows], counts.weight[rows], counts.sizes, chain.first)
            )
        except EmError as error:
            raise EmError(error.cause, population) from None
    a, V_a = map(np.array, zip(*moments, strict=True))
    value = chain(a, 0.5 / counts.n)
    return Functions(value.F, delta(value.H, V_a), value=value)


def _joint(
    levels: Array, w: Array, sizes: tuple[int, ...], first: Indicators
) -> tuple[Array, Array]:
    owner, reached = _completions(levels, sizes)
    cell, distinct = group_rows(reached)
    if len(distinct) > limits.EM_CELLS:
        raise EmError("size")

    pi = np.full(len(distinct), 1 / len(distinct))
    for _ in range(_ITERATIONS):
        chance = np.bincount(owner, pi[cell])
        ratio = np.bincount(cell, (w / chance)[owner]) / w.sum()
        pi *= ratio
        # The optimality conditions: no cell would gain, and those that would lose are empty.
        if ratio.max() < 1 + 1e-9 and (pi * abs(ratio - 1)).max() < 1e-12:
            break
    else:
        if ratio.max() > 1 + 1e-6:
            raise EmError("convergence")

    support = (ratio > 1 - 1e-6) & (pi > 1e-12)
    Z = first(reached[distinct][support], distinct[support])
    a = pi[support] @ Z / pi[support].sum()
    # The information is B'B, so cov(a) = Y'Y where B'Y = Z - a, if that has a solution.
    B = np.zeros((len(w), len(pi)))
    B[owner, cell] = (np.sqrt(w) / chance)[owner]
    scale = np.linalg.norm(B[:, support], axis=0)[:, None]
    left, right = B[:, support].T / scale, (Z - a) / scale
    Y = np.linalg.lstsq(left, right, rcond=1e-10)[0]
    if abs(left @ Y - right).max() > 1e-6 * abs(right).max():
        raise EmError("identity")
    return a, Y.T @ Y


def _completions(levels: Array, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """Every complete profile that each row could be, with the row that it came from."""
    ways = np.where(levels < 0, np.array(sizes, float), 1).prod(axis=1)
    if ways.max() > limits.EM_CELLS or ways.sum() * len(sizes) * 8 > limits.ARRAY_BYTES / 8:
        raise EmError("size")
    owner = np.arange(len(levels))
    for t, size in enumerate(sizes):
        copies = np.where(levels[:, t] < 0, size, 1)
        owner, levels = np.repeat(owner, copies), np.repeat(levels, copies, axis=0)
        gaps = levels[:, t] < 0
        levels[gaps, t] = np.arange(gaps.sum()) % size
    return owner, levels
