"""Cells of text as people save them: finds the header, and which columns are numbers."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.data import informats
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, Variable, variable_names
from catpy.data.io import FileLayout

Rows = Sequence[tuple[int, list[str]]]  # each with its number in the file

_NO_NUMBER = {"na", "n/a", "#n/a", "nan", "null"}  # missing, but only among numbers
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([\s']\d{3})+([.,]\d+)?")  # 1 500, or 1'500
_WIDE = re.compile(r"[-\u2212\u2013\uff0d]?[\d.,\uff0e]+")  # full-width digits, or a true minus
_DATE = re.compile(r"\d\d?([-/.]\d\d?[-/.]|-?[a-z]{3}-?)\d\d(\d\d)?", re.I)  # with the year last
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.I)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\W\d+)?") for mark in ",."}
_OTHER = {",": ".", ".": ","}
_FRACTION = {m: re.compile(rf"[-+]?[\d\s'{_OTHER[m]}]*\{m}\d+([eE][-+]?\d+)?") for m in ",."}


class Sheet(Dataset):
    """`rows` is the whole sheet, or for a subclass that streams, enough to show its layout."""

    whole = True

    def __init__(
        self, name: str, rows: Rows, log: Log, layout: FileLayout, delimiter: str = ""
    ) -> None:
        self._log = log
        self._said: set[str] = set()
        rows = [(number, list(map(tidy, cells))) for number, cells in rows]
        if not any(any(cells) for _, cells in rows):
            raise CatpyError(f"{name} is empty. It needs a row of names and then rows of data.")
        start = _header_row(rows) if layout.header else -1
        self._first_row = layout.first_row or (rows[start][0] + 1 if layout.header else 1)
        self._rows = [row for row in rows[start + 1 :] if row[0] >= self._first_row and any(row[1])]
        self._width = max((len(cells) for _, cells in self._rows), default=0)
        headers = rows[start][1] if layout.header else [""] * self._width
        self._check_widths(name, headers)
        headers = headers + [""] * (self._width - len(headers))
        places = [
            place
            for place, header in enumerate(headers)
            if header or any(any(cells[place : place + 1]) for _, cells in self._rows)
        ]
        names = variable_names([headers[place] for place in places], name, log)
        super().__init__(name, map(Variable, names))
        self._places = dict(zip(names, places, strict=True))
        self._decimal = _decimal_mark(self._rows, delimiter)
        self._usual = "," if delimiter == ";" else "."  # the decimal mark, failing any evidence

        if titles := sum(any(cells) for _, cells in rows[: max(start, 0)]):
            log.note(
                f"In {name}, the names are in row {rows[start][0]}, below "
                f"{plural(titles, 'title row')}."
            )
        if layout.header and all(informats.number(header) is not None for header in headers):
            log.warn(
                f"Row {rows[start][0]} of {name} is taken for names, but it holds only numbers. "
                "If it is data, add a row of names above it."
            )
        if self.whole and self._rows and self._is_total(self._rows):
            log.warn(
                f"Row {self._rows[-1][0]} of {name} looks like a total, and is read as data. If it "
                "is one, remove it."
            )
        if self._decimal == ",":
            log.note(f"{name} is read with a decimal comma.")
        if self._decimal:
            grouped = _GROUPED[_OTHER[self._decimal]].fullmatch
            if cell := next((c for _, cells in self._rows for c in cells if grouped(c)), None):
                log.note(f'In {name}, "{_OTHER[self._decimal]}" marks thousands, as in "{cell}".')

    @staticmethod
    def _is_total(rows: Rows) -> bool:
        word = next(cell for cell in rows[-1][1] if cell)
        return bool(_TOTAL.fullmatch(word)) and not any(word in cells for _, cells in rows[:-1])

    def _check_widths(self, name: str, headers: list[str]) -> None:
        for number, cells in self._rows:
            if any(cells[len(headers) :]):
                raise CatpyError(
                    f"Row {number} of {name} has {len(cells)} values for {len(headers)} names. "
                    "Name every column, and put quotes around values that hold the delimiter."
                )
        if short := [number for number, cells in self._rows if any(headers[len(cells) :])]:
            self._log.warn(
                f"{name} has fewer values than names in row {listing(short, 3)}. The rest are "
                "taken as missing; check that nothing was cut off."
            )

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        def cells(place: int) -> Column:
            texts = [row[place] if place < len(row) else "" for _, row in self._rows]
            codes, values = Column.of(texts, character=True).encoded()
            return Column(values, codes)

        yield {name: cells(self._places[name]) for name in names}

    def typed(self, name: str, column: Column, rows: Array | None) -> Column:
        column = column.compact()
        numbers = list(map(self._number, column.values))
        words = np.array([number is None for number in numbers], bool)
        if not words.any():
            return Column(np.array(numbers, float), column.codes)
        if name not in self._said:
            self._said.add(name)
            self._doubts(name, column, rows, numbers)
        return Column(np.where(column.values == ".", "", column.values), column.codes)

    def weights(self, name: str, column: Column, start: int) -> Array:
        column = column.compact()
        numbers = list(map(self._number, column.values))
        if None in numbers:
            word = numbers.index(None)
            raise CatpyError(
                f"The weight {name} must be a number, but row "
                f"{self._place(column, word, np.arange(len(column)) + start)} of {self.name} has "
                f"{self._doubt(column.values[word])}. Correct that cell, or leave it empty."
            )
        return column.per_row(np.array(numbers, float))

    def _doubts(
        self, name: str, column: Column, rows: Array | None, numbers: list[float | None]
    ) -> None:
        words = [place for place, number in enumerate(numbers) if number is None]
        if sum(n is not None and not math.isnan(n) for n in numbers) > len(words):
            self._log.warn(
                f"{name} is mostly numbers, but row {self._place(column, words[0], rows)} of "
                f"{self.name} has {self._doubt(column.values[words[0]])}, so it is read as text "
                "and its levels are ordered as text. If that is not meant, correct the cell."
            )
        if all(_DATE.fullmatch(column.values[place]) for place in words):
            self._log.warn(
                f"In {self.name}, {name} looks like dates, but is read and ordered as text. "
                f"To convert it in a DATA step, write for example: input({name}, mmddyy10.)"
            )
        spelt: dict[str, int] = {}
        for place in words:
            other = spelt.setdefault(column.values[place].casefold(), place)
            if other != place:
                self._log.warn(
                    f'In {self.name}, {name} has "{column.values[other]}" in row '
                    f'{self._place(column, other, rows)} and "{column.values[place]}" in row '
                    f"{self._place(column, place, rows)}. They differ only by case, and are kept "
                    "as two levels. If they are one, correct the file or use UPCASE."
                )
                break
        if gaps := [text for text in column.values if text.lower() in _NO_NUMBER]:
            self._log.warn(
                f'In {self.name}, {name} is text, so "{gaps[0]}" is one of its levels. If it '
                "means missing, empty those cells or leave them out with WHERE."
            )

    def _place(self, column: Column, value: int, rows: Array | None) -> int:
        """The row of the file in which one of a column's values first stands."""
        found = np.flatnonzero(column.per_row(np.arange(len(column.values))) == value)
        row = int((found if rows is None else rows[found]).min(initial=2**62))
        return self._rows[row][0] if self.whole else self._first_row + row

    def _number(self, text: str) -> float | None:
        if text.lower() in _NO_NUMBER:
            return math.nan
        if _WIDE.fullmatch(text):
            text = re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text))
        if _SPACED.fullmatch(text):
            text = re.sub(r"[\s']", "", text)
        elif self._is_ambiguous(text) or "d" in text.lower():
            return None  # 1D5 is a number to SAS's INPUT, and a code to all_rows else
        elif self._decimal and _GROUPED[group := _OTHER[self._decimal]].fullmatch(text):
            text = text.replace(group, "")
        return informats.number(text if self._decimal == "." else text.replace(",", "."))

    def _is_ambiguous(self, text: str) -> bool:
        return not self._decimal and bool(_GROUPED[_OTHER[self._usual]].fullmatch(text))

    def _doubt(self, text: str) -> str:
        """A cell that is not a number, in quotes."""
        reason = ", whose mark could be for decimals or for thousands"
        return f'"{text}"{reason if self._is_ambiguous(text) else ""}'


