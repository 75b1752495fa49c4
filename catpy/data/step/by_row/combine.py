"""Runs SET and MERGE: puts the rows of their data sets, in turn, into the program data vector."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import accumulate, compress, pairwise, repeat
from typing import NamedTuple

from catpy.core.source import Span
from catpy.data.column import Column, Value
from catpy.data.expressions.pdv import Pdv
from catpy.data.expressions.scope import Slot
from catpy.data.step import program

Loader = Callable[[], None]  # puts the next row of one data set into the vector

_CHUNK_VALUES = 1_000_000  # that are made Python objects at a time
_CHUNK_ROWS = 20_000


def combined_rows(instruction: program.ReadRow, pdv: Pdv) -> Iterator[None]:
    """An iterator each of whose steps reads one row, and sets the flags that go with it."""
    loaders = [_loader(table, pdv, instruction.span) for table in instruction.inputs]
    return _rows(instruction, loaders, pdv.values)


class _Run(NamedTuple):
    """Consecutive rows of a BY group that come from the same inputs."""

    loaders: list[Loader]  # of those inputs
    positions: range  # of the rows in their group


def _rows(
    instruction: program.ReadRow, loaders: list[Loader], values: list[Value]
) -> Iterator[None]:
    """Read the rows of each BY group in turn.

    The variables are made missing at each BY group, and whenever the rows start to come from
    other inputs, except that a MERGE with BY keeps the last values of an input that has run out.
    """
    grouping, blanks = instruction.grouping, _blanks(instruction.inputs)
    flags = [(key, first.index, last.index) for key, (first, last) in enumerate(grouping.flags)]
    divide = _merged_runs if instruction.merges else _stacked_runs
    runs_of = cache(lambda counts: divide(counts, loaders))
    keeps_values = instruction.merges and bool(flags)
    final_group = len(grouping.counts) - 1
    for number, counts in enumerate(grouping.counts):
        runs = runs_of(tuple(counts))
        opens_from, closes_from = grouping.depths[number], grouping.depths[number + 1]
        for sources, positions in runs:
            final_row = runs[-1].positions[-1]
            if positions.start == 0 or not keeps_values:
                _clear(values, blanks)
            for position in positions:
                for load in sources:
                    load()
                for key, first, last in flags:
                    values[first] = 1.0 if position == 0 and key >= opens_from else 0.0
                    values[last] = 1.0 if position == final_row and key >= closes_from else 0.0
                if position == final_row and number == final_group and instruction.end:
                    values[instruction.end.index] = 1.0
                yield


def _clear(values: list[Value], blanks: list[tuple[int, Value]]) -> None:
    for index, blank in blanks:
        values[index] = blank


def _stacked_runs(counts: Sequence[int], loaders: list[Loader]) -> list[_Run]:
    """The rows of one input after those of another."""
    return [
        _Run([load], range(end - count, end))
        for load, count, end in zip(loaders, counts, accumulate(counts), strict=True)
        if count
    ]


def _merged_runs(counts: Sequence[int], loaders: list[Loader]) -> list[_Run]:
    """The rows of all inputs side by side, with a new run each time that one runs out."""
    return [
        _Run(list(compress(loaders, [count >= end for count in counts])), range(start, end))
        for start, end in pairwise(sorted({0, *counts}))
    ]


def _blanks(inputs: Sequence[program.InputTable]) -> list[tuple[int, Value]]:
    """What the inputs' variables and IN= flags are reset to. A lone input overwrites them all."""
    if len(inputs) == 1:
        return []
    variables = [(slot.index, slot.blank) for table in inputs for slot in table.slots]
    return variables + [(table.flag.index, 0.0) for table in inputs if table.flag]


def _loader(table: program.InputTable, pdv: Pdv, span: Span) -> Loader:
    """A function that puts the next row of a data set, and its IN= flag, into the vector."""
    columns = [
        _fitted(c, slot, pdv, span) for c, slot in zip(table.columns, table.slots, strict=True)
    ]
    rows, values = _tuples(columns, table), pdv.values
    indices = [slot.index for slot in (*table.slots, table.flag) if slot]

    def load_scattered() -> None:
        for index, value in zip(indices, next(rows), strict=True):
            values[index] = value

    if not indices or indices != list(range(indices[0], indices[-1] + 1)):
        return load_scattered
    # Variables that lie side by side, as they mostly do, can be set in one stroke.
    adjacent = slice(indices[0], indices[-1] + 1)

    def load_adjacent() -> None:
        values[adjacent] = next(rows)

    return load_adjacent


def _tuples(columns: Sequence[Column], table: program.InputTable) -> Iterator[tuple[Value, ...]]:
    """The rows of some columns, each followed by a 1 if the table has an IN= flag."""
    chunk_rows = max(1, min(_CHUNK_ROWS, _CHUNK_VALUES // max(1, len(columns))))
    for start in range(0, table.size, chunk_rows):
        size = min(chunk_rows, table.size - start)
        lists = [column.take(slice(start, start + size)).dense().tolist() for column in columns]
        if table.flag:
            lists.append([1.0] * size)
        yield from zip(*lists, strict=True) if lists else repeat((), size)


def _fitted(column: Column, slot: Slot, pdv: Pdv, span: Span) -> Column:
    """A column with its text cut to the length of its slot, with a warning for each row cut."""
    if not column.character or max(map(len, column.values), default=0) <= slot.length:
        return column
    texts = [t if len(t) <= slot.length else pdv.cut(t, slot, span) for t in column.dense()]
    return Column.of(texts, character=True)
