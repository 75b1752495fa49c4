"""A run of rows whose cells are still stretches of one buffer, so that unused ones cost nothing."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catpy.core.arrays import Array
from catpy.data.column import Column

_BYTES_AT_EACH_END = 8  # of a row, among which nearly every row shows that it is not blank


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of cells. Cell i is `text[bounds[i] + 1 : bounds[i + 1]]`."""

    text: bytes  # in UTF-8, with one byte after each cell
    bounds: Array  # (cells + 1,) where those bytes are, after a first entry of -1
    firsts: Array  # (rows,) each row's first cell
    widths: Array  # (rows,) each row's number of cells
    lines: Array  # (rows,) the line of the file on which each row starts
    delimiter: bytes = b""  # as the file has it, or nothing if the cells were never quoted

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]]) -> Block:
        """A block of cells that are already apart, as a workbook's are. No row may be empty."""
        text = "".join(f"{cell.replace(chr(0), '')}\0" for row in rows for cell in row).encode()
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == 0)
        widths = np.array([len(row) for row in rows], np.intp)
        lines = np.arange(1, len(rows) + 1)
        return cls(text, np.append(-1, ends), np.cumsum(widths) - widths, widths, lines)

    def __len__(self) -> int:
        return len(self.firsts)

    def take(self, rows: Array | slice) -> Block:
        """Some of the rows, in their order."""
        return replace(
            self, firsts=self.firsts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def column(self, position: int) -> Column:
        """The text at one position of every row, which is blank where a row is too short."""
        cells = self.firsts + np.minimum(position, self.widths - 1)
        ends = self.bounds[cells + 1]
        return self._texts(np.where(position < self.widths, self.bounds[cells] + 1, ends), ends)

    def cells(self, numbers: Array) -> Column:
        """The text of the cells with these numbers, which must ascend."""
        return self._texts(self.bounds[numbers] + 1, self.bounds[numbers + 1])

    def rows(self) -> list[list[str]]:
        """Every row as a list of its cells."""
        texts = self.cells(self._cell_numbers(0)[0]).dense().tolist()
        ends = np.cumsum(self.widths).tolist()
        return [texts[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def filled_from(self, position: int) -> Array:
        """Whether each row has text at a position, or anywhere to the right of it."""
        filled = np.zeros(len(self), bool)
        if position < self.widths.max(initial=0):
            cells, rows = self._cell_numbers(position)
            filled[rows[~self.cells(cells).missing()]] = True
        return filled

    def blank(self) -> Array:
        """Whether each row has no text at all."""
        starts, ends = self.bounds[self.firsts] + 1, self.bounds[self.firsts + self.widths]
        rows = could_be_blank(self._octets, starts, ends, self.delimiter)
        blank = np.zeros(len(self), bool)
        blank[rows] = ~self.take(rows).filled_from(0)
        return blank

    def matching(self, pattern: str) -> tuple[Array, Column]:
        """The row and the text of each cell in which RE2 finds a pattern."""
        cells, rows = self._cell_numbers(0)
        stretches = self._stretches(self.bounds[cells] + 1, self.bounds[cells + 1])
        hits = pc.match_substring_regex(stretches.view(pa.large_string()), pattern)
        kept = hits.to_numpy(zero_copy_only=False)
        return rows[kept], self.cells(cells[kept])

    @cached_property
    def _octets(self) -> Array:
        return np.frombuffer(self.text, np.uint8)

    def _cell_numbers(self, position: int) -> tuple[Array, Array]:
        """The cells from a position on in every row, and the row of each."""
        counts = np.maximum(self.widths - position, 0)
        rows = np.repeat(np.arange(len(self)), counts)
        offsets = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        return self.firsts[rows] + position + offsets, rows

    def _stretches(self, starts: Array, ends: Array) -> Any:
        """Some stretches of the text, in order, as an Arrow array."""
        # Arrow's values lie end to end, so the gaps between ours are values too, and are skipped.
        offsets = np.append(np.column_stack([starts, ends]).astype(np.int64), len(self.text))
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self.text)]
        with_gaps = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
        return with_gaps.take(np.arange(0, len(with_gaps), 2))

    def _texts(self, starts: Array, ends: Array) -> Column:
        return decoded(self._stretches(starts, ends), in_quotes=bool(self.delimiter))


def decoded(cells: Any, *, in_quotes: bool = False) -> Column:
    """An Arrow array of cells in UTF-8, which may be `in_quotes` still, as tidy text."""
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
    if (octets := _single_bytes(cells)) is not None:
        # Cells of one byte, as most ratings are, need no hashing: the byte is the code.
        low, high = int(octets.min()), int(octets.max())
        codes, texts = octets - low, list(map(chr, range(low, high + 1)))
    else:
        encoded = cells.dictionary_encode()
        texts = encoded.dictionary.cast(pa.large_string()).to_numpy(zero_copy_only=False).tolist()
        codes = encoded.indices.to_numpy().astype(np.int8 if len(texts) < 128 else np.int32)
    if in_quotes:
        texts = [_unquoted(text) if '"' in text else text for text in texts]
    return Column(np.array([tidy(text) for text in texts], object), codes)


def _single_bytes(cells: Any) -> Array | None:
    """The byte of each cell, if each has just one."""
    if pa.types.is_dictionary(cells.type):
        return None
    _, offsets, data = cells.buffers()
    width = np.int64 if pa.types.is_large_binary(cells.type) else np.int32
    ends: Array = np.frombuffer(offsets, width)[cells.offset :][: len(cells) + 1]
    if len(cells) and ends[-1] - ends[0] == len(cells) and (ends[1:] > ends[:-1]).all():
        return np.frombuffer(data, np.uint8, len(cells), ends[0])
    return None


def could_be_blank(octets: Array, starts: Array, ends: Array, delimiter: bytes) -> Array:
    """The rows that no byte near either end shows to hold text. Each ends at a separator."""
    idle = np.arange(256) <= ord(" ")
    idle[list(b'"' + delimiter)] = True
    rows = np.flatnonzero(idle[octets[starts]])
    for offset in range(1, _BYTES_AT_EACH_END):
        left = np.minimum(starts[rows] + offset, ends[rows])
        right = np.maximum(ends[rows] - offset, starts[rows])
        rows = rows[idle[octets[left]] & idle[octets[right]]]
    return rows


def tidy(cell: str) -> str:
    """A cell without the spaces around it, and with one spelling for each accented letter."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.strip().lstrip("\ufeff"))


def _unquoted(cell: str) -> str:
    text = cell.strip().lstrip("\ufeff")
    inner = text[1:-1]
    if len(text) > 1 and text[0] == text[-1] == '"' and '"' not in inner.replace('""', ""):
        return inner.replace('""', '"')
    return text
