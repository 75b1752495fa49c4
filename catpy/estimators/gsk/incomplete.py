"""Response functions from incomplete profiles: by strata of like patterns, or by EM."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from catpy.core import limits
from catpy.core.arrays import Array, group_rows
from catpy.estimators.chain import Chain, Indicators, UndefinedError
from catpy.estimators.counts import Counts
from catpy.estimators.covariance import BlockCovariance
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk.functions import ZERO_COUNT, ChainFunctions

# EM converges linearly, and very slowly where much is missing, but its iterations are cheap.
_ITERATIONS = 50_000

# EM stops when no probability would grow by this share, or change by _NO_PROBABILITY.
_NO_GROWTH = 1e-9

# A probability under this is one that EM is taking to zero.
_NO_PROBABILITY = 1e-12

# An equation that holds to this share is taken to hold: it is less than the printed digits.
_NEARLY = 1e-6

# A singular value under this share of the largest marks a direction without information.
_NO_INFORMATION = 1e-10

# A function whose deviations are under this share of their terms does not vary.
_CANCELLED = 1e-7

# The completed profiles are copied several times, so they get this share of an array's bytes.
_MEMORY_SHARE = 1 / 8


class EmError(NoEstimateError):
    """EM gives no functions for `population`."""

    def __init__(self, population: int) -> None:
        self.population = population


class EmSizeError(EmError):
    """The incomplete profiles can be completed in too many ways."""


class EmConvergenceError(EmError):
    """The iterations ran out short of the maximum."""


class EmIdentificationError(EmError):
    """Joint tables that differ in the functions fit the data equally well."""


class Patterns(NamedTuple):
    """A table whose populations are the strata of another."""

    counts: Counts
    population: Array  # the population that each stratum came from
    answered: Array  # strata x occasions


def by_pattern(counts: Counts) -> Patterns:
    """Make a population of each pattern of missing responses in each population.

    Source: Koch, Imrey and Reinfurt (1972).
    """
    strata = counts.strata()
    split = Counts.sorted(
        strata.of_cell, counts.levels, counts.profile, counts.weight, counts.sizes
    )
    return Patterns(split, strata.population, strata.answered)


def em(counts: Counts, chain: Chain) -> ChainFunctions:
    """Return F (s x q) at each population's ML joint table, with V_F from its observed information.

    The joint table has just the cells that some observed profile could be completed to.

    Source: Lipsitz, Laird and Harrington (1994).
    """
    tables = [_JointTable(counts, population) for population in range(len(counts.n))]
    maxima = [table.maximise() for table in tables]
    a = np.array([t.mean(chain.first, maximum) for t, maximum in zip(tables, maxima, strict=True)])
    linearization = chain(a, ZERO_COUNT / counts.n)
    blocks = [
        table.covariance(chain.first, H, maximum)
        for table, H, maximum in zip(tables, linearization.H, maxima, strict=True)
    ]
    covariance = BlockCovariance(np.array(blocks))
    return ChainFunctions(linearization.F, covariance, chain, linearization)


class _EmIterate(NamedTuple):
    """The joint probabilities after an iteration, and what it found on the way."""

    pi: Array  # of each joint cell
    growth: Array  # the factor that pi was multiplied by; at the maximum, 1 wherever pi > 0
    profile_probability: Array  # of each observed profile: the sum of pi over its completions

    @property
    def support(self) -> Array:
        """Which joint cells have a positive probability."""
        return (self.growth > 1 - _NEARLY) & (self.pi > _NO_PROBABILITY)


class _JointTable:
    """The likelihood of one population's joint table, given complete and incomplete profiles.

    Completion k takes the observed profile `source[k]` to the joint cell `cell[k]`.
    """

    def __init__(self, counts: Counts, population: int) -> None:
        rows = counts.populations.rows(population)
        self.population, self.weight = population, counts.weight[rows]
        levels = counts.levels[rows]
        ways = np.where(levels < 0, np.array(counts.sizes, float), 1).prod(axis=1)
        needed_bytes = ways.sum() * len(counts.sizes) * 8
        if ways.max() > limits.EM_CELLS or needed_bytes > _MEMORY_SHARE * limits.ARRAY_BYTES:
            raise EmSizeError(population)
        self.source, completed = _completions(levels, counts.sizes)
        self.cell, self.first_completion = group_rows(completed)
        self.cell_levels = completed[self.first_completion]
        if len(self.cell_levels) > limits.EM_CELLS:
            raise EmSizeError(population)

    def maximise(self) -> _EmIterate:
        """Run EM from equal probabilities."""
        w, n = self.weight, self.weight.sum()
        pi = np.full(len(self.cell_levels), 1 / len(self.cell_levels))
        for _ in range(_ITERATIONS):
            profile_probability = np.bincount(self.source, pi[self.cell])
            growth = np.bincount(self.cell, (w / profile_probability)[self.source]) / n
            pi *= growth
            # The optimality conditions: no cell would gain, and those that would lose are empty.
            if growth.max() < 1 + _NO_GROWTH and (pi * abs(growth - 1)).max() < _NO_PROBABILITY:
                break
        if growth.max() > 1 + _NEARLY:
            raise EmConvergenceError(self.population)
        return _EmIterate(pi, growth, profile_probability)

    def mean(self, first: Indicators, maximum: _EmIterate) -> Array:
        """Return a = A1 pi, from the cells of positive probability."""
        pi = maximum.pi[maximum.support]
        return np.asarray(pi @ self._indicators(first, maximum) / pi.sum())

    def covariance(self, first: Indicators, H: Array, maximum: _EmIterate) -> Array:
        """Return the covariance of H a, for H of q x width."""
        support, deviations = maximum.support, self._indicators(first, maximum)
        deviations -= self.mean(first, maximum)
        D = deviations @ H.T
        if not np.isfinite(D).all():
            raise UndefinedError(self.population)
        D *= abs(D).max(axis=0) > _CANCELLED * (abs(deviations) @ abs(H.T)).max(axis=0)

        # The information is B'B, so the covariance is Y'Y where B'Y = D, if that has a solution.
        B = np.zeros((len(self.weight), len(support)))
        root_information = np.sqrt(self.weight) / maximum.profile_probability
        B[self.source, self.cell] = root_information[self.source]
        scale = np.linalg.norm(B[:, support], axis=0)[:, None]
        left, right = B[:, support].T / scale, D / scale
        Y = np.linalg.lstsq(left, right, rcond=_NO_INFORMATION)[0]
        if (abs(left @ Y - right).max(axis=0) > _NEARLY * abs(right).max(axis=0)).any():
            raise EmIdentificationError(self.population)
        return np.asarray(Y.T @ Y)

    def _indicators(self, first: Indicators, maximum: _EmIterate) -> Array:
        return first(self.cell_levels[maximum.support], self.first_completion[maximum.support])


def _completions(levels: Array, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """Return, for every way to complete a row of `levels`, that row and the completed levels."""
    source = np.arange(len(levels))
    for t, size in enumerate(sizes):
        copies = np.where(levels[:, t] < 0, size, 1)
        source, levels = np.repeat(source, copies), np.repeat(levels, copies, axis=0)
        missing = levels[:, t] < 0
        levels[missing, t] = np.arange(missing.sum()) % size
    return source, levels
