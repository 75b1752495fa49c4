"""The rows that PROC MEANS uses, and the cells into which BY and CLASS put them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array, group_rows
from catpy.data.column import Column, Columns
from catpy.data.dataset import Variable
from catpy.data.formats import Formats
from catpy.data.levels import MISSING, Order, classify
from catpy.estimators.descriptive import GroupedSample


class ClassVariable(NamedTuple):
    """A CLASS variable: each row's level, and each level's value and what it shows."""

    name: str
    levels: Array
    values: Column
    shown: Array

    @classmethod
    def of(
        cls, column: Column, variable: Variable, formats: Formats, order: Order, counts: Array
    ) -> ClassVariable:
        """Classify a column. Each kind of missing value is a level, before all the others."""
        levels, factor = classify(column, variable, formats, order, counts)
        ranks, distinct = column.ranked()
        absent = distinct[Column(distinct).missing()]
        levels = np.where(levels == MISSING, ranks, levels + len(absent))
        values = Column(np.concatenate([absent, factor.values]))
        return cls(variable.name, levels, values, np.concatenate([absent, factor.shown]))


@dataclass(frozen=True)
class Observations:
    """The rows in use: their values, BY groups, classes, counts from FREQ, and weights."""

    columns: Columns
    by_groups: Array
    classes: list[ClassVariable]
    counts: Array
    weights: Array

    def cells(self, names: Collection[str]) -> Cells:
        """The cells that BY makes with some of the CLASS variables, in order."""
        if not self.counts.size:
            return Cells(self, self.by_groups, self.by_groups)
        levels = [each.levels for each in self.classes if each.name in names]
        return Cells(self, *group_rows(np.column_stack([self.by_groups, *levels])))


@dataclass(frozen=True)
class Cells:
    """A grouping of the observations: each row's cell, and a row of each cell."""

    observations: Observations
    of_row: Array
    examples: Array
    _samples: dict[str, GroupedSample] = field(default_factory=dict)

    @property
    def by_groups(self) -> Array:
        """The BY group of each cell."""
        return self.observations.by_groups[self.examples]

    @property
    def sizes(self) -> Array:
        """The number of observations in each cell, whether or not their values are missing."""
        return np.bincount(self.of_row, self.observations.counts, len(self.examples)).astype(float)

    def sample(self, name: str) -> GroupedSample:
        """The values of a variable in these cells."""
        if name not in self._samples:
            rows = self.observations
            self._samples[name] = GroupedSample(
                rows.columns[name].dense(),
                self.of_row,
                len(self.examples),
                rows.counts,
                rows.weights,
            )
        return self._samples[name]
