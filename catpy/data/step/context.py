"""What the statements of one running DATA step share: its outputs, and its budget of work."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum

from catpy.core import limits
from catpy.core.errors import CatpyError
from catpy.data.column import Column, Columns, Value, concatenate
from catpy.data.dataset import Memory
from catpy.data.expressions.compiler import Compiler
from catpy.data.expressions.pdv import Pdv, Slot
from catpy.data.library import Library, name_of
from catpy.syntax.datastep import Data
from catpy.syntax.macro.symbols import Symbols
from catpy.syntax.nodes import Call, DataSet, Name

Signal = Enum("Signal", "RETURN DELETE STOP LEAVE CONTINUE")
Action = Callable[[], Signal | None]  # a compiled statement; None goes on to the next

_CHUNK_VALUES = 100_000


class Sink:
    """Gathers the rows of one output data set, a chunk at a time."""

    def __init__(self, target: DataSet, pdv: Pdv) -> None:
        self.target = target
        self.slots: list[Slot] = []
        self.values: list[Value] = []  # whole program data vectors, end to end
        self._pdv = pdv
        self._chunks: list[Columns] = []

    def flush(self) -> int:
        """Returns the number of rows that were waiting."""
        values, width = self.values, len(self._pdv.values)
        self._chunks.append(
            {
                s.name: Column.of(values[s.index :: width], character=bool(s.character))
                for s in self.slots
            }
        )
        rows = len(values) // width
        values.clear()
        return rows

    def dataset(self) -> Memory:
        self.flush()
        columns = {s.name: concatenate([c[s.name] for c in self._chunks]) for s in self.slots}
        variables = {
            slot.name: replace(slot.variable, length=slot.length if slot.character else None)
            for slot in self.slots
        }
        return Memory(name_of(self.target.name), columns, variables)


class Context:
    def __init__(self, header: Data, pdv: Pdv, library: Library, symbols: Symbols) -> None:
        self.pdv, self.library, self.symbols = pdv, library, symbols
        self.expressions = Compiler(pdv)
        self.outputs = [Sink(target, pdv) for target in header.outputs]
        self.before_pass: list[Callable[[], None]] = []
        self.reads = 0  # a pass that reads nothing is the last
        self.loops = 0  # passes of DO loops, for this row
        self.input_size = 0  # no fewer than the rows that the inputs can give
        self._span = header.span
        self._written = self._allowed = 0

    def start(self) -> None:
        """Fix the variables to write, now that every statement is compiled."""
        slots = [slot for slot in self.pdv.slots.values() if not slot.dropped]
        for output in self.outputs:
            output.slots = slots
        self._allowed = min(limits.GENERATED_ROWS, limits.GENERATED_VALUES // max(1, len(slots)))

    def writer(self, outputs: Sequence[Sink]) -> Action:
        values = self.pdv.values

        def write() -> None:
            for output in outputs:
                output.values += values
                if len(output.values) >= _CHUNK_VALUES:
                    self._written += output.flush()
                    self._check(self._written // len(self.outputs), "writes")

        return write

    def check_passes(self, passes: int) -> None:
        self._check(passes, "goes through")

    def _check(self, rows: int, verb: str) -> None:
        if rows > self._allowed + self.input_size:
            raise CatpyError(
                f"This step {verb} over {self._allowed:,} rows more than it reads, which is the "
                "limit. Look for a loop that never ends, or an INPUT that never moves on.",
                self._span,
            )

    def target(
        self, node: Name | Call, character: bool | None, length: int
    ) -> tuple[Slot, Callable[[Value], None]]:
        """A variable or array element to set, and a slot of its type."""
        if isinstance(node, Name) and node.key in self.expressions.implicit:
            node = self.expressions.implicit[node.key]
        if isinstance(node, Name):
            if node.key == "_infile_":
                raise CatpyError("Changing _INFILE_ is not supported. Copy it first.", node.span)
            slot = self.pdv.declare(node, character, length)
            return slot, self.pdv.store(slot, node.span)
        slots = self.expressions.array(node.name).slots
        stores = [self.pdv.store(slot, node.span) for slot in slots]
        position = self.expressions.element(node)
        return slots[0], lambda value: stores[position()](value)

    def flag(self, name: Name | None, value: float = 0.0) -> int:
        """Where to keep an automatic variable, such as IN= or END= names. It may have no name."""
        if name is not None:
            return self.pdv.automatic(name, value).index
        self.pdv.values.append(math.nan)
        return len(self.pdv.values) - 1
