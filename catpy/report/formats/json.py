"""The report as JSON, at full precision."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from catpy.report.table import plain_values

if TYPE_CHECKING:
    from catpy.report import Report

SCHEMA = 1


def render(report: Report) -> str:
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
        for table in report.tables
    ]
    fields = ("level", "message", "file", "line", "column")
    log = [{field: getattr(entry, field) for field in fields} for entry in report.log]
    return json.dumps({"schema": SCHEMA, "tables": tables, "log": log}, allow_nan=False) + "\n"
