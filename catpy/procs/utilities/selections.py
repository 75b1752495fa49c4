"""The variables and the BY groups that the statements of a utility procedure choose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.data.by import by_groups
from catpy.data.column import Columns, Value
from catpy.data.dataset import Dataset, row_count
from catpy.data.formats import Formats
from catpy.syntax.nodes import By, Node, Selection
from catpy.syntax.variables import expand


def selected(keyword: str, statements: Sequence[Node], dataset: Dataset) -> list[str]:
    """The variables of the VAR, ID or SUM statements."""
    return [
        dataset.find(name)
        for statement in statements
        if isinstance(statement, Selection) and statement.keyword == keyword
        for name in expand(statement.variables, list(dataset.variables), dataset.is_character)
    ]


class NumberedGroups(NamedTuple):
    """The BY groups, numbered in order: each row's group, and each group's first row and values."""

    of_row: Array
    first_rows: Array
    values: list[dict[str, Value]]

    @classmethod
    def of(
        cls, by: By | None, dataset: Dataset, columns: Columns, formats: Formats
    ) -> NumberedGroups:
        """The groups of some columns. Without BY there is one, and without rows there are none."""
        rows = np.arange(row_count(columns))
        groups = list(by_groups(by, dataset, columns, rows, rows, formats)) if rows.size else []
        of_row = np.zeros(len(rows), np.intp)
        for number, (_, members) in enumerate(groups):
            of_row[rows if members is None else members] = number
        return cls(of_row, np.unique(of_row, return_index=True)[1], [each for each, _ in groups])
