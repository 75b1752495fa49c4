"""The report as plain text, within 100 columns."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from catpy.report.display import display, heading, printable, sections
from catpy.report.document import Document
from catpy.report.formats.panels import GAP, WIDTH, Panel, panels, width_of
from catpy.report.table import Table

_GAP = " " * GAP


def render(document: Document) -> str:
    """The tables as plain text."""
    blocks = []
    for section in sections(document.tables):
        if lines := [part for line in heading(section[0]) for part in textwrap.wrap(line, WIDTH)]:
            blocks.append("\n".join([*lines, "=" * max(map(len, lines))]))
        blocks += map(of_table, section)
        blocks += [textwrap.fill(printable(line), WIDTH) for line in section[0].page.footnotes]
    return "".join(f"{block}\n\n" for block in blocks).removesuffix("\n")


def of_table(table: Table) -> str:
    """One table with its title and notes."""
    shown = display(table)
    notes = [
        textwrap.fill(note, WIDTH, initial_indent=_GAP, subsequent_indent=_GAP)
        for note in shown.notes
    ]
    parts = [
        textwrap.fill(printable(table.title), WIDTH),
        *map(_panel, panels(shown)),
        "\n".join(notes),
    ]
    return "\n\n".join(filter(None, parts))


def _panel(panel: Panel) -> str:
    def line(cells: Sequence[str]) -> str:
        padded = []
        for cell, width, numeric in zip(cells, panel.widths, panel.numeric, strict=True):
            gap = " " * (width - width_of(cell))
            padded.append(gap + cell if numeric else cell + gap)
        return (_GAP + _GAP.join(padded)).rstrip()

    rule = [["-" * width for width in panel.widths]] if panel.head else []
    return "\n".join(map(line, [*panel.head, *rule, *panel.body]))
