"""Tables as data sets, for OUT= and ODS OUTPUT."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from catpy.data.column import Column
from catpy.data.dataset import Memory, Variable
from catpy.data.formats import plain
from catpy.report.table import Cells, Table, beside, plain_values


def dataset_of(tables: Sequence[Table], variables: Mapping[str, Variable] | None = None) -> Memory:
    """Tables one under another, with their BY variables in front.

    `variables` has the labels and formats of the columns that come from the input data.
    """
    parts = [_columns_of(table) for table in tables]
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        values: list[Any] = []
        for table, part in zip(tables, parts, strict=True):
            values += plain_values(part.get(name, [None] * len(table)))
        columns[name] = _column(values)
    return Memory(tables[0].name, columns, variables)


def _columns_of(table: Table) -> dict[str, Cells]:
    by = {name: [value] * len(table) for name, value in table.by.items()}
    columns = beside({}, by, table.data)
    return columns | {alias: columns[name] for alias, name in table.style.aliases.items()}


def _column(values: list[Any]) -> Column:
    if any(isinstance(value, str) for value in values):
        texts = ["" if value is None else plain(value).rstrip() for value in values]
        return Column.of(texts, character=True)
    return Column(np.array(values, float))
