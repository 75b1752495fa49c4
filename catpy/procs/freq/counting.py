"""From a data set to the cells of each table that is asked for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array, compress, group
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.by import ByGroup, by_groups, by_keys
from catpy.data.column import Value
from catpy.data.dataset import Dataset, Variable
from catpy.data.formats import Formats, plain
from catpy.data.levels import MISSING, Factor, Order, classify
from catpy.data.tally import Tally
from catpy.syntax.nodes import By

MOST_CELLS = 4_000_000  # of a table that is held whole, with its empty cells
_PER_PASS = 8  # variables that are tallied together. More would leave few rows alike.


@dataclass(frozen=True, eq=False)
class Axis:
    """The levels of one variable of a table. Any missing values are the first `blanks` of them."""

    variable: Variable
    factor: Factor
    blanks: int

    def __len__(self) -> int:
        return len(self.factor)

    @property
    def name(self) -> str:
        """The variable's name."""
        return self.variable.name

    @property
    def values(self) -> Array:
        """The scores of SCORES=TABLE: each level's value, or for text its position."""
        return np.arange(1.0, len(self) + 1) if self.factor.character else self.factor.values

    def labels(self, levels: Array) -> list[str]:
        """Some levels as formatted text."""
        return [plain(value).strip() for value in self.factor.shown[levels].tolist()]

    def caption(self, level: int) -> str:
        """One level for people to read, which is never blank."""
        return plain(self.factor.shown[level]).strip() or "(missing)"

    def condition(self, level: int) -> str:
        """One level as in "sex=F"."""
        return f"{self.name}={self.caption(level)}"

    def take(self, levels: Array) -> Axis:
        """Some of the levels, in their order."""
        values, shown = self.factor.values[levels], self.factor.shown[levels]
        factor = replace(self.factor, values=values, shown=shown)
        return Axis(self.variable, factor, int((levels < self.blanks).sum()))


