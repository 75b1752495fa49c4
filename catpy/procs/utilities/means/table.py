"""The table Summary: a row for each cell, shown to people with a row for each variable too."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from catpy.core.arrays import Array
from catpy.data.formats import Format
from catpy.procs.utilities.means.cells import Observations
from catpy.procs.utilities.means.settings import MeansSettings
from catpy.procs.utilities.means.statistics import STATISTICS, is_one_sided, tail
from catpy.report.table import Style, Table, beside

_MOST_DECIMALS = 15  # that a number has to show
_WIDTH = 32  # of the widest numeric format


def summaries(
    observations: Observations, analysed: Sequence[str], settings: MeansSettings
) -> Iterator[tuple[int, Table]]:
    """The number and the table of each BY group that has observations."""
    cells = observations.cells([each.name for each in observations.classes])
    beyond = tail(settings.statistics, settings.alpha)
    values = {
        (name, keyword): STATISTICS[keyword].compute(cells.sample(name), beyond)
        for name in analysed
        for keyword in settings.statistics
    }
    labels = {each.name: each.shown[each.levels[cells.examples]] for each in observations.classes}
    has_sizes = not analysed or (labels and not settings.nonobs)
    sizes = {"NObs": cells.sizes} if has_sizes else {}
    groups, starts, counts = np.unique(cells.by_groups, return_index=True, return_counts=True)
    for group, start, count in zip(groups.tolist(), starts, counts, strict=True):
        rows = slice(start, start + count)
        classes = {name: shown[rows] for name, shown in labels.items()}
        counted = {name: size[rows] for name, size in sizes.items()}
        computed = {key: statistic[rows] for key, statistic in values.items()}
        columns = {f"{name}_{STATISTICS[word].suffix}": v for (name, word), v in computed.items()}
        layout = _layout(classes, counted, computed, analysed, settings) if analysed else None
        style = Style(len(classes), {"NObs": "N Obs"}, layout=layout)
        data = beside({}, classes, counted | columns)
        yield group, Table("Summary", "Summary Statistics", data, _notes(settings), style)


def _layout(
    classes: dict[str, Array],
    sizes: dict[str, Array],
    computed: dict[tuple[str, str], Array],
    analysed: Sequence[str],
    settings: MeansSettings,
) -> Table:
    """The same numbers, with a column for each statistic."""
    columns, texts, headers = {}, {}, {"NObs": "N Obs"}
    for keyword in settings.statistics:
        suffix, headers[suffix], _ = STATISTICS[keyword]
        columns[suffix] = np.column_stack([computed[name, keyword] for name in analysed]).ravel()
        if settings.maxdec is not None and keyword not in ("n", "nmiss", "t", "probt"):
            decimals = min(settings.maxdec, _MOST_DECIMALS)
            write = Format("", _WIDTH, decimals)
            texts[suffix] = [write(value).strip() for value in columns[suffix].tolist()]
    cell_count = len(next(iter(computed.values())))
    labels, counts = (
        {name: np.repeat(values, len(analysed)) for name, values in part.items()}
        for part in (classes, sizes)
    )
    data = beside({}, labels, {"Variable": list(analysed) * cell_count, **counts, **columns})
    return Table("Summary", "", data, style=Style(len(classes) + 1, headers, texts))


def _notes(settings: MeansSettings) -> list[str]:
    if not {"lclm", "uclm"} & set(settings.statistics):
        return []
    sides = "one-sided" if is_one_sided(settings.statistics) else "two-sided"
    return [f"Confidence limits for the mean are {100 * (1 - settings.alpha):g}%, {sides}."]
