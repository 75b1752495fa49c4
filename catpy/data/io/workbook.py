"""Excel and OpenDocument workbooks, whose cells keep their types: number, date or text."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from catpy.core.arrays import Array
from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.core.files import require
from catpy.core.log import Log
from catpy.core.wording import suggestion
from catpy.data.dataset import Variable
from catpy.data.formats import MOMENT
from catpy.data.io import FileLayout, inference
from catpy.data.io.cells import Block, tidy
from catpy.data.io.convert import LARGEST_EXACT
from catpy.data.io.inference import TextColumn
from catpy.data.io.numerals import NOT_AVAILABLE, Notation
from catpy.data.io.sheet import Sheet

Cells = list[list[Any]]  # by row, and all of one width


def read(path: Path, log: Log, layout: FileLayout) -> Sheet:
    """Read the sheet that is named, or else the first that is visible and has rows of data."""
    calamine = require("python_calamine", "files", "Reading a workbook")
    with path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    if layout.sheet is None:
        visible = calamine.SheetVisibleEnum.Visible
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
    else:
        wanted = layout.sheet.lower().rstrip("$")
        names = [name for name in book.sheet_names if name.lower() == wanted]
        if not names:
            hint = suggestion(layout.sheet, book.sheet_names, "sheets")
            raise CatpyError(f"{path} has no sheet {layout.sheet}. {hint}")
    name, cells = _first_table(book, names)
    if name and layout.sheet is None and len(book.sheet_names) > 1:
        log.note(f"{path} is read from its sheet {name}. SHEET= in PROC IMPORT picks another.")
    return _Worksheet(str(path), cells, log, layout)


def _first_table(book: Any, names: Sequence[str]) -> tuple[str, Cells]:
    """The first sheet that fills two rows, which a cover does not, or else one that fills any."""
    fallback: tuple[str, Cells] = ("", [])
    for name in names:
        cells = _cells(book.get_sheet_by_name(name))
        filled = (row for row in cells if any(cell != "" for cell in row))
        if len(list(islice(filled, 2))) == 2:
            return name, cells
        if cells and not fallback[1]:
            fallback = name, cells
    return fallback


def _cells(sheet: Any) -> Cells:
    """The cells of a sheet. One that is merged down a column holds for each row that it covers."""
    cells: Cells = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in getattr(sheet, "merged_cell_ranges", None) or ():
        if cells and left == right and left < len(cells[0]):
            for row in cells[top + 1 : bottom + 1]:
                row[left] = cells[top][left]
    return cells


@dataclass(frozen=True)
class _Exact(Notation):
    """Numbers as `_text` writes them, so that no mark in a text cell is guessed at."""

    decimal: str = "."
    grouped: bool = False

    def number(self, text: str) -> float | None:
        """The number of which a cell is the exact text, NaN if it is missing, or else None."""
        number = super().number(text)
        if number is None or math.isnan(number):
            return number
        return number if _text(number) == self.spelling(text) else None


class _Worksheet(Sheet):
    """A sheet whose cells pass as exact text, and get their types back by column."""

    def __init__(self, name: str, cells: Cells, log: Log, layout: FileLayout) -> None:
        block = Block.of_rows([[_text(cell) for cell in row] for row in cells])
        super().__init__(name, lambda _: iter([block]), log, layout, "")
        body = cells[self._first_line - 1 :]
        self._types = {
            variable: {_type(cell) for cell in {row[position] for row in body} if _is_value(cell)}
            for variable, position in self._positions.items()
        }
        for variable, types in self._types.items():
            if types == {datetime.date}:
                self.variables[variable] = Variable(variable, format=MOMENT)

    def _values(self, cells: TextColumn) -> Array:
        types, heading = self._types[cells.name], f"In {self.name}, {cells.name}"
        if types == {datetime.date}:
            return np.array([_days(text) for text in cells.texts], float)
        if datetime.date in types:
            cells.log.warn(
                f"{heading} has cells that are dates and cells that are not, so it is read as "
                "text. Make them all dates in the workbook."
            )
            return inference.as_text(cells)
        if types == {str}:
            _remark_on_numbers_as_text(cells)
            return inference.as_text(cells)
        values = inference.infer(cells, _Exact())
        if values.dtype != object and (np.abs(values) >= LARGEST_EXACT).any():
            cells.log.warn(
                f"{heading} has numbers with more digits than a workbook keeps, so different ones "
                "may have become equal. If they are ids, enter them again as text."
            )
        return values

    def _weight_notation(self, name: str, texts: Sequence[str]) -> Notation:
        return _Exact()


def _remark_on_numbers_as_text(cells: TextColumn) -> None:
    """Say why a column that looks numeric is not, with a warning if that changes its order."""
    parsed = [_Exact().number(text) for text in sorted(filter(_is_value, cells.texts))]
    numbers = [number for number in parsed if number is not None]
    if len(numbers) == len(parsed):
        say = cells.log.note if numbers == sorted(numbers) else cells.log.warn
        say(
            f"In {cells.file}, {cells.name} has numbers that are stored as text, so it is read and "
            "ordered as text. For numbers, convert the cells, or in a DATA step write: "
            f"input({cells.name}, best32.)"
        )


def _text(cell: object) -> str:
    return repr(cell + 0.0).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _type(cell: object) -> type:
    if isinstance(cell, datetime.date):
        return datetime.date
    return float if type(cell) in (int, float) else str


def _is_value(cell: object) -> bool:
    return not isinstance(cell, str) or tidy(cell).lower() not in {"", ".", *NOT_AVAILABLE}


def _days(text: str) -> float:
    if not _is_value(text):
        return math.nan
    return (datetime.datetime.fromisoformat(text) - EPOCH) / datetime.timedelta(days=1)
