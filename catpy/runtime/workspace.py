"""What outlives a step: the log, data sets, titles, ODS requests, and the results so far."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.data.library import Library, key_of
from catpy.data.paths import Paths
from catpy.report.table import Page, Table
from catpy.runtime.ods import Ods
from catpy.syntax.scanner import Scanner

if TYPE_CHECKING:
    from catpy.procs.inference.fitted import Result


class Workspace:
    def __init__(self, log: Log, paths: Paths) -> None:
        self.log, self.paths = log, paths
        self.library = Library(paths, log)
        self.scanner = Scanner(log, paths.source)
        self.ods = Ods(self.library)
        self.lines: dict[str, dict[int, str]] = {"title": {}, "footnote": {}}
        self.step = 0
        self.tables: list[Table] = []
        self.results: list[Result] = []

    def page(self, procedure: str, *subtitles: str) -> Page:
        titles, footnotes = (
            [text for _, text in sorted(kind.items())] for kind in self.lines.values()
        )
        return Page(procedure, (*titles, *subtitles), tuple(footnotes))

    def emit(self, table: Table) -> None:
        if self.ods.offer(table):
            self.tables.append(table)


class Frames(Mapping[str, pd.DataFrame]):
    """Data sets as DataFrames, each converted when it is asked for."""

    def __init__(self, library: Library) -> None:
        self._sets = {
            name: found for name, found in library.sets.items() if isinstance(found, Dataset)
        }

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._sets[key_of(name)].frame()

    def __iter__(self) -> Iterator[str]:
        return iter(self._sets)

    def __len__(self) -> int:
        return len(self._sets)

    def __repr__(self) -> str:
        return f"<data sets: {', '.join(self)}>"
