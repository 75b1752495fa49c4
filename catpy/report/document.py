"""What a report holds, whatever its format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from catpy.core.log import LogEntry
from catpy.report.chart import Plot
from catpy.report.table import Table

Output = Table | Plot


@dataclass(frozen=True)
class Document:
    """Tables and plots in print order, with the log and the text of the program that made them."""

    output: Sequence[Output]
    log: Sequence[LogEntry] = ()
    program: str = ""

    @property
    def tables(self) -> list[Table]:
        """The output without its plots."""
        return [item for item in self.output if isinstance(item, Table)]
