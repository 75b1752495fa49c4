"""A data set seen through KEEP=, DROP=, RENAME=, WHERE, FIRSTOBS= and OBS=."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import plural
from catpy.data.column import Columns
from catpy.data.dataset import Dataset, Memory, Variable, row_count
from catpy.data.expressions.compiler import Compiler
from catpy.data.expressions.pdv import Pdv
from catpy.data.formats import Formats
from catpy.data.tally import Tally
from catpy.syntax import nodes
from catpy.syntax.variables import expand


class _Renamed(Dataset):
    """Some of the variables of a data set, with new names or attributes."""

    def __init__(self, base: Dataset, variables: dict[str, Variable]) -> None:
        super().__init__(base.name, variables.values())
        self.ordered = base.ordered
        self._base = base
        self._old = {variable.name: old for old, variable in variables.items()}

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        columns = self._base.load([self._old[name] for name in names])
        yield {name: columns[self._old[name]] for name in names}

    def tally(self, keys: Sequence[str], weight: str | None) -> Tally:
        tally = self._base.tally([self._old[key] for key in keys], weight and self._old[weight])
        return replace(tally, columns={key: tally.columns[self._old[key]] for key in keys})

    def is_character(self, name: str) -> bool:
        return self._base.is_character(self._old[name])


class Filtered(Dataset):
    """The condition is tried on distinct rows, so it means the same in every file and engine."""

    def __init__(self, base: Dataset, where: nodes.Where, formats: Formats, log: Log) -> None:
        super().__init__(base.name, base.variables.values())
        self.ordered = base.ordered
        self._base, self._where, self._formats, self._log = base, where, formats, log
        functions = [call.name for call in nodes.walk(where, nodes.Call)]
        names = (name for name in nodes.walk(where, nodes.Name) if name not in functions)
        self._used = list(dict.fromkeys(map(base.find, names)))
        if lists := list(nodes.walk(where, nodes.Of)):
            raise CatpyError("WHERE cannot use OF. List the variables.", lists[0].span)

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        columns = self._base.load([*names, *self._used])
        rows = self._select(columns, np.ones(row_count(columns), int))
        yield {name: columns[name].take(rows) for name in names}

    def tally(self, keys: Sequence[str], weight: str | None) -> Tally:
        tally = self._base.tally(list(dict.fromkeys([*keys, *self._used])), weight)
        return tally.take(self._select(tally.columns, tally.rows))

    def is_character(self, name: str) -> bool:
        return self._base.is_character(name)

    def _select(self, columns: Columns, counts: Array) -> Array:
        of, distinct = Tally.distinct({name: columns[name] for name in self._used}, len(counts))
        pdv = Pdv(self._formats, where=True)
        lists = [column.dense().tolist() for column in distinct.values()]
        for name, values in zip(distinct, lists, strict=True):
            character = distinct[name].character
            longest = max(map(len, values), default=1) if character else 8
            length = self.variables[name].length or max(1, longest)
            pdv.declare(nodes.Name(self._where.span, name), character, length)
        assert self._where.condition is not None
        test, holds = Compiler(pdv).test(self._where.condition), []
        for row in zip(*lists, strict=True) if lists else [()]:
            pdv.values[:] = row
            holds.append(test())
        pdv.report(self._log)
        kept = np.array(holds, bool)[of]
        total = plural(counts.sum(), "row")
        self._log.note(f"WHERE keeps {counts[kept].sum():,} of the {total} of {self.name}.")
        return np.flatnonzero(kept)


def sliced(base: Dataset, first: int, last: int | None) -> Dataset:
    """Rows `first` to `last`, counting from 1."""
    if first == 1 and last is None:
        return base
    require_order(base, "FIRSTOBS= and OBS= need")
    columns = {name: column.take(slice(first - 1, last)) for name, column in base.load().items()}
    return Memory(base.name, columns, base.variables)


def require_order(dataset: Dataset, what_needs: str) -> None:
    if not dataset.ordered:
        raise CatpyError(
            f"{what_needs} the order of the rows, and the engine that holds {dataset.name} gives "
            "them none. Sort it and pass it as a pandas or Polars DataFrame, or do without."
        )


def reshaped(base: Dataset, changes: Iterable[nodes.Node], log: Log | None = None) -> Dataset:
    """Apply KEEP and DROP, and then RENAME. Given a log, an unknown name is only a warning."""
    changes = list(changes)

    def listed(items: Iterable[nodes.Variables]) -> list[str]:
        names = []
        for name in expand(items, list(base.variables), base.is_character):
            try:
                names.append(base.find(name))
            except CatpyError as error:
                if log is None:
                    raise
                log.warn(error.message, error.span)
                names.append(name.text)
        return names

    keeps = [listed(c.variables) for c in changes if isinstance(c, nodes.Keep)]
    drops = [listed(c.variables) for c in changes if isinstance(c, nodes.Drop)]
    wanted = set().union(*keeps or [list(base.variables)]).difference(*drops)
    variables = {name: variable for name, variable in base.variables.items() if name in wanted}
    for rename in (c for c in changes if isinstance(c, nodes.Rename)):
        for old, new in rename.pairs:
            olds, news = listed([old]), expand([new], [])
            if len(olds) != len(news):
                raise CatpyError(f"This renames {len(olds)} variables to {len(news)}.", new.span)
            for name, target in zip(olds, news, strict=True):
                if name in variables:
                    variables[name] = replace(variables[name], name=target.text)
        if len({variable.name.lower() for variable in variables.values()}) < len(variables):
            raise CatpyError("This gives two variables one name. Drop one of them.", rename.span)
    return base if variables == base.variables else _Renamed(base, variables)


def described(
    base: Dataset, statements: Iterable[nodes.Format | nodes.Label], formats: Formats
) -> Dataset:
    """Apply FORMAT and LABEL statements."""
    variables = dict(base.variables)
    for statement in statements:
        if isinstance(statement, nodes.Label):
            for name, label in statement.items:
                variables[base.find(name)] = replace(variables[base.find(name)], label=label.value)
            continue
        for items, layout in statement.items:
            for key in map(base.find, expand(items, list(variables), base.is_character)):
                variables[key] = replace(
                    variables[key], format=formats.named(layout) if layout else None
                )
    return base if variables == base.variables else _Renamed(base, variables)
