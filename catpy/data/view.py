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
from catpy.data.expressions import unguarded
from catpy.data.expressions.binder import ExpressionBinder
from catpy.data.expressions.by_row import thunk
from catpy.data.expressions.pdv import Pdv
from catpy.data.expressions.scope import Scope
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
        """The base's columns under their new names, in one batch."""
        columns = self._base.load([self._old[name] for name in names])
        yield {name: columns[self._old[name]] for name in names}

    def tally(self, keys: Sequence[str], weight: str | None, *, squares: bool = False) -> Tally:
        """The base's tally under the new names."""
        old = [self._old[key] for key in keys]
        tally = self._base.tally(old, weight and self._old[weight], squares=squares)
        return replace(tally, columns={key: tally.columns[self._old[key]] for key in keys})

    def is_character(self, name: str) -> bool:
        """Whether a variable holds text."""
        return self._base.is_character(self._old[name])

    def unfiltered(self) -> Dataset:
        """The base before any WHERE, under the new names."""
        whole = self._base.unfiltered()
        variables = {self._old[name]: variable for name, variable in self.variables.items()}
        return self if whole is self._base else _Renamed(whole, variables)


class Filtered(Dataset):
    """The rows of a data set that meet a WHERE condition.

    The condition is tried on distinct rows, so it means the same in every file and engine.
    """

    def __init__(self, base: Dataset, condition: nodes.Node, formats: Formats, log: Log) -> None:
        super().__init__(base.name, base.variables.values())
        self.ordered = base.ordered
        self._base, self._condition, self._formats, self._log = base, condition, formats, log
        functions = {call.name for call in nodes.walk(condition, nodes.Call)}
        names = (name for name in nodes.walk(condition, nodes.Name) if name not in functions)
        self._used = list(dict.fromkeys(map(base.find, names)))
        if lists := list(nodes.walk(condition, nodes.Of)):
            raise CatpyError("WHERE cannot use OF. List the variables.", lists[0].span)

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """The rows that are kept, in one batch."""
        columns = self._base.load([*names, *self._used])
        rows = self._select(columns, np.ones(row_count(columns), int))
        yield {name: columns[name].take(rows) for name in names}

    def tally(self, keys: Sequence[str], weight: str | None, *, squares: bool = False) -> Tally:
        """The rows that are kept, counted by the keys and by the variables of the condition."""
        tally = self._base.tally(list(dict.fromkeys([*keys, *self._used])), weight, squares=squares)
        return tally.take(self._select(tally.columns, tally.rows))

    def is_character(self, name: str) -> bool:
        """Whether a variable holds text."""
        return self._base.is_character(name)

    def unfiltered(self) -> Dataset:
        """The data set with all its rows."""
        return self._base.unfiltered()

    def _select(self, columns: Columns, counts: Array) -> Array:
        """The positions of the rows that are kept. Each row stands for `counts` of the data's."""
        used = {name: columns[name] for name in self._used}
        distinct_of_row, distinct = Tally.distinct(used, len(counts))
        kept = self._holds(distinct)[distinct_of_row]
        total = plural(counts.sum(), "row")
        self._log.note(f"WHERE keeps {counts[kept].sum():,} of the {total} of {self.name}.")
        return np.flatnonzero(kept)

    def _holds(self, columns: Columns) -> Array:
        """Whether the condition holds in each row."""
        scope = Scope()
        lists = [column.dense().tolist() for column in columns.values()]
        for (name, column), values in zip(columns.items(), lists, strict=True):
            longest = max(map(len, values), default=1) if column.character else 1
            length = self.variables[name].length or max(1, longest)
            mention = nodes.Name(self._condition.span, name)
            scope.declare(mention, character=column.character, length=length)
        binder = ExpressionBinder(scope, self._formats, in_where=True)
        condition = binder.condition(self._condition)
        pdv = Pdv(scope)
        holds, results = thunk(condition, pdv), []
        for row in zip(*lists, strict=True) if lists else [()]:
            pdv.values[:] = row
            results.append(holds())
        pdv.report(self._log)
        kept = np.array(results, bool)
        bounded = unguarded.bounded_above(condition, unguarded.guarded_slots(condition))
        for name in dict.fromkeys(variable.slot.name for variable in bounded):
            if (kept & columns[name].missing()).any():
                self._log.warn(unguarded.kept_though_missing(name), self._condition.span)
        return kept


