"""The report as one self-contained HTML page, and as fragments for notebooks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from catpy.core.errors import CatpyError, as_error
from catpy.core.log import LogEntry
from catpy.core.version import VERSION
from catpy.report.chart import Plot
from catpy.report.display import display, heading, printable, sections
from catpy.report.document import Document
from catpy.report.table import Table

_PLOTTED = 24  # fits; more would make a page that is slow to write and to read
_STYLE = """
.catpy table { border-collapse: collapse; margin: 0; font-variant-numeric: tabular-nums;
  border-top: 2px solid; border-bottom: 2px solid; }
.catpy th, .catpy td { padding: .2em .7em; text-align: left; white-space: pre-wrap; }
.catpy th { border-bottom: 1px solid; vertical-align: bottom; }
.catpy .n { text-align: right; }
.catpy td.n { white-space: pre; }
.catpy tbody tr:nth-child(even) { background: #8881; }
.catpy h3 { font-size: 1em; margin: 1.7em 0 .5em; break-after: avoid; }
.catpy .scroll { overflow-x: auto; }
.catpy .note { font-size: .85em; opacity: .8; margin: .4em 0; max-width: 48em; }
.catpy pre { font-size: .85em; white-space: pre-wrap; overflow-wrap: anywhere; margin: .4em 0;
  padding: .4em .8em; background: #8881; border-left: 4px solid #8884; }
.catpy pre.warning { border-color: #e69f00; background: #e69f0018; }
.catpy pre.error { border-color: #d55e00; background: #d55e0018; }
"""
_PAGE_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f24; background: #fff; margin: 0 auto;
  max-width: 80em; padding: 1em 1.5em; display: grid; grid-template-columns: 16em minmax(0, 1fr);
  gap: 0 2.5em; }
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
figure { margin: 1.5em 0; break-inside: avoid; }
svg { max-width: 100%; height: auto; }
footer { margin: 3em 0 1em; font-size: .8em; color: #555; }
@media (max-width: 56em) { body { display: block; } nav { position: static; max-height: none; } }
@media print { body { display: block; font-size: 10pt; padding: 0; } nav { display: none; }
  .catpy .scroll { overflow: visible; } .block, tr { break-inside: avoid; } }
"""


def render(document: Document) -> str:
    """A whole page, with its contents, plots, program and log."""
    figures = _figures(document)
    titles = (line for table in document.tables for line in table.page.titles)
    title = next(titles, "catpy report")
    contents, body = list[str](), list[str]()
    runs = sections(document.tables)
    for number, section in enumerate(runs, 1):
        lines = [line for line in heading(section[0]) if line != title or len(runs) > 1]
        contents.append(_contents(section, lines, f"{number}", figures))
        body += _section(section, lines, f"{number}", figures)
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
{_log([entry for entry in document.log if entry.level != "note"])}
{chr(10).join(body)}
<footer>Made by catpy {VERSION}.</footer>
</main>
</body>
</html>
"""


def fragment(document: Document) -> str:
    """The log and the tables, for a notebook's cell."""
    parts = (
        part
        for section in sections(document.tables)
        for part in _section(section, heading(section[0]), "", {})
    )
    return styled("\n".join([_log(document.log), *parts]))


def styled(markup: str) -> str:
    """Markup with the style sheet that it needs."""
    # The classes stop a notebook from typesetting a user's dollar signs as mathematics.
    return (
        f'<style>{_STYLE}</style>\n<div class="catpy tex2jax_ignore mathjax_ignore">{markup}</div>'
    )


def of_table(table: Table, anchor: str = "") -> str:
    """One table with its title and notes. `anchor` is an attribute for the title."""
    shown = display(table)

    def row(cells: Sequence[str], tag: str) -> str:
        sides = (' class="n"' if numeric else "" for numeric in shown.numeric)
        return (
            "<tr>"
            + "".join(
                f"<{tag}{side}>{escape(cell)}</{tag}>"
                for cell, side in zip(cells, sides, strict=True)
            )
            + "</tr>"
        )

    head = f"<thead>{row(shown.headers, 'th')}</thead>" if any(shown.headers) else ""
    rows = "\n".join(row(cells, "td") for cells in zip(*shown.columns, strict=True))
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in shown.notes)
    grid = f'<div class="scroll"><table>{head}<tbody>\n{rows}\n</tbody></table></div>'
    return f'<div class="block"><h3{anchor}>{_text(table.title)}</h3>{grid}{notes}</div>'


def _section(
    tables: Sequence[Table], lines: list[str], number: str, figures: dict[int, str]
) -> Iterator[str]:
    def anchor(name: str) -> str:
        return f' id="{name}"' if number else ""

    if lines := list(map(escape, lines)):
        yield f"<h2{anchor('s' + number)}>{lines[0]} <small>{' · '.join(lines[1:])}</small></h2>"
    for place, table in enumerate(tables):
        yield of_table(table, anchor(f"t{number}-{place}"))
        if id(table) in figures:
            yield f"<div{anchor(f'p{number}-{place}')}>{figures[id(table)]}</div>"
    yield from (f'<p class="note">{_text(line)}</p>' for line in tables[0].page.footnotes)


def _contents(
    tables: Sequence[Table], lines: list[str], number: str, figures: dict[int, str]
) -> str:
    """A section's entry in the table of contents."""
    links = ""
    for place, table in enumerate(tables):
        links += f'<li><a href="#t{number}-{place}">{_text(table.title)}</a></li>'
        if id(table) in figures:
            links += f'<li><a href="#p{number}-{place}">Plots</a></li>'
    name = " · ".join(lines) or "Results"
    return f'<li><a href="#s{number}">{_text(name)}</a><ol>{links}</ol></li>'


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


def _log(entries: Sequence[LogEntry]) -> str:
    return "\n".join(f'<pre class="{entry.level}">{escape(str(entry))}</pre>' for entry in entries)


def _text(text: str) -> str:
    return escape(printable(text))
