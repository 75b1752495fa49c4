"""PROC SORT."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.core.errors import CatpyError
from catpy.core.wording import plural
from catpy.data.by import by_keys, sort_codes
from catpy.data.dataset import Memory
from catpy.data.tally import Tally
from catpy.procs.base import READING, DataProcedure, InputSettings
from catpy.syntax import options
from catpy.syntax.nodes import By, DataSet, Name, Node
from catpy.syntax.settings import option, switch


class SortSettings(InputSettings, owner="PROC SORT"):
    """The options of PROC SORT."""

    out: DataSet | None = option(options.data_set, None)
    nodupkey: bool = switch()
    noduprecs: bool = switch(aliases="nodup nodups")
    equals: bool = switch()  # rows that tie always keep their order


class ProcSort(DataProcedure[SortSettings]):
    """Orders the rows of a data set by its BY variables."""

    settings_type = SortSettings
    statements = READING

    def run(self, statements: Sequence[Node]) -> None:
        """Sort the data, and store it under OUT= or in its own place."""
        by, span = self.last(statements, By), self.header.span
        if by is None or by.notsorted:
            raise CatpyError("PROC SORT needs a BY statement, without NOTSORTED.", span)
        target = self.settings.out or self._in_place()
        dataset = self.dataset(statements)
        columns, keys = dataset.load(), by_keys(by, dataset)
        codes = sort_codes([columns[name] for name, _ in keys], [down for _, down in keys])
        order = np.lexsort(codes.T[::-1])
        if self.settings.nodupkey or self.settings.noduprecs:
            if not self.settings.nodupkey:
                codes = Tally.distinct(columns, len(order))[0][:, None]
            order = order[np.diff(codes[order], axis=0, prepend=-1).any(axis=1)]
            self.log.note(f"{plural(len(codes) - len(order), 'duplicate row')} removed.", span)
        ordered = {name: column.take(order) for name, column in columns.items()}
        self.library.store(target, Memory(dataset.name, ordered, dataset.variables))

    def _in_place(self) -> DataSet:
        data, span = self.settings.data, self.header.span
        name = data.name if data else Name(span, self.library.last or "")
        if not isinstance(name, Name):
            raise CatpyError("A file is not sorted in place. Add OUT=.", span)
        return DataSet(span, name, ())
