"""Gathers the rows that a DATA step writes into columns."""

from __future__ import annotations

from dataclasses import replace

from catpy.data.column import Column, Value, concatenate
from catpy.data.dataset import Memory
from catpy.data.expressions.scope import Scope, Slot

_CHUNK_VALUES = 100_000


class Sink:
    """One output data set. Rows wait as Python objects, and become arrays a chunk at a time."""

    def __init__(self, name: str, scope: Scope) -> None:
        self.waiting: list[Value] = []  # whole program data vectors, end to end
        self.chunk_size = _CHUNK_VALUES  # the length at which they should be flushed
        self.rows = 0  # that are flushed
        self._name, self._width = name, len(scope.slots)
        self._chunks: dict[Slot, list[Column]] = {
            slot: [] for slot in scope.slots.values() if not slot.dropped
        }

    def flush(self) -> None:
        """Turn the waiting rows into a chunk of each column."""
        for slot, chunks in self._chunks.items():
            values = self.waiting[slot.index :: self._width]
            chunks.append(Column.of(values, character=slot.character))
        self.rows += len(self.waiting) // self._width
        self.waiting.clear()

    def dataset(self) -> Memory:
        """All the rows that were written."""
        self.flush()
        columns = {slot.name: concatenate(chunks) for slot, chunks in self._chunks.items()}
        variables = {
            slot.name: replace(slot.variable, length=slot.length if slot.character else None)
            for slot in self._chunks
        }
        return Memory(self._name, columns, variables)
