"""Gathers the rows that a DATA step writes into columns."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

from catpy.data.column import Column, Value, concatenate
from catpy.data.dataset import Memory
from catpy.data.expressions.scope import Scope, Slot

# Rows wait until they hold about this many values, or could hold this much text.
_CHUNK_VALUES = 100_000
_CHUNK_CHARACTERS = 20_000_000
_LEAST_CHUNK_ROWS = 64  # so that a wide step does not make an array for every few values
_REMEMBERED_TEXTS = 100_000


class Sink:
    """One output data set. Rows wait as Python objects, and become arrays a chunk at a time."""

    def __init__(self, name: str, scope: Scope) -> None:
        slots = scope.slots.values()
        self._name, self._width = name, len(slots)
        self._chunks: dict[Slot, list[Column]] = {slot: [] for slot in slots if not slot.dropped}
        self._texts: dict[str, str] = {}  # the one copy of each recent text
        text_width = sum(slot.length for slot in slots if slot.character)
        chunk_rows = max(_LEAST_CHUNK_ROWS, _CHUNK_VALUES // self._width)
        chunk_rows = min(chunk_rows, 1 + _CHUNK_CHARACTERS // max(1, text_width))
        self.waiting: list[Value] = []  # whole program data vectors, end to end
        self.chunk_size = chunk_rows * self._width  # the length at which they should be flushed
        self.rows = 0  # that are flushed
        self.characters = 0  # in the copies of text that those rows keep

    def flush(self) -> None:
        """Turn the waiting rows into a chunk of each column."""
        for slot, chunks in self._chunks.items():
            values = self.waiting[slot.index :: self._width]
            if slot.character:
                values = self._shared(values)
            chunks.append(Column.of(values, character=slot.character))
        self.rows += len(self.waiting) // self._width
        self.waiting.clear()

    def _shared(self, texts: list[str]) -> list[str]:
        """The same texts, with those that are equal made one object."""
        if len(self._texts) > _REMEMBERED_TEXTS:
            self._texts.clear()
        known = len(self._texts)
        shared = list(map(self._texts.setdefault, texts, texts))
        self.characters += sum(map(len, islice(reversed(self._texts), len(self._texts) - known)))
        return shared

    def dataset(self) -> Memory:
        """All the rows that were written."""
        self.flush()
        columns = {slot.name: concatenate(chunks) for slot, chunks in self._chunks.items()}
        variables = {
            slot.name: replace(slot.variable, length=slot.length if slot.character else None)
            for slot in self._chunks
        }
        return Memory(self._name, columns, variables)
