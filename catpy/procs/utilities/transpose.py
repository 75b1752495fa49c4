"""PROC TRANSPOSE."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from catpy.core import limits
from catpy.core.arrays import Array, group_rows
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural
from catpy.data.by import by_keys
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, Memory, Variable
from catpy.data.formats import best, plain
from catpy.procs.base import READING, DataProcedure, InputSettings, Takes
from catpy.procs.utilities.selections import NumberedGroups, selected
from catpy.syntax import options
from catpy.syntax.nodes import By, DataSet, Name, Node, Option, Selection, String
from catpy.syntax.settings import option, switch

_LONGEST_NAME = 32  # as in SAS
_IN_NUMBERS = str.maketrans("-+.", "NPD")  # SAS's letters, in a name that is made from a number


def _name_part(typed: Option) -> str:
    """Read text that is to be a variable's name, or a part of one."""
    if isinstance(typed.value, Name):
        return typed.value.text
    if isinstance(typed.value, String) and re.fullmatch(r"\w+", typed.value.value):
        return typed.value.value
    raise options.wrong(typed, "letters, digits and _")


class TransposeSettings(InputSettings, owner="PROC TRANSPOSE"):
    """The options of PROC TRANSPOSE."""

    out: DataSet | None = option(options.data_set, None)
    prefix: str = option(_name_part, "")
    suffix: str = option(_name_part, "")
    delimiter: str = option(_name_part, "", aliases="delim")
    name: str = option(_name_part, "_NAME_")
    label: str = option(_name_part, "_LABEL_")
    let: bool = switch()


class _Placement(NamedTuple):
    """The names of the new variables, the rows that are used, and the variable that each fills."""

    names: list[str]
    rows: Array
    targets: Array


