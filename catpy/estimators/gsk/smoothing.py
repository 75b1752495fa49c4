"""The fewest pseudo-subjects that make V_F regular.

If v'F does not vary in a population, a subject whose z makes v'H(z - a) large in size breaks that
dependence. One is added for each missing rank, with a small weight, to V_F alone. Only where F
itself would not exist, for a zero under a logarithm, does a pseudo-subject count in F too.

Source: Koch et al. (1977), Appendix 1.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.chain import ByProfile, Chain, Indicators
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk.functions import ObservedFunctions, observe

FILLING_WEIGHT = 0.5  # of a pseudo-subject that F itself needs

# The profiles are chosen at a weight of at least this, which leaves no doubt about the rank gained.
_SEARCH_WEIGHT = 0.01

# A difference in v'Hz under this share of its terms is an error in the null vector v, which has
# only about half the digits of V_F.
_NULL_VECTOR_ERROR = 1e-7

# Sweeps over the occasions in search of a profile. For margins and means the first is exact.
_SWEEPS = 2


class IrreparableError(NoEstimateError):
    """The functions are dependent whatever the data."""


@dataclass(frozen=True)
class Smoothing:
    """A table with pseudo-subjects: `filling` count in F and V_F, and `spreading` in V_F only."""

    counts: Counts
    chain: Chain
    filling: Counts
    spreading: Counts

    def unspread(self) -> ObservedFunctions:
        """Return the functions of the real subjects and the filling ones."""
        return observe(self.counts.plus(self.filling), self.chain)

    def functions(self, weight: float) -> ObservedFunctions:
        """Return the smoothed functions, with this weight for each spreading subject."""
        spreading = replace(self.spreading, weight=np.full(len(self.spreading.weight), weight))
        spread = observe(self.counts.plus(self.filling).plus(spreading), self.chain)
        return replace(spread, F=self.unspread().F)


class _Profiles(NamedTuple):
    """A response profile for each of some populations, with its value of a linear function of z."""

    levels: Array
    number: Array  # 0 if the first operator makes no use of it
    value: Array


def smooth(counts: Counts, chain: Chain, weight: float, occasion: Array | None = None) -> Smoothing:
    """Return the pseudo-subjects that make V_F regular, or raise `IrreparableError`.

    Given the `occasion` of each function, only the blocks within occasions are made regular.
    """
    nobody = Counts(
        np.zeros(0, int), counts.levels[:0], counts.profile[:0], np.zeros(0), counts.sizes
    )
    smoothing = Smoothing(counts, chain, nobody, nobody)
    # Each pass fills a zero or gains a rank, and there are at most `width` of either.
    for _ in range(2 * chain.first.width + 1):
        linearization = smoothing.unspread().linearization
        if (empty := np.flatnonzero(linearization.zeros)).size:
            profiles = _highest(counts, chain.first, empty, linearization.zeros_gradient[empty])
            added = _subjects(counts, empty, profiles, FILLING_WEIGHT)
            smoothing = replace(smoothing, filling=smoothing.filling.plus(added))
            continue

        functions = smoothing.functions(max(weight, _SEARCH_WEIGHT))
        covariance = functions.covariance
        V = (covariance if occasion is None else covariance.within(occasion)).blocks
        singular = np.flatnonzero(linalg.ranks(V) < V.shape[1])
        if not singular.size:
            return smoothing
        profiles = _breaking_dependence(counts, functions, singular, V[singular])
        added = _subjects(counts, singular, profiles, weight)
        smoothing = replace(smoothing, spreading=smoothing.spreading.plus(added))
    raise IrreparableError


def _subjects(counts: Counts, populations: Array, profiles: _Profiles, weight: float) -> Counts:
    weights = np.full(len(populations), weight)
    return Counts(populations, profiles.levels, profiles.number, weights, counts.sizes)


def _breaking_dependence(
    counts: Counts, functions: ObservedFunctions, populations: Array, V: Array
) -> _Profiles:
    """Return the profiles with the largest |v'H(z - a)|, for a null vector v of each singular V."""
    correlations, sd = linalg.correlation(V)
    null_vector = (np.linalg.eigh(correlations)[1][..., 0] / sd)[:, None]
    H = functions.linearization.H[populations]
    gradient = (null_vector @ H)[:, 0]
    mean = (gradient * functions.moments.a[populations]).sum(axis=1)

    highest = _highest(counts, functions.chain.first, populations, gradient)
    lowest = _highest(counts, functions.chain.first, populations, -gradient)
    above, below = highest.value - mean, lowest.value + mean
    distance = np.maximum(above, below)
    noise = _NULL_VECTOR_ERROR * (abs(null_vector) @ abs(H)).sum(axis=(1, 2))
    if (distance <= noise).any():
        raise IrreparableError
    upward = above >= below
    return _Profiles(
        np.where(upward[:, None], highest.levels, lowest.levels),
        np.where(upward, highest.number, lowest.number),
        distance,
    )


def _highest(counts: Counts, first: Indicators, populations: Array, gradient: Array) -> _Profiles:
    """Return the profile with the largest gradient'z, for each row of `gradient`."""
    if isinstance(first, ByProfile):
        values = gradient if first.matrix is None else gradient @ first.matrix
        number = values.argmax(axis=1)
        return _Profiles(first.profiles[number], number, values.max(axis=1))

    # The profiles are too many to list, so change one occasion at a time from the commonest levels.
    occasions, unnumbered = np.arange(len(counts.sizes)), np.zeros(len(populations), int)
    margins = [counts.margin(t)[populations] for t in range(len(occasions))]
    levels = np.column_stack([margin.argmax(axis=1) for margin in margins])
    best = (first(levels, unnumbered) * gradient).sum(axis=1)
    noise = _NULL_VECTOR_ERROR * abs(gradient).max(axis=1)
    changes = [(t, level) for t, size in enumerate(counts.sizes) for level in range(size)]
    for t, level in changes * _SWEEPS:
        trial = np.where(occasions == t, level, levels)
        value = (first(trial, unnumbered) * gradient).sum(axis=1)
        better = value > best + noise
        levels[better], best[better] = trial[better], value[better]
    return _Profiles(levels, unnumbered, best)