@dataclass(frozen=True, eq=False)
class Crossing:
    """The combinations of levels that occur, in order, each with its count."""

    axes: Sequence[Axis]
    codes: Array  # variables x cells
    counts: Array
    counted: Array  # whether each cell has a part in percentages and statistics

    @property
    def sizes(self) -> list[int]:
        """The number of levels of each variable."""
        return [len(axis) for axis in self.axes]

    @property
    def total(self) -> float:
        """The count of the cells that are counted."""
        return float(self.counts[self.counted].sum())

    @cached_property
    def complete(self) -> Crossing:
        """The cells that are counted, with only the levels that they have."""
        if self.counted.all():
            return self
        pairs = list(map(compress, self.codes[:, self.counted], self.sizes))
        axes = [axis.take(present) for axis, (_, present) in zip(self.axes, pairs, strict=True)]
        counts = self.counts[self.counted]
        return Crossing(axes, np.array([c for c, _ in pairs]), counts, np.ones(len(counts), bool))

    @cached_property
    def strata(self) -> tuple[Array, Array]:
        """Each cell's stratum, and the levels of each stratum: variables x strata."""
        stratum, first = group(list(self.codes[:-2]), self.sizes[:-2], len(self.counts))
        return stratum, self.codes[:-2, first]

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of strata, rows and columns."""
        return self.strata[1].shape[1], *self.sizes[-2:]

    def cube(self, values: Array) -> Array:
        """A value for each cell, as strata x rows x columns with zeros for those that are empty."""
        cube = np.zeros(self.shape)
        cube[self.strata[0], self.codes[-2], self.codes[-1]] = values
        return cube

    def filled(self, span: Span) -> Crossing:
        """The same with every combination of the levels that are counted, as SPARSE asks."""
        levels = [np.unique(codes[self.counted]) for codes in self.codes]
        if (size := math.prod(map(len, levels))) > MOST_CELLS:
            raise CatpyError(
                f"SPARSE would list {size:,} combinations, and the limit is {MOST_CELLS:,}. Remove "
                "it, or group the levels with a format.",
                span,
            )
        every = np.array(np.meshgrid(*levels, indexing="ij")).reshape(len(levels), -1)
        codes = np.hstack([self.codes, every])
        cell, first = group(list(codes), self.sizes, codes.shape[1])
        counts = np.bincount(cell[: len(self.counts)], self.counts, len(first))
        counted = np.concatenate([self.counted, np.ones(size, bool)])[first]
        return Crossing(self.axes, codes[:, first], counts, counted)


class Weight(NamedTuple):
    """The weight variable, if any, and whether rows of weight 0 keep their levels."""

    name: str | None = None
    zeros: bool = False


class Counter:
    """The tallied rows of one BY group, which make any table of the variables in one tally."""

    def __init__(
        self,
        by: dict[str, Value],
        tallies: Sequence[Tally],
        dataset: Dataset,
        formats: Formats,
        order: Order,
    ) -> None:
        self.by = by
        self._tallies, self._dataset, self._formats, self._order = tallies, dataset, formats, order
        self._classified: dict[tuple[int, str], tuple[Array, Axis]] = {}

    @property
    def rows(self) -> int:
        """The number of rows of the data that are counted."""
        return int(self._tallies[0].rows.sum())

    @property
    def has_negative_weights(self) -> bool:
        """Whether any row has a weight under 0."""
        return bool((self._tallies[0].weight < 0).any())

    def cross(self, names: Sequence[str], *, counts_missing: bool) -> Crossing:
        """The cells of a table. Those with a missing value are there, but may not be counted."""
        number, tally = next(
            (k, each) for k, each in enumerate(self._tallies) if each.columns.keys() >= set(names)
        )
        for name in names:
            if (number, name) not in self._classified:
                self._classified[number, name] = self._classify(tally, name)
        levels, axes = zip(*(self._classified[number, name] for name in names), strict=True)
        cell, first = group(levels, list(map(len, axes)), len(tally))
        codes = np.array([each[first] for each in levels])
        is_complete = (codes >= np.array([[axis.blanks] for axis in axes])).all(axis=0)
        counts = np.bincount(cell, tally.weight, len(first))
        return Crossing(axes, codes, counts, np.asarray(is_complete | counts_missing))

    def _classify(self, tally: Tally, name: str) -> tuple[Array, Axis]:
        """Each row's level, with a level for each kind of missing value."""
        column, variable = tally.columns[name], self._dataset.variables[name]
        # Levels that are equally common stay in the order of their values.
        first = column.ranked()[0] if self._order is Order.FREQ else tally.first
        codes, factor = classify(column, variable, self._formats, self._order, tally.weight, first)
        absent = np.flatnonzero(codes == MISSING)
        kinds, values = column.take(absent).ranked()
        shown = values
        if factor.format:
            texts = np.array(list(map(factor.format, values.tolist())), object)
            # A label that real values share, as through OTHER, would pass for their level.
            shown = np.where(np.isin(texts, factor.shown), list(map(plain, values.tolist())), texts)
        codes = codes + len(values)
        codes[absent] = kinds
        values, shown = np.append(values, factor.values), np.append(shown, factor.shown)
        blanks = len(values) - len(factor)
        return codes, Axis(variable, replace(factor, values=values, shown=shown), blanks)


def counters(
    dataset: Dataset,
    tables: Sequence[Sequence[str]],
    by: By | None,
    weight: Weight,
    formats: Formats,
    order: Order,
) -> Iterator[ByGroup[Counter]]:
    """Each BY group's values and counts, for tables of some variables."""
    keys = [name for name, _ in by_keys(by, dataset)] if by else []
    tallies = [
        dataset.tally(list(dict.fromkeys([*keys, *names])), weight.name)
        for names in _passes(tables)
    ]
    if np.isinf(tallies[0].weight).any():
        raise CatpyError(
            f"The weight {weight.name} has an infinite value. Correct it, or make it missing."
        )
    groups = [by_groups(by, dataset, t.columns, t.first, t.last, formats) for t in tallies]
    for parts in zip(*groups, strict=True):
        kept = [
            _weighted(tally if rows is None else tally.take(rows), weight.zeros)
            for tally, (_, rows) in zip(tallies, parts, strict=True)
        ]
        values = parts[0][0]
        yield ByGroup(values, partial(Counter, values, kept, dataset, formats, order))


def _passes(tables: Sequence[Sequence[str]]) -> list[list[str]]:
    """The variables to tally in each pass over the data, so that each table is within one."""
    passes: list[list[str]] = []
    for names in tables:
        roomy = (each for each in passes if len({*each, *names}) <= max(_PER_PASS, len(each)))
        if (shared := next(roomy, None)) is None:
            passes.append(list(dict.fromkeys(names)))
        else:
            shared += [name for name in dict.fromkeys(names) if name not in shared]
    return passes


def _weighted(tally: Tally, zeros: bool) -> Tally:
    """The rows that have a weight."""
    kept = ~np.isnan(tally.weight) & ((tally.weight != 0) | zeros)
    return tally if kept.all() else tally.take(np.flatnonzero(kept))