class _Sliced(Memory):
    """A run of the rows of a data set, which are counted after any WHERE."""

    def __init__(self, base: Dataset, columns: Columns) -> None:
        super().__init__(base.name, columns, base.variables)
        self._base = base

    def unfiltered(self) -> Dataset:
        """The base before any WHERE. Without one, these rows are taken for all that there are."""
        whole = self._base.unfiltered()
        return self if whole is self._base else whole


def sliced(base: Dataset, first: int, last: int | None) -> Dataset:
    """Rows `first` to `last`, counting from 1."""
    if first == 1 and last is None:
        return base
    require_order(base, "FIRSTOBS= and OBS= need")
    columns = {name: column.take(slice(first - 1, last)) for name, column in base.load().items()}
    return _Sliced(base, columns)


def require_order(dataset: Dataset, what_needs: str) -> None:
    """Refuse a data set whose rows have no order. `what_needs` opens the message."""
    if not dataset.ordered:
        raise CatpyError(
            f"{what_needs} the order of the rows, and the engine that holds {dataset.name} gives "
            "them none. Sort it and pass it as a pandas or Polars DataFrame, or do without."
        )


class _Lister:
    """Spells variable lists as a data set does. Given a log, an unknown name is only a warning."""

    def __init__(self, dataset: Dataset, log: Log | None = None) -> None:
        self._dataset, self._log = dataset, log
        self._known = list(dataset.variables)
        self._spellings = {name.lower(): name for name in self._known}

    def names(self, items: Iterable[nodes.Variables]) -> list[str]:
        """The variables in a list."""
        return list(map(self.name, expand(items, self._known, self._dataset.is_character)))

    def name(self, name: nodes.Name) -> str:
        """The variable of one name."""
        try:
            return self._spellings.get(name.key) or self._dataset.find(name)
        except CatpyError as error:
            if self._log is None:
                raise
            self._log.warn(error.message, error.span)
            return name.text


def reshaped(base: Dataset, changes: Iterable[nodes.Node], log: Log | None = None) -> Dataset:
    """Apply KEEP and DROP, and then RENAME. Given a log, an unknown name is only a warning."""
    changes, lister = list(changes), _Lister(base, log)
    keeps = [lister.names(c.variables) for c in changes if isinstance(c, nodes.Keep)]
    drops = [lister.names(c.variables) for c in changes if isinstance(c, nodes.Drop)]
    wanted = set().union(*keeps or [list(base.variables)]).difference(*drops)
    variables = {name: variable for name, variable in base.variables.items() if name in wanted}
    for change in changes:
        if isinstance(change, nodes.Rename):
            variables = _after_renaming(variables, change, lister)
    return base if variables == base.variables else _Renamed(base, variables)


def _after_renaming(
    variables: dict[str, Variable], rename: nodes.Rename, lister: _Lister
) -> dict[str, Variable]:
    """The variables with their new names, still under their old ones."""
    renamed = dict(variables)
    for old, new in rename.pairs:
        olds, news = lister.names([old]), expand([new], [])
        if len(olds) != len(news):
            raise CatpyError(f"This renames {len(olds)} variables to {len(news)}.", new.span)
        for name, target in zip(olds, news, strict=True):
            if name in renamed:
                renamed[name] = replace(renamed[name], name=target.text)
    if len({variable.name.lower() for variable in renamed.values()}) < len(renamed):
        raise CatpyError("This gives two variables one name. Drop one of them.", rename.span)
    return renamed


def described(
    base: Dataset, statements: Iterable[nodes.Format | nodes.Label], formats: Formats
) -> Dataset:
    """Apply FORMAT and LABEL statements."""
    variables, lister = dict(base.variables), _Lister(base)
    for statement in statements:
        if isinstance(statement, nodes.Label):
            for mention, label in statement.items:
                name = lister.name(mention)
                variables[name] = replace(variables[name], label=label.value)
            continue
        for items, layout in statement.items:
            for name in lister.names(items):
                format_ = formats.named(layout) if layout else None
                variables[name] = replace(variables[name], format=format_)
    return base if variables == base.variables else _Renamed(base, variables)
