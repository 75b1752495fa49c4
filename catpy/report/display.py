"""A table's cells as people read them: rounded, with headers in words. Shared by the formats."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from catpy.estimators.tolerances import CANCELLATION
from catpy.report.table import Table, plain_values

LONG, SHOWN = 60, 40  # a brief table of more than LONG rows shows its first SHOWN, as in SAS
_WIDEST = 60  # columns of a brief table
_HUGE = 1e12  # from which a number is written with an exponent
_NOISE = 1e-11  # a value under this share of its column's largest is rounding error
_NEVER_NOISE = ("Weight", "Frequency", "SampleSize", "Criterion")  # 1E-20 is meant there
_HEADERS = {
    "ChiSq": "Chi-Square",
    "WaldChiSq": "Wald Chi-Square",
    "ProbChiSq": "Pr > ChiSq",
    "ProbZ": "Pr > |Z|",
    "zValue": "Z",
    "Probz": "Pr > |Z|",
    "DenDF": "Den DF",
    "tValue": "t Value",
    "Probt": "Pr > |t|",
    "AdjProb": "Adjusted P",
    "StdErr": "Standard Error",
    "Stderr": "Standard Error",
    "LowerCL": "Lower Limit",
    "UpperCL": "Upper Limit",
    "ClassValue": "Level",
    "FunctionNumber": "Function",
    "FunctionNum": "Function",
    "SampleSize": "Sample Size",
    "ObsStdErr": "Observed S.E.",
    "PredStdErr": "Predicted S.E.",
    **{f"Obs{what}": "Observed" for what in ("Function", "Prob", "Freq")},
    **{f"Pred{what}": "Predicted" for what in ("Function", "Prob", "Freq")},
}


@dataclass(frozen=True)
class Display:
    """A table as text: a header and the cells of each column that is shown, and the notes."""

    headers: list[str]
    columns: list[list[str]]
    numeric: list[bool]  # of each column, since numbers are set to the right
    labels: int  # how many leading columns identify a row
    notes: list[str]


def display(table: Table) -> Display:
    """Round a table's numbers, put its headers in words, and shorten it if it is `brief`."""
    notes = list(table.notes)
    table = table if table.style.layout is None else table.style.layout
    style = table.style
    names = [name for name in table.data if name not in style.hidden]
    rows = len(table)
    if style.brief and (rows > LONG or len(names) > _WIDEST):
        cut = [f"the first {SHOWN} of {rows:,} rows"] if rows > LONG else []
        cut += [f"the first {_WIDEST} of {len(names):,} columns"] if len(names) > _WIDEST else []
        notes.append(f"Shortened to {' and '.join(cut)}. JSON and CSV output have the whole table.")
        rows, names = SHOWN if rows > LONG else rows, names[:_WIDEST]
    labels = [name for name in table.columns[: style.labels] if name not in style.hidden]
    columns = [_column(table, name, rows, name in labels) for name in names]
    return Display(
        headers=[printable(style.headers.get(name, _HEADERS.get(name, name))) for name in names],
        columns=[cells for cells, _ in columns],
        numeric=[numeric for _, numeric in columns],
        labels=len(labels),
        notes=list(map(printable, notes)),
    )


def _column(table: Table, name: str, rows: int, is_label: bool) -> tuple[list[str], bool]:
    """The first cells of a column as text, and whether they are numbers."""
    style = table.style
    values = plain_values(table.data[name][:rows], whole=is_label)
    numeric = not any(isinstance(value, str) for value in values)
    if name in style.texts:
        cells = list(style.texts[name][:rows])
    elif is_label or not numeric:
        cells = [label(value, "" if name in _HEADERS else ".") for value in values]
    else:
        cells = _numbers("" if style.literal else name, values)
    if any(marks := style.marks.get(name, ())):
        cells = [cell + (mark or " ") for cell, mark in zip(cells, marks, strict=False)]
    return list(map(printable, cells)), numeric


def label(value: Any, missing: str = ".") -> str:
    """A value that identifies a row, as text and not rounded."""
    if value is None:
        return missing
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """Text without control characters, which would break a layout or drive a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def sections(tables: Sequence[Table]) -> list[list[Table]]:
    """Runs of tables that stand under one heading."""
    return [list(run) for _, run in groupby(tables, lambda t: (t.step, t.page, repr(t.by)))]


def heading(table: Table) -> list[str]:
    """The lines above a run of tables."""
    values = plain_values(list(table.by.values()), whole=True)
    by = " ".join(f"{name}={label(value)}" for name, value in zip(table.by, values, strict=True))
    return [printable(line) for line in (*table.page.titles, table.page.procedure, by) if line]


def _numbers(name: str, values: list[Any]) -> list[str]:
    """A column of statistics, all to the same number of decimals."""
    if name.startswith("Prob") or name == "AdjProb":
        return ["." if p is None else "<.0001" if p < 1e-4 else f"{p:.4f}" for p in values]
    decimals, noise = _precision(name, [abs(value) for value in values if value is not None])

    def cell(value: float | None) -> str:
        if value is None:
            return "."
        if abs(value) >= _HUGE or (noise < abs(value) < 10.0**-decimals and decimals > 2):
            return f"{value:.2E}"
        return f"{value:z.{decimals}f}"

    return list(map(cell, values))


def _precision(name: str, sizes: list[float]) -> tuple[int, float]:
    """The decimals for a column, and the size under which its values are shown as zero."""
    if name.endswith("ChiSq") or name in ("Z", "zValue", "tValue", "Statistic"):
        return 2, 0.0
    if name == "DenDF":
        return 1, 0.0
    whole = all(abs(size - round(size)) <= CANCELLATION * size for size in sizes)
    if whole and name not in ("Estimate", "StdErr", "Stderr"):
        return 0, 0.0
    # Four decimals, or as many more as a small value needs for two digits, up to six.
    noise = max(_NOISE * max(sizes, default=0), CANCELLATION)
    least = min((size for size in sizes if size > noise), default=1)
    decimals = min(6, max(4, 1 - math.floor(math.log10(least))))
    return decimals, 0.0 if name in _NEVER_NOISE else noise
