"""The observed functions F and their covariance V_F, a stack with one block a population."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.chain import ByOccasion, Chain, Indicators, UndefinedError, Value
from catpy.estimators.counts import Counts


class Moments:
    """a = A1 p. With missing responses, each element is the mean of those who have it."""

    def __init__(self, counts: Counts, first: Indicators) -> None:
        self.counts, self._first = counts, first
        groups, w = counts.populations, counts.weight
        Z = first(counts.levels, counts.profile)
        self.seen: Array | None = None
        self.n = counts.n[:, None]
        if not counts.complete:
            assert isinstance(first, ByOccasion)
            self.seen = (counts.levels >= 0)[:, first.occasion].astype(float)
            self.n = groups.sum(self.seen, w)
            Z *= self.seen
        self.totals = groups.sum(Z, w)
        self._divisor = np.where(self.n > 0, self.n, 1)
        self.a = np.where(self.n > 0, self.totals / self._divisor, 1)

        # Measured from the heaviest cell, a constant is exactly 0 and a weight of 1E-20 survives.
        heaviest = np.flatnonzero(w == groups.spread(np.maximum.reduceat(w, groups.starts)))
        Z -= groups.spread(
            Z[heaviest[np.unique(counts.population[heaviest], return_index=True)[1]]]
        )
        if self.seen is not None:
            Z *= self.seen
        Z -= groups.spread(groups.sum(Z, w) / self._divisor)
        if self.seen is not None:
            Z *= self.seen
        Z *= np.sqrt(w)[:, None]
        self._weighted = Z

    @cached_property
    def influence(self) -> Array:
        """(z - a) / n for each cell."""
        divisor = self.counts.populations.spread(self._divisor)
        return np.asarray(self._weighted / np.sqrt(self.counts.weight)[:, None] / divisor)

    @cached_property
    def V(self) -> Array:
        squares = self.counts.populations.gram(self._weighted)
        return np.asarray(squares / self._divisor[..., None] / self._divisor[:, None])

    def deleted(self) -> tuple[Array, Array]:
        """For each cell, a and n without one of its subjects."""
        counts, seen = self.counts, 1.0 if self.seen is None else self.seen
        Z = self._first(counts.levels, counts.profile) * seen
        n = self.n[counts.population] - seen
        with np.errstate(all="ignore"):
            a = (self.totals[counts.population] - Z) / n
        return np.where(self.n[counts.population] > 0, a, 1), n


@dataclass(frozen=True)
class Functions:
    """`present` is False for a function that a population has no data on."""

    F: Array
    V: Array
    present: Array | None = None
    value: Value | None = None
    moments: Moments | None = None

    @property
    def se(self) -> Array:
        """V may also hold only the variances, as a column."""
        return np.sqrt(
            self.V[..., 0] if self.V.shape[2] == 1 else np.diagonal(self.V, axis1=1, axis2=2)
        )


def observe(counts: Counts, chain: Chain) -> Functions:
    """F, and V_F by the delta method. A zero under a logarithm becomes 0.5 / n, as in SAS."""
    moments = Moments(counts, chain.first)
    value = chain(moments.a, 0.5 / counts.n)
    return Functions(value.F, delta(value.H, moments.V), None, value, moments)


def delta(H: Array, V_a: Array) -> Array:
    with np.errstate(all="ignore"):
        V = H @ V_a @ H.mT
    if not np.isfinite(V).all():
        raise UndefinedError(int(np.isfinite(V).all(axis=(1, 2)).argmin()))
    # A variance that is only the rounding error of a cancellation must not pass for a real one.
    sd = np.sqrt(np.maximum(np.diagonal(V_a, axis1=1, axis2=2), 0))
    varies = np.diagonal(V, axis1=1, axis2=2) > 1e-14 * (abs(H) @ sd[..., None])[..., 0] ** 2
    return np.asarray(V * (varies[..., None] & varies[:, None]))


class DeletionError(UndefinedError):
    """Something that exists for the whole sample does not without one subject of `population`."""


def jackknifed(functions: Functions, chain: Chain) -> Functions:
    """The same functions, with V_F from the deletion of each subject in turn."""
    assert functions.moments is not None
    counts = functions.moments.counts
    groups, n = counts.populations, counts.n[:, None]
    F = chain.values(functions.moments.deleted()[0])
    if not np.isfinite(F).all():
        raise DeletionError(int(counts.population[np.isfinite(F).all(axis=1).argmin()]))
    F -= groups.spread(groups.sum(F, counts.weight) / n)
    V = groups.gram(F * np.sqrt(counts.weight)[:, None]) * ((n - 1) / n)[..., None]
    varies = functions.se > 0
    return replace(functions, V=V * (varies[..., None] & varies[:, None]))
