"""Response functions F = ... A2 log(A1 p), and their derivative H by the chain rule.

A1 is never formed: it acts on each observed profile's indicators (Koch et al. 1977, Appendix 2).
Every later step works on a stack of vectors, one for each population.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.estimate import NoEstimateError


class Indicators(Protocol):
    """The first operator, A1."""

    @property
    def width(self) -> int: ...

    def __call__(self, levels: Array, profile: Array) -> Array:
        """Each cell's column of A1, as a row."""


@dataclass(frozen=True)
class ByOccasion:
    """On occasion t, level j scores `tables[t][j]`: indicators for margins, values for means."""

    tables: Sequence[Array]

    @classmethod
    def margins(cls, sizes: Sequence[int]) -> ByOccasion:
        return cls([np.eye(size) for size in sizes])

    @property
    def occasion(self) -> Array:
        return np.repeat(np.arange(len(self.tables)), [table.shape[1] for table in self.tables])

    @property
    def width(self) -> int:
        return len(self.occasion)

    def __call__(self, levels: Array, profile: Array) -> Array:
        # Filled by column, which is several times faster than by row for narrow tables.
        Z = np.empty((self.width, len(levels)))
        start = 0
        for table, level in zip(self.tables, levels.T, strict=True):
            np.take(table.T, level, axis=1, out=Z[start : start + table.shape[1]], mode="wrap")
            start += table.shape[1]
        return Z.T


@dataclass(frozen=True)
class ByProfile:
    """A matrix with a column for each response profile, or the identity."""

    profiles: Array
    matrix: Array | None = None

    @property
    def width(self) -> int:
        return len(self.profiles if self.matrix is None else self.matrix)

    def __call__(self, levels: Array, profile: Array) -> Array:
        if self.matrix is None:
            return np.equal.outer(profile, np.arange(self.width)).astype(float)
        return self.matrix.T[profile]


@dataclass(frozen=True)
class Agreement:
    """The margins of occasions that share their levels, then whether each pair agrees."""

    occasions: int
    size: int

    @property
    def pairs(self) -> Array:
        return np.array(list(combinations(range(self.occasions), 2))).T

    @property
    def width(self) -> int:
        return self.occasions * self.size + len(self.pairs[0])

    def __call__(self, levels: Array, profile: Array) -> Array:
        margins = ByOccasion.margins([self.size] * self.occasions)(levels, profile)
        return np.hstack([margins, levels[:, self.pairs[0]] == levels[:, self.pairs[1]]])


class Step(Protocol):
    def value(self, G: Array) -> Array: ...

    def derivative(self, G: Array, D: Array) -> Array:
        """The step's Jacobian at G, times D."""


@dataclass(frozen=True)
class Linear:
    matrix: Array

    def value(self, G: Array) -> Array:
        return G @ self.matrix.T

    def derivative(self, G: Array, D: Array) -> Array:
        return self.matrix @ D


@dataclass(frozen=True)
class Add:
    constant: Array

    def value(self, G: Array) -> Array:
        return G + self.constant

    def derivative(self, G: Array, D: Array) -> Array:
        return D


class AgainstLast:
    """Each element but the last, less the last. As a matrix it could be too large to hold."""

    def value(self, G: Array) -> Array:
        return G[:, :-1] - G[:, -1:]

    def derivative(self, G: Array, D: Array) -> Array:
        return D[..., :-1, :] - D[..., -1:, :]


class Log:
    def value(self, G: Array) -> Array:
        return np.log(G)

    def derivative(self, G: Array, D: Array) -> Array:
        return D / G[..., None]


class Exp:
    def value(self, G: Array) -> Array:
        return np.exp(G)

    def derivative(self, G: Array, D: Array) -> Array:
        return D * np.exp(G)[..., None]


@dataclass(frozen=True)
class Kappa:
    """(p_o - p_e) / (1 - p_e) for each pair (Cohen 1960). It takes no logarithm of a margin."""

    source: Agreement

    def _parts(self, G: Array) -> tuple[Array, Array, Array, Array]:
        split = self.source.occasions * self.source.size
        margins = G[:, :split].reshape(len(G), self.source.occasions, -1)
        first, second = (margins[:, side] for side in self.source.pairs)
        return first, second, G[:, split:], (first * second).sum(axis=2)

    def value(self, G: Array) -> Array:
        *_, observed, chance = self._parts(G)
        return np.asarray((observed - chance) / (1 - chance))

    def derivative(self, G: Array, D: Array) -> Array:
        first, second, observed, chance = self._parts(G)
        slope = ((observed - 1) / (1 - chance) ** 2)[..., None]
        pairs = np.arange(chance.shape[1])
        by_margin = np.zeros((*chance.shape, self.source.occasions, self.source.size))
        by_margin[:, pairs, self.source.pairs[0]] = slope * second
        by_margin[:, pairs, self.source.pairs[1]] = slope * first
        by_agreement = np.eye(len(pairs)) / (1 - chance)[..., None]
        return np.asarray(
            np.concatenate([by_margin.reshape(*chance.shape, -1), by_agreement], axis=2) @ D
        )


class UndefinedError(NoEstimateError):
    """A function has no finite value in `population`."""

    def __init__(self, population: int) -> None:
        self.population = population


class Value(NamedTuple):
    F: Array
    H: Array
    zeros: Array  # how many logarithms of zero each population needed
    toward: Array  # the direction in which A1 p must move for it to need fewer


@dataclass(frozen=True)
class Chain:
    first: Indicators
    steps: Sequence[Step] = ()

    def __call__(self, a: Array, floor: Array) -> Value:
        """F and H at each row of a = A1 p. A zero under a logarithm becomes that row's `floor`."""
        G, D = a, np.eye(a.shape[1])[None]
        zeros, toward = np.zeros(len(a), int), np.zeros(a.shape)
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Log) and (empty := G == 0).any():
                    zeros += empty.sum(axis=1)
                    toward += (empty[:, None] @ D)[:, 0]
                    G = np.where(empty, floor[:, None], G)
                G, D = step.value(G), step.derivative(G, D)
        if not np.isfinite(G).all():
            raise UndefinedError(int(np.isfinite(G).all(axis=1).argmin()))
        return Value(G, np.broadcast_to(D, (len(a), *D.shape[1:])), zeros, toward)

    def values(self, a: Array) -> Array:
        """F alone. A row is not finite if any of its functions is undefined."""
        with np.errstate(all="ignore"):
            for step in self.steps:
                a = step.value(a)
        return a

    def defined(self, a: Array) -> Array:
        """Which functions rest on no logarithm of zero."""
        tainted = np.zeros(a.shape, bool)
        for step in self.steps:
            if isinstance(step, Log):
                tainted |= a == 0
                a = np.where(a == 0, 0.5, a)
            if isinstance(step, Linear):
                tainted = tainted @ abs(step.matrix.T) > 0
            elif isinstance(step, AgainstLast):
                tainted = tainted[:, :-1] | tainted[:, -1:]
            a = step.value(a)
            tainted = tainted[:, : a.shape[1]]
        return ~tainted
