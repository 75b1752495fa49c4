"""What a procedure may use of the program around it, and what it leaves there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol

from catpy.core.arrays import Array
from catpy.core.log import Log, LogEntry
from catpy.data.library import Library
from catpy.report.chart import ChartMaker
from catpy.report.document import Output
from catpy.report.table import Page
from catpy.syntax.macro.symbols import Symbols

if TYPE_CHECKING:  # a program without a model need not load the estimators
    from catpy.procs.inference.fitted import FittedModel


@dataclass(frozen=True, eq=False)
class FitRecord:
    """A fitted model, with what its procedure made of it. `catpy.Fit` is its public face."""

    model: FittedModel
    output: Sequence[Output]  # whether or not ODS or NOPRINT let it be shown
    log: Sequence[LogEntry]
    charts: Mapping[str, ChartMaker]  # all that it can draw, by kind, the most useful first
    contrasts: Mapping[str, Array] = field(default_factory=dict)  # each matrix C, by its label

    def extended(
        self,
        output: Sequence[Output],
        charts: Mapping[str, ChartMaker],
        contrasts: Mapping[str, Array],
    ) -> FitRecord:
        """The record after a later RUN group has asked more of the same fit."""
        return replace(
            self,
            output=[*self.output, *output],
            charts={**self.charts, **charts},
            contrasts={**self.contrasts, **contrasts},
        )


class Environment(Protocol):
    """The program that a procedure runs in."""

    log: Log
    library: Library
    step: int  # the number of the step that is running, from 1

    @property
    def symbols(self) -> Symbols:
        """The macro variables."""

    def page(self, procedure: str, *subtitles: str) -> Page:
        """The titles and footnotes in force, with a procedure's own."""

    def emit(self, item: Output) -> None:
        """Add a table or a plot to the report, unless ODS leaves it out."""

    def record(self, fit: FitRecord, replacing: FitRecord | None = None) -> None:
        """Keep a fit for Python users, after the others or in place of one of them."""
