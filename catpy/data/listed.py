"""The LEVELS statement: a data set whose variables may hold only the levels listed, in that order.

The list becomes the variable's `order`, which `levels.classify` follows. The values are checked
against it as they are read, so the rule is the same in every procedure and for every source.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.data.column import Column, Columns, Value
from catpy.data.dataset import Dataset
from catpy.data.formats import Formats, plain
from catpy.data.levels import UNLISTED, declared_positions
from catpy.data.tally import Tally
from catpy.syntax import nodes
from catpy.syntax.variables import expand


def levels_of(statement: nodes.Levels) -> tuple[Value, ...]:
    """The levels that a statement lists. One that is blank, or is there twice, is refused."""
    levels: dict[str, Value] = {}
    for item in statement.values:
        level = item.text if isinstance(item, nodes.Name) else item.value
        level = level.rstrip() if isinstance(level, str) else level
        if level == "":
            raise CatpyError("Blank text is a missing value, not a level. Remove it.", item.span)
        if plain(level) in levels:
            raise CatpyError(f"LEVELS lists {spelt(level)} twice. Remove one.", item.span)
        levels[plain(level)] = level
    return tuple(levels.values())


def variables_of(statement: nodes.Levels, dataset: Dataset) -> list[str]:
    """The variables that a statement is about."""
    names = expand(statement.variables, list(dataset.variables), dataset.is_character)
    return list(map(dataset.find, names))


def spelt(level: Value) -> str:
    """A level as a program writes it."""
    return "'" + level.replace("'", "''") + "'" if isinstance(level, str) else plain(level)


def with_levels(
    base: Dataset, statements: Iterable[nodes.Levels], formats: Formats, log: Log
) -> Dataset:
    """Apply LEVELS statements. Of two that name one variable, the later counts."""
    by_variable = {name: each for each in statements for name in variables_of(each, base)}
    return _Listed(base, by_variable, formats, log) if by_variable else base


class _Listed(Dataset):
    """A data set that checks the values of some variables against their LEVELS statements."""

    def __init__(
        self, base: Dataset, statements: Mapping[str, nodes.Levels], formats: Formats, log: Log
    ) -> None:
        super().__init__(base.name, base.variables.values())
        self.ordered = base.ordered
        for name, statement in statements.items():
            order = levels_of(statement)
            self.variables[name] = replace(base.variables[name], order=order, order_is_fixed=True)
        self._base, self._formats, self._log = base, formats, log
        self._unchecked = dict(statements)

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """The base's columns, in one batch."""
        columns = self._base.load(names)
        self._check(columns)
        yield columns

    def tally(self, keys: Sequence[str], weight: str | None, *, squares: bool = False) -> Tally:
        """The base's tally."""
        tally = self._base.tally(keys, weight, squares=squares)
        self._check(tally.columns)
        return tally

    def is_character(self, name: str) -> bool:
        """Whether a variable holds text."""
        return self._base.is_character(name)

    def unfiltered(self) -> Dataset:
        """The base before any WHERE, in which the values that it left out need not be listed."""
        whole = self._base.unfiltered()
        return self if whole is self._base else whole

    def _check(self, columns: Columns) -> None:
        """Refuse a value that is not listed, and note the levels that are not in the data."""
        for name in [name for name in self._unchecked if name in columns]:
            variable, values = self.variables[name], _present(columns[name])
            labels = self._labels(name, values)
            positions = declared_positions(values.values, labels, variable.order)
            if (unlisted := np.flatnonzero(positions == UNLISTED)).size:
                raise self._refusal(name, values.take(unlisted))
            absent = np.setdiff1d(range(len(variable.order)), positions)
            if absent.size and len(values):
                never = listing((spelt(variable.order[k]) for k in absent), last="or")
                remaining = plural(len(variable.order) - absent.size, "level")
                self._log.note(
                    f"{name} is never {never} in {self.name}, so it has {remaining} and not the "
                    f"{len(variable.order)} of LEVELS.",
                    self._unchecked[name].span,
                )
            del self._unchecked[name]

    def _labels(self, name: str, values: Column) -> list[str] | None:
        """The formatted text of some values, if their variable has a format."""
        write = self._formats.current(self.variables[name].format, name)
        if write is None:
            return None
        write.check_type(name, values.character)
        return list(map(write, values.values.tolist()))

    def _refusal(self, name: str, unlisted: Column) -> CatpyError:
        """The error that names the first row whose value is one of the `unlisted`."""
        tally = self._base.tally([name], None)  # which numbers the rows as they were before WHERE
        all_values, wrong = tally.columns[name].dense().tolist(), set(unlisted.values.tolist())
        rows = np.flatnonzero([value in wrong for value in all_values])
        first = rows[0] if tally.first is None else rows[tally.first[rows].argmin()]
        value = all_values[first]
        labels = self._labels(name, Column.of([value], character=unlisted.character))
        shown = spelt(value) + (f" ({labels[0]})" if labels and labels[0] != plain(value) else "")
        where = "" if tally.first is None else f"row {tally.first[first] + 1:,} of "
        others = [spelt(other) for other in unlisted.values.tolist() if other != value]
        nor = f" Nor does it list {listing(others, 6, 'or')}." if others else ""
        return CatpyError(
            f"{name} is {shown} in {where}{self.name}, which LEVELS does not list.{nor} "
            + _remedy(labels or [plain(value)], self.variables[name].order),
            self._unchecked[name].span,
        )


def _present(column: Column) -> Column:
    """The distinct values of a column that are not missing."""
    values = Column(column.ranked()[1])
    return values.take(np.flatnonzero(~values.missing()))


def _remedy(texts: Sequence[str], levels: Sequence[Value]) -> str:
    """What to do about an unlisted value, which may differ from a level only in case or blanks."""
    simplified = {text.strip().lower() for text in texts}
    if alike := [level for level in levels if plain(level).strip().lower() in simplified]:
        return (
            f"It has {spelt(alike[0])}, but case and leading blanks matter. Spell them alike, in "
            "LEVELS or in the data."
        )
    return "Add it to LEVELS, correct the data, or leave its rows out with WHERE."
