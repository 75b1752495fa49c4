"""Notices rows of totals, wherever they stand and whichever column labels them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.data.column import Column
from catpy.data.io.cells import Block
from catpy.data.io.numerals import Notation
from catpy.data.io.remarks import ROWS_NAMED, name_rows, quoted

# Finds every label below, among the cells of a whole file.
_HINT = (
    r"(?i)\b((grand|sub)?total[es]?|totaal|sum[ae]?|s[ou]mme|(ins)?gesamt|overall)\b"
    r"|(^|[^a-z ]) *all\b"
)
_STEMS = (b"tot", b"sum", b"som", b"ges", b"all")  # and this, more quickly, rules most text out
_CASE = 0x20  # the bit that tells a small ASCII letter from a capital
_LONGEST_LABEL = 48
_TOTAL = re.compile(r"((grand|sub)[- ]?)?totals?:?|(sum|summe|gesamt):?", re.I)
# These are as often levels, so they count only if the numbers add up.
_PERHAPS_TOTAL = re.compile(
    r".*\b((sub)?total[es]?|totaal|sum[ae]?|somme|insgesamt|overall)\b.*|all( \w+)?", re.I
)
_POINT = Notation(".")
_SUM_TOLERANCE = 1e-6  # relative, for totals of fractions that were rounded


@dataclass
class _Amounts:
    """The numbers of one column in some rows."""

    total: float = 0.0
    largest: float = -math.inf

    def add(self, column: Column) -> None:
        """Take in the cells of more rows that are numbers, however their column writes them."""
        numbers = [
            (Notation.of([text], ",") if "," in text else _POINT).number(text)
            for text in column.values
        ]
        values = column.per_row(np.array(numbers, float))
        values = values[~np.isnan(values)]
        self.total += values.sum()
        self.largest = values.max(initial=self.largest)


@dataclass
class Totals:
    """The rows of one pass over a file that are labelled like totals."""

    count: int = 0
    first_lines: list[int] = field(default_factory=list)
    labels: Counter[str] = field(default_factory=Counter)  # with the number of cells of each
    line_of_label: dict[str, int] = field(default_factory=dict)
    amounts: dict[str, _Amounts] = field(default_factory=dict)  # of those rows, by variable

    def observe(self, block: Block, columns: Mapping[str, Column]) -> None:
        """Take note of the labelled rows of a block, whose `columns` are those in use."""
        rows, labels = _labelled(block)
        if not len(rows):
            return
        for code, label in enumerate(labels.values):
            holders = rows[labels.codes == code]
            self.labels[label] += len(holders)
            line = int(block.lines[holders[0]])
            self.line_of_label[label] = min(line, self.line_of_label.get(label, line))
        rows = np.unique(rows)
        self.count += len(rows)
        self.first_lines = [*self.first_lines, *block.lines[rows[:ROWS_NAMED]]][:ROWS_NAMED]
        for name, column in columns.items():
            self.amounts.setdefault(name, _Amounts()).add(column.take(rows).compact())

    def report(
        self, file: str, log: Log, blocks: Iterable[Block], positions: Mapping[str, int]
    ) -> None:
        """Warn of the rows that add up the others, or whose label is in no other row.

        `blocks` is a fresh pass over the file, which is seldom needed beyond its start.
        """
        labels = sorted(self.labels, key=lambda label: (self.line_of_label[label], label))
        plain = [label for label in labels if _TOTAL.fullmatch(label)]
        lone = [label for label in plain if self.labels[label] == 1]
        if labels and (name := self._summed_variable(blocks, positions)):
            log.warn(
                f"{file} has totals in {name_rows(self.first_lines, self.count)}: they have labels "
                f"such as {quoted(labels[0])}, and their {name} adds up the other rows. They are "
                "read as data, so subjects count twice. Remove them, or leave them out with WHERE."
            )
        elif lone:
            log.warn(
                f"Row {self.line_of_label[lone[0]]} of {file} looks like a total, and is read as "
                "data. If it is one, remove it, or leave it out with WHERE."
            )
        elif plain:
            log.note(
                f"{file} has {quoted(plain[0])} in row {self.line_of_label[plain[0]]} and others. "
                "They are read as data, and not as totals."
            )

    def _summed_variable(self, blocks: Iterable[Block], positions: Mapping[str, int]) -> str | None:
        """A variable whose values in the labelled rows are sums of its values in the others."""
        others = {name: _Amounts() for name, sums in self.amounts.items() if sums.largest > 0}
        for block in blocks if others else ():
            ordinary = np.ones(len(block), bool)
            ordinary[_labelled(block)[0]] = False
            for name in list(others):
                others[name].add(block.take(ordinary).column(positions[name]))
                if others[name].largest >= self.amounts[name].largest:
                    del others[name]
            if not others:
                break
        return next((name for name in others if _adds_up(self.amounts[name], others[name])), None)


def _is_label(text: str) -> bool:
    """Whether a cell may label a total."""
    short = len(text) <= _LONGEST_LABEL
    return short and bool(_TOTAL.fullmatch(text) or _PERHAPS_TOTAL.fullmatch(text))


def could_hold_label(text: bytes) -> bool:
    """Whether some lines have a word that labels totals. It is quick, and errs towards yes."""
    stems = [stem for stem in _STEMS if all(byte in text or byte ^ _CASE in text for byte in stem)]
    folded = np.frombuffer(text, np.uint8) | _CASE if stems else np.empty(0, np.uint8)
    for first, second, third in stems:
        if ((folded[:-2] == first) & (folded[1:-1] == second) & (folded[2:] == third)).any():
            return bool(pc.match_substring_regex(pa.scalar(text), _HINT).as_py())
    return False


def _labelled(block: Block) -> tuple[Array, Column]:
    """The row and the text of each cell that may label a total."""
    if not could_hold_label(block.text):
        return np.empty(0, np.intp), Column.of([], character=True)
    rows, cells = block.matching(_HINT)
    kept = cells.per_row(np.array([_is_label(text) for text in cells.values], bool))
    return rows[kept], cells.take(kept).compact()


def _adds_up(totals: _Amounts, others: _Amounts) -> bool:
    """Whether one total covers all the other rows, or each margin of a table covers them once."""
    if others.total <= 0:
        return False
    margins = max(round(totals.total / others.total), 1)
    return math.isclose(totals.largest, others.total, rel_tol=_SUM_TOLERANCE) or math.isclose(
        totals.total, margins * others.total, rel_tol=_SUM_TOLERANCE
    )
