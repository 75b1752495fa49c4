"""A data set whose values are cells under a row of names, in a text file or a workbook.

Each pass over it accounts for every line, as a row or in the log. Batches hold text, since the
type of a column is known only when all its cells have been seen.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, Variable, row_count, variable_names
from catpy.data.io import FileLayout, inference, prefetch, reading
from catpy.data.io.cells import Block
from catpy.data.io.header import find_header
from catpy.data.io.inference import TextColumn
from catpy.data.io.numerals import Notation, as_counting_numbers, has_mark
from catpy.data.io.remarks import Remark, Remarks, without_repeats
from catpy.data.io.splitting import PlainLines
from catpy.data.io.totals import Totals, could_hold_label
from catpy.report.formats.csv import without_guard
from catpy.syntax.nodes import Name

Runs = Callable[[Remarks], Iterator[Block | PlainLines]]  # starts a pass over the rows of a file
_NEVER = np.iinfo(np.int64).max  # the first row of a value that no row holds


class Sheet(Dataset):
    """Cells of text as people save them: below titles, among blank rows and columns."""

    def __init__(self, name: str, runs: Runs, log: Log, layout: FileLayout, delimiter: str) -> None:
        self.name = name
        self._runs = runs
        self._log = without_repeats(log)
        self._delimiter = delimiter
        blocks = map(_split, runs(Remarks()))
        self._header = find_header(blocks, name, log, expected=layout.header)
        self._first_line = max(layout.first_row or 0, self._header.line + 1)
        self._lines = _LineNumbers()
        self._weight_notations: dict[str, Notation] = {}
        self._pending = Log()  # what is said of the weights, which waits for the end of the pass

        headers = self._headers()
        names = variable_names([without_guard(header) for header in headers], name, log)
        filled = self._filled([position for position, text in enumerate(headers) if not text])
        self._positions = {
            variable: position
            for position, variable in enumerate(names)
            if headers[position] or position in filled
        }
        self._namesakes: dict[str, list[str]] = {}  # the variables under each header
        for variable, position in self._positions.items():
            self._namesakes.setdefault(headers[position].lower(), []).append(variable)
        self._width = len(headers)
        self._named_width = max((at + 1 for at, text in enumerate(headers) if text), default=0)
        super().__init__(name, map(Variable, self._positions))

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """The text of some columns. What is odd about the rows is logged after the last batch."""
        remarks, lines = Remarks(), _LineNumbers()
        totals = Totals()
        self._lines = lines

        def converted() -> Iterator[Columns]:
            for run in self._runs(remarks):
                if isinstance(run, PlainLines) and (columns := self._by_short_cut(run, names)):
                    lines.extend(np.array([run.first_line]), row_count(columns))
                    yield columns
                elif len(block := self._data_rows(run, remarks)):
                    self._check_widths(block, remarks)
                    lines.extend(block.lines, len(block))
                    columns = {name: block.column(self._positions[name]) for name in names}
                    self._find_names_again(block, columns, remarks)
                    totals.observe(block, columns)
                    yield columns

        with reading(self.name):
            yield from prefetch(converted())
            if not lines.count:
                yield {name: Column.of([], character=True) for name in names}
            remarks.report(self.name, self._log)
            for entry in self._pending.entries:
                self._log.add(entry)
            totals.report(self.name, self._log, self._rows(), self._positions)

    def typed(self, name: str, column: Column, rows: Array | None) -> Column:
        """A column as numbers if all its cells are numbers, and otherwise as text."""
        indexes, cells = self._distinct(name, column, 0 if rows is None else rows)
        return Column(self._values(cells)[indexes.values], indexes.codes)

    def weights(self, name: str, column: Column, start: int) -> Array:
        """One batch of the weight variable, every cell of which must be a number or missing."""
        indexes, cells = self._distinct(name, column, start)
        notation = self._weight_notation(name, cells.texts)
        numbers = [notation.number(text) for text in cells.texts]
        if None in numbers:
            # A broken row comes first, in whichever batch it is: it may be the cause.
            with reading(self.name):
                for block in self._rows():
                    self._check_widths(block, Remarks())
            word = numbers.index(None)
            raise CatpyError(
                f"The weight {name} must be a number, but row {cells.line_of(word)} of {self.name} "
                f"has {inference.doubted(cells.texts[word])}. Correct that cell, or leave it empty."
            )
        return indexes.per_row(np.array(numbers, float)[indexes.values])

    def is_character(self, name: str) -> bool:
        """Whether a variable is read as text."""
        return name in self._character_names

    def find(self, name: Name) -> str:
        """The variable that a program means, which must not be one of several with one name."""
        namesakes = self._namesakes.get(name.key, ())
        if len(namesakes) > 1:
            raise CatpyError(
                f"{self.name} has more than one column called {name.key}, and case does not tell "
                f"names apart. Write {listing(namesakes, last='or')}.",
                name.span,
            )
        return super().find(name)

    def _values(self, cells: TextColumn) -> Array:
        """The value of each distinct cell of a column."""
        if (numbers := as_counting_numbers(cells.texts)) is not None:
            return np.array(numbers, float)
        return inference.infer(cells, Notation.of(cells.texts, self._delimiter))

    def _weight_notation(self, name: str, texts: Sequence[str]) -> Notation:
        """The notation of a whole column, which is looked for once a batch of it has a mark."""
        if name not in self._weight_notations:
            if not any(map(has_mark, texts)):
                return Notation(".")
            position, seen = self._positions[name], []

            def cells() -> Iterator[str]:
                for block in self._rows():
                    for text in filter(has_mark, _in_order(block.column(position))):
                        seen.append(text)
                        yield text

            with reading(self.name):
                notation = self._weight_notations[name] = Notation.of(cells(), self._delimiter)
            column = TextColumn(name, self.name, seen, int, self._pending)
            inference.describe_notation(column, notation, self._pending.warn)
        return self._weight_notations[name]

    def _rows(self) -> Iterator[Block]:
        """A pass over the rows of data that logs nothing."""
        return filter(len, (self._data_rows(run, Remarks()) for run in self._runs(Remarks())))

    def _data_rows(self, run: Block | PlainLines, remarks: Remarks) -> Block:
        """The rows of a run that are data."""
        block = _split(run)
        blank = block.blank()
        early = block.lines < self._first_line
        below_names = block.lines > self._header.line
        remarks.add(Remark.BEFORE_DATA, block.lines[early & below_names & ~blank])
        remarks.add(Remark.BLANK, block.lines[blank])
        return block.take(~(blank | early))

    def _by_short_cut(self, run: PlainLines, names: Sequence[str]) -> Columns | None:
        """Some columns of lines that are all data, unless one of them might need a remark."""
        if run.first_line < self._first_line:
            return None
        positions = [self._positions[name] for name in names]
        columns = run.columns(self._width, positions)
        if not columns or (
            self._header.line and self._header.names[positions[0]] in columns[0].values
        ):
            return None
        text = run.text
        if len(columns) == self._width:  # so the distinct cells, which are few, tell as much
            text = "\n".join(cell for column in columns for cell in column.values).encode()
        return None if could_hold_label(text) else dict(zip(names, columns, strict=True))

    def _headers(self) -> list[str]:
        """The text above each column. With no row of names, the widest row gives the columns."""
        if self._header.line:
            return list(self._header.names)
        return [""] * max((int(block.widths.max()) for block in self._rows()), default=0)

    def _filled(self, positions: Sequence[int]) -> set[int]:
        """Which of some columns have text in any row."""
        empty = set(positions)
        for block in self._rows() if empty else ():
            empty = {position for position in empty if block.column(position).missing().all()}
            if not empty:
                break
        return set(positions) - empty

    def _check_widths(self, block: Block, remarks: Remarks) -> None:
        if len(long := np.flatnonzero(block.filled_from(self._width))):
            raise CatpyError(
                f"Row {block.lines[long[0]]} of {self.name} has {block.widths[long[0]]} values for "
                f"{self._width} names. Name every column, and put quotes around values that hold "
                "the delimiter."
            )
        remarks.add(Remark.SHORT, block.lines[block.widths < self._named_width])

    def _find_names_again(self, block: Block, columns: Columns, remarks: Remarks) -> None:
        """Remark on rows that repeat the names, as files that were joined end to end do."""
        names = list(self._header.names)
        if self._named_width < 2 or not columns:
            return
        variable, column = next(iter(columns.items()))
        name = names[self._positions[variable]]
        if name in column.values:
            suspects = block.take(column.per_row(column.values == name))
            for position in range(self._named_width):
                cells = suspects.column(position)
                suspects = suspects.take(cells.per_row(cells.values == names[position]))
            remarks.add(Remark.NAMES_AGAIN, suspects.lines)

    def _distinct(self, name: str, column: Column, rows: Array | int) -> tuple[Column, TextColumn]:
        """Each row's index among the distinct cells, and those, in the order of their first rows.

        `rows` is the number of each of the column's rows, or of the first if they are consecutive.
        """
        codes, texts = column.encoded()
        firsts = np.full(len(texts), _NEVER)
        if isinstance(rows, int):
            firsts[codes[::-1]] = np.arange(rows + len(codes) - 1, rows - 1, -1)
        else:
            np.minimum.at(firsts, codes, rows)
        order = np.argsort(firsts)[: np.count_nonzero(firsts < _NEVER)]
        indexes = np.zeros(len(texts) if len(order) else 0, np.intp)
        indexes[order] = np.arange(len(order))

        def line_of(index: int) -> int:
            return self._lines.of(firsts[order[index]])

        cells = TextColumn(name, self.name, texts[order].tolist(), line_of, self._log)
        return Column(indexes, codes), cells

    @cached_property
    def _character_names(self) -> set[str]:
        """The variables that are text, from one pass for them all, which logs nothing."""
        distinct: dict[str, dict[str, None]] = {name: {} for name in self._positions}
        with reading(self.name):
            for block in self._rows():
                for name, texts in distinct.items():
                    texts.update(dict.fromkeys(_in_order(block.column(self._positions[name]))))
        columns = (TextColumn(n, self.name, list(t), int, Log()) for n, t in distinct.items())
        return {cells.name for cells in columns if self._values(cells).dtype == object}


def _split(run: Block | PlainLines) -> Block:
    return run.split() if isinstance(run, PlainLines) else run


def _in_order(column: Column) -> list[str]:
    """The values that a column's rows hold, in the order in which they first appear."""
    codes, values = column.encoded()
    texts: list[str] = values[pd.unique(codes)].tolist()
    return texts


class _LineNumbers:
    """The line of the file on which each row starts, kept only where the numbering jumps."""

    def __init__(self) -> None:
        self.count = 0
        self._jumps: list[tuple[Array, Array]] = []  # rows, and their lines

    def extend(self, lines: Array, count: int) -> None:
        """Add `count` rows. Those beyond the last of `lines` follow it line by line."""
        jumps = np.flatnonzero(np.diff(lines, prepend=-1) != 1)
        self._jumps.append((self.count + jumps, lines[jumps]))
        self.count += count

    def of(self, row: int) -> int:
        """The line of a row, which counts from 0."""
        rows, lines = next(jumps for jumps in self._jumps[::-1] if jumps[0][0] <= row)
        jump = np.searchsorted(rows, row, "right") - 1
        return int(lines[jump] + row - rows[jump])
