"""The report as Markdown."""

from __future__ import annotations

import re

from tabulate import tabulate

from catpy.report.display import display, heading, printable, sections
from catpy.report.document import Document


def render(document: Document) -> str:
    """The tables as Markdown."""
    blocks = []
    for section in sections(document.tables):
        if lines := heading(section[0]):
            blocks += [f"## {_escape(lines[0])}", *map(_escape, lines[1:])]
        for table in section:
            shown = display(table)
            rows = [list(map(_escape, row)) for row in zip(*shown.columns, strict=True)]
            sides = ["right" if numeric else "left" for numeric in shown.numeric] if rows else None
            body = tabulate(
                rows,
                list(map(_escape, shown.headers)),
                "pipe",
                disable_numparse=True,
                colalign=sides,
            )
            blocks += [f"### {_escape(table.title)}", body, *map(_escape, shown.notes)]
        blocks += map(_escape, section[0].page.footnotes)
    return "\n\n".join(blocks) + "\n"


def _escape(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]<>|#&~$]|^[-+=](?![\d.])", r"\\\g<0>", printable(text).strip())
    return re.sub(r"^(\d+)([.)])(?= )", r"\1\\\2", text)
