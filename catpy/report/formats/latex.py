"""The report as a LaTeX document. Its tables can be pasted into any with the same packages."""

from __future__ import annotations

import re
from collections.abc import Iterable

from catpy.report.display import display, heading, printable, sections
from catpy.report.document import Document
from catpy.report.formats.panels import panels
from catpy.report.table import Table

_PREAMBLE = r"""\documentclass{article}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,longtable}
\begin{document}
\small
\setlength{\tabcolsep}{4pt}"""
# longtable would leave a title, or its own header, alone at the foot of a page.
_ROOM = r"\ifdim\dimexpr\pagegoal-\pagetotal<12\baselineskip\newpage\fi"
# Braces keep a [ or * at the start of a row from being read as part of the \\ before it.
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {'"': r"\textquotedbl{}", "'": r"\textquotesingle{}", "`": r"\textasciigrave{}"}
    | {"\u2264": r"$\leq$", "\u2265": r"$\geq$"}
)


def render(document: Document) -> str:
    """A whole LaTeX document of the tables."""
    blocks = [_PREAMBLE]
    for section in sections(document.tables):
        if lines := list(map(_escape, heading(section[0]))):
            blocks += [rf"\section*{{{lines[0]}}}", *(rf"\noindent {line}" for line in lines[1:])]
        blocks += map(_table, section)
        blocks += (rf"\noindent {_escape(line)}" for line in section[0].page.footnotes)
    return "\n\n".join([*blocks, "\\end{document}\n"])


def _table(table: Table) -> str:
    shown = display(table)
    lines = [_ROOM, rf"\subsection*{{{_escape(table.title)}}}"]
    for panel in panels(shown):
        sides = "".join(map(_side, panel.widths, panel.numeric))
        lines += [rf"\begin{{longtable}}[l]{{{sides}}}", r"\toprule"]
        if panel.head:
            lines += [*(_row(map(_escape, cells)) for cells in panel.head), r"\midrule"]
        lines += [r"\endhead", *(_row(map(_cell, cells, panel.numeric)) for cells in panel.body)]
        lines += [r"\bottomrule", r"\end{longtable}"]
    return "\n".join([*lines, *(rf"\noindent {_escape(note)}\par" for note in shown.notes)])


def _side(width: int, numeric: bool) -> str:
    """A long text gets a fixed width, since capitals would run past the page."""
    return "r" if numeric else "l" if width < 40 else f"p{{{width / 2:g}em}}"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(text: str, numeric: bool) -> str:
    text = _escape(text.strip())
    return f"$-${text[1:]}" if numeric and text.startswith("-") else text


def _escape(text: str) -> str:
    # TeX would join -- into a dash, and ,, into a quotation mark.
    return re.sub(r"([-,])(?=\1)", r"\1{}", printable(text).translate(_ESCAPES))
