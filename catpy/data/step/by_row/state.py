"""What the instructions of a running DATA step share: its row, files, outputs and budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.expressions.pdv import Pdv
from catpy.data.library import name_of
from catpy.data.step.by_row.records import Records
from catpy.data.step.by_row.sink import Sink
from catpy.data.step.program import BoundStep, Signal

Action = Callable[[], Signal | None]  # runs an instruction; None goes on to the next


class DataPosition(NamedTuple):
    """A place in a step's data. A later one is greater."""

    rows: int  # and lines
    column: int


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
        self.has_read = False  # whether a SET, MERGE or INPUT has run in this pass
        self.rows_read = 0  # by SET and MERGE
        self.loop_passes = 0  # of DO loops, for this row
        self.loop_limit = limits.LOOP_PASSES + step.input_size
        self.log_lines = 0  # that PUT has been asked for
        written = sum(not slot.dropped for slot in step.scope.slots.values())
        self._extra_rows = min(limits.GENERATED_ROWS, limits.GENERATED_VALUES // max(1, written))

    @property
    def position(self) -> DataPosition:
        """How far the step has got in all its data."""
        pointers = [records.position for records in self.records.values()]
        return DataPosition(
            self.rows_read + sum(lines for lines, _ in pointers),
            sum(column for _, column in pointers),
        )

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
        """Refuse a step that has written far more than it reads."""
        rows = sum(sink.rows for sink in self.sinks) // len(self.sinks)
        self._check_rows(rows, "writes")
        characters = sum(sink.characters for sink in self.sinks)
        if rows > self.position.rows and characters > limits.GENERATED_TEXT + self.step.input_size:
            raise CatpyError(
                "This step writes more rows than it reads, with over "
                f"{limits.GENERATED_TEXT:,} characters of text, which is the limit. Look for a "
                "loop that never ends.",
                self.step.span,
            )

    def _check_rows(self, rows: int, verb: str) -> None:
        if rows > self._extra_rows + self.step.input_size:
            raise CatpyError(
                f"This step {verb} over {self._extra_rows:,} rows more than it reads, which is the "
                "limit. Look for a loop that never ends, or an INPUT that never moves on.",
                self.step.span,
            )
