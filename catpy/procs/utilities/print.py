"""PROC PRINT."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data import missing
from catpy.data.by import by_groups, by_keys
from catpy.data.column import Columns
from catpy.data.dataset import Dataset, Variable, row_count
from catpy.data.formats import best, plain
from catpy.procs.base import READING, DataProcedure, InputSettings, Takes
from catpy.procs.utilities.selections import selected
from catpy.report.table import Style, Table, beside
from catpy.syntax import options
from catpy.syntax.nodes import By, Node, Selection
from catpy.syntax.settings import option, switch


class PrintSettings(InputSettings, owner="PROC PRINT"):
    """The options of PROC PRINT."""

    split: str | None = option(options.text, None)
    noobs: bool = switch()
    label: bool = switch()
    n: bool = switch()


class ProcPrint(DataProcedure[PrintSettings]):
    """Lists a data set."""

    settings_type = PrintSettings
    statements = (*READING, Takes("var id sum", Selection))
    prints = True

    def run(self, statements: Sequence[Node]) -> None:
        """Show a table for each BY group."""
        dataset, by = self.dataset(statements), self.last(statements, By)
        keys = [name for name, _ in by_keys(by, dataset)] if by else []
        ids, listed, summed = (selected(k, statements, dataset) for k in ("id", "var", "sum"))
        listed = listed or [name for name in dataset.variables if name not in keys]
        names = list(dict.fromkeys([*ids, *listed, *summed]))
        columns = dataset.load([*keys, *names])
        all_rows = np.arange(row_count(columns))
        if not all_rows.size:
            self.log.note(f"{dataset.name} has no rows to print.", self.header.span)
        groups = by_groups(by, dataset, columns, all_rows, all_rows, self.library.formats)
        for values, index in groups:
            rows = all_rows if index is None else index
            shown = {name: columns[name].take(rows) for name in names}
            self.show([self._table(dataset, shown, rows, ids, summed)], values)

    def _table(
        self, dataset: Dataset, columns: Columns, rows: Array, ids: list[str], summed: list[str]
    ) -> Table:
        numbers = {} if ids or self.settings.noobs else {"Obs": rows + 1}
        data = beside(numbers, {name: column.dense() for name, column in columns.items()}, {})
        texts, headers = {}, {}
        for name, key in zip(columns, list(data)[len(numbers) :], strict=True):
            variable = dataset.variables[name]
            headers[key] = self._header(variable)
            if write := self.library.formats.current(variable.format, name):
                write.check_type(name, columns[name].character)
                texts[key] = list(map(write, columns[name].dense().tolist()))
            elif not columns[name].character and missing.is_special(columns[name].dense()).any():
                texts[key] = list(map(plain, columns[name].dense().tolist()))
        notes = [f"N = {len(rows):,}"] if self.settings.n else []
        for name in summed:
            if columns[name].character:
                raise CatpyError(f"{name} is text, and has no sum. Remove it from SUM.")
            notes.append(f"Sum of {name} = {best(np.nansum(columns[name].dense()))}")
        style = Style(len(ids or numbers), headers, texts, literal=True)
        return Table("Print", f"Data Set {dataset.name}", data, notes, style)

    def _header(self, variable: Variable) -> str:
        split = self.settings.split
        if variable.label and (self.settings.label or split is not None):
            return variable.label.replace(split or " ", " ")
        return variable.name
