"""The report as JSON, at full precision."""

from __future__ import annotations

import json

from catpy.report.document import Document
from catpy.report.table import plain_values

SCHEMA = 1


def render(document: Document) -> str:
    """One JSON object, with the tables and the log."""
    tables = [
        {
            "name": table.name,
            "title": table.title,
            "step": table.step,
            "by": dict(
                zip(table.by, plain_values(list(table.by.values()), whole=True), strict=True)
            ),
            "columns": table.columns,
            "rows": table.rows,
            "notes": list(table.notes),
        }
        for table in document.tables
    ]
    fields = ("level", "message", "file", "line", "column")
    log = [{field: getattr(entry, field) for field in fields} for entry in document.log]
    return json.dumps({"schema": SCHEMA, "tables": tables, "log": log}, allow_nan=False) + "\n"
