"""From a row for each subject and occasion to a row for each subject.

The wide rows have a response for each occasion, named as in pain[week=4], which is missing where
the subject has no row. From there on, long data is tabulated and modelled as wide data is.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from catpy.compiler.catmod import remedies
from catpy.compiler.catmod.long_layout import LongLayout
from catpy.compiler.catmod.remedies import Adviser
from catpy.compiler.catmod.within import Occasions
from catpy.compiler.tabulation import TableLayout
from catpy.core import limits
from catpy.core.arrays import Array, group
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.data.column import Column, Columns
from catpy.data.dataset import Dataset, Memory, Variable, row_count
from catpy.data.formats import Formats, plain
from catpy.data.levels import MISSING, Order, classify
from catpy.data.tally import Tally

# Past this many occasions, or cells of wide data, a schedule must be one that the subjects share:
# there are no more occasions than subjects, and a subject has at least this share of them.
_MANY_OCCASIONS = 30
_MANY_CELLS = 5_000_000
_LEAST_SHARE = 0.2


class WideData(NamedTuple):
    """What a table is made from. Long data also has the occasion of each response."""

    tally: Tally
    dataset: Dataset
    layout: TableLayout
    variables: Mapping[str, Variable]  # the user's, of which one may stand for several responses
    occasions: Occasions | None = None


@dataclass(frozen=True)
class _Rows:
    """Rows of long data, with their subjects numbered as they first appear."""

    columns: Columns
    subject: Array  # of each row
    first: Array  # each subject's first row

    def value(self, name: str, row: int) -> str:
        """One row's value of a variable, for a message."""
        return plain(self.columns[name].take(slice(row, row + 1)).dense()[0])


