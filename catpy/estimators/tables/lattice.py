"""The exact law of a weighted sum of a table's cells, when its values are evenly spaced.

Subjects are given their columns one at a time, by drawing without replacement. A state is the
column totals that remain, and holds the chance of each value of the sum so far. For the usual
scores this is far less work than listing the ways to fill each row.

Source: Pagano and Tritchler (1983).
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from catpy.core.arrays import Array
from catpy.core.progress import Progress
from catpy.estimators.tables.network import Clock

_FINEST = 1_000  # steps into which the largest weight may be cut
_ON_LATTICE = 1e-11  # how far from a step a weight may be, as a share of the largest
_MOST_WORK = 2e9  # states times columns times values
_MOST_STATES = 3_000_000
_MOST_HELD = 15_000_000  # chances, after any one subject
_MOST_SUBJECTS = 2_000
_BLOCK = 15_000  # chances that are moved at once


def law(counts: Array, centred: Array, clock: Clock) -> tuple[Array, Array] | None:
    """Return the values of sum w_ij n_ij given the margins, and their chances.

    The R x C weights are `centred` on both margins. There is no result if they are not multiples
    of one step, or if the work would be too great.
    """
    rows, totals = counts.sum(axis=1), counts.sum(axis=0)
    # A constant for a row or a column adds the same to every table.
    weights = centred - centred[:, :1] - centred[:1] + centred[0, 0]
    states = math.prod((totals + 1).tolist())
    if states > _MOST_STATES or rows.sum() > _MOST_SUBJECTS or not (step := _step(weights)):
        return None
    least, greatest = rows @ centred.min(axis=1), rows @ centred.max(axis=1)
    size = int((greatest - least) / step) + 3
    if states * len(totals) * size > _MOST_WORK or states / (totals.max() + 1) * size > _MOST_HELD:
        return None

    shifts = np.rint(weights / step).astype(np.int64)
    chances = _chances_modulo(size, np.repeat(shifts, rows, axis=0), totals, clock)
    mean = rows @ shifts @ totals / rows.sum()
    sums = math.floor(mean + least / step) + np.arange(size)
    return (sums - mean) * step, chances[sums % size]


def _step(weights: Array) -> float:
    """Return the largest number of which all the weights are multiples, or 0 if there is none."""
    largest, steps = float(abs(weights).max()), 1
    for share in np.unique(weights / (largest or 1)).tolist():
        fraction = Fraction(share).limit_denominator(_FINEST)
        steps = math.lcm(steps, fraction.denominator)
        if abs(fraction - share) > _ON_LATTICE or steps > _FINEST:
            return 0.0
    return largest / steps


def _chances_modulo(size: int, shifts: Array, totals: Array, clock: Clock) -> Array:
    """Return the chance of each sum modulo `size`. A subject's column picks one of its `shifts`."""
    shape, n = tuple((totals + 1).tolist()), len(shifts)
    remaining = np.indices(shape, np.int16).reshape(len(shape), -1)
    left = remaining.sum(axis=0)
    by_left = np.split(np.argsort(left, kind="stable"), np.cumsum(np.bincount(left))[:-1])
    chances = np.eye(1, size)
    with Progress("Exact test", n) as progress:
        for done, subject in enumerate(shifts % size):
            clock.check()
            progress.update(done)
            before, after = by_left[n - done], by_left[n - done - 1]
            following = np.zeros((len(after), size))
            for column, shift in enumerate(subject):
                # Every state that has room in this column comes from one with one more there.
                has_room = remaining[column, after] < totals[column]
                origins = np.where(has_room, after + math.prod(shape[column + 1 :]), before[0])
                draws = has_room * (remaining[column, after] + 1) / (n - done)
                _add_shifted(following, chances, np.searchsorted(before, origins), draws, shift)
            chances = following
    return np.asarray(chances[0])


def _add_shifted(total: Array, chances: Array, sources: Array, factors: Array, shift: int) -> None:
    """Add some rows of `chances`, scaled and rolled, in blocks that stay in the cache."""
    height = max(1, _BLOCK // total.shape[1])
    for start in range(0, len(total), height):
        block = slice(start, start + height)
        moved = chances[sources[block]]
        moved *= factors[block, None]
        total[block] += np.roll(moved, shift, axis=1)
