"""The OUTPUT statement of PROC MEANS: the variables that it asks for, and their values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.wording import listing, plural, suggestion
from catpy.data.column import Column, Columns, concatenate
from catpy.data.dataset import Dataset
from catpy.procs.utilities.means.cells import Cells, Observations
from catpy.procs.utilities.means.statistics import SPELLINGS, STATISTICS, tail
from catpy.syntax import options
from catpy.syntax.nodes import DataSet, Option, StatisticRequest, SummaryOutput
from catpy.syntax.settings import Settings, option, switch
from catpy.syntax.variables import expand

_STACKED = ("n", "min", "max", "mean", "std")  # the rows of a cell, if no statistic is named
_MOST_CLASSES = 12  # without NWAY, since each subset of them is summarized


class SummaryOutputSettings(Settings, owner="OUTPUT"):
    """The options of the OUTPUT statement."""

    out: DataSet | None = option(options.data_set, None)
    autoname: bool = switch()


class Requested(NamedTuple):
    """A variable of the output: its name, and the statistic of which variable it holds."""

    name: str
    keyword: str
    source: str


class OutputPlan(NamedTuple):
    """Where an OUTPUT statement writes, and what. If it is `stacked`, statistics go in rows."""

    target: DataSet
    requested: list[Requested]
    stacked: bool


def plan(
    statement: SummaryOutput, analysed: list[str], taken: list[str], data: Dataset
) -> OutputPlan:
    """Check an OUTPUT statement. `analysed` is the VAR list, and `taken` the BY and CLASS lists."""
    typed = [item for item in statement.items if isinstance(item, Option)]
    settings = SummaryOutputSettings.read([*typed, *statement.options])
    if settings.out is None:
        raise CatpyError("OUTPUT needs a data set. Add OUT=.", statement.span)
    requests = [item for item in statement.items if isinstance(item, StatisticRequest)]
    requested = [
        each
        for request in requests
        for each in _requested(request, analysed, data, settings.autoname)
    ] or [Requested(name, keyword, name) for keyword in _STACKED for name in analysed]
    stacked = bool(requested) and not requests
    names = [*analysed, "_STAT_"] if stacked else [each.name for each in requested]
    seen = set()
    for name in [*taken, "_TYPE_", "_FREQ_", *names]:
        if name.lower() in seen:
            raise CatpyError(
                f"The output would have two variables called {name}. Give each statistic its own "
                "name, as in mean=average, or write mean= / autoname.",
                statement.span,
            )
        seen.add(name.lower())
    return OutputPlan(settings.out, requested, stacked)


def _requested(
    request: StatisticRequest, analysed: list[str], data: Dataset, autoname: bool
) -> Iterator[Requested]:
    """The variables of one request, such as mean(x y)=mx my. Names go to the sources in order."""
    keyword = SPELLINGS.get(request.statistic.key, request.statistic.key)
    if keyword not in STATISTICS:
        hint = suggestion(keyword, map(str.upper, STATISTICS), "supported statistics")
        raise CatpyError(f"OUTPUT does not support {keyword.upper()}. {hint}", request.span)
    listed = expand(request.variables or (), list(data.variables), data.is_character)
    sources = [data.find(name) for name in listed] or analysed
    if not sources or not set(sources) <= set(analysed):
        lacking = listing(name for name in sources if name not in analysed) or "a variable"
        raise CatpyError(f"This statistic needs {lacking} in the VAR statement.", request.span)
    names = [name.text for name in expand(request.names, [], data.is_character)]
    if len(names) > len(sources):
        raise CatpyError(
            f"This gives {len(names)} names to the {keyword.upper()} of "
            f"{plural(len(sources), 'variable')}. Remove a name, or add to VAR.",
            request.span,
        )
    if autoname:
        names += [f"{source}_{STATISTICS[keyword].suffix}" for source in sources[len(names) :]]
    for name, source in zip(names or sources, sources, strict=False):
        yield Requested(name, keyword, source)


def summarized(
    output: OutputPlan, observations: Observations, keys: Columns, alpha: float, *, nway: bool
) -> Columns:
    """The columns of an output data set. `keys` has the BY variables, with a row for each group.

    Within a BY group the rows go by _TYPE_, whose bits say which CLASS variables are in use.
    """
    size = len(observations.classes)
    if size > _MOST_CLASSES and not nway:
        raise CatpyError(f"OUTPUT takes at most {_MOST_CLASSES} CLASS variables. Add NWAY.")
    parts, groups, values = [], [], 0
    for type_ in range(2**size - 1 if nway else 0, 2**size):
        used = [c.name for bit, c in enumerate(reversed(observations.classes)) if type_ >> bit & 1]
        cells = observations.cells(used)
        copies = len(_STACKED) if output.stacked else 1
        rows = np.repeat(np.arange(len(cells.examples)), copies)
        values += len(rows) * (size + len(output.requested))
        limits.check_size(values, "This output", "Add NWAY, or use fewer CLASS variables.")
        labels = {name: column.take(rows) for name, column in _labels(cells, used, type_).items()}
        parts.append(labels | _statistics(output, cells, alpha))
        groups.append(cells.by_groups[rows])
    group_of_row = np.concatenate(groups)
    order = np.argsort(group_of_row, kind="stable")
    columns = {name: column.take(group_of_row) for name, column in keys.items()}
    columns |= {name: concatenate([part[name] for part in parts]) for name in parts[0]}
    return {name: column.take(order) for name, column in columns.items()}


def _labels(cells: Cells, used: Sequence[str], type_: int) -> Columns:
    """The CLASS variables of each cell, missing where they are not in use, _TYPE_ and _FREQ_."""
    size, columns = len(cells.examples), {}
    for name, levels, values, _ in cells.observations.classes:
        unused = Column.of([values.blank] * size, character=values.character)
        columns[name] = values.take(levels[cells.examples]) if name in used else unused
    return columns | {"_TYPE_": Column(np.full(size, float(type_))), "_FREQ_": Column(cells.sizes)}


def _statistics(output: OutputPlan, cells: Cells, alpha: float) -> Columns:
    computed: dict[str, list[Array]] = {}
    for name, keyword, source in output.requested:
        keywords = [each.keyword for each in output.requested if each.source == source]
        values = STATISTICS[keyword].compute(cells.sample(source), tail(keywords, alpha))
        computed.setdefault(name, []).append(values)
    columns = {name: Column(np.column_stack(parts).ravel()) for name, parts in computed.items()}
    if not output.stacked:
        return columns
    labels = [keyword.upper() for keyword in _STACKED] * len(cells.examples)
    return {"_STAT_": Column.of(labels, character=True)} | columns