@dataclass(frozen=True)
class Widener:
    """Turns the long rows of a data set, one BY group at a time, into wide ones.

    `layout` is the table as MODEL names it, with the one response variable.
    """

    long: LongLayout
    layout: TableLayout
    dataset: Dataset
    formats: Formats
    log: Log

    @property
    def variables(self) -> list[str]:
        """The variables that it needs."""
        return [*self.long.subject, *self.long.occasion, self._response, *self._of_subjects]

    @property
    def _response(self) -> str:
        return self.layout.responses[0]

    @property
    def _of_subjects(self) -> list[str]:
        """The variables that have one value for each subject."""
        names = [*self.layout.keys, *self.layout.survey, *filter(None, [self.layout.weight])]
        return [name for name in dict.fromkeys(names) if name != self._response]

    def __call__(self, columns: Columns, adviser: Adviser) -> WideData:
        """The wide form of some rows."""
        rows = self._identified(columns)
        answered = np.flatnonzero(~rows.columns[self._response].missing())
        if not answered.size:
            raise CatpyError(
                f"{self.dataset.name} has no row with all of {listing(self.variables)}. Check the "
                "data, any WHERE, and that text variables are read with $.",
                self.long.span,
            )
        occasion, occasions = self._occasions(rows, answered)
        self._check_schedule(occasions, len(rows.first), len(answered))
        source = self._sources(rows, answered, occasion, occasions)
        self._check_factors_vary(rows.subject[answered], occasion, occasions)
        wide = {name: self._subject_values(rows, name) for name in self._of_subjects}
        self._check_some_are_complete(source, occasions, adviser)
        self.log.note(
            f"{plural(len(answered), 'response')} of {plural(len(rows.first), 'subject')} are on "
            f"{plural(len(occasions), 'occasion')}: {_schedule(occasions)}.",
            self.long.span,
        )

        response, variables = self._response_variable(rows), self.dataset.variables
        names = [f"{response.name}[{occasions.name(t)}]" for t in range(len(occasions))]
        renamed = variables | {name: replace(response, name=name) for name in names}
        wide |= zip(names, _spread(rows.columns[self._response], source), strict=True)
        ways_to_keep = cache(lambda: adviser.working(remedies.AVAILABLE))
        layout = replace(self.layout, responses=names, ways_to_keep=ways_to_keep)
        tally = self._tally(wide, layout, rows.first)
        as_typed = variables | dict.fromkeys(names, variables[self._response])
        return WideData(
            tally, Memory(self.dataset.name, wide, renamed), layout, as_typed, occasions
        )

    def _tally(self, wide: Columns, layout: TableLayout, first_rows: Array) -> Tally:
        """The distinct subjects, which for messages keep the numbers of their first long rows."""
        weights = None
        if layout.weight:
            weights = self.dataset.weights(layout.weight, wide[layout.weight], 0)
        keys = [*layout.keys, *layout.survey]
        tally = Tally.of({name: wide[name] for name in keys}, weights, len(first_rows))
        return replace(tally, first=first_rows[tally.first], last=first_rows[tally.last])

    # ---- Subjects

    def _identified(self, columns: Columns) -> _Rows:
        """The rows that say whose they are and when."""
        gaps = {name: columns[name].missing() for name in (*self.long.subject, *self.long.occasion)}
        unidentified = np.any(list(gaps.values()), axis=0)
        if unidentified.any():
            if lost := (unidentified & ~columns[self._response].missing()).sum():
                names = listing((name for name, gap in gaps.items() if gap.any()), last="or")
                self.log.warn(
                    f"{plural(lost, 'row')} with a value of {self._response} had no {names}, and "
                    "took no part. Fill it in, or leave them out with WHERE.",
                    self.long.span,
                )
            kept = np.flatnonzero(~unidentified)
            columns = {name: column.take(kept) for name, column in columns.items()}
        encoded = [columns[name].encoded() for name in self.long.subject]
        sizes = [len(values) for _, values in encoded]
        subject, first = group([codes for codes, _ in encoded], sizes, row_count(columns))
        sequence = np.argsort(first, kind="stable")
        number = np.empty_like(sequence)
        number[sequence] = np.arange(len(sequence))
        return _Rows(columns, number[subject], first[sequence])

    def _subject_name(self, rows: _Rows, row: int) -> str:
        return ", ".join(f"{name}={rows.value(name, row)}" for name in self.long.subject)

    def _subject_values(self, rows: _Rows, name: str) -> Column:
        """Each subject's one value of a variable, from any of its rows that has it."""
        column, variable = rows.columns[name], self.dataset.variables[name]
        if name == self.layout.weight or name in self.layout.survey:
            variable = Variable(name)  # whose format has no say in what it counts
        level, _ = classify(column, variable, self.formats, Order.INTERNAL)
        stated, source = np.flatnonzero(level != MISSING)[::-1], rows.first.copy()
        source[rows.subject[stated]] = stated  # the earliest row is written last
        differs = level != level[source][rows.subject]
        if (changes := np.flatnonzero(differs & (level != MISSING))).size:
            row = changes[0]
            repeated = "SURVEY CLUSTER=" if self.layout.survey else "REPEATED SUBJECT="
            raise CatpyError(
                f"{name} changes within the subject {self._subject_name(rows, row)}, from "
                f"{rows.value(name, source[rows.subject[row]])} to {rows.value(name, row)}, but "
                "CATMOD needs one value for each subject. Correct the data, or use PROC GENMOD "
                f"with {repeated}, which lets a variable change from row to row.",
                self.long.span,
            )
        if count := differs.sum():
            self.log.note(
                f"{name} is missing in {plural(count, 'row')} whose subject has it in another, and "
                "that value is used.",
                self.long.span,
            )
        return column.take(source)

    # ---- Occasions

    def _occasions(self, rows: _Rows, answered: Array) -> tuple[Array, Occasions]:
        """The occasion of each answered row, among the combinations of levels that occur."""
        # How many subjects came to a visit says nothing of its place among the visits.
        order = Order.INTERNAL if self.layout.order == Order.FREQ else self.layout.order
        levels, factors = [], []
        for name in self.long.occasion:
            column, variable = rows.columns[name].take(answered), self.dataset.variables[name]
            codes, factor = classify(column, variable, self.formats, order)
            levels.append(codes)
            factors.append(factor)
        occasion, first = group(levels, list(map(len, factors)), len(answered))
        return occasion, Occasions(factors, np.column_stack([codes[first] for codes in levels]))

    def _check_schedule(self, occasions: Occasions, subjects: int, responses: int) -> None:
        """Refuse occasions that are no common schedule, such as ids or exact times."""
        T, each = len(occasions), responses / subjects
        unshared = subjects < T or each < _LEAST_SHARE * T
        large = T > _MANY_OCCASIONS or subjects * T > _MANY_CELLS
        if T > limits.OCCASIONS or (large and unshared):
            names = listing(self.long.occasion)
            fix = (
                f"If {names} is a time, group it into visits with a format, or use PROC GENMOD "
                "with REPEATED SUBJECT=, which takes each row at its own time."
            )
            if subjects < T and each >= _LEAST_SHARE * T:
                fix = f"If {names} names the subjects, put it in SUBJECT=. {fix}"
            raise CatpyError(
                f"There are {T:,} occasions by {names}, for {plural(subjects, 'subject')} with "
                f"{round(each, 1):,g} responses each. CATMOD needs a few occasions that the "
                f"subjects share. {fix}",
                self.long.span,
            )
        advice = "Use PROC GENMOD with REPEATED SUBJECT=."
        limits.check_size(8.0 * subjects * T, "The subjects' responses", advice, self.long.span)

    def _sources(
        self, rows: _Rows, answered: Array, occasion: Array, occasions: Occasions
    ) -> Array:
        """The row that has each response, or MISSING: occasions x subjects."""
        source = np.full((len(occasions), len(rows.first)), MISSING)
        subject = rows.subject[answered]
        source[occasion, subject] = answered
        if (overwritten := np.flatnonzero(source[occasion, subject] != answered)).size:
            k = overwritten[0]
            pair = answered[k], source[occasion[k], subject[k]]
            raise self._repeated_occasion(rows, pair, occasions.name(occasion[k]))
        return source

    def _repeated_occasion(self, rows: _Rows, pair: tuple[int, int], occasion: str) -> CatpyError:
        fix = "Remove a row, or add to REPEATED the variable that tells them apart."
        nests = [n for n in self.layout.predictors if len({rows.value(n, r) for r in pair}) > 1]
        if nests:
            subject, *outer = self.long.subject
            fix = (
                f"They differ in {nests[0]}: if subjects are numbered afresh in each {nests[0]}, "
                f"write SUBJECT={subject}({' '.join([*outer, nests[0]])}). Otherwise r{fix[1:]}"
            )
        return CatpyError(
            f"The subject {self._subject_name(rows, pair[0])} has two rows for {occasion}. {fix} "
            "PROC GENMOD with REPEATED SUBJECT= takes any number of rows for a subject.",
            self.long.span,
        )

    def _check_factors_vary(self, subject: Array, occasion: Array, occasions: Occasions) -> None:
        """Refuse a factor whose levels divide the subjects, and not a subject's rows."""
        for factor, codes in zip(occasions.factors, occasions.codes.T, strict=True):
            level, of_subject = codes[occasion], np.empty(subject.max() + 1, np.intp)
            of_subject[subject] = level
            if len(factor) > 1 and (of_subject[subject] == level).all():
                raise CatpyError(
                    f"No subject has two values of {factor.name}, so it is not a repeated factor. "
                    "Check SUBJECT=, or leave it out of REPEATED and keep it in MODEL.",
                    self.long.span,
                )

    def _check_some_are_complete(
        self, source: Array, occasions: Occasions, adviser: Adviser
    ) -> None:
        if not self.layout.incomplete and (source == MISSING).any(axis=0).all():
            advice = adviser.advice(remedies.AVAILABLE, otherwise="leave out some with WHERE")
            raise CatpyError(
                f"No subject has a response on all {len(occasions)} occasions "
                f"({_schedule(occasions)}). {advice}",
                self.long.span,
            )

    # ---- The response

    def _response_variable(self, rows: _Rows) -> Variable:
        """The response. Under ORDER=DATA it keeps the order of the long rows, as a declared one."""
        column, variable = rows.columns[self._response], self.dataset.variables[self._response]
        if self.layout.order != Order.DATA or variable.order_is_fixed:
            return variable
        _, factor = classify(column, replace(variable, format=None), self.formats, Order.DATA)
        return replace(variable, order=tuple(factor.values.tolist()), order_is_fixed=True)


def _spread(column: Column, source: Array) -> list[Column]:
    """A column for each row of `source`, of the values at those rows, or missing at MISSING."""
    codes, values = column.encoded()
    codes = np.append(codes, len(values)).astype(np.int32)
    values = np.append(values, np.array([column.blank], values.dtype))
    return [Column(values, codes[rows]) for rows in source]


def _schedule(occasions: Occasions) -> str:
    """The occasions in words, such as "week=2, 4 and 8"."""
    if len(occasions.factors) == 1:
        return f"{occasions.factors[0].name}={listing(occasions.factors[0].labels, 12)}"
    return listing(f"({occasions.name(t)})" for t in range(len(occasions)))
