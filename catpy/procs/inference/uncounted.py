"""Notices a table of counts that is analysed as if each of its rows were one subject."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, row_count
from catpy.data.tally import Tally
from catpy.syntax.nodes import Name, Node, walk

_COUNT_NAME = re.compile(
    r"_?(n|f|w|wt|wgt|weights?|cnt|counts?|freq|frequency|num|number|nobs|total|cases|patients"
    r"|subjects)_?|(n|num)_\w+|\w+_(count|freq)",
    re.I,
)
# Larger data is not read again to find out, since a table of counts is seldom so large.
_MOST_ROWS, _MOST_VARIABLES = 10_000, 30


@dataclass
class CountsCheck:
    """Looks once, among a step's BY groups, for a variable of counts that no statement names.

    `keyword` starts the statement that would make it a count: WEIGHT or FREQ.
    """

    dataset: Dataset
    statements: Sequence[Node]
    keyword: str
    log: Log
    _done: bool = False

    def check(self, responses: Collection[str], rows: int, span: Span) -> None:
        """Name such a variable, for a model of some `rows` that has no count.

        It is a warning if the rows fill at least half the cells of their table, and else a note.
        """
        done, self._done = self._done, True
        if done or rows > _MOST_ROWS or len(self.dataset.variables) > _MOST_VARIABLES:
            return
        candidates = self._candidates()
        try:
            columns = self.dataset.load() if candidates else {}
        except CatpyError:  # in a variable that the analysis does not need
            return
        name = next((name for name in candidates if _could_count(columns[name])), None)
        others = {key: column for key, column in columns.items() if key not in candidates}
        if name is None or not _is_table(others, responses):
            return
        size, total = row_count(others), np.nansum(columns[name].dense())
        cells = math.prod(len(column.encoded()[1]) for column in others.values())
        say = self.log.warn if 2 * size >= cells else self.log.note
        say(
            f"{name} looks like a count, but each of the {size:,} rows is taken for one subject. "
            f"If they stand for {total:,.0f} subjects, add: {self.keyword} {name};",
            span,
        )

    def _candidates(self) -> list[str]:
        """The variables that are named like counts, and that no statement mentions."""
        named = [name for name in self.dataset.variables if _COUNT_NAME.fullmatch(name)]
        mentioned = {name.key for name in walk(tuple(self.statements), Name)} if named else set()
        return [name for name in named if name.lower() not in mentioned]


def _could_count(column: Column) -> bool:
    """Whether a variable holds whole numbers that are neither all alike nor the rows' numbers."""
    if column.character:
        return False
    values = column.dense()[~column.missing()]
    distinct = np.unique(values)
    if len(distinct) < 2 or distinct[0] < 0 or (distinct % 1 != 0).any():
        return False
    return not np.array_equal(distinct, np.arange(1, len(values) + 1))


def _is_table(columns: Columns, responses: Collection[str]) -> bool:
    """Whether no two rows are alike, though most differ from another only in their responses.

    Subjects are not like that: either some are alike, or an id or a measurement tells them apart.
    """
    predictors = {name: column for name, column in columns.items() if name not in responses}
    size = row_count(columns)
    if _copies(columns, size).max() > 1:
        return False
    return not predictors or bool((_copies(predictors, size) > 1).mean() > 0.5)


def _copies(columns: Columns, size: int) -> Array:
    """For each row, the number of rows that are like it."""
    groups, _ = Tally.distinct(columns, size)
    return np.bincount(groups)[groups]
