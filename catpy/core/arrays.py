"""Array types, and arithmetic on grouped rows in place of loops over populations or clusters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A key that would pass this is renumbered first, so that it never overflows 64 bits.
_LARGEST_KEY = 2**62

# Marking keys in a table of their range beats sorting them, until the table has this many entries
# for each key, beyond a size that costs nothing.
_ENTRIES_PER_KEY = 8
_FREE_ENTRIES = 1024


def group(columns: Sequence[Array], sizes: Sequence[int], rows: int) -> tuple[Array, Array]:
    """Number the distinct rows of columns of codes in 0..size-1, in lexicographic order.

    Returns each row's group, and each group's first row.
    """
    key: Array = np.zeros(rows, np.int32 if math.prod(sizes) < 2**31 else np.int64)
    span = 1
    for codes, size in zip(columns, sizes, strict=True):
        if span * size >= _LARGEST_KEY:
            key, present = compress(key, span)
            span = len(present)
        key *= size
        key += codes
        span *= size
    key, present = compress(key.astype(np.intp, copy=False), span)
    first = np.empty(len(present), np.intp)
    first[key[::-1]] = np.arange(rows - 1, -1, -1)  # the earliest row is written last
    return key, first


def compress(key: Array, span: int) -> tuple[Array, Array]:
    """Renumber keys in 0..span-1 without gaps. Returns the new keys, and the old one of each."""
    if span > _ENTRIES_PER_KEY * len(key) + _FREE_ENTRIES:
        present, key = np.unique(key, return_inverse=True)
        return key, present
    seen = np.zeros(span, bool)
    seen[key] = True
    present = np.flatnonzero(seen)
    if len(present) == span:
        return key, present
    return np.take(np.cumsum(seen) - 1, key), present


def group_rows(codes: Array) -> tuple[Array, Array]:
    """Number the distinct rows of a matrix of integers from -1 up, as `group` does."""
    columns = np.add(codes.T, 1, dtype=np.intp)
    return group(list(columns), (columns.max(axis=1, initial=0) + 1).tolist(), len(codes))


class _Bin(NamedTuple):
    """Groups of similar size, laid side by side and padded to the size of the largest."""

    groups: Array
    rows: Array  # groups x largest size: the row at each position
    real: Array  # False at the padding


class Segments:
    """Sums and products within groups, for rows that are sorted by group.

    `of` numbers each row's group from 0, and every group has at least one row. `sizes` and `starts`
    are each group's number of rows and its first row.
    """

    def __init__(self, of: Array) -> None:
        self.of = of
        self.sizes = np.bincount(of)
        self.starts = np.cumsum(self.sizes) - self.sizes

    def __len__(self) -> int:
        return len(self.sizes)

    def rows(self, segment: int) -> slice:
        """Return the rows of one group."""
        return slice(self.starts[segment], self.starts[segment] + self.sizes[segment])

    def spread(self, values: Array) -> Array:
        """Return each row's copy of its group's value, or something that broadcasts to that."""
        return values if len(self) == 1 else np.repeat(values, self.sizes, axis=0)

    def sum(self, rows: Array, weights: Array | None = None) -> Array:
        """Return each group's sum of its rows, which must be a matrix if there are `weights`."""
        if weights is None and rows.ndim == 2 and rows.dtype == float and rows.flags.f_contiguous:
            # Columns that lie together in memory are summed faster one at a time.
            sums = [np.bincount(self.of, column) for column in rows.T]
            return np.reshape(sums, (rows.shape[1], len(self))).T
        if weights is None:
            return np.add.reduceat(rows, self.starts, axis=0)
        total = np.empty((len(self), rows.shape[1]))
        for groups, stack, w in self._stacks(rows, weights[:, None]):
            total[groups] = (w.mT @ stack)[:, 0]
        return total

    def gram(self, rows: Array) -> Array:
        """Return each group's sum of the outer products of its rows: groups x k x k."""
        total = np.empty((len(self), rows.shape[1], rows.shape[1]))
        for groups, stack in self._stacks(rows):
            total[groups] = stack.mT @ stack
        return total

    def apply(self, matrices: Array, rows: Array) -> Array:
        """Return each row times its group's matrix: rows x m, for matrices groups x m x k."""
        result = np.empty((len(rows), matrices.shape[1]))
        for (groups, stack), (_, index, real) in zip(self._stacks(rows), self._bins, strict=True):
            result[index[real]] = (stack @ matrices[groups].mT)[real]
        return result

    @cached_property
    def _bins(self) -> list[_Bin]:
        # Groups within a factor of two in size share a padded stack, which wastes at most half.
        octave = np.ceil(np.log2(self.sizes))
        bins = []
        for value in np.unique(octave):
            groups = np.flatnonzero(octave == value)
            offsets = np.arange(self.sizes[groups].max())
            real = offsets < self.sizes[groups, None]
            index = np.where(real, self.starts[groups, None] + offsets, 0)
            bins.append(_Bin(groups, index, real))
        return bins

    def _stacks(self, *matrices: Array) -> Iterator[tuple[Array, ...]]:
        """Yield each bin's groups, and their rows of each matrix, padded with zeros."""
        for groups, index, real in self._bins:
            if len(self._bins) == 1 and real.all():
                yield groups, *(m.reshape(*index.shape, m.shape[1]) for m in matrices)
            else:
                yield groups, *(np.where(real[..., None], m[index], 0.0) for m in matrices)