class ProcTranspose(DataProcedure[TransposeSettings]):
    """Turns the rows of each BY group into variables, and its variables into rows."""

    language = "summary"
    settings_type = TransposeSettings
    statements = (*READING, Takes("var id", Selection))
    lacks = ("copy", "idlabel", "attrib")

    def run(self, statements: Sequence[Node]) -> None:
        """Store a row for each BY group and each variable that is transposed."""
        dataset, by = self.dataset(statements), self.last(statements, By)
        keys = [name for name, _ in by_keys(by, dataset)] if by else []
        ids = selected("id", statements, dataset) or [
            name for name in dataset.variables if name.lower() == "_name_" and name not in keys
        ]
        sources = self._sources(statements, dataset, [*keys, *ids])
        columns = dataset.load([*keys, *ids, *sources])
        groups = NumberedGroups.of(by, dataset, columns, self.library.formats)
        placement = self._by_id(ids, dataset, columns, groups) if ids else self._by_position(groups)
        key_rows = np.repeat(groups.first_rows, len(sources))
        made = [
            *((dataset.variables[key], columns[key].take(key_rows)) for key in keys),
            *self._descriptions([dataset.variables[name] for name in sources], len(groups.values)),
            *self._transposed(sources, dataset, columns, groups, placement),
        ]
        self._store(made)

    def _sources(
        self, statements: Sequence[Node], dataset: Dataset, others: list[str]
    ) -> list[str]:
        """The variables of VAR, or else the numeric ones that have no other part to play."""
        sources = selected("var", statements, dataset) or [
            name
            for name in dataset.variables
            if name not in others and not dataset.is_character(name)
        ]
        if not sources:
            raise CatpyError(
                f"{dataset.name} has no numeric variable to transpose. Name the variables in VAR."
            )
        return sources

    def _by_position(self, groups: NumberedGroups) -> _Placement:
        """The first row of each group fills COL1, the second COL2, and so on."""
        rows = np.arange(len(groups.of_row))
        targets = rows - groups.first_rows[groups.of_row]
        prefix, suffix = self.settings.prefix or "COL", self.settings.suffix
        names = [f"{prefix}{k + 1}{suffix}" for k in range(targets.max(initial=-1) + 1)]
        return _Placement(names, rows, targets)

    def _by_id(
        self, ids: list[str], dataset: Dataset, columns: Columns, groups: NumberedGroups
    ) -> _Placement:
        """Each row fills the variable that its ID names. The variables come as they are met."""
        rows = np.flatnonzero(~np.any([columns[name].missing() for name in ids], axis=0))
        if omitted := len(groups.of_row) - len(rows):
            self.log.warn(
                f"{plural(omitted, 'row')} with a missing {listing(ids)} cannot name a variable, "
                "and left no values. Fill in the ID, or leave such rows out with WHERE.",
                self.header.span,
            )
        if not rows.size:
            return _Placement([], rows, rows)
        kinds = group_rows(np.column_stack([columns[name].ranked()[0][rows] for name in ids]))[0]
        examples = np.unique(kinds, return_index=True)[1]
        names: dict[str, tuple[int, str]] = {}  # each one's position and spelling, by lower case
        target_of_kind = np.empty(len(examples), np.intp)
        for kind in np.argsort(examples):
            row = rows[examples[kind]][None]
            name = self._name([(dataset.variables[id_], columns[id_].take(row)) for id_ in ids])
            target_of_kind[kind] = names.setdefault(name.lower(), (len(names), name))[0]
        placement = _Placement([name for _, name in names.values()], rows, target_of_kind[kinds])
        return self._without_repeats(placement, groups)

    def _name(self, ids: list[tuple[Variable, Column]]) -> str:
        """The name that the ID values of one row give."""
        parts = []
        for variable, column in ids:
            write = self.library.formats.current(variable.format, variable.name)
            if write:
                write.check_type(variable.name, column.character)
            text = (write or plain)(column.dense().item()).strip()
            is_number = not column.character and re.fullmatch(r"[-+.\dE]+", text)
            parts.append(text.translate(_IN_NUMBERS) if is_number else text)
        settings = self.settings
        name = re.sub(
            r"\W", "_", settings.prefix + settings.delimiter.join(parts) + settings.suffix
        )
        return (name if name.isidentifier() else f"_{name}")[:_LONGEST_NAME]

    def _without_repeats(self, placement: _Placement, groups: NumberedGroups) -> _Placement:
        """Refuse two rows for one cell, or under LET keep the last."""
        names, rows, targets = placement
        cells = groups.of_row[rows] * len(names) + targets
        last = len(cells) - 1 - np.unique(cells[::-1], return_index=True)[1]
        if len(last) < len(cells) and not self.settings.let:
            first = np.setdiff1d(np.arange(len(cells)), last)[0]
            values = groups.values[groups.of_row[rows[first]]]
            group = ", ".join(f"{key}={plain(value)}" for key, value in values.items())
            raise CatpyError(
                f"Two rows{f' of {group}' if group else ''} have the ID that makes "
                f"{names[targets[first]]}. Add a BY or ID variable that tells them apart, or the "
                "option LET to keep the last."
            )
        return _Placement(names, rows[last], targets[last])

    def _descriptions(self, sources: list[Variable], groups: int) -> list[tuple[Variable, Column]]:
        """The variables that say where each row came from: its name, and its label if any."""
        texts = [(self.settings.name, [source.name for source in sources])]
        if any(source.label for source in sources):
            texts.append((self.settings.label, [source.label for source in sources]))
        return [(Variable(name), Column.of(each * groups, character=True)) for name, each in texts]

    def _transposed(
        self,
        sources: list[str],
        dataset: Dataset,
        columns: Columns,
        groups: NumberedGroups,
        placement: _Placement,
    ) -> list[tuple[Variable, Column]]:
        """The new variables, which are text if any source is, and keep a format that all share."""
        names, rows, targets = placement
        shape = (len(names), len(groups.values), len(sources))
        advice = "Check the BY and ID statements."
        limits.check_size(float(np.prod(shape)), "The transposed data", advice)
        if len(names) > limits.LIST_LENGTH:
            raise CatpyError(f"This would make over {limits.LIST_LENGTH:,} variables. {advice}")
        character = any(columns[name].character for name in sources)
        cells = np.full(shape, "", object) if character else np.full(shape, np.nan)
        for position, name in enumerate(sources):
            column = columns[name]
            if character and not column.character:
                write = self.library.formats.current(dataset.variables[name].format, name)
                texts = [write(x) if write else best(x).rjust(12) for x in column.values.tolist()]
                column = Column(np.array(texts, object), column.codes)
            cells[targets, groups.of_row[rows], position] = column.dense()[rows]
        first, *others = (dataset.variables[name].format for name in sources)
        shared = first if all(other == first for other in others) else None
        return [
            (Variable(name, format=shared), Column(values.ravel()))
            for name, values in zip(names, cells, strict=True)
        ]

    def _store(self, made: list[tuple[Variable, Column]]) -> None:
        columns: Columns = {}
        taken = set()
        for variable, column in made:
            if variable.name.lower() in taken:
                raise CatpyError(
                    f"The result would have two variables called {variable.name}. Tell them apart "
                    "with PREFIX= or NAME=."
                )
            taken.add(variable.name.lower())
            columns[variable.name] = column
        span = self.header.span
        unused = next(f"data{k}" for k in count(1) if f"data{k}" not in self.library.sets)
        target = self.settings.out or DataSet(span, Name(span, unused), ())
        self.library.store(target, Memory("", columns, {each.name: each for each, _ in made}))
