"""The response functions F, q in each of s populations, and their covariance V_F.

V_F = H V_a H' by the delta method, where H is the Jacobian of F in a = A1 p (Grizzle, Starmer and
Koch 1969). The jackknife is an alternative.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import robust
from catpy.estimators.chain import Chain, Linearization, UndefinedError
from catpy.estimators.counts import Counts
from catpy.estimators.covariance import BlockCovariance, Covariance
from catpy.estimators.gsk.moments import Moments, moments_of
from catpy.estimators.pairs import OfEachPair

# As in SAS, a zero proportion under a logarithm becomes this many subjects out of n.
ZERO_COUNT = 0.5

# A variance under this share of what its terms could add up to is the rounding error left by their
# cancellation: some fifty times the machine's precision.
_CANCELLED_VARIANCE = 1e-14


class DeletionError(UndefinedError):
    """A function of the whole sample is undefined without one subject of `population`."""


@dataclass(frozen=True)
class Functions:
    """Response functions F (s x q) with their covariance: all that WLS needs."""

    F: Array
    covariance: Covariance

    @property
    def se(self) -> Array:
        """The standard error of each function: s x q."""
        return np.asarray(np.sqrt(self.covariance.variances))


@dataclass(frozen=True)
class ChainFunctions(Functions):
    """Functions that `chain` gave from estimates of a = A1 p, with its Jacobian there."""

    chain: Chain
    linearization: Linearization


@dataclass(frozen=True)
class ObservedFunctions(ChainFunctions):
    """Functions of the observed proportions, whose `moments` tell each subject's influence."""

    moments: Moments

    @property
    def influence(self) -> Array:
        """The influence of one subject of each cell on its population's F: cells x q.

        It is H (z - a) / n, and V_F is the sum of its squares and products over the subjects.
        """
        return self.moments.influence_on(self.linearization.H)


def observe(counts: Counts, chain: Chain, present: Array | None = None) -> ObservedFunctions:
    """Return the functions of the observed proportions, with V_F by the delta method.

    `present` (s x q) says which functions each population has data on, if not all.
    """
    moments = moments_of(counts, chain.first)
    linearization = chain(moments.a, ZERO_COUNT / counts.n)
    with np.errstate(all="ignore"):
        V = moments.covariance_of(linearization.H)
    covariance = BlockCovariance(_without_rounding(V, linearization.H, moments.se), present)
    return ObservedFunctions(linearization.F, covariance, chain, linearization, moments)


def delta_method(H: Array, V_a: Array) -> Array:
    """Return H V_a H' (s x q x q), with exact zeros for a function that does not vary."""
    with np.errstate(all="ignore"):
        V = H @ V_a @ H.mT
    return _without_rounding(V, H, np.sqrt(np.maximum(np.diagonal(V_a, axis1=1, axis2=2), 0)))


def _without_rounding(V: Array, H: Array, sd_a: Array) -> Array:
    """Return the covariance V of H a, with zeros in place of what cancellation has left."""
    if not np.isfinite(V).all():
        raise UndefinedError(int(np.isfinite(V).all(axis=(1, 2)).argmin()))
    greatest_sd = (abs(H) @ sd_a[..., None])[..., 0]
    varies = np.diagonal(V, axis1=1, axis2=2) > _CANCELLED_VARIANCE * greatest_sd**2
    return _zero_constants(V, varies)


def jackknifed(functions: ObservedFunctions) -> ObservedFunctions:
    """Return the same functions, with V_F from the deletion of each subject in turn.

    In each population it is (n - 1)/n sum w_j (F_-j - mean F)(F_-j - mean F)'.
    """
    counts = functions.moments.counts
    populations, n = counts.populations, counts.n[:, None]
    F = _without_each(functions)
    if not np.isfinite(F).all():
        cell = np.isfinite(F).all(axis=1).argmin()
        raise DeletionError(int(counts.population[cell]))
    F -= populations.spread(populations.sum(F, counts.weight) / n)
    squares = populations.gram(F * np.sqrt(counts.weight)[:, None])
    V = _zero_constants(squares * ((n - 1) / n)[..., None], functions.se > 0)
    return replace(functions, covariance=BlockCovariance(V, functions.covariance.present))


def _without_each(functions: ObservedFunctions) -> Array:
    """Return F without one subject of each cell: cells x q."""
    chain, moments = functions.chain, functions.moments
    counts, step = moments.counts, next(iter(chain.steps), None)
    if isinstance(step, OfEachPair) and len(counts.n) * step.source.size**2 < len(counts.weight):
        return replace(chain, steps=chain.steps[1:]).values(step.without_each(counts))
    batches = robust.batches(len(counts.weight), chain.first.width)
    return np.vstack([chain.values(moments.deleted(cells).a) for cells in batches])


def _zero_constants(V: Array, varies: Array) -> Array:
    return np.asarray(V * (varies[..., None] & varies[:, None]))
