"""Notices data whose rows are each taken for one subject, but are counts or a subject's visits."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.source import Span
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, row_count
from catpy.data.tally import Tally
from catpy.syntax.freq import CellWeight
from catpy.syntax.nodes import By, Freq, Name, Node, Subject, Survey, Weight, walk

_COUNT_NAME = re.compile(
    r"_?(n|f|w|wt|wgt|weights?|cnt|counts?|freq|frequency|num|number|nobs|total|cases|patients"
    r"|subjects)_?|(n|num)_\w+|\w+_(count|freq)",
    re.I,
)
_ID_NAME = re.compile(
    r"(u?subj(ect)?|pat(ient)?|person|participant|pt|p)_?id|id|subject|patient", re.I
)
_OCCASION_NAME = re.compile(r"(a?visit|time|week|month|day|occasion|period|wave)(_?num|n)?", re.I)
_CLUSTERING = {"subject", "sub", "cluster"}  # the options that say which rows go together
_ROWS_PER_ID = 1.5  # on average, from which ids are repeated by design and not by a slip
# Larger data is not read again to find out, since a table of counts is seldom so large.
_MOST_ROWS, _MOST_VARIABLES = 10_000, 30


@dataclass
class SubjectRowsCheck:
    """Looks once, among a step's BY groups, for a count or an id that no statement names.

    `keyword` starts the statement that would make it a count: WEIGHT or FREQ.
    """

    dataset: Dataset
    statements: Sequence[Node]
    keyword: str
    log: Log
    _done: bool = False

    def __post_init__(self) -> None:
        """Warn of a WEIGHT or FREQ variable that is named like an id or an occasion."""
        counts = (s.variable for s in self.statements if isinstance(s, Weight | Freq))
        for name in dict.fromkeys(counts):
            if _ID_NAME.fullmatch(name.text) or _OCCASION_NAME.fullmatch(name.text):
                self.log.warn(
                    f"Each row is counted {name.text} times, but {name.text} looks like an id or "
                    "an occasion. If it is not a count, remove this statement.",
                    name.span,
                )

    def check(
        self, responses: Collection[str], rows: int, span: Span, strata: Collection[str] = ()
    ) -> None:
        """Name such a variable, for an analysis of some `rows` that may keep `strata` apart."""
        done, self._done = self._done, True
        if done or rows > _MOST_ROWS or len(self.dataset.variables) > _MOST_VARIABLES:
            return
        with suppress(CatpyError):  # in a variable that the analysis does not need
            if not any(isinstance(each, Weight | Freq | CellWeight) for each in self.statements):
                self._check_counts(responses, span)
            if not any(map(_OCCASION_NAME.fullmatch, strata)):
                self._check_ids(span)

    def _check_counts(self, responses: Collection[str], span: Span) -> None:
        """Warn if the rows fill at least half the cells of their table, and else give a note."""
        candidates = self._unused(_COUNT_NAME)
        columns = self.dataset.load() if candidates else {}
        name = next((name for name in candidates if _could_count(columns[name])), None)
        others = {key: column for key, column in columns.items() if key not in candidates}
        if name is None or not _is_table(others, responses):
            return
        size, total = row_count(others), np.nansum(columns[name].dense())
        cells = math.prod(len(column.encoded()[1]) for column in others.values())
        say = self.log.warn if 2 * size >= cells else self.log.note
        say(
            f"{name} looks like a count, but each of the {size:,} rows is taken for one subject. "
            f"If they stand for {total:,.0f} subjects, add: {self.keyword} {name};",
            span,
        )

    def _check_ids(self, span: Span) -> None:
        """Name an id that is in several rows.

        Ids may be numbered afresh in each group, so it takes occasions too to make a warning.
        """
        for name in self._unused(_ID_NAME)[:1]:
            grouped = any(isinstance(each, By | Subject) for each in self.statements)
            if grouped or self._mentioned & _CLUSTERING:
                return
            occasions = list(filter(_OCCASION_NAME.fullmatch, self.dataset.variables))
            columns = self.dataset.load([name, *occasions])
            ids = columns[name].encoded()[0][~columns[name].missing()]
            subjects = len(np.unique(ids))
            if 1 < subjects <= len(ids) / _ROWS_PER_ID:
                visits = row_count(Tally.distinct(columns, row_count(columns))[1])
                say = self.log.warn if visits >= _ROWS_PER_ID * subjects else self.log.note
                remedy = f"add a REPEATED statement with SUBJECT={name}, in CATMOD or GENMOD"
                if any(isinstance(each, Survey) for each in self.statements):
                    remedy = f"add CLUSTER={name} to SURVEY"
                say(
                    f"The {len(ids):,} rows are taken for independent subjects, but have only "
                    f"{subjects:,} values of {name}. If they are repeated measures, {remedy}.",
                    span,
                )

    @cached_property
    def _mentioned(self) -> set[str]:
        return {name.key for name in walk(tuple(self.statements), Name)}

    def _unused(self, pattern: re.Pattern[str]) -> list[str]:
        """The variables whose names fit a pattern, and that no statement mentions."""
        named = filter(pattern.fullmatch, self.dataset.variables)
        return [name for name in named if name.lower() not in self._mentioned]


def _could_count(column: Column) -> bool:
    """Whether a variable holds whole numbers that are neither all alike nor the rows' numbers."""
    if column.character:
        return False
    values = column.dense()[~column.missing()]
    distinct = np.unique(values)
    if len(distinct) < 2 or distinct[0] < 0 or (distinct % 1 != 0).any():
        return False
    return not np.array_equal(distinct, np.arange(1, len(values) + 1))


def _is_table(columns: Columns, responses: Collection[str]) -> bool:
    """Whether no two rows are alike, though most differ from another only in their responses.

    Subjects are not like that: either some are alike, or an id or a measurement tells them apart.
    """
    predictors = {name: column for name, column in columns.items() if name not in responses}
    size = row_count(columns)
    if _copies(columns, size).max() > 1:
        return False
    return not predictors or bool((_copies(predictors, size) > 1).mean() > 0.5)


def _copies(columns: Columns, size: int) -> Array:
    """For each row, the number of rows that are like it."""
    groups, _ = Tally.distinct(columns, size)
    return np.bincount(groups)[groups]
