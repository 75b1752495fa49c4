"""What outlives a step: the log, data sets, titles, ODS requests, and the results so far."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from catpy.core.log import Log
from catpy.data.expressions.sysfunc import sysfunc
from catpy.data.library import Library
from catpy.data.paths import Paths
from catpy.procs.environment import FitRecord
from catpy.report.document import Document, Output
from catpy.report.table import Page, Table
from catpy.runtime.ods import Ods
from catpy.runtime.programs import read_program
from catpy.syntax.macro.symbols import Symbols
from catpy.syntax.scanner import Scanner


class Position(NamedTuple):
    """How much a workspace held at some moment."""

    output: int = 0
    log: int = 0
    fits: int = 0
    programs: int = 0


class Workspace:
    """The state of a running program. To its procedures it is their `Environment`.

    `encoding` is that of the files that %INCLUDE reads, if the user has named one.
    """

    def __init__(self, log: Log, paths: Paths, encoding: str | None = None) -> None:
        self.log = log
        self.paths = paths
        self.library = Library(paths, log)
        self.scanner = Scanner(
            log,
            lambda file: read_program(paths.existing(file), encoding),
            partial(sysfunc, self.library.formats),
        )
        self.ods = Ods(self.library)
        self.lines: dict[str, dict[int, str]] = {"title": {}, "footnote": {}}
        self.step = 0
        self.programs: list[str] = []  # the text of each one that has been run
        self.output: list[Output] = []
        self.fits: list[FitRecord] = []

    @property
    def symbols(self) -> Symbols:
        """The macro variables."""
        return self.scanner.symbols

    def page(self, procedure: str, *subtitles: str) -> Page:
        """The titles and footnotes in force, with a procedure's own."""
        titles, footnotes = (
            [text for _, text in sorted(kind.items())] for kind in self.lines.values()
        )
        return Page(procedure, (*titles, *subtitles), tuple(footnotes))

    def emit(self, item: Output) -> None:
        """Add a table to the report unless ODS leaves it out, or a plot if its tables are there."""
        if isinstance(item, Table):
            shown = self.ods.offer(item)
        else:
            shown = any(last.step == item.step and last.by is item.by for last in self.output[-1:])
        if shown:
            self.output.append(item)

    def record(self, fit: FitRecord, replacing: FitRecord | None = None) -> None:
        """Keep a fit for Python users, after the others or in place of one of them."""
        if replacing is None:
            self.fits.append(fit)
        else:
            self.fits[self.fits.index(replacing)] = fit

    def position(self) -> Position:
        """A mark from which a later report can start."""
        return Position(len(self.output), len(self.log.entries), len(self.fits), len(self.programs))

    def document(self, since: Position) -> Document:
        """What has been shown and said since a position."""
        program = "\n".join(self.programs[since.programs :])
        return Document(self.output[since.output :], self.log.entries[since.log :], program)
