"""Finds the row of names among the first rows of a sheet, below any titles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.data import informats
from catpy.data.io.cells import Block

# The rows that are looked at, unless they are so wide that fewer hold this many cells.
_SAMPLE_ROWS = 500
_SAMPLE_CELLS = 100_000


class _Row(NamedTuple):
    line: int
    cells: list[str]
    quoted: bool  # whether its first cell is
    commas: bool  # whether they part its cells


@dataclass(frozen=True)
class Header:
    """The names over the columns, which may be blank, and the line that they start on."""

    names: Sequence[str] = ()
    line: int = 0  # if no row holds names


def find_header(blocks: Iterable[Block], file: str, log: Log, *, expected: bool) -> Header:
    """Find the names, if they are `expected`, and account in the log for the rows above them."""
    rows = _first_rows(blocks)
    if not rows:
        raise CatpyError(f"{file} is empty. It needs a row of names and then rows of data.")
    if not expected:
        return Header()
    if _has_row_names(rows):
        log.note(
            f"{file} has one name fewer than it has columns, so its first column is taken for row "
            "names, as R writes them."
        )
        return Header(["", *rows[0].cells], rows[0].line)

    titles = _count_titles(rows)
    line, names, *_ = rows[titles]
    if titles:
        log.note(f"In {file}, the names are in row {line}, below {plural(titles, 'title row')}.")
    if all(informats.number(name) is not None for name in names):
        log.warn(
            f"Row {line} of {file} is taken for names, but it holds only numbers. If it is data, "
            "add a row of names above it."
        )
    return Header(names, line)


def _first_rows(blocks: Iterable[Block]) -> list[_Row]:
    """The first rows that are not blank."""
    rows: list[_Row] = []
    cells = 0
    for block in blocks:
        block = block.take(~block.blank())
        cells_before = cells + np.cumsum(block.widths) - block.widths
        block = block.take(np.flatnonzero(cells_before < _SAMPLE_CELLS)[: _SAMPLE_ROWS - len(rows)])
        quoted = [block.text[bound + 1] == ord('"') for bound in block.bounds[block.firsts]]
        commas = [block.delimiter == b","] * len(block)
        rows += map(_Row, block.lines.tolist(), block.rows(), quoted, commas)
        cells += int(block.widths.sum())
        if len(rows) == _SAMPLE_ROWS or cells >= _SAMPLE_CELLS:
            break
    return rows


def _has_row_names(rows: Sequence[_Row]) -> bool:
    """Whether each row below the first has one more cell, which names it."""
    names, *body = rows
    if not body or any(len(row.cells) != len(names.cells) + 1 for row in body):
        return False
    row_names = [row.cells[0] for row in body]
    if len(set(row_names)) < len(body) or not any(row.cells[-1] for row in body):
        return False
    if names.commas and not all(row.quoted for row in rows):
        return False  # the extra cell may be the end of a number with a decimal comma
    # One cell above two columns is more often a title.
    return len(names.cells) > 1 or all(name.isdigit() for name in row_names)


def _count_titles(rows: Sequence[_Row]) -> int:
    """The number of rows before the first that looks like a row of the table."""
    usual_width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    full = max(sum(map(bool, row.cells)) for row in rows if len(row.cells) == usual_width)
    left = min(next((at for at, cell in enumerate(row.cells) if cell), full) for row in rows)
    for count, (line, cells, *_) in enumerate(rows):
        filled = sum(map(bool, cells))
        next_line = line + 1 + sum(cell.count("\n") for cell in cells)
        before_gap = count + 1 < len(rows) and rows[count + 1].line > next_line
        sparse = filled * 2 <= full and any(cells[left : left + 1])
        if filled >= full or not (sparse or before_gap or cells[0].startswith("#")):
            return count
    return 0
