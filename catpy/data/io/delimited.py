"""CSV and its relatives. A long file is streamed, and only the columns in use are converted."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.progress import Progress
from catpy.core.source import WINDOWS, Source, detect_encoding
from catpy.data.column import Column, Columns
from catpy.data.io import FileLayout, prefetch, reading
from catpy.data.io.sheet import Rows, Sheet, tidy

HEAD_BYTES = 2**19  # a file that is no longer is read at once
_HEAD_ROWS = 1000  # of a longer one, from which its layout is inferred
_BLOCK_BYTES = 3 * 2**20
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}


def read(path: Path, log: Log, layout: FileLayout) -> Sheet:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        whole = not file.read(1)
    encoding = layout.encoding or detect_encoding(head, whole=whole)
    text = Source.of_bytes(head, "", encoding=encoding).text
    if "\0" in text:
        raise CatpyError(f"{path} is not a text file. If it is a workbook, name it .xlsx.")
    if not whole:
        text = "\n".join(text.split("\n", _HEAD_ROWS)[:-1])
    declared = re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, re.I)
    text = text[declared.end() :] if declared else text
    delimiter = layout.delimiter or (declared and declared[1]) or _sniff(text, path.suffix.lower())
    if (encoding, delimiter) not in (("utf-8", ","), ("utf-8-sig", ",")):
        between = _DELIMITERS.get(delimiter, repr(delimiter))
        log.note(
            f"{path} is read as {encoding.removesuffix('-sig')} text, with {between} between "
            "values."
        )
    rows = _parse(text, delimiter)
    if not whole:
        return _Stream(path, rows[:-1], log, layout, delimiter, encoding)
    last = rows[-1] if rows else (0, [""])
    if _parse(f"{text}\nend", delimiter)[-1][1] != ["end"]:
        raise CatpyError(f"A quotation in row {last[0]} of {path} is never closed. Close it.")
    return Sheet(str(path), rows, log, layout, delimiter)


def _parse(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    for cells in reader:
        rows.append((line, cells))
        line = reader.line_num + 1
    return rows


def _sniff(text: str, suffix: str) -> str:
    """The delimiter that gives most rows one width."""
    sample = "\n".join(text.split("\n", 200)[:200])[:100_000]

    def agreement(delimiter: str) -> int:
        widths = Counter(len(cells) for _, cells in _parse(sample, delimiter) if any(cells))
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return count if width > 1 else 0

    best = max("\t;|,", key=agreement)
    if agreement(best):
        return best
    return " " if suffix in (".txt", ".dat") and agreement(" ") else ","


class _Stream(Sheet):
    whole = False

    def __init__(
        self, path: Path, head: Rows, log: Log, layout: FileLayout, delimiter: str, encoding: str
    ) -> None:
        super().__init__(str(path), head, log, layout, delimiter)
        self._path, self._delimiter = path, delimiter
        # UTF-8 and Windows text pass as bytes, so that a late accent cannot break the reading.
        self._encoding = "utf8" if encoding in ("utf-8", "utf-8-sig", WINDOWS) else encoding

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        ragged: list[Any] = []

        def on_ragged(row: Any) -> str:
            if not row.text.strip(f"\x1a \t{self._delimiter}"):
                return "skip"
            ragged.append(row)
            return "error"

        fields = {name: str(self._places[name]) for name in names}
        options = (
            arrow_csv.ReadOptions(
                block_size=_BLOCK_BYTES,
                skip_rows=self._first_row - 1,
                column_names=list(map(str, range(self._width))),
                encoding=self._encoding,
            ),
            arrow_csv.ParseOptions(
                delimiter=self._delimiter,
                newlines_in_values=any("\n" in cell for _, row in self._rows for cell in row),
                invalid_row_handler=on_ragged,
            ),
            arrow_csv.ConvertOptions(
                include_columns=list(fields.values()),
                column_types=dict.fromkeys(fields.values(), pa.binary()),
            ),
        )
        size = self._path.stat().st_size
        with (
            reading(self._path),
            Progress(f"Reading {self._path.name}", size) as progress,
            ThreadPoolExecutor(2) as threads,
        ):
            try:
                for count, batch in enumerate(
                    prefetch(arrow_csv.open_csv(self._path, *options)), 1
                ):
                    columns = threads.map(_text, map(batch.column, fields.values()))
                    yield self._without_blank_rows(dict(zip(fields, columns, strict=True)))
                    progress.update(count * _BLOCK_BYTES)
            except pa.ArrowInvalid:
                if not ragged:
                    raise
                row = ragged[0]
                raise CatpyError(
                    f"{'Row ' + str(row.number) if row.number else 'A row'} of {self._path} has "
                    f'{row.actual_columns} values, not {row.expected_columns}: "{row.text[:60]}". '
                    "Mend or remove it."
                ) from None

    def held(self, names: Sequence[str]) -> list[Columns]:
        parts = super().held(names)
        if len(names) < len(self.variables) and any(_blank(part).any() for part in parts):
            # Only all its cells show that a row is blank. A tally drops it as missing anyway.
            parts = [{n: part[n] for n in names} for part in self.batches([*self.variables])]
        return parts

    def _without_blank_rows(self, columns: Columns) -> Columns:
        if len(columns) < len(self.variables) or not all("" in c.values for c in columns.values()):
            return columns
        kept = ~_blank(columns)
        return {name: column.take(kept) for name, column in columns.items()}


def _blank(columns: Columns) -> Array:
    return np.asarray(np.logical_and.reduce([column.missing() for column in columns.values()]))


def _text(array: Any) -> Column:
    def decode(cell: bytes) -> str:
        try:
            text = cell.removeprefix(codecs.BOM_UTF8).decode().strip()
        except UnicodeDecodeError:
            text = Source.of_bytes(cell, "", encoding=WINDOWS).text.strip()
        return tidy(text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text)

    _, offsets, data = array.buffers()
    ends = np.frombuffer(offsets, np.int32, len(array) + 1, 4 * array.offset)
    if len(array) and ends[-1] - ends[0] == len(array) and (ends[1:] > ends[:-1]).all():
        # Cells of one byte, as most ratings are, need no hashing: the byte is the code.
        codes = np.frombuffer(data, np.uint8, len(array), ends[0])
        low = codes.min()
        cells, codes = [bytes([byte]) for byte in range(low, int(codes.max()) + 1)], codes - low
    else:
        array = array.dictionary_encode()
        cells, codes = array.dictionary.to_pylist(), array.indices.to_numpy()
    return Column(np.array(list(map(decode, cells)), object), codes)
