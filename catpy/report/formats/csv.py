"""The report as CSV, at full precision: each table under a row with its name and title."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from typing import Any

from catpy.report.display import heading
from catpy.report.document import Document


def render(document: Document) -> str:
    """The tables one under another, with a blank row between them."""
    rows: list[list[Any]] = []
    for table in document.tables:
        rows += [[table.name, table.title, *heading(table)], table.columns, *table.rows]
        rows += [*([note] for note in table.notes), []]
    return lines(rows[:-1])


def lines(rows: Iterable[Iterable[Any]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\r\n").writerows(
        map(_inert, row) for row in rows
    )
    return text.getvalue()


def _inert(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value
