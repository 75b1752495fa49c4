"""The report as CSV, at full precision: each table under a row with its name and title."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from catpy.report.display import heading
from catpy.report.document import Document

# A number is run as no formula, and nor are signs alone, such as the levels +, - and +/-.
_FORMULA = re.compile(r"[\t\r]|\s*[-+=@]")
_HARMLESS = re.compile(r"[-+][-+/]*|-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?")


def render(document: Document) -> str:
    """The tables one under another, with a blank row between them."""
    rows: list[list[Any]] = []
    for table in document.tables:
        rows += [[table.name, table.title, *heading(table)], table.columns, *table.rows]
        rows += [*([note] for note in table.notes), []]
    return lines(rows[:-1])


def lines(rows: Iterable[Iterable[Any]], delimiter: str = ",") -> str:
    """Rows as delimited text, in which a spreadsheet finds no formula."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\r\n").writerows(
        [with_guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would run some text as a formula."""
    return bool(_FORMULA.match(text)) and not _HARMLESS.fullmatch(text)


def with_guard(text: str) -> str:
    """Text with an apostrophe before it, if it is a formula after any that it has already."""
    return f"'{text}" if is_formula(text.lstrip("'")) else text


def without_guard(text: str) -> str:
    """The text from which `with_guard` makes this."""
    return text[1:] if text.startswith("'") and is_formula(text.lstrip("'")) else text
