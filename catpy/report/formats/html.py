"""The report as one self-contained HTML page, and as fragments for notebooks.

Warnings come first. Under each heading the findings come next, and then the housekeeping, folded.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from catpy.core.errors import CatpyError, as_error
from catpy.core.log import LogEntry
from catpy.core.version import VERSION
from catpy.report.chart import Plot
from catpy.report.display import Display, display, heading, printable, sections
from catpy.report.document import Document
from catpy.report.formats.panels import column_groups, width_of
from catpy.report.table import Table

_PLOTTED = 24  # fits; more would make a page that is slow to write and to read
_LINE = 116  # characters of a table, with the gaps, that fit a window of 1,280 pixels or a page
_WRAPPED = 16  # characters to which a cell of text may be wrapped, before its table is split
# What is folded follows its <details> and is not inside it, so that every browser prints it.
_STYLE = """
.catpy table { border-collapse: collapse; margin: 0; font-variant-numeric: tabular-nums;
  font-size: .93em; width: auto; table-layout: auto;
  border-top: 2px solid; border-bottom: 2px solid; }
.catpy th, .catpy td { padding: .2em .55em; text-align: left; white-space: pre-wrap; }
.catpy th { border-bottom: 1px solid; vertical-align: bottom; }
.catpy .n { text-align: right; }
.catpy td.n { white-space: pre; }
.catpy tbody tr:nth-child(even) { background: #8881; }
.catpy h3 { font-size: 1em; margin: 1.7em 0 .5em; break-after: avoid; }
.catpy .scroll { overflow-x: auto; }
.catpy .scroll + .scroll { margin-top: .8em; }
.catpy details { margin: 1.7em 0 .5em; break-after: avoid; }
.catpy summary { display: list-item; cursor: pointer; opacity: .75; }
@media screen { .catpy details:not([open]) + .folded { display: none; } }
@media print { .catpy details { display: none; } }
.catpy figure { margin: 1.5em 0; break-inside: avoid; }
.catpy svg { max-width: 100%; height: auto; }
.catpy p.note { font-size: .85em; opacity: .8; margin: .4em 0; max-width: 48em; }
.catpy pre { font-size: .85em; white-space: pre-wrap; overflow-wrap: anywhere; margin: .4em 0;
  padding: .4em .8em; background: #8881; border-left: 4px solid #8884; }
.catpy pre.warning { border-color: #e69f00; background: #e69f0018; }
.catpy pre.error { border-color: #d55e00; background: #d55e0018; }
"""
_PAGE_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f24; background: #fff; margin: 0 auto;
  max-width: 90em; padding: 1em 1.5em; display: grid; grid-template-columns: 14em minmax(0, 1fr);
  gap: 0 2em; }
nav { position: sticky; top: 0; align-self: start; max-height: 100vh; overflow-y: auto;
  font-size: .85em; }
nav ol { list-style: none; padding: 0; margin: 0; }
nav li { margin: .25em 0; }
nav > ol > li { margin-top: .9em; font-weight: 600; }
nav ol ol { font-weight: 400; padding-left: .8em; }
a { color: #0060a0; text-decoration: none; }
h1 { font-size: 1.6em; }
h2 { font-size: 1.25em; margin: 2em 0 0; padding-bottom: .2em; border-bottom: 1px solid #ccc;
  break-after: avoid; }
h2 small { display: block; font-weight: 400; font-size: .8em; color: #555; }
footer { margin: 3em 0 1em; font-size: .8em; color: #555; }
@media (max-width: 78em) { body { display: block; } nav { display: none; } }
@media (max-width: 40em) { body { padding: .5em; } }
@media print { body { display: block; font-size: 9pt; padding: 0; } nav { display: none; }
  .catpy table { font-size: 7.5pt; }
  .catpy .scroll { overflow: visible; } .block, tr { break-inside: avoid; } }
"""


def render(document: Document) -> str:
    """A whole page, with its contents, plots, program and log."""
    figures = _figures(document)
    titles = (line for table in document.tables for line in table.page.titles)
    title = next(titles, "catpy report")
    contents, body = list[str](), list[str]()
    runs = sections(document.tables)
    for number, tables in enumerate(runs, 1):
        lines = [line for line in heading(tables[0]) if line != title or len(runs) > 1]
        section = _Section(tables, lines, f"{number}", figures)
        contents.append(section.contents())
        body += section.markup()
    program = f"<pre>{escape(document.program)}</pre>" if document.program else ""
    for name, markup in (("Program", program), ("Log", _log(document.log))):
        if markup:
            contents.append(f'<li><a href="#{name.lower()}">{name}</a></li>')
            body.append(f'<h2 id="{name.lower()}">{name}</h2>\n{markup}')
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{_text(title)}</title>
<style>{_STYLE}{_PAGE_STYLE}</style>
</head>
<body>
<nav aria-label="Contents"><ol>{"".join(contents)}</ol></nav>
<main class="catpy">
<h1>{_text(title)}</h1>
{_log(_alerts(document.log))}
{chr(10).join(body)}
<footer>Made by catpy {VERSION}.</footer>
</main>
</body>
</html>
"""


def fragment(document: Document) -> str:
    """The log, the tables and the plots, for a notebook's cell."""
    figures = _figures(document)
    parts = (
        part
        for tables in sections(document.tables)
        for part in _Section(tables, heading(tables[0]), "", figures).markup()
    )
    notes = [entry for entry in document.log if entry.level == "note"]
    return styled("\n".join([_log([*_alerts(document.log), *notes]), *parts]))


def styled(markup: str) -> str:
    """Markup with the style sheet that it needs."""
    # The classes stop a notebook from typesetting a user's dollar signs as mathematics.
    return (
        f'<style>{_STYLE}</style>\n<div class="catpy tex2jax_ignore mathjax_ignore">{markup}</div>'
    )


def of_table(table: Table, anchor: str = "") -> str:
    """One table with its title and notes. `anchor` is an attribute for the title."""
    shown = display(table)
    groups = column_groups(_least_widths(shown), shown.labels, _LINE)
    grids = "".join(_grid(shown, columns) for columns in groups)
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in shown.notes)
    return f'<div class="block"><h3{anchor}>{_text(table.title)}</h3>{grids}{notes}</div>'


def _least_widths(shown: Display) -> list[int]:
    """The characters that each column needs, once its header and its text are wrapped."""
    widths = []
    for header, cells in zip(shown.headers, shown.columns, strict=True):
        widest = max(cells, key=len, default="")
        longest_word = max(map(width_of, f"{header} {widest}".split()), default=0)
        widths.append(max(longest_word, min(width_of(widest), _WRAPPED)))
    return widths


def _grid(shown: Display, columns: Sequence[int]) -> str:
    """Some of a table's columns, which scroll on a narrow screen."""
    sides = [' class="n"' if shown.numeric[k] else "" for k in columns]

    def row(cells: Sequence[str], tag: str) -> str:
        pairs = zip(cells, sides, strict=True)
        return f"<tr>{''.join(f'<{tag}{side}>{escape(cell)}</{tag}>' for cell, side in pairs)}</tr>"

    headers = [shown.headers[k] for k in columns]
    head = f"<thead>{row(headers, 'th')}</thead>" if any(headers) else ""
    rows = (row(cells, "td") for cells in zip(*(shown.columns[k] for k in columns), strict=True))
    body = "\n".join(rows)
    return f'<div class="scroll"><table>{head}<tbody>\n{body}\n</tbody></table></div>'


class _Section(NamedTuple):
    """The tables under one heading. With a `number`, its parts have anchors."""

    tables: Sequence[Table]
    heading: list[str]
    number: str
    figures: dict[int, str]

    @property
    def folds(self) -> list[bool]:
        """Whether each table is folded away. None is if nothing else would be left."""
        housekeeping = [table.style.housekeeping for table in self.tables]
        return [False] * len(housekeeping) if all(housekeeping) else housekeeping

    def markup(self) -> Iterator[str]:
        """The heading, the findings with their plots, the housekeeping, and the footnotes."""
        if self.heading:
            first, *others = map(escape, self.heading)
            yield f"<h2{self._anchor('s')}>{first} <small>{' · '.join(others)}</small></h2>"
        elif self.number:
            yield f"<div{self._anchor('s')}></div>"
        folded = []
        for k, (table, folds) in enumerate(zip(self.tables, self.folds, strict=True)):
            if folds:
                folded.append(table)
            else:
                yield of_table(table, self._anchor(f"t{k}-"))
            if id(table) in self.figures:
                yield f"<div{self._anchor(f'p{k}-')}>{self.figures[id(table)]}</div>"
        if folded:
            titles = _text(" · ".join(dict.fromkeys(table.title for table in folded)))
            yield f"<details{self._anchor('d')}><summary>{titles}</summary></details>"
            yield f'<div class="folded">{"".join(map(of_table, folded))}</div>'
        yield from (f'<p class="note">{_text(line)}</p>' for line in self.tables[0].page.footnotes)

    def contents(self) -> str:
        """The section's entry in the table of contents."""
        links = []
        for k, (table, folds) in enumerate(zip(self.tables, self.folds, strict=True)):
            if not folds:
                links.append(self._link(f"t{k}-", table.title))
            if id(table) in self.figures:
                links.append(self._link(f"p{k}-", "Plots"))
        if any(self.folds):
            links.append(self._link("d", "Details of the analysis"))
        items = "".join(f"<li>{link}</li>" for link in links)
        return f"<li>{self._link('s', ' · '.join(self.heading) or 'Results')}<ol>{items}</ol></li>"

    def _anchor(self, part: str) -> str:
        return f' id="{part}{self.number}"' if self.number else ""

    def _link(self, part: str, text: str) -> str:
        return f'<a href="#{part}{self.number}">{_text(text)}</a>'


def _figures(document: Document) -> dict[int, str]:
    """The markup of each run of plots, by the id of the table that it follows."""
    runs: dict[int, list[Plot]] = {}
    table = 0
    for item in document.output:
        if isinstance(item, Table):
            table = id(item)
        else:
            runs.setdefault(table, []).append(item)
    return {table: _drawn(run, number) for number, (table, run) in enumerate(runs.items())}


def _drawn(run: Sequence[Plot], number: int) -> str:
    from catpy.report import plots

    try:
        if number >= _PLOTTED:
            raise CatpyError(f"Only the first {_PLOTTED} fits are plotted.")
        with np.errstate(all="ignore"):
            pictures = [plots.svg(plot.chart(), f"{number}{plot.kind}") for plot in run]
    except Exception as error:  # the tables matter more than their plots
        return f'<p class="note">{escape(as_error(error).message)}</p>'
    return "".join(f"<figure>{picture}</figure>" for picture in pictures)


def _alerts(entries: Sequence[LogEntry]) -> list[LogEntry]:
    """The errors, and then the warnings."""
    return [entry for level in ("error", "warning") for entry in entries if entry.level == level]


def _log(entries: Sequence[LogEntry]) -> str:
    return "\n".join(f'<pre class="{entry.level}">{escape(str(entry))}</pre>' for entry in entries)


def _text(text: str) -> str:
    return escape(printable(text))
