"""The values of one variable, in SAS's two types."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catpy.core.arrays import Array, compress
from catpy.data import missing

Value = Any  # a float, a NaN if missing; or a str without trailing blanks, "" if missing


@dataclass(frozen=True)
class Column:
    """The values of one variable: row i holds `values[codes[i]]`, or `values[i]` without codes.

    Work that depends on the value alone is done on `values`, so it costs nothing per row.
    """

    values: Array
    codes: Array | None = None

    @classmethod
    def of(cls, values: Sequence[Value], *, character: bool) -> Column:
        """A column of Python values, one for each row."""
        return cls(np.array(values, dtype=object if character else float))

    @classmethod
    def of_integers(cls, values: Array, low: int, high: int) -> Column:
        """A column of whole numbers from `low` to `high`, which if few are their own codes."""
        if high - low > len(values):
            return cls(values.astype(float))
        narrow = np.int8 if max(-low, high) < 64 else np.int64
        codes: Array = values.astype(narrow)
        codes -= low
        return cls(np.arange(low, high + 1, dtype=float), codes)

    def __len__(self) -> int:
        return len(self.values if self.codes is None else self.codes)

    @property
    def character(self) -> bool:
        """Whether it holds text."""
        return bool(self.values.dtype == object)

    @property
    def blank(self) -> Value:
        """The missing value of its type."""
        return "" if self.character else np.nan

    def per_row(self, of_values: Array) -> Array:
        """Spread an array that has an entry for each of `values` over the rows."""
        return of_values if self.codes is None else of_values[self.codes]

    def dense(self) -> Array:
        """The value of each row."""
        return self.per_row(self.values)

    def missing(self) -> Array:
        """Whether each row is missing."""
        return self.per_row(self.values == "" if self.character else np.isnan(self.values))

    def take(self, rows: Array | slice) -> Column:
        """Some of the rows, by their positions."""
        if self.codes is None:
            return Column(self.values[rows])
        return Column(self.values, self.codes[rows])

    def compact(self) -> Column:
        """The same rows, with no value that is unused."""
        if self.codes is None:
            return self
        codes, present = compress(self.codes, len(self.values))
        return Column(self.values[present], codes)

    def encoded(self) -> tuple[Array, Array]:
        """Codes, and the distinct values that they index. Some values may be unused."""
        values = self.values
        codes, distinct = _factorized(values)
        if self.codes is not None and len(distinct) == len(values):
            return self.codes, values
        return self.per_row(codes), distinct

    def ranked(self) -> tuple[Array, Array]:
        """Each row's rank among the values present, and those values in order.

        Missing values come first, and a numeric column may have several kinds of them.
        """
        codes, distinct = self.encoded()
        order = np.argsort(distinct)
        if not self.character and (count := np.isnan(distinct).sum()):
            absent = order[-count:]  # NumPy sorts every NaN to the end
            order = np.concatenate(
                [absent[np.argsort(missing.ranks(distinct[absent]))], order[:-count]]
            )
        ranks, present = compress(np.argsort(order)[codes], len(order))
        return ranks, distinct[order[present]]


Columns = dict[str, Column]


def _factorized(values: Array) -> tuple[Array, Array]:
    """Codes and distinct values, among which each kind of missing number is one."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    if values.dtype != float or not np.isnan(distinct).any():
        return codes, distinct
    # pandas takes every NaN for one value, whose code the lowest kind keeps.
    absent, shared = np.isnan(values), np.isnan(distinct).argmax()
    kind_of_absent, kinds = compress(missing.ranks(values[absent]), missing.NUMBER_RANK)
    distinct[shared] = missing.from_ranks(kinds)[0]
    if len(kinds) > 1:
        codes[absent] = np.append(shared, len(distinct) + np.arange(len(kinds) - 1))[kind_of_absent]
        distinct = np.append(distinct, missing.from_ranks(kinds[1:]))
    return codes, distinct


def concatenate(parts: Sequence[Column]) -> Column:
    """The rows of several columns of one type, end to end."""
    if len(parts) == 1:
        return parts[0]
    if any(part.codes is None for part in parts):
        return Column(np.concatenate([part.dense() for part in parts]))
    if all(np.array_equal(part.values, parts[0].values) for part in parts):
        return Column(
            parts[0].values, np.concatenate([p.codes for p in parts if p.codes is not None])
        )
    joint, distinct = Column(np.concatenate([part.values for part in parts])).encoded()
    pieces = np.split(joint, np.cumsum([len(part.values) for part in parts[:-1]]))
    return Column(distinct, np.concatenate(list(map(Column.per_row, parts, pieces))))
