"""Binds SET and MERGE: opens their data sets, declares the variables and finds the BY groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.by import by_keys, sort_codes, unsorted
from catpy.data.column import Column, Columns, concatenate
from catpy.data.dataset import Dataset, Variable, row_count
from catpy.data.expressions.scope import DEFAULT_LENGTH, Scope, Slot
from catpy.data.library import Library, RetrievalSettings
from catpy.data.step import program
from catpy.data.step.binding.context import StepContext
from catpy.data.view import require_order
from catpy.syntax import options
from catpy.syntax.datastep import Combine
from catpy.syntax.nodes import By, DataSet, Drop, Keep, Name, Node, Where, walk
from catpy.syntax.settings import Settings, option
from catpy.syntax.variables import expand


class CombineSettings(Settings, owner="SET or MERGE"):
    """The variables that flag the last row, and that count the rows."""

    end: Name | None = option(options.variable, None)
    nobs: Name | None = option(options.variable, None)


@dataclass(frozen=True)
class _Opened:
    """One data set of the statement, with its rows in memory."""

    source: Dataset  # before its options and any WHERE
    dataset: Dataset
    columns: Columns
    size: int
    flag: Name | None  # IN=


def bind_combine(
    node: Combine, statements: tuple[Node, ...], context: StepContext
) -> program.ReadRow:
    """A SET or MERGE, with the BY and WHERE among the step's `statements` that belong to it."""
    settings, scope = CombineSettings.read(node.options), context.scope
    attached = _attached_statements(node, statements)
    wheres = [statement for statement in attached if isinstance(statement, Where)]
    by = next((statement for statement in attached if isinstance(statement, By)), None)
    opened = [
        _open(reference, wheres, context.library, node.span)
        for reference in _references(node, context.library)
    ]
    lengths = _longest_texts(opened)
    inputs = tuple(_declare(each, lengths, scope, node.span) for each in opened)
    if settings.nobs:  # it counts the rows that WHERE and OBS= leave out, too
        scope.automatic(settings.nobs, float(sum(_size(each.source) for each in opened)))
    sizes = [each.size for each in opened]
    grouping = program.Grouping([sizes], [0, 0])
    if by:
        grouping = _grouping(opened, inputs, by, scope)
    end = scope.automatic(settings.end, float(not any(sizes))) if settings.end else None
    merges = node.keyword == "merge"
    if merges and by and any(sum(count > 1 for count in group) > 1 for group in grouping.counts):
        context.library.log.warn(
            "More than one data set repeats a BY value. As in SAS, their rows are paired in order, "
            "not crossed. If that is not meant, add BY variables.",
            node.span,
        )
    return program.ReadRow(node.span, inputs, grouping, merges, end)


def _attached_statements(node: Combine, statements: tuple[Node, ...]) -> list[Node]:
    """The BY and WHERE statements up to the next SET or MERGE. The first has those above it too."""
    relevant = [
        each
        for each in walk(statements, Node)
        # A WHERE= option is a Where too, but is not among the statements.
        if isinstance(each, Combine | By) or (isinstance(each, Where) and each in statements)
    ]
    combines = [at for at, each in enumerate(relevant) if isinstance(each, Combine)]
    position = relevant.index(node)
    start = 0 if position == combines[0] else position
    end = next((later for later in combines if later > position), None)
    return [*relevant[start:end]]


def _references(node: Combine, library: Library) -> Sequence[DataSet | None]:
    """The data sets that the statement names. None stands for the newest."""
    references: list[DataSet] = []
    for item in node.inputs:
        if isinstance(item, DataSet):
            references.append(item)
        elif names := expand([item], sorted(library.sets)):
            references += (DataSet(item.span, name, ()) for name in names)
        else:
            raise CatpyError(
                "No data set has a name that starts so. Check the spelling.", item.span
            )
    return references or [None]


def _open(reference: DataSet | None, wheres: list[Where], library: Library, span: Span) -> _Opened:
    changes = reference.options if reference else ()
    source = library.find(reference, span)
    if any(isinstance(change, Where) for change in changes):
        wheres = []  # as in SAS, a WHERE= takes the place of the statement
    dataset = library.view(source, reference, wheres)
    columns = dataset.load()
    size = row_count(columns)
    if reference and not columns:  # DROP=_ALL_ leaves the rows, which a look-ahead relies on
        others = tuple(change for change in changes if not isinstance(change, Keep | Drop))
        size = _size(library.view(source, replace(reference, options=others), wheres))
    return _Opened(source, dataset, columns, size, RetrievalSettings.of(reference).in_)


