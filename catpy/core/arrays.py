"""Array types, and arithmetic on grouped rows in place of loops over populations or clusters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def group(columns: Sequence[Array], sizes: Sequence[int], rows: int) -> tuple[Array, Array]:
    """Number the distinct rows of columns of codes in 0..size-1, in lexicographic order.

    Returns each row's group, and each group's first row.
    """
    key: Array = np.zeros(rows, np.int32 if math.prod(sizes) < 2**31 else np.int64)
    span = 1
    for codes, size in zip(columns, sizes, strict=True):
        if span * size >= 2**62:
            key, present = compress(key, span)
            span = len(present)
        key *= size
        key += codes
        span *= size
    key, present = compress(key.astype(np.intp, copy=False), span)
    first = np.empty(len(present), np.intp)
    first[key[::-1]] = np.arange(rows - 1, -1, -1)
    return key, first


def compress(key: Array, span: int) -> tuple[Array, Array]:
    """Renumber keys in 0..span-1 without gaps. Returns the new keys, and the old one of each."""
    if span > 8 * len(key) + 1024:
        present, key = np.unique(key, return_inverse=True)
        return key, present
    seen = np.zeros(span, bool)
    seen[key] = True
    present = np.flatnonzero(seen)
    return (key if len(present) == span else np.take(np.cumsum(seen) - 1, key)), present


def group_rows(codes: Array) -> tuple[Array, Array]:
    """`group` for a matrix of small integers, of which -1 may be one."""
    columns = np.add(codes.T, 1, dtype=np.intp)
    return group(list(columns), (columns.max(axis=1, initial=0) + 1).tolist(), len(codes))


class Segments:
    """Rows that are sorted by group, every group having at least one."""

    def __init__(self, of: Array) -> None:
        self.of = of
        self.sizes = np.bincount(of)
        self.starts = np.cumsum(self.sizes) - self.sizes

    def __len__(self) -> int:
        return len(self.sizes)

    def rows(self, segment: int) -> slice:
        return slice(self.starts[segment], self.starts[segment] + self.sizes[segment])

    def spread(self, values: Array) -> Array:
        """Each row's copy of its group's value, or something that broadcasts to that."""
        return values if len(self) == 1 else np.repeat(values, self.sizes, axis=0)

    def sum(self, rows: Array, weights: Array | None = None) -> Array:
        """Each group's (weighted) sum of its rows."""
        if weights is None and rows.ndim == 2 and rows.dtype == float and rows.flags.f_contiguous:
            sums = [np.bincount(self.of, column) for column in rows.T]
            return np.reshape(sums, (rows.shape[1], len(self))).T
        if weights is None:
            return np.add.reduceat(rows, self.starts, axis=0)
        total = np.empty((len(self), rows.shape[1]))
        for groups, stack, w in self._stacks(rows, weights[:, None]):
            total[groups] = (w.mT @ stack)[:, 0]
        return total

    def gram(self, rows: Array) -> Array:
        """Each group's sum of the outer products of its rows."""
        total = np.empty((len(self), rows.shape[1], rows.shape[1]))
        for groups, stack in self._stacks(rows):
            total[groups] = stack.mT @ stack
        return total

    def apply(self, matrices: Array, rows: Array) -> Array:
        """Each row multiplied by its group's matrix."""
        result = np.empty((len(rows), matrices.shape[1]))
        for (groups, stack), (_, index, real) in zip(self._stacks(rows), self._bins, strict=True):
            result[index[real]] = (stack @ matrices[groups].mT)[real]
        return result

    @cached_property
    def _bins(self) -> list[tuple[Array, Array, Array]]:
        # Groups within a factor of two in size share a padded stack, which wastes at most half.
        octave = np.ceil(np.log2(self.sizes))
        bins = []
        for value in np.unique(octave):
            groups = np.flatnonzero(octave == value)
            offsets = np.arange(self.sizes[groups].max())
            real = offsets < self.sizes[groups, None]
            bins.append((groups, np.where(real, self.starts[groups, None] + offsets, 0), real))
        return bins

    def _stacks(self, *matrices: Array) -> Iterator[tuple[Array, ...]]:
        for groups, index, real in self._bins:
            if len(self._bins) == 1 and real.all():
                yield groups, *(m.reshape(*index.shape, m.shape[1]) for m in matrices)
            else:
                yield groups, *(np.where(real[..., None], m[index], 0.0) for m in matrices)
