"""PROC SORT and PROC PRINT."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.core.errors import CatpyError
from catpy.core.wording import plural
from catpy.data.by import by_groups, by_keys, sort_codes
from catpy.data.dataset import Dataset, Memory, Variable, row_count
from catpy.data.formats import best
from catpy.data.tally import Tally
from catpy.procs.base import COMMON, Procedure
from catpy.report.table import Style, Table, beside
from catpy.syntax import options
from catpy.syntax.nodes import By, DataSet, Name, Node, Selection
from catpy.syntax.options import OptionSet
from catpy.syntax.variables import expand


class Sort(Procedure):
    statements = COMMON
    option_set = OptionSet(
        "PROC SORT",
        {"data": options.data_set, "out": options.data_set}
        | options.flags("nodupkey noduprecs equals"),
        {"nodup": "noduprecs", "nodups": "noduprecs"},
    )

    def run(self, statements: Sequence[Node]) -> None:
        by, span = self.last(statements, By), self.header.span
        if by is None or by.notsorted:
            raise CatpyError("PROC SORT needs a BY statement, without NOTSORTED.", span)
        given = self.options.get("data")
        name = given.name if given else Name(span, self.library.last or "")
        if "out" not in self.options and not isinstance(name, Name):
            raise CatpyError("A file is not sorted in place. Add OUT=.", span)
        dataset = self.dataset(statements)
        columns, keys = dataset.load(), by_keys(by, dataset)
        codes = sort_codes([columns[key] for key, _ in keys], [down for _, down in keys])
        order = np.lexsort(codes.T[::-1])
        if self.options.keys() & {"nodupkey", "noduprecs"}:
            same = (
                codes
                if "nodupkey" in self.options
                else Tally.distinct(columns, len(order))[0][:, None]
            )
            order = order[np.diff(same[order], axis=0, prepend=-1).any(axis=1)]
            self.log.note(f"{plural(len(codes) - len(order), 'duplicate row')} removed.", span)
        result = Memory(
            dataset.name, {key: c.take(order) for key, c in columns.items()}, dataset.variables
        )
        self.library.store(self.options.get("out") or DataSet(span, name, ()), result)


class Print(Procedure):
    statements = (*COMMON, Selection)
    option_set = OptionSet(
        "PROC PRINT",
        {"data": options.data_set, "split": options.text} | options.flags("noobs label n"),
    )
    prints = True

    def run(self, statements: Sequence[Node]) -> None:
        dataset, by = self.dataset(statements), self.last(statements, By)
        keys = [name for name, _ in by_keys(by, dataset)] if by else []
        ids = _selected("id", statements, dataset)
        names = _selected("var", statements, dataset) or [
            n for n in dataset.variables if n not in keys
        ]
        summed = _selected("sum", statements, dataset)
        names = list(dict.fromkeys([*ids, *names, *summed]))
        columns = dataset.load([*keys, *names])
        every = np.arange(row_count(columns))
        if not every.size:
            self.log.note(f"{dataset.name} has no rows to print.", self.header.span)
        for values, rows in by_groups(by, dataset, columns, every, every, self.library.formats):
            rows = every if rows is None else rows
            numbers = {} if ids or "noobs" in self.options else {"Obs": rows + 1}
            data = beside(numbers, {name: columns[name].take(rows).dense() for name in names}, {})
            texts, headers = {}, {}
            for name, key in zip(names, list(data)[len(numbers) :], strict=True):
                variable = dataset.variables[name]
                headers[key] = self._header(variable)
                if write := self.library.formats.current(variable.format, name):
                    write.check_type(name, columns[name].character)
                    texts[key] = list(map(write, np.asarray(data[key]).tolist()))
            style = Style(len(ids or numbers), headers, texts, literal=True)
            notes = [f"N = {len(rows):,}"] if "n" in self.options else []
            for name in summed:
                if columns[name].character:
                    raise CatpyError(f"{name} is text, and has no sum. Remove it from SUM.")
                notes.append(f"Sum of {name} = {best(np.nansum(columns[name].take(rows).dense()))}")
            self.show([Table("Print", f"Data Set {dataset.name}", data, notes, style)], values)

    def _header(self, variable: Variable) -> str:
        if not variable.label or not self.options.keys() & {"label", "split"}:
            return variable.name
        return variable.label.replace(self.options.get("split") or " ", " ")


def _selected(keyword: str, statements: Sequence[Node], dataset: Dataset) -> list[str]:
    lists = (s.variables for s in statements if isinstance(s, Selection) and s.keyword == keyword)
    return [
        dataset.find(name)
        for items in lists
        for name in expand(items, list(dataset.variables), dataset.is_character)
    ]