def _size(dataset: Dataset) -> int:
    return row_count(dataset.load(list(dataset.variables)[:1]))


def _longest_texts(opened: Sequence[_Opened]) -> dict[str, int]:
    """The length of each character variable's longest value, by its lower-case name."""
    lengths: dict[str, int] = {}
    for each in opened:
        for name, column in each.columns.items():
            if column.character:
                longest = max(map(len, column.values), default=1)
                lengths[name.lower()] = max(longest, lengths.get(name.lower(), 1))
    return lengths


def _declare(
    opened: _Opened, lengths: Mapping[str, int], scope: Scope, span: Span
) -> program.InputTable:
    """Give each column of a data set a slot."""
    slots = []
    for name, column in opened.columns.items():
        variable = opened.dataset.variables[name]
        length = variable.length or lengths.get(name.lower(), DEFAULT_LENGTH)
        slot = scope.declare(Name(span, name), character=column.character, length=length)
        if slot.character != column.character:
            earlier, here = ("a number", "text") if column.character else ("text", "a number")
            raise CatpyError(
                f"{name} is {earlier} earlier in this step, but {here} in {opened.dataset.name}. "
                "Rename or convert one of them.",
                span,
            )
        slot.supplied = slot.assigned = True
        slot.variable = _inherited(slot.variable, variable)
        slots.append(slot)
    flag = scope.automatic(opened.flag) if opened.flag else None
    return program.InputTable(tuple(opened.columns.values()), tuple(slots), opened.size, flag)


def _inherited(declared: Variable, stored: Variable) -> Variable:
    """A variable with the attributes of a stored one, where the step has given it none."""
    return replace(
        declared,
        label=declared.label or stored.label,
        format=declared.format or stored.format,
        order=declared.order or stored.order,
    )


def _grouping(
    opened: Sequence[_Opened], inputs: Sequence[program.InputTable], by: By, scope: Scope
) -> program.Grouping:
    """The BY groups of all the inputs together. Each input must be in their order."""
    keys = [by_keys(by, each.dataset) for each in opened]
    if by.notsorted and len(opened) > 1:
        raise CatpyError("NOTSORTED works with one data set only. Sort them instead.", by.span)
    key_columns = [
        [_as_stored(each.columns[name], scope.slots[name.lower()]) for name, _ in its_keys]
        for each, its_keys in zip(opened, keys, strict=True)
    ]
    stacked = [concatenate(parts) for parts in zip(*key_columns, strict=False)]
    codes = sort_codes(stacked, [descending for _, descending in keys[0]])
    order: Array = np.arange(len(codes)) if by.notsorted else np.lexsort(codes.T[::-1])
    changed = np.diff(codes[order], axis=0, prepend=-1) != 0  # sorted rows x keys
    is_start = changed.any(axis=1)
    group_of_row = np.empty(len(codes), int)
    group_of_row[order] = np.cumsum(is_start) - 1
    groups = np.split(group_of_row, np.cumsum([table.size for table in inputs])[:-1])
    for each, its_groups in zip(opened, groups, strict=True):
        require_order(each.dataset, "BY in a DATA step needs")
        if (falls := np.flatnonzero(np.diff(its_groups) < 0)).size:
            raise unsorted(each.dataset, by, int(falls[0]), int(falls[0]) + 1)
    counts = np.column_stack([np.bincount(each, minlength=is_start.sum()) for each in groups])
    depths = changed[is_start].argmax(axis=1)
    flags = tuple(
        (
            scope.automatic(Name(by.span, f"first.{name}"), 1.0),
            scope.automatic(Name(by.span, f"last.{name}"), 1.0),
        )
        for name, _ in keys[0]
    )
    return program.Grouping(counts.tolist(), [*depths.tolist(), 0], flags)


def _as_stored(column: Column, slot: Slot) -> Column:
    """A column with its text cut to the length of the slot that it fills."""
    if not column.character or max(map(len, column.values), default=0) <= slot.length:
        return column
    texts = [text[: slot.length].rstrip(" ") for text in column.values]
    return Column(np.array(texts, dtype=object), column.codes)
