"""Notices sampling weights that are analysed as if they counted subjects."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.dataset import Dataset
from catpy.syntax.nodes import Name

_SAMPLING_NAME = re.compile(
    r"(p|samp|sample|sampling|svy|survey|final|design|per|person)_?(wt|wgt|weight)\w*"
    r"|wt(mec|int)\w+",
    re.I,
)
_DECIMALS = 3  # so that a count with 1E-20 or 0.0001 added is whole
_FRACTIONAL_SHARE = 0.25  # of the rows, under which fractions are mere additions to a few cells

# Whole numbers are suspect only in this many rows or more, none of which has under this weight.
_LEAST_ROWS, _LEAST_WEIGHT = 50, 5

# Larger data is not read again: it is seldom a table of counts, none of which is small.
_MOST_ROWS, _MOST_VARIABLES = 100_000, 30

# Rows are subjects, and not the cells of a table whose counts are all large, beyond any of these:
_REPEATED_SHARE = 0.02  # of the rows, that repeat another
_DISTINCT_SHARE = 0.9  # of the rows, that an id or a measurement tells apart
_CELLS_FOR_A_ROW = 1000  # among the combinations of the variables' values


@dataclass
class SamplingWeightCheck:
    """Looks once, among a step's BY groups, at the variable of WEIGHT or FREQ (the `keyword`)."""

    dataset: Dataset
    variable: Name
    keyword: str
    log: Log
    remedy: str = "write in its place"  # the words that lead up to a SURVEY statement
    _done: bool = False

    def check(self, totals: Array, rows: int) -> None:
        """Warn if it looks like a sampling weight. `totals` are its sums over groups of `rows`.

        The totals clear most counts, so that the data need not be read again.
        """
        name = self.dataset.find(self.variable)
        large = rows >= _LEAST_ROWS and totals.min() >= _LEAST_WEIGHT
        large = large and totals.sum() >= _LEAST_WEIGHT * rows
        if self._done or not (large or _fractions(totals).any() or _SAMPLING_NAME.fullmatch(name)):
            return
        self._done = True
        if sign := _sign_of_sampling(self.dataset.unfiltered(), name):
            self.log.warn(
                f"{name} looks like a sampling weight, since {sign}. {self.keyword} takes it for a "
                "count of subjects, which makes every standard error and test wrong. If it is one, "
                f"{self.remedy}: survey weight={name}; with any STRATA= and CLUSTER=.",
                self.variable.span,
            )


def _fractions(values: Array) -> Array:
    return np.round(np.round(values, _DECIMALS) % 1, _DECIMALS)


def _sign_of_sampling(dataset: Dataset, name: str) -> str:
    """Why a variable is taken for a sampling weight, or nothing if it may well be a count."""
    tally = dataset.tally([name], name)
    positive = tally.weight > 0
    rows = tally.rows[positive]
    values = tally.weight[positive] / rows
    if (values == 1).all():
        return ""
    if _SAMPLING_NAME.fullmatch(name):
        return "it is named like one"
    fractions = _fractions(values)
    often_fractional = rows[fractions > 0].sum() >= _FRACTIONAL_SHARE * rows.sum()
    # One fraction throughout is a constant that was added to the cells of a table.
    if often_fractional and len(np.unique(fractions[fractions > 0])) > 1:
        return "its values are not whole numbers"
    suspect = often_fractional or (values.min() >= _LEAST_WEIGHT and positive.all())
    if suspect and rows.sum() >= _LEAST_ROWS and _has_subjects(dataset, name, rows.sum()):
        return (
            f"the {rows.sum():,} rows look like single subjects, and it makes them "
            f"{values @ rows:,.0f}"
        )
    return ""


def _has_subjects(dataset: Dataset, weight: str, size: int) -> bool:
    """Whether the rows are single subjects, and not the cells of a table."""
    if size > _MOST_ROWS or len(dataset.variables) > _MOST_VARIABLES:
        return True
    try:
        tally = dataset.tally([name for name in dataset.variables if name != weight], None)
    except CatpyError:  # in a variable that the analysis does not need
        return False
    size = int(tally.rows.sum())
    levels = [len(column.ranked()[1]) for column in tally.columns.values()]
    return bool(
        len(tally) < (1 - _REPEATED_SHARE) * size
        or max(levels) > _DISTINCT_SHARE * size
        or math.prod(levels) > _CELLS_FOR_A_ROW * size
    )