def tidy(cell: str) -> str:
    """Without stray spaces, and with one spelling for each accented letter."""
    return unicodedata.normalize("NFC", cell.strip())


def _header_row(rows: Rows) -> int:
    """The first row that is not blank and not a title."""
    sample = [cells for _, cells in rows[:200] if any(cells)]
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    full = max(sum(map(bool, cells)) for cells in sample if len(cells) == width)
    left = min(next(place for place, cell in enumerate(cells) if cell) for cells in sample)
    for place, (_, cells) in enumerate(rows):
        filled = sum(map(bool, cells))
        before_gap = place + 1 < len(rows) and not any(rows[place + 1][1])
        sparse = filled * 2 <= full and any(cells[left : left + 1])
        if filled and (filled >= full or not (sparse or before_gap or cells[0].startswith("#"))):
            return place
    return 0


def _decimal_mark(rows: Rows, delimiter: str) -> str:
    """A point or a comma, or nothing if the sheet does not settle it."""
    cells = {cell for _, row in rows for cell in row}
    sure = [
        mark
        for mark in ",."
        if any(_FRACTION[mark].fullmatch(c) and not _GROUPED[mark].fullmatch(c) for c in cells)
    ]
    return sure[0] if len(sure) == 1 else "." if delimiter in ("", ",") else ""
