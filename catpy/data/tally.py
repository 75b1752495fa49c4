"""Distinct rows and their counts: all that CATMOD needs from a data set, however long it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array, group
from catpy.data.column import Column, Columns, concatenate


@dataclass(frozen=True)
class Tally:
    """The distinct rows of some variables, each with the count and weight of the rows like it.

    Negative, zero, positive and missing weights are never added to one another, so one row of
    values may stand here more than once.
    """

    columns: Columns
    weight: Array  # the sum of the weights, or the count if there are none
    rows: Array  # the count
    first: Array | None  # the first and last row number, where the source has an order
    last: Array | None
    squares: Array | None = None  # the sum of the squared weights, if it was asked for

    @classmethod
    def of(
        cls,
        columns: Columns,
        weight: Array | None,
        size: int,
        start: int = 0,
        *,
        squares: bool = False,
    ) -> Tally:
        """Count `size` rows, numbered from `start`. With `squares`, sum squared weights too."""
        groups, first, distinct = _distinct(columns, weight, size)
        rows = np.bincount(groups, minlength=len(first))
        total = rows.astype(float) if weight is None else np.bincount(groups, weight, len(first))
        last = np.empty_like(first)
        last[groups] = np.arange(size)
        squared = np.bincount(groups, weight**2) if squares and weight is not None else None
        return cls(distinct, total, rows, first + start, last + start, squared)

    @classmethod
    def merge(cls, parts: Sequence[Tally]) -> Tally:
        """Add up the tallies of batches."""
        if len(parts) == 1:
            return parts[0]
        columns = {name: concatenate([p.columns[name] for p in parts]) for name in parts[0].columns}
        weight, rows, first, last = (
            np.concatenate([getattr(part, field) for part in parts])
            for field in ("weight", "rows", "first", "last")
        )
        groups, earliest, distinct = _distinct(columns, weight, len(rows))
        latest = np.empty_like(earliest)
        latest[groups] = last
        counts = np.bincount(groups, rows, len(earliest)).astype(np.int64)
        total = np.bincount(groups, weight, len(earliest))
        squares = [part.squares for part in parts if part.squares is not None]
        squared = np.bincount(groups, np.concatenate(squares)) if squares else None
        return cls(distinct, total, counts, first[earliest], latest, squared)

    @staticmethod
    def distinct(columns: Columns, size: int) -> tuple[Array, Columns]:
        """The distinct rows, and which of them each row is."""
        groups, _, rows = _distinct(columns, None, size)
        return groups, rows

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Array) -> Tally:
        """Some of the distinct rows."""
        optional = (self.first, self.last, self.squares)
        first, last, squares = (None if each is None else each[rows] for each in optional)
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Tally(columns, self.weight[rows], self.rows[rows], first, last, squares)


def _distinct(columns: Columns, weight: Array | None, size: int) -> tuple[Array, Array, Columns]:
    """Each row's group, each group's first row, and each group's values."""
    encoded = {name: column.encoded() for name, column in columns.items()}
    keys = [(codes, len(values)) for codes, values in encoded.values()]
    if weight is not None and not (weight > 0).all():
        classes = np.nan_to_num(np.sign(weight), nan=2).astype(np.int8) + 1  # -, 0, + and missing
        keys.append((classes, 4))
    groups, first = group([codes for codes, _ in keys], [count for _, count in keys], size)
    distinct = {name: Column(values, codes[first]) for name, (codes, values) in encoded.items()}
    return groups, first, distinct
