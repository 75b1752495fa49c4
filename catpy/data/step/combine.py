"""SET and MERGE, with BY groups."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, repeat

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.by import by_keys, sort_codes, unsorted
from catpy.data.column import Columns, Value, concatenate
from catpy.data.dataset import Dataset, row_count
from catpy.data.expressions.pdv import Pdv, Slot
from catpy.data.step.context import Action, Context, Signal
from catpy.data.view import require_order
from catpy.syntax import options
from catpy.syntax.datastep import Combine
from catpy.syntax.nodes import By, DataSet, Drop, Keep, Name, Node, Option, Where, walk
from catpy.syntax.options import OptionSet
from catpy.syntax.variables import expand

_OPTIONS = OptionSet("SET or MERGE", {"end": options.variable, "nobs": options.variable})
_CHUNK_ROWS = 20_000


@dataclass(frozen=True)
class _Input:
    source: Dataset  # before its options and any WHERE
    dataset: Dataset
    columns: Columns
    size: int
    slots: list[Slot]
    flag: int  # of IN=

    def rows(self) -> Iterator[tuple[Value, ...]]:
        if not self.columns:
            yield from repeat((), self.size)
        for start in range(0, row_count(self.columns), _CHUNK_ROWS):
            chunk = (c.take(slice(start, start + _CHUNK_ROWS)) for c in self.columns.values())
            yield from zip(*(column.dense().tolist() for column in chunk), strict=True)


def compile_combine(node: Combine, statements: Sequence[Node], step: Context) -> Action:
    given = _OPTIONS.read(node.options)
    own = _own_statements(node, statements)
    inputs = _open(node, [s for s in own if isinstance(s, Where)], step)
    total = sum(each.size for each in inputs)
    step.input_size += total
    if "nobs" in given:  # it counts the rows that WHERE and OBS= leave out, too
        step.flag(given["nobs"], float(sum(_size(each.source) for each in inputs)))
    by = next((s for s in own if isinstance(s, By)), None)
    names = [name for name, _ in by_keys(by, inputs[0].dataset)] if by else []
    counts, depths = _groups(inputs, by) if by else ([[each.size for each in inputs]], [0, 0])
    marks = [
        (depth, *(step.flag(Name(node.span, f"{end}.{name}"), 1.0) for end in ("first", "last")))
        for depth, name in enumerate(names)
    ]
    end = step.flag(given.get("end"), float(total == 0))
    merge = node.keyword == "merge"
    if merge and any(sum(count > 1 for count in group) > 1 for group in counts) and by:
        step.library.log.warn(
            "More than one data set repeats a BY value. As in SAS, their rows are paired in order, "
            "not crossed. If that is not meant, add BY variables.",
            node.span,
        )
    rows = _rows(inputs, counts, depths, marks, end, step.pdv.values, merge=merge)

    def read() -> Signal | None:
        step.reads += 1
        return next(rows, Signal.STOP)

    return read


def _rows(
    inputs: list[_Input],
    counts: list[list[int]],
    depths: list[int],
    marks: list[tuple[int, ...]],
    end: int,
    values: list[Value],
    *,
    merge: bool,
) -> Iterator[None]:
    """Put each row in turn into the program data vector."""
    readers = [(each.rows(), _places(each.slots), each.flag) for each in inputs]
    blanks = [(s.index, s.blank) for each in inputs for s in each.slots]
    blanks = [*blanks, *((each.flag, 0.0) for each in inputs)] if len(inputs) > 1 else []
    previous, remaining = None, sum(max(g) if merge else sum(g) for g in counts)
    for number, group in enumerate(counts):
        size, row = max(group) if merge else sum(group), 0
        for active, rows in _runs(group, merge=merge):
            new_group = bool(marks) and row == 0
            if new_group or (active != previous and not (merge and marks)):
                for index, blank in blanks:
                    values[index] = blank
            previous, sources = active, [readers[which] for which in active]
            for _ in range(rows):
                for source, places, flag in sources:
                    if isinstance(places, slice):
                        values[places] = next(source)
                    else:
                        for index, value in zip(places, next(source), strict=True):
                            values[index] = value
                    values[flag] = 1.0
                for depth, first, last in marks:
                    values[first] = float(row == 0 and depth >= depths[number])
                    values[last] = float(row == size - 1 and depth >= depths[number + 1])
                row, remaining = row + 1, remaining - 1
                if not remaining:
                    values[end] = 1.0
                yield


def _runs(counts: list[int], *, merge: bool) -> list[tuple[list[int], int]]:
    """A BY group as runs of rows: which inputs give them, and how many there are."""
    if not merge:
        return [([which], count) for which, count in enumerate(counts) if count]
    ends = pairwise(sorted({0, *counts}))
    return [([k for k, count in enumerate(counts) if count >= b], b - a) for a, b in ends]


def _places(slots: list[Slot]) -> slice | list[int]:
    """Variables that lie side by side, as they mostly do, can be set in one stroke."""
    indices = [slot.index for slot in slots]
    adjacent = indices and indices == list(range(indices[0], indices[-1] + 1))
    return slice(indices[0], indices[-1] + 1) if adjacent else indices


def _open(node: Combine, wheres: list[Where], step: Context) -> list[_Input]:
    opened = []
    for given in _named(node, step):
        changes = given.options if given else ()
        source = step.library.find(given, node.span)
        shared = [] if any(isinstance(option, Where) for option in changes) else wheres
        dataset = step.library.view(source, given, shared)
        columns = dataset.load()
        size = row_count(columns)
        if given and not columns:  # DROP=_ALL_ leaves the rows, which a look-ahead relies on
            kept = tuple(option for option in changes if not isinstance(option, Keep | Drop))
            size = _size(step.library.view(source, replace(given, options=kept), shared))
        flags = [o.value for o in changes if isinstance(o, Option) and o.name.key == "in"]
        opened.append((source, dataset, columns, size, flags[0] if flags else None))
    longest: dict[str, int] = {}
    for _, _, columns, _, _ in opened:
        for name, column in columns.items():
            if column.character:
                longest[name.lower()] = max(
                    [longest.get(name.lower(), 1), *map(len, column.values)]
                )
    inputs = []
    for source, dataset, columns, size, flag in opened:
        slots = [_slot(dataset, columns, n, longest, step.pdv, node.span) for n in columns]
        assert flag is None or isinstance(flag, Name)
        inputs.append(_Input(source, dataset, columns, size, slots, step.flag(flag)))
    return inputs


def _size(dataset: Dataset) -> int:
    return row_count(dataset.load(list(dataset.variables)[:1]))


def _named(node: Combine, step: Context) -> list[DataSet | None]:
    named: list[DataSet | None] = []
    for item in node.inputs:
        if isinstance(item, DataSet):
            named.append(item)
        elif names := expand([item], sorted(step.library.sets)):
            named += (DataSet(item.span, name, ()) for name in names)
        else:
            raise CatpyError(
                "No data set has a name that starts so. Check the spelling.", item.span
            )
    return named or [None]


def _slot(
    dataset: Dataset, columns: Columns, name: str, longest: dict[str, int], pdv: Pdv, span: Span
) -> Slot:
    variable, column = dataset.variables[name], columns[name]
    slot = pdv.declare(
        Name(span, name), column.character, variable.length or longest.get(name.lower(), 8)
    )
    if slot.character != column.character:
        kinds = ["a number", "text"][:: 1 if column.character else -1]
        raise CatpyError(
            f"{name} is {kinds[0]} earlier in this step, but {kinds[1]} in {dataset.name}. "
            "Rename or convert one of them.",
            span,
        )
    slot.retained = slot.assigned = True
    own = slot.variable
    slot.variable = replace(
        own,
        label=own.label or variable.label,
        format=own.format or variable.format,
        order=own.order or variable.order,
    )
    if column.character and longest[name.lower()] > slot.length:
        store, cut = pdv.store(slot, span), []
        for value in column.dense():
            store(value)
            cut.append(pdv.values[slot.index])
        pdv.values[slot.index] = ""
        columns[name] = column.of(cut, character=True)
    return slot


def _own_statements(node: Combine, statements: Sequence[Node]) -> Sequence[Node]:
    """The BY and WHERE statements up to the next SET or MERGE. The first has those above it too."""
    found = [s for s in walk(tuple(statements), Node) if isinstance(s, Combine | By | Where)]
    # A WHERE= option is a Where too, but is not among the statements.
    found = [s for s in found if not isinstance(s, Where) or s in statements]
    combines = [place for place, s in enumerate(found) if isinstance(s, Combine)]
    place = found.index(node)
    end = next((later for later in combines if later > place), None)
    return found[0 if place == combines[0] else place : end]


def _groups(inputs: list[_Input], by: By) -> tuple[list[list[int]], list[int]]:
    """Each BY group's rows in each input, and the first key in which it differs from the last."""
    if by.notsorted and len(inputs) > 1:
        raise CatpyError("NOTSORTED works with one data set only. Sort them instead.", by.span)
    keys = [by_keys(by, each.dataset) for each in inputs]
    codes = sort_codes(
        [
            concatenate([i.columns[own[k][0]] for i, own in zip(inputs, keys, strict=True)])
            for k in range(len(keys[0]))
        ],
        [descending for _, descending in keys[0]],
    )
    order: Array = np.arange(len(codes)) if by.notsorted else np.lexsort(codes.T[::-1])
    changed = np.diff(codes[order], axis=0, prepend=-1) != 0
    group = np.empty(len(codes), int)
    group[order] = np.cumsum(changed.any(axis=1)) - 1
    parts = np.split(group, np.cumsum([each.size for each in inputs])[:-1])
    for each, part in zip(inputs, parts, strict=True):
        require_order(each.dataset, "BY in a DATA step needs")
        if (falls := np.flatnonzero(np.diff(part) < 0)).size:
            raise unsorted(each.dataset, by, int(falls[0]), int(falls[0]) + 1)
    starts = changed[changed.any(axis=1)]
    counts = np.column_stack([np.bincount(part, minlength=len(starts)) for part in parts])
    return counts.tolist(), [*starts.argmax(axis=1).tolist(), 0]
