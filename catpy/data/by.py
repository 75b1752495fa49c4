"""BY variables and their sort order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from catpy.core.arrays import Array, Segments, group_rows
from catpy.core.errors import CatpyError
from catpy.data.column import Column, Columns, Value
from catpy.data.dataset import Dataset, Variable, row_count
from catpy.data.formats import Formats, plain
from catpy.syntax.nodes import By
from catpy.syntax.variables import expand

T = TypeVar("T")


def by_keys(by: By, dataset: Dataset) -> list[tuple[str, bool]]:
    """Each BY variable, and whether it descends."""
    known = list(dataset.variables)
    spellings = {name.lower(): name for name in known}
    keys = [
        (spellings.get(name.key) or dataset.find(name), bool(key.descending))
        for key in by.keys
        for name in expand([key.variables], known, dataset.is_character)
    ]
    if not keys:
        raise CatpyError("BY needs at least one variable.", by.span)
    return keys


def sort_codes(columns: Sequence[Column], descending: Sequence[bool]) -> Array:
    """Rows of codes, from 0, whose lexicographic order is the BY order."""
    ranked = (column.ranked() for column in columns)
    return np.column_stack(
        [
            len(values) - 1 - r if down else r
            for (r, values), down in zip(ranked, descending, strict=True)
        ]
    )


class ByGroup(NamedTuple, Generic[T]):
    """One BY group's values, and a function that compiles its model.

    A group is compiled only in its turn, so that one which fails need not stop the others.
    """

    values: dict[str, Value]
    compile: Callable[[], T]

    @property
    def label(self) -> str:
        """The group as in "site=2, sex=F"."""
        return ", ".join(f"{name}={plain(value)}" for name, value in self.values.items())


def unsorted(dataset: Dataset, by: By, early: int, late: int) -> CatpyError:
    """The error for data in which row `late` belongs before row `early`. Both count from 0."""
    fault = "parts a group that goes on at" if by.notsorted else "belongs after"
    return CatpyError(
        f"{dataset.name} is not in the order of this BY statement: row {early + 1:,} {fault} row "
        f"{late + 1:,}. Put PROC SORT with the same BY before this step.",
        by.span,
    )


def by_groups(
    by: By | None,
    dataset: Dataset,
    columns: Columns,
    first_rows: Array | None,
    last_rows: Array | None,
    formats: Formats,
) -> Iterator[tuple[dict[str, Value], Array | None]]:
    """Each BY group's values and rows; None for all the rows. Formats group values here too.

    The rows of `columns` may each stand for several of the data set's, from a first to a last.
    """
    if by is None or not row_count(columns):
        yield {}, None
        return
    keys = by_keys(by, dataset)
    codes, shown = [], {}
    for name, descending in keys:
        ranks, values = _formatted_ranks(columns[name], dataset.variables[name], formats)
        codes.append(len(values) - 1 - ranks if descending else ranks)
        shown[name] = values[ranks]
    group_of_row, examples = group_rows(np.column_stack(codes))
    order = np.argsort(group_of_row, kind="stable")
    groups = Segments(group_of_row[order])
    sequence = np.arange(len(groups))
    if first_rows is not None and last_rows is not None:
        starts = np.minimum.reduceat(first_rows[order], groups.starts)
        ends = np.maximum.reduceat(last_rows[order], groups.starts)
        sequence = np.argsort(starts) if by.notsorted else sequence
        if (overlaps := np.flatnonzero(starts[sequence][1:] < ends[sequence][:-1])).size:
            before, after = sequence[overlaps[0] :][:2]
            raise unsorted(dataset, by, int(starts[after]), int(ends[before]))
    for group in sequence.tolist():
        group_values = {name: column.item(examples[group]) for name, column in shown.items()}
        yield group_values, order[groups.rows(group)]


def _formatted_ranks(column: Column, variable: Variable, formats: Formats) -> tuple[Array, Array]:
    """Each row's rank, and what each rank shows. Values with one formatted text share a rank."""
    ranks, values = column.ranked()
    write = formats.current(variable.format, variable.name)
    if write is None:
        return ranks, values
    write.check_type(variable.name, column.character)
    texts = list(map(write, values.tolist()))
    lowest: dict[str, int] = {}
    shared = np.array([lowest.setdefault(text, rank) for rank, text in enumerate(texts)])
    return shared[ranks], np.array(texts, object)
