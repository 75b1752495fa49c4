"""What the commands of one running DATA step share: its row, its files, its outputs, its budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.expressions.pdv import Pdv
from catpy.data.library import name_of
from catpy.data.step.by_row.records import Records
from catpy.data.step.by_row.sink import Sink
from catpy.data.step.program import BoundStep, Signal

Action = Callable[[], Signal | None]  # runs a command; None goes on to the next


class StepState:
    """Everything that changes as a step runs."""

    def __init__(
        self, step: BoundStep, log: Log, set_macro_variable: Callable[[str, str], None]
    ) -> None:
        self.step, self.log, self.set_macro_variable = step, log, set_macro_variable
        self.pdv = Pdv(step.scope)
        self.sinks = [Sink(name_of(output.name), step.scope) for output in step.outputs]
        self.records = {file: Records(file, step.lines_per_row, self.pdv) for file in step.files}
        # What INPUT reads: the DATALINES, until an INFILE chooses something else.
        self.current = next((self.records[file] for file in step.files if file.inline), None)
        self.reads = 0  # how often SET, MERGE and INPUT have run
        self.loop_passes = 0  # of DO loops, for this row
        self.log_lines = 0  # that PUT has been asked for
        written = sum(not slot.dropped for slot in step.scope.slots.values())
        self._extra_rows = min(limits.GENERATED_ROWS, limits.GENERATED_VALUES // max(1, written))

    def writer(self, sinks: Sequence[Sink]) -> Action:
        """A function that writes the current row to some outputs."""
        values = self.pdv.values

        def write() -> None:
            for sink in sinks:
                sink.waiting += values
                if len(sink.waiting) >= sink.chunk_size:
                    sink.flush()
                    self._check_output()

        return write

    def check_passes(self, passes: int) -> None:
        """Refuse a step whose implicit loop has run far longer than its data."""
        self._check_rows(passes, "goes through")

    def _check_output(self) -> None:
        self._check_rows(sum(sink.rows for sink in self.sinks) // len(self.sinks), "writes")

    def _check_rows(self, rows: int, verb: str) -> None:
        if rows > self._extra_rows + self.step.input_size:
            raise CatpyError(
                f"This step {verb} over {self._extra_rows:,} rows more than it reads, which is the "
                "limit. Look for a loop that never ends, or an INPUT that never moves on.",
                self.step.span,
            )
