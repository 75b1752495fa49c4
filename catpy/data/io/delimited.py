"""CSV and its relatives. Every file is streamed, and only the columns in use are converted."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from catpy.core.log import Log
from catpy.data.io import FileLayout, kind_of
from catpy.data.io.cells import Block
from catpy.data.io.remarks import Remarks
from catpy.data.io.sheet import Sheet
from catpy.data.io.splitting import PlainLines, split
from catpy.data.io.text import TextFile

_SAMPLE_BYTES = 50_000  # from which the delimiter is inferred
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
_DECLARATION = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.I)  # a first line that Excel heeds


def read(path: Path, log: Log, layout: FileLayout) -> Sheet:
    """Open a file of delimited text, and say in the log what was inferred about it."""
    file = TextFile(path, layout.encoding)
    sample = _sample(file)
    declared = _DECLARATION.match(sample)
    delimiter = layout.delimiter or (declared[1] if declared else _sniff(sample, kind_of(path)))
    if file.encoding or delimiter != "," or declared:
        encoding = f"{file.encoding} " if file.encoding else ""
        between = _DELIMITERS.get(delimiter, repr(delimiter))
        source = ", as its first line says" if declared and declared[1] == delimiter else ""
        log.note(f"{path} is read as {encoding}text, with {between} between values{source}.")

    def texts(remarks: Remarks) -> Iterator[tuple[int, bytes]]:
        for line, text in file.blocks(remarks):
            yield (2, text.partition(b"\n")[2]) if declared and line == 1 else (line, text)

    def runs(remarks: Remarks) -> Iterator[Block | PlainLines]:
        return split(texts(remarks), delimiter, str(path), remarks)

    return Sheet(str(path), runs, log, layout, delimiter)


def _sample(file: TextFile) -> str:
    """The start of a file, from its first line that is not empty."""
    sample = b""
    for _, text in file.blocks(Remarks()):
        sample = re.sub(rb"\A\n+", b"\n", sample + text.replace(b"\r", b""))
        if len(sample) >= _SAMPLE_BYTES:
            break
    return sample[:_SAMPLE_BYTES].decode(errors="ignore")


def _sniff(sample: str, kind: str) -> str:
    """The delimiter that gives the most rows one width."""

    def agreement(delimiter: str) -> int:
        if delimiter not in sample:
            return 0
        rows = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(cells) for cells in rows if any(cells))
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return count if width > 1 else 0

    if re.match(r'("[^"\n]*" )+"[^"\n]*"\n', sample):  # names as R's write.table gives them
        return " "
    best = max("\t;|,", key=agreement)
    if agreement(best):
        return best
    return " " if kind in ("txt", "dat") and agreement(" ") else ","
