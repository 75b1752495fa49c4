"""The fewest pseudo-subjects that make V_F regular (Koch et al. 1977, Appendix 1)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators import linalg
from catpy.estimators.chain import ByProfile, Chain
from catpy.estimators.counts import Counts
from catpy.estimators.estimate import NoEstimateError
from catpy.estimators.gsk.moments import Functions, observe

HALF = 0.5  # the weight of a pseudo-subject that F itself needs


class IrreparableError(NoEstimateError):
    """The functions are dependent whatever the data."""


@dataclass(frozen=True)
class Smoothing:
    """Pseudo-subjects of two kinds: `filling` count in F and V_F, and `spreading` in V_F only."""

    counts: Counts
    chain: Chain
    filling: Counts
    spreading: Counts

    def functions(self, weight: float) -> Functions:
        filled = self.counts.plus(self.filling)
        light = replace(self.spreading, weight=np.full(len(self.spreading.weight), weight))
        spread = observe(filled.plus(light), self.chain)
        return replace(spread, F=observe(filled, self.chain).F)


def smooth(counts: Counts, chain: Chain, weight: float, within: Array | None = None) -> Smoothing:
    """`within` marks the entries of V_F that the fit uses, if not all."""
    nobody = _subjects(counts, np.zeros(0, int), counts.levels[:0], counts.profile[:0], HALF)
    result = Smoothing(counts, chain, nobody, nobody)
    for _ in range(2 * chain.first.width + 1):
        filled = counts.plus(result.filling)
        value = observe(filled, chain).value
        assert value is not None
        if (empty := np.flatnonzero(value.zeros)).size:
            levels, profile, _ = _furthest(counts, chain, empty, value.toward[empty])
            more = _subjects(counts, empty, levels, profile, HALF)
            result = replace(result, filling=result.filling.plus(more))
            continue

        # The profiles are chosen at a weight that leaves no doubt about the rank gained.
        functions = result.functions(max(weight, 0.01))
        assert functions.value is not None and functions.moments is not None
        V = functions.V * (1 if within is None else within)
        singular = np.flatnonzero(linalg.ranks(V) < V.shape[1])
        if not singular.size:
            return result
        R, sd = linalg.correlation(V[singular])
        null = np.linalg.eigh(R)[1][..., 0] / sd
        H = functions.value.H[singular]
        slope = (null[:, None] @ H)[:, 0]
        centre = (slope * functions.moments.a[singular]).sum(axis=1)
        up, down = (_furthest(counts, chain, singular, sign * slope) for sign in (1, -1))
        reach = np.array([up[2] - centre, down[2] + centre])
        if (reach.max(axis=0) <= 1e-7 * (abs(null)[:, None] @ abs(H)).sum(axis=(1, 2))).any():
            break
        rises = reach[0] >= reach[1]
        levels, profile = np.where(rises[:, None], up[0], down[0]), np.where(rises, up[1], down[1])
        more = _subjects(counts, singular, levels, profile, weight)
        result = replace(result, spreading=result.spreading.plus(more))
    raise IrreparableError


def _subjects(
    counts: Counts, populations: Array, levels: Array, profile: Array, weight: float
) -> Counts:
    return Counts(populations, levels, profile, np.full(len(populations), weight), counts.sizes)


def _furthest(
    counts: Counts, chain: Chain, populations: Array, slope: Array
) -> tuple[Array, Array, Array]:
    """For each row of `slope`, the profile with the largest slope'z: levels, number and value."""
    first = chain.first
    if isinstance(first, ByProfile):
        values = slope if first.matrix is None else slope @ first.matrix
        return first.profiles[values.argmax(axis=1)], values.argmax(axis=1), values.max(axis=1)

    # One occasion at a time, from the commonest levels. For margins and means one pass is exact.
    sizes, unnumbered = counts.sizes, np.zeros(len(populations), int)
    levels = np.column_stack(
        [counts.margin(t)[populations].argmax(axis=1) for t in range(len(sizes))]
    )
    best = (first(levels, unnumbered) * slope).sum(axis=1)
    noise = 1e-7 * abs(slope).max(axis=1)
    for _ in range(2):
        for t, size in enumerate(sizes):
            for level in range(size):
                trial = np.where(np.arange(len(sizes)) == t, level, levels)
                value = (first(trial, unnumbered) * slope).sum(axis=1)
                better = value > best + noise
                levels[better], best[better] = trial[better], value[better]
    return levels, unnumbered, best
