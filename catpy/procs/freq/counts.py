"""The tables of counts: lists of levels, and crosstabulations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tables.independence import expected_counts, standardized_residuals
from catpy.procs.freq.counting import Axis, Crossing
from catpy.procs.freq.settings import CrosslistSettings, TablesSettings
from catpy.procs.freq.sheet import Sheet, column_form
from catpy.report.table import Style, Table

MOST_LINES = 10_000  # of a list that is printed
_IN_MARGINS = ("Frequency", "Percent")


def shares(crossing: Crossing) -> dict[str, Array]:
    """The counts with their percentages and running totals, NaN where a cell is not counted."""
    counted = np.where(crossing.counted, crossing.counts, np.nan)
    running = np.where(crossing.counted, np.nancumsum(counted), np.nan)
    return {
        "Frequency": crossing.counts,
        "Percent": 100 * counted / crossing.total,
        "CumFrequency": running,
        "CumPercent": 100 * running / crossing.total,
    }


def add_list(sheet: Sheet, crossing: Crossing, notes: Sequence[str]) -> None:
    """Add a line for each level of one variable, or each combination of several."""
    settings, size = sheet.plan.settings, len(crossing.counts)
    dropped = {
        "Frequency": settings.nofreq and len(crossing.axes) > 1,
        "Percent": settings.nopercent,
        "CumFrequency": settings.nocum,
        "CumPercent": settings.nocum or settings.nopercent,
    }
    numbers = {key: each[:MOST_LINES] for key, each in shares(crossing).items() if not dropped[key]}
    if size > MOST_LINES:
        notes = [*notes, f"These are the first {MOST_LINES:,} of {size:,} lines."]
        sheet.remarks.warn(
            f"only the first {MOST_LINES:,} of its {size:,} lines are shown. OUT= has them all. If "
            "a variable is an identifier or a measurement, leave it out or group it with a format."
        )
    pairs = zip(crossing.axes, crossing.codes, strict=True)
    levels = [(axis, axis.labels(codes[:MOST_LINES])) for axis, codes in pairs]
    name = "OneWayFreqs" if len(levels) == 1 else "List"
    sheet.tables.append(sheet.table(name, "Frequencies", {}, numbers, notes, levels))


def add_crosstab(
    sheet: Sheet, counts: Array, counted: Array, axes: Sequence[Axis], notes: Sequence[str]
) -> None:
    """Add one stratum's R x C `counts` with their totals. Only the `counted` part is in those."""
    settings, (rows, columns) = sheet.plan.settings, axes
    grids = _grids(counts, counted, axes, settings)
    row, column = np.indices((len(rows) + 1, len(columns) + 1)).reshape(2, -1)
    levels = [
        (axis, np.array([*axis.labels(np.arange(len(axis))), ""], object)[codes].tolist())
        for axis, codes in ((rows, row), (columns, column))
    ]
    kinds = [
        f"{'1' * len(sheet.stratum)}{in_row:d}{in_column:d}"
        for in_row, in_column in zip(
            (row < len(rows)).tolist(), (column < len(columns)).tolist(), strict=True
        )
    ]
    numbers = {name: grid.ravel() for name, grid in grids.items()}
    name = "CrossList" if settings.crosslist else "CrossTabFreqs"
    table = sheet.table(name, "Frequencies", {"_TYPE_": kinds}, numbers, notes, levels)
    layout = (_as_lines if settings.crosslist else _as_grid)(grids, rows, columns)
    sheet.tables.append(replace(table, style=replace(table.style, layout=layout)))


def _grids(
    counts: Array, counted: Array, axes: Sequence[Axis], settings: TablesSettings
) -> dict[str, Array]:
    """What is shown of each cell and total: (R + 1) x (C + 1), with NaN where there is nothing."""
    is_omitted = np.zeros(np.add(counts.shape, 1), bool)
    if not settings.missing:
        is_omitted[: axes[0].blanks], is_omitted[:, : axes[1].blanks] = True, True
    totals = np.pad(counted, (0, 1))
    totals[-1] = totals.sum(axis=0)
    totals[:, -1] = totals.sum(axis=1)
    totals[is_omitted] = np.nan
    frequency = totals.copy()
    frequency[:-1, :-1] = counts

    def of_cells(values: Array) -> Array:
        return np.where(is_omitted, np.nan, np.pad(values, (0, 1), constant_values=np.nan))

    residuals = settings.crosslist or CrosslistSettings()
    expected = expected_counts(counted)
    pearson_residual = (counted - expected) / np.sqrt(expected)
    grids = [
        ("Frequency", not settings.nofreq, frequency),
        ("Expected", settings.expected, of_cells(expected)),
        ("Deviation", settings.deviation, of_cells(counted - expected)),
        (
            "StdResidual",
            settings.stdres or residuals.stdres,
            of_cells(standardized_residuals(counted)),
        ),
        ("PearsonResidual", residuals.pearsonres, of_cells(pearson_residual)),
        ("CellChiSquare", settings.cellchi2, of_cells(pearson_residual**2)),
        ("Percent", not settings.nopercent, 100 * totals / totals[-1, -1]),
        ("RowPercent", not settings.norow, of_cells(100 * counted / totals[:-1, -1:])),
        ("ColPercent", not settings.nocol, of_cells(100 * counted / totals[-1:, :-1])),
    ]
    return {name: grid for name, is_shown, grid in grids if is_shown} or {"Frequency": frequency}


def _captions(axis: Axis) -> list[str]:
    return [*map(axis.caption, range(len(axis))), "Total"]


def _texts(name: str, grid: Array) -> Array:
    """A grid as text, blank in the margins where it has no total."""
    write = column_form(name)[1]
    texts = np.array(list(map(write, grid.ravel().tolist())), object).reshape(grid.shape)
    if name not in _IN_MARGINS:
        texts[-1], texts[:, -1] = "", ""
    return texts


def _as_grid(grids: dict[str, Array], rows: Axis, columns: Axis) -> Table:
    """The levels down and across, with a line in each row for each thing shown of its cells."""
    texts = {name: _texts(name, grid) for name, grid in grids.items()}
    lines = []
    for row, caption in enumerate(_captions(rows)):
        names = [name for name in grids if row < len(rows) or name in _IN_MARGINS]
        for position, name in enumerate(names):
            lines.append(["" if position else caption, column_form(name)[0], *texts[name][row]])
    headers = [f"{rows.name} \\ {columns.name}", "", *_captions(columns)]
    return _layout(headers, list(zip(*lines, strict=True)))


def _as_lines(grids: dict[str, Array], rows: Axis, columns: Axis) -> Table:
    """A line for each cell and total, as CROSSLIST asks."""
    across = _captions(columns)
    down = [text for caption in _captions(rows) for text in (caption, *[""] * len(columns))]
    texts = [_texts(name, grid).ravel().tolist() for name, grid in grids.items()]
    headers = [rows.name, columns.name, *(column_form(name)[0] for name in grids)]
    return _layout(headers, [down, across * (len(rows) + 1), *texts])


def _layout(headers: Sequence[str], columns: Sequence[Sequence[str]]) -> Table:
    """Two columns of labels, and then columns of numbers that are already text."""
    keys = list(map(str, range(len(columns))))
    texts = dict(zip(keys, columns, strict=True))
    data = {key: texts[key] if key in keys[:2] else [None] * len(texts[key]) for key in keys}
    return Table("", "", data, style=Style(2, dict(zip(keys, headers, strict=True)), texts))
